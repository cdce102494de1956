"""The smallest adjustment that meets the totals, by one banded solve.

The problem is: minimise ½ u'(D'D + diag(extra))u - r'u subject to Cu = e, with some periods pinned.
A row of C spans a whole coarse period, which would widen the band to 365 for days in a year. So
each period gets two more unknowns, the running sum S of its total and a copy of that total's
multiplier μ, and every equation links only neighbours.
"""

from math import comb

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgbtrf, dgbtrs

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array, BoolArray


def differences(n: int, h: int, drop_first: bool) -> sparse.csr_array:
    """Denton's D^h, or without its first h rows, Cholette's."""
    D = _lag_polynomial(n, [(-1.0) ** lag * comb(h, lag) for lag in range(h + 1)])
    return D[h:] if drop_first else D


def innovations(n: int, integrated: bool, rho: float) -> sparse.csr_array:
    """D with D'D = Q⁻¹ for the errors of `ErrorModel`."""
    if integrated:
        return _lag_polynomial(n, [1.0, -1 - rho, rho])
    D = _lag_polynomial(n, [1.0, -rho])
    D[0, 0] = np.sqrt((1 - rho) * (1 + rho))
    return D


def _lag_polynomial(n: int, coefficients: list[float]) -> sparse.csr_array:
    kept = coefficients[:n]
    return sparse.diags_array(kept, offsets=-np.arange(len(kept)), shape=(n, n), format="csr")


class BandedSystem:
    """The optimality conditions for one D and C. `factorise`, then `solve` as often as needed."""

    def __init__(self, D: sparse.csr_array, C: Aggregation) -> None:
        n = len(C.weights)
        self.D, self.C = D, C
        H = (D.T @ D).todia()
        self._diagonals = [H.diagonal(lag) for lag in range(max(H.offsets, default=0) + 1)]
        self._width = max(4, 3 * (len(self._diagonals) - 1))
        self._size = Aggregation(np.abs(C.weights), C.ends, np.abs(C.carry))
        self._norms = self._size(np.ones(n))  # Each total is scaled to weights that sum to one.
        self._weights, self._carry = np.zeros(n), np.zeros(n)
        covered = C.ends[-1]
        lengths = np.diff(C.ends, prepend=0)
        self._weights[:covered] = C.weights[:covered] / np.repeat(self._norms, lengths)
        self._carry[C.ends[:-1]] = (C.carry / self._norms)[1:]
        self._inside = np.ones(n)  # 0 in the last period of a block.
        self._inside[C.ends - 1] = self._inside[-1] = 0
        self._band = np.empty((3 * self._width + 1, 3 * n), order="F")

    def gradient(self, u: Array) -> Array:
        """D'D u."""
        return np.asarray(self.D.T @ (self.D @ u))

    def gross_gradient(self, u: Array) -> Array:
        """|D'||D||u|: the size of the terms of `gradient`, and so the scale of its rounding."""
        size = abs(self.D)
        return np.asarray(size.T @ (size @ np.abs(u)))

    def factorise(self, extra: Array, pinned: BoolArray) -> bool:
        """Prepare to solve. False if the system is singular."""
        n, free = len(pinned), ~pinned
        self._band[:] = 0
        U, MU, S = range(3)  # Period t has unknowns, and equations, 3t + U, 3t + MU and 3t + S.

        def put(equation: int, unknown: int, lag: int, values: Array) -> None:
            """In each period's equation, the coefficient of the unknown `lag` periods later."""
            row = self._band[2 * self._width + equation - unknown - 3 * lag]
            row[unknown::3][max(lag, 0) : n + min(lag, 0)] = values

        # Stationarity, or u[t] = value where pinned.
        put(U, U, 0, np.where(pinned, 1, self._diagonals[0] + extra))
        for lag, diagonal in enumerate(self._diagonals[1:], start=1):
            put(U, U, lag, diagonal * free[:-lag])
            put(U, U, -lag, diagonal * free[lag:])
        put(U, MU, 0, self._weights * free)
        put(U, MU, 1, self._carry[1:] * free[:-1])
        # The running sum.
        put(MU, S, 0, np.ones(n))
        put(MU, S, -1, -self._inside[:-1])
        put(MU, U, 0, -self._weights)
        put(MU, U, -1, -self._carry[1:])
        # μ is constant within a block. At its end S is the total, or μ = 0 if nothing can move.
        self._imposed = np.zeros(n)
        self._imposed[self.C.ends - 1] = self._size(free.astype(float)) > 0
        put(S, S, 0, self._imposed)
        put(S, MU, 0, 1 - self._imposed)
        put(S, MU, 1, -self._inside[:-1])
        self._band, self._pivots, info = dgbtrf(
            self._band, self._width, self._width, overwrite_ab=True
        )
        return bool(info == 0)

    def solve(self, r: Array, e: Array) -> tuple[Array, Array]:
        """u and C'μ. Where a period is pinned, `r` holds its value."""
        rhs = np.zeros((len(r), 3))
        rhs[:, 0] = r
        rhs[self.C.ends - 1, 2] = e / self._norms
        rhs[:, 2] *= self._imposed
        solution, _ = dgbtrs(self._band, self._width, self._width, rhs.ravel(), self._pivots)
        u, mu = solution[0::3].copy(), solution[1::3]
        pull = self._weights * mu
        pull[:-1] += self._carry[1:] * mu[1:]
        return u, pull

    def smallest(self, e: Array, pinned: BoolArray, at: Array) -> tuple[Array, Array] | None:
        """The u of least ‖Du‖ with Cu = e and u = `at` where pinned, and the force on each pin.

        D'D squares the condition number, so the solution is refined. None if that does not settle.
        """
        u, pull = np.zeros(len(pinned)), np.zeros(len(pinned))
        if not self.factorise(u, pinned):
            return None
        for _ in range(30):
            r = np.where(pinned, at - u, -self.gradient(u) - pull)
            step, more = self.solve(r, e - self.C(u))
            u, pull = u + step, pull + more
            if np.abs(step).max() <= 1e-11 * np.abs(u).max():
                return u, self.gradient(u) + pull
        return None
