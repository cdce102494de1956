"""The entry point for several series."""

from collections.abc import Hashable, Mapping
from contextlib import nullcontext

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from finecast.core.arrays import Array
from finecast.core.workers import one_blas_thread
from finecast.errors import FinecastError, Option, check_choice, listing, warn
from finecast.multivariate._covariance import root_mean_square
from finecast.multivariate._identify import identify
from finecast.multivariate._independent import solve_system
from finecast.multivariate._inputs import prepare
from finecast.multivariate._labels import Labels
from finecast.multivariate._late import with_unknown_steps
from finecast.multivariate._options import Options, given_covariance, given_matrix
from finecast.multivariate._reconcile import reconciled
from finecast.multivariate._result import DiFonzoResult
from finecast.multivariate._solve import Errors
from finecast.multivariate._system import System
from finecast.series.table import SeriesLike

_THREADED = 8192  # About the size of X from which BLAS starts threads.
_LARGEST = 1e60
_ALIKE = 5.0  # Residuals within this factor of the largest count as being of one size.


def di_fonzo(
    y: pd.DataFrame | ArrayLike,
    total: SeriesLike | None = None,
    indicators: Mapping[Hashable, SeriesLike | None] | SeriesLike | None = None,
    *,
    conversion: str = "sum",
    error_model: str = "var1-diagonal",
    intercept: bool = True,
    ma: str = "tied",
    transition: pd.DataFrame | ArrayLike | None = None,
    covariance: pd.DataFrame | ArrayLike | None = None,
    covariance_method: str | None = None,
    shrinkage: float | None = None,
    first_stage: str = "separate",
    reconcile: str | None = None,
    to: str | int | None = None,
    span: str = "common",
    quiet: bool = False,
) -> DiFonzoResult:
    """Estimate M fine series that meet their own totals and a total across them, at once.

    Each series is a regression on its indicators, y = Xβ + u, and the errors of all follow
    u_t = A u_{t−1} + ε_t with Var ε = Σ. This is Di Fonzo's (1990) estimator, with A and Σ found
    from the residuals of the totals as in Gerli and Marini (2006). Time and memory are linear in
    the number of periods.

    Periods without totals of their own are extrapolated: under `total` where it is known, and
    freely elsewhere. Known values of `total` in such periods also inform β and all other periods.

    Args:
        y: The totals (m, M), a column per series, at any frequency that holds a fixed
            number of fine periods. A missing one is estimated.
        total: The fine sum over the columns (n,), or None. It may cover only part of the span.
        indicators: A dict from each column to a Series, a DataFrame or None; or a DataFrame whose
            columns pair up with `y` by name; or one Series for all; or None. With a plain
            array for `y`, also an array (n, M) or (n, M, k) that starts with the first total.
        conversion: "sum", "average", "first" or "last".
        error_model: "var1-diagonal" (each series has its own persistence, and shocks are
            correlated: the paper's GM), "white-noise" (independent errors: its DF),
            "random-walk" (from a zero start), or "var1" (a full A, for long samples).
        intercept: Whether each regression has a constant.
        ma: The totals of a VAR(1) have a moving-average term. "tied" derives it from A, which is
            more accurate; "free" estimates it.
        transition: A (M, M), used as given. Rows are today's series, columns yesterday's. If it
            is not stationary the errors start from zero.
        covariance: Σ (M, M), used as given.
        covariance_method: How "var1-diagonal" estimates Σ. "residuals", the default, takes the
            variances from the paper's eq. (5.9) and the correlations from the residuals.
            "moments" is all of eq. (5.9): consistent, but noisy, and replaced by "residuals"
            when indefinite. "innovations" is eq. (3.16), from each series' ARMA innovations.
        shrinkage: How far to shrink the residuals' correlations toward zero, from 0 to 1. By
            default it is estimated if they are singular or there are at most 2M totals, and
            is otherwise 0.
        first_stage: Where the residuals come from: "separate" least squares for each series, or
            the "joint" eq. (3.12), which also uses `total`.
        reconcile: What to adjust if `y` and `total` disagree: "annual" (pro rata) or
            "total" (smoothly). By default that is an error.
        to: For series without dates, the number of fine periods in a total. With neither `total`
            nor `indicators`, the fine frequency, such as "monthly"; the default is "quarterly".
        span: The periods to estimate if the indicators differ in length: those "common" to
            all, or "all" that any covers. A short indicator is then continued as a random walk.
        quiet: Keep the result's `warnings` without issuing them, as in a simulation.

    Returns:
        The estimates, their standard errors, β, A and Σ.

    Raises:
        FinecastError: If the input is unusable or the two kinds of total disagree.

    Warns:
        FinecastWarning: If Σ was repaired or shrunk, an estimate is on its bound, totals were
            reconciled or left out, an intercept is wanting, or series without negative totals
            have negative estimates.

    Examples:
        >>> import numpy as np
        >>> import finecast as fc
        >>> us = fc.datasets.macrodata().loc["1989Q1":"2008Q4"]
        >>> parts = us[["realcons", "realinv", "realgovt"]]
        >>> total = parts.sum(axis=1)
        >>> fit = fc.di_fonzo(fc.ta(parts), total, us["realdpi"], error_model="random-walk")
        >>> np.allclose(fit.values.sum(axis=1), total), np.allclose(fc.ta(fit.values), fc.ta(parts))
        (True, True)

    References:
        Gerli and Marini (2006): the estimator in eqs. (2.4)-(2.5), the errors in eq. (3.1), and Σ
        in eq. (5.9).
    """
    if reconcile is not None:
        check_choice("reconcile", reconcile, ("annual", "total"))
    system, labels, notes = prepare(y, total, indicators, conversion, intercept, to, span)
    A = given_matrix(transition, "transition", labels.series)
    sigma = given_covariance(covariance, labels.series)
    options = Options(error_model, ma, A, sigma, covariance_method, shrinkage, first_stage)
    system, adjusted = reconciled(system, reconcile, labels.coarse)
    _check_units(system)
    # BLAS spreads long, thin products over its threads, which makes them several times slower.
    with one_blas_thread() if system.X.size > _THREADED else nullcontext():
        beta, U = _first_stage(system, options, labels)
        identified = identify(U, system.Y, system.weights, options, labels.series)
        system = with_unknown_steps(system, beta)
        solution = solve_system(system, identified.errors, beta)

    notes += [*adjusted, *identified.notes, *_negatives(system, solution.values, labels)]
    for note in () if quiet else notes:
        warn(note)
    return DiFonzoResult(conversion, tuple(notes), system, labels, options, identified, solution)


def _check_units(system: System) -> None:
    """Refuse figures whose squares would leave the range of floating point."""
    for name, values in (("y", system.Y), ("indicators", system.X)):
        size = np.fmax.reduce(np.abs(values), axis=None, initial=0.0)
        if size and not 1 / _LARGEST < size < _LARGEST:
            raise FinecastError(
                f"The largest figure in `{name}` is {size:.3g}, which is too extreme to compute "
                "with. Change its unit, and look for a code that stands for a missing value."
            )


def _first_stage(system: System, options: Options, labels: Labels) -> tuple[Array, Array]:
    """A consistent β (K,), and the residuals (m, M) that it leaves in the totals.

    A total is left out, and its residual is NaN, if it is missing or one of its indicators is.
    """
    M, X, Y = system.Y.shape[1], system.aggregate(system.X), system.Y
    if system.filled is not None:
        Y = np.where(system.aggregate(system.filled @ system.membership) > 0, np.nan, Y)
    usable = ~np.isnan(Y)
    fine = system.X[system.covered]
    size = np.sqrt(np.einsum("ij,ij->j", fine, fine) * (system.weights @ system.weights))
    beta, stop = np.zeros(X.shape[1]), 0
    for j, k in enumerate(np.bincount(system.owner, minlength=M).tolist()):
        own, stop = slice(stop, stop + k), stop + k
        rows = usable[:, j]
        if (m := np.count_nonzero(rows)) < (needed := max(k, 1) + options.spare_totals):
            raise FinecastError(
                f"{labels.series[j]} needs at least {needed} totals for its {k} regressors and "
                f"its errors, but has {m}. Add totals, drop an indicator or the intercept, or "
                "give ",
                Option("transition"),
                " and ",
                Option("covariance"),
                ".",
            )
        if not k:
            continue
        triangle, coefficients, _ = lapack.dgels(X[rows, own], Y[rows, j])
        redundant = np.abs(triangle.diagonal()) <= 1e-11 * size[own]
        if redundant.any():
            name = labels.regressors[j][redundant.argmax()]
            raise FinecastError(
                f"For {labels.series[j]}, the regressor {name!r} is zero or a combination of the "
                "others once aggregated, so its coefficient cannot be found. A constant indicator "
                "or a purely seasonal one does this. Drop it, or set ",
                Option("intercept", False),
                ".",
            )
        beta[own] = coefficients[:k]
    residuals = Y - X @ (beta[:, None] * system.membership)
    if options.first_stage == "joint":
        noise = _joint_errors(residuals, system.weights)
        beta = solve_system(with_unknown_steps(system, beta), noise, beta).beta
        residuals = Y - X @ (beta[:, None] * system.membership)
    return beta, residuals


def _joint_errors(residuals: Array, weights: Array) -> Errors:
    """The white noise of eq. (3.12), of one size in all series that are roughly alike.

    A much quieter series gets a smaller variance, or its β would be bent to fit the others' noise.
    """
    sd = root_mean_square(residuals)
    largest = sd.max() or 1.0
    sigma = np.diag(np.clip(_ALIKE * sd, 1e-30 * largest, largest) ** 2 / (weights @ weights))
    return Errors(np.zeros_like(sigma), sigma, sigma)


def _negatives(system: System, values: Array, labels: Labels) -> list[str]:
    """A note on negative estimates of series whose totals are all zero or more."""
    suspects = np.flatnonzero(np.fmin.reduce(system.Y) >= 0)
    if not len(suspects):
        return []
    noise = 1e-9 * np.nanmax(np.abs(system.Y))
    lowest = ((j, int(values[:, j].argmin())) for j in suspects)
    found = [
        f"{labels.series[j]} ({values[t, j]:.6g} in {labels.fine.name(t)})"
        for j, t in lowest
        if values[t, j] < -noise
    ]
    return [f"No total is negative, but some estimates are: {listing(found)}."] if found else []
