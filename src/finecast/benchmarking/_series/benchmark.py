"""`benchmark`: move one series until it meets its totals."""

from collections.abc import Iterable, Mapping
from typing import Any

from finecast.benchmarking._series.problem import read_problem
from finecast.benchmarking._series.result import Benchmarked
from finecast.benchmarking._series.settings import Settings
from finecast.benchmarking._series.solve import solve
from finecast.errors import collected_warnings
from finecast.series.table import SeriesLike


def benchmark(
    totals: SeriesLike,
    indicator: SeriesLike | None = None,
    *,
    method: str = "cholette-dagum",
    conversion: str = "sum",
    to: str | int | None = None,
    rho: float | None = None,
    power: float = 1.0,
    bias: float | str | None = None,
    alterability: float | SeriesLike = 1.0,
    totals_alterability: float | SeriesLike = 0.0,
    shift: float = 0.0,
    h: int = 1,
    breaks: Mapping[Any, float] | None = None,
    ratio_forecast: Mapping[Any, float] | None = None,
    end_knots: Iterable[int] | None = None,
    known: SeriesLike | Mapping[Any, float] | None = None,
    stamp: str = "end",
) -> Benchmarked:
    """Move a series as little as possible until it meets its totals.

    The default method writes the result as y = p + √c |p|^λ e, where p is the indicator after any
    bias. It minimises e₁² + Σ (eₜ - ρ eₜ₋₁)² / (1 - ρ²) subject to the totals: the regression-based
    model of Dagum and Cholette (2006), *Benchmarking, Temporal Distribution, and Reconciliation
    Methods for Time Series*.

    Args:
        totals: A Series, where NaN is no total. Or a DataFrame of spans, with the columns `start`,
            `end` (both included) and `value`. Spans may leave gaps, overlap, or be one period long.
        indicator: The series to move, whose index is the result's. None is a series of ones.
        method: `"cholette-dagum"`, `"denton-cholette"`, `"pro-rata"`, `"spline"`,
            `"stock-spline"`, `"grp-forward"`, `"grp-backward"`, `"grp-symmetric"` or `"grp-log"`.
            An option that it cannot use is an error.
        conversion: How values make a total: `"sum"`, `"average"`, `"first"` or `"last"`.
        to: The frequency where there is no indicator, by default quarterly. For plain arrays, the
            number of periods in a total.
        rho: ρ, from 0 to 1: how much of an adjustment lasts into the next period. None is 0.9 a
            month, so 0.729 a quarter.
        power: λ. With 1 values move in proportion to their size, and zeros stay zero. With 0 they
            move alike.
        bias: `"estimate"` or a number, which multiplies the indicator, or with `power=0` is added
            to it. Beyond the totals the result returns to that level. `rho=1` ignores it.
        alterability: c: how freely each value may move; 0 holds it. A number, or a Series by date.
        totals_alterability: Likewise for the totals, where 0 binds.
        shift: Added to every value first and taken off last, so that zeros can move.
        h: For Denton, the order of the differences that are kept small.
        breaks: For Denton, periods in which the ratio to the indicator may jump, each with the
            relative variance of that step, as in `{"2012Q3": 100}`.
        ratio_forecast: For Denton, forecasts of later years' ratios of total to indicator.
        end_knots: For `"stock-spline"`, how many periods beyond the outer totals to add knots.
        known: Values that must come out as given, by date, such as published history.
        stamp: Whether a weekly date is the week's `"end"` or its `"start"`.

    Raises:
        FinecastError: If the input cannot be used, or the totals cannot all be met.

    Examples:
        >>> import pandas as pd
        >>> import finecast as fc
        >>> quarters = pd.period_range("2023Q1", periods=9, freq="Q")
        >>> survey = pd.Series([24.0, 26, 27, 23, 25, 27, 29, 24, 26], quarters)
        >>> fit = fc.benchmark(pd.Series({2023: 104, 2024: 113}), survey, bias="estimate")
        >>> fc.ta(fit.values).round(1).tolist(), round(float(fit.values.iloc[-1]), 1)
        ([104.0, 113.0], 27.9)

    References:
        Dagum and Cholette (2006), for the criterion above. Denton (1971), for its limit at ρ = 1.
    """
    options = dict(locals())
    del options["totals"], options["indicator"], options["known"]
    settings = Settings.read(options)
    with collected_warnings() as notes:
        problem = read_problem(totals, indicator, known, settings)
    return Benchmarked._announced(solve(problem), notes)
