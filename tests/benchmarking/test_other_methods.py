"""Pro rata, splines and growth rates against SciPy, and what every method of `benchmark` keeps."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space
from scipy.optimize import minimize

import finecast as fc
from finecast._methods import BENCHMARK_METHODS
from support.cholette import series

CRITERIA = {
    "grp-forward": lambda g, G: (g - G) ** 2,
    "grp-backward": lambda g, G: (1 / g - 1 / G) ** 2,
    "grp-symmetric": lambda g, G: ((g - G) ** 2 + (1 / g - 1 / G) ** 2) / 2,
    "grp-log": lambda g, G: np.log(g / G) ** 2,
}


def natural(knots, heights, at):
    S, inside = CubicSpline(knots, heights, bc_type="natural"), np.clip(at, knots[0], knots[-1])
    return S(inside) + S(inside, 1) * (at - inside)


def case(method, seed=0):
    conversion = "last" if method == "stock-spline" else "sum"
    return *series(seed, conversion), {"method": method, "conversion": conversion}


@pytest.mark.parametrize("conversion", ["sum", "first", "last"])
def test_pro_rata_carries_the_latest_ratio(conversion):
    Y, x, C = series(1, conversion)
    Y.iloc[2] = np.nan
    ratios = (Y / (C @ x)).reindex(x.index.asfreq("Y")).ffill().bfill()
    assert_allclose(fc.benchmark(Y, x, method="pro-rata", conversion=conversion).ratios, ratios)


@pytest.mark.parametrize("conversion", ["sum", "average"])
def test_a_flows_spline_joins_the_running_sums(conversion):
    Y, x, _ = series(2, conversion)
    X, sums = np.r_[0, x.cumsum()], np.r_[0, Y.cumsum()] * (4 if conversion == "average" else 1)
    fit = fc.benchmark(Y, x, method="spline", conversion=conversion)
    assert_allclose(fit.values, np.diff(natural(X[2:27:4], sums, X)), rtol=1e-10)


def test_a_known_first_quarter_is_one_more_knot_of_a_flows_spline():
    Y, x, _ = series(2)
    X, sums = np.r_[0, x.cumsum()], np.r_[0, Y.cumsum()]
    knots, heights = np.insert(X[2:27:4], 2, X[7]), np.insert(sums, 2, sums[1] + 90)
    fit = fc.benchmark(Y, x, method="spline", known={"2016Q1": 90})
    assert_allclose(fit.values, np.diff(natural(knots, heights, X)), rtol=1e-9)


def test_a_stocks_spline_joins_the_ratios():
    Y, x, C = series(3, "last")
    ratios = natural(np.arange(5, 26, 4), Y / (C @ x), np.arange(len(x)))
    assert_allclose(fc.benchmark(Y, x, method="spline", conversion="last").ratios, ratios)


def test_the_stock_spline_returns_to_the_bias():
    Y, x, C = series(4, "last", after=9)
    g, b = (Y / (C @ x)).to_numpy(), 1.02
    early, late = np.arange(9, 3, -1), np.arange(4, 14)
    knots = np.r_[5 - early, 5:26:4, 25 + late]
    heights = np.r_[b + 0.729**early * (g[0] - b), g, b + 0.729**late * (g[-1] - b)]
    fit = fc.benchmark(Y, x, method="stock-spline", conversion="last", bias=b)
    assert_allclose(fit.ratios, CubicSpline(knots, heights, bc_type="clamped")(range(len(x))))


@pytest.mark.parametrize("method", CRITERIA)
def test_growth_rates_are_those_of_a_general_optimiser(method):
    Y, x, C = series(5, years=3)
    Y, x = Y * [1, 1.5, 0.8], x.rename(None)
    fit = fc.benchmark(Y, x, method=method, known={"2016Q2": 140})
    rows = np.vstack([C, np.eye(len(x))[7]])
    start = fc.benchmark(Y, x, method="pro-rata", known={"2016Q2": 140}).values.to_numpy()
    N, growth = 100 * null_space(rows), x.to_numpy()[1:] / x.to_numpy()[:-1]

    def criterion(y):
        return CRITERIA[method](np.abs(y[1:] / y[:-1]), growth).sum()

    best = minimize(lambda z: criterion(start + N @ z), np.zeros(N.shape[1]), tol=1e-9)
    assert_allclose(fit.values, start + N @ best.x, rtol=1e-5)  # The optimiser's own precision.
    assert criterion(fit.values.to_numpy()) <= best.fun + 1e-14


@pytest.mark.parametrize("method", CRITERIA)
def test_growth_rates_stay_positive_where_denton_does_not(method):
    Y, x, C = series(6)
    Y.iloc[2] /= 30
    with pytest.warns(fc.FinecastWarning, match="estimate is negative"):
        fc.benchmark(Y, x, method="denton-cholette")
    values = fc.benchmark(Y, x, method=method).values
    assert values.min() > 0
    assert_allclose(C @ values, Y)


@pytest.mark.parametrize("method", BENCHMARK_METHODS)
def test_every_method_meets_its_totals_in_any_unit(method):
    Y, x, C, options = case(method)
    fit = fc.benchmark(Y, x, **options)
    assert_allclose(C @ fit.values, Y, rtol=1e-12)
    assert fit.values.index.equals(x.index)
    for unit in (1e-9, 1e12):
        assert_allclose(fc.benchmark(Y * unit, x * unit, **options).values, fit.values * unit)
    assert (fit.values_se is None) == ("cholette" not in method)
    assert method in pickle.loads(pickle.dumps(fit)).summary()
    assert_allclose(
        fc.benchmark(fit.inputs.totals, fit.inputs.indicator, **fit.options).values, fit.values
    )


@pytest.mark.parametrize("method", BENCHMARK_METHODS)
def test_every_method_holds_known_values_or_names_the_total_they_contradict(method):
    Y, x, C, options = case(method)
    published = fc.benchmark(Y, x, **options).values[:"2017Q2"]
    revised = x * np.linspace(1, 1.05, len(x))
    fit = fc.benchmark(Y, revised, known=published, **options)
    assert fit.values[:"2017Q2"].tolist() == published.tolist()
    assert_allclose(C @ fit.values, Y, rtol=1e-12)
    with pytest.raises(fc.FinecastError, match=r"known values contradict the total for 2016: they"):
        fc.benchmark(Y * [1, 1.01, 1, 1, 1, 1], revised, known=published, **options)


@pytest.mark.parametrize("method", sorted(BENCHMARK_METHODS.keys() - {"stock-spline"}))
def test_weeks_that_straddle_months_meet_the_totals(method):
    weeks = pd.period_range("2020-12-28", periods=28, freq="W")
    x = pd.Series(np.random.default_rng(0).uniform(90, 110, 28), weeks)
    Y = fc.ta(x, to="monthly") * [1, 1.05, 1.02, 0.97, 1, 1.01]
    assert_allclose(fc.ta(fc.benchmark(Y, x, method=method).values, to="monthly"), Y)


def test_apply_keeps_the_bias_and_sigma():
    Y, x, _ = series(7)
    fit = fc.benchmark(Y[:-1], x[:-5], bias="estimate")
    newer = fit.apply(x[-8:], y=Y[-1:])
    assert_allclose(newer.values, fc.benchmark(Y, x, bias=fit.bias).values)
    assert newer.parameters == fit.parameters
    pd.testing.assert_series_equal(fit.apply(x[:-5]).values_se, fit.values_se)
    with pytest.warns(fc.FinecastWarning, match="another unit"):
        fit.apply(x * 1.2)


def test_a_forecast_of_the_ratio_gives_way_to_its_total():
    Y, x, _ = series(7)
    fit = fc.benchmark(Y[:-1], x, method="denton-cholette", ratio_forecast={2020: 1.1})
    assert_allclose(fit.apply(y=Y).values, fc.benchmark(Y, x, method="denton-cholette").values)
