"""The numbers that a paper prints, read from its study's published.csv."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Self

from finecast.errors import FinecastError, check_choice, listing

from ._published_file import KINDS, read_rows


@dataclass(frozen=True, eq=False)
class Printed:
    """One printed number. `printed["case"]` reads any column of its row, as text.

    Attributes:
        id: The study, the table and the key columns that are not empty, joined by slashes.
        table: The table's name in published.csv.
        key: The columns between `table` and `value`, which tell the rows of a table apart.
        text: The figure as printed, with its trailing zeros.
        value: The figure as a float, or as text if it is a date.
        rounding: Half a unit of the last printed digit; 0 for text.
        kind: `result`, `derived` or `input`.
        row: Every column of the row.
    """

    id: str
    table: str
    key: Mapping[str, str]
    text: str
    value: float | str
    rounding: float
    kind: str
    row: Mapping[str, str]

    def __getitem__(self, column: str) -> str:
        return self.row[column]

    def __repr__(self) -> str:
        return f"Printed({self.id} = {self.text})"

    @classmethod
    def from_row(cls, study: str, row: Mapping[str, str]) -> Self:
        """Read a row whose columns are `table`, the key, `value`, then `status` among others."""
        columns = list(row)
        key = {column: row[column] for column in columns[1 : columns.index("value")]}
        identifier = "/".join([study, row["table"], *filter(None, key.values())])
        kind = KINDS[check_choice(f"status of {identifier}", row["status"], KINDS)]
        text = row["value"]
        value: float | str
        try:
            value, rounding = float(text), 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)
        except (ValueError, InvalidOperation):
            value, rounding = text, 0.0
        return cls(identifier, row["table"], key, text, value, rounding, kind, dict(row))

    def matches(self, where: Mapping[str, object]) -> bool:
        """Whether each named column holds the given value, or one of a list of values."""
        for column, wanted in where.items():
            options = wanted if isinstance(wanted, list | tuple | set | range) else (wanted,)
            if self.row[column] not in map(str, options):
                return False
        return True


def place(printed: Printed) -> str:
    """A figure's place in its table: "case 1, method DF, statistic bias"."""
    generic = ("group", "row", "column")
    return ", ".join(
        text if name in generic else f"{name} {text}" for name, text in printed.key.items() if text
    )


def table_name(table: str) -> str:
    """A name of published.csv in words: "Table 2b", "Section 7", "Equations"."""
    if table[:1].isdigit():
        return f"Table {table}"
    words = {"text": "Text", "eq": "Equations"}.get(table, table.replace("_", " "))
    return re.sub(r"^sec(?=\d)", "Section ", words)


class Published:
    """Every printed number of a paper, in the order of the file.

    The methods select by column: `results(table="3", case=1, method=("DF", "GM"))`.
    """

    def __init__(self, rows: Sequence[Printed]) -> None:
        self._rows = tuple(rows)
        if twice := [name for name, n in Counter(row.id for row in rows).items() if n > 1]:
            raise FinecastError(f"published.csv has several rows for {listing(twice)}.")

    @classmethod
    def read(cls, study: str, file: Path) -> Self:
        """Read a study's published.csv."""
        return cls([Printed.from_row(study, row) for row in read_rows(file)])

    def __iter__(self) -> Iterator[Printed]:
        return iter(self._rows)

    def select(self, **where: object) -> list[Printed]:
        """The matching rows, inputs included. It is an error if there are none."""
        for column in where:
            check_choice("column of published.csv", column, self._rows[0].row)
        if rows := [row for row in self._rows if row.matches(where)]:
            return rows
        raise FinecastError(
            f"No row of published.csv matches {where}. Add one, or correct the spelling of a key."
        )

    def results(self, **where: object) -> list[Printed]:
        """The matching rows that need a cell: results and derived figures."""
        return [row for row in self.select(**where) if row.kind != "input"]

    def one(self, **where: object) -> Printed:
        """The only matching row, which may be an input."""
        rows = self.select(**where)
        if len(rows) > 1:
            raise FinecastError(f"Several rows match {where}: {listing(row.id for row in rows)}.")
        return rows[0]

    def number(self, **where: object) -> float:
        """The value of the only matching row."""
        printed = self.one(**where)
        if isinstance(printed.value, str):
            raise FinecastError(
                f"{printed.id} is {printed.text!r} in published.csv. Type a number."
            )
        return printed.value
