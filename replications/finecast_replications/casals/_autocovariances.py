"""A test of an aggregated model that does not go through the aggregation algorithm."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from finecast.statespace import Model

#: Coarse lags after which the impulse responses of the differenced series have died out.
MEMORY = 60
LAGS = 6


def _autocovariances(
    model: Model, ratio: int, conversion: Sequence[str], differences: int
) -> NDArray[np.float64]:
    """Of the differenced totals, at coarse lags: shape (LAGS, series, series)."""
    last, first = np.eye(ratio)[[0, -1]]  # As lag polynomials, from the period's last value back.
    filters = {
        "sum": np.ones(ratio),
        "average": np.ones(ratio) / ratio,
        "first": first,
        "last": last,
    }
    responses = model.impulse_responses(lags=MEMORY * ratio)
    weights = np.zeros(responses.shape)
    for i, rule in enumerate(conversion):
        for lag, weight in enumerate(filters[rule]):
            weights[lag:, i] += weight * responses[: len(responses) - lag, i]
    for _ in range(differences):
        weights[ratio:] = weights[ratio:] - weights[:-ratio]
    later = weights @ model.innovations().Q
    return np.array(
        [
            np.einsum("tia,tja->ij", later[lag:], weights[: len(weights) - lag])
            for lag in range(0, LAGS * ratio, ratio)
        ]
    )


def autocovariance_gap(
    fine: Model, coarse: Model, ratio: int, conversion: Sequence[str], *, differences: int
) -> float:
    """How far the coarse model's autocovariances are from those of the aggregated fine process."""
    true = _autocovariances(fine, ratio, conversion, differences)
    claimed = _autocovariances(coarse, 1, conversion, differences)
    return float(np.abs(claimed - true).max() / np.abs(true).max())
