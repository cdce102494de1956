"""The Denton family: minimise ‖D^h (y - x) / scale‖ subject to the totals (Denton 1971).

For h = 0, 1 and 2 this is the smoother of white noise, a random walk and a doubly integrated one.
Cholette (1984) frees their starting values, which makes those regressors: 1, and t.
"""

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.core.gls import ErrorModel
from finecast.errors import FinecastError, Message, Option
from finecast.univariate._family import Distance, Distribution, Parameters, from_origin
from finecast.univariate._problem import Problem

#: Totals this many times larger or smaller than the indicator's own are in another unit.
OTHER_SCALE = 3.0


def estimate(problem: Problem) -> Parameters:
    """Nothing is estimated: the parameters are the criterion and the order of differences."""
    settings = problem.settings
    variant = settings.row.variant
    h, free_start = int(variant.get("h", settings.h)), variant.get("free_start", False)
    return Parameters(
        statistics={"criterion": variant.get("criterion", settings.criterion), "h": h},
        own={"free_start": free_start},
        anchored=h > 0 and not free_start,
    )


def distribute(problem: Problem, parameters: Parameters) -> Distribution:
    """The values nearest to the indicator that meet the totals."""
    h, proportional, cholette = _criterion(parameters)
    x, start = problem.columns[:, 0].copy(), _start(problem, parameters)
    C, Y = _open_totals(problem, x) if proportional else (problem.C, problem.Y)
    if cholette and len(Y) < h:
        raise FinecastError(
            f"Too few totals: {len(Y)} can be used, but Denton-Cholette with ",
            Option("h", h),
            f" needs {h}. Lower h.",
        )
    notes = _sign_notes(problem, x) if proportional else ()
    if not proportional or parameters.anchored:
        notes += _scale_notes(problem, x)
    values = x.copy()
    values[start:] = nearest(C.since(start), Y, x[start:], h, proportional, cholette)
    return Distribution(values, x, notes)


def distance(problem: Problem, parameters: Parameters, distribution: Distribution) -> Distance:
    """The criterion itself."""
    from finecast.core.banded import differences  # scipy.sparse is slow to load.

    h, proportional, cholette = _criterion(parameters)
    D = from_origin(lambda n: differences(n, h, cholette), problem.n, _start(problem, parameters))
    return Distance(D, distribution.preliminary if proportional else np.ones(problem.n))


def describe(problem: Problem, parameters: Parameters) -> dict[str, object]:
    """The indicator and the criterion."""
    design, statistics = problem.design, parameters.statistics
    return {
        "Indicator": design.names[0] if design.variables else "none",
        "Criterion": f"{statistics['criterion']}, h = {statistics['h']}",
    }


def _criterion(parameters: Parameters) -> tuple[int, bool, bool]:
    """h, whether it is proportional, and whether the start is free."""
    statistics = parameters.statistics
    return statistics["h"], statistics["criterion"] == "proportional", parameters.own["free_start"]


def _start(problem: Problem, parameters: Parameters) -> int:
    return problem.origin if parameters.anchored else 0


def _open_totals(problem: Problem, x: Array) -> tuple[Aggregation, Array]:
    """C and Y without the totals in which x is zero throughout, so that no ratio moves them.

    The values are x times a smooth ratio, so a zero stays zero while the ratio runs on through it.
    """
    if x.all():
        return problem.C, problem.Y
    rows, Y, alignment = problem.layout.rows, problem.Y, problem.alignment
    closed = problem.C(np.abs(x)) == 0
    if (unmet := closed & (Y != 0)).any() or closed.all():
        raise FinecastError(
            f"The indicator {problem.design.names[0]!r} is zero wherever it counts in "
            f"{alignment.coarse.names(rows[unmet if unmet.any() else closed])}, so the "
            "proportional criterion has nothing to scale to the total. Correct it, or use ",
            Option("criterion", "additive"),
            ".",
        )
    return alignment.aggregation(rows[~closed], problem.settings.conversion), Y[~closed]


def _sign_notes(problem: Problem, x: Array) -> tuple[str, ...]:
    """A ratio to an indicator of both signs has no meaning."""
    if x.min() >= 0 or x.max() <= 0:
        return ()
    name, fine = problem.design.names[0], problem.alignment.fine
    change = int((x * x[x != 0][0] < 0).argmax())
    note = Message(
        f"The indicator {name!r} changes sign at {fine.name(change)}, "
        "where the proportional criterion can give wild values. Consider ",
        Option("criterion", "additive"),
        ".",
    )
    return (note,)


def _scale_notes(problem: Problem, x: Array) -> tuple[str, ...]:
    """The additive criterion, and a start at the indicator, take it to be in the totals' unit.

    A constant has no unit, and an indicator of both signs may hold deviations alone.
    """
    lowest, highest = x.min(), x.max()
    if lowest == highest or lowest < 0 < highest:
        return ()
    given, own = np.abs(problem.Y).mean(), np.abs(problem.C(x)).mean()
    if not given or own / OTHER_SCALE <= given <= own * OTHER_SCALE:
        return ()
    note = Message(
        f"The scales differ: the totals average {given:.4g} and those of the indicator "
        f"{problem.design.names[0]!r} {own:.4g}, but this method takes them to be in one unit, so "
        "the values may be flat or wild. Rescale the indicator, or use ",
        Option("method", "denton-cholette"),
        " with ",
        Option("criterion", "proportional"),
        ".",
    )
    return (note,)


def nearest(
    C: Aggregation, Y: Array, x: Array, h: int, proportional: bool, cholette: bool
) -> Array:
    """The values (n,) nearest to x that meet the totals."""
    n = len(x)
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
