"""The rows of Table 1 and their rivals, as calls of finecast, and the paper's four scores."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from finecast.diagnostics import accuracy
from finecast.spatial import GrowthEstimates, spatial_growth, spatial_growth_bayes

SCORES = ("CORR", "MAE", "MAPE", "RMSE")


class Model(NamedTuple):
    """How to fit the system. A `weighted` one has variance weights and no intercepts."""

    bayesian: bool = False
    spatial: bool = False
    weighted: bool = False


class Method(NamedTuple):
    """A model, and the attribute of its fit that holds the estimate."""

    model: Model
    estimate: str = "values"


BASELINE = "Region's rate"
TABLE_1 = {
    "Classical, no gain": Method(Model(), "preliminary"),
    "Classical, gain": Method(Model()),
    "Classical, spatial": Method(Model(spatial=True)),
    "Bayesian, no gain": Method(Model(bayesian=True), "preliminary"),
    "Bayesian, gain": Method(Model(bayesian=True)),
    "Bayesian, spatial": Method(Model(bayesian=True, spatial=True)),
}
WEIGHTED = "Classical, weighted by size"
METHODS = {BASELINE: Method(Model(), "baseline"), **TABLE_1, WEIGHTED: Method(Model(weighted=True))}


@dataclass(frozen=True)
class Sample:
    """A country whose provinces are known. The estimators see only the regions' sums."""

    before: pd.Series
    after: pd.Series
    indicators: pd.DataFrame
    change_indicators: pd.DataFrame
    groups: pd.Series
    spatial_weights: pd.DataFrame
    sizes: pd.Series

    @cached_property
    def growth(self) -> pd.Series:
        """What is to be estimated."""
        return self.after / self.before - 1

    @cached_property
    def totals(self) -> tuple[pd.Series, pd.Series]:
        """The regions at the start and at the end."""
        return self.before.groupby(self.groups).sum(), self.after.groupby(self.groups).sum()

    def fit(self, model: Model, **options: Any) -> GrowthEstimates:
        """Estimate the provinces' growth. `options` go to finecast."""
        estimator: Any = spatial_growth_bayes if model.bayesian else spatial_growth
        settings = {
            "change_indicators": self.change_indicators,
            "spatial_weights": self.spatial_weights if model.spatial else None,
            "variance_weights": self.sizes if model.weighted else None,
            "intercept": not model.weighted,
        }
        fit: GrowthEstimates = estimator(
            *self.totals, self.indicators, self.groups, **settings | options
        )
        return fit

    def scores(self, estimate: pd.Series) -> dict[str, float]:
        """The paper's four scores over all provinces, with MAPE as a fraction."""
        errors = accuracy(estimate, self.growth)
        figures = estimate.corr(self.growth), errors["mae"], errors["mape"] / 100, errors["rmse"]
        return dict(zip(SCORES, figures, strict=True))

    def coverage(self, fit: GrowthEstimates) -> float:
        """The share of 90% intervals that hold the truth, where a province is not its region."""
        ends = fit.interval(0.9)
        held = self.growth.between(ends["lower"], ends["upper"])
        return float(held[self.groups.duplicated(keep=False)].mean())


class Fits(dict[Model, Any]):
    """The fits of one sample by model, each made when first asked for."""

    def __init__(self, sample: Sample, sampler: Mapping[str, Any]) -> None:
        self.sample, self._sampler = sample, sampler

    def __missing__(self, model: Model) -> GrowthEstimates:
        self[model] = fit = self.sample.fit(model, **(self._sampler if model.bayesian else {}))
        return fit

    def of(self, method: str) -> Any:
        """The fit behind one of `METHODS`."""
        return self[METHODS[method].model]

    def estimate(self, method: str) -> pd.Series:
        """The provinces' growth by one of `METHODS`."""
        return getattr(self.of(method), METHODS[method].estimate)

    def table(self, estimates: Mapping[Hashable, pd.Series]) -> pd.DataFrame:
        """A row of scores for each estimate."""
        return pd.DataFrame({key: self.sample.scores(one) for key, one in estimates.items()}).T
