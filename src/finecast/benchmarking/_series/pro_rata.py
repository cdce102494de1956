"""Pro rata: the periods of each total are multiplied by its ratio to the indicator."""

import numpy as np

from finecast.benchmarking._model import autoregressive
from finecast.benchmarking._series.family import Distribution, Parameters
from finecast.benchmarking._series.problem import Problem
from finecast.core.arrays import Array
from finecast.core.banded import Adjustment
from finecast.errors import FinecastError, Option


def distribute(problem: Problem, kept: Parameters | None = None) -> Distribution:
    C, x, totals, pinned = problem.C, problem.x, problem.totals, problem.pinned
    free = np.where(pinned, 0.0, x)
    left, sums = problem.Y - C(np.nan_to_num(problem.known)), C(free)
    ratios = np.full(problem.n, np.nan)
    if (C.firsts[1:] > C.lasts[:-1]).all():
        _check_sums(problem, sums, free)
        periods = np.arange(problem.n) * totals.step
        total = np.searchsorted(totals.starts, periods + totals.step - 1, side="right") - 1
        if problem.settings.conversion == "last":  # A week that straddles is the earlier total's.
            total = np.searchsorted(totals.starts, periods, side="right") - 1
        inside = (total >= 0) & (periods < totals.stops[total]) & (sums[total] != 0)
        ratios[inside] = (left / sums)[total[inside]]
    else:
        inside = C.matrix.indices
        ratios[inside] = (_shared(problem, free, left - sums) / free)[inside]
    np.divide(problem.known, x, out=ratios, where=pinned & (x != 0))
    return Distribution(x * _carried(ratios), x)


def _check_sums(problem: Problem, sums: Array, free: Array) -> None:
    gross = problem.C.gross(free)
    if len(netted := np.flatnonzero((np.abs(sums) <= 1e-12 * gross) & (gross > 0))):
        raise FinecastError(
            f"The indicator nets to zero over {problem.totals.names(netted)}, so no ratio meets "
            "the total. Use ",
            Option("method", "denton-cholette"),
            " with ",
            Option("power", 0),
            ".",
        )


def _shared(problem: Problem, x: Array, gaps: Array) -> Array:
    """Where totals share periods: the least Σ (y - x)² / |x|, which is pro rata if they do not."""
    w = np.sqrt(np.abs(x))
    solved = Adjustment(autoregressive(problem.n, 0.0), problem.C.scaled(w)).solve(gaps)
    return x if solved is None else x + w * solved[0]


def _carried(ratios: Array) -> Array:
    """A period without a ratio takes the latest, or the first if none came before."""
    given = np.flatnonzero(~np.isnan(ratios))
    if not len(given):
        return np.ones(len(ratios))
    latest = np.searchsorted(given, np.arange(len(ratios)), side="right") - 1
    return ratios[given[latest.clip(0)]]
