"""Text files: their separator and their rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from finecast.files._encoding import decode
from finecast.files._labels import parse_label
from finecast.files._numbers import is_number
from finecast.files._settings import SEPARATORS, Settings
from finecast.files._sheet import ReadError, Sheet, check_cells, check_periods, clean

MAX_COLUMNS = 100_000
_DIGIT = re.compile(r"\d")
_COMMA_HEADER = re.compile(r"\D*[^\W\d]\"?,\"?[^\W\d]\D*")  # Prose has a space after a comma.
_DECLARATION = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)
_DECORATION = re.compile(r"```\w*|(?=.*---)[-:| ]+|={3,}")  # Fences and rules.
_SAMPLE_LINES = 300


def read_text(source: str, data: bytes, settings: Settings) -> Sheet:
    """The rows of a delimited text file."""
    text = decode(source, data, settings.encoding)
    if re.match(r"\s*(<[!?a-zA-Z]|\{\s*\"|\[\s*[{\[])", text):
        raise ReadError(f"{source} is HTML, XML or JSON, not a table. Save it as CSV or .xlsx.")
    check_cells(source, max(text.count("\n"), text.count("\r")))
    lines = io.StringIO(text, newline=None).readlines()
    declared = _DECLARATION.match(lines[0]) if lines else None
    if declared:
        lines[0] = "\n"
    for i, line in enumerate(lines):
        if line != "\n" and (not settings.keeps(i + 1) or _DECORATION.fullmatch(line.strip())):
            lines[i] = "\n"
    separator = settings.separator or (declared[1] if declared else _find_separator(lines))
    _check_fields(source, lines, separator)
    _check_length(source, lines, separator)
    rows = list(_rows(source, lines, separator))
    eurostat = separator == "\t" and _split_dimensions(rows)
    sheet = Sheet.of(source, rows)
    return replace(sheet, separator=separator, decimal="point" if eurostat else None)


def _check_fields(source: str, lines: list[str], separator: str) -> None:
    """Refuse too many fields from a count of the separators, in which a run of spaces is one."""
    counts = [line.count(separator) + 1 for line in lines] if separator else []
    if separator == " ":
        counts = [n - 2 * line.count("  ") for n, line in zip(counts, lines, strict=True)]
    check_cells(source, sum(counts))
    if max(counts, default=0) > MAX_COLUMNS:
        raise ReadError(
            f"{source}, line {counts.index(max(counts)) + 1} has over {MAX_COLUMNS:,} fields, the "
            "limit. Save a part of the table."
        )


def _check_length(source: str, lines: list[str], separator: str) -> None:
    """Refuse a plainly overlong series before its lines are parsed."""
    if not separator:
        count = len(lines) - lines.count("\n")
    elif parse_label(lines[len(lines) // 2].partition(separator)[0].strip('"')):
        count = len({line.partition(separator)[0] for line in lines})
    else:
        return
    check_periods(source, count - _SAMPLE_LINES)  # Some lines are titles and footnotes.


def _split(lines: Iterable[str], separator: str) -> "csv._reader":  # type: ignore[name-defined]
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)


def _find_separator(lines: list[str]) -> str:
    """The separator that splits most lines, and leaves the most whole numbers and periods."""
    filled = (line[:2000] for line in lines if line.strip() and not line.startswith("#"))
    sample = list(islice(filled, _SAMPLE_LINES))
    headed = any(_COMMA_HEADER.fullmatch(line) for line in sample[:30])
    with_digits = [line for line in sample if _DIGIT.search(line)]
    sample = with_digits if len(with_digits) >= len(sample) / 3 else sample
    scores = {}
    for separator in SEPARATORS.values():
        rows = [next(_split([line], separator)) for line in sample]
        rows = [row for row in rows if len(row) > 1]
        if rows and len(rows) >= len(sample) / (2 if separator == " " else 4):
            cells = [clean(cell) for row in rows for cell in row[:12] if _DIGIT.search(cell)]
            whole = sum(is_number(cell) or parse_label(cell) is not None for cell in cells)
            scores[separator] = whole / max(len(cells), 1) * len(rows) / len(sample)
    if len(scores) > 1 and (headed or scores.get(" ", 0) < 0.8 or scores.keys() & {"\t", ";", "|"}):
        scores.pop(" ", None)  # Names and thousands hold spaces too.
    best = max(scores.values(), default=0)
    return next((separator for separator, score in scores.items() if score >= 0.8 * best), "")


def _rows(source: str, lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader, start = _split(lines, separator), 1
    figure = re.compile(rf"{re.escape(separator)}\s{{0,40}}-?\d")
    try:
        for row in reader:
            if reader.line_num > start:
                swallowed = (line for cell in row for line in cell.split("\n")[1:-1])
                if any(map(figure.search, swallowed)):
                    raise csv.Error
            if row:
                yield start, [clean(cell) for cell in row]
            start = reader.line_num + 1
    except csv.Error:
        raise ReadError(
            f"{source}, line {start}: a field runs on over the lines below, or is far too long. "
            "Close or remove its quotation mark."
        ) from None


def _split_dimensions(rows: list[tuple[int, list[str]]]) -> bool:
    r"""Spread Eurostat's first column, 'freq,unit,geo\TIME_PERIOD', over a column each."""
    header = next((row for _, row in rows if row), [""])
    match = re.fullmatch(r"([\w,]+)\\(\w+)", header[0])
    if match:
        header[0] = match[1]
        for _, row in rows:
            row[:1] = row[0].split(",") if row else []
    return bool(match)
