"""Numbers as people write them: decimal and thousands marks, signs, flags and gaps."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from finecast.errors import FileSetting, Message, listing, warn
from finecast.files._settings import Settings
from finecast.files._sheet import Cell, ReadError, Sheet, as_text, quoted

_LONGEST = 450  # The largest float, written out in groups. It also bounds the patterns' work.
_FLAGS = r"(?!bn\b)[bcdefinprsuz]{1,4}(?:@[A-Z])?|@[A-Z]"  # Eurostat's. "bn" is billions.
_MISSING = re.compile(
    rf"(|\.{{1,4}}|…|:(\s*({_FLAGS}|m))?|#?n[./]?[adv]\.?|nan|null|none|<na>|\(na\)|x|\[[cxz]\])",
    re.IGNORECASE,
)
_DASH = re.compile(r"[-–—−]{1,2}")
_NOTE = re.compile(
    rf"(?<=[\d)%])(\s+(?:{_FLAGS}|[EPR]|\d\))|[pre]|\s*(?:\*+|†|[⁰¹²³⁴-⁹]+⁾?|\([a-zA-Z]\)|\[\w\]))$"
)
_UNIT = re.compile(r"^([-+(]?)\s*([$€£¥])\s*|\s*([$€£¥%])(\)?)$")
_NO_CENTS = re.compile(r"(?<=\d[.,])[-—]{1,2}$")  # 1'345.– and 12,- are whole and positive.
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_LIKE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")
_NUMBER_LIKE = re.compile(r"[-+−(<>~≈$€£¥]?\s*[.,]?\d|#[A-Z/0]+[!?]$|##+$|[-+]?inf(inity)?$", re.I)
_MARKED = re.compile(r"\d[.,]\d")
_SIMPLER = str.maketrans("０１２３４５６７８９．，－−–\u00a0\u202f\u2009’ʼ", "0123456789.,---   ''")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<mark>[{thousands} '])[0-9]{{3}}(?:(?P=mark)[0-9]{{3}})*"
    indian = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if thousands == "," else ""
    whole = rf"(?:[0-9]+|{grouped}{indian})"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )


_POINT, _COMMA = _grammar(".", ","), _grammar(",", ".")
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ", '"), str.maketrans(",", ".", ". '")


class Number(NamedTuple):
    """What a text means with a decimal point and with a decimal comma; None if nothing."""

    point: float | None
    comma: float | None
    unit: str = ""
    flag: str = ""

    def size(self, mark: str) -> float:
        """The absolute value with this decimal mark."""
        return abs((self.point if mark == "point" else self.comma) or 0)


def parse_number(text: str) -> Number | None:
    """Both readings of a text, or None if it is no number."""
    if len(text) > _LONGEST:
        return None
    if _PLAIN.fullmatch(text) and not _LIKE_THOUSANDS.fullmatch(text):
        return Number(float(text), None if "." in text else float(text))
    text, flag, unit = text.translate(_SIMPLER), "", ""
    if note := _NOTE.search(text):
        text, flag = text[: note.start()], note[1].strip()
    if mark := _UNIT.search(text):
        text, unit = _UNIT.sub(r"\1\4", text, count=1), mark[2] or mark[3]
    text = _NO_CENTS.sub("", text)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if unit == "%":
        text += "e-2"
    point = float(text.translate(_FROM_POINT)) if _POINT.fullmatch(text) else None
    comma = float(text.translate(_FROM_COMMA)) if _COMMA.fullmatch(text) else None
    return None if point is None and comma is None else Number(point, comma, unit, flag)


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    return 0 < len(cell) <= _LONGEST and (
        bool(_PLAIN.fullmatch(cell)) or parse_number(cell) is not None
    )


def is_gap(cell: Cell) -> bool:
    """Whether a cell is empty, or holds a sign for a missing value or a dash."""
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell) or _DASH.fullmatch(cell))


def is_flag(cell: Cell) -> bool:
    """Whether a cell holds nothing but flags, as beside each figure in Eurostat's workbooks."""
    return isinstance(cell, str) and bool(re.fullmatch(_FLAGS, cell))


def is_number_like(cell: Cell) -> bool:
    """Whether a cell is a number, starts like one, or is a spreadsheet's error."""
    return is_number(cell) or (isinstance(cell, str) and bool(_NUMBER_LIKE.match(cell)))


def holds_numbers(cells: Sequence[Cell]) -> bool:
    """Whether a column is meant to hold numbers: half of its entries are, or try to be, one."""
    filled = [cell for cell in cells if cell != ""]
    sample = filled[:: len(filled) // 24 + 1]
    if sample and all(map(is_number, sample)):
        return True
    entries = [cell for cell in filled if not is_gap(cell)]
    entries = entries[:: len(entries) // 200 + 1]
    like = sum(map(is_number_like, entries))
    return like > 0 and like >= len(entries) / 2


def holds_codes(cells: Sequence[Cell]) -> bool:
    """Whether a column holds digits with leading zeros, as codes do and amounts do not."""
    padded = [c for c in cells if isinstance(c, str) and c[:1] == "0" and c[1:].isdecimal()]
    return bool(padded) and not any(isinstance(c, str) and _MARKED.search(c) for c in cells)


def _marks_shown(numbers: Iterable[Number | None]) -> dict[str, int]:
    """For each decimal mark that some number needs, the position of the first such number."""
    marks: dict[str, int] = {}
    for i, number in enumerate(numbers):
        if number and None in number[:2]:
            marks.setdefault("point" if number.comma is None else "comma", i)
    return marks


@dataclass
class NumberReader:
    """Reads the columns of numbers of one table, which help to settle each other's decimal mark."""

    sheet: Sheet
    rows: Sequence[int]
    columns: Sequence[int]
    settings: Settings
    all_rows: Sequence[int] = ()  # With those that were not chosen.
    _remarks: dict[str, list[str]] = field(default_factory=dict)

    def read(self, column: int, rows: Sequence[int]) -> np.ndarray:
        """The numbers in these rows of a column; NaN where one is missing."""
        cells, values = self.sheet.columns[column], np.full(len(rows), np.nan)
        written: dict[int, Number] = {}
        dashes = []
        for i, row in enumerate(rows):
            cell = cells[row]
            if cell == "" or (self.settings.missing and self._declared_missing(cell)):
                continue
            if isinstance(cell, float):
                values[i] = cell
            elif isinstance(cell, str) and (number := parse_number(cell)):
                written[i] = number
            elif isinstance(cell, str) and _DASH.fullmatch(cell):
                dashes.append(i)
            elif not is_gap(cell):
                raise self._not_a_number(row, column)
        if written:
            places = [rows[i] for i in written]
            numbers = list(written.values())
            side = self._decimal(column, places, numbers) == "comma"
            self._check_notes(column, places, numbers, beside_numbers=np.isfinite(values).any())
            values[list(written)] = [number[side] for number in numbers]
        self._check_values(column, rows, values)
        self._fill_dashes(column, rows, values, dashes)
        return values

    def report(self) -> None:
        """Warn once of each kind of doubt, with its first few places."""
        for remark, places in self._remarks.items():
            warn(f"{self.sheet.source}: ", remark, f" See {listing(places, 3)}.")

    def _remark(self, text: str, row: int, column: int) -> None:
        place = f"{quoted(self.sheet.columns[column][row])} ({self.sheet.position(row, column)})"
        self._remarks.setdefault(text, []).append(place)

    def _at(self, row: int, column: int) -> str:
        return f"{self.sheet.place(row, column)}: {quoted(self.sheet.columns[column][row])}"

    def _declared_missing(self, cell: Cell) -> bool:
        codes = self.settings.missing
        if as_text(cell) in codes:
            return True
        number = parse_number(cell) if isinstance(cell, str) else Number(cell, cell)  # type: ignore[arg-type]
        value = number and (number.comma if number.point is None else number.point)
        return any(_PLAIN.fullmatch(code) and float(code) == value for code in codes)

    def _not_a_number(self, row: int, column: int) -> ReadError:
        cell = self.sheet.columns[column][row]
        if not isinstance(cell, str):
            return ReadError(
                f"{self._at(row, column)} is a date among numbers. Spreadsheets turn entries "
                "such as 1.5 into dates: type the number again."
            )
        problem = f"{self._at(row, column)} is not a number. Correct it"
        if cell[0].isdigit() or len(cell) >= 20:
            return ReadError(f"{problem}, and leave notes and units out of the cell.")
        return ReadError(f"{problem}; or, if it marks a gap, declare that.", [("missing", cell)])

    @cached_property
    def _marks_in_table(self) -> set[str]:
        for rows in (self.rows, self.all_rows):
            cells = (self.sheet.columns[column][row] for column in self.columns for row in rows)
            if marks := _marks_shown(parse_number(c) for c in cells if c and isinstance(c, str)):
                return set(marks)
        return set()

    def _decimal(self, column: int, rows: list[int], numbers: list[Number]) -> str:
        """The decimal mark: as told, as the column or the table shows, or as is usual."""
        shown = _marks_shown(numbers)
        if told := self.settings.decimal or self.sheet.decimal:
            for mark in shown.keys() - {told}:
                at = self._at(rows[shown[mark]], column)
                raise ReadError(f"{at} is not a number with a decimal {told}.")
            return told
        if len(shown) == 2:
            first, second = (rows[i] for i in sorted(shown.values()))
            raise ReadError(
                f"{self._at(second, column)} has another decimal mark than "
                f"{quoted(self.sheet.columns[column][first])} "
                f"({self.sheet.position(first, column)}). Write both with the same."
            )
        doubtful = [i for i, number in enumerate(numbers) if number.point != number.comma]
        if shown or not doubtful:
            return next(iter(shown), "point")
        if len(self._marks_in_table) == 1:
            (mark,) = self._marks_in_table
            if _has_thousands(numbers, mark) or _in_scale(numbers, mark):
                return mark
        plain_csv = self.sheet.separator == "," and not self._marks_in_table
        if plain_csv and not _has_thousands(numbers, "point") and _in_scale(numbers, "point"):
            return "point"
        point, comma = numbers[doubtful[0]][:2]
        raise ReadError(
            f"{self._at(rows[doubtful[0]], column)} is {point:g} with a decimal point but "
            f"{comma:g} with a decimal comma, and no other number shows which is meant.",
            [("decimal", "point"), ("decimal", "comma")],
        )

    def _check_notes(
        self, column: int, rows: list[int], numbers: list[Number], beside_numbers: bool
    ) -> None:
        unit = numbers[0].unit
        for row, number in zip(rows, numbers, strict=True):
            if number.unit != unit or (unit == "%" and beside_numbers):
                raise ReadError(
                    f"{self._at(row, column)} is not in the same unit as the numbers before it. "
                    "Write them all alike."
                )
            if number.flag:
                self._remark("flags and footnote marks beside numbers were left out.", row, column)
            elif beside_numbers and number.point != number.comma:
                self._remark(
                    "some numbers are stored as text among true numbers, as when a spreadsheet "
                    "opens a file with another decimal mark. Check the whole column.",
                    row,
                    column,
                )
        if unit == "%":
            self._remark("percentages were read as fractions, 5% as 0.05.", rows[0], column)

    def _check_values(self, column: int, rows: Sequence[int], values: np.ndarray) -> None:
        for i in np.flatnonzero(np.isinf(values)).tolist():
            raise ReadError(f"{self._at(rows[i], column)} is too large to be a number.")
        negative = np.flatnonzero(values < 0)
        if len(negative) and set(values[negative]) <= {-99, -999, -9999, -99999, -99.99, -999.9}:
            self._remark(
                Message(
                    "a value that often marks a gap was read as a number. If it is a gap, ",
                    FileSetting("missing", values[negative[0]]),
                    ".",
                ),
                rows[negative[0]],
                column,
            )

    def _fill_dashes(
        self, column: int, rows: Sequence[int], values: np.ndarray, dashes: list[int]
    ) -> None:
        if self.settings.dash == "zero":
            values[dashes] = 0.0
        elif dashes and self.settings.dash is None:
            known = np.flatnonzero(~np.isnan(values))
            for i in dashes:
                if len(known) and known[0] < i < known[-1]:
                    raise ReadError(
                        f"{self._at(rows[i], column)} means zero in some tables and a missing "
                        "value in others.",
                        [("dash", "zero"), ("dash", "missing")],
                    )
            remark = Message(
                "dashes were read as missing values. If they are zeros, ",
                FileSetting("dash", "zero"),
                ".",
            )
            self._remark(remark, rows[dashes[0]], column)


def _has_thousands(numbers: list[Number], mark: str) -> bool:
    """Whether, with this decimal mark, the other one separates thousands in any of them."""
    return any(n.size(mark) > min(n.size("point"), n.size("comma")) for n in numbers)


def _in_scale(numbers: list[Number], mark: str) -> bool:
    """Whether this mark's decimals suit the whole numbers, as 1.234 suits 2 but not 987."""
    largest = max(n.size(mark) for n in numbers if n.point != n.comma)
    wholes = (n.size(mark) for n in numbers if n.point == n.comma)
    smallest_whole = min((size for size in wholes if size >= 100), default=math.inf)
    return math.isinf(smallest_whole) or smallest_whole < 2 * largest
