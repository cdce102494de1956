"""The reader of tables whose rows are units, such as provinces."""

import re
from collections import Counter
from collections.abc import Mapping

import pandas as pd

from finecast.errors import listing, warn
from finecast.files import _words as words
from finecast.files._body import check_widths
from finecast.files._columns import Column, matching, unknown_name
from finecast.files._labels import parse_label
from finecast.files._load import Source, open_sheet
from finecast.files._numbers import NumberReader, is_gap, is_number
from finecast.files._settings import Names, Settings, filters, matches, names
from finecast.files._sheet import ReadError, Sheet, as_text

_NOTE = re.compile(
    r"[#*†¹²³]|\(?\w\)\s|(sources?|notes?|quelle|fuente|fonte)\b|.*:\s", re.IGNORECASE
)


def read_table(
    file: Source,
    *,
    key: str | None = None,
    columns: Names | None = None,
    text: Names | None = None,
    where: Mapping[str, Names] | None = None,
    sheet: str | int | None = None,
    lines: tuple[int, int | None] | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    missing: Names | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    r"""Read a table with a row per unit from a file of any format that `read_series` reads.

    Labels stay text as written, so 01 and NA are codes like any other. The options that are not
    listed here are those of `read_series`.

    Args:
        file: A path, or a file opened in binary mode.
        key: The column that names the units. By default, the one headed like a code or an id, or
            else the first that holds labels.
        columns: The other columns to read; by default all.
        text: Columns to keep as text although they hold digits.

    Returns:
        A row per unit, in the file's order, with columns of floats and of text.

    Raises:
        ReadError: If the file cannot be read, or can be read in more than one way.

    Examples:
        >>> import io
        >>> import finecast as fc
        >>> file = io.BytesIO(b"code,region,jobs\n01,North,120\n02,South,80\n")
        >>> fc.files.read_table(file)["jobs"].to_dict()
        {'01': 120.0, '02': 80.0}
    """
    settings = Settings(
        sheet=sheet, lines=lines, separator=separator, encoding=encoding, decimal=decimal,
        dash=dash, missing=names(missing),
    )  # fmt: skip
    conditions = filters(where)
    with open_sheet(file, settings, _has_table) as cells:
        header, all_rows = _body(cells)
        rows = all_rows
        for name, patterns in conditions.items():
            rows = _matching(cells, header, rows, name, patterns)
        table = _columns(cells, header, rows)
        labels = _called(cells, table, key) if key is not None else _key(table)
        rows = _unit_rows(cells, header, rows, labels)
        table = [c for c in _columns(cells, header, rows) if c.position != labels.position]
        as_labels = [_called(cells, table, name).position for name in names(text)]
        as_labels += [c.position for c in table if any(map(c.is_called, conditions))]
        numeric = [
            column.position
            for column in table
            if (column.has_amounts or _is_unit(column, labels)) and column.position not in as_labels
        ]
        check_widths(cells, rows, header[0] if header else None, numeric)
        chosen = _chosen(cells, table, names(columns)) or _all(cells, table)
        reader = NumberReader(cells, rows, numeric, settings, all_rows)
        data = {
            name: reader.read(column.position, rows)
            if column.position in numeric
            else [as_text(cell) or None for cell in column.cells]
            for name, column in chosen.items()
        }
        reader.report()
        units = [as_text(cells.columns[labels.position][row]) for row in rows]
        return pd.DataFrame(data, index=pd.Index(units, name=labels.name or "unit"))


def _filled(sheet: Sheet, row: int) -> set[int]:
    return {column for column, cells in enumerate(sheet.columns) if cells[row] != ""}


def _has_table(sheet: Sheet) -> bool:
    return sum(len(_filled(sheet, row)) > 1 for row in range(min(sheet.height, 100))) > 1


def _body(sheet: Sheet) -> tuple[list[int], list[int]]:
    """The header row, if any, and the rows of units."""
    wide = [row for row in range(sheet.height) if len(_filled(sheet, row)) > 1]
    if not wide:
        raise ReadError(f"{sheet.source} has one column. It needs the units, and more beside them.")
    counts = Counter(column for row in wide[:200] for column in _filled(sheet, row))
    usual = {column for column, count in counts.items() if count > min(len(wide), 200) / 2}
    corner = min(usual, default=0)
    # Over row names and one column of figures, the header has a single cell.
    lone = [wide[0] - 1] if wide[0] and _filled(sheet, wide[0] - 1) == usual - {corner} else []
    full = [row for row in lone + wide[:200] if usual - {corner} <= _filled(sheet, row)]
    header = _header(sheet, wide, full, corner)
    rows = list(range(header[0] + 1 if header else wide[0], sheet.height))
    while (
        rows
        and sheet.columns[corner][rows[0]] == ""
        and not any(map(is_number, sheet.row(rows[0])))
    ):
        rows.pop(0)  # Units of measure.
    rows = _without_footnotes(sheet, rows, corner)
    if not rows:
        raise ReadError(f"{sheet.source} has a header but no rows.")
    return header, rows


def _without_footnotes(sheet: Sheet, rows: list[int], corner: int) -> list[int]:
    """A closing row without figures stays a unit if its label could be one: none may get lost."""
    figures = (i for i, row in reversed(list(enumerate(rows))) if _has_figures(sheet, row, corner))
    last = next(figures, 0)
    longest = max((len(as_text(sheet.columns[corner][r])) for r in rows[: last + 1]), default=0)
    for i, row in enumerate(rows[last + 1 :], last + 1):
        first, *others = (as_text(cell) for cell in sheet.row(row) if cell != "")
        apart = (
            sheet.lines[row] > sheet.lines[row - 1] + 1 or sheet.widths[row] < sheet.widths[rows[0]]
        )
        if _NOTE.match(first) or (apart and not others and len(first) > longest):
            return rows[:i]
    return rows


def _has_figures(sheet: Sheet, row: int, corner: int) -> bool:
    return any(map(is_number, sheet.row(row)[corner + 1 :]))


def _header(sheet: Sheet, wide: list[int], full: list[int], corner: int) -> list[int]:
    numbered = next((row for row in wide if any(map(is_number, sheet.row(row)))), None)
    above = [row for row in full if numbered is None or row < numbered]
    if numbered is not None:
        numbers = [cell for cell in sheet.row(numbered)[corner + 1 :] if is_number(cell)]
        keys = sheet.columns[corner][numbered + 1 :]
        adjoins = bool(above) and sheet.lines[above[-1]] + 1 == sheet.lines[numbered]
        first = sheet.columns[corner][numbered]
        names_columns = all(parse_label(cell) or cell in keys for cell in numbers)
        if numbers and names_columns and not (adjoins or is_number(first)):
            return [numbered]  # Years, or the codes of a square table.
    for row in above:
        if words.names_labels(sheet.columns[corner][row]):
            return [row]
    # Rows of units whose figures are all missing may come first; titles stand apart.
    above = [row for row in above if not all(map(is_gap, sheet.row(row)[corner + 1 :]))]
    block = [r for r in above if sheet.lines[above[-1]] - sheet.lines[r] == above[-1] - r]
    return above[:1] if numbered is None else block[:1]


def _columns(sheet: Sheet, header: list[int], rows: list[int]) -> list[Column]:
    columns = [Column.of(sheet, position, header, rows) for position in range(len(sheet.columns))]
    return [column for column in columns if column.name or any(c != "" for c in column.cells)]


def _called(sheet: Sheet, table: list[Column], name: str) -> Column:
    found = [c for c in table if c.name == name] or [c for c in table if c.is_called(name)]
    if not found:
        raise unknown_name(sheet.source, "column", name, [column.name for column in table])
    if len(found) > 1:
        raise ReadError(f"{sheet.source} has more than one column called {name!r}. Rename one.")
    return found[0]


def _chosen(sheet: Sheet, table: list[Column], patterns: list[str]) -> dict[str, Column]:
    chosen: dict[str, Column] = {}
    for pattern in patterns:
        exact = any(column.is_called(pattern) for column in table)
        fitting = [] if exact else [c.name for c in table if matches(c.name, pattern)]
        chosen |= {name: _called(sheet, table, name) for name in fitting or [pattern]}
    return chosen


def _matching(
    sheet: Sheet, header: list[int], rows: list[int], name: str, patterns: list[str]
) -> list[int]:
    cells = _called(sheet, _columns(sheet, header, rows), name).cells
    return matching(sheet.source, name, dict(zip(rows, cells, strict=True)), patterns)


def _key(table: list[Column]) -> Column:
    square = {column.name for column in table[1:]} >= set(map(as_text, table[0].cells))
    if square:
        return table[0]

    def rank(column: Column) -> tuple[bool, ...]:
        mostly_distinct = len(set(column.cells)) > 0.8 * len(column.cells)
        coded = bool(words.CODE.fullmatch(words.fold(column.name)))
        return column.has_amounts, not mostly_distinct, not coded

    return min(table, key=rank)


def _unit_rows(sheet: Sheet, header: list[int], rows: list[int], labels: Column) -> list[int]:
    """The rows without a closing total; each must have a label of its own."""
    seen: dict[str, int] = {}
    for row, cell in zip(rows, labels.cells, strict=True):
        label, place = as_text(cell), sheet.place(row, labels.position)
        if any(map(words.is_total, [cell] if label else sheet.row(row))):
            warn(f"{place}: the row {label or 'of totals'!r} is not a unit, so it was left out.")
        elif header and sheet.row(row) == sheet.row(header[0]):
            continue
        elif not label:
            raise ReadError(f"{place} is empty, but each row needs a label. Fill it in.")
        elif seen.setdefault(label, row) != row:
            raise ReadError(
                f"{place}: {label!r} comes twice, here and in {sheet.position(seen[label])}. Keep "
                "one, or choose rows by another column, or give the column of units as the key.",
                _separating(_columns(sheet, header, rows), labels),
            )
    if not seen:
        raise ReadError(f"{sheet.source} has a header but no rows.")
    return list(seen.values())


def _separating(table: list[Column], labels: Column) -> list[tuple[str, object]]:
    """The settings under which each unit would have one row: the latest year, or another key."""
    settings: list[tuple[str, object]] = []
    count = len(labels.cells)
    for column in table:
        texts = [as_text(cell) for cell in column.cells]
        if (
            not column.name
            or "" in texts
            or len(set(zip(labels.cells, texts, strict=True))) < count
        ):
            continue
        if len(set(texts)) == count and not column.has_amounts:
            settings.append(("key", column.name))
        elif len(set(texts)) <= count / 2:
            settings.append(("where", {column.name: max(texts)}))
    return settings


def _is_unit(column: Column, labels: Column) -> bool:
    """Whether a column of numbers is named like a row, as in a table of weights."""
    return column.has_numbers and column.name in map(as_text, labels.cells)


def _all(sheet: Sheet, table: list[Column]) -> dict[str, Column]:
    table = [column for column in table if not (column.position == 0 and column.is_counter)]
    titles = [column.name or sheet.position(column=column.position) for column in table]
    if repeated := [title for title, count in Counter(titles).items() if count > 1]:
        raise ReadError(
            f"{sheet.source} has more than one column called {listing(repeated)}. Rename one."
        )
    return dict(zip(titles, table, strict=True))
