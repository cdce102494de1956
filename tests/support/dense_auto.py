"""`method="auto"` by dense formulas, with the priors as a Kalman update. Nothing is finecast's."""

from itertools import product
from types import SimpleNamespace

import numpy as np
from scipy.linalg import block_diag

from support.textbook import covariance


def split(L, f):
    """The irregular part of one logged indicator, and the seasonal share of its changes."""
    window = np.ones(f) / f if f % 2 else np.convolve(np.ones(f) / f, [0.5, 0.5])
    rest = np.full(len(L), np.nan)
    rest[f // 2 : len(L) - f // 2] = L[f // 2 : len(L) - f // 2] - np.convolve(L, window, "valid")
    means = np.array([np.nanmean(rest[season::f]) for season in range(f)])
    S = np.resize(means - means.mean(), len(L))
    irregular = np.pad(np.convolve(L - S, [-0.25, 0.5, -0.25], "valid"), 1)
    return irregular, min(1, np.diff(S).var() / np.diff(L).var())


def linearised(C, Y, z):
    """W and its totals, for Y = C exp z."""
    W = C * np.exp(z) / (C @ np.exp(z))[:, None]
    return W, np.log(Y / (C @ np.exp(z))) + W @ z


def gls(C, Y, X, Q):
    V, A = C @ Q @ C.T, C @ X
    information = A.T @ np.linalg.solve(V, A)
    b = np.linalg.solve(information, A.T @ np.linalg.solve(V, Y))
    rss = (Y - A @ b) @ np.linalg.solve(V, Y - A @ b)
    L = np.linalg.solve(V, C @ Q).T
    log_det = np.linalg.slogdet(V)[1] + np.linalg.slogdet(information)[1]
    return SimpleNamespace(b=b, rss=rss, information=information, L=L, F=X - L @ A, log_det=log_det)


def auto(C, Y, x, s, per_year, cycle):
    """The `values`, their `variance`, and the `covariance` without the hidden movements."""
    (m, n), j = C.shape, x.shape[1]
    k, c = j + 2, C.sum(axis=1)
    positive = Y.min() > 0 and (x > 0).all()
    Qs = [covariance(n, rho ** (4 / s), True) for rho in (0, 0.7, 0.9)]
    Qs.append(Qs[0] + s * np.eye(n))
    unit = np.exp(np.log(Y / c).mean()) if positive else np.abs(Y / c).mean()
    priors = [(1, np.zeros(j), np.full(j, 1000.0))]
    if positive:
        L = np.log(x) - np.log(x).mean(axis=0)
        parts = [split(column, cycle) for column in L.T]
        h = np.array([share for _, share in parts])
        dampings = [L, L - 0.65 * np.reshape([part for part, _ in parts], (j, n)).T]
        offset = z = L.sum(axis=1) * 0.7 / max(j, 1)
        for _ in range(50):
            W, totals = linearised(C, Y / unit, z)
            fit = gls(W, totals - W @ offset, np.ones((n, 1)), Qs[0])
            z = offset + fit.F @ fit.b + fit.L @ (totals - W @ offset)
        scales = [
            (False, C / c[:, None], Y / c / unit, np.exp(dampings)),
            (True, W, totals, dampings),
        ]
        if j:
            usual = (0.99, (0.6 + 0.4 * h) / j, (0.5 - 0.4 * h) / j**0.5)
            priors = [usual, (0.01, np.zeros(j), np.full(j, 2 / j**0.5))]
    else:
        scales = [(False, C / c[:, None], Y / c / unit, [x / np.abs(x).mean(axis=0)])]

    members, base = [], np.column_stack([np.ones(n), np.arange(n) / per_year])
    for (logs, W, totals, versions), Q, (share, mean, deviation) in product(scales, Qs, priors):
        for indicators in versions:
            fit = gls(W, totals, np.column_stack([base, indicators]), Q)
            s_2 = fit.rss / (m - k)
            B, P = s_2 * np.linalg.inv(fit.information), np.eye(k)[1:]
            g = np.r_[0, mean] - P @ fit.b
            G = P @ B @ P.T + block_diag(0.02**2, np.diag(deviation**2))
            K = B @ P.T @ np.linalg.inv(G)
            beta = fit.b + K @ g
            values = fit.F @ beta + fit.L @ totals
            spread = s_2 * (Q - fit.L @ W @ Q) + fit.F @ (B - K @ P @ B) @ fit.F.T
            if logs:
                values = np.exp(values)
                spread *= np.outer(values, values)
            deviance = (m - k) * np.log(fit.rss) + fit.log_det
            deviance += np.linalg.slogdet(G)[1] + g @ np.linalg.solve(G, g)
            members.append((np.log(share) - deviance / 2, logs, values, spread, beta))
    log_weights, logs, series, spreads, betas = map(np.array, zip(*members, strict=True))
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    values = weights[~logs] @ series[~logs]
    if positive:  # The least Σ change² / value that meets the totals: for whole periods, a scaling.
        mean = weights[logs] @ series[logs]
        gaps = weights[logs].sum() * Y / unit - C @ mean
        values += mean + (C * mean).T @ np.linalg.solve((C * mean) @ C.T, gaps)
    apart = series - values
    mixed = 1.3 * (np.tensordot(weights, spreads, 1) + (weights * apart.T) @ apart)

    _, W, totals, versions = scales[-1]
    plain = gls(W, totals, np.column_stack([base, versions[0]]), Qs[0])
    span = slice(C[0].nonzero()[0][0], C[-1].nonzero()[0][-1] + 1)
    within = (plain.F[:, 2:] @ (weights @ betas)[2:])[span]
    hidden = 0.25 * plain.rss / gls(W, totals, base, Qs[0]).rss * np.mean(within**2)
    variance = np.diag(mixed) + hidden * (values**2 if positive else 1)
    variance[C[(C != 0).sum(axis=1) == 1].nonzero()[1]] = 0
    return SimpleNamespace(
        values=unit * values,
        variance=unit**2 * variance,
        covariance=unit**2 * mixed,
        hidden=hidden,
        in_logs=weights[logs].sum(),
    )
