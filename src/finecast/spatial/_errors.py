"""The joint errors of the units' levels, for one period or a panel.

Errors lie unit by unit, each with its T periods. They have three independent parts: the errors
within regions, those of β, and those of the totals, if these were themselves estimated.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from finecast._uncertainty import JointErrors
from finecast.core.arrays import Array, IntArray
from finecast.errors import check_size
from finecast.spatial._inputs import MOST_PAIRS, Geography, Matrix
from finecast.spatial._persistence import Persistence
from finecast.spatial._reduced_form import BLOCK, lag_solver

NUMBERS_AT_ONCE = 2_000_000  # Draws are made in batches of about this size.


@dataclass(frozen=True, eq=False)
class Within:
    """What the totals leave unknown of one period's errors: S = Q − GCQ + ff', per unit of σ².

    The last term is for a common scale, which takes one degree of freedom from each period.
    """

    geography: Geography
    W: Matrix | None
    rho: float
    G: Matrix  # (n, N)
    f: Array  # (n,)
    diagonal: Array  # (n,): that of S.

    def variance(self, rows: sparse.csr_array) -> Array:
        """a'Sa for each row a."""
        geography, solve = self.geography, lag_solver(self.W, self.rho)
        variance = rows**2 @ self.diagonal
        sums = np.flatnonzero(np.diff(rows.indptr) > 1)
        for first in range(0, len(sums), BLOCK):
            a = rows[sums[first : first + BLOCK]].toarray().T
            # A whole region has no error. Taking it out first leaves no rounding error either.
            a -= (geography.sums @ a / np.bincount(geography.member)[:, None])[geography.member]
            root = solve(a - (self.G.T @ a)[geography.member], transposed=True)
            variance[sums[first : first + BLOCK]] = (
                geography.spread**2 @ root**2 + (self.f @ a) ** 2
            )
        return variance

    def of(self, shocks: Array) -> Array:
        """Errors (n, m) with the covariance S, from white `shocks` (n + 1, m)."""
        geography = self.geography
        errors = lag_solver(self.W, self.rho)(geography.spread[:, None] * shocks[:-1])
        errors = errors - self.G @ (geography.sums @ errors) + np.outer(self.f, shocks[-1])
        return errors * ~geography.alone[:, None]


@dataclass(frozen=True, eq=False)
class Independent:
    """Errors of which only the standard deviations are known."""

    se: Array

    def variance(self, weights: sparse.csr_array | None = None) -> Array:
        return self.se**2 if weights is None else weights**2 @ self.se**2

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.se[:, None] * rng.standard_normal((len(self.se), count))


@dataclass(frozen=True, eq=False)
class TotalsErrors:
    """The errors of estimated totals: those of `source` at the `places` (N, T)."""

    source: JointErrors
    places: IntArray
    size: int  # Of the source.

    def variance(self, weights: sparse.csr_array) -> Array:
        weights = sparse.csr_array(weights)
        entries = weights.data, self.places.ravel()[weights.indices], weights.indptr
        placed = sparse.csr_array(entries, shape=(weights.shape[0], self.size))
        return self.source.variance(placed.sorted_indices())

    def covariance(self, t: IntArray, s: IntArray) -> Array:
        """(N, pairs) Of each region's errors in the periods t and s."""
        regions, periods = self.places.shape
        own = self.source.variance()[self.places]
        covariance, apart = own[:, t], t != s
        if apart.any():
            select = sparse.eye_array(periods, format="csr")
            pairs = sparse.kron(sparse.eye_array(regions), select[t[apart]] + select[s[apart]])
            of_sums = self.variance(pairs).reshape(regions, -1)
            covariance[:, apart] = (of_sums - own[:, t[apart]] - own[:, s[apart]]) / 2
        return covariance


@dataclass(frozen=True, eq=False)
class LevelErrors:
    """The true levels less their estimates, given ρ, σ and the persistence."""

    within: Within
    persistence: Persistence
    sd: Array  # (T,): σ times the common scale.
    through_beta: Array  # (nT, k): a root of the covariance that comes from β.
    totals: TotalsErrors | None
    region_variance: Array  # (N,): the diagonal of V.

    def variance(self, weights: sparse.csr_array | None = None) -> Array:
        """Each row of `weights` must weigh its units alike over time, as sums and growth do."""
        periods = len(self.sd)
        if weights is None:
            weights = sparse.eye_array(len(self.through_beta), format="csr")
        by_unit, by_period = _factors(weights, periods)
        in_time = (by_period @ self._in_time(by_period) * by_period).sum(axis=1)
        variance = self.within.variance(by_unit) * in_time
        variance += ((weights @ self.through_beta) ** 2).sum(axis=1)
        if self.totals is not None:
            G, remedy = sparse.csr_array(self.within.G), "Fit shorter spans, or without weights."
            check_size("Units times regions times periods", G.nnz * periods, MOST_PAIRS, remedy)
            variance += self.totals.variance(weights @ sparse.kron(G, sparse.eye_array(periods)))
        return variance

    def _in_time(self, by_period: sparse.csr_array) -> sparse.csr_array:
        """The covariance over time of the errors within regions, at the pairs that rows hold.

        Estimated totals are smoother than the true ones. The movement that they hide is the sum of
        the units' own, so it is added to what their residuals show.
        """
        pairs = sparse.coo_array(sparse.triu(abs(by_period).T @ abs(by_period)))
        t, s = pairs.row, pairs.col
        covariance = self.sd[t] * self.sd[s] * self.persistence.correlation(t - s)
        if self.totals is not None:
            covariance += (self.totals.covariance(t, s).T / self.region_variance).mean(axis=1)
        upper = sparse.csr_array((covariance, (t, s)), shape=pairs.shape)
        return sparse.csr_array(upper + sparse.triu(upper, 1).T)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        batch = max(NUMBERS_AT_ONCE // len(self.through_beta), 1)
        return np.hstack([self._draw(min(batch, count - i), rng) for i in range(0, count, batch)])

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        (units, regions), periods = self.within.G.shape, len(self.sd)
        paths = self.persistence.draw((periods, units + 1, count), rng)
        shocks = paths.swapaxes(0, 1) * self.sd[:, None]
        errors = self.through_beta @ rng.standard_normal((self.through_beta.shape[1], count))
        if self.totals is not None:
            of_totals = self.totals.source.draw(count, rng)[self.totals.places]
            errors += (self.within.G @ of_totals.reshape(regions, -1)).reshape(-1, count)
            # A random mix of the regions' paths has their mean covariance, and is uncorrelated
            # with them and with any other mix.
            hidden = of_totals / np.sqrt(regions * self.region_variance)[:, None, None]
            for i in range(count):
                shocks[..., i] += rng.standard_normal((units + 1, regions)) @ hidden[..., i]
        return errors + self.within.of(shocks.reshape(units + 1, -1)).reshape(-1, count)


def _factors(weights: sparse.csr_array, periods: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """For rows that are each a ⊗ b, the weights a of the units and b of the periods."""
    entries = sparse.coo_array(weights, copy=True)
    entries.eliminate_zeros()
    row, (unit, period), data = entries.row, np.divmod(entries.col, periods), entries.data
    _, firsts, place = np.unique(row, return_index=True, return_inverse=True)
    pivot = firsts[place]
    a, b = period == period[pivot], unit == unit[pivot]
    count, size = weights.shape
    return (
        sparse.csr_array((data[a], (row[a], unit[a])), shape=(count, size // periods)),
        sparse.csr_array(((data / data[pivot])[b], (row[b], period[b])), shape=(count, periods)),
    )
