"""The back-tests behind Tables 1 and 2, and the variants that the text mentions."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from finecast.regional import RegionalBacktest, regional_backtest
from finecast_replications.longford._data import (
    LAST_PROVINCIAL,
    LAST_REGIONAL,
    TOTAL_VARIANCE,
    Accounts,
)

PROVINCIAL_YEARS = range(2000, LAST_PROVINCIAL + 1)


class Backtests(NamedTuple):
    """The regions one year ahead; and by horizon the provinces, nationally and within regions."""

    regions: RegionalBacktest
    national: dict[int, RegionalBacktest]
    within: dict[int, RegionalBacktest]
    lone: pd.Index  # Provinces that are a whole region, which the paper leaves out of 2R1's score.

    def table_1(self) -> pd.DataFrame:
        """Years by methods, under the paper's names."""
        return self.regions.rmse_by_year.set_axis(["Benchmark", "Method"], axis=1)

    def table_2(self) -> pd.DataFrame:
        """Years by methods, under the paper's names."""
        table = self.national[2].rmse_by_year
        table = table.set_axis(["Benchmark", "Method 21", "Method 22"], axis=1)
        return table.assign(**{"Method 2R1": self.score(self.within[1])["lags=1"]})

    def score(self, test: RegionalBacktest) -> pd.DataFrame:
        """rMSE by year over the provinces that share their region."""
        return _by_year(test.errors, self.lone)

    def by_horizon(self) -> pd.DataFrame:
        """The mean rMSE of every provincial method at both horizons, on the same provinces."""
        names = {"proportional": "Benchmark", "lags=1": "One lag", "lags=2": "Two lags"}
        totals = {"National total": self.national, "Regional totals": self.within}
        columns = {
            label: pd.concat(
                {
                    total: self.score(tests[h]).mean().rename(names)
                    for total, tests in totals.items()
                }
            )
            for h, label in ((1, "One year ahead"), (2, "Two years ahead"))
        }
        return pd.DataFrame(columns)

    def calibration(self) -> pd.DataFrame:
        """How the standard errors and the intervals of the paper's four methods fared."""
        methods = {
            "Regions": (self.regions, "lags=1", []),
            "Provinces, Method 21": (self.national[2], "lags=1", []),
            "Provinces, Method 22": (self.national[2], "lags=2", []),
            "Provinces, Method 2R1": (self.within[1], "lags=1", self.lone),
        }
        rows = {}
        for label, (test, name, omitted) in methods.items():
            se, rmse = (_by_year(t, omitted)[name] for t in (test.estimates_se, test.errors))
            rows[label] = [se.mean(), rmse.mean(), se.corr(rmse), test.coverage()[name]]
        columns = ["Standard error", "rMSE", "Correlation", "Share inside the 95% interval"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _by_year(errors: pd.DataFrame, omitted: Collection[str]) -> pd.DataFrame:
    """The root mean square over the units, but for some."""
    kept = errors[~errors.index.isin(omitted, level="unit")]
    return (kept**2).groupby(level="target").mean() ** 0.5


def run_backtests(regions: Accounts, provinces: Accounts) -> Backtests:
    """Every back-test, on the years that the authors had."""
    by_region = regional_backtest(
        regions.values.loc[:LAST_REGIONAL],
        regions.national,
        regions.shares,
        total_variance=TOTAL_VARIANCE,
    )

    def provincial(
        totals: pd.Series | pd.DataFrame, shares: pd.DataFrame, groups: pd.Series | None = None
    ) -> dict[int, RegionalBacktest]:
        return {
            horizon: regional_backtest(
                provinces.values,
                totals,
                shares,
                horizon=horizon,
                lags=(1, 2),
                targets=PROVINCIAL_YEARS,
                total_variance=TOTAL_VARIANCE,
                groups=groups,
            )
            for horizon in (1, 2)
        }

    groups = provinces.groups
    return Backtests(
        by_region,
        provincial(provinces.national, provinces.shares),
        provincial(provinces.by_region().values, provinces.local_shares, groups),
        groups.index[~groups.duplicated(keep=False)],
    )
