"""The reader of totals that each have a first and a last date, such as bills."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import pandas as pd

from finecast.errors import listing
from finecast.files._body import check_widths
from finecast.files._columns import Column, matching, unknown_name
from finecast.files._labels import parse_label
from finecast.files._load import Source, open_sheet
from finecast.files._numbers import NumberReader
from finecast.files._periods import PeriodReader
from finecast.files._settings import Names, Settings, filters, names
from finecast.files._sheet import ReadError, Sheet, quoted
from finecast.files._words import fold

_HEADERS = (("start", "end"), ("start date", "end date"), ("from", "to"), ("from", "until"))
_LINES_SEARCHED = 30
_SETTINGS = ("sheet", "lines", "separator", "encoding", "decimal", "dash", "date_order", "century")


def read_spans(
    file: Source, *, columns: Names = (), where: Mapping[str, Names] | None = None, **options: Any
) -> pd.DataFrame | None:
    """`start`, `end` and one column of figures; None if no header names the first two.

    The `options` are those of `read_series`.
    """
    own = {name: options[name] for name in _SETTINGS if name in options}
    settings = Settings(**own, missing=names(options.get("missing")))
    with ExitStack() as stack:
        try:
            sheet = stack.enter_context(open_sheet(file, settings, lambda s: bool(_header(s))))
        except ReadError:  # The reader of series will say why.
            return None
        if not (found := _header(sheet)) or "time" in options:
            return None
        header, first, last = found
        all_rows = rows = [r for r in range(header + 1, sheet.height) if any(sheet.row(r)[1:])]
        if not rows:
            raise ReadError(f"{sheet.source} has a header but no rows.")
        for name, patterns in filters(where).items():
            cells = _called(sheet, _table(sheet, header, rows), name).cells
            rows = matching(sheet.source, name, dict(zip(rows, cells, strict=True)), patterns)
        others = [c for c in _table(sheet, header, rows) if c.position not in (first, last)]
        figures = _figures(sheet, others, names(columns))
        check_widths(sheet, rows, header, [figures.position])
        reader = NumberReader(sheet, rows, [figures.position], settings, all_rows)
        values = reader.read(figures.position, rows)
        reader.report()
        dates = _dates(sheet, [(row, column) for column in (first, last) for row in rows], settings)
        table = {"start": dates[: len(rows)], "end": dates[len(rows) :]}
        return pd.DataFrame(table | {figures.name or "value": values})


def _header(sheet: Sheet) -> tuple[int, int, int] | None:
    """The row of the header, and the columns of the starts and the ends."""
    for row in range(min(sheet.height, _LINES_SEARCHED)):
        titles = [fold(cell).replace("_", " ") for cell in sheet.row(row)]
        for first, last in _HEADERS:
            if first in titles and last in titles:
                return row, titles.index(first), titles.index(last)
    return None


def _table(sheet: Sheet, header: int, rows: list[int]) -> list[Column]:
    return [Column.of(sheet, position, [header], rows) for position in range(len(sheet.columns))]


def _called(sheet: Sheet, table: list[Column], name: str) -> Column:
    for column in table:
        if column.is_called(name):
            return column
    raise unknown_name(sheet.source, "column", name, [column.name for column in table])


def _figures(sheet: Sheet, table: list[Column], chosen: list[str]) -> Column:
    if chosen:
        table = [_called(sheet, table, name) for name in chosen]
    else:
        table = [column for column in table if column.has_amounts and not column.is_empty]
        table = [column for column in table if column.is_called("value")] or table
    if len(table) != 1:
        found = listing(column.name for column in table) or "none"
        raise ReadError(
            f"{sheet.source} needs one column of figures beside the dates; it has {found}.",
            [("column", column.name) for column in table[:3]],
        )
    return table[0]


def _dates(sheet: Sheet, places: list[tuple[int, int]], settings: Settings) -> pd.Index:
    """Both columns are read together, so that one can show the order of days and months."""

    def at(i: int) -> str:
        row, column = places[i]
        return f"{sheet.place(row, column)}: {quoted(sheet.columns[column][row])}"

    labels = []
    for i, (row, column) in enumerate(places):
        if not (label := parse_label(sheet.columns[column][row])):
            raise ReadError(f"{at(i)} is not a date. Each total needs a start and an end.")
        labels.append(label)
    kinds = ["date" if label.kind == "triple" else label.kind for label in labels]
    if others := [i for i, kind in enumerate(kinds) if kind != kinds[0] or kind == "half"]:
        raise ReadError(
            f"{at(others[0])}: write every date as a day, or all as months or quarters."
        )
    return PeriodReader(settings, at).read(labels)[1]
