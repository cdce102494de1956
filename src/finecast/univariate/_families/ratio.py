"""The smoothed ratio, disaggR's `threeRuleSmooth`.

The ratios of the totals to the indicator's own go on in a straight line beyond the totals. The
values are the indicator times the smoothest fine ratio that gives them all. If the indicator spans
just the totals, this is the proportional Denton-Cholette method.
"""

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, Option
from finecast.univariate._by_total import Whole, estimation_totals, span_of
from finecast.univariate._family import Distance, Distribution, Parameters
from finecast.univariate._problem import Problem


def estimate(problem: Problem) -> Parameters:
    """The drift: the user's, or else the ratio's mean change from one total to the next."""
    settings = problem.settings
    if settings.drift is not None:
        if settings.coefficient_window is not None:
            raise FinecastError(
                Option("coefficient_window"),
                " serves to estimate ",
                Option("drift"),
                ". Pass either.",
            )
        return Parameters({"drift": settings.drift}, [[0.0]], own={"span": None})
    rows, C, Y = estimation_totals(problem)
    if len(rows) < 2:
        raise FinecastError(
            "Too few totals: the ratio's drift needs at least 2. Add totals, or pass ",
            Option("drift", 0),
            ".",
        )
    ratios = _ratios(problem, rows, C, Y)
    drift = float((ratios[-1] - ratios[0]) / (rows[-1] - rows[0]))
    return Parameters({"drift": drift}, own={"span": span_of(problem, rows)})


def distribute(problem: Problem, parameters: Parameters) -> Distribution:
    """The indicator times the smoothest ratio whose weighted means are the extended ratios."""
    x, drift, whole = problem.columns[:, 0], parameters.coefficients["drift"], Whole.of(problem)
    if x.min() < 0 < x.max():
        raise _no_ratio(problem, "changes sign")
    known = _ratios(problem, problem.layout.rows, problem.C, problem.Y)
    ratios = np.concatenate(
        [known[0] - drift * whole.earlier, known, known[-1] + drift * whole.later]
    )
    weights = _weights(whole, x / np.abs(x).max())
    sizes = whole.C(weights)
    if not sizes.all():
        raise _no_ratio(problem, "is zero for a whole period beyond the totals")
    return Distribution(x * whole.smoothest(whole.C.scaled(weights), ratios * sizes), x.copy())


def distance(problem: Problem, parameters: Parameters, distribution: Distribution) -> Distance:
    """The changes of the adjustment to the ratio."""
    from finecast.core.banded import differences  # scipy.sparse is slow to load.

    return Distance(differences(problem.n, 1, True), distribution.preliminary)


def describe(problem: Problem, parameters: Parameters) -> dict[str, object]:
    """The indicator, and where the drift comes from."""
    design, span = problem.design, parameters.own["span"]
    return {
        "Indicator": design.names[0] if design.variables else "none",
        "Drift": f"the ratio's mean change over {span}" if span else "given",
    }


def _ratios(problem: Problem, rows: IntArray, C: Aggregation, Y: Array) -> Array:
    own = C(problem.columns[:, 0])
    if not own.all():
        raise _no_ratio(problem, f"is zero in {problem.alignment.coarse.names(rows[own == 0])}")
    return Y / own


def _weights(whole: Whole, x: Array) -> Array:
    """x, but an incomplete coarse period takes all its weights from the periods next to it."""
    n, first, stop = len(whole.C.weights), whole.complete.start, whole.complete.stop
    inside = x[first - whole.own.start : stop - whole.own.start]
    last = inside[max(len(inside) - (n - stop), 0) :]
    return np.concatenate([np.resize(inside, first), inside, np.resize(last, n - stop)])


def _no_ratio(problem: Problem, cause: str) -> FinecastError:
    return FinecastError(
        f"The indicator {problem.design.names[0]!r} {cause}, so a ratio to it has no meaning. "
        "Correct it, or use ",
        Option("method", "two-step"),
        ".",
    )
