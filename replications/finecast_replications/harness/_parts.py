"""Running the parts of studies, and sharing them out among workers."""

import time
import warnings
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice

from finecast import datasets
from finecast.errors import FinecastWarning
from finecast.parallel import ordered_map, progress_bar

from ._findings import Check, Findings, Table, table_parts
from ._run import Run, Settings
from ._study import Part, Study

Task = tuple[Study, Part]


def run_part(study: Study, part: Part, settings: Settings) -> Findings:
    """Run one part, on its stand-in if a file is missing. Its warnings go to the report."""
    start = time.perf_counter()
    missing = part.needs if settings.stand_in else datasets.missing(part.needs, data=settings.data)
    findings = Findings(part.name, missing=list(missing))
    if part.stand_in or not missing:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FinecastWarning)
            part.function(Run(study.published, part, settings, findings))
        for warning in caught:
            if not issubclass(warning.category, FinecastWarning):
                warnings.warn(warning.message, stacklevel=1)
            elif str(warning.message) not in findings.warnings:
                findings.warnings.append(str(warning.message))
    findings.seconds = time.perf_counter() - start
    return findings


def check_part(group: str) -> Part:
    """A part that compares a group of cases with R, so that it is scheduled like the others."""
    return Part(f"against R: {group}", partial(_cross_check, group))


def _cross_check(group: str, run: Run) -> None:
    from finecast_reference import cross_check

    check = cross_check(group, data=run._settings.data)
    unused = [status for status, count in check.counts.items() if not count]
    frame = check.table.drop(columns=unused).dropna(axis="columns", how="all")
    table = Table(check.title, "", digits=None, **table_parts(frame))
    misses = [f"{miss.case.id}: {miss.reason}" for miss in check.misses]
    run._findings.checks.append(Check(table, check.sentence, check.counts, misses, check.notes))


def run_parts(tasks: Sequence[Task], settings: Settings) -> list[Findings]:
    """The findings of each task, in order."""
    found: dict[int, Findings] = {}
    with (
        progress_bar(len(tasks), "Parts of the studies", show=settings.progress) as advance,
        closing(_scheduled(tasks, settings)) as finished,
    ):
        for i, findings in finished:
            found[i] = findings
            advance()
    return [found[i] for i in range(len(tasks))]


def _scheduled(
    tasks: Sequence[Task], settings: Settings
) -> Generator[tuple[int, Findings], None, None]:
    """Each task's number and findings.

    Most parts go to the workers whole. Those that spread their work run here meanwhile, and their
    blocks join the same queue, so that no worker waits for the end of another's long part.
    """
    whole = [i for i, (_, part) in enumerate(tasks) if not part.spreads or settings.quick]
    if settings.jobs == 1 or len(whole) < 2:
        whole = []
    alone = partial(_run_task, replace(settings, jobs=1, progress=False))
    values = ordered_map(alone, [tasks[i] for i in whole], jobs=settings.jobs)
    with closing(values):
        on_workers = zip(whole, values, strict=True)
        yield from islice(on_workers, 1)  # Asking for the first sets them all going.
        for i, task in enumerate(tasks):
            if i not in whole:
                (findings,) = ordered_map(partial(_run_task, settings), [task])
                yield i, findings
        yield from on_workers


def _run_task(settings: Settings, task: Task) -> Findings:
    return run_part(*task, settings)
