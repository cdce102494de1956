"""A forecast B of a later year's ratio of total to indicator, for proportional Denton.

It adds the constraint Σ v y / x = B over that year, where v is the same season's share of the
indicator in the last year with a total. As y / x = 1 + √c e, that is one more row of A.
"""

import numpy as np
from scipy import sparse

from finecast.benchmarking._series.problem import Problem
from finecast.core.arrays import Array
from finecast.core.spans import Spans
from finecast.errors import FinecastError, Option
from finecast.series.alignment import Alignment
from finecast.series.dates import locate

MAX_YEARS_AHEAD = 100


def forecast_rows(problem: Problem, A: Spans, gaps: Array) -> tuple[Spans, Array]:
    """A and d with a row for each forecast. A may gain periods, to complete the last year."""
    settings, alignment = problem.settings, problem.totals.source
    if settings.power != 1 or settings.shift:
        raise _refusal("is a ratio, so it needs ", Option("power", 1), " and no ", Option("shift"))
    if not isinstance(alignment, Alignment) or not (ratio := alignment.ratio):
        raise _refusal("needs a series of totals that each have the same number of periods")
    last_total, last = problem.C.matrix[[-1]], int(problem.totals.rows[-1])
    terms = last_total.data * problem.x[last_total.indices]
    if terms.sum() == 0:
        raise _refusal("needs an indicator that is not zero over the last total")

    forecasts = {}
    for date, forecast in (settings.ratio_forecast or {}).items():
        begin, end = locate(date, alignment.coarse, "the forecast's date")
        if end - begin != 1 or not last < begin <= last + MAX_YEARS_AHEAD or begin in forecasts:
            raise _refusal(
                f"must name single periods after the last total, {alignment.coarse.name(last)}, "
                f"once each; got {date}"
            )
        forecasts[begin] = forecast
    periods = last_total.indices + ratio * (np.array(list(forecasts))[:, None] - last)
    n = max(problem.n, int(periods.max()) + 1)
    roots = np.sqrt(np.pad(problem.alterability, (0, n - problem.n), constant_values=1))
    weights = terms / terms.sum() * roots[periods]
    if not weights.any(axis=1).all():
        raise _refusal("needs values that may move, but ", Option("alterability"), " is 0")
    pointers = np.arange(len(periods) + 1) * len(terms)
    rows = sparse.csr_array((weights.ravel(), periods.ravel(), pointers), (len(periods), n))
    extended = A.scaled(np.ones(n)).joined(Spans(rows, np.zeros(len(periods))))
    return extended, np.r_[gaps, np.array(list(forecasts.values())) - 1]


def _refusal(*parts: str) -> FinecastError:
    return FinecastError(Option("ratio_forecast"), " ", *parts, ".")
