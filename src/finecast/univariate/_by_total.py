"""For the families that work total by total, as disaggR does: the totals from which they estimate,
and every coarse period that the fine ones touch, filled up to its full length.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, Option
from finecast.series.alignment import align_dates
from finecast.series.dates import locate
from finecast.univariate._families.denton import nearest
from finecast.univariate._problem import Problem


def estimation_totals(problem: Problem) -> tuple[IntArray, Aggregation, Array]:
    """The rows, C and Y of the totals in `coefficient_window`; by default of those in use."""
    alignment, settings = problem.alignment, problem.settings
    if settings.coefficient_window is None:
        return problem.layout.rows, problem.C, problem.Y
    coarse, totals = alignment.coarse, problem.all_totals
    rows = np.flatnonzero(alignment.covered & ~np.isnan(totals))
    first, last = settings.coefficient_window
    usable = coarse.cut(rows[0], rows[-1] + 1).span
    if first is not None:
        rows = rows[rows >= locate(first, coarse, "coefficient_window")[0]]
    if last is not None:
        rows = rows[rows < locate(last, coarse, "coefficient_window")[1]]
    if not len(rows):
        raise FinecastError(
            "No total lies within ",
            Option("coefficient_window", settings.coefficient_window),
            f": those that can be used run from {usable}. Choose dates among them.",
        )
    return rows, alignment.aggregation(rows, settings.conversion), totals[rows]


def span_of(problem: Problem, rows: IntArray) -> str:
    """How many totals `rows` are, and from when to when."""
    return f"{len(rows)} totals, {problem.alignment.coarse.cut(rows[0], rows[-1] + 1).span}"


@dataclass(frozen=True, eq=False)
class Whole:
    """The totals in use, and the coarse periods before and after them that hold any fine one.

    Attributes:
        earlier: How far each of those before lies from the first total: ..., 2, 1.
        later: How far each of those after lies from the last: 1, 2, ...
        C: Their aggregation, on fine periods that are extended until all are complete.
        own: Where the problem's fine periods lie among those.
        complete: Where the periods lie that belong to a complete coarse one.
    """

    earlier: IntArray
    later: IntArray
    C: Aggregation
    own: slice
    complete: slice

    @classmethod
    def of(cls, problem: Problem) -> Self:
        step, used, n = problem.alignment.step, problem.layout.rows, problem.n
        edges, shift = _edges(problem)
        starts, stops, rows = edges[:-1], edges[1:], np.arange(len(edges) - 1) - shift
        touched = (stops > 0) & (starts < n * step) & (starts < stops)
        kept = touched & ((rows < used[0]) | (rows > used[-1]) | np.isin(rows, used))
        position = problem.settings.conversion
        if isinstance(position, int):  # February has no 30th day.
            kept &= (starts // step + position - 1) * step < stops
        starts, stops, rows = starts[kept], stops[kept], rows[kept]
        before, end = max(-int(starts[0] // step), 0), max(-int(-stops[-1] // step), n)
        ticks = before * step
        C = Aggregation.between(starts + ticks, stops + ticks, step, before + end, position)
        first = starts[starts >= 0][0] // step
        stop = -(-stops[stops <= n * step][-1] // step)
        return cls(
            earlier=used[0] - rows[rows < used[0]],
            later=rows[rows > used[-1]] - used[-1],
            C=C,
            own=slice(before, before + n),
            complete=slice(before + first, before + stop),
        )

    def smoothest(self, C: Aggregation, totals: Array) -> Array:
        """The problem's periods of the series with the least squared changes and these totals."""
        flat = np.zeros(len(C.weights))
        return nearest(C, totals, flat, h=1, proportional=False, cholette=True)[self.own]


def _edges(problem: Problem) -> tuple[IntArray, int]:
    """The edges of enough coarse periods to hold every fine one, and how many precede the own."""
    alignment = problem.alignment
    edges, coarse = alignment.edges, alignment.coarse
    lengths = np.diff(edges)
    short = max(int(lengths.mean() // 2), 1)  # No run of periods averages less.
    before = max(int(edges[0]), 0) // short + 1
    after = max(problem.n * alignment.step - int(edges[-1]), 0) // short + 1
    if coarse.dated and alignment.ratio is None:
        return align_dates(coarse.cut(-before, coarse.n + after), alignment.fine).edges, before
    return edges[0] + lengths[0] * np.arange(-before, coarse.n + after + 1), before
