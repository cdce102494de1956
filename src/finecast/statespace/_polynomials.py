"""Matrix polynomials in the lag operator, of shape (lags, rows, columns), and their state space."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from finecast.core.arrays import Array
from finecast.statespace._matrices import Matrices
from finecast.statespace._reduction import standardised

#: In standardised units, a coefficient below this is rounding error.
NEGLIGIBLE = 1e-12


class Polynomials(NamedTuple):
    """ar(B) (z - beta u) = exog(B) u + ma(B) a, with cov(a) = Q and ar[0] = ma[0]."""

    ar: Array
    ma: Array
    exog: Array
    beta: Array
    Q: Array


def multiply(left: Array, right: Array, step: int = 1) -> Array:
    """left(B) right(B^step)."""
    product = np.zeros((len(left) + step * (len(right) - 1), left.shape[1], right.shape[2]))
    for lag, coefficient in enumerate(right):
        product[lag * step : lag * step + len(left)] += left @ coefficient
    return product


def difference_lags(d: int, seasonal_d: int, period: int | None) -> list[int]:
    """The lag k of each factor (1 - B^k)."""
    return [period or 1] * seasonal_d + [1] * d


def integrator(lags: list[list[int]]) -> tuple[Array, Array, Array]:
    """Undo each series' factors (1 - B^k): s[t+1] = A s + G w and z = L s + w.

    Each factor keeps the last k values of its own output and feeds the next. Levels and slopes
    are thus separate states, which keeps high powers of A well conditioned.
    """
    n, m, first = sum(map(sum, lags)), len(lags), 0
    A, G, L = np.zeros((n, n)), np.zeros((n, m)), np.zeros((m, n))
    for i, own in enumerate(lags):
        for lag in sorted(own, reverse=True):
            L[i, first + lag - 1] = 1.0
            A[first : first + lag, first : first + lag] = np.eye(lag, k=-1)
            A[first], G[first, i] = L[i], 1.0
            first += lag
    return A, G, L


def difference(d: int, seasonal_d: int, period: int | None) -> Array:
    """The coefficients of (1 - B)^d (1 - B^period)^seasonal_d."""
    product = np.ones(1)
    for lag in difference_lags(d, seasonal_d, period):
        product = np.convolve(product, np.r_[1.0, np.zeros(lag - 1), -1.0])
    return product


def diagonal(factors: list[Array]) -> Array:
    """The diagonal matrix polynomial of one scalar polynomial per series."""
    matrix = np.zeros((max(map(len, factors)), len(factors), len(factors)))
    for i, factor in enumerate(factors):
        matrix[: len(factor), i, i] = factor
    return matrix


def companion(model: Polynomials) -> Matrices:
    """Step 1: the block companion form, with (series × largest degree) states."""
    ar, ma, exog, beta, Q = model
    m, r = beta.shape
    n = m * (max(len(ar), len(ma), len(exog)) - 1)
    F, E, Gamma = np.zeros((n, m)), np.zeros((n, m)), np.zeros((n, r))
    for target, part in ((F, ar), (E, ma), (Gamma, exog)):
        target[: m * (len(part) - 1)] = part[1:].reshape(m * (len(part) - 1), part.shape[2])
    H, D = np.eye(m, n), exog[0]
    if np.count_nonzero(ar[0]) > m:  # Solving every lag by ar[0] would blur the rows' degrees.
        lead = dtrtri(ar[0], lower=1)[0]
        H, D = lead @ H, lead @ D
    return Matrices(np.eye(n, k=m) - F @ H, Gamma - F @ D, E - F, H, D + beta, np.eye(m), Q)


def _relations(model: Matrices, tolerance: float) -> list[Array]:
    """For each series i, the c with sum c[k, j] h_j Phi^k = 0 whose last term is h_i Phi^degree.

    The rows h_i Phi^k are orthogonalised in turn, and each carries its c along. Solving for c
    afterwards would lose the weak modes, in which the rows hardly differ.
    """
    m, n = model.H.shape
    basis, recipes = np.zeros((0, n)), np.zeros((n, (n + 1) * m))
    candidates = {i: (model.H[i], np.eye(1, (n + 1) * m, i)[0]) for i in range(m)}
    found: dict[int, Array] = {}
    for power in range(n + 1):
        for i, (row, c) in list(candidates.items()):
            for j, relation in found.items():  # Rewrite the dependent rows by the kept ones.
                c[: relation.size] -= c[relation.size - m + j] * relation
            for _ in range(2):  # The second pass restores orthogonality lost to rounding.
                shares = basis @ row
                row, c = row - shares @ basis, c - shares @ recipes[: len(basis)]
            size = np.linalg.norm(row)
            if len(basis) < n and size > tolerance:
                recipes[len(basis)], basis = c / size, np.vstack([basis, row / size])
                candidates[i] = basis[-1] @ model.Phi, np.roll(c / size, m)
            else:
                found[i] = c[: (power + 1) * m] / c[power * m + i]
                del candidates[i]
    return [found[i].reshape(-1, m) for i in range(m)]


def _trimmed(polynomial: Array) -> Array:
    polynomial = np.where(np.abs(polynomial) < NEGLIGIBLE, 0.0, polynomial)
    used = np.flatnonzero(polynomial.any(axis=(1, 2)))
    return polynomial[: used.max(initial=0) + 1]


def echelon(model: Matrices, tolerance: float) -> Polynomials:
    """Step 5: the echelon VARMAX of a minimal model in innovations form."""
    scaled, series, inputs = standardised(model)
    relations = _relations(scaled, tolerance)
    degrees = [len(relation) - 1 for relation in relations]
    lags, m, n = max(degrees) + 1, len(series), len(scaled.Phi)
    ar = np.zeros((lags, m, m))
    for i, relation in enumerate(relations):
        ar[: len(relation), i] = relation[::-1]
    within = (np.arange(lags)[:, None] <= np.array(degrees))[:, :, None]
    ratios, per_input = np.outer(series, 1 / series), np.outer(series, 1 / inputs)
    psi = model.responses(model.E, model.C, lags) / ratios
    ma = multiply(ar, psi)[:lags] * within
    ma[0] = ar[0]
    effects = scaled.responses(scaled.Gamma, scaled.D, n + 1)
    exog, beta = multiply(ar, effects)[:lags] * within, np.zeros_like(model.D)
    if np.abs(effects[1:]).max(initial=0.0) < tolerance:  # A static regression.
        exog, beta = np.zeros((1, *beta.shape)), model.D
    ar, ma, exog = _trimmed(ar) * ratios, _trimmed(ma) * ratios, _trimmed(exog) * per_input
    for part in (ar, ma):
        np.fill_diagonal(part[0], 1.0)
    return Polynomials(ar, ma, exog, beta, model.Q)


def _without_factor(column: Array, lag: int, error: Array) -> Array | None:
    """column(B) / (1 - B^lag), if it divides every row up to its `error`. Shape (lags, rows)."""
    quotient = column.copy()
    for k in range(lag, len(column)):
        quotient[k] += quotient[k - lag]
    if lag >= len(column) or (np.abs(quotient[-lag:]) > error).any():
        return None
    quotient[-lag:] = 0.0
    return np.where(np.abs(quotient) < error / 100, 0.0, quotient)


def _is_only_near_one(column: Array, quotient: Array, error: Array) -> bool:
    """Whether the last factor 1 - B taken from `column` stands for roots that are merely near 1.

    Five roots of 0.99 leave a remainder of only 1e-10. The remainder over the quotient at 1
    measures how far the root is from 1.
    """
    scale = np.where(error > 0, error, 1.0)
    remainder = np.abs(column.sum(axis=0) / scale).max()
    rounding = 1e-14 * np.abs(column / scale).max()
    return bool(remainder > max(1e-4 * np.abs(quotient.sum(axis=0) / scale).max(), rounding))


def split_differences(
    ar: Array, units: Array | None = None
) -> tuple[Array, list[int], list[int], int | None]:
    """Factor each series' differences out of an AR polynomial: (rest, d, seasonal_d, period).

    Give the `units` of the entries if the polynomial was computed: its rounding errors then follow
    the largest entry of each row, and not each entry's own size.
    """
    ar, m, errors = ar.copy(), ar.shape[1], 1e-10 * np.abs(ar).max(axis=0)
    if units is not None:
        # Rather leave a difference multiplied in than bend a row of vast entries to find it.
        errors = np.minimum(10 * (errors / units).max(axis=1, keepdims=True), 1e-7) * units

    def divided(j: int, lag: int) -> Array | None:
        return _without_factor(ar[:, :, j], lag, errors[:, j])

    lags = range(len(ar) - 1, 1, -1)
    seasonal = (lag for lag in lags if any(divided(j, lag) is not None for j in range(m)))
    period = next(seasonal, None)
    d, seasonal_d = [0] * m, [0] * m
    for j in range(m):
        while period and (quotient := divided(j, period)) is not None:
            ar[:, :, j] = quotient
            seasonal_d[j] += 1
        columns = [ar[:, :, j].copy()]
        while (quotient := _without_factor(columns[-1], 1, errors[:, j])) is not None:
            columns.append(quotient)
        while len(columns) > 1 and _is_only_near_one(columns[-2], columns[-1], errors[:, j]):
            columns.pop()
        ar[:, :, j] = columns[-1]
        d[j] = len(columns) - 1
    return ar[: np.flatnonzero(ar.any(axis=(1, 2))).max() + 1], d, seasonal_d, period
