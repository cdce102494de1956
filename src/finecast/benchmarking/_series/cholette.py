"""Cholette-Dagum and Denton-Cholette: y = p + w e, with e from system (1) of `core.banded`.

Dagum and Cholette (2006), Benchmarking, Temporal Distribution, and Reconciliation Methods for Time
Series. The weights are w = √c |p|^λ, for the alterability c and λ = `power`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from finecast.benchmarking._model import ModelErrors, autoregressive, sum_of_squares
from finecast.benchmarking._series.bias import corrected
from finecast.benchmarking._series.family import Distribution, Parameters
from finecast.benchmarking._series.forecast import forecast_rows
from finecast.benchmarking._series.problem import Problem
from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.core.banded import Adjustment, differences
from finecast.core.gls import ErrorModel
from finecast.core.spans import Spans
from finecast.errors import FinecastError, Message, Option
from finecast.series.dates import locate

#: The filter keeps its precision up to this ρ, and down to this share of the largest weight.
_FILTERED_RHO, _FILTERED_RANGE = 0.999, 1e-6
#: e, its scale, and the source of its `ModelErrors`.
_Solved = tuple[Array, Parameters, Adjustment | Callable[[], Adjustment]]


def distribute(problem: Problem, kept: Parameters | None) -> Distribution:
    settings, n = problem.settings, problem.n
    denton = settings.row.variant.get("denton", False)
    p, bias, notes = (problem.shifted[0], None, ()) if denton else corrected(problem, kept)
    w = _weights(problem, p, signed=denton and settings.power == 1)
    gaps = problem.shifted[1] - problem.C(p)
    plain = not denton and _suits_the_filter(problem, w)
    e, parameters, source = (_by_filter if plain else _by_system)(problem, p, w, gaps)
    parameters = kept or replace(parameters, bias=bias)
    errors = None
    if parameters.sigma is not None and parameters.df:
        errors = ModelErrors(source, w, np.arange(n), parameters.sigma, parameters.df)
    notes += _sign_notes(problem, p, denton)
    preliminary = p - settings.shift
    return Distribution(preliminary + w * e, preliminary, parameters, errors, notes)


def _suits_the_filter(problem: Problem, w: Array) -> bool:
    """The usual case: stationary errors, and binding totals in order, all of whose values move."""
    totals = problem.totals
    return bool(
        problem.rho <= _FILTERED_RHO
        and w.min() > _FILTERED_RANGE * w.max()
        and (totals.starts[1:] >= totals.stops[:-1]).all()
        and not (problem.slack.any() or problem.pinned.any() or (totals.starts % totals.step).any())
    )


def _by_filter(problem: Problem, p: Array, w: Array, gaps: Array) -> _Solved:
    """`td`'s filter is several times faster than the system, which only the errors then need."""
    totals, rho, unit = problem.totals, problem.rho, w.max()
    C = Aggregation.between(
        totals.starts, totals.stops, totals.step, problem.n, problem.settings.conversion
    )
    e = ErrorModel(C.scaled(w / unit), False, rho).distribute(gaps / unit)
    squares = e[0] ** 2 + np.sum((e[1:] - rho * e[:-1]) ** 2) / (1 - rho**2)
    parameters = Parameters(None, float(np.sqrt(squares / len(gaps))), len(gaps))
    return e, parameters, partial(_factorised, problem, w)


def _factorised(problem: Problem, w: Array) -> Adjustment:
    system = Adjustment(autoregressive(problem.n, problem.rho), problem.C.scaled(w))
    system.factorise(problem.pinned)
    return system


def _by_system(problem: Problem, p: Array, w: Array, gaps: Array) -> _Solved:
    settings, n = problem.settings, problem.n
    denton = settings.row.variant.get("denton", False)
    A = Spans(problem.C.scaled(w).matrix, problem.slack)
    if settings.ratio_forecast:
        A, gaps = forecast_rows(problem, A, gaps)
    periods = A.matrix.shape[1]
    D = _steps(problem, periods) if denton else autoregressive(periods, problem.rho)
    system = Adjustment(D, A)

    # Known values may be earlier estimates, whose smoothness says nothing about σ.
    solved = system.solve(gaps)
    df = int(system.imposed.sum()) - (periods - D.shape[0])
    sigma = np.sqrt(sum_of_squares(system, *solved) / df) if solved and df > 0 else None
    parameters = Parameters(None, None if sigma is None else float(sigma), max(df, 0))
    if problem.pinned.any():
        moves, pins = problem.known + settings.shift - p, np.full(periods, np.nan)
        np.divide(moves, w, out=pins[:n], where=w != 0)
        gaps[: len(problem.Y)] -= problem.C(np.where(problem.pinned & (w == 0), moves, 0.0))
        solved = system.solve(gaps, pinned=pins)
        df = int(system.imposed.sum() + np.sum(~np.isnan(pins))) - (periods - D.shape[0])
    if solved is None or df < 0:
        solved = _unmoved(problem, w, periods - D.shape[0], df)
    return solved[0][:n], parameters, system


def _weights(problem: Problem, p: Array, signed: bool) -> Array:
    power = problem.settings.power
    if power < 0 and len(zeros := np.flatnonzero(p == 0)):
        raise FinecastError(
            "A negative ",
            Option("power"),
            f" divides by the indicator, which is zero at {problem.fine.names(zeros)}. "
            "Use 0 or more.",
        )
    return np.asarray(np.sqrt(problem.alterability) * (p if signed else np.abs(p) ** power))


def _steps(problem: Problem, periods: int) -> sparse.csr_array:
    """Differences of order h. The one into a break is divided by its relative deviation."""
    h, fine = problem.settings.h, problem.fine
    if periods <= h:
        raise FinecastError(Option("h", h), f" needs more than {periods} periods. Lower it.")
    D = differences(periods, h, True)
    for date, variance in (problem.settings.breaks or {}).items():
        period = locate(date, fine, "the break")[0]
        if not h <= period < fine.n:
            raise FinecastError(
                f"The break at {date} must lie within {fine.cut(h, fine.n).span}. Correct ",
                Option("breaks"),
                ".",
            )
        D.data[D.indptr[period - h] : D.indptr[period - h + 1]] /= np.sqrt(variance)
    return D


def _unmoved(problem: Problem, w: Array, free: int, df: int) -> tuple[Array, Array]:
    """If no total holds a value that can move, none moves. Any other failure is an error."""
    if not (problem.C.gross(w).any() or problem.pinned.any()):
        return np.zeros(problem.n), np.zeros(0)
    if df < 0 and free > 1:
        raise FinecastError(
            Option("h", free), f" needs at least {free} totals that can move values. Lower it."
        )
    remedy = Message("If the indicator nets to zero within them, use ", Option("power", 0))
    raise FinecastError(
        "The totals do not determine the series to useful precision. ",
        Message("Lower ", Option("h")) if free > 1 else remedy,
        ".",
    )


def _sign_notes(problem: Problem, p: Array, denton: bool) -> tuple[str, ...]:
    negative = np.flatnonzero(p < 0)
    if problem.settings.power == 0 or not len(negative) or (denton and not (p > 0).any()):
        return ()
    return (
        Message(
            f"The indicator is negative at {problem.fine.names(negative)}. Values move in "
            "proportion to its size, so those near zero hardly move. Consider ",
            Option("power", 0),
            " or ",
            Option("shift"),
            ".",
        ),
    )
