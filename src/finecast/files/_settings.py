"""The options of the readers, checked once."""

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from zoneinfo import ZoneInfo

from finecast._options import FREQUENCIES
from finecast.errors import FinecastError, check_choice
from finecast.files._sheet import Cell, as_text, clean
from finecast.series.frequency import MONTHS

#: One name or several.
Names = str | int | Iterable[str | int]

#: The kind of label that each frequency has.
KINDS = dict(zip(FREQUENCIES, ("year", "half", "quarter", "month", "week", "date"), strict=True))
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_DECIMALS = {".": "point", ",": "comma"}
_CHOICES = {
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy", "ymd"),
    "dash": ("zero", "missing"),
    "layout": ("down", "across"),
    "frequency": (*FREQUENCIES, "Y-JUN", "Q-MAR", "10Y"),  # The codes are examples.
}
_CALENDAR = re.compile(rf"(Q|([1-9]\d?|100)?Y)(-({'|'.join(MONTHS)}))?")


def names(value: Names | None) -> list[str]:
    """One name or several as a list of text."""
    if value is None:
        return []
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return [as_text(clean(str(item))) for item in (value if several else [value])]  # type: ignore[union-attr]


def matches(cell: Cell, pattern: str) -> bool:
    """Whether a cell is `pattern`, in which * and ? are wildcards."""
    return fnmatchcase(as_text(cell), pattern.replace("[", "[[]"))


@dataclass
class Settings:
    """The options that `read_series` and `read_table` document."""

    sheet: str | int | None = None
    lines: tuple[int, int | None] | None = None
    separator: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dash: str | None = None
    date_order: str | None = None
    century: int | None = None
    frequency: str | None = None
    timezone: str | None = None
    layout: str | None = None
    missing: list[str] = field(default_factory=list)
    time: list[str] = field(default_factory=list)
    #: A `frequency` that was given as a code, such as Y-JUN. That then holds its plain name.
    calendar: str | None = None

    def __post_init__(self) -> None:
        if _CALENDAR.fullmatch(code := str(self.frequency).upper()):
            self.calendar, self.frequency = code, "quarterly" if code[0] == "Q" else "annual"
        self._check_timezone()
        self.decimal = _DECIMALS.get(str(self.decimal), self.decimal)
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        if self.separator is not None and len(str(self.separator)) != 1:
            self.separator = SEPARATORS[check_choice("separator", self.separator, SEPARATORS)]
        if self.century is not None and self.century not in range(1600, 2300, 100):
            raise FinecastError(f"The century must be like 1900 or 2000; got {self.century!r}.")
        self._check_lines()
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, TypeError):
            raise FinecastError(
                f"Unknown encoding {self.encoding!r}. Usual ones: utf-8, cp1252, cp1250, utf-16."
            ) from None

    def _check_timezone(self) -> None:
        try:
            if self.timezone is not None:
                ZoneInfo(self.timezone)
        except (KeyError, ValueError, TypeError, OSError):
            raise FinecastError(
                f"Unknown time zone {self.timezone!r}. Write it as Europe/Zurich, or UTC."
            ) from None

    def _check_lines(self) -> None:
        match self.lines:
            case None | (int(), None):
                return
            case (int(first), int(last)) if first <= last:
                return
        raise FinecastError(
            f"lines must be the first and last line to read, such as (3, 40); got {self.lines!r}."
        )

    def keeps(self, line: int) -> bool:
        """Whether this line of the file is to be read."""
        return self.lines is None or self.lines[0] <= line <= (self.lines[1] or line)


def filters(where: Mapping[str, Names] | None) -> dict[str, list[str]]:
    """The `where` option, with each value as a list of patterns."""
    if where is not None and not isinstance(where, Mapping):
        raise FinecastError(f"where must be a dict, such as {{'geo': 'CH'}}; got {where!r}.")
    return {str(name): names(value) for name, value in (where or {}).items()}
