"""The general VAR(1), from a VARMA(1,1) fitted to the totals: Gerli and Marini, eqs. (3.13)-(3.18).

The totals follow U_T = Φ U_{T−1} + v_T, where v has covariances G0 and G1 at lags 0 and 1.
Writing Φ = P diag(φ) P⁻¹ with each φ in (0, 1) imposes the paper's hypothesis H1, and makes
A = P diag(φ^(1/s)) P⁻¹ the one root of Φ with positive eigenvalues.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from finecast.core.arrays import Array
from finecast.multivariate._arma import PHI_BOUNDS, ArmaFits
from finecast.multivariate._banded import inverse_band
from finecast.multivariate._moments import diagonal_maps

_STEP = 1e-30  # Of the complex-step derivative, which has no rounding error.
_MAX_ITERATIONS = 2000


@dataclass(frozen=True, eq=False)
class VarmaFit:
    """A, the eigenvalues φ of A^s, the variance G0 of v, the log-likelihood, and how it ended."""

    A: Array
    phi: Array
    G0: Array
    logl: float
    converged: bool


def fit_varma(U: Array, weights: Array, start: ArmaFits, S: Array, *, tied: bool) -> VarmaFit:
    """Maximise the exact likelihood of U (m, M), whose columns should have unit variance.

    The search starts from the diagonal fit: `start`, and a covariance S. If `tied`, eq. (3.17)
    holds and S is Σ; otherwise the moving average v_T = ξ_T + Bξ_{T−1} is free and S is Var ξ.
    """
    from scipy.optimize import minimize

    M = U.shape[1]
    model = _Model(weights, np.sqrt(S.diagonal()), tied)
    root = np.linalg.cholesky(S / np.outer(model.scale, model.scale))
    parts = [start.phi, np.zeros(M * M - M), root[np.tril_indices(M)]]
    x = np.concatenate(parts if tied else [*parts, np.diag(start.theta).ravel()])
    found = minimize(
        _objective,
        x,
        args=(model, U),
        jac=True,
        method="L-BFGS-B",
        bounds=[PHI_BOUNDS] * M + [(None, None)] * (len(x) - M),
        options={"maxiter": _MAX_ITERATIONS, "maxcor": 40, "ftol": 1e-11, "gtol": 1e-5},
    )
    phi, P = model.eigensystem(found.x[None])
    A = P[0] * phi[0] ** (1 / len(weights)) @ np.linalg.inv(P[0])
    G0 = model.moments(found.x[None])[0, 1]
    # The optimiser also stops where it merely stalls, so judge by the slope within the bounds.
    slope = found.jac.copy()
    slope[:M] = phi[0] - np.clip(phi[0] - slope[:M], *PHI_BOUNDS)
    return VarmaFit(A, phi[0], G0, -len(U) * float(found.fun), bool(np.abs(slope).max() < 1e-2))


@dataclass(frozen=True, eq=False)
class _Model:
    """The parameters: φ, the off-diagonal of P, a Cholesky factor of S, and B unless `tied`."""

    weights: Array
    scale: Array
    tied: bool

    def eigensystem(self, x: Array) -> tuple[Array, Array]:
        M = len(self.scale)
        P = np.ones((len(x), M, M), dtype=x.dtype)
        P[:, ~np.eye(M, dtype=bool)] = x[:, M : M * M]
        return x[:, :M], P

    def moments(self, x: Array) -> Array:
        """Φ, G0, G1 and Var U, (rows, 4, M, M), for each row of parameters in x."""
        M = len(self.scale)
        phi, P = self.eigensystem(x)
        inverse = np.linalg.inv(P)
        root, end = np.zeros_like(P), M * M + M * (M + 1) // 2
        root[:, np.tri(M, dtype=bool)] = x[:, M * M : end]
        root *= self.scale[:, None]
        S = root @ root.swapaxes(1, 2)
        # In the basis of eigenvectors every equation holds element by element.
        if self.tied:
            C, D = diagonal_maps(phi ** (1 / len(self.weights)), self.weights)
            S = _sandwich(inverse, S)
            G0, G1 = C * S, D * S
        else:
            B = x[:, end:].reshape(P.shape)
            G0, G1 = _sandwich(inverse, S + _sandwich(B, S)), _sandwich(inverse, B @ S)
        cross = G1 * phi[:, None, :]
        S0 = (G0 + cross + cross.swapaxes(1, 2)) / (1 - phi[:, :, None] * phi[:, None, :])
        Phi = P * phi[:, None, :] @ inverse
        return np.stack([Phi, _sandwich(P, G0), _sandwich(P, G1), _sandwich(P, S0)], axis=1)


def _sandwich(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    return outer @ inner @ outer.swapaxes(1, 2)


def _objective(x: Array, model: _Model, U: Array) -> tuple[float, Array]:
    """Minus the log-likelihood per total, and its gradient."""
    try:
        moments = model.moments(x + 1j * _STEP * np.eye(len(x)))
        value, slopes = _deviance(U, *moments[0].real)
    except np.linalg.LinAlgError:
        return 1e6, np.zeros(len(x))  # Sends the line search back.
    return value / len(U), moments.imag.reshape(len(x), -1) @ slopes.ravel() / (_STEP * len(U))


def _deviance(U: Array, Phi: Array, G0: Array, G1: Array, S0: Array) -> tuple[float, Array]:
    """Minus the log-likelihood, and its derivatives (4, M, M) in the four matrices.

    The vector (U_1, v_2, ..., v_m) has a block tridiagonal covariance K and a unit Jacobian.
    """
    m, M = U.shape
    v = U.copy()
    v[1:] -= U[:-1] @ Phi.T
    # Row j of a block column, from its diagonal down, is a row of the band.
    column, row = np.arange(M)[:, None], np.arange(M)[:, None] + np.arange(2 * M)
    blocks = np.zeros((m, 3 * M, M))
    blocks[:, :M], blocks[0, :M], blocks[:-1, M : 2 * M] = G0, S0, G1
    L, failed = lapack.dpbtrf(blocks[:, row, column].reshape(m * M, 2 * M).T, lower=True)
    if failed or not np.isfinite(L).all():
        raise np.linalg.LinAlgError
    alpha = lapack.dpbtrs(L, v.ravel(), lower=True)[0].reshape(m, M)
    value = np.log(L[0]).sum() + 0.5 * (np.vdot(alpha, v) + m * M * np.log(2 * np.pi))

    # The derivative in K is (K⁻¹ − αα′) / 2.
    blocks[:] = 0.0
    blocks[:, row, column] = inverse_band(L.T).reshape(m, M, 2 * M)

    def diagonal(rows: slice) -> Array:
        lower = blocks[rows, :M].sum(axis=0)
        return (lower + np.tril(lower, -1).T - alpha[rows].T @ alpha[rows]) / 2

    below = blocks[:-1, M : 2 * M].sum(axis=0) - alpha[1:].T @ alpha[:-1]
    slopes = [-alpha[1:].T @ U[:-1], diagonal(slice(1, None)), below, diagonal(slice(1))]
    return float(value), np.array(slopes)
