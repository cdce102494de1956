"""The one way in: users' totals and fine series, read and matched by date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from finecast.errors import Advice, FinecastError, Message, Option
from finecast.series.alignment import Alignment, align
from finecast.series.calendar import Timeline
from finecast.series.dates import BILLS, OWN_DAYS, USE_DAYS, USE_PERIODS
from finecast.series.frequency import ANNUAL, DAILY
from finecast.series.table import Table, on_one_timeline, read_series

#: The usual words for the arguments, in messages.
TOTALS, INDICATORS = "the totals", "the indicators"


@dataclass(frozen=True, eq=False)
class Matched:
    """Series that have been matched.

    Attributes:
        totals: The totals, on `alignment.coarse`.
        fine: Each fine argument that was given, on `alignment.fine`, with NaN beyond its own span.
        alignment: Which fine periods make up each total.
        notes: Doubts about the reading, of which the caller must warn.
    """

    totals: Table
    fine: dict[str, Table]
    alignment: Alignment
    notes: tuple[str, ...]


def match_series(
    totals: Any,
    fine: Mapping[str, Any],
    *,
    to: object = None,
    stamp: str = "end",
    gaps: bool = False,
    alike: bool = False,
) -> Matched:
    """Read totals and fine series, and find the fine periods of each total.

    Args:
        totals: Anything that `read_series` takes, or the Table that it gave.
        fine: Likewise, or None, each under the words that name it in messages: "the indicators".
        to: The fine frequency, or without dates the number of fine periods in a total.
        stamp: One of `STAMPS`: which part of its period a date is.
        gaps: Whether dated totals may have no row for a period, which is then NaN.
        alike: Whether, without `to`, the fine periods may be those of the totals.
    """
    low = read_series(totals, TOTALS, name="y", stamp=stamp, gaps=gaps)
    given = {
        what: read_series(data, what, stamp=stamp)
        for what, data in fine.items()
        if data is not None
    }
    placed = on_one_timeline(list(given.values()), [f"the calendar of {what}" for what in given])
    tables = dict(zip(given, placed, strict=True))
    coarse, line = low.timeline, next((table.timeline for table in tables.values()), None)

    if alike and to is None and (line is None or _are_alike(coarse, line)):
        line = line or coarse
        step = coarse.frequency.step
        edges = (np.arange(coarse.n + 1) - (coarse.shift_to(line) or 0)) * step
        alignment = Alignment(coarse, line, edges, step)
    elif to is None and line and line.frequency == ANNUAL and (readings := low.years_apart()):
        raise FinecastError(
            "The totals and the indicators are both annual, but the totals are years apart. ",
            readings,
            " Then pass ",
            Option("to", "annual"),
            ".",
        )
    else:
        fills_gaps = line is None and low.has_gaps
        alignment = align(coarse, line, to, stamp, fills_gaps=fills_gaps)
        if line is not None and not (coarse.dated or line.dated):
            alignment = _by_row_numbers(alignment, [table.timeline for table in given.values()])
    if alignment.fine is not line:  # Plain arrays have taken their dates from the totals.
        tables = {what: replace(table, timeline=alignment.fine) for what, table in tables.items()}
    return Matched(low, tables, alignment, _doubts(low, alignment))


def _are_alike(coarse: Timeline, fine: Timeline) -> bool:
    return coarse.shift_to(fine) is not None and (coarse.dated or fine.n == coarse.n)


def _by_row_numbers(alignment: Alignment, lines: Sequence[Timeline]) -> Alignment:
    """Undated series start together. Refuse row numbers that say otherwise, as after `dropna`."""
    coarse, ratio = alignment.coarse, int(alignment.edges[1])
    firsts = {line.first for line in lines if line.numbered}
    if not coarse.numbered or not firsts:
        return alignment
    from_zero, from_one = coarse.first * ratio, (coarse.first - 1) * ratio + 1
    if not (agreeing := firsts & {from_zero, from_one}):
        raise FinecastError(
            f"The totals are numbered from {coarse.first} and the indicators from {min(firsts)}, "
            "so they may not start together. Give them dates, or pass ",
            Advice("plain arrays", "files without dates"),
            " if they do.",
        )
    return replace(alignment, edges=alignment.edges + min(agreeing) - alignment.fine.first)


def _doubts(totals: Table, alignment: Alignment) -> tuple[str, ...]:
    """Readings of the totals' dates that are likely, but not the only ones."""
    coarse, fine = alignment.coarse, alignment.fine
    notes = []
    kind, _, year_end = (fine.freq or "").partition("-")
    if coarse.style == "year" and kind == "Q" and year_end != "DEC":
        notes.append(  # A bare 2020 may well mean the year of their 2020Q1 to 2020Q4.
            Message(
                "The totals are read as calendar years, but the quarters are fiscal ones "
                f"({fine.freq}). Give the totals ",
                USE_PERIODS,
                f": 'Y-{year_end}' for fiscal years, 'Y' for calendar years.",
            )
        )
    if coarse.stray and fine.frequency.unit != "month":
        notes.append(
            Message(
                f"The totals are read as whole {coarse.frequency} periods of the calendar, though "
                f"they have dates such as {coarse.stray}. ",
                OWN_DAYS,
                " To confirm the reading, use ",
                USE_PERIODS,
                ".",
            )
        )
    if coarse.frequency == DAILY and coarse.style != "period" and totals.is_sparse:
        notes.append(
            Message(
                "Each total is read as that of one day, with no figure for the days between. ",
                BILLS,
                " To confirm the reading, use ",
                USE_DAYS,
                ".",
            )
        )
    if readings := totals.years_apart():
        notes.append(Message("The totals are read as single years with gaps between. ", readings))
    elif totals.spacing and coarse.frequency.unit == "month" and alignment.one_to_one:
        notes.append(
            Message(
                f"The totals are {totals.spacing} periods apart, and each is read as one "
                f"{coarse.frequency} figure. If each is for the whole stretch, date it by that "
                "longer period. If not, rows without a value for the periods between say so."
            )
        )
    return tuple(notes)
