"""A later release of Spain's provincial accounts, and a simulated stand-in."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from finecast.spatial import inverse_distance_weights
from finecast_replications.polasek._methods import Sample

GDP = "regions/eurostat_gdp.csv"
EMPLOYMENT = "regions/Eurostats_NUTS3_Empers.csv"
POINTS = "regions/NUTS_LB_2021_4326_LEVL_3.geojson"
FILES = (GDP, EMPLOYMENT, POINTS)

YEARS = range(2000, 2005)
#: The provinces in each of the paper's 18 regions, in the order of their NUTS codes.
SPANISH_REGIONS = (4, 1, 1, 3, 1, 1, 3, 1, 9, 5, 2, 4, 3, 1, 8, 1, 2, 2)
#: Eurostat now lists each island. The paper's provinces are the Balearics, Las Palmas and Tenerife.
ISLANDS = {
    **dict.fromkeys(["ES531", "ES532", "ES533"], "ES530"),
    **dict.fromkeys(["ES704", "ES705", "ES708"], "ES701"),
    **dict.fromkeys(["ES703", "ES706", "ES707", "ES709"], "ES702"),
}


@dataclass(frozen=True)
class Accounts:
    """GDP in million euros and employment in thousands, provinces by years."""

    gdp: pd.DataFrame
    employment: pd.DataFrame
    groups: pd.Series
    points: pd.DataFrame

    def sample(self, start: int, end: int) -> Sample:
        """Growth between two years, with employment and its change as the indicators."""
        jobs = self.employment[end]
        indicators = jobs.to_frame("employment")
        return Sample(
            before=self.gdp[start],
            after=self.gdp[end],
            indicators=indicators,
            change_indicators=indicators.assign(new_jobs=jobs - self.employment[start]),
            groups=self.groups,
            spatial_weights=inverse_distance_weights(self.points),
            sizes=jobs,
        )


def read_accounts(gdp: Path, employment: Path, points: Path) -> Accounts:
    """The paper's 52 provinces and 18 regions, in which Melilla joins Ceuta."""
    euros = _by_year(gdp, "geo", "time", "NUM_EUR")
    persons = _by_year(employment, "GeoId", "Date", "Count_Person_Employed")
    features = json.loads(points.read_text(encoding="utf-8"))["features"]
    places = {item["properties"]["NUTS_ID"]: item["geometry"]["coordinates"] for item in features}
    degrees = pd.DataFrame(places, index=["longitude", "latitude"]).T.loc[persons.index]
    jobs, weights = _join_islands(persons), persons[YEARS[-1]]
    return Accounts(
        gdp=_join_islands(euros) / 1e6,
        employment=jobs / 1e3,
        groups=jobs.index.to_series().str[:4].replace("ES64", "ES63"),
        points=_join_islands(degrees.mul(weights, axis=0)).div(jobs[YEARS[-1]], axis=0),
    )


def _by_year(file: Path, code: str, year: str, value: str) -> pd.DataFrame:
    rows = pd.read_csv(file, usecols=[code, year, value], encoding="utf-8")
    rows[code] = rows[code].str.extract(r"nuts/(ES\d{3})$", expand=False)
    return rows.dropna(subset=code).pivot(index=code, columns=year, values=value)[list(YEARS)]


def _join_islands(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(index=ISLANDS).groupby(level=0).sum(min_count=1).rename_axis("province")


def simulate_map(
    regions: Sequence[int], rng: np.random.Generator
) -> tuple[pd.Series, pd.DataFrame]:
    """Each province's region, and its point: provinces cluster around their region's centre."""
    member = np.repeat(np.arange(len(regions)), regions)
    provinces = pd.Index([f"P{i + 1:02d}" for i in range(len(member))], name="province")
    centres = rng.uniform(0, np.sqrt(len(regions)), (len(regions), 2))
    points = centres[member] + rng.normal(0, 0.35, (len(member), 2))
    groups = pd.Series([f"R{region + 1:02d}" for region in member], provinces)
    return groups, pd.DataFrame(points, provinces, ["x", "y"])


def simulate_accounts(rng: np.random.Generator) -> Accounts:
    """Invented provinces of very unequal size, whose jobs and output per job drift apart."""
    groups, points = simulate_map(SPANISH_REGIONS, rng)
    member = pd.factorize(groups)[0]

    def paths(start: float, spread: float, drift: float, step: float) -> pd.DataFrame:
        """Random walks in logarithms, with a fifth of each variance common to the region."""
        own, shared = rng.standard_normal((2, len(member), len(YEARS)))
        shocks = (2 * own + shared[member]) / np.sqrt(5)
        shocks = np.column_stack([spread * shocks[:, 0], drift + step * shocks[:, 1:]])
        return pd.DataFrame(start * np.exp(shocks.cumsum(axis=1)), groups.index, list(YEARS))

    employment = paths(220, 0.9, 0.03, 0.012)
    return Accounts(employment * paths(38, 0.1, 0.04, 0.012), employment, groups, points)
