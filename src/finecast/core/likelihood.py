"""Compiled kernels: a Kalman filter that takes one step per total, and the search for rho on it.

Both error models have the state (u, Δu), with unit innovations e:

    stationary   u[t] = rho u[t-1] + e[t], by default from its stationary distribution
    integrated   Δu[t] = rho Δu[t-1] + e[t], by default from zero

Over one block of `Aggregation`, with entering state α, the total is z'α + ξ and the leaving state
is Φα + η. If α has mean a and variance P given the earlier totals, then total Y gives

    v = Y - z'a            F = z'Pz + Var ξ            K = (ΦPz + Cov(η, ξ)) / F
    next a = Φa + Kv       next P = ΦPΦ' + Var η - KFK'

This is the filter with correlated disturbances of Harvey (1989, sec. 3.2.4). The standardised
innovations v/√F are L⁻¹ times the data, where V = CQC' = LL'. So ln det V = Σ ln F, and GLS is
least squares on the innovations of each column (Durbin and Koopman 2012, sec. 6.2.2).
The kernels share this file because they call each other.
"""

import math

import numpy as np

from finecast.core.arrays import Array, IntArray
from finecast.core.compiled import light_kernel

# Columns of `moments`: z, the upper triangle of Φ, Var ξ, Cov(η, ξ), Var η.
Z0, Z1, PHI00, PHI01, PHI11, XI, COV0, COV1, ETA00, ETA01, ETA11 = range(11)
MOMENTS = 11
# Columns of `gains`: the gain K, 1/√F for innovation variance F, and Var α given earlier totals.
K0, K1, SCALE, P00, P01, P11 = range(6)
GAINS = 6
# What the search minimises.
LIKELIHOOD, RSS, RSS_ECOTRIM = range(3)

GOLDEN = (3 - math.sqrt(5)) / 2
NEGLIGIBLE = 1e-150  # Powers of rho below this become zero: subnormal numbers are slow.


@light_kernel
def run_filter(
    weights: Array,
    ends: IntArray,
    carry: Array,
    twins: IntArray,
    integrated: bool,
    rho: float,
    settled: bool,
    moments: Array,
    gains: Array,
) -> float:
    """Fill `gains` (m, 6) and the rows of `moments` (m, 11) that `twins` names. Gives ln det V.

    If `settled`, the AR(1) starts from its stationary distribution, and otherwise from zero.
    """
    # One period takes the state (u, d) to (a u + b d + e, b d + g e).
    a, b, g = (1.0, rho, 1.0) if integrated else (rho, 0.0, 0.0)
    initial = 1 / ((1 - rho) * (1 + rho)) if settled else 0.0
    p00, p11 = (0.0, initial) if integrated else (initial, 0.0)
    p01 = log_det = 0.0
    f = det = 1.0
    steady = False
    for j in range(len(ends)):
        if not 1e-100 < det < 1e100:  # A logarithm at each step would take most of the time.
            log_det, det = log_det + math.log(det), 1.0
        i = twins[j]
        if steady and i == twins[j - 1]:  # P has settled, and the block is like the last one.
            for column in range(GAINS):
                gains[j, column] = gains[j - 1, column]
            det *= f
            continue
        if i == j:
            # Walk back through the block, adding the effect of each innovation on ξ and η.
            z0 = z1 = f01 = xi = c0 = c1 = w00 = w01 = w11 = 0.0
            f00 = f11 = 1.0
            for t in range(ends[j] - 1, (ends[j - 1] if j else 0) - 1, -1):
                z0 += weights[t]
                on_total, on_u, on_d = z0 + g * z1, f00 + g * f01, g * f11
                xi += on_total * on_total
                c0, c1 = c0 + on_u * on_total, c1 + on_d * on_total
                w00, w01, w11 = w00 + on_u * on_u, w01 + on_u * on_d, w11 + on_d * on_d
                z0, z1 = a * z0, b * (z0 + z1)
                f00, f01, f11 = a * f00, b * (f00 + f01), b * f11
                z0 = z0 if abs(z0) > NEGLIGIBLE else 0.0
                f00 = f00 if abs(f00) > NEGLIGIBLE else 0.0
                f11 = f11 if abs(f11) > NEGLIGIBLE else 0.0
            moments[j, Z0], moments[j, Z1], moments[j, XI] = z0 + carry[j], z1, xi
            moments[j, PHI00], moments[j, PHI01], moments[j, PHI11] = f00, f01, f11
            moments[j, COV0], moments[j, COV1] = c0, c1
            moments[j, ETA00], moments[j, ETA01], moments[j, ETA11] = w00, w01, w11

        # F, K and the next P. (c0, c1) is K F, the covariance of the leaving state with the total.
        z0, z1 = moments[i, Z0], moments[i, Z1]
        f00, f01, f11 = moments[i, PHI00], moments[i, PHI01], moments[i, PHI11]
        pz0, pz1 = p00 * z0 + p01 * z1, p01 * z0 + p11 * z1
        f = z0 * pz0 + z1 * pz1 + moments[i, XI]
        c0, c1 = f00 * pz0 + f01 * pz1 + moments[i, COV0], f11 * pz1 + moments[i, COV1]
        k0, k1 = c0 / f, c1 / f
        gains[j, K0], gains[j, K1], gains[j, SCALE] = k0, k1, 1 / math.sqrt(f)
        gains[j, P00], gains[j, P01], gains[j, P11] = p00, p01, p11
        det *= f
        mixed = f00 * p01 + f01 * p11
        next00 = f00 * (f00 * p00 + f01 * p01) + f01 * mixed + moments[i, ETA00] - k0 * c0
        next01 = f11 * mixed + moments[i, ETA01] - k0 * c1
        next11 = f11 * f11 * p11 + moments[i, ETA11] - k1 * c1
        change = abs(next00 - p00) + abs(next01 - p01) + abs(next11 - p11)
        steady = change <= 1e-15 * moments[i, ETA00]
        p00, p01, p11 = next00, next01, next11
    return log_det + math.log(det)


@light_kernel
def factorise(twins: IntArray, moments: Array, gains: Array, table: Array, work: Array) -> None:
    """Whiten the c columns of `table` (m, c) and orthogonalise them by modified Gram-Schmidt.

    `work` has shape (c, c + m). Its first c columns receive U: the diagonal holds the squared
    length of each column once the earlier ones are projected out, and U[i, l] the coefficient of
    column l on orthogonal column i. If the last column is the target, U[-1, -1] is the rss.
    Unlike the normal equations, this does not square the condition number (Björck 1967).
    """
    m, c = table.shape
    for column in range(c):
        u = d = 0.0
        for j in range(m):
            i = twins[j]
            value, k0, k1 = table[j, column], gains[j, K0], gains[j, K1]
            z0, z1 = moments[i, Z0], moments[i, Z1]
            work[column, c + j] = (value - z0 * u - z1 * d) * gains[j, SCALE]
            u, d = (
                k0 * value + (moments[i, PHI01] - k0 * z1) * d + (moments[i, PHI00] - k0 * z0) * u,
                k1 * value - k1 * z0 * u + (moments[i, PHI11] - k1 * z1) * d,
            )
    for column in range(c):
        base = work[column, c:]
        for later in range(column, c):
            other = work[later, c:]
            product = 0.0
            for j in range(m):
                product += base[j] * other[j]
            if later > column:
                product = product / work[column, column] if work[column, column] > 0 else 0.0
                for j in range(m):
                    other[j] -= product * base[j]
            work[column, later] = product


@light_kernel
def aggregate_dynamic(
    weights: Array,
    ends: IntArray,
    twins: IntArray,
    rho: float,
    moments: Array,
    fine: Array,
    Y: Array,
    table: Array,
) -> None:
    """Put C H⁻¹x in a column of `table` for each row x of `fine`; in the last, Y - C H⁻¹x.

    H⁻¹x follows the errors' own recursion, so `moments` gives the effect of the entering value.
    """
    for column in range(len(fine)):
        entering, begin = 0.0, np.uint64(0)  # Unsigned indexes skip the test for negative ones.
        for j in range(len(ends)):
            value = total = 0.0
            end = np.uint64(ends[j])
            for t in range(begin, end):
                value = rho * value + fine[column, t]
                total += weights[t] * value
            total += moments[twins[j], Z0] * entering
            table[j, column] = Y[j] - total if column == table.shape[1] - 1 else total
            entering = moments[twins[j], PHI00] * entering + value
            entering, begin = entering if abs(entering) > NEGLIGIBLE else 0.0, end


@light_kernel
def minimise(
    weights: Array,
    ends: IntArray,
    carry: Array,
    twins: IntArray,
    integrated: bool,
    criterion: int,
    table: Array,
    fine: Array,
    Y: Array,
    lows: Array,
    highs: Array,
) -> Array:
    """Brent's (1973, ch. 5) minimiser on each interval; one of zero width evaluates its point.

    `table` is [CX, Y - C offset]. If `fine` has rows, the model is dynamic and `table` is rebuilt
    for each rho. Returns rho and the logarithm of the criterion, shape (2, intervals):

        LIKELIHOOD     rss (det V)^(1/m), the likelihood with β and σ² concentrated out
                       (Bournay and Laroque 1979)
        RSS            rss = e'V⁻¹e (Barbone, Bodo and Visco 1981)
        RSS_ECOTRIM    rss / (1 - rho²), which has the errors' correlations in place of Q
    """
    m, c = table.shape
    moments, gains, work = np.empty((m, MOMENTS)), np.empty((m, GAINS)), np.empty((c, c + m))
    found = np.empty((2, len(lows)))
    for interval in range(len(lows)):
        low, high = lows[interval], highs[interval]
        trial = best = second = third = low + GOLDEN * (high - low)
        f_best = f_second = f_third = step = earlier_step = 0.0
        for iteration in range(200):
            log_det = run_filter(
                weights, ends, carry, twins, integrated, trial, not integrated, moments, gains
            )
            aggregate_dynamic(weights, ends, twins, trial, moments, fine, Y, table)
            factorise(twins, moments, gains, table, work)
            f = work[c - 1, c - 1] + 1e-300
            if criterion == LIKELIHOOD:
                f = math.log(f) + log_det / m  # -2 logl / m, but for a constant.
            elif criterion == RSS_ECOTRIM:
                f /= (1 - trial) * (1 + trial)

            if iteration == 0:
                f_best = f_second = f_third = f
            elif f <= f_best:
                low, high = (low, best) if trial < best else (best, high)
                third, second, best = second, best, trial
                f_third, f_second, f_best = f_second, f_best, f
            else:
                low, high = (trial, high) if trial < best else (low, trial)
                if f <= f_second or second == best:
                    third, second, f_third, f_second = second, trial, f_second, f
                elif f <= f_third or third == best or third == second:  # noqa: SIM109
                    third, f_third = trial, f

            middle, tolerance = (low + high) / 2, 1.4901161193847656e-8 * abs(best) + 1e-12
            if abs(best - middle) <= 2 * tolerance - (high - low) / 2:
                break
            p = q = limit = 0.0
            if abs(earlier_step) > tolerance:  # The parabola through three points has step p/q.
                r, q = (best - second) * (f_best - f_third), (best - third) * (f_best - f_second)
                p, q = (best - third) * q - (best - second) * r, 2 * (q - r)
                p, q = (-p, q) if q > 0 else (p, -q)
                limit, earlier_step = earlier_step, step
            if abs(p) < abs(q * limit / 2) and q * (low - best) < p < q * (high - best):
                step = p / q
                if best + step - low < 2 * tolerance or high - best - step < 2 * tolerance:
                    step = tolerance if best < middle else -tolerance
            else:
                earlier_step = (high if best < middle else low) - best
                step = GOLDEN * earlier_step
            trial = best + (step if abs(step) >= tolerance else math.copysign(tolerance, step))
        found[0, interval] = best
        found[1, interval] = f_best if criterion == LIKELIHOOD else math.log(f_best)
    return found
