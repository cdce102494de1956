"""The work on one block of series. It is `td`'s own solver, but dates are matched only once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError
from finecast.series.calendar import Timeline
from finecast.series.table import Table
from finecast.univariate._design import Design
from finecast.univariate._many_inputs import Member
from finecast.univariate._problem import Layout, Problem, match
from finecast.univariate._settings import Settings
from finecast.univariate._solve import Solution, solve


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


def solve_block(settings: Settings, fine: Timeline, members: list[Member | str]) -> Block:
    """Estimate each series, and place its values on the periods `fine`."""
    block = Block(np.full((len(members), fine.n), np.nan), [], [])
    with np.errstate(all="ignore"):  # An overflow is reported in its row.
        for values, solution in zip(block.values, solutions(settings, members), strict=True):
            if isinstance(solution, str):
                block.rows.append(Row(error=solution))
                block.coefficients.append({})
            else:
                values[periods_of(solution, fine)] = solution.values
                block.rows.append(_row(solution))
                block.coefficients.append(_coefficients(solution))
    return block


def periods_of(solution: Solution, fine: Timeline) -> slice:
    """Where the values of `solution` lie on `fine`."""
    begin = fine.shift_to(solution.problem.alignment.fine) or 0
    return slice(begin, begin + len(solution.values))


def solutions(settings: Settings, members: list[Member | str]) -> Iterator[Solution | str]:
    """The solution of each series, or the reason why it has none."""
    designs: dict[tuple[object, ...], Design] = {}
    layouts: dict[tuple[object, ...], Layout] = {}

    def solve_one(totals: Table, indicators: Table | None) -> Solution:
        names = indicators.names if indicators else ()
        if names not in designs:
            designs[names] = Design.of_columns(names, settings)
        problem = match(totals, indicators, designs[names])
        key = _shape(problem)
        solution = solve(problem, layouts.get(key))
        layouts[key] = solution.layout
        return solution

    for member in members:
        try:
            yield member if isinstance(member, str) else solve_one(*member)
        except FinecastError as error:
            yield str(error)
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            yield f"The computation failed ({error}). Check the scale of the values."


def _shape(problem: Problem) -> tuple[object, ...]:
    """All that the layout of a series depends on."""
    fine, start = problem.alignment.fine, problem.alignment.edges[0]
    return start, fine.n, fine.style, np.isnan(problem.totals).tobytes()


def _row(solution: Solution) -> Row:
    fitted, settings = solution.estimate, solution.problem.settings
    bounded = settings.lower is not None or settings.upper is not None
    statistics = (
        (np.nan, None, np.nan, np.nan)
        if fitted is None
        else (fitted.rho, fitted.optimum.truncated, fitted.logl, fitted.adj_r_squared)
    )
    return Row(
        len(solution.layout.rows),
        *statistics,
        int(np.isin(solution.values, settings.bounds).sum()) if bounded else 0,
        solution.max_gap,
        " ".join(solution.notes) or None,
    )


def _coefficients(solution: Solution) -> dict[str, float]:
    fitted = solution.estimate
    if fitted is None:
        return {}
    known = dict.fromkeys(solution.problem.design.names, np.nan)
    known.update(solution.problem.settings.fixed_coefficients)
    known.update(zip(fitted.names, fitted.regression.beta.tolist(), strict=True))
    return known
