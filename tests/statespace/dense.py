"""Textbook answers from whole covariance matrices. Nothing here uses a state or a filter."""

from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, toeplitz

from finecast import statespace as ss

#: Model (5.3) of Casals, Jerez and Sotoca, as printed.
SPAIN = ss.Varmax(
    ma=[np.eye(2), [[-1.48, 0.044], [-0.84, -0.78]], [[0.36, 0], [0, 0]]],
    d=2,
    covariance=[[0.06, 0.4], [0.4, 3.64]],
    names=["vai", "ind"],
)


def poly(*factors):
    return reduce(np.convolve, factors, np.ones(1))


def seasonal(coefficient, period):
    return np.r_[1.0, np.zeros(period - 1), coefficient]


def weights(rule, ratio):
    unit = np.eye(ratio)
    return {"sum": unit.sum(0), "average": unit.mean(0), "first": unit[0], "last": unit[-1]}[rule]


def psi_weights(ar, ma, count):
    """ar(B)^-1 ma(B), by long division."""
    psi = np.zeros((count, *ma.shape[1:]))
    psi[: len(ma)] = ma[:count]
    lead = np.linalg.inv(ar[0])
    for k in range(count):
        lags = min(k, len(ar) - 1)
        psi[k] = lead @ (psi[k] - sum(ar[j] @ psi[k - j] for j in range(1, lags + 1)))
    return psi


def autocovariances(psi, Q, lags, step=1):
    """cov(z[t + k step], z[t]) of a moving average, for k below `lags`."""
    padded = np.concatenate([psi, np.zeros((lags * step, *psi.shape[1:]))])
    later = np.array([padded[k * step : k * step + len(psi)] for k in range(lags)])
    return np.einsum("ktia,tja->kij", later, psi @ Q)


def filtered(psi, filters):
    """The moving-average weights after each series passes through its own scalar filter."""
    columns = [
        [np.convolve(psi[:, i, j], own)[: len(psi)] for j in range(psi.shape[2])]
        for i, own in enumerate(filters)
    ]
    return np.array(columns).transpose(2, 0, 1)


def random_varma(rng, m, p, q, d=0):
    """A stationary AR part of radius below 0.8, and an MA part that need not be invertible."""
    ar = rng.normal(0, 0.5, (p, m, m))
    if p:
        radius = np.abs(np.linalg.eigvals(np.vstack([-np.hstack(ar), np.eye(p * m - m, p * m)])))
        ar *= ((rng.uniform(0.5, 0.8) / radius.max()) ** np.arange(1, p + 1))[:, None, None]
    root = np.eye(m) + 0.5 * np.tril(rng.normal(size=(m, m)), -1)
    ma = rng.normal(0, 0.5, (q, m, m))
    return ss.Varmax(ar=[np.eye(m), *ar], ma=[np.eye(m), *ma], covariance=root @ root.T, d=d)


class Law(NamedTuple):
    """The series one after another are X delta + N(0, V), with a flat prior on delta."""

    V: np.ndarray
    X: np.ndarray


def integrated(ar, ma, Q, differences, n):
    """The law of n periods of series whose differences are the stationary VARMA (ar, ma, Q)."""
    gamma, m = autocovariances(psi_weights(ar, ma, 200), Q, n), len(Q)
    W = np.block([[toeplitz(gamma[:, i, j], gamma[:, j, i]) for j in range(m)] for i in range(m)])
    solved, starts = [], []
    for own in differences:  # delta holds the values before the sample.
        k = len(own) - 1
        D = toeplitz(np.r_[own, np.zeros(n - 1)], np.zeros(n + k))[k:]
        solved.append(np.linalg.inv(D[:, k:]))
        starts.append(-solved[-1] @ D[:, :k])
    S = block_diag(*solved)
    return Law(S @ W @ S.T, block_diag(*starts))


def law_of(model, n):
    """The law of a Varmax without seasonal factors."""
    differences = [poly(*[[1, -1]] * d) for d in model.d]
    return integrated(model.ar, model.ma, model.covariance, differences, n)


class Conditional(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
    logl: float
    constants: np.ndarray
    constants_se: np.ndarray

    @property
    def se(self):
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0))


def condition(law, J, data, regressors=None):
    """Condition on J z = data, skipping NaN, by GLS. The likelihood profiles out `regressors`."""
    J, data = J[~np.isnan(data)], data[~np.isnan(data)]
    d, X = law.X.shape[1], law.X if regressors is None else np.hstack([law.X, regressors])
    P = np.linalg.inv(J @ law.V @ J.T)
    information = X.T @ J.T @ P @ J @ X
    spread = np.linalg.inv(information)
    constants = spread @ X.T @ J.T @ P @ data
    e, L = data - J @ X @ constants, law.V @ J.T @ P
    F = X - L @ J @ X
    determinants = np.linalg.slogdet(information[:d, :d])[1] - np.linalg.slogdet(P)[1]
    return Conditional(
        X @ constants + L @ e,
        law.V - L @ J @ law.V + F @ spread @ F.T,
        -0.5 * ((len(data) - d) * np.log(2 * np.pi) + determinants + e @ P @ e),
        constants[d:],
        np.sqrt(spread.diagonal()[d:]),
    )


def observer(rules, periods, ratio):
    """J for the series one after another; a rule of None observes every fine period."""
    rows = (np.eye(ratio) if rule is None else weights(rule, ratio) for rule in rules)
    return block_diag(*(np.kron(np.eye(periods), row) for row in rows))


def quarters(values, start="2000Q1"):
    """A Series or DataFrame on a quarterly calendar."""
    frame = pd.Series(values) if np.ndim(values) == 1 else pd.DataFrame(values)
    return frame.set_axis(pd.period_range(start, periods=len(frame), freq="Q"))


def annual(series, how="sum"):
    return series.groupby(series.index.asfreq("Y")).agg(how)
