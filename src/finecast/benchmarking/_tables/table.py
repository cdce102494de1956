"""A table to reconcile, as arrays. Cell i n + t is series i in period t."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from finecast.benchmarking._model import autoregressive
from finecast.benchmarking._tables.constraints import Constraints
from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.errors import FinecastError, Option
from finecast.series.alignment import Alignment
from finecast.series.calendar import Timeline

_LARGEST_WEIGHT = 1e150  # Its square must be finite.


@dataclass(frozen=True, eq=False)
class TemporalTotals:
    """Total j is of `series[j]`, for the coarse period `periods[j]`; C has a column per cell."""

    C: sparse.csr_array
    Y: Array
    slack: Array
    tolerance: Array
    series: IntArray
    periods: IntArray
    alignment: Alignment | None

    def names(self, periods: list[int]) -> str:
        """Some coarse periods, for a message."""
        assert self.alignment
        return self.alignment.coarse.names(periods, 4)


@dataclass(frozen=True, eq=False)
class Rows:
    """low ≤ B y ≤ high for each constraint in each period, and then for each temporal total.

    A row with `slack` does not bind. `equation` marks those that were equations before any
    tolerance widened them.
    """

    B: sparse.csr_array
    low: Array
    high: Array
    slack: Array
    equation: BoolArray

    @property
    def exact(self) -> BoolArray:
        return np.asarray((self.low == self.high) & (self.slack == 0))

    def breaches(self, y: Array) -> Array:
        """What each binding row lacks to lie within its limits."""
        sums = self.B @ y
        return np.where(self.slack == 0, np.clip(sums, self.low, self.high) - sums, 0.0)

    def sizes(self, y: Array) -> Array:
        """The size of each row's terms, and so the scale of its rounding."""
        limits = np.abs(np.where(np.isfinite(self.low), self.low, self.high))
        return np.asarray(np.maximum(abs(self.B) @ np.abs(y), limits))


@dataclass(frozen=True, eq=False)
class Table:
    """k series of n periods. The arrays hold k n cells; `known` is NaN where nothing is."""

    names: tuple[Hashable, ...]
    fine: Timeline
    p: Array
    alterability: Array
    known: Array
    lower: Array
    upper: Array
    constraints: Constraints
    tolerance: float
    totals: TemporalTotals

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.names), self.fine.n

    @property
    def across(self) -> int:
        """How many of the rows are constraints across series."""
        return len(self.constraints.texts) * self.fine.n

    @property
    def has_inequalities(self) -> bool:
        bounded = np.isfinite(self.lower).any() or np.isfinite(self.upper).any()
        return bool(bounded or (self.rows.low != self.rows.high).any())

    @cached_property
    def rows(self) -> Rows:
        n, constraints, totals = self.fine.n, self.constraints, self.totals
        each_period = sparse.kron(constraints.G, sparse.eye_array(n), format="csr")
        each_period.eliminate_zeros()
        tolerance = np.where(totals.slack == 0, totals.tolerance, 0.0)
        equation = np.repeat(constraints.low == constraints.high, n)
        return Rows(
            B=sparse.csr_array(sparse.vstack([each_period, totals.C], format="csr")),
            low=np.r_[np.repeat(constraints.low - self.tolerance, n), totals.Y - tolerance],
            high=np.r_[np.repeat(constraints.high + self.tolerance, n), totals.Y + tolerance],
            slack=np.r_[np.zeros(self.across), totals.slack],
            equation=np.r_[equation, np.ones(len(totals.Y), bool)],
        )

    def name_cell(self, cell: int) -> str:
        series, period = divmod(int(cell), self.fine.n)
        return f"{self.names[series]!r} in {self.fine.name(period)}"

    def name_rows(self, rows: IntArray, limit: int = 4) -> str:
        """Rows in words, in the order given, with the periods of each constraint together."""
        periods: dict[tuple[bool, int], list[int]] = {}
        for row in rows.tolist():
            if row < self.across:
                periods.setdefault((True, row // self.fine.n), []).append(row % self.fine.n)
            else:
                j = row - self.across
                periods.setdefault((False, self.totals.series[j]), []).append(
                    self.totals.periods[j]
                )
        words = [
            f"{self.constraints.texts[i]!r} in {self.fine.names(sorted(when), 4)}"
            if across
            else f"the total of {self.names[i]!r} for {self.totals.names(sorted(when))}"
            for (across, i), when in list(periods.items())[:limit]
        ]
        more = [f"and {len(periods) - limit} more"] if len(periods) > limit else []
        return "; ".join(words + more)


@dataclass(frozen=True, eq=False)
class Distance:
    """The estimate is y = p + w e, at the distance ‖D e‖² summed over the series.

    `pins` holds the values that e must take, and NaN. `idle` (k,) marks the series that nothing
    moves, whose e is pinned at zero.
    """

    p: Array
    w: Array
    D: sparse.csr_array
    pins: Array
    idle: BoolArray
    rho: float

    @property
    def movable(self) -> BoolArray:
        return np.asarray((self.w != 0) & np.isnan(self.pins))

    @property
    def start(self) -> Array:
        """The values before anything moves: p, with the known values in place."""
        return np.asarray(self.p + self.w * np.nan_to_num(self.pins))

    @cached_property
    def stacked(self) -> sparse.csr_array:
        """D for all the cells."""
        each = sparse.kron(sparse.eye_array(len(self.idle)), self.D, format="csr")
        return sparse.csr_array(each)


def distance_of(table: Table, rho: float, power: float) -> Distance:
    """Multivariate Cholette's distance from the table's preliminary values."""
    k, n = table.shape
    with np.errstate(all="ignore"):
        w = np.where(table.alterability, np.sqrt(table.alterability) * np.abs(table.p) ** power, 0)
    if len(cells := np.flatnonzero(~(w < _LARGEST_WEIGHT))):
        raise FinecastError(
            Option("power", power),
            f" gives {table.name_cell(cells[0])}, which is {table.p[cells[0]]:g}, too large a "
            "weight. Use a power from 0 to 1, and a smaller scale for vast figures.",
        )
    known = ~np.isnan(table.known)
    p = np.where(known & (w == 0), table.known, table.p)
    pins = np.divide(table.known - p, w, out=np.full(k * n, np.nan), where=known & (w != 0))
    touched = known | (table.p < table.lower) | (table.p > table.upper)
    touched[table.rows.B.indices] = True
    idle = ~(touched.reshape(k, n).any(axis=1) & w.reshape(k, n).any(axis=1))
    pins[np.repeat(idle, n)] = 0.0
    return Distance(p, w, autoregressive(n, rho), pins, np.asarray(idle), rho)
