"""The spatial commands and the nowcast."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.files import read_table
from support.shell import run

CODES = pd.Index([f"{region:02}{unit}" for region in range(1, 7) for unit in "abcd"], name="code")
GROUPS = pd.Series(CODES.str[:2], CODES, name="parent")


@pytest.fixture
def units():
    rng = np.random.default_rng(0)
    values = rng.uniform([50, 0, 40], [90, 5, 45], (24, 3))
    table = pd.DataFrame(values, CODES, ["jobs", "lon", "lat"])
    table.to_csv("units.csv")
    return table


@pytest.fixture
def totals(units):
    noise = np.random.default_rng(1).normal([3.0, 3.3], 0.05, (24, 2))
    table = pd.DataFrame(noise * units[["jobs"]].to_numpy(), CODES, ["2023", "2024"])
    table = table.groupby(GROUPS).sum()[::-1].rename_axis("region")
    table.to_csv("totals.csv")
    return table


def same(table, expected):
    assert list(table.index) == list(expected.index)
    assert_allclose(table.iloc[:, 0], expected, rtol=1e-6)


def test_regions_come_from_a_file_a_column_or_the_codes(units, totals):
    expected = fc.spatial_chow_lin(totals["2024"], units[["jobs"]], GROUPS).values
    outcome = run("spatial totals.csv::2024 units.csv")
    same(outcome.table, expected)
    assert "code starts with" in outcome.stderr
    assert "no effect" in run("spatial totals.csv::2024 units.csv --rho-bounds 0 0.5").stderr

    moved = pd.Series(np.roll(GROUPS, 1), CODES, name="parent")
    expected = fc.spatial_chow_lin(totals["2024"], units[["jobs"]], moved).values
    moved[::-1].to_csv("groups.csv")
    same(run("spatial totals.csv::2024 units.csv --groups groups.csv").table, expected)
    units.assign(parent=moved).to_csv("units.csv")
    same(run("spatial totals.csv::2024 units.csv::jobs").table, expected)
    same(run("spatial totals.csv::2024 units.csv --groups ::parent").table, expected)


def test_numbered_regions_are_never_guessed():
    numbers = pd.RangeIndex(1, 21, name="id")
    table = pd.DataFrame({"ccaa": numbers % 9 + 1, "jobs": 50.0 + numbers**2 % 17}, numbers)
    table.to_csv("units.csv")
    known = (table["jobs"] + numbers).groupby(table["ccaa"]).sum().rename_axis("region")
    known.rename("gdp").to_csv("totals.csv")
    assert "--groups units.csv::ccaa" in run("spatial totals.csv units.csv::jobs", 1).stderr
    expected = fc.spatial_chow_lin(known, table[["jobs"]], table["ccaa"]).values.rename(str)
    same(run("spatial totals.csv units.csv --groups units.csv::ccaa").table, expected)
    table[["jobs"]].to_csv("units.csv")  # Each id starts with a region's, by chance.
    assert "is not known" in run("spatial totals.csv units.csv", 1).stderr


def test_weights_come_from_a_matrix_columns_or_geojson(units, totals):
    W = fc.spatial.nearest_neighbour_weights(units[["lon", "lat"]], neighbours=3)
    options = {"spatial_weights": W, "variance_weights": units["jobs"], "rho": 0.2}
    expected = fc.spatial_chow_lin(totals["2024"], units[["jobs"]], GROUPS, **options).values
    W.iloc[::-1].to_csv("w.csv")
    points = [{"id": u, "geometry": {"coordinates": [x, y]}} for u, _, x, y in units.itertuples()]
    points.append({"id": "elsewhere", "geometry": {"coordinates": [1, 42]}})
    Path("points.geojson").write_text(json.dumps({"features": points}))
    for flags in (
        "--spatial-weights w.csv",
        "--coordinates ::lat::lon --neighbours 3",
        "--coordinates units.csv --neighbours 3",
        "--coordinates points.geojson --neighbours 3",
    ):
        line = f"spatial totals.csv::2024 units.csv --variance-weights ::jobs --rho 0.2 {flags}"
        same(run(line).table, expected)


def test_indicators_from_several_files_are_matched_by_unit(units, totals):
    extra = units["lat"].rename("area").to_frame()
    extra.set_axis("geo/" + CODES)[::-1].to_csv("extra.csv")
    assert "::strip=" in run("spatial totals.csv::2024 units.csv extra.csv", 1).stderr
    table = run("spatial totals.csv::2024 units.csv extra.csv::strip=geo/").table
    same(table, fc.spatial_chow_lin(totals["2024"], units[["jobs"]].join(extra), GROUPS).values)


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("totals.csv units.csv", 1, "the totals must be one"),
        ("totals.csv::2024::without=03 units.csv", 1, "The region of 03a, 03b"),
        ("totals.csv::2024 units.csv::without=03?", 1, "'03'"),
        ("totals.csv::2024 units.csv --neighbours 3", 2, "goes with --coordinates"),
        ("totals.csv::2024 units.csv --coordinates ::lon", 1, "two columns"),
    ],
)
def test_bad_spatial_input(totals, flags, status, message):
    assert message in run(f"spatial {flags}", status).stderr


def test_growth(units, totals):
    data = totals["2023"], totals["2024"], units[["jobs"]], GROUPS
    fit = fc.spatial.spatial_growth(*data, change_indicators=units[["lat"]], base="end")
    line = "spatial-growth totals.csv::2023 totals.csv::2024 units.csv"
    run(f"{line} --change-indicators ::lat --base end -o a.xlsx")
    same(read_table("a.xlsx"), fit.values)
    assert_allclose(read_table("a.xlsx", sheet="details")["change"], fit.change)
    assert "goes with --bayes" in run(f"{line} --seed 1", 2).stderr


@pytest.mark.filterwarnings("ignore::finecast.errors.FinecastWarning")
def test_bayesian_growth(units, totals):
    data = totals["2023"], totals["2024"], units[["jobs"]], GROUPS
    fit = fc.spatial.spatial_growth_bayes(*data, draws=100, chains=2, seed=5)
    line = "spatial-growth totals.csv::2023 totals.csv::2024 units.csv"
    run(f"{line} --bayes --draws 100 --chains 2 --seed 5 -o a.xlsx")
    same(read_table("a.xlsx"), fit.values)


@pytest.fixture
def panel():
    """Figures per head and populations, 2015-2022. history.csv leaves the last year empty."""
    rng = np.random.default_rng(2)
    paths = rng.lognormal(0.02, 0.01, (2, 8, 24)).cumprod(axis=1) * rng.uniform(10, 30, (2, 1, 24))
    per_head, people = (pd.DataFrame(path, range(2015, 2023), CODES) for path in paths)
    per_head[:-1].reindex(per_head.index).T.to_csv("history.csv")
    people.assign(abroad=1e6).rename_axis("year").to_csv("people.csv")
    return per_head, people


def test_a_nowcast_per_head_with_each_kind_of_weights(panel):
    per_head, people = panel
    shares = people.div(people.sum(axis=1), axis=0)
    national = (per_head * shares).sum(axis=1).rename("gdp")
    national.rename_axis("year").to_csv("national.csv")
    shares.loc[2022].rename("share").to_csv("shares.csv")
    people.loc[2022].to_csv("one_year.csv")
    for flags, weights in (
        ("--population people.csv", shares),
        ("--population one_year.csv", shares.loc[2022]),
        ("--weights shares.csv", shares.loc[2022]),
    ):
        table = run(f"nowcast history.csv national.csv --lags 2 {flags}").table
        assert list(table) == ["2022"]
        same(table, fc.regional_nowcast(per_head[:-1], national, weights, lags=2).values)
    idle = "--weights shares.csv --method proportional --lags 2"
    assert "--lags has no effect" in run(f"nowcast history.csv national.csv {idle}").stderr
    assert "--population" in run("nowcast history.csv national.csv", 1).stderr

    test = fc.regional.regional_backtest(per_head[:-1], national, shares, lags=[1, 2])
    line = "nowcast-backtest history.csv national.csv --population people.csv --lags 1 --lags 2"
    same(run(line).table[["rmse"]], test.table["rmse"])


def test_amounts_and_figures_per_head_within_regions(panel):
    values, people = panel
    by_region = values.T.groupby(GROUPS).sum()
    by_region.rename_axis("region").to_csv("national.csv")
    estimate = run("nowcast history.csv national.csv").table["2022"]
    assert_allclose(estimate.groupby(GROUPS).sum(), by_region[2022])

    shares = people.T / people.T.groupby(GROUPS).transform("sum")
    by_region = (values.T * shares).groupby(GROUPS).sum()
    by_region.rename_axis("region").to_csv("national.csv")
    estimate = run("nowcast history.csv national.csv --population people.csv").table["2022"]
    assert_allclose((estimate * shares[2022]).groupby(GROUPS).sum(), by_region[2022])
