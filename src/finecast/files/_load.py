"""From a path to the one sheet that holds the table. A file's content tells its format."""

import gzip
import io
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from finecast.errors import FinecastError, listing
from finecast.files._excel import Workbook, open_xls, open_xlsx
from finecast.files._settings import Settings
from finecast.files._sheet import MAX_BYTES, UNCALCULATED, ReadError, Sheet
from finecast.files._text import read_text
from finecast.files._words import fold

Source = str | os.PathLike[str] | BinaryIO


@contextmanager
def open_sheet(
    file: Source, settings: Settings, has_table: Callable[[Sheet], bool]
) -> Iterator[Sheet]:
    """The sheet to read: the one named, or else the only one that `has_table`."""
    source, data = _contents(file)
    if data.startswith(b"PK\x03\x04"):
        sheet = _choose(source, open_xlsx(source, data, settings), settings, has_table)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        sheet = _choose(source, open_xls(source, data, settings), settings, has_table)
    elif settings.sheet is not None:
        raise ReadError(f"{source} is a text file, so it has no sheet {settings.sheet!r}.")
    else:
        sheet = read_text(source, data, settings)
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


def _contents(file: Source) -> tuple[str, bytes]:
    if isinstance(file, str | os.PathLike):
        source = os.fspath(file)
    elif hasattr(file, "read") and not isinstance(file, io.TextIOBase):
        source = str(getattr(file, "name", "the stream")).replace("<stdin>", "standard input")
    else:
        kind = type(file).__name__
        raise FinecastError(f"Give a file's path, or a file opened in binary mode; got a {kind}.")
    data = read_bytes(file, source)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = read_bytes(gzip.GzipFile(fileobj=io.BytesIO(data)), source)
        except (OSError, EOFError, zlib.error):
            raise ReadError(f"{source} is a damaged gzip file. Get it again.") from None
    return source, data


def read_bytes(file: Source | gzip.GzipFile, source: str) -> bytes:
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


def _choose(
    source: str, book: Workbook, settings: Settings, has_table: Callable[[Sheet], bool]
) -> Sheet:
    if settings.sheet is not None:
        return book.load(_sheet_name(source, book.names, str(settings.sheet)))
    if len(book.usual) == 1:
        return book.load(book.usual[0])
    found: dict[str, Sheet] = {}
    for name in book.usual:
        if (sheet := book.load(name)).height and has_table(sheet):
            found[name] = sheet
        if len(found) > 1:
            break
    if len(found) == 1:
        return found.popitem()[1]
    problem = "more than one holds a table" if found else "none seems to hold a table"
    raise ReadError(
        f"{source} has the sheets {listing(map(repr, book.names), 20)}, and {problem}.",
        [("sheet", name) for name in list(found) or book.names[:1]],
    )


def _sheet_name(source: str, names: list[str], wanted: str) -> str:
    if wanted in names:
        return wanted
    similar = [name for name in names if fold(name) == fold(wanted)]
    if len(similar) == 1:
        return similar[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise ReadError(f"{source} has no sheet {wanted!r}. It has {listing(map(repr, names), 20)}.")
