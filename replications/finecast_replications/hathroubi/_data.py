"""Later releases of the Tunisian series, and the US series that stand in for them."""

from functools import cache
from pathlib import Path

import pandas as pd

import finecast as fc
from finecast_replications.harness import Run

ANNUAL_GDP = "tunisia/NY.GDP.MKTP.CN_WDI.csv"
INVESTMENT = "tunisia/NE.GDI.FTOT.CN_WDI.csv"
CREDIT_SHARE = "tunisia/FS.AST.PRVT.GD.ZS_WDI.csv"
INDUSTRY = "tunisia/NV.IND.TOTL.KN_WDI.csv"
ANNUAL_IMPORTS = "tunisia/NE.IMP.GNFS.CN_WDI.csv"
QUARTERLY_GDP = "tunisia/gem_gdp_current_lcu_sa.xlsx"
PRODUCTION = "tunisia/gem_industrial_production_nsa.xlsx"
ADJUSTED_PRODUCTION = "tunisia/gem_industrial_production_sa.xlsx"
IMPORTS = "tunisia/gem_imports_current_usd_nsa.xlsx"
EXCHANGE_RATE = "tunisia/gem_exchange_rate.xlsx"

FIRST_YEAR, LAST_YEAR = 1970, 2013  # The paper's sample.
MILLION = 1e6
STAND_IN = "United States accounts, from statsmodels' macrodata"
US_SERIES = {
    "realgdp": "US GDP",
    "realcons": "US consumption",
    "realinv": "US investment",
    "realdpi": "US disposable income",
    "m1": "US money",
}


def annual_gdp(run: Run) -> pd.Series:
    """Nominal GDP in millions of dinars."""
    return (_read_wdi(run.path(ANNUAL_GDP)) / MILLION).rename("GDP")


def investment(run: Run) -> pd.Series:
    """Annual gross fixed capital formation in millions of dinars."""
    return (_read_wdi(run.path(INVESTMENT)) / MILLION).rename("Fixed investment")


def credit(run: Run) -> pd.Series:
    """Annual credit to the private sector in millions of dinars. It is published in % of GDP."""
    share = _read_wdi(run.path(CREDIT_SHARE)) / 100
    return (share * annual_gdp(run)).dropna().rename("Private credit")


def industry(run: Run) -> pd.Series:
    """Annual value added of industry in millions of constant dinars."""
    return (_read_wdi(run.path(INDUSTRY)) / MILLION).rename("Real value added of industry")


def annual_imports(run: Run) -> pd.Series:
    """Annual imports of goods and services in millions of dinars."""
    return (_read_wdi(run.path(ANNUAL_IMPORTS)) / MILLION).rename("Imports of goods and services")


def quarterly_gdp(run: Run) -> pd.Series:
    """Official nominal GDP, seasonally adjusted, in millions of dinars."""
    return _read_gem(run.path(QUARTERLY_GDP), "quarterly").rename("GDP")


def production(run: Run, *, adjusted: bool = False) -> pd.Series:
    """Quarterly industrial production in millions of 2010 dollars."""
    monthly = _read_gem(run.path(ADJUSTED_PRODUCTION if adjusted else PRODUCTION), "monthly")
    name = "Adjusted industrial production" if adjusted else "Industrial production"
    return fc.ta(monthly / MILLION, to="quarterly").rename(name)


def imports(run: Run) -> pd.Series:
    """Quarterly imports of all goods in millions of dinars, converted month by month."""
    dollars, rate = (_read_gem(run.path(name), "monthly") for name in (IMPORTS, EXCHANGE_RATE))
    return fc.ta((dollars * rate).dropna(), to="quarterly").rename("Imports of goods")


def stand_in(column: str) -> pd.Series:
    """A quarterly US series for 1970-2008, scaled so that its quarters sum to its years."""
    return years(fc.datasets.macrodata()[column] / 4, FIRST_YEAR, 2008).rename(US_SERIES[column])


def years(series: pd.Series, first: int, last: int) -> pd.Series:
    """The part of a series from the year `first` to the year `last`."""
    return series[(series.index.year >= first) & (series.index.year <= last)]


def span(series: pd.Series | pd.DataFrame) -> str:
    """The first and last period."""
    return f"{series.index[0]}-{series.index[-1]}"


def in_text(name: object) -> str:
    """The name of a series as it stands inside a sentence."""
    return " ".join(word if word.isupper() else word.lower() for word in str(name).split())


def _read_wdi(file: Path) -> pd.Series:
    """Tunisia's row of a file of the World Development Indicators."""
    row = pd.read_csv(file, index_col="Country Code", encoding="utf-8").loc["TUN"]
    values = row[row.index.str.isdigit()].astype(float).dropna()
    return years(values.set_axis(pd.PeriodIndex(values.index, freq="Y")), FIRST_YEAR, LAST_YEAR)


@cache
def _read_gem(file: Path, sheet: str) -> pd.Series:
    """Tunisia's column of a workbook of the Global Economic Monitor, with labels like 1994M09."""
    values = pd.read_excel(file, sheet, index_col=0)["Tunisia"].dropna()
    index = pd.PeriodIndex(values.index.str.replace("M", "-"), freq=sheet[0].upper())
    return years(values.set_axis(index), FIRST_YEAR, LAST_YEAR)
