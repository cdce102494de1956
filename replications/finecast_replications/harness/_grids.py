"""Arranging a study's cells as the paper prints them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from finecast.errors import check_choice

from ._outcome import StudyResult
from ._published import Printed, table_name
from ._scoreboard import group_of
from ._study import Layout
from ._verdicts import Cell

Key = tuple[str, ...]

#: A remark that concerns up to this many rows, and half the table at most, names them.
ROWS_NAMED = 6
#: A grid with this many columns is set tightly, and keeps this many rows between its headings.
WIDE, SHORT = 9, 6


@dataclass(frozen=True)
class Grid:
    """One panel. An entry is a cell, a printed input, or None where the paper prints nothing."""

    caption: str
    columns: list[list[str]]
    index: list[list[str]]
    entries: list[list[Cell | Printed | None]]

    @property
    def is_wide(self) -> bool:
        return len(self.columns) >= WIDE

    @property
    def repeated_headings(self) -> list[int]:
        """The rows of a wide grid above which its headings come again: where a group begins."""
        starts = [0]
        for i, (above, row) in enumerate(pairwise(self.index), start=1):
            if self.is_wide and row[1:] and row[0] != above[0] and i - starts[-1] >= SHORT:
                starts.append(i)
        return starts[1:]


@dataclass(frozen=True)
class PrintedTable:
    """A table of the paper, with its counts by group and verdict, and the remarks under it."""

    name: str
    title: str
    note: str
    grids: list[Grid]
    is_list: bool
    cells: list[Cell]
    places: dict[str, str]  # The panel and row of each cell, by id.

    @property
    def counts(self) -> dict[str, Counter[str]]:
        groups: dict[str, Counter[str]] = {
            g: Counter() for g in ("results", "calibrated", "derived")
        }
        for cell in self.cells:
            groups[group_of(cell.printed.kind, cell.calibrated)][cell.verdict] += 1
        return {group: counts for group, counts in groups.items() if counts}

    @property
    def all_calibrated(self) -> bool:
        """Whether the tally above the table says it all, so that no cell needs the mark."""
        return all(cell.calibrated for cell in self.cells)

    @property
    def remarks(self) -> list[tuple[str, str, str]]:
        """Each reason that is not a mere gap: its verdict, its text, and where it applies."""
        worded = ("not-attempted", "not-comparable", "explained")
        found: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
        for cell in self.cells:
            place = self.places[cell.printed.id]
            if cell.verdict in worded:
                found[cell.verdict, cell.unavailable or cell.substitute or cell.cause].append(place)
            if cell.note:
                found["", cell.note].append(place)
        return [(*remark, self._extent(places)) for remark, places in found.items()]

    def _extent(self, places: list[str]) -> str:
        count = "1 cell" if len(places) == 1 else f"{len(places):,} cells"
        rows = list(dict.fromkeys(places))
        if len(rows) > min(ROWS_NAMED, len(set(self.places.values())) / 2):
            return count
        return f"{count}: {'; '.join(rows)}"


def printed_tables(result: StudyResult) -> list[PrintedTable]:
    """The tables that the study lays out, then a list of any results that those leave out."""
    published = result.study.published
    cells = {cell.printed.id: cell for cell in result.cells}
    chosen = [
        (layout, published.select(table=layout.table, **layout.where))
        for layout in result.study.layouts
    ]
    shown = {printed.id for _, rows in chosen for printed in rows}
    rest = [printed for printed in published.results() if printed.id not in shown]
    for table in dict.fromkeys(printed.table for printed in rest):
        title = "Figures in the text" if table == "text" else table_name(table)
        if any(layout.table == table for layout in result.study.layouts):
            title += ", further results"
        chosen.append((Layout(table, title), [row for row in rest if row.table == table]))
    return [_arranged(layout, rows, cells) for layout, rows in chosen]


def _arranged(layout: Layout, rows: list[Printed], cells: dict[str, Cell]) -> PrintedTable:
    placed = [*layout.panels, *layout.rows, *layout.columns]
    for name in placed:
        check_choice(f"key column in the layout of table {layout.table}", name, rows[0].row)
    side = list(layout.rows)
    if not side or len({_key(row, placed) for row in rows}) < len(rows):
        # No figure may hide behind another, so what still tells them apart goes down the side.
        spare = [name for name in rows[0].key if name not in placed]
        varying = [name for name in spare if len({row[name] for row in rows}) > 1]
        side += varying if side or layout.columns else [n for n in spare if any(r[n] for r in rows)]

    def words(names: Sequence[str], key: Key) -> list[str]:
        return [_label(layout, name, text) for name, text in zip(names, key, strict=True)]

    grids = []
    for panel in _ordered(_key(row, layout.panels) for row in rows):
        own = [row for row in rows if _key(row, layout.panels) == panel]
        at = {(_key(row, side), _key(row, layout.columns)): cells.get(row.id, row) for row in own}
        down, across = _ordered(i for i, _ in at), _ordered(j for _, j in at)
        grid = Grid(
            caption=", ".join(filter(None, words(layout.panels, panel))),
            columns=[words(layout.columns, j) for j in across],
            index=[words(side, i) for i in down],
            entries=[[at.get((i, j)) for j in across] for i in down],
        )
        grids.append(grid)
    judged = [cells[row.id] for row in rows if row.id in cells]
    where = [*layout.panels, *side]
    places = {
        cell.printed.id: ", ".join(filter(None, words(where, _key(cell.printed, where))))
        for cell in judged
    }
    is_list = not layout.columns
    return PrintedTable(layout.table, layout.title, layout.note, grids, is_list, judged, places)


def _key(printed: Printed, names: Sequence[str]) -> Key:
    return tuple(printed[name] for name in names)


def _label(layout: Layout, column: str, text: str) -> str:
    if text in layout.labels:
        return layout.labels[text]
    pattern = layout.labels.get(column, "")
    words = text.replace("_", " ")
    return pattern.format(words) if text and "{}" in pattern else words


def _ordered(keys: Iterable[Key]) -> list[Key]:
    """The distinct keys in order of first appearance, with those that begin alike kept together."""
    distinct = list(dict.fromkeys(keys))
    rank: dict[Key, int] = {}
    for key in distinct:
        for level in range(len(key)):
            rank.setdefault(key[: level + 1], len(rank))
    return sorted(distinct, key=lambda key: [rank[key[: i + 1]] for i in range(len(key))])


def header_rows(columns: list[list[str]]) -> list[list[tuple[str, int]]]:
    """For each level of the column labels, its headings and how many columns each spans."""
    depth = max(map(len, columns), default=0)
    return [
        [
            (key[-1], len(list(run)))
            for key, run in groupby(column[: level + 1] for column in columns)
        ]
        if level < depth - 1
        else [(column[level], 1) for column in columns]
        for level in range(depth)
    ]


def side_labels(index: list[list[str]]) -> list[list[str]]:
    """The row labels, with outer ones blank where they repeat the row above."""
    return [
        [
            ""
            if i and level < len(row) - 1 and row[: level + 1] == index[i - 1][: level + 1]
            else text
            for level, text in enumerate(row)
        ]
        for i, row in enumerate(index)
    ]
