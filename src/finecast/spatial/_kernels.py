"""The compiled steps of the partially collapsed Gibbs sampler. `_tables.py` defines the tables.

Coefficients are standardised, θ = (β − prior mean) / prior sd, so their prior is N(0, I).
Σ is held as (s1, s2, r): two standard deviations and a correlation.
"""

import math

import numpy as np

from finecast.core.arrays import Array, IntArray
from finecast.core.compiled import kernel


@kernel
def cholesky(A: Array) -> float:
    """Overwrite the lower triangle of A with its Cholesky factor, and return the last pivot."""
    rest = 0.0
    for i in range(A.shape[0]):
        for j in range(i + 1):
            rest = A[i, j]
            for k in range(j):
                rest -= A[i, k] * A[j, k]
            A[i, j] = rest / A[j, j] if j < i else math.sqrt(rest)
    return rest


@kernel
def solve_transposed(L: Array, x: Array) -> None:
    """Overwrite x with L⁻ᵀx, using as many rows of L as x has."""
    for step in range(len(x)):
        i = len(x) - 1 - step
        x[i] /= L[i, i]
        for k in range(i):
            x[k] -= L[i, k] * x[i]


@kernel
def log_weight(rotated: Array, gram: Array, k1: int, sigma: Array, L: Array, row: Array) -> float:
    """The log density of the whitened totals at one pair of ρ, with θ integrated out.

    It leaves in L (K + 1, K + 1) the Cholesky factor of [Z, y]'V⁻¹[Z, y] plus θ's prior precision.
    `row` (K + 1,) is scratch space.
    """
    N, K = rotated.shape[0], gram.shape[0] - 1
    s1, s2, r = sigma[0], sigma[1], sigma[2]
    own, other, precision = 1 / s1, -r / s2, 1 / (s2 * s2)
    for a in range(K + 1):
        for b in range(a + 1):
            L[a, b] = gram[a, b] * precision
    log_det, det = 0.0, 1.0  # Logarithms are dear: multiply until the product nears its limits.
    for j in range(N):
        # Given the level's totals, the change's rotated totals are independent.
        variance = 1 - r * r * rotated[j, K + 2]
        det *= variance
        if det < 1e-150:
            log_det, det = log_det + math.log(det), 1.0
        for a in range(K):
            row[a] = rotated[j, a] * (own if a < k1 else other)
        row[K] = rotated[j, K] * own + rotated[j, K + 1] * other
        for a in range(K + 1):
            weighted = row[a] / variance
            for b in range(a + 1):
                L[a, b] += weighted * row[b]
    for a in range(K):
        L[a, a] += 1.0
    distance = cholesky(L)
    for a in range(K):
        det *= L[a, a] * L[a, a]
        if det > 1e150:
            log_det, det = log_det + math.log(det), 1.0
    return -(log_det + math.log(det) + distance) / 2 - N * math.log(2 * math.pi * s1 * s2)


@kernel
def pick(log_weights: Array, count: int, uniform: float) -> int:
    """Draw one of the first `count` points of a grid. It overwrites their log weights."""
    top, total = -math.inf, 0.0
    for g in range(count):
        if log_weights[g] > top:
            top = log_weights[g]
    for g in range(count):
        total += math.exp(log_weights[g] - top)
        log_weights[g] = total
    g = 0
    while g < count - 1 and log_weights[g] < uniform * total:
        g += 1
    return g


@kernel
def condition(P1: Array, P2: Array, r: float, targets: Array, errors: Array) -> None:
    """Doucet's device, Procedure 2: move the errors (2 × n) so that P_i errors_i = targets_i."""
    N, n = P1.shape
    M = np.dot(P1, P2.T)
    L = np.dot(M, M.T)
    for j in range(N):
        for u in range(n):
            targets[0, j] -= P1[j, u] * errors[0, u]
            targets[1, j] -= P2[j, u] * errors[1, u]
        for k in range(N):
            L[j, k] = (j == k) - r * r * L[j, k]
    # Solve [[I, rM], [rM', I]] a = targets by blocks.
    cholesky(L)
    for j in range(N):
        for k in range(N):
            targets[0, j] -= r * M[j, k] * targets[1, k]
        for k in range(j):
            targets[0, j] -= L[j, k] * targets[0, k]
        targets[0, j] /= L[j, j]
    solve_transposed(L, targets[0])
    for j in range(N):
        for k in range(N):
            targets[1, j] -= r * M[k, j] * targets[0, k]
        for u in range(n):
            first, second = P1[j, u] * targets[0, j], P2[j, u] * targets[1, j]
            errors[0, u] += first + r * second
            errors[1, u] += r * first + second


@kernel
def sweeps(
    rotated: Array,
    gram: Array,
    log_det: Array,
    white: Array,
    P1: Array,
    P2: Array,
    k1: int,
    no_dummies: Array,
    prior_scale: Array,
    correlated: bool,
    point: IntArray,
    sigma: Array,
    noise: Array,
    theta: Array,
    errors: Array,
    record: Array,
) -> None:
    """Run one sweep for each row of `noise`, from the state (`point`, `sigma`), and update it.

    A row of `noise` holds two uniforms, two chi-squares and a normal. `theta` (sweeps × K) and
    `errors` (sweeps × 2 × n) come filled with standard normals and leave as draws. A row of
    `record` gets the grid points, Σ, the log likelihood and the scale of Σ's conditional.
    """
    N, K, n = rotated.shape[2], theta.shape[1], errors.shape[2]
    L, targets, row = np.empty((K + 1, K + 1)), np.empty((2, N)), np.empty(K + 1)
    weights = np.empty(log_det.shape[0] + log_det.shape[1])
    outliers = False
    for a in range(K):
        outliers |= not math.isnan(no_dummies[a])
    for t in range(len(noise)):
        # 1. Each ρ in turn, with θ and the units integrated out.
        for i in range(2):
            for g in range(log_det.shape[i]):
                point[i] = g
                pair = rotated[point[0], point[1]]
                weights[g] = log_weight(pair, gram[point[1]], k1, sigma, L, row)
                weights[g] -= log_det[point[0], point[1]]
            point[i] = pick(weights, log_det.shape[i], noise[t, i])
        g1, g2, r = point[0], point[1], sigma[2]

        # 2. θ, eq. (40). The likelihood is the weight times θ's posterior over its prior.
        logl = log_weight(rotated[g1, g2], gram[g2], k1, sigma, L, row) - log_det[g1, g2]
        for a in range(K):
            logl += math.log(L[a, a]) - theta[t, a] * theta[t, a] / 2
            theta[t, a] += L[K, a]
        solve_transposed(L, theta[t])
        for a in range(K):
            logl += theta[t, a] * theta[t, a] / 2

        # 3. The units' errors, eq. (48). A second pass shares out the outliers' effects.
        for u in range(n):
            errors[t, 0, u] = r * errors[t, 1, u] + math.sqrt(1 - r * r) * errors[t, 0, u]
        b11, b12, b22 = prior_scale[0, 0], prior_scale[0, 1], prior_scale[1, 1]
        for stage in range(1 + outliers):
            for j in range(N):
                for i in range(2):
                    rest = white[i, point[i], j, K]
                    for a in range(K):
                        dropped = stage == 1 and not math.isnan(no_dummies[a])
                        rest -= white[i, point[i], j, a] * (
                            no_dummies[a] if dropped else theta[t, a]
                        )
                    targets[i, j] = rest / sigma[i]
            condition(P1[g1], P2[g2], r, targets, errors[t])
            for u in range(n if stage == 0 else 0):
                e1, e2 = errors[t, 0, u] * sigma[0], errors[t, 1, u] * sigma[1]
                b11, b12, b22 = b11 + e1 * e1, b12 + e1 * e2, b22 + e2 * e2
        for i in range(2):
            for u in range(n):
                errors[t, i, u] *= sigma[i]

        # 4. Σ from its inverse Wishart, eqs. (44)-(45), as a regression of one error on the other.
        s22 = b22 / noise[t, 3]
        s11, s12 = b11 / noise[t, 2], 0.0
        if correlated:
            unexplained = (b11 - b12 * b12 / b22) / noise[t, 2]
            slope = b12 / b22 + noise[t, 4] * math.sqrt(unexplained / b22)
            s11, s12 = unexplained + slope * slope * s22, slope * s22
        # The record keeps the Σ under which θ and the errors were drawn.
        record[t, 0], record[t, 1], record[t, 5] = g1, g2, logl
        record[t, 2], record[t, 3], record[t, 4] = sigma[0], sigma[1], r
        record[t, 6], record[t, 7], record[t, 8] = b11, b12, b22
        sigma[0], sigma[1] = math.sqrt(s11), math.sqrt(s22)
        sigma[2] = s12 / (sigma[0] * sigma[1])
