"""One series of a round: its estimate, and the steps that lead to it from the previous round's."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from finecast._load import restore
from finecast.benchmarking._series.benchmark import benchmark
from finecast.benchmarking._series.result import Benchmarked
from finecast.core.arrays import Array, BoolArray
from finecast.errors import FinecastError, Option, collected_warnings, message_of, warn
from finecast.files._inputs import distinct_names, only_column
from finecast.rounds._data import Files
from finecast.rounds._plans import SeriesPlan
from finecast.rounds._previous import Published
from finecast.rounds._wording import for_specification
from finecast.series.by_period import values_by_period
from finecast.series.calendar import Timeline
from finecast.series.spans import as_spans
from finecast.series.table import Table, on_one_timeline, read_series
from finecast.univariate._td import td


@dataclass(frozen=True)
class Task:
    """All that a worker needs for one series.

    Attributes:
        data: By the keys of `plan.files`.
        frozen: The published values that must stay.
        pins_frozen: Whether the estimate holds those. Not if reconciliation may have moved their
            totals: then it holds them.
        will_move: Whether it is to be reconciled, after which its standard errors do not hold.
    """

    plan: SeriesPlan
    data: dict[str, Any]
    indicators: dict[str, pd.Series]
    published: Published | None = None
    frozen: Table | None = None
    pins_frozen: bool = True
    will_move: bool = False


@dataclass(frozen=True)
class Outcome:
    """What became of one series. If there is an `error`, it has no `values`.

    Attributes:
        estimate: The values before reconciliation.
        known: The user's own known values.
        unalterable: The values whose alterability is 0.
        binding: Which of the `totals` must hold; None if all.
        indicator: What its totals are compared with: the lone indicator, or the fitted values.
        fit: The kind and the contents of the stored fit.
        steps: The previous fit under this round's freeze; then with the new indicators; then with
            the new totals too. Later steps are missing if that fit cannot take the new data.
    """

    plan: SeriesPlan
    error: str | None = None
    warnings: tuple[str, ...] = ()
    values: Table | None = None
    estimate: Table | None = None
    se: Table | None = None
    known: Table | None = None
    unalterable: Table | None = None
    totals: pd.Series | pd.DataFrame | None = None
    binding: BoolArray | None = None
    indicator: Table | None = None
    coefficients: dict[str, float] = field(default_factory=dict)
    fit: tuple[str, dict[str, Any]] | None = None
    steps: tuple[Table, ...] = ()
    reconciled: bool = False

    def failed(self, error: str) -> "Outcome":
        return replace(self, error=for_specification(error), values=None, se=None)


def read_task(plan: SeriesPlan, files: Files) -> Task:
    """A task with the data that `plan` names."""
    frames = {
        key: files.totals(source) if key == "totals" else files.series(source)
        for key, source in plan.files.items()
    }
    indicators, spans = [files.series(source) for source in plan.indicators], {}
    if as_spans(frames.get("totals")) is not None:
        spans["totals"] = frames.pop("totals")
        if plan.function != "benchmark":
            raise FinecastError(
                f"Its totals are spans, which td cannot take, and {plan.method} runs in td. Use ",
                Option("method", "cholette-dagum"),
                ", which with ",
                Option("rho", 1),
                " is Denton-Cholette.",
            )
    elif "totals" in frames:
        sources = [plan.files["totals"], *plan.indicators]
        frames["totals"], *indicators = distinct_names([frames["totals"], *indicators], sources)
    data = {key: only_column(frame, plan.files[key], f"`{key}`") for key, frame in frames.items()}
    columns = {name: frame[name] for frame in indicators for name in frame.columns}
    return Task(plan, data | spans, columns)


def estimate_all(tasks: list[Task]) -> list[Outcome]:
    """A block of work for one worker."""
    return [_outcome(task) for task in tasks]


def _outcome(task: Task) -> Outcome:
    try:
        with collected_warnings() as notes:
            outcome = _given(task) if task.plan.function == "given" else _estimated(task)
    except FinecastError as error:
        return Outcome(task.plan).failed(with_remedy_for_freeze(error, task.frozen is not None))
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return Outcome(task.plan).failed(f"The computation failed ({error}). Check its data.")
    return replace(outcome, warnings=tuple(dict.fromkeys(map(for_specification, notes))))


def with_remedy_for_freeze(error: FinecastError, is_frozen: bool) -> str:
    """The message of an error. The library knows frozen values only as known ones."""
    message = message_of(error)
    if is_frozen and re.search(r"\bknown\b", message):
        message += " Frozen periods count as known: to let a revision in, freeze an earlier period."
    return message


def _given(task: Task) -> Outcome:
    table = _dated(task.data["values"]).trimmed("the values")
    if len(gaps := np.flatnonzero(np.isnan(table.values))):
        raise FinecastError(
            f"The values are missing at {table.timeline.names(gaps)}. Fill them in."
        )
    earlier = task.published
    if task.will_move and task.frozen and earlier and earlier.reconciled and earlier.estimate:
        # What was published had been moved, so only the file's earlier figures can show a revision.
        _with_frozen(table, earlier.estimate.on(task.frozen.timeline), "values in its file")
        values = overlaid(task.frozen, table)
    else:
        values = _with_frozen(table, task.frozen, "values in its file")
    return Outcome(task.plan, values=values, estimate=values)


def _estimated(task: Task) -> Outcome:
    frozen, known = task.frozen if task.pins_frozen else None, None
    held = None
    if frozen is not None or "known" in task.data:
        with collected_warnings():  # This fit only shows which periods there are.
            line = _dated(fit_with(task, None).values).timeline
        if "known" in task.data:
            known = _column(values_by_period(task.data["known"], line, "the known values"), line)
        held = _with_frozen(known or _column(np.full(line.n, np.nan), line), frozen, "known values")
        held = held.on(line)
    fit = fit_with(task, None if held is None else held.values[:, 0])
    fitted = _dated(fit.values)
    values = overlaid(fitted, frozen)
    se, coefficients = None if task.will_move else fit.values_se, getattr(fit, "coefficients", {})
    inputs, unalterable, binding = fit.inputs, None, None
    if isinstance(fit, Benchmarked):
        problem = fit._solution.problem
        binding = problem.totals_alterability == 0
        if (still := problem.alterability == 0).any():
            unalterable = _column(np.where(still, fitted.values[:, 0], np.nan), fitted.timeline)
    return Outcome(
        task.plan,
        values=values,
        estimate=values,
        se=None if se is None else _column(se.to_numpy(), fitted.timeline),
        known=known,
        unalterable=unalterable,
        totals=fit.totals,
        binding=binding,
        indicator=_indicator(inputs[1], fit, fitted.timeline),
        coefficients={str(name): float(value) for name, value in coefficients.items()},
        fit=fit._stored(),
        steps=_steps(task.published, inputs, frozen, held),
    )


def fit_with(task: Task, known: Any) -> Any:
    """The series' fit, with `known` in place of its own known values."""
    plan, indicators = task.plan, task.indicators
    totals = task.data["totals"]
    options = plan.options | {key: item for key, item in task.data.items() if key != "totals"}
    options["known"] = known
    if plan.function == "benchmark":
        return benchmark(totals, indicators or None, **options)
    if plan.formula:
        return td(
            plan.formula, data={plan.name: totals, totals.name: totals} | indicators, **options
        )
    return td(totals.rename(plan.name), indicators or None, **options)


def _indicator(indicators: Any, fit: Any, line: Timeline) -> Table | None:
    if indicators is None:
        return None
    followed = indicators if indicators.size == line.n else fit.preliminary
    return _column(followed.to_numpy().ravel(), line)


def _steps(
    published: Published | None, inputs: Any, frozen: Table | None, held: Table | None
) -> tuple[Table, ...]:
    """The indicators go first, since a new total can be used only once they cover its period."""
    if published is None or published.fit is None:
        return ()
    steps, (totals, indicators, *_) = [], inputs
    with collected_warnings(), suppress(FinecastError):
        old = restore(*published.fit)
        known = _dates_and_values(overlaid(published.known, frozen) if published.known else frozen)
        steps.append(_dated(old.apply(None, known=known).values))
        earlier = pd.DataFrame(old.inputs[1])
        indicators = _under_old_names(pd.DataFrame(indicators), earlier.columns)
        if indicators is None or indicators[: len(earlier)].equals(earlier):
            steps.append(steps[0])  # Later periods alone revise nothing.
        else:
            steps.append(_dated(old.apply(indicators, known=known).values))
        steps.append(_dated(old.apply(indicators, y=totals, known=_dates_and_values(held)).values))
    return tuple(steps)


def _under_old_names(new: pd.DataFrame, names: pd.Index) -> pd.DataFrame | None:
    """Names may come from files' names, which change by the round. Another count is a new model."""
    if new.shape[1] != len(names) or new.empty:
        return None
    vacant = (name for name in names if name not in new.columns)
    return new.set_axis([name if name in names else next(vacant) for name in new.columns], axis=1)


def overlaid(table: Table, top: Table | None) -> Table:
    """One series with the values of `top` wherever that has any, beyond its own span too."""
    if top is None:
        return table
    table, top = on_one_timeline([table, top], ["this series", "what was published"])
    return replace(table, values=np.where(np.isnan(top.values), table.values, top.values))


def _with_frozen(table: Table, frozen: Table | None, what: str) -> Table:
    result = overlaid(table, frozen)
    own = table.on(result.timeline).values
    if len(revised := np.flatnonzero(np.abs(own - result.values) > 1e-12 * np.abs(own))):
        warn(
            f"The {what} differ from those published for {result.timeline.names(revised, 3)}. "
            "Those periods are frozen, so the published values stand."
        )
    return result


def _dated(series: pd.Series) -> Table:
    table = read_series(series, "the values")
    if not table.timeline.dated:
        raise FinecastError("A round needs dates. Add ::start=2020Q1 to a file that has none.")
    return table


def _column(values: Array, timeline: Timeline) -> Table:
    return Table(values[:, None], ("value",), timeline)


def _dates_and_values(table: Table | None) -> Any:
    """As `known` takes them, where an empty mapping is none."""
    return {} if table is None else pd.Series(table.values[:, 0], table.timeline.index).dropna()
