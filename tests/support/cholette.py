"""Invented data for `benchmark` and `reconcile`, and their model in dense algebra."""

import numpy as np
import pandas as pd
from scipy.linalg import null_space, toeplitz

import finecast as fc

WEIGHTS = {"sum": [1] * 4, "average": [0.25] * 4, "first": [1, 0, 0, 0], "last": [0, 0, 0, 1]}


def series(seed=0, conversion="sum", years=6, before=2, after=3):
    """Annual totals, a quarterly indicator that reaches beyond them, and the matrix C."""
    rng, n = np.random.default_rng(seed), before + 4 * years + after
    quarters = pd.period_range(pd.Period("2015Q1") - before, periods=n, freq="Q")
    x = pd.Series(100 * np.exp(rng.normal(0, 0.05, n).cumsum()), quarters, name="survey")
    C = np.pad(np.kron(np.eye(years), WEIGHTS[conversion]), ((0, 0), (before, after)))
    Y = C @ x * rng.normal(1.03, 0.03, years)
    return pd.Series(Y, pd.period_range("2015", periods=years, freq="Y"), name="sales"), x, C


def two_way(seed=0, rows=2, columns=3, years=3, after=2):
    """Annual totals of the cells, quarterly cells with both margins, and the margins' parts.

    The margins and the totals come from one true table, so they agree.
    """
    rng, n = np.random.default_rng(seed), 4 * years + after
    cells = [f"r{i}c{j}" for i in range(rows) for j in range(columns)]
    levels = rng.uniform(20, 200, len(cells)) * np.exp(
        rng.normal(0, 0.03, (n, len(cells))).cumsum(0)
    )
    truth = pd.DataFrame(levels, pd.period_range("2020Q1", periods=n, freq="Q"), cells)
    margins = {f"r{i}": cells[i * columns : (i + 1) * columns] for i in range(rows)}
    margins |= {f"c{j}": cells[j::columns] for j in range(columns)}
    sums = pd.DataFrame({name: truth[parts].sum(axis=1) for name, parts in margins.items()})
    table = pd.concat([truth * rng.normal(1, 0.04, truth.shape), sums], axis=1)
    return fc.ta(truth), table, margins


def root_precision(n, rho):
    """D with D'D the inverse of the matrix ρ^|s - t|, or for ρ = 1 the first differences."""
    if rho == 1:
        return np.diff(np.eye(n), axis=0)
    return np.linalg.inv(np.linalg.cholesky(toeplitz(rho ** np.arange(n))))


def dense(p, w, D, C, Y, r=0.0):
    """The values, their covariance and its degrees of freedom, where y = p + w e.

    It is least squares in the null space of the binding rows, and never forms system (1).
    """
    p, w, Y = np.asarray(p), np.asarray(w), np.asarray(Y)
    r, A, gaps = np.broadcast_to(r, len(Y)), C * w, Y - C @ p
    binding = r == 0
    start, N = (
        np.linalg.lstsq(A[binding], gaps[binding], rcond=1e-11)[0],
        null_space(A[binding], 1e-11),
    )
    X = np.vstack([D, A[~binding] / np.sqrt(r[~binding, None])])
    target = np.r_[np.zeros(len(D)), gaps[~binding] / np.sqrt(r[~binding])]
    root = N @ np.linalg.pinv(X @ N)
    e = start + root @ (target - X @ start)
    df = len(X) - np.linalg.matrix_rank(X @ N)
    variance = np.sum((X @ e - target) ** 2) / df
    return p + w * e, variance * np.outer(w, w) * (root @ root.T), df
