"""The rows of a published.csv, checked so that a mistake gets its line and its remedy."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from finecast.errors import FinecastError, check_choice, listing

#: What each status of published.csv makes of a row. Inputs get no cell.
KINDS = {"ok": "result", "erratum": "result", "derived": "derived", "design": "input"}
FIXED_COLUMNS = ("table", "value", "status")
EXAMPLE = "table,row,column,value,status"

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
DATE = re.compile(r"\d{4}(-\d\d-\d\d|[-/:]\d{1,4})")
#: Text that was meant as a number, with its remedy. Any other, such as 1992Q1, is compared as text.
MISTYPED = {
    r"[-+]?[\d.' ]*\d[,' ][\d.,' ]*\d": "Use a decimal point, and nothing between thousands.",
    r"[-+]?(nan|inf|infinity|#\S+)": "Leave the value empty if the print is illegible.",
    r"\W*\d[\d\W_]*([eE][-+]?\d+)?|\W*\d*\.\d.*": "Type it without stars, brackets or units.",
}


def read_rows(file: Path) -> list[dict[str, str]]:
    """Each row by column. The columns are `table`, the keys, `value`, and `status` among others."""
    (line, header), *lines = list(_lines(file)) or [(1, [])]
    rows: list[dict[str, str]] = []
    seen: dict[tuple[str, ...], int] = {}
    try:
        columns = _columns(header)
        for line, fields in lines:
            row = _row(columns, fields)
            place = tuple(filter(None, list(row.values())[: columns.index("value")]))
            if seen.setdefault(place, line) != line:
                raise FinecastError(
                    f"It has the table and the keys of line {seen[place]} ({', '.join(place)}). "
                    "Remove one, or tell them apart in a column before `value`."
                )
            rows.append(row)
    except FinecastError as error:
        raise FinecastError(f"{file}, line {line}: {error}") from None
    if all(KINDS[row["status"]] == "input" for row in rows):
        raise FinecastError(f"{file} has no result. Add a line for each, with the status ok.")
    return rows


def _lines(file: Path) -> Iterator[tuple[int, list[str]]]:
    """The number and the fields of each line that is not blank."""
    try:
        data = file.read_bytes()
        text = data.decode("utf-8-sig")
    except FileNotFoundError:
        raise FinecastError(
            f"There is no {file}. Write it, with a header such as {EXAMPLE}."
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FinecastError(
            f"{file}, line {line}: It is not UTF-8. Save it as CSV UTF-8."
        ) from None
    start = re.match(r'[\s,;]*"?table"?[ ]*([,;\t])', text, re.IGNORECASE)
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=start[1] if start else ",",
        skipinitialspace=True,
        strict=True,
    )
    line = 1
    try:
        for fields in reader:
            if any(field.strip() for field in fields):
                yield line, [field.strip() for field in fields]
            line = reader.line_num + 1
    except csv.Error:
        raise FinecastError(
            f"{file}, line {line}: A quotation mark is out of place. Put a pair around the whole "
            "field, and double any inside it."
        ) from None


def _columns(header: list[str]) -> list[str]:
    columns = [name.lower() if name.lower() in FIXED_COLUMNS else name for name in header]
    while columns and not columns[-1]:
        columns.pop()
    if columns[:1] != ["table"]:
        raise FinecastError(
            f"The first line must be a header that starts with `table`, such as {EXAMPLE}."
        )
    if absent := [f"`{name}`" for name in FIXED_COLUMNS if name not in columns]:
        raise FinecastError(f"The header lacks {listing(absent)}. Write it as {EXAMPLE}.")
    if "" in columns or len(set(columns)) < len(columns):
        raise FinecastError("Give each column of the header a name of its own.")
    return columns


def _row(columns: list[str], fields: list[str]) -> dict[str, str]:
    if any(fields[len(columns) :]):
        raise FinecastError(
            f"It has {len(fields)} fields, and the header has {len(columns)}. Use a decimal point, "
            "and put quotation marks around text that holds a comma."
        )
    padded = fields + [""] * len(columns)
    row = dict(zip(columns, padded, strict=False))
    if not row["table"]:
        raise FinecastError("Its `table` is empty. Name the table on every line.")
    try:
        row["status"] = check_choice("status", row["status"].lower(), KINDS)
    except FinecastError as error:
        raise FinecastError(
            f"{error} If the fields are shifted, look for a missing comma or a decimal comma."
        ) from None
    row["value"] = _value(row["value"])
    return row


def _value(typed: str) -> str:
    text = re.sub("^[−–]", "-", typed)  # The minus signs that are pasted from a PDF.
    if NUMBER.fullmatch(text) or DATE.fullmatch(text):
        return text
    plain = " ".join(text.split())
    for pattern, remedy in MISTYPED.items():
        if re.fullmatch(pattern, plain, re.IGNORECASE):
            raise FinecastError(f"The value {typed!r} is not a number. {remedy}")
    return typed
