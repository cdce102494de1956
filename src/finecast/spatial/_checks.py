"""Checks on the options of the spatial models."""

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option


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
