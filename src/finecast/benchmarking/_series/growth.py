"""Growth-rate preservation: the least Σ φ over the periods, where φ compares the growth
g = y[t] / y[t-1] with the indicator's, γ.

The problem is not convex. The answer is the local minimum that Newton's method reaches from
proportional Denton. Steps are relative, y ← y (1 + v), which frees them of units; each is system
(1) of `core.banded`.
"""

from typing import NamedTuple

import numpy as np

from finecast.benchmarking._series import pro_rata
from finecast.benchmarking._series.family import (
    Distribution,
    Parameters,
    check_totals,
    require_positive,
)
from finecast.benchmarking._series.problem import Problem
from finecast.core.arrays import Array
from finecast.core.banded import Adjustment, differences
from finecast.errors import FinecastError, Option

_MAX_STEPS, _MAX_HALVINGS = 500, 50
#: The search ends with a step this small; and the sum is uncertain by this share.
_SETTLED, _NOISE = 1e-9, 1e-13
#: Where a term is concave, its curvature is taken as this share of Gauss and Newton's.
_LEAST_CURVATURE = 1e-3


class _Terms(NamedTuple):
    """Σ φ, and the first and second derivative of each term in log g."""

    sum: float
    slope: Array
    curvature: Array


def distribute(problem: Problem, kept: Parameters | None) -> Distribution:
    require_positive(problem, "the indicator", problem.x, problem.fine)
    require_positive(problem, "the total", problem.Y, problem.totals)
    require_positive(problem, "the known value", problem.known, problem.fine)
    y = _start(problem)
    terms = _terms(problem, y)
    for _ in range(_MAX_STEPS):
        v = _newton_step(problem, y, terms)
        if np.abs(v).max() <= _SETTLED:
            return Distribution(y * (1 + v), problem.x)
        for _ in range(_MAX_HALVINGS):
            if v.min() > -1:
                trial = _terms(problem, y * (1 + v))
                if trial.sum <= terms.sum * (1 + _NOISE) + _NOISE**2:
                    break
            v = v / 2
        else:
            break
        y, terms = y * (1 + v), trial
    raise FinecastError(
        "The search for the best growth rates does not settle: the totals move too differently "
        "from the indicator. Use ",
        Option("method", "denton-cholette"),
        ".",
    )


def _start(problem: Problem) -> Array:
    """Proportional Denton, or pro rata if that is not positive."""
    x = problem.x
    system = Adjustment(differences(problem.n, 1, True), problem.C.scaled(x))
    solved = system.solve(problem.Y, pinned=problem.known / x)
    y = x * solved[0] if solved and solved[0].min() > 0 else pro_rata.distribute(problem).values
    y = np.where(problem.pinned, problem.known, y)
    check_totals(problem, y, x)
    if len(wrong := np.flatnonzero(y <= 0)):
        raise FinecastError(
            f"No positive values were found for {problem.fine.names(wrong)}: other totals or known "
            "values use up the total. Correct them, or use ",
            Option("method", "denton-cholette"),
            ".",
        )
    return y


def _terms(problem: Problem, y: Array) -> _Terms:
    """A `direction` of 1 compares g with γ, and one of -1 their inverses. None compares logs."""
    g, gamma = y[1:] / y[:-1], problem.x[1:] / problem.x[:-1]
    directions = problem.settings.row.variant["directions"]
    if not directions:
        gap = np.log(g / gamma)
        return _Terms(float(gap @ gap), 2 * gap, np.full(len(gap), 2.0))
    total, slope, curvature, least = 0.0, np.zeros(len(g)), np.zeros(len(g)), np.zeros(len(g))
    for direction in directions:
        rate = g**direction
        gap = rate - gamma**direction
        total += float(gap @ gap)
        slope += 2 * direction * rate * gap
        curvature += 2 * rate * (rate + gap)
        least += _LEAST_CURVATURE * 2 * rate**2
    return _Terms(total, slope, np.maximum(curvature, least))


def _newton_step(problem: Problem, y: Array, terms: _Terms) -> Array:
    """The gradient in v is G = D'φ', and the Hessian D' diag(φ'') D - diag(G)."""
    gradient = -np.diff(terms.slope, prepend=0, append=0)
    D = differences(problem.n, 1, True)
    D.data *= np.repeat(np.sqrt(terms.curvature), 2)
    system = Adjustment(D, problem.C.scaled(y))
    if not (system.factorise(problem.pinned, -gradient) and system.convex):
        system.factorise(problem.pinned, np.maximum(-gradient, 0))
    return system.step(-gradient, (problem.Y - problem.C(y)) * system.imposed)[0]
