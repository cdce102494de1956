"""The result of fitting or smoothing."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._results import Result, Summary, critical_value, interval_frame
from finecast.core.arrays import Array, IntArray
from finecast.plots._style import COLORS, new_figure, plain, time_axis
from finecast.series.checks import check_count
from finecast.statespace._estimation import TIE
from finecast.statespace._residuals import ljung_box, residual_tests
from finecast.statespace._sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class StateSpaceFit(Result):
    """A model, and what it says about every fine period given all the data.

    Standard errors of values allow for the unknown start and for estimated regression
    coefficients; they take the other parameters as known.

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
    _flat: tuple[str, ...]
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

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Normal intervals for the fine values: `lower` and `upper`, each a column per series."""
        return interval_frame(self.values, self.values_se, level)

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
        sample, values, se = self._sample, self.values, self.values_se
        figure, axes = new_figure(len(sample.names), sharex=True)
        time, half = time_axis(values.index), critical_value(0.95) * se
        for i, (ax, name) in enumerate(zip(axes, sample.names, strict=True)):
            lower, upper = values[name] - half[name], values[name] + half[name]
            ax.plot(time, values[name], color=COLORS[0], linewidth=1.3, label="Fine values")
            ax.fill_between(
                time, lower, upper, color=COLORS[0], alpha=0.2, lw=0, label="95% interval"
            )
            if sample.rules[i] and sample.ratio != 1:
                starts, stops, totals = sample.edges[:-1], sample.edges[1:], sample.totals[:, i]
                if sample.rules[i] in ("first", "last"):
                    ax.plot(
                        time[sample.place(i)[0]], totals, ".", color=COLORS[1], label="Observed"
                    )
                else:
                    level = totals / (stops - starts if sample.rules[i] == "sum" else 1)
                    ax.hlines(
                        level, time[starts], time[stops - 1], COLORS[1], label="Total, per period"
                    )
            ax.set_title(plain(name), loc="left")
            ax.legend(frameon=False)
        return figure
