"""Calendars of working days: which days they hold, and whether some dates form one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from finecast.core.arrays import IntArray

#: More working days than this in a row are missing data. The longest new-year closures have eight.
LONGEST_HOLIDAY = 10
#: Of the days on which work is usual, at most this share are holidays.
_MOST_HOLIDAYS = 0.2
_ORIGIN = np.datetime64("0001-01-01")  # Before all data: numpy counts backwards by another rule.
MONDAY = 4  # Day 4 is 1970-01-05.


@dataclass(frozen=True)
class WorkingDays:
    """Working days, numbered in order. `week` marks them from Monday; days count from 1970."""

    week: str = "1111100"
    holidays: tuple[int, ...] = ()

    @classmethod
    def of(cls, days: IntArray, holidays: ArrayLike = ()) -> "WorkingDays":
        """The calendar that holds just these days, in order, within their span.

        Beyond the span it has the `holidays` given, and New Year's Day unless that is ever worked.
        """
        worked = np.bincount((days - MONDAY) % 7, minlength=7) > 0
        if not worked[5:].any():
            worked[:5] = True
        span = np.arange(days[0], days[-1] + 1)
        absent = np.setdiff1d(span[worked[(span - MONDAY) % 7]], days)
        absent = np.union1d(absent, np.asarray(holidays, np.int64))
        first, last = _dates(days[[0, -1]]).astype("datetime64[Y]")
        new_years = _numbers(np.arange(first, last + np.timedelta64(2, "Y")))
        in_lieu = new_years[(new_years + 1 - MONDAY) % 7 == 0] + 1  # The Monday after a Sunday.
        for usual in (new_years, in_lieu):
            if np.isin(usual, days).any():
                break
            absent = np.union1d(absent, usual)
        return cls("".join("01"[int(day)] for day in worked), tuple(absent.tolist()))

    def number(self, days: IntArray) -> IntArray:
        """The number of each day, or of the next working day."""
        return np.busday_count(_ORIGIN, _dates(days), self.week, self._holidays).astype(np.int64)

    def days(self, numbers: IntArray) -> IntArray:
        """The working days with these numbers."""
        return _numbers(np.busday_offset(_ORIGIN, numbers, "forward", self.week, self._holidays))

    def closures(self, days: IntArray) -> IntArray:
        """How many holidays lie between each of these working days and the next."""
        return np.diff(WorkingDays(self.week).number(days)) - 1

    @cached_property
    def _holidays(self) -> np.ndarray:
        return _dates(np.array(self.holidays, dtype=np.int64))


def are_working_days(days: IntArray) -> bool:
    """Whether these days, in order, skip every weekend and few others.

    A weekend is Saturday and Sunday; or, seen for three weeks, any one or two days of the week.
    """
    counts = np.bincount((days - MONDAY) % 7, minlength=7)
    length = days[-1] - days[0] + 1
    usual = length > len(days) + 1 and not counts[5:].any()
    if not usual and not (length >= 21 and np.count_nonzero(counts) in (5, 6)):
        return False
    closures = WorkingDays.of(days).closures(days)
    few = closures.sum() <= max(_MOST_HOLIDAYS * len(days), 2)
    return bool(few and closures.max() <= LONGEST_HOLIDAY)


def _dates(days: IntArray) -> np.ndarray:
    return np.asarray(days).astype("datetime64[D]")


def _numbers(dates: np.ndarray) -> IntArray:
    return dates.astype("datetime64[D]").astype(np.int64)
