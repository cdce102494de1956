"""Numbers for some periods of a timeline, such as known values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, listing, warn
from finecast.series.calendar import Timeline
from finecast.series.containers import as_pandas
from finecast.series.dates import locate
from finecast.series.frequency import period_layout
from finecast.series.table import read_table


def values_by_period(data: Any, timeline: Timeline, what: str) -> Array:
    """(n,) One series on `timeline`, with NaN where it has no value. See `table_by_period`."""
    values = table_by_period(data, timeline, what)
    if values.shape[1] > 1:
        raise FinecastError("There are several columns in ", what, ". Pass one series.")
    return values[:, 0]


def table_by_period(data: Any, timeline: Timeline, what: str) -> Array:
    """(n, k) A Series, DataFrame or mapping by date on `timeline`, or an array as long as it is.

    A few scattered dates do not show their frequency, so each names the period that holds it.
    Values beyond the timeline are left out, with a warning.
    """
    data = as_pandas(data)
    if isinstance(data, Mapping):
        data = pd.Series(list(data.values()), pd.Index(list(data), tupleize_cols=False))
    if not isinstance(data, pd.Series | pd.DataFrame):
        values = read_table(data, what).values
        if len(values) != timeline.n:
            raise FinecastError(
                f"There are {timeline.n} periods but {len(values)} values in ",
                what,
                ". Give it dates, or a value for each period.",
            )
        rows = np.arange(timeline.n)
    elif data.empty:
        return np.full((timeline.n, data.shape[1] if data.ndim == 2 else 1), np.nan)
    else:
        values = read_table(data.reset_index(drop=True), what).values
        rows = _rows(data.index, timeline, what)
    given = ~np.isnan(values).all(axis=1)
    inside = given & (rows >= 0) & (rows < timeline.n)
    if len(repeated := np.flatnonzero(np.bincount(rows[inside]) > 1)):
        raise FinecastError(
            f"There is more than one value for {timeline.names(repeated)} in ",
            what,
            ". Give one for each period.",
        )
    if (given & ~inside).any():
        beyond = listing(data.index[given & ~inside], 3)
        if not inside.any():
            raise FinecastError(
                "No date of ", what, f" ({beyond}) lies within {timeline.span}. Check the dates."
            )
        warn("Dates of ", what, f" beyond {timeline.span} are not used: {beyond}.")
    placed = np.full((timeline.n, values.shape[1]), np.nan)
    placed[rows[inside]] = values[inside]
    if len(infinite := np.flatnonzero(np.isinf(placed).any(axis=1))):
        raise FinecastError(
            "There is an infinite value in ", what, f" at {timeline.names(infinite)}. Correct it."
        )
    return placed


def _rows(labels: pd.Index, timeline: Timeline, what: str) -> IntArray:
    own = timeline.index
    rows = own.get_indexer(labels) if labels.dtype == own.dtype else np.full(len(labels), -1)
    for i in np.flatnonzero(rows < 0):
        label = labels[i]
        begin, end = locate(label, timeline, f"the date in {what}")
        if end - begin != 1 or _is_shorter(label, timeline):
            raise FinecastError(
                f"The date {label} in ",
                what,
                f" is not one of the {timeline.frequency} periods. Give a value for each period.",
            )
        rows[i] = begin
    return np.asarray(rows, np.int64)


def _is_shorter(label: object, timeline: Timeline) -> bool:
    if not isinstance(label, pd.Period):
        return False
    unit, step, _ = period_layout(pd.PeriodDtype(label.freq))
    return unit == timeline.frequency.unit and step * label.freq.n < timeline.frequency.step
