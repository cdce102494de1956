"""A cubic spline through a stock's ratios to the indicator, which then return to the bias.

It gives the numbers of gseries' `stock_benchmarking`.
"""

import numpy as np

from finecast.benchmarking._series.bias import corrected
from finecast.benchmarking._series.cubic import spline
from finecast.benchmarking._series.family import Distribution, Parameters
from finecast.benchmarking._series.problem import Problem
from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option

#: Above this monthly ρ, the ends have no knot a year out.
_PERSISTENT = 0.995


def distribute(problem: Problem, kept: Parameters | None) -> Distribution:
    settings, x = problem.settings, problem.shifted[0]
    additive = settings.power == 0
    knots, heights = stock_knots(problem, additive)
    p, b, notes = corrected(problem, kept)
    S = np.full(problem.n, b)
    if len(knots):
        before, after = (
            _distances(problem, knots[0])[::-1],
            _distances(problem, problem.n - 1 - knots[-1]),
        )
        heights = np.concatenate(
            [
                b + problem.rho**before * (heights[0] - b),
                heights,
                b + problem.rho**after * (heights[-1] - b),
            ]
        )
        knots = np.concatenate([knots[0] - before, knots, knots[-1] + after])
        S = spline(knots, heights, np.arange(problem.n, dtype=float), level_ends=True)
    values = np.where(problem.alterability == 0, p, x + S if additive else x * S)
    return Distribution(values - settings.shift, p - settings.shift, Parameters(b), None, notes)


def stock_knots(problem: Problem, additive: bool) -> tuple[Array, Array]:
    """The periods of the binding totals and known values, and their ratios or differences to x."""
    C, (x, Y) = problem.C, problem.shifted
    if len(longer := np.flatnonzero(C.firsts != C.lasts)):
        raise FinecastError(
            f"The method {problem.settings.method!r} is for stocks, but the total for "
            f"{problem.totals.names(longer[:1])} covers several periods. Say which one it gives, "
            "with ",
            Option("conversion", "last"),
            " or ",
            Option("conversion", "first"),
            ".",
        )
    levels, binding = np.full(problem.n, np.nan), problem.slack == 0
    levels[C.firsts[binding]] = (Y / C.matrix.data)[binding]
    levels = np.where(problem.pinned, problem.known + problem.settings.shift, levels)
    # A zero gives no ratio. If its total is not zero too, that is reported with the other gaps.
    periods = np.flatnonzero(~np.isnan(levels) & (additive | (x != 0)))
    if not len(periods) and "bias" not in problem.settings.row.reads:
        return np.zeros(1), np.ones(1)
    levels, x = levels[periods], x[periods]
    return periods.astype(float), levels - x if additive else levels / x


def _distances(problem: Problem, to_the_end: float) -> Array:
    """How far each added knot lies beyond the outermost total."""
    f, given = problem.per_year, problem.settings.end_knots
    year = max(round(f), 1)
    if given is None:
        given = [] if problem.rho > _PERSISTENT ** (12 / f) else [year]
    last = max(given, default=0)
    return np.r_[given, last + 1 : max(last, to_the_end) + year + 1].astype(float)
