"""The series that `td` and `ta` are tried on: seeded ones on several calendars, and real ones."""

from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from finecast import datasets, files
from finecast_reference import stream


@dataclass(frozen=True)
class Calendar:
    """A pair of frequencies.

    Attributes:
        low: The pandas frequency of the totals.
        high: That of the indicators.
        to: The name of the high frequency, or the ratio for plain arrays.
        totals: The number of totals.
        ratio: The periods in a total, where that is constant.
        rho: The autocorrelation of the simulated errors, unless the case sets another.
        form: What the series are handed over as. `periods` are `ts` in R, `dates` are data frames.
    """

    low: str
    high: str
    to: str | int
    totals: int
    ratio: int | None
    rho: float
    form: str = "periods"


CALENDARS = {
    "year-quarter": Calendar("Y", "Q", "quarterly", 14, 4, 0.8),
    "year-month": Calendar("Y", "M", "monthly", 9, 12, 0.95),
    "quarter-month": Calendar("Q", "M", "monthly", 16, 3, 0.8),
    "month-day": Calendar("M", "D", "daily", 7, None, 0.99, "dates"),
    "quarter-day": Calendar("Q", "D", "daily", 5, None, 0.995, "dates"),
    "fiscal-quarter": Calendar("Y-MAR", "Q", "quarterly", 10, 4, 0.8, "dates"),
    "plain": Calendar("W", "D", 7, 10, 7, 0.9, "arrays"),
}


def seeded(
    name: str,
    calendar: Calendar,
    conversion: str,
    indicators: int,
    before: int,
    after: int,
    rho: float,
) -> dict[str, Any]:
    """Totals `y` and positive indicators `x1`, ... that run `before` and `after` periods longer."""
    draw = stream(name)
    periods = pd.period_range("2000-01-03", periods=calendar.totals, freq=calendar.low)
    first, last = periods[0].asfreq(calendar.high, "start"), periods[-1].asfreq(calendar.high)
    index = pd.period_range(first - before, last + after)
    walks = np.cumsum(draw.normal(0.002, 0.02, (indicators, len(index))), axis=1)
    X = np.round(100 * np.exp(walks + draw.normal(0, 0.02, walks.shape)), 2)
    errors = list(accumulate(draw.normal(size=len(index)), lambda u, shock: rho * u + shock))
    fine = pd.Series(40 + draw.uniform(0.3, 1.2, indicators) @ X + errors, index)
    y = _aggregate(fine[first:last], calendar.low, conversion).round(3)
    series = {"y": y} | {f"x{j}": pd.Series(x, index) for j, x in enumerate(X, 1)}
    if calendar.form == "dates":
        return {key: s.to_timestamp() for key, s in series.items()}
    return {key: s.to_numpy() for key, s in series.items()} if calendar.form == "arrays" else series


def macrodata(target: str, indicators: tuple[str, ...], conversion: str) -> dict[str, Any]:
    """Years 1990-2007 of one US series as `y`, and indicators for 1989Q3-2009Q3."""
    frame = datasets.macrodata().loc["1989Q3":]
    y = _aggregate(frame[target].loc["1990Q1":"2007Q4"], "Y", conversion)
    return {"y": y} | {f"x{j}": frame[name] for j, name in enumerate(indicators, 1)}


def swiss(path: Path) -> dict[str, Any]:
    """Annual sales of the Swiss pharmaceutical industry as `y`; quarterly exports and imports."""
    objects = {"y": "sales.a", "x1": "exports.q", "x2": "imports.q"}
    return {name: files.read_series(path, sheet=key).iloc[:, 0] for name, key in objects.items()}


def bournay_laroque(path: Path) -> dict[str, Any]:
    """The example of Bournay and Laroque, as plain arrays."""
    from scipy.io import loadmat

    content = loadmat(path)
    return {"y": content["Y"].astype(float).ravel(), "x1": content["x"].astype(float).ravel()}


def _aggregate(fine: pd.Series, frequency: str, conversion: str) -> pd.Series:
    how = "mean" if conversion == "average" else conversion
    return fine.groupby(fine.index.asfreq(frequency)).agg(how)
