"""Workbooks: .xlsx through openpyxl, and .xls through xlrd."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from typing import Any
from zipfile import ZipFile

from finecast.errors import muted
from finecast.files._sheet import (
    UNCALCULATED,
    Cell,
    ReadError,
    Sheet,
    Workbook,
    check_cells,
    parsing,
    to_cell,
)

CREATOR = "finecast"
#: Of the tags in a part that holds no cells. Excel allows 65,490 styles, of a few tags each.
MAX_TAGS = 500_000
#: Cells carry their addresses, so a sheet packs this tightly only if it repeats an empty tag.
MAX_SHRINKAGE = 150
_SMALL_PART = 2_000_000
_CELLS = re.compile(r"worksheets/|sharedStrings")
_SETUP = re.compile(r"styles\.xml|workbook\.xml|\.rels$|Content_Types|docProps/.*\.xml")
_FORMULA_RECORD = 6
_EMPTY_RESULT = b"\3\0\0\0\0\0\xff\xff"

Rows = list[tuple[int, list[Cell]]]


@contextmanager
def _parsing(source: str) -> Iterator[None]:
    """openpyxl warns of styles and extensions, which do not matter here."""
    with parsing(source, "an Excel workbook"), muted("openpyxl"):
        yield


def _cell(value: object) -> Cell:
    """A workbook writes a carriage return in a text as _x000D_."""
    if isinstance(value, str) and "_x" in value:
        from openpyxl.utils.escape import unescape

        value = unescape(value)
    return to_cell(value)


def open_xlsx(source: str, data: bytes) -> Workbook:
    """Open an .xlsx workbook without loading its sheets."""
    import openpyxl

    def open_book(results: bool) -> Any:
        stream = io.BytesIO(data)
        return openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False)

    def load(name: str) -> Sheet:
        place = f"{source}, sheet {name!r}"
        with _parsing(source):
            rows, formulas = _cells(place, book[name])
            if formulas:
                _fill_results(rows, formulas, open_book(True)[name])
        return replace(Sheet.of(place, rows), epoch=book.epoch)

    with _parsing(source):
        _check_parts(source, ZipFile(io.BytesIO(data)))
        book = open_book(False)
        names = [sheet.title for sheet in book.worksheets]
        visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    # Our own workbooks hold the result on the first sheet, and its record on the others.
    ours = book.properties.creator == CREATOR and names[:1] == [book.properties.subject]
    return Workbook(names, names[:1] if ours else visible, load)


def _check_parts(source: str, archive: ZipFile) -> None:
    """Refuse an oversized workbook from a count of its tags. Parsing them takes far longer."""

    def count(name: str, *tags: bytes) -> int:
        with archive.open(name) as stream:
            blocks = iter(lambda: stream.read(1 << 20), b"")
            return sum(block.count(tag) for block in blocks for tag in tags)

    for part in archive.infolist():
        name = part.filename
        if _CELLS.search(name):
            check_cells(f"A sheet of {source}", count(name, b"<c ", b"<c>", b"<c/"))
            swollen = part.file_size > max(_SMALL_PART, MAX_SHRINKAGE * part.compress_size)
        else:
            swollen = bool(_SETUP.search(name)) and count(name, b"</", b"/>") > MAX_TAGS
        if swollen:
            raise ReadError(
                f"{source} is swollen past the limit with empty cells, styles or the like, in "
                f"{name}. Copy the table's values into a new workbook."
            )


def _cells(place: str, worksheet: Any) -> tuple[Rows, dict[int, list[int]]]:
    """The rows, and for each row number the columns that hold formulas."""
    worksheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
    rows, formulas, count = Rows(), dict[int, list[int]](), 0
    for line, cells in enumerate(worksheet.iter_rows(), 1):
        count += len(cells) or 1
        check_cells(place, count)
        row = [_cell(cell.value) for cell in cells]
        while row and row[-1] == "":
            row.pop()
        if row:
            rows.append((line, row))
        if found := [i for i, cell in enumerate(cells[: len(row)]) if cell.data_type == "f"]:
            formulas[line] = found
    return rows, formulas


def _fill_results(rows: Rows, formulas: dict[int, list[int]], worksheet: Any) -> None:
    """Replace each formula by the result that was saved with it."""
    worksheet.reset_dimensions()
    by_line = dict(rows)
    for line, cells in enumerate(worksheet.iter_rows(), 1):
        for i in formulas.get(line, ()):
            saved = cells[i].value is not None or cells[i].data_type == "str"  # "" is a result.
            by_line[line][i] = _cell(cells[i].value) if saved else UNCALCULATED
    # XlsxWriter saves 0 for every formula, and asks for a calculation on opening.
    places = [(by_line[line], i) for line, columns in formulas.items() for i in columns]
    pending = getattr(worksheet.parent.calculation, "fullCalcOnLoad", False)
    if pending and all(row[i] == 0 for row, i in places):
        for row, i in places:
            row[i] = UNCALCULATED


def open_xls(source: str, data: bytes) -> Workbook:
    """Open a workbook of Excel 97-2003."""
    import xlrd

    def convert(cell: Any, row: int, column: int) -> Cell:
        if cell.ctype != xlrd.XL_CELL_EMPTY and not cell.value and (row, column) in uncalculated:
            return UNCALCULATED
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:  # Its value is a number: the code of the error.
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return to_cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def load(name: str) -> Sheet:
        with _parsing(source):
            rows = [
                (row + 1, [convert(cell, row, column) for column, cell in enumerate(cells)])
                for row, cells in enumerate(book.sheet_by_name(name).get_rows())
            ]
        sheet = Sheet.of(f"{source}, sheet {name!r}", rows)
        return replace(sheet, epoch=datetime(1904, 1, 1)) if book.datemode else sheet

    with _parsing(source):
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), ragged_rows=True, on_demand=True
        )
        uncalculated = _uncalculated(book) if book.biff_version >= 50 else set()
        visible, count = [], 0
        for worksheet in map(book.sheet_by_index, range(book.nsheets)):
            count += worksheet.nrows * worksheet.ncols
            check_cells(source, count)
            visible += [] if worksheet.visibility else [worksheet.name]
    return Workbook(book.sheet_names(), visible, load)


def _uncalculated(book: Any) -> set[tuple[int, int]]:
    """The rows and columns of the formulas, if none has a result. xlrd does not tell of formulas.

    Programs that do not calculate save an empty text for each, or 0 and a flag to calculate it.
    """
    places = set()
    position, end = book.base, book.base + book.stream_len
    while position + 20 <= end:
        record, length, row, column, result, flags = struct.unpack_from(
            "<4H2x8sH", book.mem, position
        )
        if record == _FORMULA_RECORD:
            if result != _EMPTY_RESULT and (any(result) or not flags & 0b11):
                return set()
            places.add((row, column))
        elif record == 0:  # Padding.
            break
        position += 4 + length
    return places
