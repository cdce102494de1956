"""GLS and the best linear predictor, for one equation or a system: eqs. (30) and (33)-(38)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from finecast.core.arrays import Array
from finecast.spatial._reduced_form import ReducedForm, forward, least_squares


@dataclass(frozen=True, eq=False)
class Prediction:
    """The estimates for M equations with K coefficients in all."""

    beta: Array  # (K,)
    beta_se: Array  # (K,)
    plain: Array  # (M, n): without the gain, eq. (33).
    values: Array  # (M, n): with it, eq. (35).
    covariance: Array  # (M, M, n): of each unit's prediction errors, given ρ and Σ.
    logl: float


def predict(forms: Sequence[ReducedForm], sd: Array, correlation: Array) -> Prediction:
    """Estimate β and the units' values when cov(e_i, e_k) = sd_i sd_k correlation_ik Λ."""
    geography = forms[0].equation.geography
    scale = np.where(sd > 0, sd, 1.0)  # An exact fit has no error, and is never correlated.
    equations = range(len(forms))
    # loadings[i] (MN × n) is the covariance of the standardised totals with equation i's errors.
    loadings = [np.vstack([correlation[i, k] * forms[k].P for k in equations]) for i in equations]
    H = np.linalg.cholesky(np.hstack([loadings[i] @ forms[i].P.T for i in equations]))
    Z = forward(H, block_diag(*(forms[i].Z / scale[i] for i in equations)))
    # Start from the separate fits, so that a close fit in one equation costs the other no digits.
    u = forward(H, np.concatenate([forms[i].residuals / scale[i] for i in equations]))
    step, root = least_squares(Z, u)
    beta, u = np.concatenate([form.beta for form in forms]) + step, u - Z @ step

    X = [np.pad(form.equation.X, ((0, 0), (0, len(geography.outliers)))) for form in forms]
    owner = np.concatenate([np.full(X[i].shape[1], i) for i in equations])
    dummy = np.concatenate([~x.any(axis=0) for x in X])
    u_allocated = u + Z[:, dummy] @ beta[dummy]  # The outliers' effects are part of the totals.
    plain, values, allocators, through_beta = [], [], [], []
    for i, form in enumerate(forms):
        regressors = np.zeros((len(geography.units), len(beta)))
        regressors[:, owner == i] = form.solve(X[i])
        allocator = scale[i] * form.solve(geography.spread[:, None] * forward(H, loadings[i]).T)
        plain.append(regressors @ beta)
        estimate = plain[i] + allocator @ u_allocated
        values.append(np.where(geography.alone, form.equation.totals[geography.member], estimate))
        allocators.append(allocator)
        through_beta.append((regressors - allocator @ (Z * ~dummy)) @ root)

    covariance = (
        (np.outer(scale, scale) * correlation)[:, :, None] * _unit_variances(forms)
        - np.einsum("iuj,kuj->iku", allocators, allocators)  # The gain in variance, eq. (38).
        + np.einsum("iuj,kuj->iku", through_beta, through_beta)
    )
    covariance *= np.outer(sd / scale, sd / scale)[:, :, None] * ~geography.alone
    log_det = np.log(H.diagonal()).sum() + sum(
        form.log_det + len(form.y) * np.log(s) for form, s in zip(forms, scale, strict=True)
    )
    logl = -(len(u) * np.log(2 * np.pi) + u @ u) / 2 - log_det if sd.all() else np.inf
    beta_se = np.linalg.norm(root, axis=1) * (sd / scale)[owner]
    return Prediction(beta, beta_se, np.array(plain), np.array(values), covariance, float(logl))


def _unit_variances(forms: Sequence[ReducedForm]) -> Array:
    """The diagonals of R_i⁻¹ΛR_k⁻ᵀ, (M, M, n); n × n matrices arise only with a spatial lag."""
    spread = forms[0].equation.geography.spread
    if all(form.rho == 0 for form in forms):
        return np.tile(spread**2, (len(forms), len(forms), 1))
    roots = np.array([form.solve(np.diag(spread)) for form in forms])
    return np.einsum("iuj,kuj->iku", roots, roots)


def decompose(plain: Array, values: Array) -> pd.DataFrame:
    """Split the sum of the squared estimates as in eqs. (5)-(6) and (56)."""
    gain = values - plain
    parts = np.array([plain @ plain, gain @ gain, 2 * plain @ gain, values @ values])
    return pd.DataFrame(
        {"sum_of_squares": parts, "share": parts / (parts[-1] or np.nan)},
        index=["plain", "gain", "rest", "total"],
    )
