"""A grid of cells that knows where each came from, its size limits, and the reader's error."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import zip_longest

from finecast.errors import FinecastError, Option, joined

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_CELLS = 10_000_000
MAX_PERIODS = 1_000_000

#: Text is stripped, and "" is an empty cell. Only workbooks hold numbers and dates.
Cell = str | float | datetime
#: Stands for a formula that was saved without its result.
UNCALCULATED = "#UNCALCULATED!"
#: A spreadsheet runs a cell that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@")

_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff\ud800-\udfff]"
)
_PROTECTED = re.compile(r"""'('*[=+\-@].*)|="([^"]*)\"""", re.DOTALL)


class ReadError(FinecastError):
    """A file cannot be read, or can be read in more than one way.

    Attributes:
        problem: The file, the place in it, and what is wrong.
        settings: Pairs of an option of the reader and a value, any of which settles it.
    """

    def __init__(self, problem: str, settings: Iterable[tuple[str, object]] = ()) -> None:
        self.problem, self.settings = problem, list(settings)
        choices = joined(" or ", (Option(*setting) for setting in self.settings))
        super().__init__(*((problem, " Pass ", choices, ".") if choices else (problem,)))


@contextmanager
def parsing(source: str, kind: str) -> Iterator[None]:
    """The libraries raise errors of any type for a damaged file. `kind` is what it should be."""
    try:
        yield
    except (FinecastError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ReadError(
            f"{source} is damaged, has a password, or is not {kind} ({cause}). Get it again, or "
            "open it in the program that made it and save it as .xlsx or CSV."
        ) from None


def to_cell(value: object) -> Cell:
    """A value that a library read, as a cell."""
    if value is None:
        return ""
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
    return clean(str(value))


def clean(text: str) -> str:
    """Text without padding, invisible characters or the marks that keep it from being a formula."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = text.strip()
    if text[:1] in "'=" and (match := _PROTECTED.fullmatch(text)):
        return match[1] or match[2]
    return text


def as_text(cell: Cell) -> str:
    """A cell as a name, on one line."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return " ".join(cell.split())


def quoted(cell: Cell) -> str:
    """A cell as a message shows it."""
    text = as_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def check_cells(source: str, count: int) -> None:
    """Refuse a table past the limit on cells."""
    if count > MAX_CELLS:
        raise ReadError(f"{source} has over {MAX_CELLS:,} cells, the limit. Save a part of it.")


def check_unpacked(source: str, size: int) -> None:
    """Refuse an archive past the limit on its contents."""
    if size > MAX_UNPACKED_BYTES:
        raise ReadError(
            f"{source} unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB, the limit. "
            "Save the table that you need on its own."
        )


def check_periods(source: str, count: int) -> None:
    """Refuse a table past the limit on periods."""
    if count > MAX_PERIODS:
        raise ReadError(f"{source} has over {MAX_PERIODS:,} periods, the limit. Split it.")


def column_letters(column: int) -> str:
    """A spreadsheet's name for the column at this position, counted from 0."""
    head, last = divmod(column, 26)
    return (column_letters(head - 1) if head else "") + chr(ord("A") + last)


@dataclass(frozen=True)
class Sheet:
    """The rows of a text file or a worksheet that are not empty, stored by column.

    Attributes:
        source: The file, and the sheet if any, as messages name them.
        columns: The cells, padded to one length.
        lines: The line or row number that each row has in the file.
        widths: The number of fields that each row has in the file.
        separator: That of a text file, "" if it has one column; None for a worksheet.
        decimal: The decimal mark, where the format fixes it.
        epoch: Day 0 of the serial numbers of dates.
        across: Whether rows and columns are exchanged, since periods run across the file.
        lettered: Whether a worksheet's columns go by letters.
    """

    source: str
    columns: list[tuple[Cell, ...]]
    lines: list[int]
    widths: list[int]
    separator: str | None = None
    decimal: str | None = None
    epoch: datetime = datetime(1899, 12, 30)
    across: bool = False
    lettered: bool = True

    @classmethod
    def of(cls, source: str, rows: Sequence[tuple[int, Sequence[Cell]]]) -> "Sheet":
        """A sheet from numbered rows of any length."""
        rows = [(line, row) for line, row in rows if any(cell != "" for cell in row)]
        widths = [len(row) for _, row in rows]
        check_cells(source, len(rows) * max(widths, default=0))
        columns = list(zip_longest(*(row for _, row in rows), fillvalue=""))
        return cls(source, columns, [line for line, _ in rows], widths)

    @property
    def height(self) -> int:
        """The number of rows."""
        return len(self.columns[0]) if self.columns else 0

    def row(self, row: int) -> list[Cell]:
        """The cells of one row."""
        return [column[row] for column in self.columns]

    def within(self, keeps: Callable[[int], bool]) -> "Sheet":
        """The sheet with the rows whose numbers it `keeps`, and row 0, which holds names."""
        kept = [row for row, line in enumerate(self.lines) if line == 0 or keeps(line)]
        if len(kept) == self.height:
            return self
        part = self.of(self.source, [(self.lines[r], self.row(r)[: self.widths[r]]) for r in kept])
        return replace(self, columns=part.columns, lines=part.lines, widths=part.widths)

    def transposed(self) -> "Sheet":
        """The sheet with rows and columns exchanged. Messages still name the file's own places."""
        return replace(self, columns=list(zip(*self.columns, strict=True)), across=not self.across)

    def position(self, row: int | None = None, column: int | None = None) -> str:
        """Where a row, a column or a cell is in the file: 'line 7, column 2' or 'cell B7'."""
        if self.across:
            row, column = column, row
        if self.separator is None and self.lettered:
            if column is None:
                return f"row {self.lines[row or 0]}"
            letters = column_letters(column)
            return f"column {letters}" if row is None else f"cell {letters}{self.lines[row]}"
        word = "row" if self.separator is None else "line"
        parts = [] if row is None else [f"{word} {self.lines[row]}"]
        return ", ".join(parts if column is None else [*parts, f"column {column + 1}"])

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """The file and a position in it."""
        return f"{self.source}, {self.position(row, column)}"


@dataclass(frozen=True)
class Workbook:
    """A file of several tables, which the option `sheet` chooses among.

    Attributes:
        names: Those of all its sheets.
        usual: Those to look in unless told.
        load: Gives the sheet of a name.
        noun: What this kind of file calls a sheet.
    """

    names: list[str]
    usual: list[str]
    load: Callable[[str], Sheet]
    noun: str = "sheet"
