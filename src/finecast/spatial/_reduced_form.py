"""One equation at a given ρ: the aggregated reduced form (27), whitened."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option
from finecast.spatial._inputs import Equation


def lag_solver(W: Array | None, rho: float) -> Callable[..., Array]:
    """A function that applies R⁻¹, or with `transposed=True` its transpose, where R = I − ρW."""
    if W is None or rho == 0:
        return lambda right, transposed=False: right
    R = -rho * W
    np.fill_diagonal(R, 1.0)
    lu, pivots, _ = lapack.dgetrf(R, overwrite_a=True)
    return lambda right, transposed=False: lapack.dgetrs(lu, pivots, right, trans=transposed)[0]


def forward(L: Array, right: Array) -> Array:
    """L⁻¹ `right` for a lower triangular L."""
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

    Attributes:
        y: The whitened totals (N,).
        Z: The whitened regressors (N × k), then the outlier dummies.
        log_det: log det L.
    """

    def __init__(self, equation: Equation, rho: float) -> None:
        geography = equation.geography
        self.equation, self.rho = equation, rho
        self.solve = lag_solver(equation.W, rho)
        self.A = self.solve(geography.C.T, transposed=True).T
        loadings = self.A * geography.spread
        try:
            self.L: Array = np.linalg.cholesky(loadings @ loadings.T).astype(float, copy=False)
        except np.linalg.LinAlgError:
            raise FinecastError(
                "At ",
                Option("rho", rho),
                " the covariance of the totals is too close to singular to solve with. Give ",
                Option("variance_weights"),
                " that differ less, or keep ",
                Option("rho"),
                " further from 1.",
            ) from None
        self.log_det = float(np.log(self.L.diagonal()).sum())
        white = forward(
            self.L, np.column_stack([self.A @ equation.X, geography.dummies, equation.totals])
        )
        self.Z, self.y = white[:, :-1], white[:, -1]

    @cached_property
    def P(self) -> Array:
        """How the units' standardised errors enter the whitened totals (N × n)."""
        return forward(self.L, self.A * self.equation.geography.spread)

    @cached_property
    def beta(self) -> Array:
        """The GLS estimate (2) from this equation alone."""
        return least_squares(self.Z, self.y)[0]

    @cached_property
    def residuals(self) -> Array:
        """The whitened residuals (N,)."""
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
        """The derivatives by ρ of the totals' mean (N,) and of AΛA' (N × N), both whitened."""
        equation = self.equation
        assert equation.W is not None
        dA = forward(self.L, self.solve((self.A @ equation.W).T, transposed=True).T)
        half = (dA * equation.geography.spread) @ self.P.T
        return dA @ (equation.X @ self.beta[: equation.X.shape[1]]), half + half.T

    @property
    def score(self) -> float:
        """The derivative of `logl` by ρ."""
        mean, covariance = self.slopes
        u, variance = self.residuals, max(self.variance, np.finfo(float).tiny)
        return float((u @ mean + u @ covariance @ u / 2) / variance - np.trace(covariance) / 2)

    def joint_se(self) -> Array:
        """Standard errors of (β, ρ) from the inverse of the expected information."""
        mean, covariance = self.slopes
        N, k = self.Z.shape
        # σ² absorbs the part of the covariance's slope that is a mere change of scale.
        shape = np.linalg.norm(covariance - np.trace(covariance) / N * np.eye(N)) / np.sqrt(2)
        rows = np.vstack(
            [np.column_stack([self.Z, mean]) / np.sqrt(self.variance), [0] * k + [shape]]
        )
        return np.linalg.norm(least_squares(rows, np.zeros(N + 1))[1], axis=1)
