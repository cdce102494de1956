"""From the cells of a table with periods to its series: wide or long, filtered and selected."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from finecast.errors import listing, warn
from finecast.files import _words as words
from finecast.files._axis import Axis
from finecast.files._body import Body, column_names, distinguishing
from finecast.files._calendars import has_times
from finecast.files._columns import Column, matching, unknown_name
from finecast.files._parts import counts_parts
from finecast.files._settings import matches
from finecast.files._sheet import Cell, ReadError, as_text

_Key = tuple[Cell, ...]
_MARKS = re.compile(r"^\*+|[*†.]+$|(?<=[a-z])[- ]")  # As in North*, North. and North-East.
_SDMX = "obs value"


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
            labels = (filled_down(column) if words.names_labels(column.name) else column).cells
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


def find_groups(
    source: str, codes: np.ndarray, texts: list[Column], told: list[Column]
) -> list[Group]:
    """Split the rows by the labels that make each period come once. `codes` number the periods."""
    repeats = len(codes) - len(np.unique(codes))
    texts = [filled_down(c) if repeats and words.names_labels(c.name) else c for c in texts]
    labelled = [c for c in texts if "" not in c.cells and not words.is_remark(c.name)]
    keys = [filled_down(column) for column in told]
    if not told and repeats:
        ordered = sorted(labelled, key=lambda c: not words.CODE.fullmatch(words.fold(c.name)))
        levels = [column.cells for column in ordered]
        keys = [ordered[k] for k in distinguishing(levels, codes.tolist())]
    members: dict[_Key, list[int]] = {}
    for i, key in enumerate(zip(*(column.cells for column in keys), strict=True)):
        members.setdefault(key, []).append(i)
    groups = []
    for key, rows in _one_spelling(source, members, codes).items() or [((), range(len(codes)))]:
        constant = [c for c in texts if all(c.cells[i] == c.cells[rows[0]] for i in rows)]
        labels = [*key, *(column.cells[rows[0]] for column in constant)]
        groups.append(Group(_title(key), rows, frozenset().union(*map(words.spellings, labels))))
    return groups


def _title(key: _Key) -> str:
    return " / ".join(map(as_text, key))


def _one_spelling(
    source: str, members: dict[_Key, list[int]], codes: np.ndarray
) -> dict[_Key, Sequence[int]]:
    """Join the rows of NORTH and North under the commoner spelling, unless they share a period."""
    spellings: dict[tuple[str, ...], list[_Key]] = {}
    for key in members:
        bare = tuple(_MARKS.sub("", words.fold(label)) for label in key)
        spellings.setdefault(bare, []).append(key)
    joined: dict[_Key, Sequence[int]] = dict(members)
    for keys in (keys for keys in spellings.values() if len(keys) > 1):
        rows = sorted(row for key in keys for row in members[key])
        shown = " and ".join(repr(_title(key)) for key in keys)
        if len(np.unique(codes[rows])) < len(rows):
            continue
        usual = max(keys, key=lambda key: len(members[key]))
        for key in set(keys) - {usual}:
            del joined[key]
        joined[usual] = rows
        warn(f"{source}: {shown} were read as one series. If they are not, rename one.")
    return joined


def filled_down(column: Column) -> Column:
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
    exact: dict[str, list[tuple[str, Column]]] = {}
    for own, column in named:
        exact.setdefault(own, []).append((own, column))
    for name in dict.fromkeys(wanted):
        if name in exact:
            columns += exact[name]
            continue
        similar = [(own, c) for own, c in named if c.is_called(name) or matches(own, name)]
        alike = [group for group in groups if group.name == name]
        if alike and not similar and not re.search(r"[*?]", name):
            chosen += alike
            continue
        alike = alike or [
            g for g in groups if words.fold(name) in g.aliases or matches(g.name, name)
        ]
        by_header = [(own, c) for own, c in named if _any_matches(c.headers, name)]
        by_label = [group for group in groups if _any_matches(group.aliases, name)]
        if not similar and not alike:
            similar, alike = by_header, by_label
        elif re.search(r"[*?]", name):
            taken = {own for own, _ in similar} | {group.name for group in alike}
            others = [own for own, _ in by_header] if len(by_header) < len(named) else []
            others += [group.name for group in by_label] if len(by_label) < len(groups) else []
            if others := [other for other in others if other not in taken]:
                warn(
                    f"{sheet.source}: {name} was matched with the series' names. It also fits "
                    f"other labels of {listing(others)}; to read those, choose them too."
                )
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
    _check_chosen_once(sheet.source, [(own, column.position) for own, column in columns])
    _check_chosen_once(sheet.source, [(group.name, group.members[0]) for group in chosen])
    if not columns:
        # Statistical exports carry numbers, such as decimals and multipliers, beside the value.
        marks = words.GENERIC if len(groups) > 1 else frozenset[str]()
        columns = [
            (n, c) for n, c in named if words.fold(n) in marks or words.role(n) == _SDMX
        ] or named
    return Selection(columns, chosen or groups)


def _check_chosen_once(source: object, chosen: list[tuple[str, int]]) -> None:
    """Refuse choices that overlap. `chosen` has the name and the place of each series."""
    if twice := [name for (name, _), count in Counter(chosen).items() if count > 1]:
        raise ReadError(
            f"{source}: several choices fit {listing(twice)}, and each choice adds its series. "
            f"For one series, give its whole name alone, as in {twice[0]!r}."
        )


def _any_matches(labels: Iterable[str], pattern: str) -> bool:
    return any(matches(words.fold(label), words.fold(pattern)) for label in labels)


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
    widespread = own.nunique() <= 0.75 * len(own)
    settings = _separating(axis, periods, numeric, texts) if widespread else []
    stacked = first == 0 and second > 1 and len(own) == len(periods) and not axis.sheet.across
    if widespread and stacked and not settings:
        settings = [("lines", (1, axis.sheet.lines[later] - 1))]
    others = ", unless they belong to different series or periods" if settings else ""
    if widespread and not settings:
        others = ", or give each row its own period in one column, such as 2020Q1 or 2020-W05"
    period = str(own[second]).removesuffix(" 00:00:00")
    if not widespread and own.dtype.kind == "M" and own.tz is None and has_times(own):
        others = ", or if clocks went back then, name the time zone, as in timezone=Europe/Zurich"
    raise ReadError(
        f"{axis.sheet.place(later)}: {period} comes twice"
        f"{f' for {group.name}' if group.name else ''}, here and in "
        f"{axis.sheet.position(earlier)}. Keep one of them{others}.",
        settings,
    )


def _separating(
    axis: Axis, periods: pd.Index, numeric: list[Column], texts: list[Column]
) -> list[tuple[str, object]]:
    """The settings under which each series would have each period once."""
    few = [c for c in numeric if len(set(c.cells)) <= len(c.cells) / 2 and len(numeric) > 1]
    named = [column for column in [*texts, *few] if column.name and not axis.sheet.across]
    codes = periods.factorize()[0].tolist()
    levels = [filled_down(column).cells for column in named]
    chosen = distinguishing(levels, codes)
    if len(set(zip(codes, *(levels[k] for k in chosen), strict=True))) < len(codes):
        return []
    keys = [named[k] for k in chosen]
    if not keys or all(column in keys for column in numeric):
        return []
    settings: list[tuple[str, object]] = [
        ("by", [key.name for key in keys] if len(keys) > 1 else keys[0].name)
    ]
    if isinstance(periods, pd.PeriodIndex) and periods.freqstr.startswith("Y"):
        settings += [("time", [axis.heading, key.name]) for key in keys if counts_parts(key.cells)]
    return settings
