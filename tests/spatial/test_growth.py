"""The growth system by feasible GLS, against the dense formulas and simulated errors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

import finecast as fc
from finecast.spatial import inverse_distance_weights, spatial_growth
from support.spatial import SIGMA, country, dense_fit, dense_model, system

LAND, RHO = country(), (0.3, 0.6)
N, n = LAND.C.shape
changes_may_be_negative = pytest.mark.filterwarnings("ignore:Every total is positive")


def fit(**changes):
    return spatial_growth(**system(LAND, **changes))


def separate_fits(**options):
    return [
        fc.spatial_chow_lin(totals, indicators, LAND.groups, **options)
        for totals, indicators in (
            (LAND.after - LAND.before, LAND.change_indicators),
            (LAND.after, LAND.indicators),
        )
    ]


def test_the_dense_covariance_is_that_of_simulated_errors():
    # This anchors the other tests: the paper's eq. (29) has the blocks of Ω transposed.
    e = np.random.default_rng(0).multivariate_normal([0, 0], SIGMA, (n, 40_000))
    y = np.vstack([np.linalg.solve(np.eye(n) - RHO[i] * LAND.W, e[..., i]) for i in range(2)])
    Omega = dense_model(LAND.C, LAND.X, LAND.W, RHO, SIGMA)[2]
    se = np.sqrt((np.outer(Omega.diagonal(), Omega.diagonal()) + Omega**2) / y.shape[1])
    assert np.abs((np.cov(y) - Omega) / se).max() < 4.5  # The largest of 1,953 normal figures.
    assert np.abs((np.cov(y)[:n, n:] - Omega[n:, :n]) / se[:n, n:]).max() > 10


@pytest.mark.parametrize("base", ["start", "end"])
@pytest.mark.parametrize("sizes", [None, LAND.sizes], ids=["equal", "weighted"])
@pytest.mark.parametrize("rho", [(0.0, 0.0), (0.5, 0.5), RHO, (-0.4, 0.0)])
def test_given_parameters_give_the_dense_formulas(rho, sizes, base):
    expected = dense_fit(LAND.Y, LAND.C, LAND.X, LAND.W, rho, SIGMA, sizes)

    def growth(stacked):
        return stacked[:n] / (stacked[n:] - stacked[:n] * (base == "start"))

    steps = [growth(expected.values + 1e-20j * step).imag / 1e-20 for step in np.eye(2 * n)]
    variances = (np.array(steps).T @ expected.covariance @ np.array(steps)).diagonal()

    result = fit(rho=rho, covariance=SIGMA, variance_weights=sizes, base=base)

    assert_allclose(result.coefficients, expected.beta, rtol=1e-8)
    assert_allclose(result.se, expected.beta_se, rtol=1e-9)
    assert_allclose(np.r_[result.change, result.level], expected.values, rtol=1e-9)
    assert_allclose(result.values, growth(expected.values), rtol=1e-9)
    assert_allclose(result.preliminary, growth(expected.plain), rtol=1e-9)
    assert_allclose(result.values_se**2, variances, rtol=1e-8, atol=1e-16)
    assert_allclose(result.residuals.to_numpy().T.ravel(), expected.residuals, atol=1e-8)
    assert_allclose(result.logl, expected.logl, rtol=1e-9)
    assert_allclose(
        result.decomposition.xs("plain", level=1)["sum_of_squares"],
        (expected.plain.reshape(2, n) ** 2).sum(axis=1),
    )


@changes_may_be_negative
def test_procedure_1_step_by_step():
    fits = separate_fits(spatial_weights=LAND.weights)
    rho, u = [part.rho for part in fits], []
    for part in fits:
        A = LAND.C @ np.linalg.inv(np.eye(n) - part.rho * LAND.W)
        u.append(np.linalg.solve(sqrtm(A @ A.T).real, part.residuals))
    Sigma = np.array(u) @ np.array(u).T / N
    expected = dense_fit(LAND.Y, LAND.C, LAND.X, LAND.W, rho, Sigma)

    result = fit()

    assert_allclose(result.rho, rho, atol=1e-10)
    assert_allclose(result.covariance, Sigma, rtol=1e-8)
    assert_allclose(np.r_[result.change, result.level], expected.values, rtol=1e-8)


def test_a_labelled_covariance_is_matched_by_label():
    expected = fit(rho=RHO, covariance=SIGMA)
    turned = expected.covariance.iloc[::-1, ::-1]
    assert_allclose(fit(rho=RHO, covariance=turned).values, expected.values)


@changes_may_be_negative
def test_a_diagonal_covariance_gives_two_separate_fits():
    change, level = separate_fits(spatial_weights=LAND.weights, rho=0.5, outliers="r04")
    result = fit(covariance="diagonal", rho=0.5, outliers="r04")
    assert_allclose(result.values, change.values / (level.values - change.values), rtol=1e-9)
    assert_allclose(result.se, np.r_[change.se, level.se], rtol=1e-9)
    start = level.values - change.values
    se = np.hypot(level.values * change.values_se, change.values * level.values_se) / start**2
    assert_allclose(result.values_se, se, rtol=1e-8)


@changes_may_be_negative
def test_each_equation_can_have_its_own_weights():
    other = inverse_distance_weights(LAND.points)
    result = fit(spatial_weights=(other, LAND.weights), rho=(0.4, None), covariance="diagonal")
    assert_allclose(result.change, separate_fits(spatial_weights=other, rho=0.4)[0].values)
    assert_allclose(result.level, separate_fits(spatial_weights=LAND.weights)[1].values)
    assert fit(spatial_weights=(None, LAND.weights)).rho["change"] == 0


def test_without_lags_each_residual_is_split_equally_as_in_equation_19():
    result = fit(spatial_weights=None)
    for i, name in enumerate(["change", "level"]):
        plain = LAND.X[i] @ result.coefficients[name].to_numpy()
        share = result.residuals[name].to_numpy() / LAND.C.sum(axis=1)
        assert_allclose(getattr(result, name), plain + share @ LAND.C, rtol=1e-11)


def test_the_correlation_matters_without_lags_only_if_the_regressors_differ():
    def effect(**changes):
        full, diagonal = (
            fit(spatial_weights=None, covariance=kind, **changes) for kind in ("full", "diagonal")
        )
        return (full.values - diagonal.values).abs().max()

    assert effect(change_indicators=None) < 1e-12 < 1e-5 < effect()


@pytest.mark.parametrize("outliers", [None, ["r01", "r06"]])
def test_totals_hold_and_lone_units_grow_as_their_region(outliers):
    result, alone = fit(outliers=outliers), ~LAND.groups.duplicated(keep=False)
    assert_allclose(np.r_[LAND.C @ result.change, LAND.C @ result.level], LAND.Y, rtol=1e-11)
    assert result.max_gap < 1e-9
    assert_allclose(result.baseline, LAND.groups.map(LAND.after / LAND.before - 1))
    assert_allclose(result.values[alone], result.baseline[alone], rtol=1e-13)
    assert (result.values_se[alone] == 0).all()


def test_an_outliers_totals_do_not_bear_on_the_other_coefficients():
    bump = 40 * (LAND.after.index == "r03")
    calm, wild = fit(outliers="r03"), fit(after=LAND.after + bump, outliers="r03")
    moved = wild.coefficients - calm.coefficients
    assert_allclose(moved, [0, 0, 0, 40, 0, 0, 40], atol=1e-7)


def test_neither_order_nor_currency_matters():
    given = system(LAND, before=LAND.before * 1e9, after=LAND.after * 1e9)
    shuffled = {
        name: table.sample(frac=1, random_state=seed)
        for seed, (name, table) in enumerate(given.items())
    }
    shuffled["change_indicators"] = shuffled["change_indicators"].iloc[:, ::-1]
    result, expected = spatial_growth(**shuffled), fit()
    assert_allclose(result.values.sort_index(), expected.values, rtol=1e-8)
    assert_allclose(result.values_se.sort_index(), expected.values_se, rtol=1e-8)


def test_the_level_is_the_same_if_the_start_takes_the_place_of_the_change():
    # With shared regressors and lag, the start's equation is the level's less the change's.
    result = fit(change_indicators=None, rho=0.6)
    start, end = (
        fc.spatial_chow_lin(
            totals, LAND.indicators, LAND.groups, spatial_weights=LAND.weights, rho=0.6
        ).values
        for totals in (LAND.before, LAND.after)
    )
    assert_allclose(result.values, end / start - 1, rtol=1e-9)


def test_regions_that_grow_alike_give_that_rate_to_every_unit():
    with pytest.warns(fc.FinecastWarning, match="perfectly correlated"):
        result = fit(before=LAND.after / 1.05, change_indicators=None)
    assert_allclose(result.values, 0.05, rtol=1e-8)


def test_no_change_gives_no_growth():
    result = fit(before=LAND.after)
    assert_allclose(pd.concat([result.values, result.values_se]), 0, atol=0)


def test_a_level_that_is_not_positive_warns():
    small = np.where(LAND.after.index == "r03", 0.001, 1)
    with pytest.warns(fc.FinecastWarning, match="not positive for u.*no meaning"):
        fit(before=LAND.before * small, after=LAND.after * small, spatial_weights=None)
