"""The one panel that shows an estimate with its band and its totals."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from finecast.errors import FinecastError, listing
from finecast.plots._style import COLORS, label_time, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 12


class Band(NamedTuple):
    """The ends of an interval for each period, and its coverage."""

    lower: ArrayLike
    upper: ArrayLike
    level: float


class Totals(NamedTuple):
    """Totals on the scale of the fine values, each with the first and last period that it covers.

    They are drawn as bars, or as points if each covers one period.
    """

    heights: ArrayLike
    firsts: ArrayLike
    lasts: ArrayLike
    label: str = "totals, per period"


def draw_estimate(
    ax: "Axes",
    time: np.ndarray,
    values: ArrayLike,
    *,
    band: Band | None = None,
    totals: Totals | None = None,
    bounds: Iterable[float] = (),
    extrapolated: Iterable[tuple[int, int]] = (),
) -> None:
    """Draw `values` at the positions `time`, which come from `time_axis`.

    Args:
        bounds: Floors and ceilings. Those that a value reaches are drawn.
        extrapolated: The first and last period of each stretch to shade as beyond the totals.
    """
    ax.plot(time, values, color=COLORS[0], linewidth=1.3, label="estimate")
    if band is not None:
        label = f"{100 * band.level:g}% interval"
        ax.fill_between(time, band.lower, band.upper, fc=COLORS[0], alpha=0.2, label=label)
    if totals is not None:
        begin, end = time[np.asarray(totals.firsts)], time[np.asarray(totals.lasts)]
        if (begin == end).all():
            ax.plot(end, totals.heights, "o", color=COLORS[1], markersize=4, label=totals.label)
        else:
            ax.hlines(totals.heights, begin, end, COLORS[1], linewidth=1.8, label=totals.label)
    for first, last in extrapolated:
        if first < last:
            ax.axvspan(time[first], time[last], color="#eeeeee", zorder=0, label="extrapolated")
    label_time(ax, time)
    for bound in bounds:
        if bound in np.asarray(values):
            ax.axhline(bound, color=COLORS[6], linestyle=":", linewidth=1, label=f"bound {bound:g}")


def add_legend(figure: "Figure", axes: Sequence["Axes"]) -> None:
    """One legend below the figure, with each label of these panels once."""
    entries: dict[str, Artist] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, frameon=False)


def panels_for(
    series: Sequence[Hashable] | None, known: list[Hashable]
) -> "tuple[Figure, dict[int, Axes]]":
    """A figure with a titled panel for each chosen series, by its place among the `known`."""
    names = known[:_MOST_PANELS] if series is None else _chosen(series, known)
    columns = 1 if len(names) == 1 else 2 if len(names) <= 6 else 3
    figure, axes = new_figure(-(-len(names) // columns), columns)
    for ax, name in zip(axes, names, strict=False):
        ax.set_title(plain(name), fontsize="medium")
    for ax in axes[len(names) :]:
        ax.remove()
    if series is None and len(names) < len(known):
        figure.suptitle(f"The first {len(names)} of {len(known)} series")
    return figure, {known.index(name): ax for name, ax in zip(names, axes, strict=False)}


def _chosen(series: Sequence[Hashable], known: list[Hashable]) -> list[Hashable]:
    names: list[Hashable] = (
        [series] if isinstance(series, str | int) else list(dict.fromkeys(series))
    )
    if not names or any(name not in known for name in names):
        raise FinecastError(f"`series` must name some of: {listing(known)}; got {series!r}.")
    return names
