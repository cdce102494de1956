"""The errors of the estimates when A and Σ were themselves estimated.

A few totals say little about the persistence ρ, on which the size of the errors within a total
depends. So the mean squared error of the estimates is averaged over three processes that stand
for the posterior of ρ. docs/methods/multivariate.md has the derivation and the coverage.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from finecast._uncertainty import JointErrors
from finecast.core.arrays import Array, IntArray
from finecast.multivariate import _moments
from finecast.multivariate._arma import PHI_BOUNDS, one_step_errors
from finecast.multivariate._covariance import sample_covariance, with_correlations
from finecast.multivariate._identify import Identified
from finecast.multivariate._independent import solve_system
from finecast.multivariate._options import Options
from finecast.multivariate._solve import Errors, Solution
from finecast.multivariate._system import System

if TYPE_CHECKING:
    from scipy import sparse

_GRID = 40  # Values of ρ, evenly spaced in log(1 − ρ).
_PRIOR = 0.5  # ρ has the prior density (1 − ρ)^−_PRIOR, as Jeffreys' has near 1.
_SCORES = np.linspace(-4.0, 4.0, 81)
#: Gauss and Hermite's three points and weights for a standard normal.
_POINTS, _SHARES = np.array([-(3**0.5), 0.0, 3**0.5]), (1 / 6, 2 / 3, 1 / 6)
_ENOUGH = 1000  # Totals. More would cost memory on every point of the grid, and add little.
_MANY = 50  # With more series each solve takes seconds, and the middle point has to do.
_NO_RESIDUAL = 1e-6  # Of the size that the errors would give it.

Processes = list[tuple[float, Errors]]


@dataclass(frozen=True, eq=False)
class Mixture:
    """The errors of `solution` if each of the `processes` is the true one with its probability.

    Under a process, the truth lies about that process's own estimates. Their distance from
    `solution` is given a random sign, so that the draws are centred on the figures reported.
    """

    system: System
    solution: Solution
    processes: Processes

    def _under(self, process: Errors) -> tuple[Array, JointErrors]:
        own = solve_system(self.system, process, self.solution.beta, joint=True)
        assert own.errors is not None
        return (own.values - self.solution.values).T.ravel(), own.errors

    def variance(self, weights: "sparse.csr_array | None" = None) -> Array:
        """The mean square of each error, or of each row of `weights` times the errors."""
        terms = []
        for share, process in self.processes:
            shift, errors = self._under(process)
            shift = shift if weights is None else weights @ shift
            terms.append(share * (errors.variance(weights) + shift**2))
        return np.sum(terms, axis=0)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(Mn, count) Joint draws of the errors."""
        drawn = np.empty((self.solution.values.size, count))
        chosen = rng.choice(len(self.processes), count, p=[share for share, _ in self.processes])
        for i in np.unique(chosen):
            shift, errors = self._under(self.processes[i][1])
            signs = rng.choice([-1.0, 1.0], (chosen == i).sum())
            drawn[:, chosen == i] = errors.draw(len(signs), rng) + np.outer(shift, signs)
        return drawn


def plausible_processes(
    system: System, identified: Identified, options: Options, beta: Array
) -> Processes:
    """Processes of the errors that the data leave plausible, each with its probability."""
    errors, noisy = identified.errors, ~identified.exact
    if not noisy.any() or (options.covariance is not None and identified.armas is None):
        return [(1.0, errors)]
    known = ~np.isnan(identified.residuals)
    if identified.armas is not None:  # Keep the shortest end in which each series has enough.
        known = known[(known[::-1].cumsum(axis=0).min(axis=1) <= _ENOUGH)[::-1]]
    totals = known.sum(axis=0)
    spare = totals - np.bincount(system.owner, minlength=len(totals))
    # The posterior mean of a variance is its sum of squares over this.
    divisor = np.maximum(spare - 2, 1)
    pattern = _correlations(identified, options)
    if identified.armas is None:
        sigma = with_correlations(errors.sigma.diagonal() * totals / divisor, pattern)
        return [(1.0, _process(errors.A, sigma))]

    path = _Path(system, identified, len(known), spare, divisor, options.covariance)
    weights = softmax(-0.5 * _SCORES**2 + _evidence_of_total(system, beta, path))
    centre = weights @ _SCORES
    spread = np.sqrt(weights @ (_SCORES - centre) ** 2)
    points, shares = (_POINTS, _SHARES) if len(totals) <= _MANY else (np.zeros(1), (1.0,))
    rho, variances = path.at(centre + spread * points)
    return [
        (share, _process(np.diag(rho[i]), with_correlations(variances[i], pattern)))
        for i, share in enumerate(shares)
    ]


def _process(A: Array, sigma: Array) -> Errors:
    return Errors(A, sigma, _moments.gamma0(A, sigma) if _moments.is_stationary(A) else sigma)


def _correlations(identified: Identified, options: Options) -> Array:
    """Σ, with correlations that were estimated but not shrunk now shrunk by their noise."""
    sigma = identified.errors.sigma
    if options.covariance is not None or options.shrinkage is not None or identified.shrinkage:
        return sigma
    noise = sample_covariance(identified.shocks, np.zeros(len(sigma)), None, always=True).shrinkage
    return (1 - noise) * sigma + noise * np.diag(sigma.diagonal())


class _Path:
    """Each series' ρ and innovation variance, as all move through the quantiles of their ρ."""

    def __init__(
        self,
        system: System,
        identified: Identified,
        rows: int,
        spare: Array,
        divisor: Array,
        given: Array | None,
    ) -> None:
        highest = PHI_BOUNDS[1] ** (1 / len(system.weights))
        self.grid = 1 - np.geomspace(1, 1 - highest, _GRID)
        self.fitted, self.noisy = identified.errors, np.flatnonzero(~identified.exact)
        squares, log_det = _restricted_sums(
            system, identified.residuals[-rows:], self.grid, self.noisy
        )
        if given is None:
            self.variances = squares / divisor[self.noisy]
            logl = -0.5 * (log_det + spare[self.noisy] * np.log(squares))
        else:
            self.variances = np.broadcast_to(given.diagonal()[self.noisy], squares.shape)
            logl = -0.5 * (log_det + squares / self.variances)
        mass = _posterior(logl, (1 - _PRIOR) * np.log(1 - self.grid))
        self.below = mass.cumsum(axis=0) - mass / 2

    def at(self, scores: Array) -> tuple[Array, Array]:
        """ρ and the variances, each (scores, M), at the quantiles with these normal scores."""
        rho = np.tile(self.fitted.A.diagonal(), (len(scores), 1))
        variances = np.tile(self.fitted.sigma.diagonal(), (len(scores), 1))
        for i, j in enumerate(self.noisy):
            rho[:, j] = np.interp(ndtr(scores), self.below[:, i], self.grid)
            variances[:, j] = np.interp(rho[:, j], self.grid, self.variances[:, i])
        return rho, variances


def _restricted_sums(
    system: System, U: Array, grid: Array, series: IntArray
) -> tuple[Array, Array]:
    """The GLS sum of squares, and log |V| + log |X′V⁻¹X|, at unit Σ: each (grid, series).

    U holds the residuals of the latest totals.
    """
    lag0, lag1 = (part[:, 0] for part in _moments.diagonal_maps(grid[:, None], system.weights))
    theta = 2 * lag1 / (lag0 + np.sqrt(lag0**2 - 4 * lag1**2))  # Eq. (3.17).
    phi, scale = grid[:, None] ** len(system.weights), lag0 / (1 + theta**2)
    X = np.where(np.isnan(U)[:, system.owner], np.nan, system.aggregate(system.X)[-len(U) :])
    errors, variances = one_step_errors(np.hstack([X, U])[:, None], phi, theta)
    whitened = np.nan_to_num(errors / np.sqrt(scale * variances))
    squares, log_det = np.empty((2, len(grid), len(series)))
    for i, j in enumerate(series):
        columns = np.append(np.flatnonzero(system.owner == j), X.shape[1] + j)
        R = np.linalg.qr(whitened[:, :, columns].swapaxes(0, 1), mode="r")
        pivots = np.einsum("gii->gi", R) ** 2
        own = (scale * variances[~np.isnan(U[:, j]), :, columns[-1], None])[:, :, 0]
        squares[:, i] = pivots[:, -1]
        log_det[:, i] = np.log(own).sum(axis=0) + np.log(pivots[:, :-1]).sum(axis=1)
    return squares, log_det


def _posterior(logl: Array, log_prior: Array) -> Array:
    """The probability of each ρ (grid, series), at even odds that all series share one."""
    log_prior = log_prior - logsumexp(log_prior)
    own, shared = logl + log_prior[:, None], logl.sum(axis=1) + log_prior
    chances = softmax([logsumexp(own, axis=0).sum(), logsumexp(shared)])
    return chances[0] * softmax(own, axis=0) + chances[1] * softmax(shared)[:, None]


def _evidence_of_total(system: System, beta: Array, path: _Path) -> Array:
    """The log-likelihood of each of `_SCORES`, from the sum of the errors, which z reveals.

    That sum is taken as an AR(1) about an unknown mean, whose ρ is the series' weighted mean.
    """
    u = (system.z - system.predict(beta).sum(axis=1))[~np.isnan(system.z)]
    typical = np.sqrt(path.fitted.sigma.trace())
    if len(u) < 2 * len(system.weights) or u.std() < _NO_RESIDUAL * typical:
        return np.zeros(len(_SCORES))  # As when z is every series' indicator.
    each, variances = path.at(_SCORES)
    rho = (each * variances).sum(axis=1) / variances.sum(axis=1)
    u = u - u.mean()
    now, before, first = u[1:], u[:-1], 1 - rho**2
    squares = first * u[0] ** 2 + now @ now - 2 * rho * (now @ before) + rho**2 * (before @ before)
    with_mean = first * u[0] + (1 - rho) * (now.sum() - rho * before.sum())
    information = first + len(now) * (1 - rho) ** 2
    squares -= with_mean**2 / information
    return 0.5 * (np.log(first / information) - len(now) * np.log(squares))
