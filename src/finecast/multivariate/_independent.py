"""Systems whose series have independent errors, in time that is linear in their number.

Each series is solved under its own totals. The total across them then is one more normal
observation, of the sum of their errors, on which the estimates are conditioned. That step is dense
in the periods, so it suits many short series.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from finecast.core.arrays import Array, IntArray
from finecast.errors import Message, Option, check_size
from finecast.multivariate._conditional import Conditional
from finecast.multivariate._moments import is_diagonal
from finecast.multivariate._solve import Errors, Solution, solve, whitener
from finecast.multivariate._system import System

if TYPE_CHECKING:
    from scipy import sparse

MOST_CORRELATED = 500  # Series. Time grows with the cube of their number.
MOST_NUMBERS = 200_000_000  # In the solver's arrays: 1.6 GB.
_FEW = 16  # Up to this many series, one banded solve is as fast.
_PERIODS_A_SERIES = 4  # Beyond this, the dense step costs more than the banded solve.
_SMALLER = Message(
    "Split the system, or make its errors independent with ",
    Option("shrinkage", 1),
    " or ",
    Option("error_model", "white-noise"),
    ".",
)


def solve_system(system: System, errors: Errors, guess: Array, *, joint: bool = False) -> Solution:
    """What `solve` gives, by the cheaper route. A system too large for either is refused."""
    (n, K), M = system.X.shape, system.Y.shape[1]
    rows = _informative_periods(system) if M > _FEW else None
    if rows is not None and is_diagonal(errors.A) and is_diagonal(errors.sigma):
        if not len(rows):
            return _side_by_side(_each(system, errors, guess, joint))
        if n <= _PERIODS_A_SERIES * M and M * n * len(rows) <= MOST_NUMBERS:
            return _under_total(system, _each(system, errors, guess, True), rows, joint)
    check_size("The number of series that are solved together", M, MOST_CORRELATED, _SMALLER)
    numbers = n * M * (K + system.unknowns + 3 * M)
    check_size("The count of numbers in the solver", numbers, MOST_NUMBERS, _SMALLER)
    return solve(system, errors, guess, joint=joint)


@dataclass(frozen=True, eq=False)
class _Independent:
    """Errors that are independent across series, less what the total across them reveals.

    With S = LL′ the covariance of their sum in the periods `rows`, `whiten` is L⁻¹ and `gain`
    (Mn, rows) is their covariance with the whitened sum.
    """

    parts: list[Conditional]
    rows: IntArray
    whiten: Array
    gain: Array

    def variance(self, weights: "sparse.csr_array | None" = None) -> Array:
        if weights is None:
            own = np.concatenate([part.variance() for part in self.parts])
            return own - np.einsum("ij,ij->i", self.gain, self.gain)
        own, by_column = np.zeros(weights.shape[0]), weights.tocsc()
        n = len(self.parts[0].E)
        for j, part in enumerate(self.parts):
            block = by_column[:, j * n : (j + 1) * n]
            touched = np.unique(block.indices)
            own[touched] += part.variance(block[touched].tocsr())
        return own - ((weights @ self.gain) ** 2).sum(axis=1)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        free = np.array([part.draw(count, rng) for part in self.parts])
        return free.reshape(-1, count) - self.gain @ (self.whiten @ free.sum(axis=0)[self.rows])


def _informative_periods(system: System) -> IntArray:
    """The periods in which z is known and does not follow from its other values and Y."""
    known = ~np.isnan(system.z)
    repeated = ~np.isnan(system.disagreement())
    system.by_total(known)[repeated, system.weights.argmax()] = False
    return np.flatnonzero(known)


def _each(system: System, errors: Errors, guess: Array, joint: bool) -> list[Solution]:
    solutions = []
    for j in range(system.Y.shape[1]):
        own = np.s_[j : j + 1, j : j + 1]
        process = Errors(errors.A[own], errors.sigma[own], errors.initial[own])
        solutions.append(solve(system.alone(j), process, guess[system.owner == j], joint=joint))
    return solutions


def _conditionals(solutions: list[Solution]) -> list[Conditional]:
    return [part.errors for part in solutions if isinstance(part.errors, Conditional)]


def _side_by_side(solutions: list[Solution]) -> Solution:
    values, parts = np.hstack([part.values for part in solutions]), _conditionals(solutions)
    no_total = np.zeros(0, dtype=np.int64), np.zeros((0, 0)), np.zeros((values.size, 0))
    return Solution(
        values,
        np.concatenate([part.beta for part in solutions]),
        block_diag(*(part.root for part in solutions)),
        sum(part.logl for part in solutions),
        _Independent(parts, *no_total) if parts else None,
    )


def _under_total(
    system: System, solutions: list[Solution], rows: IntArray, joint: bool
) -> Solution:
    free, parts = _side_by_side(solutions), _conditionals(solutions)
    with_sum = np.array([part.covariance()[:, rows] for part in parts])
    whiten = whitener(with_sum.sum(axis=0)[rows])
    gain = with_sum.reshape(-1, len(rows)) @ whiten.T
    surprise = whiten @ (system.z - free.values.sum(axis=1))[rows]
    values = free.values + (gain @ surprise).reshape(len(parts), -1).T

    # The covariance of the whitened sum with the standardised errors of β, which end each E.
    exposures = [
        part.E[rows, part.E.shape[1] - len(solution.beta) :]
        for part, solution in zip(parts, solutions, strict=True)
    ]
    pull = whiten @ np.hstack(exposures)
    # With I − pull pull′ = CC′ and G = (I + C)⁻¹ pull, I − pull′ G is a root of I − pull′ pull.
    C = np.linalg.cholesky(np.eye(len(rows)) - pull @ pull.T)
    reach = free.root @ pull.T
    root = free.root - reach @ solve_triangular(np.eye(len(rows)) + C, pull, lower=True)

    # The density of z given Y has β integrated out, which log |C| turns back into a maximum.
    logl = free.logl - 0.5 * (len(rows) * np.log(2 * np.pi) + surprise @ surprise)
    logl += np.log(whiten.diagonal()).sum() - np.log(C.diagonal()).sum()
    logl += ((~np.isnan(system.z)).sum() - len(rows)) * np.log(system.weights.max())
    errors = _Independent(parts, rows, whiten, gain) if joint else None
    beta = free.beta + reach @ surprise
    return replace(free, values=values, beta=beta, root=root, logl=float(logl), errors=errors)
