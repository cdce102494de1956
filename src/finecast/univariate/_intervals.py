"""The width of intervals: by a method's own model, or robust ones that any method can have.

A robust interval keeps the method's value y as its centre, and takes `auto`'s word for where the
truth lies. If that is ŷ with variance v, the mean squared error of y is v + (y - ŷ)². This needs
nothing from a family but its values.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from finecast._methods import TD_METHODS, unread
from finecast._results import critical_value
from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option
from finecast.series.checks import check_flag
from finecast.series.formula import Term
from finecast.univariate._design import Design
from finecast.univariate._problem import Problem
from finecast.univariate._settings import Settings
from finecast.univariate._solve import Solution, solve

FEWEST_TOTALS = 3  # For `auto`'s intercept, its drift and their variance.
LOGARITHM = 20.0  # A term whose range is wider than this is no logarithm of a series.


class Spread(NamedTuple):
    """The standard error (n,) of each value, and the degrees of freedom of Student's t."""

    se: Array
    df: float | None

    def ends(self, solution: Solution, level: float) -> tuple[Array, Array]:
        """The lower and the upper end of each interval, cut at any bounds."""
        half, bounds = critical_value(level, self.df) * self.se, solution.problem.settings.bounds
        return (solution.values - half).clip(*bounds), (solution.values + half).clip(*bounds)


def no_intervals(method: str) -> FinecastError:
    return FinecastError(
        f"The method {method!r} has no statistical model of its values, so no intervals of its "
        "own. Pass ",
        Option("robust", True),
        ", which serves every method.",
    )


def spread(solution: Solution, robust: bool = False) -> Spread | None:
    """The robust spread of the values, or else their own if the method has one."""
    if check_flag("robust", robust) and solution.problem.settings.method != "auto":
        judge = _solve_by_auto(solution.problem)
        assert judge.se is not None
        se = np.hypot(judge.se, solution.values - judge.values)
        return Spread(np.where(judge.se > 0, se, _beyond_rounding(se, solution)), _df(judge))
    return None if solution.se is None else Spread(solution.se, _df(solution))


def _df(solution: Solution) -> float | None:
    return solution.parameters.statistics.get("df")


def _beyond_rounding(distances: Array, solution: Solution) -> Array:
    """Two methods that both meet a given value differ there by rounding alone."""
    return np.where(distances > 1e-10 * np.abs(solution.values).max(), distances, 0.0)


def _solve_by_auto(problem: Problem) -> Solution:
    """`auto` on the same data; without the indicators, if the totals cannot tell them apart."""
    if len(problem.Y) < FEWEST_TOTALS:
        raise FinecastError(
            f"Robust intervals need at least {FEWEST_TOTALS} totals, and {len(problem.Y)} can be "
            "used. Add totals."
        )
    with suppress(FinecastError):
        return solve(_with_indicators(problem))
    design = Design.of_columns((), Settings(problem.settings.conversion, method="auto"))
    return solve(replace(problem, variables=np.empty((problem.n, 0)), design=design, origin=0))


def _with_indicators(problem: Problem) -> Problem:
    """The problem for `auto`, which doubts the user's coefficients but keeps the known events."""
    design, settings = problem.design, problem.settings
    columns = np.empty((problem.n, len(design.terms)))
    terms = []
    for i, term in enumerate(design.terms):
        column = term.evaluate(problem.variables)
        if settings.log and np.ptp(column) < LOGARITHM:  # `auto` takes its indicators in levels.
            column = np.exp(column - column.mean())
        columns[:, i] = column
        terms.append(Term(term.name, f"v{i}", term.offset and not settings.log))

    dummies = design.names[len(design.names) - len(settings.outliers) :]
    fixed = {name: size for name, size in settings.fixed_coefficients.items() if name in dummies}
    outliers = settings.outliers
    if settings.log:  # A size in logarithms cannot be carried over.
        outliers = tuple(o for o, name in zip(outliers, dummies, strict=True) if name not in fixed)
        fixed = {}
    dropped = {*unread(TD_METHODS, ["auto"], settings.changed), "lower", "upper", "intercept"}
    kept = {name: getattr(settings, name) for name in settings.changed if name not in dropped}
    own = replace(Settings(**kept), method="auto", fixed_coefficients=fixed, outliers=outliers)
    names = tuple(term.name for term in terms)
    design = replace(design, variables=names, terms=tuple(terms), intercept=True, settings=own)
    return replace(problem, variables=columns, design=design, origin=0)
