"""The work on one block of series, with `td`'s own estimator.

Series with the same dates and gaps share their calendar and their aggregation matrix, and the plain
arithmetic is done for all of them at once. Any series that calls for a message goes to `solve`.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, joined, message_of
from finecast.series.calendar import Timeline
from finecast.series.table import Table
from finecast.univariate._design import Design
from finecast.univariate._many_inputs import Member
from finecast.univariate._problem import Problem, match
from finecast.univariate._regression import Estimate, estimate, search_notes
from finecast.univariate._settings import Settings
from finecast.univariate._solve import Solution, solve

FAULTS = (FinecastError, ArithmeticError, np.linalg.LinAlgError)


class Row(NamedTuple):
    """What `table` says of one series."""

    totals: int = 0
    rho: float = np.nan
    truncated: bool | None = None
    logl: float = np.nan
    adj_r_squared: float = np.nan
    binding: int = 0
    max_gap: float = np.nan
    warning: str | None = None
    error: str | None = None


class Block(NamedTuple):
    """The results for some series; `values` has a row for each."""

    values: Array
    rows: list[Row]
    coefficients: list[dict[str, float]]


class _Outcome(NamedTuple):
    values: Array
    estimate: Estimate | None
    max_gap: float
    notes: tuple[str, ...]

    @classmethod
    def of(cls, solution: Solution) -> "_Outcome":
        return cls(solution.values, solution.estimate, solution.max_gap, solution.notes)


def solve_member(
    settings: Settings, member: Member | str, twin: Solution | None = None
) -> Solution | str:
    """The solution of one series, or why it has none. A `twin` of its shape lends its calendar."""
    if isinstance(member, str):
        return member
    try:
        with np.errstate(all="ignore"):  # An overflow is reported in its row.
            if twin is None:
                names = member.indicators.names if member.indicators else ()
                return solve(match(*member, Design.of_columns(names, settings)))
            model, name = twin.problem, str(member.totals.names[0])
            totals = member.totals.values[:, 0] + 0 * model.totals  # NaN outside start and end.
            variables = _variables(model, member)
            problem = Problem(name, totals, variables, model.alignment, model.design, model.notes)
            return solve(problem, twin.layout)
    except FinecastError as error:
        return message_of(error)
    except FAULTS as error:
        return f"The computation failed ({error}). Check the scale of the values."


def periods_of(solution: Solution, fine: Timeline) -> slice:
    """Where the values of `solution` lie on `fine`."""
    begin = fine.shift_to(solution.problem.alignment.fine) or 0
    return slice(begin, begin + len(solution.values))


def solve_block(settings: Settings, fine: Timeline, members: list[Member | str]) -> Block:
    """Estimate each series, and place its values on the periods `fine`."""
    count = len(members)
    block = Block(np.full((count, fine.n), np.nan), [Row()] * count, [{}] * count)
    groups: dict[object, dict[int, Member]] = {}
    for i, member in enumerate(members):
        if isinstance(member, str):
            block.rows[i] = Row(error=member)
        else:
            shape = _shape(member.totals)[1:], member.indicators and _shape(member.indicators)
            groups.setdefault(shape, {})[i] = member
    for group in groups.values():
        for i, twin, outcome in _solve_group(settings, group):
            if isinstance(outcome, str):
                block.rows[i] = Row(error=outcome)
            elif twin is not None:
                block.values[i, periods_of(twin, fine)] = outcome.values
                block.rows[i] = _row(twin, outcome)
                block.coefficients[i] = _coefficients(twin.problem.design, outcome.estimate)
    return block


def _shape(table: Table) -> tuple[object, ...]:
    """All that decides which periods and totals are used: names, dates and missing values."""
    return table.names, table.timeline, np.isnan(table.values).tobytes()


def _variables(model: Problem, member: Member) -> Array:
    """The indicators of `member` over the periods of `model`."""
    if member.indicators is None:
        return model.variables
    begin = member.indicators.timeline.shift_to(model.alignment.fine) or 0
    return member.indicators.values[begin : begin + len(model.variables)]


def _solve_group(
    settings: Settings, group: dict[int, Member]
) -> Iterator[tuple[int, Solution | None, _Outcome | str]]:
    """The outcome of each series of one shape, with the first solution found among them."""
    twin, ordinary = None, dict[int, _Outcome]()
    for i, member in group.items():
        if i in ordinary:
            yield i, twin, ordinary[i]
        elif isinstance(solution := solve_member(settings, member, twin), str):
            yield i, twin, solution
        else:
            if twin is None:
                twin = solution
                with np.errstate(all="ignore"):
                    ordinary = _solve_together(twin, {j: m for j, m in group.items() if j > i})
            yield i, twin, _Outcome.of(solution)


def _solve_together(twin: Solution, group: dict[int, Member]) -> dict[int, _Outcome]:
    """Static regressions, for those series on which `solve` would have nothing to add."""
    model, C, settings = twin.problem, twin.layout.C, twin.problem.settings
    if not group or twin.estimate is None or twin.estimate.model.dynamic:
        return {}
    Y = np.array([member.totals.values[:, 0] for member in group.values()])
    Y = np.ascontiguousarray(Y[:, twin.layout.rows])
    values, fits = np.full((len(Y), len(twin.values)), np.nan), {}
    for row, member in enumerate(group.values()):
        with suppress(*FAULTS):
            columns = model.design.columns(_variables(model, member), model.alignment.fine)
            fits[row] = fitted = estimate(C, Y[row], columns, model.design.free, settings)
            values[row] = columns[:, :-1] @ fitted.regression.beta + columns[:, -1]
    residuals = np.ascontiguousarray(Y - C(values.T).T)
    for row, fitted in fits.items():
        values[row] += fitted.errors.distribute(residuals[row])

    gaps, lowest = np.abs(C(values.T).T - Y).max(axis=1), values.min(axis=1)
    lower, upper = settings.bounds
    ordinary = (gaps < 1e-10 * np.abs(Y).max(axis=1)) & ((lowest >= 0) | (Y.min(axis=1) < 0))
    ordinary &= (lower < lowest) & (values.max(axis=1) < upper)
    notes = (*model.notes, *twin.layout.notes)
    return {
        i: _Outcome(values[row], fits[row], float(gaps[row]), notes)
        for row, i in enumerate(group)
        if ordinary[row] and not search_notes(fits[row])
    }


def _row(twin: Solution, outcome: _Outcome) -> Row:
    fitted, settings = outcome.estimate, twin.problem.settings
    bounded = settings.lower is not None or settings.upper is not None
    return Row(
        totals=len(twin.layout.rows),
        rho=fitted.rho if fitted else np.nan,
        truncated=fitted.optimum.truncated if fitted else None,
        logl=fitted.logl if fitted else np.nan,
        adj_r_squared=fitted.adj_r_squared if fitted else np.nan,
        binding=int(np.isin(outcome.values, settings.bounds).sum()) if bounded else 0,
        max_gap=outcome.max_gap,
        warning=joined(" ", outcome.notes) or None,
    )


def _coefficients(design: Design, fitted: Estimate | None) -> dict[str, float]:
    if fitted is None:
        return {}
    known = dict.fromkeys(design.names, np.nan)
    known.update(design.settings.fixed_coefficients)
    known.update(zip(fitted.names, fitted.regression.beta.tolist(), strict=True))
    return known
