"""Admissible values of ρ, and its estimate from the aggregated reduced form."""

from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from finecast.core.arrays import Array
from finecast.errors import Advice, FinecastError, Option, warn
from finecast.series.checks import is_number
from finecast.spatial._inputs import Equation
from finecast.spatial._reduced_form import ReducedForm
from finecast.spatial._weights import lowest_rho

EDGE = 0.999  # The search stops at this fraction of a value at which I − ρW may be singular.
SCAN = 33


class Choice(NamedTuple):
    """An equation at its ρ, and how that was found."""

    form: ReducedForm
    estimated: bool = False
    truncated: bool = False


def check_rho(rho: Any, W: Array | None) -> float:
    """Return `rho` if I − ρW is invertible all the way from 0 to it; else raise."""
    if not is_number(rho):
        raise FinecastError(
            Option("rho"),
            " must be a number, ",
            Advice("or None", "or leave it out"),
            f" to estimate it; got {rho!r}.",
        )
    if W is None:
        if rho != 0:
            raise FinecastError(
                Option("rho", rho),
                " has no meaning without ",
                Option("spatial_weights"),
                ". Give them.",
            )
    elif abs(rho) > 1 - 1e-6 and not (lowest := lowest_rho(W)) * (1 - 1e-6) <= rho <= 1 - 1e-6:
        raise FinecastError(
            Option("rho", rho),
            " is not admissible: with these spatial weights it must lie strictly between "
            f"{lowest:.6g} and 1. Choose a value inside, ",
            Advice("or None", "or leave it out"),
            " to estimate it.",
        )
    return float(rho)


def check_bounds(bounds: Any, W: Array | None) -> tuple[float, float]:
    """Return `bounds` if they are in order and enclose only admissible values; else raise."""
    pair = list(bounds) if np.iterable(bounds) else []
    if len(pair) != 2 or not all(map(is_number, pair)) or pair[0] >= pair[1]:
        raise FinecastError(
            Option("rho_bounds"), f" must be two rising numbers, like (0, 1); got {bounds!r}."
        )
    lower, upper = map(float, pair)
    if W is not None and (upper > 1 or (lower < -1 and lower < lowest_rho(W) * (1 + 1e-9))):
        raise FinecastError(
            f"rho_bounds=({lower:g}, {upper:g}) is too wide: with these spatial weights the "
            f"admissible range is {lowest_rho(W):.6g} to 1."
        )
    return lower, upper


def choose_rho(
    equation: Equation, rho: Any, bounds: Any, what: str = "rho", *, quiet: bool = False
) -> Choice:
    """Use `rho` as given, or else maximise the likelihood of the totals within `bounds`."""
    lower, upper = check_bounds(bounds, equation.W)
    if rho is not None or equation.W is None:
        return Choice(ReducedForm(equation, 0.0 if rho is None else check_rho(rho, equation.W)))
    if equation.df < 2:
        raise FinecastError(
            f"{len(equation.totals)} regions are too few to estimate {what} beside "
            f"{len(equation.terms)} coefficients. Fix ",
            Option("rho"),
            ", or drop an indicator.",
        )
    lower, upper = (end * EDGE if abs(end) >= 1 else end for end in (lower, upper))
    neutral = ReducedForm(equation, min(max(0.0, lower), upper))
    if neutral.exact:
        return Choice(neutral)

    # The likelihood bends fastest near the ends, so the scan is densest there.
    grid = lower + (upper - lower) * (1 - np.cos(np.linspace(0, np.pi, SCAN))) / 2
    grid[-1] = upper
    logl = np.array([ReducedForm(equation, point).logl for point in grid])
    if np.ptp(logl) < 1e-6:
        if not quiet:
            warn(
                f"The totals say nothing about {what}: the likelihood is flat, as when no unit has "
                f"a neighbour outside its region. It is set to {neutral.rho:g}; pass ",
                Option("rho"),
                " to choose.",
            )
        return Choice(neutral)
    padded = np.r_[-np.inf, logl, -np.inf]
    peaks = np.flatnonzero((logl >= padded[:-2]) & (logl >= padded[2:])).tolist()
    best = max((_refine(equation, grid, peak) for peak in peaks), key=lambda form: form.logl)
    truncated = best.rho in (lower, upper)
    if truncated and not quiet:
        warn(
            f"The estimate of {what} is at its bound, {best.rho:g}. A few regions say little "
            "about it: compare with the fit without spatial weights, or set ",
            Option("rho"),
            " or ",
            Option("rho_bounds"),
            ".",
        )
    return Choice(best, not best.exact, truncated)


def _refine(equation: Equation, grid: Array, peak: int) -> ReducedForm:
    """The maximum next to a peak of the scan. A root of the score is exact to rounding."""
    at = lru_cache(maxsize=3)(partial(ReducedForm, equation))
    points = grid[max(peak - 1, 0) : peak + 2].tolist()
    for left, right in pairwise(points):
        if at(left).score > 0 > at(right).score:
            form = at(brentq(lambda rho: at(rho).score, left, right, xtol=1e-14))
            at.cache_clear()  # brentq keeps the function, and its large forms, in a cycle.
            return form
    return max(map(at, points), key=lambda form: form.logl)
