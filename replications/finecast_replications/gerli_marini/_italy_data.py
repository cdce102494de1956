"""The inputs of the Italian application, all of them substitutes for the authors'."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import finecast as fc

REGIONS_FILE = "italy/Data_Analysis_Nuts2.dta"
SURVEY_FILE = "italy/industry_total_sa_nace2.xlsx"
PRODUCTION_FILE = "italy/OECDprod.rda"
FILES = (REGIONS_FILE, SURVEY_FILE, PRODUCTION_FILE)

AREAS = ("North-West", "North-East", "Center", "South")
_AREA_OF = dict(zip(("ITC", "ITH", "ITI", "ITF", "ITG"), (*AREAS, "South"), strict=True))
_EXPECTATIONS, _ORDERS = "INDU.IT.TOT.5.BS.M", "INDU.IT.TOT.2.BS.M"

SUBSTITUTES = (
    "None of the authors' inputs is available. In their place: regional value added of industry "
    "without construction from ARDECO at 2015 prices, for ISTAT's series of 2005; OECD industrial "
    "production benchmarked to those years, for ISTAT's quarterly value added; and the European "
    "Commission's national balances of production expectations and order books, for ISAE's "
    "regional surveys."
)


@dataclass(frozen=True)
class Inputs:
    """Annual series by area, their quarterly total, and two quarterly indicators for all."""

    annual: pd.DataFrame
    total: pd.Series
    indicators: pd.DataFrame
    unit: str


def italy(regions: Path, survey: Path, production: Path) -> Inputs:
    """Italy's four areas, 1986-2004."""
    annual = _value_added(regions).loc[1986:2004]
    quarters = slice("1986Q1", "2004Q4")
    total = fc.td(annual.sum(axis=1), _production(production)[quarters], method="denton-cholette")
    balances = _balances(survey).loc[quarters]
    indicators = pd.DataFrame(
        {"trend": balances[_EXPECTATIONS].cumsum(), "cycle": balances[_ORDERS]}
    )
    return Inputs(annual, total.values.rename("Italy"), indicators, "Billion euros of 2015")


def stand_in() -> Inputs:
    """US real GDP in four parts over 19 years, with income as trend and unemployment as cycle."""
    data = fc.datasets.macrodata().loc[slice("1973Q1", "1991Q4")]
    names = {"realcons": "Consumption", "realinv": "Investment", "realgovt": "Federal government"}
    parts, total = data[list(names)].rename(columns=names) / 4, data["realgdp"] / 4
    parts["Other"] = total - parts.sum(axis=1)
    indicators = pd.DataFrame({"trend": data["realdpi"], "cycle": data["unemp"]})
    annual = parts.groupby(parts.index.year).sum()
    return Inputs(annual, total.rename("US GDP"), indicators, "Billion dollars of 2005")


def _value_added(file: Path) -> pd.DataFrame:
    panel = pd.read_stata(file, columns=["Country", "Nuts_id", "Year", "GVAB_E"])
    panel = panel[panel["Country"] == "Italy"]
    keys = [panel["Year"].astype(int), panel["Nuts_id"].str[:3].map(_AREA_OF)]
    sums = panel["GVAB_E"].astype(float).groupby(keys).sum().unstack()
    return sums[list(AREAS)].rename_axis(index=None, columns=None) / 1e9


def _production(file: Path) -> pd.Series:
    import rdata

    objects = rdata.read_rda(
        file, constructor_dict={"mts": lambda values, _: values}, default_encoding="ascii"
    )
    index = np.asarray(objects["OECDprod"], dtype=float)[:, 3]  # Italy, from 1970.
    return pd.Series(index, pd.period_range("1970Q1", periods=len(index), freq="Q"))


def _balances(file: Path) -> pd.DataFrame:
    # The sheet starts in 1985, and reading it past 2004 would double the time.
    monthly = pd.read_excel(file, sheet_name="INDUSTRY MONTHLY", index_col=0, nrows=12 * 20)
    monthly = monthly.loc[monthly.index.notna(), [_EXPECTATIONS, _ORDERS]].astype(float)
    return monthly.groupby(pd.DatetimeIndex(monthly.index).to_period("Q")).mean()
