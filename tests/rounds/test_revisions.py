"""Each cause of a revision lands in its own part, and what matters is flagged."""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from support.rounds import HEAD, SERIES, TABLE
from support.textbook import assert_near

PARTS = ["new_totals", "new_indicators", "re_estimation", "reconciliation"]


def causes(result, name):
    moved = result.revisions.xs(name, level="series")[PARTS].any()
    return set(moved.index[moved])


def test_the_same_inputs_revise_nothing(office):
    office.run("1", HEAD + SERIES + TABLE)
    assert office.run("2", HEAD + SERIES + TABLE, previous="1").revisions.empty


def test_the_parts_are_those_of_the_old_fit_applied_step_by_step(office):
    Y0, X0 = office.annual["a"][:"2019"].copy(), office.quarterly["xa"][:"2020Q3"].copy()
    first = office.run("1", HEAD + SERIES + TABLE)
    office.quarterly.loc["2018Q2":, "xa"] += 2
    second = office.run("2", HEAD + SERIES + TABLE, "2020", "2021Q2", previous="1")
    Y1, X1, old = office.annual["a"], office.quarterly["xa"], fc.td(Y0, X0)
    steps = [old, old.apply(X1), old.apply(X1, y=Y1), fc.td(Y1, X1)]
    indicators, totals, parameters = np.diff([step.values[:43] for step in steps], axis=0)
    adjustments = [(r.values - r.preliminary)["a"][:43] for r in (first, second)]

    table = pd.read_csv(office.folder / "2" / "revisions.csv", index_col=["series", "time"])
    expected = [totals, indicators, parameters, adjustments[1] - adjustments[0]]
    assert_near(table.loc["a", PARTS], np.transpose(expected), 1e-8)
    assert_near(table.loc["a", "change"], (second.values - first.values)["a"].dropna())
    assert_near(table[PARTS].sum(axis=1), table["change"], 1e-8)


def test_a_total_that_comes_with_its_last_quarter_counts_as_a_total(office):
    office.run("1")
    second = office.run(None, year="2020", quarter="2020Q4", previous="1")
    assert causes(second, "b") == {"new_totals"}
    assert causes(second, "c") == {"new_totals", "re_estimation"}


def test_other_causes(office):
    alone = '[series.d]\ntotals = "annual.csv::a"\nmethod = "fernandez"\n'
    office.run("1", HEAD + SERIES + alone)
    office.quarterly.loc["2020Q1", ["xb", "gdp"]] += 1
    office.annual.loc["2015", "c"] += 1
    text = HEAD + SERIES.replace("[series.b]", 'method = "fernandez"\n[series.b]')
    second = office.run(None, text + alone.replace("::a", "::b"), previous="1")
    assert causes(second, "a") == {"re_estimation"}
    assert causes(second, "b") == {"new_indicators"}
    assert causes(second, "gdp") == {"new_totals"}
    assert "new_totals" in causes(second, "d")


def test_findings(office):
    assert office.run("1").findings.empty
    office.quarterly.loc["2020Q3", "xa"] *= 0.9
    office.annual.loc["2019", "b"] *= 1.2
    office.quarterly.loc["2011Q1", "gdp"] *= -1
    found = office.run(previous="1").findings.groupby("series")["kind"].agg(set).to_dict()
    assert found["a"] == {"large revision", "changed sign", "unusual move"}
    assert found["b"] >= {"large revision", "drifting ratio"}
    assert found["gdp"] == {"large revision", "changed sign"}
    assert "c" not in found
    lax = office.run(None, HEAD + SERIES + "[report]\nrevision = 5\ndrift = 5\n", previous="1")
    assert set(lax.findings["kind"]) == {"changed sign", "unusual move"}


def test_a_slip_in_the_newest_indicator_is_found_though_it_revises_nothing(office):
    office.run("1")
    office.quarterly.loc["2020Q4", "xb"] *= 10
    found = office.run(quarter="2020Q4", previous="1").findings
    assert found["kind"].to_dict() == {"b": "unusual move"}
    assert found.iloc[0, -1].startswith("2020Q4 went from")


def test_changes_to_the_round_itself_get_warnings(office):
    office.run("1")
    office.run("2", previous="1", freeze=2015)
    with pytest.warns(fc.FinecastWarning, match="froze history up to 2015Q4"):
        office.run(previous="2")
    with pytest.warns(fc.FinecastWarning) as caught:
        office.run(None, HEAD + SERIES.replace("series.c", "series.z"), previous="2", freeze=2015)
    assert [str(warning.message) for warning in caught] == [
        "z is new, so none of it is frozen.",
        "The previous round had c, which this one lacks.",
    ]


def test_a_replaced_indicator_takes_the_place_of_the_one_that_left(office):
    office.quarterly["renamed"] = office.quarterly["xa"] + 0.01 * (np.arange(46) % 4)
    text = HEAD + '[series.a]\ntotals = "annual.csv::a"\nindicators = "quarterly.csv::{}"'
    office.run("1", text.format("xa::xb"))
    first, second = (
        office.run(text=text.format(names), previous="1").revisions["new_indicators"]
        for names in ("renamed::xb", "xb::renamed")
    )
    assert_near(first, second)
