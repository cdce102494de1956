"""The autoregressive distributed lag model (Proietti 2006):

    y[t] = rho y[t-1] + c + g t + β₀'x[t] + β₁'x[t-1] + ... + e[t].

It solves to y = H⁻¹Zβ plus Chow and Lin's errors, where Z holds the right side's regressors. The
first period is in its steady state, as if x had always had its first value. So unlike the dynamic
methods this estimates no starting value.
"""

from functools import partial

import numpy as np

from finecast._uncertainty import JointErrors
from finecast.core.arrays import Array
from finecast.core.smoother import accumulate
from finecast.errors import FinecastError, listing
from finecast.univariate import _gls, _stationary
from finecast.univariate._design import TREND
from finecast.univariate._family import Distribution, Parameters
from finecast.univariate._problem import Problem

distance = _stationary.distance


def estimate(problem: Problem) -> Parameters:
    """Choose rho, and regress the totals on the aggregated H⁻¹Z by GLS."""
    design, lags = problem.design, range(1, problem.settings.lags + 1)
    lagged = [f"{name} (lag {lag})" for lag in lags for name in design.indicators]
    if taken := set(lagged) & set(design.names):
        raise FinecastError(f"{listing(taken)} is the name of a lag that is added. Rename it.")
    names = (*design.free, *lagged)
    _gls.check_count(len(problem.Y), names)
    matrix = problem.matrix()

    def table_at(rho: float) -> Array:
        return _gls.totals_table(problem.C, problem.Y, _regressors(problem, matrix, rho))

    def criterion(rho: float) -> float:
        d = len(names) if problem.settings.likelihood == "restricted" else 0
        return _gls.deviance(_stationary.errors_at(problem, rho), table_at(rho), d)

    ols_factor = _stationary.errors_at(problem, 0.0).factorise(table_at(0.0)).tolist()
    _gls.check_rank(ols_factor, _regressors(problem, matrix, 0.0), names)
    optimum = _stationary.choose(problem, ols_factor, criterion)
    errors, table = _stationary.errors_at(problem, optimum.rho), table_at(optimum.rho)
    return _gls.parameters(errors, table, errors.regress(table), names, optimum, anchored=True)


def distribute(problem: Problem, parameters: Parameters) -> Distribution:
    """H⁻¹Zβ, plus the likeliest errors that close its gaps to the totals."""
    regressors = _regressors(problem, problem.matrix(), parameters.statistics["rho"])
    preliminary = regressors @ [*parameters.coefficients.values(), 1.0]
    return _stationary.share_out(problem, parameters, preliminary)


def errors(problem: Problem, parameters: Parameters, distribution: Distribution) -> JointErrors:
    """The errors of the values, given rho."""
    rho, k = parameters.statistics["rho"], len(parameters.coefficients)
    regressors = _regressors(problem, problem.matrix(), rho)
    return _gls.RegressionErrors(
        problem.C,
        partial(_stationary.innovations, problem, parameters),
        regressors[:, :-1] @ np.reshape(parameters.root_covariance, (k, k)),
        parameters.statistics["s_2_gls"],
        problem.pinned,
        _stationary.errors_at(problem, rho),
    )


def describe(problem: Problem, parameters: Parameters) -> dict[str, object]:
    """rho and how it was found, and how well the model fits."""
    return _gls.describe(problem.settings, parameters.statistics)


def _regressors(problem: Problem, matrix: Array, rho: float) -> Array:
    """H⁻¹[Z, offset]. Periods before the fit's origin follow a path of their own."""
    parts = np.split(matrix, [problem.origin])
    return np.vstack([_from_steady_state(problem, part, rho) for part in parts if len(part)])


def _from_steady_state(problem: Problem, matrix: Array, rho: float) -> Array:
    design, periods = problem.design, np.arange(len(matrix))
    first = len(design.powers)
    x = matrix[:, first : first + len(design.indicators)]
    lagged = [x[np.maximum(periods - lag, 0)] for lag in range(1, problem.settings.lags + 1)]
    matrix = matrix.copy()
    if problem.settings.trend:  # Σ rho^j (t - j) = (t - rho / (1 - rho)) / (1 - rho).
        matrix[0, design.names.index(TREND)] -= rho / (1 - rho)
    columns = design.free_columns(matrix)
    Z = np.ascontiguousarray(np.hstack([columns[:, :-1], *lagged, columns[:, -1:]]))
    Z[0] /= 1 - rho
    accumulate(float(rho), Z)
    return Z
