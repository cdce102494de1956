"""A Monte Carlo design for the system (21). The paper has none."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast.errors import check_choice
from finecast.spatial import GrowthEstimates, nearest_neighbour_weights
from finecast_replications.harness import Design, Measures, Simulation
from finecast_replications.polasek._data import SPANISH_REGIONS, simulate_map
from finecast_replications.polasek._methods import METHODS, Fits, Model, Sample

ORACLE = "Known ρ and Σ"


@dataclass(frozen=True, kw_only=True)
class ProvinceDesign(Design):
    """Provinces that follow the paper's model, on a new map in each draw.

    A province's jobs are 100 times its lognormal size. Its level has the regressor jobs, and its
    change 0.05 × jobs + new jobs, which are about 2% of the jobs. The intercepts keep the means the
    same whatever the lags are, so a level is about 100 and grows by about 7.5%.

    Each draw gives, by method and quantity:

    - `CORR`, `MAE`, `MAPE`, `RMSE`: the scores of the estimated growth rates;
    - `coverage`: the share of 90% intervals that hold the truth, for methods with the gain;
    - `rho change`, `rho level`: the estimates, for the spatial methods.

    Attributes:
        regions: The number of provinces in each region.
        rho: The spatial lags' coefficients (change, level).
        sd: The errors' standard deviations (change, level) at size 1.
        correlation: The correlation of a province's two errors.
        size_spread: The standard deviation of the logarithm of size.
        variance_power: The errors' variances are proportional to this power of size.
        neighbours: The nearest neighbours that get weight in W.
        methods: Any of the default's names.
        sweeps: The draws kept from the one chain of a Bayesian method.
        grid: The values that each ρ can take in it.
    """

    regions: Iterable[int] = SPANISH_REGIONS
    rho: tuple[float, float] = (0.3, 0.6)
    sd: tuple[float, float] = (1.0, 2.0)
    correlation: float = 0.6
    size_spread: float = 0.03
    variance_power: float = 0.0
    neighbours: int = 5
    methods: Iterable[str] = (*METHODS, ORACLE)
    sweeps: int = 800
    grid: int = 30

    levels = ("method", "quantity")

    def __post_init__(self) -> None:
        for name in ("regions", "rho", "sd", "methods"):
            value = getattr(self, name)
            several = np.iterable(value) and not isinstance(value, str)
            object.__setattr__(self, name, tuple(value) if several else (value,))
        for method in self.methods:
            check_choice("method", method, (*METHODS, ORACLE))
        rules = {
            "regions": ("counts of 1 or more", _within(self.regions, 0, np.inf, Integral)),
            "rho": ("two numbers in (-1, 1)", len(self.rho) == 2 and _within(self.rho, -1, 1)),
            "sd": ("two positive numbers", len(self.sd) == 2 and _within(self.sd, 0, np.inf)),
            "correlation": ("a number in (-1, 1)", _within([self.correlation], -1, 1)),
            "size_spread": ("a positive number", _within([self.size_spread], 0, np.inf)),
            "variance_power": ("a number", _within([self.variance_power], -np.inf, np.inf)),
        }
        for name, (wanted, sound) in rules.items():
            if not sound:
                raise fc.FinecastError(f"`{name}` must be {wanted}; got {getattr(self, name)!r}.")

    @property
    def covariance(self) -> np.ndarray:
        """Σ (2 × 2)."""
        return np.outer(self.sd, self.sd) * [[1, self.correlation], [self.correlation, 1]]

    def sample(self, rng: np.random.Generator) -> Sample:
        """One country: its provinces' true figures, indicators, regions and weights."""
        groups, points = simulate_map(tuple(self.regions), rng)
        W, n = nearest_neighbour_weights(points, neighbours=self.neighbours), len(groups)
        size = rng.lognormal(0, self.size_spread, n)
        jobs, new_jobs = 100 * size, size * rng.normal(2, 1, n)
        errors = np.linalg.cholesky(self.covariance) @ rng.standard_normal((2, n))
        errors *= size ** (self.variance_power / 2)
        change, level = (
            np.linalg.solve(np.eye(n) - rho * W.to_numpy(), mean - rho * mean.mean() + e)
            for rho, mean, e in zip(self.rho, (0.05 * jobs + new_jobs, jobs), errors, strict=True)
        )
        table = pd.DataFrame({"jobs": jobs, "new_jobs": new_jobs}, groups.index)
        return Sample(
            before=pd.Series(level - change, groups.index),
            after=pd.Series(level, groups.index),
            indicators=table[["jobs"]],
            change_indicators=table,
            groups=groups,
            spatial_weights=W,
            sizes=pd.Series(size, groups.index),
        )

    def draw(self, rng: np.random.Generator) -> Measures:
        """Simulate a country, and score each method on it."""
        sample = self.sample(rng)
        sampler = {"draws": self.sweeps, "grid": self.grid, "chains": 1, "burn_in": 100}
        fits = Fits(sample, sampler | {"seed": int(rng.integers(2**32)), "progress": False})
        measures = Measures()
        for name in self.methods:
            with measures.of(name):
                own = self._scores(name, sample, fits)
                measures.update({(name, quantity): value for quantity, value in own.items()})
        return measures

    def _scores(self, name: str, sample: Sample, fits: Fits) -> dict[str, float]:
        if name == ORACLE:
            fit = self._oracle(sample)
            return sample.scores(fit.values) | {"coverage": sample.coverage(fit)}
        fit, own = fits.of(name), sample.scores(fits.estimate(name))
        if METHODS[name].estimate == "values":
            own["coverage"] = sample.coverage(fit)
        if METHODS[name].model.spatial:
            own |= {f"rho {equation}": rho for equation, rho in fit.rho.items()}
        return own

    def tables(self, simulation: Simulation) -> dict[str, pd.DataFrame]:
        """The paper's Table 1 for a run of this design: each mean score, and its error `se`."""
        means = simulation.statistics()[["mean", "mean_se"]].set_axis(["value", "se"], axis=1)
        scores = pd.MultiIndex.from_product([["value", "se"], ["CORR", "MAE", "MAPE", "RMSE"]])
        table = means.unstack("quantity").reindex(index=means.index.unique(0), columns=scores)
        return {"Table 1": table}

    def _oracle(self, sample: Sample) -> GrowthEstimates:
        return sample.fit(
            Model(spatial=True),
            rho=self.rho,
            covariance=self.covariance,
            intercept=any(self.rho),
            variance_weights=sample.sizes**self.variance_power,
        )


def _within(values: Iterable[Any], lower: float, upper: float, kind: Any = Real) -> bool:
    return all(isinstance(value, kind) and lower < value < upper for value in values)


CASES = {
    "Moderate lags": ProvinceDesign(),
    "Strong lags": ProvinceDesign(rho=(0.8, 0.8)),
    "Unequal sizes": ProvinceDesign(
        rho=(0.0, 0.0), sd=(1.5, 10), size_spread=0.9, variance_power=1
    ),
}
