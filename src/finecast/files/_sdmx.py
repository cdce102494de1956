"""What the periods of an SDMX-CSV file mean.

SDMX counts periods within a reporting year, whose first or last day is given in a column of its
own, and its T is four months.
"""

import re
from calendar import monthrange
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from finecast.errors import listing, warn
from finecast.files import _words as words
from finecast.files._axis import Axis
from finecast.files._body import Body
from finecast.files._labels import parse_label
from finecast.files._numbers import is_gap
from finecast.files._sheet import Cell, ReadError, Sheet, as_text, quoted

_TIME = "time period"
_STARTS = ("reporting year start day", "repyearstart")
_ENDS = ("reporting year end day", "repyearend")
_TRIMESTER = re.compile(r"\d{4}-T([1-4])")
_COUNTED_IN_YEAR = re.compile(r"\d{4}(-?A1|-?[STQ]\d|-?[MW]\d\d)?")  # 2020-07 is always July.
_MONTHS = {"year": 12, "half": 6, "quarter": 3, "month": 1}
_PLAIN_YEAR = 2001


class _Calendar(NamedTuple):
    """The day on which the year 2020 starts, as `years` from 2020; and the months in a period."""

    years: int
    month: int
    day: int
    months: int


def with_plain_periods(sheet: Sheet) -> Sheet:
    """The sheet without the descriptions of its periods, as in '2020-Q1: First quarter'."""
    columns = list(sheet.columns)
    for position, cells in enumerate(columns):
        if words.role(cells[0]) == _TIME and any(": " in as_text(cell) for cell in cells[:2]):
            codes = {cell: as_text(cell).partition(": ")[0] for cell in set(cells)}
            columns[position] = tuple(codes[cell] for cell in cells)
    return replace(sheet, columns=columns)


def dated(axis: Axis, body: Body, rows: Iterable[int], index: pd.Index) -> pd.Index:
    """The true periods of `rows`, which were read as the calendar's periods in `index`."""
    if len(axis.columns) != 1 or not body.headers or axis.sheet.across:
        return index
    sheet = axis.sheet
    roles = {words.role(cells[body.headers[0]]): c for c, cells in enumerate(sheet.columns)}
    bounds = [(role, roles[role]) for role in (*_STARTS, *_ENDS) if role in roles]
    labels = sheet.columns[axis.columns[0]]
    thirds = {"obs value", _TIME} <= roles.keys() and _has_trimesters(labels)
    if not bounds and not thirds:
        return index
    cases = {(labels[row], *(sheet.columns[c][row] for _, c in bounds)): row for row in rows}
    calendars: dict[_Calendar | None, int] = {}
    unclear: list[str] = []
    for row in cases.values():
        calendars.setdefault(_calendar(axis, row, bounds, thirds, unclear), row)
    for place in unclear[:1]:
        warn(f"{place} names no day of the year, so the years were read as calendar years.")
    if len(calendars) > 1:
        places = listing((sheet.position(row) for row in sorted(calendars.values())), 3)
        raise ReadError(
            f"{sheet.source} counts its periods in more than one way ({places}), so its figures "
            "have no dates in common. Choose series whose years start on the same day.",
            _one_calendar(sheet, body, bounds, cases.values()),
        )
    (calendar,) = calendars
    if calendar is None:
        return index
    starts = _first_days(index, calendar)
    if calendar.years or (calendar.months < 12 and (calendar.month, calendar.day) != (1, 1)):
        warn(
            f"{sheet.source}: the periods were counted within the file's reporting years, so the "
            f"first starts on {starts[0]:%Y-%m-%d}. If that is wrong, label each with its first "
            "day."
        )
    on_the_calendar = calendar.day == 1 and (calendar.month - 1) % calendar.months == 0
    if on_the_calendar and calendar.months in (1, 3):
        return starts.to_period("M" if calendar.months == 1 else "Q")
    return starts


def _has_trimesters(labels: Iterable[Cell]) -> bool:
    """A file with a T4 uses T for quarters, as French and Spanish do."""
    found = {match[1] for cell in set(labels) if (match := _TRIMESTER.fullmatch(as_text(cell)))}
    return bool(found) and "4" not in found


def _calendar(
    axis: Axis, row: int, bounds: list[tuple[str, int]], thirds: bool, unclear: list[str]
) -> _Calendar | None:
    """How the period of a row is counted; None if as the calendar does."""
    text = axis.text(row)
    label = parse_label(text)
    if label is None or not _COUNTED_IN_YEAR.fullmatch(text):
        return None
    months = 4 if thirds and _TRIMESTER.fullmatch(text) else _MONTHS.get(label.kind, 0)
    for role, column in bounds:
        if is_gap(cell := axis.sheet.columns[column][row]):
            continue
        if (start := _first_day(cell, is_end=role in _ENDS)) is None:
            unclear.append(f"{axis.sheet.place(row, column)}: {quoted(cell)}")
        elif (start.month, start.day) != (1, 1):
            if not months:
                raise ReadError(
                    f"{axis.at(row)} is counted within a year that starts on {start:%d %B}. Label "
                    "each period with a date."
                )
            # A year that is given by its end is named after that: 2020 ends in June 2020.
            return _Calendar(-(role in _ENDS), start.month, start.day, months)
    return _Calendar(0, 1, 1, months) if months == 4 else None


def _first_day(cell: Cell, is_end: bool) -> date | None:
    """The start of a year from its first or last day, written --07-01, 2020-07-01 or 1-7."""
    text = as_text(cell).partition(":")[0].strip()
    if isinstance(cell, datetime):
        readings = [(cell.month, cell.day)]
    elif match := re.fullmatch(r"(?:-|\d{4})-(\d\d)-(\d\d)", text):
        readings = [(int(match[1]), int(match[2]))]
    elif match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)", text):
        readings = [(int(match[2]), int(match[1])), (int(match[1]), int(match[2]))]
    else:
        return None
    starts = set[date]()
    for month, day in readings:
        with suppress(ValueError):
            day = 28 if (month, day) == (2, 29) else day
            starts.add(date(_PLAIN_YEAR, month, day) + timedelta(days=is_end))
    likely = {start for start in starts if start.day == 1} or starts
    return likely.pop() if len(likely) == 1 else None


def _first_days(index: pd.Index, calendar: _Calendar) -> pd.DatetimeIndex:
    days = []
    for period in index:
        as_read = 3 if calendar.months == 4 else calendar.months  # T2 was read as a quarter.
        earlier = (period.month - 1) // as_read * calendar.months
        year, month = divmod(12 * (period.year + calendar.years) + calendar.month - 1 + earlier, 12)
        days.append(datetime(year, month + 1, min(calendar.day, monthrange(year, month + 1)[1])))
    return pd.DatetimeIndex(np.array(days, dtype="datetime64[us]"), name=index.name)


def _one_calendar(
    sheet: Sheet, body: Body, bounds: list[tuple[str, int]], rows: Iterable[int]
) -> list[tuple[str, object]]:
    for _, column in bounds:
        cells = sheet.columns[column]
        if len(days := sorted({as_text(cells[row]) for row in rows})) > 1:
            return [("where", {as_text(cells[body.headers[0]]): day}) for day in days[:4]]
    return []
