"""What a reconciled table gives cause to doubt."""

import numpy as np

from finecast.benchmarking._tables.solve import Solution
from finecast.benchmarking._tables.table import Table
from finecast.errors import Function, Message, Option, listing

#: A spread conflict of more than this share of its row is hardly rounding.
_LARGE_CONFLICT = 1e-3
#: Totals that are further than this share from their indicator are likely in another unit or base.
_FAR = 0.25


def doubts(table: Table, solution: Solution, rho: float) -> list[str]:
    """What the user should be warned of, as messages."""
    return [*_spread(table, solution), *_signs(table, solution), *_levels(table, rho)]


def _spread(table: Table, solution: Solution) -> list[str]:
    missed = np.abs(table.rows.breaches(solution.y))
    large = missed > _LARGE_CONFLICT * table.rows.sizes(solution.y) + 1e-9 * np.abs(table.p).max()
    if not large.any():
        return []
    worst = np.argmax(missed * large, keepdims=True)
    return [
        f"The conflicts that were spread are large: {table.name_rows(worst)} is missed by "
        f"{missed[worst[0]]:.6g}. Check the data."
    ]


def _signs(table: Table, solution: Solution) -> list[str]:
    """Series that were never negative, and now are."""
    (k, n), totals = table.shape, table.totals
    positive = table.p.reshape(k, n).min(axis=1) >= 0
    positive[totals.series[totals.Y < 0]] = False
    y = solution.y.reshape(k, n)
    negative = (y < -1e-9 * np.abs(y).max(axis=1, keepdims=True)) & positive[:, None]
    cells = np.flatnonzero(negative.ravel() & np.isnan(table.known) & np.isinf(table.lower))
    if not len(cells):
        return []
    more = f", and {len(cells) - 1} more values" if len(cells) > 1 else ""
    return [
        Message(
            f"The value of {table.name_cell(cells[0])} has turned negative{more}. To prevent "
            "that, pass ",
            Option("lower", 0),
            ".",
        )
    ]


def _levels(table: Table, rho: float) -> list[str]:
    """There is no bias here, so with ρ < 1 a series falls back to its indicator's level."""
    k, totals = len(table.names), table.totals
    if rho == 1 or not len(totals.Y):
        return []
    gaps = np.bincount(totals.series, totals.Y - totals.C @ table.p, k)
    sizes = np.bincount(totals.series, totals.C @ np.abs(table.p), k)
    far = np.flatnonzero(
        (np.abs(gaps) > _FAR * sizes) & table.alterability.reshape(k, -1).any(axis=1)
    )
    if not len(far):
        return []
    return [
        Message(
            f"The totals of {listing(repr(table.names[i]) for i in far)} are over {_FAR:.0%} from "
            "their indicators, to whose level the values fall back beyond the totals. Bring each "
            "to its totals first, with ",
            Function("benchmark"),
            ", or use ",
            Option("rho", 1),
            ".",
        )
    ]
