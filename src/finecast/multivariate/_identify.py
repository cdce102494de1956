"""A and Σ from the residuals of the totals: Gerli and Marini (2006), sections 3 and 5."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Message, Option, listing
from finecast.multivariate import _moments
from finecast.multivariate._arma import PHI_BOUNDS, THETA_BOUND, ArmaFits, fit_armas, innovations
from finecast.multivariate._covariance import (
    is_definite,
    root_mean_square,
    sample_covariance,
    with_correlations,
)
from finecast.multivariate._options import Options
from finecast.multivariate._solve import Errors
from finecast.multivariate._varma import fit_varma

_EXACT = 1e-11  # Residuals below this share of a series' totals are rounding errors.
_OFF_CENTRE = 2.0  # A mean of more standard deviations than this wants an intercept.


@dataclass(frozen=True, eq=False)
class Identified:
    """The error process, and what a user should know about how it was found.

    Attributes:
        residuals: Those of the first stage (m, M), NaN where a total could not be used.
        shocks: The residuals as Σ was estimated from them: centred, or differenced.
        exact: The series whose residuals are zero.
    """

    errors: Errors
    residuals: Array
    shocks: Array
    exact: np.ndarray
    notes: tuple[str, ...]
    armas: ArmaFits | None
    on_bound: np.ndarray
    indefinite: bool
    shrinkage: float
    converged: bool


def identify(U: Array, Y: Array, weights: Array, options: Options, names: pd.Index) -> Identified:
    """The process of the fine errors, from the residuals U (m, M) of the totals Y (m, M)."""
    work = _Identification(U, Y, weights, options, names)
    A, sigma = work.run()
    if work.shrinkage and options.shrinkage is None:
        work.notes.append(
            Message(
                f"The covariance of the residuals of {U.shape[1]} series over {len(U)} totals is "
                "singular or poorly determined, so their correlations were shrunk by "
                f"{work.shrinkage:.0%} toward zero. Set ",
                Option("shrinkage"),
                " to choose the amount.",
            )
        )
    stationary = _moments.is_stationary(A)
    if work.drifting:
        work.notes.append(
            Message(Option("transition"), " is not stationary, so the errors start from zero.")
        )
    errors = Errors(A, sigma, _moments.gamma0(A, sigma) if stationary else sigma)
    findings = work.armas, work.on_bound, work.indefinite, work.shrinkage, work.converged
    return Identified(errors, U, work.U, work.exact, tuple(work.notes), *findings)


class _Identification:
    """The steps of one identification, and their findings."""

    def __init__(
        self, U: Array, Y: Array, weights: Array, options: Options, names: pd.Index
    ) -> None:
        self.weights, self.options, self.names = weights, options, names
        size = np.fmax.reduce(np.abs(Y))
        self.floor = _EXACT * np.where(size > 0, size, _EXACT * size.max() or 1.0)
        known = ~np.isnan(U)
        mean = U.sum(axis=0, where=known) / known.sum(axis=0)
        centred = U - mean
        spread = root_mean_square(centred)
        self.off_centre = np.abs(mean) > _OFF_CENTRE * spread + self.floor
        A = options.transition
        self.drifting = A is not None and not _moments.is_stationary(A)
        if options.error_model == "random-walk":
            U = np.diff(U, axis=0)
        elif A is not None and self.drifting:  # U has no variance, but its moving average has.
            U = U[1:] - U[:-1] @ np.linalg.matrix_power(A, len(weights)).T
        elif options.error_model != "white-noise":
            U = centred
        self.U = U
        self.sd = root_mean_square(U)
        self.exact = self.sd <= self.floor

        self.notes: list[str] = []
        self.armas: ArmaFits | None = None
        self.on_bound = np.zeros(len(names), dtype=bool)
        self.indefinite, self.shrinkage, self.converged = False, 0.0, True

    def run(self) -> tuple[Array, Array]:
        """A and Σ."""
        options, M = self.options, len(self.names)
        model, A, sigma = options.error_model, options.transition, options.covariance
        if model in ("white-noise", "random-walk"):
            A = np.eye(M) * (model == "random-walk")
        if A is not None and sigma is not None:
            return A, sigma
        if (unpaired := np.isnan(self.U).all(axis=0)).any():
            raise FinecastError(
                "Errors that are not stationary are estimated from consecutive totals, and "
                f"{listing(self.names[unpaired])} has none that can be used. Add totals, or use ",
                Option("error_model", "var1-diagonal"),
                ".",
            )
        if self.off_centre.any():
            self.notes.append(
                Message(
                    f"The residuals of {listing(self.names[self.off_centre])} stay far from zero, "
                    "which the errors' model rules out. The ends of the series and the standard "
                    "errors are then unreliable. Set ",
                    Option("intercept", True),
                    ".",
                )
            )
        if self.exact.any():
            self.notes.append(
                f"The regressors fit the totals of {listing(self.names[self.exact])} exactly, "
                "which leaves nothing to estimate their errors from. These are taken as zero."
            )
        if model == "white-noise":  # The paper's footnote 8.
            variances = np.maximum(self.sd, self.floor) ** 2 / (self.weights @ self.weights)
            return np.zeros((M, M)), np.diag(variances)
        if model == "random-walk":
            differences = self._covariance(self.U)
            return np.eye(M), _moments.sigma_from_moving_average(
                np.eye(M), differences, self.weights
            )
        if A is None and model == "var1":
            return self._general()
        if A is None:
            self.armas = armas = self._armas()
            self._report_bounds(armas)
            A = np.diag(armas.phi ** (1 / len(self.weights)))
        return A, self._sigma(A) if sigma is None else sigma

    def _covariance(self, residuals: Array) -> Array:
        sample = sample_covariance(residuals, self.floor, self.options.shrinkage)
        self.shrinkage = sample.shrinkage
        return sample.matrix

    def _armas(self) -> ArmaFits:
        fits = fit_armas(self.U[:, ~self.exact], self.weights, tied=self.options.ma == "tied")
        if not self.exact.any():
            return fits
        table = np.zeros((4, len(self.exact)))
        table[3] = np.nan
        table[:, ~self.exact] = fits.phi, fits.theta, fits.sigma2, fits.logl
        return ArmaFits(*table)

    def _report_bounds(self, armas: ArmaFits) -> None:
        s = len(self.weights)
        checks = [
            (
                armas.phi == phi,
                f"autoregressive coefficient is on its {side} bound, {phi ** (1 / s):.4g},",
            )
            for phi, side in zip(PHI_BOUNDS, ("lower", "upper"), strict=True)
        ]
        checks.append((abs(armas.theta) == THETA_BOUND, "moving-average term is on its bound"))
        for found, what in checks:
            if found.any():
                self.on_bound |= found
                self.notes.append(f"The {what} for {listing(self.names.to_numpy()[found])}.")

    def _sigma(self, A: Array) -> Array:
        method = self.options.covariance_method
        if method == "innovations":
            assert self.armas is not None  # The options allow this method only with a fitted A.
            theta = self.armas.theta
            S = self._covariance(innovations(self.U, self.armas.phi, theta))
            lag0 = S * (1 + np.outer(theta, theta))
            return self._repaired(_moments.sigma_from_moving_average(A, lag0, self.weights), A, S)
        S = self._covariance(self.U)
        return self._repaired(self._moment_estimate(A, S), A, S, always=method != "moments")

    def _moment_estimate(self, A: Array, S: Array) -> Array:
        """Σ from the covariance S of `self.U`: eq. (5.9), or (3.16) if A is not stationary."""
        if self.drifting:
            return _moments.sigma_from_moving_average(A, S, self.weights)
        return _moments.sigma_from_totals(A, S, self.weights)

    def _repaired(self, sigma: Array, A: Array, S: Array, *, always: bool = False) -> Array:
        """`sigma`, or if it is indefinite its variances with the correlations of S."""
        self.indefinite = not is_definite(sigma, 1e-10)
        if not (self.indefinite or always):
            return sigma
        variances = sigma.diagonal()
        if (variances <= 0).any():  # Only a full A does this. Treat such a series as an AR(1).
            a = np.eye(len(A)) * np.abs(np.linalg.eigvals(A)).mean()
            alone = self._moment_estimate(a, self._covariance(self.U))
            variances = np.where(variances > 0, variances, alone.diagonal())
        if self.indefinite:
            self.notes.append(
                "The moment estimate of the covariance is not positive definite. It was repaired: "
                "the variances are its own, and the correlations are those of the residuals."
            )
        return with_correlations(variances, S)

    def _general(self) -> tuple[Array, Array]:
        m, M = self.U.shape
        if np.isnan(self.U).any():
            raise FinecastError(
                Option("error_model", "var1"),
                " needs every total and indicator of every series. Use 'var1-diagonal'.",
            )
        S = sample_covariance(self.U, self.floor, 0.0).matrix
        if self.exact.any() or m <= 3 * M or not is_definite(S, 1e-8):
            raise FinecastError(
                Option("error_model", "var1"),
                " needs more than three totals for each series, and residuals whose covariance is "
                f"not singular; there are {m} totals of {M} series. It is singular if the total "
                "is every series' indicator. Use 'var1-diagonal'.",
            )
        tied, U = self.options.ma == "tied", self.U / self.sd
        start = self._armas()
        S = sample_covariance(innovations(U, start.phi, start.theta), np.zeros(M), None).matrix
        if tied:
            C = _moments.diagonal_maps(start.phi ** (1 / len(self.weights)), self.weights)[0]
            S = with_correlations(S.diagonal() * (1 + start.theta**2) / C.diagonal(), S)
        fit = fit_varma(U, self.weights, start, S, tied=tied)

        self.converged = fit.converged
        if not fit.converged:
            self.notes.append(
                Message(
                    "The search for the general VAR(1) did not converge, so its A and covariance "
                    "are doubtful. That is usual when the totals are too few to tell A's "
                    "eigenvalues apart. Compare with ",
                    Option("error_model", "var1-diagonal"),
                    ".",
                )
            )
        if bounded := np.isin(fit.phi, PHI_BOUNDS).sum():
            self.on_bound[:] = True
            self.notes.append(f"{bounded} of the {M} eigenvalues of A ended on a bound.")
        units = np.outer(self.sd, self.sd)
        A = fit.A * self.sd[:, None] / self.sd
        if self.options.covariance is not None:
            return A, self.options.covariance
        sigma = _moments.sigma_from_moving_average(fit.A, fit.G0, self.weights)
        return A, self._repaired(sigma * units, A, fit.G0 * units)
