"""Reconcile a table: check that it can be done, pick the solver, and check the answer."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from finecast.benchmarking._tables.conflicts import CONFLICT, allowances, conflict, unattainable
from finecast.benchmarking._tables.constraints import Constraints
from finecast.benchmarking._tables.gradients import by_conjugate_gradients
from finecast.benchmarking._tables.quadratic import by_interior_point, least_breaches
from finecast.benchmarking._tables.table import Distance, Rows, Table, distance_of
from finecast.core.arrays import Array, BoolArray
from finecast.errors import FinecastError, Message, Option, listing

#: A value this near its bound, as a share of its size, is at the bound but for rounding.
_AT_BOUND = 1e-11


@dataclass(frozen=True, eq=False)
class Solution:
    """The values y. `rows` are the limits that they meet, after any conflicts were spread."""

    y: Array
    distance: Distance
    rows: Rows
    notes: tuple[str, ...]


def simultaneous(table: Table, rho: float, power: float, spread: bool) -> Solution:
    """The values nearest to the preliminary ones, over all series and periods at once."""
    distance = distance_of(table, rho, power)
    _check_bounds(table, distance)
    allowed = allowances(table, distance.start)
    missed = unattainable(table, distance)
    stuck = abs(table.rows.B) @ distance.movable.astype(float) == 0
    missed[stuck] = table.rows.breaches(distance.start)[stuck]
    if (np.abs(missed) > allowed)[~(spread & table.rows.equation)].any():
        raise _conflict(table, distance, missed * ~(spread & table.rows.equation), allowed, spread)
    rows = _shifted(table.rows, missed)

    loose = _loose(table, distance)
    notes = _check_levels(table, distance, loose) if loose.any() else ()
    y = _solve(table, distance, rows, allowed, not loose.any())
    if y is None and spread:
        missed = least_breaches(table, distance, table.rows, rows.equation & (rows.slack == 0))
        # The limits only widen, since those moved exactly would leave the solver no interior.
        margin = np.where((np.abs(missed) > allowed) & ~rows.exact, allowed / 10, 0.0)
        rows = _shifted(table.rows, missed)
        rows = replace(rows, low=rows.low - margin, high=rows.high + margin)
        y = _solve(table, distance, rows, allowed, False)
    if y is None:
        missed = least_breaches(table, distance, table.rows, rows.slack == 0)
        if (np.abs(missed) > allowed).any():
            missed[np.abs(missed) < 1e-4 * np.abs(missed).max()] = 0  # The solver's own noise.
            raise _conflict(table, distance, missed, allowed, spread)
        raise FinecastError(
            "The table cannot be solved to useful precision: its series differ too much in size "
            "or in alterability. Lower ",
            Option("power"),
            ", or reconcile the large series first and then fix them.",
        )
    return Solution(y, distance, rows, notes)


def two_step(table: Table, rho: float, power: float, spread: bool) -> Solution:
    """Benchmark each series in proportion, and then rake the results."""
    k, n = table.shape
    alone = replace(
        table,
        constraints=Constraints(sparse.csr_array((0, k)), np.zeros(0), np.zeros(0), ()),
        totals=replace(table.totals, tolerance=np.zeros(len(table.totals.Y))),
        lower=np.full(k * n, -np.inf),
        upper=np.full(k * n, np.inf),
    )
    # Totals that cannot be met are left for the second step to judge.
    first = simultaneous(alone, rho, 1.0, spread=True)
    second = simultaneous(replace(table, p=first.y), 0.0, power, spread)
    return replace(second, notes=first.notes + second.notes)


def _solve(
    table: Table, distance: Distance, rows: Rows, allowed: Array, quickly: bool
) -> Array | None:
    """The equations alone are far cheaper, and their answer stands if it breaks nothing else."""

    def values(e: Array | None, margin: Array) -> Array | None:
        if e is None:
            return None
        free = distance.p + distance.w * e
        y = np.clip(free, table.lower, table.upper)
        rounding = _AT_BOUND * np.maximum(np.abs(distance.p), np.abs(free))
        for bound in (table.lower, table.upper):
            y = np.where(distance.movable & (np.abs(y - bound) <= rounding), bound, y)
        y = np.where(np.isnan(table.known), y, table.known)
        if margin is not allowed and (np.abs(y - free) > rounding).any():
            return None
        return y if (np.abs(rows.breaches(y)) <= margin).all() else None

    if quickly:
        margin = np.where(rows.exact, allowed, _AT_BOUND * rows.sizes(distance.start))
        y = values(by_conjugate_gradients(table, distance, rows), margin)
        if y is not None:
            return y
    return values(by_interior_point(table, distance, rows), allowed)


def _shifted(rows: Rows, missed: Array) -> Rows:
    return replace(rows, low=rows.low - missed, high=rows.high - missed)


def _conflict(
    table: Table, distance: Distance, missed: Array, allowed: Array, spread: bool
) -> FinecastError:
    # A conflict just over the limit has smaller shares in other rows, which belong to its size.
    missed = np.where(np.abs(missed) > allowed / 100, missed, 0.0)
    spreadable = not spread and bool(table.rows.equation[missed != 0].any())
    return conflict(table, distance, missed, spreadable)


def _check_bounds(table: Table, distance: Distance) -> None:
    start = distance.start
    beyond = np.abs(np.clip(start, table.lower, table.upper) - start) > CONFLICT * np.abs(start)
    if len(cells := np.flatnonzero(beyond & ~distance.movable)):
        cell = cells[0]
        side, bound = (
            ("lower", table.lower) if start[cell] < table.lower[cell] else ("upper", table.upper)
        )
        raise FinecastError(
            f"The value of {table.name_cell(cell)} is {start[cell]:.6g} and cannot move, since it "
            f"is fixed, known or zero, but its bound is {bound[cell]:.6g}. Change ",
            Option(side),
            " for that series, or let the value move.",
        )


def _loose(table: Table, distance: Distance) -> BoolArray:
    """(k,) With ρ = 1, the series whose level neither a total nor a known value holds."""
    k, n = table.shape
    if distance.rho < 1:
        return np.zeros(k, bool)
    loose = np.asarray(np.isnan(distance.pins).reshape(k, n).all(axis=1))
    loose[table.totals.series[abs(table.totals.C) @ distance.w > 0]] = False
    return loose


def _check_levels(table: Table, distance: Distance, loose: BoolArray) -> tuple[str, ...]:
    """Refuse `loose` series whose levels the equations leave open, and warn if they nearly do."""
    constraints = table.constraints
    G = constraints.G[constraints.low == constraints.high][:, loose]
    w = distance.w.reshape(table.shape)[loose]
    names = [repr(name) for name, free in zip(table.names, loose, strict=True) if free]

    def undetermined(gram: Array) -> str:
        scale = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1.0))
        values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
        share = np.sum(vectors[:, values < 1e-12] ** 2, axis=1)
        return listing(name for name, part in zip(names, share, strict=True) if part > 1e-10)

    gram = (G.T @ G).toarray()
    remedy = Message(" Give them temporal totals, or use a ", Option("rho"), " below 1.")
    if open_levels := undetermined(gram * (w @ w.T)):
        raise FinecastError(
            "With ",
            Option("rho", 1),
            f" nothing sets the levels of {open_levels}, so there is no single answer.",
            remedy,
        )
    if weak_levels := undetermined(gram):
        return (
            Message(
                "With ",
                Option("rho", 1),
                f" the levels of {weak_levels} are hardly held, and may end far from the "
                "indicators'.",
                remedy,
            ),
        )
    return ()
