"""A disaggregation in words and in a picture."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast._results import Summary
from finecast.errors import listing
from finecast.plots._style import COLORS, label_time, new_figure, plain, time_axis
from finecast.univariate._bound import named_bounds
from finecast.univariate._solve import Solution

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from finecast.univariate._result import Disaggregation


def summarise(fit: "Disaggregation") -> Summary:
    solution = fit._solution
    alignment, design = solution.problem.alignment, solution.problem.design
    rows = solution.layout.rows
    coarse, fine = alignment.coarse.cut(rows[0], rows[-1] + 1), alignment.fine
    kinds = [f" {line.frequency}" if line.dated else "" for line in (coarse, fine)]
    before = alignment.edges[rows[0]] // alignment.step
    after = fine.n + alignment.edges[rows[-1] + 1] // -alignment.step
    beyond = [f"{n} {what}" for n, what in ((before, "backcast"), (after, "extrapolated")) if n]
    facts: dict[str, object] = {
        "Totals": f"{len(rows)}{kinds[0]} ({fit.conversion}), {coarse.span}",
        "Values": ", ".join([f"{fine.n}{kinds[1]}, {fine.span}", *beyond]),
    }
    if design.offsets:
        facts["Coefficient 1"] = listing(design.offsets)
    table, fitted = None, solution.estimate
    if fitted is None:
        facts["Indicator"] = design.names[0] if design.variables else "none"
        facts["Criterion"] = f"{fit.criterion}, h = {fit.h}"
    else:
        how = "truncated" if fit.truncated else "fixed" if fitted.model.criterion is None else ""
        facts["rho"] = f"{fitted.rho:.6g}" + (f" ({how})" if how else "")
        if fit._applied:
            facts["Parameters"] = f"kept, with their statistics, from a fit on {fitted.m} totals"
        facts["Adjusted R²"] = fitted.adj_r_squared
        facts["Log-likelihood"] = fitted.logl
        table = _coefficient_table(fit, fitted.df) if len(fit.coefficients) else None
    settings = design.settings
    if settings.lower is not None or settings.upper is not None:
        at_bound = np.flatnonzero(np.isin(solution.values, settings.bounds))
        facts["Bounds"] = named_bounds(settings)
        facts["At a bound"] = fine.names(at_bound) or "no period"
    facts["Largest gap"] = f"{fit.max_gap:.2g} (between a total and its values)"
    notes = "\n".join(f"Warning: {note}" for note in fit.warnings)
    return Summary.of(f"{fit.name}: {fit.method}", facts, table, notes)


def _coefficient_table(fit: "Disaggregation", df: int) -> pd.DataFrame:
    from scipy.special import stdtr

    beta, se = fit.coefficients, fit.se
    t = beta / se.where(se > 0)
    p = 2 * stdtr(df, -t.abs())
    return pd.DataFrame(
        {
            "estimate": beta,
            "se": se,
            "t": ["" if np.isnan(value) else f"{value:.2f}" for value in t],
            "p": ["" if np.isnan(v) else "<0.001" if v < 0.001 else f"{v:.3f}" for v in p],
        }
    )


def draw(fit: "Disaggregation", level: float) -> "Figure":
    problem = fit._solution.problem
    time, names = time_axis(problem.alignment.fine.index), problem.design.variables
    if names:
        figure, axes = new_figure(2, size=(8, 5.8), sharex=True, height_ratios=[2, 1])
        _draw_indicators(axes[1], time, problem.variables, names)
    else:
        figure, axes = new_figure(size=(8, 4))
    _draw_estimate(axes[0], fit, level)
    axes[0].set_title(plain(f"{fit.name}: {fit.method}"), loc="left")
    _add_legend(figure, axes[:1])
    return figure


def draw_several(fits: list["Disaggregation"], level: float) -> "Figure":
    columns = min(len(fits), 2)
    rows = -(-len(fits) // columns)
    figure, axes = new_figure(rows, columns, size=(6 + 2.5 * columns, 1.2 + 2.2 * rows))
    for ax, fit in zip(axes, fits, strict=False):
        _draw_estimate(ax, fit, level)
        ax.set_title(plain(fit.name), loc="left", fontsize="medium")
    for ax in axes[len(fits) :]:
        ax.remove()
    figure.suptitle(fits[0].method)
    _add_legend(figure, axes[: len(fits)])
    return figure


def _add_legend(figure: "Figure", axes: list["Axes"]) -> None:
    entries: dict[str, Artist] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, frameon=False)


def _draw_estimate(ax: "Axes", fit: "Disaggregation", level: float) -> None:
    solution = fit._solution
    time = time_axis(solution.problem.alignment.fine.index)
    ax.plot(time, solution.values, color=COLORS[0], linewidth=1.3, label="estimate")
    if solution.estimate is not None:
        band = fit.interval(level)
        label = f"{100 * level:g}% interval"
        ax.fill_between(time, band["lower"], band["upper"], fc=COLORS[0], alpha=0.2, label=label)
    _draw_totals(ax, time, solution)
    label_time(ax, time)
    for bound in solution.problem.settings.bounds:
        if bound in solution.values:
            ax.axhline(bound, color=COLORS[6], linestyle=":", linewidth=1, label=f"bound {bound:g}")


def _draw_totals(ax: "Axes", time: np.ndarray, solution: Solution) -> None:
    """Each total on the scale of the fine values: a bar over its periods, or a point."""
    C, alignment, rows = solution.layout.C, solution.problem.alignment, solution.layout.rows
    conversion = solution.problem.settings.conversion
    if conversion in ("first", "last") or alignment.ratio == 1:
        label = "given" if alignment.ratio == 1 else f"given ({conversion} of each period)"
        ax.plot(time[C.ends - 1], solution.Y, "o", color=COLORS[1], markersize=4, label=label)
        return
    ratio = alignment.ratio
    label = f"totals ÷ {ratio or 'number of periods'}" if conversion == "sum" else "given averages"
    first = alignment.edges[rows] // alignment.step
    heights = solution.Y / C(np.ones(len(time)))
    ax.hlines(heights, time[first], time[C.ends - 1], COLORS[1], linewidth=1.8, label=label)


def _draw_indicators(
    ax: "Axes", time: np.ndarray, values: np.ndarray, names: tuple[str, ...]
) -> None:
    if len(names) > 1:
        spread = values.std(axis=0)
        values = (values - values.mean(axis=0)) / np.where(spread > 0, spread, 1)
    for i, name in enumerate(names):
        ax.plot(time, values[:, i], color=COLORS[2 + i % 6], linewidth=1.1, label=plain(name))
    title = f"Indicator: {names[0]}" if len(names) == 1 else "Indicators, standardised"
    ax.set_title(plain(title), loc="left", fontsize="medium")
    if 1 < len(names) <= 6:
        ax.legend(frameon=False, ncols=3, fontsize="small")
