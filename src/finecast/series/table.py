"""Users' series, in any container, as float arrays on a timeline."""

import datetime as dt
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast.core.arrays import Array, IntArray
from finecast.errors import Advice, FinecastError, Function, Message, listing, warn
from finecast.series.calendar import Timeline, spanning
from finecast.series.containers import as_pandas
from finecast.series.dates import BILLS, USE_PERIODS
from finecast.series.frequency import ANNUAL, DAILY, Frequency, period_freq
from finecast.series.index import clock_advice, read_index
from finecast.series.working_days import LONGEST_HOLIDAY, are_working_days

SeriesLike = pd.Series | pd.DataFrame | ArrayLike
_OPENING_HOLIDAYS = 3  # After more blank days than this, a series simply starts later.


@dataclass(frozen=True, eq=False)
class Table:
    """`values` (n, k), a private copy in time order; `absent` lists periods that had no row."""

    values: Array
    names: tuple[Hashable, ...]
    timeline: Timeline
    absent: IntArray | None = None

    def cut(self, begin: int, end: int) -> "Table":
        if (begin, end) == (0, len(self.values)):
            return self
        return Table(self.values[begin:end], self.names, self.timeline.cut(begin, end))

    def column(self, i: int) -> "Table":
        return Table(self.values[:, i : i + 1], self.names[i : i + 1], self.timeline, self.absent)

    @property
    def present(self) -> IntArray:
        """The periods that had a row."""
        rows = np.arange(self.timeline.n)
        return rows if self.absent is None else np.delete(rows, self.absent)

    @property
    def is_sparse(self) -> bool:
        """Whether most periods had no row, so that the dates may mean longer ones."""
        return self.absent is not None and len(self.absent) >= self.timeline.n / 2

    @property
    def spacing(self) -> int | None:
        """How many periods apart the rows are, if they are evenly spaced with others absent."""
        if self.absent is None:
            return None
        steps = np.unique(np.diff(self.present))
        return int(steps[0]) if len(steps) == 1 else None

    @property
    def has_gaps(self) -> bool:
        """Whether some column has a missing value between two known ones."""
        known = ~np.isnan(self.values)
        if known.all():
            return False
        runs = known[0] + (known[1:] & ~known[:-1]).sum(axis=0)
        return bool((runs > 1).any())

    def on(self, timeline: Timeline) -> "Table":
        """On another run of the same kind of periods, with NaN where there is no value."""
        if timeline is self.timeline:
            return self
        own = self.timeline
        if own.workdays != timeline.workdays:
            days, wanted = own.edges("day")[:-1], timeline.edges("day")[:-1]
            _, rows, places = np.intersect1d(days, wanted, return_indices=True)
        else:
            shift = (own.first - timeline.first) // own.frequency.step
            rows = np.arange(max(-shift, 0), min(own.n, timeline.n - shift))
            places = rows + shift
        values = np.full((timeline.n, len(self.names)), np.nan)
        values[places] = self.values[rows]
        return Table(values, self.names, timeline)

    def years_apart(self) -> str | None:
        """If the rows are evenly spaced years, how to say which of two things they mean."""
        if self.timeline.frequency != ANNUAL or (step := self.spacing) is None:
            return None
        first, side = self.timeline.first, "from its date on"
        if self.timeline.style == "end":
            first, side = first - 12 * (step - 1), "up to its date"
        code = period_freq(Frequency("month", 12 * step), first).removesuffix("-DEC")
        periods = f"pd.period_range('{np.datetime64(first, 'M')}', periods=len(y), freq='{code}')"
        return Message(
            f"If each figure is for the {step} years {side}, use ",
            Advice(f"y.set_axis({periods})", f"::frequency={code} after the file's name"),
            ". If each is for one year, as a census is, rows without a value for the years between "
            "say so.",
        )

    def require_every_row(self, what: str) -> None:
        """Refuse dates that are absent from the index."""
        if self.absent is not None and not self.timeline.dated:
            raise FinecastError(
                f"The index of {what} holds neither years nor consecutive numbers: it skips "
                f"{self.timeline.first + self.absent[0]}. Give it dates, or pass ",
                Advice("plain arrays", "files without dates"),
                ".",
            )
        if self.absent is not None:
            raise FinecastError(
                f"There is no row for {self.timeline.names(self.absent)} in {what}, which is read "
                f"as {self.timeline.frequency}. ",
                self.years_apart() or _remedy_for(self),
                clock_advice(self.timeline),
            )

    def require_finite(self, what: str) -> None:
        """Refuse infinities; missing values pass."""
        infinite = np.isinf(self.values)
        if infinite.any():
            column = int(infinite.any(axis=0).argmax())
            where = f"{self.names[column]!r} in {what}" if len(self.names) > 1 else what
            raise FinecastError(
                f"There is an infinite value in {where} at "
                f"{self.timeline.names(np.flatnonzero(infinite[:, column]))}. Correct it."
            )

    def trimmed(self, what: str) -> "Table":
        """Without the leading and trailing periods in which any column is missing."""
        missing = np.isnan(self.values)
        if not missing.any():
            return self
        known = np.flatnonzero(~missing.any(axis=1))
        if not len(known):
            empty = [repr(n) for n, gaps in zip(self.names, missing.T, strict=True) if gaps.all()]
            if len(self.names) > 1 and not empty:
                raise FinecastError(f"There is no period with a value for all {what}. Drop some.")
            where = f"{listing(empty)} in {what}" if len(self.names) > 1 else what
            raise FinecastError(f"Every value of {where} is missing. Check how it was read.")
        return self.cut(int(known[0]), int(known[-1]) + 1)


def _remedy_for(table: Table) -> str:
    """Where many rows are absent, the dates likely mean something else than was read."""
    if table.is_sparse:
        return Message(
            "Most periods are absent: if the rows stand for longer ones, space their dates "
            "evenly, or use ",
            USE_PERIODS,
            ".",
        )
    if table.timeline.frequency == DAILY:
        return (
            "Every day needs a row: add those absent. Working days may skip holidays, at most "
            f"{LONGEST_HOLIDAY} in a row, if they skip every weekend too."
        )
    return "Every period needs a row: add those absent, blank (NaN) if the value is not known."


def read_series(
    data: Any,
    what: str,
    *,
    name: str = "x",
    stamp: str = "end",
    gaps: bool = False,
    blank_holidays: bool = True,
) -> Table:
    """Read series in any container, or a mapping of names to single series, and check them.

    Args:
        data: A Table passes unchanged.
        what: The words that name the series in messages.
        name: The name of a series that has none.
        stamp: Which part of its period a date is.
        gaps: Whether a dated period may have no row. If not, only days off work may.
        blank_holidays: Whether a working day without any value is a holiday.
    """
    if isinstance(data, Table):
        return data
    if not isinstance(data, pd.Series):  # `read_table` sees to that.
        data = as_pandas(data)
    if isinstance(data, Mapping) and data:
        tables = []
        for key, series in data.items():
            which = f"{key!r} in {what}"
            table = read_series(
                series, which, stamp=stamp, gaps=gaps, blank_holidays=blank_holidays
            )
            if len(table.names) > 1:
                raise FinecastError(f"{which} has several columns. Give each its own name.")
            tables.append(replace(table, names=(key,)))
        if len({table.timeline.n for table in tables if not table.timeline.dated}) > 1:
            raise FinecastError(
                f"Without dates, the series in {what} must have one length. Date or cut them."
            )
        return join(tables)
    table = read_table(data, what, name, stamp)
    table.require_finite(what)
    if gaps and table.timeline.dated:
        return table
    return without_gaps(table, what, blank_holidays=blank_holidays)


def without_gaps(table: Table, what: str, *, blank_holidays: bool = True) -> Table:
    """`table`, if it has a row for every period, or for every working day."""
    line = table.timeline
    skips_days = table.absent is not None and line.frequency == DAILY
    if not skips_days or not are_working_days(line.first + table.present):
        table.require_every_row(what)
        return table
    holidays = _blank_holidays(table, what) if blank_holidays else np.empty(0, np.int64)
    rows = np.setdiff1d(table.present, holidays)
    days = line.first + rows
    working = line.on_working_days(days, line.first + holidays)
    assert working.workdays
    if len(closed := np.flatnonzero(working.workdays.closures(days) >= 5)):
        warn(
            f"A week or more is absent from {what} after {working.names(closed, 3)}, and is read "
            "as holidays. If figures are missing, supply them."
        )
    return Table(table.values[rows], table.names, working)


def _blank_holidays(table: Table, what: str) -> IntArray:
    """The rows of working days without any value, if they are few enough to be holidays.

    Those at the end are not: their figures may be yet to come.
    """
    rows, line = table.present, table.timeline
    blank = np.asarray(np.isnan(table.values[rows]).all(axis=1))
    if blank.all():
        return rows[:0]
    first, last = np.flatnonzero(~blank)[[0, -1]]
    blank[last:] = False
    if first > _OPENING_HOLIDAYS:
        blank[:first] = False
    if not blank.any() or not are_working_days(line.first + rows[~blank]):
        return rows[:0]
    warn(
        f"Working days without a value in {what} are read as holidays: "
        f"{line.names(rows[blank], 3)}. Drop their rows to confirm that, or supply the figures."
    )
    return rows[blank]


def read_table(data: Any, what: str, default_name: str = "x", stamp: str = "end") -> Table:
    """Read one table or array, with no check of its rows or values beyond their being numbers."""
    names: tuple[Hashable, ...]
    data = as_pandas(data)
    if isinstance(data, pd.Series | pd.DataFrame):
        timeline, rows = read_index(data.index, what, stamp)
        if isinstance(data, pd.Series):
            names = (default_name if data.name is None else data.name,)
        else:
            names = tuple(data.columns)
            if data.columns.has_duplicates:
                repeated = data.columns[data.columns.duplicated()].unique()
                raise FinecastError(f"Columns of {what} share a name: {listing(repeated)}. Rename.")
        values = _numbers(data, what)
    else:
        values, rows = _numbers(_array(data, what), what), None
        n, k = values.shape
        timeline = Timeline.of_positions(n)
        names = (default_name,) if k == 1 else tuple(f"{default_name}{i + 1}" for i in range(k))
    if not values.size:
        raise FinecastError(f"There are no values in {what}. Check how it was read or filtered.")
    if rows is None:
        return Table(values, names, timeline)
    placed = np.full((timeline.n, values.shape[1]), np.nan)
    placed[rows] = values
    absent = np.setdiff1d(np.arange(timeline.n), rows) if timeline.n > len(rows) else None
    return Table(placed, names, timeline, absent)


def _array(data: Any, what: str) -> np.ndarray:
    if isinstance(data, list | tuple) and any(isinstance(item, pd.Series) for item in data):
        raise FinecastError(f"Join the Series in {what} by date first: pd.concat(..., axis=1).")
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        array = np.asarray(None if isinstance(data, str | Mapping) else data)
    except ValueError:
        array = np.asarray(None)
    if array.ndim not in (1, 2):
        raise FinecastError(
            f"Expected a Series, a DataFrame, or an array with a row per period for {what}; "
            f"got {type(data).__name__} {str(data)[:40]!r}."
        )
    return array


def _numbers(data: pd.Series | pd.DataFrame | np.ndarray, what: str) -> Array:
    array = data if isinstance(data, np.ndarray) else data.to_numpy()
    array = array if array.ndim == 2 else array[:, None]
    if array.dtype.kind in "fiub":
        return np.array(array, dtype=float, order="C")
    values = np.full(array.shape, np.nan)
    for (row, column), item in np.ndenumerate(array):
        if item is None or item is pd.NA:
            continue
        try:
            if isinstance(item, str | bytes | complex | np.datetime64 | np.timedelta64):
                raise TypeError
            values[row, column] = float(item)
        except (TypeError, ValueError):
            place = f"position {row}" if isinstance(data, np.ndarray) else data.index[row]
            if isinstance(data, pd.DataFrame):
                what = f"column {data.columns[column]!r} of {what}"
            if isinstance(data, pd.DataFrame) and isinstance(item, dt.date | pd.Period):
                spans = "end" in [str(name).lower() for name in data.columns]
                raise FinecastError(
                    f"There are dates in {what}. ",
                    BILLS
                    if spans
                    else f"Make them the index: .set_index({data.columns[column]!r}).",
                ) from None
            raise FinecastError(
                f"There is {str(item)!r}, which is not stored as a number, in {what} at {place}. "
                "Convert the values to numbers, or read the file with finecast.files."
            ) from None
    return values


def on_one_timeline(tables: Sequence[Table], titles: Sequence[str]) -> list[Table]:
    """Each table over the union of their spans. `titles` name them in messages."""
    if len(tables) < 2:
        return list(tables)
    head = tables[0].timeline
    for table, title in zip(tables, titles, strict=True):
        line = table.timeline
        if not (head.workdays and line.workdays) and head.shift_to(line) is None:
            raise FinecastError(
                f"Series must share their periods, but {titles[0]} is {_kind(head)} and {title} "
                f"is {_kind(line)}. Check that each is given in its place, or bring them to one "
                "frequency with ",
                Function("ta"),
                ".",
            )
    timeline = spanning([table.timeline for table in tables])
    return [table.on(timeline) for table in tables]


def _kind(line: Timeline) -> str:
    return f"{line.frequency if line.dated else 'undated'} from {line.name(0)}"


def join(tables: Sequence[Table]) -> Table:
    """Put tables side by side by date, over the union of their spans."""
    if len(tables) == 1:
        return tables[0]
    placed = on_one_timeline(tables, [repr(table.names[0]) for table in tables])
    names = tuple(name for table in tables for name in table.names)
    return Table(np.hstack([table.values for table in placed]), names, placed[0].timeline)
