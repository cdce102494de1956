"""The accuracy measures, worked by hand."""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from finecast.diagnostics import accuracy

EXPECTED = {"n": 2, "bias": -0.5, "mae": 3.5, "rmse": 12.5**0.5, "mape": 25, "max_error": 4}


def test_pairs_with_a_missing_value_are_left_out():
    assert accuracy([13, -24, 1, np.nan], [10, -20, np.nan, 5]).to_dict() == pytest.approx(EXPECTED)


def test_series_and_tables_are_matched_by_label():
    estimate = pd.Series({"a": 13, "b": -24, "c": None, "d": 1}, dtype="Int64")
    truth = pd.Series({"e": 9, "c": 3, "b": -20, "a": 10})
    assert accuracy(estimate, truth).to_dict() == pytest.approx(EXPECTED)
    tables = estimate.to_frame().T, truth.to_frame().T
    assert accuracy(*tables).to_dict() == pytest.approx(EXPECTED)


def test_a_true_zero_leaves_only_the_percentage_undefined():
    measures = accuracy([1, 2], [0, 2])
    assert measures.index[measures.isna()].tolist() == ["mape"]


@pytest.mark.parametrize(
    ("estimate", "truth", "message"),
    [
        ([1, 2], [1, 2, 3], "shape"),
        (["a"], [1], "more than numbers"),
        (pd.Series([1], [2020]), pd.Series([1], pd.PeriodIndex(["2020"], freq="Y")), "in common"),
        (pd.Series([1, 2], ["a", "a"]), pd.Series([1], ["a"]), "repeated: a"),
    ],
)
def test_bad_input(estimate, truth, message):
    with pytest.raises(fc.FinecastError, match=message):
        accuracy(estimate, truth)
