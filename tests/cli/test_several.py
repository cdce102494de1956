"""td-many and di-fonzo."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.files import read_series, read_table
from support.shell import run


@pytest.fixture
def system(sales, trade):
    """Two series, in the other order than their indicators in high.csv, and their fine total."""
    truth = 2 * trade[["imports", "exports"]] + trade[::-1].to_numpy() ** 0.5
    annual, total = fc.ta(truth), truth.sum(axis=1).rename("total")
    annual.assign(Total=annual.sum(axis=1)).to_csv("with_total.csv")
    annual.to_csv("low.csv")
    total.to_csv("total.csv")
    return annual, total


def test_columns_pair_up_by_name_and_a_lone_series_serves_all(system, trade):
    annual, total = system
    for high, shared in (("high.csv", []), ("high.csv total.csv", [total])):
        table = run(f"td-many low.csv {high} -m fernandez --intervals").table
        for name in annual:
            fit = fc.td(annual[name], pd.concat([trade[name], *shared], axis=1), method="fernandez")
            assert_allclose(table[name], fit.values)
            assert_allclose(table[f"{name} / upper"], fit.interval()["upper"])


def test_a_bad_series_is_reported_and_leaves_the_others(system):
    whole = run("td-many low.csv high.csv").table
    annual = system[0].astype(object)
    annual.iloc[3, 0] = "12 tons"
    annual.to_csv("low.csv")
    stderr = run("td-many low.csv high.csv -o a.xlsx", 3).stderr
    assert "line 5, column 2: '12 tons'" in stderr
    assert "table[" not in stderr
    assert_allclose(read_series("a.xlsx", columns="exports")["exports"], whole["exports"])
    errors = pd.read_excel("a.xlsx", "series", index_col=0)["error"]
    assert list(errors.dropna().index) == ["imports"]


def test_nothing_is_written_if_every_series_fails(system):
    assert "No series" in run("td-many low.csv high.csv --lower 1e6 -o a.csv", 1).stderr
    assert not Path("a.csv").exists()


def test_indicators_that_cannot_be_paired(system, trade):
    trade.rename(columns={"imports": "import"}).to_csv("typo.csv")
    assert "no column for imports" in run("di-fonzo low.csv high.csv typo.csv", 1).stderr
    trade.to_timestamp().to_csv("dates.csv")
    assert "Write them alike" in run("td-many low.csv high.csv dates.csv", 1).stderr


def test_di_fonzo_meets_both_kinds_of_total(system, trade):
    annual, total = system
    run("di-fonzo with_total.csv::without=Total high.csv --total total.csv -o a.xlsx")
    values = read_series("a.xlsx")
    assert_allclose(values.sum(axis=1), total)
    assert_allclose(fc.ta(values), annual)
    assert_allclose(values, fc.di_fonzo(annual, total, trade, quiet=True).values)


def test_di_fonzo_matches_given_matrices_by_label(system, trade):
    Path("A.csv").write_text(",exports,imports\nexports,0.8,0.1\nimports,0,0.3\n")
    run("di-fonzo low.csv high.csv --transition A.csv -o a.xlsx")
    used = read_table("a.xlsx", sheet="transition")
    assert used.loc["exports"].to_dict() == {"imports": 0.1, "exports": 0.8}


def test_a_total_among_the_series_is_flagged_until_it_is_left_out(system):
    assert '::without="Total"' in run("read with_total.csv").stderr
    assert "Warning" not in run("read with_total.csv::without=Total").stderr
