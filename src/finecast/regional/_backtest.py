"""Replay the regional nowcasts on the years that are known by now."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from finecast._results import Summary
from finecast.diagnostics._backtest import Backtest, Forecaster, rolling_origin
from finecast.errors import FinecastError, Option, listing
from finecast.regional._inputs import Panel, read_panel, rows_of
from finecast.regional._nowcast import nowcast
from finecast.regional._result import RegionalNowcast
from finecast.series.checks import check_count, check_number

BASELINE = "proportional"


@dataclass(frozen=True, repr=False, eq=False)
class RegionalBacktest(Backtest):
    """A `finecast.diagnostics.Backtest` with a row per year and unit."""

    _fits: dict[str, list[RegionalNowcast]] = field(default_factory=dict)

    @property
    def estimates_se(self) -> pd.DataFrame:
        """What each conditional method gave as `values_se`, on the rows of `errors`."""
        columns = {
            name: np.concatenate([fit.values_se for fit in fits])
            for name, fits in self._fits.items()
        }
        return pd.DataFrame(columns, index=self.actual.index)

    def coverage(self, level: float = 0.95, *, robust: bool = False) -> pd.Series:
        """The share of true figures inside each method's intervals. Lone units do not count."""
        actual, shares = self.actual.to_numpy(), {}
        for name, fits in self._fits.items():
            lower, upper = np.vstack([fit.interval(level, robust=robust) for fit in fits]).T
            groups, inside = fits[0].groups, pd.Series((lower <= actual) & (actual <= upper))
            if groups is not None:
                inside = inside[np.tile(groups.duplicated(keep=False), len(fits))]
            shares[name] = inside.mean()
        return pd.Series(shares, name="coverage", dtype=float)

    @property
    def rmse_by_year(self) -> pd.DataFrame:
        """The unweighted RMSE over the units: a row per year, a column per method."""
        return ((self.errors**2).groupby(level="target").mean() ** 0.5).rename_axis("year")

    def summary(self) -> Summary:
        """The ranking over all years, the coverage of the intervals, and the errors by year."""
        held = ", ".join(f"{share:.0%} with {name}" for name, share in self.coverage().items())
        by_year = self.rmse_by_year.to_string(float_format="{:.6g}".format)
        return Summary(
            f"{super().summary()}\nTrue figures inside the 95% intervals: {held}.\n\n"
            f"RMSE over the units:\n{by_year}"
        )


def regional_backtest(
    history: pd.DataFrame,
    national: pd.Series | pd.DataFrame,
    weights: pd.Series | pd.DataFrame,
    *,
    horizon: int = 1,
    lags: int | Iterable[int] = 1,
    targets: Iterable[int | str | pd.Period | pd.Timestamp] | None = None,
    total_variance: float = 0.0,
    groups: pd.Series | None = None,
) -> RegionalBacktest:
    """Nowcast past years from what was known then, and compare with the proportional benchmark.

    Each estimate sees the units up to `horizon` years before its target, and of later years only
    the target's total and weights. The methods are named "proportional" and "lags=1", "lags=2"...

    Args:
        history: A row per year and a column per unit.
        national: As in `regional_nowcast`, for every target and the year it is estimated from.
        weights: As in `regional_nowcast`.
        horizon: The years by which the units lag behind the total.
        lags: The number of auxiliary years, or several to compare.
        targets: The years to estimate; by default all that every method can reach.
        total_variance: The variance of the error in the total.
        groups: Each unit's region, to run all methods within regions.

    Examples:
        >>> import numpy as np
        >>> import pandas as pd
        >>> import finecast as fc
        >>> noise = np.random.RandomState(1).normal(1.02, 0.01, (8, 5))
        >>> history = pd.DataFrame(noise.cumprod(axis=0) * [10, 15, 20, 25, 30], range(2016, 2024))
        >>> weights = pd.Series(0.2, history.columns)
        >>> test = fc.regional.regional_backtest(history, history @ weights, weights)
        >>> sorted(test.table.index)
        ['lags=1', 'proportional']

    References:
        Longford, Pittau and Zelli (2010), section 2.3.
    """
    panel = read_panel(history, national, weights, groups)
    horizon = check_count("horizon", horizon)
    variance = check_number("total_variance", total_variance, minimum=0)
    counts = sorted({check_count("lags", count) for count in _several("lags", lags)})
    years = _target_years(panel, targets, horizon, counts[-1])
    fits: dict[str, list[RegionalNowcast]] = {f"lags={count}": [] for count in counts}

    def forecaster(name: str, count: int) -> Forecaster:
        def forecast(past: pd.DataFrame, target: int) -> pd.Series:
            method = BASELINE if name == BASELINE else "conditional"
            known = replace(panel, history=panel.history.loc[: past.index[-1]])
            fit = nowcast(known, int(target), count, variance, method)
            if name in fits:
                fits[name].append(fit)
            return fit.values

        return forecast

    methods = {BASELINE: forecaster(BASELINE, 1)}
    methods |= {name: forecaster(name, count) for name, count in zip(fits, counts, strict=True)}
    ahead = f"{horizon} year{'s' if horizon > 1 else ''} ahead"
    title = f"Regional nowcasts {ahead}{'' if groups is None else ', within regions'}"
    test = rolling_origin(
        _every_year(panel, years[0] - 2 * horizon - counts[-1] + 1, years[-1]),
        methods,
        targets=years,
        horizon=horizon,
        baseline=BASELINE,
    )
    for reason in test.failures.values():  # Here a failure always means bad input.
        raise FinecastError(f"The back-test has no estimate {reason}")
    return RegionalBacktest(test.estimates, test.actual, BASELINE, {}, title, fits)


def _several(name: str, value: object) -> list[object]:
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not items:
        raise FinecastError(Option(name), " is empty. Give at least one, or leave the option out.")
    return items


def _target_years(panel: Panel, targets: object, horizon: int, lags: int) -> list[int]:
    known = panel.history.index
    first, last = int(known[0]) + 2 * horizon + lags - 1, int(known[-1])
    if first > last:
        raise FinecastError(
            Option("history"),
            " is too short: a back-test with ",
            Option("horizon", horizon),
            " and ",
            Option("lags", lags),
            f" needs {2 * horizon + lags} years, but it runs from {known[0]} to {last}. Add "
            "years, or lower ",
            Option("horizon"),
            " or ",
            Option("lags"),
            ".",
        )
    if targets is None:
        return list(range(first, last + 1))
    years = sorted({panel.years.read("targets", year) for year in _several("targets", targets)})
    if beyond := [year for year in years if not first <= year <= last]:
        raise FinecastError(
            "With ",
            Option("horizon", horizon),
            " and ",
            Option("lags", lags),
            ", ",
            Option("targets"),
            f" must lie from {first} to {last}. Leave out {listing(beyond)}.",
        )
    return years


def _every_year(panel: Panel, first: int, last: int) -> pd.DataFrame:
    """The history from `first` to `last`, in which rows count years, as `rolling_origin` needs."""
    years = list(range(first, last + 1))
    return pd.DataFrame(rows_of(panel.history, years, "history"), years, panel.history.columns)
