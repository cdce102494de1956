"""R's .rds and .RData files. `rdata` parses them; this module says what their objects mean.

The library's own conversion is not used: it fails on a `ts` of several series, turns dates into
bare numbers, and drops columns that share a name.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from finecast.errors import warn
from finecast.files._frames import frame_sheet
from finecast.files._sheet import ReadError, Sheet, Workbook, check_cells, parsing

_VECTORS = ("LGL", "INT", "REAL", "STR")
_YEARS = range(1600, 2300)
#: The parser is slow on each text, NULL and lone number, so their marks are counted first.
MAX_ITEMS = 1_000_000
_ITEMS = (b"\0\4\0\x09", b"\0\0\x80\x09", b"\0\0\0\x09\xff", b"\0\0\0\xfe", b"\0\0\0\x0e\0\0\0\1")

_Columns = tuple[list[tuple[str, pd.Index]], list[Any]]


class _Object:
    """An object of R, with its attributes by name."""

    def __init__(self, node: Any, encoding: str) -> None:
        self._node, self._encoding = node.referenced_object or node, encoding
        self.type = self._node.info.type.name
        self.attributes = dict(_pairs(self._node.attributes, encoding))

    def values(self) -> Any:
        """The elements: an array of numbers, or a list of texts or of objects."""
        from rdata.conversion import convert_char

        elements = self._node.value
        if self.type == "STR":
            return [convert_char(e, default_encoding=self._encoding) for e in elements]
        if self.type == "VEC":
            return [_Object(element, self._encoding) for element in elements]
        return np.ma.filled(elements.astype(float), np.nan) if self.type in _VECTORS else []

    def get(self, name: str) -> list[Any]:
        """The elements of an attribute; none if it is absent."""
        return list(self.attributes[name].values()) if name in self.attributes else []

    @property
    def is_table(self) -> bool:
        """Whether it is a data frame, or a vector or a matrix, be it with dates or without."""
        simple = self.type in _VECTORS and len(self.get("dim")) <= 2
        return simple or "data.frame" in self.get("class")


def _pairs(node: Any, encoding: str) -> Iterator[tuple[str, _Object]]:
    """The names and objects in a pairlist, which holds attributes or a whole workspace."""
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(encoding, "replace"), _Object(node.value[0], encoding)
        node = node.value[1]


def open_r(source: str, data: bytes) -> Workbook:
    """The objects of a workspace, or of a list that was saved alone, serve as sheets."""

    def load(name: str) -> Sheet:
        place = f"{source}, object {name!r}" if len(tables) > 1 else source
        with parsing(source, "a file of R"):
            return frame_sheet(place, _frame(place, name, tables[name]))

    with parsing(source, "a file of R"):
        tables = {name: found for name, found in _objects(source, data) if found.is_table}
    if not tables:
        raise ReadError(f"{source} holds no ts, data frame, matrix or vector. Save one of those.")
    return Workbook(list(tables), [n for n in tables if not n.startswith(".")], load, "object")


def _objects(source: str, data: bytes) -> Iterator[tuple[str, _Object]]:
    from rdata import parser

    if sum(map(data.count, _ITEMS)) > MAX_ITEMS:
        raise ReadError(
            f"{source} holds over {MAX_ITEMS:,} texts, the limit. Save a part of it, or turn its "
            "labels into factors."
        )
    lengths: list[int] = []

    def sequence(expand: Callable[[Any], Any], state: Any) -> Any:
        """R stores 1:n in a few bytes, whatever n is."""
        lengths.append(int(state.value[0]))
        check_cells(source, sum(lengths))
        return expand(state)

    expanders = {
        name: partial(sequence, expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    is_workspace = data.startswith(b"RD")
    parsed = parser.parse_data(
        data[5:] if is_workspace else data, altrep_constructor_dict=expanders, extension=".rds"
    )
    encoding = parsed.extra.encoding or "utf-8"
    saved = _Object(parsed.object, encoding)
    for name, found in _pairs(parsed.object, encoding) if is_workspace else [("", saved)]:
        if found.type == "VEC" and not found.get("class"):
            names = found.get("names")
            distinct = all(names) and len(set(names)) == len(names) > 0
            for k, member in enumerate(found.values()):
                own = names[k] if distinct else str(k + 1)
                yield f"{name}.{own}" if name else own, member
        else:
            yield name or "value", found


def _frame(place: str, name: str, table: _Object) -> pd.DataFrame:
    if table.type == "VEC":
        columns, labels = _data_frame(place, table)
    else:
        columns, labels = _matrix(name, table)
    frame = pd.DataFrame(dict(enumerate(cells for _, cells in columns)))
    frame.columns = pd.Index([header for header, _ in columns])
    if "tsp" in table.attributes:
        start, _, frequency = table.get("tsp")
        return frame.set_axis(_ts_periods(place, start, frequency, len(frame)))
    if "index" in table.attributes and "zoo" in table.get("class"):
        times = _column(table.attributes["index"], seconds="xts" in table.get("class"))
        return frame.set_axis(times.rename("time"))
    return frame.set_axis(labels) if len(labels) else frame


def _matrix(name: str, table: _Object) -> _Columns:
    """The columns of a matrix, or a vector as one, and the names of the rows."""
    cells = _column(table)
    height, width = map(int, [*(table.get("dim") or [len(cells)]), 1][:2])
    sides = [side.values() for side in table.get("dimnames")]
    labels = sides[0] if sides else table.get("names")
    headers = sides[1] if len(sides) == 2 else []
    headers = headers or ([name] if width == 1 else [f"Series {k + 1}" for k in range(width)])
    return [(header, cells[k * height :][:height]) for k, header in enumerate(headers)], labels


def _data_frame(place: str, table: _Object) -> _Columns:
    """The columns, and the names of the rows unless they are only numbers."""
    columns = []
    for header, column in zip(table.get("names"), table.values(), strict=True):
        if column.type in _VECTORS and column.get("dim")[1:] in ([], [1]):
            columns.append((header, _column(column)))
        else:
            warn(f"{place}: the column {header!r} is a list or a matrix, and was left out.")
    rows = table.get("row.names")
    numbered = not rows or pd.isna(rows[0])
    return columns, [] if numbered else rows


def _column(vector: _Object, seconds: bool = False) -> pd.Index:
    """The elements of a vector, as its class means them."""
    values, classes = vector.values(), set(vector.get("class"))
    if "factor" in classes:
        levels = [None, *vector.get("levels")]
        return pd.Index([levels[code] for code in np.nan_to_num(values).astype(int)], dtype=object)
    if seconds or "POSIXct" in classes:
        zone = (vector.get("tzone") or [""])[0] or "UTC"
        return _times(values).tz_localize("UTC").tz_convert(zone)
    if classes & {"Date", "yearquarter", "yearmonth", "yearweek"}:  # tsibble counts days too.
        return _times(np.floor(values) * 86_400)
    if classes & {"yearqtr", "yearmon"}:
        months = np.round((values - 1970) * 12).astype("datetime64[M]")
        return pd.DatetimeIndex(months).to_period("Q" if "yearqtr" in classes else "M")
    if "integer64" in classes:  # Its bits are stored as those of a double.
        whole = values.view(np.int64)
        return pd.Index(np.where(whole == np.iinfo(np.int64).min, np.nan, whole))
    if vector.type == "LGL":
        return pd.Index([None if np.isnan(value) else bool(value) for value in values])
    return pd.Index(values)


def _times(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(seconds).astype("datetime64[s]"))


def _ts_periods(place: str, start: float, frequency: float, count: int) -> pd.Index:
    """The periods of a `ts`; their first days if they are not the calendar's own."""
    if int(start) not in _YEARS:
        return pd.RangeIndex(count)
    first, step = round(12 * (start - 1970)), round(12 / frequency)
    if abs(first - 12 * (start - 1970)) > 1e-3 or abs(step * frequency - 12) > 1e-6:
        raise ReadError(
            f"{place} is a ts with {frequency:g} periods a year from {start:g}, which does not "
            "say on which days they fall. Save it as a data frame with a column of dates."
        )
    days = pd.DatetimeIndex((first + step * np.arange(count)).astype("datetime64[M]"), name="time")
    for code, months in (("Y", 12), ("Q", 3), ("M", 1)):
        if first % months == 0 and (step == months or (months == 12 and step % 12 == 0)):
            return days.to_period(code)
    return days
