"""All 16 methods against the dense formulas. Only rounding separates the two routes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

import finecast as fc
from support import textbook
from support.methods import REGRESSION_METHODS
from support.textbook import assert_near, with_intercept

pytestmark = pytest.mark.filterwarnings("ignore:The criterion for rho")

CONVERSIONS = ("sum", "average", "first", "last")
FIELDS = ("values", "p", "residuals", "coefficients", "se", "rss", "tss", "logl", "aic", "bic")
GIVEN = {"fast": 0.99999, "ols": 0, "fernandez": 0}
SEARCHED = [method for method in REGRESSION_METHODS if "-m" in method]


def fit_and_matrices(conversion, indicators, **options):
    """Twelve quarters as totals, with two months before them and four after."""
    C = textbook.aggregation(13, 3, conversion, after=4)[1:, 1:]
    Y, x = textbook.simulate(C, indicators)
    months = pd.period_range("1999-11", periods=len(x), freq="M")
    totals = pd.Series(Y, pd.period_range("2000Q1", periods=12, freq="Q"))
    frame = pd.DataFrame(x, months)
    return fc.td(totals, frame, conversion=conversion, **options), C, Y, x


@pytest.mark.filterwarnings("ignore:The dynamic model's backcast")
@pytest.mark.parametrize("conversion", CONVERSIONS)
@pytest.mark.parametrize("method", REGRESSION_METHODS)
def test_regression_methods(method, conversion):
    given = {"fixed_rho": 0.6} if method.endswith("-fixed") else {}
    fit, C, Y, x = fit_and_matrices(conversion, 2, method=method, **given)
    if method not in SEARCHED:
        assert fit.rho == GIVEN.get(method, 0.6)
    expected = textbook.regression(method, fit.rho, C, Y, with_intercept(x))
    tolerance = 1e-7  # The dense normal equations square a condition number of up to 1e5.
    for field in (*FIELDS, "adj_r_squared", "vcov"):
        assert_near(getattr(fit, field), getattr(expected, field), tolerance)
    assert_near(fit.values_se**2, expected.variance, tolerance)
    assert fit.max_gap < 1e-12 * Y.max()


@pytest.mark.parametrize("method", SEARCHED)
def test_the_search_minimises_the_dense_criterion(method):
    fit, C, Y, x = fit_and_matrices("sum", 1, method=method, truncated_rho=-1)
    found = minimize_scalar(
        lambda rho: textbook.criterion(method, rho, C, Y, with_intercept(x)),
        bounds=(-0.999, 0.999),
        method="bounded",
        options={"xatol": 1e-9},
    )
    assert fit.rho == pytest.approx(found.x, abs=1e-5)  # A minimum is flat to √(rounding).


@pytest.mark.parametrize("method", SEARCHED)
def test_the_global_search_beats_every_point_of_a_fine_grid(method):
    C = textbook.aggregation(7, 4)
    for seed in range(4):
        Y, x = textbook.simulate(C, rho=0.3, seed=seed)
        rho = fc.td(Y, x, to=4, method=method, search="global", truncated_rho=0.01).rho
        grid = np.tanh(np.linspace(np.arctanh(0.01), np.arctanh(0.999), 40))
        ours, *others = (
            textbook.criterion(method, r, C, Y, with_intercept(x)) for r in (rho, *grid)
        )
        assert ours <= min(others) + 1e-6


@pytest.mark.parametrize("method", ["chow-lin-maxlog", "dynamic-maxlog", "litterman-minrss"])
def test_an_offset_is_a_known_part_of_the_model(method):
    C = textbook.aggregation(12, 4, after=2)
    Y, x = textbook.simulate(C, 2)
    data = {"y": Y, "x": x[:, 0], "z": x[:, 1]}
    fit = fc.td("y ~ x + offset(z)", data=data, to=4, method=method)

    def known(rho):
        lagged = textbook.lag_filter(50, rho if method.startswith("dynamic") else 0)
        return np.linalg.solve(lagged, x[:, 1])

    def at(rho, what):
        return what(method, rho, C, Y - C @ known(rho), with_intercept(x[:, 0]))

    assert_near(fit.values, at(fit.rho, textbook.regression).values + known(fit.rho), 1e-8)
    nearby = [max(fit.rho - 0.01, 1e-6), fit.rho + 0.01]
    assert at(max(fit.rho, 1e-6), textbook.criterion) <= min(
        at(rho, textbook.criterion) for rho in nearby
    )


def test_a_truncated_rho_is_not_the_optimum_of_the_allowed_range():
    fit, C, Y, x = fit_and_matrices("sum", 1, truncated_rho=0.95)
    assert (fit.rho, fit.truncated) == (0.95, True)
    assert_near(fit.values, textbook.regression("chow-lin", 0.95, C, Y, with_intercept(x)).values)


def test_intervals_use_students_t_and_vanish_where_a_value_is_given():
    fit, C, _, _ = fit_and_matrices("last", 1)
    band = fit.interval(0.9)
    assert_near(band["upper"] - fit.values, stats.t.ppf(0.95, 12 - 2) * fit.values_se)
    assert ((fit.values_se == 0) == C.any(axis=0)).all()


@pytest.mark.parametrize("conversion", CONVERSIONS)
@pytest.mark.parametrize("criterion", ["proportional", "additive"])
@pytest.mark.parametrize("method", ["denton", "denton-cholette"])
@pytest.mark.filterwarnings("ignore:The estimate is negative")
def test_denton_methods(method, criterion, conversion):
    for h in range(5):
        fit, C, Y, x = fit_and_matrices(conversion, 1, method=method, criterion=criterion, h=h)
        expected = textbook.denton(C, Y, x[:, 0], method != "denton", criterion != "additive", h)
        assert_near(fit.values, expected, 1e-9)


def test_uniform_spreads_each_discrepancy_evenly():
    fit, C, Y, x = fit_and_matrices("sum", 1, method="uniform")
    assert_near(fit.values, x[:, 0] + C.T @ (Y - C @ x[:, 0]) / 3)
    assert (fit.criterion, fit.h, fit.rho, fit.values_se) == ("additive", 0, None, None)


@pytest.mark.parametrize("ratio", [1, 2, 5, 7, 24, 100])
def test_plain_arrays_take_any_ratio(ratio):
    C = textbook.aggregation(5, ratio, after=ratio // 2)
    Y, x = textbook.simulate(C)
    fit = fc.td(Y, x, to=ratio, method="chow-lin-fixed")
    assert_near(fit.values, textbook.regression("chow-lin", 0.5, C, Y, with_intercept(x)).values)
    assert fit.fr == ratio
