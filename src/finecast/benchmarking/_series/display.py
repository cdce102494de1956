"""A benchmarked series in words, and in a picture."""

from typing import TYPE_CHECKING

import numpy as np

from finecast._results import Summary, critical_value
from finecast.benchmarking._series.problem import Problem
from finecast.benchmarking._series.solve import Solution
from finecast.core.arrays import Array
from finecast.errors import listing
from finecast.plots._panel import Band, Totals, add_legend, draw_estimate
from finecast.plots._style import COLORS, new_figure, plain, time_axis
from finecast.series.alignment import Alignment

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summarise(solution: Solution) -> Summary:
    """The settings, the spans, and how far the indicator moved."""
    problem, settings = solution.problem, solution.problem.settings
    fine, source, m = problem.fine, problem.totals.source, len(problem.Y)
    if isinstance(source, Alignment):
        rows = problem.totals.rows
        coarse = source.coarse.cut(rows[0], rows[-1] + 1)
        kind = f" {coarse.frequency}" if coarse.dated else ""
        totals = f"{m}{kind} ({settings.conversion}), {coarse.span}"
    else:
        totals = f"{m} spans ({settings.conversion})"
    before, after = _beyond(problem)
    beyond = [f"{n} {what}" for n, what in ((before, "backcast"), (after, "extrapolated")) if n]
    kind = f" {fine.frequency}" if fine.dated else ""
    facts: dict[str, object] = {
        "Totals": totals,
        "Values": ", ".join([f"{fine.n}{kind}, {fine.span}", *beyond]),
        **_settings(solution),
    }
    if problem.pinned.any():
        facts["Known"] = fine.names(np.flatnonzero(problem.pinned), 4)
    name, moves = _adjustment(problem, solution.values, problem.x)
    if not np.isnan(moves).all():
        facts[name] = f"{np.nanmin(moves):.5g} to {np.nanmax(moves):.5g}"
    if (soft := problem.slack > 0).any():
        gaps = np.where(soft, problem.C(solution.values) - problem.Y, 0.0)
        j = np.abs(gaps).argmax()
        facts["Not binding"] = (
            f"{soft.sum()} of the totals; that for {problem.totals.names([j])} moved most, by "
            f"{gaps[j]:.5g}"
        )
    facts["Largest gap"] = f"{solution.max_gap:.2g} (between a binding total and its values)"
    notes = "\n".join(f"Warning: {note}" for note in solution.notes)
    return Summary.of(f"{problem.name}: {settings.method}", facts, notes)


def _settings(solution: Solution) -> dict[str, object]:
    problem, settings = solution.problem, solution.problem.settings
    reads, bias = settings.row.reads, solution.distribution.parameters.bias
    facts: dict[str, object] = {"rho": problem.rho} if "rho" in reads else {}
    facts |= {name: getattr(settings, name) for name in ("power", "h") if name in reads}
    if bias is not None:
        how = "estimated" if settings.bias == "estimate" else "given"
        facts["Bias"] = (
            "none" if settings.bias is None or problem.rho == 1 else f"{bias:.6g} ({how})"
        )
    if settings.shift:
        facts["Shift"] = settings.shift
    if settings.breaks:
        facts["Breaks"] = listing(settings.breaks)
    if settings.ratio_forecast:
        forecasts = listing(f"{B:g} for {date}" for date, B in settings.ratio_forecast.items())
        facts["Forecast ratio"] = f"{forecasts}; standard errors take it as exact"
    return facts


def _beyond(problem: Problem) -> tuple[int, int]:
    """How many periods come before the first total, and after the last."""
    totals = problem.totals
    before, after = (
        totals.starts.min() // totals.step,
        problem.n + totals.stops.max() // -totals.step,
    )
    return max(int(before), 0), max(int(after), 0)


def _adjustment(
    problem: Problem, y: Array, x: Array, periods: Array | float = 1.0
) -> tuple[str, Array]:
    if problem.settings.power == 0:
        return "Difference from the indicator", (y - x) / periods
    return "Ratio to the indicator", y / np.where(x == 0, np.nan, x)


def draw(solution: Solution, level: float) -> "Figure":
    """The estimate, above its ratio to the indicator."""
    problem, values, errors = solution.problem, solution.values, solution.distribution.errors
    C, time, band = problem.C, time_axis(problem.fine.index), None
    if errors is not None:
        half = critical_value(level, errors.df) * np.sqrt(errors.variance())
        band = Band(values - half, values + half, level)
    if problem.indicator is None:
        figure, axes = new_figure(size=(8, 4))
    else:
        figure, axes = new_figure(2, size=(8, 6), sharex=True, height_ratios=[3, 2])
    periods = C(np.ones(problem.n))
    before, after = _beyond(problem)
    draw_estimate(
        axes[0],
        time,
        values,
        band=band,
        totals=Totals(problem.Y / periods, C.firsts, C.lasts),
        extrapolated=[(0, before), (problem.n - 1 - after, problem.n - 1)],
    )
    axes[0].set_title(plain(f"{problem.name}: {problem.settings.method}"), loc="left")
    if problem.indicator is not None:
        title, moves = _adjustment(problem, values, problem.x)
        of_totals = _adjustment(problem, problem.Y, C(problem.x), periods)[1]
        draw_estimate(axes[1], time, moves, totals=Totals(of_totals, C.firsts, C.lasts))
        axes[1].set_title(title, loc="left", fontsize="medium")
        bias = solution.distribution.parameters.bias
        if bias is not None and problem.rho < 1 and not problem.settings.shift:
            axes[1].axhline(bias, color=COLORS[2], linestyle="--", linewidth=1, label="bias")
    add_legend(figure, axes)
    return figure
