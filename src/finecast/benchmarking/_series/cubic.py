"""The cubic spline through some knots."""

import numpy as np
from scipy.linalg import solve_banded

from finecast.core.arrays import Array


def slopes(widths: Array, chords: Array, *, level_ends: bool = False) -> Array:
    """The spline's slope at each knot, from the `widths` and the mean slopes between them.

    They make the second derivative continuous, and zero at the ends unless the slope is.
    """
    inverse = 1 / widths
    bands, right = np.zeros((3, len(widths) + 1)), np.zeros(len(widths) + 1)
    bands[0, 1:] = bands[2, :-1] = inverse
    for side in (slice(1, None), slice(None, -1)):
        bands[1, side] += 2 * inverse
        right[side] += 3 * chords * inverse
    if level_ends:
        bands[0, 1] = bands[2, -2] = right[0] = right[-1] = 0.0
    return np.asarray(solve_banded((1, 1), bands, right, check_finite=False))


def spline(knots: Array, heights: Array, at: Array, *, level_ends: bool = False) -> Array:
    """The spline's values, which go on in a straight line beyond the knots."""
    if len(knots) == 1:
        return np.full(len(at), heights[0])
    widths = np.diff(knots)
    chords = np.diff(heights) / widths
    slope = slopes(widths, chords, level_ends=level_ends)
    within = at.clip(knots[0], knots[-1])
    i = (np.searchsorted(knots, within, side="right") - 1).clip(max=len(widths) - 1)
    past = within - knots[i]
    u, chord = past / widths[i], chords[i]
    bend = (1 - u) * ((1 - u) * (slope[i] - chord) - u * (slope[i + 1] - chord))
    beyond = (at - within) * np.where(at < within, slope[0], slope[-1])
    return np.asarray(heights[i] + past * (chord + bend) + beyond)
