"""The samplers of the paper's appendix: SAR(1)X and SAR(2) when every unit is observed."""

from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._results import Summary
from finecast.core.arrays import Array, IntArray
from finecast.core.progress import progress_bar
from finecast.errors import FinecastError
from finecast.series.labels import as_series, numbers
from finecast.spatial._chains import Posterior, Schedule, check_resolution, describe
from finecast.spatial._inputs import check_rank, read_regressors, read_weights
from finecast.spatial._marginal import chib, log_inverse_wishart
from finecast.spatial._prior import (
    Prior,
    PriorArrays,
    check_grid,
    resolve_prior,
    rho_grid,
    vague_sd,
)
from finecast.spatial._reduced_form import least_squares

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class SarPosterior(Posterior):
    """A spatial autoregression. It holds everything in `Posterior`.

    `posterior` has `beta`, `rho` and `sigma`.

    Attributes:
        coefficients: The posterior means of β, intercept first.
        se: Their posterior standard deviations.
        rho: The posterior mean of each lag's coefficient, labelled 1 and 2.
        sigma2: The posterior mean of the error variance.
    """

    coefficients: pd.Series
    se: pd.Series
    rho: pd.Series
    sigma2: float

    def summary(self) -> Summary:
        """The parameters' posteriors, and how well the chains ran."""
        table = self.parameters.round({"rhat": 3, "ess_bulk": 0, "ess_tail": 0})
        return Summary.of(f"SAR({len(self.rho)}) by Gibbs sampling", table, self._sampling())

    def plot(self) -> "Figure":
        """The same as `plot_chains`."""
        return self.plot_chains()


class _Model:
    """R(ρ)y = Xβ + e at each of G values of ρ, in axes that make β's prior white.

    `columns` is [y, −W₁y, …] and `mix` (G × (1 + lags)) is [1, ρ], so that Ry = columns · mix.
    With X·diag(prior sd) = U diag(s) T', the coordinates U'(Ry − X·prior mean) are independent with
    variances σ² + s², and the rest of the vector is pure error.
    """

    def __init__(
        self, columns: Array, X: Array, mix: Array, log_det: Array, prior: PriorArrays
    ) -> None:
        self.n, self.log_det = len(X), log_det
        U, self.s, self.rotation = np.linalg.svd(X * prior.sd, full_matrices=False)
        self.along = mix @ (columns.T @ U) - (X @ prior.mean) @ U
        self.across = _residual_squares(columns, X, mix)
        self.squares = np.vstack([self.along.T**2, self.across])

    def log_weights(self, variance: float) -> Array:
        """log p(y | ρ, σ²) at every point. Eqs. (59) and (67)-(69) leave out the determinant."""
        spread = np.append(variance + self.s**2, variance)
        constant = np.log(2 * np.pi * spread[:-1]).sum()
        constant += (self.n - len(self.s)) * np.log(2 * np.pi * variance)
        return self.log_det - (constant + (1 / spread) @ self.squares) / 2


def _residuals(y: Array, X: Array) -> Array:
    return y - X @ least_squares(X, y)[0]


def _residual_squares(columns: Array, X: Array, mix: Array) -> Array:
    """The residual sum of squares of Ry on X at each value of ρ."""
    root = np.linalg.qr(_residuals(columns, X))[1]
    return ((mix @ root.T) ** 2).sum(axis=1)


def _log_determinants(lags: list[Array], rho: Array, progress: bool) -> Array:
    """log det(I − Σ ρ_j W_j) at each row of `rho`."""
    if len(lags) == 1:
        return np.log(np.abs(1 - rho * np.linalg.eigvals(lags[0]))).sum(axis=1)
    identity, values = np.eye(len(lags[0])), np.empty(len(rho))
    with progress_bar(len(rho), "Setting up", show=progress) as advance:
        for g, (first, second) in enumerate(rho):
            values[g] = np.linalg.slogdet(identity - first * lags[0] - second * lags[1])[1]
            advance()
    return values


def _run_chain(
    model: _Model, prior: PriorArrays, variance: float, rng: np.random.Generator, sweeps: int
) -> tuple[IntArray, Array, Array, Array]:
    """Each sweep's grid point, standardised β, σ² and error sum of squares."""
    uniforms, chi2 = rng.random(sweeps), rng.chisquare(prior.df + model.n, sweeps)
    # Rotating the noise makes the draws independent of the signs that the SVD gave its axes.
    theta = rng.standard_normal((sweeps, len(model.s))) @ model.rotation.T
    points, variances, rss = np.empty(sweeps, dtype=np.int64), np.empty(sweeps), np.empty(sweeps)
    for t in range(sweeps):
        # ρ with β integrated out: given β it hardly moves, being tied to the intercept.
        weights = model.log_weights(variance)
        cumulative = np.exp(weights - weights.max()).cumsum()
        points[t] = g = cumulative.searchsorted(uniforms[t] * cumulative[-1])
        spread = variance + model.s**2
        theta[t] = model.s * model.along[g] / spread + theta[t] * np.sqrt(variance / spread)  # (65)
        misfit = model.along[g] - model.s * theta[t]
        rss[t] = model.across[g] + misfit @ misfit
        variances[t] = variance = (prior.scale[0, 0] + rss[t]) / chi2[t]  # (58), (66)
    return points, theta @ model.rotation, variances, rss


def sar_bayes(
    y: pd.Series,
    indicators: pd.DataFrame | pd.Series | None,
    *,
    spatial_weights: Any,
    intercept: bool = True,
    rho_bounds: tuple[float, float] = (-1.0, 1.0),
    prior: Prior | None = None,
    grid: int = 100,
    draws: int = 2500,
    chains: int = 4,
    burn_in: int = 500,
    thin: int = 1,
    seed: int | None = 0,
    progress: bool = True,
) -> SarPosterior:
    """Sample y = ρ₁W₁y (+ ρ₂W₂y) + Xβ + e for an observed y: eqs. (57)-(69), corrected.

    Args:
        y: The n observations, by unit.
        indicators: X (n × k), by unit; None for the intercept alone.
        spatial_weights: One W for SAR(1)X, or a pair for SAR(2). The prior of a pair of ρ is
            uniform where |ρ₁| + |ρ₂| < 1, since the paper's square contains singular models.
        intercept: Whether there is a constant term.
        rho_bounds: The range of each ρ's uniform prior.
        prior: The prior of β and σ²; by default vague, and scaled to the data.
        grid: The number of values that each ρ can take.
        draws: The draws kept from each chain.
        chains: The number of chains.
        burn_in: The sweeps dropped at the start of each chain.
        thin: Keep one sweep in this many.
        seed: The same seed gives the same draws. None gives fresh ones.
        progress: Show a progress bar in a terminal or notebook.

    Examples:
        >>> import numpy as np
        >>> import pandas as pd
        >>> import finecast as fc
        >>> rng = np.random.RandomState(1)
        >>> W = fc.spatial.nearest_neighbour_weights(pd.DataFrame(rng.uniform(size=(40, 2))))
        >>> x = pd.Series(rng.normal(size=40), name="x")
        >>> y = pd.Series(np.linalg.solve(np.eye(40) - 0.5 * W, 2 * x + rng.normal(0, 0.3, 40)))
        >>> bayes = fc.spatial.sar_bayes(y, x, spatial_weights=W, draws=300, burn_in=50)
        >>> round(float(bayes.coefficients["x"]))
        2

    References:
        Polasek (2013), eqs. (57)-(69). The manual's page on the paper lists the corrections.
    """
    schedule = Schedule(draws, chains, burn_in, thin, seed, progress)
    y = as_series(y, "y", "unit")
    observed = numbers(y, "y")
    X, terms = read_regressors(indicators, y.index, intercept, "indicators", "y")
    if len(y) <= len(terms):
        raise FinecastError(f"{len(y)} units are too few for {len(terms)} coefficients. Drop some.")
    check_rank(X, X, terms, "Over the units")
    schedule.check_storage(len(terms))
    lags, axis, rho = _read_lags(spatial_weights, y.index, rho_bounds, grid)
    columns = np.column_stack([observed, *(-W @ observed for W in lags)])
    mix, log_det = np.column_stack([np.ones(len(rho)), rho]), _log_determinants(lags, rho, progress)
    fitted = _residual_squares(columns, X, mix) / len(y)
    variance = fitted[np.argmin(fitted * np.exp(-2 * log_det / len(y)))]  # At the likeliest ρ.
    if min(variance, np.mean(_residuals(observed, X) ** 2)) <= 1e-20 * np.mean(observed**2):
        raise FinecastError("The indicators fit `y` exactly, so there is no error to sample.")
    beliefs = resolve_prior(prior, pd.Index(terms), vague_sd(observed, X), np.array([variance]))
    model = _Model(columns, X, mix, log_det, beliefs)

    runs, (kept, _) = [], schedule.kept(0, schedule.sweeps)
    with progress_bar(chains, "Sampling", show=progress) as advance:
        for rng in schedule.generators():
            run = _run_chain(
                model, beliefs, variance * np.exp(rng.uniform(-1, 1)), rng, schedule.sweeps
            )
            runs.append([part[kept] for part in run])
            advance()
    points, theta, variances, rss = map(np.array, zip(*runs, strict=True))
    beta, rho_draws = beliefs.mean + beliefs.sd * theta, rho[points]
    lag_names = range(1, len(lags) + 1)
    scalars = {f"beta: {term}": beta[..., j] for j, term in enumerate(terms)}
    for lag in lag_names:
        scalars[f"rho: {lag}"] = rho_draws[..., lag - 1]
        check_resolution(f"rho {lag}", rho_draws[..., lag - 1], axis)
    scalars["sigma"] = np.sqrt(variances)
    centre = np.array([[variances.mean()]])
    marginal, marginal_se = chib(
        model.log_weights(variances.mean()),
        float(log_inverse_wishart(centre, beliefs.df, beliefs.scale, True)),
        log_inverse_wishart(
            centre, beliefs.df + len(y), beliefs.scale + rss[..., None, None], True
        ),
    )
    return SarPosterior(
        coefficients=pd.Series(beta.mean(axis=(0, 1)), index=terms, name="estimate"),
        se=pd.Series(beta.std(axis=(0, 1), ddof=1), index=terms, name="se"),
        rho=pd.Series(rho_draws.mean(axis=(0, 1)), index=lag_names, name="rho"),
        sigma2=float(variances.mean()),
        posterior={"beta": beta, "rho": rho_draws, "sigma": scalars["sigma"]},
        _coords={"term": [str(term) for term in terms], "lag": lag_names},
        _dims={"beta": "term", "rho": "lag"},
        parameters=describe(scalars),
        _prior=beliefs,
        log_marginal_likelihood_se=marginal_se,
        _chib=marginal,
        _logl=model.log_det[points]
        - (len(y) * np.log(2 * np.pi * variances) + rss / variances) / 2,
        _scalars=scalars,
    )


def _read_lags(
    spatial_weights: Any, units: pd.Index, bounds: Any, points: int
) -> tuple[list[Array], Array, Array]:
    """The weight matrices, the grid of each ρ, and its admissible combinations (G × lags)."""
    given = spatial_weights if isinstance(spatial_weights, tuple | list) else [spatial_weights]
    if len(given) not in (1, 2):
        raise FinecastError(f"`spatial_weights` must be one W or a pair; got {len(given)}.")
    lags = [read_weights(W, units, "y") for W in given]
    axis = rho_grid(lags[0], None, bounds, points)
    if len(lags) == 1:
        return lags, axis, axis[:, None]
    if np.allclose(lags[0], lags[1]):
        raise FinecastError(
            "The two spatial weights are the same, so their rho cannot be told apart. Pass one."
        )
    check_grid(len(axis) ** 2)
    rho = np.array(list(product(axis, axis)))
    rho = rho[np.abs(rho).sum(axis=1) < 1 - 1e-9]
    if not len(rho):
        raise FinecastError(
            "No pair on the grid has |rho 1| + |rho 2| < 1. Raise `grid`, or widen `rho_bounds`."
        )
    return lags, axis, rho
