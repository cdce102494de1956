"""Whether the rows of a series are what they seem: in one measure, and of calendar years."""

from collections.abc import Sequence
from itertools import pairwise

from finecast.errors import FileSetting, listing, warn
from finecast.files import _words as words
from finecast.files._arrange import Group, Selection
from finecast.files._axis import Axis
from finecast.files._columns import Column
from finecast.files._numbers import is_number
from finecast.files._sheet import Cell, ReadError, as_text, quoted


def check_one_measure(
    axis: Axis, rows: Sequence[int], chosen: Selection, numeric: list[Column], texts: list[Column]
) -> None:
    """Refuse a series whose unit changes, and warn of one within which another label does."""
    across = axis.sheet.across
    measures = [column for column in [*numeric, *texts] if _is_measure(column)]
    figures = [column for _, column in chosen.columns if column not in measures]
    for column in measures:
        for group in chosen.groups:
            if len(labels := _labels(column, group, figures)) > 1:
                row, shown = rows[list(labels)[1]], listing(labels.values(), 3)
                raise ReadError(
                    f"{axis.sheet.place(row, column.position)}: {column.name or 'the base'} "
                    f"changes within {group.name or 'the series'} ({shown}), so its figures are "
                    "not comparable. Bring them to one measure, or read each apart.",
                    [("by", column.name)]
                    if len(chosen.groups) == 1 and column.name and not across
                    else [],
                )
    reported = set[str]()
    for column in texts:
        is_flags = across and words.fold(column.name) == "codes"  # INSEE's, below each series.
        if "" in column.cells or column.is_truth or is_flags or words.is_remark(column.name):
            continue
        if len(axis.columns) > 1 and _names_parts(axis, rows, column):
            continue
        for group in chosen.groups if column.name not in reported else ():
            if 1 < len(labels := _labels(column, group, figures)) <= len(group.members) / 2:
                reported.add(column.name)
                _report_change(axis, column, group, listing(labels.values(), 3))
                break


def _names_parts(axis: Axis, rows: Sequence[int], column: Column) -> bool:
    """Whether a column only has a code for each month or quarter that stands beside the years."""
    parts = [label.part for row in rows if (label := axis.labels[row])]
    pairs = set(zip(parts, column.cells, strict=True))
    return len(pairs) == len(set(parts)) == len(set(column.cells)) < len(rows)


def _report_change(axis: Axis, column: Column, group: Group, labels: str) -> None:
    line = "row" if axis.sheet.across else "column"
    remedy = (" If it names separate series, ", FileSetting("by", column.name), ".")
    warn(
        f"{axis.sheet.source}: the {line} {column.name!r} ({labels}) was left out, and "
        f"{group.name or 'the series'} read as one run.",
        *(() if axis.sheet.across else remedy),
    )


def _is_measure(column: Column) -> bool:
    name = words.role(column.name)
    if name in words.MULTIPLIER or (name in words.MEASURE and not column.has_numbers):
        return True
    if not name and any("=100" in as_text(cell) for cell in set(column.cells)):
        return True
    if name not in words.BASE:
        return False
    numbers = {as_text(cell) for cell in set(column.cells) if is_number(cell)}
    few = len(numbers) <= min(3, len(column.cells) - 1)
    return few and all(number.lstrip("-").isdecimal() for number in numbers)


def _labels(column: Column, group: Group, figures: list[Column]) -> dict[int, str]:
    """The different labels beside the figures of a group, by the position where each is first."""
    if len({column.cells[i] for i in group.members}) < 2:
        return {}
    first: dict[Cell, int] = {}
    for i in group.members:
        if column.cells[i] not in first and any(is_number(c.cells[i]) for c in figures):
            first[column.cells[i]] = i
    # A label may stand only in the first of its rows. A multiplier that comes later is a change.
    if next(iter(first), None) != "" or words.role(column.name) not in words.MULTIPLIER:
        first.pop("", None)
    found: dict[str, tuple[int, str]] = {}
    for cell, i in first.items():
        found.setdefault(words.fold(cell).rstrip(".") or "0", (i, as_text(cell) or "none"))
    return dict(found.values())


def check_calendar(axis: Axis, rows: Sequence[int], groups: list[Group]) -> None:
    """Refuse weeks under a year that is not theirs, and warn of a header of financial years."""
    label = axis.labels[rows[0]]
    if label is None or not axis.columns:
        return
    months_beside_years = label.kind == "month" and len(axis.columns) > 1
    if label.kind == "week" and label.origin == "number":
        for group in groups:
            _check_weeks(axis, [rows[i] for i in group.members])
    elif label.kind in ("year", "half", "quarter") or months_beside_years:
        _report_financial_years(axis)


def _check_weeks(axis: Axis, rows: list[int]) -> None:
    weeks = [(row, x.year, x.part.isocalendar().week) for row in rows if (x := axis.labels[row])]
    for (_, year_before, week_before), (row, year, week) in pairwise(weeks):
        if year == year_before and abs(week - week_before) >= 51:
            raise ReadError(
                f"{axis.at(row)}: the weeks of {year} run past the turn of the year, so their "
                "dates are not clear. Give each ISO week its own year, or write its last day."
            )


def _report_financial_years(axis: Axis) -> None:
    sheet = axis.sheet
    if sheet.across:  # The titles are to the left.
        places = [(r, c) for c in range(max(axis.columns) + 1) for r in range(sheet.height)]
    else:
        places = [(r, c) for r in range(axis.first) for c in range(len(sheet.columns))]
    for row, column in places:
        cell = sheet.columns[column][row]
        if isinstance(cell, str) and words.FINANCIAL_YEAR.search(words.fold(cell)):
            warn(
                f"{sheet.place(row, column)} says {quoted(cell)}, but the periods were read as "
                "those of calendar years. Unless the other files count the same years, label "
                "each period with its first day, such as 2019-04-01."
            )
            return
