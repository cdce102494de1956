"""How far estimates are from the truth."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast.core.arrays import Array
from finecast.errors import FinecastError, listing
from finecast.series.containers import as_pandas
from finecast.series.labels import is_labelled

MEASURES = ("n", "bias", "mae", "rmse", "mape", "max_error")


def accuracy(
    estimate: pd.Series | pd.DataFrame | ArrayLike, truth: pd.Series | pd.DataFrame | ArrayLike
) -> pd.Series:
    """Measure the errors `estimate - truth` wherever both have a value.

    Two Series, or two DataFrames, are matched by label, anything else by position.

    Returns:
        `n` (pairs compared), `bias` (mean error), `mae`, `rmse`, `mape` (in percent; NaN if a true
        value is zero) and `max_error` (largest absolute error).

    Examples:
        >>> import finecast as fc
        >>> errors = fc.diagnostics.accuracy([11, 19], [10, 20])
        >>> errors[["bias", "rmse", "mape"]].round(6).tolist()
        [0.0, 1.0, 7.5]
    """
    estimate, truth = _with_labels(estimate), _with_labels(truth)
    labelled = pd.Series | pd.DataFrame
    if (
        isinstance(estimate, labelled)
        and isinstance(truth, labelled)
        and estimate.ndim == truth.ndim
    ):
        for own, other in zip(estimate.axes, truth.axes, strict=True):
            if not own.equals(other) and (own.has_duplicates or other.has_duplicates):
                repeated = own[own.duplicated()].tolist() + other[other.duplicated()].tolist()
                raise FinecastError(f"Labels are repeated: {listing(repeated)}. Keep one each.")
        truth = truth.reindex_like(estimate)
    ours, true = _floats(estimate, "estimate"), _floats(truth, "truth")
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


def _with_labels(values: Any) -> Any:
    """Another library's table as pandas', if it labels its rows."""
    table = as_pandas(values)
    return (
        table
        if isinstance(table, pd.Series | pd.DataFrame) and is_labelled(table.index, ())
        else values
    )


def _floats(values: Any, what: str) -> Array:
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.astype(float)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise FinecastError(f"The {what} holds more than numbers. Convert it first.") from None
