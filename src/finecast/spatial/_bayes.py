"""Growth rates from the Bayesian system: section 4 of Polasek (2013)."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr

from finecast._results import Summary
from finecast.core.arrays import Array
from finecast.core.workers import count_jobs
from finecast.errors import Advice, FinecastError, check_choice, listing, warn
from finecast.spatial._chains import (
    Posterior,
    Schedule,
    check_resolution,
    describe,
    quantile_levels,
)
from finecast.spatial._convergence import convergence_table
from finecast.spatial._gibbs import Sweeps, errors_to_values, sample
from finecast.spatial._growth import GrowthEstimates
from finecast.spatial._marginal import chib, log_inverse_wishart
from finecast.spatial._prior import (
    Prior,
    PriorArrays,
    check_grid,
    resolve_prior,
    rho_grid,
    vague_sd,
)
from finecast.spatial._reduced_form import ReducedForm
from finecast.spatial._system import EQUATIONS, System, both, rate, read_system
from finecast.spatial._tables import Profile, Tables, build_tables, profile

POINTS = ("median", "ratio-of-means", "mean-of-ratios")


@dataclass(frozen=True, repr=False, eq=False)
class GrowthPosterior(GrowthEstimates, Posterior):
    """Growth rates from the sampler. It holds everything in `GrowthEstimates` and `Posterior`.

    `values` are posterior medians. A ratio has no finite variance, so `values_se` is half the width
    of the central 68% interval. The other estimates are posterior means, and `se` their standard
    deviations. `posterior` has `growth`, `change`, `level`, `beta`, `rho`, `sigma` (the errors'
    standard deviations) and `correlation`.

    Attributes:
        non_positive: By unit, the share of draws in which its level at either date is not positive.
    """

    non_positive: pd.Series

    def growth(
        self, *, point: Literal["median", "ratio-of-means", "mean-of-ratios"] = "median"
    ) -> pd.Series:
        """A point estimate of each unit's growth.

        Args:
            point: "median" gives `values`. "ratio-of-means" agrees with the regions' rates.
                "mean-of-ratios" is the paper's eq. (50); a ratio of normal variables has no mean,
                so it does not settle as the draws grow if a level can be near zero.
        """
        if check_choice("point", point, POINTS) == "median":
            return self.values
        if point == "ratio-of-means":
            rates = rate(self.change.to_numpy(), self.level.to_numpy(), self.base)
        else:
            rates = self.posterior["growth"].mean(axis=(0, 1))
        return pd.Series(rates, index=self.values.index, name="growth")

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `lower` and `upper`: the central quantiles of each unit's growth."""
        ends = np.quantile(self.posterior["growth"], quantile_levels(level), axis=(0, 1))
        return pd.DataFrame(ends.T, index=self.values.index, columns=["lower", "upper"])

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        """The sampler's draws in a random order. None repeats until all have been used."""
        posterior = self.posterior
        kept = np.array([np.concatenate(posterior[name]) for name in EQUATIONS])
        return kept[:, np.resize(rng.permutation(kept.shape[1]), count)]

    @cached_property
    def unit_diagnostics(self) -> pd.DataFrame:
        """`rhat`, `ess_bulk` and `ess_tail` of each unit's growth; NaN where it is known."""
        by_unit = np.moveaxis(self.posterior["growth"], 2, 0)
        return convergence_table(dict(enumerate(by_unit))).set_axis(self.values.index)

    def summary(self) -> Summary:
        """The parameters' posteriors, and how well the chains ran."""
        return Summary.of(
            f"Bayesian growth: {self.groups.nunique()} regions to {len(self.values)} units",
            self.parameters.round({"rhat": 3, "ess_bulk": 0, "ess_tail": 0}),
            {**self._sampling(), **self._overview()},
        )


def spatial_growth_bayes(
    before: pd.Series,
    after: pd.Series,
    indicators: pd.DataFrame | pd.Series | None,
    groups: pd.Series,
    *,
    change_indicators: pd.DataFrame | pd.Series | None = None,
    spatial_weights: Any = None,
    variance_weights: pd.Series | None = None,
    rho: float | tuple[float | None, float | None] | None = None,
    intercept: bool = True,
    outliers: Iterable[Hashable] | None = None,
    rho_bounds: tuple[float, float] = (-1.0, 1.0),
    covariance: Literal["full", "diagonal"] = "full",
    base: Literal["start", "end"] = "start",
    prior: Prior | None = None,
    grid: int = 100,
    draws: int = 2500,
    chains: int = 4,
    burn_in: int = 500,
    thin: int = 1,
    seed: int | None = 0,
    jobs: int = 1,
    progress: bool = True,
) -> GrowthPosterior:
    """Sample the posterior of the units' growth rates: eqs. (39)-(53), corrected.

    The model and the arguments up to `base` are those of `spatial_growth`. Here the intervals allow
    for not knowing ρ and Σ. Every draw adds up to the regional totals.

    Args:
        before: The N totals at the start, by region.
        after: The totals at the end.
        indicators: The regressors for the level at the end, by unit.
        groups: Each unit's region.
        change_indicators: The regressors for the change; `indicators` by default.
        spatial_weights: W, or a pair (change, level).
        variance_weights: Positive numbers by unit, to which the error variances are proportional.
        rho: One value or a pair (change, level), held fixed. None samples it.
        intercept: Whether both equations have a constant term.
        outliers: Regions that get a dummy in both equations.
        rho_bounds: The range of each ρ's uniform prior.
        covariance: Whether the two errors may be correlated.
        base: Divide the change by the level at the "start" or at the "end".
        prior: The prior of β and Σ; by default vague, and scaled to the data.
        grid: The number of values that each ρ can take. The set-up grows with its square.
        draws: The draws kept from each chain.
        chains: The number of chains.
        burn_in: The sweeps dropped at the start of each chain.
        thin: Keep one sweep in this many.
        seed: The same seed gives the same draws, whatever `jobs` is. None gives fresh ones.
        jobs: Chains that run at once; -1 for every core.
        progress: Show a progress bar in a terminal or notebook.

    Examples:
        >>> import numpy as np
        >>> import pandas as pd
        >>> import finecast as fc
        >>> rng = np.random.RandomState(1)
        >>> jobs, groups = pd.Series(rng.uniform(50, 100, 24)), pd.Series(np.arange(24) // 3)
        >>> before = (jobs * rng.normal(50, 1, 24)).groupby(groups).sum()
        >>> after = before * rng.normal(1.03, 0.005, 8)
        >>> bayes = fc.spatial.spatial_growth_bayes(before, after, jobs, groups, draws=500)
        >>> bayes.posterior["growth"].shape  # Chains, draws and units.
        (4, 500, 24)

    References:
        Polasek (2013), eqs. (39)-(53). The manual's page on the paper lists the corrections.
    """
    schedule, jobs = Schedule(draws, chains, burn_in, thin, seed, progress), count_jobs(jobs)
    correlated = check_choice("covariance", covariance, ("full", "diagonal")) == "full"
    system = read_system(
        before,
        after,
        indicators,
        groups,
        change_indicators=change_indicators,
        spatial_weights=spatial_weights,
        variance_weights=variance_weights,
        intercept=intercept,
        outliers=outliers,
        base=base,
    )
    grids = [
        rho_grid(equation.W, given, rho_bounds, grid)
        for equation, given in zip(system.equations, both("rho", rho), strict=True)
    ]
    check_grid(len(grids[0]) * len(grids[1]))
    profiles = [
        profile(e, points, progress) for e, points in zip(system.equations, grids, strict=True)
    ]
    beliefs = _scale_prior(system, profiles, prior)
    tables = build_tables(profiles, beliefs, progress)
    start = np.sqrt([part.variance for part in profiles])
    sweeps = sample(tables, beliefs, correlated, start, schedule, jobs)
    return _summarise(system, grids, beliefs, correlated, tables, sweeps)


def _scale_prior(system: System, profiles: list[Profile], prior: Prior | None) -> PriorArrays:
    """The prior in full."""
    forms = [ReducedForm(equation, 0.0) for equation in system.equations]
    for name, form, part in zip(EQUATIONS, forms, profiles, strict=True):
        if min(form.variance, part.variance) <= 1e-12 * np.mean(form.y**2):
            raise FinecastError(
                f"The indicators fit the regions' {name}s all but exactly, so there is no error "
                "to sample. ",
                Advice("Use spatial_growth", "Leave out --bayes"),
                ".",
            )
    sd = np.concatenate([vague_sd(form.y, form.Z) for form in forms])
    return resolve_prior(prior, system.terms, sd, np.array([part.variance for part in profiles]))


def _summarise(
    system: System,
    grids: list[Array],
    prior: PriorArrays,
    correlated: bool,
    tables: Tables,
    sweeps: Sweeps,
) -> GrowthPosterior:
    beta, sd, correlation = prior.mean + prior.sd * sweeps.theta, sweeps.sd, sweeps.correlation
    rho = np.stack([grid[sweeps.points[..., i]] for i, grid in enumerate(grids)], axis=-1)
    terms = [f"{equation}: {term}" for equation, term in prior.terms]
    scalars = {term: beta[..., j] for j, term in enumerate(terms)}
    scalars |= {f"rho: {EQUATIONS[i]}": rho[..., i] for i in range(2) if len(grids[i]) > 1}
    scalars |= {f"sigma: {EQUATIONS[i]}": sd[..., i] for i in range(2)}
    scalars |= {"correlation": correlation} if correlated else {}
    parameters = describe(scalars)
    for i, name in enumerate(EQUATIONS):
        check_resolution(f"rho for the {name}", rho[..., i], grids[i])

    Sigma = np.diag((sd**2).mean(axis=(0, 1)))
    Sigma[0, 1] = Sigma[1, 0] = (correlation * sd.prod(axis=-1)).mean()
    n = len(system.geography.units)
    marginal, marginal_se = chib(
        tables.log_weights(Sigma),
        float(log_inverse_wishart(Sigma, prior.df, prior.scale, correlated)),
        log_inverse_wishart(Sigma, prior.df + n, sweeps.scales, correlated),
    )

    change, level = sweeps.errors[:, :, 0], sweeps.errors[:, :, 1]
    blocks = zip(
        system.equations, np.split(beta, [tables.k1], axis=-1), (change, level), strict=True
    )
    plain = [
        errors_to_values(equation, rho[..., i], b, e) for i, (equation, b, e) in enumerate(blocks)
    ]
    growth, means = rate(change, level, system.base), sweeps.errors.mean(axis=(0, 1))
    low, median, high = np.quantile(growth, ndtr([-1, 0, 1]), axis=(0, 1))
    non_positive = system.by_unit(((level <= 0) | (level <= change)).mean(axis=(0, 1)), "share")
    if len(doubtful := non_positive.index[non_positive > 0.01]):
        warn(
            f"The level is not positive in over 1% of the draws for {listing(doubtful)}, so their "
            f"intervals are unreliable, and the mean of ratios even more so. "
            + system.geography.advice
        )
    by_unit = {"growth": growth, "change": change, "level": level}
    return GrowthPosterior(
        values=system.by_unit(median),
        values_se=system.by_unit((high - low) / 2),
        preliminary=system.by_unit(rate(plain[0], plain[1], system.base)),
        baseline=system.baseline,
        change=system.by_unit(means[0], "change"),
        level=system.by_unit(means[1], "level"),
        coefficients=pd.Series(beta.mean(axis=(0, 1)), index=prior.terms, name="estimate"),
        se=pd.Series(beta.std(axis=(0, 1), ddof=1), index=prior.terms, name="se"),
        rho=pd.Series(rho.mean(axis=(0, 1)), index=EQUATIONS, name="rho"),
        covariance=pd.DataFrame(Sigma, index=EQUATIONS, columns=EQUATIONS),
        groups=system.geography.groups,
        base=system.base,
        max_gap=system.gap(means),
        non_positive=non_positive,
        posterior={**by_unit, "beta": beta, "rho": rho, "sigma": sd, "correlation": correlation},
        _coords={
            "unit": system.geography.units.to_flat_index(),
            "term": terms,
            "equation": EQUATIONS,
        },
        _dims={
            **dict.fromkeys(by_unit, "unit"),
            "beta": "term",
            "rho": "equation",
            "sigma": "equation",
        },
        parameters=parameters,
        _prior=prior,
        log_marginal_likelihood_se=marginal_se,
        _chib=marginal,
        _logl=sweeps.logl,
        _scalars=scalars,
    )
