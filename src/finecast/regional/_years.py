"""The years of a nowcast's tables, which may be financial years."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, cast

import numpy as np
import pandas as pd

from finecast.errors import Advice, FinecastError, Option, listing
from finecast.series import labels
from finecast.series.checks import is_whole
from finecast.series.dates import side_of_month, warn_of_other_time_zone


@dataclass(frozen=True)
class Years:
    """How a table names its years: year n starts `lead` months after January of n.

    April to March has lead 3 if it is dated by its first day, and -9 if by its last day or as a
    Period. Bare numbers have none. `example` is one of the labels. `day` is that of a date within
    a month, which may start its year or end it, and so matches only itself.
    """

    lead: int | None
    example: object
    day: int = 0

    @classmethod
    def of(cls, label: object) -> "Years":
        if isinstance(label, pd.Period):
            return cls(label.month - 12, label)
        if (day := _as_date(label)) is not None:
            side = side_of_month(np.array([day.day]), years=True)
            if side == "end":
                return cls(day.month - 12, day)
            return cls(day.month - 1, day, 0 if side else day.day)
        return cls(None, label)

    @property
    def _number_is_unclear(self) -> bool:
        """Whether a bare 2020 could be either of two of these years."""
        return bool(self.lead) and not isinstance(self.example, pd.Period)

    def shift_to(self, other: "Years") -> int | None:
        """What turns the numbers of these years into `other`'s; None if they do not match."""
        if self.lead is None or other.lead is None:
            return None if self._number_is_unclear or other._number_is_unclear else 0
        shift, months = divmod(self.lead - other.lead, 12)
        return None if months or self.day != other.day else shift

    def read(self, name: str, value: object) -> int:
        """The number of the year that an option names. A date names the year that holds it."""
        year = _number(value)
        if year is None:
            raise FinecastError(Option(name), f" must name a year, such as 2009; got {value!r}.")
        if (day := _as_date(value)) is not None:
            return year + (day.month - 1 - (self.lead or 0)) // 12
        shift = Years.of(value).shift_to(self) if isinstance(value, pd.Period) else 0
        if shift is None:
            raise FinecastError(
                Option(name), f" is {Years.of(value)}, but ", Option("history"), f" has {self}."
            )
        return year + shift

    def __str__(self) -> str:
        if self.lead is None:
            return f"{self.example} (a bare number)"
        if self.day:
            return str(self.example)
        return f"{self.example} (a year from {date(2000, self.lead % 12 + 1, 1):%B})"


def years_of(table: labels.Table, name: str) -> Years:
    """How the rows of `table` name their years, which must be one way throughout."""
    if wrong := [label for label in table.index if _number(label) is None]:
        turned = table.ndim == 2 and all(_number(label) for label in table.columns)
        remedy = "Transpose it: `.T`." if turned else "Check its index and the arguments' order."
        raise FinecastError(
            Option(name), f" needs a row per year, but has {listing(wrong, 3)}. {remedy}"
        )
    labels.check_labels(_numbers(table), name, "year")
    if isinstance(table.index, pd.DatetimeIndex):
        warn_of_other_time_zone(table.index, f"`{name}`")
    first, *others = map(Years.of, table.index)
    for other in others:
        if other.shift_to(first) != 0:
            raise FinecastError(
                Option(name), f" has {first} and {other}. Date all its years alike."
            )
    return first


def by_year(table: labels.Table, name: str, history: Years) -> labels.Table:
    """`table` with its years numbered as those of `history` that span the same months."""
    own = years_of(table, name)
    shift = own.shift_to(history)
    if shift is None:
        raise FinecastError(
            "The years of ",
            Option(name),
            f", such as {own}, cannot be matched with those of ",
            Option("history"),
            f", such as {history}. Label the years alike in both, or use ",
            Advice(
                "a PeriodIndex", "::frequency=quarterly (or annual, monthly) after the file's name"
            ),
            ".",
        )
    return numbered(table, shift)


def numbered(table: labels.Table, shift: int = 0) -> labels.Table:
    """`table` oldest first, on the years written in its labels plus `shift`."""
    return table.set_axis(_numbers(table) + shift).sort_index()


def _numbers(table: labels.Table) -> pd.Index:
    return pd.Index(cast(list[int], [_number(label) for label in table.index]))


def _as_date(value: object) -> date | None:
    if isinstance(value, date | np.datetime64) and not pd.isna(value):
        return cast(date, pd.Timestamp(value).date())
    if isinstance(value, str) and "-" in value:
        with suppress(ValueError):
            return date.fromisoformat(value)
    return None


def _number(value: Any) -> int | None:
    """The year that is written in a label, or None if the label stands for no year."""
    if isinstance(value, pd.Period):
        return int(value.year) if value.freqstr[0] in "YA" else None
    if (day := _as_date(value)) is not None:
        return day.year
    if isinstance(value, str):
        return int(value) if value.strip().isdecimal() else None
    return int(value) if is_whole(value) else None
