"""Users' code on the recorded cases, their own groups, and the files that `verify` writes."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import finecast as fc
import finecast_reference as reference
from finecast.cli._root import root
from finecast_reference import _fixtures
from finecast_reference.cases import tempdisagg, urca


@pytest.fixture
def few(monkeypatch):
    """Every eleventh case, which leaves every calendar and conversion."""
    group = dataclasses.replace(tempdisagg.GROUP, cases=tempdisagg.GROUP.cases[::11])
    monkeypatch.setattr(tempdisagg, "GROUP", group)


@pytest.mark.slow
def test_finecast_itself_conforms():
    score = reference.conformance(fc.td, "tempdisagg")
    assert set(score.table["status"]) <= {"agrees", "deliberate", "not run"}
    assert score.passed


def test_a_wrong_implementation_fails_where_it_is_wrong(few):
    def wrong(y, indicators, conversion="sum", **options):
        conversion = "first" if conversion == "last" else conversion
        return fc.td(y, indicators, conversion=conversion, **options).values

    score = reference.conformance(wrong, "tempdisagg")
    assert not score.passed
    by_conversion = score.by_feature.loc["conversion"]
    assert list(by_conversion.index[by_conversion["missed"] > 0]) == ["last"]
    assert by_conversion.loc["last", "agrees"] == 0
    assert "missed" in repr(score)


@pytest.mark.parametrize(
    ("outcome", "status", "reason"),
    [
        (NotImplementedError("later"), "unsupported", "later"),
        (ZeroDivisionError("oops"), "missed", "ZeroDivisionError: oops"),
        (SystemExit(2), "missed", "SystemExit"),
        (None, "missed", "must return one series"),
        ([1.0, 2.0], "missed", "2 values, where R has"),
    ],
)
def test_an_implementation_that_breaks_is_scored_and_never_passes(few, outcome, status, reason):
    def broken(y, indicators, **options):
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    score = reference.conformance(broken, "tempdisagg")
    ran = score.table[score.table["status"] != "not run"]
    assert set(ran["status"]) == {status}
    assert reason in ran["reason"].iloc[0]
    assert not score.passed


def test_an_implementation_cannot_spoil_the_cases(few):
    def overwriting(y, indicators, **options):
        y[:] = 0
        raise NotImplementedError

    reference.conformance(overwriting)
    assert reference.conformance(fc.td).passed


def own_group(ours=None):
    case = urca.GROUP.cases[0]
    case = dataclasses.replace(case, ours=ours or case.ours)
    return reference.Group(title="Mine", packages=("urca",), cases=[case], installed="from source")


def test_a_group_of_ones_own_is_checked_against_its_fixture():
    fixture = _fixtures.FOLDER / "urca.json"
    assert reference.cross_check(own_group(), fixture=fixture).passed
    assert not reference.cross_check(own_group(lambda _: {}), fixture=fixture).passed
    with pytest.raises(fc.FinecastError, match="Pass live=True"):
        reference.cross_check(own_group())


@pytest.mark.live_r
def test_a_group_of_ones_own_runs_live_and_can_be_recorded(r, tmp_path):
    assert reference.cross_check(own_group(), live=True).passed
    path = reference.record(own_group(), fixture=tmp_path / "mine.json")
    assert reference.cross_check(own_group(), fixture=path).passed
    assert json.loads(path.read_bytes())["installed"] == "from source"


def verify(*words):
    return CliRunner().invoke(root, ["verify", *map(str, words)])


@pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")
def test_the_export_alone_is_enough_to_reproduce_a_case(few, tmp_path):
    assert verify("tempdisagg", "--export", tmp_path / "cases").exit_code == 0
    export = json.loads((tmp_path / "cases" / "tempdisagg.json").read_bytes())
    assert export["format"] == 1
    assert export["left_out"] == [case.id for case in tempdisagg.GROUP.cases if case.files]
    checked = 0
    for case in export["cases"]:
        given = case["inputs"]
        if case["method"] == "ta" or isinstance(given["data"]["y"], list):
            continue
        data = {
            name: pd.Series(series["values"], pd.to_datetime(series["time"]))
            for name, series in given["data"].items()
        }
        expected = np.array(case["expected"]["values"])
        values = fc.td(given["formula"], data=data, **given["options"]).values
        assert np.abs(values - expected).max() <= case["tolerances"]["values"] * expected.max()
        checked += 1
    assert checked > 30


def test_the_report_has_a_row_for_each_case_and_shows_a_miss(monkeypatch, tmp_path):
    cases = [own_group(lambda _: {}).cases[0], *urca.GROUP.cases[1:3]]
    monkeypatch.setattr(urca, "GROUP", dataclasses.replace(urca.GROUP, cases=cases))
    for _ in range(2):  # A report may replace an earlier one.
        assert "Wrote verify.html" in verify("urca", "--out", tmp_path).output
    assert list(pd.read_csv(tmp_path / "verify.csv")["status"]) == ["missed", "agrees", "agrees"]
    assert "FAILED" in (tmp_path / "verify.html").read_text(encoding="utf-8")


def test_an_export_does_not_replace_the_users_readme(tmp_path):
    (tmp_path / "README.md").write_text("Mine", encoding="utf-8")
    result = verify("urca", "--export", tmp_path)
    assert result.exit_code == 1
    assert "Name another folder" in " ".join(result.output.split())
    assert [file.read_text(encoding="utf-8") for file in tmp_path.iterdir()] == ["Mine"]
