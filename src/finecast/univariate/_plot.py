"""A disaggregation in a picture."""

from typing import TYPE_CHECKING

import numpy as np

from finecast.plots._panel import Band, Totals, add_legend, draw_estimate
from finecast.plots._style import COLORS, new_figure, plain, time_axis
from finecast.univariate._intervals import spread
from finecast.univariate._problem import Problem
from finecast.univariate._solve import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw(solution: Solution, level: float, robust: bool) -> "Figure":
    """The estimate, above its indicators."""
    problem = solution.problem
    time, names = time_axis(problem.alignment.fine.index), problem.design.variables
    if names:
        figure, axes = new_figure(2, size=(8, 5.8), sharex=True, height_ratios=[2, 1])
        _draw_indicators(axes[1], time, problem.variables, names)
    else:
        figure, axes = new_figure(size=(8, 4))
    _draw_solution(axes[0], solution, level, robust)
    axes[0].set_title(plain(f"{problem.name}: {problem.settings.method}"), loc="left")
    add_legend(figure, axes[:1])
    return figure


def draw_several(solutions: list[Solution], level: float, robust: bool) -> "Figure":
    """A panel for each estimate."""
    columns = min(len(solutions), 2)
    rows = -(-len(solutions) // columns)
    figure, axes = new_figure(rows, columns, size=(6 + 2.5 * columns, 1.2 + 2.2 * rows))
    for ax, solution in zip(axes, solutions, strict=False):
        _draw_solution(ax, solution, level, robust)
        ax.set_title(plain(solution.problem.name), loc="left", fontsize="medium")
    for ax in axes[len(solutions) :]:
        ax.remove()
    figure.suptitle(solutions[0].problem.settings.method)
    add_legend(figure, axes[: len(solutions)])
    return figure


def _draw_solution(ax: "Axes", solution: Solution, level: float, robust: bool) -> None:
    problem, values, band = solution.problem, solution.values, None
    bounds = problem.settings.bounds
    if found := spread(solution, robust):
        band = Band(*found.ends(solution, level), level)
    time = time_axis(problem.alignment.fine.index)
    draw_estimate(ax, time, values, band=band, totals=_totals(problem), bounds=bounds)


def _totals(problem: Problem) -> Totals:
    """Each total on the scale of the fine values."""
    C, alignment, conversion = problem.C, problem.alignment, problem.settings.conversion
    ratio, lasts = alignment.ratio, C.ends - 1
    if ratio == 1:
        return Totals(problem.Y, lasts, lasts, "given")
    if conversion not in ("sum", "average"):
        which = conversion if isinstance(conversion, str) else f"value {conversion}"
        return Totals(problem.Y, lasts, lasts, f"given ({which} of each period)")
    label = f"totals ÷ {ratio or 'number of periods'}" if conversion == "sum" else "given averages"
    firsts = alignment.edges[problem.layout.rows] // alignment.step
    return Totals(problem.Y / C(np.ones(problem.n)), firsts, lasts, label)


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
