"""The units' levels from one equation, for one period or many: eqs. (1)-(3) and (33)-(38)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option
from finecast.spatial._errors import LevelErrors, TotalsErrors, Within
from finecast.spatial._inputs import Equation
from finecast.spatial._persistence import estimate_persistence
from finecast.spatial._reduced_form import ReducedForm, forward, lag_variances, least_squares
from finecast.spatial._rho import choose_rho


@dataclass(frozen=True, eq=False)
class Levels:
    """The estimates for n units in N regions over T periods."""

    values: Array  # (n, T)
    values_se: Array  # (n, T)
    plain: Array  # (n, T): without the gain, eq. (33).
    residuals: Array  # (N, T)
    standardized: Array  # (N, T)
    beta: Array
    se: Array
    rho: float
    rho_se: float | None
    truncated: bool
    sigma2: float
    df: float
    logl: float
    scale: Array  # (T,)
    errors: LevelErrors


def fit_levels(
    equation: Equation,
    rho: Any,
    rho_bounds: Any,
    totals_errors: TotalsErrors | None,
    common_scale: bool | None = False,
) -> Levels:
    """Estimate the parameters, and give each period's residuals to the units."""
    geography, periods = equation.geography, equation.periods
    (units,), regions, k = geography.member.shape, len(geography.regions), equation.X.shape[-1]
    totals, X = equation.totals.reshape(regions, periods), equation.X.reshape(units, -1)
    scale = np.ones(periods)
    if periods > 1:
        equation, scale = _choose_scale(equation, rho, rho_bounds, common_scale)
    form, estimated, truncated = choose_rho(equation, rho, rho_bounds)
    is_scaled = bool(np.ptp(scale))
    free = equation.df - is_scaled * (periods - 1)
    repeats = 1
    if form.equation.persistence.is_total:
        repeats = periods
        free = max(regions - len(form.beta), 1)
    sigma2 = form.variance * totals.size / free

    regressors = form.solve(X).reshape(units, periods, k) * scale[:, None]
    summed = geography.sums @ regressors.reshape(units, -1)
    plain = regressors @ form.beta[:k]
    residuals = totals - geography.sums @ plain
    G, explained = form.gain()
    values = np.where(geography.alone[:, None], totals[geography.member], plain + G @ residuals)

    F = (regressors - (G @ summed).reshape(regressors.shape)) * ~geography.alone[:, None, None]
    root = np.sqrt(sigma2) * least_squares(form.Z, form.y)[1]
    f = np.zeros(units)
    if is_scaled:
        fitted = forward(form.L, geography.sums @ plain.mean(axis=1))
        f = F.mean(axis=1) @ form.beta[:k] / np.linalg.norm(fitted)
    unexplained = np.maximum(lag_variances([form])[0, 0] - explained, 0) * ~geography.alone
    errors = LevelErrors(
        within=Within(geography, equation.lag, form.rho, G, f, unexplained + f**2),
        persistence=form.equation.persistence,
        sd=np.sqrt(sigma2) * scale,
        through_beta=F.reshape(-1, k) @ root[:k],
        totals=totals_errors,
        region_variance=form.region_variance,
    )
    se = form.joint_se() * np.sqrt(repeats) if estimated else np.linalg.norm(root, axis=1)
    residual_sd = np.inf if form.exact else np.outer(np.sqrt(form.region_variance), errors.sd)
    # Persistent errors tell little more of σ than one period does.
    independent = regions * errors.persistence.effective_periods(periods)
    return Levels(
        values=values,
        values_se=np.sqrt(np.maximum(errors.variance(), 0)).reshape(units, periods),
        plain=plain,
        residuals=residuals,
        standardized=residuals / residual_sd,
        beta=form.beta,
        se=se[: len(form.beta)],
        rho=float(form.rho),
        rho_se=float(se[-1]) if estimated else None,
        truncated=truncated,
        sigma2=sigma2,
        df=float(np.clip(independent - len(form.beta), 1, free)),
        logl=form.logl - regions * float(np.log(scale).sum()),
        scale=scale,
        errors=errors,
    )


def _with_persistence(equation: Equation, rho: Any, bounds: Any) -> ReducedForm:
    """The equation at a first estimate of ρ, with the persistence that its residuals show."""
    form = choose_rho(equation, rho, bounds, quiet=True).form
    if form.exact:
        return form
    persistence = estimate_persistence(form.by_period)
    return ReducedForm(replace(equation, persistence=persistence), form.rho)


def _choose_scale(
    equation: Equation, rho: Any, bounds: Any, wanted: bool | None
) -> tuple[Equation, Array]:
    """The equation with its persistence, and its totals divided by the common scale, if any.

    Unless `wanted` says, the scale must raise the likelihood by twice what chance would, which
    with many regions is Akaike's rule.
    """
    plain, (regions, periods) = _with_persistence(equation, rho, bounds), equation.totals.shape
    scale = None if wanted is False or (plain.exact and not wanted) else _common_scale(plain)
    if scale is None:
        if wanted:
            raise FinecastError(
                Option("common_scale", True),
                " needs more regions than coefficients, and totals that keep their sign. Leave it "
                "out.",
            )
        return plain.equation, np.ones(periods)
    scaled = _with_persistence(replace(equation, totals=equation.totals / scale), rho, bounds)
    gain = scaled.logl - regions * np.log(scale).sum() - plain.logl
    # The scale takes one of each period's N degrees of freedom, which alone shrinks the residuals.
    by_chance = regions * (periods - 1) / 2 * np.log(regions / (regions - 1))
    if wanted or gain > 2 * by_chance:
        return scaled.equation, scale
    return plain.equation, np.ones(periods)


def _common_scale(form: ReducedForm) -> Array | None:
    """Each period's regression of the totals on what the mean cross-section predicts, mean 1."""
    Z, y = form.by_period[..., :-1], form.by_period[..., -1]
    if len(y) <= Z.shape[-1]:
        return None
    Z = Z / np.linalg.norm(Z, axis=(0, 1))
    fitted = Z @ np.linalg.lstsq(Z.mean(axis=1), y.mean(axis=1), rcond=1e-10)[0]
    products = (fitted * y).sum(axis=0)
    if (products <= 0).any():
        return None
    scale = products / (fitted**2).sum(axis=0)
    return scale / scale.mean()
