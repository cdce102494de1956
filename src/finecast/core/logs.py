"""Totals in levels of a series that is modelled in logarithms: Y = C exp z (Proietti 2006).

Around a trial z̃ the constraint is linear in z. With W[i, t] = C[i, t] exp z̃[t] / (C exp z̃)[i],
each period's share of its total,

    W z = ln Y - ln(C exp z̃) + W z̃.

The GLS and the smoother on W and these totals give the next trial. The limit is the mode of z.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array, IntArray
from finecast.core.compiled import kernel
from finecast.core.gls import ErrorModel


class Linearised(NamedTuple):
    """The constraint W z = `totals`, which is Y = C exp z to first order."""

    W: Aggregation
    totals: Array


class Mode(NamedTuple):
    """The last trial z, the linear constraint that gave it, and whether the trials had settled."""

    z: Array
    constraint: Linearised
    settled: bool


def linearise(C: Aggregation, Y: Array, z: Array) -> Linearised:
    """The constraint around the trial z (n,), for positive totals Y (m,)."""
    shares, carry, totals = np.zeros(len(z)), np.zeros(len(Y)), np.log(Y)
    _linearise(C.weights, C.ends, C.carry, z, np.exp(z), shares, carry, totals)
    return Linearised(Aggregation(shares, C.ends, carry), totals)


def find_mode(
    C: Aggregation,
    Y: Array,
    fit: Callable[[Linearised], Array],
    start: Array,
    *,
    tolerance: float = 1e-10,
    steps: int = 500,
) -> Mode:
    """Iterate `fit`, which gives the likeliest z under a linear constraint, from `start` (n,).

    Where the totals jump by orders of magnitude, full steps overshoot and cycle. So a step that
    turns back on the last one, without being much shorter, halves the length of those that follow.
    """
    span = slice(C.ends[-1])  # Later periods follow from these, and must not sway the search.
    trial, last_move, length = start, np.zeros(C.ends[-1]), 1.0
    for _ in range(steps):
        constraint = linearise(C, Y, trial)
        z = fit(constraint)
        move = (z - trial)[span]
        if not np.abs(move).max() > tolerance:
            return Mode(z, constraint, bool(np.isfinite(move).all()))
        if move @ last_move < -0.5 * (last_move @ last_move):
            length /= 2
        trial = z if length == 1 else trial + length * (z - trial)
        last_move = move
    return Mode(z, constraint, False)


def scale_to_totals(C: Aggregation, Y: Array, values: Array) -> Array:
    """Positive `values` (n,), with the periods of each total scaled to meet it.

    This is the least Σ change² / value, which also settles weeks that straddle two totals.
    """
    root = np.sqrt(values)
    return values + root * ErrorModel(C.scaled(root), False, 0.0).distribute(Y - C(values))


@kernel
def _linearise(
    weights: Array,
    ends: IntArray,
    carry: Array,
    z: Array,
    levels: Array,
    shares: Array,
    shared: Array,
    totals: Array,
) -> None:
    """Fill W's weights `shares` and its carry `shared`; turn `totals` from ln Y into W's."""
    begin = 0
    for j in range(len(ends)):
        total = weighted_logs = 0.0
        if carry[j] != 0:
            total = shared[j] = carry[j] * levels[begin - 1]
            weighted_logs = total * z[begin - 1]
        for t in range(begin, ends[j]):
            if weights[t] != 0:
                shares[t] = weights[t] * levels[t]
                total += shares[t]
                weighted_logs += shares[t] * z[t]
        shared[j] /= total
        for t in range(begin, ends[j]):
            shares[t] /= total
        totals[j] += weighted_logs / total - np.log(total)
        begin = ends[j]
