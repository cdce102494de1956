"""The result of spatial Chow-Lin for a panel."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from finecast._joint import Joint, JointSeries
from finecast._results import Summary, interval_frame
from finecast.core.arrays import Array
from finecast.spatial._levels import Levels
from finecast.spatial._panel_inputs import Panel
from finecast.spatial._plots import plot_paths

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class SpatialPanelResult(JointSeries):
    """The units' levels over time, estimated from regional totals. Tables have a row per period.

    Attributes:
        values: The estimates, a column per unit. They add up to each period's totals.
        values_se: Their standard errors. They allow for estimating β and for `totals_se`, and take
            ρ and the persistence as known.
        preliminary: The plain forecast without the gain. It misses the totals.
        coefficients: β, for all periods: intercept first, then any outlier dummies.
        se: Their standard errors.
        rho: The spatial lag's coefficient; 0 without spatial weights.
        rho_se: Its standard error, or None if it was not estimated.
        truncated: Whether the estimate of ρ is at one of its bounds.
        sigma2: The error variance of a unit with variance weight 1.
        permanent_share: κ, the share of that variance which is the same in every period.
        autocorrelation: φ, of the rest from one period to the next.
        scale: The common scale of each period; 1 throughout if there is none.
        df: The degrees of freedom of `interval`: fewer, the more the errors persist.
        logl: The log likelihood of the totals.
        residuals: Each region's total less the sum of its plain forecasts.
        standardized_residuals: The same over their standard deviation; a guide to outliers.
        totals: The regional totals.
        groups: Each unit's region.
        max_gap: The largest absolute gap between a total and the sum of its estimates.
    """

    values: pd.DataFrame
    values_se: pd.DataFrame
    preliminary: pd.DataFrame
    coefficients: pd.Series
    se: pd.Series
    rho: float
    rho_se: float | None
    truncated: bool
    sigma2: float
    permanent_share: float
    autocorrelation: float
    scale: pd.Series
    df: float
    logl: float
    residuals: pd.DataFrame
    standardized_residuals: pd.DataFrame
    totals: pd.DataFrame
    groups: pd.Series
    max_gap: float
    _estimates: Joint

    @classmethod
    def _of(cls, panel: Panel, levels: Levels) -> Self:
        equation, index = panel.equation, panel.periods.index
        geography = equation.geography

        def by_unit(table: Array) -> pd.DataFrame:
            return pd.DataFrame(table.T, index, geography.units)

        def by_region(table: Array) -> pd.DataFrame:
            return pd.DataFrame(table.T, index, geography.regions)

        values, conversions = by_unit(levels.values), [panel.conversion] * len(geography.units)
        return cls(
            values=values,
            values_se=by_unit(levels.values_se),
            preliminary=by_unit(levels.plain),
            coefficients=pd.Series(levels.beta, index=equation.terms, name="estimate"),
            se=pd.Series(levels.se, index=equation.terms, name="se"),
            rho=levels.rho,
            rho_se=levels.rho_se,
            truncated=levels.truncated,
            sigma2=levels.sigma2,
            permanent_share=levels.errors.persistence.kappa,
            autocorrelation=levels.errors.persistence.phi,
            scale=pd.Series(levels.scale, index, name="scale"),
            df=levels.df,
            logl=levels.logl,
            residuals=by_region(levels.residuals),
            standardized_residuals=by_region(levels.standardized),
            totals=by_region(equation.totals),
            groups=geography.groups,
            max_gap=float(np.abs(geography.sums @ levels.values - equation.totals).max()),
            _estimates=Joint(values, panel.periods, conversions, levels.errors),
        )

    def _joint(self) -> Joint:
        return self._estimates

    @property
    def gain(self) -> pd.DataFrame:
        """Each unit's share of the regional residuals."""
        return self.values - self.preliminary

    def predict(self) -> pd.DataFrame:
        """The same as `values`."""
        return self.values

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `lower` and `upper`, each with a column per unit, from Student's t with `df`."""
        return interval_frame(self.values, self.values_se, level, self.df)

    def summary(self) -> Summary:
        """The coefficients, ρ, the persistence and the fit."""
        how = "not estimated" if self.rho_se is None else f"standard error {self.rho_se:.3g}"
        sizes, scale = self.standardized_residuals.abs().max(), self.scale
        return Summary.of(
            f"Spatial Chow-Lin: {len(sizes)} regions to {len(self.groups)} units, "
            f"{self._estimates.periods.span}",
            pd.DataFrame({"estimate": self.coefficients, "se": self.se}),
            {
                "rho": f"{self.rho:.4g} ({'at its bound' if self.truncated else how})",
                "Error standard deviation": f"{np.sqrt(self.sigma2):.6g} ({self.df:.1f} df)",
                "Permanent share of its variance": f"{self.permanent_share:.4f}",
                "Autocorrelation of the rest": f"{self.autocorrelation:.4f}",
                "Common scale": f"{scale.min():.3g} to {scale.max():.3g}"
                if scale.nunique() > 1
                else "none",
                "Log likelihood": self.logl,
                "Largest standardized residual": f"{sizes.max():.2f} ({sizes.idxmax()})",
                "Largest gap to the totals": f"{self.max_gap:.2g}",
            },
        )

    def plot(self, *, series: Sequence[Hashable] | None = None, level: float = 0.95) -> "Figure":
        """A panel for each of the units `series` (default: the first 12), with its interval."""
        return plot_paths(self.values, self.interval(level), level, series)
