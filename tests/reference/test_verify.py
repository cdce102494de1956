"""`finecast verify` passes on the recorded answers, and fails when it should."""

import dataclasses
import json
import re
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import finecast as fc
import finecast_reference as reference
from finecast.cli._root import root
from finecast_reference import _bridge, _fixtures
from finecast_reference._check import gap
from finecast_reference.cases import disaggr, disaggregatets, rjd3bench_td, tempdisagg, urca
from finecast_reference.cases.tempdisagg._td import is_searched, objective, our_td


def verify(*arguments):
    return CliRunner().invoke(root, ["verify", *map(str, arguments)])


def keep_only(monkeypatch, module, wanted):
    cases = [case for case in module.GROUP.cases if wanted(case)]
    monkeypatch.setattr(module, "GROUP", dataclasses.replace(module.GROUP, cases=cases))


def misses(check):
    return [f"{miss.case.id}: {miss.reason}" for miss in check.misses]


@pytest.mark.parametrize("group", reference.group_names())
def test_finecast_agrees_with_the_recorded_answers(group):
    check = reference.cross_check(group)
    assert misses(check) == []
    assert all((o.status == "not run") == bool(o.case.files) for o in check.outcomes)


def test_finecast_agrees_with_them_on_third_party_data(data_dir, monkeypatch):
    for group in reference.group_names():
        if any(case.files for case in reference.load_group(group).cases):
            module = sys.modules[f"finecast_reference.cases.{group.replace('-', '_')}"]
            keep_only(monkeypatch, module, lambda case: case.files)
            check = reference.cross_check(group, data=data_dir)
            assert misses(check) == []
            assert check.counts["not run"] == 0


def test_fixtures_match_the_cases_and_stay_small():
    for group in reference.group_names():
        fixture, definition = _fixtures.read(group), reference.load_group(group)
        assert list(fixture["cases"]) == [case.id for case in definition.cases]
        assert {"R", *definition.packages} <= set(fixture["versions"])
    assert sum(file.stat().st_size for file in _fixtures.FOLDER.iterdir()) < 3_000_000


def test_the_recorded_cases_cover_tempdisagg():
    fits = [case["fields"] for case in _fixtures.read("tempdisagg")["cases"].values()]
    fits = [fit for fit in fits if "method" in fit]
    assert len(fits) >= 300
    pairs = {(fit["method"], fit["conversion"]) for fit in fits}
    assert pairs == set(product(tempdisagg.METHODS, tempdisagg.CONVERSIONS))
    assert len(pairs) == 64
    dentons = {(fit["criterion"], fit["h"]) for fit in fits if "criterion" in fit}
    assert dentons >= set(product(("additive", "proportional"), (0, 1, 2)))
    names = [np.atleast_1d(fit["names"]).tolist() for fit in fits if "names" in fit]
    designs = {("(Intercept)" in n, sum(name.startswith("x") for name in n)) for n in names}
    assert designs >= {(True, 0), *product((True, False), (1, 2, 3))}
    searched = [fit for fit in fits if "maxlog" in fit["method"] or "minrss" in fit["method"]]
    assert sum(fit["rho"] < -0.1 for fit in searched) >= 3
    assert sum(fit.get("truncated", False) for fit in searched) >= 10


def test_the_page_for_r_users_counts_the_cases():
    page = (Path(__file__).parents[2] / "docs" / "r-users.md").read_text(encoding="utf-8")
    page, others = page.split("## Other packages")
    counts = [int(count) for count in re.findall(r"\| (\d+) \| \de-", page)]
    assert f"recomputes {len(tempdisagg.GROUP.cases)} cases" in page
    assert sum(counts) == len(tempdisagg.GROUP.cases)
    groups = (rjd3bench_td.GROUP, disaggr.GROUP, disaggregatets.GROUP)
    rows = re.findall(r"\| (\d+) \| \de-.* \| (\d+) \|", others)
    for group, (agreeing, deliberate) in zip(groups, rows, strict=True):
        assert int(deliberate) == sum(bool(case.deliberate) for case in group.cases)
        assert int(agreeing) + int(deliberate) == len(group.cases)


def searched_cases():
    """Each case that R searched, with R's fields."""
    recorded = _fixtures.read("tempdisagg")["cases"]
    for case in tempdisagg.GROUP.cases:
        if is_searched(case.method) and not case.files:
            yield case, recorded[case.id]["fields"]


def at_rho(case, rho):
    inputs = case.inputs()
    fixed = re.sub("-m.*", "-fixed", case.method)
    return our_td(inputs | {"options": inputs["options"] | {"method": fixed, "fixed_rho": rho}})


@pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")
def test_looser_limits_are_used_only_where_rs_search_stops_short():
    looser = [(case, theirs) for case, theirs in searched_cases() if case.tolerances]
    assert len(looser) == sum(bool(case.tolerances) for case in tempdisagg.GROUP.cases) == 8
    for case, theirs in looser:
        ours, there = our_td(case.inputs()), at_rho(case, theirs["rho"])
        assert abs(ours["rho"] - theirs["rho"]) < 4e-6
        for name in theirs.keys() - {"method", "truncated"}:
            assert gap(there[name], theirs[name], case.scales.get(name, 0)) < 1e-8
        assert objective(case.method, ours) <= objective(case.method, there) + 1e-12


@pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")
def test_deliberate_cases_have_a_criterion_that_rounding_cannot_rank():
    deliberate = [(case, theirs) for case, theirs in searched_cases() if case.deliberate]
    assert len(deliberate) == 19
    for case, theirs in deliberate:
        # R's first two trials are ∓0.236, and it ends at -0.005 on the plateau of ratio 12.
        rho = 0.005 if case.id == "dynamic-maxlog/year-month/first" else 0.236
        rho = theirs["rho"] if case.deliberate == tempdisagg.MIRROR else rho
        left, right = (objective(case.method, at_rho(case, side)) for side in (-rho, rho))
        assert left == pytest.approx(right, abs=1e-10)


def test_the_command_prints_the_worst_gap_of_each_method():
    result = verify("urca")
    assert result.exit_code == 0
    rows = {line.split()[0]: line.split() for line in result.output.splitlines() if line}
    assert 0 < float(rows["adf_test"][2]) < 1e-8
    assert "Passed: 42 cases in agreement with R, 0 missed." in result.output
    assert "urca 1." in result.output


@pytest.mark.parametrize(
    ("method", "sabotage"),
    [
        ("fernandez", {"method": "litterman-fixed", "fixed_rho": 1e-3}),
        ("chow-lin-fixed", {"fixed_rho": 0.50001}),
        ("denton-cholette", {"h": 2}),
    ],
)
def test_a_slightly_wrong_method_fails(monkeypatch, method, sabotage):
    keep_only(monkeypatch, tempdisagg, lambda case: case.id.endswith("quarter-month/sum"))
    assert verify("tempdisagg").exit_code == 0
    td = fc.td

    def wrong_td(*arguments, **options):
        return td(*arguments, **options | (sabotage if options["method"] == method else {}))

    monkeypatch.setattr(fc, "td", wrong_td)
    result = verify("tempdisagg")
    assert result.exit_code == 1
    assert f"MISSED {method}/quarter-month/sum: values is off by" in result.output
    assert "FAILED: 15 cases in agreement with R, 1 missed." in result.output


def test_a_method_that_raises_is_a_miss_and_the_rest_still_run(monkeypatch):
    monkeypatch.setattr(fc.diagnostics, "adf_test", lambda **_: 1 / 0)
    check = reference.cross_check("urca")
    assert not check.passed
    assert {miss.reason for miss in check.misses} == {"ZeroDivisionError: division by zero"}
    assert check.table.loc["johansen_test", "agrees"] == 24


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda cases, name: cases.pop(name), "never recorded"),
        (lambda cases, name: cases[name].update(inputs="0"), "not those that R was given"),
        (lambda cases, name: cases[name]["fields"].update(extra=1.0), "extra differs"),
        (lambda cases, name: cases[name]["fields"].clear(), "no field to compare"),
    ],
)
def test_a_stale_fixture_fails(monkeypatch, tmp_path, damage, message):
    keep_only(monkeypatch, urca, lambda case: case.id == "adf/seeded/trend/1")
    fixture = _fixtures.read("urca")
    damage(fixture["cases"], "adf/seeded/trend/1")
    (tmp_path / "urca.json").write_text(json.dumps(fixture), encoding="utf-8")
    monkeypatch.setattr(_fixtures, "FOLDER", tmp_path)
    result = verify("urca")
    assert result.exit_code == 1
    assert message in result.output


def test_cases_without_their_data_are_not_counted_as_passed():
    result = verify("urca", "hathroubi")
    assert result.exit_code == 0
    assert "Passed: 42 cases in agreement with R, 0 missed, 9 not run." in result.output
    assert "--data" in result.output
    alone = verify("hathroubi")
    assert alone.exit_code == 1
    assert "Nothing was checked" in alone.output


def test_an_unknown_group_lists_the_known_ones():
    result = verify("tempdisag")
    assert result.exit_code == 1
    assert "Did you mean 'tempdisagg'?" in result.output


def test_live_without_rpy2_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "rpy2", None)
    monkeypatch.setattr(_bridge, "_start", _bridge._start.__wrapped__)
    result = verify("tempdisagg", "--live")
    assert result.exit_code == 1
    assert 'pip install "rpy2' in result.output
    assert "install.packages(c('tempdisagg', 'tsbox')" in result.output


def test_the_command_loads_without_numpy():
    code = "import sys, finecast_reference.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ([1.0, 201.0], [2.0, 200.0], 0.005),
        ([1.0, np.nan], [1.0, None], 0),
        ([np.nan, 2.0], [1.0, 2.0], np.inf),
        ([1.0, 2.0], [1.0, None], np.inf),
        (1.0, [1.0, 1.0], np.inf),
        (1e-3, 0.0, 1e-3),
        (True, False, np.inf),
        ("sum", "average", np.inf),
        (["x1"], "x1", 0),
    ],
)
def test_the_gap(ours, theirs, expected):
    assert gap(ours, theirs) == pytest.approx(expected)


def test_the_hash_sees_values_dates_and_options_but_not_the_last_bit():
    y = fc.datasets.example().annual
    same, *others = (
        _fixtures.fingerprint({"y": series, "method": method})
        for series, method in [(y, "a"), (y * 1.0001, "a"), (y.shift(1, "Y"), "a"), (y, "b")]
    )
    assert same not in others
    assert same == _fixtures.fingerprint({"method": "a", "y": y * (1 + 2e-16)})


def test_every_file_that_a_case_needs_can_be_downloaded():
    groups = map(reference.load_group, reference.group_names())
    needed = {name for group in groups for case in group.cases for name in case.files}
    assert needed
    assert needed <= set(fc.datasets.FILES)


def test_the_readme_counts_the_cases():
    readme = " ".join((Path(__file__).parents[2] / "README.md").read_text("utf-8").split())
    cases = [case for name in reference.group_names() for case in reference.load_group(name).cases]
    apart = sum(bool(case.deliberate) for case in cases)
    offline = sum(not case.deliberate and not case.files for case in cases)
    assert f"Of its {len(cases)} cases, {offline} agree, {apart} [differ" in readme
    assert f"with those, {len(cases) - apart} agree" in readme
