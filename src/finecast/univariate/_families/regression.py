"""Chow-Lin, Fernández, Litterman and the dynamic model: regressions with errors of two states.

With y = Xβ + u, Var u = σ²Q and V = CQC', Chow and Lin (1971) give the best linear estimates

    β = (X'C'V⁻¹CX)⁻¹ X'C'V⁻¹Y   and   y = Xβ + QC'V⁻¹(Y - CXβ).

Their u is a stationary AR(1). That of Fernández (1981) is a random walk, and that of Litterman
(1983) an ARIMA(1,1,0), both from zero. Santos Silva and Cardoso (2001) add the lag of y, which
turns X into H⁻¹X with one more column, for the value before the first period.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from finecast._methods import TD_METHODS
from finecast._uncertainty import JointErrors
from finecast.core.arrays import Array
from finecast.core.gls import ErrorModel, dynamic_design
from finecast.core.likelihood import LIKELIHOOD, RSS, RSS_ECOTRIM
from finecast.core.search import Criterion, Optimum, Profile, choose_rho
from finecast.errors import FinecastError
from finecast.univariate import _gls
from finecast.univariate._design import REMAINDER
from finecast.univariate._family import Distance, Distribution, Parameters, from_origin
from finecast.univariate._problem import Problem

if TYPE_CHECKING:
    from scipy import sparse

_CRITERIA = {"maxlog": LIKELIHOOD, "minrss": RSS, "minrss-ecotrim": RSS_ECOTRIM}


class Model(NamedTuple):
    """A method's variant. rho minimises `criterion`, or else is `rho`, or else `fixed_rho`."""

    integrated: bool = False
    dynamic: bool = False
    criterion: str | None = None
    rho: float | None = None


def _model(problem: Problem) -> Model:
    return _model_of(problem.settings.method)


@cache
def _model_of(method: str) -> Model:
    return Model(**TD_METHODS[method].variant)


def _is_settled(problem: Problem) -> bool:
    """Whether the AR(1), of the errors or of their changes, starts in its stationary state."""
    initial = problem.settings.initial
    return not _model(problem).integrated if initial is None else initial == "diffuse"


def _is_unusual(problem: Problem) -> bool:
    """Whether the start or the likelihood is another than the method's own."""
    own_start = _is_settled(problem) != _model(problem).integrated
    return not own_start or problem.settings.likelihood != "profile"


def _is_anchored(problem: Problem) -> bool:
    return _model(problem).integrated or not _is_settled(problem)


def _errors_at(problem: Problem, rho: float, start: int = 0) -> ErrorModel:
    return ErrorModel(problem.C.since(start), _model(problem).integrated, rho, _is_settled(problem))


def estimate(problem: Problem) -> Parameters:
    """Choose rho, and regress the totals on the aggregated columns by GLS."""
    return fit(problem, choose(problem, check(problem)))[0]


def check(problem: Problem, white_noise: ErrorModel | None = None) -> list[list[float]]:
    """Refuse regressors that the totals cannot tell apart. Gives the factor of their OLS fit.

    Series with the same C can share their `white_noise`.
    """
    model, names = _model(problem), problem.design.free
    may_have_remainder = model.dynamic and (model.criterion is not None or _given_rho(problem) != 0)
    _gls.check_count(len(problem.Y), (*names, REMAINDER) if may_have_remainder else names)
    white_noise = white_noise or ErrorModel(problem.C, False, 0.0)
    ols_factor = white_noise.factorise(problem.table).tolist()
    _gls.check_rank(ols_factor, problem.columns, names)
    return ols_factor


def choose(
    problem: Problem, ols_factor: list[list[float]], criterion: Criterion | None = None
) -> Optimum:
    """The method's rho. Its search minimises `criterion`, by default `criterion_of(problem)`."""
    if _model(problem).criterion is None:
        return Optimum(_given_rho(problem))
    floor = float(problem.settings.truncated_rho)
    if _gls.is_perfect(ols_factor):  # Nothing is left to tell one rho from another.
        return Optimum(max(floor, 0.0), floor > 0)
    settings = problem.settings
    # Brent's local optimum is kept only to agree with tempdisagg, which lacks these models.
    take_best = settings.search == "global" or settings.log or _is_unusual(problem)
    return choose_rho(criterion or criterion_of(problem), floor, take_best)


def criterion_of(problem: Problem) -> Criterion:
    """What the method's search minimises."""
    model = _model(problem)
    kind, fine = _CRITERIA[str(model.criterion)], problem.columns if model.dynamic else None
    if _is_unusual(problem):
        return Profile(partial(_criterion_at, problem, problem.table, kind))
    return Criterion(problem.C, model.integrated, kind, problem.table, problem.Y, fine)


def _criterion_at(problem: Problem, table: Array, kind: int, rho: float) -> float:
    """What the compiled search minimises, under any start and likelihood."""
    settings, errors = problem.settings, _errors_at(problem, rho)
    if kind != LIKELIHOOD:
        return math.log(errors.factorise(table)[-1, -1] + 1e-300) - (
            math.log1p(-rho * rho) if kind == RSS_ECOTRIM else 0.0
        )
    restricted = settings.likelihood == "restricted"
    return _gls.deviance(errors, table, table.shape[1] - 1 if restricted else settings.free_starts)


def values_at(problem: Problem, rho: float) -> Array:
    """The values (n,) of a static model at `rho`, without the statistics of its fit."""
    errors, table = _errors_at(problem, rho), problem.table
    beta = errors.regress(table).beta
    preliminary = problem.columns[:, :-1] @ beta + problem.columns[:, -1]
    return preliminary + errors.distribute(table[:, -1] - table[:, :-1] @ beta)


def _given_rho(problem: Problem) -> float:
    rho = _model(problem).rho
    return float(problem.settings.fixed_rho) if rho is None else rho


def fit(problem: Problem, optimum: Optimum) -> tuple[Parameters, ErrorModel]:
    """The GLS at the chosen rho."""
    model, names = _model(problem), problem.design.free
    table = problem.table
    has_remainder = model.dynamic and optimum.rho != 0
    if has_remainder:
        names = (*names, REMAINDER)
        columns = dynamic_design(optimum.rho, problem.columns)
        table = problem.table_of(columns)
    errors = _errors_at(problem, optimum.rho)
    regression = errors.regress(table)
    if has_remainder:
        _check_remainder(regression.factor, optimum.rho)
    anchored = _is_anchored(problem) or has_remainder
    return _gls.parameters(errors, table, regression, names, optimum, anchored), errors


def distribute(problem: Problem, parameters: Parameters) -> Distribution:
    """Xβ, plus the likeliest errors that close its gaps to the totals."""
    preliminary = _preliminary(problem, parameters)
    values = preliminary.copy()
    gaps = problem.Y - problem.C(preliminary)
    values[_start(problem) :] += _error_model(problem, parameters).distribute(gaps)
    return Distribution(values, preliminary, _remainder_notes(problem, parameters, values))


def distance(problem: Problem, parameters: Parameters, _: Distribution) -> Distance:
    """The sum of the squared innovations of the errors."""
    return Distance(_innovations(problem, parameters), np.ones(problem.n))


def errors(problem: Problem, parameters: Parameters, _: Distribution) -> JointErrors:
    """The errors of the values, given rho."""
    k = len(parameters.coefficients)
    root = np.reshape(parameters.root_covariance, (k, k))
    return _gls.RegressionErrors(
        problem.C,
        partial(_innovations, problem, parameters),
        _regressors(problem, parameters)[:, :-1] @ root,
        parameters.statistics["s_2_gls"],
        problem.pinned,
        None if _start(problem) else _error_model(problem, parameters),
    )


def describe(problem: Problem, parameters: Parameters) -> dict[str, object]:
    """rho and how it was found, and how well the model fits."""
    settings = problem.settings
    lines = _gls.describe(settings, parameters.statistics)
    return lines | ({"Errors' start": settings.initial} if settings.initial else {})


def solve_together(problems: Sequence[Problem]) -> list[tuple[Parameters, Array] | None]:
    """Static regressions that share C, with their plain arithmetic done at once."""
    model, C = _model(problems[0]), problems[0].C
    if model.dynamic:
        return [None] * len(problems)
    values, fits = np.full((len(problems), problems[0].n), np.nan), {}
    white_noise = ErrorModel(C, False, 0.0)
    for i, problem in enumerate(problems):
        with suppress(FinecastError, ArithmeticError, np.linalg.LinAlgError):
            fits[i] = fit(problem, choose(problem, check(problem, white_noise)))
            values[i] = _preliminary(problem, fits[i][0])
    gaps = np.array([problem.Y for problem in problems]) - C(values.T).T
    for i, (_, error_model) in fits.items():
        values[i] += error_model.distribute(gaps[i])
    return [(fits[i][0], values[i]) if i in fits else None for i in range(len(problems))]


def _start(problem: Problem) -> int:
    """The period at which the errors start from zero. Stationary errors have none."""
    return problem.origin if problem.origin and _is_anchored(problem) else 0


def _error_model(problem: Problem, parameters: Parameters) -> ErrorModel:
    return _errors_at(problem, parameters.statistics["rho"], _start(problem))


def _innovations(problem: Problem, parameters: Parameters) -> "sparse.csr_array":
    from finecast.core.banded import innovations  # scipy.sparse is slow to load.

    model = _model(problem).integrated, parameters.statistics["rho"], _is_settled(problem)
    return from_origin(lambda n: innovations(n, *model), problem.n, _start(problem))


def _regressors(problem: Problem, parameters: Parameters) -> Array:
    """[X, offset] as the model uses them.

    Before its origin, a dynamic model follows its own path from its steady state.
    """
    columns, origin, rho = problem.columns, problem.origin, parameters.statistics["rho"]
    if REMAINDER not in parameters.coefficients:
        return columns
    later = dynamic_design(rho, columns[origin:])
    if not origin:
        return later
    earlier = columns[:origin].copy()
    earlier[0] /= 1 - rho
    earlier = dynamic_design(rho, earlier)
    earlier[:, -2] = 0
    return np.vstack([earlier, later])


def _preliminary(problem: Problem, parameters: Parameters) -> Array:
    regressors = _regressors(problem, parameters)
    return regressors[:, :-1] @ np.array([*parameters.coefficients.values()]) + regressors[:, -1]


def _remainder_notes(problem: Problem, parameters: Parameters, values: Array) -> tuple[str, ...]:
    """The dynamic model backcasts by dividing by rho, period after period."""
    if REMAINDER not in parameters.coefficients or problem.origin:
        return ()
    first, fine = int((problem.C.weights != 0).argmax()), problem.alignment.fine
    at_start = parameters.coefficients[REMAINDER] * parameters.statistics["rho"]
    if not first or abs(at_start) <= np.abs(values[first:]).max():
        return ()
    return (
        f"The dynamic model's backcast explodes: it reaches {values[0]:.4g} at {fine.name(0)}. "
        f"Do not use the values before {fine.name(first)}, or choose another method.",
    )


def _check_remainder(factor: Array, rho: float) -> None:
    explained = np.diag(factor)[:-2] @ factor[:-2, -2] ** 2
    if not factor[-2, -2] > max(_gls.COLLINEAR * explained, 1e-290):
        raise FinecastError(
            f"With rho = {rho:.3g}, the totals do not reveal the dynamic model's starting value. "
            "Start the indicators with the totals and drop any dummy for their first period, or "
            "use 'chow-lin-maxlog'."
        )
