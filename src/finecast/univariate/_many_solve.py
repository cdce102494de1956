"""The work on one block of series, with `td`'s own estimator.

Series with the same dates and gaps share their calendar and their aggregation matrix, which the
first of them lends as a template. A family may solve the others together; any that calls for a
message then goes to `solve` after all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, joined, message_of
from finecast.series.calendar import Timeline
from finecast.series.table import Table
from finecast.univariate._design import Design
from finecast.univariate._family import Parameters
from finecast.univariate._many_inputs import Member
from finecast.univariate._problem import Problem, match
from finecast.univariate._settings import Settings
from finecast.univariate._solve import Solution, all_coefficients, solve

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
    parameters: Parameters
    max_gap: float
    notes: tuple[str, ...]

    @classmethod
    def of(cls, solution: Solution) -> "_Outcome":
        return cls(solution.values, solution.parameters, solution.max_gap, solution.notes)


def solve_member(
    settings: Settings, member: Member | str, template: Solution | None = None
) -> Solution | str:
    """The solution of one series, or why it has none. A `template` lends its calendar."""
    if isinstance(member, str):
        return member
    try:
        with np.errstate(all="ignore"):  # An overflow is reported in its row.
            if template is None:
                names = member.indicators.names if member.indicators else ()
                design = Design.of_columns(names, settings)
                totals, indicators, fills_gaps = member
                return solve(match(totals, indicators, design, fills_gaps=fills_gaps))
            return solve(_like(template.problem, member))
    except FinecastError as error:
        return message_of(error)
    except FAULTS as error:
        return f"The computation failed ({error}). Check the scale of the values."


def periods_of(solution: Solution, fine: Timeline) -> slice | IntArray:
    """Where the values of `solution` lie on `fine`."""
    own = solution.problem.alignment.fine
    if own.workdays != fine.workdays:
        return fine.ticks(own.edges("day")[:-1])
    begin = fine.shift_to(own) or 0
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
        for i, template, outcome in _solve_group(settings, group):
            if isinstance(outcome, str):
                block.rows[i] = Row(error=outcome)
            elif template is not None:
                block.values[i, periods_of(template, fine)] = outcome.values
                block.rows[i] = _row(template, outcome)
                block.coefficients[i] = all_coefficients(
                    template.problem.design, outcome.parameters
                )
    return block


def _shape(table: Table) -> tuple[object, ...]:
    """All that decides which periods and totals are used: names, dates and missing values."""
    return table.names, table.timeline, np.isnan(table.values).tobytes()


def _like(template: Problem, member: Member) -> Problem:
    """The problem of `member`, which has the shape of `template`."""
    variables = template.variables
    if member.indicators is not None:
        begin = member.indicators.timeline.shift_to(template.alignment.fine) or 0
        variables = member.indicators.values[begin : begin + template.n]
    return template.with_data(str(member.totals.names[0]), member.totals.values[:, 0], variables)


def _solve_group(
    settings: Settings, group: dict[int, Member]
) -> Iterator[tuple[int, Solution | None, _Outcome | str]]:
    """The outcome of each series of one shape, with the first solution found among them."""
    template, ordinary = None, dict[int, _Outcome]()
    for i, member in group.items():
        if i in ordinary:
            yield i, template, ordinary[i]
        elif isinstance(solution := solve_member(settings, member, template), str):
            yield i, template, solution
        else:
            if template is None:
                template = solution
                with np.errstate(all="ignore"):
                    ordinary = _solve_together(template, {j: m for j, m in group.items() if j > i})
            yield i, template, _Outcome.of(solution)


def _solve_together(template: Solution, group: dict[int, Member]) -> dict[int, _Outcome]:
    """The family's faster route, for those series on which `solve` would have nothing to add."""
    first = template.problem
    solve_together = getattr(first.settings.row.module, "solve_together", None)
    if not group or solve_together is None:
        return {}
    problems = [_like(first, member) for member in group.values()]
    fits = solve_together(problems)
    Y = np.array([problem.Y for problem in problems])
    values = np.array([fit[1] if fit else np.full(first.n, np.nan) for fit in fits])

    gaps, lowest = np.abs(first.C(values.T).T - Y).max(axis=1), values.min(axis=1)
    lower, upper = first.settings.bounds
    ordinary = (gaps < 1e-10 * np.abs(Y).max(axis=1)) & ((lowest >= 0) | (Y.min(axis=1) < 0))
    ordinary &= (lower < lowest) & (values.max(axis=1) < upper)
    notes = (*first.notes, *first.layout.notes)
    return {
        i: _Outcome(values[row], fits[row][0], float(gaps[row]), notes)
        for row, i in enumerate(group)
        if ordinary[row] and not fits[row][0].notes
    }


def _row(template: Solution, outcome: _Outcome) -> Row:
    statistics, settings = outcome.parameters.statistics, template.problem.settings
    bounded = settings.lower is not None or settings.upper is not None
    return Row(
        totals=len(template.problem.Y),
        rho=statistics.get("rho", np.nan),
        truncated=statistics.get("truncated"),
        logl=statistics.get("logl", np.nan),
        adj_r_squared=statistics.get("adj_r_squared", np.nan),
        binding=int(np.isin(outcome.values, settings.bounds).sum()) if bounded else 0,
        max_gap=outcome.max_gap,
        warning=joined(" ", outcome.notes) if outcome.notes else None,
    )
