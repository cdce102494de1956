"""Values for scattered periods, tables of spans, and the calendar periods of a series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from finecast.errors import FinecastError, FinecastWarning
from finecast.series.by_period import values_by_period
from finecast.series.index import read_index
from finecast.series.spans import as_spans, match_spans
from finecast.series.sums import calendar_weights

PERIODS = pd.period_range("2020Q1", periods=6, freq="Q")
QUARTERS = read_index(PERIODS, "x")[0]
KNOWN = pd.Series([1.0, 2.0], PERIODS[[1, 5]])


@pytest.mark.parametrize(
    "given",
    [
        KNOWN,
        KNOWN[::-1],
        KNOWN.to_frame(),
        KNOWN.to_timestamp(),  # A year apart, yet quarters.
        KNOWN.reindex(PERIODS).to_numpy(),
        {"2020Q2": 1, "2021Q2": 2},
    ],
)
def test_scattered_values_find_their_periods(given):
    assert_array_equal(values_by_period(given, QUARTERS, "it"), KNOWN.reindex(PERIODS))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({2020: 1}, "not one of the quarterly periods"),
        ({pd.Period("2020-02"): 1}, "not one of the quarterly periods"),
        ({"2020-01-01": 1, "2020-02-01": 2}, "more than one value for 2020Q1"),
        ({"2030Q1": 1}, "No date of it"),
        ({"2020Q1": np.inf}, "infinite value in it at 2020Q1"),
        ([1, 2], "6 periods but 2 values"),
    ],
)
def test_values_that_name_no_single_period_are_refused(given, message):
    with pytest.raises(FinecastError, match=message):
        values_by_period(given, QUARTERS, "it")


def test_values_beyond_the_timeline_get_a_warning():
    with pytest.warns(FinecastWarning, match="not used: 2019Q4"):
        values_by_period({"2019Q4": 1, "2020Q1": 2}, QUARTERS, "it")


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2020Q2", "2021Q1"),
        ("2020-04", "2021-03"),
        ("2020-04-01", "2021-03-31"),
        (pd.Timestamp("2020-04-01"), pd.Timestamp("2021-01-01")),
        (pd.Timestamp("2020-06-30"), pd.Timestamp("2021-03-31")),
        (pd.Period("2021", "Y-MAR"), pd.Period("2021", "Y-MAR")),
    ],
)
def test_every_spelling_of_a_span_gives_the_same_months(start, end):
    spans = as_spans(pd.DataFrame({"Start": [start], "end": [end], "kwh": [1]}))
    placed = match_spans(spans, QUARTERS, None, "end")
    assert (placed.starts.tolist(), placed.stops.tolist(), placed.step) == ([3], [15], 3)


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("2020-01-15", "2020-06-30", "inside one of the quarterly periods.*to='daily'"),
        ("2020-02", "2020-06", "inside one of the quarterly periods"),
        ("2020Q3", "2020Q1", "2020Q3 to 2020Q1 ends before it starts"),
        ("2020Q3", None, "lacks a start or an end"),
    ],
)
def test_spans_that_do_not_fit_are_refused(start, end, message):
    spans = pd.DataFrame({"start": [start], "end": [end], "value": [1]})
    with pytest.raises(FinecastError, match=message):
        match_spans(spans, QUARTERS, None, "end")


def test_a_partial_year_is_cut_or_left_out():
    with pytest.warns(FinecastWarning, match="only a part of 2021"):
        weights, years = calendar_weights(QUARTERS, "annual", "average")
    assert (weights @ np.arange(6.0)).tolist() == [1.5, 4.5]
    assert years.astype(str).tolist() == ["2020", "2021"]
    assert len(calendar_weights(QUARTERS, "annual", "sum", partial=False)[1]) == 1
    assert len(calendar_weights(QUARTERS, "annual", "first", partial=False)[1]) == 2
