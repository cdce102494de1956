"""The joint distribution of a system's true values about their estimates, for known A and Σ.

The errors are N d + E g. The columns of N are the directions that leave all totals as they are,
and d has the banded precision LL′. E carries the error of β, and g is standard normal.
Values are flat: one series after another.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import lapack

from finecast.core.arrays import Array
from finecast.multivariate import _banded

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class Conditional:
    """N (Mn, directions), the band of L (directions, width), and E (Mn, any), with β last."""

    N: "sparse.csr_array"
    L: Array
    E: Array

    def variance(self, weights: "sparse.csr_array | None" = None) -> Array:
        """The variance of each error, or of each row of `weights` times the errors."""
        moves = self.N.copy() if weights is None else weights @ self.N
        exposure = self.E if weights is None else weights @ self.E
        variance = np.einsum("ij,ij->i", exposure, exposure)
        moves.eliminate_zeros()
        if not moves.nnz:
            return variance
        moves.sort_indices()
        starts, columns = moves.indptr.astype(np.int64), moves.indices.astype(np.int64)
        moved = np.flatnonzero(np.diff(starts))
        width = int((columns[starts[moved + 1] - 1] - columns[starts[moved]]).max()) + 1
        if len(moved) <= width:  # A solve for each row is then cheaper than so wide a band.
            variance[moved] += (self._solve(moves[moved].toarray().T, "N") ** 2).sum(axis=0)
        else:
            band = _banded.inverse_band(self.L, width)
            _banded.add_variances(variance, band, starts, columns, moves.data)
        return variance

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(Mn, count) Joint draws of the errors."""
        amounts = self._solve(rng.standard_normal((len(self.L), count)), "T")
        return self.N @ amounts + self.E @ rng.standard_normal((self.E.shape[1], count))

    def covariance(self) -> Array:
        """The dense covariance (Mn, Mn)."""
        half = self._solve(self.N.toarray().T, "N")
        return half.T @ half + self.E @ self.E.T

    def _solve(self, right: Array, trans: str) -> Array:
        """L⁻¹ `right`, or with "T" the same for L′."""
        return lapack.dtbtrs(self.L.T, right, uplo="L", trans=trans)[0] if right.size else right
