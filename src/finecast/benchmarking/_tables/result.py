"""The result of `reconcile`."""

from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._joint import Joint, JointSeries
from finecast._results import Summary, interval_frame
from finecast.benchmarking._model import ModelErrors
from finecast.benchmarking._tables.constraints import Columns
from finecast.benchmarking._tables.display import draw_moves, draw_series, moves, summarise
from finecast.benchmarking._tables.solve import Solution
from finecast.benchmarking._tables.table import Table
from finecast.benchmarking._tables.uncertainty import table_errors
from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Reconciled(JointSeries):
    """Series that have been made to add up.

    Attributes:
        rho: ρ, as given or by default.
        warnings: The text of the warnings that the fit gave.
    """

    _table: Table
    _solution: Solution
    _columns: pd.Index
    _options: dict[str, Any]
    rho: float
    warnings: tuple[str, ...]

    def _frame(self, cells: Array) -> pd.DataFrame:
        values = cells.reshape(self._table.shape).T
        return pd.DataFrame(values, self._table.fine.index, self._columns, copy=True)

    @cached_property
    def _errors(self) -> ModelErrors | None:
        if self.method == "two-step" or self._table.has_inequalities:
            return None
        return table_errors(self._table, self._solution)

    def _joint(self) -> Joint:
        conversions = [self._options["conversion"]] * len(self._columns)
        return Joint(self.values, self._table.fine, conversions, self._errors)

    @property
    def values(self) -> pd.DataFrame:
        """The reconciled series, with every column of the indicators."""
        return self._frame(self._solution.y)

    @cached_property
    def values_se(self) -> pd.DataFrame | None:
        """The standard error of each value, given ρ. Its cost grows with the cube of the series.

        It is None for two steps, with inequalities, bounds or tolerances, and if the constraints
        are too few.
        """
        return None if self._errors is None else self._frame(np.sqrt(self._errors.variance()))

    @property
    def df(self) -> int | None:
        """The degrees of freedom of `values_se`."""
        return None if self._errors is None else self._errors.df

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """`lower` and `upper`, each with a column per series, from Student's t."""
        if self._errors is None:
            raise FinecastError(
                "There are no standard errors. They need ",
                Option("method", "simultaneous"),
                " without inequalities, bounds or tolerances, and with ",
                Option("rho", 1),
                " more constraints than series.",
            )
        return interval_frame(self.values, self.values_se, level, self.df)

    def rounded(self, decimals: int = 0) -> pd.DataFrame:
        """The values, each moved by less than one unit of the last decimal, so that they add up.

        The constraints are kept, and the temporal totals rounded likewise. That is not always
        possible: a warning then names those that are missed.
        """
        from finecast.benchmarking._tables.rounding import rounded_table  # It loads an optimiser.

        return self._frame(rounded_table(self._table, self._solution.y, decimals))

    @property
    def preliminary(self) -> pd.DataFrame:
        """The series as they were given, before they moved."""
        return self._frame(self._table.p)

    @property
    def totals(self) -> pd.DataFrame | None:
        """The temporal totals that were used, if there are any."""
        totals = self._table.totals
        if totals.alignment is None:
            return None
        periods, rows = np.unique(totals.periods, return_inverse=True)
        series, columns = np.unique(totals.series, return_inverse=True)
        values = np.full((len(periods), len(series)), np.nan)
        values[rows, columns] = totals.Y
        return pd.DataFrame(values, totals.alignment.coarse.index[periods], self._columns[series])

    @property
    def max_gap(self) -> float:
        """The largest breach of a constraint or a binding total, beyond its tolerance."""
        return float(np.abs(self._table.rows.breaches(self._solution.y)).max(initial=0))

    @property
    def moves(self) -> pd.DataFrame:
        """A row per series, those that moved most first.

        `percent` is the sum of its absolute changes, as a percentage of that of its absolute
        values. `largest` is its largest change, and `period` is when that was.
        """
        return moves(self.values, self.preliminary)

    @property
    def method(self) -> str:
        """The name of the method, as `reconcile` takes it."""
        return str(self._options["method"])

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of `reconcile` that made this result, with the defaults."""
        return deepcopy(self._options)

    def summary(self) -> Summary:
        """The size of the table, the settings, the gaps before and after, and what moved most."""
        settings = {"rho": self.rho, "power": self._options["power"]}
        title = f"Reconciliation: {self.method}"
        return summarise(title, self._table, self._solution.y, settings, self.moves, self.warnings)

    def plot(self, series: Any = None, *, level: float = 0.95) -> "Figure":
        """What moved most, and when.

        Args:
            series: Names of series, to draw each with its indicator, totals and band instead.
            level: The coverage of those bands.
        """
        if series is None:
            return draw_moves(self.values, self.preliminary)
        columns = Columns(self._table.names)
        names = [series] if series in columns or isinstance(series, str) else list(series)
        places = [columns.place(name, Option("series")) for name in names]
        if not places:
            raise FinecastError(Option("series"), " is empty. Name some, or leave it out.")
        bounds = None if self._errors is None else self.interval(level)
        return draw_series(self._table, self.values, places, bounds, level)
