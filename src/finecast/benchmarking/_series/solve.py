"""The values of a problem by any method, checked, and the warnings that they call for."""

from dataclasses import dataclass

import numpy as np

from finecast.benchmarking._series.family import Distribution, Parameters, check_totals
from finecast.benchmarking._series.problem import Problem
from finecast.core.arrays import Array
from finecast.errors import Message, Option


@dataclass(frozen=True, eq=False)
class Solution:
    """The arrays behind a result."""

    problem: Problem
    distribution: Distribution
    values: Array
    max_gap: float
    notes: tuple[str, ...]


def solve(problem: Problem, kept: Parameters | None = None) -> Solution:
    """Estimate the parameters, unless some are `kept`, and move the indicator to the totals."""
    with np.errstate(all="ignore"):  # What overflows is caught by the check.
        found = problem.settings.row.module.distribute(problem, kept)
        values = np.where(problem.pinned, problem.known, found.values)
        max_gap = check_totals(problem, values, found.preliminary)
    notes = (*problem.notes, *found.notes, *_sign_notes(problem, values))
    return Solution(problem, found, values, max_gap, notes)


def _sign_notes(problem: Problem, values: Array) -> list[str]:
    if values.min() >= 0 or problem.x.min() < 0 or problem.Y.min() < 0:
        return []
    negative = np.flatnonzero((values < -1e-12 * np.abs(values).max()) & ~problem.pinned)
    if not len(negative):
        return []
    return [
        Message(
            f"The estimate is negative at {problem.fine.names(negative)} (lowest "
            f"{values.min():.4g}), though neither the indicator nor a total is. Check the totals "
            "near there, or use ",
            Option("method", "grp-log"),
            ", which keeps values positive.",
        )
    ]
