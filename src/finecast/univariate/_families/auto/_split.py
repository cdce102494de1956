"""The seasonal and the irregular part of an indicator's logarithm."""

import numpy as np

from finecast.core.arrays import Array


def seasonal_means(L: Array, cycle: int) -> Array:
    """The classical seasonal factors (cycle, j) of the columns of L (n, j), which sum to zero.

    They are the means, season by season, of L less its centred moving average over one cycle.
    Less than two cycles cannot show every season, and give one row of zeros.
    """
    n, j = L.shape
    if cycle < 2 or n < 2 * cycle:
        return np.zeros((1, j))
    sums = np.zeros((n + 1, j))
    np.cumsum(L, axis=0, out=sums[1:])
    trend = (sums[cycle:] - sums[:-cycle]) / cycle
    if cycle % 2 == 0:  # An even window is centred between two periods.
        trend = (trend[1:] + trend[:-1]) / 2
    centres = slice(cycle // 2, cycle // 2 + len(trend))
    cycles = -(-n // cycle)
    deviations, counts = np.zeros((cycles * cycle, j)), np.zeros(cycles * cycle)
    deviations[centres] = L[centres] - trend
    counts[centres] = 1
    means = deviations.reshape(cycles, cycle, j).sum(axis=0)
    means /= counts.reshape(cycles, cycle, 1).sum(axis=0)
    return means - means.mean(axis=0)


def seasonal_part(means: Array, n: int) -> Array:
    """The factors `means` (cycle, j) of n periods, starting with the first season."""
    return np.tile(means, (-(-n // len(means)), 1))[:n]


def seasonal_share(L: Array, means: Array) -> Array:
    """The share (j,) of each column's changes, by variance, that is seasonal."""
    seasonal = np.diff(seasonal_part(means, len(L)), axis=0).var(axis=0)
    whole = np.diff(L, axis=0).var(axis=0)
    return np.minimum(seasonal / np.maximum(whole, 1e-24), 1)  # A steady trend leaves rounding.


def irregular_part(L: Array, means: Array) -> Array:
    """I[t] = (2a[t] - a[t-1] - a[t+1]) / 4 for the adjusted a = L - S, and zero at both ends."""
    adjusted = L - seasonal_part(means, len(L))
    irregular = np.zeros(L.shape)
    irregular[1:-1] = (2 * adjusted[1:-1] - adjusted[:-2] - adjusted[2:]) / 4
    return irregular
