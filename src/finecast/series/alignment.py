"""Which fine periods make up each coarse period."""

from dataclasses import dataclass

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import BoolArray, IntArray
from finecast.errors import Advice, FinecastError, Function, Option
from finecast.series.calendar import Frequency, Timeline, parse_frequency
from finecast.series.dates import MAX_PERIODS


@dataclass(frozen=True, eq=False)
class Alignment:
    """Coarse period j covers ticks edges[j] to edges[j + 1] - 1; a fine period has `step` ticks.

    Ticks are months, days or positions, counted from the start of the first fine period.
    """

    coarse: Timeline
    fine: Timeline
    edges: IntArray
    step: int

    @property
    def covered(self) -> BoolArray:
        """For each coarse period, whether the fine periods cover it in full."""
        return (self.edges[:-1] >= 0) & (self.edges[1:] <= self.fine.n * self.step)

    @property
    def ratio(self) -> int | None:
        """Fine periods per coarse period, or None if the calendar makes it vary."""
        in_months = self.coarse.frequency.unit == "month" and self.fine.frequency.unit == "day"
        if in_months or self.edges[0] % self.step:
            return None
        ratio, remainder = divmod(int(self.edges[1] - self.edges[0]), self.step)
        return None if remainder else ratio

    def cut_fine(self, begin: int, end: int) -> "Alignment":
        """The same totals, with fine periods `begin` to `end` - 1."""
        edges = self.edges - begin * self.step
        return Alignment(self.coarse, self.fine.cut(begin, end), edges, self.step)

    def aggregation(self, rows: IntArray, conversion: str) -> Aggregation:
        """C for the coarse periods `rows`."""
        starts, stops = self.edges[rows], self.edges[rows + 1]
        return Aggregation.between(starts, stops, self.step, self.fine.n, conversion)


def check_ratio(to: object) -> int:
    """`to` as the number of fine periods per total, for series without dates."""
    if isinstance(to, float) and to.is_integer():
        to = int(to)
    if not isinstance(to, int | np.integer) or isinstance(to, bool) or to < 1:
        raise FinecastError(
            "Without dates, ",
            Option("to"),
            " must be the number of fine periods in each coarse one, such as ",
            Option("to", 4),
            f"; got {to!r}. Or give the series ",
            Advice(
                "a PeriodIndex, a DatetimeIndex or whole years",
                "dates (or ::start=2020Q1 after the name)",
            ),
            ".",
        )
    return int(to)


def align(
    coarse: Timeline, fine: Timeline | None, to: object = None, stamp: str = "end"
) -> Alignment:
    """Match totals with fine periods: those of the indicators, or else those of frequency `to`."""
    if fine is None:
        fine = _fine_periods(coarse, to, stamp)
    elif coarse.dated and not fine.dated and to is not None:
        dated = _fine_periods(coarse, to, stamp)
        if dated.n == fine.n:  # Any other length leaves open where the indicators start.
            fine = dated
    if coarse.dated and fine.dated:
        _check_frequencies(coarse, fine, to)
        return align_dates(coarse, fine)
    if coarse.dated or (fine.dated and (to is None or fine.n != coarse.n * check_ratio(to))):
        has, lacks = ("totals", "indicators") if coarse.dated else ("indicators", "totals")
        raise FinecastError(
            f"The {has} have dates but the {lacks} do not, so they cannot be matched. Give both ",
            Advice(
                "a PeriodIndex, a DatetimeIndex or whole years",
                "dates (or ::start=2020Q1 after the name)",
            ),
            ", or pass ",
            Advice("two plain arrays", "two files without dates"),
            " and ",
            Option("to"),
            ".",
        )
    ratio = check_ratio(to)
    if fine.n < coarse.n:
        raise FinecastError(
            f"There are {coarse.n} totals but only {fine.n} indicator values. The totals come "
            "first and the indicators second, with a row per period: are the arguments swapped?"
        )
    return Alignment(coarse, fine, np.arange(coarse.n + 1, dtype=np.int64) * ratio, 1)


def align_dates(coarse: Timeline, fine: Timeline) -> Alignment:
    """Match two dated timelines. Only weeks may straddle coarse periods."""
    unit, step = fine.frequency
    edges = coarse.edges(unit) - fine.first
    if unit == "month" and (edges[0] % step or coarse.frequency.step % step):
        months = [np.datetime64(line.first, "M") for line in (fine, coarse)]
        raise FinecastError(
            f"The {fine.frequency} periods, which start in {months[0]}, do not fit into the "
            f"{coarse.frequency} ones, which start in {months[1]}. A date is read as the first or "
            "the last day of its period; if it means something else, use ",
            Advice(
                "a PeriodIndex", "::frequency=quarterly (or annual, monthly) after the file's name"
            ),
            ".",
        )
    return Alignment(coarse, fine, edges, step)


def _fine_periods(coarse: Timeline, to: object, stamp: str) -> Timeline:
    if coarse.dated:
        fine = coarse.covering("quarterly" if to is None else to, stamp)
        if fine.frequency.days >= coarse.frequency.days:
            raise FinecastError(
                f"The totals are {coarse.frequency}, so they cannot be split into "
                f"{fine.frequency} values. Name a higher frequency in ",
                Option("to"),
                ", or aggregate with ",
                Function("ta"),
                ".",
            )
    else:
        fine = Timeline(Frequency("position", 1), 0, coarse.n * check_ratio(to), "position")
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
                Option("to", str(fine.frequency)),
                ".",
            )
    elif to != align_dates(coarse, fine).ratio and parse_frequency(to)[0] != fine.frequency:
        raise FinecastError(
            Option("to", to),
            f" disagrees with the indicators, which are {fine.frequency}. Leave ",
            Option("to"),
            " out, or aggregate the indicators first with ",
            Function("ta"),
            ".",
        )
