"""The appendix's samplers against quadrature, and by rank calibration."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import invgamma

import finecast as fc
from finecast.spatial import Prior, _sar, inverse_distance_weights, sar_bayes
from support.spatial import country, rank_uniformity

LAND = country()
X, n = LAND.X[1], len(LAND.W)
LAGS = (LAND.weights, inverse_distance_weights(LAND.points))
MEAN, SD = np.array([0.2, 0.0]), np.array([1.0, 0.05])
PRIOR = Prior(mean={"(Intercept)": 0.2}, sd={"(Intercept)": 1.0, "jobs": 0.05}, scale=5.0, df=6)


def grid(lags, points):
    axis = (np.arange(points) + 0.5) / points * 2 - 1
    return np.array([rho for rho in product(axis, repeat=lags) if np.abs(rho).sum() < 0.999])


def spread(rho):
    return np.eye(n) - sum(r * W.to_numpy() for r, W in zip(rho, LAGS, strict=False))


def simulate(rng, rho, beta, sigma):
    y = np.linalg.solve(spread(rho), X @ beta + rng.normal(0, sigma, n))
    return pd.Series(y, LAND.level.index)


@pytest.mark.parametrize("lags", [1, 2])
def test_the_posterior_and_the_marginal_likelihood_agree_with_quadrature(lags):
    y = simulate(np.random.default_rng(0), [0.5, 0.2][:lags], [0.5, 0.04], 1.0)
    rho, variances = grid(lags, 20), invgamma.ppf((np.arange(200) + 0.5) / 200, 3, scale=2.5)
    R = np.array([spread(point) for point in rho])
    V = variances[:, None, None] * np.eye(n) + (X * SD**2) @ X.T
    e = R @ y.to_numpy() - X @ MEAN
    solved = np.linalg.inv(V) @ e.T  # (variances, n, ρ)
    distance = np.einsum("gu,vug->vg", e, solved) + np.linalg.slogdet(2 * np.pi * V)[1][:, None]
    weights = np.linalg.slogdet(R)[1] - distance / 2
    shares = np.exp(weights - logsumexp(weights))
    beta = MEAN + SD**2 * (X.T @ np.einsum("vug,vg->u", solved, shares))
    expected = np.r_[beta, shares.sum(axis=0) @ rho, shares.sum(axis=1) @ np.sqrt(variances)]

    fit = sar_bayes(
        y, LAND.indicators, spatial_weights=LAGS[:lags], prior=PRIOR, grid=20, draws=1500
    )

    table = fit.parameters
    assert (np.abs(table["mean"] - expected) < 4 * table["sd"] / np.sqrt(table["ess_bulk"])).all()
    assert_allclose([*fit.coefficients, *fit.rho], table["mean"].iloc[:-1])
    assert_allclose(fit.sigma2, shares.sum(axis=1) @ variances, rtol=0.02)
    exact = logsumexp(weights) - np.log(weights.size)
    assert abs(fit.log_marginal_likelihood() - exact) < 4 * fit.log_marginal_likelihood_se < 0.05


def test_only_the_sound_marginal_likelihood_responds_to_the_prior():
    narrow, wide = (
        sar_bayes(
            LAND.level, LAND.indicators, spatial_weights=LAGS[0], prior=Prior(sd=sd), draws=500
        )
        for sd in (1e2, 1e4)
    )
    # Each of two flat priors that is 100 times as wide divides the likelihood by 100.
    drop = narrow.log_marginal_likelihood() - wide.log_marginal_likelihood()
    assert_allclose(drop, 2 * np.log(100), atol=0.02)
    with pytest.warns(fc.FinecastWarning, match="unreliable"):
        harmonic = [fit.log_marginal_likelihood(method="harmonic") for fit in (narrow, wide)]
    assert abs(harmonic[0] - harmonic[1]) < 1


def calibrate(lags, samples):
    rng, points, truths, posteriors = np.random.default_rng(2), grid(lags, 20), [], []
    schedule = {"grid": 20, "chains": 1, "draws": 19, "thin": 3, "burn_in": 10}
    for seed in range(samples):
        rho, beta = points[rng.integers(len(points))], rng.normal(MEAN, SD)
        sigma = np.sqrt(5 / rng.chisquare(6))
        y = simulate(rng, rho, beta, sigma)
        fit = sar_bayes(
            y, LAND.indicators, spatial_weights=LAGS[:lags], prior=PRIOR, seed=seed, **schedule
        )
        # A missing determinant pushes ρ away from 0 on both sides, which only its size shows.
        drawn = {name: draws[0] for name, draws in fit.posterior.items()}
        truths.append(np.r_[beta, rho, sigma, abs(rho)])
        posteriors.append(np.column_stack([*drawn.values(), abs(drawn["rho"])]))
    return rank_uniformity(truths, posteriors, rng)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")  # The chains are short.
@pytest.mark.parametrize("lags", [1, 2])
def test_rank_calibration_passes_only_with_the_determinant(lags, monkeypatch):
    assert calibrate(lags, 300) > 0.01
    monkeypatch.setattr(_sar, "_log_determinants", lambda lags, rho, _: np.zeros(len(rho)))
    assert calibrate(lags, 300) < 1e-3


def test_the_draws_do_not_depend_on_the_signs_of_singular_vectors(monkeypatch):
    # Those signs differ between builds of LAPACK.
    def draws():
        fit = sar_bayes(LAND.level, LAND.indicators, spatial_weights=LAGS[0], draws=200, burn_in=9)
        return fit.posterior["beta"]

    def flipped(matrix, **options):
        U, s, Vt = svd(matrix, **options)
        return U * [1, -1], s, Vt * [[1], [-1]]

    expected, svd = draws(), np.linalg.svd
    monkeypatch.setattr(np.linalg, "svd", flipped)
    assert_allclose(draws(), expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spatial_weights": (LAGS[0], 2 * LAGS[0])}, "are the same"),
        ({"spatial_weights": (*LAGS, LAGS[0])}, "one W or a pair; got 3"),
        ({"spatial_weights": LAGS, "rho_bounds": (0.6, 1)}, "No pair on the grid"),
        ({"spatial_weights": None}, "must be a DataFrame"),
        ({"y": 2 * LAND.indicators["jobs"]}, "fit `y` exactly"),
        ({"y": LAND.level.iloc[1:]}, "`y` lacks 'u00'"),
        ({"indicators": LAND.indicators.assign(one=1)}, "collinear"),
    ],
)
def test_bad_input_is_named(changes, message):
    given = {"y": LAND.level, "indicators": LAND.indicators, "spatial_weights": LAGS[0]}
    with pytest.raises(fc.FinecastError, match=message):
        sar_bayes(**given | changes)
