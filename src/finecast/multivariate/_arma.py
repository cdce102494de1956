"""One ARMA(1,1) for each series of residuals: Gerli and Marini (2006), section 5.

The model is U_T = φ U_{T−1} + e_T + θ e_{T−1}, with zero mean and a stationary start.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from finecast.core.arrays import Array
from finecast.core.compiled import kernel
from finecast.errors import FinecastError
from finecast.series.checks import check_number

PHI_BOUNDS = (0.05, 0.99)  # The lower one is the paper's.
THETA_BOUND = 0.99
_MOVES = ((1.0, -1.0), (-1.0, 1.0), (1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0))


@dataclass(frozen=True, eq=False)
class ArmaFits:
    """φ, θ, the variance of e and the log-likelihood of each series, each (M,)."""

    phi: Array
    theta: Array
    sigma2: Array
    logl: Array


def fit_armas(U: Array, weights: Array, *, tied: bool) -> ArmaFits:
    """Fit each column of U (m, M) by exact maximum likelihood; if `tied`, θ follows eq. (3.17)."""
    fits = np.empty((4, U.shape[1]))
    overlap = np.correlate(weights, weights, "full")
    for j, series in enumerate(np.ascontiguousarray(U.T)):
        fits[:, j] = _search(series, overlap, tied)
    phi, theta, squares, determinant = fits
    m = (~np.isnan(U)).sum(axis=0)
    return ArmaFits(phi, theta, squares / m, _logl(squares, determinant, m))


def innovations(U: Array, phi: Array, theta: Array) -> Array:
    """The one-step errors (m, M) of each column, scaled to the variance of e."""
    errors, variances = one_step_errors(U, phi, theta)
    return errors / np.sqrt(variances)


def one_step_errors(U: Array, phi: Array, theta: Array) -> tuple[Array, Array]:
    """The one-step errors of U (m, ...), NaN where it is, and their variances over that of e."""
    errors, variances = np.empty((2, len(U), *np.broadcast_shapes(U.shape[1:], phi.shape)))
    prediction, f = np.zeros(phi.shape), (1 + 2 * phi * theta + theta**2) / (1 - phi**2)
    for t, row in enumerate(U):
        errors[t], variances[t], gap = row - prediction, f, np.isnan(row)
        prediction = np.where(gap, phi * prediction, phi * row + theta * errors[t] / f)
        f = 1 + np.where(gap, phi**2 * (f - 1) + (phi + theta) ** 2, theta**2 * (1 - 1 / f))
    return errors, variances


def arma_logl(series: ArrayLike, *, phi: float, theta: float) -> float:
    """The exact Gaussian log-likelihood of a zero-mean ARMA(1,1), at the best variance.

    This is what `di_fonzo` maximises for each series of residuals, and what R's `arima` reports.

    Args:
        series: The observations (m,).
        phi: The autoregressive coefficient, between −1 and 1.
        theta: The moving-average coefficient in U_T = φ U_{T−1} + e_T + θ e_{T−1}, from −1 to 1.

    Examples:
        >>> import math
        >>> import finecast as fc
        >>> round(fc.multivariate.arma_logl([1.0, -1.0, 1.0, -1.0], phi=0.0, theta=0.0), 4)
        -5.6758
        >>> round(-4 / 2 * (math.log(2 * math.pi) + 1), 4)  # White noise of variance 1.
        -5.6758

    References:
        Gerli and Marini (2006), eq. (5.1): each series' totals follow an ARMA(1,1).
    """
    phi, theta = check_number("phi", phi), check_number("theta", theta)
    if abs(phi) >= 1 or abs(theta) > 1:
        raise FinecastError(f"The model needs |phi| < 1 and |theta| ≤ 1; got {phi} and {theta}.")
    try:
        U = np.array(series, dtype=float)
    except (TypeError, ValueError):
        raise FinecastError("`series` must hold numbers only.") from None
    if U.ndim != 1 or not np.isfinite(U).all() or not U.any():
        raise FinecastError("`series` must be one series of finite numbers, not all zero.")
    return float(_logl(*_filter(U, float(phi), float(theta)), len(U)))


def _logl(squares: Array | float, determinant: Array | float, m: Array | int) -> Array:
    return -0.5 * (m * (np.log(2 * np.pi * squares / m) + 1) + np.log(determinant))


@kernel
def _filter(U: Array, phi: float, theta: float) -> tuple[float, float]:
    """The sum of the squared scaled one-step errors, and the product of their variances f."""
    prediction, f = 0.0, (1 + 2 * phi * theta + theta * theta) / (1 - phi * phi)
    squares, determinant = 0.0, 1.0
    for t in range(len(U)):
        v = U[t] - prediction
        if np.isnan(v):
            prediction *= phi
            f = 1 + phi * phi * (f - 1) + (phi + theta) ** 2
        elif f - 1 < 1e-15:  # The filter has settled, which spares the divisions.
            squares += v * v
            prediction = (phi + theta) * U[t] - theta * prediction
        else:
            gain = 1 / f
            squares += v * v * gain
            determinant *= f
            prediction = phi * U[t] + theta * v * gain
            f = 1 + theta * theta * (1 - gain)
    return squares, determinant


@kernel
def _search(U: Array, overlap: Array, tied: bool) -> tuple[float, float, float, float]:
    """A pattern search from (φ, θ) = (0.5, 0): φ, θ and the two sums of `_filter` at its end.

    It is local on purpose. In short samples the likelihood can have a higher mode far away, where
    the two roots nearly cancel and φ means little.
    """
    s, m = (len(overlap) + 1) // 2, 0
    for value in U:
        m += not np.isnan(value)
    best, result = np.inf, (0.5, 0.0, 0.0, 0.0)
    step = 0.0  # The first sweep only evaluates the start.
    while step == 0 or step >= 2e-4:
        improved = False
        for move in range(2 if tied else 6):
            phi = min(max(result[0] + step * _MOVES[move][0], PHI_BOUNDS[0]), PHI_BOUNDS[1])
            theta = min(max(result[1] + step * _MOVES[move][1], -THETA_BOUND), THETA_BOUND)
            if tied:  # Eq. (3.17) for one series, from the totals' covariances at lags 0 and 1.
                a, lag0, lag1 = phi ** (1 / s), 0.0, 0.0
                for h in range(len(overlap)):
                    lag0 += overlap[h] * a ** abs(h + 1 - s)
                    lag1 += overlap[h] * a ** (h + 1)
                rho = (lag1 - phi * lag0) / ((1 + phi * phi) * lag0 - 2 * phi * lag1)
                theta = 2 * rho / (1 + np.sqrt(1 - 4 * rho * rho))
            squares, determinant = _filter(U, phi, theta)
            value = m * np.log(squares) + np.log(determinant)
            if value < best:
                best, result, improved = value, (phi, theta, squares, determinant), True
        if step == 0:
            step = 0.1
        elif not improved:
            step /= 3
    return result
