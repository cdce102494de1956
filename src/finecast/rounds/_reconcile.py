"""The tables of a round. One is published whole or not at all."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from finecast.benchmarking._tables.reconcile import reconcile
from finecast.core.arrays import Array
from finecast.errors import FinecastError, collected_warnings, listing, warn
from finecast.rounds._estimate import Outcome, Task, fit_with, overlaid, with_remedy_for_freeze
from finecast.rounds._plans import TablePlan
from finecast.series.calendar import Timeline
from finecast.series.table import Table, join, read_series


def reconcile_table(
    plan: TablePlan, tasks: Mapping[str, Task], outcomes: Mapping[str, Outcome]
) -> dict[str, Outcome]:
    """The outcomes of the table's series. If it fails, only the fixed ones keep their values."""
    members = {name: outcomes[name] for name in plan.members}
    if failed := [name for name, outcome in members.items() if outcome.error]:
        reason = f"Its table was not reconciled, since {listing(failed, 3)} failed."
    else:
        try:
            return _reconciled(plan, tasks, members)
        except FinecastError as error:
            is_frozen = any(tasks[name].frozen for name in members)
            reason = "Its table cannot be reconciled. " + with_remedy_for_freeze(error, is_frozen)
    movable = members.keys() - plan.fixed or members.keys()
    return {
        name: outcome.failed(reason) if name in movable and not outcome.error else outcome
        for name, outcome in members.items()
    }


def _reconciled(
    plan: TablePlan, tasks: Mapping[str, Task], members: dict[str, Outcome]
) -> dict[str, Outcome]:
    estimates = [replace(o.estimate, names=(name,)) for name, o in members.items() if o.estimate]
    whole = join(estimates)
    common = whole.trimmed("the table's series")
    line, names = common.timeline, list(members)
    known = np.hstack([_held(members[name], tasks[name], line) for name in names])
    arguments = _totals(members), pd.DataFrame(common.values, line.index, names)
    options = plan.options | {"known": pd.DataFrame(known, line.index, names)}
    with collected_warnings() as notes:
        values = reconcile(*arguments, **options).values
    if bounds := _bounds_if_broken(values, members, options):
        with collected_warnings() as notes:
            values = reconcile(*arguments, **options | bounds).values
    for note in notes:
        warn(f"In the table of {listing(names, 3)}: ", note)

    results, table = {}, Table(values.to_numpy(), common.names, line)
    for i, (name, outcome) in enumerate(members.items()):
        if name not in plan.fixed:
            outcome = _moved(outcome, tasks[name], table.column(i), whole)
        results[name] = replace(outcome, values=overlaid(_values(outcome), tasks[name].frozen))
    return results


def _values(outcome: Outcome) -> Table:
    assert outcome.values is not None
    return outcome.values


def _held(outcome: Outcome, task: Task, line: Timeline) -> Array:
    """(n, 1) A series' unalterable, known and frozen values."""
    held = Table(np.full((line.n, 1), np.nan), ("value",), line)
    for top in (outcome.unalterable, outcome.known, task.frozen):
        held = overlaid(held, top)
    return held.on(line).values


def _totals(members: dict[str, Outcome]) -> dict[str, pd.Series] | None:
    """The totals that bind."""
    totals = {}
    for name, outcome in members.items():
        if isinstance(outcome.totals, pd.DataFrame):
            raise FinecastError(f"The totals of {name} are spans, which a table cannot keep.")
        if outcome.totals is None:
            continue
        if outcome.binding is None:
            totals[name] = outcome.totals
        elif outcome.binding.any():
            totals[name] = outcome.totals.where(outcome.binding)
    return totals or None


def _bounds_if_broken(
    values: pd.DataFrame, members: dict[str, Outcome], options: dict[str, Any]
) -> dict[str, Any]:
    """The series' own bounds with the table's. They are slow to impose, and seldom reached."""
    bounds, broken = {}, False
    for side, sign, tighter in (("lower", -1, max), ("upper", 1, min)):
        own = {n: o.plan.options[side] for n, o in members.items() if side in o.plan.options}
        broken |= any((sign * (values[name] - limit) > 0).any() for name, limit in own.items())
        shared = options.get(side, {})
        shared = shared if isinstance(shared, Mapping) else dict.fromkeys(members, shared)
        bounds[side] = {**shared, **{n: tighter(v, shared.get(n, v)) for n, v in own.items()}}
    return bounds if broken else {}


def _moved(outcome: Outcome, task: Task, reconciled: Table, whole: Table) -> Outcome:
    """A series with its reconciled values, and beyond them its own method's continuation."""
    values, notes = overlaid(_values(outcome), reconciled), outcome.warnings
    beyond = np.flatnonzero(np.isnan(reconciled.on(values.timeline).values))
    if len(beyond):
        gaps = np.isnan(whole.on(values.timeline).values[beyond]).any(axis=0)
        lacking = [whole.names[i] for i in np.flatnonzero(gaps)]
        notes += (
            f"{values.timeline.names(beyond, 3)} could not be reconciled, for lack of "
            f"{listing(lacking, 3)}.",
        )
    if len(beyond) and outcome.fit:
        line = values.timeline
        held = overlaid(Table(_held(outcome, task, line), ("value",), line), reconciled)
        with collected_warnings():
            refit = fit_with(task, pd.Series(held.values[:, 0], line.index))
        values = overlaid(values, read_series(refit.values, "the values"))
    return replace(outcome, values=values, warnings=notes, reconciled=True)
