"""The README of a report's folder, written for a journal's data editor."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from finecast import datasets

from ._exhibits import Exhibit
from ._folder import README_MARK
from ._outcome import StudyResult
from ._scoreboard import headlines

GUIDE = """\
Open `index.html` for the report. `results.json` has every figure and verdict, `tables/` each table
as CSV and LaTeX, and `figures/` each figure as PDF."""

CHECK = """\
With Python {python} and this version of finecast installed, run in this folder:

    finecast replicate --check .{data}

That runs everything again from the record in `results.json`, and writes nothing here. It lists
the cells, claims and tables that changed, and exits with 0 only if none did."""

SEEDS = """\
The seed is {seed}, and the results do not depend on the number of workers. Draw i of a simulation,
counted from 0, uses numpy's `default_rng(SeedSequence({seed}, spawn_key=(*stream.encode(), i)))`.
Other random numbers come from the same seed and a stream that the code names."""


def readme(
    record: Mapping[str, Any],
    results: Sequence[StudyResult],
    exhibits: Sequence[Sequence[Exhibit]],
) -> str:
    """The README as Markdown, for the results.json `record` and the exhibits of each study."""
    facts = record["provenance"]
    download = " --download" if facts["data"] else ""
    blocks = [README_MARK, "# Replication package", GUIDE, headlines(record, escape=_text).strip()]
    if facts["provisional"]:
        blocks.append("**Provisional:** this run is below full size, which flatters the verdicts.")
    blocks += ["## How it was made", f"    {facts['command']}", _environment(record)]
    blocks += [
        "## How to check it",
        CHECK.format(python=facts["versions"]["python"], data=download),
    ]
    blocks += ["## Seeds", SEEDS.format(seed=facts["seed"]), _simulations(record)]
    blocks += ["## Data", *map(_data, results)]
    blocks += ["## Which code makes which table", *map(_code, results, exhibits)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _text(words: object) -> str:
    """Text that Markdown shows as it is, on one line."""
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(str(words).split()))


def _literal(words: str) -> str:
    return _text(words) if set(words) & set("`|\n") else f"`{words}`"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join(
        [f"| {' | '.join(header)} |", "|---" * len(header) + "|", *lines] if lines else []
    )


def _environment(record: Mapping[str, Any]) -> str:
    facts = record["provenance"]
    workers = "a dask cluster" if facts["cluster"] else f"{facts['jobs']} worker(s)"
    rows = [
        ("Run", f"{facts['created']}, {facts['seconds']} s on {facts['platform']}, {workers}"),
        *facts["versions"].items(),
        ("Source hash of finecast, SHA-256", f"`{facts['source']}`"),
    ]
    for study in record["studies"]:
        if study["source"]:
            rows.append((f"Source hash of `code/{study['study']}`", f"`{study['source']}`"))
    return _table(["What", "Version"], rows)


def _simulations(record: Mapping[str, Any]) -> str:
    def failed(item: Mapping[str, Any]) -> str:
        alone = [f"{_text(name)} in {n:,}" for name, n in item["failed_by_estimator"].items()]
        return "; ".join([f"{item['failed']:,}", *alone])

    rows = (
        [
            study["study"],
            _text(item["name"]),
            _text(item["stream"]),
            f"{item['draws']:,}",
            failed(item),
        ]
        for study in record["studies"]
        for item in study["simulations"]
    )
    return _table(["Study", "Simulation", "Stream", "Draws", "Failed"], rows)


def _data(result: StudyResult) -> str:
    study, rows = result.study, []
    for name in study.needs:
        file = datasets.FILES[name]
        if name in result.inputs or name in result.missing:
            state = "Read; not in this folder" if name in result.inputs else "Not read"
            source = f"{file.content}. {file.publisher}. Licence of the host: {file.licence}."
            rows.append([f"`{name}`", f"{_text(source)} <{file.url}>", state, f"`{file.sha256}`"])
    own = [name for name in result.files if name.startswith("data/")]
    for name in own:
        digest = hashlib.sha256(result.files[name]).hexdigest()
        source = study.sources.get(name, "Not stated.")
        rows.append([_literal(name), _text(source), f"In `code/{study.name}`", f"`{digest}`"])
    rows += [
        [_text(name), _text(source), "Not in this folder", ""]
        for name, source in study.sources.items()
        if name not in own
    ]
    stand_ins = [part.stand_in for part in study.parts if part.name in result.recorded]
    blocks = [
        f"### {_text(study.authors)}",
        f"The printed numbers are in the study's `published.csv`, from: {_text(study.citation)}",
        _table(["File", "Source", "In this run", "SHA-256"], rows) or "It declares no data file.",
        *(
            f"In place of missing files it ran on: {_text(name)}."
            for name in dict.fromkeys(stand_ins)
            if name
        ),
    ]
    return "\n\n".join(blocks)


def _code(result: StudyResult, exhibits: Sequence[Exhibit]) -> str:
    study = result.study
    place = f"code/{study.name}" if study.is_own else study.package.replace(".", "/")
    rows = (
        [
            _text(item.title),
            ", ".join(f"`{name}`" for name in item.files),
            _text(", ".join(item.parts)),
            ", ".join(map(_literal, item.code))
            or ("Not run: files are missing" if item.parts else "finecast, from the tables above"),
        ]
        for item in exhibits
    )
    table = _table(["Table or figure", "Files", "Part", "Reported by"], rows)
    return f"### {_text(study.authors)}\n\nThe code is in `{place}`.\n\n{table}"
