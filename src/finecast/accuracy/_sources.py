"""The sources of the real cases: which pinned files each needs, and how to read them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from finecast.datasets import macrodata


class Source(NamedTuple):
    """`read` takes the paths of `files`, and gives a column per series on a PeriodIndex.

    The constants of `method="auto"` were chosen on the sources that are not `held_out`.
    """

    title: str
    files: tuple[str, ...]
    read: Callable[..., pd.DataFrame]
    held_out: bool = False


def _r_objects(file: Path) -> dict[str, Any]:
    """The objects of an R data file, with each time series as bare values."""
    import rdata

    bare = dict.fromkeys(("ts", "omit"), lambda values, _: values)
    constructors: dict[Any, Any] = {**rdata.conversion.DEFAULT_CLASS_MAP, **bare}
    return rdata.read_rda(file, constructor_dict=constructors, default_encoding="utf-8")


def _dated(columns: Any, first: str, freq: str) -> pd.DataFrame:
    table = pd.DataFrame({str(name): np.asarray(columns[name], float) for name in columns})
    return table.set_axis(pd.period_range(first, periods=len(table), freq=freq))


def _fred_quarters(file: Path) -> pd.DataFrame:
    return _dated(_r_objects(file)["fred_qd"], "1959Q1", "Q")


def _fred_months(file: Path) -> pd.DataFrame:
    return _dated(_r_objects(file)["fred_md"], "1959-01", "M")


def _australian_retail(file: Path) -> pd.DataFrame:
    """Group NN, the file's X0.2.NN.10.M, is named gNN."""
    table = _dated(_r_objects(file)["ABS"], "1982-04", "M")
    return table.rename(columns=lambda name: f"g{name.split('.')[2]}")


def _belgian_trade(exports_file: Path, imports_file: Path) -> pd.DataFrame:
    exports = _dated(_r_objects(exports_file)["Exports"], "1995-01", "M")
    imports = _dated(_r_objects(imports_file)["Imports"], "1995-01", "M")
    exports["all"] = exports.sum(axis=1)
    imports["all"] = imports.sum(axis=1)
    balances = (exports - imports).add_prefix("balance_").rename(columns={"balance_all": "balance"})
    return pd.concat([exports.add_prefix("exp_"), imports.add_prefix("imp_"), balances], axis=1)


def _world_bank(file: Path, sheet: str, prefix: str) -> pd.DataFrame:
    """A sheet of the Global Economic Monitor: a column per country, and labels like 1994M09."""
    table = pd.read_excel(file, sheet, index_col=0).dropna(how="all")
    index = pd.PeriodIndex(table.index.str.replace("M", "-"), freq=sheet[0].upper())
    return table.set_axis(index).add_prefix(prefix)


def _quarterly_sums(months: pd.DataFrame) -> pd.DataFrame:
    return months.groupby(months.index.asfreq("Q")).sum(min_count=3)


def _world_gdp(gdp: Path, production: Path) -> pd.DataFrame:
    indicators = _quarterly_sums(_world_bank(production, "monthly", "production_"))
    return _world_bank(gdp, "quarterly", "gdp_").join(indicators)


def _world_trade(imports: Path, production: Path) -> pd.DataFrame:
    indicators = _world_bank(production, "monthly", "production_")
    return _world_bank(imports, "monthly", "imports_").join(indicators)


def _swiss_chemicals(file: Path) -> pd.DataFrame:
    series = _r_objects(file)
    trade = _dated({"exports": series["exports.q"], "imports": series["imports.q"]}, "1972Q1", "Q")
    return _dated({"sales": series["sales.q"]}, "1975Q1", "Q").join(trade)


def _spanish_industry(value_added: Path, production: Path) -> pd.DataFrame:
    months = _dated({"production": np.loadtxt(production, encoding="latin-1")}, "1975-01", "M")
    quarters = _dated({"value_added": np.loadtxt(value_added)}, "1980Q1", "Q")
    return quarters.join(_quarterly_sums(months))


SOURCES = {
    "fred_qd": Source("US economy, quarterly", ("accuracy/fred_qd.rda",), _fred_quarters),
    "fred_md": Source("US economy, monthly", ("accuracy/fred_md.rda",), _fred_months),
    "macrodata": Source("US accounts, from statsmodels", (), macrodata),
    "abs_retail": Source(
        "Australian retail sales, unadjusted", ("accuracy/ABS.rda",), _australian_retail
    ),
    "belgian_trade": Source(
        "Belgian trade, unadjusted",
        ("accuracy/Exports.rda", "accuracy/Imports.rda"),
        _belgian_trade,
    ),
    "world_gdp": Source(
        "Countries' nominal GDP on industrial production, adjusted",
        ("tunisia/gem_gdp_current_lcu_sa.xlsx", "tunisia/gem_industrial_production_sa.xlsx"),
        _world_gdp,
        held_out=True,
    ),
    "world_trade": Source(
        "Countries' imports and industrial production, unadjusted",
        ("tunisia/gem_imports_current_usd_nsa.xlsx", "tunisia/gem_industrial_production_nsa.xlsx"),
        _world_trade,
        held_out=True,
    ),
    "swiss_chemicals": Source(
        "Swiss chemical sales on trade: tempdisagg's example",
        ("swisspharma/swisspharma.RData",),
        _swiss_chemicals,
        held_out=True,
    ),
    "spanish_industry": Source(
        "Spanish value added, adjusted, on unadjusted production",
        ("spain/vabindus.txt", "spain/ipi.txt"),
        _spanish_industry,
        held_out=True,
    ),
}
