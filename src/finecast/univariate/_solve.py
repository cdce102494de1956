"""The fine values of a problem, by any method, and the warnings that they call for."""

from dataclasses import dataclass

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.core.gls import ErrorModel
from finecast.errors import FinecastError, Message, Option
from finecast.univariate import _denton
from finecast.univariate._bound import bound
from finecast.univariate._design import REMAINDER
from finecast.univariate._problem import Layout, Problem, lay_out
from finecast.univariate._regression import Estimate, estimate, search_notes


@dataclass(frozen=True, eq=False)
class Solution:
    """The arrays behind a result.

    Attributes:
        regressors: [X, offset] as the model uses them; for Denton methods [x, 0].
        origin: The period at which the model starts. Only `apply` puts periods before it.
    """

    problem: Problem
    layout: Layout
    estimate: Estimate | None
    regressors: Array
    preliminary: Array
    values: Array
    max_gap: float
    notes: tuple[str, ...]
    origin: int = 0

    @property
    def Y(self) -> Array:
        return self.problem.totals[self.layout.rows]

    def variance(self, fitted: Estimate) -> Array:
        """The diagonal of s² [Q - LCQ + F (X'C'V⁻¹CX)⁻¹ F'], where L = QC'V⁻¹ and F = X - LCX."""
        C, origin = self.layout.C, _start(fitted, self.origin)
        errors = _errors(C, fitted, origin)
        variance = np.empty(len(self.values))
        variance[origin:] = errors.variance()
        if origin:  # Before its start the process runs backwards from zero.
            steps = np.cumsum(fitted.rho ** np.arange(origin))
            variance[:origin] = np.cumsum(steps**2)[::-1]
        for loading in fitted.regression.root_covariance().T:
            column = self.regressors[:, :-1] @ loading
            column[origin:] -= errors.distribute(C(column))
            variance += column**2
        variance[C.observed()] = 0
        return variance * (fitted.regression.rss / fitted.df)


def solve(
    problem: Problem, layout: Layout | None = None, kept: Estimate | None = None, origin: int = 0
) -> Solution:
    """Estimate the model, unless one is `kept`, and distribute its residuals."""
    settings, fine = problem.settings, problem.alignment.fine
    if layout is None:
        layout = lay_out(problem.alignment, ~np.isnan(problem.totals), settings.conversion)
    C, Y = layout.C, problem.totals[layout.rows]
    regressors = problem.design.columns(problem.variables, fine)
    notes = [*problem.notes, *layout.notes]
    fitted = None
    if settings.denton:
        preliminary = regressors[:, 0].copy()
        notes += _denton.check(problem, preliminary, len(Y))
        values = preliminary.copy()
        values[origin:] = _denton.benchmark(C.since(origin), Y, preliminary[origin:], settings)
    else:
        fitted = kept or estimate(C, Y, regressors, problem.design.free, settings)
        regressors = fitted.regressors(regressors, origin)
        start = _start(fitted, origin)
        preliminary = regressors[:, :-1] @ fitted.regression.beta + regressors[:, -1]
        values = preliminary.copy()
        values[start:] += _errors(C, fitted, start).distribute(Y - C(preliminary))
        if kept is None:
            notes += search_notes(fitted) + _remainder_notes(problem, fitted, C, values)

    if settings.lower is not None or settings.upper is not None:
        values = bound(problem, layout, fitted, preliminary, values, _start(fitted, origin))
    if settings.lower is None and values.min() < 0:
        notes += _sign_notes(problem, Y, values)
    max_gap = float(np.abs(C(values) - Y).max())
    if not max_gap <= 1e-8 * np.abs(Y).max():
        notes += _gap_notes(max_gap, Y)
    return Solution(
        problem, layout, fitted, regressors, preliminary, values, max_gap, tuple(notes), origin
    )


def _start(fitted: Estimate | None, origin: int) -> int:
    """The period before which the errors are zero. Stationary errors have none."""
    return origin if fitted is None or fitted.model.integrated else 0


def _errors(C: Aggregation, fitted: Estimate, origin: int) -> ErrorModel:
    if C is fitted.errors.C:
        return fitted.errors
    return ErrorModel(C.since(origin), fitted.model.integrated, fitted.rho)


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


def _remainder_notes(
    problem: Problem, fitted: Estimate, C: Aggregation, values: Array
) -> list[str]:
    """The dynamic model backcasts by dividing by rho, period after period."""
    first = int((C.weights != 0).argmax()) if REMAINDER in fitted.names else 0
    if not first or abs(fitted.regression.beta[-1] * fitted.rho) <= np.abs(values[first:]).max():
        return []
    return [
        f"The dynamic model's backcast explodes: it reaches {values[0]:.4g} at "
        f"{problem.alignment.fine.name(0)}. Do not use the values before "
        f"{problem.alignment.fine.name(first)}, or choose another method."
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
