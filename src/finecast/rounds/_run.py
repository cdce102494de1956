"""`run`: one production round."""

import os
import platform
from collections import Counter
from dataclasses import asdict, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from finecast._version import __version__
from finecast.core.workers import count_jobs, one_blas_thread, ordered_map
from finecast.errors import FinecastError, Option, collected_warnings, listing, message_of, warn
from finecast.rounds._data import Files
from finecast.rounds._estimate import Outcome, Task, estimate_all, read_task
from finecast.rounds._folder import check_folder, write_round
from finecast.rounds._plans import Specification
from finecast.rounds._previous import FORMAT, VALUES, Previous, read_previous
from finecast.rounds._reconcile import reconcile_table
from finecast.rounds._result import Round
from finecast.rounds._review import review
from finecast.rounds._revisions import revision_of
from finecast.rounds._specification import read_specification
from finecast.rounds._wording import for_specification
from finecast.series.calendar import Timeline, spanning
from finecast.series.table import Table

SERIES_IN_A_BLOCK = 50
FAILURES_SHOWN = 10
_LIBRARIES = ("numpy", "scipy", "pandas", "numba")


def run(
    specification: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    previous: str | os.PathLike[str] | None = None,
    freeze: Any = None,
    jobs: int = 1,
) -> Round:
    """Run a production round: estimate each series by its own method, and reconcile them.

    A series that fails is left empty, with any table that needs it, and a warning counts them.

    Args:
        specification: The round's TOML file. The manual's page on rounds has its keys.
        out: A folder for the values, the workbook, the report and the record. All of them are
            written or none.
        previous: The folder of the round before, against which revisions are explained.
        freeze: The last period, such as `"2023Q4"` or 2023, that must stay as that round has it.
        jobs: Worker processes; -1 takes every core. The values do not depend on it.

    Raises:
        FinecastError: If the specification has mistakes, which it lists, or if every series fails.

    Examples:
        >>> import pathlib, tempfile
        >>> import finecast as fc
        >>> with tempfile.TemporaryDirectory() as name:
        ...     folder = pathlib.Path(name)
        ...     _ = (folder / "annual.csv").write_text("time,sales\\n2023,100\\n2024,116\\n")
        ...     _ = (folder / "round.toml").write_text(
        ...         'format = 1\\n[series.sales]\\ntotals = "annual.csv"\\nmethod = "pro-rata"\\n'
        ...     )
        ...     result = fc.run(folder / "round.toml")
        >>> result.values["sales"].tolist()
        [25.0, 25.0, 25.0, 25.0, 29.0, 29.0, 29.0, 29.0]
    """
    jobs = count_jobs(jobs)
    if freeze is not None and previous is None:
        raise FinecastError(
            Option("freeze"), " needs ", Option("previous"), ", the round that was published."
        )
    spec = read_specification(Path(specification))
    earlier = None if previous is None else read_previous(Path(previous))
    sources = [source for plan in spec.series.values() for source in plan.sources]
    if out is not None:
        inputs = {spec.path, *(spec.path.parent / source.path for source in sources)}
        check_folder(Path(out), earlier.folder if earlier else None, inputs)

    files = Files(spec.path.parent, sources)
    with collected_warnings() as notes:
        frozen = earlier.frozen_count(freeze) if earlier else 0
        tasks, outcomes = _tasks(spec, files, earlier, frozen)
        outcomes |= _estimates(list(tasks.values()), jobs)
        line = _common_timeline(outcomes, earlier)
        with one_blas_thread():
            for table in spec.tables:
                outcomes |= reconcile_table(table, tasks, outcomes)
        _require_some_values(outcomes)
        if earlier and (dropped := [name for name in earlier.series if name not in spec.series]):
            warn(f"The previous round had {listing(dropped)}, which this one lacks.")
        if earlier and (recovered := _recovered(outcomes, earlier)):
            warn(
                f"{listing(recovered)} failed in {earlier.folder}, so the freeze and the revisions "
                "start from the values last published before it."
            )

    series = {}
    for name in spec.series:
        task = tasks.get(name)
        published = task.published if task else None
        revision = revision_of(outcomes[name], published, task.frozen if task else None, line)
        series[name] = review(outcomes[name], published, revision, line, spec.thresholds)
    warnings = list(dict.fromkeys(map(for_specification, notes)))
    result = Round(series, line, _record(spec, files, earlier, frozen, outcomes, warnings))
    if out is not None:
        shift = (line.shift_to(earlier.timeline) or 0) if earlier and frozen else 0
        write_round(result, Path(out), earlier, max(shift + frozen, 0))
    for text in warnings:
        warn(text)
    if failures := result.failures:
        warn(f"{len(failures)} of {len(series)} series failed, and are empty: {listing(failures)}.")
    return result


def _tasks(
    spec: Specification, files: Files, earlier: Previous | None, frozen: int
) -> tuple[dict[str, Task], dict[str, Outcome]]:
    """A task for each series whose data can be read, and the failures of the others."""
    tasks, failures = {}, {}
    loose = {name for table in spec.tables if not table.keeps_totals for name in table.members}
    movable = {name for table in spec.tables for name in set(table.members) - set(table.fixed)}
    for name, plan in spec.series.items():
        try:
            tasks[name] = replace(
                read_task(plan, files),
                published=earlier.series.get(name) if earlier else None,
                frozen=_frozen(name, earlier, frozen) if earlier and frozen else None,
                pins_frozen=name not in loose,
                will_move=name in movable,
            )
        except FinecastError as error:
            failures[name] = Outcome(plan).failed(message_of(error))
    return tasks, failures


def _frozen(name: str, earlier: Previous, count: int) -> Table | None:
    if name not in earlier.series:
        warn(f"{name} is new, so none of it is frozen.")
        return None
    if (values := earlier.series[name].values) is None:
        warn(f"{name} failed in {earlier.folder} and has no earlier values, so none is frozen.")
        return None
    table = values.cut(0, count)
    return None if np.isnan(table.values).all() else table.trimmed("the frozen values")


def _recovered(outcomes: dict[str, Outcome], earlier: Previous) -> list[str]:
    carried = (name for name, one in earlier.series.items() if one.carried)
    return [name for name in carried if name in outcomes and not outcomes[name].error]


def _estimates(tasks: list[Task], jobs: int) -> dict[str, Outcome]:
    blocks = [tasks[i : i + SERIES_IN_A_BLOCK] for i in range(0, len(tasks), SERIES_IN_A_BLOCK)]
    results = ordered_map(estimate_all, blocks, jobs=jobs)
    return {outcome.plan.name: outcome for block in results for outcome in block}


def _common_timeline(outcomes: dict[str, Outcome], earlier: Previous | None) -> Timeline:
    """The periods of the round. A series with another kind of period than most have fails."""
    _require_some_values(outcomes)
    lines = {name: o.values.timeline for name, o in outcomes.items() if o.values}
    usual = Counter(line.frequency for line in lines.values()).most_common(1)[0][0]
    model = next(line for line in lines.values() if line.frequency == usual)
    if earlier and not _alike(earlier.timeline, model):
        raise FinecastError(
            f"The previous round runs from {earlier.timeline.span}, and this one has periods such "
            f"as {model.name(0)}. Rounds of different frequencies cannot be compared."
        )
    for name in [name for name, line in lines.items() if not _alike(line, model)]:
        line = lines.pop(name)
        plan = outcomes[name].plan
        chooses = plan.function != "given" and not plan.indicators
        remedy = "Name those with `to`" if chooses else "Bring it to those"
        outcomes[name] = Outcome(plan).failed(
            f"Its periods are {line.frequency}, such as {line.name(0)}, and the round's are "
            f"{usual}, such as {model.name(0)}. {remedy}, or give it a round of its own."
        )
    return spanning(list(lines.values()))


def _alike(line: Timeline, other: Timeline) -> bool:
    return bool(line.workdays and other.workdays) or line.shift_to(other) is not None


def _require_some_values(outcomes: dict[str, Outcome]) -> None:
    if all(outcome.error for outcome in outcomes.values()):
        reasons = [f"{name}: {outcome.error}" for name, outcome in outcomes.items()]
        heading = "Every series failed, so nothing was written."
        raise FinecastError("\n  ".join([heading, *reasons[:FAILURES_SHOWN]]))


def _record(
    spec: Specification,
    files: Files,
    earlier: Previous | None,
    frozen: int,
    outcomes: dict[str, Outcome],
    warnings: list[str],
) -> dict[str, Any]:
    """The contents of round.json."""
    versions = {"finecast": __version__, "Python": platform.python_version()}
    return {
        "format": FORMAT,
        "created": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "specification": {"file": spec.path.name, "sha256": spec.sha256, "text": spec.text},
        "inputs": {entry.file: entry.sha256 for entry in files.inputs.records},
        "previous": earlier
        and {"folder": str(earlier.folder), "sha256": earlier.record["files"][VALUES]},
        "freeze": earlier.timeline.name(frozen - 1) if earlier and frozen else None,
        "thresholds": asdict(spec.thresholds),
        "warnings": warnings,
        "series": {name: _entry(outcomes[name]) for name in spec.series},
    }


def _entry(outcome: Outcome) -> dict[str, Any]:
    plan = outcome.plan
    status = "given" if plan.function == "given" else "estimated"
    status = "failed" if outcome.error else "reconciled" if outcome.reconciled else status
    return {
        "function": plan.function,
        "method": plan.method,
        "status": status,
        "error": outcome.error,
        "warnings": list(outcome.warnings),
    }
