"""Run studies, give every printed result its cell, and note where the numbers came from."""

import os
import platform
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import finecast
from finecast import datasets
from finecast.errors import FinecastError, listing, warn
from finecast.parallel import count_jobs, ordered_map, progress_bar

from . import _golden
from ._findings import Findings
from ._fingerprint import LIBRARIES
from ._montecarlo import DEFAULT_SEED, check_whole
from ._outcome import StudyResult
from ._parts import check_part, run_parts
from ._replication import Replication
from ._run import Settings
from ._study import Part, Study, load_study, study_names
from ._verdicts import Cell, judge

Folder = str | os.PathLike[str] | None


def replicate(
    studies: str | Study | Iterable[str | Study] | None = None,
    *,
    quick: bool = False,
    draws: int | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int = 1,
    scheduler: str | None = None,
    data: Folder = None,
    download: bool = False,
    extended: bool = False,
    checkpoint: Folder = None,
    progress: bool = False,
) -> Replication:
    """Rerun papers, as `finecast replicate` does. `write(folder)` on the result makes the report.

    Args:
        studies: Names or `Study` objects; by default, every study.
        quick: Use few draws. The verdicts are then provisional.
        draws: The number of draws of each Monte Carlo experiment, in place of the paper's.
        seed: The seed from which every random number is spawned.
        jobs: Local worker processes; -1 takes every core.
        scheduler: Address of a dask.distributed scheduler that runs the simulations.
        data: The folder of third-party files; by default `FINECAST_DATA`, then the cache.
        download: Download the files that are missing.
        extended: Also run the slow experiments that go beyond the papers.
        checkpoint: A folder that keeps finished blocks of draws, to resume an interrupted run.
        progress: Show progress bars.
    """
    start = time.perf_counter()
    settings = Settings(
        quick=quick,
        draws=None if draws is None else check_whole("draws", draws, 2),
        seed=check_whole("seed", seed, 0),
        jobs=count_jobs(jobs),
        scheduler=scheduler,
        data=None if data is None else Path(data).expanduser().absolute(),
        extended=extended,
        checkpoint=None if checkpoint is None else Path(checkpoint).expanduser().absolute(),
        progress=progress,
    )
    chosen = _chosen(studies)
    if scheduler is not None:
        list(ordered_map(str, [], scheduler=scheduler))  # Fail now, not minutes into the run.
    missing = datasets.missing([name for s in chosen for name in s.needs], data=settings.data)
    if download:
        _download(sorted(set(missing)), settings)
    results = run_studies(chosen, settings)
    return Replication(results, provenance(results, settings, time.perf_counter() - start))


def _chosen(studies: str | Study | Iterable[str | Study] | None) -> list[Study]:
    given = [studies] if isinstance(studies, str | Study) else list(studies or study_names())
    loaded = (item if isinstance(item, Study) else load_study(item) for item in given)
    return list({study.name: study for study in loaded}.values())


def _download(names: Sequence[str], settings: Settings) -> None:
    """Fetch what can be fetched. The studies go on without the rest, and say so."""
    with progress_bar(len(names), "Downloads", show=settings.progress) as advance:
        for name in names:
            try:
                datasets.fetch(name, data=settings.data)
            except datasets.MissingData as error:
                warn(str(error))
                if isinstance(error, datasets.NoConnection):  # Each further try would wait too.
                    return
            advance()


def run_studies(studies: Sequence[Study], settings: Settings) -> tuple[StudyResult, ...]:
    """Run the parts of all the studies together, then judge each study."""
    parts = [
        [part for part in study.parts if settings.extended or not part.extended]
        + [check_part(group) for group in study.reference]
        for study in studies
    ]
    tasks = [(study, part) for study, own in zip(studies, parts, strict=True) for part in own]
    findings = iter(run_parts(tasks, settings))
    return tuple(
        assemble(study, [(part, next(findings)) for part in own], settings)
        for study, own in zip(studies, parts, strict=True)
    )


def assemble(study: Study, done: list[tuple[Part, Findings]], settings: Settings) -> StudyResult:
    """Judge what the parts of a study found, with recorded figures where files are missing."""
    golden = _golden.read(study)
    cells = [cell for _, findings in done for cell in findings.cells]
    recorded = {}
    for part, findings in done:
        if findings.missing:
            recorded[part.name] = record = _golden.lookup(golden, part.name) or {}
            cells += _lacking(study, part, findings, record)
    judged = tuple(judge(_one_each(study, cells)))
    return StudyResult(study, judged, tuple(findings for _, findings in done), recorded)


def _lacking(study: Study, part: Part, findings: Findings, record: _golden.Record) -> list[Cell]:
    """The cells of a part whose files are missing, each with our recorded figure."""
    them = "it" if len(findings.missing) == 1 else "them"
    reason = f"Missing: {', '.join(findings.missing)}. --download gets {them}."
    reported = {cell.printed.id for cell in findings.cells}
    ours, calibrated = record.get("cells", {}), set(record.get("calibrated", ()))
    return [
        Cell(row, unavailable=reason, recorded=ours.get(row.id), calibrated=row.id in calibrated)
        for row in study.published.results()
        if part.covers(row) and row.id not in reported
    ]


def _one_each(study: Study, cells: list[Cell]) -> list[Cell]:
    """The cells in the paper's order, if each printed result has exactly one."""
    wanted = [printed.id for printed in study.published.results()]
    counts = Counter(cell.printed.id for cell in cells)
    faults = {
        "no cell (where files are missing, `covers` supplies it)": [
            name for name in wanted if name not in counts
        ],
        "more than one cell": [name for name, count in counts.items() if count > 1],
        "a cell, though they are inputs": sorted(counts.keys() - set(wanted)),
    }
    if found := [f"These have {fault}: {listing(ids)}." for fault, ids in faults.items() if ids]:
        raise FinecastError(
            f"The study {study.name} must give each printed result one cell. {' '.join(found)}"
        )
    by_id = {cell.printed.id: cell for cell in cells}
    return [by_id[name] for name in wanted]


def provenance(
    results: Sequence[StudyResult], settings: Settings, seconds: float
) -> dict[str, Any]:
    """Where the numbers of a run came from."""
    versions = {"finecast": finecast.__version__, "python": platform.python_version()}
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions | {name: version(name) for name in LIBRARIES},
        "platform": f"{platform.system()} {platform.machine()}",
        "seed": settings.seed,
        "draws": settings.draws,
        "quick": settings.quick,
        "extended": settings.extended,
        "provisional": any(result.provisional for result in results),
        "jobs": settings.jobs,
        "cluster": settings.scheduler is not None,
        "seconds": round(seconds, 1),
        "data": {name: digest for result in results for name, digest in result.inputs.items()},
        "missing": sorted({name for result in results for name in result.missing}),
    }
