"""Rolling-origin forecasts of series whose errors are known by hand."""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from finecast.diagnostics import rolling_origin

SQUARES = pd.Series(np.arange(8.0) ** 2, range(2000, 2008))
METHODS = {
    "naive": lambda past, target: past.iloc[-1],
    "drift": lambda past, target: 2 * past.iloc[-1] - past.iloc[-2],
}


def refuse_2007(past, target):
    if target == 2007:
        raise fc.FinecastError("Not this year.")
    return SQUARES[target]


def test_errors_and_ranks():
    test = rolling_origin(SQUARES, METHODS, targets=[2007, 2006, 2007], baseline="naive")
    assert test.errors.to_dict("list") == {"naive": [-11, -13], "drift": [-2, -2]}
    assert test.best == "drift"
    assert test.table["rank"].to_dict() == {"drift": 1, "naive": 2}
    assert test.table["relative_rmse"].tolist() == pytest.approx([2 / 145**0.5, 1])
    top, bottom = test.plot().axes
    assert [bar.get_width() for bar in top.patches] == test.table["rmse"].tolist()
    assert bottom.lines[0].get_xydata().tolist() == [[2006, -2], [2007, -2]]


def test_a_method_sees_only_a_copy_of_the_past():
    seen, history = [], SQUARES.copy()

    def vandal(past, target):
        seen.append((past.index[-1], target, past.iloc[1]))
        past.iloc[:] = 0
        return 0

    rolling_origin(history, {"vandal": vandal}, targets=[2005, 2006], horizon=3)
    assert seen == [(2002, 2005, 1), (2003, 2006, 1)]
    assert history.equals(SQUARES)


def test_panels_are_matched_by_unit():
    panel = pd.DataFrame({"a": SQUARES, "b": 10 * SQUARES})
    test = rolling_origin(panel, {"naive": lambda past, _: past.iloc[-1][::-1]}, targets=[2007])
    assert test.errors["naive"].to_dict() == {(2007, "a"): -13, (2007, "b"): -130}


def test_a_method_that_misses_a_target_is_not_ranked_however_good():
    methods = {"choosy": refuse_2007, "silent": lambda past, target: np.nan}
    test = rolling_origin(SQUARES, methods | METHODS, targets=[2006, 2007])
    assert test.table["rank"].dropna().index.tolist() == ["drift", "naive"]
    assert "choosy is not ranked: for 2007: Not this year." in test.summary()
    assert "gave no number" in test.failures["silent"]
    with pytest.raises(fc.FinecastError, match="No method estimated every target"):
        _ = rolling_origin(SQUARES, methods, targets=[2007]).best


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": [2000, 2050]}, "2000, 2050"),
        ({"targets": []}, "none at all"),
        ({"horizon": 0}, "horizon"),
        ({"baseline": "mean"}, "not among"),
        ({"methods": {}}, "no method"),
        ({"history": SQUARES[::-1]}, "oldest first"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(fc.FinecastError, match=message):
        rolling_origin(**{"history": SQUARES, "methods": METHODS, "targets": [2007]} | options)
