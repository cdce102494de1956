"""Sample covariances that are safe to invert: floors, shrinkage, and the repair of eq. (5.9)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from finecast.core.arrays import Array

SINGULAR = 1e-4  # A correlation matrix with a smaller eigenvalue counts as singular.


@dataclass(frozen=True, eq=False)
class SampleCovariance:
    """A positive definite covariance (M, M), and the weight that the identity has in it."""

    matrix: Array
    shrinkage: float


def sample_covariance(
    U: Array, floor: Array, shrinkage: float | None, *, always: bool = False
) -> SampleCovariance:
    """U′U / m, with its correlations shrunk toward the identity.

    A column whose root mean square is below its `floor` gets that, and no correlation. Without a
    given `shrinkage`, there is none unless the matrix is singular or has at most two rows a column,
    or it is `always` wanted. NaN counts as zero in the correlations, which keeps them definite.
    """
    (m, M), missing = U.shape, np.isnan(U)
    U, sd = np.where(missing, 0.0, U), root_mean_square(U)
    standard = U / np.where(sd > floor, sd * np.sqrt(1 - missing.sum(axis=0) / m), np.inf)
    correlation = standard.T @ standard / m
    np.fill_diagonal(correlation, 1.0)
    if shrinkage is None:
        doubtful = always or m <= 2 * M or not is_definite(correlation, SINGULAR)
        shrinkage = _intensity(standard, correlation) if doubtful else 0.0
    if shrinkage:
        correlation *= 1 - shrinkage
        np.fill_diagonal(correlation, 1.0)
    sd = np.maximum(sd, floor)
    return SampleCovariance(correlation * np.outer(sd, sd), shrinkage)


def root_mean_square(U: Array) -> Array:
    """That of each column, leaving out NaN; zero if nothing is left."""
    missing, count = np.isnan(U), len(U)
    if missing.any():
        U, count = np.where(missing, 0.0, U), count - missing.sum(axis=0)
    return np.sqrt(np.einsum("ij,ij->j", U, U) / np.maximum(count, 1))


def _intensity(standard: Array, correlation: Array) -> float:
    """The correlations' sampling variance over their squares (Schäfer and Strimmer, 2005)."""
    m, M = standard.shape
    pairs = ~np.eye(M, dtype=bool)
    squares = standard**2
    noise = (squares.T @ squares / m - correlation**2)[pairs].sum() / max(m - 1, 1)
    signal = (correlation[pairs] ** 2).sum()
    return float(np.clip(noise / signal, 0.01, 1.0)) if signal else 0.0


def is_definite(matrix: Array, margin: float = 0.0) -> bool:
    """Whether every eigenvalue of the correlations in `matrix` exceeds `margin`."""
    return not lapack.dpotrf(matrix - margin * np.diag(matrix.diagonal()))[1]


def with_correlations(variances: Array, reference: Array) -> Array:
    """The covariance that has these variances (M,) and the correlations of `reference`."""
    scale = np.sqrt(variances / reference.diagonal())
    return reference * np.outer(scale, scale)
