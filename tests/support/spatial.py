"""Simulated countries, and the dense textbook formulas that the spatial code is tested against."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.stats import chi2, multivariate_normal, norm

SIZES = (1, 4, 2, 6, 3, 1, 5, 2, 3, 4)
SPANISH_SIZES = (4, 1, 1, 3, 1, 1, 3, 1, 9, 5, 2, 4, 3, 1, 8, 1, 2, 2)
SIGMA = np.array([[1.0, 1.2], [1.2, 4.0]])


def country(seed=0, sizes=SIZES, rho=(0.3, 0.6), neighbours=3):
    """Units with an asymmetric W, unequal ρ and correlated errors: no symmetry hides a slip."""
    rng = np.random.default_rng(seed)
    member = np.repeat(np.arange(len(sizes)), sizes)
    n = len(member)
    units = pd.Index([f"u{i:02d}" for i in range(n)], name="unit")
    regions = pd.Index([f"r{i:02d}" for i in range(len(sizes))], name="region")
    points = rng.uniform(0, 10, (len(sizes), 2))[member] + rng.normal(0, 1.5, (n, 2))
    nearest = np.argsort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1 : neighbours + 1]
    W = np.zeros((n, n))
    np.put_along_axis(W, nearest, rng.dirichlet(np.full(neighbours, 5.0), n), axis=1)
    jobs, hires = rng.uniform(10, 40, n), rng.normal(1, 2, n)
    X = [np.column_stack([np.ones(n), jobs, hires]), np.column_stack([np.ones(n), jobs])]
    e = rng.multivariate_normal([0, 0], SIGMA, n, method="cholesky").T
    change, level = (
        np.linalg.solve(np.eye(n) - r * W, x @ b + noise)
        for r, x, b, noise in zip(rho, X, ([0.5, 0.1, 1.0], [5.0, 2.0]), e, strict=True)
    )
    C = (member == np.arange(len(sizes))[:, None]).astype(float)
    return SimpleNamespace(
        C=C,
        W=W,
        X=X,
        Y=np.r_[C @ change, C @ level],
        change=pd.Series(change, units),
        level=pd.Series(level, units),
        before=pd.Series(C @ (level - change), regions),
        after=pd.Series(C @ level, regions, name="gdp"),
        indicators=pd.DataFrame({"jobs": jobs}, units),
        change_indicators=pd.DataFrame({"jobs": jobs, "hires": hires}, units),
        groups=pd.Series(regions[member], units),
        weights=pd.DataFrame(W, units, units),
        points=pd.DataFrame(points, units, ["x", "y"]),
        sizes=pd.Series(jobs / 25, units),
    )


def system(land, **changes):
    """The arguments of both growth estimators for a `country`."""
    names = ("before", "after", "indicators", "groups", "change_indicators")
    return {name: getattr(land, name) for name in names} | {
        "spatial_weights": land.weights,
        **changes,
    }


def dense_model(C, X, W, rho, Sigma, variances=None):
    """The stacked C, R⁻¹X and Ω of eqs. (22) and (27), by explicit inverses."""
    n = C.shape[1]
    spread = block_diag(*(np.linalg.inv(np.eye(n) - r * W) for r in rho))
    weights = np.eye(n) if variances is None else np.diag(variances)
    Omega = spread @ np.kron(Sigma, weights) @ spread.T
    return np.kron(np.eye(len(rho)), C), spread @ block_diag(*X), Omega


def dense_fit(Y, C, X, W, rho, Sigma, variances=None):
    """GLS (30), the forecasts (33) and (35), and the covariance of their errors."""
    C, F, Omega = dense_model(C, X, W, rho, Sigma, variances)
    V, Z = C @ Omega @ C.T, C @ F
    beta_cov = np.linalg.inv(Z.T @ np.linalg.solve(V, Z))
    beta = beta_cov @ Z.T @ np.linalg.solve(V, Y)
    Q, residuals = Omega @ C.T @ np.linalg.inv(V), Y - Z @ beta
    return SimpleNamespace(
        beta=beta,
        beta_se=np.sqrt(beta_cov.diagonal()),
        plain=F @ beta,
        values=F @ beta + Q @ residuals,
        covariance=Omega - Q @ C @ Omega + (F - Q @ Z) @ beta_cov @ (F - Q @ Z).T,
        rss=residuals @ np.linalg.solve(V, residuals),
        residuals=residuals,
        logl=multivariate_normal.logpdf(residuals, cov=V),
    )


def rank_uniformity(truths, posteriors, rng):
    """A p-value for the hypothesis that each truth's rank among its draws is uniform.

    It tests the mean and the spread of each quantity's normal scores, with Bonferroni's bound.
    `truths` is (samples, quantities) and `posteriors` (samples, draws, quantities). Ties, as on
    the grid of ρ, are broken at random.
    """
    gaps = np.round(np.array(posteriors) - np.array(truths)[:, None], 12)
    below, tied = (gaps < 0).sum(axis=1), (gaps == 0).sum(axis=1)
    ranks = (below + rng.random(below.shape) * (tied + 1)) / (gaps.shape[1] + 1)
    scores, count = norm.ppf(ranks), len(ranks)
    tails = np.r_[
        norm.cdf(scores.sum(axis=0) / count**0.5), chi2.cdf((scores**2).sum(axis=0), count)
    ]
    return min(1, 2 * np.minimum(tails, 1 - tails).min() * len(tails))
