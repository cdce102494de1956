"""Zeros in the indicator of proportional Denton stay zero, against the Lagrange conditions."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import finecast as fc
from support import textbook
from support.textbook import X, Y, assert_near, calendar_aggregation

SEASONAL = X.where(X.index.quarter != 1, 0) * 2.5
C = textbook.aggregation(4, 4)
DENTON = {"method": "denton-cholette"}


@pytest.mark.filterwarnings("ignore:The estimate is negative")
@pytest.mark.parametrize("method", ["denton", "denton-cholette"])
@pytest.mark.parametrize(("low", "high"), [("Y", "Q"), ("Q", "M"), ("M", "W-FRI")])
def test_zeros_anywhere(method, low, high):
    coarse = pd.period_range("2020-01", periods=7, freq=low)
    fine = pd.period_range(coarse[0].start_time, coarse[-1].end_time, freq=high)
    rng = np.random.default_rng(0)
    for conversion in ("sum", "average", "last"):
        weights = calendar_aggregation(coarse, fine, conversion)
        for h in range(4):
            x = rng.uniform(1, 2, len(fine)) * (rng.random(len(fine)) > 0.25)
            x[weights[3] > 0] = 0  # A whole total is closed.
            totals = weights @ (x * rng.uniform(0.9, 1.2, len(fine)))
            options = {"method": method, "conversion": conversion, "h": h}
            fit = fc.td(pd.Series(totals, coarse), pd.Series(x, fine), **options)
            used = totals != 0
            expected = textbook.denton(weights[used], totals[used], x, method != "denton", h=h)
            assert_near(fit.values, expected, 1e-8)
            assert not fit.values[x == 0].any()


def test_a_total_with_nothing_to_scale_is_refused():
    closed = X.where(X.index.year != 2021, 0)
    with pytest.raises(fc.FinecastError, match=r"zero wherever it counts in 2021.*additive"):
        fc.td(Y, closed, **DENTON)
    with pytest.raises(fc.FinecastError, match="zero wherever it counts in 2020, 2021"):
        fc.td(0 * Y, 0 * X, **DENTON)
    with pytest.raises(fc.FinecastError, match="zero wherever it counts in 2020, 2021"):
        fc.td(Y, SEASONAL, conversion="first", **DENTON)


def smoothest_ratio(x, totals, **constraints):
    """By a general optimiser, over the ratios."""
    x = x.to_numpy()
    meets = {"type": "eq", "fun": lambda r: C @ (x * r) - totals.to_numpy()}
    others = [{"type": kind, "fun": lambda r, f=f: f(x * r)} for kind, f in constraints.items()]
    found = minimize(
        lambda r: 1e3 * np.sum(np.diff(r) ** 2),
        np.ones(len(x)),
        constraints=[meets, *others],
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 500},
    )
    return x * found.x


def test_with_bounds():
    fit = fc.td(Y, SEASONAL, lower=0, upper=49, **DENTON)
    assert fit.values.max() == 49
    assert_near(fit.values, smoothest_ratio(SEASONAL, Y, ineq=lambda y: 49 - y), 1e-6)
    with pytest.raises(fc.FinecastError, match=r"zero at 2020Q1.*lower=1"):
        fc.td(Y, SEASONAL, lower=1, **DENTON)


def test_with_bounds_and_a_closed_year():
    x, totals = SEASONAL.where(X.index.year != 2021, 0), Y.where(Y.index.year != 2021, 0)
    free = fc.td(totals, x, **DENTON).values
    fit = fc.td(totals, x, lower=0, upper=49, **DENTON)
    assert fit.values.max() == 49 < free.max()
    assert_near(fc.ta(fit.values), totals)
    assert not fit.values[x == 0].any()


def test_with_known_values():
    known = {"2021Q1": 0, "2021Q2": 35, "2022Q1": 6}
    values = fc.td(Y, SEASONAL, known=known, **DENTON).values
    expected = smoothest_ratio(SEASONAL, Y - [0, 0, 6, 0], eq=lambda y: y[5] - 35)
    expected[8] = 6
    assert_near(values, expected, 1e-6)
