"""Running the parts of studies, and sharing them out among workers."""

import time
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice

from finecast import datasets
from finecast.errors import collected_warnings
from finecast.parallel import progress_bar

from ._findings import Check, Findings, Table, table_parts
from ._home import imported_home
from ._run import Run, Settings
from ._study import Part, Study
from ._tasks import Task, run_tasks


def run_part(study: Study, part: Part, settings: Settings) -> Findings:
    """Run one part, on its stand-in if a file is missing. Its warnings go to the report."""
    start = time.perf_counter()
    missing = [
        name
        for name in part.needs
        if settings.stand_in
        or name in settings.withheld
        or datasets.missing(name, data=settings.data)
    ]
    findings = Findings(part.name, missing=missing)
    if part.stand_in or not missing:
        with collected_warnings() as caught:
            part.function(Run(study.published, part, settings, findings))
        findings.warnings[:] = dict.fromkeys([*findings.warnings, *map(str, caught)])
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


def run_parts(tasks: Sequence[tuple[Study, Part]], settings: Settings) -> list[Findings]:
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
    tasks: Sequence[tuple[Study, Part]], settings: Settings
) -> Generator[tuple[int, Findings], None, None]:
    """Each task's number and findings.

    Most parts go to the workers whole. Those that spread their work run here meanwhile, and their
    blocks join the same queue, so that no worker waits for the end of another's long part.
    """
    whole = [i for i, (_, part) in enumerate(tasks) if not part.spreads or settings.quick]
    if settings.jobs == 1 or len(whole) < 2:
        whole = []
    alone = replace(settings, jobs=1, progress=False)
    values = run_tasks([_task(*tasks[i], alone) for i in whole], jobs=settings.jobs)
    with closing(values):
        on_workers = zip(whole, values, strict=True)
        yield from islice(on_workers, 1)  # Asking for the first sets them all going.
        for i, task in enumerate(tasks):
            if i not in whole:
                (findings,) = run_tasks([_task(*task, settings)])
                yield i, findings
        yield from on_workers


def _task(study: Study, part: Part, settings: Settings) -> Task:
    return Task(partial(run_part, study, part, settings), imported_home(study.package))
