"""Marginal likelihoods from the output of a sampler."""

import numpy as np
from scipy.special import logsumexp, multigammaln

from finecast.core.arrays import Array
from finecast.spatial._convergence import effective_size


def harmonic_mean(logl: Array, trim: float) -> float:
    """The logarithm of eq. (55), without the share `trim` of draws with the lowest likelihood."""
    kept = np.sort(logl, axis=None)[int(trim * logl.size) :]
    return float(np.log(kept.size) - logsumexp(-kept))


def log_inverse_wishart(Sigma: Array, df: float, scale: Array, correlated: bool) -> Array:
    """The log density at Σ (M × M) for each `scale` (…, M, M); of each variance if uncorrelated."""
    size = len(Sigma)
    if not correlated and size > 1:
        blocks = [np.s_[..., i : i + 1, i : i + 1] for i in range(size)]
        return np.sum([log_inverse_wishart(Sigma[b], df, scale[b], True) for b in blocks], axis=0)
    return (
        df * np.linalg.slogdet(scale / 2)[1]
        - (df + size + 1) * np.linalg.slogdet(Sigma)[1]
        - np.einsum("...ij,ij->...", scale, np.linalg.inv(Sigma))
    ) / 2 - multigammaln(df / 2, size)


def chib(log_weights: Array, log_prior: float, log_conditionals: Array) -> tuple[float, float]:
    """log m = log p(Y | Σ) + log p(Σ) − log p(Σ | Y) at one Σ, and its Monte Carlo error.

    Args:
        log_weights: log p(Y | ρ, Σ) at every point of ρ's uniform grid, with β integrated out.
        log_prior: log p(Σ).
        log_conditionals: The log density of Σ given each draw of the rest, (chains, draws).
    """
    top = log_conditionals.max()
    ordinates = np.exp(log_conditionals - top)
    likelihood = logsumexp(log_weights) - np.log(log_weights.size)
    se = ordinates.std() / ordinates.mean() / np.sqrt(effective_size(ordinates))
    return float(likelihood + log_prior - top - np.log(ordinates.mean())), float(se)
