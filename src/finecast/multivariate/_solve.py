"""Di Fonzo's estimator for known A and Σ: Gerli and Marini (2006), eqs. (2.4)-(2.5).

The estimator minimises the whitened errors u′Ωu, u = y − Xβ, over β and over all y that meet the
constraints. Those y are one feasible path plus free directions, each of which moves an amount
from one period to the next. Their normal equations have about 3M diagonals, whatever the ratio,
so time and memory are linear in the number of periods and V is never formed.

To make the constraints separate, the series are written in "slots": one series gives up its slot
to the sum of all, and is recovered as the rest.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option
from finecast.multivariate import _banded
from finecast.multivariate._system import System

_Directions = tuple[_banded.Places, _banded.Places, _banded.Places]

_CHUNK = 4096  # Periods whitened at a time.
_REFINE_ABOVE = 12  # The band's condition number grows with the ratio, up to its fourth power.


@dataclass(frozen=True, eq=False)
class Errors:
    """The process u_t = A u_{t−1} + ε_t, eq. (3.1): A, Var ε and Var u_1, each (M, M)."""

    A: Array
    sigma: Array
    initial: Array


@dataclass(frozen=True, eq=False)
class Solution:
    """The estimates y (n, M) and β (K,), Cov β, the log-likelihood, and Var(ŷ − y) if asked for."""

    values: Array
    beta: Array
    cov: Array
    logl: float
    variance: Array | None


def solve(system: System, errors: Errors, guess: Array, *, variances: bool = False) -> Solution:
    """Estimate β and the fine series. `guess` is any rough β: it only limits rounding errors."""
    (n, K), M = system.X.shape, system.Y.shape[1]
    known = ~np.isnan(system.z)
    # The most volatile series is the rest, so that no quiet one is a difference of loud ones.
    rest = int(errors.sigma.diagonal().argmax()) if known.any() else -1
    to_series, to_slots = np.eye(M), np.eye(M)
    if rest >= 0:
        to_series[rest], to_slots[rest] = -1.0, 1.0
        to_series[rest, rest] = 1.0

    first, now = _whitener(errors.initial), _whitener(errors.sigma)
    log_det = -2 * (np.log(first.diagonal()).sum() + (n - 1) * np.log(now.diagonal()).sum())
    first, now, before = first @ to_series, now @ to_series, now @ errors.A @ to_series
    blocks = _precision(first, now, before, n)
    directions = _directions(system, known, rest)
    L = _factor(blocks, directions, n)

    F = _paths(system, guess, to_slots, rest)
    for _ in range(1 + (len(system.weights) > _REFINE_ABOVE)):
        _banded.project(F, np.zeros((len(L), K + 1)), np.empty((4, M)), L, blocks, *directions)

    log_det += 2 * np.log(L[:, 0]).sum()
    constraints = M * n - len(L)
    log_det += 2 * (constraints - known.sum()) * np.log(system.weights.max())
    variance = np.zeros((n, M)) if variances else None
    if variance is not None:
        _banded.add_variances(variance, _banded.inverse_band(L), *directions, rest)
    del L, directions  # In a long system they are a third of the memory.

    R = _whitened_triangle(F, first, now, before)
    root = lapack.dtrtri(R[:K, :K])[0] if K else np.zeros((0, 0))  # Cov β = root root′.
    step = root @ R[:K, K]
    u = (F.reshape(M * n, K + 1) @ np.append(-step, 1.0)).reshape(M, n)
    values = system.predict(guess) + system.predict(step) + u.T @ to_series.T
    logl = -0.5 * (constraints * np.log(2 * np.pi) + log_det + R[K, K] ** 2)

    if variance is not None:
        for j in range(M):  # What the error of β adds.
            exposure = system.X * system.membership[:, j] - np.tensordot(to_series[j], F, 1)[:, :K]
            variance[:, j] += ((exposure @ root) ** 2).sum(axis=1)
    return Solution(values, guess + step, root @ root.T, float(logl), variance)


def _whitener(covariance: Array) -> Array:
    """The lower triangular W with W covariance W′ = I."""
    factor, failed = lapack.dpotrf(covariance, lower=True)
    if failed:
        raise _ill_conditioned()
    return lapack.dtrtri(factor, lower=True)[0]


def _ill_conditioned() -> FinecastError:
    return FinecastError(
        "The covariance of the errors is too close to singular to solve with. Raise ",
        Option("shrinkage"),
        ", or give a ",
        Option("transition"),
        " and a ",
        Option("covariance"),
        " further from their limits.",
    )


def _precision(first: Array, now: Array, before: Array, n: int) -> Array:
    """The blocks of Ω, if the whitened errors are `first` u_1 and `now` u_t − `before` u_{t−1}."""
    own, below = now.T @ now, -now.T @ before
    following = before.T @ before * (n > 1)
    return np.array([first.T @ first + following, own + following, own, below, below.T])


def _directions(system: System, known: np.ndarray, rest: int) -> _Directions:
    """The time, slot and link of each direction in which no constraint changes."""
    bound = np.zeros(len(known), dtype=bool)  # Periods that count in a total.
    system.by_total(bound)[:] = system.weights > 0
    link = np.zeros(len(known), dtype=bool)
    system.by_total(link)[:, :-1] = system.weights[:-1] * system.weights[1:] > 0
    free = np.repeat((link | ~bound)[:, None], system.Y.shape[1], axis=1)
    if rest >= 0:
        free[:, rest] &= ~known
        free[:-1, rest] &= ~(link[:-1] & known[1:])
    time, slot = np.divmod(np.flatnonzero(free), free.shape[1])
    return time.astype(np.int32), slot.astype(np.int32), link[time].astype(np.int32)


def _factor(blocks: Array, directions: _Directions, n: int) -> Array:
    """The Cholesky factor of N′ΩN. Directions more than two periods apart do not interact."""
    time = directions[0]
    if not len(time):
        return np.ones((0, 1))
    width = np.convolve(np.bincount(time), [1, 1, 1]).max()
    band = np.zeros((len(time), width))
    _banded.assemble(band, np.empty((4, blocks.shape[1])), blocks, *directions, n)
    factor, failed = lapack.dpbtrf(band.T, lower=True, overwrite_ab=True)
    if failed:
        raise _ill_conditioned()
    return np.ascontiguousarray(factor.T)


def _paths(system: System, guess: Array, to_slots: Array, rest: int) -> Array:
    """F (M, n, K + 1), in slots: each regressor, then errors that are feasible at `guess`."""
    feasible = _feasible(system, system.predict(guess), rest)
    F = np.empty((len(to_slots), len(feasible), len(guess) + 1))
    np.multiply((to_slots @ system.membership.T)[:, None, :], system.X, out=F[:, :, :-1])
    F[:, :, -1] = feasible.T
    return F


def _feasible(system: System, fitted: Array, rest: int) -> Array:
    """Any path (n, M), in slots, that added to `fitted` meets every constraint."""
    weights = system.weights
    U = system.Y - system.aggregate(fitted)
    path = np.zeros(fitted.shape)
    system.by_total(path)[:] = U[:, None, :] / weights.sum()
    if rest >= 0:
        total = system.z - fitted @ np.ones(U.shape[1])
        unknown = np.isnan(total)
        total[unknown] = 0.0
        open_periods, periods = system.by_total(unknown), system.by_total(total)
        room = open_periods @ weights
        share = (U.sum(axis=1) - periods @ weights) / np.where(room > 0, room, np.inf)
        periods += open_periods * share[:, None]
        path[:, rest] = total
    return path


def _whitened_triangle(F: Array, first: Array, now: Array, before: Array) -> Array:
    """The triangle R of the QR decomposition of F's whitened columns."""
    M, n, columns = F.shape
    R = np.concatenate([first @ F[:, 0], np.zeros((columns, columns))])
    for start in range(1, max(n, 2), _CHUNK):
        stop = min(n, start + _CHUNK)
        E = now @ F[:, start:stop].reshape(M, -1)
        E -= before @ F[:, start - 1 : stop - 1].reshape(M, -1)
        R = np.triu(lapack.dgeqrf(np.concatenate([R, E.reshape(-1, columns)]))[0][:columns])
    return R
