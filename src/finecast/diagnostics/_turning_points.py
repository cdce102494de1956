"""Peaks and troughs by the rules of Bry and Boschan (1971)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast._results import Result, Summary
from finecast.core.arrays import Array
from finecast.errors import FinecastError
from finecast.plots._style import COLORS, new_figure, plain, time_axis
from finecast.series.checks import check_count
from finecast.series.containers import as_pandas
from finecast.series.table import read_series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Turn = tuple[int, int]  # A position, and +1 for a peak or −1 for a trough.

#: The usual window, shortest phase, shortest cycle and margin.
_RULES = {"quarterly": (2, 2, 5, 2), "monthly": (5, 5, 15, 6)}


@dataclass(frozen=True, repr=False, eq=False)
class TurningPoints(Result):
    """The alternating peaks and troughs of a series.

    Attributes:
        series: The series that was dated.
        table: A row per turn: its `kind` ("peak" or "trough") and `value`, and the `duration`
            (in periods) and `change` of the phase that it ends.
        rules: The `window`, `min_phase`, `min_cycle` and `margin` that were applied.
    """

    series: pd.Series
    table: pd.DataFrame
    rules: dict[str, int]

    @property
    def peaks(self) -> pd.Index:
        """The dates of the peaks."""
        return self.table.index[self.table["kind"] == "peak"]

    @property
    def troughs(self) -> pd.Index:
        """The dates of the troughs."""
        return self.table.index[self.table["kind"] == "trough"]

    def summary(self) -> Summary:
        """The rules and the turns."""
        turns = self.table if len(self.table) else "The series has no turning point."
        return Summary.of("Bry-Boschan turning points", self.rules, turns)

    def plot(self) -> "Figure":
        """The series and its turns, with each fall from a peak to a trough shaded."""
        figure, (ax,) = new_figure()
        series, table = self.series, self.table
        time, at = time_axis(series.index), series.index.get_indexer(table.index)
        ax.plot(time, series, color=COLORS[0])
        peak = (table["kind"] == "peak").to_numpy()
        for found, marker, label in ((at[peak], "^", "Peak"), (at[~peak], "v", "Trough")):
            color = COLORS[1 + (marker == "v")]
            ax.plot(time[found], series.iloc[found], marker, color=color, label=label)
        for start, stop in zip(at[:-1][peak[:-1]], at[1:][peak[:-1]], strict=True):
            ax.axvspan(time[start], time[stop], color="#eeeeee", zorder=0)
        ax.set_title("" if series.name is None else plain(series.name))
        ax.legend(frameon=False)
        return figure


def bry_boschan(
    series: pd.Series | ArrayLike,
    *,
    window: int | None = None,
    min_phase: int | None = None,
    min_cycle: int | None = None,
    margin: int | None = None,
) -> TurningPoints:
    """Date the peaks and troughs of a seasonally adjusted series in levels.

    Bry and Boschan's censoring rules are applied to the series itself, without their preliminary
    smoothing, as is usual for quarterly data. Peaks and troughs alternate. Of two rival peaks the
    higher one stays, and of equal values the later one. A first or last turn is dropped if the
    series begins or ends beyond it.

    The defaults are 2, 2, 5 and 2 for quarterly or undated series, and 5, 5, 15 and 6 for monthly
    ones. Any other frequency needs all four.

    Args:
        series: The levels (n,), without gaps.
        window: A turn is the extreme within this many periods on either side.
        min_phase: The fewest periods from a turn to the next.
        min_cycle: The fewest periods from a peak to the next peak, and likewise for troughs.
        margin: No turn lies in this many periods at either end.

    Examples:
        >>> import finecast as fc
        >>> gdp = fc.datasets.macrodata().loc["1985":"1999", "realgdp"]
        >>> turns = fc.diagnostics.bry_boschan(gdp)
        >>> [str(turn) for turn in [*turns.peaks, *turns.troughs]]
        ['1990Q2', '1991Q1']

    References:
        Bry and Boschan (1971), as applied by Gerli and Marini (2006), section 7.
    """
    series, frequency = _dated(series)
    given = {"window": window, "min_phase": min_phase, "min_cycle": min_cycle, "margin": margin}
    if frequency not in _RULES and None in given.values():
        raise FinecastError(
            "The rules have defaults only for quarterly and monthly series. Give `window`, "
            "`min_phase`, `min_cycle` and `margin`, each in periods."
        )
    usual = _RULES.get(frequency, _RULES["quarterly"])
    rules = {
        name: default if value is None else check_count(name, value)
        for (name, value), default in zip(given.items(), usual, strict=True)
    }
    y = series.to_numpy()
    turns = _censored(y, _candidates(y, rules["window"], rules["margin"]), rules)
    at, sign = np.array(turns, dtype=int).reshape(-1, 2).T
    table = pd.DataFrame(
        {"kind": np.where(sign > 0, "peak", "trough"), "value": y[at]}, index=series.index[at]
    )
    table["duration"] = pd.Series(at, table.index).diff().astype("Int64")
    table["change"] = table["value"].diff()
    return TurningPoints(series, table, rules)


def _dated(series: pd.Series | ArrayLike) -> tuple[pd.Series, str]:
    """The series as floats in order of time, and its frequency (quarterly if undated)."""
    series = as_pandas(series)
    table = read_series(series, "the series")
    if len(table.names) > 1:
        raise FinecastError(f"Date one series at a time; got {len(table.names)} columns.")
    table = table.trimmed("the series")
    timeline, y = table.timeline, table.values[:, 0]
    if np.isnan(y).any():
        gaps = timeline.names(np.flatnonzero(np.isnan(y)))
        raise FinecastError(f"The series has no value at {gaps}. Supply the missing figures.")
    name = series.name if isinstance(series, pd.Series) else None
    frequency = str(timeline.frequency) if timeline.dated else "quarterly"
    return pd.Series(y, timeline.index, name=name), frequency


def _candidates(y: Array, window: int, margin: int) -> list[Turn]:
    """The local extremes. A plateau counts at its last period."""
    turns = []
    for t in range(margin, len(y) - margin):
        before, after = y[max(t - window, 0) : t], y[t + 1 : t + 1 + window]
        turns += [
            (t, sign)
            for sign in (1, -1)
            if (sign * (y[t] - before) >= 0).all() and (sign * (y[t] - after) > 0).all()
        ]
    return turns


def _censored(y: Array, turns: list[Turn], rules: dict[str, int]) -> list[Turn]:
    """Drop one offending turn at a time, until every rule holds."""
    turns = list(turns)
    while (turn := _offender(y, turns, rules)) is not None:
        turns.remove(turn)
    return turns


def _offender(y: Array, turns: list[Turn], rules: dict[str, int]) -> Turn | None:
    """The turn to drop for the first rule that is broken, if any."""

    def height(turn: Turn) -> float:
        return turn[1] * y[turn[0]]

    for first, second in pairwise(turns):
        if first[1] == second[1]:
            return min(first, second, key=height)
    for first, second in pairwise(turns):
        if height(first) + height(second) <= 0:  # A trough no lower than its peak.
            return second
    for first, second in zip(turns, turns[2:], strict=False):
        if second[0] - first[0] < rules["min_cycle"]:
            return min(first, second, key=height)
    for first, second in pairwise(turns):
        if second[0] - first[0] < rules["min_phase"]:
            return second
    for turn, end in zip(turns[:1] + turns[-1:], (0, len(y) - 1), strict=False):
        if height((end, turn[1])) > height(turn):
            return turn
    return None
