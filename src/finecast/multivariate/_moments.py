"""What aggregation does to a VAR(1): Gerli and Marini (2006), eqs. (3.5)-(3.15), (4.1), (5.9).

The totals U_T of u_t = A u_{t−1} + ε_t follow U_T = A^s U_{T−1} + v_T, where v_T = Σ_k P_k ε_{t−k}
is a moving average of order one.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast.core.arrays import Array
from finecast.core.lyapunov import lyapunov
from finecast.errors import FinecastError
from finecast.multivariate._system import conversion_weights
from finecast.series.checks import check_ratio
from finecast.series.containers import as_pandas
from finecast.series.labels import match


def moment_maps(
    transition: ArrayLike, *, ratio: int = 4, conversion: str = "sum"
) -> tuple[Array, Array]:
    """The matrices C and D of Gerli and Marini's eqs. (3.14)-(3.15).

    They map vec Σ (stacked by columns) to the covariances at lags 0 and 1 of the moving average
    U_T − A^s U_{T−1}, where U holds the totals of a VAR(1). Σ is identified if they have full rank.

    Args:
        transition: The matrix A (M, M), or a stack of them (..., M, M).
        ratio: The number s of fine periods in a total.
        conversion: "sum", "average", "first" or "last".

    Returns:
        C and D, each (..., M², M²).

    Examples:
        >>> import finecast as fc
        >>> C, D = fc.multivariate.moment_maps([[0.5]], ratio=2)
        >>> C.item(), D.item()  # The moving average has the weights 1, 1.5 and 0.5.
        (3.5, 0.5)

    References:
        Gerli and Marini (2006), eqs. (3.14)-(3.15).
    """
    ratio = check_ratio("ratio", ratio)
    return _maps(
        square(transition, "transition", stack=True), conversion_weights(conversion, ratio)
    )


def stationary_covariance(transition: ArrayLike, covariance: ArrayLike) -> Array:
    """The covariance Γ₀ of a stationary VAR(1), which solves Γ₀ = AΓ₀A′ + Σ: eq. (4.1).

    Args:
        transition: The matrix A (M, M), with every eigenvalue inside the unit circle.
        covariance: The covariance Σ (M, M) of the innovations.

    Examples:
        >>> import finecast as fc
        >>> fc.multivariate.stationary_covariance([[0.5]], [[3.0]]).round(6).item()
        4.0

    References:
        Gerli and Marini (2006), eq. (4.1).
    """
    transition, covariance = as_pandas(transition), as_pandas(covariance)
    if isinstance(transition, pd.DataFrame) and isinstance(covariance, pd.DataFrame):
        covariance = match(covariance, transition.index, "covariance", "transition", what="row")
    A, sigma = square(transition, "transition"), square(covariance, "covariance")
    if A.shape != sigma.shape:
        raise FinecastError(f"`transition` is {A.shape} but `covariance` is {sigma.shape}.")
    if not is_stationary(A):
        raise FinecastError(
            "`transition` has an eigenvalue on or outside the unit circle, so the process has no "
            "stationary covariance."
        )
    return gamma0(A, sigma)


def square(value: ArrayLike, name: str, *, stack: bool = False) -> Array:
    """A copy of `value`, checked to be a finite square matrix. Labelled columns follow the rows."""
    value = as_pandas(value)
    if isinstance(value, pd.DataFrame) and value.index.is_unique:
        same = value.columns.is_unique and set(value.columns) == set(value.index)
        value = value.loc[:, value.index] if same else value
    try:
        matrix = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise FinecastError(f"`{name}` must be a square matrix of numbers.") from None
    right_rank = matrix.ndim == 2 or (stack and matrix.ndim > 2)
    if not right_rank or matrix.shape[-1] != matrix.shape[-2] or not matrix.size:
        hint = " For a diagonal one, use numpy.diag." if matrix.ndim == 1 else ""
        raise FinecastError(f"`{name}` must be a square matrix; its shape is {matrix.shape}.{hint}")
    if not np.isfinite(matrix).all():
        raise FinecastError(f"`{name}` holds a missing or infinite value. Fill it in.")
    return matrix


def is_diagonal(A: Array) -> bool:
    return np.count_nonzero(A) == np.count_nonzero(A.diagonal())


def is_stationary(A: Array) -> bool:
    roots = A.diagonal() if is_diagonal(A) else np.linalg.eigvals(A)
    return bool(np.abs(roots).max() < 1 - 1e-10)


def gamma0(A: Array, sigma: Array) -> Array:
    """Γ₀ of eq. (4.1), for an A that `is_stationary`."""
    if is_diagonal(A):
        return sigma / (1 - np.outer(A.diagonal(), A.diagonal()))
    sd = np.sqrt(np.where(sigma.diagonal() > 0, sigma.diagonal(), 1.0))
    gamma = lyapunov(A * sd / sd[:, None], sigma / np.outer(sd, sd))  # Free of units.
    if gamma is None:
        raise FinecastError(
            "The powers of `transition` do not die out in floating point, so the process has no "
            "usable stationary covariance. Move its eigenvalues further inside the unit circle."
        )
    return np.outer(sd, sd) * (gamma + gamma.T) / 2


def loadings(powers: Array, weights: Array) -> Array:
    """P_0, ..., P_{2s−1} of eq. (3.7), from the powers 0, ..., s − 1 of A or of its eigenvalues."""
    s = len(weights)
    P = np.zeros((2 * s, *powers.shape[1:]), dtype=powers.dtype)
    for lag, weight in enumerate(weights[::-1]):
        P[lag : lag + s] += weight * powers
    return P


def diagonal_maps(a: Array, weights: Array) -> tuple[Array, Array]:
    """C and D for A = diag(a), a (..., M), as factors (..., M, M) on the elements of Σ."""
    s = len(weights)
    P = np.moveaxis(loadings(np.moveaxis(a[..., None] ** np.arange(s), -1, 0), weights), 0, -1)
    return P @ P.swapaxes(-1, -2), P[..., s:] @ P[..., :s].swapaxes(-1, -2)


def _maps(A: Array, weights: Array) -> tuple[Array, Array]:
    s, M = len(weights), A.shape[-1]
    P = loadings(np.array([np.linalg.matrix_power(A, k) for k in range(s)]), weights)
    flat = np.moveaxis(P.reshape(*P.shape[:-2], M * M), 0, -1)

    def sum_of_kroneckers(left: Array, right: Array) -> Array:
        products = left @ right.swapaxes(-1, -2)
        return products.reshape(*A.shape, M, M).swapaxes(-2, -3).reshape(products.shape)

    return sum_of_kroneckers(flat, flat), sum_of_kroneckers(flat[..., :s], flat[..., s:])


def sigma_from_moving_average(A: Array, lag0: Array, weights: Array) -> Array:
    """Σ from the variance of U_T − A^s U_{T−1}: eq. (3.16). It may be indefinite."""
    if is_diagonal(A):
        return lag0 / diagonal_maps(A.diagonal(), weights)[0]
    return _unmap(_maps(A, weights)[0], lag0)


def sigma_from_totals(A: Array, S0: Array, weights: Array) -> Array:
    """Σ from the covariance S0 of the totals: eq. (5.9). It may be indefinite.

    With r_h the weights' autocorrelation, S0 = HΓ₀ + Γ₀H′ for H = r_0/2 + Σ_h r_h A^h. For
    quarterly sums H = 2 + 3A + 2A² + A³.
    """
    r = np.correlate(weights, weights, "full")[len(weights) - 1 :]
    r[0] /= 2
    if is_diagonal(A):
        a = A.diagonal()
        h = a[:, None] ** np.arange(len(r)) @ r
        return S0 * (1 - np.outer(a, a)) / (h[:, None] + h)
    H = sum(r_h * np.linalg.matrix_power(A, h) for h, r_h in enumerate(r))
    identity = np.eye(len(A))
    gamma = _unmap(np.kron(identity, H) + np.kron(H, identity), S0)
    sigma = gamma - A @ gamma @ A.T
    return (sigma + sigma.T) / 2


def _unmap(linear_map: Array, image: Array) -> Array:
    """The symmetric matrix that `linear_map` takes to the symmetric `image`."""
    try:
        matrix = np.linalg.solve(linear_map, image.ravel()).reshape(image.shape)
    except np.linalg.LinAlgError:
        raise FinecastError(
            "With this `transition` the totals do not identify the covariance. Give `covariance`."
        ) from None
    return (matrix + matrix.T) / 2
