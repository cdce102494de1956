"""A natural cubic spline S, as in rjd3bench's `cubicspline`.

For flows, S takes the running sum X of the indicator to that of the totals, and
y[t] = S(X[t]) - S(X[t-1]). For stocks, S goes through the ratios, and y = x S(t).
"""

import numpy as np
from scipy import sparse

from finecast.benchmarking._series.cubic import slopes, spline
from finecast.benchmarking._series.family import Distribution, Parameters, require_positive
from finecast.benchmarking._series.problem import Problem
from finecast.benchmarking._series.stocks import stock_knots
from finecast.core.arrays import Array
from finecast.core.banded import Adjustment
from finecast.core.spans import Spans
from finecast.errors import FinecastError, Option


def distribute(problem: Problem, kept: Parameters | None) -> Distribution:
    totals, x = problem.totals, problem.x
    apart = np.flatnonzero(totals.starts[1:] != totals.stops[:-1])
    single = len(problem.C.matrix.data) == len(totals.Y)
    if problem.settings.conversion in ("first", "last") or (single and len(apart)):
        knots, ratios = stock_knots(problem, additive=False)
        return Distribution(x * spline(knots, ratios, np.arange(problem.n, dtype=float)), x)
    if len(apart):
        raise FinecastError(
            "A spline needs totals without gaps or overlaps, but that for "
            f"{totals.names(apart[:1] + 1)} does not follow on from {totals.names(apart[:1])}. "
            "Use ",
            Option("method", "denton-cholette"),
            ".",
        )
    require_positive(problem, "the indicator", x, problem.fine)
    straddled = (totals.starts % totals.step).any() or totals.stops[-1] % totals.step
    ratios = _least_curvature(problem) if straddled or problem.pinned.any() else _ratios(problem)
    return Distribution(x * ratios, x)


def _ratios(problem: Problem) -> Array:
    """The mean of S' over each period. It is not taken from S, whose differences would cancel."""
    x, totals = problem.x, problem.totals
    starts, stops = totals.starts // totals.step, totals.stops // totals.step
    inside = x[starts[0] : stops[-1]]
    widths = np.add.reduceat(inside, starts - starts[0])
    chords = problem.Y / problem.C(x)
    slope = slopes(widths, chords)
    j = np.repeat(np.arange(len(widths)), stops - starts)
    shares = inside / widths[j]
    b = np.cumsum(shares) - j  # Each period runs from a to b, as shares of its total.
    a = b - shares
    mean, mean_square = (a + b) / 2, (a * a + a * b + b * b) / 3
    ratios = (
        chords[j]
        + (slope[:-1] - chords)[j] * (1 - 4 * mean + 3 * mean_square)
        + (slope[1:] - chords)[j] * (3 * mean_square - 2 * mean)
    )
    before, after = np.full(starts[0], slope[0]), np.full(problem.n - stops[-1], slope[-1])
    return np.concatenate([before, ratios, after])


def _least_curvature(problem: Problem) -> Array:
    """The same spline as the least ∫ S''², which also takes known values and straddling weeks.

    The unknowns are, in turn, S' at a boundary and its mean e over a period. A period of width x
    between the slopes a and b adds ((2a - 3e + b)² + 3 (b - e)²) / x.
    """
    x, n, C = problem.x, problem.n, problem.C.scaled(problem.x).matrix
    weights = np.outer(np.sqrt(x.mean() / x), [2, -3, 1, -np.sqrt(3), np.sqrt(3)])
    columns = 2 * np.arange(n)[:, None] + [0, 1, 2, 1, 2]
    pointers = np.r_[0, np.cumsum(np.tile([3, 2], n))]
    D = sparse.csr_array((weights.ravel(), columns.ravel(), pointers), (2 * n, 2 * n + 1))
    A = sparse.csr_array((C.data, 2 * C.indices + 1, C.indptr), (C.shape[0], 2 * n + 1))
    pins = np.full(2 * n + 1, np.nan)
    pins[1::2] = problem.known / x
    solved = Adjustment(D, Spans(A, problem.slack)).solve(problem.Y, pinned=pins)
    return np.ones(n) if solved is None else solved[0][1::2]
