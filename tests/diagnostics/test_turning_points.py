"""Bry-Boschan dating: a case for each rule, the rules as properties, and the US recessions."""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from finecast.diagnostics import bry_boschan


def turns(values, **rules):
    found = bry_boschan(values, **rules)
    return list(found.peaks), list(found.troughs)


def zigzag(*corners):
    """Straight lines through (position, value) corners."""
    at, values = np.transpose(corners)
    return np.interp(np.arange(at[-1] + 1), at, values)


def test_a_wave_turns_at_its_extremes():
    table = bry_boschan(np.sin(np.arange(30) * np.pi / 6)).table
    assert list(table.index) == [3, 9, 15, 21, 27]
    assert list(table["kind"]) == ["peak", "trough", "peak", "trough", "peak"]
    assert list(table["duration"][1:]) == [6] * 4
    assert list(table["change"][1:]) == pytest.approx([-2, 2, -2, 2])


@pytest.mark.parametrize("values", [np.arange(20.0), np.ones(20), [1.0], [0, 1, 2, 3, 4, 5, 4]])
def test_trends_constants_and_the_margins_have_no_turn(values):
    assert turns(values) == ([], [])
    assert "no turning point" in bry_boschan(values).summary()


def test_a_plateau_turns_at_its_end():
    assert turns(zigzag((0, 0), (4, 5), (7, 5), (11, 0))) == ([7], [])


def test_of_two_peaks_in_too_short_a_cycle_the_higher_stays():
    values = zigzag((0, 0), (5, 9), (7, 6), (9, 10), (15, 1), (20, 8))
    assert turns(values) == ([9], [15])
    assert turns(values, min_cycle=4) == ([5, 9], [7, 15])


def test_a_fall_of_one_quarter_is_no_recession():
    values = zigzag((0, 0), (6, 10), (7, 2), (14, 12), (20, 3))
    assert turns(values) == ([14], [])
    assert turns(values, min_phase=1) == ([6, 14], [7])


def test_a_first_peak_below_the_start_is_dropped():
    assert turns([9, 1, 2, 3, 4, 3, 2, 1, 0, 1, 2, 3]) == ([], [8])


@pytest.mark.parametrize(("freq", "phase", "cycle", "margin"), [("Q", 2, 5, 2), ("M", 5, 15, 6)])
def test_the_rules_hold_on_random_walks(freq, phase, cycle, margin):
    index = pd.period_range("1990-01", periods=200, freq=freq)
    for seed in range(20):
        y = pd.Series(np.random.default_rng(seed).normal(size=200).cumsum(), index)
        found = bry_boschan(y)
        at, peak = index.get_indexer(found.table.index), (found.table["kind"] == "peak").to_numpy()
        assert (peak[1:] != peak[:-1]).all()
        assert ((found.table["change"][1:] > 0) == peak[1:]).all()
        assert np.diff(at).min() >= phase
        assert (at[2:] - at[:-2]).min() >= cycle
        assert margin <= at[0] <= at[-1] < 200 - margin
        assert turns(-y) == (list(found.troughs), list(found.peaks))
        assert turns(np.exp(y / 10)) == turns(y)


def test_every_two_successive_falls_of_us_gdp_lie_in_a_dated_recession():
    gdp = fc.datasets.macrodata()["realgdp"][:"2007Q4"]
    table, falls = bry_boschan(gdp).table, gdp.diff() < 0
    after_a_peak = (table["kind"] == "peak").reindex(gdp.index).ffill().shift()
    second_falls = falls & falls.shift(fill_value=False)
    assert second_falls.sum() >= 5
    assert after_a_peak[second_falls].all()


def test_the_plot_marks_the_turns_and_shades_the_falls():
    y = pd.Series(
        np.sin(np.arange(30) * np.pi / 6), pd.period_range("2000Q1", periods=30, freq="Q")
    )
    (ax,) = bry_boschan(y).plot().axes
    assert [len(line.get_xdata()) for line in ax.lines] == [30, 3, 2]
    assert len(ax.patches) == 2


@pytest.mark.parametrize(
    ("series", "rules", "message"),
    [
        ([1, 2, np.nan, 3], {}, "no value at position 2"),
        (np.ones((9, 2)), {}, "one series at a time"),
        (pd.Series(1.0, range(2000, 2020)), {}, "defaults only for quarterly and monthly"),
        (np.ones(9), {"window": 0}, "`window` must be a whole number"),
    ],
)
def test_bad_input_is_named(series, rules, message):
    with pytest.raises(fc.FinecastError, match=message):
        bry_boschan(series, **rules)
