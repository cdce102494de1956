"""The later release of the Italian accounts, the populations of 2008, and a simulated stand-in."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from finecast_replications.harness import Published

POPULATION = "regions/ARDECO-SNPTD.2021.table.csv"
GDP_PER_HEAD = "regions/ARDECO-SUVGDP.2021.table.csv"
VALUE_ADDED = "regions/SUVGE_GVA_basic.xlsx"
NUTS_2006 = "regions/nuts2006.RData"

FIRST, TARGET = 1995, 2009
LAST_REGIONAL, LAST_PROVINCIAL = 2008, 2007
YEARS = range(FIRST, TARGET + 1)
TOTAL_VARIANCE = 1000.0  # Euros squared: section 2.2.


@dataclass(frozen=True)
class Accounts:
    """Euros per head and persons, years by units. Units carry their NUTS codes."""

    values: pd.DataFrame
    population: pd.DataFrame

    @property
    def shares(self) -> pd.DataFrame:
        """Each unit's share of the nation's population."""
        return self.population.div(self.population.sum(axis=1), axis=0)

    @property
    def national(self) -> pd.Series:
        """The population-weighted mean of the units."""
        return (self.values * self.shares).sum(axis=1)

    @property
    def groups(self) -> pd.Series:
        """Each unit's region."""
        return self.values.columns.to_series().map(region_of)

    @property
    def local_shares(self) -> pd.DataFrame:
        """Each unit's share of its region's population."""
        return self.population / self.population.T.groupby(self.groups).transform("sum").T

    def by_region(self) -> "Accounts":
        """The paper's twenty regions."""
        amounts, people = (
            table.T.groupby(self.groups).sum().T
            for table in (self.values * self.population, self.population)
        )
        return Accounts(amounts / people, people)


def region_of(code: str) -> str:
    """A unit's region. Bolzano and Trento, two regions to Eurostat, are one in the paper."""
    return {"ITH2": "ITH1", "ITD2": "ITD1"}.get(code[:4], code[:4])


def provinces() -> pd.DataFrame:
    """Table 4's provinces by name: the code of 2006, the codes of 2021, and what else changed."""
    file = Path(__file__).with_name("provinces.csv")
    return pd.read_csv(file, index_col="province", keep_default_na=False, encoding="utf-8")


def printed_column(published: Published, table: str, column: str) -> pd.Series:
    """A column of Table 3 or 4, by region or province."""
    rows = published.select(table=table, column=column)
    return pd.Series({row["row"]: row.value for row in rows}, dtype=float)


def printed_errors(published: Published, table: str) -> pd.DataFrame:
    """Table 1 or 2, years by methods."""
    cells = {(int(row["column"]), row["row"]): row.value for row in published.select(table=table)}
    return pd.Series(cells, dtype=float).unstack()


def read_accounts(population: Path, gdp: Path, value_added: Path) -> tuple[Accounts, Accounts]:
    """Value added per head of the 20 regions, and GDP per head of today's 107 provinces."""
    people = pd.read_csv(population, index_col="TERRITORY_ID", encoding="utf-8")
    per_head = pd.read_csv(gdp, index_col="TERRITORY_ID", encoding="utf-8").query("UNIT == 'EUR'")
    millions = pd.read_excel(value_added, sheet_name="Data", index_col="NUTS")
    regional = Accounts(1e6 * _italy(millions, 4) / _italy(people, 4), _italy(people, 4))
    return regional.by_region(), Accounts(_italy(per_head, 5), _italy(people, 5))


def _italy(table: pd.DataFrame, code_length: int) -> pd.DataFrame:
    italian = table.index.str.fullmatch(rf"IT[C-I]\w{{{code_length - 3}}}", na=False)
    rows = table.loc[italian, [str(year) for year in YEARS]].sort_index()
    return rows.T.astype(float).set_axis(list(YEARS)).rename_axis(columns=None)


@cache
def read_population_2008(file: Path) -> pd.Series:
    """The persons in each of Table 4's provinces, by name."""
    import rdata

    # The file is a linked list of objects. Converting its maps too would take seconds.
    node: Any = rdata.parser.parse_file(file).object
    while node.tag.value.value != b"nuts3.df":
        node = node.value[1]
    table = rdata.conversion.convert(node.value[0], default_encoding="utf-8")
    people = pd.Series(table["pop2008"].to_numpy(float), index=table["id"].astype(str).to_numpy())
    return provinces()["nuts2006"].map(people)


def simulate_accounts(published: Published, rng: np.random.Generator) -> tuple[Accounts, Accounts]:
    """Random walks through Table 4's values for 2007, with steps as large as the printed errors."""
    anchor = printed_column(published, "4", "observed_2007")
    codes = provinces()["nuts2006"][anchor.index].to_list()
    region, names = pd.factorize(pd.Index(codes).map(region_of))
    regional_sd = printed_errors(published, "1")["Benchmark"].mean() / anchor.mean()
    provincial_sd = printed_errors(published, "2")["Method 2R1"].mean() / anchor.mean()
    steps = (
        rng.normal(0.035, 0.015, (len(YEARS), 1))
        + rng.normal(0, regional_sd, (len(YEARS), len(names)))[:, region]
        + rng.normal(0, provincial_sd, (len(YEARS), len(codes)))
    )
    logs = pd.DataFrame(steps.cumsum(axis=0), list(YEARS), codes)
    values = np.exp(logs - logs.loc[LAST_PROVINCIAL]) * anchor.to_numpy()
    people = np.tile(rng.lognormal(12.9, 0.75, len(codes)), (len(YEARS), 1))
    provincial = Accounts(values, pd.DataFrame(people, values.index, codes))
    return provincial.by_region(), provincial
