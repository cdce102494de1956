"""Panels and joint draws, against the dense formulas and simulations with known truth."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import finecast as fc
from finecast.spatial import _inputs
from support.spatial import country, dense_model, system

LAND, T = country(), 8
UNITS, REGIONS, (N, n) = LAND.groups.index, LAND.after.index, LAND.C.shape
QUARTERS = pd.period_range("2020Q1", periods=T, freq="Q")
LAGS = np.abs(np.subtract.outer(np.arange(T), np.arange(T)))
C = np.kron(LAND.C, np.eye(T))


def simulated(seed=0, rho=0.5):
    rng = np.random.default_rng(seed)
    x = LAND.X[1][:, 1] + rng.normal(0, 2, (T, n))
    e = np.linalg.cholesky(0.5 + 0.5 * 0.6**LAGS) @ rng.normal(0, 2, (T, n))
    y = np.linalg.solve(np.eye(n) - rho * LAND.W, (5 + 2 * x + e).T).T
    frame = pd.DataFrame
    return frame(y @ LAND.C.T, QUARTERS, REGIONS), frame(x, QUARTERS, UNITS), y


TOTALS, X, _ = simulated()


def fit(totals=TOTALS, x=X, **options):
    model = {"spatial_weights": LAND.weights, "variance_weights": LAND.sizes}
    return fc.spatial_chow_lin(totals, x, LAND.groups, **model | options)


def dense(result, rho=None, kappa=None, phi=None):
    """The GLS of all periods at once, with every matrix in full."""
    rho = result.rho if rho is None else rho
    kappa, phi = kappa or result.permanent_share, phi or result.autocorrelation
    _, spread, Q = dense_model(LAND.C, [np.eye(n)], LAND.W, [rho], [[1]], LAND.sizes)
    Omega = np.kron(Q, kappa + (1 - kappa) * phi**LAGS)
    F = np.kron(spread, np.eye(T)) @ np.column_stack([np.ones(n * T), X.T.to_numpy().ravel()])
    Y, Z, V = TOTALS.T.to_numpy().ravel(), C @ F, C @ Omega @ C.T
    information = Z.T @ np.linalg.solve(V, Z)
    beta = np.linalg.solve(information, Z.T @ np.linalg.solve(V, Y))
    u, G = Y - Z @ beta, Omega @ C.T @ np.linalg.inv(V)
    rss, miss = u @ np.linalg.solve(V, u), F - G @ Z
    covariance = Omega - G @ C @ Omega + miss @ np.linalg.solve(information, miss.T)
    dets = np.linalg.slogdet(V)[1] + np.linalg.slogdet(information)[1]
    return {
        "values": F @ beta + G @ u,
        "covariance": covariance * rss / (N * T - 2),
        "logl": multivariate_normal.logpdf(u, cov=V * rss / (N * T)),
        "restricted": -(N * T - 2) * np.log(rss) - dets,
    }


def test_values_and_the_errors_of_sums_and_growth_are_those_of_the_dense_formulas():
    result = fit()
    expected, some = dense(result), UNITS[[1, 2, 9]]
    values, covariance = expected["values"], expected["covariance"]
    assert_allclose(result.values.T.to_numpy().ravel(), values, rtol=1e-9)
    assert_allclose(result.values_se.T.to_numpy().ravel() ** 2, covariance.diagonal(), atol=1e-8)
    years = np.kron(UNITS.isin(some), np.kron(np.eye(2), np.ones(4)))
    sums = result.aggregate("annual", sum_of=some)
    assert_allclose(sums["se"] ** 2, (years @ covariance @ years.T).diagonal())
    first, second = years @ values
    slope = (years[1] - years[0] * second / first) / first
    growth = result.growth(to="annual", sum_of=some)
    assert_allclose(growth["se"].iloc[1] ** 2, slope @ covariance @ slope)
    assert_allclose(result.aggregate(None, sum_of=UNITS)["se"], 0, atol=1e-9)


def test_the_parameters_maximise_the_dense_likelihoods():
    result = fit()
    assert_allclose(result.logl, dense(result)["logl"])
    assert all(dense(result, result.rho + d)["logl"] < result.logl for d in (-1e-3, 1e-3))
    given = fit(rho=0.5)
    for name, value in (("kappa", given.permanent_share), ("phi", given.autocorrelation)):
        for step in (-1e-2, 1e-2):
            assert dense(given, **{name: value + step})["restricted"] < dense(given)["restricted"]


def test_one_period_gives_the_cross_section():
    panel, single = fit(TOTALS[:1]), fit(TOTALS.iloc[0], X.iloc[0].rename("x"))
    assert_allclose(panel.values.iloc[0], single.values, rtol=1e-12)
    assert_allclose(panel.interval().iloc[0], single.interval().T.to_numpy().ravel(), rtol=1e-12)


def test_pooling_beats_a_fit_for_each_period_without_false_precision():
    shared, errors, covered = LAND.groups.duplicated(keep=False).to_numpy(), [], []
    model = {"spatial_weights": None, "variance_weights": None}
    for seed in range(25):
        totals, x, truth = simulated(seed, rho=0)
        pooled = fit(totals, x, **model)
        apart = [fit(totals.loc[t], x.loc[t], **model).values for t in QUARTERS]
        errors.append([np.mean((np.array(v) - truth) ** 2) for v in (pooled.values, apart)])
        years = pooled.aggregate()
        misses = np.abs(years["value"] - truth.reshape(2, 4, n).sum(axis=1)) / years["se"]
        covered.append((misses.to_numpy()[:, shared] < 1.96).mean())
    assert np.divide(*np.mean(errors, axis=0)) < 0.95
    assert 0.88 < np.mean(covered) < 0.98


def test_a_factor_that_the_indicators_lack_is_found():
    prices = 1.1 ** np.arange(T)
    result = fit(TOTALS.mul(prices, axis=0), rho=0.5)
    assert_allclose(result.scale, prices / prices.mean(), rtol=0.02)
    assert (fit(rho=0.5).scale == 1).all()
    assert_allclose(result.sample(draws=3000, seed=1).std(), result.values_se.T.stack(), 0.07, 1e-9)


@pytest.mark.filterwarnings(
    "ignore:The autoregressive coefficient", "ignore:The covariance of the res"
)
def test_draws_add_up_both_ways_and_a_whole_region_inherits_its_errors():
    long, x = _longer()
    annual, national = fc.ta(long), long.sum(axis=1)
    regions = fc.di_fonzo(annual, national, x.T.groupby(LAND.groups).sum().T)
    result = fit(regions.values, x, totals_se=regions, rho=0.5)
    assert result.values.equals(fit(regions.values, x, rho=0.5).values)
    assert_allclose(result.values_se["u00"], regions.values_se["r00"])
    assert_allclose(result.growth()["se"]["u00"], regions.growth()["se"]["r00"])
    draws = result.sample(draws=1500, seed=1).to_numpy().reshape(-1, n, len(x))
    assert_allclose(draws.sum(axis=1)[0], national)
    assert_allclose((LAND.C @ draws[0]).reshape(N, -1, 4).sum(axis=2).T, annual)
    assert_allclose(draws.std(axis=0).T, result.values_se, rtol=0.11)
    growth = draws[..., 1:] / draws[..., :-1] - 1
    assert_allclose(growth.std(axis=0).T, result.growth()["se"][1:], rtol=0.11)


def _longer():
    periods = pd.period_range("2000Q1", periods=6 * T, freq="Q")
    parts = zip(*(simulated(seed)[:2] for seed in range(6)), strict=True)
    return [pd.concat(part).set_axis(periods) for part in parts]


@pytest.mark.parametrize("panel", [True, False])
def test_standard_errors_of_the_totals_are_passed_on(panel):
    totals, x = (TOTALS, X) if panel else (TOTALS.iloc[0], X.iloc[0])
    result = pickle.loads(pickle.dumps(fit(totals, x, totals_se=totals / 50, rho=0.5)))
    assert_allclose(result.values_se["u00"], totals["r00"] / 50)
    assert np.all(result.values_se > fit(totals, x, rho=0.5).values_se)
    spread = result.sample(draws=4000, seed=2).std()
    assert_allclose(spread, result.values_se.to_numpy().T.ravel(), rtol=0.07)


def test_draws_of_growth_meet_the_totals_and_have_the_stated_spread():
    result = fc.spatial.spatial_growth(**system(LAND, rho=(0.3, 0.6)))
    assert_allclose(result.sample(draws=4000, seed=1).std(), result.values_se, 0.07, 1e-12)
    assert_allclose(result.sample(draws=1, of="level") @ LAND.C.T, [LAND.after])
    assert_allclose(result.sample(draws=1, of="change") @ LAND.C.T, [LAND.after - LAND.before])


def test_sparse_weights_give_the_dense_answer(monkeypatch):
    expected = fit()
    monkeypatch.setattr(_inputs, "SPARSE_UNITS", 0)
    monkeypatch.setattr(_inputs, "SPARSE_SHARE", 1)
    result = fit()
    assert_allclose(result.values, expected.values, rtol=1e-6)
    assert_allclose(result.values_se, expected.values_se, rtol=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"totals": fc.ta(TOTALS)}, "split them in time first"),
        ({"totals": TOTALS.T}, "transpose"),
        ({"x": X[:-1]}, "has no value at"),
        ({"totals_se": -TOTALS}, "cannot be negative"),
        ({"variance_weights": X}, "one number for each unit"),
    ],
)
def test_bad_panels_are_refused(change, message):
    with pytest.raises(fc.FinecastError, match=message):
        fit(**change)


@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_draws_of_the_sampler_are_its_own():
    options = system(LAND, rho=(0.3, 0.6), draws=20, chains=2, burn_in=5)
    result = fc.spatial.spatial_growth_bayes(**options)
    own = np.concatenate(result.posterior["growth"])
    assert_allclose(np.sort(result.sample(draws=40), axis=0), np.sort(own, axis=0))


@pytest.mark.parametrize("rho", [0.5, None])
def test_repeating_one_period_adds_no_precision(rho):
    single = fit(TOTALS.iloc[0], X.iloc[0], rho=rho)
    repeated = fit(0 * TOTALS + TOTALS.iloc[0], 0 * X + X.iloc[0], rho=rho)
    assert_allclose(repeated.values_se.iloc[-1], single.values_se, rtol=1e-3)
    assert_allclose([*repeated.se, repeated.df], [*single.se, single.df], rtol=0.1)
