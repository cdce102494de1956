"""`known`, `lower` and `upper`: each method's own distance, minimised subject to them too.

At the free optimum the gradient of the distance is a combination of the rows of C. So the
constrained optimum is the free one plus the v of least distance with Cv = 0 that meets them.
"""

import numpy as np

from finecast._updating import contradiction
from finecast.core.arrays import Array
from finecast.errors import FinecastError, Message, Option, joined
from finecast.univariate._family import Distance
from finecast.univariate._problem import Problem
from finecast.univariate._settings import Settings

#: Known values contradict a total if they miss it by more than this share of its terms.
CONTRADICTION = 1e-9


def named_bounds(settings: Settings) -> str:
    """The bounds as the user gave them."""
    given = {"lower": settings.lower, "upper": settings.upper}
    return joined(" and ", (Option(name, float(v)) for name, v in given.items() if v is not None))


def smoothest(problem: Problem, *_: object) -> Distance:
    """The distance of a family that has none of its own: the changes of the adjustment."""
    from finecast.core.banded import differences

    return Distance(differences(problem.n, 1, True), np.ones(problem.n))


def hold(problem: Problem, known: Array, distance: Distance, free: Array) -> Array:
    """The values that minimise `distance` and take the `known` ones, given the `free` optimum."""
    from finecast.core.banded import Adjustment  # scipy.sparse is slow to load.
    from finecast.core.spans import Spans

    C, pinned = problem.C, ~np.isnan(known)
    scale = distance.scale
    # A known value where the scale is zero says nothing of the ratio, but uses up some of a total.
    gaps = -C(np.where(pinned & (scale == 0), known - free, 0.0))
    system = Adjustment(distance.D, Spans.of(C.scaled(scale)))
    solved = system.solve(gaps, pinned=(known - free) / np.where(scale == 0, np.nan, scale))
    if solved is None:
        raise FinecastError(
            "Rounding keeps the known values from being met by this method. Choose one with AR(1) "
            "errors, or for Denton methods a lower h."
        )
    values = np.where(pinned, known, free + scale * solved[0])
    _check_totals(problem, values, free)
    return values


def _check_totals(problem: Problem, values: Array, free: Array) -> None:
    """A total in which nothing can move was left out of the solution, so it may not hold."""
    C, Y = problem.C, problem.Y
    given, size = C(values), C(np.abs(values) + np.abs(free))
    if not len(wrong := np.flatnonzero(np.abs(given - Y) > CONTRADICTION * size)):
        return
    coarse, rows, first = problem.alignment.coarse, problem.layout.rows, wrong[0]
    others = coarse.names(rows[wrong[1:]]) if len(wrong) > 1 else ""
    raise FinecastError(contradiction(coarse.name(rows[first]), Y[first], given[first], others))


def bound(problem: Problem, distance: Distance, free: Array) -> Array:
    """The values that minimise `distance` within the bounds, given the `free` ones that do so."""
    from finecast.core import bounds  # scipy.sparse is slow to load, and few fits need it.

    settings, C, Y = problem.settings, problem.C, problem.Y
    lower, upper = (np.full(problem.n, limit) for limit in settings.bounds)
    if (known := problem.known) is not None:
        if len(outside := np.flatnonzero((known < lower) | (known > upper))):
            raise FinecastError(
                f"The known value for {problem.alignment.fine.names(outside)} is not within ",
                named_bounds(settings),
                ". Relax the bound, or correct the value.",
            )
        lower, upper = np.fmax(lower, known), np.fmin(upper, known)
    if (still := distance.scale == 0).any():
        if len(outside := np.flatnonzero(still & ((free < lower) | (free > upper)))):
            raise FinecastError(
                f"The indicator is zero at {problem.alignment.fine.names(outside)}, and so is the "
                "estimate, which is not within ",
                named_bounds(settings),
                ". Relax the bound, or use ",
                Option("criterion", "additive"),
                ".",
            )
        lower, upper = np.where(still, free, lower), np.where(still, free, upper)
    if (beyond := bounds.first_infeasible(C, Y, lower, upper)) is not None:
        raise FinecastError(_infeasible(problem, beyond))
    with np.errstate(all="ignore"):
        values = bounds.within_bounds(free, distance.D, distance.scale, C, Y, lower, upper)
    if values is None:
        raise FinecastError(
            "Rounding keeps the bounded problem from being solved: without bounds, the values run "
            f"from {free.min():.3g} to {free.max():.3g}. Choose a method that comes nearer to the "
            "bounds, or for Denton methods a lower h."
        )
    return values


def _infeasible(problem: Problem, total: int) -> Message:
    given = ["the week it shares with the one before"] if problem.C.carry[total] else []
    if problem.pinned is not None and problem.C(problem.pinned.astype(float))[total]:
        given.append("its known values")
    return Message(
        "No values within ",
        named_bounds(problem.settings),
        f" can meet the total of {problem.Y[total]:g} for "
        f"{problem.alignment.coarse.name(problem.layout.rows[total])}",
        f", given {' and '.join(given)}" if given else "",
        ". Relax the bound, or correct that total.",
    )
