"""A system of series as arrays: the data of Gerli and Marini (2006), eqs. (2.1)-(2.2)."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from finecast._options import CONVERSIONS
from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.errors import check_choice


def conversion_weights(conversion: str, ratio: int) -> Array:
    """The weight (ratio,) of each fine period in its total."""
    check_choice("conversion", conversion, CONVERSIONS)
    if conversion in ("sum", "average", "mean"):
        return np.full(ratio, 1.0 if conversion == "sum" else 1.0 / ratio)
    weights = np.zeros(ratio)
    weights[0 if conversion == "first" else -1] = 1.0
    return weights


@dataclass(frozen=True, eq=False)
class System:
    """M series over n fine periods, with m totals each.

    Attributes:
        Y: The totals (m, M), NaN where one is missing.
        z: The sum over the series (n,): known in one unbroken run of periods, else NaN.
        X: The regressors of all series, side by side (n, K).
        owner: The series that each regressor belongs to (K,), ascending.
        weights: The weight of each fine period in its total (s,).
        offset: The fine period at which the first total starts.
        filled: Where X continues an indicator that has no value (n, K), if anywhere.
        steps: The effect (n, D) of each unknown, standard normal step of those indicators.
        step_owner: The series that each step belongs to (D,).
    """

    Y: Array
    z: Array
    X: Array
    owner: IntArray
    weights: Array
    offset: int = 0
    filled: BoolArray | None = None
    steps: Array | None = None
    step_owner: IntArray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    @property
    def unknowns(self) -> int:
        """The number of missing totals and unknown steps."""
        return int(np.isnan(self.Y).sum()) + len(self.step_owner)

    def alone(self, j: int) -> "System":
        """Series j, without the total across the series."""
        own, stepped = self.owner == j, self.step_owner == j
        return System(
            self.Y[:, [j]],
            np.full(len(self.z), np.nan),
            self.X[:, own],
            self.owner[own] - j,
            self.weights,
            self.offset,
            steps=None if self.steps is None else self.steps[:, stepped],
            step_owner=self.step_owner[stepped] - j,
        )

    @property
    def covered(self) -> slice:
        """The fine periods that have totals."""
        return slice(self.offset, self.offset + len(self.Y) * len(self.weights))

    def by_total(self, fine: np.ndarray) -> np.ndarray:
        """A view (m, s, ...) of the covered rows of `fine` (n, ...)."""
        return fine[self.covered].reshape(len(self.Y), len(self.weights), *fine.shape[1:])

    def aggregate(self, fine: Array) -> Array:
        """The totals (m, k) of fine series (n, k)."""
        return self.weights @ self.by_total(fine)

    @cached_property
    def membership(self) -> Array:
        """(K, M): 1 where a regressor belongs to a series."""
        return np.eye(self.Y.shape[1])[self.owner]

    def predict(self, beta: Array) -> Array:
        """Xβ (n, M)."""
        return self.X @ (beta[:, None] * self.membership)

    def totals_of_z(self) -> Array:
        """The aggregate of z (m,); NaN where z is incomplete."""
        used = self.weights > 0
        return self.by_total(self.z)[:, used] @ self.weights[used]

    def disagreement(self) -> Array:
        """The aggregate of z minus the sum of the totals (m,); NaN where either is incomplete."""
        return self.totals_of_z() - self.Y.sum(axis=1)

    def max_gap(self, values: Array) -> float:
        """The largest absolute gap of `values` (n, M) to either kind of total."""
        across = np.fmax.reduce(np.abs(values.sum(axis=1) - self.z), initial=0.0)
        return float(max(np.nanmax(np.abs(self.aggregate(values) - self.Y)), across))
