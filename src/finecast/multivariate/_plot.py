"""The picture of a system of series."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast.multivariate._system import System
from finecast.plots._panel import Band, Totals, add_legend, draw_estimate, panels_for
from finecast.plots._style import time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
