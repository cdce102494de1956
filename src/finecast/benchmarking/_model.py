"""Cholette's model, which one series and a table share: y = p + w e, where e is AR(1)."""

from dataclasses import dataclass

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
        system: Factorised, with any known values pinned.
        sigma: σ, estimated with `df` degrees of freedom.
    """

    system: Adjustment
    w: Array
    places: IntArray
    sigma: float
    df: int

    @property
    def _loading(self) -> sparse.csr_array:
        n, moving = len(self.w), np.flatnonzero(self.w)
        entries = (self.sigma * self.w[moving], (moving, self.places[moving]))
        return sparse.csr_array(entries, shape=(n, self.system.D.shape[1]))

    def variance(self, weights: sparse.csr_array | None = None) -> Array:
        loading = self._loading
        return self.system.variance(loading if weights is None else weights @ loading)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return np.asarray(self._loading @ self.system.draw(count, rng))
