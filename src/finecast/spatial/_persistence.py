"""How a unit's errors persist: a permanent part, and an AR(1) about it."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from finecast.core.arrays import Array, IntArray

#: The search runs over atanh(φ) and logit(κ), so φ reaches 0.9998 and 1 − κ falls to 1e-7.
BOUNDS = ((-2.0, 4.6), (-10.0, 16.0))
STARTS = tuple(product((0.0, 0.7, 1.5, 2.5, 3.5), (-4.0, 0.0, 3.0, 6.0)))


@dataclass(frozen=True)
class Persistence:
    """The correlation of errors d periods apart is κ + (1 − κ)φᵈ. Call their matrix K."""

    phi: float = 0.0
    kappa: float = 0.0

    @property
    def is_total(self) -> bool:
        """Whether κ is at its bound: the errors never change, so the periods are as one."""
        return bool(1 - self.kappa < 1.5 * np.exp(-BOUNDS[1][1]))

    def correlation(self, distance: IntArray) -> Array:
        return self.kappa + (1 - self.kappa) * self.phi ** np.abs(distance)

    def whiten(self, data: Array) -> Array:
        """K^-½ times `data` (N, T, …), along its periods."""
        if self.phi == self.kappa == 0:
            return data
        shocks = self._shocks(np.moveaxis(data, 1, -1))
        constant = self._shocks(np.ones(data.shape[1]))
        # The shocks have the covariance I + κcc', where c is what becomes of a constant.
        size = constant @ constant
        shrink = (1 - 1 / np.sqrt(1 + self.kappa * size)) / size
        return np.moveaxis(shocks - shrink * (shocks @ constant)[..., None] * constant, -1, 1)

    def log_det(self, periods: int) -> float:
        """log det K."""
        constant = self._shocks(np.ones(periods))
        of_shocks = periods * np.log1p(-self.kappa) + (periods - 1) * np.log1p(-(self.phi**2))
        return float(of_shocks + np.log1p(self.kappa * constant @ constant))

    def effective_periods(self, periods: int) -> float:
        """How many independent periods would tell as much about a variance: T² / tr K²."""
        lags = np.arange(1, periods)
        return float(periods**2 / (periods + 2 * (periods - lags) @ self.correlation(lags) ** 2))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Independent paths with the covariance K, along the first axis."""
        paths = rng.standard_normal(shape)
        for t in range(1, len(paths)):
            paths[t] = self.phi * paths[t - 1] + np.sqrt(1 - self.phi**2) * paths[t]
        permanent = np.sqrt(self.kappa) * rng.standard_normal(shape[1:])
        return permanent + np.sqrt(1 - self.kappa) * paths

    def _shocks(self, paths: Array) -> Array:
        """Prais and Winsten's transformation, along the last axis."""
        later = (paths[..., 1:] - self.phi * paths[..., :-1]) / np.sqrt(1 - self.phi**2)
        return np.concatenate([paths[..., :1], later], axis=-1) / np.sqrt(1 - self.kappa)


def estimate_persistence(data: Array) -> Persistence:
    """Maximise the restricted likelihood, which allows for the persistence that β absorbs.

    `data` (N, T, k + 1) holds the regressors and then the totals, whitened across regions.
    """
    from scipy.optimize import minimize

    regions, periods, columns = data.shape
    data = data / np.linalg.norm(data, axis=(0, 1))

    def at(point: Array) -> Persistence:
        return Persistence(float(np.tanh(point[0])), float(1 / (1 + np.exp(-point[1]))))

    def deviance(point: Array) -> float:
        persistence = at(point)
        triangle = np.linalg.qr(persistence.whiten(data).reshape(-1, columns), mode="r")
        *of_regressors, of_residuals = 2 * np.log(np.abs(np.diagonal(triangle)))
        fit = (regions * periods - columns + 1) * of_residuals + sum(of_regressors)
        return float(fit + regions * persistence.log_det(periods))

    start = min(np.array(STARTS), key=deviance)
    simplex = start + np.array([[0, 0], [0.3, 0], [0, 1]])
    options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-8}
    return at(minimize(deviance, start, method="Nelder-Mead", bounds=BOUNDS, options=options).x)
