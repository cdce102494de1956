"""Compiled kernels: the errors given the totals, and their variances, from the filter's gains.

The recursions run backwards over the totals, from r = 0 and N = 0, with L = Φ - Kz' (Durbin and
Koopman 2012, secs. 4.4 and 4.5):

    λ = v/F - K'r          this total's element of V⁻¹e
    r = zλ + Φ'r           so that the state that enters the block is estimated by a + Pr
    N = zz'/F + L'NL       the variance of r

Each block restarts from its own smoothed entering state, so rounding does not build up along the
series as it would in the product Q C' V⁻¹ e. The notation is that of `likelihood`.
"""

import numpy as np

from finecast.core.arrays import Array, IntArray
from finecast.core.compiled import light_kernel
from finecast.core.likelihood import K0, K1, P00, P01, P11, PHI00, PHI01, PHI11, SCALE, Z0, Z1


@light_kernel
def smooth(
    weights: Array,
    ends: IntArray,
    twins: IntArray,
    integrated: bool,
    rho: float,
    moments: Array,
    gains: Array,
    e: Array,
) -> Array:
    """Q C' V⁻¹ e: shape (m,) to (n,)."""
    a, b, g = (1.0, rho, 1.0) if integrated else (rho, 0.0, 0.0)
    m = len(ends)
    predicted, out = np.empty((m, 3)), np.empty(len(weights))
    u = d = 0.0
    for j in range(m):
        i = twins[j]
        v = e[j] - moments[i, Z0] * u - moments[i, Z1] * d
        predicted[j, 0], predicted[j, 1], predicted[j, 2] = u, d, v
        u = moments[i, PHI00] * u + moments[i, PHI01] * d + gains[j, K0] * v
        d = moments[i, PHI11] * d + gains[j, K1] * v
    for t in range(ends[m - 1], len(weights)):
        u, d = a * u + b * d, b * d
        out[t] = u

    r0 = r1 = 0.0  # The score of later totals for the state that leaves the block.
    for j in range(m - 1, -1, -1):
        i, begin = twins[j], ends[j - 1] if j else 0
        precision = gains[j, SCALE] * gains[j, SCALE]
        dual = predicted[j, 2] * precision - gains[j, K0] * r0 - gains[j, K1] * r1
        s0, s1 = r0, r1
        for t in range(ends[j] - 1, begin - 1, -1):
            s0 += weights[t] * dual
            out[t] = s0 + g * s1  # The smoothed innovation.
            s0, s1 = a * s0, b * (s0 + s1)
        r1 = moments[i, Z1] * dual + moments[i, PHI01] * r0 + moments[i, PHI11] * r1
        r0 = moments[i, Z0] * dual + moments[i, PHI00] * r0
        u = predicted[j, 0] + gains[j, P00] * r0 + gains[j, P01] * r1
        d = predicted[j, 1] + gains[j, P01] * r0 + gains[j, P11] * r1
        for t in range(begin, ends[j]):
            u, d = a * u + b * d + out[t], b * d + g * out[t]
            out[t] = u
    return out


@light_kernel
def smoothed_variance(
    weights: Array,
    ends: IntArray,
    carry: Array,
    twins: IntArray,
    integrated: bool,
    rho: float,
    moments: Array,
    gains: Array,
) -> Array:
    """The diagonal of Q - Q C' V⁻¹ C Q: shape (n,).

    Given the earlier totals, let u[t] have variance p, covariance c with its own total, and
    covariance q + Kc with the state that leaves the block. Given all, it has p - c²/F - q'Nq.
    """
    a, b, g = (1.0, rho, 1.0) if integrated else (rho, 0.0, 0.0)
    m, n = len(ends), len(weights)
    out, with_d, with_sum = np.empty(n), np.empty(n), np.empty(n)
    n00 = n01 = n11 = 0.0  # The variance of the score r.
    for j in range(m - 1, -1, -1):
        i, begin = twins[j], ends[j - 1] if j else 0
        k0, k1, precision = gains[j, K0], gains[j, K1], gains[j, SCALE] * gains[j, SCALE]
        # Given earlier totals: Var u[t], and its covariance with Δu[t] and the total so far.
        p00, p01, p11 = gains[j, P00], gains[j, P01], gains[j, P11]
        s0, s1 = carry[j] * p00, carry[j] * p01
        for t in range(begin, n if j == m - 1 else ends[j]):
            if t == ends[j]:  # The tail knows the last total too.
                p00, p01 = p00 - k0 * k0 / precision, p01 - k0 * k1 / precision
                p11 -= k1 * k1 / precision
            p00 = a * a * p00 + 2 * a * b * p01 + b * b * p11 + 1
            p01, p11 = b * (a * p01 + b * p11) + g, b * b * p11 + g
            s0, s1 = a * s0 + b * s1 + weights[t] * p00, b * s1 + weights[t] * p01
            out[t], with_d[t], with_sum[t] = p00, p01, s0
        # Take off what this total explains, then what later ones do.
        z0 = z1 = f01 = 0.0
        f00 = f11 = 1.0
        for t in range(ends[j] - 1, begin - 1, -1):
            with_total = with_sum[t] + z0 * out[t] + z1 * with_d[t]
            q0 = f00 * out[t] + f01 * with_d[t] - k0 * with_total
            q1 = f11 * with_d[t] - k1 * with_total
            by_own = with_total * with_total * precision
            out[t] -= by_own + q0 * (n00 * q0 + 2 * n01 * q1) + n11 * q1 * q1
            z0 += weights[t]
            z0, z1 = a * z0, b * (z0 + z1)
            f00, f01, f11 = a * f00, b * (f00 + f01), b * f11
        z0, z1 = moments[i, Z0], moments[i, Z1]
        l00, l01 = moments[i, PHI00] - k0 * z0, moments[i, PHI01] - k0 * z1
        l10, l11 = -k1 * z0, moments[i, PHI11] - k1 * z1
        n00, n01, n11 = (
            z0 * z0 * precision + l00 * (n00 * l00 + n01 * l10) + l10 * (n01 * l00 + n11 * l10),
            z0 * z1 * precision + l00 * (n00 * l01 + n01 * l11) + l10 * (n01 * l01 + n11 * l11),
            z1 * z1 * precision + l01 * (n00 * l01 + n01 * l11) + l11 * (n01 * l01 + n11 * l11),
        )
    return out


@light_kernel
def accumulate(rho: float, columns: Array) -> None:
    """Replace each column x of an (n, k) array by H⁻¹x, that is x[t] += rho x[t-1]."""
    for t in range(1, columns.shape[0]):
        for i in range(columns.shape[1]):
            value = columns[t, i] + rho * columns[t - 1, i]
            columns[t, i] = value if abs(value) > 1e-290 else 0.0
