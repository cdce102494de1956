"""Each table of a study as CSV and LaTeX, and each figure as PDF, with the code that makes it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from finecast._internal.numbers import minus, number

from ._findings import STAND_IN, Picture, Table
from ._grids import Grid, PrintedTable, header_rows, printed_tables, side_labels
from ._latex import Panel, latex_file
from ._outcome import StudyResult
from ._published import Printed
from ._shown import SIGNS, beside, error
from ._study import Part
from ._verdicts import VERDICTS, Cell

LONGEST_NAME = 50
#: A spreadsheet runs text that starts so, unless an apostrophe comes first.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
CELL_COLUMNS = ("printed", "ours", "se", "literal", "recorded", "verdict", "calibrated")


@dataclass(frozen=True)
class Exhibit:
    """A table or a figure: its files by name in the report's folder, and where it comes from."""

    title: str
    files: dict[str, str | bytes]
    code: list[str]
    parts: list[str]
    cells: Sequence[Cell] = ()


def exhibits(result: StudyResult, overview: Picture | None = None) -> list[Exhibit]:
    """The paper's tables, then our own tables and figures. `overview` is drawn from the cells."""
    names = _Names(result.study.name)
    found = [_printed(result, table, names) for table in printed_tables(result)]
    if overview:
        files: dict[str, str | bytes] = {names.figure(overview.title): overview.pdf}
        found.append(Exhibit(overview.title, files, [], []))
    for findings in result.findings:
        for item in findings.exhibits:
            title = f"{item.title} (stand-in data)" if item.stand_in else item.title
            if isinstance(item, Table):
                files = _own_table(item, names.table(item.title, item.stand_in))
            elif isinstance(item, Picture):
                files = {names.figure(item.title, item.stand_in): item.pdf}
            else:
                continue
            found.append(Exhibit(title, files, findings.code.get(item.title, []), [findings.part]))
    return found


class _Names:
    """File names from titles: distinct, and allowed on every platform."""

    def __init__(self, study: str) -> None:
        self._study = study
        self._taken: set[str] = set()

    def table(self, title: str, stand_in: str = "") -> str:
        return self._new("tables", title, stand_in)

    def figure(self, title: str, stand_in: str = "") -> str:
        return f"{self._new('figures', title, stand_in)}.pdf"

    def _new(self, folder: str, title: str, stand_in: str) -> str:
        words = re.findall("[a-z0-9]+", unicodedata.normalize("NFKD", title).lower())
        stem = "-".join(words)[:LONGEST_NAME].rstrip("-") or "untitled"
        if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem):  # Devices on Windows.
            stem += "-1"
        name = first = f"{folder}/{self._study}/{stem}{'-stand-in' if stand_in else ''}"
        copies = 1
        while name in self._taken:
            copies += 1
            name = f"{first}-{copies}"
        self._taken.add(name)
        return name


def _printed(result: StudyResult, table: PrintedTable, names: _Names) -> Exhibit:
    stem = names.table(table.title)
    keys = [
        key
        for key in (table.cells[0].printed.key if table.cells else ())
        if any(cell.printed[key] for cell in table.cells)
    ]
    rows = [
        [cell.printed.id, *(cell.printed[key] for key in keys), *_cell_fields(cell)]
        for cell in table.cells
    ]
    panels = [_list(grid) if table.is_list else _grid(grid) for grid in table.grids]
    notes = [table.note, _key_to(table)]
    for verdict, text, extent in table.remarks:
        notes.append(f"{SIGNS.get(verdict, 'Note:')} {text} ({extent})")
    if result.provisional:
        notes.append(f"Provisional: {'; '.join(result.reductions)}.")
    files: dict[str, str | bytes] = {
        f"{stem}.csv": _csv([["id", *keys, *CELL_COLUMNS], *rows]),
        f"{stem}.tex": latex_file(table.title, panels, notes),
    }
    ids = {cell.printed.id for cell in table.cells}
    makers = [f for f in result.findings if any(cell.printed.id in ids for cell in f.cells)]
    code = [place for findings in makers for place in findings.code.get(("cells", table.name), [])]
    parts = [findings.part for findings in makers]
    parts += [
        part.name for part in _lacking(result) if any(part.covers(c.printed) for c in table.cells)
    ]
    return Exhibit(table.title, files, code, list(dict.fromkeys(parts)), table.cells)


def _lacking(result: StudyResult) -> Iterator[Part]:
    return (part for part in result.study.parts if part.name in result.recorded)


class _Number(str):
    """A printed number, which keeps its trailing zeros and is no formula."""


def _cell_fields(cell: Cell) -> list[Any]:
    printed = cell.printed
    text = _Number(printed.text) if isinstance(printed.value, float) else printed.text
    return [
        text,
        cell.ours,
        cell.se_ours,
        cell.literal,
        cell.recorded,
        cell.verdict,
        cell.calibrated,
    ]


def _csv(rows: Iterable[Sequence[Any]]) -> str:
    def field(value: Any) -> Any:
        is_formula = type(value) is str and value.lstrip("' ").startswith(FORMULA_STARTS)
        return f"'{value}" if is_formula else value

    text = io.StringIO()
    for row in rows:
        # Where semicolons are the usual separator, what follows one could be a formula.
        has_semicolon = any(isinstance(value, str) and ";" in value for value in row)
        quoting: Any = csv.QUOTE_NONNUMERIC if has_semicolon else csv.QUOTE_MINIMAL
        csv.writer(text, lineterminator="\n", quoting=quoting).writerow(map(field, row))
    return text.getvalue()


def _as_printed(entry: Cell | Printed | None) -> str:
    if entry is None:
        return ""
    printed = entry.printed if isinstance(entry, Cell) else entry
    return minus(printed.text) if isinstance(printed.value, float) else printed.text or "?"


def _ours(cell: Cell) -> str:
    if not cell.unavailable:
        return beside(cell.ours, cell)
    return "" if cell.recorded is None else f"[{beside(cell.recorded, cell)}]"


def _grid(grid: Grid) -> Panel:
    """Each row of the paper as two: the printed figures, and ours with their verdicts."""
    side, rows = len(grid.index[0]) + 1, []
    for labels, entries in zip(side_labels(grid.index), grid.entries, strict=True):
        rows.append([*labels, "printed", *map(_as_printed, entries)])
        ours = [
            f"{_ours(entry)} {SIGNS[entry.verdict]}{'ᶜ' if entry.calibrated else ''}"
            if isinstance(entry, Cell)
            else ""
            for entry in entries
        ]
        if any(ours):
            rows.append([*[""] * len(labels), "ours", *ours])
    header = [[("", 1)] * side + level for level in header_rows(grid.columns)]
    return Panel(grid.caption, header, rows, side)


def _list(grid: Grid) -> Panel:
    side, rows = len(grid.index[0]), []
    for labels, (entry,) in zip(side_labels(grid.index), grid.entries, strict=True):
        ours, se, verdict = "", "", "input"
        if isinstance(entry, Cell):
            ours, se = _ours(entry), "" if entry.se_ours is None else f" ({error(entry.se_ours)})"
            verdict = entry.verdict.replace("-", " ") + (", calibrated" if entry.calibrated else "")
        rows.append([*labels, _as_printed(entry), ours + se, verdict])
    header = [(text, 1) for text in [*[""] * side, "Printed", "Ours", "Verdict"]]
    return Panel(grid.caption, [header], rows, side)


def _key_to(table: PrintedTable) -> str:
    """What the signs in a table mean."""
    words = []
    if not table.is_list:
        used = {cell.verdict for cell in table.cells}
        words = [f"{SIGNS[name]} {name.replace('-', ' ')}" for name in VERDICTS if name in used]
        if any(cell.calibrated for cell in table.cells):
            words.append("ᶜ calibrated, so agreement is no test")
    elif any(cell.se_ours is not None for cell in table.cells):
        words.append("( ) our Monte Carlo error")
    if any(cell.recorded is not None for cell in table.cells):
        words.append("[ ] recorded from the data files, not recomputed")
    return f"Key: {'; '.join(words)}." if words else ""


def _own_table(table: Table, stem: str) -> dict[str, str | bytes]:
    headings = [" / ".join(filter(None, column)) for column in table.columns]
    plain = [[*labels, *values] for labels, values in zip(table.index, table.values, strict=True)]
    shown = [
        [*labels, *(number(value, table.digits) for value in values)]
        for labels, values in zip(side_labels(table.index), table.values, strict=True)
    ]
    levels = header_rows(table.columns) or [[]]
    header = [
        [(name if level is levels[-1] else "", 1) for name in table.names] + level
        for level in levels
    ]
    notes = [table.note, f"{STAND_IN}: {table.stand_in}." if table.stand_in else ""]
    panels = [Panel("", header, shown, len(table.names))] if header[-1] else []
    return {
        f"{stem}.csv": _csv([[*table.names, *headings], *plain]),
        f"{stem}.tex": latex_file(table.title, panels, notes if panels else [table.title, *notes]),
    }
