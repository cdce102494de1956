"""Di Fonzo's estimator for known A and Σ: Gerli and Marini (2006), eqs. (2.4)-(2.5).

The estimator minimises the whitened errors u′Ωu, u = y − Xβ, over β and over all y that meet the
constraints. Those y are one feasible path plus free directions, each of which moves an amount
from one period to the next. Their normal equations have about 3M diagonals, whatever the ratio,
so time and memory are linear in the number of periods and V is never formed.

To make the constraints separate, the series are written in "slots": one series gives up its slot
to the sum of all, and is recovered as the rest.

A missing total is one more unknown beside β, and so is each step of an indicator that has no value.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import lapack

from finecast._uncertainty import JointErrors
from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option
from finecast.multivariate import _banded
from finecast.multivariate._conditional import Conditional
from finecast.multivariate._system import System

if TYPE_CHECKING:
    from scipy import sparse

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
    """The estimates y (n, M) and β (K,), a root of Cov β, the log-likelihood, and y's errors."""

    values: Array
    beta: Array
    root: Array
    logl: float
    errors: JointErrors | None

    @cached_property
    def cov(self) -> Array:
        """Cov β (K, K)."""
        return self.root @ self.root.T


def solve(system: System, errors: Errors, guess: Array, *, joint: bool = False) -> Solution:
    """Estimate β and the fine series, and if `joint` give the distribution of their errors.

    `guess` is any rough β: it only limits rounding errors.
    """
    (n, K), M = system.X.shape, system.Y.shape[1]
    known = ~np.isnan(system.z)
    # The most volatile series is the rest, so that no quiet one is a difference of loud ones.
    rest = int(errors.sigma.diagonal().argmax()) if known.any() else -1
    to_series, to_slots = np.eye(M), np.eye(M)
    if rest >= 0:
        to_series[rest], to_slots[rest] = -1.0, 1.0
        to_series[rest, rest] = 1.0

    first, now = whitener(errors.initial), whitener(errors.sigma)
    log_det = -2 * (np.log(first.diagonal()).sum() + (n - 1) * np.log(now.diagonal()).sum())
    first, now, before = first @ to_series, now @ to_series, now @ errors.A @ to_series
    blocks = _precision(first, now, before, n)
    directions = _directions(system, known, rest)
    L = _factor(blocks, directions, n)

    # The unknowns are the missing totals, then the indicators' steps, then β.
    X, owner = system.X, system.owner
    if system.steps is not None:
        X, owner = np.hstack([system.steps, X]), np.append(system.step_owner, owner)
    fitted = system.predict(guess)
    paths = _feasible_paths(system, fitted, rest)
    cells, unknowns = len(paths) - 1, len(paths) - 1 + len(owner)
    F = np.empty((M, n, unknowns + 1))
    np.multiply(to_slots[:, None, owner], X, out=F[:, :, cells:-1])
    for column, path in enumerate(paths, -1):
        F[:, :, column] = path.T
    del paths, path
    for _ in range(1 + (len(system.weights) > _REFINE_ABOVE)):
        work = np.zeros((len(L), unknowns + 1)), np.empty((4, M))
        _banded.project(F, *work, L, blocks, *directions)
        del work

    constraints = M * n - len(L)
    log_det += 2 * np.log(L[:, 0]).sum()
    log_det += 2 * (constraints - known.sum()) * np.log(system.weights.max())
    if not joint:  # In a long system these are a third of the memory.
        del L, directions

    prior = np.zeros(unknowns + 1)
    prior[cells : unknowns - K] = 1.0
    R = _whitened_triangle(F, first, now, before, prior)
    root = lapack.dtrtri(R[:-1, :-1])[0] if unknowns else np.zeros((0, 0))  # Cov = root root′.
    step = root @ R[:-1, -1]
    u = (F.reshape(M * n, -1) @ np.append(-step, 1.0)).reshape(M, n)
    membership = np.eye(M)[owner]
    values = fitted + X @ (step[cells:, None] * membership) + u.T @ to_series.T
    log_det += 2 * np.log(np.abs(R.diagonal()[: unknowns - K])).sum()  # All but β integrate out.
    logl = -0.5 * ((constraints - cells) * np.log(2 * np.pi) + log_det + R[-1, -1] ** 2)

    conditional = None
    if joint:
        exposure = F[:, :, :-1]
        if rest >= 0:
            exposure[rest] = np.tensordot(to_series[rest], F, 1)[:, :-1]
        for j in range(M):
            exposure[j, :, cells:] -= X * membership[:, j]
        E = exposure.reshape(M * n, unknowns) @ -root
        conditional = Conditional(_direction_matrix(directions, to_series, n), L, E)
    beta = slice(unknowns - K, None)
    return Solution(values, guess + step[beta], root[beta, beta], float(logl), conditional)


def whitener(covariance: Array) -> Array:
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


def _direction_matrix(directions: _Directions, to_series: Array, n: int) -> "sparse.csr_array":
    """N (Mn, directions): what each direction adds to each series, one series after another."""
    from scipy import sparse

    time, slot, link = directions
    linked = np.flatnonzero(link)
    rows = slot.astype(np.int64) * n + time
    entries = np.append(np.ones(len(rows)), -np.ones(len(linked)))
    places = np.append(rows, rows[linked] + 1), np.append(np.arange(len(rows)), linked)
    in_slots = sparse.csr_array((entries, places), shape=(len(to_series) * n, len(rows)))
    if len(to_series) == 1:
        return in_slots
    across = sparse.kron(sparse.csr_array(to_series), sparse.eye_array(n), format="csr")
    return sparse.csr_array(across @ in_slots)


def _feasible_paths(system: System, fitted: Array, rest: int) -> list[Array]:
    """Errors (n, M), in slots, that meet every constraint; then a path for each missing total.

    Such a path raises that total by 1. Where z fixes the sum of all totals, the period's first
    missing total takes up the difference, and has no path of its own.
    """
    U = system.Y - system.aggregate(fitted)
    total = system.z - fitted @ np.ones(U.shape[1])
    missing, changes = np.isnan(U), []
    if missing.any():
        U[missing] = 0.0
        open_sum = system.totals_of_z() - system.aggregate(fitted).sum(axis=1) - U.sum(axis=1)
        for row, j in np.argwhere(missing):
            change, taker = np.zeros(U.shape), missing[row].argmax()
            change[row, j] = 1.0
            if not np.isnan(open_sum[row]):
                if j == taker:
                    U[row, j] = open_sum[row]
                    continue
                change[row, taker] = -1.0
            changes.append(_feasible(system, change, np.where(np.isnan(total), np.nan, 0), rest))
    return [_feasible(system, U, total, rest), *changes]


def _feasible(system: System, U: Array, total: Array, rest: int) -> Array:
    """Any path (n, M), in slots, whose totals are U and whose sum is `total` where known."""
    weights = system.weights
    path = np.zeros((len(total), U.shape[1]))
    system.by_total(path)[:] = U[:, None, :] / weights.sum()
    if rest >= 0:
        unknown = np.isnan(total)
        total = np.where(unknown, 0.0, total)
        open_periods, periods = system.by_total(unknown), system.by_total(total)
        room = open_periods @ weights
        share = (U.sum(axis=1) - periods @ weights) / np.where(room > 0, room, np.inf)
        periods += open_periods * share[:, None]
        path[:, rest] = total
    return path


def _whitened_triangle(F: Array, first: Array, now: Array, before: Array, prior: Array) -> Array:
    """The triangle R of the QR decomposition of F's whitened columns, and of their `prior`."""
    M, n, columns = F.shape
    R = np.concatenate([first @ F[:, 0], np.diag(prior)])
    for start in range(1, max(n, 2), _CHUNK):
        stop = min(n, start + _CHUNK)
        E = now @ F[:, start:stop].reshape(M, -1)
        E -= before @ F[:, start - 1 : stop - 1].reshape(M, -1)
        R = np.triu(lapack.dgeqrf(np.concatenate([R, E.reshape(-1, columns)]))[0][:columns])
    return R
