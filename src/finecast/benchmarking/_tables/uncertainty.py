"""The errors of a reconciled table: system (1) of `core.banded`, with the cells in time order.

Time and memory are linear in the periods, but the front is twice as wide as the series that move.
"""

import numpy as np
from scipy import sparse

from finecast.benchmarking._model import ModelErrors, sum_of_squares
from finecast.benchmarking._tables.solve import Solution
from finecast.benchmarking._tables.table import Table
from finecast.core.banded import Adjustment
from finecast.core.spans import Spans
from finecast.errors import FinecastError, Option

MOST_NUMBERS = 250_000_000  # In the factors: 2 GB.


def table_errors(table: Table, solution: Solution) -> ModelErrors | None:
    """None if the constraints are too few to estimate σ, which known values do not inform."""
    (k, n), distance, rows = table.shape, solution.distance, solution.rows
    w = distance.w.reshape(k, n).copy()
    moving = w.any(axis=1)
    if distance.rho == 1:  # A random walk that nothing ties down has no finite variance.
        w[moving & distance.idle] = np.nan
        moving &= ~distance.idle
    cells = np.arange(k * n).reshape(k, n)[moving].T.ravel()
    A = sparse.csr_array(rows.B[:, cells] @ sparse.diags_array(distance.w[cells]))
    A.eliminate_zeros()
    A.sort_indices()
    used = np.flatnonzero(np.diff(A.indptr))
    if not len(used):
        return None
    D = sparse.csr_array(sparse.kron(distance.D, sparse.eye_array(moving.sum()), format="csr"))
    D.eliminate_zeros()
    system = Adjustment(D, Spans(A[used], rows.slack[used]))
    if system.size > MOST_NUMBERS:
        raise FinecastError(
            f"Standard errors for {moving.sum():,} series of {n:,} periods would need "
            f"{system.size * 8e-9:.1f} GB; the limit is 2. Reconcile fewer periods, or name more "
            "series in ",
            Option("fixed"),
            ".",
        )
    solved = system.solve((rows.low - rows.B @ distance.p)[used])
    df = int(system.imposed.sum()) - (D.shape[1] - D.shape[0])
    if solved is None or df <= 0:
        return None
    sigma = np.sqrt(sum_of_squares(system, *solved) / df)
    pinned = ~np.isnan(table.known[cells]) & (distance.w[cells] != 0)
    if pinned.any() and not system.factorise(pinned):
        return None
    places = np.zeros(k * n, np.int64)
    places[cells] = np.arange(len(cells))
    return ModelErrors(system, w.ravel(), places, float(sigma), df)
