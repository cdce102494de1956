"""One equation at a given ρ: the aggregated reduced form (27), whitened."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option
from finecast.spatial._inputs import Equation, Matrix

BLOCK = 500  # Columns solved at once, where all n would take too much memory.


def lag_solver(W: Matrix | None, rho: float) -> Callable[..., Array]:
    """A function that applies R⁻¹, or with `transposed=True` its transpose, where R = I − ρW."""
    if W is None or rho == 0:
        return lambda right, transposed=False: right
    if sparse.issparse(W):
        from finecast.spatial._sparse_solve import sparse_solver  # It loads numba.

        return sparse_solver(sparse.csc_array(sparse.eye_array(W.shape[0]) - rho * W))
    R = -rho * W
    np.fill_diagonal(R, 1.0)
    lu, pivots, _ = lapack.dgetrf(R, overwrite_a=True)
    return lambda right, transposed=False: lapack.dgetrs(lu, pivots, right, trans=transposed)[0]


def forward(L: Array, right: Array) -> Array:
    """L⁻¹ `right` for a lower triangular L, or for a diagonal one that is given as a vector."""
    if L.ndim == 1:
        return (right.T / L).T
    return lapack.dtrtrs(L, right, lower=True)[0]


def least_squares(Z: Array, y: Array) -> tuple[Array, Array]:
    """The coefficients of y on Z, and a root T of their unscaled covariance: TT' = (Z'Z)⁻¹."""
    norms = np.linalg.norm(Z, axis=0)  # Levels, changes and counts differ greatly in size.
    left, singular, right = np.linalg.svd(Z / norms, full_matrices=False)
    root = right.T / singular / norms[:, None]
    return root @ (left.T @ y), root


class ReducedForm:
    """Y = AXβ + Ae with A = CR⁻¹, multiplied by L⁻¹ so that its errors are white.

    With variance weights Λ, LL' = AΛA'. Then L⁻¹Ae = σPε for white ε (n,), and the N rows of
    P = L⁻¹AΛ^½ are orthonormal.

    A panel's totals are also whitened over time, and lie region by region.

    Attributes:
        L: (N × N), or without spatial weights its diagonal (N,).
        by_period: The regressors and then the totals (N, T, k + 1), whitened across regions only.
        y: The whitened totals (NT,).
        Z: The whitened regressors (NT × k), then the outlier dummies.
        log_det: Half the log determinant of the totals' covariance; for one period, log det L.
    """

    def __init__(self, equation: Equation, rho: float) -> None:
        geography, regions, periods = equation.geography, len(equation.totals), equation.periods
        self.equation, self.rho = equation, rho
        self.solve = lag_solver(equation.lag, rho)
        if equation.W is None:
            self.A: Matrix = geography.sums
            self.L: Array = np.sqrt(self.A @ geography.spread**2)
            pivots = self.L
        else:
            self.A = self.solve(geography.C.T, transposed=True).T
            self.L = self._root(self.A * geography.spread)
            pivots = self.L.diagonal()
        in_time = regions * equation.persistence.log_det(periods) / 2
        self.log_det = periods * float(np.log(pivots).sum()) + in_time
        data = np.dstack(
            [equation.summed(self.A, equation.X), equation.totals.reshape(regions, -1)]
        )
        self.by_period = forward(self.L, data.reshape(regions, -1)).reshape(data.shape)
        white = equation.persistence.whiten(self.by_period).reshape(regions * periods, -1)
        self.Z, self.y = white[:, :-1], white[:, -1]

    def _root(self, loadings: Array) -> Array:
        try:
            return np.linalg.cholesky(loadings @ loadings.T).astype(float, copy=False)
        except np.linalg.LinAlgError:
            raise FinecastError(
                "At ",
                Option("rho", self.rho),
                " the covariance of the totals is too close to singular to solve with. Give ",
                Option("variance_weights"),
                " that differ less, or keep ",
                Option("rho"),
                " further from 1.",
            ) from None

    @cached_property
    def P(self) -> Array:
        """How the units' standardised errors enter the whitened totals (N × n)."""
        geography = self.equation.geography
        return forward(self.L, (geography.C if self.L.ndim == 1 else self.A) * geography.spread)

    @property
    def region_variance(self) -> Array:
        """The diagonal of V = LL'."""
        return self.L**2 if self.L.ndim == 1 else (self.L**2).sum(axis=1)

    def gain(self) -> tuple[Matrix, Array]:
        """G = QC'V⁻¹ (n × N), and the variance that it explains of each unit: eqs. (37)-(38)."""
        geography = self.equation.geography
        if self.L.ndim == 1:
            shares = (geography.spread / self.L[geography.member]) ** 2
            G = sparse.csr_array(sparse.diags_array(shares) @ geography.sums.T)
            return G, shares * geography.spread**2
        whitened = self.solve((self.P * geography.spread).T)
        G = lapack.dtrtrs(self.L, whitened.T, lower=True, trans=True)[0].T
        G[geography.alone] = geography.C.T[geography.alone]  # So it is, but for rounding.
        return G, (whitened**2).sum(axis=1)

    @cached_property
    def beta(self) -> Array:
        """The GLS estimate (2) from this equation alone."""
        return least_squares(self.Z, self.y)[0]

    @cached_property
    def residuals(self) -> Array:
        """The whitened residuals (NT,)."""
        return self.y - self.Z @ self.beta

    @property
    def exact(self) -> bool:
        """Whether the regressors fit the totals to within rounding."""
        return bool(np.linalg.norm(self.residuals) <= 1e-12 * np.linalg.norm(self.y))

    @property
    def variance(self) -> float:
        """The maximum likelihood estimate of σ²."""
        return float(self.residuals @ self.residuals) / len(self.y)

    @property
    def logl(self) -> float:
        """The log likelihood of the totals, maximised over β and σ²."""
        variance = max(self.variance, np.finfo(float).tiny)
        return float(-len(self.y) / 2 * (np.log(2 * np.pi * variance) + 1) - self.log_det)

    @cached_property
    def slopes(self) -> tuple[Array, Array]:
        """The derivatives by ρ of the totals' mean (NT,) and of AΛA' (N × N), both whitened."""
        equation = self.equation
        assert equation.lag is not None
        dA = forward(self.L, self.solve((self.A @ equation.lag).T, transposed=True).T)
        half = (dA * equation.geography.spread) @ self.P.T
        mean = (dA @ (equation.X @ self.beta[: equation.X.shape[-1]])).reshape(len(dA), -1)
        return equation.persistence.whiten(mean).ravel(), half + half.T

    @property
    def score(self) -> float:
        """The derivative of `logl` by ρ."""
        mean, covariance = self.slopes
        u, variance = self.residuals, max(self.variance, np.finfo(float).tiny)
        by_region = u.reshape(len(covariance), -1)
        fit = u @ mean + np.vdot(by_region, covariance @ by_region) / 2
        return float(fit / variance - self.equation.periods * np.trace(covariance) / 2)

    def joint_se(self) -> Array:
        """Standard errors of (β, ρ) from the inverse of the expected information."""
        mean, covariance = self.slopes
        N, k = len(covariance), self.Z.shape[1]
        # σ² absorbs the part of the covariance's slope that is a mere change of scale.
        shape = np.linalg.norm(covariance - np.trace(covariance) / N * np.eye(N)) / np.sqrt(2)
        shape *= np.sqrt(self.equation.periods)
        rows = np.vstack(
            [np.column_stack([self.Z, mean]) / np.sqrt(self.variance), [0] * k + [shape]]
        )
        return np.linalg.norm(least_squares(rows, np.zeros(len(rows)))[1], axis=1)


def lag_variances(forms: Sequence[ReducedForm]) -> Array:
    """The diagonals of R_i⁻¹ΛR_k⁻ᵀ for M equations, (M, M, n)."""
    spread = forms[0].equation.geography.spread
    if all(form.rho == 0 for form in forms):
        return np.tile(spread**2, (len(forms), len(forms), 1))
    n = len(spread)
    variances = np.zeros((len(forms), len(forms), n))
    for first in range(0, n, BLOCK):
        columns = spread[:, None] * np.eye(n, min(BLOCK, n - first), -first)
        roots = np.array([form.solve(columns) for form in forms])
        variances += np.einsum("iuj,kuj->iku", roots, roots)
    return variances
