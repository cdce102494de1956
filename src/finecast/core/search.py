"""The choice of rho: Brent's search as R runs it, and a look for an optimum that it missed.

Brent's (1973, ch. 5) search finds one local minimum, and tempdisagg takes it (Sax and Steiner
2013). The criteria of `likelihood.minimise` can have several, so a grid looks for the others.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.core.likelihood import GOLDEN, minimise

LIMIT = 0.999
TIE = 1e-11  # Criteria within this ratio of each other differ only by rounding.
GRID_STEP = 0.35  # In atanh(rho), which spreads the points where criteria bend: near ±1.
NEAR_ZERO = 1e-3  # A search that ends within this of zero has converged on it.
SAME_RHO = 1e-5  # Two searches that end within this of each other have found one optimum.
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


class Profile(Criterion):
    """A criterion that the compiled search lacks, from a `function` that gives its logarithm."""

    def __init__(self, function: Callable[[float], float], precision: float = 1e-9) -> None:
        self._function, self._precision = function, precision

    def minima(self, lows: Array, highs: Array) -> list[list[float]]:
        from scipy.optimize import fminbound  # Brent's search, as in the compiled kernel.

        rhos = [
            float(fminbound(self._function, low, high, xtol=self._precision) if low < high else low)
            for low, high in zip(lows, highs, strict=True)
        ]
        return [rhos, [self._function(rho) for rho in rhos]]


class _Survey(NamedTuple):
    """What one pass over the criterion finds.

    Attributes:
        rho: The result of Brent's search, where the criterion is `value`.
        at_zero: The criterion at zero.
        toss_up: Whether Brent's first two trials tie, so that rounding alone picks its side.
        grid: Points from the floor to the limit, where the criterion is `profile`.
    """

    rho: float
    value: float
    at_zero: float
    toss_up: bool
    grid: list[float]
    profile: list[float]

    @property
    def plateau(self) -> bool:
        """Whether Brent's result is no better than zero."""
        return abs(self.at_zero - self.value) <= TIE


def choose_rho(criterion: Criterion, floor: float, take_best: bool) -> Optimum:
    """Search (-0.999, 0.999), and raise the result to `floor` if it is lower.

    With `take_best`, a better optimum at or above `floor` replaces the result. So it does where
    rounding alone steers Brent's search, since then R has no answer to keep to.
    """
    survey = _survey(criterion, floor)
    rho, value = survey.rho, survey.value
    if survey.plateau:
        steered_by_rounding = survey.toss_up or abs(rho) > NEAR_ZERO
        rho, value = 0.0, survey.at_zero
    elif _ties_with_negative(criterion, survey, rho, value):
        steered_by_rounding = False
        rho = abs(rho)
    else:
        steered_by_rounding = survey.toss_up
    truncated = rho < floor
    if truncated:
        rho, value = floor, survey.profile[0]

    best = _best_in_dips(criterion, survey, rho, value)
    if best == rho:
        return Optimum(rho, truncated)
    if take_best or steered_by_rounding:
        return Optimum(best, truncated=best == floor)
    return Optimum(rho, truncated, better=best)


def choose_positive_rho(criterion: Criterion, take_best: bool) -> Optimum:
    """Search (0, 0.999). With `take_best`, a better optimum replaces the result."""
    rho, value = criterion.minimum(0.0, LIMIT)
    points = np.array(_grid(0.0))
    grid, profile = criterion.minima(points, points)
    survey = _Survey(rho, value, at_zero=profile[0], toss_up=False, grid=grid, profile=profile)
    best = _best_in_dips(criterion, survey, rho, value)
    return Optimum(best) if take_best or best == rho else Optimum(rho, better=best)


def _survey(criterion: Criterion, floor: float) -> _Survey:
    rhos, values = criterion.minima(*_intervals(max(floor, -LIMIT)))
    return _Survey(
        rho=rhos[0],
        value=values[0],
        at_zero=values[1],
        toss_up=abs(values[2] - values[3]) <= TIE,
        grid=rhos[4:],
        profile=values[4:],
    )


def _ties_with_negative(criterion: Criterion, survey: _Survey, rho: float, value: float) -> bool:
    """Whether -rho fits as well, as it does for first or last values at an even ratio."""
    return survey.toss_up and abs(criterion.minimum(-rho, -rho)[1] - value) <= TIE


def _best_in_dips(criterion: Criterion, survey: _Survey, rho: float, value: float) -> float:
    """The lowest of the minima in the grid's dips if it is below `value`, and otherwise `rho`."""
    grid, profile = survey.grid, survey.profile
    best, lowest = rho, value
    for left, middle, right in _dips(profile):
        found_by_brent = grid[left] <= rho <= grid[right] and profile[middle] >= value - TIE
        if found_by_brent and not survey.plateau:
            continue
        candidate, reached = criterion.minimum(grid[left], grid[right])
        if profile[middle] <= reached:
            candidate, reached = grid[middle], profile[middle]
        if reached < lowest - TIE and abs(candidate - rho) > SAME_RHO:
            symmetric = _ties_with_negative(criterion, survey, candidate, reached)
            best = abs(candidate) if symmetric else candidate
            lowest = reached
    return best


def _dips(profile: list[float]) -> Iterator[tuple[int, int, int]]:
    """Each point that is lower than its neighbours by more than rounding, between those two."""
    padded = [profile[0], *profile, profile[-1]]  # An end is its own outer neighbour.
    for i, (before, here, after) in enumerate(zip(padded, profile, padded[2:], strict=False)):
        if before >= here <= after and here <= max(before, after) - TIE:
            yield max(i - 1, 0), i, min(i + 1, len(profile) - 1)


@lru_cache(maxsize=16)
def _intervals(low: float) -> tuple[Array, Array]:
    """The whole range; then as single points zero, Brent's first two trials, and a grid."""
    singles = [0.0, -FIRST_TRIAL, FIRST_TRIAL, *_grid(low)]
    return np.array([-LIMIT, *singles]), np.array([LIMIT, *singles])


def _grid(low: float) -> list[float]:
    grid = [low]
    if low < LIMIT:
        ends = np.arctanh([low, LIMIT])
        points = np.tanh(np.linspace(ends[0], ends[1], 2 + int((ends[1] - ends[0]) / GRID_STEP)))
        grid += [*points[1:-1], LIMIT]
    return grid
