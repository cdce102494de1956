"""The bridge and the recorder on a live R. They need rpy2 and urca; other packages are optional.

Without R these tests skip, or fail if FINECAST_REQUIRE_R=1.
"""

import dataclasses
import json
import os

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import finecast as fc
import finecast_reference as reference
from finecast_reference import _fixtures, cli
from finecast_reference.cases import urca

pytestmark = pytest.mark.live_r


@pytest.fixture(scope="module", autouse=True)
def r():
    try:
        return reference.R(["urca"])
    except reference.RUnavailableError as error:
        if os.environ.get("FINECAST_REQUIRE_R") == "1":
            pytest.fail(str(error))
        pytest.skip(str(error).splitlines()[0])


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
