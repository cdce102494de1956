"""The choice of rho: Brent's search as R runs it, and a look for an optimum that it missed.

Brent's (1973, ch. 5) search finds one local minimum, and tempdisagg takes it (Sax and Steiner
2013). The criteria of `likelihood.minimise` can have several, so a grid looks for the others.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.core.likelihood import GOLDEN, minimise

LIMIT = 0.999
TIE = 1e-11  # Criteria within this ratio of each other differ only by rounding.
GRID_STEP = 0.35  # In atanh(rho), which spreads the points where criteria bend: near ±1.
FIRST_TRIAL = LIMIT * (1 - 2 * GOLDEN)  # Brent starts at minus and plus this.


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
        inputs = np.empty((0, 0))
        if fine is not None:
            # The scale of the remainder rho^t is free. It is 1 in the first period used, so it
            # cannot vanish. An offset of zero needs no work.
            k, has_offset = fine.shape[1] - 1, fine[:, -1].any()
            inputs, table = np.zeros((k + 1 + has_offset, len(fine))), np.empty((len(Y), k + 2))
            inputs[:k], inputs[k + 1 :], table[:, -1] = fine.T[:k], fine[:, -1], Y
            inputs[k, (C.weights != 0).argmax()] = 1
        self._arguments = (*C.arrays, integrated, kind, table, inputs, Y)

    def minima(self, lows: Array, highs: Array) -> list[list[float]]:
        """The rhos that Brent's search finds in some intervals, and the criterion at each."""
        return minimise(*self._arguments, lows, highs).tolist()

    def minimum(self, low: float, high: float) -> tuple[float, float]:
        (rho,), (value,) = self.minima(np.array([low]), np.array([high]))
        return rho, value


def choose_rho(criterion: Criterion, floor: float, take_best: bool) -> Optimum:
    """Search (-0.999, 0.999), and raise the result to `floor` if it is lower.

    With `take_best`, a better optimum at or above `floor` replaces the result. So it does where
    rounding alone steers Brent's search, since then R has no answer to keep to.
    """
    rhos, values = criterion.minima(*_intervals(max(floor, -LIMIT)))
    rho, grid = rhos[0], rhos[4:]
    value, at_zero, first_trial, second_trial, *profile = values
    toss_up, plateau = abs(first_trial - second_trial) <= TIE, abs(at_zero - value) <= TIE

    def has_twin(rho: float, value: float) -> bool:
        return toss_up and abs(criterion.minimum(-rho, -rho)[1] - value) <= TIE

    if plateau:  # Or the search has simply converged on zero, and then it stands.
        rho, value, take_best = 0.0, at_zero, take_best or toss_up or abs(rho) > 1e-3
    elif has_twin(rho, value):
        rho = abs(rho)
    elif toss_up:
        take_best = True
    truncated = rho < floor
    if truncated:
        rho, value = floor, profile[0]

    best, lowest = rho, value
    for left, i, right in _dips(profile):
        if grid[left] <= rho <= grid[right] and profile[i] >= value - TIE and not plateau:
            continue  # The dip that Brent found.
        candidate, reached = criterion.minimum(grid[left], grid[right])
        if profile[i] <= reached:
            candidate, reached = grid[i], profile[i]
        if reached < lowest - TIE and abs(candidate - rho) > 1e-5:
            best, lowest = abs(candidate) if has_twin(candidate, reached) else candidate, reached
    if best == rho:
        return Optimum(rho, truncated)
    return Optimum(best, best == floor) if take_best else Optimum(rho, truncated, best)


def _dips(profile: list[float]) -> Iterator[tuple[int, int, int]]:
    """Each point that is lower than its neighbours by more than rounding, between those two."""
    last = len(profile) - 1
    for i, here in enumerate(profile):
        left, right = i - (i > 0), i + (i < last)
        lowest = here <= profile[left] and here <= profile[right]
        if lowest and here <= max(profile[left], profile[right]) - TIE:
            yield left, i, right


@lru_cache(maxsize=16)
def _intervals(low: float) -> tuple[Array, Array]:
    """The whole range; then as single points zero, Brent's first two trials, and a grid."""
    grid = [low]
    if low < LIMIT:
        ends = np.arctanh([low, LIMIT])
        points = np.tanh(np.linspace(ends[0], ends[1], 2 + int((ends[1] - ends[0]) / GRID_STEP)))
        grid += [*points[1:-1], LIMIT]
    singles = [0.0, -FIRST_TRIAL, FIRST_TRIAL, *grid]
    return np.array([-LIMIT, *singles]), np.array([LIMIT, *singles])
