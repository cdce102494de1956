"""The result of fitting or smoothing."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._joint import Joint, JointSeries
from finecast._results import Summary, interval_frame
from finecast.core.arrays import Array, IntArray
from finecast.plots._panel import Band, Totals, add_legend, draw_estimate
from finecast.plots._style import new_figure, plain, time_axis
from finecast.series.checks import check_count, check_flag
from finecast.statespace._errors import SmoothedErrors, variance_from_parameters
from finecast.statespace._estimation import TIE, Maximum
from finecast.statespace._likelihood import Likelihood
from finecast.statespace._residuals import ljung_box, residual_tests
from finecast.statespace._sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class StateSpaceFit(JointSeries):
    """A model, and what it says about every fine period given all the data.

    Standard errors of values allow for the unknown start and for estimated regression
    coefficients; they take the other parameters as known, unlike `interval(robust=True)`.

    Attributes:
        model: The model, with its free parameters at their estimates.
        values: The fine values, a column per series: observations, interpolations, backcasts
            and forecasts.
        values_se: Their standard errors; zero where a value was observed.
        totals: The coarse values of the series of `y`, with backcasts, nowcasts and forecasts.
        totals_se: Their standard errors.
        max_gap: The largest absolute gap between the smoother's values and the data.
        coefficients: The estimates of the free parameters.
        vcov: Their covariance matrix, from the Hessian.
        logl: The exact log-likelihood, with a diffuse start for unit roots.
        nobs: The number of observations, less one for each unit root.
        converged: Whether the gradient vanishes and the Hessian shows a maximum.
        starts: The log-likelihood reached from each starting point.
        ma_root: The largest modulus of the inverse MA roots; above 1 the model is not invertible.
        residuals: Standardised errors of the forecasts from earlier fine periods. That of a total
            stands in the period in which the total is complete.
    """

    model: Any
    values: pd.DataFrame
    values_se: pd.DataFrame
    totals: pd.DataFrame
    totals_se: pd.DataFrame
    max_gap: float
    coefficients: pd.Series
    vcov: pd.DataFrame
    logl: float
    nobs: int
    converged: bool
    starts: pd.DataFrame
    ma_root: float
    residuals: pd.DataFrame
    _sample: Sample
    _likelihood: Likelihood
    _maximum: Maximum
    _blurred: IntArray

    @property
    def se(self) -> pd.Series:
        """The standard errors of the coefficients; NaN on a flat, or for a variance of zero."""
        return pd.Series(np.sqrt(np.diag(self.vcov)), self.coefficients.index, name="se")

    @property
    def aic(self) -> float:
        """Akaike's criterion. Compare only models with the same differences and data."""
        return 2 * len(self.coefficients) - 2 * self.logl

    @property
    def bic(self) -> float:
        """Schwarz's criterion. Compare only models with the same differences and data."""
        return float(np.log(max(self.nobs, 1))) * len(self.coefficients) - 2 * self.logl

    def interval(self, level: float = 0.95, *, robust: bool = False) -> pd.DataFrame:
        """Normal intervals for the fine values: `lower` and `upper`, each a column per series.

        With `robust`, they also count the uncertainty of the ARMA parameters and variances.
        """
        variance = self.values_se**2
        if check_flag("robust", robust):
            variance += variance_from_parameters(self._likelihood, self._maximum)
        return interval_frame(self.values, variance**0.5, level)

    def _joint(self) -> Joint:
        run, rules = self._likelihood.filtered(self._maximum.x, store=True), self._sample.rules
        assert run is not None
        conversions = [rule or str(rules[self._sample.aggregated[0]]) for rule in rules]
        return Joint(self.values, self._sample.fine, conversions, SmoothedErrors(run))

    def _own_residuals(self) -> list[Array]:
        """Each series' residuals at the frequency at which it is observed."""
        sample, columns = self._sample, self.residuals.to_numpy().T
        return [
            e[sample.place(i)[0]] if sample.rules[i] and sample.ratio != 1 else e
            for i, e in enumerate(columns)
        ]

    def ljung_box(self, *, lags: int = 5) -> pd.DataFrame:
        """The matrix Q(lags): row i, column j tests the residuals of i against past ones of j.

        Lags count periods of the series' own frequency; pairs across frequencies are NaN.
        """
        return ljung_box(self._own_residuals(), self.values.columns, check_count("lags", lags))

    def residual_tests(self, *, lags: int = 5) -> pd.DataFrame:
        """Ljung-Box and Jarque-Bera tests of each series' residuals.

        The Ljung-Box p-value uses `lags` degrees of freedom, with no deduction for estimated
        parameters, so it is somewhat lenient.
        """
        lags = check_count("lags", lags)
        return residual_tests(self._own_residuals(), self.values.columns, lags)

    def summary(self) -> Summary:
        """The equations, the estimates and the residual tests."""
        sample, starts = self._sample, self.starts["logl"]
        seen = [
            f"{name}: {f'{sample.coarse.frequency} {rule}' if sample.coarse.dated else rule}"
            for name, rule in zip(sample.names, sample.rules, strict=True)
            if rule and sample.ratio != 1
        ]
        facts: dict[str, object] = {
            "Periods": f"{sample.fine.span} ({sample.fine.n})",
            "Seen as totals": "; ".join(seen) or "none",
            "Log-likelihood": self.logl,
            "AIC, BIC": f"{self.aic:.6g}, {self.bic:.6g}",
        }
        if len(starts):
            count = max((starts > self.logl - 10 * TIE).sum(), 1)
            reached = f"{count} of {len(starts)} searches ended here"
            facts["Converged"] = f"yes; {reached}" if self.converged else "NO"
        if self.ma_root > 0.99:
            side = "not invertible" if self.ma_root > 1.01 else "at the invertibility boundary"
            facts["Largest MA root"] = f"{self.ma_root:.4f}: {side}; standard errors are rough"
        table = pd.DataFrame({"estimate": self.coefficients, "se": self.se})
        table["t"] = table["estimate"] / table["se"]
        return Summary.of(
            "State-space fit" if len(table) else "State-space smoother",
            self.model.equations(),
            facts,
            table if len(table) else None,
            self.residual_tests().rename_axis(columns="Residuals, 5 lags"),
        )

    def plot(self) -> "Figure":
        """Each series with its 95% interval, and its totals as a level per fine period."""
        sample, values, band = self._sample, self.values, self.interval(0.95)
        figure, axes = new_figure(len(sample.names), sharex=True)
        time = time_axis(values.index)
        for i, (ax, name) in enumerate(zip(axes, sample.names, strict=True)):
            own = Band(band["lower"][name], band["upper"][name], 0.95)
            draw_estimate(ax, time, values[name], band=own, totals=_drawn_totals(sample, i))
            ax.set_title(plain(name), loc="left")
        add_legend(figure, axes)
        return figure


def _drawn_totals(sample: Sample, i: int) -> Totals | None:
    rule, totals = sample.rules[i], sample.totals[:, i]
    if not rule or sample.ratio == 1:
        return None
    if rule in ("first", "last"):
        return Totals(totals, sample.place(i)[0], sample.place(i)[0], "observed")
    heights = totals / np.diff(sample.edges) if rule == "sum" else totals
    return Totals(heights, sample.edges[:-1], sample.edges[1:] - 1)
