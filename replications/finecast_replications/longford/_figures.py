"""Figures 1 and 2, and the errors of Tables 1 and 2 as lines."""

from string import ascii_uppercase
from typing import TYPE_CHECKING

import pandas as pd

from finecast.plots import COLORS, new_figure
from finecast_replications.harness import Run
from finecast_replications.longford._backtests import Backtests
from finecast_replications.longford._data import (
    FIRST,
    LAST_PROVINCIAL,
    LAST_REGIONAL,
    Accounts,
    printed_errors,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Levels = dict[str, tuple[pd.DataFrame, pd.Series]]


def show(run: Run, regional: Accounts, provincial: Accounts, tests: Backtests) -> None:
    """Add the figures to the report."""
    levels = {
        name: (accounts.values.loc[:last], accounts.national.loc[:last])
        for name, accounts, last in (
            ("Regions", regional, LAST_REGIONAL),
            ("Provinces", provincial, LAST_PROVINCIAL),
        )
    }
    run.figure("Figure 1. Each region and province over time", _paths(levels))
    run.figure(
        "Figure 2. The national figure and the spread of the units",
        _spreads(levels),
        note=f"Letters are years from {FIRST} (A). The method assumes that the spread grows in "
        "proportion to the national figure, as along the line.",
    )
    run.figure("The errors of Table 2, printed and rerun", _errors(run, tests))


def _paths(levels: Levels) -> "Figure":
    figure, axes = new_figure(1, 2, sharey=True)
    for ax, (name, (values, national)) in zip(axes, levels.items(), strict=True):
        ax.plot(values.index, values.to_numpy(), color=COLORS[0], linewidth=0.6, alpha=0.6)
        ax.plot(national, color=COLORS[1], linewidth=2.2, label="National")
        ax.set(title=name, xticks=values.index[::3])
    axes[0].set_ylabel("Euros per head")
    axes[0].legend(frameon=False)
    return figure


def _spreads(levels: Levels) -> "Figure":
    figure, axes = new_figure(1, 2)
    for ax, (name, (values, national)) in zip(axes, levels.items(), strict=True):
        spread, ends = values.std(axis=1), national.agg(["min", "max"])
        ax.plot(ends, ends * (spread / national).mean(), color="#999999", linewidth=1)
        for letter, x, y in zip(ascii_uppercase, national, spread, strict=False):
            ax.plot(x, y, " ")
            ax.text(x, y, letter, ha="center", va="center", color=COLORS[0], weight="bold")
        ax.set(title=name, xlabel="National figure, euros per head")
    axes[0].set_ylabel("Standard deviation of the units")
    return figure


def _errors(run: Run, tests: Backtests) -> "Figure":
    figure, axes = new_figure(1, 2, sharey=True)
    ours = tests.table_2()
    tables = {"Printed": printed_errors(run.published, "2"), "Rerun": ours}
    for ax, (name, table) in zip(axes, tables.items(), strict=True):
        ax.plot(table["Benchmark"], color="#bbbbbb", linewidth=5, label="Benchmark")
        for method in ours.columns[1:]:
            ax.plot(table[method], marker="o", markersize=3, label=method)
        ax.set(title=name)
    axes[0].set(ylabel="rMSE, euros", ylim=(0, None))
    axes[0].legend(frameon=False, ncols=2, loc="lower center")
    return figure
