"""The picture of a `di_fonzo` result."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from finecast.errors import FinecastError, listing
from finecast.multivariate._system import System
from finecast.plots._style import COLORS, new_figure, plain, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from finecast.multivariate._result import DiFonzoResult

_MOST_PANELS = 12


def plot_system(
    fit: "DiFonzoResult", system: System, series: Sequence[Hashable] | None, level: float
) -> "Figure":
    """Draw each chosen series with its interval, and its totals per fine period."""
    values, bounds, totals = fit.values, fit.interval(level), fit.totals
    names = list(values.columns[:_MOST_PANELS]) if series is None else _chosen(series, list(values))
    columns = 1 if len(names) == 1 else 2 if len(names) <= 6 else 3
    rows = -(-len(names) // columns)
    figure, axes = new_figure(rows, columns)
    time = time_axis(values.index)
    counted = system.by_total(time)[:, system.weights > 0]
    lower, upper = bounds["lower"], bounds["upper"]
    for ax, name in zip(axes, names, strict=False):
        ax.plot(time, values[name], color=COLORS[0], linewidth=1.3, label="Estimate")
        band = ax.fill_between(time, lower[name], upper[name], color=COLORS[0], alpha=0.2)
        band.set(linewidth=0, label=f"{100 * level:g}% interval")
        height, label = totals[name] / system.weights.sum(), "Total, per period"
        if counted.shape[1] > 1:
            ax.hlines(height, counted[:, 0], counted[:, -1], color=COLORS[1], label=label)
        else:
            ax.plot(counted[:, 0], height, "o", markersize=3, color=COLORS[1], label=label)
        edges = (0, system.covered.start), (system.covered.stop - 1, len(time) - 1)
        for start, stop in (edge for edge in edges if edge[0] < edge[1]):
            ax.axvspan(time[start], time[stop], color="#eeeeee", zorder=0, label="Extrapolated")
        ax.set_title(plain(name), fontsize="medium")
        if np.issubdtype(time.dtype, np.datetime64):
            from matplotlib import dates

            locator = dates.AutoDateLocator(minticks=3, maxticks=7)
            ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    for ax in axes[len(names) :]:
        ax.remove()
    if series is None and len(names) < values.shape[1]:
        figure.suptitle(f"The first {len(names)} of {values.shape[1]} series")
    handles, labels = axes[0].get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _chosen(series: Sequence[Hashable], known: list[Hashable]) -> list[Hashable]:
    names: list[Hashable] = [series] if isinstance(series, str | int) else list(series)
    if not names or any(name not in known for name in names):
        raise FinecastError(f"`series` must name some of: {listing(known)}; got {series!r}.")
    return names
