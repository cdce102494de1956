"""Checks on the options of the spatial models."""

from numbers import Real

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option


def is_number(value: object) -> bool:
    """Whether `value` is one finite real number, and not a truth value."""
    return (
        isinstance(value, Real) and not isinstance(value, bool) and bool(np.isfinite(float(value)))
    )


def check_flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False; else raise."""
    if not isinstance(value, bool | np.bool_):
        raise FinecastError(Option(name), f" must be True or False; got {value!r}.")
    return bool(value)


def check_covariance(name: str, value: object, size: int) -> Array:
    """Return `value` as a symmetric positive definite `size` × `size` matrix; else raise."""
    try:
        matrix = np.array(value, dtype=float, ndmin=2)
        if matrix.shape == (size, size) and np.isfinite(matrix).all():
            np.linalg.cholesky(matrix)
            if np.allclose(matrix, matrix.T, rtol=1e-10, atol=0):
                return matrix
    except (TypeError, ValueError, np.linalg.LinAlgError):
        pass
    wanted = f"a symmetric, positive definite {size} × {size} matrix"
    raise FinecastError(
        Option(name), f" must be {wanted if size > 1 else 'a positive number'}; got {value!r}."
    )
