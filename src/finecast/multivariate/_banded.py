"""Compiled loops of the banded solve.

A direction p adds 1 to `slot[p]` in period `time[p]`, and takes `link[p]` (0 or 1) away in the
next period. Directions are sorted by time, and are the columns of a matrix N.

The errors' precision Ω is block tridiagonal. `blocks` (5, M, M) holds its first, inner and last
diagonal block, then the block below the diagonal and the one above.

A symmetric band or its Cholesky factor is stored as `band[j, d] = matrix[j + d, j]`, which is
the transpose of LAPACK's lower form.
"""

import numpy as np
from numpy.typing import NDArray

from finecast.core.arrays import Array, IntArray
from finecast.core.compiled import kernel

Places = NDArray[np.int32]


@kernel
def _response(g: Array, blocks: Array, t: int, slot: int, link: int, n: int) -> None:
    """Set g (4, M) to Ω times one direction, in the periods t − 1 to t + 2 that it can reach."""
    here = 0 if t == 0 else 2 if t == n - 1 else 1
    after = 2 if t == n - 2 else 1
    for j in range(g.shape[1]):
        below, above = blocks[3, slot, j], blocks[4, slot, j]
        g[0, j] = below
        g[1, j] = blocks[here, slot, j] - link * below
        g[2, j] = above - link * blocks[after, slot, j]
        g[3, j] = -link * above


@kernel
def assemble(
    band: Array, g: Array, blocks: Array, time: Places, slot: Places, link: Places, n: int
) -> None:
    """Write N′ΩN into `band`, which must hold zeros. g (4, M) is work space."""
    count, width = band.shape
    for p in range(count):
        _response(g, blocks, time[p], slot[p], link[p], n)
        for q in range(p, min(count, p + width)):
            row = time[q] - time[p] + 1
            if row > 3:
                break
            band[p, q - p] = g[row, slot[q]]
            if link[q] and row < 3:
                band[p, q - p] -= g[row + 1, slot[q]]


@kernel
def project(
    F: Array,
    Z: Array,
    g: Array,
    L: Array,
    blocks: Array,
    time: Places,
    slot: Places,
    link: Places,
) -> None:
    """Replace each column f of F (M, n, K) by f − N (N′ΩN)⁻¹ N′Ω f.

    That is the smoothest path with the same totals as f. L is the Cholesky factor of N′ΩN.
    Z (directions, K), which must hold zeros, and g (4, M) are work space.
    """
    M, n, K = F.shape
    count, width = L.shape
    for p in range(count):
        _response(g, blocks, time[p], slot[p], link[p], n)
        for t in range(max(time[p] - 1, 0), min(time[p] + 2 + link[p], n)):
            for j in range(M):
                weight = g[t - time[p] + 1, j]
                for k in range(K):
                    Z[p, k] += weight * F[j, t, k]
        for d in range(1, min(width, p + 1)):
            weight = L[p - d, d]
            for k in range(K):
                Z[p, k] -= weight * Z[p - d, k]
        for k in range(K):
            Z[p, k] /= L[p, 0]
    for p in range(count - 1, -1, -1):
        for d in range(1, min(width, count - p)):
            weight = L[p, d]
            for k in range(K):
                Z[p, k] -= weight * Z[p + d, k]
        for k in range(K):
            Z[p, k] /= L[p, 0]
            for a in range(link[p] + 1):
                F[slot[p], time[p] + a, k] -= (1 - 2 * a) * Z[p, k]


@kernel
def _takahashi(S: Array, L: Array) -> None:
    count, width = S.shape
    for p in range(count - 1, -1, -1):
        # Row p is the rows below it times column p of L. Each of those is read once, in order.
        row, reach, depth = S[p], min(width, count - p), min(L.shape[1], count - p)
        for e in range(1, depth):
            below, weight, mirrored = S[p + e], L[p, e], 0.0
            for d in range(reach - e):
                row[e + d] -= weight * below[d]
            for d in range(1, depth - e):
                mirrored += L[p, e + d] * below[d]
            row[e] -= mirrored
        row[0] = 1.0 / L[p, 0]
        for d in range(1, reach):
            row[d] /= L[p, 0]
        for e in range(1, depth):
            row[0] -= L[p, e] * row[e]
        row[0] /= L[p, 0]


def inverse_band(L: Array, width: int = 0) -> Array:
    """At least `width` diagonals of (LL′)⁻¹, by Takahashi's recursion."""
    S = np.zeros((len(L), max(width, L.shape[1])))
    _takahashi(S, np.ascontiguousarray(L))
    return S


@kernel
def add_variances(
    variance: Array, S: Array, starts: IntArray, columns: IntArray, entries: Array
) -> None:
    """Add w′Sw for each row w of a sorted CSR matrix. The band S must be as wide as any row."""
    for i in range(len(variance)):
        for a in range(starts[i], starts[i + 1]):
            row, total = S[columns[a]], 0.0
            for b in range(a + 1, starts[i + 1]):
                total += entries[b] * row[columns[b] - columns[a]]
            variance[i] += entries[a] * (2 * total + entries[a] * row[0])
