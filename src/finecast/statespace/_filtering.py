"""A model and a sample as input for the Kalman kernels, and the kernels' output as statistics."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import matrix_balance, schur
from scipy.linalg.lapack import dtrtri

from finecast.core.arrays import Array, BoolArray
from finecast.statespace._kalman import run_smoother
from finecast.statespace._matrices import Matrices, stationary_covariance
from finecast.statespace._model import Parameter
from finecast.statespace._sample import Sample
from finecast.statespace._stretches import Record, Recursion, Stretch

LOG_2PI = float(np.log(2 * np.pi))


@dataclass(frozen=True, eq=False)
class Filtered:
    """One pass of the filter. Its constants are `diffuse` starting values, then the betas."""

    record: Record
    diffuse: int
    log_det: float
    stationary: Array  # The block of Phi that starts from its stationary covariance.

    @property
    def R(self) -> Array:
        return self.record.R

    @property
    def sample(self) -> Sample:
        return self.record.recursion.sample

    def logl(self, observations: int) -> float:
        """The exact diffuse log-likelihood, with the betas at their GLS estimates."""
        d, pivots = self.diffuse, self.R.diagonal()
        start = 2 * np.log(pivots[:d]).sum()
        return float(-0.5 * ((observations - d) * LOG_2PI + self.log_det + start + pivots[-1] ** 2))

    def determined(self, count: int) -> bool:
        """Whether the data determine the first `count` constants."""
        block = self.R[:count, :count]
        sizes = np.linalg.norm(block, axis=0)
        return not count or bool(sizes.all() and np.linalg.svd(block / sizes)[1][-1] > 1e-10)

    @cached_property
    def spread(self) -> Array:
        """A square root of the constants' covariance matrix, eq. (D.4)."""
        k = len(self.R) - 1
        return dtrtri(self.R[:k, :k])[0] if k else np.zeros((0, 0))

    @cached_property
    def weights(self) -> Array:
        """The GLS estimates of the constants, and a final 1 for the data."""
        return np.append(-self.spread @ self.R[:-1, -1], 1.0)

    def own_variance(self, stored: Array) -> Array:
        """Each output's variance (rows, outputs), from a stretch's `predicted` or `updates`."""
        K, outputs = len(self.R), stored.shape[1]
        return np.einsum("tjj->tj", stored[:, :, K : K + outputs])

    def _whitened(self, stretch: Stretch) -> Array:
        """Each innovation over its standard deviation: (rows, outputs, K), and 0 if unobserved."""
        seen, F = ~np.isnan(self.sample.outputs[stretch.rows]), self.own_variance(stretch.updates)
        return stretch.updates[:, :, : len(self.R)] / np.sqrt(np.where(seen, F, 1.0))[:, :, None]

    def squares(self) -> Array:
        """Each output's sum of squared whitened innovations, at the estimated constants."""
        errors = (self._whitened(stretch) @ self.weights for stretch in self.record.forward())
        return np.sum([(e**2).sum(axis=0) for e in errors], axis=0)

    def backward(
        self, *, score: Array | None = None, left: Array | None = None
    ) -> Iterator[tuple[Stretch, Array, Array]]:
        """Each stretch, last first, with its `mean` and `variance`, unless a `score` is wanted.

        `score` and `left` are filled as in `run_smoother`.
        """
        sample, recursion, K = self.sample, self.record.recursion, len(self.R)
        N, outputs, smooth = len(recursion.W), sample.outputs.shape[1], score is None
        r, info = np.zeros((N, K)), np.zeros((N, N))
        score = np.zeros((2, N, N)) if score is None else score
        left = np.empty((0, outputs, N)) if left is None else left
        mix = self._mix(0 if smooth else self.diffuse)
        for stretch in self.record.backward():
            rows, predicted, updates = stretch
            variance = np.empty((len(predicted) * smooth, outputs))
            mean, score[1] = np.empty((*variance.shape, K)), 0.0
            seen = (sample.outputs[rows], sample.reset[rows], len(sample.names), predicted, updates)
            arguments = (
                *recursion.transition,
                *seen,
                r,
                info,
                mean,
                variance,
                left[rows],
                mix,
                score,
            )
            run_smoother(*arguments)
            yield stretch, mean, variance

    def score(self) -> Array:
        """The derivative of the log-likelihood by the covariance W of the state's noise."""
        o, k = self.sample.outputs.shape[1], len(self.stationary)
        twice = np.zeros((2, *self.record.recursion.W.shape))
        for _ in self.backward(score=twice):
            pass
        by_noise, by_start = twice / 2
        # The start solves eq. (D.9), so its derivative solves the transposed equation.
        block = slice(o, o + k)
        by_noise[block, block] += stationary_covariance(self.stationary.T, by_start[block, block])
        return by_noise

    def _mix(self, d: int) -> Array:
        mix = np.zeros((len(self.R), d + 1))
        mix[:d, :d], mix[:, d] = self.spread[:d, :d], self.weights
        return mix

    def smoothed(self) -> tuple[Array, Array, BoolArray]:
        """Each output's mean and variance given all data, eq. (D.3), and where that is blurred.

        All are (n, outputs). Rounding may move a blurred variance by over 1%: the smoother
        subtracts from the forecast variance, which after a long gap can be vast.
        """
        unseen = np.isnan(self.sample.outputs)
        means, variances, prior = (np.empty(unseen.shape) for _ in range(3))
        for (rows, predicted, _), mean, variance in self.backward():
            variance += ((mean[:, :, :-1] @ self.spread) ** 2).sum(axis=2)
            means[rows], prior[rows] = mean @ self.weights, self.own_variance(predicted)
            variances[rows] = np.where(unseen[rows], np.maximum(variance, 0.0), 0.0)
        for j, forecast in enumerate(prior.T):
            usual = max(forecast.min(), np.finfo(float).tiny)
            with np.errstate(over="ignore"):
                error = np.finfo(float).eps * (forecast / usual) ** 2
                unseen[:, j] &= error > 0.01 * np.maximum(variances[:, j] / usual, 0.1)
        return means, variances, unseen

    def residuals(self) -> Array:
        """Standardised errors of forecasts from earlier periods: (n, outputs).

        They are NaN where the earlier data leave the forecast open, at the diffuse start.
        """
        d, K = self.diffuse, len(self.R)
        residuals = np.empty(self.sample.outputs.shape)
        information, score = np.zeros((1, d, d)), np.zeros((1, d))
        for stretch in self.record.forward():
            rows, predicted, _ = stretch
            errors = self.sample.outputs[rows] - predicted[:, :, :K] @ self.weights
            variance = self.own_variance(predicted).copy()
            if d:
                # In these coordinates the whole sample's information on the start is the identity.
                whitened = self._whitened(stretch)
                X = whitened[:, :, :d] @ self.spread[:d, :d]
                pull = np.einsum("tjd,tj->td", X, whitened @ self.weights)
                information = np.concatenate([information[-1:], X.transpose(0, 2, 1) @ X]).cumsum(0)
                score = np.concatenate([score[-1:], pull]).cumsum(0)
                sizes, axes = np.linalg.eigh(information[:-1])
                known = (sizes > 1e-12)[:, None]
                effect = predicted[:, :, :d] @ self.spread[:d, :d] @ axes
                solved = effect * known / np.where(known, sizes[:, None], 1.0)
                errors += np.einsum("tjd,td->tj", solved, np.einsum("td,tde->te", score[:-1], axes))
                variance += (solved * effect).sum(axis=2)
                errors[(effect**2 * ~known).sum(axis=2) > 1e-12 * (effect**2).sum(axis=2)] = np.nan
            residuals[rows] = errors / np.sqrt(np.where(np.isnan(errors), 1.0, variance))
        return residuals


def _with_unit_roots_last(model: Matrices, k: int, count: int) -> Matrices:
    """Rotate the first k states so that the last `count` of them carry their largest roots."""
    Phi, (scale, _) = matrix_balance(model.Phi[:k, :k], permute=False, separate=True)
    sizes = np.append(np.sort(np.abs(np.linalg.eigvals(Phi)))[::-1], -1.0)
    cut = (sizes[count - 1] + sizes[count]) / 2
    vectors = np.roll(schur(Phi, sort=lambda re, im: np.hypot(re, im) > cut)[1], -count, axis=1)
    left, right = np.eye(len(model.Phi)), np.eye(len(model.Phi))
    left[:k, :k], right[:k, :k] = vectors.T / scale, scale[:, None] * vectors
    return model.in_basis(left, right)


def _log_volume(model: Matrices, k: int, count: int) -> float:
    """log |det| of the map from states k - count to k - 1 to the first values that show them.

    A flat prior on those values, not on the states, frees the likelihood from the choice of basis.
    """
    rows, basis, volume = model.H[:, :k], np.zeros((0, count)), 0.0
    for _ in range(count):
        for row in rows:
            rest = row[k - count :] - row[k - count :] @ basis.T @ basis
            size = float(np.linalg.norm(rest))
            rounding = 1e-9 * np.linalg.norm(row[k - count :]) + 1e-13 * np.linalg.norm(row)
            if len(basis) < count and size > rounding:
                basis, volume = np.vstack([basis, rest / size]), volume + np.log(size)
        rows = rows @ model.Phi[:k, :k]
    return volume


class Filter:
    """Runs models of one structure over a sample.

    Args:
        sample: The data, in the models' order.
        betas: The regression coefficients to estimate by GLS; the models hold zero for them.
        hidden: The number of unit roots besides those that the models declare.
    """

    def __init__(self, sample: Sample, betas: list[Parameter], hidden: int) -> None:
        self.sample, self.betas, self.hidden = sample, betas, hidden
        self.series = np.r_[np.arange(len(sample.names)), sample.summed].astype(int)
        self.sums = np.arange(len(sample.names), len(self.series))
        self.observations = int(np.sum(~np.isnan(sample.outputs)))
        # The filter sees an average as a sum, but the density is that of the average.
        counts = (sample.place(i)[2][~np.isnan(sample.totals[:, i])] for i in sample.aggregated)
        self.log_jacobian = float(sum(np.log(own).sum() for own in counts))

    def loadings(self, model: Matrices) -> Array:
        """The effect of the shocks on the filter's state."""
        return np.concatenate([model.C[self.series], model.E])

    def __call__(self, model: Matrices, declared: int, store: bool = False) -> Filtered | None:
        """Filter with the state (series, running sums, x[t+1]). None if the model is impossible."""
        sample, o, log_jacobian = self.sample, len(self.series), self.log_jacobian
        if self.hidden:
            model = _with_unit_roots_last(model, len(model.Phi) - declared, self.hidden)
            log_jacobian += _log_volume(model, len(model.Phi) - declared, self.hidden)
        d, N = declared + self.hidden, o + len(model.Phi)
        k, K = len(model.Phi) - d, d + len(self.betas) + 1
        shocks = self.loadings(model)
        W = shocks @ model.Q @ shocks.T
        stationary = stationary_covariance(model.Phi[:k, :k], W[o : o + k, o : o + k])
        if stationary is None:
            return None
        T, P, a = np.zeros((N, N)), np.zeros((N, N)), np.zeros((N, K))
        T[:o, o:], T[o:, o:], T[self.sums, self.sums] = model.H[self.series], model.Phi, 1.0
        P[o : o + k, o : o + k] = stationary  # Eq. (D.9).
        a[N - d :, :d] = np.eye(d)
        push = np.zeros((sample.inputs.shape[1], N, K))
        if len(push):
            push[:, :, -1] = np.concatenate([model.D[self.series], model.Gamma]).T
            for column, beta in enumerate(self.betas, d):
                push[beta.column, :o, column] = self.series == beta.row
            if model.Gamma[:k].any():  # Before the sample, the inputs stood at their first values.
                steady = np.eye(k) - model.Phi[:k, :k]
                a[o : o + k, -1] = np.linalg.solve(steady, model.Gamma[:k] @ sample.inputs[0])
        flat = np.flatnonzero(T)
        transition = (flat // N, flat % N, T.ravel()[flat])
        record = Record(Recursion(sample, transition, W, push, max(self.hidden, 2)), a, P, store)
        if not np.isfinite(record.log_det + record.R[-1, -1]):
            return None
        return Filtered(record, d, record.log_det - 2 * log_jacobian, model.Phi[:k, :k])
