"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from finecast.core.arrays import Array


def autocovariance(chains: Array) -> Array:
    """Each chain's autocovariances at all lags, (chains, draws)."""
    length = chains.shape[1]
    size = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), size)
    return np.fft.irfft(np.abs(spectrum) ** 2, size)[:, :length] / length


def effective_size(chains: Array) -> float:
    """How many independent draws would estimate the mean as well (Geyer's monotone sequence)."""
    count, length = chains.shape
    lags = autocovariance(chains).mean(axis=0)
    pooled = lags[0] + (chains.mean(axis=1).var(ddof=1) if count > 1 else 0)
    if not pooled > 0:
        return float(chains.size)
    correlation = 1 - (lags[0] * length / (length - 1) - lags) / pooled
    correlation[0] = 1
    pairs = correlation[: length - length % 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _normal_scores(chains: Array) -> Array:
    _, which, counts = np.unique(chains.ravel(), return_inverse=True, return_counts=True)
    # Ties, as on the grid of ρ, share their mean rank.
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[which].reshape(chains.shape)


def _rhat(chains: Array) -> float:
    within, between = chains.var(axis=1, ddof=1).mean(), chains.mean(axis=1).var(ddof=1)
    if within < 1e-20:  # Normal scores that never move within a chain.
        return np.inf if between > 1e-20 else 1.0
    return float(np.sqrt(1 - 1 / chains.shape[1] + between / within))


def convergence_table(parameters: Mapping[Any, Array]) -> pd.DataFrame:
    """`rhat`, `ess_bulk` and `ess_tail` for each (chains, draws) array; NaN for a constant."""
    rows = []
    for chains in parameters.values():
        if np.ptp(chains) == 0:
            rows.append((np.nan, np.nan, np.nan))
            continue
        halves = _halves(chains)
        scores = _normal_scores(halves)
        folded = _normal_scores(np.abs(halves - np.median(halves)))
        tails = [
            effective_size((halves <= q).astype(float)) for q in np.quantile(chains, [0.05, 0.95])
        ]
        rows.append((max(_rhat(scores), _rhat(folded)), effective_size(scores), min(tails)))
    return pd.DataFrame(rows, index=list(parameters), columns=["rhat", "ess_bulk", "ess_tail"])
