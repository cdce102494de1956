"""Runs of consecutive periods, and the pandas indexes that name them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast.core.arrays import IntArray
from finecast.series.frequency import (
    ANNUAL,
    DAY,
    MONTHS,
    UNDATED,
    Frequency,
    Unit,
    date_freq,
    parse_frequency,
    period_freq,
    period_layout,
)
from finecast.series.working_days import MONDAY, WorkingDays

#: How an index names a period: a Period, its first or last date, a year, or a bare position.
Style = Literal["period", "start", "end", "year", "position"]

_NANOSECOND_DAYS = 106_000  # Dates further from day 0 overflow a timestamp in nanoseconds.


@dataclass(frozen=True, eq=False)
class Timeline:
    """n consecutive periods, the first starting at `first` in the unit of `frequency`.

    Attributes:
        freq: The pandas frequency of a PeriodIndex.
        tz: The zone of a DatetimeIndex. With one, seconds are UTC's, so a day on which clocks
            change has 23 or 25 hours. Without one every day has 24.
        labels: The user's own index, if it names exactly these periods.
        resolution: That of a DatetimeIndex.
        workdays: For working days, the calendar that numbers them.
        numbered: Whether positions are the user's row numbers, and not just an array's.
        stray: One of the user's dates that lies well inside the month which it was taken for.
    """

    frequency: Frequency
    first: int
    n: int
    style: Style
    freq: str | None = None
    tz: Any = None
    labels: pd.Index | None = None
    resolution: str = "us"
    workdays: WorkingDays | None = None
    numbered: bool = False
    stray: str | None = None

    @classmethod
    def of_positions(cls, n: int) -> "Timeline":
        """The rows of a plain array."""
        return cls(UNDATED, 0, n, "position")

    @property
    def dated(self) -> bool:
        return self.frequency.unit != "position"

    @property
    def stop(self) -> int:
        return self.first + self.n * self.frequency.step

    def edges(self, unit: Unit) -> IntArray:
        """The n + 1 boundaries of the periods, in the timeline's own unit or as their days."""
        edges = np.arange(self.first, self.stop + 1, self.frequency.step, dtype=np.int64)
        return edges if unit == self.frequency.unit else self._days(edges)

    def _days(self, edges: IntArray) -> IntArray:
        """The day on which each of these months, working days or seconds begins."""
        if self.workdays:
            return self.workdays.days(edges)
        if self.frequency.unit == "second":
            return self._moments(edges).tz_localize(None).asi8 // DAY
        if self.frequency.unit == "month":
            return edges.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        return edges

    def ticks(self, days: IntArray, tz: Any = None) -> IntArray:
        """When some days begin, in this timeline's days, working days or seconds from its start.

        The days are those of the zone `tz`, by default the timeline's own.
        """
        if self.workdays:
            return self.workdays.number(days) - self.first
        if self.frequency.unit == "second":
            return _midnights(days, self.tz and (tz or self.tz)) - self.first
        return days - self.first

    def cut(self, begin: int, end: int) -> "Timeline":
        """Periods `begin` to `end` - 1, which may lie outside this timeline."""
        if (begin, end) == (0, self.n):
            return self
        inside = self.labels is not None and begin >= 0 and end <= self.n
        return replace(
            self,
            first=self.first + int(begin) * self.frequency.step,
            n=int(end - begin),
            labels=self.labels[begin:end] if inside else None,  # type: ignore[index]
        )

    def shift_to(self, other: "Timeline") -> int | None:
        """Where `other` starts on this timeline, or None if their periods are not alike."""
        if other.frequency != self.frequency:
            return None
        if self.workdays != other.workdays:
            return self._shift_by_days(other)
        if self.frequency.unit == "second" and (self.tz is None) != (other.tz is None):
            return None
        shift, remainder = divmod(other.first - self.first, self.frequency.step)
        return None if remainder else shift

    def _shift_by_days(self, other: "Timeline") -> int | None:
        """Two runs of working days are alike if they have the same holidays where both run."""
        own, theirs = self.edges("day")[:-1], other.edges("day")[:-1]
        if theirs[0] < own[0]:
            back = other._shift_by_days(self)
            return None if back is None else -back
        shift = int(self.ticks(theirs[:1])[0])
        common = own[shift : shift + other.n]
        return shift if (common == theirs[: len(common)]).all() else None

    def continuing(self, earlier: "Timeline") -> "Timeline":
        """These periods, with the holidays or the zone of an `earlier` run of their kind."""
        if self.workdays != earlier.workdays:
            whole = spanning([self, earlier])
            begin = whole.shift_to(self) or 0
            return replace(whole.cut(begin, begin + self.n), labels=self.labels)
        if self.frequency.unit == "second" and str(self.tz) != str(earlier.tz):
            return replace(self, tz=earlier.tz, labels=None)
        return self

    def on_working_days(self, days: IntArray, holidays: ArrayLike = ()) -> "Timeline":
        """Just these days, in order, as working days that are named as this timeline's days are."""
        workdays = WorkingDays.of(days, holidays)
        first = int(workdays.number(days[:1])[0])
        frequency = Frequency("workday", 1)
        return replace(
            self, frequency=frequency, first=first, n=len(days), labels=None, workdays=workdays
        )

    @cached_property
    def index(self) -> pd.Index:
        """The periods as the user names them."""
        if self.labels is not None:
            return self.labels
        if self.style == "position":
            return pd.RangeIndex(self.first, self.stop)
        starts = self.edges("day" if self.workdays else self.frequency.unit)[:-1]
        if self.style == "year":
            return pd.Index(starts // 12 + 1970)
        if self.style == "period":
            dtype = pd.PeriodDtype(self.freq or period_freq(self.frequency, self.first))
            _, base, offset = period_layout(dtype)
            return pd.PeriodIndex(pd.arrays.PeriodArray((starts - offset) // base, dtype=dtype))
        if self.frequency.unit == "second":
            return self._moments(starts).as_unit(self.resolution)
        return self._dates()

    def _moments(self, seconds: IntArray) -> pd.DatetimeIndex:
        moments = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
        return moments if self.tz is None else moments.tz_localize("UTC").tz_convert(self.tz)

    def _dates(self) -> pd.DatetimeIndex:
        edges, starts = self.edges("day"), self.style == "start"
        days = edges[:-1] if starts or self.workdays else edges[1:] - 1
        usual = np.abs(edges).max() < _NANOSECOND_DAYS
        if self.tz is not None:
            dates = self._moments(_midnights(days, self.tz))
            return dates.as_unit(self.resolution) if usual else dates
        moments = days.astype("datetime64[D]").astype(f"M8[{self.resolution if usual else 's'}]")
        freq = date_freq(self.frequency, self.first, starts=starts) if usual else None
        return pd.DatetimeIndex(moments, freq=freq)

    def name(self, i: int) -> str:
        """Period i, for a message."""
        label = self.cut(i, i + 1).index[0]
        if isinstance(label, pd.Timestamp) and self.frequency.unit != "second":
            return f"{label.year}-{label.month:02}-{label.day:02}"
        return f"position {label}" if self.style == "position" else str(label)

    def names(self, rows: Any, limit: int = 6) -> str:
        """Some periods, for a message."""
        shown = ", ".join(self.name(i) for i in rows[:limit])
        return shown if len(rows) <= limit else f"{shown} and {len(rows) - limit} more"

    @property
    def span(self) -> str:
        return f"{self.name(0)} to {self.name(self.n - 1)}"

    def covering(self, to: object, stamp: str) -> "Timeline":
        """The periods of frequency `to` that touch this timeline, named in its style."""
        frequency, anchor, freq = parse_frequency(to)
        return self.covered_by(frequency, stamp, anchor, freq)

    def covered_by(
        self, frequency: Frequency, stamp: str, anchor: int | None = None, freq: str | None = None
    ) -> "Timeline":
        """As `covering`. A period starts at `anchor`, and `freq` is their name in pandas."""
        unit, step = frequency
        first, stop = self._reach(unit)
        first -= (first - (self._anchor(frequency) if anchor is None else anchor)) % step
        style: Style = "period" if self.style == "year" else self.style
        if style != "period" and unit == "day":
            style = "start" if stamp == "start" else "end"
        elif style != "period" and not unit == self.frequency.unit == "month":
            style = "start"
        n = -((first - stop) // step)
        workdays = WorkingDays() if unit == "workday" else None
        return Timeline(frequency, first, n, style, freq, self.tz, None, self.resolution, workdays)

    def _reach(self, unit: Unit) -> list[int]:
        """The first of the months, days or seconds that this timeline touches, and their end."""
        if unit == self.frequency.unit != "workday":
            return [self.first, self.stop]
        if self.frequency.unit == "month":
            days = self._days(np.array([self.first, self.stop]))
        else:
            days = self._days(np.array([self.first, self.stop - 1])) + np.arange(2)
        if unit == "month":
            months = (days - np.arange(2)).astype("datetime64[D]").astype("datetime64[M]")
            return (months.astype(np.int64) + np.arange(2)).tolist()
        if unit == "second":
            return _midnights(days, self.tz).tolist()
        return (WorkingDays().number(days) if unit == "workday" else days).tolist()

    def _anchor(self, frequency: Frequency) -> int:
        """A month, day or second at which a period of `frequency` starts, by default."""
        own = self.frequency
        if frequency.unit == "day":
            return MONDAY if frequency.step == 7 else self._reach("day")[0]
        if frequency.unit == own.unit and frequency.step <= own.step:
            return self.first
        if frequency.unit == "second":
            return int(_midnights(np.array(self._reach("day")), self.tz)[0])
        if frequency.unit != "month":
            return 0
        fiscal = self.freq and self.freq.startswith("Q-")  # Fiscal quarters make fiscal years.
        new_year = MONTHS.index(str(self.freq)[2:]) + 1 if fiscal else 0
        if frequency.step <= 12:
            return new_year
        first = self._reach("month")[0]  # Several years start with the first that is whole.
        return first if own == ANNUAL else first + (new_year - first) % 12


def spanning(lines: Sequence[Timeline]) -> Timeline:
    """The shortest run that holds these, which are of one kind, named as the first is.

    Of working days it holds each day that any of them has.
    """
    head = lines[0]
    if any(line.workdays != head.workdays for line in lines):
        return head.on_working_days(reduce(np.union1d, [line.edges("day")[:-1] for line in lines]))
    begin = min(line.first for line in lines) - head.first
    end = max(line.stop for line in lines) - head.first
    return head.cut(begin // head.frequency.step, end // head.frequency.step)


def _midnights(days: IntArray, tz: Any) -> IntArray:
    """The second at which each day begins. Where clocks change at midnight, its first moment."""
    if tz is None:
        return days * DAY
    naive = pd.DatetimeIndex((days * DAY).astype("datetime64[s]"))
    return naive.tz_localize(tz, np.ones(len(days), bool), "shift_forward").asi8
