"""Errors that are a random walk plus white noise: Harvey's (1989, sec. 2.3.2) local level.

    u[t] = level[t] + noise[t],    level[t] = level[t-1] + e[t], from zero

so Q is Fernández's plus `noise` times the identity. The filter takes one step per total, in the
notation of `likelihood`, with the state (level, noise). The noise is a state because a week that
straddles two totals takes its noise into both.
"""

import math

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array, IntArray
from finecast.core.compiled import light_kernel, plain
from finecast.core.gls import ErrorModel
from finecast.core.likelihood import GAINS, K0, K1, MOMENTS, P00, P01, P11, PHI00, SCALE, Z0, Z1


class NoisyWalk(ErrorModel):
    """An `ErrorModel` whose white noise has `noise` times the variance of the walk's steps."""

    def __init__(self, C: Aggregation, noise: float) -> None:
        m = len(C.ends)
        self.C, self._twins, self._noise = C, np.arange(m, dtype=np.int64), float(noise)
        self._filter = np.zeros((m, MOMENTS)), np.empty((m, GAINS))
        self.log_det = _filter(C.weights, C.ends, C.carry, self._noise, *self._filter)

    def distribute(self, e: Array) -> Array:
        """Q C' V⁻¹ e: the likeliest errors (n,) whose totals are e (m,)."""
        return _smooth(self.C.weights, self.C.ends, self._noise, *self._filter, plain(e))

    def variance(self) -> Array:
        """The variance (n,) of each error given the totals."""
        return np.maximum(_variance(self.C.weights, self.C.ends, self._noise, *self._filter), 0)


@light_kernel
def _filter(
    weights: Array, ends: IntArray, carry: Array, noise: float, moments: Array, gains: Array
) -> float:
    """As `likelihood.run_filter`. Here z = (Σw + carry, carry) and Φ = diag(1, 0)."""
    p00 = p01 = p11 = log_det = 0.0
    begin = 0
    for j in range(len(ends)):
        # A step of the walk enters the total with the weights of its own and all later periods.
        later = own_variance = with_level = 0.0
        for t in range(ends[j] - 1, begin - 1, -1):
            later += weights[t]
            own_variance += later * later + noise * (weights[t] * weights[t])
            with_level += later
        z0, z1 = later + carry[j], carry[j]
        level_with_total = p00 * z0 + p01 * z1
        f = z0 * level_with_total + z1 * (p01 * z0 + p11 * z1) + own_variance
        c0 = level_with_total + with_level
        c1 = noise * weights[ends[j] - 1]
        moments[j, Z0], moments[j, Z1], moments[j, PHI00] = z0, z1, 1.0
        gains[j, K0], gains[j, K1], gains[j, SCALE] = c0 / f, c1 / f, 1 / math.sqrt(f)
        gains[j, P00], gains[j, P01], gains[j, P11] = p00, p01, p11
        log_det += math.log(f)
        p00 += ends[j] - begin - c0 * c0 / f
        p01 = -c0 * c1 / f
        p11 = noise - c1 * c1 / f
        begin = ends[j]
    return log_det


@light_kernel
def _smooth(
    weights: Array, ends: IntArray, noise: float, moments: Array, gains: Array, e: Array
) -> Array:
    """As `smoother.smooth`: Q C' V⁻¹ e, shape (m,) to (n,)."""
    m = len(ends)
    predicted, innovations, out = np.empty(m), np.empty(m), np.empty(len(weights))
    level = last_noise = 0.0
    for j in range(m):
        predicted[j] = level
        innovations[j] = e[j] - moments[j, Z0] * level - moments[j, Z1] * last_noise
        level += gains[j, K0] * innovations[j]
        last_noise = gains[j, K1] * innovations[j]
    out[ends[m - 1] :] = level

    r0 = r1 = 0.0  # The score of later totals for the state that leaves the block.
    for j in range(m - 1, -1, -1):
        begin = ends[j - 1] if j else 0
        precision = gains[j, SCALE] * gains[j, SCALE]
        dual = innovations[j] * precision - gains[j, K0] * r0 - gains[j, K1] * r1
        step = r0
        for t in range(ends[j] - 1, begin - 1, -1):
            step += weights[t] * dual
            out[t] = step
        shared_noise = noise * r1
        r0 += moments[j, Z0] * dual
        r1 = moments[j, Z1] * dual
        level = predicted[j] + gains[j, P00] * r0 + gains[j, P01] * r1
        for t in range(begin, ends[j]):
            level += out[t]
            out[t] = level + noise * weights[t] * dual
        out[ends[j] - 1] += shared_noise
    return out


@light_kernel
def _variance(weights: Array, ends: IntArray, noise: float, moments: Array, gains: Array) -> Array:
    """As `smoother.smoothed_variance`: the diagonal of Q - Q C' V⁻¹ C Q, shape (n,)."""
    m, n = len(ends), len(weights)
    out = np.empty(n)
    n00 = n01 = n11 = 0.0  # The variance of the score r.
    for j in range(m - 1, -1, -1):
        begin = ends[j - 1] if j else 0
        z0, z1 = moments[j, Z0], moments[j, Z1]
        k0, k1, precision = gains[j, K0], gains[j, K1], gains[j, SCALE] * gains[j, SCALE]
        # Given earlier totals: the variance of the level, and its covariance with this total.
        level = gains[j, P00]
        level_with_total = z0 * level + z1 * gains[j, P01]
        later = z0 - z1
        for t in range(begin, ends[j]):
            level += 1
            level_with_total += later
            later -= weights[t]
            with_total = level_with_total + noise * weights[t]
            q0 = level - k0 * with_total
            q1 = (noise if t == ends[j] - 1 else 0.0) - k1 * with_total
            by_later_totals = q0 * (n00 * q0 + 2 * n01 * q1) + n11 * q1 * q1
            out[t] = level + noise - with_total * with_total * precision - by_later_totals
        if j == m - 1:
            for t in range(ends[j], n):
                out[t] = level - k0 * k0 / precision + (t - ends[j] + 1) + noise
        l00, l01 = 1 - k0 * z0, -k0 * z1
        l10, l11 = -k1 * z0, -k1 * z1
        n00, n01, n11 = (
            z0 * z0 * precision + l00 * (n00 * l00 + n01 * l10) + l10 * (n01 * l00 + n11 * l10),
            z0 * z1 * precision + l00 * (n00 * l01 + n01 * l11) + l10 * (n01 * l01 + n11 * l11),
            z1 * z1 * precision + l01 * (n00 * l01 + n01 * l11) + l11 * (n01 * l01 + n11 * l11),
        )
    return out
