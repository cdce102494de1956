"""Reverse regression: the one indicator measures the series with error, x = a + by + u.

u is a stationary AR(1). Since Cx = a C1 + bY + Cu, GLS on the totals gives a and b, and the values
are (x - a - û) / b. The level a is integrated out of the likelihood, as in JDemetra+.
"""

from dataclasses import replace

import numpy as np

from finecast.errors import FinecastError, Message, Option
from finecast.univariate import _gls, _stationary
from finecast.univariate._family import Distribution, Parameters
from finecast.univariate._problem import Problem

NAMES = ("a", "b")
CLEAR = 2.0  # A slope within this many standard errors of zero may be zero.

distance = _stationary.distance


def estimate(problem: Problem) -> Parameters:
    """Choose rho, and regress the indicator's totals on the series' own by GLS."""
    C, Y = problem.C, problem.Y
    _gls.check_count(len(Y), NAMES)
    table = np.column_stack([C(np.ones(problem.n)), Y, C(problem.columns[:, 0])])
    ols = _stationary.errors_at(problem, 0.0).factorise(table)
    squares = np.einsum("ij,ij->j", table, table)
    _gls.check_finite(squares.sum())
    if not ols[1, 1] > _gls.COLLINEAR * squares[1]:
        raise _no_slope("The totals do not move")

    def criterion(rho: float) -> float:
        return _gls.deviance(_stationary.errors_at(problem, rho), table, 1)

    optimum = _stationary.choose(problem, ols.tolist(), criterion)
    errors = _stationary.errors_at(problem, optimum.rho)
    regression = errors.regress(table)
    b = regression.beta[1]
    if not b * b * squares[1] > _gls.COLLINEAR * squares[2]:
        raise _no_slope("There is no indicator that moves with the totals")
    found = _gls.parameters(errors, table, regression, NAMES, optimum)
    # The likelihood and the sums of squares are the indicator's: they compare with no other fit's.
    kept = {name: found.statistics[name] for name in ("rho", "truncated", "rank", "df")}
    se = float(np.linalg.norm(found.root_covariance[1]))
    return replace(found, statistics=kept, notes=_slope_notes(b, se))


def distribute(problem: Problem, parameters: Parameters) -> Distribution:
    """(x - a) / b, plus the likeliest errors that close its gaps to the totals."""
    a, b = parameters.coefficients.values()
    return _stationary.share_out(problem, parameters, (problem.columns[:, 0] - a) / b)


def describe(problem: Problem, parameters: Parameters) -> dict[str, object]:
    """The equation, and rho."""
    return {
        "Model": f"{problem.design.names[0]} = a + b {problem.name} + u",
        "rho": _gls.describe_rho(problem.settings, parameters.statistics),
    }


def _no_slope(cause: str) -> FinecastError:
    return FinecastError(
        f"{cause}, so reverse regression has no slope to divide by. Use ",
        Option("method", "denton-cholette"),
        ".",
    )


def _slope_notes(b: float, se: float) -> tuple[str, ...]:
    if abs(b) >= CLEAR * se:
        return ()
    note = Message(
        f"The slope b = {b:.3g} (standard error {se:.3g}) may be zero. The values divide the "
        "indicator by it, so they can swing wildly. Use another indicator, or ",
        Option("method", "chow-lin-maxlog"),
        ".",
    )
    return (note,)
