"""A study's figure of our results against the printed ones, with the Monte Carlo band."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from finecast.plots import new_figure

from ._findings import Picture, picture_of
from ._published import table_name
from ._verdicts import CLOSE, Cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE = "Ours against printed"
BAND = "#d5e3f0"
COLOURS = {
    "exact": "#14683c",
    "consistent": "#1769aa",
    "explained": "#7244a3",
    "close": "#c98400",
    "differs": "#b42318",
    "not-comparable": "#56677a",
    "recorded": "#1c2430",
}
#: Above this many points they are drawn small, and the band is left to its own panel.
MANY = 150


class _Point(NamedTuple):
    cell: Cell
    printed: float
    ours: float
    kind: str  # The verdict, or "recorded".


def agreement_picture(cells: Sequence[Cell]) -> Picture | None:
    """The figure, if any result is a number both in print and with us."""
    points = _points(cells)
    if not points:
        return None
    simulated = [point for point in points if point.cell.se is not None and point.cell.allowed]
    panels = 3 if simulated else 2
    figure, axes = new_figure(1, panels, size=(3.9 * panels + 0.4, 4.2))
    _diagonal(axes[0], points)
    _relative_gaps(axes[1], [point for point in points if point.printed])
    if simulated:
        _simulated_gaps(axes[2], simulated)
    handles, labels = axes[0].get_legend_handles_labels()
    columns = min(len(labels), 2 * panels)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    return picture_of(TITLE, _note(cells, points, bool(simulated)), figure)


def _points(cells: Sequence[Cell]) -> list[_Point]:
    points = []
    for cell in cells:
        printed = cell.printed.value
        ours, kind = (cell.recorded, "recorded") if cell.unavailable else (cell.ours, cell.verdict)
        if cell.printed.kind == "result" and isinstance(printed, float) and isinstance(ours, float):
            points.append(_Point(cell, printed, ours, kind))
    return points


def _note(cells: Sequence[Cell], points: Sequence[_Point], has_band: bool) -> str:
    results = sum(cell.printed.kind == "result" for cell in cells)
    words = [f"A point for each of {len(points):,} results."]
    if len(points) < results:
        words = [
            f"{len(points):,} of the {results:,} results; the rest are dates, or lack a figure."
        ]
    words.append("Wide scales are logarithmic away from zero.")
    if any(point.cell.calibrated for point in points):
        words.append("Hollow points are calibrated, so their agreement is no test.")
    if any(point.kind == "recorded" for point in points):
        words.append("Recorded points are ours from the data files, not recomputed in this run.")
    if has_band:
        words.append(
            "The Monte Carlo band is the gap that the noise of both sides and the printed rounding "
            "allow; a simulated result inside it is consistent."
        )
    else:
        words.append("No comparable result is simulated, so there is no Monte Carlo band.")
    return " ".join(words)


def _scatter(ax: "Axes", points: Sequence[_Point], x: np.ndarray, y: np.ndarray) -> None:
    """Draw the points, coloured by verdict, with the worst on top."""
    size = 3.0 if len(points) > MANY else 5.5
    for kind, colour in COLOURS.items():
        label = kind.replace("-", " ")
        for calibrated in (False, True):
            chosen = [(p.kind, p.cell.calibrated) == (kind, calibrated) for p in points]
            if any(chosen):
                ax.plot(
                    x[chosen],
                    y[chosen],
                    "o",
                    markersize=size,
                    markeredgewidth=0.7,
                    color=colour,
                    markerfacecolor="none" if calibrated else colour,
                    label=f"{label}, calibrated" if calibrated else label,
                )


def _diagonal(ax: "Axes", points: Sequence[_Point]) -> None:
    printed = np.array([point.printed for point in points])
    ours = np.array([point.ours for point in points])
    both = np.concatenate([printed, ours])
    sizes = np.abs(printed[printed != 0])
    if len(sizes) and np.abs(both).max() > 100 * np.quantile(sizes, 0.1):
        linear_up_to = 10.0 ** np.floor(np.log10(np.quantile(sizes, 0.1)))
        ax.set_xscale("symlog", linthresh=linear_up_to, linscale=2)
        ax.set_yscale("symlog", linthresh=linear_up_to, linscale=2)
        ax.locator_params(numticks=5)
    ends = [both.min(), both.max()]
    ax.plot(ends, ends, color="#8d96a1", linewidth=0.8)
    banded = [point for point in points if point.cell.se is not None and point.cell.allowed]
    if 0 < len(banded) <= MANY:
        centre = np.array([point.printed for point in banded])
        half = np.array([point.cell.allowed for point in banded], dtype=float)
        ax.vlines(centre, centre - half, centre + half, color=BAND, linewidth=7, zorder=1)
    _scatter(ax, points, printed, ours)
    ax.set(xlabel="Printed", ylabel="Ours")
    ax.set_title("On the line, they are equal", fontsize="medium")


def _relative_gaps(ax: "Axes", points: Sequence[_Point]) -> None:
    def percent(point: _Point) -> float:
        return 100 * (point.ours - point.printed) / abs(point.printed)

    _by_table(ax, points, percent, edge=100 * CLOSE)
    for edge in (-100 * CLOSE, 100 * CLOSE):
        ax.axvline(edge, color="#8d96a1", linewidth=0.8, linestyle=":")
    ax.set_xlabel("Ours less printed, % of printed")
    ax.set_title("The gaps, by table", fontsize="medium")


def _simulated_gaps(ax: "Axes", points: Sequence[_Point]) -> None:
    def share_of_band(point: _Point) -> float:
        return (point.ours - point.printed) / (point.cell.allowed or 1.0)

    ax.axvspan(-1, 1, color=BAND, zorder=0)
    _by_table(ax, points, share_of_band, edge=1.0)
    ax.set_xlabel("Ours less printed, in half-widths of the band")
    ax.set_title("The Monte Carlo band", fontsize="medium")


def _by_table(
    ax: "Axes", points: Sequence[_Point], gap: Callable[[_Point], float], *, edge: float
) -> None:
    """A strip of gaps for each table, on a scale that is linear up to `edge` and then shrinks."""
    tables = np.array([point.cell.printed.table for point in points])
    names = list(dict.fromkeys(tables.tolist()))
    heights = np.zeros(len(points))
    for row, name in enumerate(names):
        count = np.count_nonzero(tables == name)
        heights[tables == name] = row + np.linspace(-0.4, 0.4, count + 2)[1:-1]
    gaps = np.array([gap(point) for point in points])
    reach = 1.5 * max(np.abs(gaps).max(initial=0.0), 2 * edge)
    ax.set_xscale("symlog", linthresh=edge)
    _scatter(ax, points, gaps, heights)
    ticks = edge * 10.0 ** np.arange(np.log10(reach / edge))
    ticks = ticks[:: len(ticks) // 3 + 1]
    ticks = np.concatenate([-ticks[::-1], [0], ticks])
    ax.set_xticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
    ax.set_yticks(range(len(names)), [table_name(name).replace("$", r"\$") for name in names])
    ax.set(xlim=(-reach, reach), ylim=(max(len(names), 1) - 0.5, -0.5))
    ax.grid(axis="y", visible=False)
