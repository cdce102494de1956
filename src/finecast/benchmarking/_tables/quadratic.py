"""Inequalities, bounds and whatever else conjugate gradients leave: Clarabel's interior point."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from finecast.benchmarking._tables.table import Distance, Rows, Table
from finecast.core.arrays import Array, BoolArray

#: A limit this many times further off than the largest gap would only blunt the solver's
#: tolerances, so it is imposed only once it is broken.
_FAR = 1e3
_ROUNDING = 1e-10


class _Limits(NamedTuple):
    """A x = b in the rows that are `equal`, and A x ≤ b in the others."""

    A: sparse.csr_array
    b: Array
    equal: BoolArray

    def take(self, rows: BoolArray) -> "_Limits":
        return _Limits(self.A[rows], self.b[rows], self.equal[rows])

    def excess(self, x: Array) -> Array:
        excess = self.A @ x - self.b
        return np.where(self.equal, np.abs(excess), excess)


def by_interior_point(table: Table, distance: Distance, rows: Rows) -> Array | None:
    """e under all of `rows` and the bounds. None if there is none."""
    free, e = np.isnan(distance.pins), np.nan_to_num(distance.pins)
    moves = sparse.csr_array(sparse.diags_array(distance.w))[:, free]
    soft = rows.slack > 0
    # The distance is ‖R x - r‖², where x is e in the free cells.
    per_deviation = sparse.diags_array(rows.slack[soft] ** -0.5)
    R = sparse.vstack([distance.stacked[:, free], per_deviation @ rows.B[soft] @ moves])
    r = np.r_[-(distance.stacked @ e), per_deviation @ (rows.low - rows.B @ distance.start)[soft]]
    x = _least_squares(sparse.csr_array(R), r, _limits(table, rows, distance.start, moves))
    if x is None:
        return None
    e[free] = x
    return e


def least_breaches(table: Table, distance: Distance, rows: Rows, yielding: BoolArray) -> Array:
    """What each `yielding` row must miss, in unweighted least squares, for all else to hold.

    It is zero throughout if that would not be enough.
    """
    moves = sparse.eye_array(len(distance.p), format="csr")[:, distance.movable]
    misses = sparse.eye_array(len(yielding), format="csr")[:, yielding]
    count = misses.shape[1]
    R = sparse.eye_array(count, moves.shape[1] + count, k=moves.shape[1], format="csr")
    x = _least_squares(R, np.zeros(count), _limits(table, rows, distance.start, moves, misses))
    return np.zeros(len(yielding)) if x is None else np.asarray(misses @ (R @ x))


def _limits(
    table: Table,
    rows: Rows,
    start: Array,
    moves: sparse.csr_array,
    misses: sparse.csr_array | None = None,
) -> _Limits:
    """The binding rows and the bounds, for y = `start` + `moves` x, each scaled to unit length.

    `misses` adds unknowns that enter the rows directly. Rows that nothing moves are left out.
    """
    blocks = [[rows.B @ moves], [moves]]
    if misses is not None:
        blocks = [[rows.B @ moves, misses], [moves, None]]
    A = sparse.csr_array(sparse.block_array(blocks, format="csr"))
    now = np.r_[rows.B @ start, start]
    low, high = np.r_[rows.low, table.lower] - now, np.r_[rows.high, table.upper] - now
    lengths = np.sqrt(A.multiply(A).sum(axis=1))
    used = (lengths > 0) & np.r_[rows.slack == 0, np.ones(len(start), bool)]
    above = np.flatnonzero(used & np.isfinite(high))
    below = np.flatnonzero(used & np.isfinite(low) & (low != high))
    factors = np.r_[1 / lengths[above], -1 / lengths[below]]
    scaled = sparse.csr_array(sparse.diags_array(factors) @ A[np.r_[above, below]])
    equal = np.r_[(low == high)[above], np.zeros(len(below), bool)]
    return _Limits(scaled, factors * np.r_[high[above], low[below]], equal)


def _least_squares(R: sparse.csr_array, r: Array, limits: _Limits) -> Array | None:
    """The x of least ‖R x - r‖ within `limits`."""
    x = np.zeros(R.shape[1])
    unit = max(limits.excess(x).max(initial=0), np.abs(r).max(initial=0))
    if unit == 0 or not len(x):
        return x
    limits = limits._replace(b=limits.b / unit)
    P, q = sparse.csc_array(sparse.triu(R.T @ R)), -(R.T @ r) / unit
    imposed = limits.equal | (limits.b <= _FAR)
    while True:
        found = _clarabel(P, q, limits.take(imposed))
        if found is None:
            return None
        x, active = found
        broken = ~imposed & (limits.excess(x) > 0)
        if not broken.any():
            break
        imposed |= broken

    # An interior point only approaches its limits. Imposing those that bind makes them exact.
    binding = limits.take(imposed).take(active)
    if not limits.equal.all() and (
        found := _clarabel(P, q, binding._replace(equal=active[active]))
    ):
        near, exact = (np.sum((R @ point - r / unit) ** 2) for point in (x, found[0]))
        if limits.excess(found[0]).max() <= _ROUNDING and exact <= near + _ROUNDING * (1 + near):
            x = found[0]
    return np.asarray(x * unit)


def _clarabel(P: sparse.csc_array, q: Array, limits: _Limits) -> tuple[Array, BoolArray] | None:
    """The x of least ½ x'Px + q'x, and which limits bind there."""
    import clarabel  # Most tables need no inequalities.

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "faer"  # It is supernodal, which suits the dense blocks.
    settings.max_threads = 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    settings.reduced_tol_feas = settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 1e-8
    order = np.argsort(~limits.equal, kind="stable")
    equations = int(limits.equal.sum())
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(order) - equations)]
    A = sparse.csc_array(limits.A[order])
    solution = clarabel.DefaultSolver(P, q, A, limits.b[order], cones, settings).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    active = limits.equal.copy()
    active[order] |= np.array(solution.z) > np.array(solution.s)
    return np.array(solution.x), active
