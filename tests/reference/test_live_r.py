"""The bridge and the recorder on a live R. They need rpy2 and urca; other packages are optional.

Without R these tests skip, or fail if FINECAST_REQUIRE_R=1.
"""

import dataclasses
import datetime
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import finecast as fc
import finecast_reference as reference
from finecast_reference import _fixtures, cli
from finecast_reference.cases import urca
from support.examples import examples_of, run

pytestmark = [pytest.mark.live_r, pytest.mark.usefixtures("r")]


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setattr(_fixtures, "FOLDER", tmp_path)
    return tmp_path


def change_first_case(monkeypatch, **changes):
    cases = [dataclasses.replace(urca.GROUP.cases[0], **changes)]
    monkeypatch.setattr(urca, "GROUP", dataclasses.replace(urca.GROUP, cases=cases))


@pytest.mark.parametrize(
    ("first", "freq", "start"), [("1959", "Y", 1), ("1959Q3", "Q", 3), ("2001-12", "M", 12)]
)
def test_periods_become_a_ts_and_come_back(r, first, freq, start):
    series = pd.Series([1.5, np.nan, -3.0], pd.period_range(first, periods=3, freq=freq))
    assert_array_equal(r.run("start(x)", x=series), [int(first[:4]), start])
    pd.testing.assert_series_equal(r.run("x", x=series), series)
    frame = pd.DataFrame({"a": series, "b": 2 * series})
    pd.testing.assert_frame_equal(r.run("x", x=frame), frame)


def test_dates_become_a_data_frame_and_come_back(r):
    series = pd.Series([1.0, 2.0, 3.0], pd.date_range("2020-02-28", periods=3))
    assert list(r.run("format(x$time)", x=series)) == ["2020-02-28", "2020-02-29", "2020-03-01"]
    assert r.run("x", x=series).to_dict() == series.to_dict()


def test_periods_with_a_gap_keep_their_dates(r):
    series = pd.Series([1.0, 2.0], pd.PeriodIndex(["2020Q1", "2020Q4"], freq="Q"))
    assert list(r.run("format(x$time)", x=series)) == ["2020-01-01", "2020-10-01"]


def test_matrices_lists_and_scalars(r):
    A = np.arange(6.0).reshape(2, 3)
    result = r.run(
        "list(row = A[1, ], t = t(A), s = toupper(o$s), no = !o$flag, na = NA_integer_)",
        A=A,
        o={"s": "ρx", "flag": True},
    )
    assert_array_equal(result["row"], A[0])
    assert_array_equal(result["t"], A.T)
    assert (result["s"][-1], result["no"]) == ("X", False)
    assert np.isnan(result["na"])
    assert r.run("x", x=None) is None


def test_missing_text_factors_and_times_keep_their_values(r):
    assert list(r.run('c("a", NA, "NA")')) == ["a", None, "NA"]
    assert r.run("NA_character_") is None
    factor = r.run('factor(c("b", NA, "a"), levels = c("b", "a"), ordered = TRUE)')
    pd.testing.assert_extension_array_equal(
        factor, pd.Categorical(["b", None, "a"], ["b", "a"], ordered=True)
    )
    assert list(r.run("as.character(x)", x=factor)) == ["b", None, "a"]
    noon = pd.Timestamp("2020-07-01 12:30", tz="Europe/Zurich")
    for make in ("as.POSIXct", "as.POSIXlt"):
        (found,) = r.run(f'{make}("2020-07-01 12:30", tz = "Europe/Zurich")')
        assert (found, found.hour) == (noon, 12)
    assert r.run('format(x, "%H:%M %Z")', x=noon) == "12:30 CEST"
    assert r.run('as.difftime(2, units = "days")')[0] == pd.Timedelta(days=2)
    assert r.run("format(x + 1)", x=datetime.date(1600, 2, 28)) == "1600-02-29"


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_a_series_keeps_its_hours(r, zone):
    hours = pd.date_range("2021-03-14", periods=4, freq="h", tz=zone)
    series = pd.Series([1.0, 2.0, 3.0, 4.0], hours)
    assert list(r.run('format(x$time, "%H:%M")', x=series)) == list(hours.strftime("%H:%M"))
    assert list(r.run("x", x=series).index.strftime("%H")) == list(hours.strftime("%H"))


def test_lists_lose_no_element(r):
    assert r.run("list(a = 1, 2, 3)") == {"a": 1, 2: 2, 3: 3}
    assert list(r.run("is.na(x)", x=[1.0, None])) == [False, True]
    assert r.run("sum(x, na.rm = TRUE)", x=pd.Series([1, None, 2], dtype="Int64")) == 3
    assert r.run("x", x=[1.0, "a", {"b c": True}]) == [1.0, "a", {"b c": True}]
    assert r.run("x", x=[1.0, "a"]) == [1.0, "a"]
    assert r.run("x[2, 1]", x=[[1, 2], [3, 4]]) == 3
    assert list(r.run("lengths(x)", x=[[1, 2], [3]])) == [2, 1]


def test_a_data_frame_keeps_its_names_and_kinds(r):
    frame = pd.DataFrame(
        {
            "a b": [1.5, np.nan],
            "2020": ["x", None],
            "day": pd.to_datetime(["2020-02-29", None]),
            "kind": pd.Categorical(["u", "v"]),
        },
        index=["north", "south"],
    )
    assert list(r.run("names(x)", x=frame)) == list(frame)
    assert list(r.run("sapply(x, class)", x=frame)) == ["numeric", "character", "Date", "factor"]
    back = r.run("x", x=frame)
    assert back.isna().equals(frame.isna())
    assert back.loc["north"].to_dict() == frame.loc["north"].to_dict()
    years = r.run("data.frame(time = c(2020, 2021), value = c(1, 2))")
    assert years.to_dict("list") == {"time": [2020, 2021], "value": [1, 2]}


@pytest.mark.parametrize(
    ("code", "value", "message"),
    [
        ("x", 1j, "complex"),
        ("x", {1, 2}, "a set"),
        ("x", 2**53 + 1, "would round"),
        ("x", "a\0b", "NUL"),
        ("x", [pd.Timestamp("2020"), pd.Timestamp("2020", tz="UTC")], "time zone"),
        ("list(a = 1, a = 2)", None, "more than one element named a"),
        ("sum", None, "function"),
        ("1 +", None, "R stopped"),
    ],
)
def test_what_cannot_cross_is_refused(r, code, value, message):
    with pytest.raises(fc.FinecastError, match=message):
        r.run(code, x=value)


def test_threads_take_turns(r):
    with ThreadPoolExecutor(4) as pool:
        sums = pool.map(lambda n: r.run("sum(x)", x=np.arange(n + 1)), range(200))
    assert list(sums) == [n * (n + 1) / 2 for n in range(200)]


def test_runs_leave_nothing_behind_and_errors_carry_rs_message(r):
    r.run("left_over <- 1")
    with pytest.raises(fc.FinecastError, match="left_over"):
        r.run("left_over")


def test_a_missing_package_is_named_with_its_install_command():
    with pytest.raises(reference.RUnavailableError, match=r"install.packages\(c\('absent'\)"):
        reference.R(["urca", "absent"])


def test_verify_live_asks_r_and_not_the_fixture(folder):
    result = CliRunner().invoke(cli.verify, ["urca", "--live"])
    assert result.exit_code == 0, result.output
    assert "Passed: 42 cases" in result.output


@pytest.mark.parametrize("group", sorted(set(reference.group_names()) - {"urca"}))
def test_other_groups_agree_live_where_their_packages_are_installed(group):
    try:
        check = reference.cross_check(group, live=True)
    except reference.RUnavailableError as error:
        pytest.skip(str(error).splitlines()[0])
    assert [f"{miss.case.id}: {miss.reason}" for miss in check.misses] == []


def test_recording_writes_one_group_that_verifies(folder, r):
    assert CliRunner().invoke(cli.record, ["urca"]).exit_code == 0
    assert [file.name for file in folder.iterdir()] == ["urca.json"]
    assert json.loads((folder / "urca.json").read_bytes())["versions"] == r.versions()
    assert reference.cross_check("urca").passed


def test_a_failed_recording_leaves_the_old_fixture(folder, monkeypatch):
    (folder / "urca.json").write_text("old", encoding="utf-8")
    change_first_case(monkeypatch, r=lambda r, _: r.run("stop('no luck')"))
    with pytest.raises(fc.FinecastError, match=r"adf/seeded/none/0.*no luck"):
        reference.record("urca")
    assert (folder / "urca.json").read_text(encoding="utf-8") == "old"


def test_a_third_party_series_cannot_be_recorded(folder, monkeypatch):
    (folder / "theirs.txt").write_text("1\n" * 40, encoding="utf-8")
    change_first_case(
        monkeypatch,
        files=("theirs.txt",),
        inputs=lambda path: {"x": np.loadtxt(path)},
        r=lambda r, inputs: r.run("list(copy = x)", **inputs),
    )
    with pytest.raises(fc.FinecastError, match=r"needs theirs\.txt"):
        reference.record("urca")
    with pytest.raises(fc.FinecastError, match="at most 12 numbers"):
        reference.record("urca", data=folder)


@pytest.mark.parametrize(("name", "package"), [("record", "stats"), ("against_r", "tempdisagg")])
def test_the_docstring_examples_that_need_r(name, package, tmp_path, monkeypatch):
    try:
        reference.R([package])
    except reference.RUnavailableError:
        pytest.skip(f"needs R's {package}")
    monkeypatch.chdir(tmp_path)
    (example,) = examples_of(getattr(reference, name))
    run(example, skipped_too=True)
