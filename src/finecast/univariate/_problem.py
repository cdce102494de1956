"""From users' arguments to a problem in arrays: which totals, which periods, which regressors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.errors import FinecastError, Function, Message, Option, joined
from finecast.series.alignment import Alignment
from finecast.series.calendar import Timeline
from finecast.series.containers import as_pandas
from finecast.series.dates import locate
from finecast.series.formula import parse_formula
from finecast.series.frequency import DAILY, WORKDAILY
from finecast.series.matching import INDICATORS, TOTALS, match_series
from finecast.series.table import Table, read_series
from finecast.univariate._design import Design
from finecast.univariate._gls import totals_table
from finecast.univariate._settings import Settings


@dataclass(frozen=True, eq=False)
class Layout:
    """The totals in use (`rows` of the coarse timeline), their C, and why others are left out."""

    rows: IntArray
    C: Aggregation
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """One series to split into n periods, from m totals.

    Attributes:
        totals: One for each coarse period, NaN where unknown.
        variables: (n, v) The indicators, without gaps.
        origin: The first period of the fit. Only `apply` puts periods before it.
        known: (n,) The values that must come out as given, and NaN elsewhere.
        doubts: Those of the notes that are about the reading of the dates.
        spare: The totals before `start` and after `end`, if any, and NaN for the others.
    """

    name: str
    totals: Array
    variables: Array
    alignment: Alignment
    design: Design
    notes: tuple[str, ...] = ()
    origin: int = 0
    known: Array | None = None
    doubts: tuple[str, ...] = ()
    spare: Array | None = None

    @property
    def settings(self) -> Settings:
        return self.design.settings

    @property
    def n(self) -> int:
        return len(self.variables)

    @cached_property
    def layout(self) -> Layout:
        return lay_out(self.alignment, ~np.isnan(self.totals), self.settings.conversion)

    @property
    def C(self) -> Aggregation:
        """(m × n) The weight of each period in each total that is used."""
        return self.layout.C

    @cached_property
    def Y(self) -> Array:
        """(m,) The totals that are used."""
        return self.totals[self.layout.rows]

    @cached_property
    def columns(self) -> Array:
        """[The columns of X that `design.free` names, the offset]."""
        return self.design.free_columns(self.matrix())

    def matrix(self) -> Array:
        """[The columns of X that `design.names` names, the offset]."""
        return self.design.matrix(self.variables, self.alignment.fine, self.origin)

    @property
    def all_totals(self) -> Array:
        """`totals` with the `spare` ones."""
        return self.totals if self.spare is None else np.fmax(self.totals, self.spare)

    @cached_property
    def table(self) -> Array:
        """`table_of` its own columns. Do not write to it."""
        return self.table_of(self.columns)

    def table_of(self, columns: Array) -> Array:
        """[CX, Y - C offset], from `columns` = [X, offset]."""
        return totals_table(self.C, self.Y, columns)

    @property
    def pinned(self) -> BoolArray | None:
        """(n,) Which values are known, if any."""
        return None if self.known is None else ~np.isnan(self.known)

    def with_data(self, name: str, totals: Array, variables: Array) -> "Problem":
        """The problem of another series with the same dates and gaps. They share their layout."""
        used = np.where(np.isnan(self.totals), np.nan, totals)
        spare = None if self.spare is None else np.where(np.isnan(self.spare), np.nan, totals)
        other = Problem(name, used, variables, self.alignment, self.design, self.notes, spare=spare)
        vars(other)["layout"] = self.layout
        return other


def read_problem(y: Any, indicators: Any, data: Any, settings: Settings) -> Problem:
    """Read the data arguments of `td`."""
    if isinstance(y, str):
        if indicators is not None and data is not None:
            raise FinecastError("A formula takes its indicators from `data`. Leave out the others.")
        totals, table, design = _read_formula(y, indicators if data is None else data, settings)
    elif data is not None:
        raise FinecastError("`data` goes with a formula, such as 'sales ~ exports'. Pass either.")
    else:
        totals = read_totals(y, settings.stamp)
        table = None if indicators is None else read_indicators(indicators, settings.stamp)
        design = Design.of_columns(table.names if table else (), settings)
    return match(totals, table, design)


def read_totals(y: Any, stamp: str, name: str = "y") -> Table:
    """One column of totals."""
    totals = read_series(y, TOTALS, name=name, stamp=stamp, gaps=True)
    if len(totals.names) > 1:
        raise FinecastError(
            f"The totals have {len(totals.names)} columns. Pass one, or use ",
            Function("td_many"),
            ".",
        )
    return totals


def read_indicators(indicators: Any, stamp: str) -> Table:
    """A Series, DataFrame or array, or a mapping of names to single series."""
    return read_series(indicators, INDICATORS, stamp=stamp)


def _read_formula(text: str, data: Any, settings: Settings) -> tuple[Table, Table | None, Design]:
    data = as_pandas(data)
    if not isinstance(data, Mapping | pd.DataFrame):
        raise FinecastError(
            f"The formula {text!r} needs its series by name: data={{'sales': annual, ...}}."
        )
    keys = {str(key): key for key in data}
    formula = parse_formula(text, tuple(keys))
    raw = read_totals(data[keys[formula.target]], settings.stamp, formula.target)
    values = formula.left.evaluate(raw.values)
    lost = np.flatnonzero(~np.isfinite(values) & ~np.isnan(raw.values[:, 0]))
    if len(lost):
        raise FinecastError(f"{formula.left.name} has no value at {raw.timeline.names(lost)}.")
    totals = replace(raw, values=values[:, None], names=(formula.left.name,))
    series = {name: data[keys[name]] for name in formula.variables}
    intercept = formula.intercept and bool(settings.intercept)
    intercept |= settings.row.one_indicator and not formula.terms  # R reads y ~ 0 as y ~ 1.
    design = Design(
        formula.variables, formula.terms, intercept, settings, formula.left.name, formula=text
    )
    return totals, read_indicators(series, settings.stamp) if series else None, design


def match(
    totals: Table, indicators: Table | None, design: Design, *, fills_gaps: bool = False
) -> Problem:
    """Put totals and indicators on their calendars, and cut both to what can be used.

    With `fills_gaps` the fine periods are the totals' own, even if these have no gap.
    """
    settings = design.settings
    inside = window(totals.timeline, settings)
    Y = np.where(inside, totals.values[:, 0], np.nan)
    spare = None if inside.all() else np.where(inside, np.nan, totals.values[:, 0])
    to = None if fills_gaps else settings.to
    fine = {INDICATORS: indicators}
    matched = match_series(totals, fine, to=to, stamp=settings.stamp, alike=fills_gaps)
    alignment = matched.alignment
    variables = np.empty((alignment.fine.n, 0)) if indicators is None else indicators.values
    begin, end, notes = usable_span(alignment, Y, variables, design.variables)
    if (begin, end) != (0, alignment.fine.n):
        alignment, variables = alignment.cut_fine(begin, end), variables[begin:end]
    name, notes = str(totals.names[0]), notes + matched.notes
    return Problem(name, Y, variables, alignment, design, notes, doubts=matched.notes, spare=spare)


def filling_gaps(settings: Settings) -> tuple[Settings, tuple[str, ...]]:
    """The settings that fill the gaps of a series without an indicator, and a note if they change.

    The default method would pull the gaps to the mean, so straight lines take its place.
    """
    lines = replace(settings, method="denton-cholette")
    if settings.method != Settings.method or lines.unread or settings.unread:
        return settings, ()
    note = Message(
        f"Without an indicator, {settings.method} would pull the gaps to the mean, so they are "
        "filled by straight lines. To confirm that, pass ",
        Option("method", lines.method),
        ".",
    )
    return lines, (note,)


def with_suited_method(problem: Problem) -> Problem:
    """`problem`, under the settings of `filling_gaps` if that is all it asks for."""
    if problem.design.terms or not problem.alignment.one_to_one:
        return problem
    settings, notes = filling_gaps(problem.settings)
    design = replace(problem.design, settings=settings)
    return replace(problem, design=design, notes=problem.notes + notes)


def window(coarse: Timeline, settings: Settings, named_on: Timeline | None = None) -> BoolArray:
    """Which totals lie between `start` and `end`, which are named as in `locate`."""
    inside = np.ones(coarse.n, bool)
    if settings.start is not None:
        inside[: max(locate(settings.start, coarse, "start", named_on)[0], 0)] = False
    if settings.end is not None:
        inside[max(locate(settings.end, coarse, "end", named_on)[1], 0) :] = False
    if not inside.any():
        limits = {"start": settings.start, "end": settings.end}
        given = joined(" and ", (Option(name, at) for name, at in limits.items() if at is not None))
        raise FinecastError(
            "No total lies within ",
            given,
            f": they run from {coarse.span}. Choose a date among them.",
        )
    return inside


def usable_span(
    alignment: Alignment, Y: Array, variables: Array, names: tuple[str, ...]
) -> tuple[int, int, tuple[str, ...]]:
    """The fine periods to estimate: those that all indicators cover, or else the totals'."""
    known = np.flatnonzero(Y == Y)
    if not len(known):
        raise FinecastError("Every total is missing. Check how they were read or cut.")
    if not names:
        first, stop = alignment.edges[known[0]], alignment.edges[known[-1] + 1]
        return int(first // alignment.step), int(-(-stop // alignment.step)), ()
    missing, fine = np.isnan(variables), alignment.fine
    if not missing.any():
        return 0, fine.n, ()
    spans = []
    for name, gaps in zip(names, missing.T, strict=True):
        present = np.flatnonzero(~gaps)
        if not len(present):
            raise FinecastError(f"Every value of the indicator {name!r} is missing. Drop it.")
        spans.append((int(present[0]), int(present[-1]) + 1))
    begin, end = max(span[0] for span in spans), min(span[1] for span in spans)
    told = "; ".join(f"{n!r}, {fine.cut(*span).span}" for n, span in zip(names, spans, strict=True))
    if begin >= end:
        raise FinecastError(f"The indicators have no period in common ({told}). Drop some.")
    days = fine.frequency in (DAILY, WORKDAILY)
    for name, gaps in zip(names, missing[begin:end].T, strict=True):
        if gaps.any():
            raise FinecastError(
                f"The indicator {name!r} is missing at {fine.names(begin + np.flatnonzero(gaps))}. "
                "Fill the gap, or cut the indicator to one side of it.",
                " If those are days off work, drop them from every indicator." if days else "",
            )
    note = (
        f"The indicators have different spans ({told}). Only {fine.cut(begin, end).span} is used."
    )
    return begin, end, (note,) if len(set(spans)) > 1 else ()


def lay_out(alignment: Alignment, known: BoolArray, conversion: str | int) -> Layout:
    """Use each known total that the fine periods cover in full."""
    coarse, fine, covered = alignment.coarse, alignment.fine, alignment.covered
    rows, notes = np.flatnonzero(known & covered), []
    if len(rows) < coarse.n:
        given = np.flatnonzero(known)
        if not len(rows):
            raise FinecastError(
                f"The totals run from {coarse.cut(given[0], given[-1] + 1).span} and the "
                f"indicators from {fine.span}, so no total is covered in full. Check the dates."
            )
        if fine.workdays and (closed := alignment.empty[given]).any():
            notes.append(
                f"There is no working day in {coarse.names(given[closed])}, so no total is used "
                "there."
            )
            given = given[~closed]
        if len(rows) < len(given):
            dropped = given[~covered[given]]
            notes.append(
                f"The total for {coarse.names(dropped)} was not used: the indicators, which run "
                f"from {fine.span}, do not cover it in full."
                if len(dropped) == 1
                else f"The totals for {coarse.names(dropped)} were not used: the indicators, "
                f"which run from {fine.span}, do not cover them in full."
            )
        gaps = rows[0] + np.flatnonzero(~known[rows[0] : rows[-1]])
        if len(gaps) and not alignment.one_to_one:  # There, filling them is the whole task.
            notes.append(
                f"There is no total for {coarse.names(gaps)}. The periods concerned are estimated "
                "like any other that no total covers."
            )
    return Layout(rows, alignment.aggregation(rows, conversion), tuple(notes))
