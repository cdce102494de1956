"""Totals that disagree with each other: the error, and the two ways to make them agree."""

from dataclasses import replace

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Message, Option
from finecast.multivariate._solve import Errors, solve
from finecast.multivariate._system import System
from finecast.series.calendar import Timeline

TOLERANCE = 1e-9  # Relative to the size of the totals; a smaller gap is rounding.
_NAMED = 6


def reconciled(system: System, how: str | None, periods: Timeline) -> tuple[System, list[str]]:
    """`system` with totals that agree, and a note if they did not. `periods` names Y's rows."""
    gap, size = system.disagreement(), np.nansum(np.abs(system.Y), axis=1)
    wrong = np.abs(gap) > TOLERANCE * np.maximum(size, 1e-3 * size.max())
    if not wrong.any():
        return system, []
    rows = np.flatnonzero(wrong)
    worst = np.sort(rows[np.argsort(-np.abs(gap[rows]), kind="stable")[:_NAMED]])
    gaps = ", ".join(
        f"{periods.name(t)} by {gap[t]:+.6g}"
        + (f" ({100 * gap[t] / size[t]:+.3g}%)" if size[t] else "")
        for t in worst
    )
    if len(rows) > _NAMED:
        gaps += f", and by less in {len(rows) - _NAMED} more"
    found = Message(
        "Aggregated, ",
        Option("total"),
        " differs from the sum of the columns of ",
        Option("y"),
        f" in {gaps}.",
    )
    if how is None:
        raise FinecastError(
            found,
            " No estimate can meet both. Check ",
            Option("conversion"),
            " and that no series is missing, or reconcile them: ",
            Option("reconcile", "annual"),
            " adjusts ",
            Option("y"),
            " pro rata, and ",
            Option("reconcile", "total"),
            " adjusts ",
            Option("total"),
            " smoothly.",
        )
    if how == "annual":
        shares = np.where(size[:, None] > 0, np.nan_to_num(np.abs(system.Y)), 1.0)
        Y = system.Y + np.nan_to_num(gap)[:, None] * shares / shares.sum(axis=1, keepdims=True)
        return replace(system, Y=Y), [Message(found, " ", Option("y"), " was adjusted pro rata.")]
    z = system.z - _smooth_path(system, gap)
    return replace(system, z=z), [Message(found, " ", Option("total"), " was adjusted smoothly.")]


def _smooth_path(system: System, gap: Array) -> Array:
    """The path (n,) with the least squared changes whose totals are `gap`: Denton-Cholette."""
    known, n = np.flatnonzero(~np.isnan(gap)), len(system.z)
    offset = system.offset + known[0] * len(system.weights)
    owner = np.zeros(1, dtype=np.int64)
    gaps = System(
        gap[known[0] : known[-1] + 1, None],
        np.full(n, np.nan),
        np.ones((n, 1)),
        owner,
        system.weights,
        offset,
    )
    random_walk = Errors(np.eye(1), np.eye(1), np.eye(1))
    return solve(gaps, random_walk, np.zeros(1)).values[:, 0]
