"""Using a fit on newer indicators without estimating it again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from finecast.errors import FinecastError, listing
from finecast.series.alignment import align
from finecast.series.table import Table
from finecast.univariate._design import REMAINDER
from finecast.univariate._problem import Problem, read_indicators, read_totals, usable_span
from finecast.univariate._solve import Solution, solve


def apply(old: Solution, indicators: Any, y: Any) -> Solution:
    """The solution for `indicators`, and totals `y` if given, with the parameters of `old`."""
    problem, settings = old.problem, old.problem.settings
    table = _read_variables(problem, indicators)
    shift = 0
    if problem.alignment.fine.dated or table.timeline.dated:
        found = problem.alignment.fine.shift_to(table.timeline)
        if found is None:
            raise FinecastError(
                f"The fit's periods are {problem.alignment.fine.span}, but the new indicators' are "
                f"{table.timeline.span}. Give them the same frequency and kind of dates."
            )
        shift = found
    alignment, totals = problem.alignment, problem.totals
    if y is not None:
        newer = read_totals(y, settings.stamp)
        if alignment.coarse.shift_to(newer.timeline) is None:
            raise FinecastError(
                f"The fit's totals are {alignment.coarse.span}, but the new ones are "
                f"{newer.timeline.span}. Give them the same frequency and kind of dates."
            )
        totals = newer.values[:, 0]
        if alignment.coarse.dated:
            alignment = align(newer.timeline, alignment.fine, settings.to, settings.stamp)
        else:
            edges = alignment.edges[0] + np.arange(len(totals) + 1) * np.diff(alignment.edges)[0]
            alignment = replace(alignment, coarse=newer.timeline, edges=edges)
    if not table.timeline.dated:  # Plain arrays start where the fit's own did, before any trimming.
        shift = int(alignment.edges[0])
    alignment = replace(alignment.cut_fine(shift, shift + table.timeline.n), fine=table.timeline)
    begin, end, notes = usable_span(alignment, totals, table.values, problem.design.variables)
    variables, shift = table.values[begin:end], shift + begin
    if shift > 0:
        notes += _check_overlap(problem, variables, shift)
        variables = np.vstack([problem.variables[:shift], variables])
        begin, shift = begin - shift, 0
    alignment = alignment.cut_fine(begin, end)

    origin = old.origin - shift if _has_origin(old) else 0
    early = np.flatnonzero((alignment.edges[:-1] < origin * alignment.step) & alignment.covered)
    early = early[~np.isnan(totals[early])]
    if len(early):
        totals = totals.copy()
        totals[early] = np.nan
        notes += (
            f"The totals for {alignment.coarse.names(early)} come before the start of the fitted "
            "model, so they are not used. Fit again to use them.",
        )
    if np.isnan(totals).all():
        raise FinecastError("No total lies within the span of the fitted model. Fit again.")
    applied = Problem(problem.name, totals, variables, alignment, problem.design, notes)
    return solve(applied, kept=old.estimate, origin=origin)


def _has_origin(old: Solution) -> bool:
    """Whether the model is tied to its first period, so that moving it would change the fit."""
    if old.estimate is None:
        return old.problem.settings.method == "denton" and old.problem.settings.h > 0
    return old.estimate.model.integrated or REMAINDER in old.estimate.names


def _read_variables(problem: Problem, indicators: Any) -> Table:
    names, stamp = problem.design.variables, problem.settings.stamp
    if not names:
        raise FinecastError("This fit has no indicators to replace. Call finecast.td again.")
    if isinstance(indicators, Mapping | pd.DataFrame):
        keys = {str(key): key for key in indicators}
        if len(keys) == len(names) == 1:
            keys = {names[0]: next(iter(indicators))}
        absent = [repr(name) for name in names if name not in keys]
        if absent:
            raise FinecastError(
                f"The new indicators lack {listing(absent)}, which the fit uses. They have: "
                f"{listing(keys)}."
            )
        return read_indicators({name: indicators[keys[name]] for name in names}, stamp)
    table = read_indicators(indicators, stamp)
    if len(table.names) != len(names):
        raise FinecastError(
            f"The fit uses {len(names)} indicators ({listing(names)}), but {len(table.names)} "
            "came. Pass a DataFrame with those columns."
        )
    return table


def _check_overlap(problem: Problem, variables: np.ndarray, shift: int) -> tuple[str, ...]:
    """The fit's own indicators supply the first `shift` periods: do the two parts join?"""
    fine = problem.alignment.fine
    if shift > fine.n:
        raise FinecastError(
            f"The fit's indicators end at {fine.name(fine.n - 1)} and the new ones start at "
            f"{fine.name(shift)}. Include the periods between."
        )
    overlap = min(fine.n - shift, len(variables))
    if np.allclose(problem.variables[shift : shift + overlap], variables[:overlap], 1e-9, 0):
        return ()
    return (
        f"The new indicators revise the fit's own, but start only at {fine.name(shift)}; earlier "
        "periods keep the old values. If they were rebased, pass them in full.",
    )
