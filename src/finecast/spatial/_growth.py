"""Growth rates by feasible GLS: Procedure 1 of Polasek (2013)."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast._results import Result, Summary, interval_frame
from finecast._uncertainty import check_draws
from finecast.core.arrays import Array
from finecast.errors import check_choice, listing, warn
from finecast.spatial._checks import check_covariance
from finecast.spatial._plots import plot_map, plot_units
from finecast.spatial._predict import SystemErrors, decompose, predict
from finecast.spatial._reduced_form import ReducedForm
from finecast.spatial._rho import choose_rho
from finecast.spatial._system import EQUATIONS, both, by_equation, rate, read_system

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class GrowthEstimates(Result):
    """What every estimate of the units' growth rates holds.

    Attributes:
        values: The growth rates by unit, as fractions, with the gain.
        values_se: Their standard errors.
        preliminary: The rates without the gain: those of the paper's plain forecasts. A
            plain level can be negative, and its rate meaningless, without a warning.
        baseline: Each unit given its region's rate: the figure to beat.
        change: Each unit's change. These add up to the regions' changes.
        level: Each unit's level at the end. These add up to `after`.
        coefficients: β, by equation and term.
        se: Their standard errors.
        rho: The spatial lags' coefficients, by equation.
        covariance: Σ (2 × 2), the covariance of the two errors of a unit with variance weight 1.
        groups: Each unit's region.
        base: "start" or "end": the level that the change is divided by.
        max_gap: The largest absolute gap between a regional change or level and its units' sum.
    """

    values: pd.Series
    values_se: pd.Series
    preliminary: pd.Series
    baseline: pd.Series
    change: pd.Series
    level: pd.Series
    coefficients: pd.Series
    se: pd.Series
    rho: pd.Series
    covariance: pd.DataFrame
    groups: pd.Series
    base: str
    max_gap: float

    def predict(self) -> pd.Series:
        """The same as `values`."""
        return self.values

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `lower` and `upper` for each unit's growth rate."""
        raise NotImplementedError

    def sample(
        self,
        *,
        draws: int = 1000,
        seed: int | None = None,
        of: Literal["growth", "change", "level"] = "growth",
    ) -> pd.DataFrame:
        """Plausible sets of figures: a row per joint draw, and a column per unit.

        The changes and levels of each draw meet the totals. One `seed` gives the same draws `of`
        all three.
        """
        check_choice("of", of, ("growth", "change", "level"))
        units = self.values.index
        change, level = self._draw(*check_draws(draws, seed, 2 * len(units)))
        drawn = {"growth": rate(change, level, self.base), "change": change, "level": level}
        return pd.DataFrame(drawn[of], columns=units).rename_axis("draw")

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        """(2, count, n) Changes and levels."""
        raise NotImplementedError

    def plot(self) -> "Figure":
        """Each unit's growth and interval beside its region's growth."""
        return plot_units(
            self.values,
            self.interval(),
            self.baseline,
            self.groups,
            label="Growth rate",
            beside_label="Its region's rate",
        )

    def plot_map(self, coordinates: pd.DataFrame) -> "Figure":
        """The growth rates as coloured points at `coordinates` (a row per unit, two columns)."""
        return plot_map(self.values, coordinates, "Growth rate")

    def _overview(self) -> dict[str, object]:
        (s11, s12), (_, s22) = self.covariance.to_numpy()
        return {
            "Growth": f"{self.values.min():.4g} to {self.values.max():.4g}",
            "Base": f"the level at the {self.base}",
            "Correlation of the errors": f"{s12 / (np.sqrt(s11) * np.sqrt(s22) or 1):.3f}",
            "Largest gap to the totals": f"{self.max_gap:.2g}",
        }


@dataclass(frozen=True, repr=False, eq=False)
class GrowthResult(GrowthEstimates):
    """Growth rates by feasible GLS. Standard errors take ρ and the shape of Σ as known.

    It holds everything in `GrowthEstimates`, and:

    Attributes:
        truncated: By equation, whether the estimate of ρ is at one of its bounds.
        residuals: The regions' changes and levels less the sums of their plain forecasts (N × 2).
        decomposition: The estimates' sum of squares split as in eq. (56), by equation.
        df: Regions less the coefficients of the larger equation; None if Σ was given.
        logl: The log likelihood of the totals at the estimates.
    """

    truncated: pd.Series
    residuals: pd.DataFrame
    decomposition: pd.DataFrame
    df: int | None
    logl: float
    _errors: SystemErrors

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        errors = self._errors
        return errors.prediction.values[:, None] + errors.draw(count, rng).swapaxes(1, 2)

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `lower` and `upper`, by the delta method: poor where a level is near zero."""
        return interval_frame(self.values, self.values_se, level, self.df)

    def summary(self) -> Summary:
        """The coefficients, both ρ and the fit."""
        lags = {
            f"rho, {name}": f"{rho:.4g}" + " (at its bound)" * bool(self.truncated[name])
            for name, rho in self.rho.items()
        }
        return Summary.of(
            f"Growth by feasible GLS: {len(self.residuals)} regions to {len(self.values)} units",
            pd.DataFrame({"estimate": self.coefficients, "se": self.se}),
            {**lags, "Log likelihood": self.logl, **self._overview()},
        )


def spatial_growth(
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
    covariance: Literal["full", "diagonal"] | ArrayLike = "full",
    base: Literal["start", "end"] = "start",
) -> GrowthResult:
    """Estimate the units' growth rates from regional totals at two dates: eqs. (7)-(38).

    Rates do not add up, but changes and levels do. So this splits the regions' changes and their
    levels at the end, in two equations with correlated errors, and then divides.

    Args:
        before: The N totals at the start, by region.
        after: The totals at the end.
        indicators: The regressors for the level at the end, by unit.
        groups: Each unit's region.
        change_indicators: The regressors for the change; `indicators` by default.
        spatial_weights: W as in `spatial_chow_lin`, or a pair (change, level).
        variance_weights: As in `spatial_chow_lin`, for both equations.
        rho: One value or a pair (change, level), used as given. None estimates each by maximum
            likelihood from its own equation.
        intercept: Whether both equations have a constant term.
        outliers: Regions that get a dummy in both equations.
        rho_bounds: Where to search for each ρ.
        covariance: Σ. "full" estimates it, "diagonal" fits the equations separately, and a 2 × 2
            matrix (change, level) is used as given.
        base: Divide the change by the level at the "start", as is usual, or at the "end".

    Examples:
        >>> import numpy as np
        >>> import pandas as pd
        >>> import finecast as fc
        >>> rng = np.random.RandomState(1)
        >>> jobs, groups = pd.Series(rng.uniform(50, 100, 24)), pd.Series(np.arange(24) // 3)
        >>> before = (jobs * rng.normal(50, 1, 24)).groupby(groups).sum()
        >>> after = before * rng.normal(1.03, 0.005, 8)
        >>> growth = fc.spatial.spatial_growth(before, after, jobs, groups)
        >>> np.allclose(growth.change.groupby(groups).sum(), after - before)
        True

    References:
        Polasek (2013), eqs. (7)-(20) without a spatial lag, and eqs. (21)-(38) with one.
    """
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
    choices = [
        choose_rho(equation, given, rho_bounds, f"rho for the {name}")
        for equation, given, name in zip(system.equations, both("rho", rho), EQUATIONS, strict=True)
    ]
    forms, geography = [choice.form for choice in choices], system.geography
    df = np.array([equation.df for equation in system.equations])
    if estimated := isinstance(covariance, str):
        diagonal = check_choice("covariance", covariance, ("full", "diagonal")) == "diagonal"
        sd, correlation = _estimate_covariance(forms, diagonal)
    else:
        Sigma = check_covariance("covariance", by_equation(covariance), 2)
        sd = np.sqrt(Sigma.diagonal())
        correlation = Sigma / np.outer(sd, sd)
    prediction = predict(forms, sd, correlation)
    change, level = prediction.values
    if (empty := np.minimum(level, level - change) <= 0).any():
        warn(
            f"The estimated level is not positive for {listing(geography.units[empty])}, so the "
            "growth rate has no meaning there. ",
            geography.advice,
        )

    # Σ is divided by N, as the procedure has it; the standard errors allow for the coefficients.
    widen = np.sqrt(len(geography.regions) / df) if estimated else np.ones(2)
    slope = np.array([level, -change]) / (level - change if base == "start" else level) ** 2
    slope *= widen[:, None]
    variance = np.einsum("iu,iku,ku->u", slope, prediction.covariance, slope)
    terms = system.terms
    residuals = system.totals - prediction.plain @ geography.C.T
    return GrowthResult(
        values=system.by_unit(rate(change, level, base)),
        values_se=system.by_unit(np.sqrt(np.maximum(variance, 0))),
        preliminary=system.by_unit(rate(prediction.plain[0], prediction.plain[1], base)),
        baseline=system.baseline,
        change=system.by_unit(change, "change"),
        level=system.by_unit(level, "level"),
        coefficients=pd.Series(prediction.beta, index=terms, name="estimate"),
        se=pd.Series(prediction.beta_se * widen[terms.codes[0]], index=terms, name="se"),
        rho=pd.Series([form.rho for form in forms], index=EQUATIONS, name="rho"),
        covariance=pd.DataFrame(np.outer(sd, sd) * correlation, index=EQUATIONS, columns=EQUATIONS),
        groups=geography.groups,
        base=base,
        max_gap=system.gap(prediction.values),
        truncated=pd.Series([choice.truncated for choice in choices], index=EQUATIONS),
        residuals=pd.DataFrame(residuals.T, index=geography.regions, columns=EQUATIONS),
        decomposition=pd.concat(
            map(decompose, prediction.plain, prediction.values), keys=EQUATIONS
        ),
        df=int(df.min()) if estimated else None,
        logl=prediction.logl,
        _errors=SystemErrors(
            system.equations, [f.rho for f in forms], sd, correlation, prediction, widen
        ),
    )


def _estimate_covariance(forms: Sequence[ReducedForm], diagonal: bool) -> tuple[Array, Array]:
    """Σ from the separate fits, as standard deviations and a correlation matrix.

    This replaces eq. (11), which forgets that a region's residual sums the errors of its units.
    """
    sd = np.sqrt([form.variance for form in forms])
    if diagonal or any(form.exact for form in forms):
        return sd, np.eye(2)
    u = []
    for form in forms:
        # Whiten by the symmetric root, which unlike L does not depend on the regions' order.
        if form.L.ndim == 1:
            u.append(form.residuals)
        else:
            left, _, right = np.linalg.svd(form.L)
            u.append(left @ (right @ form.residuals))
    r = np.mean(u[0] / sd[0] * u[1] / sd[1])
    if abs(r) > 1 - 1e-8:
        warn(
            "The residuals of the change and the level are perfectly correlated, as when all "
            "regions grow at one rate or there are too few. The equations are fitted separately."
        )
        r = 0.0
    return sd, np.array([[1, r], [r, 1]])
