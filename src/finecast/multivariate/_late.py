"""Indicators that start late or end early, continued over the periods that the others cover.

An indicator is continued as a random walk with a drift for each season. The steps of that walk
are unknown, and join the errors of its series.
"""

from dataclasses import replace

import numpy as np

from finecast.core.arrays import Array, BoolArray
from finecast.multivariate._system import System

_YEARS_FOR_SEASONS = 3


def with_indicators_continued(system: System) -> System:
    """`system` with the expected value in place of each missing regressor."""
    filled, X = np.isnan(system.X), system.X.copy()
    for k in np.flatnonzero(filled.any(axis=0)):
        first, last = np.flatnonzero(~filled[:, k])[[0, -1]]
        path = _steps(X[:, k], len(system.weights))[0].cumsum()
        X[:first, k] = X[first, k] + path[:first] - path[first]
        X[last:, k] = X[last, k] + path[last:] - path[last]
    return replace(system, X=X, filled=filled)


def with_unknown_steps(system: System, beta: Array) -> System:
    """`system` with a column for each step that a continued indicator takes, scaled by `beta`."""
    if system.filled is None:
        return system
    filled: BoolArray = system.filled
    periods = np.arange(len(filled))
    variance = np.zeros((2, len(filled), system.Y.shape[1]))  # Backward and forward steps.
    for k in np.flatnonzero(filled.any(axis=0)):
        known = np.where(filled[:, k], np.nan, system.X[:, k])
        step = beta[k] ** 2 * _steps(known, len(system.weights))[1]
        forward = periods > filled[:, k].argmin()
        variance[0, filled[:, k] & ~forward, system.owner[k]] += step
        variance[1, filled[:, k] & forward, system.owner[k]] += step
    side, period, owner = np.nonzero(variance)
    reached = np.where(side == 1, periods[:, None] >= period, periods[:, None] <= period)
    return replace(system, steps=reached * np.sqrt(variance[side, period, owner]), step_owner=owner)


def _steps(x: Array, ratio: int) -> tuple[Array, float]:
    """The expected change into each period (n,), and the variance about it."""
    changes = np.diff(x, prepend=np.nan)
    known = ~np.isnan(changes)
    if known.sum() < 2:
        return np.zeros(len(x)), float(np.nanmean(x**2))
    seasons = ratio if known.sum() >= _YEARS_FOR_SEASONS * ratio else 1
    season = np.arange(len(x)) % seasons
    expected = (np.bincount(season[known], changes[known]) / np.bincount(season[known]))[season]
    return expected, float(((changes - expected)[known] ** 2).sum() / (known.sum() - seasons))
