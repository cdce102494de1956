"""From a path to the one sheet that holds the table. A file's content tells its format."""

import bz2
import gzip
import io
import lzma
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Any, BinaryIO
from zipfile import ZipFile

from finecast.errors import FinecastError, listing
from finecast.files._excel import open_xls, open_xlsx
from finecast.files._frames import read_parquet, read_stata
from finecast.files._r import open_r
from finecast.files._settings import Settings
from finecast.files._sheet import (
    MAX_BYTES,
    UNCALCULATED,
    ReadError,
    Sheet,
    Workbook,
    check_unpacked,
    parsing,
)
from finecast.files._text import read_text
from finecast.files._words import fold

Source = str | os.PathLike[str] | BinaryIO
HasTable = Callable[[Sheet], bool]

MAX_MEMBERS = 10_000
_MOST_SEARCHED = 300  # Of more sheets than this, one must be named.
_ZIP = b"PK\x03\x04"
#: How each kind of file starts, with what unpacks it or reads it. Anything else is text.
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_FORMATS: dict[bytes, Callable[[str, bytes], Sheet | Workbook]] = {
    _ZIP: open_xlsx,
    rb"\xd0\xcf\x11\xe0": open_xls,
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]|A\n[23]\n\d{6}\n\d{6}\n": open_r,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": read_stata,
    rb"PAR1[\0-\x08\x15]": read_parquet,
}
_TABLE_NAME = re.compile(r"\.(csv|tsv|txt|tab|dat|xls[xm]?|dta|rds|rda(ta)?|parquet)(\.gz)?$", re.I)
_COMPANION = re.compile(r"(^|/)(\.|__MACOSX/)|(meta_?data|read_?me|licen[cs]e)[^/]*$", re.I)


@contextmanager
def open_sheet(file: Source, settings: Settings, has_table: HasTable) -> Iterator[Sheet]:
    """The sheet to read: the one named, or else the only one that `has_table`."""
    source = _name(file)
    sheet = _sheet(source, read_bytes(file, source), settings, has_table).within(settings.keeps)
    if not sheet.height:
        raise ReadError(f"{sheet.source} is empty{' in those lines' if settings.lines else ''}.")
    try:
        yield sheet
    except ReadError:
        _blame_formulas(sheet)
        raise


def _blame_formulas(sheet: Sheet) -> None:
    for column, cells in enumerate(sheet.columns):
        if UNCALCULATED in cells:
            raise ReadError(
                f"{sheet.place(cells.index(UNCALCULATED), column)}: the formula was saved without "
                "its result. Open the workbook in a spreadsheet program, recalculate and save it."
            ) from None


def _name(file: Source) -> str:
    if isinstance(file, str | os.PathLike):
        return os.fspath(file)
    if hasattr(file, "read") and not isinstance(file, io.TextIOBase):
        return str(getattr(file, "name", "the stream")).replace("<stdin>", "standard input")
    kind = type(file).__name__
    raise FinecastError(f"Give a file's path, or a file opened in binary mode; got a {kind}.")


def _sheet(
    source: str, data: bytes, settings: Settings, has_table: HasTable, inner: bool = False
) -> Sheet:
    """`inner` is for a file within an archive, which may not be another archive."""
    for start, unpack in _COMPRESSIONS.items():
        if re.match(start, data):
            with parsing(source, "a compressed file"):
                data = read_bytes(unpack(io.BytesIO(data)), source)
            break
    if data.startswith(_ZIP):
        archive = _archive(source, data)
        is_workbook = any(name.endswith("workbook.xml") for name in archive.namelist())
        if not (is_workbook or inner):
            return _member(source, archive, settings, has_table)
    reader = next((read for start, read in _FORMATS.items() if re.match(start, data)), None)
    found = reader(source, data) if reader else read_text(source, data, settings)
    if isinstance(found, Workbook):
        return _choose(source, found, settings, has_table)
    if settings.sheet is not None:
        kind = "holds one table" if reader else "is a text file"
        raise ReadError(f"{source} {kind}, so it has no sheet {settings.sheet!r}.")
    return found


def _archive(source: str, data: bytes) -> ZipFile:
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise ReadError(f"{source} holds over {MAX_MEMBERS:,} files, the limit. Unpack one.")
    with parsing(source, "an Excel workbook or a ZIP archive"):
        archive = ZipFile(io.BytesIO(data))
    # zipfile never gives more of a member than its stated size, so the sum is a true bound.
    check_unpacked(source, sum(member.file_size for member in archive.infolist()))
    return archive


def _member(source: str, archive: ZipFile, settings: Settings, has_table: HasTable) -> Sheet:
    """The table in a ZIP archive, whose files serve as sheets."""

    def load(name: str, sheet: str | int | None = None) -> Sheet:
        place = f"{source}, file {name!r}"
        with parsing(source, "a ZIP archive"), archive.open(name) as stream:
            data = read_bytes(stream, place)
        return _sheet(place, data, replace(settings, sheet=sheet), has_table, inner=True)

    def load_one_of_several(name: str) -> Sheet:
        try:
            return load(name)
        except ReadError as error:
            if any(option == "sheet" for option, _ in error.settings):
                raise ReadError(f"{error.problem} Unpack it, to choose one.") from None
            raise

    names = list(filter(_TABLE_NAME.search, archive.namelist()))
    if not names:
        raise ReadError(
            f"{source} is not an .xlsx workbook, nor a ZIP archive of tables. Save it as .xlsx or "
            "CSV if it is an .ods, .xlsb or Numbers file."
        )
    usual = [name for name in names if not _COMPANION.search(name)] or names
    if len(usual) == 1 and settings.sheet not in names:
        return load(usual[0], settings.sheet)
    return _choose(source, Workbook(names, usual, load_one_of_several, "file"), settings, has_table)


def read_bytes(file: Source | IO[bytes], source: str) -> bytes:
    """The contents of a file within the limit on size. `source` names it in messages."""
    if isinstance(file, str | os.PathLike):
        try:
            stream = Path(file).open("rb")  # noqa: SIM115
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise ReadError(f"{source} cannot be opened: {reason}.") from None
        with stream:
            return read_bytes(stream, source)
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ReadError(
            f"{source} holds over {MAX_BYTES // 10**6} MB, the limit. Save a part of it."
        )
    return data


def _choose(source: str, book: Workbook, settings: Settings, has_table: HasTable) -> Sheet:
    if settings.sheet is not None:
        return book.load(_sheet_name(source, book, str(settings.sheet)))
    if len(book.usual) == 1:
        return book.load(book.usual[0])
    problem = f"{source} has the {book.noun}s {listing(map(repr, book.names), 20)}, and"
    if len(book.usual) > _MOST_SEARCHED:
        raise ReadError(f"{problem} that is too many to search.", [("sheet", book.usual[0])])
    # The lines that are offered for a sheet must not change which sheet is read.
    found = _holding(book, has_table)
    if len(found) != 1 and settings.lines:
        found = _holding(book, lambda sheet: _holds(sheet.within(settings.keeps), has_table))
    if len(found) == 1:
        return found.popitem()[1]
    cause = "more than one holds a table" if found else "none seems to hold a table"
    choices = list(found) or book.names[:1]
    raise ReadError(f"{problem} {cause}.", [("sheet", name) for name in choices])


def _holding(book: Workbook, has_table: HasTable) -> dict[str, Sheet]:
    """The first two sheets that hold a table."""
    sheets = ((name, book.load(name)) for name in book.usual)
    return dict(islice(((name, s) for name, s in sheets if _holds(s, has_table)), 2))


def _holds(sheet: Sheet, has_table: HasTable) -> bool:
    return bool(sheet.height) and has_table(sheet)


def _sheet_name(source: str, book: Workbook, wanted: str) -> str:
    names = book.names
    if wanted in names:
        return wanted
    similar = [name for name in names if fold(name) == fold(wanted)]
    if len(similar) == 1:
        return similar[0]
    if re.fullmatch(r"\d{1,9}", wanted) and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    known = listing(map(repr, names), 20)
    raise ReadError(f"{source} has no {book.noun} {wanted!r}. It has {known}.")
