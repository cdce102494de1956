"""Pictures of estimates by unit, and of Markov chains."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.plots._panel import Band, add_legend, draw_estimate, panels_for
from finecast.plots._style import COLORS, new_figure, plain, time_axis
from finecast.series.containers import as_pandas
from finecast.series.labels import match
from finecast.spatial._convergence import autocovariance
from finecast.spatial._weights import read_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMED_UNITS = 70  # More names than this would overlap.


def plot_units(
    values: pd.Series,
    interval: pd.DataFrame,
    beside: pd.Series,
    groups: pd.Series,
    *,
    label: str,
    beside_label: str,
) -> "Figure":
    """Each unit's estimate and interval, region by region, with a second figure `beside` it."""
    region = pd.factorize(groups)[0]
    order = np.lexsort((values.to_numpy(), region))
    place, named = np.arange(len(order)), len(order) <= NAMED_UNITS
    figure, (ax,) = new_figure(size=(min(max(8.0, 0.17 * len(order)), 12.0), 4.6))
    edges = np.r_[0, np.cumsum(np.bincount(region))] - 0.5
    for start, end in zip(edges[::2], edges[1::2], strict=False):
        ax.axvspan(start, end, color="#f1f1f1", linewidth=0, zorder=0)
    lower, upper = interval.to_numpy()[order].T
    size = 4.5 if named else 1.5
    ax.vlines(place, lower, upper, color=COLORS[5], linewidth=size / 2.5, label="95% interval")
    ax.plot(place, beside.iloc[order], "_", c=COLORS[1], ms=2 * size, mew=1.5, label=beside_label)
    ax.plot(place, values.iloc[order], "o", c=COLORS[0], ms=size, label="Estimate")
    names = [plain(unit) for unit in values.index[order]]
    ax.set_xticks(place if named else [], names if named else [], rotation=90, fontsize=8)
    ax.set(
        xlim=(edges[0], edges[-1]), xlabel="Units, in a band for each region", ylabel=plain(label)
    )
    ax.grid(False, axis="x")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def plot_paths(
    values: pd.DataFrame, interval: pd.DataFrame, level: float, units: Sequence[Hashable] | None
) -> "Figure":
    """Each chosen unit's estimates over time, with their interval."""
    figure, panels = panels_for(units, list(values.columns))
    for j, ax in panels.items():
        band = Band(interval["lower"].iloc[:, j], interval["upper"].iloc[:, j], level)
        draw_estimate(ax, time_axis(values.index), values.iloc[:, j], band=band)
    add_legend(figure, list(panels.values()))
    return figure


def plot_map(values: pd.Series, coordinates: pd.DataFrame, label: str) -> "Figure":
    """The units' points, coloured by `values`."""
    coordinates = as_pandas(coordinates)
    points, geographic = read_points(coordinates)
    points_by_unit = pd.DataFrame(points, index=coordinates.index)
    east, north = match(points_by_unit, values.index, "coordinates", "values").to_numpy().T
    figure, (ax,) = new_figure(size=(7.5, 5.5))
    size = np.clip(6000 / len(values), 8, 120)
    dots = ax.scatter(east, north, c=values, s=size, edgecolors="white", linewidths=0.5)
    figure.colorbar(dots, label=plain(label), shrink=0.8)
    ax.set_aspect(1 / np.cos(np.radians(north.mean())) if geographic else 1, adjustable="datalim")
    names = ("Longitude", "Latitude") if geographic else coordinates.columns
    ax.set(xlabel=plain(names[0]), ylabel=plain(names[1]))
    return figure


def plot_chains(parameters: Mapping[str, Array]) -> "Figure":
    """A row for each parameter (chains × draws): its paths, autocorrelation and posterior."""
    rows = len(parameters)
    figure, axes = new_figure(rows, 3, size=(10, 0.7 + 1.45 * rows), width_ratios=[2, 1, 1])
    for row, (name, chains) in enumerate(parameters.items()):
        path, memory, density = axes[3 * row : 3 * row + 3]
        shown = np.arange(0, chains.shape[1], max(1, chains.shape[1] // 500))
        path.plot(shown, chains[:, shown].T, linewidth=0.4, alpha=0.7)
        path.set_ylabel(plain(name).replace(": ", ":\n"), fontsize=9)
        lags = autocovariance(chains).mean(axis=0)[:31]
        memory.bar(np.arange(len(lags)), lags / (lags[0] or 1), color=COLORS[0])
        levels = np.unique(chains)
        bins = np.histogram_bin_edges(chains, 40)
        if 1 < len(levels) <= 200:  # Draws on a grid: a bar for each point.
            step = np.diff(levels).min()
            bins = np.arange(levels[0] - step / 2, levels[-1] + step, step)[:1000]
        density.hist(chains.ravel(), bins=list(bins), color=COLORS[0])
        density.set_yticks([])
    for ax, title in zip(
        axes, ("Paths of the chains", "Autocorrelation", "Posterior"), strict=False
    ):
        ax.set_title(title, fontsize=10)
    axes[-3].set_xlabel("Draw")
    axes[-2].set_xlabel("Lag")
    return figure
