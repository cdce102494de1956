"""The chart of the accuracy table."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast.plots._style import COLORS, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TICKS = (0.5, 0.6, 0.8, 1, 1.25, 1.5, 2)
SHOWN = TICKS[0], TICKS[-1]  # An arrow marks a ratio beyond these.
_PANELS = {"growth": "Error of growth rates", "ahead": "Error in the year ahead"}


def draw(table: pd.DataFrame, baseline: str) -> "Figure":
    """A row per method and a mark per sample, from `Scores.table`."""
    methods = table.index.unique("method")
    figure, axes = new_figure(1, 2, size=(9.2, 1.5 + 0.25 * len(methods)), sharey=True)
    for ax, (column, title) in zip(axes, _PANELS.items(), strict=True):
        ax.axvline(1, color="#555555", linewidth=0.8)
        rows = np.arange(len(methods))
        for i, sample in enumerate(table.index.unique("sample")):
            ratios = table.loc[sample, column].reindex(methods).to_numpy()
            style: dict[str, Any] = {"color": COLORS[i], "markersize": 5}
            shown = ratios.clip(*SHOWN)
            ax.plot(np.where(shown == ratios, ratios, np.nan), rows, "oD"[i], label=sample, **style)
            for beyond, arrow in ((ratios < shown, "<"), (ratios > shown, ">")):
                ax.plot(shown[beyond], rows[beyond] + 0.3 * i - 0.15, arrow, **style)
        ax.set(title=title, xlabel=f"Ratio to {baseline}; lower is better", xscale="log")
        ax.set_xlim(SHOWN[0] / 1.04, SHOWN[1] * 1.04)
        ax.set_xticks(TICKS, [f"{tick:g}" for tick in TICKS])
        ax.minorticks_off()
    axes[0].set_yticks(range(len(methods)), [plain(name) for name in methods])
    axes[0].set_ylim(len(methods) - 0.5, -0.5)
    axes[1].legend(frameon=False, loc="upper right")
    return figure
