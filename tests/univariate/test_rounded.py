"""Rounded values still give the totals."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from support.textbook import X, Y


@pytest.mark.parametrize("decimals", [-1, 0, 2])
@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize("to", ["monthly", "weekly", "daily"])
def test_totals_hold_and_no_value_moves_by_a_unit(to, conversion, decimals):
    quarters = pd.period_range("2020Q1", periods=9, freq="Q")
    totals = pd.Series(np.random.default_rng(3).normal(0, 5000, 9), quarters)
    fit = fc.td(totals, to=to, conversion=conversion, method="denton-cholette")
    rounded = fit.rounded(decimals)
    assert rounded.equals(rounded.round(decimals))
    assert (rounded - fit.values).abs().max() < 10.0**-decimals
    again = fc.ta(rounded, to="quarterly", conversion=conversion).loc[quarters]
    assert again.round(decimals).tolist() == totals.round(decimals).tolist()
    if conversion == "sum" and to != "weekly":
        assert again.to_numpy() == pytest.approx(totals.round(decimals).to_numpy(), rel=1e-12)


def test_no_other_rounding_that_adds_up_is_nearer():
    fit = fc.td(Y, X)
    years, rounded = fit.values.to_numpy().reshape(4, 4), fit.rounded().to_numpy().reshape(4, 4)
    for values, found, total in zip(years, rounded, Y, strict=True):
        choices = [np.floor(values) + up for up in product([0, 1], repeat=4)]
        best = min(np.abs(c - values).sum() for c in choices if c.sum() == total)
        assert np.abs(found - values).sum() == pytest.approx(best)


def test_known_values_keep_their_own_rounding():
    known = {"2020Q1": 24.45, "2020Q2": 25.0}
    fit = fc.td(Y * 0 + 100.05, method="uniform", known=known)
    assert fit.rounded().tolist()[:4] in ([24, 25, 26, 25], [24, 25, 25, 26])


@pytest.mark.parametrize(("decimals", "message"), [(0.5, "whole"), (15, "more digits")])
def test_bad_decimals(decimals, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.td(Y, X).rounded(decimals)
