"""The columns of a table: what each holds, and finding them by name."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from finecast.errors import listing, warn
from finecast.files import _words as words
from finecast.files._labels import parse_label
from finecast.files._numbers import holds_codes, holds_numbers, is_gap, is_number
from finecast.files._settings import matches
from finecast.files._sheet import Cell, ReadError, Sheet, as_text, quoted

_COUNTER = re.compile(r"|unnamed: \d+|index|obs|no\.?|nr\.?|#|row|x|t|n|time|period")

_ORDINAL = re.compile(r"[0-5]?\d|(19|20)\d\d(\d\d){1,2}")  # Week 53; 202001; 20200131.


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes:
        position: Its place in the sheet.
        headers: The cells above it, likeliest name first.
        cells: Its cells in the rows of figures.
    """

    position: int
    headers: list[str]
    cells: list[Cell]

    @classmethod
    def of(
        cls, sheet: Sheet, position: int, headers: Sequence[int], rows: Sequence[int]
    ) -> "Column":
        """The column at this position of a sheet."""
        cells = sheet.columns[position]
        return cls(position, [as_text(cells[r]) for r in headers], [cells[r] for r in rows])

    @property
    def name(self) -> str:
        """The likeliest header."""
        return self.headers[0] if self.headers else ""

    def is_called(self, name: str) -> bool:
        """Whether any header is this name, whatever the case and accents."""
        return words.fold(name) in self.spellings

    @cached_property
    def spellings(self) -> set[str]:
        """The folded names that it answers to."""
        return {spelling for header in self.headers for spelling in words.spellings(header)}

    @cached_property
    def is_empty(self) -> bool:
        """Whether it holds only gaps."""
        return all(map(is_gap, self.cells))

    @cached_property
    def has_numbers(self) -> bool:
        """Whether it is meant to hold numbers, be they amounts or codes."""
        if not holds_numbers(self.cells):
            return False
        sample = [cell for cell in self.cells[:50] if cell != ""]
        return not sample or any(is_number(cell) or not parse_label(cell) for cell in sample)

    @property
    def has_amounts(self) -> bool:
        """Whether it holds numbers that are not codes."""
        return self.has_numbers and not (self._named_as_codes or holds_codes(self.cells))

    @property
    def has_numbered_labels(self) -> bool:
        """Whether it holds texts that only start with digits, such as '01 Fishing' or '15-24'."""
        filled = [cell for cell in self.cells if cell != ""]
        distinct = set(filled)
        texts = [cell for cell in distinct if not (is_number(cell) or is_gap(cell))]
        wordings = {re.sub(r"[\W\d]", "", as_text(text)) for text in texts}
        if len(distinct) > len(filled) / 2 >= len(wordings):  # Figures with a unit, as in '12 kg'.
            return False
        return len(texts) > len(distinct) / 2 and any(as_text(t)[0].isalnum() for t in texts)

    @property
    def _named_as_codes(self) -> bool:
        if not (words.names_labels(self.name) or words.is_remark(self.name)):
            return False
        texts = [as_text(cell) for cell in self.cells]
        return not any(re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", text) for text in texts)

    @property
    def is_truth(self) -> bool:
        """Whether it holds only TRUE and FALSE."""
        truths = {"true", "false", "wahr", "falsch", "vrai", "faux", "verdadero", "vero", "falso"}
        return not self.is_empty and all(
            is_gap(cell) or words.fold(cell) in truths for cell in self.cells
        )

    @property
    def is_counter(self) -> bool:
        """Whether it only numbers the rows, as pandas and R do when they save a table."""
        if not _COUNTER.fullmatch(words.fold(self.name)):
            return False
        texts = [as_text(cell) for cell in self.cells]
        if self.headers and re.fullmatch(r"|unnamed: \d+", words.fold(self.name)):
            return all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)  # Filtered.
        return any(texts == [str(i + start) for i in range(len(texts))] for start in (0, 1))

    @property
    def repeats_periods(self) -> bool:
        """Whether it is headed and filled like a part of the dates. AR may also be Argentina."""
        name = words.fold(self.name)
        return name in words.TIME and all(
            parse_label(cell)
            or not is_number(cell)
            or (name != "ar" and _ORDINAL.fullmatch(as_text(cell)))
            for cell in set(self.cells)
        )


def matching(source: str, name: str, cells: Mapping[int, Cell], patterns: list[str]) -> list[int]:
    """The places whose label under the header `name` matches. Each pattern must match one."""
    labels = dict.fromkeys(cells.values())
    wanted = set[Cell]()
    for pattern in patterns:
        found = [c for c in labels if matches(c, pattern)] or [
            c for c in labels if words.fold(pattern) in words.spellings(c) - {words.fold(c)}
        ]
        if not found:
            raise unknown_name(source, name, pattern, [*map(as_text, labels)])
        wanted.update(found)
    folded = set(map(words.fold, wanted))
    if twins := [quoted(c) for c in labels if c not in wanted and words.fold(c) in folded]:
        warn(
            f"{source}: the {name} {listing(twins)} differs from one that was chosen only in case "
            "or accents, and was left out. If it is the same, choose it too."
        )
    return [place for place, cell in cells.items() if cell in wanted]


def unknown_name(source: str, what: str, name: str, known: Collection[str]) -> ReadError:
    """The error for a name that the table lacks, with the nearest that it has."""
    known = [item for item in dict.fromkeys(known) if item]
    near = get_close_matches(name, known, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    has = f" It has {listing(map(repr, known), 12)}." if known else ""
    return ReadError(f"{source} has no {what} {name!r}.{hint}{has}")
