"""Dense textbook algebra that tells whether a bounded fit is the constrained optimum."""

import numpy as np
import pandas as pd
from scipy.linalg import null_space, toeplitz
from scipy.optimize import lsq_linear


def aggregation_matrix(fit):
    """C, by counting the days that each fine period shares with each total."""
    coarse, fine = fit.actual.index, fit.values.index
    if isinstance(fine, pd.PeriodIndex):
        (a, b), (c, d) = (
            (index.asfreq("D", "start").asi8, index.asfreq("D", "end").asi8 + 1)
            for index in (coarse, fine)
        )
    else:
        a, c = fit.fr * coarse.to_numpy(), fine.to_numpy()
        b, d = a + fit.fr, c + 1
    if fit.conversion in ("first", "last"):
        day = (a if fit.conversion == "first" else b - 1)[:, None]
        return ((c <= day) & (day < d)).astype(float)
    shared = (np.minimum(b[:, None], d) - np.maximum(a[:, None], c)).clip(0)
    if fit.conversion == "sum":
        return shared / (d - c)
    weights = shared if (d - c).max() <= 7 else shared > 0  # Months count equally.
    return weights / weights.sum(axis=1, keepdims=True)


def distance_matrix(fit):
    """A such that the method minimises ‖A (y - p)‖."""
    n = len(fit.values)
    D = np.eye(n) - np.eye(n, k=-1)
    if fit.rho is None:
        A = np.linalg.matrix_power(D, fit.h)[fit.h if fit.method == "denton-cholette" else 0 :]
        return A / fit.p.to_numpy() if fit.criterion == "proportional" else A
    if fit.method.startswith(("fernandez", "litterman")):
        return (np.eye(n) - fit.rho * np.eye(n, k=-1)) @ D
    return np.linalg.inv(np.linalg.cholesky(toeplitz(fit.rho ** np.arange(n))))


def distance_to_optimum(fit, lower=None, upper=None):
    """How far the Karush-Kuhn-Tucker conditions are from holding, relative to the largest value.

    The gradient must be a combination of the rows of C and of the binding bounds, the latter
    pushing inwards. The best such multipliers leave a rest; this is the Newton step that it asks.
    """
    y, p, C, A = (
        fit.values.to_numpy(),
        fit.p.to_numpy(),
        aggregation_matrix(fit),
        distance_matrix(fit),
    )
    size = np.abs(y).max() or 1.0
    assert np.abs(C @ y - fit.actual).max() <= 1e-9 * size * C.sum(axis=1).max()
    assert lower is None or y.min() >= lower
    assert upper is None or y.max() <= upper
    Z = null_space(C)
    q, r = np.linalg.qr(A @ Z)
    sign = (y == lower).astype(float) - (y == upper)
    pushes = np.linalg.solve(r.T, (Z * sign[:, None])[sign != 0].T)
    rest = q.T @ A @ (y - p)
    if pushes.size:
        pushes[:, np.abs(Z[sign != 0]).max(axis=1) < 1e-12] = 0  # Values that a total gives.
        unit = np.abs(rest).max() or 1.0
        found = lsq_linear(pushes, rest / unit, (0, np.inf), method="bvls", tol=1e-15, max_iter=999)
        rest = found.fun * unit
    return np.abs(Z @ np.linalg.solve(r, rest)).max() / size
