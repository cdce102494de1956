"""Rounding that keeps totals: the method of the largest remainders."""

from typing import TYPE_CHECKING

import numpy as np

from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.errors import FinecastError, Option, warn
from finecast.series.checks import check_count

if TYPE_CHECKING:
    from collections.abc import Callable

    from scipy import sparse

MOST_UNITS = 1e14  # Beyond this many units, sums of floats are no longer exact.


def rounded_to_totals(
    values: Array,
    weights: "sparse.csr_array",
    totals: Array,
    decimals: int,
    names: "Callable[[IntArray], str]",
    held: BoolArray | None = None,
) -> Array:
    """`values` (n,), each rounded up or down so that `weights` @ values rounds as `totals` do.

    Sums then equal the rounded totals. Averages, and sums that share a week, come as near as whole
    units allow. A warning `names` the totals that could not be kept, which takes some that overlap.
    Values that are `held` leave their nearest unit only where no others can.
    """
    exact = in_units(values, decimals)
    units, targets = np.rint(exact), np.rint(in_units(totals, decimals))
    # What it costs to take the other neighbouring unit.
    cost = 1 - 2 * np.abs(exact - units) + (0 if held is None else held)
    settled = exact == units
    for row in np.argsort(np.diff(weights.indptr), kind="stable"):  # Parts before their wholes.
        entries = slice(weights.indptr[row], weights.indptr[row + 1])
        periods, weight = weights.indices[entries], weights.data[entries]
        gap = targets[row] - weight @ units[periods]
        able = np.flatnonzero(~settled[periods] & ((exact - units)[periods] * weight * gap > 0))
        able = able[np.argsort(cost[periods[able]], kind="stable")]
        left = np.abs(abs(gap) - np.cumsum(np.append(0, np.abs(weight[able]))))
        moved = periods[able[: left.argmin()]]
        units[moved] += np.sign(exact[moved] - units[moved])
        settled[periods] = True
    if len(missed := np.flatnonzero(np.abs(weights @ units - targets) > 0.5 + 1e-9)):
        warn(
            f"The rounded values miss the total for {names(missed)}, which shares periods with "
            "another. Round to more decimals."
        )
    return from_units(units, decimals)


def in_units(values: Array, decimals: int) -> Array:
    """`values` in units of the last decimal. What is whole but for rounding becomes whole."""
    decimals = check_count("decimals", decimals, minimum=-100, maximum=100)
    units = values * 10.0**decimals if decimals >= 0 else values / 10.0**-decimals
    if np.abs(units).max(initial=0) > MOST_UNITS:
        raise FinecastError(
            Option("decimals", decimals),
            " asks for more digits than the figures have, which is about 14. Lower it.",
        )
    whole = np.rint(units)
    return np.where(np.abs(units - whole) <= 1e-9 + 1e-15 * np.abs(units), whole, units)


def from_units(units: Array, decimals: int) -> Array:
    """The reverse of `in_units`, without negative zeros."""
    return (units / 10.0**decimals if decimals >= 0 else units * 10.0**-decimals) + 0.0
