"""The choice of rho: Brent's search as R runs it, and a look for an optimum that it missed."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.core.likelihood import minimise

LIMIT = 0.999
TIE = 1e-11  # Criteria within this ratio of each other differ only by rounding.
GRID_STEP = 0.35  # In atanh(rho), which spreads the points where criteria bend: near ±1.


class Optimum(NamedTuple):
    """The chosen rho, whether it was raised to the floor, and a better rho if there is one."""

    rho: float
    truncated: bool = False
    better: float | None = None


class Criterion:
    """The logarithm of what a method minimises, as a function of rho.

    `table` (m, k + 1) is [CX, Y - C offset]. A dynamic model gives `fine`, [X, offset], as well.
    """

    def __init__(
        self,
        C: Aggregation,
        integrated: bool,
        kind: int,
        table: Array,
        Y: Array,
        fine: Array | None = None,
    ) -> None:
        if fine is None:
            fine = np.empty((0, 0))
        else:
            table = np.empty((len(Y), fine.shape[1] + 1))
        self._arguments = (*C.arrays, integrated, kind, table, fine, Y)

    def at(self, rhos: list[float]) -> list[float]:
        points = np.array(rhos)
        return minimise(*self._arguments, points, points)[1].tolist()  # type: ignore[no-any-return]

    def minimum(self, low: float, high: float) -> tuple[float, float]:
        rho, value = minimise(*self._arguments, np.array([low]), np.array([high]))[:, 0].tolist()
        return rho, value


def choose_rho(criterion: Criterion, floor: float, take_best: bool) -> Optimum:
    """Search (-0.999, 0.999), and raise the result to `floor` if it is lower.

    With `take_best`, a better optimum at or above `floor` replaces the result.
    """
    rho, value = criterion.minimum(-LIMIT, LIMIT)
    grid = _grid(max(floor, -LIMIT))
    at_zero, mirrored, *profile = criterion.at([0.0, -rho, *grid])
    if abs(at_zero - value) <= TIE:
        # A plateau, where Brent's result is an accident of rounding.
        rho, value, take_best = 0.0, at_zero, take_best or abs(rho) > 1e-3
    elif rho < 0 and abs(mirrored - value) <= TIE:
        rho = -rho
    truncated = rho < floor
    if truncated:
        rho, value = floor, profile[0]

    best, lowest = rho, value
    last = len(grid) - 1
    for i in range(last, -1, -1):  # Downwards, so that of two equal roots the positive one stays.
        left, right = max(i - 1, 0), min(i + 1, last)
        here, around = profile[i], (profile[left], profile[right])
        if here > min(around) or here > max(around) - TIE:
            continue
        if grid[left] <= rho <= grid[right] and here >= value - TIE:
            continue  # The dip that Brent found.
        candidate, reached = criterion.minimum(grid[left], grid[right])
        if here <= reached:
            candidate, reached = grid[i], here
        if reached < lowest - TIE and abs(candidate - rho) > 1e-5:
            best, lowest = candidate, reached
    if best == rho:
        return Optimum(rho, truncated)
    return Optimum(best, best == floor) if take_best else Optimum(rho, truncated, best)


@lru_cache(maxsize=16)
def _grid(low: float) -> tuple[float, ...]:
    if low >= LIMIT:
        return (low,)
    ends = np.arctanh([low, LIMIT])
    points = np.tanh(np.linspace(ends[0], ends[1], 2 + int((ends[1] - ends[0]) / GRID_STEP)))
    return (low, *points[1:-1].tolist(), LIMIT)
