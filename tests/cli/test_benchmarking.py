"""`finecast benchmark` and `finecast reconcile` give what the functions give."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from support.cholette import series, two_way
from support.shell import run

Y, X, _ = series()
BILLS = pd.DataFrame(
    {
        "start": pd.to_datetime(["2021-01-05", "2021-02-03", "2021-03-07"]),
        "end": pd.to_datetime(["2021-02-02", "2021-03-06", "2021-04-13"]),
        "value": [310.5, 280, 345],
    }
)
DAILY = "--to daily -m denton-cholette"


@pytest.fixture
def one_series():
    Y.to_csv("low.csv")
    X.to_csv("high.csv")


@pytest.fixture
def expected():
    totals, table, margins = two_way()
    totals.to_csv("years.csv")
    table.to_csv("table.csv")
    return lambda **options: fc.reconcile(
        totals, table, constraints=margins, **{"fixed": margins} | options
    )


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--bias estimate --rho 0.9 --power 0.5", {"bias": "estimate", "rho": 0.9, "power": 0.5}),
        ("--bias 1.02 --totals-alterability 9", {"bias": 1.02, "totals_alterability": 9}),
        ("--alterability few.csv", {"alterability": {"2016Q1": 95, "2017Q1": 99}}),
        (
            "-m grp-log --known few.csv",
            {"method": "grp-log", "known": {"2016Q1": 95, "2017Q1": 99}},
        ),
        (
            "-m denton-cholette --break 2017Q2=50 --ratio-forecast 2021=1.1",
            {"method": "denton-cholette", "breaks": {"2017Q2": 50}, "ratio_forecast": {2021: 1.1}},
        ),
    ],
)
def test_benchmark_passes_its_options_on(one_series, flags, options):
    Path("few.csv").write_text("quarter,value\n2016Q1,95\n2017Q1,99\n")
    table = run(f"benchmark low.csv high.csv {flags}").table
    assert_allclose(table["sales"], fc.benchmark(Y, X, **options).values)


def test_benchmarks_workbook_and_stored_fit(one_series):
    run("benchmark low.csv high.csv::until=2020 --bias estimate --out r.xlsx --save fit.json")
    fit = fc.benchmark(Y, X[:"2020"], bias="estimate")
    sheets = pd.read_excel("r.xlsx", sheet_name=None, index_col=0)
    assert_allclose(sheets["adjustment"]["ratio"], fit.ratios)
    assert_allclose(sheets["growth"]["se"], fit.growth()["se"])
    assert_allclose(sheets["annual"]["value"], Y)  # Not 2014, of which there are two quarters.
    assert_allclose(run("apply fit.json high.csv").table["sales"], fit.apply(X).values)


@pytest.mark.parametrize(
    "text",
    [
        "start,end,kwh\n2021-01-05,2021-02-02,310.5\n2021-02-03,2021-03-06,280\n"
        "2021-03-07,2021-04-13,345\n",
        "\ufeffMeter 7\r\n\r\nFrom;To;kwh\r\n05/01/2021;02/02/2021;310,5\r\n"
        "03/02/2021;06/03/2021;280\r\n07/03/2021;13/04/2021;345\r\nSource: the bills\r\n",
        "kwh,End,Start,note\n345,2021-04-13,2021-03-07,read\n310.5,2021-02-02,2021-01-05,\n"
        "280,2021-03-06,2021-02-03,estimated\n",
        None,
    ],
)
def test_bills_become_months(text):
    name = "bills.csv" if text else "bills.xlsx"
    if text:
        Path(name).write_text(text, "utf-8", newline="")
    else:
        BILLS.to_excel(name, index=False)
    outcome = run(f"benchmark {name} {DAILY} --aggregate monthly")
    with pytest.warns(fc.FinecastWarning, match="only a part of"):
        months = fc.benchmark(BILLS, to="daily", method="denton-cholette").aggregate("M")
    assert_allclose(outcome.table, months)
    assert "only a part of 2021-01, 2021-04" in outcome.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end,a,b\n2021-01-05,2021-02-02,1,2\n", "one column of figures.*it has a, b"),
        ("start,end,a\n2021-01-05,soon,1\n", "line 2, column 2: 'soon' is not a date"),
        ("start,end,a\n2021-01-05,2021Q2,1\n", "write every date as a day"),
        ("start,end,a\n05/01/2021,02/03/2021,1\n", "::date-order=dmy"),
        ("start,end,a\n", "a header but no rows"),
    ],
)
def test_unclear_spans_are_refused(text, message):
    Path("bills.csv").write_text(text)
    assert (
        pd.Series(run(f"benchmark bills.csv {DAILY}", status=1).stderr).str.contains(message).all()
    )


def test_a_remedy_is_spelled_as_a_flag(one_series):
    assert "--bias estimate" in run("benchmark low.csv").stderr
    assert "--rho has no effect" in run("benchmark low.csv -m spline --rho 0.5", status=1).stderr


def test_every_way_to_give_the_constraints(expected):
    margins = two_way()[2]
    lines = [f"{margin} = {' + '.join(parts)}" for margin, parts in margins.items()]
    Path("rules.txt").write_text("\n".join(["# Both margins", "", *lines[1:]]))
    rows = [f"r{i}c{j},r{i},c{j}" for i in range(2) for j in range(3)]
    Path("margins.csv").write_text("\n".join(["series,region,industry", *rows]))
    for flags in (
        f"--constraints rules.txt -c '{lines[0]}' --fixed 'r?' --fixed 'c?'",
        "--margins margins.csv --fix-margins",
    ):
        assert_allclose(
            run(f"reconcile table.csv --totals years.csv {flags}").table, expected().values
        )
    flags = "--margins margins.csv --fix-margins --alterability 'r0c?=4' --alterability 2 --lower 0"
    options = {"alterability": {f"r{i}c{j}": 4 - 2 * i for i in range(2) for j in range(3)}}
    table = run(f"reconcile table.csv --totals years.csv {flags}").table
    assert_allclose(table, expected(**options).values)


def test_a_two_way_table_goes_from_spreadsheets_to_a_workbook(expected):
    def labelled(frame):
        pairs = [("Total", n) if n[0] == "c" else (n[:2], n[2:] or "Total") for n in frame]
        frame = frame.set_axis(pd.MultiIndex.from_tuples(pairs, names=["region", "branch"]), axis=1)
        return frame.set_axis(frame.index.astype(str)).T.reset_index()

    totals, table, _ = two_way()
    labelled(table).to_excel("table.xlsx", index=False)
    labelled(totals).to_excel("years.xlsx", index=False)
    line = "reconcile table.xlsx --totals years.xlsx --margin-label total --fix-margins"
    assert "Warning" not in run(f"{line} --out r.xlsx").stderr
    sheets, fit = pd.read_excel("r.xlsx", sheet_name=None, index_col=0), expected()
    assert_allclose(sheets["estimate"], fit.values)
    assert_allclose(sheets["standard errors"], fit.values_se, atol=1e-9)
    assert_allclose(sheets["moved most"]["percent"], fit.moves["percent"], atol=1e-9)


def test_reconcile_says_what_is_missing(expected):
    assert "Say what must add up" in run("reconcile table.csv", status=2).stderr
    assert "No series has the label" in run("reconcile table.csv --margin-label All", 1).stderr
    assert "both hold r0c0" in run("reconcile table.csv table.csv -c r0=r1", status=1).stderr
    line = "reconcile table.csv --own-totals -c r0=r0c0+r0c1+r0c2"
    assert "--conflicts spread" in run(line, status=1).stderr
