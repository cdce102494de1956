"""The Monte Carlo design of the paper's section 6."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import finecast as fc
from finecast.multivariate import DiFonzoResult, stationary_covariance
from finecast_replications.gerli_marini._estimators import (
    QUARTERS,
    Array,
    Estimator,
    Sample,
    as_estimators,
)
from finecast_replications.gerli_marini._exhibits import paper_figures, paper_tables
from finecast_replications.harness import Design, Measures, Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The paper prints no correlations. These were calibrated on its DF rows of cases 1-4.
CALIBRATED = ((1, 0.7, 0.4, 0.7), (0.7, 1, 0.6, 0.4), (0.4, 0.6, 1, 0.6), (0.7, 0.4, 0.6, 1))
TABLE_1_COMPONENTS = ((1.535, -0.9), (0.9,), (0.5,), (0.5,))
TABLE_1_SHARES = ((0.8, 0.5, 0.6, 0.4), (0.2, 0.5, 0.2, 0.4), (0, 0, 0.2, 0), (0, 0, 0, 0.2))

#: The label of GM's total less DF's index, which Table 5 prints by mistake.
MIXED = "GM total, DF index"


class _Process(NamedTuple):
    """Outputs `loadings` @ w_t of the state w_t = `transition` w_{t−1} + `impact` e_t."""

    transition: Array
    impact: Array
    loadings: Array


@dataclass(frozen=True, kw_only=True)
class RegionalDesign(Design):
    """M regions, each the sum of an index and an error, seen as annual sums and a quarterly total.

    The indexes mix autoregressive components that all regions share. The errors are a VAR(1).
    Both are scaled by their stationary standard deviations. The defaults are the paper's case 1.

    Each draw gives, by estimator, quantity and region (numbered from 1):

    - `total_rmse`, `total_mae`: the errors of the estimated series, over the quarters;
    - `index_rmse`, `index_mae`, `error_rmse`, `error_mae`: the same for its two components;
    - `beta`, `beta_variance`: the index's coefficient (truly 1), and its estimated variance;
    - `a`: the diagonal of the A used;
    - `indefinite`, `converged`: 1 or 0 as `di_fonzo` reports them, alike for all regions. "GM"
      repairs its own Σ, with a warning that the simulation counts.

    An estimator that returns a plain array gets the first two only.

    Attributes:
        years: The length of each sample.
        transition: A (M, M) before the errors are scaled, or its diagonal (M,).
        correlations: Those of the errors' innovations (M, M), or one number for every pair.
        index_sd: The standard deviation of each index (M,), or one for all.
        error_sd: The standard deviation of each error (M,), or one for all.
        components: The autoregressive coefficients of each component of the indexes.
        shares: The share of each component (rows) in the variance of each index (columns).
        estimators: Names in `ESTIMATORS`, or `Estimator` objects.
        burn_in: The quarters simulated and dropped before each sample. With none, both processes
            start from zero, which fits the paper's case 7 better than a stationary start.
    """

    years: int = 100
    transition: ArrayLike = (0.9, 0.8, 0.7, 0.6)
    correlations: ArrayLike = CALIBRATED
    index_sd: ArrayLike = 1.0
    error_sd: ArrayLike = 1.0
    components: tuple[tuple[float, ...], ...] = TABLE_1_COMPONENTS
    shares: ArrayLike = TABLE_1_SHARES
    estimators: Iterable[str | Estimator] = ("DF", "GM")
    burn_in: int = 0

    levels = ("estimator", "quantity", "region")

    def __post_init__(self) -> None:
        for name, least in (("years", 3), ("burn_in", 0)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or int(value) < least:
                raise fc.FinecastError(
                    f"`{name}` must be a whole number, {least} or more; got {value!r}."
                )
        for name in ("transition", "correlations", "index_sd", "error_sd", "components", "shares"):
            object.__setattr__(self, name, _frozen(getattr(self, name), name))
        object.__setattr__(self, "estimators", as_estimators(self.estimators))
        _ = self._errors, self._indexes  # Reports a bad setting now, not in the first draw.

    def _setting(self, name: str, *shape: int) -> Array:
        """A setting as an array of this shape; a single number fills it."""
        try:
            value = np.array(getattr(self, name), dtype=float)
        except ValueError:
            raise fc.FinecastError(f"The rows of `{name}` differ in length.") from None
        if value.ndim and value.shape != shape:
            raise fc.FinecastError(
                f"`{name}` must have the shape {shape}, not {value.shape}. To change the number of "
                "regions, change `transition`, `correlations` and `shares` together."
            )
        if name.endswith("_sd") and (value <= 0).any():
            raise fc.FinecastError(f"`{name}` must be positive.")
        return np.broadcast_to(value, shape)

    @cached_property
    def _errors(self) -> _Process:
        given = self.transition
        if not isinstance(given, tuple) or len(given) < 2:
            raise fc.FinecastError("`transition` must be a matrix or its diagonal, for 2+ regions.")
        M = len(given)
        is_matrix = isinstance(given[0], tuple)
        A = (
            self._setting("transition", M, M)
            if is_matrix
            else np.diag(self._setting("transition", M))
        )
        R = self._setting("correlations", M, M).copy()
        if not np.ndim(self.correlations):
            np.fill_diagonal(R, 1.0)
        if not (
            np.allclose(R, R.T) and np.allclose(R.diagonal(), 1) and np.linalg.eigvalsh(R)[0] > 1e-9
        ):
            raise fc.FinecastError(
                "`correlations` must be symmetric and positive definite, with ones on the diagonal."
            )
        scale = self._setting("error_sd", M) / np.sqrt(stationary_covariance(A, R).diagonal())
        return _Process(
            A * scale[:, None] / scale, scale[:, None] * np.linalg.cholesky(R), np.eye(M)
        )

    @cached_property
    def _indexes(self) -> _Process:
        """The components in companion form, one block each."""
        components, M = self.components, len(self._errors.transition)
        if not isinstance(components, tuple) or not all(_is_row(ar) for ar in components):
            raise fc.FinecastError("`components` must hold a list of coefficients for each.")
        shares = self._setting("shares", len(components), M)
        if (shares < 0).any() or not np.allclose(shares.sum(axis=0), 1):
            raise fc.FinecastError("Each column of `shares` must sum to 1, with none negative.")
        starts = np.cumsum([0, *map(len, components)])
        F = np.eye(starts[-1], k=-1)
        for start, ar in zip(starts, components, strict=False):
            F[start] = 0.0
            F[start, start : start + len(ar)] = ar
        if np.abs(np.linalg.eigvals(F)).max() >= 1 - 1e-9:
            raise fc.FinecastError("Every one of `components` must be stationary.")
        impact = np.eye(len(F))[:, starts[:-1]]
        variances = stationary_covariance(F, impact @ impact.T).diagonal()[starts[:-1]]
        weights = self._setting("index_sd", M)[:, None] * np.sqrt(shares.T / variances)
        return _Process(F, impact, weights @ impact.T)

    def sample(self, seed: int | np.random.Generator | None = None) -> Sample:
        """Simulate one data set."""
        rng, n = np.random.default_rng(seed), QUARTERS * self.years
        index = _path(self._indexes, self.burn_in + n, rng)[-n:]
        truth = index + _path(self._errors, self.burn_in + n, rng)[-n:]
        A, impact, _ = self._errors
        annual = truth.reshape(self.years, QUARTERS, -1).sum(axis=1)
        return Sample(annual, truth.sum(axis=1), index, truth, A.copy(), impact @ impact.T)

    def draw(self, rng: np.random.Generator) -> Measures:
        """Simulate one data set, and measure every estimator on it."""
        sample, measures, fits = self.sample(rng), Measures(), {}
        for estimator in as_estimators(self.estimators):
            with measures.of(estimator.name):
                fit = estimator.function(sample)
                measures.update(_keyed(estimator.name, _measures(fit, sample)))
                fits[estimator.name] = fit
        df, gm = fits.get("DF"), fits.get("GM")
        if isinstance(df, DiFonzoResult) and isinstance(gm, DiFonzoResult):
            error = gm.arrays["values"] - df.arrays["preliminary"]
            sizes = _sizes("error", error - (sample.truth - sample.indicators))
            measures.update(_keyed(MIXED, sizes))
        for key in sorted(measures):  # In this order, pandas can look up part of a key.
            measures[key] = measures.pop(key)
        return measures

    def tables(self, simulation: Simulation) -> dict[str, pd.DataFrame]:
        """Tables 3-8 of a run of this design, as their labels read, for all its estimators."""
        M = len(self._errors.transition)
        index, error = self._setting("index_sd", M), self._setting("error_sd", M)
        sd = {"index": index, "error": error, "total": np.hypot(index, error)}
        return paper_tables(simulation, self._names, sd, self._errors.transition.diagonal())

    def figures(self, simulation: Simulation) -> "dict[str, Figure]":
        """The histograms of β and of the autoregressive coefficients, as in Figures 1 and 3."""
        return paper_figures(simulation, self._names, self._errors.transition.diagonal())

    @property
    def _names(self) -> list[str]:
        return [estimator.name for estimator in as_estimators(self.estimators)]


def _keyed(name: str, quantities: dict[str, Array]) -> dict[tuple[str, str, int], float]:
    return {
        (name, quantity, region): value
        for quantity, values in quantities.items()
        for region, value in enumerate(values.tolist(), 1)
    }


def _frozen(value: Any, name: str) -> Any:
    """Nested tuples of floats, which can be hashed and cannot change."""
    if isinstance(value, list | tuple):
        return tuple(_frozen(item, name) for item in value)
    array = np.asarray(value)
    if array.dtype.kind not in "fiu" or not np.isfinite(array).all():
        raise fc.FinecastError(f"`{name}` must hold finite numbers; it has {value!r}.")
    return _frozen(array.tolist(), name) if array.ndim else float(array)


def _is_row(value: object) -> bool:
    return isinstance(value, tuple) and len(value) > 0 and all(type(x) is float for x in value)


def _path(process: _Process, n: int, rng: np.random.Generator) -> Array:
    """n periods from a zero start. Each pass doubles the lags summed, so log n passes do."""
    power, impact, loadings = process
    state, lag = rng.standard_normal((n, impact.shape[1])) @ impact.T, 1
    while lag < n:
        state[lag:] += state[:-lag] @ power.T
        power, lag = power @ power, 2 * lag
    return state @ loadings.T


def _sizes(component: str, errors: Array) -> dict[str, Array]:
    mean = np.full(len(errors), 1 / len(errors))
    return {f"{component}_rmse": np.sqrt(mean @ errors**2), f"{component}_mae": mean @ abs(errors)}


def _measures(fit: DiFonzoResult | ArrayLike, sample: Sample) -> dict[str, Array]:
    if not isinstance(fit, DiFonzoResult):
        if np.shape(fit) != sample.truth.shape:
            raise fc.FinecastError(
                f"An estimator must give a di_fonzo result or an array {sample.truth.shape}."
            )
        if not np.isfinite(np.asarray(fit, dtype=float)).all():
            raise fc.FinecastError("Some of its estimates are NaN or infinite.")
        return _sizes("total", np.asarray(fit, dtype=float) - sample.truth)
    arrays, M = fit.arrays, sample.truth.shape[1]
    total, index = arrays["values"] - sample.truth, arrays["preliminary"] - sample.indicators
    k = len(arrays["coefficients"]) // M  # The index comes last, after any intercept.
    return {
        **_sizes("total", total),
        **_sizes("index", index),
        **_sizes("error", total - index),
        "beta": arrays["coefficients"][k - 1 :: k],
        "beta_variance": arrays["se"][k - 1 :: k] ** 2,
        "a": arrays["rho"],
        "indefinite": np.full(M, float(fit.indefinite)),
        "converged": np.full(M, float(fit.converged)),
    }
