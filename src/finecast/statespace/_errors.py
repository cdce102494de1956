"""The joint distribution of the true fine values about the smoothed ones.

Given the constants, the filter's error x[t] moves on to x[t+1] = L[t] x[t] + noise, and the
smoother's is x[t] − P[t] r[t]. So for t ≤ s two smoothed errors have the covariance
P[t] L[t]′ … L[s−1]′ (I − R[s] P[s]), with the R of Casals et al. (2009), eq. (D.8). The error of
the constants adds an independent term. Values are flat: one series after another.
"""

from typing import TYPE_CHECKING

import numpy as np

from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.core.compiled import kernel
from finecast.statespace._estimation import Maximum
from finecast.statespace._filtering import Filtered
from finecast.statespace._likelihood import Likelihood
from finecast.statespace._matrices import square_root

if TYPE_CHECKING:
    from scipy import sparse

_NUMBERS_AT_ONCE = 2**22


class SmoothedErrors:
    """The errors of the smoother, from a pass of the filter that was stored."""

    def __init__(self, run: Filtered) -> None:
        sample, self.recursion, self.start = run.sample, run.record.recursion, run.record.start
        (n, outputs), K = sample.outputs.shape, len(run.R)
        self.series, self.seen, self.reset = (
            len(sample.names),
            ~np.isnan(sample.outputs),
            sample.reset,
        )
        #: Each output's row of P, the same of I − PR, and its gain: (n, outputs, states).
        self.P, self.left, self.gains = np.zeros((3, n, outputs, len(self.start)))
        self.F, exposure = np.ones((n, outputs)), np.empty((n, outputs, K - 1))
        for (rows, predicted, updates), mean, _ in run.backward(left=self.left):
            self.P[rows], exposure[rows] = predicted[:, :, K:], mean[:, :, :-1] @ run.spread
            self.F[rows] = np.where(self.seen[rows], run.own_variance(updates), 1.0)
            self.gains[rows] = updates[:, :, K:] / self.F[rows, :, None]
        self.unknown = ~self.seen[:, : self.series].T.ravel()
        self.exposure = exposure[:, : self.series].swapaxes(0, 1).reshape(n * self.series, K - 1)

    def variance(self, weights: "sparse.csr_array | None" = None) -> Array:
        """The variance of each error, or of each row of `weights` times the errors."""
        from scipy import sparse

        keep = sparse.diags_array(self.unknown.astype(float), format="csr")
        weights = keep if weights is None else weights @ keep
        weights.eliminate_zeros()
        series, period = np.divmod(weights.indices.astype(np.int64), len(self.seen))
        row = np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr))
        order = np.lexsort((-period, row))
        terms = weights.indptr.astype(np.int64), period[order], series[order], weights.data[order]
        variance = ((weights @ self.exposure) ** 2).sum(axis=1)
        record = self.P, self.left, self.gains, self.seen, self.reset, self.series
        arguments = (*terms, *self.recursion.transition, *record)
        _add_variances(variance, *arguments)
        return variance

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(Mn, count) Joint draws of the errors."""
        batch = max(_NUMBERS_AT_ONCE // self.seen.size, 100)
        sizes = [min(batch, count - done) for done in range(0, count, batch)]
        errors = np.hstack([self._given_constants(size, rng) for size in sizes])
        errors += self.exposure @ rng.standard_normal((self.exposure.shape[1], count))
        return errors * self.unknown[:, None]

    def _given_constants(self, count: int, rng: np.random.Generator) -> Array:
        """Simulate the filter's errors, then take out what later innovations reveal of them."""
        (n, outputs), N = self.seen.shape, len(self.start)
        rows, columns, entries = self.recursion.transition
        T, noise = np.zeros((N, N)), square_root(self.recursion.W)
        T[rows, columns], noise = entries, noise[:, noise.any(axis=0)]
        sums = slice(self.series, outputs)
        errors, scores = np.empty((self.series, n, count)), np.empty((n, outputs, count))
        x = square_root(self.start) @ rng.standard_normal((N, count))
        for t in range(-self.recursion.burn, n):
            if t <= 0 or self.reset[t]:
                x[sums] = 0.0
            x = T @ x + noise @ rng.standard_normal((noise.shape[1], count))
            if t < 0:
                continue
            errors[:, t] = x[: self.series]
            for j in np.flatnonzero(self.seen[t]):
                scores[t, j] = x[j] / self.F[t, j]
                x -= np.outer(self.gains[t, j], x[j])
        r = np.zeros((N, count))
        for t in reversed(range(n)):
            for j in np.flatnonzero(self.seen[t])[::-1]:
                r[j] += scores[t, j] - self.gains[t, j] @ r
            errors[:, t] -= self.P[t, : self.series] @ r
            r = T.T @ r
            if self.reset[t]:
                r[sums] = 0.0
        return errors.reshape(-1, count)


def variance_from_parameters(likelihood: Likelihood, found: Maximum) -> Array:
    """What estimating the searched parameters adds to each value's variance (n, series).

    The smoother is run one standard error to either side along each principal axis. The squared
    moves of its values count, and so does any rise of its variances.
    """
    series = len(likelihood.sample.names)

    def smoothed(step: Array) -> tuple[Array, Array]:
        while (run := likelihood.filtered(found.x + step, store=True)) is None:
            step = step / 2  # It left the stationary models.
        mean, variance, _ = run.smoothed()
        return mean[:, :series], variance[:, :series]

    mean, variance = smoothed(0 * found.x)
    added = np.zeros(mean.shape)
    for step in found.deviations.T:
        means, variances = np.swapaxes([smoothed(step), smoothed(-step)], 0, 1)
        added += ((means - mean) ** 2).mean(axis=0)
        added += np.maximum(variances.mean(axis=0) - variance, 0.0)
    return added * (variance > 0)


@kernel
def _add_variances(
    variance: Array,
    starts: IntArray,
    periods: IntArray,
    series: IntArray,
    weights: Array,
    rows: IntArray,
    columns: IntArray,
    entries: Array,
    P: Array,
    left: Array,
    gains: Array,
    seen: BoolArray,
    reset: BoolArray,
    first_sum: int,
) -> None:
    """Add the variance of each weighted sum, whose terms run from its last period to its first."""
    outputs, N = P.shape[1:]
    carried, moved = np.empty(N), np.empty(N)  # The later terms, carried back by each L′.
    for row in range(len(variance)):
        carried[:] = 0.0
        for term in range(starts[row], starts[row + 1]):
            period, own = periods[term], series[term]
            for t in range(periods[max(term - 1, starts[row])], period, -1):
                moved[:] = 0.0
                for e in range(len(entries)):
                    moved[columns[e]] += entries[e] * carried[rows[e]]
                carried, moved = moved, carried
                if reset[t]:
                    carried[first_sum:outputs] = 0.0
                for j in range(outputs - 1, -1, -1):
                    if seen[t - 1, j]:
                        revealed = 0.0
                        for i in range(N):
                            revealed += gains[t - 1, j, i] * carried[i]
                        carried[j] -= revealed
            for i in range(N):
                added = weights[term] * left[period, own, i]
                variance[row] += weights[term] * P[period, own, i] * (added + 2 * carried[i])
                carried[i] += added
