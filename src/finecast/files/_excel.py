"""Workbooks: .xlsx through openpyxl, and .xls through xlrd."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import IO, Any

from finecast.errors import FinecastError, muted
from finecast.files._settings import Settings
from finecast.files._sheet import (
    MAX_UNPACKED_BYTES,
    UNCALCULATED,
    Cell,
    ReadError,
    Sheet,
    check_cells,
    clean,
)

CREATOR = "finecast"
Rows = list[tuple[int, list[Cell]]]


@dataclass(frozen=True)
class Workbook:
    """The names of all sheets, those to look in unless told, and a way to load one."""

    names: list[str]
    usual: list[str]
    load: Callable[[str], Sheet]


@contextmanager
def _parsing(source: str) -> Iterator[None]:
    """The parsers raise errors of any type for a damaged file, and warn about its styles."""
    try:
        with muted("openpyxl"):
            yield
    except (FinecastError, MemoryError):
        raise
    except Exception as error:
        raise ReadError(
            f"{source} is damaged, has a password, or is not an Excel workbook ({error}). "
            "Open it in a spreadsheet program and save it as .xlsx or CSV."
        ) from None


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
    return clean(str(value))


def open_xlsx(source: str, data: bytes, settings: Settings) -> Workbook:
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
        kept = [(line, row) for line, row in rows if settings.keeps(line)]
        return replace(Sheet.of(place, kept), epoch=book.epoch)

    with _parsing(source):
        _check_archive(source, data)
        book = open_book(False)
        names = [sheet.title for sheet in book.worksheets]
        visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    # Our own workbooks hold the result on the first sheet, and its record on the others.
    ours = book.properties.creator == CREATOR and names[:1] == [book.properties.subject]
    return Workbook(names, names[:1] if ours else visible, load)


def _check_archive(source: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        # zipfile never gives more of a member than its stated size, so the sum is a true bound.
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise ReadError(
                f"{source} unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB, the limit. "
                "Save the sheet that you need on its own."
            )
        for member in members:
            if "worksheets/" in member.filename:
                with archive.open(member) as stream:
                    check_cells(f"A sheet of {source}", _count_cells(stream))
    if not any(member.filename.endswith("workbook.xml") for member in members):
        raise ReadError(
            f"{source} is not an .xlsx workbook. Unpack it if it is a ZIP archive; "
            "save it as .xlsx or CSV if it is an .ods, .xlsb or Numbers file."
        )


def _count_cells(stream: IO[bytes]) -> int:
    """Nearly all the cells of a sheet, from their tags. Parsing them takes far longer."""
    blocks = iter(lambda: stream.read(1 << 20), b"")
    return sum(block.count(b"<c ") + block.count(b"<c>") for block in blocks)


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


def open_xls(source: str, data: bytes, settings: Settings) -> Workbook:
    """Open a workbook of Excel 97-2003."""
    import xlrd

    def convert(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:  # Its value is a number: the code of the error.
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return _cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def load(name: str) -> Sheet:
        place, worksheet = f"{source}, sheet {name!r}", book.sheet_by_name(name)
        check_cells(place, worksheet.nrows * worksheet.ncols)
        with _parsing(source):
            rows = [
                (line, [convert(cell) for cell in cells])
                for line, cells in enumerate(worksheet.get_rows(), 1)
                if settings.keeps(line)
            ]
        sheet = Sheet.of(place, rows)
        return replace(sheet, epoch=datetime(1904, 1, 1)) if book.datemode else sheet

    with _parsing(source):
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    visible = [sheet.name for sheet in book.sheets() if not sheet.visibility]
    return Workbook(book.sheet_names(), visible, load)
