"""Real calendars from the shell: each doubt has a remedy, which gives the right figures."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from finecast.files import read_series
from support.shell import run
from support.textbook import assert_near

DENTON = "-m denton-cholette"
QUARTERS = [20, 24, 26, 30, 44, 48, 52, 56, 70, 72, 78, 80]


def write(name, labels, values):
    rows = (f"{label},{value}\n" for label, value in zip(labels, values, strict=True))
    Path(name).write_text("".join([f"date,{Path(name).stem}\n", *rows]))


def figures(outcome):
    return outcome.table.iloc[:, 0]


@pytest.fixture
def june():
    """Years to June and their quarters, each dated by the first of its last month."""
    write("y.csv", ["2020-06-01", "2021-06-01", "2022-06-01"], [100, 200, 300])
    write("x.csv", pd.date_range("2019-09-01", periods=12, freq="3MS").date, QUARTERS)


@pytest.mark.parametrize(
    "remedied",
    ["y.csv x.csv --stamp last-month", "y.csv::frequency=Y-JUN x.csv::frequency=quarterly"],
)
def test_periods_dated_by_their_last_month(june, remedied):
    doubts = run(f"td y.csv x.csv {DENTON}").stderr
    for remedy in ("::frequency=Y-JUN", "::frequency=quarterly", "--stamp last-month"):
        assert remedy in doubts
    outcome = run(f"td {remedied} {DENTON}")
    assert "Warning" not in outcome.stderr
    assert figures(outcome).index[0] == "2019Q3"
    assert_near(figures(outcome), QUARTERS)


@pytest.mark.parametrize(
    ("labels", "offered"),
    [
        (["2019-20", "2020-21", "2021-22"], True),
        (["2019/2020", "2020/2021", "2021/2022"], True),
        (["Jun-2020", "Jun-2021", "Jun-2022"], True),
        ([2020, 2021, 2022], False),
        (["2019-07-01", "2020-07-01", "2021-07-01"], False),
        (["30/06/2020", "30/06/2021", "30/06/2022"], False),
    ],
)
def test_any_label_of_a_fiscal_year(labels, offered):
    write("y.csv", labels, [100, 200, 300])
    if offered:
        assert "::frequency=Y-JUN" in run("read y.csv", 1).stderr
    index = read_series("y.csv", frequency="Y-JUN").index
    assert index.equals(pd.period_range("2020", periods=3, freq="Y-JUN"))


def test_fiscal_quarters_and_files_without_dates():
    write("x.csv", ["2020Q1", "2020Q2"], [1, 2])
    assert read_series("x.csv", frequency="Q-MAR").index[0].start_time == pd.Timestamp("2019-04")
    assert "no period of Y-JUN" in run("read x.csv::frequency=Y-JUN", 1).stderr
    index = read_series(io.BytesIO(b"y\n1\n2\n"), start=1990, frequency="5Y").index
    assert index.equals(pd.period_range("1990", periods=2, freq="5Y"))


@pytest.mark.parametrize(
    ("labels", "code"),
    [
        ([1790, 1800, 1810], "10Y"),
        (["1790-01-01", "1800-01-01", "1810-01-01"], "10Y"),
        (["1799-12-31", "1809-12-31", "1819-12-31"], "10Y"),
        (["1790-07-01", "1800-07-01", "1810-07-01"], "10Y-JUN"),
    ],
)
def test_totals_of_decades(labels, code):
    write("y.csv", labels, [10, 30, 20])
    doubt = run("td y.csv --to annual -m uniform").stderr
    assert f"::frequency={code} " in doubt and "as a census is" in doubt
    outcome = run(f"td y.csv::frequency={code} --to annual -m uniform")
    assert "Warning" not in outcome.stderr
    assert figures(outcome).index[0] == ("1790" if code == "10Y" else "1790-07-01")
    assert_near(figures(outcome), np.repeat([1, 3, 2], 10))
    back = run("ta - --to 10Y", stdin=outcome.stdout)
    assert_near(figures(back), [10, 30, 20])


@pytest.mark.parametrize("options", ["", DENTON, f"{DENTON} --conversion last"])
def test_counts_years_apart_are_joined_by_straight_lines(options):
    write("y.csv", [2000, 2005, 2010], [100, 110, 125])
    values = figures(run(f"td y.csv --to annual {options}"))
    assert list(values.index) == [str(year) for year in range(2000, 2011)]
    assert_near(values, np.interp(range(11), [0, 5, 10], [100, 110, 125]))


def test_blank_months_between_readings():
    write("y.csv", pd.period_range("2021-01", periods=5, freq="M"), [10, "", "", 16, 17])
    assert "--to monthly" in run(f"td y.csv {DENTON}", 1).stderr
    outcome = run(f"td y.csv {DENTON} --to monthly")
    assert "Warning" not in outcome.stderr
    assert_near(figures(outcome), [10, 12, 14, 16, 17])


@pytest.mark.parametrize(
    ("days", "status"),
    [
        (["2021-01-14", "2021-02-12", "2021-03-16", "2021-04-14"], 0),
        (["2021-01-28", "2021-02-28", "2021-03-28", "2021-04-28"], 0),
        (["2021-02-02", "2021-03-02", "2021-04-02", "2021-05-02"], 0),
        (["2021-01-03", "2021-01-20", "2021-03-09", "2021-03-15"], 0),
        (["2021-01-09", "2021-02-24", "2021-04-02", "2021-06-18"], 1),
        (["2021-02-15", "2021-05-15", "2021-08-15", "2021-11-15"], 1),
    ],
)
def test_readings_on_any_day(days, status):
    levels, options = [310, 280, 345, 300], f"--to daily --conversion last {DENTON}"
    write("y.csv", days, levels)
    doubt = run(f"td y.csv {options}", status).stderr
    assert "`finecast benchmark`" in doubt and "::frequency=daily" in doubt
    outcome = run(f"td y.csv::frequency=daily {options}")
    assert "Warning" not in outcome.stderr
    numbers = np.array(days, "datetime64[D]").astype(int)
    assert_near(figures(outcome), np.interp(range(numbers[0], numbers[-1] + 1), numbers, levels))


def test_bills_point_to_benchmark():
    Path("y.csv").write_text(
        "start,end,kwh\n2020-12-15,2021-01-14,310\n2021-01-15,2021-02-12,280\n"
        "2021-02-13,2021-03-16,345\n"
    )
    assert "`finecast benchmark`" in run("td y.csv --to daily", 1).stderr
    for column in ("start", "end"):
        doubt = run(f"td y.csv::time={column} --to daily {DENTON}").stderr
        assert "`finecast benchmark`" in doubt


@pytest.mark.parametrize("holiday", ["absent", "blank"])
def test_working_days(holiday):
    days = pd.bdate_range("2021-01-01", "2021-03-31")
    prices = pd.Series(10.0 + days.month, days.date, dtype=object)
    prices.iloc[[11, 31]] = ""
    prices = prices[prices != ""] if holiday == "absent" else prices
    write("x.csv", prices.index, prices)
    outcome = run("ta x.csv --to monthly --conversion average")
    assert ("read as holidays" in outcome.stderr) == (holiday == "blank")
    assert_near(figures(outcome), [11, 12, 13])
    write("y.csv", ["2021-01", "2021-02", "2021-03"], [22, 24, 26])
    values = figures(run(f"td y.csv x.csv --conversion average {DENTON}"))
    assert_near(values, 2 * prices[prices != ""].astype(float))


@pytest.mark.parametrize(("first", "hours"), [("2021-03-27", 23), ("2021-10-30", 25)])
def test_days_to_hours_and_back_where_clocks_change(first, hours):
    write("y.csv", pd.date_range(first, periods=3).date, [24, hours, 24])
    plain = run("td y.csv --to hourly -m uniform")
    assert list(plain.table.index[:2]) == [f"{first} 00:00:00", f"{first} 01:00:00"]
    assert len(plain.table) == 72
    zone = "::timezone=Europe/Zurich"
    local = run(f"td y.csv{zone} --to hour -m uniform")
    assert_near(figures(local), np.ones(48 + hours))
    Path("x.csv").write_text(local.stdout)
    assert "::timezone=" in run("ta x.csv --to daily", 1).stderr
    back = run(f"ta x.csv{zone}::from={first} --to daily")
    assert "Warning" not in back.stderr
    assert_near(figures(back), [24, hours, 24])


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%dT%H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d %b %Y %H:%M"]
)
@pytest.mark.parametrize("order", [1, -1])
def test_local_times_in_any_spelling_and_order(spelling, order):
    times = pd.date_range("2021-10-30", periods=73, freq="h", tz="Europe/Zurich")
    write("x.csv", times.strftime(spelling)[::order], range(73)[::order])
    assert "timezone=" in run("ta x.csv --to daily", 1).stderr
    series = read_series("x.csv", timezone="Europe/Zurich")["x"]
    assert list(series.index) == list(times)
    assert list(series) == list(range(73))


def test_a_zone_that_is_wrong_or_unknown():
    write("x.csv", pd.date_range("2021-03-28", periods=24, freq="h"), range(24))
    assert "clocks went forward" in run("read x.csv::timezone=Europe/Zurich", 1).stderr
    for zone in ("Zurich", "../x", "Europe", ""):
        assert "Unknown time zone" in run(f"read x.csv::timezone={zone}", 1).stderr
