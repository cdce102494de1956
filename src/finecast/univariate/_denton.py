"""The Denton family: minimise ‖D^h (y - x) / scale‖ subject to the totals.

For h = 0, 1 and 2 this is the smoother of white noise, a random walk and a doubly integrated one.
Cholette's variant frees their starting values, which makes those regressors: 1, and t.
"""

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.core.gls import ErrorModel
from finecast.errors import FinecastError, Message, Option
from finecast.univariate._problem import Problem
from finecast.univariate._settings import Settings


def check(problem: Problem, x: Array, m: int) -> list[str]:
    """Refuse what has no solution, and return warnings."""
    settings, fine = problem.settings, problem.alignment.fine
    if settings.method == "denton-cholette" and m < settings.h:
        raise FinecastError(
            f"Too few totals: {m} can be used, but Denton-Cholette with ",
            Option("h", settings.h),
            f" needs {settings.h}. Lower h.",
        )
    if settings.criterion == "additive" or x.min() > 0 or x.max() < 0:
        return []
    name = problem.design.names[0]
    if not x.all():
        raise FinecastError(
            f"The indicator {name!r} is zero at {fine.names(np.flatnonzero(x == 0))}, and the "
            "proportional criterion divides by it. Use ",
            Option("criterion", "additive"),
            ".",
        )
    return [
        Message(
            f"The indicator {name!r} changes sign at {fine.name(int((x * x[0] < 0).argmax()))}, "
            "where the proportional criterion can give wild values. Consider ",
            Option("criterion", "additive"),
            ".",
        )
    ]


def benchmark(C: Aggregation, Y: Array, x: Array, settings: Settings) -> Array:
    """The values (n,) nearest to x that meet the totals."""
    n, h, cholette = len(x), int(settings.h), settings.method == "denton-cholette"
    proportional = settings.criterion == "proportional"
    scale = x / np.abs(x).max() if proportional else np.ones(n)
    scaled = C.scaled(scale) if proportional else C
    # A free starting ratio absorbs x, which spares subtracting it when its units are far larger.
    values = np.zeros(n) if proportional and cholette and h else x
    if h > 2:
        return values + scale * _banded(scaled, Y - C(values), h, cholette)

    errors = ErrorModel(scaled, h > 0, float(h == 2))
    starts = np.ones((n, h if cholette else 0))
    if cholette and h == 2:
        starts[:, 1] = np.arange(n) - C.ends[0]
    table = np.column_stack([scaled(starts), Y - C(values)])
    for _ in range(3):  # A second pass is needed only when x dwarfs the totals.
        e, u = table[:, -1], np.zeros(n)
        if starts.size:
            regression = errors.regress(table)
            if scale.min() * scale.max() < 0:
                _check_starts(regression.factor, errors, scaled, starts)
            e, u = e - table[:, :-1] @ regression.beta, starts @ regression.beta
        values = values + scale * (u + errors.distribute(e))
        table[:, -1] = Y - C(values)
        if np.abs(table[:, -1]).max() <= 1e-12 * np.abs(Y).max():
            break
    return values


def _check_starts(factor: Array, errors: ErrorModel, scaled: Aggregation, starts: Array) -> None:
    """An indicator that cancels within each total cannot fix the starting ratio."""
    gross = Aggregation(np.abs(scaled.weights), scaled.ends, np.abs(scaled.carry))
    if (np.diag(factor)[:-1] <= 1e-20 * np.diag(errors.factorise(gross(starts)))).any():
        raise FinecastError(
            "The indicator adds up to zero within the totals, so no ratio to it can meet them. "
            "Use ",
            Option("criterion", "additive"),
            ".",
        )


def _banded(C: Aggregation, e: Array, h: int, cholette: bool) -> Array:
    from finecast.core.banded import Adjustment, differences
    from finecast.core.spans import Spans

    n = len(C.weights)
    solved = Adjustment(differences(n, h, cholette), Spans.of(C)).solve(e)
    if solved is None:
        raise FinecastError(
            "With ",
            Option("h", h),
            " this many periods per total cannot be solved to useful precision. Lower h.",
        )
    return solved[0]
