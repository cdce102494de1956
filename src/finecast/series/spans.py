"""Totals that each have their own first and last date: bills, fiscal years, surveys."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, Option, listing
from finecast.series.calendar import Timeline
from finecast.series.checks import MAX_PERIODS
from finecast.series.dates import locate
from finecast.series.frequency import DAILY
from finecast.series.table import read_table

_DAYS = Timeline(DAILY, 0, 1, "period", "D")


class DatedSpans(NamedTuple):
    """Total j covers ticks starts[j] to stops[j] - 1 of `fine`, whose periods have `step` each."""

    values: Array
    starts: IntArray
    stops: IntArray
    step: int
    fine: Timeline


def as_spans(data: Any) -> pd.DataFrame | None:
    """The columns `start`, `end` and `value` of a table that has the first two; else None."""
    if not isinstance(data, pd.DataFrame):
        return None
    names = [str(name).strip().lower() for name in data.columns]
    if not {"start", "end"} <= set(names):
        return None
    others = [i for i, name in enumerate(names) if name not in ("start", "end")]
    values = [names.index("value")] if "value" in names else others
    if len(values) != 1 or len(set(names)) < len(names):
        raise FinecastError(
            "A table of spans needs the columns start, end and value, once each; it has "
            f"{listing(data.columns)}."
        )
    places = {"start": names.index("start"), "end": names.index("end"), "value": values[0]}
    columns = {name: data[data.columns[i]].array for name, i in places.items()}
    return pd.DataFrame(columns, data.index, copy=True)


def name_of_spans(data: pd.DataFrame) -> Any:
    """The header of the figures in a table of spans, unless that is just `value`."""
    names = [str(name).strip().lower() for name in data.columns]
    others = [own for own, name in zip(data, names, strict=True) if name not in ("start", "end")]
    return None if "value" in names else others[0]


def match_spans(spans: pd.DataFrame, fine: Timeline | None, to: Any, stamp: str) -> DatedSpans:
    """Place `spans`, both ends included, on `fine` or else on periods of frequency `to`."""
    table = read_table(spans["value"].to_numpy(), "the totals")
    table.require_finite("the totals")
    ends = spans["start"], spans["end"]
    if (undated := pd.isna(ends[0].array) | pd.isna(ends[1].array)).any():
        raise FinecastError(
            f"Row {listing(spans.index[undated], 3)} of the totals lacks a start or an end. "
            "Date it, or drop it."
        )
    if fine is not None and fine.frequency.unit in ("position", "second"):
        first, last = (_located(dates, fine) for dates in ends)
        _check_order(spans, first[0], last[1])
        return DatedSpans(table.values[:, 0], first[0], last[1], 1, fine)

    first, last = (_days(dates, fine) for dates in ends)
    starts, stops = first[0], last[1]
    _check_order(spans, starts, stops)
    if fine is None:
        reach = replace(_DAYS, first=int(starts.min()), n=int(stops.max() - starts.min()))
        fine = reach.covering("quarterly" if to is None else to, stamp)
        if fine.n > MAX_PERIODS:
            raise FinecastError(f"The totals span over {MAX_PERIODS:,} periods. Check their dates.")
    unit, step = fine.frequency
    if unit == "second":
        return DatedSpans(table.values[:, 0], fine.ticks(starts), fine.ticks(stops), step, fine)
    if unit != "workday" and (np.r_[first[1] - first[0], last[1] - last[0]] == 1).all():
        starts, stops = _as_labels(starts, stops, fine)
    if unit != "month":
        return DatedSpans(table.values[:, 0], fine.ticks(starts), fine.ticks(stops), step, fine)
    if len(cut := np.flatnonzero(~(_begins(starts, fine) & _begins(stops, fine)))):
        raise FinecastError(
            f"The total for {name_spans(spans, cut[:1])} starts or ends inside one of the "
            f"{fine.frequency} periods. Estimate shorter ones, with a daily indicator or with ",
            Option("to", "daily"),
            ", and then aggregate them.",
        )
    starts, stops = (_months(days) - fine.first for days in (starts, stops))
    return DatedSpans(table.values[:, 0], starts, stops, step, fine)


def name_spans(spans: pd.DataFrame, rows: Any, limit: int = 3) -> str:
    """Some spans, for a message."""
    ends = spans.iloc[rows[:limit], :2].map(lambda date: str(date).removesuffix(" 00:00:00"))
    shown = ", ".join(a if a == b else f"{a} to {b}" for a, b in ends.to_numpy())
    return shown if len(rows) <= limit else f"{shown} and {len(rows) - limit} more"


def _check_order(spans: pd.DataFrame, starts: IntArray, stops: IntArray) -> None:
    if len(backwards := np.flatnonzero(stops <= starts)):
        raise FinecastError(
            f"The total for {name_spans(spans, backwards)} ends before it starts. Check its dates."
        )


def _located(dates: pd.Series, timeline: Timeline) -> IntArray:
    return np.array([locate(date, timeline, f"the {dates.name}") for date in dates], np.int64).T


def _days(dates: pd.Series, fine: Timeline | None) -> IntArray:
    """(2, m) The first day that each date names, and one past its last."""
    if dates.dtype.kind == "M":
        local = dates.array.tz_localize(None) if dates.array.tz else dates.array
        days = np.asarray(local).astype("datetime64[D]").view(np.int64)
        return np.array([days, days + 1])
    if isinstance(dates.dtype, pd.PeriodDtype):
        periods = pd.PeriodIndex(dates)
        return np.array([periods.asfreq("D", "start").asi8, periods.asfreq("D", "end").asi8 + 1])
    if fine is not None and (fine.freq or "").startswith("Q-"):  # Its quarters may be fiscal ones.
        quarter = re.compile(r"\d{4}Q[1-4]")
        named = [isinstance(date, str) and quarter.fullmatch(date) for date in dates]
        labels = [pd.Period(d, fine.freq) if q else d for d, q in zip(dates, named, strict=True)]
        dates = pd.Series(labels, dtype=object, name=dates.name)
    return _located(dates, _DAYS)


def _as_labels(starts: IntArray, stops: IntArray, fine: Timeline) -> tuple[IntArray, IntArray]:
    """Dates that are all the first days of periods, or all the last, stand for whole periods."""
    if _begins(np.r_[starts, stops - 1], fine).all():
        return starts, _periods_on(stops - 1, fine, 1)
    if _begins(np.r_[starts + 1, stops], fine).all():
        return _periods_on(starts + 1, fine, -1), stops
    return starts, stops


def _months(days: IntArray) -> IntArray:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _periods_on(days: IntArray, fine: Timeline, count: int) -> IntArray:
    """The days on which periods begin, `count` periods after those that begin on `days`."""
    unit, step = fine.frequency
    if unit == "day":
        return days + count * step
    months = (_months(days) + count * step).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64)


def _begins(days: IntArray, fine: Timeline) -> np.ndarray:
    """Whether a period of `fine`'s calendar begins on each day."""
    unit, step = fine.frequency
    if unit == "day":
        return (days - fine.first) % step == 0
    return (_periods_on(days, fine, 0) == days) & ((_months(days) - fine.first) % step == 0)
