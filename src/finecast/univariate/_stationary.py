"""For the families that find a preliminary series their own way, and then share out its gaps to
the totals as Chow and Lin (1971) do: as the likeliest stationary AR(1) errors.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from finecast.core.arrays import Array
from finecast.core.gls import ErrorModel
from finecast.core.search import Optimum, Profile, choose_rho
from finecast.univariate import _gls
from finecast.univariate._family import Distance, Distribution, Parameters
from finecast.univariate._problem import Problem

if TYPE_CHECKING:
    from scipy import sparse


def choose(
    problem: Problem, ols_factor: list[list[float]], criterion: Callable[[float], float]
) -> Optimum:
    """The user's rho, or else the one from `truncated_rho` up that minimises `criterion`."""
    floor = problem.settings.truncated_rho
    if "fixed_rho" in problem.settings.row.reads:
        return Optimum(problem.settings.fixed_rho)
    if _gls.is_perfect(ols_factor):  # Nothing is left to tell one rho from another.
        return Optimum(max(floor, 0.0), floor > 0)
    return choose_rho(Profile(criterion), floor, take_best=True)


def errors_at(problem: Problem, rho: float) -> ErrorModel:
    """Stationary errors, seen through the problem's totals."""
    return ErrorModel(problem.C, False, rho)


def share_out(problem: Problem, parameters: Parameters, preliminary: Array) -> Distribution:
    """`preliminary`, plus the likeliest errors that close its gaps to the totals."""
    errors = errors_at(problem, parameters.statistics["rho"])
    gaps = problem.Y - problem.C(preliminary)
    return Distribution(preliminary + errors.distribute(gaps), preliminary)


def innovations(problem: Problem, parameters: Parameters) -> "sparse.csr_array":
    """D with D'D = Q⁻¹."""
    from finecast.core import banded  # scipy.sparse is slow to load.

    return banded.innovations(problem.n, False, parameters.statistics["rho"])


def distance(problem: Problem, parameters: Parameters, _: Distribution) -> Distance:
    """The sum of the squared innovations of the errors."""
    return Distance(innovations(problem, parameters), np.ones(problem.n))
