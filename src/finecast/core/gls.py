"""Generalised least squares on totals, and the distribution of its residuals, for a known rho.

With y = Xβ + u, Var u = σ²Q, totals Y = Cy, A = CX and V = CQC', Chow and Lin (1971) give

    β = (A'V⁻¹A)⁻¹ A'V⁻¹Y                     `ErrorModel.regress`
    û = QC'V⁻¹e, for e = Y - Aβ               `ErrorModel.distribute`
    Var(u - û) = σ²(Q - QC'V⁻¹CQ), given β    `ErrorModel.variance`

Neither Q nor V is formed: the filter of `likelihood` and the smoother of `smoother` give them all.
"""

import math
from typing import NamedTuple

import numpy as np

from finecast.core import likelihood, smoother
from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.core.compiled import light_kernel, plain


class Regression(NamedTuple):
    """A GLS fit. `factor` is the U of `likelihood.factorise`, with the target as last column."""

    beta: Array
    rss: float
    factor: Array

    def root_covariance(self) -> Array:
        """G (k, k) with G G' = (X'C'V⁻¹CX)⁻¹."""
        return _inverse_root(plain(self.factor))


@light_kernel
def _inverse_root(factor: Array) -> Array:
    """The inverse of the unit triangle in `factor`, each column over the root of its pivot."""
    k = len(factor) - 1
    inverse = np.zeros((k, k))
    for j in range(k):
        inverse[j, j] = 1 / math.sqrt(factor[j, j])
        for i in range(j - 1, -1, -1):
            for later in range(i + 1, j + 1):
                inverse[i, j] -= factor[i, later] * inverse[later, j]
    return inverse


class ErrorModel:
    """Errors u with covariance Q, seen through C, so that the totals have covariance V = CQC'.

    Let D take first differences, and H = I - rho × the lag. Then Q is

        rho^|t-u| / (1 - rho²)    a stationary AR(1): Chow and Lin (1971)
        (D'H'HD)⁻¹                if `integrated`: Litterman (1983), and at rho = 0 Fernández (1981)

    `settled` says whether the AR(1), of u or of its changes, starts from its stationary
    distribution or from zero; by default as above.

    Every operation is linear in the number of periods. `log_det` is ln det V.
    """

    def __init__(
        self, C: Aggregation, integrated: bool, rho: float, settled: bool | None = None
    ) -> None:
        m = len(C.ends)
        self.C, self._twins = C, C.arrays[3]
        self._filter = np.empty((m, likelihood.MOMENTS)), np.empty((m, likelihood.GAINS))
        self._model = integrated, float(rho)
        settled = not integrated if settled is None else settled
        self.log_det = likelihood.run_filter(*C.arrays, *self._model, settled, *self._filter)

    def factorise(self, table: Array) -> Array:
        """The U of `likelihood.factorise` for the columns of `table` (m, c)."""
        m, c = table.shape
        work = np.zeros((c, c + m))
        likelihood.factorise(self._twins, *self._filter, plain(table), work)
        return work[:, :c].copy()

    def whiten(self, table: Array) -> Array:
        """L⁻¹ `table` (m, c), where V = LL'."""
        work = np.empty((table.shape[1], 1, 1 + len(table)))
        for column, row in zip(table.T, work, strict=True):  # Alone, a column is only whitened.
            likelihood.factorise(self._twins, *self._filter, plain(column[:, None]), row)
        return work[:, 0, 1:].T

    def regress(self, table: Array) -> Regression:
        """Regress the last column of `table` (m, k + 1) on the others: back substitution in U."""
        factor = self.factorise(table)
        rows, k = factor.tolist(), len(factor) - 1
        beta = [row[k] for row in rows[:k]]
        for i in range(k - 1, 0, -1):
            for earlier in range(i):
                beta[earlier] -= rows[earlier][i] * beta[i]
        return Regression(np.array(beta), rows[k][k], factor)

    def distribute(self, e: Array) -> Array:
        """Q C' V⁻¹ e: the likeliest errors (n,) whose totals are e (m,)."""
        C, e = self.C, plain(e)
        return smoother.smooth(C.weights, C.ends, self._twins, *self._model, *self._filter, e)

    def variance(self) -> Array:
        """The variance (n,) of each error given the totals."""
        variance = smoother.smoothed_variance(*self.C.arrays, *self._model, *self._filter)
        return np.maximum(variance, 0)


def dynamic_design(rho: float, columns: Array) -> Array:
    """[X, offset] to H⁻¹[X, (rho, 0, ...)', offset]: Santos Silva and Cardoso (2001).

    Their y[t] = rho y[t-1] + x[t]'β + e[t] solves to y = H⁻¹Xβ + rho^t y[0] + H⁻¹e. So the value
    before the first period, y[0], is one more coefficient, and the errors are Chow and Lin's.
    """
    design = np.zeros((len(columns), columns.shape[1] + 1))
    design[:, :-2], design[0, -2], design[:, -1] = columns[:, :-1], rho, columns[:, -1]
    smoother.accumulate(float(rho), design)
    return design
