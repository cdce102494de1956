"""Solving with a sparse matrix for many columns at once.

SuperLU factorises, but its own solve walks the factors once for each column. Here a row of the
factors is applied to all columns together.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from finecast.core.arrays import Array, IntArray
from finecast.core.compiled import kernel

NEGLIGIBLE = 1e-120  # Influence fades with distance, and products that underflow are very slow.


def sparse_solver(R: sparse.csc_array) -> Callable[..., Array]:
    """A function that applies R⁻¹, or with `transposed=True` its transpose."""
    lu = splu(R, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1, relax=1)

    def solve(right: Array, transposed: bool = False) -> Array:
        lower, upper = (lu.U.T, lu.L.T) if transposed else (lu.L, lu.U)
        into, back = (lu.perm_c, lu.perm_r) if transposed else (lu.perm_r, lu.perm_c)
        x = np.empty((len(right), right.size // len(right)))
        x[into] = right.reshape(x.shape)
        floor = NEGLIGIBLE * np.maximum(x.max(axis=0), -x.min(axis=0))
        for factor, step in ((lower.tocsr(), 1), (upper.tocsr(), -1)):
            _substitute(factor.indptr, factor.indices, factor.data, step, floor, x)
        return x[back].reshape(right.shape)

    return solve


@kernel
def _substitute(
    starts: IntArray, columns: IntArray, entries: Array, step: int, floor: Array, x: Array
) -> None:
    """Overwrite x with T⁻¹x, for a lower (`step` 1) or upper (−1) triangle T stored by rows."""
    n, width = x.shape
    for count in range(n):
        i = count if step == 1 else n - 1 - count
        row, pivot = x[i], 1.0
        for place in range(starts[i], starts[i + 1]):
            entry, other = entries[place], x[columns[place]]
            if columns[place] == i:
                pivot = entry
            else:
                for j in range(width):
                    row[j] -= entry * other[j]
        for j in range(width):
            row[j] = row[j] / pivot if abs(row[j]) > floor[j] else 0.0
