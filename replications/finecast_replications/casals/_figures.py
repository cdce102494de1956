"""Figure 2, and pictures of the two comparisons. Figure 1 is the adjustment's own plot."""

from typing import TYPE_CHECKING

import pandas as pd

from finecast.plots import COLORS, new_figure, time_axis
from finecast.statespace import StateSpaceFit
from finecast_replications.casals._models import IND, QUARTERS, VAI

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GREY = "#999999"


def standardised(fit: StateSpaceFit) -> "Figure":
    """Figure 2, of a fit whose last year is a forecast."""
    values = fit.values
    scores, time = (values - values.mean()) / values.std(), time_axis(values.index)
    figure, (ax,) = new_figure()
    ax.axvspan(time[-QUARTERS - 1], time[-1], color="#eeeeee", label="Forecasts")
    ax.plot(time, scores[VAI], color=COLORS[0], linewidth=2.4, label="Value added, estimated")
    ax.plot(time, scores[IND], color=COLORS[1], linewidth=1, label="Adjusted indicator")
    ax.set_ylabel("Standard deviations from the mean")
    ax.legend(frameon=False)
    return figure


def ranking(errors: pd.DataFrame) -> "Figure":
    """The `Printed` and `Rerun` RMSE of each method."""
    figure, (ax,) = new_figure(size=(8, 4.2))
    ax.hlines(errors.index, errors["Printed"], errors["Rerun"], color=GREY, linewidth=1)
    ax.plot(errors["Printed"], errors.index, "s", color=GREY, markersize=8, label="Printed")
    ax.plot(errors["Rerun"], errors.index, "o", color=COLORS[0], label="Rerun")
    ax.set(xscale="log", xlabel="RMSE of annual value added, 1997-2001 (logarithmic scale)")
    ticks = [0.5, 1, 2, 5, 10, 20]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.invert_yaxis()
    ax.legend(frameon=False)
    return figure


def against_truth(values: pd.Series, band: pd.DataFrame, truth: pd.Series, source: str) -> "Figure":
    """The estimates and the true quarters, and below them their gap within its interval."""
    time = time_axis(truth.index)
    figure, (levels, gaps) = new_figure(2, size=(8, 5.6), sharex=True)
    levels.plot(time, truth, color=COLORS[1], linewidth=1, label=source.capitalize())
    levels.plot(time, values, color=COLORS[0], label="Estimated")
    levels.set_ylabel("Value added")
    levels.legend(frameon=False)
    lower, upper = band["lower"] - values, band["upper"] - values
    gaps.fill_between(time, lower, upper, color=COLORS[0], alpha=0.2, linewidth=0)
    gaps.plot(time, truth - values, color=COLORS[1], linewidth=1)
    gaps.set_title(f"{source.capitalize()} minus estimated, and the 95% interval", loc="left")
    return figure
