"""Which series need a look before the round is signed, and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from finecast.core.arrays import Array, IntArray
from finecast.rounds._estimate import Outcome
from finecast.rounds._plans import Thresholds
from finecast.rounds._previous import Published
from finecast.rounds._revisions import PARTS, Revision
from finecast.series.alignment import align_dates
from finecast.series.calendar import Timeline
from finecast.series.table import Table, read_series

#: The kinds of finding, the gravest first.
KINDS = ("failed", "large revision", "changed sign", "unusual move", "drifting ratio", "warning")
RATIOS_COMPARED = 10  # The latest ratio is compared with the mean of this many before it.
LATEST_PERIODS = 4  # Growth that changes sign matters in the latest published periods,
VISIBLE_GROWTH = 0.0005  # and only if it shows when printed as a percentage with one decimal.
UNUSUAL_MOVE = 2.0  # A latest move is unusual at this many times the largest before them,
MOVES_COMPARED = 12  # if there are at least so many of those.
SMALL_LEVEL = 0.1  # A revision is set against at least this share of the series' mean size.


class Finding(NamedTuple):
    """A reason to look at a series. Within a kind, a larger `size` comes first."""

    kind: str
    text: str
    size: float = 0.0


class Totals(NamedTuple):
    """Totals on the round's periods: the `spans` (m, 2) that they cover, the `levels` that they
    imply for one period, their `ratios` to the indicator's own (or NaN), and the latest's name.
    """

    spans: Array
    levels: Array
    ratios: Array
    latest: str


@dataclass(frozen=True)
class Reviewed:
    """A series with what the report says of it."""

    outcome: Outcome
    revision: Revision | None
    totals: Totals | None
    findings: list[Finding]
    largest_revision: float


def review(
    outcome: Outcome,
    published: Published | None,
    revision: Revision | None,
    line: Timeline,
    thresholds: Thresholds,
) -> Reviewed:
    """Look one series over."""
    findings = [Finding("warning", text) for text in outcome.warnings]
    if outcome.error:
        return Reviewed(outcome, None, None, [Finding("failed", outcome.error), *findings], np.nan)
    totals, largest = _totals(outcome, line), np.nan
    if revision is not None and not np.isnan(revision.change).all():
        worst = _largest_revision(revision, line)
        largest = worst.size
        findings += [worst] * (largest > thresholds.revision)
        findings += _signs(revision, line)
    if published is not None:
        findings += _coefficient_signs(published.coefficients, outcome.coefficients)
    if outcome.values is not None:
        findings += _unusual_move(outcome.values)
    if totals is not None:
        findings += _drift(totals, thresholds.drift)
    findings.sort(key=lambda finding: KINDS.index(finding.kind))
    return Reviewed(outcome, revision, totals, findings, largest)


def _totals(outcome: Outcome, line: Timeline) -> Totals | None:
    if not isinstance(outcome.totals, pd.Series):
        return None
    table = read_series(outcome.totals, "the totals", gaps=True)
    alignment = align_dates(table.timeline, line)
    rows = np.flatnonzero(~np.isnan(table.values[:, 0]) & alignment.covered)
    if not len(rows):
        return None
    C, Y = alignment.aggregation(rows, outcome.plan.conversion), table.values[rows, 0]
    ratios = np.full(len(rows), np.nan)
    if outcome.indicator is not None:
        own = C(outcome.indicator.on(line).values[:, 0])
        if (own * Y > 0).all():  # A ratio says nothing of figures that change sign.
            ratios = Y / own
    spans = np.column_stack([alignment.edges[rows], alignment.edges[rows + 1]]) / alignment.step
    return Totals(spans, Y / C(np.ones(line.n)), ratios, table.timeline.name(rows[-1]))


def _largest_revision(revision: Revision, line: Timeline) -> Finding:
    sizes = np.abs(revision.previous)
    base = np.maximum(sizes, SMALL_LEVEL * np.nanmean(sizes) or np.nanmax(np.abs(revision.current)))
    shares = revision.parts.sum(axis=1) / np.where(base > 0, base, 1)
    at = int(np.nanargmax(np.abs(shares)))
    cause = PARTS[int((revision.parts[at] * np.sign(shares[at])).argmax())]
    text = (
        f"{line.name(at)} moved by {shares[at]:+.1%}, from {revision.previous[at]:,.6g} to "
        f"{revision.current[at]:,.6g}, mostly through {cause_in_words(cause)}."
    )
    return Finding("large revision", text, abs(float(shares[at])))


def cause_in_words(part: str) -> str:
    """The name of a part of a revision, for a reader."""
    return part.replace("re_", "re-").replace("_", " ")


def _signs(revision: Revision, line: Timeline) -> Iterator[Finding]:
    previous, current = revision.previous, revision.current
    if len(flipped := np.flatnonzero(previous * current < 0)):
        yield Finding("changed sign", f"The value for {line.names(flipped, 3)} changed sign.", 2)
    latest: IntArray = np.flatnonzero(~np.isnan(revision.change))[1:][-LATEST_PERIODS:]
    latest = latest[(previous[latest - 1] > 0) & (current[latest - 1] > 0)]
    for at in latest[::-1]:
        old, new = (values[at] / values[at - 1] - 1 for values in (previous, current))
        if old * new < 0 and min(abs(old), abs(new)) >= VISIBLE_GROWTH:
            text = f"Growth in {line.name(at)} went from {old:+.1%} to {new:+.1%}."
            yield Finding("changed sign", text, min(abs(new - old), 1))


def _coefficient_signs(old: dict[str, float], new: dict[str, float]) -> Iterator[Finding]:
    for name, value in new.items():
        if name != "(Intercept)" and old.get(name, 0) * value < 0:
            text = f"The coefficient of {name} went from {old[name]:.4g} to {value:.4g}."
            yield Finding("changed sign", text, 1)


def _unusual_move(table: Table) -> Iterator[Finding]:
    """A slip in the newest figure of an indicator revises nothing, so only its size shows it."""
    values = table.values[:, 0]
    moves = np.abs(np.diff(values, prepend=np.nan))
    periods = np.flatnonzero(~np.isnan(moves))
    earlier, latest = periods[:-LATEST_PERIODS], periods[-LATEST_PERIODS:]
    if len(earlier) < MOVES_COMPARED or np.allclose(values[earlier], values[earlier[0]]):
        return
    usual = moves[earlier].max()
    for at in latest[moves[latest] > UNUSUAL_MOVE * usual][:1]:
        text = (
            f"{table.timeline.name(at)} went from {values[at - 1]:,.6g} to {values[at]:,.6g}, "
            f"{moves[at] / usual:.1f} times the largest move up to "
            f"{table.timeline.name(earlier[-1])}."
        )
        yield Finding("unusual move", text, float(moves[at] / usual))


def _drift(totals: Totals, threshold: float) -> Iterator[Finding]:
    earlier = totals.ratios[-RATIOS_COMPARED - 1 : -1]
    if len(earlier) and abs(drift := totals.ratios[-1] / earlier.mean() - 1) > threshold:
        text = (
            f"The ratio of the total to the indicator in {totals.latest} is {abs(drift):.0%} "
            f"{'above' if drift > 0 else 'below'} its mean over the {len(earlier)} before."
        )
        yield Finding("drifting ratio", text, abs(float(drift)))
