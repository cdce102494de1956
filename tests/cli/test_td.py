"""The commands for one series give the library's figures, and read what was asked."""

import inspect
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast._methods import TD_METHODS
from finecast.cli._root import root
from finecast.files import read_series, read_table, write_workbook
from finecast.files._source import SETTINGS
from support.shell import run


def same(table, expected):
    assert list(table.index) == list(expected.index.astype(str))
    assert_allclose(table.to_numpy().squeeze(), expected.to_numpy().squeeze(), rtol=1e-10)


def test_csv_goes_to_standard_output_and_the_summary_to_standard_error(sales, trade):
    outcome = run("td low.csv high.csv")
    assert outcome.stdout.startswith("time,sales\n2016Q1,")
    assert outcome.stderr.startswith("sales: chow-lin-maxlog")
    same(outcome.table, fc.td(sales, trade).values)
    assert run("td low.csv high.csv --quiet").stderr == ""


def test_rs_figures_from_a_file_without_dates():
    outcome = run("td - --to 4 --conversion average -m denton-cholette", stdin="100\n110\n111\n")
    assert_allclose(outcome.table["value"][:4], [97.658, 98.595, 100.468, 103.279], atol=5e-4)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        *((name, name.replace("-", "_")) for name in ("td", "ta", "td-many", "di-fonzo")),
        *((name, name) for name in ("compare", "revisions")),
        ("spatial", "spatial_chow_lin"),
        ("spatial-growth", "spatial.spatial_growth"),
        ("nowcast", "regional_nowcast"),
        ("nowcast-backtest", "regional.regional_backtest"),
    ],
)
def test_every_option_of_the_library_is_there_with_its_default(name, function):
    package, _, attribute = function.rpartition(".")
    signature = inspect.signature(getattr(getattr(fc, package) if package else fc, attribute))
    flags = {p.name: p.to_info_dict() for p in root.get_command(None, name).params}
    for option in signature.parameters.values():
        python_only = option.name in ("data", "quiet", "progress", "tol")
        if option.kind is option.KEYWORD_ONLY and not python_only:
            flag = flags["method" if option.name == "methods" else option.name]
            assert flag["default"] in (option.default, [option.default]), option.name


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--conversion last --no-intercept", {"conversion": "last", "intercept": False}),
        ("--start 2017 --end 2022", {"start": 2017, "end": 2022}),
        ("--truncated-rho -1 --search global", {"truncated_rho": -1, "search": "global"}),
        ("-m litterman-fixed --fixed-rho 0.3", {"method": "litterman-fixed", "fixed_rho": 0.3}),
        ("--lower 24 --upper 49", {"lower": 24, "upper": 49}),
        ("--fix exports=0.5", {"fixed_coefficients": {"exports": 0.5}}),
        ("--outlier 2018Q2 --outlier 2020:shift", {"outliers": {"2018Q2": "pulse", 2020: "shift"}}),
        (
            "-m denton --no-intercept --criterion additive --h 2",
            {"method": "denton", "intercept": False, "criterion": "additive", "h": 2},
        ),
    ],
)
def test_options_reach_the_fit(sales, trade, flags, options):
    table = run(f"td low.csv high.csv::exports {flags}").table
    same(table, fc.td(sales, trade["exports"], **options).values)


def test_intervals(sales, trade):
    fit, table = fc.td(sales, trade), run("td low.csv high.csv --intervals --level 0.8").table
    assert list(table) == ["sales", "se", "lower", "upper"]
    same(table, pd.concat([fit.values, fit.values_se, fit.interval(0.8)], axis=1))


def test_a_formula_names_series_across_files_and_sheets(sales, trade):
    write_workbook({"a": 2 * trade, "b c": trade}, "book.xlsx")
    trade["imports"].rename("value").to_csv("imports.csv")
    formula = "sales ~ 0 + x + log(imports)"
    table = run(f"td low.csv 'book.xlsx::sheet=b c::exports::name=x' imports.csv -f '{formula}'")
    data = {"sales": sales, "x": trade["exports"], "imports": trade["imports"]}
    same(table.table, fc.td(formula, data=data).values)


def test_series_of_one_name_stay_apart(sales, trade):
    for name in trade:
        Path(name).mkdir()
        trade[name].rename("sales").to_csv(f"{name}/data.csv")
    outcome = run("td low.csv exports/data.csv imports/data.csv")
    same(outcome.table, fc.td(sales, trade).values)
    assert "data.2" in outcome.stderr


@pytest.mark.parametrize("term", ["open('made','w')", "__import__('os').mkdir('made')", "{1}"])
def test_a_formula_cannot_run_code(trade, snapshot, term):
    before = snapshot()
    outcome = run(["td", "low.csv", "high.csv", "-f", f"sales ~ exports + {term}"], 1)
    assert "formula" in outcome.stderr
    assert snapshot() == before
    assert not Path("made").exists()


def test_a_fit_is_applied_to_newer_files_by_name_or_in_order(sales, trade):
    fit = fc.td(sales[:-1], trade[:"2022"])
    for name in trade:
        trade[name].rename("value").to_csv(f"{name}.csv")
    old = "td low.csv::until=2022 high.csv::exports::until=2022 high.csv::imports::until=2022"
    same(run(f"{old} --apply high.csv").table, fit.apply(trade).values)
    same(run(f"{old} --apply exports.csv --apply imports.csv").table, fit.apply(trade).values)
    swapped = "--apply high.csv::imports --apply high.csv::exports --apply-totals low.csv"
    same(run(f"{old} {swapped}").table, fit.apply(trade, y=sales).values)
    assert "plain totals" in run(f"{old} {swapped} -f 'log(sales) ~ exports'", 2).stderr


def test_warnings_say_whether_they_are_of_the_kept_fit(sales, trade):
    outcome = run("td low.csv high.csv::until=2022 --apply high.csv --apply-totals low.csv")
    assert "before --apply: The total for 2023 was not used" in outcome.stderr
    assert outcome.stderr.count("was not used") == 1
    assert outcome.table["sales"][28:32].sum() == pytest.approx(sales["2023"])


def test_ta_undoes_td_through_a_pipe(sales):
    days = run("td low.csv --to daily -m denton-cholette").stdout
    assert days.count("\n") == 1 + 2922
    same(run("ta -", stdin=days).table, sales.to_timestamp())


def test_warnings_are_plain_single_lines_in_the_shells_terms():
    Path("low.csv").write_text("year,v\n2020,100\n2021,1\n2022,1 p\n2023,100\n")
    stderr = run("td low.csv -m denton-cholette --fixed-rho 0.1").stderr
    idle, flags, negative = re.findall(r"^Warning: (.*)", stderr, re.MULTILINE)
    assert (
        idle
        == "--fixed-rho has no effect on denton-cholette. It is read by chow-lin-fixed, "
        + ("dynamic-fixed, litterman-fixed, adl-fixed, reverse-fixed.")
    )
    assert "line 4" in flags
    assert "--lower 0" in negative
    assert ".py" not in stderr


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("td absent.csv", 1, "absent.csv cannot be opened"),
        ("td high.csv", 1, "2 series (exports, imports), and the totals must be one"),
        ("td high.csv::exports low.csv", 1, "swapped"),
        ("td low.csv high.csv::export", 1, "Did you mean 'exports'?"),
        ("td low.csv high.csv::without=export", 1, "no 'export' to leave out"),
        ("td low.csv high.csv::from=2031", 1, "no period from 2031"),
        ("td low.csv high.csv::from=spring", 1, "such as 2005"),
        ("td low.csv high.csv::key=x", 1, "no setting key"),
        ("td low.csv high.csv --to monthly", 1, "--to monthly disagrees"),
        ("td low.csv high.csv --lower 99", 1, "2016"),
        ("td low.csv high.csv -m chow-lin", 2, "chow-lin-maxlog"),
        ("td low.csv high.csv --fix exports", 2, "exports=0.5"),
        ("td low.csv high.csv --sheet 2", 2, "FILE::sheet="),
        ("td low.csv high.csv::shet=2", 2, "Did you mean sheet?"),
        ("td low.csv high.csv::lines=a", 2, "lines=3-40"),
        ("td low.csv high.csv --apply-totals low.csv", 2, "goes with --apply"),
        ("td low.csv ::exports", 2, "Name a file"),
        ("td", 2, "LOW"),
    ],
)
def test_bad_input_gets_a_message_and_a_status(trade, line, status, message):
    assert message in run(line, status).stderr


def test_the_remedy_for_an_ambiguous_file_can_be_pasted():
    Path("a.csv").write_text("date;v\n01/01/2020;1.234\n01/02/2020;987\n")
    typed = "a.csv"
    for _ in range(2):
        typed += re.search(r"Add (\S+) or", run(f"read {typed}", 1).stderr)[1]
    assert typed == "a.csv::date-order=dmy::decimal=point"
    assert run(f"read {typed}").stdout == "time,v\n2020-01-01,1.234\n2020-02-01,987.0\n"


def test_advice_on_dates_is_for_the_shell(sales, trade):
    trade.set_axis(trade.index.strftime("%Y-%m-15")).to_csv("mid.csv")
    assert "::frequency=quarterly" in run("td low.csv mid.csv", 1).stderr
    same(run("td low.csv mid.csv::frequency=quarterly").table, fc.td(sales, trade).values)
    assert "::start=" in run("td - high.csv", 1, stdin="1\n2\n4\n").stderr


def test_help_lists_every_method_and_every_setting_of_the_readers():
    assert set(TD_METHODS) <= set(re.findall(r"[\w-]+", run("td --help").stdout))
    assert set(SETTINGS) <= set(re.findall(r"([\w-]+)=", run("read --help").stdout))
    options = {name for f in (read_series, read_table) for name in inspect.signature(f).parameters}
    assert options - {s.replace("-", "_") for s in SETTINGS} == {
        *("file", "columns", "where", "skip_bad")
    }


@pytest.mark.parametrize("method", ["fernandez", "denton-cholette"])
def test_compare_ranks_and_says_how_to_fit_the_winner(trade, method):
    sales = fc.ta(3 * trade["exports"] + trade["imports"] / 9).rename("sales")
    sales.to_csv("low.csv")
    trade = trade.rename(columns={"exports": "all exports", "imports": "all imports"})
    trade.to_csv("high.csv")
    result = fc.compare(sales, trade, methods=[method], holdout=2)
    outcome = run(f"compare low.csv high.csv --holdout 2 -m {method}")
    same(outcome.table["rmse"], result.table["rmse"])
    advice = shlex.split(outcome.stderr.splitlines()[-1])
    same(run(["td", "low.csv", "high.csv", *advice]).table, result.fit().values)


def test_compare_against_the_truth(sales, trade):
    fc.td(sales, trade, method="fernandez").values.to_csv("truth.csv")
    line = "compare low.csv high.csv --truth truth.csv -f 'sales ~ exports' -f 'sales ~ .'"
    assert run(line).table.loc["fernandez: .", "rmse"] < 1e-9


def test_revisions(sales, trade):
    table = run("revisions low.csv high.csv --holdout 2 -m fernandez").table
    assert list(table) == ["2021", "2022", "2023"]
    same(table["2021"].dropna(), fc.td(sales[:-2], trade[:"2022"], method="fernandez").values)


def test_the_swiss_files_give_rs_figures(data_dir):
    names = ("sales_annual", "exports_quarterly", "imports_quarterly")
    paths = [str(data_dir / "swisspharma" / f"{name}.csv") for name in names]
    values = run(["td", *paths, "-m", "fernandez"]).table["value"]
    assert_allclose(values[:3], [30.6645443975, 30.8809117534, 29.9338961272], rtol=1e-9)


def test_newer_files_are_matched_by_their_names_before_their_order(sales, trade):
    Path("new").mkdir()
    for name in trade:
        trade[name][:"2023"].rename("value").to_csv(f"{name}.csv")
        trade[name].rename("value").to_csv(f"new/{name}.csv")
    line = "td low.csv exports.csv imports.csv --apply new/imports.csv"
    same(run(f"{line} --apply new/exports.csv").table, fc.td(sales, trade).values)
    assert "'imports' was taken for" in run(f"{line} -f 'sales ~ exports'").stderr


def test_a_newer_column_that_is_named_like_the_totals(sales, trade):
    trade.rename(columns={"imports": "sales"}).to_csv("high.csv")
    outcome = run("td low.csv high.csv::until=2023 --apply high.csv")
    same(outcome.table, fc.td(sales, trade).values)


def test_both_kinds_of_outlier_on_one_date(sales, trade):
    expected = fc.td(sales, trade, outliers={"2019Q3": ["pulse", "shift"]}).values
    same(run("td low.csv high.csv --outlier 2019Q3 --outlier 2019Q3:shift").table, expected)


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("td low.csv high.csv", "--level 0.5"),
        ("compare low.csv high.csv --holdout 2", "--fixed-rho 0.3"),
        ("compare low.csv high.csv --holdout 2 -m denton", "--outlier 2019Q3"),
    ],
)
def test_an_idle_option_is_named(trade, line, option):
    assert "no effect" not in run(line).stderr
    assert f"{option.split()[0]} has no effect" in run(f"{line} {option}").stderr
