"""The augmented Kalman filter and fixed-interval smoother (Appendix D of Casals et al., 2009).

The state follows alpha[t] = T alpha[t-1] + push u[t] + noise of covariance W, and observations are
elements of it. Its mean has one column per unknown constant (diffuse start, regression
coefficient) and a last one for the data; GLS on those columns makes the diffuse start exact.
States `first_sum` to `outputs` - 1 are running sums, cleared wherever `reset` is true.
"""

import numpy as np

from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.core.compiled import kernel


@kernel
def _times(rows: IntArray, columns: IntArray, entries: Array, X: Array, out: Array) -> None:
    """out = T X, for T given by its non-zero entries."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = 0.0
    for e in range(len(entries)):
        i, k, entry = rows[e], columns[e], entries[e]
        for j in range(X.shape[1]):
            out[i, j] += entry * X[k, j]


@kernel
def _copy(X: Array, out: Array) -> None:
    for i in range(X.shape[0]):
        for j in range(X.shape[1]):
            out[i, j] = X[i, j]


@kernel
def _clear(first: int, stop: int, mean: Array, square: Array) -> None:
    for i in range(first, stop):
        for j in range(mean.shape[1]):
            mean[i, j] = 0.0
        for j in range(len(square)):
            square[i, j] = square[j, i] = 0.0


@kernel
def _advance(
    rows: IntArray, columns: IntArray, entries: Array, W: Array, P: Array, work: Array
) -> None:
    """P = T P T' + W, kept exactly symmetric."""
    _times(rows, columns, entries, P, work)
    for i in range(len(P)):
        for j in range(len(P)):
            P[i, j] = work[j, i]
    _times(rows, columns, entries, P, work)
    for i in range(len(P)):
        for j in range(i + 1):
            P[i, j] = P[j, i] = work[i, j] + W[i, j]


@kernel
def run_filter(
    rows: IntArray,
    columns: IntArray,
    entries: Array,
    W: Array,
    push: Array,
    a: Array,
    P: Array,
    burn: int,
    data: Array,
    u: Array,
    reset: BoolArray,
    first_sum: int,
    R: Array,
    predicted: Array,
    updates: Array,
) -> float:
    """Filter `data` (n, outputs), NaN where unobserved. Returns the sum of log F, or NaN.

    Moves `a` (states, K), `P` and `R` (K, K), the triangular factor of the whitened innovations,
    eq. (D.5), to the end of `data`, where a call with no `burn` can go on. If they have n rows,
    fills `predicted` and `updates` (n, outputs, K + states) with each output's mean and covariances
    before the period's data, and with its innovation and covariances just before its own update.
    """
    (n, outputs), (N, K) = data.shape, a.shape
    work, moved, M, v = np.empty((N, N)), np.empty((N, K)), np.empty(N), np.empty(K)
    store, log_det, given = len(predicted) == n, 0.0, a
    for t in range(-burn, n):
        if (burn and t <= 0) or reset[t]:
            _clear(first_sum, outputs, a, P)
        _advance(rows, columns, entries, W, P, work)
        if t < 0:  # Noise along diffuse directions changes no result, and keeps F positive.
            continue
        _times(rows, columns, entries, a, moved)
        a, moved = moved, a
        for j in range(u.shape[1]):
            for i in range(N):
                for k in range(K):
                    a[i, k] += push[j, i, k] * u[t, j]
        for j in range(outputs if store else 0):
            for k in range(K + N):
                predicted[t, j, k] = a[j, k] if k < K else P[j, k - K]
        for j in range(outputs):
            if np.isnan(data[t, j]):
                continue
            F = P[j, j]
            if not F > 0.0:
                return np.nan
            log_det += np.log(F)
            for k in range(K):
                v[k] = -a[j, k]
            v[K - 1] += data[t, j]
            for i in range(N):
                M[i] = P[j, i]
            for k in range(K + N if store else 0):
                updates[t, j, k] = v[k] if k < K else M[k - K]
            for i in range(N):
                gain = M[i] / F
                for k in range(K):
                    a[i, k] += gain * v[k]
                for k in range(N):
                    P[i, k] -= gain * M[k]
            # Givens rotations: the normal equations would lose digits to the level of the data.
            scale = 1.0 / np.sqrt(F)
            for k in range(K):
                v[k] *= scale
            for i in range(K):
                size = np.sqrt(R[i, i] ** 2 + v[i] ** 2)
                if size > 0.0:
                    c, s = R[i, i] / size, v[i] / size
                    for k in range(i, K):
                        R[i, k], v[k] = c * R[i, k] + s * v[k], c * v[k] - s * R[i, k]
    _copy(a, given)
    return log_det


@kernel
def _add_score(r: Array, info: Array, mix: Array, work: Array, score: Array) -> None:
    """score += (r mix)(r mix)' - info."""
    for column in range(mix.shape[1]):
        for i in range(len(r)):
            work[i] = 0.0
            for k in range(len(mix)):
                work[i] += r[i, k] * mix[k, column]
        for i in range(len(r)):
            for k in range(len(r)):
                score[i, k] += work[i] * work[k]
    for i in range(len(r)):
        for k in range(len(r)):
            score[i, k] -= info[i, k]


@kernel
def run_smoother(
    rows: IntArray,
    columns: IntArray,
    entries: Array,
    data: Array,
    reset: BoolArray,
    first_sum: int,
    predicted: Array,
    updates: Array,
    r: Array,
    info: Array,
    mean: Array,
    variance: Array,
    left: Array,
    mix: Array,
    score: Array,
) -> None:
    """Fill each output's smoothed `mean` (n, outputs, K) and `variance` given the constants.

    Moves `r` (states, K) and `info`, the R of eq. (D.8), from the end of `data` to its start.
    If `mean` has no rows, it adds up twice the log-likelihood's derivatives instead: by W in
    `score[0]`, and by the covariance at that start in `score[1]`. `mix` (K, any) is a square root
    of the second moment of (constants, 1). If `left` (n, outputs, states) has rows, it gets each
    output's row of I - P info.
    """
    (n, outputs), K, smooth = data.shape, len(mix), len(mean) > 0
    N, given = len(r), r
    moved, work, none, pull = np.empty((N, K)), np.empty((N, N)), np.zeros((N, N)), np.empty(N)
    for t in range(n - 1, -1, -1):
        for j in range(outputs - 1, -1, -1):
            if np.isnan(data[t, j]):
                continue
            F, corner = updates[t, j, K + j], 0.0
            for k in range(K):
                total = updates[t, j, k]
                for i in range(N):
                    total -= updates[t, j, K + i] * r[i, k]
                r[j, k] += total / F
            for i in range(N):
                total = 0.0
                for k in range(N):
                    total += info[i, k] * updates[t, j, K + k]
                pull[i] = total / F
                corner += pull[i] * updates[t, j, K + i]
            for i in range(N):
                info[i, j] -= pull[i]
                info[j, i] -= pull[i]
            info[j, j] += (1.0 + corner) / F
        if not smooth:
            _add_score(r, info, mix, pull, score[0])
        for j in range(outputs if smooth else 0):
            variance[t, j] = predicted[t, j, K + j]
            for k in range(K):
                mean[t, j, k] = predicted[t, j, k]
            for i in range(N):
                covariance = predicted[t, j, K + i]
                for k in range(K):
                    mean[t, j, k] += covariance * r[i, k]
                for k in range(N):
                    variance[t, j] -= covariance * info[i, k] * predicted[t, j, K + k]
        for j in range(outputs if len(left) else 0):
            for i in range(N):
                left[t, j, i] = i == j
                for k in range(N):
                    left[t, j, i] -= info[i, k] * predicted[t, j, K + k]
        _times(columns, rows, entries, r, moved)
        r, moved = moved, r
        _advance(columns, rows, entries, none, info, work)
        if reset[t]:
            _clear(first_sum, outputs, r, info)
    if not smooth:
        _add_score(r, info, mix, pull, score[1])
    _copy(r, given)
