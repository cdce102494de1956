"""When each period of a fit starts and ends, read from its pandas indexes alone.

This is a second reading, apart from `td`'s own, so that R can show a fault in the first.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

DAY = 86_400
WEEK = 7 * DAY
SHORTEST_MONTH = 25 * DAY  # Dates that lie this far apart stand for months, or for longer periods.


@dataclass(frozen=True, eq=False)
class Periods:
    """Periods from `starts` up to `ends`: seconds since 1970 if `dated`, and else positions.

    Attributes:
        months: The months in a period, or 0 if periods are not made of months.
        in_utc: Whether the seconds are those of UTC, as for hours in a time zone, and not those of
            the local clock.
    """

    starts: np.ndarray
    ends: np.ndarray
    dated: bool = True
    months: int = 0
    in_utc: bool = False

    @property
    def has_gaps(self) -> bool:
        return bool((self.starts[1:] != self.ends[:-1]).any())

    @property
    def whole_days(self) -> bool:
        return self.dated and not (self.starts % DAY).any() and not (self.ends % DAY).any()

    @property
    def first_month(self) -> int:
        """Counted from January of the year 0."""
        return int(self.starts[0].astype("M8[s]").astype("M8[M]").astype(int)) + 1970 * 12

    @property
    def fits_a_ts(self) -> bool:
        """Whether these are the calendar's own years, half-years, quarters or months."""
        return self.months in (1, 3, 6, 12) and self.first_month % self.months == 0

    def take(self, rows: np.ndarray) -> "Periods":
        return replace(self, starts=self.starts[rows], ends=self.ends[rows])

    def localised(self, zone: Any) -> "Periods":
        """The same periods of the local clock, in UTC."""
        starts, ends = (
            pd.DatetimeIndex(edges.astype("M8[s]")).tz_localize(
                zone, ambiguous=np.ones(len(edges), bool), nonexistent="shift_forward"
            )
            for edges in (self.starts, self.ends)
        )
        return Periods(_seconds(starts), _seconds(ends), in_utc=True)


def read_periods(index: pd.Index, stamp: str) -> Periods | None:
    """The periods of an index in time order, or None if it holds no dates."""
    if pd.api.types.is_integer_dtype(index) and 1000 <= index.min() <= index.max() <= 9999:
        return _of_months((index.to_numpy() - 1970) * 12, 12)
    if isinstance(index, pd.PeriodIndex):
        return _of_periods(index)
    if not isinstance(index, pd.DatetimeIndex):
        return None
    local = index.tz_localize(None).to_numpy().astype("M8[s]")
    step = int(np.diff(_seconds(index)).min()) if len(index) > 1 else 365 * DAY
    if step >= SHORTEST_MONTH:
        return _of_monthly_dates(local)
    if step < 23 * 3600:  # A day is as short as that when the clocks go forward.
        return Periods(_seconds(index), _seconds(index) + step, in_utc=index.tz is not None)
    days = local.astype("M8[D]").astype("M8[s]").astype(int)
    length = round(step / DAY) * DAY
    starts = days if stamp == "start" else days + DAY - length
    return Periods(starts, starts + length)


def positions(rows: np.ndarray, length: int) -> Periods:
    """Undated periods, each of `length` fine ones."""
    return Periods(rows * length, (rows + 1) * length, dated=False)


def straddling(coarse: Periods, fine: Periods) -> int:
    """How many fine periods have the start or the end of a total inside them."""
    edges = np.union1d(coarse.starts, coarse.ends)
    inside = np.searchsorted(edges, fine.ends) - np.searchsorted(edges, fine.starts, "right")
    return int((inside > 0).sum())


def _seconds(index: pd.DatetimeIndex) -> np.ndarray:
    return index.as_unit("s").to_numpy(dtype="M8[s]").astype(int)


def _of_periods(index: pd.PeriodIndex) -> Periods:
    starts, ends = (index.asfreq("s", "start").asi8, (index + 1).asfreq("s", "start").asi8)
    length = int(ends[0] - starts[0])
    months = round(length / DAY / 30.44) if length >= SHORTEST_MONTH else 0
    return Periods(starts, ends, months=months)


def _of_monthly_dates(dates: np.ndarray) -> Periods:
    """Dates late in their months end their periods; others start them."""
    months = dates.astype("M8[M]")
    day = (dates.astype("M8[D]") - months.astype("M8[D]")).astype(int) + 1
    count = months.astype(int)
    length = int(np.gcd.reduce(np.diff(count))) if len(count) > 1 else 12
    return _of_months(count + 1 - length if day.min() > 20 else count, length)


def _of_months(first: np.ndarray, length: int) -> Periods:
    """Periods of `length` months from each of `first`, which counts from January 1970."""
    starts, ends = (m.astype("M8[M]").astype("M8[s]").astype(int) for m in (first, first + length))
    return Periods(starts, ends, months=length)
