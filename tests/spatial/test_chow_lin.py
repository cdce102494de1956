"""Spatial Chow-Lin for levels, against the dense formulas and simulations with known truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import finecast as fc
from support.spatial import country, dense_fit, dense_model

LAND = country()
Y, X, C, W = LAND.after.to_numpy(), LAND.X[1], LAND.C, LAND.W


def fit(totals=LAND.after, indicators=LAND.indicators, groups=LAND.groups, **options):
    return fc.spatial_chow_lin(
        totals, indicators, groups, **{"spatial_weights": LAND.weights, **options}
    )


def dense(rho, variance=1.0, variances=None):
    return dense_fit(Y, C, [X], W, [rho], [[variance]], variances)


def profile_logl(rho, variances=None):
    return dense(rho, dense(rho, 1.0, variances).rss / len(Y), variances).logl


@pytest.mark.parametrize("sizes", [None, LAND.sizes], ids=["equal", "weighted"])
@pytest.mark.parametrize("rho", [-0.7, 0.0, 0.6, 0.95])
def test_a_given_rho_gives_the_dense_formulas(rho, sizes):
    variance = dense(rho, 1.0, sizes).rss / (len(Y) - 2)
    expected = dense(rho, variance, sizes)

    result = fit(rho=rho, variance_weights=sizes)

    assert (result.rho, result.rho_se, result.df) == (rho, None, len(Y) - 2)
    assert_allclose(result.coefficients, expected.beta, rtol=1e-9)
    assert_allclose(result.se, expected.beta_se, rtol=1e-9)
    assert_allclose(result.values, expected.values, rtol=1e-10)
    assert_allclose(result.preliminary, expected.plain, rtol=1e-10)
    assert_allclose(result.residuals, expected.residuals, atol=1e-8)
    assert_allclose(result.values_se**2, expected.covariance.diagonal(), atol=1e-9 * variance)
    assert_allclose([result.sigma2, result.logl], [variance, profile_logl(rho, sizes)], rtol=1e-9)


def test_the_estimate_is_the_smallest_set_of_errors_that_meets_the_totals():
    # Minimise |Ry − Xβ|² over (y, β) subject to Cy = Y: no covariance matrix and no GLS.
    n, N = len(X), len(Y)
    A, B = np.hstack([np.eye(n) - 0.6 * W, -X]), np.hstack([C, np.zeros((N, 2))])
    kkt = np.block([[A.T @ A, B.T], [B, np.zeros((N, N))]])
    expected = np.linalg.solve(kkt, np.r_[np.zeros(n + 2), Y])[: n + 2]
    result = fit(rho=0.6)
    assert_allclose(np.r_[result.values, result.coefficients], expected, rtol=1e-9)


@pytest.mark.parametrize("sizes", [None, LAND.sizes], ids=["equal", "weighted"])
def test_rho_maximises_the_likelihood_of_the_totals(sizes):
    best = minimize_scalar(
        lambda rho: -profile_logl(rho, sizes), bounds=(-0.99, 0.99), options={"xatol": 1e-10}
    )
    result = fit(variance_weights=sizes)
    # A search on the function's values finds the argument to about the root of the precision.
    assert_allclose([result.rho, result.logl], [best.x, -best.fun], atol=1e-6)
    assert not result.truncated


def test_standard_errors_of_an_estimated_rho_invert_the_information():
    result = fit()

    def moments(theta):
        _, F, Omega = dense_model(C, [X], W, [theta[2]], [[theta[3]]])
        return C @ F @ theta[:2], C @ Omega @ C.T

    theta = np.r_[result.coefficients, result.rho, result.sigma2 * result.df / len(Y)]
    P, slopes = np.linalg.inv(moments(theta)[1]), []
    for step in 1e-6 * np.eye(4):
        pairs = zip(moments(theta + step), moments(theta - step), strict=True)
        slopes.append([(up - down) / 2e-6 for up, down in pairs])
    information = [[m @ P @ u + np.trace(P @ V @ P @ U) / 2 for u, U in slopes] for m, V in slopes]
    expected = np.sqrt(np.linalg.inv(information).diagonal()[:3])
    assert_allclose([*result.se, result.rho_se], expected, rtol=1e-5)


@pytest.mark.parametrize("sizes", [None, LAND.sizes], ids=["equal", "weighted"])
def test_without_a_lag_each_residual_is_split_by_the_variance_weights(sizes):
    result = fit(spatial_weights=None, variance_weights=sizes)
    weights = pd.Series(1.0, LAND.groups.index) if sizes is None else sizes
    shares = weights / weights.groupby(LAND.groups).transform("sum")
    assert_allclose(result.gain, shares * LAND.groups.map(result.residuals), atol=1e-10)


def test_a_size_as_indicator_and_variance_weight_gives_pro_rata():
    jobs = LAND.indicators["jobs"]
    result = fit(spatial_weights=None, variance_weights=jobs, intercept=False)
    shares = jobs / jobs.groupby(LAND.groups).transform("sum")
    assert_allclose(result.values, shares * LAND.groups.map(LAND.after), rtol=1e-12)


def test_no_indicator_gives_an_equal_split():
    result = fit(indicators=None, spatial_weights=None)
    assert_allclose(result.values, (Y / C.sum(axis=1)) @ C, rtol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_totals_hold_and_lone_units_are_known(seed):
    land = country(seed)
    result = fit(land.after, land.indicators, land.groups, spatial_weights=land.weights)
    alone = ~land.groups.duplicated(keep=False)
    assert_allclose(result.values.groupby(land.groups).sum(), land.after, rtol=1e-12)
    assert result.max_gap < 1e-10
    assert result.values[alone].equals(land.level[alone].rename("gdp"))
    assert (result.values_se[alone] == 0).all()
    assert (result.values_se[~alone] > 0).all()


def test_one_unit_per_region_returns_the_data():
    units = LAND.level.index
    assert_allclose(fit(LAND.level, groups=pd.Series(units, units)).values, LAND.level, rtol=0)


def test_the_order_of_labels_does_not_matter():
    def shuffled(table, seed, axis=0):
        return table.sample(frac=1, random_state=seed, axis=axis)

    indicators = shuffled(LAND.indicators, 1)
    result = fit(
        shuffled(LAND.after, 0),
        indicators,
        shuffled(LAND.groups, 2),
        spatial_weights=shuffled(shuffled(LAND.weights, 3), 4, axis=1),
        variance_weights=shuffled(LAND.sizes, 5),
    )
    expected = fit(variance_weights=LAND.sizes)
    assert result.values.index.equals(indicators.index)
    assert_allclose(result.values.sort_index(), expected.values, rtol=1e-10)
    assert_allclose(result.values_se.sort_index(), expected.values_se, rtol=1e-9)


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_units_of_measure_do_not_matter(factor):
    expected = fit(variance_weights=LAND.sizes)
    result = fit(
        LAND.after * factor,
        LAND.indicators / factor,
        spatial_weights=LAND.weights * factor,
        variance_weights=LAND.sizes * factor,
    )
    assert_allclose(result.rho, expected.rho, atol=1e-10)
    assert_allclose(result.values / factor, expected.values, rtol=1e-10)
    assert_allclose(result.values_se / factor, expected.values_se, rtol=1e-9)


def test_an_outlier_dummy_drops_the_region_from_the_fit_but_keeps_its_total():
    totals = LAND.after + 90 * (LAND.after.index == "r03")
    others = np.arange(len(Y)) != 3
    without = dense_fit(Y[others], C[others], [X], W, [0.6], [[1.0]])
    _, F, Omega = dense_model(C, [X], W, [0.6], [[1.0]])
    gap = totals.to_numpy() - C @ F @ without.beta

    result = fit(totals, rho=0.6, outliers=["r03"])

    assert list(result.coefficients.index) == ["(Intercept)", "jobs", "outlier r03"]
    assert_allclose(result.coefficients.iloc[:2], without.beta, rtol=1e-9)
    assert_allclose(result.sigma2, without.rss / (len(Y) - 3), rtol=1e-9)
    expected = without.plain + Omega @ C.T @ np.linalg.solve(C @ Omega @ C.T, gap)
    assert_allclose(result.values, expected, rtol=1e-10)
    assert_allclose(fit(totals, outliers="r03").rho, fit(outliers="r03").rho, atol=1e-10)
    assert fit(totals, rho=0.6).standardized_residuals.abs().idxmax() == "r03"


def test_an_outliers_standard_errors_are_those_of_the_linear_predictor():
    result = fit(rho=0.6, outliers="r03")
    bumps = [fit(LAND.after + bump, rho=0.6, outliers="r03") for bump in np.eye(len(Y))]
    miss = np.column_stack([bump.values - result.values for bump in bumps]) @ C - np.eye(len(X))
    Omega = dense_model(C, [X], W, [0.6], [[result.sigma2]])[2]
    assert_allclose(result.values_se**2, (miss @ Omega @ miss.T).diagonal(), atol=1e-8)


def test_the_decomposition_adds_up_and_has_no_rest_without_a_lag():
    result, expected = fit(rho=0.6), dense(0.6)
    gain = expected.values - expected.plain
    parts = result.decomposition
    assert_allclose(
        parts.loc[["plain", "gain", "total"], "sum_of_squares"],
        [expected.plain @ expected.plain, gain @ gain, expected.values @ expected.values],
    )
    assert_allclose(parts["share"].drop("total").sum(), 1)
    assert abs(parts.loc["rest", "share"]) > 1e-7
    assert abs(fit(rho=0.0).decomposition.loc["rest", "share"]) < 1e-13


def test_intervals_cover_as_stated_when_rho_is_known():
    rng, shared = np.random.default_rng(1), LAND.groups.duplicated(keep=False).to_numpy()
    covered = []
    for _ in range(250):
        errors = rng.normal(0, 2, len(X)) * np.sqrt(LAND.sizes.to_numpy())
        truth = np.linalg.solve(np.eye(len(X)) - 0.6 * W, X @ [5, 2] + errors)
        result = fit(pd.Series(C @ truth, LAND.after.index), rho=0.6, variance_weights=LAND.sizes)
        lower, upper = result.interval(0.9).to_numpy().T
        covered.append(((lower < truth) & (truth < upper))[shared].mean())
    assert abs(np.mean(covered) - 0.9) < 3 * np.std(covered) / np.sqrt(len(covered))


@pytest.mark.parametrize("rho", [0.0, 0.45])
def test_totals_without_error_give_back_the_units(rho):
    truth = np.linalg.solve(np.eye(len(X)) - rho * W, X @ [5, 2])
    result = fit(pd.Series(C @ truth, LAND.after.index))
    assert_allclose(result.rho, rho, atol=1e-9)
    assert_allclose(result.values, truth, rtol=1e-9)
    assert_allclose(result.values_se, 0, atol=1e-7)


def test_an_estimate_at_a_bound_is_flagged():
    with pytest.warns(fc.FinecastWarning, match="at its bound, 0.2"):
        result = fit(rho_bounds=(0, 0.2))
    assert (result.rho, result.truncated) == (0.2, True)
    assert "at its bound" in result.summary()


def test_weights_that_stay_within_regions_cannot_reveal_rho():
    land = country(sizes=(3,) * 8)
    within = pd.DataFrame(land.C.T @ land.C - np.eye(24), land.groups.index, land.groups.index)
    with pytest.warns(fc.FinecastWarning, match="likelihood is flat"):
        result = fit(land.after, land.indicators, land.groups, spatial_weights=within)
    assert (result.rho, result.rho_se) == (0, None)


def test_a_negative_estimate_of_a_positive_total_warns():
    with pytest.warns(fc.FinecastWarning, match="these estimates are not: u.*variance_weights"):
        fit(LAND.after.mask(LAND.after.index == "r03", 1.0), rho=0.0)
