"""From users' arguments to a problem in arrays: which totals, which periods, which regressors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.errors import Advice, FinecastError, Function, Message, Option, joined
from finecast.series.alignment import Alignment, align
from finecast.series.calendar import Timeline
from finecast.series.dates import locate
from finecast.series.formula import parse_formula
from finecast.series.table import Table, join, read_table
from finecast.univariate._design import Design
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
    """

    name: str
    totals: Array
    variables: Array
    alignment: Alignment
    design: Design
    notes: tuple[str, ...] = ()
    origin: int = 0
    known: Array | None = None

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
        return self.design.columns(self.variables, self.alignment.fine)

    @property
    def pinned(self) -> BoolArray | None:
        """(n,) Which values are known, if any."""
        return None if self.known is None else ~np.isnan(self.known)

    def with_data(self, name: str, totals: Array, variables: Array) -> "Problem":
        """The problem of another series with the same dates and gaps. They share their layout."""
        used = np.where(np.isnan(self.totals), np.nan, totals)
        other = Problem(name, used, variables, self.alignment, self.design, self.notes)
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
    totals = read_table(y, "the totals", name, stamp)
    if len(totals.names) > 1:
        raise FinecastError(
            f"The totals have {len(totals.names)} columns. Pass one, or use ",
            Function("td_many"),
            ".",
        )
    totals.require_finite("the totals")
    if not totals.timeline.dated:
        totals.require_every_row("the totals")
    return totals


def read_indicators(indicators: Any, stamp: str, name: str = "x") -> Table:
    """A Series, DataFrame or array, or a mapping of names to single series."""
    if isinstance(indicators, Mapping) and indicators:
        tables = []
        for key, series in indicators.items():
            table = read_indicators(series, stamp, str(key))
            if len(table.names) > 1:
                raise FinecastError(f"{key!r} has several columns. Give each its own name.")
            tables.append(replace(table, names=(key,)))
        if len({t.timeline.n for t in tables if not t.timeline.dated}) > 1:
            raise FinecastError("Indicators without dates must have one length. Date or cut them.")
        return join(tables)
    what = "the indicators" if name == "x" else f"the indicator {name!r}"
    table = read_table(indicators, what, name, stamp)
    table.require_finite(what)
    table.require_every_row(what)
    return table


def _read_formula(text: str, data: Any, settings: Settings) -> tuple[Table, Table | None, Design]:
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
    totals = Table(values[:, None], (formula.left.name,), raw.timeline)
    series = {name: data[keys[name]] for name in formula.variables}
    intercept = formula.intercept and bool(settings.intercept)
    design = Design(
        formula.variables, formula.terms, intercept, settings, formula.left.name, formula=text
    )
    return totals, read_indicators(series, settings.stamp) if series else None, design


def match(totals: Table, indicators: Table | None, design: Design) -> Problem:
    """Put totals and indicators on their calendars, and cut both to what can be used."""
    settings, coarse = design.settings, totals.timeline
    Y = totals.values[:, 0].copy()
    Y[~window(coarse, settings)] = np.nan
    fine = None if indicators is None else indicators.timeline
    alignment = align(coarse, fine, settings.to, settings.stamp)
    if not coarse.dated:
        _check_common_start(alignment)
    variables = np.empty((alignment.fine.n, 0)) if indicators is None else indicators.values
    begin, end, notes = usable_span(alignment, Y, variables, design.variables)
    if (begin, end) != (0, alignment.fine.n):
        alignment, variables = alignment.cut_fine(begin, end), variables[begin:end]
    notes += _calendar_notes(coarse, alignment.fine)
    return Problem(str(totals.names[0]), Y, variables, alignment, design, notes)


def _calendar_notes(coarse: Timeline, fine: Timeline) -> tuple[str, ...]:
    """Beside fiscal quarters, a bare 2020 may well mean the year of their 2020Q1 to 2020Q4."""
    kind, _, year_end = (fine.freq or "").partition("-")
    if coarse.style != "year" or kind != "Q" or year_end == "DEC":
        return ()
    return (
        Message(
            "The totals are read as calendar years, but the quarters are fiscal ones "
            f"({fine.freq}). Give the totals ",
            Advice(
                "a PeriodIndex", "::frequency=quarterly (or annual, monthly) after the file's name"
            ),
            f": 'Y-{year_end}' for fiscal years, 'Y' for calendar years.",
        ),
    )


def _check_common_start(alignment: Alignment) -> None:
    """Undated series start together. Refuse row numbers that say otherwise, as after `dropna`."""
    coarse, fine, ratio = alignment.coarse, alignment.fine, int(alignment.edges[1])
    if fine.dated or coarse.labels is None or fine.labels is None:
        return
    if fine.first not in (coarse.first * ratio, (coarse.first - 1) * ratio + 1):
        raise FinecastError(
            f"The totals are numbered from {coarse.first} and the indicators from {fine.first}, "
            "so they may not start together. Give them dates, or pass ",
            Advice("plain arrays", "files without dates"),
            " if they do.",
        )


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
    for name, gaps in zip(names, missing[begin:end].T, strict=True):
        if gaps.any():
            raise FinecastError(
                f"The indicator {name!r} is missing at {fine.names(begin + np.flatnonzero(gaps))}. "
                "Fill the gap, or cut the indicator to one side of it."
            )
    note = (
        f"The indicators have different spans ({told}). Only {fine.cut(begin, end).span} is used."
    )
    return begin, end, (note,) if len(set(spans)) > 1 else ()


def lay_out(alignment: Alignment, known: BoolArray, conversion: str) -> Layout:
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
        if len(gaps):
            notes.append(
                f"There is no total for {coarse.names(gaps)}. The periods concerned are estimated "
                "like any other that no total covers."
            )
    return Layout(rows, alignment.aggregation(rows, conversion), tuple(notes))
