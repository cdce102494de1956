"""Controlled rounding: each value goes up or down to a whole unit, so that the table still adds up.

Margins and temporal totals make a three-way table, for which no such rounding need exist. So it is
an integer programme, in which constraints across series come first, then totals, then nearness.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from finecast._rounding import from_units, in_units
from finecast.benchmarking._tables.table import Table
from finecast.core.arrays import Array
from finecast.errors import warn

#: What it costs to miss a constraint, beside a total; and to move a held value, beside a free one.
_ACROSS, _HELD = 100.0, 10.0
#: The search ends this near to the least cost, or after this many branches.
_SEARCH = {"mip_rel_gap": 0.05, "node_limit": 200}


def rounded_table(table: Table, y: Array, decimals: int) -> Array:
    """The cells `y`, rounded. A warning names the constraints and totals that are then missed."""
    B, exact = table.rows.B, in_units(y, decimals)
    units = np.rint(exact)
    other = np.sign(exact - units)  # The step to the other neighbouring unit.

    def allowed(units: Array) -> np.ndarray:
        values = from_units(units, decimals)
        return (values >= table.lower) & (values <= table.upper)

    nearest_fits, other_fits = allowed(units), allowed(units + other)
    units += other * (other_fits & ~nearest_fits)
    other *= other_fits & nearest_fits
    held = (table.alterability == 0) | ~np.isnan(table.known)
    cost = 1 - 2 * np.abs(exact - units) + _HELD * held
    low, high = _limits(table, y, decimals)

    free = np.flatnonzero(other)
    A = sparse.csr_array(B[:, free] @ sparse.diags_array(other[free]))
    sums, leaning = B @ units, np.sign(B @ exact - np.clip(B @ exact, low, high))
    weight = np.where(np.arange(len(low)) < table.across, _ACROSS, 1.0)
    groups = connected_components(sparse.block_array([[None, A], [A.T, None]]), directed=False)[1]
    of_row, of_cell = groups[: len(low)], groups[len(low) :]
    for group in np.intersect1d(of_row[(sums < low) | (sums > high)], of_cell):
        rows, cells = np.flatnonzero(of_row == group), np.flatnonzero(of_cell == group)
        limits = (low - sums)[rows], (high - sums)[rows]
        taken = _choose(A[rows][:, cells], *limits, cost[free[cells]], weight[rows], leaning[rows])
        units[free[cells]] += other[free[cells]] * taken

    missed = np.abs(np.clip(B @ units, low, high) - B @ units)
    if len(rows := np.flatnonzero(missed > 1e-6)):
        largest = from_units(missed, decimals).max()
        warn(
            f"No rounding was found that keeps everything: {len(rows)} of {len(missed)} "
            f"constraints and totals are missed, by at most {largest:g}. "
            f"They are: {table.name_rows(rows, limit=20)}. Totals that were each rounded need not "
            "add up."
        )
    return from_units(units, decimals)


def _limits(table: Table, y: Array, decimals: int) -> tuple[Array, Array]:
    """What each row must come to, in units. One with fractional weights has half a unit's play."""
    rows = table.rows
    fractional = rows.B.copy()
    fractional.data = (fractional.data % 1 != 0).astype(float)
    play = np.where(fractional.sum(axis=1) > 0, 0.5, 0.0)
    own = (np.arange(len(play)) >= table.across) & ~rows.exact  # Totals that were free to move.
    limits = np.where(own, rows.B @ y, [rows.low, rows.high])
    finite = np.isfinite(limits)
    limits[finite] = in_units(limits[finite], decimals)
    low, high = np.where(limits[0] == limits[1], np.rint(limits), limits)
    return low - play * rows.equation, high + play * rows.equation


def _choose(
    A: sparse.csr_array, low: Array, high: Array, cost: Array, weight: Array, leaning: Array
) -> Array:
    """The z of zeros and ones, of least cost, with A z from `low` to `high` as far as can be.

    A row that must be missed is rather missed on the side to which its exact value is `leaning`.
    """
    m, count = A.shape
    misses, penalty = sparse.eye_array(m), 2 * cost.sum() * weight
    found = milp(
        np.r_[cost, penalty * (2 + leaning / 2), penalty * (2 - leaning / 2)],
        integrality=np.r_[np.ones(count), np.zeros(2 * m)],
        bounds=Bounds(0, np.r_[np.ones(count), np.full(2 * m, np.inf)]),
        constraints=LinearConstraint(sparse.hstack([A, misses, -misses]), low, high),
        options=dict(_SEARCH),
    )
    return np.zeros(count) if found.x is None else np.rint(found.x[:count])
