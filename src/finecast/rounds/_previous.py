"""What a round leaves for the next one, and the reading of it.

`round.json` is the record, with the format of both and the hashes of `values.csv` and
`series.jsonl`. That file has the calendar on its first line, and then a line for each series.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from finecast._storage import as_array, listed, restored_timeline, stored_timeline
from finecast.errors import FinecastError, Option, warn
from finecast.series.calendar import Timeline
from finecast.series.dates import locate
from finecast.series.table import Table

FORMAT = 1
RECORD, STATE, VALUES = "round.json", "series.jsonl", "values.csv"


@dataclass(frozen=True)
class Published:
    """One series as a round left it.

    One that failed is `carried` over as it was last published. If it never was, it has no `values`.
    """

    values: Table | None
    estimate: Table | None
    known: Table | None
    reconciled: bool
    coefficients: dict[str, float]
    fit: tuple[str, dict[str, Any]] | None
    carried: bool = False


@dataclass(frozen=True)
class Previous:
    """An earlier round."""

    folder: Path
    record: dict[str, Any]
    timeline: Timeline
    series: dict[str, Published]

    def frozen_count(self, freeze: Any) -> int:
        """How many of its periods are frozen: those up to the end of `freeze`."""
        if freeze is None:
            if earlier := self.record.get("freeze"):
                warn(
                    f"The previous round froze history up to {earlier}, and this one freezes none."
                )
            return 0
        first, stop = locate(freeze, self.timeline, "the freeze")
        if stop <= 0 or first >= self.timeline.n:
            raise FinecastError(
                Option("freeze", freeze),
                f" lies outside the previous round, which runs from {self.timeline.span}. Name the "
                "last period that must stay as published.",
            )
        return min(stop, self.timeline.n)

    def carried(self, failed: Iterable[str]) -> dict[str, Published]:
        """What was last published of the series that have now `failed`."""
        found = {name: self.series[name] for name in failed if name in self.series}
        return {name: replace(one, carried=True) for name, one in found.items() if one.values}


def digest(content: bytes) -> str:
    """The SHA-256 of a text file, whichever line ends it has been given since."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def state_bytes(timeline: Timeline, series: dict[str, Published]) -> bytes:
    """The contents of `series.jsonl`."""

    def column(table: Table | None) -> list[Any] | None:
        return None if table is None else listed(table.on(timeline).values[:, 0])

    lines: list[dict[str, Any]] = [{"calendar": stored_timeline(timeline)}]
    for name, one in series.items():
        tables = {"values": one.values, "estimate": one.estimate, "known": one.known}
        lines.append(
            {"name": name, "reconciled": one.reconciled, "coefficients": one.coefficients}
            | {key: column(table) for key, table in tables.items()}
            | {"fit": one.fit, "carried": one.carried}
        )
    return "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines).encode()


def read_previous(folder: Path) -> Previous:
    """Read a round's folder, and refuse one that has changed since it was written."""
    record = _record(folder)
    contents = {name: _bytes(folder / name) for name in (VALUES, STATE)}
    for name, content in contents.items():
        if digest(content) != record["files"].get(name):
            raise FinecastError(
                f"{folder / name} has changed since its round wrote it, so what was published is "
                "in doubt. Restore it, or run that round again. To change a figure, give it as "
                "`known` in the specification."
            )
    head, *lines = map(json.loads, contents[STATE].splitlines())
    timeline = restored_timeline(head["calendar"])

    def table(values: list[Any] | None) -> Table | None:
        column = np.full(1, np.nan) if values is None else as_array(values)
        return None if np.isnan(column).all() else Table(column[:, None], ("value",), timeline)

    series = {
        line["name"]: Published(
            table(line["values"]),
            table(line["estimate"]),
            table(line["known"]),
            line["reconciled"],
            line["coefficients"],
            line["fit"],
            line.get("carried", False),
        )
        for line in lines
    }
    return Previous(folder, record, timeline, series)


def _record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    content = _bytes(path)
    try:
        record = json.loads(content)
        version = record["format"]
        if version == FORMAT and isinstance(record["files"], dict):
            return record
    except (ValueError, LookupError, TypeError, RecursionError):
        version = None
    if type(version) is int and version > FORMAT:
        raise FinecastError(
            f"{path} is in format {version}, and this finecast reads rounds up to format {FORMAT}. "
            "Upgrade finecast."
        )
    raise FinecastError(f"{path} is damaged. Restore it, or run that round again.")


def _bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise FinecastError(
            f"{path} cannot be read: {error.strerror}. Give ",
            Option("previous"),
            " the folder that an earlier round wrote.",
        ) from None
