"""Take calendar and seasonal effects out of an indicator: step 2 of Casals et al. (2009)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast._results import Result, Summary
from finecast.core.arrays import Array
from finecast.errors import FinecastError
from finecast.plots._style import COLORS, new_figure, plain, time_axis
from finecast.series.checks import check_count
from finecast.statespace._arima import Arima
from finecast.statespace._calendar import regressors
from finecast.statespace._filtering import Filter
from finecast.statespace._fit_result import StateSpaceFit
from finecast.statespace._fitting import estimate, warn_of_trouble
from finecast.statespace._model import FREE
from finecast.statespace._sample import Sample, read_sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Adjustment(Result):
    """An indicator without its calendar and seasonal effects.

    Attributes:
        values: The adjusted series: trend, irregular and level shifts.
        original: The series as given.
        components: `trend`, `seasonal`, `irregular`, `working_days`, `easter` and `level_shifts`.
            They add up to the original, or to its logarithm if `log` is true.
        log: Whether the model is one of logarithms.
        fit: The regression with ARIMA errors.
    """

    values: pd.Series
    original: pd.Series
    components: pd.DataFrame
    log: bool
    fit: StateSpaceFit

    def summary(self) -> Summary:
        """The fitted model, and the size of each component."""
        sizes = self.components.agg(["min", "max", "std"]).T
        scale = "Components, in logarithms" if self.log else "Components"
        body = str(self.fit.summary()).split("\n", 2)[2]
        return Summary.of(
            f"Adjustment of {self.original.name}", body, sizes.rename_axis(columns=scale)
        )

    def plot(self) -> "Figure":
        """The series before and after, and its components: Figure 1 of the paper."""
        parts, time = self.components, time_axis(self.values.index)
        figure, (first, *others) = new_figure(3, 2, size=(9.2, 7), sharex=True)
        first.plot(time, self.original, color="#999999", linewidth=0.8, label="Original")
        first.plot(time, self.values, color=COLORS[0], label="Adjusted")
        first.set_title(plain(self.original.name), loc="left")
        first.legend(frameon=False)
        panels = {
            "Trend": parts["trend"],
            "Seasonal": parts["seasonal"],
            "Irregular": parts["irregular"],
            "Working days and Easter": parts["working_days"] + parts["easter"],
            "Level shifts": parts["level_shifts"],
        }
        for ax, (title, series) in zip(others, panels.items(), strict=True):
            ax.plot(time, series, linewidth=1)
            ax.set_title(title + (" (log)" if self.log else ""), loc="left")
        return figure


def _component_loadings(Phi: Array, H: Array, unit_roots: int, errors: Arima) -> Array:
    """The parts of H that belong to the roots at 1 and to the other seasonal roots."""
    n, period, power = len(Phi), errors.period or 1, np.linalg.matrix_power
    seasons = errors.seasonal_d * (period - 1)
    trend = power(Phi - np.eye(n), unit_roots - seasons)
    seasonal = power(sum(power(Phi, k) for k in range(period)), errors.seasonal_d)
    spaces = [
        np.linalg.svd(trend)[2][n - unit_roots + seasons :].T,
        np.linalg.svd(seasonal)[2][n - seasons :].T,
        np.linalg.svd(trend @ seasonal)[0][:, : n - unit_roots],
    ]
    coordinates = np.split(np.linalg.inv(np.hstack(spaces)), [unit_roots - seasons, unit_roots])
    return np.vstack([H @ spaces[i] @ coordinates[i] for i in (0, 1)])


def _trend_and_seasonal(errors: Arima, sample: Sample, observed: Array) -> Array:
    """Smooth the two components as series that are never observed. Shape (n, 2)."""
    form, unit_roots = errors._filter_form(errors._blocks())
    H = np.vstack([form.H, _component_loadings(form.Phi, form.H, unit_roots, errors)])
    values = np.column_stack([observed, np.full((len(observed), 2), np.nan)])
    three = replace(
        sample, names=(0, 1, 2), rules=(None,) * 3, values=values, inputs=values[:, :0].copy()
    )
    run = Filter(three, [], 0)(form._replace(H=H, C=np.eye(3, 1)), unit_roots, store=True)
    assert run is not None
    return run.smoothed()[0][:, 1:]


def _error_model(model: Arima | None, period: int) -> Arima:
    if model is None:
        free = [1, FREE]
        return Arima(d=1, seasonal_d=1, period=period, ma=free, seasonal_ma=free, sigma2=FREE)
    if (
        not isinstance(model, Arima)
        or not model.seasonal_d
        or model.period != period
        or len(model.beta)
    ):
        raise FinecastError(
            f"`model` must be an Arima with period={period}, a seasonal difference (seasonal_d) "
            "and no `beta`. Leave it out for the airline model."
        )
    return model


def adjust_indicator(
    series: pd.Series,
    *,
    working_days: bool = True,
    holidays: Iterable[object] = (),
    easter: bool = True,
    level_shifts: Iterable[object] = (),
    model: Arima | None = None,
    log: bool = False,
    starts: int = 2,
    seed: int = 0,
) -> Adjustment:
    """Remove calendar effects and seasonality from a monthly or quarterly series.

    Fits a regression with seasonal ARIMA errors, eq. (5.2), and splits the errors by the roots of
    their state-space form. All components share one shock, so this is not the SEATS or X-11 split.

    Args:
        series: The indicator, with dates. Missing values stay missing.
        working_days: Regress on the number of Mondays to Fridays that are not holidays.
        holidays: "MM-DD" for every year, or single dates.
        easter: Regress on the share of Maundy Thursday to Easter Sunday in each period.
        level_shifts: The first periods of lasting steps. They stay in the adjusted series.
        model: The errors' model, with a seasonal difference; by default the airline model.
        log: Model the logarithm, for effects that grow with the level.
        starts: The number of starting points of the fit.
        seed: Seeds the random starting points.

    Examples:
        >>> import numpy as np
        >>> import finecast as fc
        >>> from finecast import statespace as ss
        >>> smooth = fc.datasets.example()[1]["1999":]
        >>> raw = smooth * np.resize([0.97, 1.0, 0.99, 1.04], len(smooth))  # An invented pattern.
        >>> adjusted = ss.adjust_indicator(raw, working_days=False, easter=False, log=True)
        >>> bool((adjusted.values / smooth - 1).abs().max() < 0.01)
        True

    References:
        Casals, Jerez and Sotoca (2009), section 5.2 and eq. (5.2).
    """
    sample = read_sample(series)
    unit, step = sample.fine.frequency
    if len(sample.names) > 1 or unit != "month" or step not in (1, 2, 3, 4, 6):
        kind = sample.fine.frequency if sample.fine.dated else "undated"
        raise FinecastError(
            "Adjust one monthly or quarterly Series with dates at a time; got "
            f"{len(sample.names)} series, {kind}."
        )
    original = sample.totals[:, 0]
    if log and len(rows := np.flatnonzero(original <= 0)):
        raise FinecastError(
            f"Logarithms need positive values, unlike {sample.fine.names(rows)}. Use log=False."
        )
    z, errors = np.log(original) if log else original, _error_model(model, 12 // step)
    columns = regressors(sample.fine, working_days, holidays, easter, level_shifts)
    for option in {"working_days", "easter"} & set(columns):
        column, period = columns[option], 12 // step
        if len(column) > 2 * period and np.array_equal(column[period:], column[:-period]):
            raise FinecastError(
                f"The effect of {option} is the same in every year of {sample.fine.span}, so it "
                f"cannot be told from the seasonal pattern. Pass {option}=False."
            )
    u = np.column_stack([np.zeros((len(z), 0)), *columns.values()])
    regression = replace(errors, beta=[FREE] * len(columns), names=None, input_names=None)
    sample = replace(sample, totals=z[:, None], inputs=u, input_names=tuple(columns))
    fit = estimate(
        regression, sample, (), check_count("starts", starts), check_count("seed", seed, minimum=0)
    )
    warn_of_trouble(fit, f"The model of {sample.names[0]!r}")

    index, name = sample.fine.index, sample.names[0]
    effects = pd.DataFrame(u * fit.model.beta, index, list(columns))
    noise = z - effects.sum(axis=1).to_numpy()
    trend, seasonal = _trend_and_seasonal(
        replace(fit.model, beta=(), input_names=None), sample, noise
    ).T
    parts = pd.DataFrame(
        {"trend": trend, "seasonal": seasonal, "irregular": noise - trend - seasonal}, index
    )
    parts[["working_days", "easter"]] = effects.reindex(
        columns=["working_days", "easter"], fill_value=0.0
    )
    parts["level_shifts"] = effects.filter(like="shift_").sum(axis=1)
    adjusted = z - parts["seasonal"] - parts["working_days"] - parts["easter"]
    values = pd.Series(np.exp(adjusted) if log else adjusted, index, name=name)
    return Adjustment(values, pd.Series(original, index, name=name), parts, bool(log), fit)
