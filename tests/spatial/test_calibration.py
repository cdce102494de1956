"""Does the sampler draw from the posterior? Two tests, and proof that each can fail.

Both simulate from the prior and the model by routes that share no code with the sampler. The
faulty sampler leaves the determinant out of the weights of ρ, as eqs. (46)-(47) do.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import invwishart

from finecast.spatial import Prior, _bayes, spatial_growth, spatial_growth_bayes
from finecast.spatial._gibbs import Chain
from finecast.spatial._prior import PriorArrays
from finecast.spatial._system import read_system
from finecast.spatial._tables import build_tables, profile
from support.spatial import SIGMA, SPANISH_SIZES, country, rank_uniformity, system

GRID = np.linspace(-0.9, 0.9, 10)
DF, SCALE = 8.0, 5 * SIGMA


def without_determinant(tables):
    return replace(tables, log_det=np.zeros_like(tables.log_det))


def prior_draws(rng, count):
    """The places of both ρ, the standardised β, and Σ as two deviations and a correlation."""
    Sigma = invwishart.rvs(DF, SCALE, count, random_state=rng)
    sd = np.sqrt(Sigma[:, [0, 1], [0, 1]])
    sigma = np.column_stack([sd, Sigma[:, 0, 1] / sd.prod(axis=1)])
    return rng.integers(len(GRID), size=(count, 2)), rng.standard_normal((count, 5)), sigma


def simulator(land):
    """A function from the parameters to the units' changes and levels."""
    spreads = np.linalg.inv(np.eye(len(land.W)) - GRID[:, None, None] * land.W)

    def units(rng, point, beta, sigma):
        (s1, s2, r), (u, v) = sigma, rng.standard_normal((2, len(land.W)))
        change = land.X[0] @ beta[:3] + s1 * u
        level = land.X[1] @ beta[3:] + s2 * (r * u + np.sqrt(1 - r * r) * v)
        return spreads[point[0]] @ change, spreads[point[1]] @ level

    return units


def joint_distribution_z(sweeps, alter=lambda tables: tables):
    """Geweke (2004): alternating a sweep with fresh data must leave the prior unchanged."""
    land, rng = country(sizes=(1, 2, 4, 3, 2)), np.random.default_rng(0)
    mean, sd = np.array([0.3, 0, 0, -0.5, 0.02]), np.array([0.5, 0.02, 0.3, 0.7, 0.03])
    options = {"variance_weights": None, "intercept": True, "outliers": None, "base": "start"}
    model = read_system(**system(land), **options)
    prior, K = PriorArrays(model.terms, mean, sd, SCALE, DF), len(sd)

    def tables_for(Y):
        pairs = zip(model.equations, np.split(Y, 2), strict=True)
        return alter(build_tables([profile(replace(e, totals=y), GRID) for e, y in pairs], prior))

    # The tables are affine in the totals, so fresh data need a product and not a new set-up.
    tables, *basis = map(tables_for, np.vstack([np.zeros(10), np.eye(10)]))
    parts = [lambda t: t.rotated[..., K : K + 2], lambda t: t.white[..., K]]
    maps = [(f(tables), f(tables).copy(), [f(t) - f(tables) for t in basis]) for f in parts]
    maps = [(view, zero, np.reshape(slopes, (10, -1))) for view, zero, slopes in maps]

    point, theta, sigma = (x[0] for x in prior_draws(rng, 2))
    chain, units, path = Chain(rng, point, sigma), simulator(land), []
    for _ in range(sweeps):
        Y = (np.array(units(rng, chain.point, mean + sd * theta, chain.sigma)) @ land.C.T).ravel()
        for view, zero, slopes in maps:
            view[...] = zero + (Y @ slopes).reshape(zero.shape)
        tables.gram[...] = tables.white[1].swapaxes(1, 2) @ tables.white[1]
        theta = chain.run(tables, prior, True, 1).theta[0]
        path.append((chain.point.copy(), theta, chain.sigma.copy()))

    def moments(point, theta, sigma):
        first = np.column_stack([GRID[point], theta, np.log(sigma[:, :2]), sigma[:, 2]])
        return np.column_stack([first, first**2, first * np.roll(first, 1, axis=1)])

    ours = moments(*map(np.array, zip(*path, strict=True)))
    batches, exact = ours.reshape(40, -1, 30).mean(axis=1), moments(*prior_draws(rng, sweeps))
    se = np.sqrt(batches.var(axis=0, ddof=1) / 40 + exact.var(axis=0) / sweeps)
    return np.abs((ours.mean(axis=0) - exact.mean(axis=0)) / se).max()


@pytest.mark.parametrize("sweeps", [8000, pytest.param(60_000, marks=pytest.mark.slow)])
def test_the_sampler_passes_the_joint_distribution_test(sweeps):
    # The largest of 30 figures from Student's t with 39 df exceeds 4 once in 120 times.
    assert joint_distribution_z(sweeps) < 4


def test_without_the_determinant_it_fails_the_joint_distribution_test():
    assert joint_distribution_z(2000, without_determinant) > 10


def calibrate(samples, draws, thin):
    """Rank the truth among posterior draws, at Spain's sizes (Talts et al. 2018).

    Returns a p-value for uniform ranks of 12 quantities, and each sample's
    coverage of the growth rates by 90% intervals.
    """
    land, rng = country(sizes=SPANISH_SIZES), np.random.default_rng(1)
    # Weak regressors leave ρ to be learnt from the covariance, where the determinant matters.
    mean, sd = np.array([0, 0, 0, 500, 0]), np.array([0.2, 0.01, 0.1, 80, 0.1])
    terms = spatial_growth(**system(land, rho=0.5)).coefficients.index
    prior = Prior(mean=pd.Series(mean, terms), sd=pd.Series(sd, terms), scale=SCALE, df=DF)
    schedule = {"grid": len(GRID), "chains": 1, "draws": draws, "thin": thin, "burn_in": 50}
    units, shared = simulator(land), land.groups.duplicated(keep=False).to_numpy()
    truths, posteriors, covered = [], [], []
    for seed, (point, theta, sigma) in enumerate(zip(*prior_draws(rng, samples), strict=True)):
        change, level = units(rng, point, mean + sd * theta, sigma)
        before, after = (pd.Series(land.C @ y, land.after.index) for y in (level - change, level))
        given = system(land, before=before, after=after)
        fit = spatial_growth_bayes(**given, **schedule, prior=prior, seed=seed)
        growth, drawn = change / (level - change), {k: v[0] for k, v in fit.posterior.items()}
        truths.append(np.r_[mean + sd * theta, GRID[point], sigma, growth[0], level[20]])
        names = ("beta", "rho", "sigma", "correlation")
        posteriors.append(
            np.column_stack([*map(drawn.get, names), drawn["growth"][:, 0], drawn["level"][:, 20]])
        )
        below = (drawn["growth"] < growth).sum(axis=0)[shared] + 0.5
        covered.append(np.mean(np.abs(below / (draws + 1) - 0.5) < 0.45))
    return rank_uniformity(truths, posteriors, rng), np.array(covered)


@pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")  # The chains are short.
class TestRankCalibration:
    @pytest.mark.parametrize(
        "size", [(80, 19, 15), pytest.param((300, 39, 15), marks=pytest.mark.slow)], ids=str
    )
    def test_the_sampler_passes(self, size):
        p, covered = calibrate(*size)
        assert p > 0.01
        assert abs(covered.mean() - 0.9) < 3 * covered.std() / np.sqrt(len(covered))

    def test_without_the_determinant_it_fails(self, monkeypatch):
        monkeypatch.setattr(
            _bayes, "build_tables", lambda *a: without_determinant(build_tables(*a))
        )
        assert calibrate(80, 19, 15)[0] < 1e-3
