"""GLS and the best linear predictor, for a system of equations: eqs. (30) and (33)-(38)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from finecast.core.arrays import Array
from finecast.spatial._inputs import Equation
from finecast.spatial._reduced_form import (
    ReducedForm,
    forward,
    lag_solver,
    lag_variances,
    least_squares,
)


@dataclass(frozen=True, eq=False)
class Prediction:
    """The estimates for M equations with K coefficients in all."""

    beta: Array  # (K,)
    beta_se: Array  # (K,)
    plain: Array  # (M, n): without the gain, eq. (33).
    values: Array  # (M, n): with it, eq. (35).
    covariance: Array  # (M, M, n): of each unit's prediction errors, given ρ and Σ.
    logl: float
    allocators: Array  # (M, n, MN): what the units get of the whitened residuals.
    whitened: Array  # (M, MN, n): how the standardised errors enter those residuals.
    through_beta: Array  # (M, n, K): a root of the covariance that comes from β.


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
        (np.outer(scale, scale) * correlation)[:, :, None] * lag_variances(forms)
        - np.einsum("iuj,kuj->iku", allocators, allocators)  # The gain in variance, eq. (38).
        + np.einsum("iuj,kuj->iku", through_beta, through_beta)
    )
    covariance *= np.outer(sd / scale, sd / scale)[:, :, None] * ~geography.alone
    log_det = np.log(H.diagonal()).sum() + sum(
        form.log_det + len(form.y) * np.log(s) for form, s in zip(forms, scale, strict=True)
    )
    logl = -(len(u) * np.log(2 * np.pi) + u @ u) / 2 - log_det if sd.all() else np.inf
    beta_se = np.linalg.norm(root, axis=1) * (sd / scale)[owner]
    whitened = [
        forward(H, np.vstack([forms[i].P * (k == i) for k in equations])) for i in equations
    ]
    return Prediction(
        beta=beta,
        beta_se=beta_se,
        plain=np.array(plain),
        values=np.array(values),
        covariance=covariance,
        logl=float(logl),
        allocators=np.array(allocators) * (sd / scale)[:, None, None],
        whitened=np.array(whitened),
        through_beta=np.array(through_beta) * (sd / scale)[:, None, None],
    )


@dataclass(frozen=True, eq=False)
class SystemErrors:
    """The errors of a `prediction`, with each equation's widened by a factor."""

    equations: Sequence[Equation]
    rho: Sequence[float]
    sd: Array
    correlation: Array
    prediction: Prediction
    widen: Array

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(M, n, count) Simulate the model's errors, and take off what their totals would show."""
        geography, prediction = self.equations[0].geography, self.prediction
        white = rng.standard_normal((*prediction.values.shape, count))
        shocks = np.tensordot(np.linalg.cholesky(self.correlation), white, axes=1)
        errors = np.array(
            [
                sd * lag_solver(equation.lag, rho)(geography.spread[:, None] * own)
                for equation, rho, sd, own in zip(
                    self.equations, self.rho, self.sd, shocks, strict=True
                )
            ]
        )
        errors -= prediction.allocators @ (prediction.whitened @ shocks).sum(axis=0)
        errors += prediction.through_beta @ rng.standard_normal((len(prediction.beta), count))
        return errors * self.widen[:, None, None] * ~geography.alone[:, None]


def decompose(plain: Array, values: Array) -> pd.DataFrame:
    """Split the sum of the squared estimates as in eqs. (5)-(6) and (56)."""
    gain = values - plain
    parts = np.array([plain @ plain, gain @ gain, 2 * plain @ gain, values @ values])
    return pd.DataFrame(
        {"sum_of_squares": parts, "share": parts / (parts[-1] or np.nan)},
        index=["plain", "gain", "rest", "total"],
    )
