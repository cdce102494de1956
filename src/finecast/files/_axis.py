"""Finding the periods of a table, down a column or across a row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from finecast.errors import Function, Message, listing
from finecast.files import _words as words
from finecast.files._labels import (
    Label,
    column_labels,
    is_regular,
    parse_label,
    parse_part,
    timed_label,
)
from finecast.files._numbers import holds_numbers, is_gap, is_number, is_number_like
from finecast.files._parts import with_parts
from finecast.files._settings import Settings
from finecast.files._sheet import Cell, ReadError, Sheet, as_text, check_periods, quoted

_HEAD = 100  # Periods that run across are sought in so many rows.
_NUMERIC_LABEL = re.compile(r"\d{5}(\d|\d{3})?([.,]0+)?|(1[6-9]|2[0-2])\d\d[.,]\d+|\d\d?\.\d{4}")


@dataclass(frozen=True)
class Axis:
    """The periods of a table, seen so that they run down.

    Attributes:
        sheet: The sheet, transposed if its periods run across.
        labels: For each row, its period or None.
        columns: The columns that make up the labels; none if the table has no dates.
        data: The other columns of the table.
    """

    sheet: Sheet
    labels: list[Label | None]
    columns: list[int]
    data: Sequence[int] = ()

    @property
    def first(self) -> int:
        """The first row with a label."""
        return next(row for row, label in enumerate(self.labels) if label)

    @property
    def heading(self) -> str:
        """The name that selects the column of labels: its header, or else its number."""
        above = self.sheet.columns[self.columns[0]][: self.first]
        name = next((as_text(cell) for cell in reversed(above) if cell != ""), None)
        headers = ([*map(as_text, cells[: self.first])] for cells in self.sheet.columns)
        unique = sum(name in texts for texts in headers) == 1
        return name if name and unique else str(self.columns[0] + 1)

    def text(self, row: int) -> str:
        """What stands in the place of a row's label."""
        return " ".join(as_text(self.sheet.columns[c][row]) for c in self.columns).strip()

    def at(self, row: int) -> str:
        """The file, place and text of a row's label."""
        column = self.columns[0] if self.columns else 0
        return f"{self.sheet.place(row, column)}: {quoted(self.text(row))}"


def has_periods(sheet: Sheet, settings: Settings) -> bool:
    """Whether a sheet holds numbers by period, or may do so."""
    try:
        axis = find_axis(sheet, settings)
    except ReadError:
        return any(is_number(c) and not parse_label(c) for cells in sheet.columns for c in cells)
    if axis is None or _lists_series(axis):
        return False
    return any(_has_numbers(axis, column) for column in axis.data)


def _lists_series(axis: Axis) -> bool:
    """Whether each row has a name of its own and the dates repeat, as in a table of contents."""
    rows = [row for row, label in enumerate(axis.labels) if label]
    if _count(axis) > len(rows) / 2 or _is_named(axis):
        return False
    names = (column for column in axis.data if not _has_numbers(axis, column))
    return any(len({axis.sheet.columns[c][row] for row in rows}) == len(rows) for c in names)


def find_axis(sheet: Sheet, settings: Settings) -> Axis | None:
    """The periods of a sheet, or None if it has none."""
    if len(sheet.columns) == 1:
        return None
    if settings.time:
        return _told(sheet.transposed() if settings.layout == "across" else sheet, settings.time)
    down = [] if settings.layout == "across" else _candidates(sheet)
    if settings.layout == "down" or any(_is_named(a) and _count(a) > 1 for a in down):
        return _choose(down)
    head = replace(sheet, columns=[cells[:_HEAD] for cells in sheet.columns])
    across = _candidates(head.transposed())
    if down and across:
        if _runs_down(down[0], across[0]):
            return _choose(down)
    elif not across:
        return _choose(down)
    return _choose(_candidates(sheet.transposed()))


def undated_axis(sheet: Sheet) -> Axis | None:
    """The rows of numbers of a table without dates, as if each had a label."""
    rows = [
        row
        for row in range(sheet.height)
        if any(is_number_like(c) or (c != "" and is_gap(c)) for c in sheet.row(row))
    ]
    if (
        rows
        and not any(map(is_number, sheet.row(rows[0])))
        and "x" in map(words.fold, sheet.row(rows[0]))
    ):
        rows.pop(0)  # Here x is the header that R gives a vector, not the sign for a gap.
    if not rows:
        return None
    for row in range(rows[0], rows[-1]):
        if sheet.lines[row + 1] > sheet.lines[row] + 1:
            raise ReadError(
                f"{sheet.place(row + 1)} follows an empty line. Without dates, that may be a "
                "missing value: write NA there, or remove the line."
            )
    span = range(rows[0], rows[-1] + 1)
    labels = [Label("year", 1970 + row) if row in span else None for row in range(sheet.height)]
    return Axis(sheet, labels, [], range(len(sheet.columns)))


def _count(axis: Axis) -> int:
    return len(set(axis.labels) - {None})


def _kind(axis: Axis) -> str | None:
    return next((label.kind for label in axis.labels if label), None)


def _has_numbers(axis: Axis, column: int) -> bool:
    cells = axis.sheet.columns[column]
    return holds_numbers([cell for cell, label in zip(cells, axis.labels, strict=True) if label])


def _is_named(axis: Axis) -> bool:
    above = axis.sheet.columns[axis.columns[0]][max(axis.first - 12, 0) : axis.first]
    return any(words.fold(cell) in words.TIME for cell in above)


def _runs_down(down: Axis, across: Axis) -> bool:
    if min(_count(down), _count(across)) == 1:
        return _count(down) >= _count(across)
    if down.labels[across.columns[0]]:  # On one of the two, figures only look like years.
        below = [label for label in down.labels[across.columns[0] + 1 :] if label]
        spelled_out = all(label.origin != "number" for label in across.labels if label)
        return not (spelled_out and below and all(label.origin == "number" for label in below))
    if down.columns[0] < across.first and across.columns[0] < down.first:
        # One may be a detail of the series, such as the date when each starts.
        doubts_down, doubts_across = _doubts(down, across), _doubts(across, down)
        if doubts_down < doubts_across or doubts_across < doubts_down:
            return doubts_down < doubts_across
        raise ReadError(
            f"{down.sheet.source} has periods down {down.sheet.position(column=down.columns[0])} "
            f"and across {down.sheet.position(across.columns[0])}.",
            [("layout", "down"), ("layout", "across")],
        )
    return False


def _doubts(axis: Axis, crossing: Axis) -> set[str]:
    """What speaks against an axis: periods come once each, and stand right beside the figures."""
    labels = [label for label in axis.labels if label]
    between = axis.sheet.columns[axis.columns[0] + 1 : crossing.first]
    doubts = {
        "repeats": len(set(labels)) < len(labels),
        "stands apart": any(cell != "" for cells in between for cell in cells[axis.first :]),
    }
    return {doubt for doubt, found in doubts.items() if found}


def _is_amount(cell: Cell) -> bool:
    return is_number(cell) or (is_number_like(cell) and not parse_part(cell))


def _may_hold_labels(cells: Sequence[Cell], bare: bool) -> bool:
    """A quick look at a few cells, which rules out most columns."""
    filled = [cell for cell in cells if cell != ""]
    sample = filled[:: len(filled) // 24 + 1]
    bare = bare or any(
        isinstance(cell, str) and words.fold(cell) in words.TIME for cell in filled[:2]
    )
    hits = misses = 0
    for cell in sample:
        if (
            (bare and _NUMERIC_LABEL.fullmatch(as_text(cell)))
            or parse_label(cell)
            or timed_label(cell)
        ):
            hits += 1
        elif _is_amount(cell):
            misses += 1
        if misses > len(sample) / 2:
            return False
    return hits > 0 and hits >= misses


def _labelled(sheet: Sheet, column: int) -> Axis | None:
    cells = sheet.columns[column]
    check_periods(sheet.source, len(set(cells)) - _HEAD)
    labels = column_labels(cells, sheet.epoch)
    return Axis(sheet, labels, [column]) if any(labels) else None


def _candidates(sheet: Sheet) -> list[Axis]:
    """The columns that hold periods, left to right."""
    found, opens_table = list[Axis](), True
    for column, cells in enumerate(sheet.columns):
        # Bare numbers can be the periods only in a table's first column, or if nothing else is.
        alone = not found or _heads_another_table(found[0], column)
        axis = _labelled(sheet, column) if _may_hold_labels(cells, opens_table or alone) else None
        if axis and _is_convincing(axis, opens_table, alone):
            found.append(axis)
        opens_table = sum(cell != "" for cell in cells[:_HEAD]) == 0
    return found


def _heads_another_table(first: Axis, column: int) -> bool:
    """Whether a row follows an empty one, or starts with no name or as the header did."""
    sheet = first.sheet
    if not sheet.across:
        return False
    start, header = (sheet.columns[c][: first.first] for c in (column, first.columns[0]))
    apart = sheet.lines[column] > sheet.lines[column - 1] + 1
    return apart or start == header or not any(start)


def _is_convincing(axis: Axis, opens_table: bool, alone: bool) -> bool:
    """Amounts can look like years or serial dates, so bare numbers need more to speak for them."""
    labels = [label for label in axis.labels if label]
    if _is_named(axis):
        return True
    cells = axis.sheet.columns[axis.columns[0]]
    others = [cell for cell, label in zip(cells, axis.labels, strict=True) if not label]
    if sum(map(_is_amount, others)) > len(labels):
        return False
    if len(set(labels)) == 1:
        return opens_table
    if any(label.origin in ("text", "cell") for label in labels):
        return True
    if labels[0].origin == "serial":
        days = sorted({label.part for label in labels})
        daily = any((b - a).days < 7 for a, b in pairwise(days))  # Perhaps a running number.
        return opens_table and len(days) > 2 and not daily
    steps = {b - a for a, b in pairwise(sorted({label.year for label in labels}))}
    if opens_table:
        return is_regular(labels, 0.5) or len(steps) == 1
    return alone and is_regular(labels)


def _told(sheet: Sheet, wanted: list[str]) -> Axis:
    columns = [_column_called(sheet, name) for name in wanted]
    axis = _labelled(sheet, columns[0])
    if axis is None:
        raise ReadError(
            f"{sheet.place(column=columns[0])} holds no periods such as 2020, 2020Q1 or 2020-01-31."
        )
    return _framed(axis, [a for a in _candidates(sheet) if a.columns != axis.columns], columns[1:])


def _column_called(sheet: Sheet, name: str) -> int:
    if name.isdecimal() and 1 <= int(name) <= len(sheet.columns):
        return int(name) - 1
    for row in range(min(sheet.height, _HEAD)):
        found = [c for c, cell in enumerate(sheet.row(row)) if words.fold(cell) == words.fold(name)]
        if len(found) > 1:
            raise ReadError(
                f"{sheet.place(row)} has {name!r} more than once.", [("time", c + 1) for c in found]
            )
        if found:
            return found[0]
    raise ReadError(f"{sheet.source} has no column {name!r} to take the periods from.")


def _agree(one: Axis, other: Axis) -> bool:
    """Whether two columns name the same periods, one perhaps more finely."""
    pairs = [(a, b) for a, b in zip(one.labels, other.labels, strict=True) if a and b]
    return bool(pairs) and all(
        a[:3] == b[:3] or (a.kind != b.kind and a.year % 100 == b.year % 100) for a, b in pairs
    )


def _divided(axis: Axis, other: Axis) -> bool:
    """Whether numbers stand between two columns of periods, as between tables side by side."""
    left, right = sorted((axis, other), key=lambda a: a.columns[0])
    between = set(range(left.columns[0], right.columns[0])) - {*left.columns, *right.columns}
    return any(_has_numbers(left, column) for column in between)


def _framed(axis: Axis, others: list[Axis], parts: list[int] | None = None) -> Axis:
    """The axis with the parts of its years, and with the columns that belong to its table."""
    own, width = axis.columns[0], len(axis.sheet.columns)
    rivals = [a.columns[0] for a in others if _divided(axis, a) and not _same_rows(axis, a)]
    start = own if axis.sheet.across or any(c < own for c in rivals) else 0
    stop = min((c for c in rivals if c > own), default=width)
    nearby = [c for c in range(start, stop) if c != own]
    labels, parts = with_parts(axis.sheet, own, axis.labels, nearby, parts)
    taken = {*parts, *(a.columns[0] for a in others)}
    return Axis(axis.sheet, labels, [own, *parts], [c for c in nearby if c not in taken])


def _same_rows(one: Axis, other: Axis) -> bool:
    if [bool(label) for label in one.labels] != [bool(label) for label in other.labels]:
        return False
    return _agree(one, other)


def _choose(candidates: list[Axis]) -> Axis | None:
    """The one column of periods that the numbers belong to."""
    if not candidates:
        return None
    framed = [_framed(a, [b for b in candidates if b is not a]) for a in candidates[:8]]
    usable = [a for a in framed if any(_has_numbers(a, column) for column in a.data)]
    if not usable and len(headed := list(filter(_is_named, candidates))) == 1:
        return _framed(headed[0], [])  # The others hold amounts that look like years.
    usable = usable or framed
    # Dates say more than numbers of weeks, which need not be ISO's.
    finest = max(usable, key=lambda a: (_count(a), _kind(a) != "week"))
    rivals = [a for a in usable if a.data != finest.data or not _agree(a, finest)]
    rivals = [a for a in rivals if _count(a) > 1 and not set(a.columns) <= set(finest.columns)]
    if not any(a.data != finest.data and _divided(a, finest) for a in rivals):
        rivals = [a for a in rivals if not _agree(a, finest)]
        named = [a for a in (finest, *rivals) if _is_named(a)]
        if not rivals or len(named) == 1:
            return named[0] if rivals else finest
    options = sorted((finest, *rivals), key=lambda a: a.columns[0])
    places = listing(finest.sheet.position(column=a.columns[0]) for a in options)
    problem = f"{finest.sheet.source} has periods in more than one place: {places}."
    if finest.sheet.across:
        starts = [a.sheet.lines[a.columns[0]] for a in options]
        spans = zip(starts, [*(start - 1 for start in starts[1:]), None], strict=True)
        raise ReadError(f"{problem} Read one table at a time.", [("lines", span) for span in spans])
    if len(options) == 2 and _are_spans(*options):
        problem = Message(
            f"{problem} If they are the first and last days of bills, ",
            Function("benchmark"),
            " takes each over its own days.",
        )
    raise ReadError(problem, [("time", a.heading) for a in options])


def _are_spans(first: Axis, last: Axis) -> bool:
    """Whether two columns hold days, side by side in the same rows."""
    rows = [[bool(label) for label in axis.labels] for axis in (first, last)]
    return rows[0] == rows[1] and {_kind(first), _kind(last)} <= {"date", "triple"}
