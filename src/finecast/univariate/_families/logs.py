"""`log=True`: a regression for z = ln y whose totals hold in levels, Y = C exp z (Proietti 2006).

Around a trial z the totals are linear in it (`core.logs`), which leaves a problem for the
`regression` family. Its solution is the next trial, and the limit is the mode of z. Each trial of
rho is iterated to its own limit, and judged by that last linear problem.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from finecast._uncertainty import JointErrors
from finecast.core.arrays import Array
from finecast.core.logs import Linearised, Mode, find_mode, linearise
from finecast.core.search import Profile
from finecast.errors import FinecastError, Option
from finecast.univariate._families import regression
from finecast.univariate._family import Distance, Distribution, Parameters
from finecast.univariate._problem import Problem

if TYPE_CHECKING:
    from scipy import sparse

TRIAL_STEPS = 100  # A trial of rho that has not settled by then is judged as it stands.


def estimate(problem: Problem) -> Parameters:
    """Choose rho, and regress at the mode. `logl` is that of the totals in levels."""
    _check_totals(problem)
    regression.check(_linear(problem, linearise(problem.C, problem.Y, _flat(problem))))
    at_zero = _linear(problem, _joint_mode(problem, 0.0, _flat(problem), TRIAL_STEPS).constraint)
    optimum = regression.choose(at_zero, regression.check(at_zero), _Criterion(problem))
    mode = _settled(_joint_mode(problem, optimum.rho, _flat(problem)))
    parameters = regression.fit(_linear(problem, mode.constraint), optimum)[0]
    logl = parameters.statistics["logl"] - float(np.log(problem.Y).sum())
    return replace(parameters, statistics=parameters.statistics | {"logl": logl})


def distribute(problem: Problem, parameters: Parameters) -> Distribution:
    """The exponential of the mode of z, given β and any known values."""
    _check_totals(problem)
    first = _linear(problem, linearise(problem.C, problem.Y, _flat(problem)))
    preliminary = regression.distribute(first, parameters).preliminary

    def step(linear: Problem) -> Array:
        if problem.known is None:
            return regression.distribute(linear, parameters).values
        return _pinned(linear, parameters, preliminary)

    z = _settled(_mode(problem, step, _flat(problem))).z
    if max(np.abs(z).max(), preliminary.max()) > math.log(1e300):
        raise FinecastError(
            "The series is too large or too small for its exponential. ",
            Option("log", True),
            " takes the indicators as they are: write the formula as 'y ~ log(x)'.",
        )
    values = np.exp(z)
    if problem.known is not None:
        values = np.where(np.isnan(problem.known), values, problem.known)
    return Distribution(values, np.exp(preliminary))


def distance(problem: Problem, parameters: Parameters, distribution: Distribution) -> Distance:
    """The regression's own distance in logarithms, to first order."""
    D = regression.distance(problem, parameters, distribution).D
    return Distance(D, distribution.values)


def errors(problem: Problem, parameters: Parameters, distribution: Distribution) -> JointErrors:
    """The errors of z in the last linear problem, times the values: the delta method."""
    values = distribution.values
    linear = _linear(problem, linearise(problem.C, problem.Y, np.log(values)))
    return _InLevels(regression.errors(linear, parameters, distribution), values)


def describe(problem: Problem, parameters: Parameters) -> dict[str, object]:
    """The regression's lines, and the scale of its coefficients."""
    scale = f"ln {problem.name} on the indicators as given; the totals hold in levels"
    return {"Model": scale, **regression.describe(problem, parameters)}


@dataclass(frozen=True, eq=False)
class _InLevels:
    in_logs: JointErrors
    values: Array

    def variance(self, weights: "sparse.csr_array | None" = None) -> Array:
        if weights is None:
            return self.values**2 * self.in_logs.variance()
        return self.in_logs.variance(weights.multiply(self.values).tocsr())

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.values[:, None] * self.in_logs.draw(count, rng)


class _Criterion(Profile):
    """The method's criterion in the linear problem at each rho's own mode."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(self._at, precision=1e-7)
        self._problem, self._start = problem, _flat(problem)

    def _at(self, rho: float) -> float:
        mode = _joint_mode(self._problem, rho, self._start, TRIAL_STEPS)
        if mode.settled:
            self._start = mode.z
        criterion = regression.criterion_of(_linear(self._problem, mode.constraint))
        value = criterion.minimum(rho, rho)[1]
        return value if math.isfinite(value) else 1e6  # Worse than the logarithm of any number.


def _linear(problem: Problem, constraint: Linearised) -> Problem:
    """The problem for z, with the linear `constraint` in place of the totals."""
    linear = replace(problem)
    layout = replace(problem.layout, C=constraint.W)
    vars(linear).update(layout=layout, Y=constraint.totals, columns=problem.columns)
    return linear


def _flat(problem: Problem) -> Array:
    """The first trial: the logarithm of a typical value, in every period."""
    return np.full(problem.n, np.log(problem.Y / problem.C(np.ones(problem.n))).mean())


def _mode(
    problem: Problem, step: Callable[[Problem], Array], start: Array, steps: int = 500
) -> Mode:
    def fit(constraint: Linearised) -> Array:
        return step(_linear(problem, constraint))

    with np.errstate(all="ignore"):  # A trial that overflows does not settle.
        return find_mode(problem.C, problem.Y, fit, start, steps=steps)


def _joint_mode(problem: Problem, rho: float, start: Array, steps: int = 500) -> Mode:
    """The mode of z and β together."""
    return _mode(problem, partial(regression.values_at, rho=rho), start, steps)


def _settled(mode: Mode) -> Mode:
    if not mode.settled:
        raise FinecastError(
            "The model in logarithms does not settle. Totals that jump by orders of magnitude do "
            "this. Leave out ",
            Option("log"),
            ", and keep the values positive with ",
            Option("lower", 0),
            ".",
        )
    return mode


def _pinned(linear: Problem, parameters: Parameters, preliminary: Array) -> Array:
    """The likeliest z that meets the linear totals and the logarithms of the known values."""
    from finecast.core.banded import Adjustment  # scipy.sparse is slow to load.
    from finecast.core.spans import Spans

    assert linear.known is not None
    D = regression.distance(linear, parameters, Distribution(preliminary, preliminary)).D
    gaps, pins = linear.Y - linear.C(preliminary), np.log(linear.known) - preliminary
    solved = Adjustment(D, Spans.of(linear.C)).solve(gaps, pinned=pins)
    return np.full(linear.n, np.nan) if solved is None else preliminary + solved[0]


def _check_totals(problem: Problem) -> None:
    """Every total must be positive, and so must the known values and what they leave of it."""
    left, known = problem.Y, problem.known
    what = "the total for {}"
    if known is not None and left.min() > 0:
        if (known <= 0).any():
            where = problem.alignment.fine.names(np.flatnonzero(known <= 0))
            raise _not_positive(f"the known value at {where}")
        is_open = problem.C(np.isnan(known).astype(float)) > 0
        left = np.where(is_open, left - problem.C(np.nan_to_num(known)), left)
        what = "what the known values leave of the total for {}"
    if left.min() <= 0:
        rows = problem.layout.rows[left <= 0]
        raise _not_positive(what.format(problem.alignment.coarse.names(rows)))


def _not_positive(what: str) -> FinecastError:
    return FinecastError(
        Option("log", True),
        f" needs a positive series, but {what} is not positive. Correct that, or leave out ",
        Option("log"),
        ".",
    )
