"""Simulated regional accounts, and the textbook answers that the regional tests compare with."""

import numpy as np
import pandas as pd


def accounts(units=12, years=10, seed=0):
    """Figures per head from 2000, the national figure, and population shares that move."""
    rng = np.random.default_rng(seed)
    index, names = np.arange(2000, 2000 + years), [f"u{i}" for i in range(units)]
    logs = rng.normal(10, 0.25, units) + rng.normal(0.03, 0.01, (years, units)).cumsum(axis=0)
    people = np.exp(rng.normal(0, 1, units) + rng.normal(0, 0.005, (years, units)).cumsum(axis=0))
    values = pd.DataFrame(np.exp(logs), index, names)
    shares = pd.DataFrame(people / people.sum(axis=1, keepdims=True), index, names)
    return values, (values * shares).sum(axis=1), shares


def within(values, shares, groups):
    """Each region's figure, and each unit's share of its region."""
    local = shares / shares.T.groupby(groups).transform("sum").T
    return (values * local).T.groupby(groups).sum().T, local


def dense_conditional(X, total, w, mean, covariance, total_variance):
    """E and var of y given (X, total), from the joint normal law of all the units at once."""
    R, k = X.shape
    joint_mean, joint = np.tile(mean, R), np.kron(np.eye(R), covariance)
    pick_x, pick_y = np.kron(np.eye(R), np.eye(k + 1)[:k]), np.kron(np.eye(R), np.eye(k + 1)[k:])
    H = np.vstack([pick_x, w @ pick_y])
    observed = H @ joint @ H.T
    observed[-1, -1] += total_variance
    K = np.linalg.solve(observed, H @ joint @ pick_y.T).T
    expected = pick_y @ joint_mean + K @ (np.r_[X.ravel(), total] - H @ joint_mean)
    return expected, pick_y @ joint @ pick_y.T - K @ H @ joint @ pick_y.T


def dense_nowcast(history, national, w, target, lags, total_variance):
    """Section 2.2 word for word: scale the correlation matrix of the years moved back."""
    last = history.index[-1]
    horizon, growth = target - last, national[target] / national[last]
    years = [last - lag for lag in range(lags)]
    X = history.loc[years].to_numpy().T
    correlation = np.corrcoef(history.loc[[year - horizon for year in [*years, target]]])
    sd = np.r_[X.std(axis=0, ddof=1), growth * X[:, 0].std(ddof=1)]
    mean = np.r_[X.mean(axis=0), growth * X[:, 0].mean()]
    covariance = correlation * np.outer(sd, sd)
    return dense_conditional(X, national[target], np.asarray(w), mean, covariance, total_variance)
