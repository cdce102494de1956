"""Simulated systems of series, and Di Fonzo's estimator by the paper's dense formulas."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, solve_discrete_lyapunov

FULL_A = np.array([[0.7, 0.2, -0.1], [0.05, 0.6, 0.1], [0.0, 0.15, 0.8]])
SIGMA = np.array([[1.0, 0.9, -0.1], [0.9, 4.0, 0.3], [-0.1, 0.3, 0.25]])


def weights(conversion, ratio):
    ones, unit = np.ones(ratio), np.eye(ratio)
    return {"sum": ones, "average": ones / ratio, "first": unit[0], "last": unit[-1]}[conversion]


def var1(rng, A, sigma, n, burn=200):
    u = rng.standard_normal((n + burn, len(A))) @ np.linalg.cholesky(sigma).T
    for t in range(1, n + burn):
        u[t] += A @ u[t - 1]
    return u[burn:]


def quarterly_system(seed=0, years=20, A=FULL_A, sigma=SIGMA, extra=0, conversion="sum"):
    """True quarters, with their annual totals, their sum and one indicator each."""
    rng, n, M = np.random.default_rng(seed), 4 * years + extra, len(A)
    names = ["north", "centre", "south"] if M == 3 else [f"r{j}" for j in range(M)]
    quarters = pd.period_range("2000Q1", periods=n, freq="Q")
    x = pd.DataFrame(200 + rng.normal(0.2, 1, (n, M)).cumsum(axis=0), quarters, names)
    truth = 50 + x * np.linspace(1, 2, M) + var1(rng, A, sigma, n)
    totals = weights(conversion, 4) @ truth.to_numpy()[: 4 * years].reshape(years, 4, M)
    annual = pd.DataFrame(totals, pd.period_range("2000", periods=years, freq="Y"), names)
    data = (annual, truth.sum(axis=1), x)
    return SimpleNamespace(annual=annual, total=data[1], x=x, truth=truth, data=data)


def error_covariance(A, sigma, n, zero_start=False):
    """V, stacked series by series: eqs. (4.1)-(4.3)."""
    M = len(A)
    V = np.empty((M, n, M, n))
    gamma = sigma if zero_start else solve_discrete_lyapunov(A, sigma)
    for r in range(n):
        block = gamma
        for t in range(r, n):
            V[:, t, :, r], V[:, r, :, t] = block, block.T
            block = A @ block
        gamma = A @ gamma @ A.T + sigma
    return V.reshape(M * n, M * n)


def dense_di_fonzo(Y, z, X, w, V, offset=0):
    """Eqs. (2.4)-(2.5). X lists each series' regressors; z is NaN where it is unknown."""
    (m, M), n = Y.shape, len(z)
    B = np.zeros((m, n))
    B[:, offset : offset + m * len(w)] = np.kron(np.eye(m), w)
    known = ~np.isnan(z)
    implied = (B[:, ~known] == 0).all(axis=1)  # There the last series' total follows from z.
    implied &= ~np.isnan(Y).any(axis=1)
    keep = np.r_[np.ones((M - 1) * m, bool), ~implied] & ~np.isnan(Y.T.ravel())
    H = np.vstack([np.kron(np.ones(M), np.eye(n)[known]), np.kron(np.eye(M), B)[keep]])
    y_w = np.r_[z[known], Y.T.ravel()[keep]]
    X = block_diag(*X)
    V_w, X_w = H @ V @ H.T, H @ X
    cov = np.linalg.inv(X_w.T @ np.linalg.solve(V_w, X_w))
    beta = cov @ X_w.T @ np.linalg.solve(V_w, y_w)
    gain, residuals = np.linalg.solve(V_w, H @ V).T, y_w - X_w @ beta
    exposure = X - gain @ X_w
    joint = V - gain @ H @ V + exposure @ cov @ exposure.T
    squares = residuals @ np.linalg.solve(V_w, residuals)
    return SimpleNamespace(
        values=(X @ beta + gain @ residuals).reshape(M, n).T,
        variance=np.diag(joint).reshape(M, n).T,
        joint=joint,
        beta=beta,
        cov=cov,
        logl=-0.5 * (len(y_w) * np.log(2 * np.pi) + np.linalg.slogdet(V_w)[1] + squares),
    )
