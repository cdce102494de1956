"""The smallest adjustment that meets the totals, in time linear in the number of periods.

Minimise e'Pe + Σ (d - Ae)ⱼ² / rⱼ, where P = D'D is banded, a total with rⱼ = 0 holds exactly, and
some periods may be pinned. With R = diag(r) and multipliers μ, the optimum solves

    [P  A'] [e]   [0]
    [A  -R] [μ] = [d].                                                                         (1)

A row of A spans a whole coarse period, which would widen the band to 365 for days in a year. So
each total's multiplier is eliminated just after its last period: only the totals that are open
share the front with the next few periods, however long they are.
"""

from math import comb

import numpy as np
from scipy import sparse

from finecast.core.arrays import Array, BoolArray
from finecast.core.frontal import Frontal
from finecast.core.spans import Spans

#: A total repeats earlier ones if this share of its squared length, or less, is new.
REPEATED = 1e-10
#: Refinement ends when its step is this small beside the solution.
SETTLED = 1e-11


def differences(n: int, h: int, drop_first: bool) -> sparse.csr_array:
    """Denton's D^h, or without its first h rows, Cholette's."""
    coefficients = [(-1.0) ** lag * comb(h, lag) for lag in range(h + 1)]
    return lag_polynomial(n, coefficients, h if drop_first else 0)


def innovations(
    n: int, integrated: bool, rho: float, settled: bool | None = None
) -> sparse.csr_array:
    """D with D'D = Q⁻¹ for the errors of `ErrorModel`."""
    if integrated:
        D = lag_polynomial(n, [1.0, -1 - rho, rho])
    else:
        D = lag_polynomial(n, [1.0, -rho] if rho else [1.0])
    if not integrated if settled is None else settled:
        D.data[0] = np.sqrt((1 - rho) * (1 + rho))
    return D


def lag_polynomial(n: int, coefficients: list[float], first_row: int = 0) -> sparse.csr_array:
    """A polynomial in the lag, applied to n periods that follow zeros, from `first_row` on."""
    periods = np.arange(first_row, n)
    columns = periods[:, None] + np.arange(1 - len(coefficients), 1)
    inside = columns >= 0
    pointers = np.concatenate([[0], np.cumsum(np.minimum(periods + 1, len(coefficients)))])
    values = np.broadcast_to(coefficients[::-1], columns.shape)[inside]
    return sparse.csr_array((values, columns[inside], pointers), shape=(len(periods), n))


class Adjustment:
    """System (1) for one D and A. `solve` it, or `factorise` once and `step` as often as needed.

    A binding total that repeats others, or in which nothing can move, is left out: the caller
    must check that it holds.
    """

    def __init__(self, D: sparse.csr_array, A: Spans) -> None:
        self.D, self.A = D, A
        self._transposed, self._A_transposed = D.T, A.matrix.T
        n, m = D.shape[1], len(A)
        # Cholette's P is singular, so its last pivots would vanish before the last total is seen.
        # Each period that starts no row of D is therefore tied to a free unknown, which changes
        # no answer. Those unknowns wait until such a run of periods, and its totals, are past.
        starts_a_row = np.zeros(n + 1, bool)
        starts_a_row[D.indices[D.indptr[:-1]]] = starts_a_row[n] = True
        loose = np.flatnonzero(~starts_a_row)
        run_ends = loose[starts_a_row[loose + 1]]
        turns = np.concatenate([np.arange(n), A.lasts, run_ends[np.searchsorted(run_ends, loose)]])
        places = np.empty(len(turns), np.int64)
        places[np.argsort(turns, kind="stable")] = np.arange(len(turns))
        self._periods, self._totals, ties = places[:n], places[n : n + m], places[n + m :]

        self._P = P = sparse.csr_array(self._transposed @ D)
        P_rows = np.repeat(np.arange(n), np.diff(P.indptr))
        self._lower = P.indices < P_rows
        self._rows, tied = A.rows, self._periods[loose]
        self._tie = np.ones(len(loose))
        entries = [  # In the order of `_values`.
            (self._periods, self._periods),
            (self._periods[P_rows[self._lower]], self._periods[P.indices[self._lower]]),
            (self._totals[self._rows], self._periods[A.matrix.indices]),
            (self._totals, self._totals),
            (tied, tied),
            (ties, ties),
            (tied, ties),
        ]
        rows, columns = (np.concatenate(side) for side in zip(*entries, strict=True))
        self._factors = Frontal(rows, columns, len(turns))
        self._norms = self._row_norms(A.matrix.data)
        self._pinned: BoolArray | None = None
        self._left_out = np.zeros(len(turns), bool)

    @property
    def size(self) -> int:
        """How many numbers the factors take."""
        return len(self._left_out) * self._factors.width

    @property
    def imposed(self) -> BoolArray:
        """(m,) Which totals the last factorisation kept."""
        return np.asarray(self._factors.inverse_pivots[self._totals] != 0)

    @property
    def convex(self) -> bool:
        """Whether the last factorisation is of a problem with a minimum, and not a saddle."""
        return bool(np.sum(self._factors.inverse_pivots < 0) == self.imposed.sum())

    def gradient(self, e: Array) -> Array:
        """D'D e."""
        return np.asarray(self._transposed @ (self.D @ e))

    def gross_gradient(self, e: Array) -> Array:
        """|D'||D||e|: the size of the terms of `gradient`, and so the scale of its rounding."""
        size = abs(self.D)
        return np.asarray(size.T @ (size @ np.abs(e)))

    def pull(self, mu: Array) -> Array:
        """A'μ."""
        return np.asarray(self._A_transposed @ mu)

    def factorise(self, pinned: BoolArray, extra: Array | float = 0.0) -> bool:
        """Prepare for `step`, with `extra` added to P's diagonal. False if that is singular."""
        if self._pinned is None or (pinned != self._pinned).any():
            self._pinned = pinned.copy()
            self._left_out[self._periods] = pinned
            self._left_out[self._totals] = self._repeated()
        weights = self.A.matrix.data / self._norms[self._rows]
        slack = self.A.slack / self._norms / self._norms
        values = self._values(self._P.diagonal() + extra, self._P.data[self._lower], weights, slack)
        self._factors.factorise(values, self._left_out)
        inverse = self._factors.inverse_pivots
        vanished = (inverse == 0) & ~self._left_out
        vanished[self._totals] = False
        return bool(np.isfinite(inverse).all() and not vanished.any())

    def step(self, forces: Array, gaps: Array) -> tuple[Array, Array]:
        """e and μ for the right-hand side (`forces`, `gaps`), unrefined. Pinned periods get 0.

        Both may have a column for each of several problems.
        """
        right = np.zeros((len(self._left_out), *forces.shape[1:]))
        right[self._periods], right[self._totals] = forces, (gaps.T / self._norms).T
        solution = self._factors.solve(right)
        return solution[self._periods], (solution[self._totals].T / self._norms).T

    def solve(self, gaps: Array, *, pinned: Array | None = None) -> tuple[Array, Array] | None:
        """e and μ for d = `gaps`. `pinned` (n,) holds the values that e must take, and NaN.

        D'D squares the condition number, so the solution is refined. None if that does not settle.
        """
        held = np.zeros(self.D.shape[1], bool) if pinned is None else ~np.isnan(pinned)
        e = np.zeros(len(held)) if pinned is None else np.where(held, pinned, 0.0)
        mu = np.zeros(len(gaps))
        if not self.factorise(held):
            return None
        for _ in range(30):
            forces = -self.gradient(e) - self.pull(mu)
            step, more = self.step(forces, gaps - self.A(e) + self.A.slack * mu)
            e, mu = e + step, mu + more
            if np.abs(step).max() <= SETTLED * np.abs(e).max():
                return e, mu
        return None

    def variance(self, weights: sparse.csr_array | None = None) -> Array:
        """Read as a model, e has precision P. Its variance given the totals and the pins: that of
        each period (n,), or of each row of `weights` (k × n) times e.
        """
        n = self.D.shape[1]
        if weights is None:
            entries = (np.ones(n), self._periods, np.arange(n + 1))
        else:
            G = weights.tocsr()
            entries = (G.data, self._periods[G.indices], G.indptr)
        placed = sparse.csr_array(entries, (len(entries[2]) - 1, len(self._left_out)))
        return self._factors.quadratic_forms(placed.tocsc())

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(n, count) Joint draws of e less its mean, in that model."""
        forces = self._transposed @ rng.standard_normal((self.D.shape[0], count))
        slack = self.A.slack[:, None]
        gaps = np.sqrt(slack) * rng.standard_normal((len(slack), count))
        e, mu = self.step(forces, gaps)
        left = forces - self.gradient(e) - self.pull(mu)
        return e + self.step(left, gaps - self.A(e) + slack * mu)[0]

    def _values(self, diagonal: Array, lower: Array, weights: Array, slack: Array) -> Array:
        return np.concatenate([diagonal, lower, weights, -slack, self._tie, self._tie, -self._tie])

    def _row_norms(self, weights: Array) -> Array:
        norms = np.bincount(self._rows, np.abs(weights), len(self.A))
        return np.where(norms > 0, norms, 1.0)

    def _repeated(self) -> BoolArray:
        """(m,) The binding totals that earlier ones imply, found with P = I and A free of units."""
        A, n, binding = self.A.matrix, self.D.shape[1], self.A.slack == 0
        if np.bincount(A.indices, minlength=n).max() <= 1:
            return np.zeros(len(binding), bool)
        sizes = np.bincount(A.indices, np.abs(A.data), n)
        weights = A.data / np.where(sizes > 0, sizes, 1.0)[A.indices]
        weights /= self._row_norms(weights)[self._rows]
        left_out = self._left_out.copy()
        left_out[self._totals] = ~binding
        values = self._values(np.ones(n), np.zeros(self._lower.sum()), weights, self.A.slack * 0)
        self._factors.factorise(values, left_out, REPEATED)
        return binding & ~self.imposed
