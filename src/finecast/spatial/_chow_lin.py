"""Spatial Chow-Lin for levels."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._results import Result, Summary, interval_frame
from finecast._uncertainty import JointErrors, sample_frame
from finecast.errors import Option, listing, warn
from finecast.series.checks import check_flag
from finecast.series.labels import as_series, match, numbers
from finecast.spatial._inputs import Equation, read_equation, read_geography, read_weights
from finecast.spatial._levels import Levels, fit_levels
from finecast.spatial._panel import SpatialPanelResult
from finecast.spatial._panel_inputs import independent_errors, is_panel, read_panel
from finecast.spatial._plots import plot_map, plot_units
from finecast.spatial._predict import decompose

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class SpatialResult(Result):
    """The units' levels, estimated from regional totals.

    Attributes:
        values: The estimates by unit, with the gain: they add up to the totals.
        values_se: Their standard errors. They allow for estimating β and take ρ as known.
        preliminary: The paper's plain forecast without the gain, R⁻¹Xβ. It misses the totals.
        coefficients: β, intercept first, then any outlier dummies.
        se: Their standard errors. If ρ was estimated they allow for that, as in R's spatialreg.
        rho: The spatial lag's coefficient; 0 without spatial weights.
        rho_se: Its standard error, or None if it was not estimated.
        truncated: Whether the estimate of ρ is at one of its bounds.
        sigma2: The error variance of a unit with variance weight 1, on `df` degrees of freedom.
        df: Regions less coefficients.
        logl: The log likelihood of the totals.
        residuals: Each region's total less the sum of its plain forecasts.
        standardized_residuals: The same over their standard deviation; a guide to outliers.
        totals: The regional totals.
        groups: Each unit's region.
        max_gap: The largest absolute gap between a total and the sum of its estimates.
    """

    values: pd.Series
    values_se: pd.Series
    preliminary: pd.Series
    coefficients: pd.Series
    se: pd.Series
    rho: float
    rho_se: float | None
    truncated: bool
    sigma2: float
    df: int
    logl: float
    residuals: pd.Series
    standardized_residuals: pd.Series
    totals: pd.Series
    groups: pd.Series
    max_gap: float
    _errors: JointErrors

    @property
    def gain(self) -> pd.Series:
        """Each unit's share of the regional residuals, eq. (37)."""
        return (self.values - self.preliminary).rename("gain")

    @property
    def decomposition(self) -> pd.DataFrame:
        """The estimates' sum of squares split into plain forecast, gain and rest, eqs. (5)-(6)."""
        return decompose(self.preliminary.to_numpy(), self.values.to_numpy())

    def predict(self) -> pd.Series:
        """The same as `values`."""
        return self.values

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `lower` and `upper` for each unit, from Student's t with `df`."""
        return interval_frame(self.values, self.values_se, level, self.df)

    def sample(self, *, draws: int = 1000, seed: int | None = None) -> pd.DataFrame:
        """Plausible sets of figures: a row per joint draw, and a column per unit.

        Each draw meets the totals that are exact. Their mean is `values`, their spread `values_se`.
        """
        values = self.values
        return sample_frame(values.to_numpy(), self._errors, values.index, draws, seed)

    def summary(self) -> Summary:
        """The coefficients, ρ and the fit."""
        how = "not estimated" if self.rho_se is None else f"standard error {self.rho_se:.3g}"
        sizes = self.standardized_residuals.abs()
        return Summary.of(
            f"Spatial Chow-Lin: {len(self.totals)} regions to {len(self.values)} units",
            pd.DataFrame({"estimate": self.coefficients, "se": self.se}),
            {
                "rho": f"{self.rho:.4g} ({'at its bound' if self.truncated else how})",
                "Error standard deviation": f"{np.sqrt(self.sigma2):.6g} ({self.df} df)",
                "Log likelihood": self.logl,
                "Largest standardized residual": f"{sizes.max():.2f} ({sizes.idxmax()})",
                "Largest gap to the totals": f"{self.max_gap:.2g}",
            },
        )

    def plot(self) -> "Figure":
        """Each unit's estimate and interval beside its plain forecast, region by region."""
        return plot_units(
            self.values,
            self.interval(),
            self.preliminary,
            self.groups,
            label=str(self.values.name or "Level"),
            beside_label="Without the gain",
        )

    def plot_map(self, coordinates: pd.DataFrame) -> "Figure":
        """The estimates as coloured points at `coordinates` (a row per unit, two columns)."""
        return plot_map(self.values, coordinates, str(self.values.name or "Level"))


def spatial_chow_lin(
    totals: pd.Series | pd.DataFrame,
    indicators: pd.DataFrame | pd.Series | Mapping[Hashable, pd.DataFrame] | None,
    groups: pd.Series,
    *,
    spatial_weights: Any = None,
    variance_weights: pd.Series | None = None,
    rho: float | None = None,
    intercept: bool = True,
    outliers: Iterable[Hashable] | None = None,
    rho_bounds: tuple[float, float] = (-1.0, 1.0),
    totals_se: Any = None,
    common_scale: bool | None = None,
) -> Any:
    """Split regional totals among their units: Polasek (2013), eqs. (1)-(3) and (21)-(38).

    The units follow y = ρWy + Xβ + e, and only their sums by region are seen. Everything is
    matched by label. A panel has one β, ρ and σ for all its periods, and errors that persist.

    Args:
        totals: The N totals, by region, or for a panel a table of periods by regions. They must
            be sums, not rates or means.
        indicators: X (n × k), by unit; None for the intercept alone. For a panel, a table of
            periods by units, or a mapping from names to such tables.
        groups: Each unit's region.
        spatial_weights: W, as a DataFrame (unit by unit) or libpysal weights. Each row is divided
            by its sum. None gives the model without a spatial lag.
        variance_weights: Positive numbers by unit, to which the variances of e are proportional.
            A measure of size keeps small units from getting large shares of a residual.
        rho: Used as given. None estimates it by maximum likelihood.
        intercept: Whether each unit has a common constant term.
        outliers: Regions that get a dummy, so that they do not bear on β. Their totals still hold.
        rho_bounds: Where to search for ρ; `rho_range` gives the widest interval.
        totals_se: The standard errors of totals that were themselves estimated, shaped like them,
            and taken as independent. Or the fit whose `values` they are, such as `di_fonzo`'s,
            which passes on their correlations too. The estimates do not change.
        common_scale: Whether a panel's units share a factor that moves over time, such as prices
            or seasons that the indicators lack. None lets the likelihood decide.

    Returns:
        The estimates, in the order of `indicators`: a `SpatialResult`, or for a panel a
        `SpatialPanelResult`.

    Examples:
        >>> import pandas as pd
        >>> import finecast as fc
        >>> jobs = pd.Series({"a": 1.0, "b": 3.0, "c": 2.0, "d": 2.0, "e": 5.0})
        >>> groups = pd.Series({"a": "N", "b": "N", "c": "S", "d": "S", "e": "E"})
        >>> totals = pd.Series({"N": 40.0, "S": 48.0, "E": 55.0})
        >>> fit = fc.spatial_chow_lin(totals, jobs, groups, variance_weights=jobs, intercept=False)
        >>> fit.values.round(6).tolist()  # With these weights, the split is pro rata.
        [10.0, 30.0, 24.0, 24.0, 55.0]

    References:
        Polasek (2013), eqs. (1)-(3) without a spatial lag, and eqs. (21)-(38) with one.
    """
    if common_scale is not None:
        common_scale = check_flag("common_scale", common_scale)
    if is_panel(totals, groups):
        panel = read_panel(
            totals,
            indicators,
            groups,
            totals_se=totals_se,
            spatial_weights=spatial_weights,
            variance_weights=variance_weights,
            intercept=intercept,
            outliers=outliers,
        )
        levels = fit_levels(panel.equation, rho, rho_bounds, panel.totals_errors, common_scale)
        _warn_of_negatives(panel.equation, levels)
        return SpatialPanelResult._of(panel, levels)

    if common_scale is not None:
        warn(Option("common_scale"), " has no effect on the totals of one period.")
    totals = as_series(totals, "totals", "region")
    geography = read_geography(totals, indicators, groups, variance_weights, outliers)
    W = None if spatial_weights is None else read_weights(spatial_weights, geography.units)
    equation = read_equation(geography, numbers(totals, "totals"), indicators, W, intercept)
    totals_errors = None
    if totals_se is not None:
        se = as_series(totals_se, "totals_se", "region")
        se = match(se, totals.index, "totals_se", "totals", what="region")
        totals_errors = independent_errors(numbers(se, "totals_se")[:, None])
    levels = fit_levels(equation, rho, rho_bounds, totals_errors)
    _warn_of_negatives(equation, levels)
    return _labelled(equation, levels, totals.name)


def _warn_of_negatives(equation: Equation, levels: Levels) -> None:
    geography, negative = equation.geography, (levels.values <= 0).any(axis=1)
    if (equation.totals > 0).all() and negative.any():
        warn(
            "Every total is positive, but these estimates are not: "
            f"{listing(geography.units[negative])}. ",
            geography.advice,
        )


def _labelled(equation: Equation, levels: Levels, name: Hashable) -> SpatialResult:
    geography = equation.geography
    units, regions, values = geography.units, geography.regions, levels.values[:, 0]
    return SpatialResult(
        values=pd.Series(values, index=units, name=name),
        values_se=pd.Series(levels.values_se[:, 0], index=units, name=name),
        preliminary=pd.Series(levels.plain[:, 0], index=units, name=name),
        coefficients=pd.Series(levels.beta, index=equation.terms, name="estimate"),
        se=pd.Series(levels.se, index=equation.terms, name="se"),
        rho=levels.rho,
        rho_se=levels.rho_se,
        truncated=levels.truncated,
        sigma2=levels.sigma2,
        df=equation.df,
        logl=levels.logl,
        residuals=pd.Series(levels.residuals[:, 0], index=regions, name="residual"),
        standardized_residuals=pd.Series(levels.standardized[:, 0], index=regions),
        totals=pd.Series(equation.totals, index=regions, name=name),
        groups=geography.groups,
        max_gap=float(np.abs(geography.sums @ values - equation.totals).max()),
        _errors=levels.errors,
    )
