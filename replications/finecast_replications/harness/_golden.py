"""Golden numbers: our own results, locked against drift. They prove nothing about correctness."""

import json
from dataclasses import asdict
from typing import Any

from finecast import datasets
from finecast.errors import FinecastError

from ._findings import Claim, Findings, Table
from ._study import Part, Study

FORMAT = 1

#: A simulated figure may also move by this share of its Monte Carlo error. On another CPU, a search
#: can end elsewhere in an odd draw; another seed moves the figure a hundred times as far.
SHARE_OF_SE = 0.01

Record = dict[str, Any]


def empty() -> dict[str, Any]:
    """The content of a golden.json without records."""
    return {"format": FORMAT, "full": {}, "quick": {}}


def read(study: Study) -> dict[str, Any]:
    """The study's golden.json: the record of each part at `full` size and, if other, at `quick`."""
    file = study.folder / "golden.json"
    if not file.is_file():
        return empty()
    try:
        golden: dict[str, Any] = json.loads(file.read_text(encoding="utf-8-sig"))
        if golden["format"] == FORMAT and {"full", "quick"} <= golden.keys():
            return golden
    except (ValueError, KeyError, TypeError):
        pass
    raise FinecastError(
        f"{file} is not a golden.json of format {FORMAT}. Restore it, or delete it and write it "
        "again with: python -m finecast_replications golden"
    )


def text(golden: dict[str, Any]) -> str:
    """What to write to golden.json: a figure to a line, so that a diff shows what moved."""
    return json.dumps(golden, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def key(findings: Findings) -> str:
    """The name of a part's record."""
    return f"{findings.part} (stand-in)" if findings.missing else findings.part


def lookup(golden: dict[str, Any], name: str, *, quick: bool = False) -> Record | None:
    """A part's record. One that `--quick` does not change is stored once, at full size."""
    record: Record | None = (quick and golden["quick"].get(name)) or golden["full"].get(name)
    return record


def record(part: Part, findings: Findings) -> Record:
    """What is locked of a part's findings, and what readers without its files are shown."""
    cells = [cell for cell in findings.cells if not cell.unavailable]
    tables = [item for item in findings.exhibits if isinstance(item, Table) and item.golden]
    files = [] if findings.missing else part.needs
    sections = {
        "inputs": {name: datasets.FILES[name].sha256 for name in files},
        "cells": {cell.printed.id: cell.ours for cell in cells},
        "literal": {cell.printed.id: cell.literal for cell in cells if cell.literal is not None},
        "under cause": {c.printed.id: c.under_cause for c in cells if c.under_cause is not None},
        "calibrated": [cell.printed.id for cell in cells if cell.calibrated and files],
        "numbers": findings.numbers,
        "failed draws": {item.name: sum(item.failures.values()) for item in findings.simulations},
        "failed estimators": {
            f"{item.name}, {estimator}": count
            for item in findings.simulations
            for estimator, count in item.failed_by_estimator.items()
        },
        "highlights": findings.highlights,
        "claims": [_stored(claim) for claim in findings.claims],
        "findings": [_stored(finding) for finding in findings.own_findings],
        "errata": [asdict(erratum) for erratum in findings.errata],
        "tables": [asdict(table) for table in tables],
    }
    return {name: _shortened(section) for name, section in sections.items() if section}


def _stored(claim: Claim) -> dict[str, Any]:
    """A claim without the optional facts that it lacks."""
    always = ("claim", "holds", "evidence", "stand_in")
    return {name: value for name, value in asdict(claim).items() if value or name in always}


def _shortened(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _shortened(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_shortened(item) for item in value]
    return float(f"{value:.10g}") if isinstance(value, float) else value


def drift(part: Part, findings: Findings, golden: Record | None) -> list[str]:
    """A line for each figure that has left its golden number, appeared or gone."""
    now, then = _figures(record(part, findings)), _figures(golden or {})
    errors = {cell.printed.id: cell.se_ours or cell.se_under_cause or 0 for cell in findings.cells}
    lines = []
    for (section, name), old in then.items():
        if (section, name) not in now:
            lines.append(f"{section}: {name} is gone")
            continue
        new = now[section, name]
        if isinstance(old, float) and isinstance(new, float):
            slack = part.rtol * abs(old) + part.atol + SHARE_OF_SE * errors.get(name, 0.0)
            if abs(new - old) <= slack:
                continue
        if new != old:
            lines.append(f"{section}: {name} is {new!r}, not {old!r}")
    lines += [f"{section}: {name} is new" for section, name in now if (section, name) not in then]
    return [f"{key(findings)}, {line}" for line in lines]


def _figures(record: Record) -> dict[tuple[str, str], Any]:
    """Every locked value by section and name. Prose is not locked."""
    figures: dict[tuple[str, str], Any] = {}
    failed = ("failed draws", "failed estimators")
    for section in ("inputs", "cells", "literal", "under cause", "numbers", *failed):
        figures |= {(section, name): value for name, value in record.get(section, {}).items()}
    figures |= {("calibrated", name): True for name in record.get("calibrated", ())}
    for section in ("claims", "findings"):
        for item in record.get(section, ()):
            outcome = "inconclusive" if item.get("inconclusive") else item["holds"]
            figures[section, item["claim"]] = outcome
    figures |= {("errata", it["title"]): it["demonstrated"] for it in record.get("errata", ())}
    for table in record.get("tables", ()):
        for i, (row, values) in enumerate(zip(table["index"], table["values"], strict=True)):
            for j, (column, value) in enumerate(zip(table["columns"], values, strict=True)):
                figures[table["title"], f"{' '.join([*row, *column])} [{i}, {j}]"] = value
    return figures
