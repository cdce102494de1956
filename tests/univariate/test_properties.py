"""What holds for every method on any input, and for results as objects."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from support import textbook
from support.methods import DENTON_METHODS, METHODS, REGRESSION_METHODS
from support.textbook import X, Y, assert_near

pytestmark = pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")


def random_problems(method, count):
    rng = np.random.default_rng(METHODS.index(method))
    for seed in range(count):
        ratio, conversion = rng.choice([2, 3, 4, 7, 12]), rng.choice(["sum", "average", "last"])
        C = textbook.aggregation(rng.integers(8, 16), ratio, conversion, after=rng.integers(5))
        totals, x = textbook.simulate(C, 1 if method in DENTON_METHODS else 2, 0.8, seed)
        yield C, totals, x, {"to": ratio, "conversion": str(conversion), "method": method}


@pytest.mark.parametrize("method", METHODS)
def test_totals_hold_and_neither_units_nor_the_order_of_columns_matter(method):
    for C, totals, x, options in random_problems(method, 8):
        values = fc.td(totals, x, **options).values
        assert_near(C @ values, totals, 1e-12)
        # Plain Denton and uniform keep to the indicator's level, so its unit is that of the totals.
        units = 1e9 if method in ("denton", "uniform") else [1e-5, 1e4][: x.shape[1]]
        rescaled = fc.td(totals * 1e9, (x * units)[:, ::-1], **options).values
        assert_near(rescaled / 1e9, values, 1e-5 if "-m" in method else 1e-9)


@pytest.mark.parametrize("method", [m for m in REGRESSION_METHODS if "dynamic" not in m])
def test_adding_a_multiple_of_the_indicator_changes_only_its_coefficient(method):
    for C, totals, x, options in random_problems(method, 3):
        fit, moved = fc.td(totals, x, **options), fc.td(totals + 5 * C @ x[:, 0], x, **options)
        assert_near(moved.values, fit.values + 5 * x[:, 0], 1e-6)
        assert_near(moved.coefficients, fit.coefficients + np.array([0, 5, 0]), 1e-4)


@pytest.mark.parametrize("method", ["chow-lin-maxlog", "fast", "denton-cholette"])
def test_time_can_run_backwards(method):
    C = textbook.aggregation(15, 4)
    totals, x = textbook.simulate(C)
    backwards = fc.td(totals[::-1], x[::-1], to=4, method=method).values
    assert_near(backwards[::-1], fc.td(totals, x, to=4, method=method).values, 1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_later_indicator_values_change_no_earlier_estimate(method):
    short, long = (
        fc.td(Y, x, method=method).values
        for x in (X, X.reindex(X.index.union(X.index + 3), fill_value=9))
    )
    assert_near(long[:16], short)


def test_a_result_is_immutable_picklable_and_apart_from_its_inputs():
    totals, x = Y.copy(), X.copy()
    fit = fc.td(totals, x)
    expected = fit.values.to_numpy().copy()
    assert totals.equals(Y)
    assert x.equals(X)
    for series in (totals, x, fit.values, fit.p, fit.actual, fit.values_se):
        series.iloc[:] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.rho = 0.5
    for same in (fit, pickle.loads(pickle.dumps(fit))):
        assert_near(same.predict(), expected, 0)
        assert same.values_se.equals(fc.td(Y, X).values_se)
        assert same.actual.equals(Y)
        assert same.model["exports"].equals(X)


def long_series(n, freq):
    """About n days from the year 1000, or n months, with their monthly or annual sums."""
    rng = np.random.default_rng(0)
    index = pd.period_range("1000-01-01", periods=n, freq=freq)
    x = pd.Series(100 + 10 * np.sin(np.arange(n) / 50) + rng.normal(size=n), index)
    errors = np.convolve(rng.normal(size=n), 0.9 ** np.arange(200))[:n]
    return fc.ta(5 + 2 * x + errors, to="monthly" if freq == "D" else "annual"), x


def peak_and_fit(totals, x, method):
    tracemalloc.start()
    fit = fc.td(totals, x, method=method)
    assert fit.rho is None or np.isfinite(fit.values_se).all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, fit


@pytest.mark.parametrize("n", [50_000, pytest.param(1_000_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("freq", ["M", "D"])
def test_long_series_take_linear_memory_and_keep_their_precision(n, freq):
    totals, x = long_series(n, freq)
    for method in ("chow-lin-maxlog", "litterman-maxlog", "dynamic-maxlog", "denton-cholette"):
        peak_and_fit(Y, X, method)  # Compile outside the measurement.
        peak, fit = peak_and_fit(totals, x, method)
        assert peak < 200 * n
        assert fit.max_gap < 1e-12 * totals.max()
    chow_lin = fc.td(totals, x)
    assert chow_lin.rho == pytest.approx(0.9, abs=0.02)
    assert abs(chow_lin.coefficients.iloc[1] - 2) < 4 * chow_lin.se.iloc[1]


def test_renaming_the_axes_of_the_inputs_leaves_results_alone():
    x = X.set_axis(X.index.rename("quarter"))
    totals = Y.to_frame("a").rename_axis(columns="branch")
    fit, many = fc.td(Y, x), fc.td_many(totals, x)
    x.index.name = totals.columns.name = "changed"
    assert fit.values.index.name == many.values.index.name == "quarter"
    assert many.values.columns.name == "branch"
