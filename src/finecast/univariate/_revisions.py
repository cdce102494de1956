"""`revisions`: how the estimates move as each new total arrives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._results import Result, Summary
from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, message_of, warn
from finecast.plots._style import COLORS, label_time, new_figure, plain, time_axis
from finecast.series.table import SeriesLike
from finecast.univariate._problem import read_problem
from finecast.univariate._replay import as_of, held_out
from finecast.univariate._result import Disaggregation
from finecast.univariate._settings import Settings
from finecast.univariate._solve import Solution, solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AGES_SHOWN = 6
VINTAGES_SHOWN = 6


@dataclass(frozen=True, repr=False, eq=False)
class Revisions(Result):
    """The estimates of one series at successive vintages, each named by its latest total."""

    _solutions: tuple[Solution, ...]

    @property
    def _rows(self) -> IntArray:
        return np.array([solution.problem.layout.rows[-1] for solution in self._solutions])

    @property
    def _labels(self) -> pd.Index:
        return self._solutions[-1].problem.alignment.coarse.index[self._rows].rename("vintage")

    @property
    def fit(self) -> Disaggregation:
        """The last vintage: what `td` gives on all the data."""
        return Disaggregation(self._solutions[-1])

    @property
    def values(self) -> pd.Series:
        """The estimates of the last vintage."""
        return self.fit.values

    @property
    def max_gap(self) -> float:
        """The largest gap between a total and its values, in any vintage."""
        return max(solution.max_gap for solution in self._solutions)

    @property
    def vintages(self) -> pd.DataFrame:
        """A column of estimates per vintage. Each extrapolates up to the end of the next total."""
        index = self._solutions[-1].problem.alignment.fine.index
        table = np.full((len(index), len(self._solutions)), np.nan)
        for column, solution in zip(table.T, self._solutions, strict=True):
            column[: len(solution.values)] = solution.values
        return pd.DataFrame(table, index, self._labels)

    @property
    def changes(self) -> pd.DataFrame:
        """Each vintage minus the one before."""
        return self.vintages.diff(axis=1).iloc[:, 1:]

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row of coefficients per vintage."""
        rows = [Disaggregation(solution).coefficients for solution in self._solutions]
        return pd.DataFrame(rows, self._labels)

    def _ages(self) -> IntArray:
        """For each change, how many totals lie between its period and the total that came."""
        alignment = self._solutions[-1].problem.alignment
        last_ticks = np.arange(1, alignment.fine.n + 1) * alignment.step - 1
        own = np.maximum(np.searchsorted(alignment.edges, last_ticks, side="right") - 1, 0)
        return np.maximum(self._rows[1:] - own[:, None], 0)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each total that arrived.

        `forecast` is what the vintage before implied for the `total`, and `surprise` the total
        less that. `revised_new` is the largest absolute revision within the total's own periods,
        and `revised_old` the largest before them. `rho` is the new estimate.
        """
        rows, sizes, ages = [], np.abs(self.changes.to_numpy()), self._ages()
        for i, solution in enumerate(self._solutions[1:]):
            earlier, total = self._solutions[i], solution.problem.Y[-1]
            conversion = solution.problem.settings.conversion
            C = earlier.problem.alignment.aggregation(solution.problem.layout.rows[-1:], conversion)
            forecast = C(earlier.values)[0]
            row = {"total": total, "forecast": forecast, "surprise": total - forecast}
            row["revised_new"] = np.nanmax(sizes[ages[:, i] == 0, i], initial=0)
            row["revised_old"] = np.nanmax(sizes[ages[:, i] > 0, i], initial=0)
            if "rho" in solution.parameters.statistics:
                row["rho"] = solution.parameters.statistics["rho"]
            rows.append(row)
        return pd.DataFrame(rows, self._labels[1:])

    @property
    def by_age(self) -> pd.DataFrame:
        """The revisions of a period when its own total arrives (age 0), the next (1), and so on.

        Columns: `n`, `mean_abs`, `max_abs`, and `percent`, which is `mean_abs` over the
        mean absolute value of the estimates that were revised.
        """
        changes: Array = self.changes.to_numpy()
        known = ~np.isnan(changes)
        sizes, before = np.abs(changes[known]), self.vintages.to_numpy()[:, :-1][known]
        frame = pd.DataFrame({"size": sizes, "level": np.abs(before)})
        groups = frame.groupby(self._ages()[known])
        means = groups.mean()
        columns = {
            "n": groups.size(),
            "mean_abs": means["size"],
            "max_abs": groups["size"].max(),
            "percent": 100 * means["size"] / means["level"],
        }
        return pd.DataFrame(columns).rename_axis("age")

    def _title(self) -> str:
        return f"{self.fit.name}: revisions with {self.fit.method}"

    def summary(self) -> Summary:
        """What each new total changed, and how revisions fade with a period's age."""
        return Summary.of(
            self._title(),
            self.table,
            "Revisions by age, from 0 (a period's own total arrives):",
            self.by_age.head(AGES_SHOWN),
        )

    def plot(self) -> "Figure":
        """The latest vintages beside the final estimate, and the mean revision by age."""
        figure, (top, bottom) = new_figure(2, size=(8, 6.2), height_ratios=[2, 1])
        vintages, solutions = self.vintages, self._solutions[-VINTAGES_SHOWN - 1 :]
        ends = solutions[0].problem.layout.C.ends
        begin = ends[-2] - 1 if len(ends) > 1 else 0
        time = time_axis(vintages.index)
        for i, solution in enumerate(solutions[:-1]):
            values, turn = solution.values, solution.problem.layout.C.ends[-1]
            labels = ("earlier vintages", "their extrapolations") if i == 0 else (None, None)
            top.plot(time[begin:turn], values[begin:turn], c="#999999", lw=1, label=labels[0])
            ahead = slice(turn - 1, len(values))
            top.plot(time[ahead], values[ahead], "--", c=COLORS[1], lw=1.3, label=labels[1])
        top.plot(time[begin:], solutions[-1].values[begin:], c=COLORS[0], label="latest vintage")
        top.set_title(plain(self._title()), loc="left")
        label_time(top, time)
        top.legend(frameon=False)

        sizes = self.by_age["mean_abs"].head(AGES_SHOWN)
        bottom.bar_label(bottom.bar(sizes.index.astype(str), sizes, 0.6), fmt="%.3g")
        bottom.margins(y=0.18)
        bottom.grid(False, axis="x")
        bottom.set_title("Mean absolute revision", loc="left", fontsize="medium")
        bottom.set_xlabel("Age of the period, in totals (0: its own total arrives)")
        return figure


def revisions(
    y: str | SeriesLike,
    indicators: SeriesLike | Mapping[str, SeriesLike] | None = None,
    *,
    data: Mapping[str, SeriesLike] | pd.DataFrame | None = None,
    holdout: int | None = None,
    **options: Any,
) -> Revisions:
    """Replay the arrival of the latest totals, and show how each one moves the estimates.

    A vintage is fitted on the totals up to one date, and on the indicators up to the end of the
    next total. The data are today's, so revisions of the totals or indicators are left out.

    Args:
        y: The totals, or a formula.
        indicators: As in `td`.
        data: The series that a formula names.
        holdout: How many of the latest totals arrive one by one; by default half, and at most 40.
        **options: Options of `td`, such as `method`.

    Returns:
        The `vintages`, and their `changes` summed up by new total (`table`) and `by_age`.

    Examples:
        >>> import finecast as fc
        >>> gdp, consumption = fc.datasets.example()
        >>> history = fc.univariate.revisions(gdp, consumption, method="fernandez", holdout=3)
        >>> history.table.index.astype(str).tolist()  # A row for each new total.
        ['2006', '2007', '2008']
    """
    problem = read_problem(y, indicators, data, Settings.read(options))
    latest = solve(problem)
    rows = problem.layout.rows
    solutions = []
    for arriving in held_out(rows, holdout, 1, len(problem.design.free)):
        try:
            solutions.append(solve(as_of(problem, problem.totals[:arriving], arriving)))
        except FinecastError as error:
            raise FinecastError(
                f"There is no estimate from the totals before "
                f"{problem.alignment.coarse.name(arriving)}, so holdout must be lower. ",
                message_of(error),
            ) from None
    for note in (*problem.settings.notes, *latest.notes):
        warn(note)
    return Revisions((*solutions, latest))
