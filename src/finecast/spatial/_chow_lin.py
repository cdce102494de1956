"""Spatial Chow-Lin for levels."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._results import Result, Summary, interval_frame
from finecast.errors import listing, warn
from finecast.series.labels import as_series, numbers
from finecast.spatial._inputs import read_equation, read_geography, read_weights
from finecast.spatial._plots import plot_map, plot_units
from finecast.spatial._predict import decompose, predict
from finecast.spatial._rho import choose_rho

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
    totals: pd.Series,
    indicators: pd.DataFrame | pd.Series | None,
    groups: pd.Series,
    *,
    spatial_weights: Any = None,
    variance_weights: pd.Series | None = None,
    rho: float | None = None,
    intercept: bool = True,
    outliers: Iterable[Hashable] | None = None,
    rho_bounds: tuple[float, float] = (-1.0, 1.0),
) -> SpatialResult:
    """Split regional totals among their units: Polasek (2013), eqs. (1)-(3) and (21)-(38).

    The units follow y = ρWy + Xβ + e, and only their sums by region are seen. Everything is
    matched by label.

    Args:
        totals: The N totals, by region. They must be sums, not rates or means.
        indicators: X (n × k), by unit; None for the intercept alone.
        groups: Each unit's region.
        spatial_weights: W, as a DataFrame (unit by unit) or libpysal weights. Each row is divided
            by its sum. None gives the model without a spatial lag.
        variance_weights: Positive numbers by unit, to which the variances of e are proportional.
            A measure of size keeps small units from getting large shares of a residual.
        rho: Used as given. None estimates it by maximum likelihood.
        intercept: Whether each unit has a common constant term.
        outliers: Regions that get a dummy, so that they do not bear on β. Their totals still hold.
        rho_bounds: Where to search for ρ; `rho_range` gives the widest interval.

    Returns:
        The estimates, in the order of `indicators`.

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
    totals = as_series(totals, "totals", "region")
    geography = read_geography(totals, indicators, groups, variance_weights, outliers)
    units, Y = geography.units, numbers(totals, "totals")
    W = None if spatial_weights is None else read_weights(spatial_weights, units)
    equation = read_equation(geography, Y, indicators, W, intercept)
    form, estimated, truncated = choose_rho(equation, rho, rho_bounds)
    sigma2 = form.variance * len(Y) / equation.df
    prediction = predict([form], np.sqrt([sigma2]), np.eye(1))
    (values,), (plain,) = prediction.values, prediction.plain
    se = form.joint_se() if estimated else prediction.beta_se

    if (Y > 0).all() and (values <= 0).any():
        warn(
            f"Every total is positive, but these estimates are not: {listing(units[values <= 0])}. "
            + geography.advice
        )
    residuals = Y - geography.C @ plain
    residual_sd = np.inf if form.exact else np.sqrt(sigma2) * np.linalg.norm(form.L, axis=1)
    values_se = np.sqrt(np.maximum(prediction.covariance[0, 0], 0))
    return SpatialResult(
        values=pd.Series(values, index=units, name=totals.name),
        values_se=pd.Series(values_se, index=units, name=totals.name),
        preliminary=pd.Series(plain, index=units, name=totals.name),
        coefficients=pd.Series(prediction.beta, index=equation.terms, name="estimate"),
        se=pd.Series(se[: len(equation.terms)], index=equation.terms, name="se"),
        rho=float(form.rho),
        rho_se=float(se[-1]) if estimated else None,
        truncated=truncated,
        sigma2=sigma2,
        df=equation.df,
        logl=form.logl,
        residuals=pd.Series(residuals, index=totals.index, name="residual"),
        standardized_residuals=pd.Series(residuals / residual_sd, index=totals.index),
        totals=pd.Series(Y, index=totals.index, name=totals.name),
        groups=geography.groups,
        max_gap=float(np.abs(geography.C @ values - Y).max()),
    )
