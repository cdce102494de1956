"""`finecast spatial` on panels, with the worked example's files."""

import runpy
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

from finecast.cli._several import di_fonzo
from finecast.cli._spatial import spatial

EXAMPLE = Path(__file__).parents[2] / "examples" / "provinces"


def table(command, line):
    result = CliRunner().invoke(command, [*line.split(), "-o", "out.csv"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return pd.read_csv("out.csv", index_col=0)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    for file in EXAMPLE.glob("*.csv"):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore:The autoregressive coefficient")
def test_the_shell_gives_the_growth_of_the_worked_example():
    expected = runpy.run_path(str(EXAMPLE / "provinces.py"))["growth"]
    last = table(
        spatial,
        "regions.csv jobs.csv --total national.csv --variance-weights jobs.csv --no-intercept "
        "--growth 4 --intervals",
    ).iloc[-1]
    assert_allclose(last[expected.index], expected["value"], rtol=1e-6)
    assert_allclose(last[expected.index + " / upper"], expected["upper"], rtol=1e-6)


def test_standard_errors_come_along_with_the_totals():
    regions = table(di_fonzo, "regions.csv national.csv --total national.csv --intervals")
    Path("out.csv").rename("quarters.csv")
    provinces = table(spatial, "quarters.csv jobs.csv --intervals")
    assert_allclose(provinces["G1 / se"], regions["G / se"], rtol=1e-6)


def test_draws_of_one_period_add_up():
    pd.read_csv("jobs.csv", index_col=0).iloc[0].rename("jobs").rename_axis("unit").to_csv("u.csv")
    draws = table(spatial, "regions.csv::time==2010 u.csv --sample 3 --seed 1")
    totals = pd.read_csv("regions.csv", index_col=0).iloc[0]
    assert_allclose(draws.groupby(lambda unit: unit[0]).sum().T, [totals] * 3)
