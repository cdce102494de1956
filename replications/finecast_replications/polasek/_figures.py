"""Figures 1 to 3, drawn from their captions, and the map."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast.plots import COLORS, new_figure
from finecast_replications.harness import Run
from finecast_replications.polasek._methods import BASELINE, WEIGHTED, Fits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def show(run: Run, fits: Fits, points: pd.DataFrame) -> None:
    """Add the figures for 2003-04 to the report."""
    run.figure(
        "Figure 1. Growth in 2003-04: a) the regions, b) the provinces",
        _growth(fits),
        note="With the gain, the regions' forecasts equal their actual growth. The intervals are "
        "cut at the frame; they are widest for the smallest provinces.",
    )
    run.figure(
        "Figure 2. The regions' residuals: a) levels, b) changes",
        _residuals(fits),
        note="From the classical spatial fit, in million euros.",
    )
    run.figure(
        "Figure 3. GDP in 2004",
        _levels(fits),
        note="Errors of one size for all provinces can swamp the smallest. An estimate below the "
        "frame is drawn on its edge.",
    )
    run.figure(
        "The provinces' growth in 2003-04 on the map",
        _maps(fits, points),
        note="A point for each province. All three maps share one scale.",
    )


def _growth(fits: Fits) -> "Figure":
    figure, (regions, provinces) = new_figure(2, 1, size=(10, 7))
    sample, fit = fits.sample, fits.of("Bayesian, spatial")
    before, after = sample.totals
    change, level = (
        total - fits.of("Classical, spatial").residuals[name]
        for name, total in (("change", after - before), ("level", after))
    )
    regions.plot(100 * (after / before - 1), "o", color=COLORS[7], label="Actual")
    regions.plot(
        100 * change / (level - change), "s", color=COLORS[0], label="Classical spatial, no gain"
    )

    units, (lower, upper) = sample.groups.index, 100 * fit.interval(0.9).to_numpy().T
    provinces.vlines(units, lower, upper, color=COLORS[5], label="90% interval")
    provinces.plot(100 * fit.values, "s", color=COLORS[0], markersize=4, label="Bayesian spatial")
    provinces.plot(100 * fit.baseline, "_", color=COLORS[1], markersize=10, label=BASELINE)
    provinces.plot(100 * sample.growth, "o", color=COLORS[7], markersize=3, label="Actual")
    provinces.set_ylim(100 * sample.growth.min() - 5, 100 * sample.growth.max() + 5)
    provinces.tick_params(axis="x", rotation=90, labelsize=8)
    for ax in (regions, provinces):
        ax.set_ylabel("Growth, %")
        ax.legend(frameon=False, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
        ax.margins(x=0.015)
        ax.grid(False, axis="x")
    return figure


def _residuals(fits: Fits) -> "Figure":
    figure, axes = new_figure(1, 2)
    residuals = fits.of("Classical, spatial").residuals
    for ax, name in zip(axes, ("level", "change"), strict=True):
        ax.bar(residuals.index, residuals[name], color=COLORS[0])
        ax.set_title(name.capitalize())
        ax.tick_params(axis="x", rotation=90, labelsize=8)
        ax.grid(False, axis="x")
    return figure


def _levels(fits: Fits) -> "Figure":
    figure, axes = new_figure(1, 2, sharex=True, sharey=True)
    actual = np.log10(fits.sample.after)
    ends = actual.min() - 0.5, actual.max() + 0.2
    ticks = np.arange(np.ceil(ends[0]), ends[1])
    for ax, name in zip(axes, ("Classical, spatial", WEIGHTED), strict=True):
        estimate = np.log10(fits.of(name).level.clip(lower=10 ** ends[0]))
        ax.plot(ends, ends, color="#999999", linewidth=1)
        ax.plot(actual, estimate, "o", color=COLORS[0], markersize=4, clip_on=False)
        ax.set(title=name, xlabel="Actual, million euros", xlim=ends, ylim=ends)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_ticks(ticks, [f"{10**tick:,.0f}" for tick in ticks])
    axes[0].set_ylabel("Estimated")
    return figure


def _maps(fits: Fits, points: pd.DataFrame) -> "Figure":
    figure, axes = new_figure(1, 3, size=(11, 4.2), sharex=True, sharey=True)
    actual = 100 * fits.sample.growth
    maps = {name: 100 * fits.estimate(name) for name in (BASELINE, "Bayesian, spatial")}
    east, north = points.to_numpy().T
    aspect = 1 / np.cos(np.radians(north.mean())) if "latitude" in points else 1
    for ax, (name, rates) in zip(axes, {"Actual": actual, **maps}.items(), strict=True):
        dots = ax.scatter(east, north, c=rates, s=55, vmin=actual.min(), vmax=actual.max())
        ax.set(title=name, aspect=aspect, xlabel=points.columns[0])
    axes[0].set_ylabel(points.columns[1])
    figure.colorbar(dots, ax=axes, label="Growth, %", shrink=0.7)
    return figure
