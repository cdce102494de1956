"""The Bayesian system against exact posteriors. `test_calibration.py` tests the whole sampler."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from scipy.stats import invgamma, invwishart, multivariate_normal

import finecast as fc
from finecast.spatial import Prior, _bayes, spatial_growth, spatial_growth_bayes
from support.spatial import SIGMA, country, dense_model, system

LAND = country()
N, n = LAND.C.shape
TERMS = spatial_growth(**system(LAND)).coefficients.index
MEAN, SD = np.array([0.0, 0.1, 0.8, 4.0, 2.0]), np.array([1.0, 0.1, 0.5, 3.0, 0.3])
SHORT = {"draws": 200, "chains": 2, "burn_in": 50, "grid": 6, "rho_bounds": (0.2, 0.8)}
short_chains = pytest.mark.filterwarnings("ignore:The chains have not", "ignore:The posterior of")


def prior(df, scale):
    mean, sd = (dict(zip(TERMS, x, strict=True)) for x in (MEAN, SD))
    return Prior(mean=mean, sd=sd, scale=scale, df=df)


def fit(**changes):
    return spatial_growth_bayes(**system(LAND, **changes))


def joint(rho, Sigma, variances=None):
    """The mean and covariance of the units under the prior of β, and the stacked C."""
    C, F, Omega = dense_model(LAND.C, LAND.X, LAND.W, rho, Sigma, variances)
    return F @ MEAN, Omega + (F * SD**2) @ F.T, C


def log_evidence(rho, Sigma, variances=None):
    mean, covariance, C = joint(rho, Sigma, variances)
    return multivariate_normal.logpdf(LAND.Y, C @ mean, C @ covariance @ C.T)


@short_chains
@pytest.mark.parametrize("sizes", [None, LAND.sizes], ids=["equal", "weighted"])
def test_the_fast_weights_of_rho_are_the_dense_ones(sizes, monkeypatch):
    built, build = [], _bayes.build_tables
    monkeypatch.setattr(_bayes, "build_tables", lambda *a: built.append(build(*a)) or built[0])
    fit(**SHORT | {"rho_bounds": (-1, 1)}, prior=prior(4, SIGMA), variance_weights=sizes)
    grid = np.linspace(-5 / 6, 5 / 6, 6)
    expected = [[log_evidence((a, b), SIGMA, sizes) for b in grid] for a in grid]
    assert_allclose(built[0].log_weights(SIGMA), expected, rtol=1e-10)


@pytest.mark.parametrize("sizes", [None, LAND.sizes], ids=["equal", "weighted"])
def test_with_known_rho_and_covariance_the_draws_have_the_conditional_normal_law(sizes):
    mean, covariance, C = joint((0.3, 0.6), SIGMA, sizes)
    Q = covariance @ C.T @ np.linalg.inv(C @ covariance @ C.T)
    mean, covariance = mean + Q @ (LAND.Y - C @ mean), covariance - Q @ C @ covariance

    result = fit(rho=(0.3, 0.6), prior=prior(1e9, 1e9 * SIGMA), variance_weights=sizes)

    draws = np.concatenate([result.posterior[name] for name in ("change", "level")], axis=2)
    free = np.tile(LAND.groups.duplicated(keep=False), 2)  # Lone units do not vary.
    draws, mean, covariance = (
        draws.reshape(-1, 2 * n)[:, free],
        mean[free],
        covariance[free][:, free],
    )
    variances = covariance.diagonal()
    # The draws are independent here; the limits allow for the largest of 58 and 1,711 normals.
    assert np.abs((draws.mean(axis=0) - mean) / np.sqrt(variances / len(draws))).max() < 4
    se = np.sqrt((np.outer(variances, variances) + covariance**2) / len(draws))
    assert np.abs((np.cov(draws.T) - covariance) / se).max() < 4.5
    expected = log_evidence((0.3, 0.6), SIGMA, sizes)
    assert_allclose(result.log_marginal_likelihood(), expected, atol=1e-3)


@pytest.mark.filterwarnings("ignore:The posterior of")
@pytest.mark.parametrize("covariance", ["full", "diagonal"])
def test_marginal_likelihood_and_posterior_means_agree_with_brute_force(covariance):
    scale, count, rng = 6 * SIGMA, 1500, np.random.default_rng(0)
    if covariance == "full":
        Sigmas = invwishart.rvs(8, scale, count, random_state=rng)
    else:
        variances = invgamma.rvs(4, scale=scale.diagonal() / 2, size=(count, 2), random_state=rng)
        Sigmas = variances[:, None] * np.eye(2)
    pairs, weights = [(a, b) for a in (0.35, 0.65) for b in (0.35, 0.65)], []
    for rho in pairs:
        C, F, Omega = dense_model(LAND.C, LAND.X, LAND.W, rho, np.ones((2, 2)))
        V = np.kron(Sigmas, np.ones((N, N))) * (C @ Omega @ C.T) + (C @ F * SD**2) @ (C @ F).T
        e = LAND.Y - C @ F @ MEAN
        weights.append(-(np.linalg.slogdet(2 * np.pi * V)[1] + np.linalg.inv(V) @ e @ e) / 2)
    total, shares = logsumexp(weights), np.exp(weights - logsumexp(weights))
    se = shares.sum(axis=0).std() * np.sqrt(count)

    result = fit(prior=prior(8, scale), covariance=covariance, grid=2, rho_bounds=(0.2, 0.8))

    gap = result.log_marginal_likelihood() - (total - np.log(4 * count))
    assert abs(gap) < 3 * np.hypot(se, result.log_marginal_likelihood_se) < 0.2
    assert_allclose(result.rho, shares.sum(axis=1) @ pairs, atol=0.01)
    assert_allclose(result.covariance, np.tensordot(shares.sum(axis=0), Sigmas, 1), rtol=0.06)


@short_chains
def test_the_harmonic_means_use_the_likelihood_of_the_totals_and_warn():
    result = fit(**SHORT | {"draws": 50})
    draws, logl = {k: v.reshape(100, -1) for k, v in result.posterior.items()}, []
    for beta, rho, sd, (r,) in zip(
        *map(draws.get, ("beta", "rho", "sigma", "correlation")), strict=True
    ):
        Sigma = np.outer(sd, sd) * [[1, r], [r, 1]]
        C, F, Omega = dense_model(LAND.C, LAND.X, LAND.W, rho, Sigma)
        logl.append(multivariate_normal.logpdf(LAND.Y, C @ F @ beta, C @ Omega @ C.T))
    for method, kept in (("harmonic", np.sort(logl)), ("trimmed-harmonic", np.sort(logl)[1:])):
        with pytest.warns(fc.FinecastWarning, match="unreliable"):
            ours = result.log_marginal_likelihood(method=method)
        assert_allclose(ours, -np.log(np.mean(np.exp(-kept))), rtol=1e-8)


@short_chains
@pytest.mark.parametrize("outliers", [None, ["r00", "r03"]])
def test_every_draw_adds_up(outliers):
    result = fit(**SHORT, outliers=outliers, variance_weights=LAND.sizes)
    for name, totals in zip(("change", "level"), LAND.Y.reshape(2, N), strict=True):
        assert np.abs(result.posterior[name] @ LAND.C.T - totals).max() < 1e-10 * totals.max()
    alone = ~LAND.groups.duplicated(keep=False)
    assert_allclose(result.values[alone], result.baseline[alone], rtol=1e-13)
    assert result.unit_diagnostics["rhat"].isna().equals(alone.rename("rhat"))


@short_chains
def test_a_labelled_prior_scale_is_matched_by_label():
    turned = pd.DataFrame(SIGMA[::-1, ::-1], ["level", "change"], ["level", "change"])
    assert_array_equal(fit(**SHORT, prior=Prior(scale=turned)).prior.scale, SIGMA)


def test_with_outliers_and_a_flat_prior_the_means_are_the_gls_estimates():
    options = {"rho": (0.3, 0.6), "outliers": "r03", "after": LAND.after + 30 * LAND.C[:, 8]}
    expected = spatial_growth(**system(LAND, **options), covariance=SIGMA)
    result = fit(**options, prior=Prior(mean=1.0, df=1e9, scale=1e9 * SIGMA))
    assert (np.abs(result.coefficients - expected.coefficients) < 0.04 * expected.se).all()
    assert_allclose(result.se, expected.se, rtol=0.03)
    assert (np.abs(result.values - expected.values) <= 0.05 * expected.values_se + 1e-14).all()
    assert_allclose(result.values_se, expected.values_se, rtol=0.05)
    assert_allclose(result.preliminary, expected.preliminary, atol=3e-4)


@short_chains
@pytest.mark.parametrize("base", ["start", "end"])
def test_the_point_estimates_and_intervals_summarise_the_draws(base):
    result = fit(**SHORT, base=base)
    change, level = (result.posterior[name].reshape(-1, n) for name in ("change", "level"))
    divisor = level - change * (base == "start")
    assert_allclose(result.values, np.median(change / divisor, axis=0))
    assert_allclose(result.growth(point="mean-of-ratios"), (change / divisor).mean(axis=0))
    assert_allclose(result.growth(point="ratio-of-means"), change.mean(0) / divisor.mean(0))
    assert_allclose(result.interval(0.8).T, np.quantile(change / divisor, [0.1, 0.9], axis=0))


@short_chains
def test_a_seed_fixes_the_draws_whatever_the_jobs():
    def draws(**options):
        return fit(**SHORT | options).posterior["growth"]

    assert_array_equal(draws(jobs=2), draws())
    assert not np.array_equal(draws(seed=1), draws())
    assert not np.array_equal(*draws())
    assert_allclose(draws(thin=2, draws=100), draws()[:, ::2], atol=1e-14)


@short_chains
def test_the_default_prior_follows_the_units_of_measure():
    expected = fit(**SHORT)
    result = fit(
        **SHORT, before=LAND.before * 1e9, after=LAND.after * 1e9, indicators=LAND.indicators / 1e4
    )
    assert_allclose(result.posterior["growth"], expected.posterior["growth"], atol=1e-8)
    gap = result.log_marginal_likelihood() - expected.log_marginal_likelihood()
    assert_allclose(gap, -2 * N * np.log(1e9), rtol=1e-8)
    assert_allclose(fit(**SHORT, prior=expected.prior).values, expected.values, rtol=0)


@short_chains
def test_the_draws_are_laid_out_for_arviz():
    result = fit(**SHORT)
    assert result.coords["unit"] == list(LAND.groups.index)
    for name, draws in result.posterior.items():
        axes = [len(result.coords[axis]) for axis in result.dims.get(name, [])]
        assert draws.shape == (2, 200, *axes)


def test_default_chains_converge_and_short_ones_warn():
    assert fit(rho=(None, 0.6)).converged
    with pytest.warns(fc.FinecastWarning, match="not converged.*Raise `draws`"):
        result = fit(spatial_weights=None, draws=20, chains=2)
    assert "NOT CONVERGED" in result.summary()


@pytest.mark.filterwarnings("ignore:The chains have not")
def test_a_grid_that_is_too_coarse_warns():
    with pytest.warns(fc.FinecastWarning, match="rho for the level is narrower than its grid"):
        fit(rho=(0.3, None), grid=5, draws=200)


@short_chains
def test_levels_near_zero_warn():
    small = np.where(LAND.after.index == "r03", 0.001, 1)
    with pytest.warns(fc.FinecastWarning, match="not positive in over 1% of the draws for u"):
        result = fit(**SHORT, before=LAND.before * small, after=LAND.after * small)
    assert result.non_positive[LAND.groups == "r03"].max() > 0.5


def test_an_exact_fit_cannot_be_sampled():
    with pytest.raises(fc.FinecastError, match=r"changes all but exactly.*spatial_growth"):
        fit(**SHORT, before=LAND.after)
