"""The paper's Tables 3-8 and Figures 1-3 for any design, with any estimators and regions."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast.plots import COLORS, new_figure
from finecast_replications.gerli_marini._estimators import Array
from finecast_replications.harness import Estimate, Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The quantity behind each table.
TABLES = {
    "Table 3": "total_rmse",
    "Table 4": "index_rmse",
    "Table 5": "error_rmse",
    "Table 6": "beta",
    "Table 7": "beta_variance",
    "Table 8": "a",
}


def paper_tables(
    simulation: Simulation, names: Sequence[str], sd: Mapping[str, Array], a: Array
) -> dict[str, pd.DataFrame]:
    """Tables 3-8 as their labels read, given each component's true `sd` and the true `a`.

    A table has a row for each statistic and each estimator that gives it, on the draws in which
    that estimator succeeded. Its columns are the `value` and its error `se`, by region.
    """
    tables = {}
    for title, quantity in TABLES.items():
        entries = {}
        for name in _giving(simulation, names, quantity):
            for j in range(len(a)):
                for label, figure in _statistics(simulation, name, quantity, j, sd, a):
                    entries[label, name, j + 1] = figure.value, figure.se
        if entries:
            index = pd.MultiIndex.from_tuples(entries, names=["statistic", "estimator", "region"])
            table = pd.DataFrame(entries.values(), index, ["value", "se"]).unstack("region")
            order = pd.MultiIndex.from_product([index.unique(0), index.unique(1)])
            tables[title] = table.reindex(order)
    return tables


def _statistics(
    simulation: Simulation, name: str, quantity: str, j: int, sd: Mapping[str, Array], a: Array
) -> Iterator[tuple[str, Estimate]]:
    """The rows of one table, for one estimator and the region in position `j`."""
    if quantity.endswith("_rmse"):
        component = quantity.removesuffix("_rmse")
        for measure in ("RMSE", "MAE"):
            errors = _draws(simulation, name, f"{component}_{measure.lower()}", j)
            yield f"M({measure})", Estimate.of(errors)
            yield f"StD({measure})", Estimate.of(errors, "sd")
            yield f"M({measure})/StD, %", Estimate.of(100 * errors / sd[component][j])
        return
    estimates = _draws(simulation, name, quantity, j)
    if quantity != "beta_variance":
        errors = estimates - (1.0 if quantity == "beta" else a[j])
        yield "BIAS", Estimate.of(errors)
        yield "RMSE", Estimate.of(errors, "rms")
        return
    # The true variance is that of β over the draws, and its own noise counts in both errors.
    beta = _draws(simulation, name, "beta", j)
    squares = (beta - beta.mean()) ** 2 * len(beta) / max(len(beta) - 1, 1)
    errors = estimates - squares.mean()
    rmse = np.sqrt(np.mean(errors**2))
    influence = (errors**2 - 2 * errors.mean() * squares) / (2 * rmse)
    yield "BIAS", Estimate.of(estimates - squares)
    yield "RMSE", Estimate.of(rmse + influence - influence.mean())


def _draws(simulation: Simulation, name: str, quantity: str, j: int) -> Array:
    values = simulation.column((name, quantity, j + 1))
    return values[~np.isnan(values)]


def _giving(simulation: Simulation, names: Sequence[str], quantity: str) -> list[str]:
    """The estimators that have a quantity. An A that is fixed, as DF's is, is no estimate."""
    keys = set(simulation.table.columns)
    found = [name for name in names if (name, quantity, 1) in keys]
    return [n for n in found if quantity != "a" or np.ptp(_draws(simulation, n, "a", 0)) > 0]


def paper_figures(simulation: Simulation, names: Sequence[str], a: Array) -> "dict[str, Figure]":
    """The histograms of β (the paper's Figures 1 and 2) and of a (its Figure 3), by estimator."""
    figures = {}
    for title, quantity, truth in (("Figure 1", "beta", np.ones(len(a))), ("Figure 3", "a", a)):
        samples = {
            name: [_draws(simulation, name, quantity, j) for j in range(len(a))]
            for name in _giving(simulation, names, quantity)
        }
        if samples:
            figures[title] = histograms(samples, truth)
    return figures


def histograms(samples: Mapping[str, Sequence[Array]], truth: Array) -> "Figure":
    """A panel per region, with a histogram of each sample's draws for that region."""
    size = (max(2.3 * len(truth), 6.0), 3.0)
    figure, axes = new_figure(1, len(truth), size=size, sharex=True, sharey=True)
    pooled = np.concatenate([draws for sample in samples.values() for draws in sample])
    low, high = np.quantile(pooled, [0.001, 0.999])
    edges = np.linspace(low, high, 36)
    fill = len(samples) <= 2  # More would hide one another.
    alpha = 0.55 if fill else 1.0
    for j, ax in enumerate(axes):
        colors = cycle([COLORS[1], COLORS[0], *COLORS[2:]])
        for (label, sample), color in zip(samples.items(), colors, strict=False):
            shares = 100 * np.histogram(sample[j], edges)[0] / len(sample[j])
            text = f" {label}".replace("$", r"\$")  # As typed: no mathematics, and "_x" shows.
            ax.stairs(shares, edges, fill=fill, alpha=alpha, color=color, label=text)
        ax.axvline(truth[j], color="black", linewidth=0.8, linestyle="--", label="True value")
        ax.set_title(f"Region {j + 1}", fontsize="medium")
        ax.locator_params(nbins=4)
    axes[0].set_ylabel("Percent of draws")
    handles, labels = axes[0].get_legend_handles_labels()
    columns = min(len(labels), 5)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure
