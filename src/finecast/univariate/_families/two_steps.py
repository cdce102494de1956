"""The two steps of the French quarterly accounts, as in Insee's disaggR.

First the totals, or their changes, are regressed on the aggregated indicators. Then the residuals
are extended to every coarse period, and split as smoothly as they can be (Boot, Feibes and Lisman
1967). The intercept is per total, and rho is the correlation from one total to the next.
"""

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array, IntArray
from finecast.core.gls import ErrorModel, Regression
from finecast.errors import FinecastError, Option
from finecast.univariate import _gls
from finecast.univariate._by_total import Whole, estimation_totals, span_of
from finecast.univariate._family import Distribution, Parameters
from finecast.univariate._problem import Problem

SETTLED = 1e-3  # disaggR's rounds end once rho moves by no more than this,
MOST_ROUNDS = 50  # or after this many.
MOST_RHO = 1 - 1e-9


def estimate(problem: Problem) -> Parameters:
    """Least squares on the totals; with autoregressive residuals, Prais and Winsten's (1954)."""
    alignment, names = problem.alignment, problem.design.free
    rows, C, Y = estimation_totals(problem)
    length = float(np.diff(alignment.edges)[rows].mean() / alignment.step)
    columns = _columns(problem, length)
    table = _gls.totals_table(C, Y, columns)
    span = span_of(problem, rows)
    if problem.settings.differences:
        follows = np.diff(rows) == 1
        table, rows = np.diff(table, axis=0)[follows], rows[1:][follows]
        _check_changes(len(rows), len(names))
    _gls.check_count(len(rows), names)

    seen = Aggregation.between(rows, rows + 1, 1, rows[-1] + 1, "sum")
    regression = ErrorModel(seen, False, 0.0).regress(table)
    _gls.check_rank(regression.factor.tolist(), columns, names)
    statistics: dict[str, float] = {"rank": len(names), "df": len(rows) - len(names)}
    if problem.settings.row.variant.get("autoregressive"):
        statistics["rho"], regression = _prais_winsten(seen, rows, table, regression)
    return Parameters(
        coefficients=dict(zip(names, regression.beta.tolist(), strict=True)),
        root_covariance=_gls.root_covariance(regression, len(rows)),
        statistics=statistics,
        own={"length": length, "span": span},
    )


def distribute(problem: Problem, parameters: Parameters) -> Distribution:
    """Xβ, plus the smoothest series whose totals are the extended residuals."""
    columns = _columns(problem, parameters.own["length"])
    preliminary = columns @ [*parameters.coefficients.values(), 1.0]
    e, rows, whole = problem.Y - problem.C(preliminary), problem.layout.rows, Whole.of(problem)
    rho, differences = parameters.statistics.get("rho", 0.0), problem.settings.differences
    earlier = _extended(e[::-1], -rows[::-1], whole.earlier, rho, differences)
    later = _extended(e, rows, whole.later, rho, differences)
    residuals = np.concatenate([earlier, e, later])
    return Distribution(preliminary + whole.smoothest(whole.C, residuals), preliminary)


def describe(problem: Problem, parameters: Parameters) -> dict[str, object]:
    """What was regressed, and rho."""
    how = "changes" if problem.settings.differences else "levels"
    lines: dict[str, object] = {"Regression": f"in {how}, on {parameters.own['span']}"}
    if "rho" in parameters.statistics:
        lines["rho"] = f"{parameters.statistics['rho']:.6g} (from total to total)"
    return lines


def _columns(problem: Problem, length: float) -> Array:
    """[X, offset], with a constant whose sum over a total of this `length`, or its change, is 1."""
    matrix = problem.matrix()
    if problem.design.intercept:
        time = np.arange(1.0, problem.n + 1) - problem.origin
        matrix[:, 0] = time / length**2 if problem.settings.differences else 1 / length
    return problem.design.free_columns(matrix)


def _prais_winsten(
    seen: Aggregation, rows: IntArray, table: Array, regression: Regression
) -> tuple[float, Regression]:
    """Alternate between the residuals' autocorrelation and GLS, from the OLS `regression`."""
    follows, rho, previous = np.diff(rows) == 1, 0.0, 1.0
    if _gls.is_perfect(regression.factor.tolist()):
        return rho, regression
    for _ in range(MOST_ROUNDS):
        e = table[:, -1] - table[:, :-1] @ regression.beta
        centred = e - e.mean()
        this, last = centred[1:][follows], centred[:-1][follows]
        size = np.linalg.norm(this) * np.linalg.norm(last)
        rho = float(np.clip(this @ last / size, -MOST_RHO, MOST_RHO)) if size else 0.0
        regression = ErrorModel(seen, False, rho).regress(table)
        if abs(rho - previous) <= SETTLED:
            break
        previous = rho
    return rho, regression


def _extended(e: Array, rows: IntArray, ahead: IntArray, rho: float, differences: bool) -> Array:
    """The residuals `ahead` of the last of `e`, if they, or their changes, are AR(1)."""
    if not differences:
        return e[-1] * rho**ahead
    change = (e[-1] - e[-2]) / (rows[-1] - rows[-2]) if len(e) > 1 else 0.0
    return e[-1] + change * rho * (1 - rho**ahead) / (1 - rho)


def _check_changes(changes: int, k: int) -> None:
    if changes <= k:
        raise FinecastError(
            f"Too few totals: they give {changes} changes, but the {k} coefficients need at least "
            f"{k + 1}. Add totals, drop indicators, or leave out ",
            Option("differences"),
            ".",
        )
