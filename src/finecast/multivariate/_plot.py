"""The picture of a system of series."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast.errors import FinecastError, listing
from finecast.multivariate._system import System
from finecast.plots._panel import Band, Totals, add_legend, draw_estimate
from finecast.plots._style import new_figure, plain, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 12


def plot_system(
    values: pd.DataFrame,
    interval: pd.DataFrame,
    level: float,
    system: System,
    series: Sequence[Hashable] | None,
) -> "Figure":
    """Draw each chosen series with its interval, and its totals per fine period."""
    figure, panels = panels_for(series, list(values.columns))
    time, covered = time_axis(values.index), system.covered
    counted = system.by_total(np.arange(len(time)))[:, system.weights > 0]
    beyond = (0, covered.start), (covered.stop - 1, len(time) - 1)
    for j, ax in panels.items():
        name, heights = values.columns[j], system.Y[:, j] / system.weights.sum()
        draw_estimate(
            ax,
            time,
            values[name],
            band=Band(interval["lower"][name], interval["upper"][name], level),
            totals=Totals(heights, counted[:, 0], counted[:, -1]),
            extrapolated=beyond,
        )
    add_legend(figure, list(panels.values()))
    return figure


def panels_for(
    series: Sequence[Hashable] | None, known: list[Hashable]
) -> "tuple[Figure, dict[int, Axes]]":
    """A figure with a titled panel for each chosen series, by its place among the `known`."""
    names = known[:_MOST_PANELS] if series is None else _chosen(series, known)
    columns = 1 if len(names) == 1 else 2 if len(names) <= 6 else 3
    figure, axes = new_figure(-(-len(names) // columns), columns)
    for ax, name in zip(axes, names, strict=False):
        ax.set_title(plain(name), fontsize="medium")
    for ax in axes[len(names) :]:
        ax.remove()
    if series is None and len(names) < len(known):
        figure.suptitle(f"The first {len(names)} of {len(known)} series")
    return figure, {known.index(name): ax for name, ax in zip(names, axes, strict=False)}


def _chosen(series: Sequence[Hashable], known: list[Hashable]) -> list[Hashable]:
    names: list[Hashable] = (
        [series] if isinstance(series, str | int) else list(dict.fromkeys(series))
    )
    if not names or any(name not in known for name in names):
        raise FinecastError(f"`series` must name some of: {listing(known)}; got {series!r}.")
    return names
