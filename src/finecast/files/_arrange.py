"""From the cells of a table with periods to its series: wide or long, filtered and selected."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from finecast.files import _words as words
from finecast.files._axis import Axis
from finecast.files._body import Body, column_names, distinguishing
from finecast.files._columns import Column, matching, unknown_name
from finecast.files._settings import matches
from finecast.files._sheet import ReadError, as_text


@dataclass(frozen=True)
class Group:
    """The rows of a long table that share their labels; all the rows of a wide one.

    Attributes:
        name: The labels that tell it from the other groups, or "".
        members: Its positions among the rows of figures.
        aliases: All its labels, folded.
    """

    name: str
    members: Sequence[int]
    aliases: frozenset[str] = field(default_factory=frozenset)


def filtered(axis: Axis, body: Body, where: dict[str, list[str]]) -> tuple[Axis, Body]:
    """Keep the rows, or the columns, whose label under each name matches."""
    sheet, whole = axis.sheet, body.rows
    for name, patterns in where.items():
        called = [c for c in axis.data if Column.of(sheet, c, body.headers, []).is_called(name)]
        header = [row for row in body.headers if words.fold(axis.text(row)) == words.fold(name)]
        if header:
            cells = {column: sheet.columns[column][header[0]] for column in axis.data}
        elif called:
            column = Column.of(sheet, called[0], body.headers, whole)
            labels = (_filled_down(column) if words.names_labels(column.name) else column).cells
            by_row = dict(zip(whole, labels, strict=True))
            cells = {row: by_row[row] for row in body.rows}
        else:
            across = [axis.text(row) for row in body.headers]
            down = [Column.of(sheet, c, body.headers, []).name for c in axis.data]
            raise unknown_name(sheet.source, "column", name, across if sheet.across else down)
        kept = matching(sheet.source, name, cells, patterns)
        axis, body = (
            (replace(axis, data=kept), body) if header else (axis, replace(body, rows=kept))
        )
    return axis, body


def find_groups(codes: np.ndarray, texts: list[Column], told: list[Column]) -> list[Group]:
    """Split the rows by the labels that make each period come once. `codes` number the periods."""
    repeats = len(codes) - len(np.unique(codes))
    texts = [_filled_down(c) if repeats and words.names_labels(c.name) else c for c in texts]
    labelled = [c for c in texts if "" not in c.cells and not words.is_remark(c.name)]
    keys = [_filled_down(column) for column in told]
    if not told and repeats:
        ordered = sorted(labelled, key=lambda c: not words.CODE.fullmatch(words.fold(c.name)))
        levels = [column.cells for column in ordered]
        keys = [ordered[k] for k in distinguishing(levels, codes.tolist())]
    members: dict[tuple[object, ...], list[int]] = {}
    for i, key in enumerate(zip(*(column.cells for column in keys), strict=True)):
        members.setdefault(key, []).append(i)
    groups = []
    for rows in members.values() or [range(len(codes))]:
        constant = [c for c in texts if all(c.cells[i] == c.cells[rows[0]] for i in rows)]
        aliases = frozenset(words.fold(column.cells[rows[0]]) for column in [*keys, *constant])
        groups.append(Group(" / ".join(as_text(c.cells[rows[0]]) for c in keys), rows, aliases))
    return groups


def _filled_down(column: Column) -> Column:
    """A label may stand only in the first of its rows, as in merged cells and pivot tables."""
    cells = list(column.cells)
    for i in range(1, len(cells)):
        cells[i] = cells[i - 1] if cells[i] == "" else cells[i]
    return replace(column, cells=cells)


@dataclass(frozen=True)
class Selection:
    """The columns of numbers and the groups of rows to read, with their names."""

    columns: list[tuple[str, Column]]
    groups: list[Group]

    def name(self, group: Group, column: str) -> str:
        """The name of the series of a group in a column."""
        if len(self.columns) > 1 and len(self.groups) > 1:
            return f"{group.name} / {column}"
        return group.name if group.name and len(self.columns) == 1 else column


def select(
    axis: Axis, body: Body, numeric: list[Column], groups: list[Group], wanted: list[str]
) -> Selection:
    """The series that are wanted: each name picks columns, or else groups of a long table."""
    sheet = axis.sheet
    names = column_names(sheet, body.headers, [column.position for column in numeric])
    named = list(zip(names, numeric, strict=True))
    columns: list[tuple[str, Column]] = []
    chosen: list[Group] = []
    for name in dict.fromkeys(wanted):
        exact = [(own, column) for own, column in named if own == name]
        similar = exact or [(own, c) for own, c in named if c.is_called(name) or matches(own, name)]
        alike = [group for group in groups if group.name == name] or [
            g for g in groups if words.fold(name) in g.aliases or matches(g.name, name)
        ]
        if len(similar) == 1 and similar[0][1].is_called(name):
            similar = [(name, similar[0][1])]
        elif len(alike) == 1 and words.fold(name) in alike[0].aliases:
            alike = [replace(alike[0], name=name)]
        if not similar and not alike:
            known = [*names, *(group.name for group in groups)]
            others = [header for column in numeric for header in column.headers[1:]]
            raise unknown_name(sheet.source, "series", name, [*known, *others])
        columns += similar
        chosen += [] if similar else alike
    if not columns:
        # Statistical exports carry numbers, such as decimals and multipliers, beside the value.
        marks = words.GENERIC if len(groups) > 1 else {"obs value"}
        columns = [(n, c) for n, c in named if words.fold(n) in marks] or named
    return Selection(columns, chosen or groups)


def check_unique(
    axis: Axis,
    rows: Sequence[int],
    periods: pd.Index,
    group: Group,
    numeric: list[Column],
    texts: list[Column],
) -> None:
    """Refuse a period that a series has twice."""
    own = periods[group.members]
    if own.is_unique:
        return
    second = int(own.duplicated().argmax())
    first = int((own == own[second]).argmax())
    earlier, later = (rows[group.members[i]] for i in (first, second))
    keys = [c for c in numeric if len(set(c.cells)) <= len(c.cells) / 2 and len(numeric) > 1]
    widespread = own.nunique() <= 0.75 * len(own)
    settings: list[tuple[str, object]] = []
    if widespread and keys and keys[0].name:
        settings = [("by", keys[0].name), ("time", [axis.heading, keys[0].name])]
    elif widespread and not axis.sheet.across and first == 0 and second > 1:
        settings = [("lines", (1, axis.sheet.lines[later] - 1))]
    if widespread and not keys:
        settings += [("by", c.name) for c in texts if c.name and c.cells[0] != ""][:1]
    others = ", unless they belong to different series or periods" if settings else ""
    if widespread and not settings:
        others = ", or give each row its own period in one column, such as 2020Q1 or 2020-W05"
    period = str(own[second]).removesuffix(" 00:00:00")
    raise ReadError(
        f"{axis.sheet.place(later)}: {period} comes twice"
        f"{f' for {group.name}' if group.name else ''}, here and in "
        f"{axis.sheet.position(earlier)}. Keep one of them{others}.",
        settings,
    )
