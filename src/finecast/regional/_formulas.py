"""The estimator on arrays, for the R units under one total. Equation numbers are the paper's."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from finecast.core.arrays import Array

#: A spread below this share of the level is rounding noise.
NO_SPREAD = 1e-12
#: A year in which the units moved apart this many times less than usual is a copy of another.
COPY = 10.0
#: Among few units that happens by chance, so it must also be rarer than this.
CHANCE = 1e-3
#: How many of the latest steps show what is usual.
PAST_STEPS = 10


class Prior(NamedTuple):
    """The units given their auxiliaries, but not yet their total: independent normals."""

    mean: Array  # (R,)
    variance: float  # The paper's residual variance.
    coefficients: Array  # (1 + k,), intercept first.
    df: float  # Degrees of freedom behind `variance`; inf if it is given.
    widening: Array | float = 1.0  # (R,) The variance of a forecast, over `variance`.


def gain(variance: float, weights: Array, total_variance: float) -> float:
    """σ²/d of eq. (3), where d = σ² w'w + v. With v = 0 the variance cancels, even if it is 0."""
    if total_variance == 0 or np.isinf(variance):
        return float(1 / (weights @ weights))
    return float(variance / (variance * (weights @ weights) + total_variance))


def condition(
    prior: Prior, weights: Array, total: float, total_variance: float
) -> tuple[Array, Array]:
    """The mean and standard deviation (R,) of the units once their total is known: eqs. (2)-(3).

    The printed (2) has the variance of y where the residual variance belongs; (3) is right.
    """
    factor = gain(prior.variance, weights, total_variance)
    mean = prior.mean + factor * (total - weights @ prior.mean) * weights
    if np.isinf(prior.variance):  # A lone unit: only the total speaks of it.
        return mean, np.sqrt(total_variance) / weights
    return mean, np.sqrt(prior.variance * np.maximum(1 - factor * weights**2, 0))


def prior_from_moments(X: Array, mean: Array, covariance: Array) -> Prior:
    """Regress y on X (R, k) through their mean (k + 1,) and covariance, in which y comes last."""
    sd = np.sqrt(np.diag(covariance))
    sd[sd == 0] = 1
    correlation = covariance / np.outer(sd, sd)  # So that no auxiliary's unit decides the rank.
    standard = np.linalg.lstsq(correlation[:-1, :-1], correlation[:-1, -1], rcond=None)[0]
    unexplained = max(correlation[-1, -1] - correlation[-1, :-1] @ standard, 0.0)
    slopes = standard * sd[-1] / sd[:-1]
    coefficients = np.r_[mean[-1] - mean[:-1] @ slopes, slopes]
    return Prior(
        mean[-1] + (X - mean[:-1]) @ slopes, unexplained * sd[-1] ** 2, coefficients, np.inf
    )


def supports_regression(recent: Array, earlier: Array) -> bool:
    """Whether the units are many and varied enough to correlate. Both arrays are (R, lags)."""
    units, lags = recent.shape
    years = np.hstack([recent, earlier])
    return units > lags + 1 and bool(
        (np.ptp(years, axis=0) > NO_SPREAD * np.abs(years).max(axis=0)).all()
    )


def _standardised(years: Array) -> Array:
    return (years - years.mean(axis=0)) / years.std(axis=0, ddof=1)


def repeated_lags(recent: Array, earlier: Array) -> list[int]:
    """The lags that all but repeat the later ones in `earlier`, but not in `recent` (R, lags).

    Their coefficients would be fitted to rounding errors, and then applied to real movements.
    """
    fitted, applied = _standardised(earlier), _standardised(recent)
    kept, repeated = [0], []
    for lag in range(1, recent.shape[1]):
        slopes = np.linalg.lstsq(fitted[:, kept], fitted[:, lag], rcond=1e-10)[0]
        then = np.linalg.norm(fitted[:, lag] - fitted[:, kept] @ slopes)
        now = np.linalg.norm(applied[:, lag] - applied[:, kept] @ slopes)
        df = len(recent) - 1 - len(kept)
        factor = max(COPY, np.sqrt(fdtri(df, df, 1 - CHANCE)))
        if now > factor * then + 1e-10:
            repeated.append(lag)
        else:
            kept.append(lag)
    return repeated


def prior_from_history(recent: Array, earlier: Array, growth: float, left_out: list[int]) -> Prior:
    """The prior of section 2.2: spreads grow with the total, and correlations repeat the past.

    `recent` (R, lags) holds the auxiliary years, latest first, and `earlier` the same years moved
    back by the horizon. The latest year stood to `earlier` as the target stands to `recent`.
    The lags `left_out` get no coefficient.
    """
    units, lags = recent.shape
    centre, sd = recent.mean(axis=0), recent.std(axis=0, ddof=1)
    y = (recent[:, 0] - centre[0]) / sd[0]
    X = _standardised(earlier)
    used = np.setdiff1d(np.arange(lags), left_out)
    standard = np.zeros(lags)
    # Years correlate above 0.99, so regress the data: a correlation matrix loses half the digits.
    standard[used] = np.linalg.lstsq(X[:, used], y, rcond=1e-10)[0]
    unexplained = np.sum((y - X @ standard) ** 2) / (units - 1)
    mean_y, sd_y = growth * centre[0], growth * sd[0]  # Eq. (5) and the one after it.
    slopes = standard * sd_y / sd
    coefficients = np.r_[mean_y - centre @ slopes, slopes]
    mean = mean_y + (recent - centre) @ slopes
    # The paper's variance is that of the fitted step. A forecast also bears the slopes' error.
    df = units - 1 - len(used)
    inverse = np.linalg.pinv(np.linalg.qr(X[:, used], mode="r"), 1e-10)
    leverage = ((_standardised(recent)[:, used] @ inverse) ** 2).sum(axis=1)
    widening = (1 + leverage) * (units - 1) / df
    return Prior(mean, unexplained * sd_y**2, coefficients, df, widening)


def usual_over_latest(history: Array, horizon: int, lags: int) -> float:
    """What the steps of `history` (years, R) leave unexplained, over what its last one does.

    It is at least 1. One calm step would otherwise set the width of every interval.
    """
    shares = []
    for last in range(len(history) - 1, horizon + lags - 2, -1):
        outcome, known = history[last], history[last - horizon - np.arange(lags)].T
        complete = np.isfinite(outcome).all() and np.isfinite(known).all()
        if complete and supports_regression(outcome[:, None], known):
            y, X = _standardised(outcome), _standardised(known)
            shares.append(np.sum((y - X @ np.linalg.lstsq(X, y, rcond=1e-10)[0]) ** 2))
    return float(max(np.mean(shares) / shares[0], 1.0)) if shares and shares[0] else 1.0


def proportional_prior(recent: Array, growth: float, variance: float) -> Prior:
    """The benchmark of section 3.1: every unit grows as the total does."""
    units, lags = recent.shape
    return Prior(growth * recent[:, 0], variance, np.r_[0, growth, np.zeros(lags - 1)], units - 1)


def proportional_variance(latest: Array, before: Array, growth: float) -> float:
    """The variance of the error that a common growth factor made from `before` to `latest` (R,)."""
    errors = latest - before * np.linalg.lstsq(before[:, None], latest, rcond=None)[0]
    return float(growth**2 * (errors @ errors) / (len(latest) - 1))
