"""The partially collapsed Gibbs sampler for the growth system: Theorem 1, corrected.

A sweep draws each ρ with β and the units integrated out, then β, then the units, then Σ. The order
matters: what a step integrates out is drawn again before anything is conditioned on it.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from finecast.core.arrays import Array, IntArray
from finecast.core.progress import progress_bar
from finecast.spatial import _kernels
from finecast.spatial._chains import Schedule
from finecast.spatial._inputs import Equation
from finecast.spatial._prior import PriorArrays
from finecast.spatial._reduced_form import lag_solver
from finecast.spatial._tables import Tables

BLOCK = 250  # Sweeps between two looks at the progress bar and at Ctrl-C.


@dataclass(frozen=True, eq=False)
class Sweeps:
    """Draws as the kernel leaves them. The leading axes (…) count sweeps, or chains and sweeps."""

    theta: Array  # (…, K)
    errors: Array  # (…, 2, n): the units' errors over the roots of their variance weights.
    record: Array  # (…, 9)

    @property
    def points(self) -> IntArray:
        """The places of both ρ on their grids (…, 2)."""
        return self.record[..., :2].astype(np.int64)

    @property
    def sd(self) -> Array:
        """The errors' standard deviations (…, 2)."""
        return self.record[..., 2:4]

    @property
    def correlation(self) -> Array:
        """The errors' correlation (…)."""
        return self.record[..., 4]

    @property
    def logl(self) -> Array:
        """The log likelihood of the totals (…)."""
        return self.record[..., 5]

    @property
    def scales(self) -> Array:
        """The scale matrices of Σ's conditional distribution (…, 2, 2)."""
        return self.record[..., [[6, 7], [7, 8]]]


@dataclass(frozen=True, eq=False)
class Chain:
    """The state of one chain, which `run` updates in place."""

    rng: np.random.Generator
    point: IntArray  # (2,): the places of both ρ on their grids.
    sigma: Array  # (3,): both standard deviations and the correlation.

    def run(self, tables: Tables, prior: PriorArrays, correlated: bool, count: int) -> Sweeps:
        """Make `count` sweeps."""
        rng, n = self.rng, tables.P1.shape[2]
        df = prior.df + n - np.array([0, correlated])
        noise = np.column_stack(
            [rng.random((count, 2)), rng.chisquare(df, (count, 2)), rng.standard_normal(count)]
        )
        theta, errors = (
            rng.standard_normal((count, *shape)) for shape in ([len(prior.sd)], [2, n])
        )
        record = np.empty((count, 9))
        _kernels.sweeps(
            *(tables.rotated, tables.gram, tables.log_det, tables.white, tables.P1, tables.P2),
            *(tables.k1, tables.no_dummies, prior.scale, correlated, self.point, self.sigma),
            *(noise, theta, errors, record),
        )
        return Sweeps(theta, errors, record)


def sample(
    tables: Tables,
    prior: PriorArrays,
    correlated: bool,
    start: Array,
    schedule: Schedule,
    jobs: int,
) -> Sweeps:
    """Run the chains from points scattered around the standard deviations `start` (2,)."""
    schedule.check_storage(len(prior.sd) + 2 * tables.P1.shape[2])
    chains = [
        Chain(
            rng,
            rng.integers(tables.log_det.shape),
            np.r_[start * np.exp(rng.uniform(-0.7, 0.7, 2)), correlated * rng.uniform(-0.7, 0.7)],
        )
        for rng in schedule.generators()
    ]
    shape, n = (schedule.chains, schedule.draws), tables.P1.shape[2]
    kept = Sweeps(
        np.empty((*shape, len(prior.sd))), np.empty((*shape, 2, n)), np.empty((*shape, 9))
    )

    def run_block(c: int, first: int, count: int) -> None:
        block = chains[c].run(tables, prior, correlated, count)
        rows, places = schedule.kept(first, count)
        kept.theta[c, places], kept.errors[c, places] = block.theta[rows], block.errors[rows]
        kept.record[c, places] = block.record[rows]

    bar = progress_bar(schedule.chains * schedule.sweeps, "Sampling", show=schedule.progress)
    with bar as advance, ThreadPoolExecutor(jobs) as pool:  # The kernel releases the GIL.
        for first in range(0, schedule.sweeps, BLOCK):
            count, every = min(BLOCK, schedule.sweeps - first), range(schedule.chains)
            for _ in pool.map(run_block, every, [first] * len(every), [count] * len(every)):
                advance(count)
    return kept


def errors_to_values(equation: Equation, rho: Array, beta: Array, errors: Array) -> Array:
    """Overwrite draws of the errors (…, n) with y = R⁻¹(Xβ + e); return the mean of R⁻¹Xβ (n,)."""
    geography, plain = equation.geography, np.zeros(errors.shape[-1])
    beta = beta[..., : equation.X.shape[1]]
    for value in np.unique(rho):
        solve, draws = lag_solver(equation.W, value), rho == value
        systematic = equation.X @ beta[draws].T
        errors[draws] = solve(systematic + (errors[draws] * geography.spread).T).T
        plain += solve(systematic.sum(axis=1))
    errors[..., geography.alone] = equation.totals[geography.member[geography.alone]]
    return plain / rho.size
