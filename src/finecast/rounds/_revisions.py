"""Why a value changed between two rounds.

From the previous fit, one thing changes at a time, each under this round's freeze: the indicators,
then the totals, then the parameters and options, and last the adjustment of reconciliation.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.rounds._estimate import Outcome
from finecast.rounds._previous import Published
from finecast.series.calendar import Timeline
from finecast.series.table import Table

PARTS = ("new_totals", "new_indicators", "re_estimation", "reconciliation")
ROUNDING = 1e-11  # A share of a series' largest value, below which nothing has changed.


class Revision(NamedTuple):
    """One series on the round's n periods. `parts` (n, 4) add up to the change, or are NaN."""

    previous: Array
    current: Array
    parts: Array

    @property
    def change(self) -> Array:
        return self.current - self.previous


def revision_of(
    outcome: Outcome, published: Published | None, frozen: Table | None, line: Timeline
) -> Revision | None:
    """The revision of a series that both rounds have."""
    if not (published and published.values and outcome.values):
        return None

    def column(table: Table | None, otherwise: Array | float = np.nan) -> Array:
        values = np.full(line.n, np.nan) if table is None else table.on(line).values[:, 0]
        return np.where(np.isnan(values), otherwise, values)

    previous, current = column(published.values), column(outcome.values)
    estimate = column(outcome.estimate, current)
    first, second, third = (*outcome.steps, None, None, None)[:3]
    start = column(first, column(published.estimate, previous))
    with_indicators = column(second, start)
    with_totals = estimate if outcome.plan.function == "given" else column(third, with_indicators)

    parts = np.zeros((line.n, len(PARTS)))
    parts[:, 0] = with_totals - with_indicators
    parts[:, 1] = with_indicators - start
    parts[:, 3] = (current - estimate) - (previous - start if published.reconciled else 0)
    noise = ROUNDING * np.nanmax(np.abs(current))
    parts[np.abs(parts) <= noise] = 0
    parts[~np.isnan(column(frozen))] = 0
    rest = current - previous - parts.sum(axis=1)
    parts[:, 2] = np.where(np.abs(rest) <= noise, 0, rest)
    parts[np.isnan(current - previous)] = np.nan
    return Revision(previous, current, parts)


def revisions_frame(revisions: dict[str, Revision], line: Timeline) -> pd.DataFrame:
    """A row for each value that changed, or whose parts cancel."""
    rows = {n: np.flatnonzero((np.abs(r.parts) > 0).any(axis=1)) for n, r in revisions.items()}
    columns = ["previous", "current", "change", *PARTS]
    blocks = [
        np.column_stack([r.previous, r.current, r.change, r.parts])[rows[name]]
        for name, r in revisions.items()
    ]
    periods = np.concatenate([np.empty(0, int), *rows.values()])
    names = np.repeat(np.array([*rows], object), [len(found) for found in rows.values()])
    index = pd.MultiIndex.from_arrays([line.index[periods], names], names=["time", "series"])
    return pd.DataFrame(np.vstack([np.empty((0, len(columns))), *blocks]), index, columns)
