"""Telling a table's rows of figures from its titles, headers, totals and footnotes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from finecast.errors import warn
from finecast.files import _words as words
from finecast.files._axis import Axis
from finecast.files._numbers import is_flag, is_gap, is_number, is_number_like
from finecast.files._sheet import UNCALCULATED, ReadError, Sheet, as_text, quoted

_HEADER_ROWS = 30
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Body:
    """The rows of figures, and the rows that may name the columns, likeliest first."""

    rows: list[int]
    headers: list[int]


def find_body(axis: Axis) -> Body:
    """The rows of the table whose periods are `axis`."""
    sheet, labels = axis.sheet, axis.labels
    data = [sheet.columns[column] for column in axis.data]

    def has_number(row: int) -> bool:
        return any(is_number(cells[row]) for cells in data)

    labelled = [row for row, label in enumerate(labels) if label]
    first = next(filter(has_number, labelled), None)
    if first is None:
        raise _no_numbers(axis, labelled)
    last = next(filter(has_number, reversed(labelled)))
    while first > 0 and labels[first - 1]:
        first -= 1
    seen = set(labels[first : last + 1])
    while last + 1 < sheet.height and labels[last + 1] and labels[last + 1] not in seen:
        last += 1  # A period that comes again, without figures, starts a footnote.
    rows = [row for row in labelled if first <= row <= last]
    if len({labels[row].kind for row in rows}) > 1:  # type: ignore[union-attr]
        kinds = {labels[row].kind for row in rows if has_number(row)}  # type: ignore[union-attr]
        rows = [row for row in rows if labels[row].kind in kinds]  # type: ignore[union-attr]
    return Body(rows, _headers(axis, rows))


def _no_numbers(axis: Axis, rows: list[int]) -> ReadError:
    sheet = axis.sheet
    for row in rows:
        for column in axis.data:
            if is_number_like(cell := sheet.columns[column][row]):
                return ReadError(
                    f"{sheet.place(row, column)}: {quoted(cell)} is not a number, nor is anything "
                    "else beside the periods. Leave units and notes out of the cells."
                )
    where = f"{axis.at(rows[0])} looks like a period, but has" if rows else f"{sheet.source} has"
    return ReadError(
        f"{where} no numbers beside it. Check that the file holds figures, and that each has a "
        "period such as 2020, 2020Q1 or Jan 2020."
    )


def _headers(axis: Axis, rows: list[int]) -> list[int]:
    sheet = axis.sheet
    used = [c for c in axis.data if any(sheet.columns[c][row] != "" for row in rows)]
    around = list(range(max(rows[0] - _HEADER_ROWS, 0), rows[0]))
    if sheet.across:  # Names may stand on either side of the figures.
        after = range(rows[-1] + 1, sheet.height)
        around += [r for r in after if not any(is_number(sheet.columns[c][r]) for c in used)]
    around = [row for row in around if any(sheet.columns[c][row] != "" for c in used)]

    def rank(row: int) -> tuple[bool | int, ...]:
        corner = words.fold(axis.text(row))
        complete = all(sheet.columns[column][row] != "" for column in used)
        if sheet.across:
            return words.is_remark(corner), not words.CODE.fullmatch(corner), not complete, row
        timed = any(words.fold(sheet.columns[c][row]) in words.TIME for c in axis.columns)
        adjoins = sheet.lines[around[-1]] - sheet.lines[row] == around[-1] - row
        named = timed or corner == "title"
        return not named, not complete, not adjoins, corner in ("", "unit", "units"), -row

    return sorted(around, key=rank)


def check_other_rows(axis: Axis, body: Body, numeric: Sequence[int]) -> None:
    """Make sure that no row without a period is a row of figures with a faulty label."""
    sheet, first, last = axis.sheet, body.rows[0], body.rows[-1]
    names = [{sheet.columns[c][row] for row in body.headers} for c in numeric]
    for row in range(max(first - 1, 0), sheet.height if axis.columns else 0):
        if axis.labels[row] and first <= row <= last:
            continue
        cells, label = [sheet.columns[column][row] for column in numeric], axis.text(row)
        if any(cell == UNCALCULATED or is_number(cell) for cell in cells):
            _row_with_numbers(axis, body, row)
        elif first < row < last:
            texts = [c for c, known in zip(cells, names, strict=True) if c not in known]
            if any(not is_gap(cell) and not is_flag(cell) for cell in texts):
                raise ReadError(
                    f"{sheet.place(row)} interrupts the table, or is the header of another.",
                    _lines_before(sheet, row),
                )
            if label and not any(axis.text(header) == label for header in body.headers):
                warn(f"{axis.at(row)} is not a period and has no figures, so it was left out.")


def _row_with_numbers(axis: Axis, body: Body, row: int) -> None:
    sheet, label = axis.sheet, axis.text(row)
    above, inside = row < body.rows[0], body.rows[0] < row < body.rows[-1]
    has_digits = bool(_DIGIT.search(label))
    if above and not has_digits and (sheet.across or body.headers[:1] == [row]):
        return  # The columns are named by numbers.
    sums_up = words.is_total(re.sub(r"\d{4}", "", label))
    if not inside and any(map(words.is_total, sheet.row(row))):
        warn(f"{sheet.place(row)} holds totals, which were left out.")
        return
    if sums_up or not (inside or has_digits or not label):
        warn(f"{axis.at(row)} is not a period, so its figures were left out.")
        return
    problem = f"{axis.at(row)} is not a period, yet there are figures beside it."
    if not label:
        problem = f"{sheet.place(row)} has figures but no period."
    if inside or sheet.across:
        raise ReadError(
            f"{problem} Correct it, or remove the {'column' if sheet.across else 'row'}."
        )
    lines = [("lines", (sheet.lines[row] + 1, None))] if above else _lines_before(sheet, row)
    raise ReadError(f"{problem} Correct it, or leave it out.", lines)


def _lines_before(sheet: Sheet, row: int) -> list[tuple[str, tuple[int, int | None]]]:
    return [] if sheet.across else [("lines", (1, sheet.lines[row] - 1))]


def check_widths(
    sheet: Sheet, rows: Sequence[int], header: int | None, numeric: Sequence[int]
) -> None:
    """Refuse rows of a text file whose fields may have slipped into other columns."""
    if sheet.separator is None or not numeric:
        return
    pattern = rows[0] if header is None else header
    expected = sheet.widths[pattern]
    if header is not None:
        expected = max(c for c, cell in enumerate(sheet.row(header)) if cell != "") + 1
    needed = min(max(numeric) + 1, expected)
    for row in rows:
        cells = [] if sheet.widths[row] == expected else sheet.row(row)
        if any(map(is_number, cells[expected:])):
            hint = ", or by a comma inside a number" if sheet.separator == "," else ""
            raise ReadError(
                f"{sheet.place(row)} has more fields than {sheet.position(pattern)}. That is "
                f"caused by a column without a name{hint}. Name the column, or put the field in "
                "quotation marks."
            )
        if sheet.widths[row] < needed and any(is_number(cells[c]) for c in numeric):
            raise ReadError(
                f"{sheet.place(row)} has {sheet.widths[row]} fields and {sheet.position(pattern)} "
                f"has {expected}, so it is not clear which are missing. Write NA for each."
            )


def column_names(sheet: Sheet, headers: list[int], columns: Sequence[int]) -> list[str]:
    """Names from the likeliest header row, with parts from the others where it repeats itself."""
    levels: list[list[str]] = []
    for row in headers:
        texts = [as_text(sheet.columns[column][row]) for column in columns]
        if levels:  # A name over several columns stands only in the first of them.
            for i in range(1, len(texts)):
                texts[i] = texts[i] or texts[i - 1]
        levels.append(texts)
    chosen = sorted(distinguishing(levels), key=headers.__getitem__) or [0][: len(levels)]
    joined = [" / ".join(filter(None, (levels[k][i] for k in chosen))) for i in range(len(columns))]
    if len(joined) == 1 and joined[0][:1] in ("", "#"):  # No header, or only a comment.
        return ["value"]

    def spare_name(column: int) -> str:
        others = (as_text(sheet.columns[column][row]) for row in headers if sheet.across)
        return next(filter(None, others), sheet.position(column=column))

    return [name or spare_name(column) for name, column in zip(joined, columns, strict=True)]


def distinguishing(levels: Sequence[Sequence[object]], base: Sequence[object] = ()) -> list[int]:
    """Which of the lists of labels, taken in order, help to tell the items apart."""
    chosen: list[int] = []
    keys: Sequence[object] = base or [None] * max(map(len, levels), default=0)
    count = len(set(keys))
    for k, level in enumerate(levels):
        if count < len(keys) and len(set(finer := list(zip(keys, level, strict=True)))) > count:
            keys, count = finer, len(set(finer))
            chosen.append(k)
    return chosen
