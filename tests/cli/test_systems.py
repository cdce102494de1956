"""Sums, growth, draws and back-tests of several series, from the shell."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.files import write_table
from support.shell import run
from support.systems import quarterly_system

ANNUAL, TOTAL, X = quarterly_system(years=10, extra=4).data
FILES = "years.csv quarters.csv --total nation.csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, table in {"years": ANNUAL, "quarters": X, "nation": TOTAL.rename("all")}.items():
        write_table(table, f"{name}.csv")


def test_each_option_gives_the_librarys_figures():
    fit = fc.di_fonzo(ANNUAL, TOTAL, X, quiet=True)
    for flags, expected in {
        "--aggregate annual": fit.aggregate(),
        "--sum-of both=north+south": fit.aggregate(None, sum_of=["north", "south"]),
        "--sum-of north+south --growth 4": fit.growth(4, sum_of=["north", "south"]),
    }.items():
        assert_allclose(run(f"di-fonzo {FILES} {flags}").table, expected, atol=1e-7)
    run(f"di-fonzo {FILES} --sample 2 --seed 1 --out result.xlsx")
    sheets = pd.read_excel("result.xlsx", sheet_name=None)
    assert_allclose(sheets["draws"].iloc[:, 2:], fit.sample(draws=2, seed=1).T)
    assert_allclose(sheets["growth"]["south / se"], fit.growth()["se"]["south"])
    assert_allclose(sheets["annual"]["north"], fit.aggregate()["value"]["north"])


def test_a_system_is_compared_and_replayed():
    ranking = fc.compare(ANNUAL, X, total=TOTAL, methods=["two-step"], holdout=1)
    assert_allclose(
        run(f"compare {FILES} -m two-step --holdout 1").table["rmse"], ranking.table["rmse"]
    )
    history = fc.revisions(ANNUAL, X, total=TOTAL, holdout=1, method="random-walk")
    table = run(f"revisions {FILES} -m random-walk --holdout 1").table
    assert_allclose(table["south / 2008"], history.vintages["south"]["2008"])
