"""How often the 95% intervals of `td` hold the truth, in series whose truth is known."""

import warnings

import numpy as np
from scipy.signal import lfilter

import finecast as fc


def simulate(errors, rho, n, draws, rng):
    """y = 10 + x + u (n, draws), and x, a random walk with drift. All shocks are N(0, 1).

    u is a "stationary" AR(1) or an "integrated" one. A "dynamic" y adds rho y[t-1] to white u.
    """
    x = (0.5 + rng.normal(size=(n, draws))).cumsum(axis=0)
    shocks = rng.normal(size=(n, draws))
    if errors == "dynamic":
        return lfilter([1], [1, -rho], 10 + x + shocks, axis=0), x
    if errors == "stationary":
        shocks[0] /= np.sqrt(1 - rho**2)
    u = lfilter([1], [1, -rho], shocks, axis=0)
    return 10 + x + (u if errors == "stationary" else u.cumsum(axis=0)), x


def coverage(errors, rho, m, *, ratio=4, conversion="sum", draws=1000, **options):
    """The percentage of true values inside the intervals: within the totals, and one total on."""
    n = m * ratio
    y, x = simulate(errors, rho, n + ratio, draws, np.random.default_rng(0))
    Y = fc.ta(y[:n], to=ratio, conversion=conversion)
    with warnings.catch_warnings(action="ignore", category=fc.FinecastWarning):
        many = fc.td_many(Y, x, to=ratio, conversion=conversion, **options)
    assert not many.failures
    band = many.interval(0.95)
    inside = ((band["lower"] <= y) & (y <= band["upper"])).to_numpy()
    estimated = many.values_se.to_numpy()[:n] > 0
    return 100 * inside[:n][estimated].mean(), 100 * inside[n:].mean()
