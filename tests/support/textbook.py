"""Temporal disaggregation by the textbook's dense formulas, and small inputs to try it on.

Nothing here comes from finecast.
"""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

YEARS = pd.period_range("2020", periods=4, freq="Y")
QUARTERS = pd.period_range("2020Q1", periods=16, freq="Q")
Y = pd.Series([100.0, 115, 130, 144], YEARS, name="sales")
X = pd.Series([10.0, 12, 11, 13, 12, 14, 13, 15, 13, 16, 14, 17, 15, 18, 16, 19], QUARTERS)
X.name = "exports"


def assert_near(found, expected, tolerance=1e-10):
    """Equal to `tolerance`, relative to the largest expected value."""
    expected = np.asarray(expected, dtype=float)
    atol = tolerance * np.abs(expected).max(initial=0)
    np.testing.assert_allclose(np.asarray(found, dtype=float), expected, rtol=0, atol=atol)


def aggregation(m, ratio, conversion="sum", before=0, after=0):
    """C, with zero columns for the periods before and after the totals."""
    unit = np.eye(ratio)
    row = {"sum": unit.sum(0), "average": unit.mean(0), "first": unit[0], "last": unit[-1]}
    return np.pad(np.kron(np.eye(m), row[conversion]), [(0, 0), (before, after)])


def calendar_aggregation(coarse, fine, conversion):
    """C for two PeriodIndexes, by counting the days that their periods share."""
    (a, b), (c, d) = ([p.asfreq("D", how).asi8 for how in "SE"] for p in (coarse, fine))
    shared = np.maximum(np.minimum.outer(b, d) - np.maximum.outer(a, c) + 1, 0)
    if conversion in ("first", "last"):
        day = (a if conversion == "first" else b)[:, None]
        return 1.0 * ((c <= day) & (day <= d))
    shares = shared / (d - c + 1)
    return shares if conversion == "sum" else shares / shares.sum(axis=1, keepdims=True)


def lag_filter(n, rho):
    """H, which has -rho under its diagonal. With rho = 1 it is the first difference."""
    return np.eye(n) - rho * np.eye(n, k=-1)


def covariance(n, rho, integrated):
    """Q."""
    if not integrated:
        return toeplitz(float(rho) ** np.arange(n)) / (1 - rho**2)
    root = np.linalg.inv(lag_filter(n, rho) @ lag_filter(n, 1))
    return root @ root.T


def regression(method, rho, C, Y, X):
    """Every field of a regression method at a given rho."""
    (m, n), Y = C.shape, np.asarray(Y)
    if method.startswith("dynamic") and rho != 0:
        X = np.linalg.solve(lag_filter(n, rho), np.column_stack([X, rho * np.eye(n)[0]]))
    Q = covariance(n, rho, method.startswith(("litterman", "fernandez")))
    V, CX, k = C @ Q @ C.T, C @ X, X.shape[1]
    W = np.linalg.inv(V)
    spread = np.linalg.inv(CX.T @ W @ CX)
    beta = spread @ CX.T @ W @ Y
    e, L = Y - CX @ beta, Q @ C.T @ W
    centred, F = Y - W.sum(0) @ Y / W.sum(), X - L @ CX
    R = np.eye(n) - L @ C  # RQR' equals Q - LCQ, and survives rounding in L.
    rss, tss = e @ W @ e, centred @ W @ centred
    return SimpleNamespace(
        values=X @ beta + L @ e,
        variance=rss / (m - k) * np.diag(R @ Q @ R.T + F @ spread @ F.T),
        p=X @ beta,
        residuals=e,
        coefficients=beta,
        se=np.sqrt(np.diag(spread) * rss / (m - k)),
        vcov=spread * rss / (m - k),
        rss=rss,
        tss=tss,
        logl=-m / 2 * (1 + np.log(2 * np.pi * rss / m)) - np.linalg.slogdet(V)[1] / 2,
        adj_r_squared=1 - rss * (m - 1) / (tss * (m - k)),
        aic=np.log(rss / m) + 2 * k / m,
        bic=np.log(rss / m) + k * np.log(m) / m,
    )


def gls(C, Y, X, Q):
    """Chow and Lin's estimates under any Q. `deviance(d)` integrates out d coefficients."""
    (m, n), Y, A = C.shape, np.asarray(Y), C @ X
    V = C @ Q @ C.T
    W = np.linalg.inv(V)
    spread = np.linalg.inv(A.T @ W @ A)
    beta = spread @ A.T @ W @ Y
    e, L = Y - A @ beta, Q @ C.T @ W
    R, rss = np.eye(n) - L @ C, e @ W @ e

    def deviance(d):
        dets = [np.linalg.slogdet(M)[1] for M in (V, (A.T @ W @ A)[:d, :d], (A.T @ A)[:d, :d])]
        return (m - d) * np.log(rss) + dets[0] + dets[1] - dets[2]

    covariance = rss / (m - len(beta)) * R @ (Q + X @ spread @ X.T) @ R.T
    return SimpleNamespace(
        values=X @ beta + L @ e,
        coefficients=beta,
        covariance=covariance,
        rss=rss,
        deviance=deviance,
    )


def criterion(method, rho, C, Y, X):
    """What a method's search minimises."""
    fit = regression(method, rho, C, Y, X)
    if "maxlog" in method:
        return -fit.logl
    return fit.rss / (1 - rho**2) if "ecotrim" in method else fit.rss


def denton(C, Y, x, cholette=True, proportional=True, h=1):
    """The values of least ‖D^h W (y - x)‖ that meet the totals, from the Lagrange conditions."""
    (m, n), x = C.shape, np.asarray(x)
    D = np.linalg.matrix_power(lag_filter(n, 1), h)[h if cholette else 0 :]
    scale = x if proportional else np.ones(n)
    conditions = np.block([[D.T @ D, (C * scale).T], [C * scale, np.zeros((m, m))]])
    return x + scale * np.linalg.solve(conditions, np.r_[np.zeros(n), Y - C @ x])[:n]


def simulate(C, indicators=1, rho=0.7, seed=0):
    """Positive totals (m,) and indicators (n, indicators) from a regression with AR(1) errors."""
    rng, n = np.random.default_rng(seed), C.shape[1]
    x = 50 + rng.normal(size=(n, indicators)).cumsum(axis=0) + rng.normal(size=(n, indicators))
    u = np.linalg.solve(lag_filter(n, rho), rng.normal(size=n))
    return C @ (40 + x.sum(axis=1) + u), x


def with_intercept(x):
    return np.column_stack([np.ones(len(x)), x])
