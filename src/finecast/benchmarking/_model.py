"""Cholette's model, which one series and a table share: y = p + w e, where e is AR(1)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from finecast.core.arrays import Array, IntArray
from finecast.core.banded import Adjustment, differences, innovations
from finecast.series.alignment import Alignment
from finecast.series.calendar import Timeline

MONTHLY_RHO = 0.9
_WORKING_DAYS_A_YEAR = 261


def periods_a_year(fine: Timeline, alignment: Alignment | None) -> float | None:
    """f. Without dates each total is taken for a year; without either it is None."""
    if fine.workdays:
        return _WORKING_DAYS_A_YEAR
    if fine.dated:
        return 365.25 / fine.frequency.days
    return None if alignment is None else alignment.ratio


def autoregressive(n: int, rho: float) -> sparse.csr_array:
    """D with D'D the inverse of the matrix ρ^|s - t|, or for ρ = 1 the first differences."""
    if rho == 1:
        return differences(n, 1, True)
    D = innovations(n, False, rho)
    D.data /= np.sqrt((1 - rho) * (1 + rho))
    return D


def sum_of_squares(system: Adjustment, e: Array, mu: Array) -> float:
    """What system (1) minimises. Without pins it equals -d'μ, but cannot round below zero."""
    return float(np.sum((system.D @ e) ** 2) + np.sum(system.A.slack * mu**2))


@dataclass(frozen=True, eq=False)
class ModelErrors:
    """The `JointErrors` of the values: value i errs by σ w[i] times the error of e[places[i]].

    Attributes:
        source: System (1), factorised with any known values pinned; or a function that gives it.
        sigma: σ, estimated with `df` degrees of freedom.
    """

    source: Adjustment | Callable[[], Adjustment]
    w: Array
    places: IntArray
    sigma: float
    df: int

    @cached_property
    def system(self) -> Adjustment:
        return self.source if isinstance(self.source, Adjustment) else self.source()

    def variance(self, weights: sparse.csr_array | None = None) -> Array:
        loading = self.sigma * self.w
        if weights is None:
            return np.asarray(loading**2 * self.system.variance()[self.places])
        G = weights.tocsr()
        entries = (G.data * loading[G.indices], self.places[G.indices], G.indptr.copy())
        placed = sparse.csr_array(entries, shape=(G.shape[0], self.system.D.shape[1]))
        placed.eliminate_zeros()  # Values that cannot move have no place.
        return self.system.variance(placed)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return np.asarray(self.sigma * self.w[:, None] * self.system.draw(count, rng)[self.places])
