"""Run studies, give every printed result its cell, and note where the numbers came from."""

import os
import platform
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from finecast import datasets
from finecast._internal.command import command_line
from finecast.errors import FinecastError, listing, warn
from finecast.parallel import count_jobs, progress_bar

from . import _golden
from ._findings import Claim, Findings
from ._fingerprint import our_source, versions
from ._home import imported_home, study_files
from ._montecarlo import DEFAULT_SEED, check_whole
from ._outcome import StudyResult
from ._parts import check_part, run_parts
from ._replication import Replication
from ._run import Settings
from ._study import Part, Study, load_study, study_names
from ._tasks import Task, run_tasks
from ._verdicts import Cell, judge

Folder = str | os.PathLike[str] | None
Named = str | os.PathLike[str] | Study


def replicate(
    studies: Named | Iterable[Named] | None = None,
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
        studies: Names, folders or `Study` objects; by default, every installed study.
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

    Examples:
        >>> from finecast_replications import replicate
        >>> replication = replicate("longford", quick=True)
        >>> [result.study.name for result in replication.results]
        ['longford']
    """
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
    chosen = chosen_studies(studies)
    if scheduler is not None:
        list(run_tasks([Task(str, None)], scheduler=scheduler))  # Fail now, not minutes later.
    missing = datasets.missing([name for s in chosen for name in s.needs], data=settings.data)
    if download:
        download_files(sorted(set(missing)), settings)
    return run_replication(chosen, settings)


def run_replication(studies: Sequence[Study], settings: Settings) -> Replication:
    """Run studies, and record how."""
    start = time.perf_counter()
    results = run_studies(studies, settings)
    return Replication(results, provenance(results, settings, time.perf_counter() - start))


def chosen_studies(studies: Named | Iterable[Named] | None) -> list[Study]:
    """The studies that the user names, once each."""
    is_one = isinstance(studies, str | os.PathLike | Study)
    given: Any = [studies] if is_one else studies or study_names()
    chosen: dict[str, Study] = {}
    for item in given:
        study = item if isinstance(item, Study) else load_study(item)
        if (other := chosen.get(study.name)) and other.folder != study.folder:
            raise FinecastError(
                f"{other.folder} and {study.folder} would both be the study {study.name}. "
                "Rename one, or run them apart."
            )
        chosen[study.name] = study
    return list(chosen.values())


def download_files(names: Sequence[str], settings: Settings) -> None:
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
    own_files = [_own_files(study) for study in studies]
    findings = iter(run_parts(tasks, settings))
    results = []
    for study, own, files in zip(studies, parts, own_files, strict=True):
        done = [(part, next(findings)) for part in own]
        results.append(replace(assemble(study, done, settings), files=files))
        if study.is_own:
            _warn_of_drift(study, done, settings)
    return tuple(results)


def _own_files(study: Study) -> dict[str, bytes]:
    names = study_files(study.folder) if study.is_own else []
    return {name: (study.folder / name).read_bytes() for name in names}


def _warn_of_drift(study: Study, done: list[tuple[Part, Findings]], settings: Settings) -> None:
    """No test suite watches the golden numbers of the user's own study, so each run does."""
    if imported_home(study.package) is None or settings.draws or settings.seed != DEFAULT_SEED:
        return
    golden, moved = _golden.read(study), []
    for part, findings in done:
        if record := _golden.lookup(golden, _golden.key(findings), quick=settings.quick):
            moved += _golden.drift(part, findings, record)
    if moved:
        command = command_line(["python", "-m", "finecast_replications", "golden", _typed(study)])
        warn(
            f"{len(moved)} golden numbers of {study.name} have moved: {listing(moved, 3)}. "
            f"If that is meant: {command}"
        )


def _typed(study: Study) -> str:
    """A study as the command line names it, in the current folder."""
    if not study.is_own:
        return study.name
    if study.folder.is_relative_to(Path.cwd()):
        return f"./{study.folder.relative_to(Path.cwd()).as_posix()}"
    return str(study.folder)


def _command(results: Sequence[StudyResult], settings: Settings) -> str:
    """The command that gives these results, without the options that only say where to run."""
    words = ["finecast", "replicate", *(_typed(result.study) for result in results)]
    words += ["--seed", str(settings.seed)]
    if settings.draws:
        words += ["--draws", str(settings.draws)]
    words += [f"--{flag}" for flag in ("quick", "extended") if getattr(settings, flag)]
    return command_line(words)


def assemble(study: Study, done: list[tuple[Part, Findings]], settings: Settings) -> StudyResult:
    """Judge what the parts of a study found, with recorded figures where files are missing."""
    golden = _golden.read(study)
    cells = [cell for _, findings in done for cell in findings.cells]
    recorded, full_size = {}, []
    for part, findings in done:
        if findings.reductions and not findings.missing:
            full_size += (_golden.lookup(golden, part.name) or {}).get("claims", ())
        if findings.missing:
            recorded[part.name] = record = _golden.lookup(golden, part.name) or {}
            cells += _lacking(study, part, findings, record)
    judged = tuple(judge(_one_each(study, cells)))
    return StudyResult(
        study,
        judged,
        tuple(findings for _, findings in done),
        recorded,
        full_size_claims=tuple(Claim(**claim) for claim in full_size),
    )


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
        "no cell (call run.cell or run.not_attempted; for missing files, see `covers`)": [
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
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": dict(versions()),
        "source": our_source(),
        "command": _command(results, settings),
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
