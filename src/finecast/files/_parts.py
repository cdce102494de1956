"""Periods that are written in pieces: a year, and beside or below it a quarter, month or day."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import groupby, pairwise

from finecast.files import _words as words
from finecast.files._labels import PER_YEAR, Label, parse_part
from finecast.files._sheet import Cell, ReadError, Sheet, as_text

Part = tuple[str, int]
_HEADERS = {"half": words.HALF, "quarter": words.QUARTER, "month": words.MONTH}
SECTORS = {"s1", "s2"}  # In the national accounts; in French, half-years.
#: The last part of a year, and what follows it in a list of something else.
_PAST_THE_YEAR = (("q4", "q5"), ("t4", "t5"), ("k4", "k5"), ("iv", "v"), ("s2", "s3"), ("h2", "h3"))
_NEARBY = 60  # Parts are sought in so many columns.


def with_parts(
    sheet: Sheet,
    column: int,
    labels: list[Label | None],
    nearby: list[int],
    told: list[int] | None = None,
) -> tuple[list[Label | None], list[int]]:
    """The labels of a column completed by their parts, and the other columns that hold those."""
    first = next(row for row, label in enumerate(labels) if label)
    cells = sheet.columns[column]
    below = [
        None if label or row < first else parse_part(cells[row]) for row, label in enumerate(labels)
    ]
    if any(below):  # 2020 Q1, then Q2, Q3 and Q4 in the same column.
        own = [(x.kind, x.part) if x and x.kind in _HEADERS else None for x in labels]
        parts = [a or b for a, b in zip(below, own, strict=True)]
        return _joined(sheet, column, labels, parts, [bool(part) for part in below]), []
    if any(label and label.kind != "year" for label in labels):
        return labels, []

    years = [label.year for label in labels[first:] if label]
    if not told and len(set(years)) == len(labels) - first:
        return labels, []
    found = {
        c: _parts_in(sheet, c, first, bool(told))
        for c in (told or nearby)[: 1 if told else _NEARBY]
    }
    usable = {c: parts for c, parts in found.items() if len(set(parts) - {None}) > 1 - bool(told)}
    for c in found:
        if _headed_as_weeks(sheet, c, first):
            weeks = _with_weeks(cells, labels, sheet.columns[c])
            # Beside a month or a quarter, a week may be counted within that.
            if any(weeks) and (not usable or len(set(sheet.columns[c][first:])) > 15):
                return weeks, [c, *usable]
    if not usable:
        if told:
            raise ReadError(f"{sheet.place(column=told[0])} holds no quarters, months or weeks.")
        return labels, []
    chosen = max(usable, key=lambda c: len(set(usable[c]) - {None}))
    joined = _joined(sheet, column, labels, usable[chosen], [cell == "" for cell in cells])
    for row, cell in enumerate(sheet.columns[chosen]):
        if not usable[chosen][row] and not _means_whole_year(cell):
            joined[row] = None
    days = told[1:2] if told else [c for c in nearby if _headed(sheet, c, first, words.DAY)]
    if days:
        return list(map(_with_day, joined, sheet.columns[days[0]])), [chosen, days[0]]
    return joined, [chosen, *(c for c in usable if c != chosen)]


def _means_whole_year(cell: Cell) -> bool:
    return cell == "" or words.is_total(cell) or words.fold(cell) in ("m13", "q05", "a", "a01")


def _headed(sheet: Sheet, column: int, first: int, names: frozenset[str]) -> bool:
    return any(words.fold(cell) in names for cell in sheet.columns[column][:first])


def _headed_as_weeks(sheet: Sheet, column: int, first: int) -> bool:
    """KW is a German week, but kW a kilowatt."""
    return "KW" in sheet.columns[column][:first] or _headed(sheet, column, first, words.WEEK)


def _whole_number(cell: Cell) -> int | None:
    text = as_text(cell).removesuffix(".0")
    return int(text) if text.isdecimal() and len(text) < 3 else None


def _parts_in(sheet: Sheet, column: int, first: int, told: bool) -> list[Part | None]:
    """The part of the year in each row of a column; nothing if it is not a column of parts."""
    cells = sheet.columns[column][first:]
    distinct = set(cells) - {""}
    if len(distinct) > 40 or _headed_as_weeks(sheet, column, first):
        return []
    kind = next((k for k, names in _HEADERS.items() if _headed(sheet, column, first, names)), None)
    parts = {cell: parse_part(cell) for cell in distinct}
    numbers = {cell: number for cell in distinct if (number := _whole_number(cell))}
    if not any(parts.values()):
        unheaded = all(cell == "" for cell in sheet.columns[column][max(first - 1, 0) : first])
        if kind is None and (told or unheaded or _headed(sheet, column, first, words.TIME)):
            kind = _kind_by_range(list(numbers.values()), told)
        if kind:
            parts = {cell: (kind, n) for cell, n in numbers.items() if n <= PER_YEAR[kind]}
    elif not (kind or told or _headed(sheet, column, first, words.TIME)):
        header = sheet.columns[column][max(first - 1, 0) : first]
        sectors = any(header) and {*map(words.fold, distinct)} <= SECTORS
        if sectors or names_series(distinct) or any(map(words.names_labels, header)):
            return []
    read = [parts.get(cell) for cell in cells]
    enough = len(read) - read.count(None) >= 0.6 * (len(cells) - cells.count(""))
    return [None] * first + read if enough else []


def names_series(cells: Collection[Cell]) -> bool:
    """Whether what could be parts of a year are more likely sectors, quintiles or money."""
    folded = {words.fold(cell).partition(" ")[0] for cell in cells}  # As in "Q5 (richest)".
    runs_on = any({last, beyond} <= folded for last, beyond in _PAST_THE_YEAR)
    return runs_on or set(cells) <= {"I", "II", "III"} or folded <= {"m1", "m2", "m3", "m4"}


def counts_parts(cells: Sequence[Cell]) -> bool:
    """Whether a column could number the halves, quarters or months of years."""
    numbers = [_whole_number(cell) or 0 for cell in set(cells)]
    return min(numbers) >= 1 and max(numbers) <= 12 and _kind_by_range(numbers, True) is not None


def _kind_by_range(numbers: Sequence[int], told: bool) -> str | None:
    for kind in ("quarter", "month", "half"):
        if set(numbers) == set(range(1, PER_YEAR[kind] + 1)) and (told or kind != "half"):
            return kind
    return "month" if told and max(numbers, default=0) > 4 else None


def _joined(
    sheet: Sheet,
    column: int,
    labels: list[Label | None],
    parts: list[Part | None],
    continues: list[bool],
) -> list[Label | None]:
    """Labels of year and part. A row that `continues` takes the last year written above it."""
    joined, written_in, last = list(labels), {}, None
    for row, (label, part) in enumerate(zip(labels, parts, strict=True)):
        last = (row, label.year) if label else last
        if part and last and (label or continues[row]):
            joined[row], written_in[row] = Label(part[0], last[1], part[1]), last[0]
    for _, run in groupby(written_in, written_in.get):
        rows = list(run)
        steps = [b[1] - a[1] for a, b in pairwise(parts[row] or ("", 0) for row in rows)]
        if steps and min(steps) < 0 < max(steps) and len({parts[row][0] for row in rows}) == 1:  # type: ignore[index]
            raise ReadError(
                f"{sheet.place(rows[0], column)}: the periods that follow this year do not all "
                "belong to it. Write the year beside each of them."
            )
    if _are_financial([label for row in written_in if (label := joined[row])]):
        raise financial_years(sheet.place(min(written_in), column))
    return joined


def _are_financial(labels: list[Label]) -> bool:
    """Whether every complete year lists its parts in an order such as April to March."""
    years = groupby(labels, lambda label: label.year)
    orders = [list(dict.fromkeys((x.kind, x.part) for x in year)) for _, year in years]
    complete = [order for order in orders if len(order) == PER_YEAR[order[0][0]]]
    return bool(complete) and all(map(turns_the_year, complete))


def turns_the_year(parts: Sequence[Part]) -> bool:
    """Whether parts follow each other past the end of a year, as April to March do."""
    per_year = PER_YEAR[parts[0][0]]
    steps = {b[1] - a[1] for a, b in pairwise(parts)}
    return per_year > 2 and steps in ({1, 1 - per_year}, {-1, per_year - 1})


def financial_years(place: str) -> ReadError:
    """The error for months or quarters that stand under a year which is not their own."""
    return ReadError(
        f"{place}: the periods of one year run past December, as in a financial year, so their "
        "dates are not clear. Label each with its calendar year, such as Apr 2020 and Jan 2021."
    )


def _with_weeks(
    years: Sequence[Cell], labels: list[Label | None], weeks: Sequence[Cell]
) -> list[Label | None]:
    """ISO weeks. A row without a year takes the one above it, unless the weeks jump."""
    joined: list[Label | None] = [None] * len(labels)
    year, before = None, 0
    for row, (label, week) in enumerate(zip(labels, weeks, strict=True)):
        number = _whole_number(words.fold(week).lstrip("kw ")) or 0
        if label:
            year = label.year
        elif years[row] != "" or abs(number - before) > 1:
            year = None
        before = number
        with suppress(ValueError):  # Not every year has a week 53.
            if year:
                sunday = datetime.fromisocalendar(year, number, 7)
                joined[row] = Label("week", year, sunday, "number")
    return joined


def _with_day(label: Label | None, day: Cell) -> Label | None:
    with suppress(ValueError):
        if label and label.kind == "month":
            date = datetime(label.year, label.part, _whole_number(day) or 0)
            return Label("date", label.year, date)
    return None
