"""Reading a pandas index as a run of periods."""

import datetime as dt
import re
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from finecast.core.arrays import IntArray
from finecast.errors import Advice, FinecastError, listing
from finecast.series.calendar import Timeline
from finecast.series.checks import MAX_PERIODS, is_whole
from finecast.series.dates import BILLS, read_dates
from finecast.series.frequency import ANNUAL, DAY, UNDATED, Frequency, period_freq, period_layout

ANY_DATES = Advice(
    "a PeriodIndex, a DatetimeIndex or whole years", "dates (or ::start=2020Q1 after the name)"
)
_USUAL_MONTHS = 12 * 200  # "Years" further than this from 1970 may be row numbers.
_CLOCKS_CHANGE = Advice(
    " If clocks change then, give the times their zone: series.tz_localize(zone, 'infer').",
    " If clocks change then, add the zone to the file's name, as in ::timezone=Europe/Zurich.",
)


def read_index(index: pd.Index, what: str, stamp: str = "end") -> tuple[Timeline, IntArray | None]:
    """The timeline that `index` spans, and the place of each row on it (None if in order).

    `what` names the series in messages. The timeline has more periods than the index has rows if
    some are absent.
    """
    if len(index) == 0:
        raise FinecastError(f"There are no values in {what}. Check how it was read or filtered.")
    index = _typed(index, what)
    if index.hasnans:
        raise FinecastError(f"A row of {what} has no date. Date it, or drop it.")
    timeline, starts = _periods(index, what, stamp)
    frequency = timeline.frequency
    if (starts[1:] - starts[:-1] == frequency.step).all():
        return timeline, None

    far = timeline.style == "year" and np.abs(starts).max() > _USUAL_MONTHS
    if (far or not timeline.dated) and (starts[1:] < starts[:-1]).any():
        raise FinecastError(
            f"The index of {what} holds row numbers that are out of order ({listing(index, 4)}), "
            "so the order in time is not clear. If the rows run oldest first, use "
            ".reset_index(drop=True); if the numbers give the order, .sort_index()."
        )
    first = int(starts.min())
    rows, overlap = np.divmod(starts - first, frequency.step)
    named = timeline.labels is not None
    timeline = replace(timeline, first=first, n=int(rows.max()) + 1, labels=None)
    if overlap.any():
        raise FinecastError(f"The {frequency} periods of {what} overlap. Check their dates.")
    if timeline.n > MAX_PERIODS:
        raise FinecastError(f"The dates of {what} span over {MAX_PERIODS:,} periods. Check them.")
    repeated = np.flatnonzero(np.bincount(rows) > 1)
    if len(repeated):
        raise FinecastError(
            f"There is more than one row for {timeline.names(repeated)} in {what}. Keep one each.",
            clock_advice(timeline),
        )
    if timeline.n == len(index) and named:
        timeline = replace(timeline, labels=index[np.argsort(rows)])
    return timeline, rows


def clock_advice(timeline: Timeline) -> str:
    """Local times without a zone skip an hour in spring, and repeat one in autumn."""
    return _CLOCKS_CHANGE if timeline.frequency.unit == "second" and timeline.tz is None else ""


def _periods(index: pd.Index, what: str, stamp: str) -> tuple[Timeline, IntArray]:
    """The timeline if no row is absent or out of order, and where each row's period starts."""
    n, own = len(index), index.view()  # The user may yet rename their own index.
    if isinstance(index, pd.PeriodIndex):
        frequency, base, offset, freq = _period_kind(index.dtype)
        starts = index.asi8 * base + offset
        if frequency.unit == "second" and (DAY % frequency.step or frequency.step == DAY):
            raise FinecastError(
                f"The {frequency} periods of {what} do not divide a day. Use days, or parts of one."
            )
        return Timeline(frequency, int(starts[0]), n, "period", freq, labels=own), starts
    if isinstance(index, pd.DatetimeIndex):
        frequency, starts, style, stray = read_dates(index, what, stamp)
        first = int(starts[0])
        if style == "period":
            freq = period_freq(frequency, first)
            return Timeline(frequency, first, n, style, freq, stray=stray), starts
        return Timeline(
            frequency, first, n, style, None, index.tz, own, index.unit, stray=stray
        ), starts
    numbers = np.asarray(index, dtype=np.int64)
    if 1000 <= numbers.min() <= 9999:
        starts = (numbers - 1970) * 12
        return Timeline(ANNUAL, int(starts[0]), n, "year", labels=own), starts
    return Timeline(UNDATED, int(numbers[0]), n, "position", labels=own, numbered=True), numbers


@lru_cache(maxsize=64)
def _period_kind(dtype: pd.PeriodDtype) -> tuple[Frequency, int, int, str]:
    """The frequency, the base and offset of `period_layout`, and pandas' name for the frequency."""
    unit, base, offset = period_layout(dtype)
    name = pd.Period(ordinal=0, freq=dtype.freq).freqstr
    return Frequency(unit, base * dtype.freq.n), base, offset, name


def _typed(index: pd.Index, what: str) -> pd.Index:
    """The index as periods, dates or integers."""
    if isinstance(index, pd.PeriodIndex) and index.dtype.name == "period[B]":
        return index.asfreq("D")
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.dtype.kind in "iu":
        return index
    if not isinstance(index, pd.MultiIndex):
        labels = index.tolist()
        try:
            if all(isinstance(label, pd.Period) for label in labels):
                return pd.PeriodIndex(labels, name=index.name)
            if all(isinstance(label, dt.date) for label in labels):
                return _dates(labels, index.name)
            if all(map(is_whole, labels)):
                return index.astype(np.int64)
            if all(re.fullmatch(r"\d{4}", str(label)) for label in labels):
                return pd.Index([int(label) for label in labels], name=index.name)
            for pattern, freq in ((r"\d{4}-?Q[1-4]", "Q"), (r"\d{4}-\d\d", "M")):
                if all(re.fullmatch(pattern, str(label)) for label in labels):
                    return pd.PeriodIndex(labels, freq=freq, name=index.name)
            if all(re.fullmatch(r"\d{4}-\d\d-\d\d", str(label)) for label in labels):
                return _dates([str(label) for label in labels], index.name)
        except (ValueError, OverflowError):
            pass
    if isinstance(index, pd.IntervalIndex):
        raise FinecastError(f"The index of {what} holds spans, and no calendar's periods. ", BILLS)
    raise FinecastError(
        f"The index of {what} (it starts with {str(index[0])!r}) cannot be read as dates. Use ",
        ANY_DATES,
        ", or read the file with finecast.files.",
    )


def _dates(labels: list, name: object) -> pd.DatetimeIndex:
    """In microseconds: pandas 2 would choose nanoseconds, which do not reach before 1677."""
    zone = getattr(labels[0], "tzinfo", None)
    dtype = pd.DatetimeTZDtype("us", zone) if zone else "datetime64[us]"
    return pd.DatetimeIndex(labels, dtype=dtype, name=name)
