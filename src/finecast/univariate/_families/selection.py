"""Sparse temporal disaggregation: Chow-Lin on a few of many indicators (Mosley, Gibberd and Eckley
2022).

At a trial rho, the lasso path of the whitened regression proposes sets of indicators. Each set of
K columns is refitted by least squares, and judged by

    BIC = (m - K) + m ln(2π rss / (m - K)) + ln det V + K ln m.

rho minimises the lowest of these. The extended penalty (Chen and Chen 2008) adds 2 ln p for each
indicator taken from p. The intercept, a trend and outliers are always kept.
"""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from finecast.core.arrays import Array, BoolArray
from finecast.core.search import Profile, choose_positive_rho
from finecast.errors import listing
from finecast.univariate import _gls, _stationary
from finecast.univariate._family import Distribution, Parameters
from finecast.univariate._problem import Problem

distance = _stationary.distance


class _Selection(NamedTuple):
    bic: float
    chosen: BoolArray


def estimate(problem: Problem) -> Parameters:
    """Choose rho and the indicators, and regress on those by GLS. The others get a zero."""
    names, settings = problem.design.free, problem.settings
    table = _gls.totals_table(problem.C, problem.Y, problem.columns)
    kept = np.array([name not in problem.design.indicators for name in names], bool)
    _check(problem, table, kept)
    weights = np.ones(len(names))
    criterion = Profile(lambda rho: _select(problem, table, kept, weights, rho).bic, 1.49e-8)
    optimum = choose_positive_rho(criterion, take_best=settings.search == "global")

    errors = _stationary.errors_at(problem, optimum.rho)
    chosen = _select(problem, table, kept, weights, optimum.rho).chosen
    if settings.row.variant.get("adaptive"):
        weights = np.zeros(len(names))
        weights[chosen] = np.abs(errors.regress(table[:, [*chosen, True]]).beta)
        chosen = _select(problem, table, kept, weights, optimum.rho).chosen
    beta = np.zeros(len(names))
    beta[chosen] = errors.regress(table[:, [*chosen, True]]).beta
    # No standard errors: those of the last regression would ignore that it was selected.
    return Parameters(
        coefficients=dict(zip(names, beta.tolist(), strict=True)),
        statistics={"rho": optimum.rho, "rank": int(chosen.sum())},
        notes=_gls.search_notes(optimum),
    )


def distribute(problem: Problem, parameters: Parameters) -> Distribution:
    """Xβ, plus the likeliest errors that close its gaps to the totals."""
    preliminary = problem.columns @ [*parameters.coefficients.values(), 1.0]
    return _stationary.share_out(problem, parameters, preliminary)


def describe(problem: Problem, parameters: Parameters) -> dict[str, object]:
    """rho, and the indicators that were selected."""
    offered = [name for name in problem.design.indicators if name in parameters.coefficients]
    chosen = [name for name in offered if parameters.coefficients[name]]
    return {
        "rho": f"{parameters.statistics['rho']:.6g}",
        "Selected": f"{len(chosen)} of {len(offered)}" + (f": {listing(chosen)}" if chosen else ""),
    }


def _check(problem: Problem, table: Array, kept: BoolArray) -> None:
    """The columns that are always kept must be told apart; the others may be any."""
    names = tuple(name for name, keep in zip(problem.design.free, kept, strict=True) if keep)
    _gls.check_count(len(table), (*names, "an indicator"))
    _gls.check_finite(np.einsum("ij,ij", table, table))
    factor = _stationary.errors_at(problem, 0.0).factorise(table[:, [*kept, True]])
    _gls.check_rank(factor.tolist(), problem.columns[:, [*kept, True]], names)


def _select(
    problem: Problem, table: Array, kept: BoolArray, weights: Array, rho: float
) -> _Selection:
    """The best set on the lasso path of the columns times their `weights`."""
    errors, m = _stationary.errors_at(problem, rho), len(table)
    white = errors.whiten(table)
    floor = _gls.PERFECT * float(white[:, -1] @ white[:, -1]) + 1e-300
    basis = np.linalg.qr(white[:, :-1][:, kept])[0]
    rest = white - basis @ (basis.T @ white)
    # A column that the kept ones explain is left with its rounding alone.
    is_new = (rest**2).sum(axis=0) > _gls.COLLINEAR * (white**2).sum(axis=0)
    offered = np.flatnonzero(~kept & is_new[:-1] & (weights > 0))
    A, y = rest[:, offered] * weights[offered], rest[:, -1]
    extra = 2 * math.log(max((~kept).sum(), 1)) if problem.settings.penalty == "extended" else 0.0

    best = _Selection(math.inf, kept)
    for active in _lasso_sets(A, y, m / 2):
        if (K := int(kept.sum() + active.sum())) >= m:
            continue
        sizes = np.linalg.norm(A[:, active], axis=0)
        beta, _, rank, _ = np.linalg.lstsq(A[:, active] / sizes, y, rcond=1e-9)
        e = y - A[:, active] @ (beta / sizes)
        fit = m - K + m * math.log(2 * math.pi * max(e @ e, floor) / (m - K)) + errors.log_det
        bic = fit + K * math.log(m) + extra * active.sum()
        if bic < best.bic and rank == active.sum():
            best = _Selection(float(bic), kept | np.isin(np.arange(len(kept)), offered[active]))
    return best


def _lasso_sets(A: Array, y: Array, most: float) -> Iterator[BoolArray]:
    """The columns in use at each knot of the path, up to the first set of more than `most`."""
    from sklearn.exceptions import ConvergenceWarning  # scikit-learn is slow to load.
    from sklearn.linear_model import lars_path

    if not (A.any() and y.any()):
        yield np.zeros(A.shape[1], bool)
        return
    # `lars_path` has absolute tolerances near 1e-7. One scale for all columns changes no set.
    A, y = A * (1e4 / np.abs(A).max()), y * (1e4 / np.abs(y).max())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # It drops a collinear column.
        path = lars_path(A, y, method="lasso", max_iter=10 * len(y))[2]
    for before, beta in zip([path[:, 0], *path.T], path.T, strict=False):
        active = np.abs(beta) > 1e-12 * np.abs(before)  # One that leaves may keep its rounding.
        yield active
        if active.sum() > most:
            return
