"""Which fine periods make up each coarse period."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import BoolArray, IntArray
from finecast.errors import Advice, FinecastError, Function, Option
from finecast.series.calendar import Timeline
from finecast.series.checks import MAX_PERIODS, check_ratio, is_whole
from finecast.series.dates import USE_PERIODS
from finecast.series.frequency import DAY, Frequency, parse_frequency
from finecast.series.index import ANY_DATES


@dataclass(frozen=True, eq=False)
class Alignment:
    """Coarse period j covers ticks edges[j] to edges[j + 1] - 1; a fine period has `step` ticks.

    Ticks are in the unit of the fine periods, and count from the start of the first.
    """

    coarse: Timeline
    fine: Timeline
    edges: IntArray
    step: int

    @property
    def covered(self) -> BoolArray:
        """For each coarse period, whether the fine periods cover it in full, and it holds any."""
        return (self.edges[:-1] >= 0) & (self.edges[1:] <= self.fine.n * self.step) & ~self.empty

    @property
    def empty(self) -> BoolArray:
        """For each coarse period, whether it holds no fine one, as a week of holidays does."""
        return self.edges[:-1] == self.edges[1:]

    @property
    def one_to_one(self) -> bool:
        """Whether the fine periods are the dated totals' own, so that only gaps are to fill."""
        return self.coarse.dated and self.coarse.shift_to(self.fine) is not None

    @property
    def ratio(self) -> int | None:
        """Fine periods per coarse period, or None if the calendar makes it vary."""
        if self._varies or self.edges[0] % self.step:
            return None
        ratio, remainder = divmod(int(self.edges[1] - self.edges[0]), self.step)
        return None if remainder else ratio

    @property
    def _varies(self) -> bool:
        """Months differ in their days, weeks in their holidays, and days where clocks change."""
        coarse, fine = self.coarse, self.fine
        if (coarse.frequency.unit, fine.frequency.unit) == ("day", "second"):
            return fine.tz is not None and (coarse.tz or fine.tz).utcoffset(None) is None
        return coarse.dated and coarse.frequency.unit != fine.frequency.unit

    def cut_fine(self, begin: int, end: int) -> "Alignment":
        """The same totals, with fine periods `begin` to `end` - 1."""
        edges = self.edges - begin * self.step
        return Alignment(self.coarse, self.fine.cut(begin, end), edges, self.step)

    def aggregation(self, rows: IntArray, conversion: str | int) -> Aggregation:
        """C for the coarse periods `rows`."""
        self.check_position(rows, conversion)
        starts, stops = self.edges[rows], self.edges[rows + 1]
        return Aggregation.between(starts, stops, self.step, self.fine.n, conversion)

    def check_position(self, rows: IntArray, conversion: str | int) -> None:
        """Refuse a position that one of the coarse periods `rows` does not have."""
        if isinstance(conversion, str):
            return
        counts = (self.edges[rows + 1] - 1) // self.step + 1 - self.edges[rows] // self.step
        if conversion > counts.min():
            raise FinecastError(
                Option("conversion", conversion),
                f" counts from 1, but {self.coarse.name(rows[counts.argmin()])} has only "
                f"{counts.min()} fine periods. Give a lower position, or ",
                Option("conversion", "last"),
                ".",
            )


def undated_ratio(to: Any) -> int:
    """`to` as the number of fine periods per total, for series without dates."""
    if not is_whole(to) or to < 1:
        raise FinecastError(
            "Without dates, ",
            Option("to"),
            " must be the number of fine periods in each coarse one, such as ",
            Option("to", 4),
            f"; got {to!r}. Or give the series ",
            ANY_DATES,
            ".",
        )
    return check_ratio("to", to)


def align(
    coarse: Timeline,
    fine: Timeline | None,
    to: object = None,
    stamp: str = "end",
    *,
    fills_gaps: bool = False,
) -> Alignment:
    """Match totals with fine periods: those of the indicators, or else those of frequency `to`.

    With `fills_gaps`, `to` may name the totals' own frequency.
    """
    if coarse.workdays:
        raise FinecastError(
            "Totals of working days alone cannot be split here. Add a row for each other day."
        )
    if fine is None and fills_gaps and _names_own_periods(coarse, to):
        fine = coarse
    elif fine is None:
        fine = _fine_periods(coarse, to, stamp, has_gaps=fills_gaps)
    elif coarse.dated and not fine.dated and to is not None:
        dated = _fine_periods(coarse, to, stamp)
        if dated.n == fine.n:  # Any other length leaves open where the indicators start.
            fine = dated
    if coarse.dated and fine.dated:
        _check_frequencies(coarse, fine, to)
        return align_dates(coarse, fine)
    if coarse.dated or (fine.dated and (to is None or fine.n != coarse.n * undated_ratio(to))):
        has, lacks = ("totals", "indicators") if coarse.dated else ("indicators", "totals")
        raise FinecastError(
            f"The {has} have dates but the {lacks} do not, so they cannot be matched. Give both ",
            ANY_DATES,
            ", or pass ",
            Advice("two plain arrays", "two files without dates"),
            " and ",
            Option("to"),
            ".",
        )
    ratio = undated_ratio(to)
    if fine.n < coarse.n:
        raise FinecastError(
            f"There are {coarse.n} totals but only {fine.n} indicator values. The totals come "
            "first and the indicators second, with a row per period: are the arguments swapped?"
        )
    return Alignment(coarse, fine, np.arange(coarse.n + 1, dtype=np.int64) * ratio, 1)


def align_dates(coarse: Timeline, fine: Timeline) -> Alignment:
    """Match two dated timelines. Months may not straddle coarse periods; weeks and hours may."""
    unit, step = fine.frequency
    if unit == coarse.frequency.unit:
        edges = coarse.edges(unit) - fine.first
    else:
        edges = fine.ticks(coarse.edges("day"), coarse.tz)
    if unit == coarse.frequency.unit == "second" and (coarse.tz is None) != (fine.tz is None):
        raise FinecastError(
            "Of two series of times, only one has a time zone. Give both a zone, or neither."
        )
    if unit == "month" and (edges[0] % step or coarse.frequency.step % step):
        months = [np.datetime64(line.first, "M") for line in (fine, coarse)]
        raise FinecastError(
            f"The {fine.frequency} periods, which start in {months[0]}, do not fit into the "
            f"{coarse.frequency} ones, which start in {months[1]}. A date is read as the first or "
            "the last day of its period; if it means something else, use ",
            USE_PERIODS,
            ".",
        )
    return Alignment(coarse, fine, edges, step)


def _names_own_periods(coarse: Timeline, to: object) -> bool:
    named = coarse.dated and to is not None and _parts(coarse, to) is None
    return named and parse_frequency(to)[0] == coarse.frequency


def _parts(coarse: Timeline, to: Any) -> Frequency | None:
    """A number of parts of a week, a day or an hour: 7 are a week's days, 24 a day's hours."""
    unit, step = coarse.frequency
    if unit not in ("day", "second") or not is_whole(to) or to < 2:
        return None
    seconds, remainder = divmod(step * (DAY if unit == "day" else 1), int(to))
    if remainder or (seconds % DAY and DAY % seconds):
        return None
    return Frequency("second", seconds) if seconds % DAY else Frequency("day", seconds // DAY)


def _fine_periods(coarse: Timeline, to: object, stamp: str, *, has_gaps: bool = False) -> Timeline:
    if coarse.dated:
        if parts := _parts(coarse, to):
            fine = coarse.covered_by(parts, stamp, coarse.first if parts.unit == "day" else None)
        else:
            fine = coarse.covering("quarterly" if to is None else to, stamp)
        if fine.frequency.days >= coarse.frequency.days:
            filling = (" To fill the gaps, pass ", Option("to", coarse.frequency.code), ".")
            raise FinecastError(
                f"The totals are {coarse.frequency}, so they cannot be split into "
                f"{fine.frequency} values. Name a higher frequency in ",
                Option("to"),
                ", or aggregate with ",
                Function("ta"),
                ".",
                *(filling if has_gaps else ()),
            )
    else:
        fine = Timeline.of_positions(coarse.n * undated_ratio(to))
    if fine.n > MAX_PERIODS:
        raise FinecastError(
            Option("to", to), f" asks for {fine.n:,} periods; the limit is {MAX_PERIODS:,}."
        )
    return fine


def _check_frequencies(coarse: Timeline, fine: Timeline, to: object) -> None:
    if fine.frequency.days > coarse.frequency.days:
        raise FinecastError(
            f"The totals are {coarse.frequency} and the indicators {fine.frequency}. The totals "
            "come first and must have the lower frequency: are the arguments swapped?"
        )
    if to is None:
        if fine.frequency == coarse.frequency:
            raise FinecastError(
                f"The totals and the indicators are both {fine.frequency}, so there is nothing to "
                "split. If each total stands for a longer period, such as a year, date it by that "
                "period. To fill gaps between the totals, pass ",
                Option("to", fine.frequency.code),
                ".",
            )
    elif to != align_dates(coarse, fine).ratio and fine.frequency != (
        _parts(coarse, to) or parse_frequency(to)[0]
    ):
        raise FinecastError(
            Option("to", to),
            f" disagrees with the indicators, which are {fine.frequency}. Leave ",
            Option("to"),
            " out, or aggregate the indicators first with ",
            Function("ta"),
            ".",
        )
