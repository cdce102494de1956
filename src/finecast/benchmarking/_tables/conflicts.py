"""Constraints that cannot all hold: by how much, and which they are."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsmr

from finecast.benchmarking._tables.table import Distance, Table
from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, Option

#: Constraints conflict if they disagree by more than this share of the data's size.
CONFLICT = 1e-9
_CONFLICTS_SHOWN = 3


def unattainable(table: Table, distance: Distance) -> Array:
    """For each exact row, the part of its gap that no values can close.

    It is the residual of unweighted least squares, which depends only on which cells may move.
    """
    rows = table.rows
    exact = np.flatnonzero(rows.exact)
    B = rows.B[exact]
    gaps = rows.low[exact] - B @ distance.start
    B.data *= distance.movable[B.indices]
    for _ in range(2):  # The second pass removes the rounding of the first.
        if size := np.abs(gaps).max(initial=0):
            moves = lsmr(B, gaps / size, atol=1e-14, btol=1e-14, conlim=0, maxiter=5000)[0]
            gaps = gaps - B @ moves * size
    left = np.zeros(len(rows.low))
    left[exact] = gaps
    return left


def allowances(table: Table, y: Array) -> Array:
    """What each row may miss: `CONFLICT` of the largest row that shares series with it."""
    k, n = table.shape
    G = abs(table.constraints.G)
    _, groups = connected_components(G.T @ G, directed=False)
    of_row = groups[table.rows.B.indices[table.rows.B.indptr[:-1]] // n]
    largest = np.zeros(k)
    np.maximum.at(largest, of_row, table.rows.sizes(y))
    return np.asarray(CONFLICT * largest[of_row])


def conflict(table: Table, distance: Distance, missed: Array, spreadable: bool) -> FinecastError:
    """The error for rows that least squares leaves `missed`, which is zero for all others."""
    involved = np.flatnonzero(missed)
    B = sparse.csr_array(table.rows.B[involved][:, distance.movable])
    links = sparse.block_array([[None, B], [B.T, None]])
    groups = connected_components(links, directed=False)[1][: len(involved)]
    order = np.argsort(groups, kind="stable")
    separate = np.split(involved[order], np.flatnonzero(np.diff(groups[order])) + 1)
    separate.sort(key=lambda rows: -float(f"{_size(missed[rows]):.6g}"))
    lines = [_describe(table, distance, rows, missed) for rows in separate[:_CONFLICTS_SHOWN]]
    if len(separate) > _CONFLICTS_SHOWN:
        lines.append(f"There are {len(separate) - _CONFLICTS_SHOWN} more conflicts, none larger.")
    spread = [", or share it out with ", Option("conflicts", "spread")] if spreadable else []
    return FinecastError(
        f"The constraints conflict. {' '.join(lines)} Correct the data, or let more values move. "
        "If the cause is rounding, allow for it with ",
        Option("tolerance"),
        " or ",
        Option("totals_tolerance"),
        *spread,
        ".",
    )


def _size(missed: Array) -> float:
    """The least that the data must change in all. With one wrong figure, it is that error."""
    largest = np.abs(missed).max()
    return float(np.sum((missed / largest) ** 2) * largest)


def _describe(table: Table, distance: Distance, rows: IntArray, missed: Array) -> str:
    share = np.round(np.abs(missed[rows]) / np.abs(missed[rows]).max(), 4)
    names = table.name_rows(rows[np.argsort(-share, kind="stable")])
    size = f"{_size(missed[rows]):.6g}"
    if len(rows) > 1:
        return f"These disagree by {size}: {names}."
    if distance.movable[table.rows.B[rows].indices].any():
        return f"The bounds keep {names} from holding, by {size}."
    return f"Nothing can move in {names}, which is off by {size}: all is fixed, known or zero."
