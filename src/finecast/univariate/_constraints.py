"""`lower` and `upper`: each method's own distance, minimised within the bounds."""

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option, joined
from finecast.univariate._family import Distance
from finecast.univariate._problem import Problem
from finecast.univariate._settings import Settings


def named_bounds(settings: Settings) -> str:
    """The bounds as the user gave them."""
    given = {"lower": settings.lower, "upper": settings.upper}
    return joined(" and ", (Option(name, float(v)) for name, v in given.items() if v is not None))


def smoothest(problem: Problem, *_: object) -> Distance:
    """The distance of a family that has none of its own: the changes of the adjustment."""
    from finecast.core.banded import differences

    return Distance(differences(problem.n, 1, True), np.ones(problem.n))


def bound(problem: Problem, distance: Distance, free: Array) -> Array:
    """The values that minimise `distance` within the bounds, given the `free` ones that do so."""
    from finecast.core import bounds  # scipy.sparse is slow to load, and few fits need it.

    settings, C, Y = problem.settings, problem.C, problem.Y
    lower, upper = settings.bounds
    beyond = bounds.first_infeasible(C, Y, lower, upper)
    if beyond is not None:
        neighbour = ", given the week it shares with the one before" if C.carry[beyond] else ""
        raise FinecastError(
            "No values within ",
            named_bounds(settings),
            f" can meet the total of {Y[beyond]:g} for "
            f"{problem.alignment.coarse.name(problem.layout.rows[beyond])}{neighbour}. "
            "Relax the bound, or correct that total.",
        )
    with np.errstate(all="ignore"):
        values = bounds.within_bounds(free, distance.D, distance.scale, C, Y, lower, upper)
    if values is None:
        raise FinecastError(
            "Rounding keeps the bounded problem from being solved: without bounds, the values run "
            f"from {free.min():.3g} to {free.max():.3g}. Choose a method that comes nearer to the "
            "bounds, or for Denton methods a lower h."
        )
    return values
