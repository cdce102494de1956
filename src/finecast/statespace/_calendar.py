"""Regressors for working days, Easter and level shifts."""

import re
from typing import Any

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.errors import FinecastError
from finecast.series.calendar import Timeline
from finecast.series.dates import locate
from finecast.statespace._checks import several


def _holiday_dates(holidays: Any, years: range) -> np.ndarray:
    days = []
    for holiday in several(holidays):
        try:
            if isinstance(holiday, str) and re.fullmatch(r"\d\d-\d\d", holiday):
                days += [np.datetime64(f"{year:04}-{holiday}") for year in years]
            elif not re.match(r"\d{4}-\d\d-\d\d", str(holiday)):
                raise ValueError
            else:
                days.append(np.datetime64(str(holiday)[:10]))
        except ValueError:
            raise FinecastError(
                f"Cannot read the holiday {holiday!r}. Write 'MM-DD' for every year, such as "
                "'12-25', or 'YYYY-MM-DD' for one day."
            ) from None
    return np.array(days, dtype="datetime64[D]")


def regressors(
    timeline: Timeline, working_days: bool, holidays: Any, easter: bool, level_shifts: Any
) -> dict[str, Array]:
    """The chosen regressors by name. Calendar ones are centred, so that they leave the level."""
    edges = timeline.edges("day").astype("datetime64[D]")
    years = range(edges[0].item().year, edges[-1].item().year + 1)
    columns: dict[str, Array] = {}
    days_off = _holiday_dates(holidays, years)
    if working_days:
        counts = np.busday_count(edges[:-1], edges[1:], holidays=days_off)
        columns["working_days"] = counts.astype(float)
    if easter:
        sundays = [(pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date() for year in years]
        days = np.sort((np.array(sundays, "datetime64[D]")[:, None] - np.arange(4)).ravel())
        columns["easter"] = np.diff(np.searchsorted(days, edges)) / 4  # Thursday to Sunday.
    columns = {name: column - column.mean() for name, column in columns.items()}
    for date in several(level_shifts):
        first, _ = locate(date, timeline, "the level shift")
        if not 0 < first < timeline.n:
            raise FinecastError(
                f"The level shift {date!r} must fall after the first period of {timeline.span}, "
                "and within it. Correct the date."
            )
        columns[f"shift_{timeline.name(first)}"] = (np.arange(timeline.n) >= first).astype(float)
    return columns
