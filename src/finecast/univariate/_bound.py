"""`lower` and `upper`: each method's own distance, minimised within the bounds."""

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option, joined
from finecast.univariate._problem import Layout, Problem
from finecast.univariate._regression import Estimate
from finecast.univariate._settings import Settings


def named_bounds(settings: Settings) -> str:
    """The bounds as the user gave them."""
    given = {"lower": settings.lower, "upper": settings.upper}
    return joined(" and ", (Option(name, float(v)) for name, v in given.items() if v is not None))


def bound(
    problem: Problem,
    layout: Layout,
    fitted: Estimate | None,
    preliminary: Array,
    free: Array,
    origin: int,
) -> Array:
    """Minimise the method's own distance within the bounds."""
    from scipy import sparse  # Slow to load, and few fits need it.

    from finecast.core import banded, bounds

    settings, C, Y = problem.settings, layout.C, problem.totals[layout.rows]
    lower, upper = settings.bounds
    beyond = bounds.first_infeasible(C, Y, lower, upper)
    if beyond is not None:
        neighbour = ", given the week it shares with the one before" if C.carry[beyond] else ""
        raise FinecastError(
            "No values within ",
            named_bounds(settings),
            f" can meet the total of {Y[beyond]:g} for "
            f"{problem.alignment.coarse.name(layout.rows[beyond])}{neighbour}. "
            "Relax the bound, or correct that total.",
        )

    def distance(n: int) -> sparse.csr_array:
        if fitted is None:
            return banded.differences(n, int(settings.h), settings.method == "denton-cholette")
        return banded.innovations(n, fitted.model.integrated, fitted.rho)

    D = distance(len(free) - origin)
    if origin:
        D = sparse.block_diag([distance(origin)[:, ::-1], D], format="csr")
    proportional = fitted is None and settings.criterion == "proportional"
    scale = preliminary if proportional else np.ones(len(free))
    with np.errstate(all="ignore"):
        values = bounds.within_bounds(free, D, scale, C, Y, lower, upper)
    if values is None:
        raise FinecastError(
            "Rounding keeps the bounded problem from being solved: without bounds, the values run "
            f"from {free.min():.3g} to {free.max():.3g}. Choose a method that comes nearer to the "
            "bounds, or for Denton methods a lower h."
        )
    return values
