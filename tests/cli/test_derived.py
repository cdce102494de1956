"""Known values, stored fits, sums, growth, draws and rounding, from the shell."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.files import write_table
from support.shell import run

TD = "td low.csv high.csv"


def test_each_option_gives_the_librarys_figures(sales, trade):
    fit = fc.td(sales, trade)
    for flags, expected in {
        "--aggregate annual": fit.aggregate("annual"),
        "--growth 4": fit.growth(4),
        "--growth 1 --aggregate annual": fit.growth(to="annual"),
        "--sample 3 --seed 1": fit.sample(3, seed=1).T,
        "--round 1": fit.rounded(1).to_frame(),
    }.items():
        assert_allclose(run(f"{TD} {flags}").table, expected, atol=1e-9)
    assert list(run(f"{TD} --growth 1 --intervals").table) == ["value", "se", "lower", "upper"]


def test_a_workbook_has_the_years_and_the_growth(sales, trade):
    run(f"{TD} --growth 4 --out result.xlsx")
    sheets, fit = pd.read_excel("result.xlsx", sheet_name=None), fc.td(sales, trade)
    assert next(iter(sheets)) == "growth"
    assert_allclose(sheets["growth"]["se"], fit.growth(4)["se"])
    assert_allclose(sheets["annual"]["value"], fit.aggregate()["value"])
    assert_allclose(sheets["estimate"]["sales"], fit.values)


def test_a_fit_is_stored_and_applied_with_history_frozen(sales, trade):
    write_table(trade[:-1], "old.csv")
    run("td low.csv old.csv --save fit.json --out published.csv")
    write_table(trade * 1.02, "new.csv")
    old = fc.td(sales, trade[:-1])
    table = run("apply fit.json new.csv --known published.csv").table
    assert_allclose(table["sales"], old.apply(trade * 1.02, known=old.values).values)
    assert "would overwrite" in run("apply fit.json new.csv --save fit.json", status=1).stderr


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--round 0 --growth 1", 2, "only one of"),
        ("--seed 1", 2, "goes with --sample"),
        ("--round 0 --intervals", 2, "neither"),
        ("--growth 0", 1, "--growth"),
    ],
)
def test_options_that_clash_are_refused(trade, flags, status, message):
    assert message in run(f"{TD} {flags}", status=status).stderr
