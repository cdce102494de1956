"""The fine values of a problem, by any method, and the warnings that they call for."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from finecast._uncertainty import JointErrors
from finecast.core.arrays import Array
from finecast.errors import FinecastError, Message, Option
from finecast.series.by_period import values_by_period
from finecast.univariate._constraints import bound, hold, smoothest
from finecast.univariate._design import Design
from finecast.univariate._family import Distribution, Parameters
from finecast.univariate._problem import Problem


@dataclass(frozen=True, eq=False)
class Solution:
    """The arrays behind a result. `values` are the family's `distribution`, once constrained."""

    problem: Problem
    parameters: Parameters
    distribution: Distribution
    values: Array
    max_gap: float
    notes: tuple[str, ...]

    @cached_property
    def errors(self) -> JointErrors | None:
        """The errors of the values, if the method has a model of them."""
        errors = getattr(self.problem.settings.row.module, "errors", None)
        return errors(self.problem, self.parameters, self.distribution) if errors else None

    @cached_property
    def se(self) -> Array | None:
        """The standard error of each value."""
        return None if self.errors is None else np.sqrt(self.errors.variance())


def with_known(problem: Problem, known: Any) -> Problem:
    """`problem`, with the user's known values in place of any that it has."""
    values = values_by_period(known, problem.alignment.fine, Option("known"))
    return replace(problem, known=None if np.isnan(values).all() else values)


def solve(problem: Problem, kept: Parameters | None = None) -> Solution:
    """Estimate the parameters, unless they are `kept`, and distribute the totals with them."""
    settings, C, Y = problem.settings, problem.C, problem.Y
    family = settings.row.module
    parameters = kept or family.estimate(problem)
    distribution = family.distribute(problem, parameters)
    notes = [*problem.notes, *problem.layout.notes, *(() if kept else parameters.notes)]
    notes += distribution.notes

    values = distribution.values
    bounded = settings.lower is not None or settings.upper is not None
    if bounded or problem.known is not None:
        distance = getattr(family, "distance", smoothest)(problem, parameters, distribution)
        if problem.known is not None:
            values = hold(problem, problem.known, distance, values)
        if bounded:
            values = bound(problem, distance, values)
    if settings.lower is None and values.min() < 0:
        notes += _sign_notes(problem, Y, values)
    max_gap = float(np.abs(C(values) - Y).max())
    if not max_gap <= 1e-8 * np.abs(Y).max():
        notes += _gap_notes(max_gap, Y)
    return Solution(problem, parameters, distribution, values, max_gap, tuple(notes))


def all_coefficients(design: Design, parameters: Parameters) -> dict[str, float]:
    """The estimated and the fixed coefficients, in the formula's order; the method's own last."""
    found = {**design.settings.fixed_coefficients, **parameters.coefficients}
    return {name: found[name] for name in design.names if name in found} | found


def _sign_notes(problem: Problem, Y: Array, values: Array) -> list[str]:
    negative = np.flatnonzero(values < -1e-12 * np.abs(values).max())
    if not len(negative) or Y.min() < 0:
        return []
    return [
        Message(
            f"The estimate is negative at {problem.alignment.fine.names(negative)} (lowest "
            f"{values.min():.4g}), though no total is. Pass ",
            Option("lower", 0),
            " to prevent this and keep every total.",
        )
    ]


def _gap_notes(max_gap: float, Y: Array) -> list[str]:
    if not np.isfinite(max_gap):
        raise FinecastError("The computation overflowed. Rescale the totals and the indicators.")
    if not Y.any() and max_gap < 1e-8:
        return []
    return [
        f"Rounding leaves a gap of {max_gap:.3g} to the totals. Bring the totals and the "
        "indicators to a similar scale."
    ]
