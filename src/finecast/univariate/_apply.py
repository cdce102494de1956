"""Using a fit on newer indicators, or newer totals, without estimating it again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from finecast._updating import REBASED, REVISED, moved, partly_revised_note, rebased_note
from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, Function, listing
from finecast.series.alignment import Alignment
from finecast.series.calendar import Timeline
from finecast.series.containers import as_pandas
from finecast.series.matching import INDICATORS, match_series
from finecast.series.table import Table
from finecast.univariate._problem import (
    Problem,
    read_indicators,
    read_totals,
    usable_span,
    window,
)
from finecast.univariate._solve import Solution, solve, with_known


def apply(old: Solution, indicators: Any, y: Any, known: Any = None) -> Solution:
    """The solution for `indicators`, and totals `y` if given, with the parameters of `old`."""
    problem = old.problem
    fitted = problem.design.dated_on or problem.alignment
    indicators = as_pandas(indicators)
    table = None if indicators is None else _read_variables(problem, indicators)
    totals = Table(problem.totals[:, None], (problem.name,), problem.alignment.coarse)
    notes = list[str]()
    if y is not None:
        totals, notes = _with_totals(problem, y, fitted.coarse)
    table = table or _own_variables(problem, totals)

    # From here on, `shift` is the place of the first new period among the fit's own.
    own = problem.alignment.fine
    shift = _place(own, int(problem.alignment.edges[0]), table.timeline, "indicators")
    table = replace(table, timeline=table.timeline.continuing(own))
    if totals.timeline.dated:
        matched = match_series(totals, {INDICATORS: table}, to=problem.settings.to)
        alignment = matched.alignment
        notes += matched.notes if y is not None else ()
    else:
        alignment = _in_old_ratio(problem.alignment, totals.timeline, table.timeline, shift)
    Y = totals.values[:, 0]
    begin, end, spans = usable_span(alignment, Y, table.values, problem.design.variables)
    variables, shift = table.values[begin:end], shift + begin
    notes += [*spans, *_name_notes(problem, indicators), *_indicator_notes(old, variables, shift)]
    if shift > 0:
        variables = np.vstack([problem.variables[:shift], variables])
        begin, shift = begin - shift, 0
    alignment = alignment.cut_fine(begin, end)

    origin = problem.origin - shift
    early = (alignment.edges[:-1] < origin * alignment.step) & alignment.covered & ~np.isnan(Y)
    if old.parameters.anchored and early.any():
        Y = np.where(early, np.nan, Y)
        notes.append(
            f"The totals for {alignment.coarse.names(np.flatnonzero(early))} come before the start "
            "of the fitted model, so they are not used. Fit again to use them."
        )
    if np.isnan(Y).all():
        raise FinecastError("No total lies within the span of the fitted model. Fit again.")
    design = replace(problem.design, dated_on=fitted)
    applied = Problem(problem.name, Y, variables, alignment, design, tuple(notes), origin)
    if known is not None:
        applied = with_known(applied, known)
    elif problem.known is not None:
        later = np.full(applied.n, np.nan)
        kept = np.concatenate([np.full(-shift, np.nan), problem.known, later])
        applied = replace(applied, known=kept[: applied.n])
    return solve(applied, old.parameters)


def _in_old_ratio(old: Alignment, coarse: Timeline, fine: Timeline, shift: int) -> Alignment:
    """Undated totals start where the fit's did, and hold as many periods each."""
    edges = old.edges[0] + np.arange(coarse.n + 1) * (old.edges[1] - old.edges[0])
    placed = replace(old, coarse=coarse, edges=edges).cut_fine(shift, shift + fine.n)
    return replace(placed, fine=fine) if fine.dated else placed


def _place(own: Timeline, start: int, new: Timeline, what: str) -> int:
    """Where `new` starts on `own`. Without dates it must start at `start`, as the fit's did."""
    shift = own.shift_to(new)
    if shift is None:
        raise FinecastError(
            f"The fit's {what} run from {own.span}, but the new ones from {new.span}. Give them "
            "the same frequency and kind of dates."
        )
    if own.dated:
        return shift
    if new.first != 0 and shift != start:
        raise FinecastError(
            f"The new {what} have no dates, so they must start where the fit's own did, not at "
            f"{new.name(0)}. Pass them in full."
        )
    return start


def _with_totals(problem: Problem, y: Any, named_on: Timeline) -> tuple[Table, list[str]]:
    """The totals `y`, with those of the fit's own that come before or after them."""
    alignment, settings = problem.alignment, problem.settings
    table = read_totals(y, settings.stamp)
    line = table.timeline
    shift = _place(alignment.coarse, 0, line, "totals")
    known = np.flatnonzero(~np.isnan(table.values[:, 0]))
    if not len(known):
        raise FinecastError("Every new total is missing. Check how they were read.")
    first = int(known[0])
    totals, shift = table.values[first : known[-1] + 1, 0], shift + first
    notes = []
    if moved(*_overlap(problem.totals, totals, shift)) > REBASED:
        notes.append(rebased_note("totals"))
    own, place = problem.totals, max(shift, 0)
    margins = (place - shift, max(shift + len(totals) - len(own), 0))
    merged = np.pad(own, margins, constant_values=np.nan)
    merged[place : place + len(totals)] = totals
    if line.dated:
        coarse = line.cut(first - place, first - place + len(merged))
    else:
        coarse = alignment.coarse.cut(0, len(merged))
    # `start` still holds. Newer totals are what lies past `end`, so that does not.
    merged[~window(coarse, replace(settings, end=None), named_on)] = np.nan
    return Table(merged[:, None], table.names, coarse), notes


def _own_variables(problem: Problem, totals: Table) -> Table:
    """The fit's indicators. If it has none, no columns over the periods of the totals."""
    fine, names = problem.alignment.fine, problem.design.variables
    if names:
        return Table(problem.variables, names, fine)
    if fine.dated:
        stamp, frequency = problem.settings.stamp, fine.frequency
        fine = totals.timeline.covered_by(frequency, stamp, fine.first, fine.freq)
    else:
        fine = fine.cut(0, totals.timeline.n * int(np.diff(problem.alignment.edges)[0]))
    return Table(np.empty((fine.n, 0)), (), fine)


def _read_variables(problem: Problem, indicators: Any) -> Table:
    names, stamp = problem.design.variables, problem.settings.stamp
    if not names:
        raise FinecastError(
            "This fit has no indicators to replace. Give it newer totals alone, or call ",
            Function("td"),
            " again.",
        )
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


def _name_notes(problem: Problem, indicators: Any) -> list[str]:
    """A lone indicator is taken whatever it is called, but another name may be another series."""
    if isinstance(indicators, Mapping | pd.DataFrame):
        given = [*indicators]
    else:
        given = [getattr(indicators, "name", None)]
    own = problem.design.variables
    if len(given) > 1 or len(own) != 1 or own[0] == "x" or given[0] is None or str(given[0]) in own:
        return []
    return [f"The new indicator {given[0]!r} was taken for the fit's {own[0]!r}."]


def _indicator_notes(old: Solution, variables: Array, shift: int) -> list[str]:
    """Do the new indicators continue the fit's own?"""
    fine, names = old.problem.alignment.fine, old.problem.design.variables
    if shift > fine.n:
        raise FinecastError(
            f"The fit's indicators end at {fine.name(fine.n - 1)} and the new ones start at "
            f"{fine.name(shift)}. Include the periods between."
        )
    own, new = _overlap(old.problem.variables, variables, shift)
    moves = [moved(own[:, i], new[:, i]) for i in range(len(names))]
    rebased = [repr(name) for name, move in zip(names, moves, strict=True) if move > REBASED]
    if rebased and old.parameters.coefficients:
        return [rebased_note(f"values of {listing(rebased)}")]
    if shift == fine.n and len(jumping := _jumping(old.problem.variables, variables[0])):
        return [
            f"The new values of {listing(repr(names[i]) for i in jumping)} start with a jump at "
            f"{fine.name(shift)}, far larger than any before. If they are in another unit or "
            "base, pass them in full and fit again."
        ]
    if shift > 0 and max(moves, default=0) > REVISED:
        return [partly_revised_note(fine.name(shift))]
    return []


def _jumping(own: Array, following: Array) -> IntArray:
    """The columns whose next value is over twice their largest step away, and `REBASED` too."""
    usual = np.abs(np.diff(own, axis=0)).max(axis=0, initial=0.0)
    limit = np.maximum(2 * usual, REBASED * np.abs(own[-1]))
    return np.flatnonzero(np.abs(following - own[-1]) > limit)


def _overlap(own: Array, new: Array, shift: int) -> tuple[Array, Array]:
    """The rows that both have, where `new` starts at row `shift` of `own`."""
    own, new = own[max(shift, 0) :], new[max(-shift, 0) :]
    return own[: len(new)], new[: len(own)]
