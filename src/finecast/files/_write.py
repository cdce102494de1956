"""Writing tables: with every digit, all at once or not at all, and names never as formulas."""

import io
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, time
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from finecast._internal.atomic import write_file
from finecast.errors import FinecastError
from finecast.files._calendars import has_times
from finecast.files._excel import CREATOR
from finecast.files._sheet import FORMULA_STARTS, as_text, column_letters

Table: TypeAlias = pd.Series | pd.DataFrame
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_576, 16_384
_LONGEST_TITLE = 31
_COLUMNS_ON_A_PAGE = 8  # More would be too small to read in print.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f\ufffe\uffff\ud800-\udfff]")
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def write_table(table: Table, path: str | os.PathLike[str]) -> None:
    """Save a table as .csv, .tsv, .txt or .xlsx, with its index as the first column.

    `read_series` and `read_table` read it back with every digit. The file appears whole or not at
    all, and replaces any file of that name.

    Examples:
        >>> import tempfile
        >>> import finecast as fc
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fc.files.write_table(fc.datasets.macrodata(), f"{folder}/us.csv")
        ...     fc.files.read_series(f"{folder}/us.csv").shape
        (203, 12)
    """
    path = Path(path)
    write_file(path, table_bytes(table, path))


def write_workbook(sheets: Mapping[str, Table], path: str | os.PathLike[str]) -> None:
    """Save tables as the sheets of an .xlsx workbook, in the way of `write_table`.

    Examples:
        >>> import tempfile
        >>> import finecast as fc
        >>> gdp, consumption = fc.datasets.example()
        >>> sheets = {"years": gdp, "quarters": consumption}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fc.files.write_workbook(sheets, f"{folder}/us.xlsx")
        ...     fc.files.read_series(f"{folder}/us.xlsx", sheet="years").shape
        (50, 1)
    """
    path = Path(path)
    if path.suffix.lower() != ".xlsx":
        raise FinecastError(f"A workbook's name must end in .xlsx; got {path}.")
    write_file(path, workbook_bytes(sheets))


def table_bytes(table: Table, path: Path) -> bytes:
    """The contents of a file of the format that the path's suffix names."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise FinecastError(f"The name {path} must end in one of {', '.join(SUFFIXES)}.")
    if suffix == ".xlsx":
        return workbook_bytes({"table": table})
    text = csv_text(table, "\t" if suffix == ".tsv" else ",")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark.


def plain_rows(table: Table) -> Iterator[list[Any]]:
    """The header and the rows, as text, numbers, dates and None."""
    if not isinstance(table, pd.Series | pd.DataFrame):
        raise FinecastError(f"Give a Series or a DataFrame to write; got a {type(table).__name__}.")
    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name is None else table.name)
    index = table.index
    timed = isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
    corner = [("time" if timed else "") if name is None else str(name) for name in index.names]
    yield [*corner, *(" / ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in table)]
    levels = [plain_labels(index.get_level_values(level)) for level in range(index.nlevels)]
    columns = [table.iloc[:, k].tolist() for k in range(table.shape[1])]
    for row in zip(*levels, *columns, strict=True):
        yield [_plain(value) for value in row]


def plain_labels(index: pd.Index) -> list[Any]:
    """The labels as text, numbers or dates. Times keep their offset only if clocks change."""
    if isinstance(index, pd.PeriodIndex):
        if re.fullmatch(r"[YQ]-DEC|M|D|W-\w+", index.freqstr):
            return index.astype(str).tolist()
        index = index.to_timestamp()  # The name of a financial period hides when it starts.
    if isinstance(index, pd.DatetimeIndex):
        if index.tz and has_times(index) and len({moment.utcoffset() for moment in index}) > 1:
            return [moment.isoformat(" ") for moment in index]
        return index.tz_localize(None).to_numpy().astype("datetime64[us]").tolist()
    return index.tolist()


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Decimal | Fraction):
        value = float(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, int | datetime) else _CONTROLS.sub(" ", str(value))


def csv_text(table: Table, separator: str = ",") -> str:
    """A table as delimited text."""

    def field(value: Any) -> str:
        if isinstance(value, float):  # 1.2340 cannot be taken for a thousand, and 1.234 can.
            text = repr(value)
            return text + "0" if separator != "," and _LIKE_THOUSANDS.fullmatch(text) else text
        if isinstance(value, str):
            return "'" + value if value.lstrip("' ").startswith(FORMULA_STARTS) else value
        if isinstance(value, datetime) and not timed:
            return as_text(value)
        return "" if value is None else str(value)

    def quoted(text: str) -> str:
        # Semicolons too: where they are the usual separator, what follows one could be a formula.
        return '"' + text.replace('"', '""') + '"' if re.search(r'[",;]', text) else text

    rows = list(plain_rows(table))
    # Among other times, a midnight is written out too.
    timed = any(isinstance(row[0], datetime) and row[0].time() != time() for row in rows)
    lines = (separator.join(quoted(field(value)) for value in row) for row in rows)
    return "\n".join(lines) + "\n"


def workbook_bytes(sheets: Mapping[str, Table]) -> bytes:
    """Tables as an .xlsx workbook."""
    import openpyxl

    if not sheets:
        raise FinecastError("A workbook needs at least one table.")
    tables = {name: list(plain_rows(table)) for name, table in sheets.items()}
    for name, rows in tables.items():
        if not re.fullmatch(r"[^][:*?/\\\x00-\x1f]{1,31}", str(name)):
            raise FinecastError(
                f"A sheet's name takes 1 to 31 characters, none of []:*?/\\: {name!r}."
            )
        if len(rows) > _EXCEL_ROWS or len(rows[0]) > _EXCEL_COLUMNS:
            raise FinecastError(f"The table {name!r} is too large for Excel. Write it as .csv.")
    book = openpyxl.Workbook(write_only=True)
    titles = _valid_titles(map(str, tables))
    book.properties.creator, book.properties.subject = CREATOR, titles[0]
    for title, rows in zip(titles, tables.values(), strict=True):
        _fill(book.create_sheet(title), rows)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _valid_titles(names: Iterable[str]) -> list[str]:
    """Excel forbids an outer apostrophe, the name History, and names equal but for case."""
    titles, taken = [], {"history"}
    for name in names:
        title = stem = name.strip("'") or "table"
        number = 1
        while title.casefold() in taken:
            number += 1
            suffix = f" ({number})"
            title = stem[: _LONGEST_TITLE - len(suffix)] + suffix
        taken.add(title.casefold())
        titles.append(title)
    return titles


def _fill(sheet: Any, rows: list[list[Any]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import DEFAULT_FONT, Alignment, Font

    def cell(value: Any) -> Any:
        if isinstance(value, datetime) and value.year >= 1901:
            result = WriteOnlyCell(sheet, value)
            result.number_format = "yyyy-mm-dd" + (" hh:mm" if value.hour or value.minute else "")
        elif isinstance(value, float):  # openpyxl would keep 16 digits, and a float needs 17.
            result = WriteOnlyCell(sheet, repr(value))
            result.data_type = "n"
        elif isinstance(value, str | datetime):
            text = value if isinstance(value, str) else as_text(value)
            result = WriteOnlyCell(sheet, _LIKE_AN_ESCAPE.sub("_x005F_", text))
            result.data_type = "s"  # Not a formula, whatever it starts with.
            if result.value.startswith(FORMULA_STARTS):
                result.quotePrefix = True
        else:
            return value
        return result

    header = [cell(name) for name in rows[0]]
    for column, values in enumerate(zip(*rows[:50], strict=True)):
        longest = max(len(str(value)) for value in values)
        sheet.column_dimensions[column_letters(column)].width = min(max(longest + 2, 12), 90)
        header[column].font = Font(DEFAULT_FONT.name, DEFAULT_FONT.sz, bold=True)
        if not any(isinstance(value, str) for value in values[1:]):
            header[column].alignment = Alignment(horizontal="right")
    sheet.freeze_panes = "B2"
    if len(header) <= _COLUMNS_ON_A_PAGE:
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight = 0
    sheet.append(header)
    for row in rows[1:]:
        sheet.append([cell(value) for value in row])
