"""Using a fit on a newer indicator, or newer totals, without estimating it again."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from finecast._updating import REBASED, REVISED, moved, partly_revised_note, rebased_note
from finecast.benchmarking._series.problem import Problem, read_problem
from finecast.benchmarking._series.solve import Solution, solve
from finecast.errors import FinecastError, Option, warn
from finecast.series.alignment import Alignment
from finecast.series.dates import locate
from finecast.series.spans import as_spans
from finecast.series.table import Table, on_one_timeline, read_series


def apply(old: Solution, indicator: Any, y: Any, known: Any) -> Solution:
    """The solution for newer data, with the parameters of `old`."""
    problem = old.problem
    settings, source = problem.settings, problem.totals.source
    table = None
    if problem.indicator is not None:
        table = Table(problem.x[:, None], (problem.indicator,), problem.fine)
    if indicator is not None:
        if table is None:
            raise FinecastError("This fit has no indicator to replace. Benchmark again.")
        new = read_series(indicator, "the indicator", stamp=settings.stamp)
        table = _updated(problem, table, new.trimmed("the indicator"), "indicator", later=False)

    totals = source if y is None else y
    if isinstance(source, Alignment) and as_spans(y) is None:
        totals = Table(problem.totals.given[:, None], (problem.name,), source.coarse)
        if y is not None:
            new = read_series(y, "the totals", stamp=settings.stamp, gaps=True)
            totals = _updated(problem, totals, new.trimmed("the totals"), "totals", later=True)
    if known is None and problem.pinned.any():
        known = pd.Series(problem.known, problem.fine.index).dropna()
    newer = read_problem(totals, table, known, settings)
    return solve(
        _without_past_forecasts(replace(newer, name=problem.name)), old.distribution.parameters
    )


def _updated(problem: Problem, own: Table, new: Table, what: str, later: bool) -> Table:
    """`new`, with the fit's `own` values before it, and if `later`, after it too."""
    if len(new.names) > 1:
        raise FinecastError(f"There are {len(new.names)} columns in the new {what}. Pass one.")
    new, own = on_one_timeline([new, own], [f"the new {what}", "the fit's"])
    given = np.flatnonzero(~np.isnan(new.values[:, 0]))
    values = own.values.copy() if later else own.values[: given[-1] + 1].copy()
    values[given[0] : given[-1] + 1] = new.values[given[0] : given[-1] + 1]
    move = moved(own.values, new.values)
    if move > REBASED and problem.settings.bias is not None:
        warn(rebased_note(what if later else "values of the indicator"))
    elif given[0] and move > REVISED and not later:
        warn(partly_revised_note(new.timeline.name(given[0])))
    return Table(values, own.names, new.timeline.cut(0, len(values)))


def _without_past_forecasts(problem: Problem) -> Problem:
    """A forecast of the ratio gives way once its total has come."""
    forecasts, source = problem.settings.ratio_forecast, problem.totals.source
    if not forecasts or not isinstance(source, Alignment):
        return problem
    last, what = problem.totals.rows[-1], Option("ratio_forecast")
    ahead = {
        date: B for date, B in forecasts.items() if locate(date, source.coarse, what)[0] > last
    }
    return replace(problem, settings=replace(problem.settings, ratio_forecast=ahead or None))
