"""`compare`: which method, and which indicators?"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from finecast.core.arrays import Array, IntArray
from finecast.diagnostics._backtest import Backtest, Forecaster, rolling_origin
from finecast.errors import FinecastError, Option, check_choice, message_of, warn
from finecast.series.calendar import Timeline
from finecast.series.checks import check_count
from finecast.series.frequency import DAILY
from finecast.series.table import SeriesLike, Table, read_table
from finecast.univariate._compare_candidates import BASELINE, read_candidates
from finecast.univariate._problem import Problem
from finecast.univariate._replay import as_of, held_out, usable_rows
from finecast.univariate._result import Disaggregation
from finecast.univariate._solve import solve

MISMATCH = 0.01  # The share by which the truth may miss the totals without a warning.


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Backtest):
    """The result of `compare`: a `finecast.diagnostics.Backtest` that can fit its candidates."""

    _problems: dict[str, Problem] = field(default_factory=dict)

    @property
    def candidates(self) -> pd.DataFrame:
        """The `method` and the `indicators` (a tuple of names) behind each row of `table`."""
        rows = {name: (p.settings.method, p.design.variables) for name, p in self._problems.items()}
        return pd.DataFrame(rows, index=["method", "indicators"]).T.loc[list(self.table.index)]

    def fit(self, name: str | None = None) -> Disaggregation:
        """What `td` gives on all the data for the candidate `name`; by default the best."""
        name = self.best if name is None else check_choice("candidate", name, self._problems)
        return Disaggregation._announced(solve(self._problems[name]))


def compare(
    y: str | Sequence[str] | SeriesLike,
    indicators: SeriesLike | Mapping[str, SeriesLike] | None = None,
    *,
    data: Mapping[str, SeriesLike] | pd.DataFrame | None = None,
    methods: Iterable[str] | Mapping[str, Mapping[str, Any]] | None = None,
    truth: SeriesLike | None = None,
    holdout: int | None = None,
    horizon: int = 1,
    **options: Any,
) -> Comparison:
    """Rank methods and indicators, beside the baseline that uses no indicator.

    Each of the latest totals is forecast from the totals before it and the indicators up to its
    own end, with every parameter estimated anew. With `truth`, each candidate is instead fitted
    once, and scored on the fine values within the totals. All are scored on the same periods. The
    baseline, named `"no indicator"`, is Denton-Cholette on the totals alone.

    Args:
        y: The totals, a formula, or a list of formulas to compare.
        indicators: As in `td`. Of several, each is tried alone, and then all together.
        data: The series that the formulas name.
        methods: Names of methods, or a mapping from labels of your own to options of `td`. By
            default Chow-Lin, Fernández, Litterman and Denton-Cholette. A Denton method is tried
            only on models with one indicator, and without their intercept.
        truth: The true fine values, where they are known.
        holdout: How many of the latest totals to forecast; by default half, and at most 40.
        horizon: How many totals ahead to forecast.
        **options: Options of `td` for every candidate, such as `conversion` or `lower`.

    Returns:
        The ranking in `table`, with `best`, `fit()` and `plot()`. A candidate that fails is listed
        in `failures`, and not ranked.

    Examples:
        >>> import finecast as fc
        >>> gdp, consumption = fc.datasets.example()
        >>> ranking = fc.univariate.compare(gdp, consumption, methods=["fernandez"], holdout=5)
        >>> ranking.table["relative_rmse"].round(2).tolist()  # The baseline has 1.
        [0.22, 1.0]
    """
    problems = read_candidates(y, indicators, data, methods, options)
    if truth is None:
        test = _forecast_totals(problems, holdout, check_count("horizon", horizon))
    elif holdout is not None or horizon != 1:
        raise FinecastError(
            "With ",
            Option("truth"),
            " nothing is forecast, so holdout and horizon do not apply. Leave them out.",
        )
    else:
        test = _score_values(problems, truth)
    return Comparison(test.estimates, test.actual, BASELINE, test.failures, test.title, problems)


def _common_rows(problems: dict[str, Problem]) -> IntArray:
    rows = reduce(np.intersect1d, map(usable_rows, problems.values()))
    if not len(rows):
        spans = {name: problem.alignment.fine.span for name, problem in problems.items()}
        named = {span: name for name, span in spans.items()}
        raise FinecastError(
            "No total is covered in full by every candidate, so they cannot be compared: "
            f"{'; '.join(f'{name}, {span}' for span, name in named.items())}. Check the dates."
        )
    return rows


def _forecast_totals(problems: dict[str, Problem], holdout: int | None, horizon: int) -> Backtest:
    baseline = problems[BASELINE]
    coarse = baseline.alignment.coarse
    coefficients = max(len(problem.design.free) for problem in problems.values())
    rows = held_out(_common_rows(problems), holdout, horizon, coefficients)

    def forecaster(problem: Problem) -> Forecaster:
        def forecast(past: pd.Series, _: object) -> float:
            row = len(past) - 1 + horizon
            earlier = as_of(problem, past.to_numpy(), row)
            C = earlier.alignment.aggregation(np.array([row]), problem.settings.conversion)
            return float(C(solve(earlier).values)[0])

        return forecast

    span = coarse.cut(rows[0], rows[-1] + 1).span
    return rolling_origin(
        pd.Series(baseline.totals, coarse.index),
        {name: forecaster(problem) for name, problem in problems.items()},
        targets=coarse.index[rows],
        horizon=horizon,
        baseline=BASELINE,
        title=f"{baseline.name}: totals forecast {horizon} ahead, {span}",
    )


def _score_values(problems: dict[str, Problem], truth: SeriesLike) -> Backtest:
    baseline = problems[BASELINE]
    table = read_table(truth, "the truth", stamp=baseline.settings.stamp)
    table.require_finite("the truth")
    if (fine := baseline.alignment.fine).workdays and table.timeline.frequency == DAILY:
        table = table.on(fine)
    line = table.timeline
    if len(table.names) > 1:
        raise FinecastError(f"The truth has {len(table.names)} columns. Pass one series.")
    if line.shift_to(baseline.alignment.fine) is None:
        raise FinecastError(
            f"The estimates are for {baseline.alignment.fine.span}, but the truth is for "
            f"{line.span}. Give it the same frequency and kind of dates."
        )
    actual = table.values[:, 0]
    scored = ~np.isnan(actual)
    alignment, common = baseline.alignment, _common_rows(problems)
    # A few extrapolated periods, whose errors are far larger, would decide the ranking.
    starts = (np.arange(line.n) + (alignment.fine.shift_to(line) or 0)) * alignment.step
    scored &= starts + alignment.step > alignment.edges[common[0]]
    scored &= starts < alignment.edges[common[-1] + 1]
    if not scored.any():
        raise FinecastError(
            f"The truth ({line.span}) has no value within the totals that every candidate can use "
            f"({alignment.coarse.cut(common[0], common[-1] + 1).span}). Check the dates."
        )
    _check_truth(baseline, table)

    estimates, failures = {}, {}
    for name, problem in problems.items():
        try:
            estimates[name] = _moved(solve(problem).values, problem.alignment.fine, line)[scored]
        except FinecastError as error:
            estimates[name], failures[name] = np.full(scored.sum(), np.nan), message_of(error)
    rows, index = np.flatnonzero(scored), line.index[scored].rename("target")
    title = f"{baseline.name}: estimates against the truth, {line.cut(rows[0], rows[-1] + 1).span}"
    known = pd.Series(actual[scored], index, name="actual")
    return Backtest(pd.DataFrame(estimates, index), known, BASELINE, failures, title)


def _moved(values: Array, source: Timeline, target: Timeline) -> Array:
    """`values` on the periods of `target`, with NaN where there are none."""
    at = np.arange(target.n) + (source.shift_to(target) or 0)
    return np.where((at >= 0) & (at < source.n), values.take(at, mode="clip"), np.nan)


def _check_truth(problem: Problem, truth: Table) -> None:
    """A truth in other units, or of another conversion, would make the ranking meaningless."""
    alignment, conversion = problem.alignment, problem.settings.conversion
    rows, values = usable_rows(problem), _moved(truth.values[:, 0], truth.timeline, alignment.fine)
    given, implied = problem.totals[rows], alignment.aggregation(rows, conversion)(values)
    gaps = np.nan_to_num(np.abs(implied - given))
    if gaps.max() > MISMATCH * np.abs(given).max():
        worst = int(gaps.argmax())
        warn(
            f"The truth does not meet the totals: its {conversion} for "
            f"{alignment.coarse.name(rows[worst])} is {implied[worst]:.6g}, not "
            f"{given[worst]:.6g}. Check its unit and ",
            Option("conversion"),
            ".",
        )
