"""A round gives what the library's own functions give, and keeps frozen history."""

import re

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from finecast.files import _inputs, read_series, write_table
from finecast.rounds import _run
from support.rounds import HEAD, SERIES, TABLE
from support.textbook import assert_near

WHOLE = HEAD + SERIES + TABLE


def test_each_series_has_its_own_method_and_the_table_is_reconciled(office):
    Y, X = office.annual[:"2019"], office.quarterly[:"2020Q3"]
    result = office.run("out", WHOLE)
    own = pd.DataFrame(
        {
            "a": fc.td(Y["a"], X["xa"]).values,
            "b": fc.td(Y["b"], X["xb"], method="denton-cholette").values,
            "gdp": X["gdp"],
        }
    )
    table = fc.reconcile(Y[["a", "b"]], own, constraints=["gdp = a + b"], fixed=["gdp"])
    assert_near(result.values[["a", "b", "gdp"]], table.values)
    assert_near(result.values["c"], fc.benchmark(Y["c"], X["xc"], bias="estimate").values)
    assert_near(result.fit("a").values, own["a"])
    assert result.table["status"].tolist() == ["reconciled", "reconciled", "estimated", "given"]
    assert read_series(office.folder / "out" / "values.csv").equals(result.values)


def test_defaults_reach_the_methods_that_read_them(office):
    defaults = '[defaults]\nmethod = "chow-lin-fixed"\nfixed_rho = 0.9\nh = 2\nrho = 0.5\n'
    Y, X = office.annual[:"2019"], office.quarterly[:"2020Q3"]
    more = '[series.d]\ntotals = "annual.csv::b"\nindicators = "quarterly.csv::xb"\n'
    more += 'method = "denton-cholette"\npower = 0\n'
    more += '[series.e]\ntotals = "annual.csv::a"\nindicators = "quarterly.csv::x*"\n'
    more += 'formula = "e ~ log(xa) + xb"\n'
    values = office.run(text=HEAD + defaults + SERIES + more).values
    assert_near(values["a"], fc.td(Y["a"], X["xa"], method="chow-lin-fixed", fixed_rho=0.9).values)
    assert_near(values["b"], fc.td(Y["b"], X["xb"], method="denton-cholette", h=2).values)
    assert_near(values["c"], fc.benchmark(Y["c"], X["xc"], bias="estimate", rho=0.5).values)
    expected = fc.benchmark(Y["b"], X["xb"], method="denton-cholette", power=0, h=2)
    assert_near(values["d"], expected.values)
    data, options = {"a": Y["a"], **X}, {"method": "chow-lin-fixed", "fixed_rho": 0.9}
    assert_near(values["e"], fc.td("a ~ log(xa) + xb", data=data, **options).values)


@pytest.mark.parametrize("table", ["", TABLE, TABLE + "totals_alterability = 1\n"])
def test_frozen_periods_come_out_bit_for_bit_and_the_rest_adds_up(office, table):
    first = office.run("1", HEAD + SERIES + table).values
    office.quarterly[["xa", "xb", "xc"]] += np.random.default_rng(0).normal(0, 1, (46, 3))
    second = office.run("2", HEAD + SERIES + table, "2020", "2021Q2", previous="1", freeze="2020Q1")
    values = second.values
    assert values[:"2020Q1"].equals(first[:"2020Q1"])
    assert (values.loc["2020Q2", [*"abc"]] != first.loc["2020Q2", [*"abc"]]).all()
    assert second.revisions.index.get_level_values("time").min() == pd.Period("2020Q2")
    assert_near(fc.ta(values["c"]), office.annual["c"])
    if table:
        assert_near(values["a"] + values["b"], values["gdp"])
    if "alterability" not in table:
        assert_near(fc.ta(values[[*"abc"]]), office.annual)


def test_frozen_history_outlives_its_inputs_and_their_revisions(office):
    first = office.run("1", WHOLE).values
    office.annual, office.quarterly = office.annual["2012":], office.quarterly["2012":].copy()
    office.quarterly.loc["2013Q1", "gdp"] += 1
    second = office.run("2", WHOLE, previous="1", freeze=2018)
    assert second.values[:"2018"].equals(first[:"2018"])
    assert "differ from those published for 2013Q1" in second.findings.loc["gdp", "text"]


def test_a_revised_total_in_frozen_history_fails_until_the_freeze_is_moved(office):
    office.run("1")
    office.annual.loc["2017", "c"] += 5
    with pytest.warns(fc.FinecastWarning, match="1 of 4 series failed"):
        failed = office.run("2", previous="1", freeze=2018)
    assert "for 2017" in failed.failures["c"]
    assert "freeze an earlier period" in failed.failures["c"]
    assert_near(fc.ta(office.run(previous="1", freeze=2016).values["c"]), office.annual["c"][:-1])


def test_a_series_that_failed_comes_back_frozen_as_it_was_last_published(office):
    first = office.run("1").values
    for out, previous in ("21", "32"):
        with pytest.warns(fc.FinecastWarning, match="1 of 4 series failed"):
            office.run(out, HEAD + SERIES.replace("::xc", "::lost"), previous=previous, freeze=2018)
    assert pd.read_csv(office.folder / "3/values.csv")["c"].isna().all()
    office.annual.loc["2019", "c"] += 5
    with pytest.warns(fc.FinecastWarning, match="c failed in .* last published"):
        result = office.run(previous="3", freeze=2018)
    assert result.values[:"2018"].equals(first[:"2018"])
    assert result.revisions.xs("c", level="series").loc[
        "2019", "new_totals"
    ].sum() == pytest.approx(5)


def test_a_series_that_was_never_published_comes_in_unfrozen(office):
    with pytest.warns(fc.FinecastWarning, match="1 of 4 series failed"):
        office.run("1", HEAD + SERIES.replace("::xc", "::lost"))
    with pytest.warns(fc.FinecastWarning, match="c failed in .* none is frozen"):
        assert_near(office.run(previous="1", freeze=2018).values["c"], office.run().values["c"])


def test_what_has_an_alterability_of_zero_survives_reconciliation(office):
    office.quarterly["gdp"] = 1.01 * (office.quarterly["gdp"] + office.quarterly["xc"])
    loose = pd.Series(0.0, office.annual.index[:10]).mask(lambda s: s.index.year == 2019, 1)
    write_table(loose, office.folder / "loose.csv")
    still = pd.Series(1.0, office.quarterly.index[:43]).mask(lambda s: s.index == "2015Q2", 0)
    write_table(still, office.folder / "still.csv")
    options = 'totals_alterability = "loose.csv"\nalterability = "still.csv"\n[series.gdp]'
    table = '[reconcile]\nconstraints = ["gdp = a + b + c"]'
    result = office.run(text=HEAD + SERIES.replace("[series.gdp]", options) + table)
    gaps = fc.ta(result.values["c"]) - office.annual["c"][:"2019"]
    assert gaps[:"2018"].abs().max() < 1e-8 < 0.1 < abs(gaps["2019"])
    assert result.values.loc["2015Q2", "c"] == result.preliminary.loc["2015Q2", "c"]


def test_a_given_series_that_was_reconciled_is_revised_only_if_its_file_is(office):
    text = WHOLE.replace('fixed = ["gdp"]', "")
    first = office.run("1", text).values
    assert "gdp" not in office.run("2", text, previous="1", freeze=2017).findings.index
    office.quarterly.loc["2013Q1", "gdp"] += 1
    third = office.run(text=text, previous="2", freeze=2017)
    assert "published for 2013Q1. Those" in third.findings.loc["gdp", "text"]
    assert third.values[:"2017"].equals(first[:"2017"])


def test_a_table_that_conflicts_in_frozen_periods_blames_the_freeze(office):
    office.run("1")
    with pytest.warns(fc.FinecastWarning, match="2 of 4 series failed"):
        result = office.run(text=WHOLE, previous="1", freeze=2017)
    assert "freeze an earlier period" in result.failures["a"]


@pytest.mark.parametrize(("name", "option"), [("10", "fixed = [10]"), ("gdp", 'fixed = "gdp "')])
def test_a_fixed_series_stays_however_its_name_is_typed(office, name, option):
    text = HEAD + SERIES.replace("series.gdp", f"series.{name}")
    values = office.run(
        text=text + f'[reconcile]\nconstraints.{name} = ["a", "b"]\n{option}'
    ).values
    assert_near(values[name], office.quarterly["gdp"][:"2020Q3"], 1e-12)


def test_totals_may_be_spans(office):
    bills = office.folder / "bills.csv"
    text = HEAD + '[series.gas]\ntotals = "bills.csv::gas"\nto = "monthly"\n'
    method = 'method = "cholette-dagum"\nrho = 1'
    rows = "start,end,gas\n2020-01-01,2020-02-29,10\n2020-03-01,2020-06-30,26\n"
    bills.write_text(rows, encoding="utf-8")
    first = office.run("1", text + method).values["gas"]
    bills.write_text(rows + "2020-07-01,2020-12-31,31\n", encoding="utf-8")
    second = office.run("2", text + method, previous="1", freeze="2020-04")
    values = second.values["gas"]
    assert_near(np.add.reduceat(values.to_numpy(), [0, 2, 6]), [10, 26, 31])
    assert values[:4].equals(first[:4])
    assert_near(second.revisions["new_totals"], (values - first).dropna()[4:])
    with pytest.raises(fc.FinecastError, match=r"spans, which td cannot take.*cholette-dagum"):
        office.run(text=text)


def test_spans_of_years_are_not_taken_for_annual_totals(office):
    rows = "start,end,gas\n2010,2011,800\n2012,2012,430\n"
    (office.folder / "bills.csv").write_text(rows, encoding="utf-8")
    text = HEAD + '[series.gas]\ntotals = "bills.csv::gas"\nmethod = "pro-rata"'
    assert office.run(text=text).values["gas"][:"2011"].sum() == pytest.approx(800)


def test_a_series_without_indicators_is_told_how_to_take_the_rounds_frequency(office):
    text = HEAD + SERIES + '[series.d]\ntotals = "annual.csv::a"\nmethod = "uniform"\nto = 12'
    with pytest.warns(fc.FinecastWarning, match="1 of 5 series failed"):
        assert "Name those with `to`" in office.run(text=text).failures["d"]


def test_known_values_and_bounds_survive_reconciliation(office):
    write_table(pd.Series({pd.Period("2015Q2"): 120.0}), office.folder / "known.csv")
    top = office.run(text=WHOLE).preliminary["b"].max()
    office.quarterly.loc["2020Q3", "gdp"] += 20
    text = WHOLE.replace("[series.b]", f'known = "known.csv"\n[series.b]\nupper = {top + 1}')
    values = office.run(text=text).values
    assert values.loc["2015Q2", "a"] == 120
    assert values["b"].max() == pytest.approx(top + 1)
    assert_near(values["a"] + values["b"], values["gdp"], 1e-8)


def test_a_table_whose_series_end_apart_keeps_every_total(office):
    office.quarterly.loc["2019Q4":, "gdp"] = np.nan
    with pytest.warns(fc.FinecastWarning, match="In the table of a, b, gdp"):
        result = office.run(text=WHOLE)
    values = result.values
    assert_near((values["a"] + values["b"])[:"2019Q3"], values["gdp"].dropna())
    assert_near(fc.ta(values[["a", "b"]]), office.annual[["a", "b"]][:"2019"])
    assert "could not be reconciled, for lack of gdp" in result.findings.loc["a", "text"]


def test_a_failed_series_takes_only_its_own_table_with_it(office):
    office.quarterly["c2"] = office.run().values["c"]
    text = WHOLE.replace('"gdp = a + b"', '"gdp = a + b", "c2 = c"').replace("::xa", "::xaa")
    with pytest.warns(fc.FinecastWarning, match="2 of 5 series failed"):
        result = office.run("out", text + '[series.c2]\nvalues = "quarterly.csv::c2"\n')
    assert "xa" in result.failures["a"]
    assert "since a failed" in result.failures["b"]
    assert result.values.isna().all().tolist() == [True, True, False, False, False]
    assert result.table.loc["c", "status"] == "reconciled"


def test_a_series_of_another_frequency_or_with_a_bad_cell_fails_alone(office):
    office.quarterly = office.quarterly.astype(object)
    office.quarterly.loc["2012Q1", "xb"] = "12x"
    more = '[series.m]\ntotals = "annual.csv::a"\nto = "monthly"\nmethod = "uniform"\n'
    with pytest.warns(fc.FinecastWarning):
        failures = office.run(text=HEAD + SERIES + more).failures
    assert list(failures) == ["b", "m"]
    assert "12x" in failures["b"]
    assert "monthly" in failures["m"]


def test_each_file_is_parsed_once(office, monkeypatch):
    read = []

    def counted(stream, **options):
        read.append(stream.name)
        return read_series(stream, **options)

    monkeypatch.setattr(_inputs, "read_series", counted)
    office.run(text=WHOLE)
    assert sorted(read) == ["annual.csv", "quarterly.csv"]


@pytest.mark.parametrize("choice", ["code=={}::adj==SA", "{}::adj==SA"])
def test_a_long_table_is_not_parsed_for_each_series(office, monkeypatch, choice):
    wide = pd.concat([office.quarterly[:"2020Q3"]] * 2, axis=1, keys=["", "more"])
    wide.columns = wide.columns.map("".join)
    long = wide.rename_axis("time").reset_index().melt("time", var_name="code")
    both = pd.concat([long.assign(adj="SA"), long.assign(adj="NSA", value=long["value"] + 9)])
    both.to_csv(office.folder / "long.csv", index=False)
    text = (
        HEAD
        + SERIES
        + "".join(f'[series.{n}]\nvalues = "quarterly.csv::{n}"\n' for n in wide.columns[4:])
    )
    expected = office.run().values.join(wide.iloc[:, 4:])
    read = []
    monkeypatch.setattr(
        _inputs, "read_series", lambda s, **o: read.append(s.name) or read_series(s, **o)
    )
    text = re.sub(r"quarterly.csv::(\w+)", "long.csv::" + choice.format(r"\1"), text)
    assert_near(office.run(text=text).values, expected, 1e-10)
    assert read.count("long.csv") <= 2


def test_totals_and_indicators_may_share_a_long_table_with_dates(office):
    parts = office.annual[:"2019"], office.quarterly[:"2020Q3"]
    rows = [p.to_timestamp().rename_axis("time").reset_index().melt("time") for p in parts]
    pd.concat(rows).to_csv(office.folder / "long.csv", index=False)
    expected = office.run().values.to_numpy()
    for choice in ("long.csv::", "long.csv::variable=="):
        text = re.sub(r"\w+.csv::", choice, HEAD + SERIES)
        assert_near(office.run(text=text).values.to_numpy(), expected, 1e-10)


@pytest.mark.slow
def test_workers_give_the_same_files(office, monkeypatch):
    monkeypatch.setattr(_run, "SERIES_IN_A_BLOCK", 1)
    office.run("1", WHOLE)
    for out, jobs in (("serial", 1), ("parallel", 2)):
        office.run(out, WHOLE, "2020", "2021Q1", previous="1", freeze=2018, jobs=jobs)
    for name in ("values.csv", "revisions.csv", "series.jsonl"):
        serial, parallel = (office.folder / out / name for out in ("serial", "parallel"))
        assert serial.read_bytes() == parallel.read_bytes()
