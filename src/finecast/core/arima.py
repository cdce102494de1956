"""ARIMA errors seen through totals, in time linear in the number of periods.

If φ(B)(1 - B)^d u = θ(B)e, then u = Θv for a v with φ(B)(1 - B)^d v = e. The precision of v is
banded, and the totals Cu = CΘv are spans of v that overlap, so `Adjustment` does the work.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from finecast.core.arrays import Array
from finecast.core.banded import Adjustment, differences, lag_polynomial
from finecast.core.spans import Spans
from finecast.errors import FinecastError


class Process(NamedTuple):
    """The polynomials φ and θ, and d.

    If `settled`, the d-th differences are stationary, and u is defined but for a polynomial of
    degree d - 1. Otherwise everything starts from zero.
    """

    ar: list[float]
    d: int
    ma: list[float]
    settled: bool

    def innovations(self, n: int) -> sparse.csr_array:
        """The lower triangular D that takes n periods of v to e."""
        D = lag_polynomial(n, self.ar)
        if self.settled:
            first = _first_rows(self.ar)
            assert first is not None
            count = min(len(first), n)
            head = sparse.csr_array(first[:count, :count])
            head.resize((count, n))
            D = sparse.vstack([head, D[count:]], format="csr")
        D = sparse.csr_array(D @ differences(n, self.d, False))
        D.sort_indices()
        return D

    def moving_average(self, n: int) -> sparse.csr_array:
        """Θ for n periods of u. If `settled`, v starts as many periods earlier as θ has lags."""
        earlier = len(self.ma) - 1 if self.settled else 0
        return lag_polynomial(n + earlier, self.ma, earlier)


def is_stationary(ar: list[float]) -> bool:
    """Whether every root of the polynomial lies outside the unit circle."""
    return _first_rows(ar) is not None


def _first_rows(ar: list[float]) -> Array | None:
    """The p rows that whiten the start of a stationary AR(p); None if it is not stationary.

    Row t is the error of the best prediction from the t earlier values, over its standard
    deviation. Levinson and Durbin's recursion gives these when it is run backwards.
    """
    polynomial, scale = np.array(ar), 1.0
    rows = np.zeros((len(ar) - 1, len(ar) - 1))
    for t in reversed(range(len(rows))):
        reflection = polynomial[-1]
        if not abs(reflection) < 1 - 1e-10:
            return None
        polynomial = (polynomial - reflection * polynomial[::-1])[:-1] / (1 - reflection**2)
        scale *= math.sqrt(1 - reflection**2)
        rows[t, : t + 1] = scale * polynomial[::-1]
    return rows


class ArimaErrors:
    """Errors u with covariance Q, seen through the rows C, so that V = CQC'.

    The process runs forwards from `origin`, and an independent one backwards before it.
    """

    def __init__(self, process: Process, C: sparse.csr_array, origin: int = 0) -> None:
        parts = [process.moving_average(C.shape[1] - origin)]
        if origin:
            parts.insert(0, process.moving_average(origin)[::-1])
        self._theta = sparse.csr_array(sparse.block_diag(parts, format="csr"))
        innovations = [process.innovations(part.shape[1]) for part in parts]
        self._D = sparse.csr_array(sparse.block_diag(innovations, format="csr"))
        self._A = sparse.csr_array(C @ self._theta)
        self._A.sort_indices()
        self._system = Adjustment(self._D, Spans(self._A, np.zeros(C.shape[0])))
        if not self._system.factorise(np.zeros(self._D.shape[1], bool)):
            raise _imprecise()

    def distribute(self, e: Array) -> Array:
        """QC'V⁻¹e: the likeliest errors (n,) whose totals are e (m,)."""
        return np.asarray(self._theta @ self._likeliest(e))

    def whiten(self, e: Array) -> Array:
        """The innovations of those errors. Those of a and b have the product a'V⁻¹b."""
        return np.asarray(self._D @ self._likeliest(e))

    def loadings(self, W: Array) -> Array:
        """L with L'L = WVW', for W (k, m): the effect of each innovation on WCu."""
        effects = self._A.T @ W.T
        if not effects.size:
            return np.asarray(effects)
        upper = sparse.csr_matrix(self._D.T)
        upper.indices, upper.indptr = upper.indices.astype(np.intc), upper.indptr.astype(np.intc)
        return np.asarray(spsolve_triangular(upper, effects, lower=False))

    def variance(self, weights: sparse.csr_array | None = None) -> Array:
        """Given the totals, the variance of each error, or of each row of `weights` times them."""
        return self._system.variance(self._theta if weights is None else weights @ self._theta)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(n, count) Joint draws of the errors less their mean, given the totals."""
        return np.asarray(self._theta @ self._system.draw(count, rng))

    def _likeliest(self, e: Array) -> Array:
        solved = self._system.solve(e)
        if solved is None:
            raise _imprecise()
        return solved[0]


def _imprecise() -> FinecastError:
    return FinecastError(
        "This ARIMA model cannot be solved to useful precision with this many periods in a total. "
        "Lower d, or move the roots of the autoregression away from 1."
    )
