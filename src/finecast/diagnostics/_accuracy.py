"""How far estimates are from the truth."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast.errors import FinecastError

MEASURES = ("n", "bias", "mae", "rmse", "mape", "max_error")


def accuracy(estimate: pd.Series | ArrayLike, truth: pd.Series | ArrayLike) -> pd.Series:
    """Measure the errors `estimate - truth` wherever both have a value.

    Two Series are matched by label, anything else by position.

    Returns:
        `n` (pairs compared), `bias` (mean error), `mae`, `rmse`, `mape` (in percent; NaN if a true
        value is zero) and `max_error` (largest absolute error).
    """
    if isinstance(estimate, pd.Series) and isinstance(truth, pd.Series):
        estimate, truth = estimate.align(truth, join="inner")
    ours, true = np.asarray(estimate, dtype=float), np.asarray(truth, dtype=float)
    if ours.shape != true.shape:
        raise FinecastError(
            f"The estimate has shape {ours.shape} and the truth {true.shape}. "
            "Give them the same length, or pass two Series to match them by label."
        )
    both = ~(np.isnan(ours) | np.isnan(true))
    if not both.any():
        raise FinecastError(
            "The estimate and the truth have no value in common. Check that they carry the same "
            "kind of labels and that their spans overlap."
        )
    error, true = (ours - true)[both], true[both]
    size = np.abs(error)
    mape = 100 * np.mean(size / np.abs(true)) if true.all() else np.nan
    figures = [error.size, error.mean(), size.mean(), np.sqrt(np.mean(size**2)), mape, size.max()]
    return pd.Series(figures, index=list(MEASURES), dtype=float)
