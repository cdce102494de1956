"""Colours, figures and time axes."""

import sys
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Okabe and Ito's colour-blind-safe palette: estimate, totals, indicator, then further series.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#000000")


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **options: Any
) -> "tuple[Figure, list[Axes]]":
    """A figure in finecast's style and its axes, row by row. `options` go to `Figure.subplots`.

    The figure belongs to pyplot if the caller has imported pyplot or works in a notebook, so that
    it shows as usual. Otherwise it needs no screen and leaves no global state.

    Examples:
        >>> import finecast as fc
        >>> figure, (top, bottom) = fc.plots.new_figure(rows=2, sharex=True)
        >>> len(figure.axes)
        2
    """
    from matplotlib.figure import Figure

    size = size or (8.0 if columns == 1 else 4.6 * columns, 1.2 + 2.6 * rows)
    if "matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
        if "inline" in pyplot.get_backend():
            pyplot.close(figure)  # The cell shows the returned figure; pyplot would repeat it.
    else:
        figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for ax in axes:
        ax.set_prop_cycle(color=COLORS)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e6e6e6", linewidth=0.7)
        ax.set_axisbelow(True)
    return figure, axes


def time_axis(index: pd.Index) -> np.ndarray:
    """Positions that matplotlib can draw for any index of time: periods sit at their middle.

    Examples:
        >>> import pandas as pd
        >>> import finecast as fc
        >>> positions = fc.plots.time_axis(pd.period_range("2024Q1", periods=2, freq="Q"))
        >>> [str(position)[:10] for position in positions]
        ['2024-02-15', '2024-05-16']
    """
    if isinstance(index, pd.PeriodIndex):
        start, after = (p.asfreq("D", "start").asi8 for p in (index, index + 1))
        return ((start + after) * 12).astype("datetime64[h]")
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy()
    return index.to_numpy()


def label_time(ax: "Axes", time: np.ndarray) -> None:
    """Ticks for `time_axis` positions that stay apart: short dates, or whole numbers."""
    from matplotlib import dates, ticker

    if time.dtype.kind in "iu":
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 4, 5, 10]))
    elif time.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def plain(text: object) -> str:
    """A user's name as matplotlib must get it to show it as typed, not as mathematics."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped  # Legends drop "_name".
