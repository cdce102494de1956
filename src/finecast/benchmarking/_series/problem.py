"""From users' arguments to a problem in arrays: which totals, over which periods."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from finecast.benchmarking._model import MONTHLY_RHO, periods_a_year
from finecast.benchmarking._series.settings import Settings
from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.core.spans import Spans
from finecast.errors import FinecastError, Function, Option
from finecast.series.alignment import Alignment
from finecast.series.by_period import values_by_period
from finecast.series.calendar import Timeline
from finecast.series.frequency import parse_frequency
from finecast.series.labels import match, numbers
from finecast.series.matching import match_series
from finecast.series.spans import as_spans, match_spans, name_of_spans, name_spans
from finecast.series.table import Table, read_series


@dataclass(frozen=True, eq=False)
class Totals:
    """Total j covers ticks starts[j] to stops[j] - 1, and a fine period has `step` of them.

    It is row `rows[j]` of `source`: the user's table of spans, or the calendar of their series.
    `given` has the value of every row there, used or not.
    """

    Y: Array
    starts: IntArray
    stops: IntArray
    step: int
    rows: IntArray
    source: pd.DataFrame | Alignment
    given: Array

    def take(self, chosen: Any) -> "Totals":
        arrays = {name: getattr(self, name)[chosen] for name in ("Y", "starts", "stops", "rows")}
        return replace(self, **arrays)

    def names(self, chosen: Any) -> str:
        """Some totals, for a message."""
        if isinstance(self.source, Alignment):
            return self.source.coarse.names(self.rows[chosen])
        return name_spans(self.source, self.rows[chosen])

    def labelled(self, name: Any) -> pd.Series | pd.DataFrame:
        """As the user gave them."""
        if isinstance(self.source, Alignment):
            return pd.Series(self.Y, self.source.coarse.index[self.rows], name=name, copy=True)
        return self.source.iloc[np.sort(self.rows)].astype({"value": float})


@dataclass(frozen=True, eq=False)
class Problem:
    """An indicator x of n periods, to move to m totals, which are in the order of their starts.

    Attributes:
        known: (n,) The values that must come out as given, and NaN elsewhere.
        indicator: The name of the indicator; None if x is a series of ones in place of one.
    """

    name: Any
    settings: Settings
    fine: Timeline
    x: Array
    totals: Totals
    alterability: Array
    totals_alterability: Array
    known: Array
    indicator: Any
    notes: tuple[str, ...]

    @property
    def n(self) -> int:
        return len(self.x)

    @property
    def Y(self) -> Array:
        return self.totals.Y

    @cached_property
    def C(self) -> Spans:
        totals = self.totals
        return Spans.between(
            totals.starts, totals.stops, totals.step, self.n, self.settings.conversion
        )

    @cached_property
    def shifted(self) -> tuple[Array, Array]:
        """x and Y, with `shift` added to every period."""
        shift = self.settings.shift
        return (
            (self.x + shift, self.Y + shift * self.C(np.ones(self.n)))
            if shift
            else (self.x, self.Y)
        )

    @cached_property
    def slack(self) -> Array:
        """(m,) r: the variance of each total's own error; 0 binds."""
        return self.totals_alterability * np.abs(self.shifted[1])

    @property
    def pinned(self) -> BoolArray:
        return ~np.isnan(self.known)

    @property
    def per_year(self) -> float:
        """f, the periods in a year."""
        source = self.totals.source
        f = periods_a_year(self.fine, source if isinstance(source, Alignment) else None)
        return f or float(np.median(self.totals.stops - self.totals.starts))

    @property
    def rho(self) -> float:
        given = self.settings.rho
        return MONTHLY_RHO ** (12 / self.per_year) if given is None else given


def read_problem(totals: Any, indicator: Any, known: Any, settings: Settings) -> Problem:
    """Read the data arguments of `benchmark`."""
    table = None
    if indicator is not None:
        table = _complete(read_series(indicator, "the indicator", stamp=settings.stamp))
    if (spans := as_spans(totals)) is None:
        name, given, fine, notes = _of_series(totals, table, settings)
    else:
        name = name_of_spans(totals) or (table.names[0] if table else "y")
        notes = list[str]()
        given, fine = _of_spans(spans, table, settings)
    given = given.take(~np.isnan(given.Y))
    if not len(given.Y):
        raise FinecastError("Every total is missing. Check how they were read or cut.")
    if table is None:
        given, fine = _over_the_totals(given, fine)
    used = _covered(given, fine, settings.conversion, notes)
    return Problem(
        name=name,
        settings=settings,
        fine=fine,
        x=np.ones(fine.n) if table is None else table.values[:, 0],
        totals=used,
        alterability=_alterability("alterability", settings.alterability, fine, 1.0),
        totals_alterability=_totals_alterability(settings.totals_alterability, used),
        known=_by_period("known", known, fine),
        indicator=table.names[0] if table else None,
        notes=tuple(notes),
    )


def _one_column(table: Table, what: str) -> None:
    if len(table.names) > 1:
        raise FinecastError(
            f"There are {len(table.names)} columns in {what}. Pass one; for several series use ",
            Function("reconcile"),
            ", and for several indicators ",
            Function("td"),
            ".",
        )


def _complete(table: Table) -> Table:
    _one_column(table, "the indicator")
    table = table.trimmed("the indicator")
    if len(gaps := np.flatnonzero(np.isnan(table.values[:, 0]))):
        raise FinecastError(
            f"The indicator is missing at {table.timeline.names(gaps)}. Fill the gap, or cut the "
            "indicator to one side of it."
        )
    return table


def _of_series(
    totals: Any, table: Table | None, settings: Settings
) -> tuple[Any, Totals, Timeline, list[str]]:
    matched = match_series(
        totals, {"the indicator": table}, to=settings.to, stamp=settings.stamp, gaps=True
    )
    _one_column(matched.totals, "the totals")
    alignment, Y = matched.alignment, matched.totals.values[:, 0]
    starts, stops = alignment.edges[:-1], alignment.edges[1:]
    given = Totals(Y, starts, stops, alignment.step, np.arange(len(Y)), alignment, Y)
    return matched.totals.names[0], given, alignment.fine, list(matched.notes)


def _of_spans(
    spans: pd.DataFrame, table: Table | None, settings: Settings
) -> tuple[Totals, Timeline]:
    line, to = table.timeline if table else None, settings.to
    if line and line.dated and to is not None and parse_frequency(to)[0] != line.frequency:
        raise FinecastError(
            Option("to", to),
            f" disagrees with the indicator, which is {line.frequency}. Leave it out, and "
            "aggregate the result.",
        )
    Y, starts, stops, step, fine = match_spans(spans, line, to, settings.stamp)
    given = Totals(Y, starts, stops, step, np.arange(len(Y)), spans, Y)
    return given.take(np.lexsort((stops, starts))), fine


def _over_the_totals(given: Totals, fine: Timeline) -> tuple[Totals, Timeline]:
    """Without the periods before the first total that has a value, and after the last."""
    begin, end = int(given.starts.min() // given.step), int(-(-given.stops.max() // given.step))
    ticks = begin * given.step
    moved = replace(given, starts=given.starts - ticks, stops=given.stops - ticks)
    return moved, fine.cut(begin, end)


def _covered(given: Totals, fine: Timeline, conversion: str, notes: list[str]) -> Totals:
    """The totals that the fine periods cover in full."""
    covered = Spans.within(given.starts, given.stops, fine.n * given.step, conversion)
    if covered.all():
        return given
    dropped = given.names(np.flatnonzero(~covered))
    if not covered.any():
        raise FinecastError(
            f"The totals are for {dropped}, and the indicator runs from {fine.span}, so no total "
            "is covered in full. Check the dates."
        )
    notes.append(
        f"The totals for {dropped} were not used: the indicator, which runs from {fine.span}, "
        "does not cover them in full."
    )
    return given.take(covered)


def _by_period(name: str, given: Any, timeline: Timeline) -> Array:
    if given is None:
        return np.full(timeline.n, np.nan)
    return values_by_period(given, timeline, Option(name))


def _alterability(name: str, given: Any, timeline: Timeline, default: float) -> Array:
    if isinstance(given, float):
        return np.full(timeline.n, given)
    return _not_negative(name, _by_period(name, given, timeline), default)


def _totals_alterability(given: Any, totals: Totals) -> Array:
    name, source = "totals_alterability", totals.source
    if isinstance(given, float):
        return np.full(len(totals.Y), given)
    if isinstance(source, Alignment):
        return _alterability(name, given, source.coarse, 0.0)[totals.rows]
    if isinstance(given, pd.Series | dict):
        given = pd.Series(given)
        match(source, given.index, "totals", name, what="row", allow_extra=True)
        given = given.reindex(source.index)
    elif np.shape(given) != (len(source),):
        raise FinecastError(Option(name), f" needs a number for each of the {len(source)} spans.")
    values = numbers(pd.Series(given), name, allow_missing=True)
    return _not_negative(name, values, 0.0)[totals.rows]


def _not_negative(name: str, values: Array, default: float) -> Array:
    if (values < 0).any():
        raise FinecastError(Option(name), f" must be 0 or more; got {np.nanmin(values):g}.")
    return np.where(np.isnan(values), default, values)
