"""The label of one period, such as 2020Q1 or 31 Jan 2020."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from finecast.files._sheet import Cell, as_text
from finecast.files._words import fold, month_number


class Label(NamedTuple):
    """A period as written.

    The kinds are year, half, quarter, month and date; week, with its last day; numbered, as in
    2020-1, where `part` is the number as written; and triple, as in 01/02/2020, where `part` is
    the first two numbers, their separator and the time of day. A year below 100 was written with
    two digits.
    """

    kind: str
    year: int
    part: Any = 0
    origin: str = "text"  # Or "cell", a workbook's date; "number"; "serial".
    offset: timedelta | None = None  # From UTC, if a time was written with one.


PER_YEAR = {"year": 1, "half": 2, "quarter": 4, "month": 12}
_FEWEST_TIMES = 20  # Fewer times of day, other than ISO's, are those when series were updated.

_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_ORDINAL = r"(?:st|nd|rd|th|er|e|eme|o|°)?"
_QUARTER = r"(?:q|qtr|quarter|quartal|vierteljahr|t|trim|trimestre|k|kw|kwartaal|kv|vj)"
_HALF = r"(?:h|s|sem|semester|semestre|hj|halbjahr|half)"
_PARTS = (
    ("quarter", re.compile(rf"{_QUARTER}[. ]*0?([1-4]|i{{1,3}}|iv)")),
    ("quarter", re.compile(rf"([1-4]|i{{1,3}}|iv)\.?{_ORDINAL} ?{_QUARTER}\.?")),
    ("quarter", re.compile(r"(i{1,3}|iv)\.?")),
    ("half", re.compile(rf"{_HALF}[. ]*0?([12])")),
    ("half", re.compile(rf"([12])\.?{_ORDINAL} ?{_HALF}\.?")),
    ("month", re.compile(r"mm? ?(0?[1-9]|1[0-2])")),
)
_QUARTER_SPANS = {(1, 3): 1, (4, 6): 2, (7, 9): 3, (10, 12): 4}

_YEAR = re.compile(r"(?:x|y|yr|cy ?)?(1[6-9]\d\d|2[0-2]\d\d)(?:[.,]0+|-?a1?|jj00|年)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?( ?(Z|[-+]\d\d:?\d\d))?)?")
_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)")
_RANGE = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)")
_YEAR_FIRST_DATE = re.compile(r"(\d{4})[-/.m年] ?(\d\d?)[-/.d月] ?(\d\d?)[.日]?")
_TRIPLE = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_MONTH = re.compile(r"(\d\d?)(?:st|nd|rd|th|er)?[-./ ]*([a-z]{3,})[-./, ]*(\d{4}|\d\d)")
_MONTH_DAY = re.compile(r"([a-z]{3,})[-. ]+(\d\d?)(?:st|nd|rd|th)?[-, ]+(\d{4})")
_TIMED = re.compile(
    r"(?P<day>.+?),? (?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d))?"
    r"( ?(?P<half>[ap])m)?",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(?P<year>\d{4})[-/: 年](?P<n>\d\d?|\d{4})月?")
_NUMBERED_REVERSED = re.compile(r"(?P<n>\d\d?)[-/](?P<year>\d{4})")
_YEAR_THEN_PART = re.compile(r"(?P<year>\d{4}|\d\d(?=[-: ]?[qm]\d))[-/:., ]*(?P<part>.+)")
_PART_THEN_YEAR = re.compile(r"(?P<part>.+?)(?: de)?[-/:.,' ]*(?P<year>\d{4}|(?<![\da-pr-z])\d\d)")
#: What may follow a label: footnote marks, "provisional", DataBank's [YR2020], or midnight.
_TAIL = re.compile(
    r"(\s*(\*+|†|\((?:[a-z]{1,12}\.?|\d)\)|\[\w+\])|\s+(\d\)|prov\.?|provisional|est\.?)"
    r"|(?<=\d)\s?[pref]|\s+(0?0:00(:00)?|12:00(:00)? am))$"
)
_SUPERSCRIPT = re.compile(r"\s*[⁰¹²³⁴-⁹]+⁾?$")
_DECIMAL = re.compile(r"[-+]?\d*[.,]?\d+|\D*")


def parse_part(cell: Cell) -> tuple[str, int] | None:
    """The kind and number of a part of a year: Q1, IV, H2, M01, January, Jan-Mar."""
    if not isinstance(cell, str) or not 0 < len(cell) < 24:
        return None
    text = _TAIL.sub("", fold(_SUPERSCRIPT.sub("", cell)))
    for kind, pattern in _PARTS:
        if match := pattern.fullmatch(text):
            return kind, _ROMAN.get(match[1]) or int(match[1])
    months = tuple(month_number(word.strip(". ")) or 0 for word in re.split("[-–]| to ", text))
    if months in _QUARTER_SPANS:
        return "quarter", _QUARTER_SPANS[months]  # type: ignore[index]
    return ("month", months[0]) if len(months) == 1 and months[0] else None


def parse_label(cell: Cell) -> Label | None:
    """The period that a cell names, if any. Of bare numbers, only years count."""
    if isinstance(cell, datetime):
        return Label("date", cell.year, cell, "cell")
    text = as_text(cell)
    if not 3 < len(text) < 40 or (text.isdecimal() and len(text) != 4):
        return None
    if match := _YEAR.fullmatch(text):
        return Label("year", int(match[1]), origin="number" if text[-1].isdigit() else "text")
    try:
        if _ISO.fullmatch(text):
            moment = datetime.fromisoformat(text)
            return _date(moment.replace(tzinfo=None))._replace(offset=moment.utcoffset())
        if _DECIMAL.fullmatch(text):
            return None
        text = _TAIL.sub("", fold(_SUPERSCRIPT.sub("", text)))
        return _day_label(text) or _period_label(text)
    except ValueError:  # No such day.
        return None


def timed_label(cell: Cell) -> Label | None:
    """A day in any spelling, and then a time of day. Alone, that is the time of a download."""
    match = _TIMED.fullmatch(cell.strip()) if isinstance(cell, str) and len(cell) < 40 else None
    day = parse_label(match["day"]) if match else None
    if not match or not day or day.kind not in ("date", "triple"):
        return None
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    clock = time(hour, int(match["minute"]), int(match["second"] or 0))
    part = datetime.combine(day.part, clock) if day.kind == "date" else (*day.part[:3], clock)
    return day._replace(part=part)


def _date(day: datetime, origin: str = "text") -> Label:
    return Label("date", day.year, day, origin)


def _week(last: date) -> Label:
    return Label("week", last.year, datetime(last.year, last.month, last.day))


def _day_label(text: str) -> Label | None:
    if match := _YEAR_FIRST_DATE.fullmatch(text):
        return _date(datetime(int(match[1]), int(match[2]), int(match[3])))
    if match := _TRIPLE.fullmatch(text):
        return Label("triple", int(match[4]), (int(match[1]), int(match[3]), match[2], time()))
    if match := _WEEK.fullmatch(text):
        return _week(date.fromisocalendar(int(match[1]), int(match[2]), 7))
    if match := _RANGE.fullmatch(text):
        first, last = map(date.fromisoformat, match.groups())
        return _week(last) if (last - first).days == 6 else None
    for pattern, day, name in ((_DAY_MONTH, 1, 2), (_MONTH_DAY, 2, 1)):
        if (match := pattern.fullmatch(text)) and (month := month_number(match[name])):
            year = int(match[3])  # The century of a short year comes later; 2000 is a leap year.
            return Label(
                "date", year, datetime(year if year > 99 else 2000, month, int(match[day]))
            )
    return None


def _period_label(text: str) -> Label | None:
    if match := _YEAR.fullmatch(text):
        return Label("year", int(match[1]), origin="number")
    if match := _NUMBERED.fullmatch(text) or _NUMBERED_REVERSED.fullmatch(text):
        year, number = int(match["year"]), int(match["n"])
        valid = 1 <= number <= 12 or number in (year + 1, (year + 1) % 100)
        return Label("numbered", year, match["n"]) if valid else None
    for pattern in (_YEAR_THEN_PART, _PART_THEN_YEAR):
        if (match := pattern.fullmatch(text)) and (part := parse_part(match["part"])):
            return Label(part[0], int(match["year"]), part[1])
    return None


def is_regular(labels: Sequence[Label], share: float = 0.6) -> bool:
    """Whether the labels, all of one kind, mostly follow each other as a calendar's periods do."""
    kind = labels[0].kind
    if kind == "date":
        days = sorted({label.part.toordinal() for label in labels})
        steps = [b - a for a, b in pairwise(days)]
        usual = ((1, 1), (7, 7), (28, 31), (89, 92), (181, 184), (365, 366))
        counts = (sum(low <= step <= high for step in steps) for low, high in usual)
        return bool(steps) and max(counts) >= share * len(steps)
    per_year = PER_YEAR.get(kind) or (12 if any(int(label.part) > 4 for label in labels) else 4)
    ordinals = sorted({label.year * per_year + int(label.part) for label in labels})
    steps = [b - a for a, b in pairwise(ordinals)]
    # Quarters may go by their last months, as in 2020.03 and 2020.06.
    step = 3 if kind == "numbered" and all(n % 3 == 0 for n in ordinals) and per_year == 12 else 1
    return bool(steps) and steps.count(step) >= share * len(steps)


def _numbered(pattern: str) -> Callable[[str, datetime], Label | None]:
    compiled = re.compile(pattern.replace("YEAR", r"(?P<year>1[6-9]\d\d|2[0-2]\d\d)"))

    def parse(text: str, _: datetime) -> Label | None:
        match = compiled.fullmatch(text)
        return Label("numbered", int(match["year"]), match["n"], "number") if match else None

    return parse


def _fraction(per_year: int) -> Callable[[str, datetime], Label | None]:
    def parse(text: str, _: datetime) -> Label | None:
        """R's time(): 2020.25 is the second quarter."""
        if not re.fullmatch(r"(1[6-9]\d\d|2[0-2]\d\d)([.,]\d+)?", text):
            return None
        count = float(text.replace(",", ".")) * per_year
        year, part = divmod(round(count), per_year)
        kind = "quarter" if per_year == 4 else "month"
        return Label(kind, year, part + 1, "number") if abs(count - round(count)) < 0.05 else None

    return parse


def _compact_date(text: str, _: datetime) -> Label | None:
    with suppress(ValueError):
        if re.fullmatch(r"(1[6-9]|2[0-2])\d{6}", text):
            return _date(datetime.fromisoformat(text), "number")
    return None


def _serial(text: str, epoch: datetime) -> Label | None:
    if not re.fullmatch(r"[1-7]\d{4}([.,]0+)?", text):
        return None
    return _date(epoch + timedelta(int(text[:5])), "serial")


_SCHEMES = (
    _numbered(r"YEAR[.,]?(?P<n>0[1-9]|1[0-2])"),
    _numbered(r"YEAR[.,]?(?P<n>[1-4])"),
    _numbered(r"YEAR[.,](?P<n>[1-9]|1[0-2])"),
    _numbered(r"(?P<n>0?[1-9]|1[0-2])\.YEAR"),
    _fraction(4),
    _fraction(12),
    _compact_date,
    _serial,
)


def column_labels(cells: Sequence[Cell], epoch: datetime) -> list[Label | None]:
    """The label in each cell of a column.

    Numbers other than years (202001, 2020.25, 43831) count only if nearly all the column's
    numbers are of one such form, and follow the calendar.
    """
    labels = {cell: parse_label(cell) for cell in set(cells)}
    timed = {cell: moment for cell in labels if not labels[cell] and (moment := timed_label(cell))}
    if len(timed) >= _FEWEST_TIMES and len(timed) > len(labels) / 2:
        labels |= timed
    numbers = {
        cell: text for cell in labels if re.fullmatch(r"\d[\d.,]{3,}", text := as_text(cell))
    }
    for pair in pairwise(cells) if numbers else ():
        for cell, beside in (pair, pair[::-1]):  # A spreadsheet turns 2020.10, October, to 2020.1.
            text = numbers.get(cell, "")
            if text[4:] == ".1" and numbers.get(beside) in [
                text[:5] + m for m in ("9", "09", "11")
            ]:
                numbers[cell] = f"{text}0"
    unread = sum(labels[cell] is None for cell in numbers)
    if unread > (len(labels) - list(labels.values()).count(None)) / 2:
        for scheme in _SCHEMES:
            read = {cell: scheme(text, epoch) for cell, text in numbers.items()}
            found = [label for label in read.values() if label]
            if len(found) >= 0.9 * len(read) and is_regular(found):
                labels = {cell: read.get(cell) for cell in labels}
                break
    return [labels[cell] for cell in cells]
