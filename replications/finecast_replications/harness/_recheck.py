"""Running a report again from its own record, and saying what changed."""

import csv
import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from finecast import datasets
from finecast.errors import FinecastError, listing

from ._exhibits import exhibits
from ._folder import read_record
from ._golden import SHARE_OF_SE
from ._home import module_name
from ._outcome import StudyResult
from ._replicate import download_files, run_replication
from ._results_json import FORMAT
from ._run import Settings
from ._scoreboard import outcome_of
from ._study import Study, load_folder, load_study, study_names

Record = Mapping[str, Any]

#: What is compared in a cell of results.json.
CELL_KEYS = ("published", "ours", "literal", "under_cause", "recorded", "verdict", "calibrated")


@dataclass(frozen=True)
class Recheck:
    """The `changes` between a report and its rerun, and `notes` on how the two runs differ."""

    compared: str
    changes: list[str]
    notes: list[str]


def recheck(folder: Path, settings: Settings, *, download: bool = False) -> Recheck:
    """Rerun the report in `folder`. `settings` say where to run; its record says what."""
    old = _record(folder)
    facts = old["provenance"]
    studies = [_study(folder, entry) for entry in old["studies"]]
    settings = replace(
        settings,
        **{name: facts[name] for name in ("seed", "draws", "quick", "extended")},
        withheld=frozenset(facts["missing"]),
    )
    _find_data([name for name in facts["data"] if name in datasets.FILES], settings, download)
    replication = run_replication(studies, settings)
    new, changes, tables = replication.to_dict(), [], 0
    for result in replication.results:
        moved = dict(_cell_changes(result, old, new))
        changes += [f"Cell {name}: {change}" for name, change in moved.items()]
        if "files" in old:
            found = dict(_table_changes(result, folder, old["files"], set(moved)))
            changes += [f"Table {name}: {change}" for name, change in found.items() if change]
            tables += len(found)
    changes += _claim_changes(old, new)
    compared = f"cells ({len(old['cells']):,}), claims ({len(old['claims'])}) and tables ({tables})"
    return Recheck(compared, changes, list(_notes(old, new, studies)))


def _record(folder: Path) -> Record:
    record = read_record(folder)
    if record is None:
        raise FinecastError(
            f"{folder} holds no readable results.json of finecast. Name the folder of a report."
        )
    if record.get("format") != FORMAT:
        raise FinecastError(
            f"{folder / 'results.json'} has format {record.get('format')}, and this version reads "
            f"{FORMAT}. Install finecast {record['provenance']['versions']['finecast']}."
        )
    options = ("seed", "draws", "quick", "extended", "data", "missing")
    lacking = [key for key in options if key not in record["provenance"]]
    if lacking := lacking + [key for key in ("cells", "claims") if key not in record]:
        raise FinecastError(
            f"{folder / 'results.json'} lacks {listing(lacking)}. Restore it as it was written."
        )
    return record


def _study(report: Path, entry: Record) -> Study:
    """An installed study; the user's own where it lay beside the report; or the report's copy."""
    name = entry["study"]
    if not entry.get("source") and name in study_names():
        return load_study(name)
    for place in filter(None, [entry.get("folder"), f"code/{name}"]):
        folder = (report / place).resolve()
        is_study = all((folder / file).is_file() for file in ("__init__.py", "published.csv"))
        if is_study and module_name(folder) == name.replace("-", "_"):
            return load_folder(folder)
    raise FinecastError(
        f"The study {name} is not installed, and {report / 'code' / name} does not hold it. "
        "Put the study's folder there."
    )


def _find_data(names: list[str], settings: Settings, download: bool) -> None:
    if download:
        download_files(datasets.missing(names, data=settings.data), settings)
    if missing := datasets.missing(names, data=settings.data):
        raise FinecastError(
            f"The report read {listing(missing)}, which this machine lacks, so it cannot be "
            "checked. Add --download, or name the folder of the files with --data."
        )


def _is_same(old: Any, new: Any, rtol: float, atol: float) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=rtol, abs_tol=atol)
    return bool(old == new)


def _cell_changes(result: StudyResult, old: Record, new: Record) -> Iterator[tuple[str, str]]:
    """Each cell that has moved by more than its golden number may."""
    then, now = (
        {cell["id"]: cell for cell in record["cells"] if cell["study"] == result.study.name}
        for record in (old, new)
    )
    parts = {part.name: part for part in result.study.parts}
    part_of = {c.printed.id: parts[found.part] for found in result.findings for c in found.cells}
    yield from ((name, "it is gone") for name in then if name not in now)
    for name, cell in now.items():
        if name not in then:
            yield name, "it is new"
            continue
        part = part_of.get(name)
        rtol, atol = (part.rtol, part.atol) if part else (0.0, 0.0)
        atol += SHARE_OF_SE * (cell["se_ours"] or 0.0)
        moved = [
            f"{key} is {cell[key]}, not {before}"
            for key, before in then[name].items()
            if key in CELL_KEYS
            and not _is_same(before, cell[key], *((0, 0) if key == "published" else (rtol, atol)))
        ]
        if moved:
            yield name, "; ".join(moved)


def _claim_changes(old: Record, new: Record) -> Iterator[str]:
    for kind, text in (("claims", "claim"), ("findings", "finding")):
        if kind not in old:
            continue
        then, now = (
            {(item["study"], item[text]): outcome_of(item) for item in record[kind]}
            for record in (old, new)
        )
        for key in dict.fromkeys([*then, *now]):
            before, after = then.get(key, "absent"), now.get(key, "absent")
            if before != after:
                yield f"{text.capitalize()} of {key[0]}, {key[1]!r}: now {after}, before {before}"


def _table_changes(
    result: StudyResult, folder: Path, recorded: list[str], moved: set[str]
) -> Iterator[tuple[str, str]]:
    """Each CSV file, with how it differs from the rerun's, unless its cells have said so."""
    start = f"tables/{result.study.name}/"
    gone = {name for name in recorded if name.startswith(start) and name.endswith(".csv")}
    for item in exhibits(result):
        parts = [part for part in result.study.parts if part.name in item.parts]
        rtol = max((part.rtol for part in parts), default=0.0)
        atol = max((part.atol for part in parts), default=0.0)
        noise = [SHARE_OF_SE * (cell.se_ours or 0.0) for cell in item.cells]
        for name, text in item.files.items():
            if not name.endswith(".csv"):
                continue
            gone.discard(name)
            if not (folder / name).is_file():
                yield name, "the folder lacks it"
            elif any(cell.printed.id in moved for cell in item.cells):
                yield name, ""
            else:
                stored = (folder / name).read_text("utf-8-sig", errors="replace")
                yield name, _difference(stored, str(text), rtol, atol, noise)
    yield from ((name, "the rerun does not make it") for name in sorted(gone))


def _difference(stored: str, fresh: str, rtol: float, atol: float, noise: list[float]) -> str:
    """How two CSV texts differ. `noise` widens `atol` for each row below the header."""
    then, now = (list(csv.reader(io.StringIO(text, newline=None))) for text in (stored, fresh))
    if list(map(len, then)) != list(map(len, now)):
        return "it has other rows or columns"
    slack = dict(enumerate(noise, start=2))
    moved = [
        f"line {line}, column {column} is {after or 'empty'}, not {before or 'empty'}"
        for line, rows in enumerate(zip(then, now, strict=True), start=1)
        for column, (before, after) in enumerate(zip(*rows, strict=True), start=1)
        if before != after
        and not _is_same(_parsed(before), _parsed(after), rtol, atol + slack.get(line, 0.0))
    ]
    return moved[0] + (f", and {len(moved) - 1} more" if moved[1:] else "") if moved else ""


def _parsed(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _notes(old: Record, new: Record, studies: list[Study]) -> Iterator[str]:
    then, now = old["provenance"], new["provenance"]
    for name, version in now["versions"].items():
        if then["versions"].get(name) != version:
            yield f"{name} is {version}; the report had {then['versions'].get(name)}."
    if then.get("source") != now["source"]:
        yield "The source of finecast is not the one recorded."
    for study, before, after in zip(studies, old["studies"], new["studies"], strict=True):
        if study.is_own:
            state = "as recorded" if before.get("source") == after["source"] else "since changed"
            yield f"{study.name} ran from {study.folder}, whose files are {state}."
    if then["missing"]:
        yield f"As in the report, the run went without {listing(then['missing'], 3)}."
