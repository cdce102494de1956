"""The adjustment of least distance that keeps every total and brings each value within bounds.

At the free optimum the gradient of the distance is a combination of the rows of C. So the bounded
optimum is the free one plus the v that minimises ‖Dv‖ subject to Cv = 0 and the shifted bounds.
An interior-point method finds which bounds bind, and an active-set step then makes them exact.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.core.banded import Adjustment
from finecast.core.spans import Spans

ROUNDING = 1e-12
KNOWN_ROUNDING = 2e-9  # Known values may have been stored with fewer digits.
NOISE = 1e-14


class _Limits(NamedTuple):
    """Constraint i is sign[i] * (v[period[i]] - level[i]) >= 0."""

    period: IntArray
    sign: Array
    level: Array

    def slack(self, v: Array) -> Array:
        return self.sign * (v[self.period] - self.level)


def first_infeasible(C: Aggregation, Y: Array, lower: Array, upper: Array) -> int | None:
    """The first total that no values within the bounds (n,) can meet, if there is one."""
    if not C.carry.any():
        least, most = C(lower), C(upper)
        margin = _margin(C, Y, lower, upper)
        beyond = (Y + margin < least) | (Y - margin > most)
        return int(beyond.argmax()) if beyond.any() else None

    # A week that straddles two totals is the last period of one, and is carried into the next.
    lasts, margin = C.ends - 1, _margin(C, Y, lower, upper)
    middle = Aggregation(C.weights.copy(), C.ends, np.zeros(len(Y)))
    middle.weights[lasts] = 0
    least_rest, most_rest = Y - margin - middle(upper), Y + margin - middle(lower)
    low = high = 0.0  # The range that earlier totals leave to the carried week.
    for j, (carry, last) in enumerate(zip(C.carry, lasts, strict=True)):
        least = (least_rest[j] - (carry * high if carry else 0.0)) / C.weights[last]
        most = (most_rest[j] - (carry * low if carry else 0.0)) / C.weights[last]
        low, high = max(lower[last], least), min(upper[last], most)
        if low > high:
            return j
    return None


def _margin(C: Aggregation, Y: Array, lower: Array, upper: Array) -> Array:
    """How far rounding may put each total from the same sum of bounds or of known values."""
    return ROUNDING * np.abs(Y) + KNOWN_ROUNDING * C(np.where(lower == upper, np.abs(lower), 0))


def within_bounds(
    free: Array,
    D: sparse.csr_array,
    scale: Array,
    C: Aggregation,
    Y: Array,
    lower: Array,
    upper: Array,
) -> Array | None:
    """The bounded optimum (n,), given the `free` one, where the distance is ‖D (y - p) / scale‖.

    Each period has its own bounds, which are equal where its value is known or its scale is zero.
    None if rounding prevents the search from converging.
    """
    n = len(free)
    forced = _forced(C, Y, lower, upper)
    pinned = ~np.isnan(forced)
    target = np.where(pinned, forced, np.clip(free, lower, upper))
    if pinned.all() or np.abs(target - free).max() <= NOISE * np.abs(Y / C(np.ones(n))).max():
        return target
    moves = scale != 0
    at = np.divide(target - free, scale, out=np.zeros(n), where=moves)
    largest = np.abs(at).max()
    scale, at = scale * largest, at / largest  # The largest violation becomes 1.

    floors = np.flatnonzero(~pinned & np.isfinite(lower))
    ceilings = np.flatnonzero(~pinned & np.isfinite(upper))
    period, bound = np.append(floors, ceilings), np.append(lower[floors], upper[ceilings])
    sign = np.repeat([1.0, -1.0], [len(floors), len(ceilings)])
    limits = _Limits(period, sign * np.sign(scale[period]), (bound - free[period]) / scale[period])
    system = Adjustment(D, Spans.of(C.scaled(scale)))
    held = pinned & moves  # Where the scale is zero, any v leaves the value as it is.
    found = None
    for v, active in _interior_point(system, limits, held, at):
        if found := _active_set(system, limits, held, at, active):
            break
        # Where several sets of bounds describe one optimum, only the interior point settles.
        found = v, np.abs(limits.slack(v)) <= ROUNDING * np.abs(limits.level)
    if found is None:
        return None
    v, active = found
    values = np.where(pinned, forced, free + scale * v)
    values[period[active]] = bound[active]
    return np.clip(values, lower, upper)


def _forced(C: Aggregation, Y: Array, lower: Array, upper: Array) -> Array:
    """The bound, in each period where the bounds or a total leave no other choice; else NaN."""
    forced = np.where(lower == upper, lower, np.nan)
    lengths, margin = np.diff(C.ends, prepend=0), _margin(C, Y, lower, upper)
    for bound in (lower, upper):
        tight = np.abs(Y - C(bound)) <= margin
        own = np.flatnonzero(np.repeat(tight, lengths) & (C.weights[: C.ends[-1]] != 0))
        carried = (C.ends - lengths - 1)[tight & (C.carry != 0)]
        forced[own], forced[carried] = bound[own], bound[carried]
    return forced


def _interior_point(
    system: Adjustment, limits: _Limits, pinned: BoolArray, at: Array
) -> Iterator[tuple[Array, BoolArray]]:
    """Mehrotra's predictor-corrector method.

    Once it has converged, it yields v and the limits that seem to bind, ever more precisely: one
    large violation can dominate the distance, and hide what happens elsewhere.
    """
    n, (period, sign, _) = len(pinned), limits
    v = np.where(pinned, at, 0.0)
    s = np.maximum(limits.slack(v), 1.0)  # Slacks, and their multipliers.
    z, infeasibility, tolerance = 1 / s, 1.0, 1e-14

    def direction(wanted: Array) -> tuple[Array, Array, Array, float]:
        """Newton's step toward s z = `wanted`, and how much of it keeps s and z positive."""
        gap = limits.slack(v) - s
        r = np.bincount(period, sign * (wanted - z * gap) / s, n) - system.gradient(v)
        dv, _ = system.step(r, -system.A(v))
        ds = sign * dv[period] + gap
        dz = (wanted - z * ds) / s - z
        return dv, ds, dz, 1 / max(1.0, (-ds / s).max(), (-dz / z).max())

    for _ in range(200):
        if not system.factorise(pinned, np.bincount(period, z / s, n).astype(float, copy=False)):
            break
        dv, ds, dz, reach = direction(np.zeros(len(s)))
        mean, predicted = s @ z / len(s), (s + reach * ds) @ (z + reach * dz) / len(s)
        dv, ds, dz, reach = direction((predicted / mean) ** 3 * mean - reach * ds * dz)
        if not np.isfinite(dv).all():
            break
        step, active = 0.995 * reach, ds / s < dz / z
        v, s, z = v + step * dv, s + step * ds, z + step * dz
        infeasibility *= 1 - step
        distance = float(np.sum((system.D @ v) ** 2))
        if infeasibility < 1e-14 and s @ z <= tolerance * distance + 1e-40:
            yield v, active
            tolerance *= 1e-4
            if tolerance < 1e-32:
                break


def _active_set(
    system: Adjustment, limits: _Limits, pinned: BoolArray, at: Array, active: BoolArray
) -> tuple[Array, BoolArray] | None:
    """Pin the `active` limits, and correct the set until the optimality conditions hold."""
    weight = np.abs(system.A.matrix.data).max()
    for _ in range(5):
        levels = np.where(pinned, at, np.nan)
        levels[limits.period[active]] = limits.level[active]
        solved = system.solve(np.zeros(len(system.A)), pinned=levels)
        if solved is None:
            return None
        v, mu = solved
        force = system.gradient(v) + system.pull(mu)
        push = limits.sign * force[limits.period]
        # Each condition is judged against the rounding in its own period.
        holds = push >= -NOISE * system.gross_gradient(v)[limits.period]
        revised = np.where(active, holds, limits.slack(v) < -NOISE * np.abs(limits.level))
        if (revised == active).all():
            return (v, active) if np.abs(system.A(v)).max() <= 1e-10 * weight else None
        active = revised
    return None
