"""Hathroubi's pipeline against R, the language the paper used: tempdisagg and urca."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from finecast_reference import Case, Group
from finecast_reference.cases.tempdisagg._td import td_case
from finecast_reference.cases.urca import adf_case, johansen_case

ANNUAL = {
    "gdp": "tunisia/NY.GDP.MKTP.CN_WDI.csv",
    "investment": "tunisia/NE.GDI.FTOT.CN_WDI.csv",
}
QUARTERLY_GDP = "tunisia/gem_gdp_current_lcu_sa.xlsx"
PRODUCTION = "tunisia/gem_industrial_production_nsa.xlsx"


def _log_annual(file: Path) -> pd.Series:
    table = pd.read_csv(file, index_col="Country Code", encoding="utf-8")
    values = table.loc["TUN", [str(year) for year in range(1970, 2013)]].to_numpy(dtype=float)
    return pd.Series(np.log(values), pd.period_range("1970", "2012", freq="Y"))


@cache
def _sums(file: Path, sheet: str, frequency: str) -> pd.Series:
    """Tunisia's column, summed to years or quarters by pandas so that `ta` plays no part."""
    values = pd.read_excel(file, sheet, index_col=0)["Tunisia"].dropna()
    periods = pd.PeriodIndex(values.index.str.replace("M", "-"), freq=sheet[0].upper())
    return values.groupby(periods.asfreq(frequency)).sum()


def _gdp_and_production(gdp: Path, production: Path) -> dict[str, pd.Series]:
    return {
        "y": _sums(gdp, "quarterly", "Y").truncate("2000", "2013"),
        "x": _sums(production, "monthly", "Q").loc["2000Q1":"2013Q4"] / 1e6,
    }


def _adf_inputs(difference: bool, file: Path) -> dict[str, Any]:
    y = _log_annual(file)
    return {"series": y.diff().dropna() if difference else y, "deterministic": "trend", "lags": 1}


def _johansen_inputs(gdp: Path, production: Path) -> dict[str, Any]:
    series = {"gdp": _log_annual(gdp), "production": np.log(_sums(production, "monthly", "Y"))}
    frame = pd.DataFrame(series).truncate("1995", "2012")
    return {"series": frame, "deterministic": "constant", "lags": 1}


def _cases() -> Iterator[Case]:
    fits = {
        "gdp/fernandez": ("y ~ x", {"method": "fernandez"}),
        "gdp/no-constant": ("y ~ 0 + x", {"method": "fernandez"}),
        "gdp/no-indicator": ("y ~ 1", {"method": "fernandez", "to": "quarterly"}),
        "gdp/chow-lin": ("y ~ x", {"method": "chow-lin-maxlog"}),
    }
    for name, (formula, options) in fits.items():
        yield td_case(
            name, _gdp_and_production, formula, options, files=(QUARTERLY_GDP, PRODUCTION)
        )
    for (name, file), form in product(ANNUAL.items(), ("level", "difference")):
        yield adf_case(f"adf/{name}/{form}", partial(_adf_inputs, form == "difference"), (file,))
    yield johansen_case("johansen/gdp-production", _johansen_inputs, (ANNUAL["gdp"], PRODUCTION))


GROUP = Group(
    title="The Tunisian estimates and tests against R's tempdisagg and urca",
    packages=("tempdisagg", "urca"),
    cases=list(_cases()),
)
