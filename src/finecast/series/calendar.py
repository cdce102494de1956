"""Runs of consecutive periods, and the pandas indexes that name them."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from finecast._options import FREQUENCIES
from finecast.core.arrays import IntArray
from finecast.errors import Advice, FinecastError, Option

Unit = Literal["month", "day", "position"]
#: How an index names a period: a Period, its first or last date, a year, or a bare position.
Style = Literal["period", "start", "end", "year", "position"]

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")  # Day 0, 1970-01-01, is a Thursday.
_NANOSECOND_DAYS = 106_000  # Dates further from day 0 overflow a timestamp in nanoseconds.


class Frequency(NamedTuple):
    """Periods of `step` months, days or positions. Months and days count from January 1970."""

    unit: Unit
    step: int

    def __str__(self) -> str:
        return _NAMES.get(self, f"{self.step}-{self.unit}")

    @property
    def days(self) -> float:
        """The usual length of a period."""
        return self.step * (365.25 / 12 if self.unit == "month" else 1)


_BY_NAME = dict(
    zip(
        FREQUENCIES,
        [Frequency("month", s) for s in (12, 6, 3, 1)] + [Frequency("day", s) for s in (7, 1)],
        strict=True,
    )
)
_NAMES = {frequency: name for name, frequency in _BY_NAME.items()}
_ALIASES = {
    "annual": ("year", "yearly", "annually", "y", "a"),
    "semiannual": ("half-year", "half-yearly", "semi-annual", "halfyear", "semester"),
    "quarterly": ("quarter", "q"),
    "monthly": ("month", "m"),
    "weekly": ("week", "w"),
    "daily": ("day", "d"),
}
_BY_NAME |= {alias: _BY_NAME[name] for name, aliases in _ALIASES.items() for alias in aliases}


@dataclass(frozen=True, eq=False)
class Timeline:
    """n consecutive periods, the first starting in month, day or position `first`.

    `freq` is the pandas frequency of a PeriodIndex; `labels` is the user's own index, if it names
    exactly these periods. `tz` and `resolution` are those of a DatetimeIndex.
    """

    frequency: Frequency
    first: int
    n: int
    style: Style
    freq: str | None = None
    tz: Any = None
    labels: pd.Index | None = None
    resolution: str = "us"

    @property
    def dated(self) -> bool:
        return self.frequency.unit != "position"

    @property
    def stop(self) -> int:
        return self.first + self.n * self.frequency.step

    def edges(self, unit: Unit) -> IntArray:
        """The n + 1 boundaries of the periods, in the timeline's own unit or in days."""
        edges = np.arange(self.first, self.stop + 1, self.frequency.step, dtype=np.int64)
        if unit == self.frequency.unit:
            return edges
        return edges.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)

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
        shift, remainder = divmod(other.first - self.first, self.frequency.step)
        return shift if other.frequency == self.frequency and remainder == 0 else None

    @cached_property
    def index(self) -> pd.Index:
        """The periods as the user names them."""
        if self.labels is not None:
            return self.labels
        unit = self.frequency.unit
        if self.style == "position":
            return pd.RangeIndex(self.first, self.stop)
        if self.style == "year":
            return pd.Index(self.edges(unit)[:-1] // 12 + 1970)
        if self.style == "period":
            freq = self.freq or _pandas_freq(self.frequency, self.first)
            _, base, offset = period_layout(pd.PeriodDtype(freq))
            ordinals = (self.edges(unit)[:-1] - offset) // base
            return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=pd.PeriodDtype(freq)))
        return self._dates()

    def _dates(self) -> pd.DatetimeIndex:
        edges = self.edges("day")
        days = edges[:-1] if self.style == "start" else edges[1:] - 1
        usual = np.abs(edges).max() < _NANOSECOND_DAYS
        moments = days.astype("datetime64[D]").astype(f"M8[{self.resolution if usual else 's'}]")
        if self.tz is not None:  # Where clocks change at midnight, take the day's first moment.
            earlier = np.ones(self.n, bool)
            return pd.DatetimeIndex(moments).tz_localize(self.tz, earlier, "shift_forward")
        return pd.DatetimeIndex(moments, freq=self._date_freq() if usual else None)

    def _date_freq(self) -> str:
        """The pandas frequency of the first or last dates of the periods."""
        unit, step = self.frequency
        dated = self.first if self.style == "start" else self.first - 1
        if unit == "day":
            return f"{step // 7}W-{_WEEKDAYS[dated % 7]}" if step % 7 == 0 else f"{step}D"
        side = "S" if self.style == "start" else "E"
        if step % 12 == 0:
            return f"{step // 12}Y{side}-{_MONTHS[dated % 12]}"
        if step % 3 == 0:
            return f"{step // 3}Q{side}-{_MONTHS[dated % 3 + (9 if side == 'E' else 0)]}"
        return f"{step}M{side}"

    def name(self, i: int) -> str:
        """Period i, for a message."""
        label = self.cut(i, i + 1).index[0]
        if isinstance(label, pd.Timestamp):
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
        unit, step = frequency
        if anchor is None:
            anchor = self._anchor(frequency)
        if unit == self.frequency.unit:
            first, stop = self.first, self.stop
        elif unit == "day":
            first, stop = self.edges("day")[[0, -1]].tolist()
        else:
            days = np.array([self.first, self.stop - 1], "datetime64[D]")
            first, stop = (days.astype("datetime64[M]").astype(np.int64) + np.arange(2)).tolist()
        first -= (first - anchor) % step
        style: Style = "period" if self.style == "year" else self.style
        if style != "period" and unit == "day":
            style = "start" if stamp == "start" else "end"
        elif style != "period" and self.frequency.unit == "day":
            style = "start"
        n = -((first - stop) // step)
        return Timeline(frequency, first, n, style, freq, self.tz, None, self.resolution)

    def _anchor(self, frequency: Frequency) -> int:
        """A month or day in which a period of `frequency` starts, by default."""
        if frequency.unit == "day":
            return 4  # A Monday.
        if self.frequency.unit == "day":
            return 0
        if frequency.step <= self.frequency.step:
            return self.first
        if self.freq and self.freq.startswith("Q-"):  # Fiscal quarters make fiscal years.
            return _MONTHS.index(self.freq[2:]) + 1
        return 0


def parse_frequency(to: object) -> tuple[Frequency, int | None, str | None]:
    """Read a name, a number of periods a year, or a pandas frequency such as 'Y-MAR'.

    Returns the frequency, and for the last kind a month or day that starts a period and its name.
    """
    number = isinstance(to, int | float | np.integer) and not isinstance(to, bool)
    if number and to in (1, 2, 3, 4, 6, 12):
        return Frequency("month", 12 // int(to)), None, None  # type: ignore[call-overload]
    if isinstance(to, str) and to.lower() in _BY_NAME:
        return _BY_NAME[to.lower()], None, None
    if isinstance(to, str) and to.upper().partition("-")[0] in ("Y", "Q", "W"):
        try:
            dtype = pd.PeriodDtype(to.upper())
        except (ValueError, TypeError):
            pass
        else:
            unit, step, offset = period_layout(dtype)
            return Frequency(unit, step), offset, to.upper()
    raise FinecastError(
        "Unknown frequency ",
        Option("to", to),
        f". For dated series choose from: {', '.join(FREQUENCIES)}; a fiscal year or week such as "
        "'Y-MAR' or 'W-FRI'; or 1, 2, 3, 4, 6 or 12 periods a year.",
    )


@lru_cache(maxsize=64)
def period_layout(dtype: pd.PeriodDtype) -> tuple[Unit, int, int]:
    """(unit, base, offset): the Period with ordinal i starts in month or day base * i + offset."""
    code = dtype.freq.rule_code.partition("-")[0]
    layouts: dict[str, tuple[Unit, int]] = {
        "Y": ("month", 12),
        "Q": ("month", 3),
        "M": ("month", 1),
        "W": ("day", 7),
        "D": ("day", 1),
    }
    if code.removesuffix("E") not in layouts:
        raise FinecastError(
            f"Periods of frequency {code!r} are not supported. Use years, half-years, quarters, "
            "months, weeks or calendar days, or pass ",
            Advice("plain arrays", "files without dates"),
            " with a ratio in ",
            Option("to"),
            ".",
        )
    unit, base = layouts[code.removesuffix("E")]
    zero = pd.Period(ordinal=0, freq=dtype.freq)
    return unit, base, zero.asfreq("M" if unit == "month" else "D", "start").ordinal


def _pandas_freq(frequency: Frequency, first: int) -> str:
    unit, step = frequency
    if unit == "day":
        return f"W-{_WEEKDAYS[(first - 1) % 7]}" if step == 7 else f"{step}D"
    if step == 12:
        return f"Y-{_MONTHS[(first - 1) % 12]}"
    if step % 3 == 0:
        return f"{step // 3}Q-{_MONTHS[9 + (first - 1) % 3]}"
    return f"{step}M"
