"""A model and a sample as input for the Kalman kernels, and the kernels' output as statistics."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import matrix_balance, schur
from scipy.linalg.lapack import dtrtri

from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.statespace._kalman import run_filter, run_smoother
from finecast.statespace._matrices import Matrices, stationary_covariance
from finecast.statespace._model import Parameter
from finecast.statespace._sample import Sample

LOG_2PI = float(np.log(2 * np.pi))


@dataclass(frozen=True, eq=False)
class Filtered:
    """One pass of the filter. Its constants are `diffuse` starting values, then the betas."""

    sample: Sample
    transition: tuple[IntArray, IntArray, Array]
    diffuse: int
    log_det: float
    R: Array
    predicted: Array
    updates: Array
    stationary: Array  # The block of Phi that starts from its stationary covariance.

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

    def whitened(self) -> Array:
        """Each observation's innovation over its standard deviation: (n, outputs, K), else 0."""
        K, seen = len(self.R), ~np.isnan(self.sample.outputs)
        F = np.einsum("tjj->tj", self.updates[:, :, K : K + seen.shape[1]])
        return self.updates[:, :, :K] / np.sqrt(np.where(seen, F, 1.0))[:, :, None]

    def _prior_variance(self) -> Array:
        K, outputs = len(self.R), self.predicted.shape[1]
        return np.einsum("tjj->tj", self.predicted[:, :, K : K + outputs])

    def _backward(self, rows: int, mix: Array) -> tuple[Array, Array, Array]:
        data, K = self.sample.outputs, len(self.R)
        N, sums = self.predicted.shape[2] - K, (self.sample.reset, len(self.sample.names))
        mean, variance = np.empty((rows, data.shape[1], K)), np.empty((rows, data.shape[1]))
        score, stored = np.zeros((2, N, N)), (self.predicted, self.updates)
        run_smoother(*self.transition, data, *sums, *stored, mean, variance, mix, score)
        return mean, variance, score

    def score(self) -> Array:
        """The derivative of the log-likelihood by the covariance W of the state's noise."""
        d, o, k = self.diffuse, self.predicted.shape[1], len(self.stationary)
        by_noise, by_start = self._backward(0, self._mix(d))[2] / 2
        # The start solves eq. (D.9), so its derivative solves the transposed equation.
        block = slice(o, o + k)
        by_noise[block, block] += stationary_covariance(self.stationary.T, by_start[block, block])
        return by_noise

    def _mix(self, d: int) -> Array:
        mix = np.zeros((len(self.R), d + 1))
        mix[:d, :d], mix[:, d] = self.spread[:d, :d], self.weights
        return mix

    def smoothed(self) -> tuple[Array, Array]:
        """The mean and variance of each output given all data, eq. (D.3): both (n, outputs)."""
        data = self.sample.outputs
        mean, variance, _ = self._backward(len(data), self._mix(0))
        variance += ((mean[:, :, :-1] @ self.spread) ** 2).sum(axis=2)
        return mean @ self.weights, np.where(np.isnan(data), np.maximum(variance, 0.0), 0.0)

    def blurred(self, variance: Array) -> BoolArray:
        """Where rounding may move the smoothed `variance` by over 1%.

        The smoother subtracts from the forecast variance, which after a long gap can be vast.
        """
        prior = self._prior_variance()
        usual = np.maximum(prior.min(axis=0), np.finfo(float).tiny)
        error = np.finfo(float).eps * (prior / usual) ** 2
        return np.isnan(self.sample.outputs) & (error > 0.01 * np.maximum(variance / usual, 0.1))

    def residuals(self) -> Array:
        """Standardised errors of forecasts from earlier periods: (n, outputs).

        They are NaN where the earlier data leave the forecast open, at the diffuse start.
        """
        d, K, whitened = self.diffuse, len(self.R), self.whitened()
        errors = self.sample.outputs - self.predicted[:, :, :K] @ self.weights
        variance = self._prior_variance().copy()
        if d:
            # In these coordinates the whole sample's information on the start is the identity.
            rows = whitened[:, :, :d] @ self.spread[:d, :d]
            information, score = np.zeros((len(rows), d, d)), np.zeros((len(rows), d))
            information[1:] = np.cumsum(rows.transpose(0, 2, 1) @ rows, axis=0)[:-1]
            score[1:] = np.cumsum(np.einsum("tjd,tj->td", rows, whitened @ self.weights), 0)[:-1]
            sizes, axes = np.linalg.eigh(information)
            known = (sizes > 1e-12)[:, None]
            effect = self.predicted[:, :, :d] @ self.spread[:d, :d] @ axes
            solved = effect * known / np.where(known, sizes[:, None], 1.0)
            errors += np.einsum("tjd,td->tj", solved, np.einsum("td,tde->te", score, axes))
            variance += (solved * effect).sum(axis=2)
            errors[(effect**2 * ~known).sum(axis=2) > 1e-12 * (effect**2).sum(axis=2)] = np.nan
        return errors / np.sqrt(np.where(np.isnan(errors), 1.0, variance))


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
        transition, R = (flat // N, flat % N, T.ravel()[flat]), np.zeros((K, K))
        predicted, updates = np.zeros((2, sample.fine.n if store else 0, o, K + N))
        start = (W, push, a, P, max(self.hidden, 2))
        data = (sample.outputs, sample.inputs, sample.reset, len(sample.names))
        arguments = (*transition, *start, *data, R, predicted, updates)
        log_det = run_filter(*arguments)
        if not np.isfinite(log_det + R[-1, -1]):
            return None
        log_det -= 2 * log_jacobian
        return Filtered(sample, transition, d, log_det, R, predicted, updates, model.Phi[:k, :k])
