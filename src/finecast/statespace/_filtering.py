"""A model and a sample as input for the Kalman kernels, and the kernels' output as statistics."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import matrix_balance, schur, solve_triangular

from finecast.core.arrays import Array, IntArray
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
        return solve_triangular(self.R[:k, :k], np.eye(k)) if k else np.zeros((0, 0))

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

    def smoothed(self) -> tuple[Array, Array]:
        """The mean and variance of each output given all data, eq. (D.3): both (n, outputs)."""
        data, sample = self.sample.outputs, self.sample
        mean, variance = np.empty((*data.shape, len(self.R))), np.empty(data.shape)
        stored = (self.predicted, self.updates, mean, variance)
        run_smoother(*self.transition, data, sample.reset, len(sample.names), *stored)
        variance += ((mean[:, :, :-1] @ self.spread) ** 2).sum(axis=2)
        rounding = np.where(np.isnan(data), 0.0, 1e-8 * self._prior_variance())
        return mean @ self.weights, np.where(variance > rounding, variance, 0.0)

    def residuals(self) -> Array:
        """Standardised errors of forecasts from earlier periods: (n, outputs).

        They are NaN until the earlier data determine the diffuse start.
        """
        d, K, whitened = self.diffuse, len(self.R), self.whitened()
        errors = self.sample.outputs - self.predicted[:, :, :K] @ self.weights
        variance = self._prior_variance().copy()
        if d:
            # In these coordinates the whole sample's information on the start is the identity.
            rows = whitened[:, :, :d] @ self.spread[:d, :d]
            information = np.cumsum(rows.transpose(0, 2, 1) @ rows, axis=0)[:-1]
            score = np.cumsum(np.einsum("tjd,tj->td", rows, whitened @ self.weights), axis=0)[:-1]
            first = next(
                (t for t, S in enumerate(information) if np.linalg.eigvalsh(S)[0] > 1e-12),
                len(score),
            )
            effect = self.predicted[first + 1 :, :, :d] @ self.spread[:d, :d]
            solved = np.linalg.solve(information[first:], effect.transpose(0, 2, 1))
            errors[first + 1 :] += np.einsum("tdj,td->tj", solved, score[first:])
            variance[first + 1 :] += np.einsum("tdj,tjd->tj", solved, effect)
            errors[: first + 1] = np.nan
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

    def __call__(self, model: Matrices, declared: int, store: bool = False) -> Filtered | None:
        """Filter with the state (series, running sums, x[t+1]). None if the model is impossible."""
        sample, o = self.sample, len(self.series)
        if self.hidden:
            model = _with_unit_roots_last(model, len(model.Phi) - declared, self.hidden)
        d, N = declared + self.hidden, o + len(model.Phi)
        k, K = len(model.Phi) - d, d + len(self.betas) + 1
        shocks = np.concatenate([model.C[self.series], model.E])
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
        start = (a, P, max(self.hidden, 2))
        data = (sample.outputs, sample.inputs, sample.reset, len(sample.names))
        log_det = run_filter(*transition, W, push, *start, *data, R, predicted, updates)
        if not np.isfinite(log_det + R[-1, -1]):
            return None
        return Filtered(sample, transition, d, log_det, R, predicted, updates)
