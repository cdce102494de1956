"""Users' series, in any container, as float arrays on a timeline."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast.core.arrays import Array, IntArray
from finecast.errors import Advice, FinecastError, Function, Message, listing
from finecast.series.calendar import Frequency, Timeline
from finecast.series.dates import read_index

SeriesLike = pd.Series | pd.DataFrame | ArrayLike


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
                _remedy_for(self.absent, self.timeline),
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


def _remedy_for(absent: IntArray, timeline: Timeline) -> str:
    """Where many rows are absent, the dates likely mean something else than was read."""
    if len(absent) >= timeline.n / 2:
        return Message(
            "Most periods are absent: if the rows stand for longer ones, space their dates "
            "evenly, or use ",
            Advice(
                "a PeriodIndex", "::frequency=quarterly (or annual, monthly) after the file's name"
            ),
            ".",
        )
    weekend = (timeline.first + absent - 2) % 7 < 2  # Day 2, 1970-01-03, is a Saturday.
    if timeline.frequency == Frequency("day", 1) and len(absent) > 3 and weekend.mean() > 0.8:
        return (
            "Working days alone are not a calendar: add the other days, with 0 for a flow or the "
            "day before's value for a price or a stock."
        )
    return "Every period needs a row: add those absent."


def read_table(data: Any, what: str, default_name: str = "x", stamp: str = "end") -> Table:
    """Read a Series, DataFrame, array or list. `what` names it in messages."""
    names: tuple[Hashable, ...]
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
        timeline = Timeline(Frequency("position", 1), 0, n, "position")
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
            raise FinecastError(
                f"There is {str(item)!r}, which is not stored as a number, in {what} at {place}. "
                "Convert the values to numbers, or read the file with finecast.files."
            ) from None
    return values


def join(tables: Sequence[Table]) -> Table:
    """Put tables side by side by date, over the union of their spans."""
    head = tables[0]
    if len(tables) == 1:
        return head
    shifts = []
    for table in tables:
        shift = head.timeline.shift_to(table.timeline)
        if shift is None:
            kinds = [
                f"{t.names[0]!r} is {t.timeline.frequency if t.timeline.dated else 'undated'} "
                f"from {t.timeline.name(0)}"
                for t in (head, table)
            ]
            raise FinecastError(
                f"The indicators must share their periods, but {kinds[0]} and {kinds[1]}. Bring "
                "them to one frequency with ",
                Function("ta"),
                ".",
            )
        shifts.append(shift)
    begin = min(shifts)
    end = max(shift + table.timeline.n for shift, table in zip(shifts, tables, strict=True))
    names = tuple(name for table in tables for name in table.names)
    values, column = np.full((end - begin, len(names)), np.nan), 0
    for shift, table in zip(shifts, tables, strict=True):
        n, k = table.values.shape
        values[shift - begin : shift - begin + n, column : column + k] = table.values
        column += k
    return Table(values, names, head.timeline.cut(begin, end))
