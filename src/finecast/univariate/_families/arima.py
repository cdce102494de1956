"""Errors from a given ARIMA model, φ(B)(1 - B)^d u = θ(B)e.

Wei and Stram (1990) take the d-th differences to be stationary and the start to be free, which puts
a polynomial of degree d - 1 into X; β comes from GLS. Guerrero (1990) starts the model from zero,
and takes β from least squares on the totals. Both give y = Xβ + QC'V⁻¹(Y - CXβ).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from finecast._uncertainty import JointErrors
from finecast.core.arima import ArimaErrors, Process, is_stationary
from finecast.core.arrays import Array, IntArray
from finecast.core.spans import Spans
from finecast.errors import FinecastError, Option
from finecast.univariate import _gls, _stationary
from finecast.univariate._family import Distance, Distribution, Parameters, from_origin
from finecast.univariate._polynomials import EXAMPLE, written
from finecast.univariate._problem import Problem


def estimate(problem: Problem) -> Parameters:
    """β by GLS, or for Guerrero's method by least squares."""
    process, names, C = _process(problem), problem.design.free, problem.C
    m, k = len(problem.Y), len(names)
    _gls.check_count(m, names)
    table = _gls.totals_table(C, problem.Y, problem.columns)
    white_noise = _stationary.errors_at(problem, 0.0)
    _gls.check_rank(white_noise.factorise(table).tolist(), problem.columns, names)

    errors = ArimaErrors(process, Spans.of(C).matrix)
    R = np.linalg.qr(np.column_stack([errors.whiten(column) for column in table.T])).R
    rss = float(R[k, k] ** 2)
    if process.settled:
        root = np.linalg.inv(R[:k, :k])
        beta = root @ R[:k, k]
    else:  # β = WY has the covariance σ²WVW'.
        Q, U = np.linalg.qr(table[:, :-1])
        W = np.linalg.solve(U, Q.T)
        beta, root = W @ table[:, -1], np.linalg.qr(errors.loadings(W)).R.T
    return Parameters(
        coefficients=dict(zip(names, beta.tolist(), strict=True)),
        root_covariance=(root * math.sqrt(rss / (m - k))).tolist(),
        statistics={"rss": rss, "s_2": rss / m, "s_2_gls": rss / (m - k), "rank": k, "df": m - k},
        anchored=process.d > 0 or not process.settled,
    )


def distribute(problem: Problem, parameters: Parameters) -> Distribution:
    """Xβ, plus the likeliest errors that close its gaps to the totals and any known values."""
    preliminary = problem.columns @ [*parameters.coefficients.values(), 1.0]
    rows, given = _constraints(problem)
    errors = _errors(problem, parameters, rows)
    return Distribution(preliminary + errors.distribute(given - rows @ preliminary), preliminary)


def distance(problem: Problem, parameters: Parameters, _: Distribution) -> Distance:
    """The squared innovations without the moving average, whose inverse has no band."""
    D = from_origin(_process(problem).innovations, problem.n, _start(problem, parameters))
    return Distance(D, np.ones(problem.n))


def errors(problem: Problem, parameters: Parameters, _: Distribution) -> JointErrors:
    """The errors of the values, given the model."""
    rows, k = _constraints(problem)[0], len(parameters.coefficients)
    own = _errors(problem, parameters, rows)
    F = problem.columns[:, :-1] @ np.reshape(parameters.root_covariance, (k, k))
    for column in F.T:
        column -= own.distribute(rows @ column)
    revealed = np.concatenate([problem.C.observed(), _pins(problem)])
    return _Errors(own, parameters.statistics["s_2_gls"], F, revealed)


def describe(problem: Problem, parameters: Parameters) -> dict[str, object]:
    """The model of the errors."""
    process = _process(problem)
    differences = {0: "", 1: "(1 - B)"}.get(process.d, f"(1 - B)^{process.d}")
    return {"Errors": f"{written(process.ar)}{differences}u = {written(process.ma)}e (given)"}


@dataclass(frozen=True, eq=False)
class _Errors:
    """As `RegressionErrors`: the covariance is s²(Q - LCQ) + FF'."""

    own: ArimaErrors
    s_2: float
    F: Array
    revealed: IntArray

    def variance(self, weights: sparse.csr_array | None = None) -> Array:
        F = self.F if weights is None else weights @ self.F
        variance = self.s_2 * np.maximum(self.own.variance(weights), 0) + (F * F).sum(axis=1)
        if weights is None:
            variance[self.revealed] = 0
        return variance

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        own = math.sqrt(self.s_2) * self.own.draw(count, rng)
        return own + self.F @ rng.standard_normal((self.F.shape[1], count))


def _process(problem: Problem) -> Process:
    settings = problem.settings
    model: Any = settings.arima
    if model is None:
        raise FinecastError(
            f"The method {settings.method!r} needs the model of its errors, as in ",
            Option("arima", EXAMPLE),
            ".",
        )
    settled = bool(settings.row.variant.get("free_start"))
    if settled and not is_stationary(model["ar"]):
        raise FinecastError(
            f"The autoregression {written(model['ar'])} is not stationary. Give its unit roots as "
            "d, or use ",
            Option("method", "guerrero"),
            ", which starts from zero.",
        )
    return Process(model["ar"], model["d"], model["ma"], settled)


def _start(problem: Problem, parameters: Parameters) -> int:
    return problem.origin if parameters.anchored else 0


def _pins(problem: Problem) -> IntArray:
    return np.flatnonzero([] if problem.pinned is None else problem.pinned)


def _constraints(problem: Problem) -> tuple[sparse.csr_array, Array]:
    """C and Y, with a row more for each known value."""
    C = Spans.of(problem.C).matrix
    if problem.known is None:
        return C, problem.Y
    pins = _pins(problem)
    rows = sparse.vstack([C, sparse.eye_array(problem.n, format="csr")[pins]], format="csr")
    return sparse.csr_array(rows), np.concatenate([problem.Y, problem.known[pins]])


def _errors(problem: Problem, parameters: Parameters, rows: sparse.csr_array) -> ArimaErrors:
    return ArimaErrors(_process(problem), rows, _start(problem, parameters))
