"""Equations across series, by preconditioned conjugate gradients.

Each series alone, with its temporal totals, is system (1) of `core.banded`; let H be the top left
block of its inverse. With A the constraints across series, their multipliers ν solve A H A' ν = g,
where g is what they lack once the totals are met. Redundant rows make that singular but not
inconsistent, which conjugate gradients accept.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from finecast.benchmarking._tables.table import Distance, Rows, Table
from finecast.core.arrays import Array
from finecast.core.banded import Adjustment
from finecast.core.spans import Spans

#: The iteration aims at the first gap, as a share of each row's size, and accepts the second.
_AIM, _ACCEPTED = 2e-15, 1e-12
_MAX_ITERATIONS = 1000
#: How many iterations may pass without a smaller gap, before and after one is acceptable.
_PATIENCE, _LAST_PATIENCE = 150, 2
#: The preconditioner is dense in the constraints.
_MAX_CONSTRAINTS = 2000


def by_conjugate_gradients(table: Table, distance: Distance, rows: Rows) -> Array | None:
    """e under the equations of `rows` alone. None if they need the general solver."""
    k, n = table.shape
    equations = rows.low == rows.high
    across = np.flatnonzero(equations[: table.across])
    temporal = table.across + np.flatnonzero(equations[table.across :])
    C = Spans(rows.B[temporal], rows.slack[temporal])
    system = Adjustment(distance.stacked, C.scaled(distance.w))
    solved = system.solve(rows.low[temporal] - C(distance.p), pinned=distance.pins)
    if solved is None or len(across) > _MAX_CONSTRAINTS * n:
        return None
    e = solved[0]
    if not len(across):
        return e

    G = table.constraints.G[across[::n] // n]
    transposed, no_gaps = sparse.csr_array(G.T), np.zeros(len(temporal))
    w = (distance.w * distance.movable).reshape(k, n)
    y = distance.p + distance.w * e
    live = abs(G) @ w > 0
    gaps = np.where(live, rows.low[across].reshape(-1, n) - G @ y.reshape(k, n), 0.0)
    sizes = rows.sizes(y)[across].reshape(-1, n)
    sizes[sizes == 0] = sizes.max() or 1.0
    precondition = _preconditioner(G, w, distance)

    best, least, waited = e, np.abs(gaps / sizes).max(), 0
    direction, previous = np.zeros_like(gaps), 1.0
    for _ in range(_MAX_ITERATIONS):
        if least <= _AIM or waited > (_LAST_PATIENCE if least <= _ACCEPTED else _PATIENCE):
            break
        descent = precondition(gaps)
        current = np.sum(gaps * descent)
        direction = descent + current / previous * direction
        move, _ = system.step((w * (transposed @ direction)).ravel(), no_gaps)
        closed = G @ (w * move.reshape(k, n))
        curvature = np.sum(direction * closed)
        if not (curvature > 0 and current > 0):
            break
        length, previous = current / curvature, current
        e, gaps = e + length * move, gaps - length * closed
        largest, waited = np.abs(gaps / sizes).max(), waited + 1
        if largest < least:
            best, least, waited = e, largest, 0
    return best if least <= _ACCEPTED else None


def _preconditioner(G: sparse.csr_array, w: Array, distance: Distance) -> Callable[[Array], Array]:
    """P ⊗ S⁺, for rows of unit length. S = G diag(w²) G' takes each series' mean over time."""
    lengths = np.sqrt(G.multiply(G) @ w**2)
    scale = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    S = (G.multiply(np.mean(w**2, axis=1)) @ G.T).toarray()
    diagonal = np.sqrt(np.where(np.diag(S) > 0, np.diag(S), 1.0))
    inverse = np.linalg.pinv(S / np.outer(diagonal, diagonal), rcond=1e-12, hermitian=True)
    P = distance.D.T @ distance.D
    if distance.rho == 1:  # First differences do not see a constant.
        P = P + 0.01 * sparse.eye_array(w.shape[1])
    return lambda gaps: scale * (P @ (inverse @ (scale * gaps)).T).T
