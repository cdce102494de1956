"""A reconciled table in words, and in pictures."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast._results import Summary
from finecast.benchmarking._tables.table import Table
from finecast.core.arrays import Array
from finecast.core.spans import Spans
from finecast.errors import listing
from finecast.plots._panel import Band, Totals, add_legend, draw_estimate
from finecast.plots._style import COLORS, label_time, new_figure, plain, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_LINES, _LONGEST_LABEL = 10, 4, 32


def moves(values: pd.DataFrame, preliminary: pd.DataFrame) -> pd.DataFrame:
    """How far each series moved, the furthest first."""
    changes, p = values.to_numpy() - preliminary.to_numpy(), np.abs(preliminary.to_numpy())
    moved, sizes = np.abs(changes).sum(axis=0), p.sum(axis=0)
    rows = np.abs(changes).argmax(axis=0)
    columns = {
        "percent": 100 * np.divide(moved, sizes, out=np.where(moved, np.inf, 0), where=sizes > 0),
        "largest": changes[rows, np.arange(len(rows))],
        "period": values.index[rows],
    }
    table = pd.DataFrame(columns, values.columns)
    return table.sort_values("percent", ascending=False, kind="stable")


def summarise(
    title: str,
    table: Table,
    y: Array,
    settings: Mapping[str, object],
    moved: pd.DataFrame,
    notes: Sequence[str],
) -> Summary:
    """The size of the table, the settings, the gaps before and after, and what moved most."""
    fine, totals = table.fine, table.totals
    free = table.alterability.reshape(table.shape).max(axis=1) > 0
    fixed = [name for name, may_move in zip(table.names, free, strict=True) if not may_move]
    kind = f" {fine.frequency}" if fine.dated else ""
    facts: dict[str, object] = {
        "Series": f"{len(free)}; fixed: {listing(fixed, 4) or 'none'}",
        "Periods": f"{fine.n}{kind}, {fine.span}",
        "Constraints": f"{len(table.constraints.texts)} in each period",
        "Totals": "none",
        **settings,
    }
    if totals.alignment is not None:
        span = totals.alignment.coarse.cut(totals.periods.min(), totals.periods.max() + 1).span
        soft = f"; {np.count_nonzero(totals.slack)} not binding" if totals.slack.any() else ""
        facts["Totals"] = f"{len(totals.Y)} for {len(set(totals.series))} series, {span}{soft}"
    if known := np.count_nonzero(~np.isnan(table.known)):
        facts["Known values"] = known
    if np.isfinite(table.lower).any() or np.isfinite(table.upper).any():
        facts["At a bound"] = f"{np.count_nonzero((y == table.lower) | (y == table.upper))} values"
    facts["Largest gap before"] = _largest_gap(table, table.p)
    facts["Largest gap"] = _largest_gap(table, y)
    most = moved[moved["percent"] > 0].head(_MOST_ROWS)
    listed = ["Moved most:", most] if len(most) else ["Nothing moved."]
    return Summary.of(title, facts, *listed, "\n".join(f"Warning: {note}" for note in notes))


def _largest_gap(table: Table, y: Array) -> str:
    gaps = np.abs(table.rows.breaches(y))
    if gaps.max(initial=0) <= 1e-9 * np.abs(y).max():
        return f"{gaps.max(initial=0):.2g}"
    return f"{gaps.max():.6g}, in {table.name_rows(np.argmax(gaps, keepdims=True))}"


def draw_moves(values: pd.DataFrame, preliminary: pd.DataFrame) -> "Figure":
    """The series that moved most, above the changes of the first few over time."""
    most = moves(values, preliminary)["percent"].replace(np.inf, np.nan).dropna()
    most = most.head(min(max(np.count_nonzero(most), 1), _MOST_ROWS))
    heights = [0.8 + 0.22 * len(most), 2.8]
    figure, (bars, lines) = new_figure(2, size=(8, 0.8 + sum(heights)), height_ratios=heights)
    colors = [COLORS[i] if i < _MOST_LINES else "#b0b0b0" for i in range(len(most))]
    labels = [_label(name) for name in most.index]
    bars.barh(range(len(most)), most, color=colors, tick_label=labels)
    bars.invert_yaxis()
    bars.grid(axis="y", visible=False)
    bars.set_title("What moved most: mean absolute change, %", loc="left")
    time = time_axis(values.index)
    for name, label in zip(most.index[:_MOST_LINES], labels, strict=False):
        change = 100 * (values[name] - preliminary[name]) / preliminary[name].abs().mean()
        lines.plot(time, change, linewidth=1.2, marker="." if len(time) < 25 else "", label=label)
    lines.axhline(0, color=COLORS[6], linewidth=0.8)
    lines.set_title("Change, as % of the series' mean size", loc="left", fontsize="medium")
    label_time(lines, time)
    add_legend(figure, [lines])
    return figure


def _label(name: object) -> str:
    text = ", ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    return plain(text if len(text) <= _LONGEST_LABEL else f"{text[:14]}…{text[-17:]}")


def draw_series(
    table: Table,
    values: pd.DataFrame,
    places: Sequence[int],
    bounds: pd.DataFrame | None,
    level: float,
) -> "Figure":
    """A panel for each of the series at `places`."""
    columns, n, time = min(len(places), 2), table.fine.n, time_axis(values.index)
    figure, axes = new_figure(-(-len(places) // columns), columns)
    for ax, i in zip(axes, places, strict=False):
        band = totals = None
        if bounds is not None:
            band = Band(bounds["lower"].iloc[:, i], bounds["upper"].iloc[:, i], level)
        if len(own := np.flatnonzero(table.totals.series == i)):
            C = Spans(table.totals.C[own], table.totals.slack[own])
            totals = Totals(table.totals.Y[own] / C.matrix.sum(axis=1), C.firsts % n, C.lasts % n)
        draw_estimate(ax, time, values.iloc[:, i], band=band, totals=totals)
        indicator = table.p[i * n : (i + 1) * n]
        ax.plot(time, indicator, color=COLORS[2], linewidth=0.9, label="indicator")
        ax.set_title(_label(table.names[i]), loc="left", fontsize="medium")
    for ax in axes[len(places) :]:
        ax.remove()
    add_legend(figure, axes[: len(places)])
    return figure
