"""The small charts of a round's report.

They are written as SVG directly: a thousand figures of matplotlib would take minutes.
"""

from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from finecast._internal.numbers import number
from finecast.core.arrays import Array
from finecast.rounds._review import Reviewed
from finecast.series.calendar import Timeline

WIDTH, HEIGHT = 400, 150
LEFT, RIGHT, TOP, BOTTOM = 62, 394, 22, 130
MOST_POINTS = 600  # Of a longer series, each stretch is drawn by its lowest and highest value.


class Axis(NamedTuple):
    """The periods of every chart: how many, the names of the ends, and how many are frozen."""

    n: int
    first: str
    last: str
    frozen: int

    @classmethod
    def of(cls, line: Timeline, frozen: int) -> "Axis":
        return cls(line.n, line.name(0), line.name(line.n - 1), frozen)


def charts(series: Reviewed, line: Timeline, axis: Axis) -> list[Markup]:
    """The values with their totals, their revision, and the ratio of totals to indicator."""
    table = series.outcome.values or series.outcome.estimate
    if table is None:
        return []
    totals, revision = series.totals, series.revision
    lines = {} if revision is None else {"previous": _by_period(revision.previous)}
    if totals is not None:
        lines["totals"] = _by_total(totals.spans, totals.levels)
    lines["values"] = _by_period(table.on(line).values[:, 0])
    drawn = [_panel("Values" if series.outcome.values else "Before reconciliation", lines, axis)]
    if revision is not None and (np.abs(revision.parts) > 0).any():
        drawn.append(_panel("Revision", {"values": _by_period(revision.change)}, axis, zero=True))
    if totals is not None and not np.isnan(totals.ratios).all():
        ratios = {"totals": _by_total(totals.spans, totals.ratios)}
        drawn.append(_panel("Total over indicator", ratios, axis))
    return drawn


def _by_period(values: Array) -> Array:
    """(k, 2) The points of a line, with time in periods."""
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) > MOST_POINTS:
        stretches = np.array_split(rows, MOST_POINTS // 2)
        rows = np.unique([s[pick(values[s])] for s in stretches for pick in (np.argmin, np.argmax)])
    return np.column_stack([rows + 0.5, values[rows]])


def _by_total(spans: Array, levels: Array) -> Array:
    return np.column_stack([spans.ravel(), np.repeat(levels, 2)])


def _panel(title: str, lines: dict[str, Array], axis: Axis, zero: bool = False) -> Markup:
    heights = np.concatenate([points[:, 1] for points in lines.values()] + [np.zeros(int(zero))])
    low, high = float(heights.min()), float(heights.max())
    if high - low <= 1e-9 * abs(high):  # Flat, but for rounding.
        margin = 0.01 * abs(high) or 1.0
        low, high = low - margin, high + margin

    def x(periods: Array | float) -> Array:
        return np.round(LEFT + (RIGHT - LEFT) * np.asarray(periods) / axis.n, 1)

    def y(values: Array | float) -> Array:
        return np.round(BOTTOM - (BOTTOM - TOP) * (np.asarray(values) - low) / (high - low), 1)

    shapes = [
        f'<path class="frozen" d="M{LEFT} {TOP}H{x(axis.frozen)}V{BOTTOM}H{LEFT}z"/>',
        f'<path class="axis" d="M{LEFT} {TOP}V{BOTTOM}M{LEFT} {y(0 if zero else low)}H{RIGHT}"/>',
    ]
    for kind, points in lines.items():
        pairs = np.column_stack([x(points[:, 0]), y(points[:, 1])]).ravel().tolist()
        shapes.append(f'<polyline class="{kind}" points="{" ".join(map(str, pairs))}"/>')
    label = Markup('<text x="{}" y="{}" text-anchor="{}">{}</text>')
    labels = [
        label.format(LEFT, TOP - 9, "start", title),
        label.format(LEFT - 5, TOP + 4, "end", _tick(high)),
        label.format(LEFT - 5, BOTTOM, "end", _tick(low)),
        label.format(LEFT, BOTTOM + 15, "start", axis.first),
        label.format(RIGHT, BOTTOM + 15, "end", axis.last),
    ]
    return Markup('<svg viewBox="0 0 {} {}" role="img" aria-label="{}">{}{}</svg>').format(
        WIDTH, HEIGHT, title, Markup("".join(shapes)), Markup().join(labels)
    )


def _tick(value: float) -> str:
    return number(value) if abs(value) < 1e7 else f"{value:.3g}"
