"""The report and results.json, on the toy study."""

import base64
import hashlib
import os
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from finecast import FinecastError
from finecast.errors import warn
from finecast_replications import replicate
from finecast_replications.harness import Estimate, Layout, Part
from finecast_replications.harness._report import render
from finecast_replications.harness._scoreboard import markdown
from finecast_replications.harness._shown import beside
from support.pages import Page, check_links, strict_json
from support.toy_study import CONTENT, FILE, STUDY

PAGE = "toy-study.html"
DIGEST = hashlib.sha256(CONTENT).hexdigest()
GROWTH = "toy-study/2/growth"


@pytest.fixture(scope="module")
def online(toy, toy_data):
    return replicate(toy, data=toy_data)


@pytest.fixture(scope="module")
def offline(toy, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FINECAST_CACHE", str(tmp_path_factory.mktemp("cache")))
        return replicate(toy, quick=True)


def with_one_part(study, function, **changes):
    return replace(study, parts=[Part("only", function)], **changes)


def contents(folder):
    """Every file and folder within."""
    found = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    return {name: path.is_file() and path.read_bytes() for name, path in found.items()}


def test_results_json_has_the_documented_format(online):
    results = strict_json(render(online)["results.json"])
    assert results["format"] == 1
    facts = results["provenance"]
    assert (facts["seed"], facts["provisional"], facts["data"]) == (1, False, {FILE: DIGEST})
    assert {"finecast", "python", "numpy"} <= facts["versions"].keys()
    cells = {cell["id"]: cell for cell in results["cells"]}
    assert len(cells) == len(results["cells"]) == 13  # The two sample sizes are inputs.

    misprint = cells["toy-study/1/2/mean/rmse"]
    assert misprint == {
        "id": "toy-study/1/2/mean/rmse",
        "study": "toy-study",
        "table": "1",
        "label": "case 2, method mean, statistic rmse",
        "kind": "result",
        "published": 0.211,
        "ours": pytest.approx(80**-0.5, rel=0.15),
        "literal": None,
        "se": pytest.approx(misprint["se_ours"] * 2**0.5),  # As many draws as the paper.
        "verdict": "explained",
        "calibrated": False,
        "reason": "See the erratum: Table 1, case 2.",
        "se_ours": pytest.approx(80**-0.5 / 800**0.5, rel=0.3),
        "allowed": pytest.approx(2.734 * misprint["se"] + 0.0005, rel=1e-3),  # Eight tests.
        "recorded": None,
        "under_cause": None,
    }
    calibrated = cells["toy-study/1/1/mean/rmse"]
    assert (calibrated["calibrated"], calibrated["literal"]) == (True, 0.3)
    assert cells["toy-study/1/1/median-mean/rmse"]["kind"] == "derived"
    peak = cells["toy-study/2/peak"]
    assert (peak["published"], peak["verdict"]) == ("2000Q2", "not-comparable")
    assert pd.Period(peak["ours"]).freqstr.startswith("Q")
    assert [(claim["study"], claim["holds"]) for claim in results["claims"]] == [
        ("toy-study", True)
    ] * 2
    assert all(claim["claim"] and claim["evidence"] for claim in results["claims"])


@pytest.mark.parametrize("value", [np.nan, np.inf, pd.NA, Estimate(np.nan, np.nan, 0)])
def test_a_figure_that_did_not_come_out_is_null_and_differs(toy, value):
    def fail(run):
        for printed in run.published.results():
            run.cell(printed, value, paper_draws=9, literal=value, tolerance=np.nan)
        run.table("Ours", pd.DataFrame({"x": [np.nan, -np.inf]}))

    files = render(replicate(with_one_part(toy, fail)))
    cells = strict_json(files["results.json"])["cells"]
    found = {(cell["ours"], cell["literal"], cell["se"], cell["verdict"]) for cell in cells}
    assert found == {(None, None, None, "differs")}
    assert not {"nan", "inf", "−inf", "None"} & set(Page(files[PAGE]).text.split())


def test_the_scoreboard_counts_calibrated_and_derived_cells_apart(online):
    sentence = "3 of 4 comparable results reproduce, and 1 is off for a demonstrated cause."
    assert sentence in Page(render(online)["index.html"]).text
    assert "3 of 4 4 of 4 2 of 2" in Page(render(online)["index.html"]).text
    assert "Of 11 printed results, 3 reproduce, 4 agree after calibration" in repr(online)
    rows = [line.split("|")[2:-2] for line in markdown(online.to_dict()).splitlines()[2:5]]
    totals = {name.strip(): sum(int(n) for n in rest if n.strip()) for name, *rest in rows}
    assert totals == {"results": 6, "calibrated": 5, "derived": 2}


def test_a_table_is_laid_out_as_printed_with_our_figure_in_each_cell(online):
    page, cells = Page(render(online)[PAGE]), online.cells
    assert dict(page.cells) == cells["verdict"].to_dict()
    case_2 = [name for name, _ in page.cells if name.startswith("toy-study/1/2/")]
    order = ["mean/bias", "median/bias", "mean/rmse", "median/rmse", "median-mean/rmse"]
    assert case_2 == [f"toy-study/1/2/{key}" for key in order]
    assert f"0.211† {cells.loc[case_2[2], 'ours']:.4f}" in page.text
    assert "See the erratum: Table 1, case 2. (1 cell: Case 2, RMSE)" in page.text


def test_a_layout_that_is_too_coarse_hides_no_cell(toy, online):
    study = replace(toy, layouts=[Layout("1", "Coarse", columns=["method"], where={"case": 1})])
    files = render(replace(online, results=(replace(online.results[0], study=study),)))
    assert sorted(name for name, _ in Page(files[PAGE]).cells) == sorted(online.cells.index)


def test_the_pages_load_nothing_and_their_links_work(online, offline):
    for replication in (online, offline):
        files = render(replication)
        assert Page(files[PAGE]).values("src")
        check_links(files)


def test_text_stays_text(toy):
    text = """<script>alert("x")</script> & <b id='y'>{{ 7 * 7 }}"""

    def report(run):
        first, second, *rest = run.published.results()
        run.cell(first, text, substitute=text, note=text)
        run.cell(second, 9.0, explained=run.erratum(text, text, demonstrated=True))
        run.not_attempted(rest, text)
        run.claim(text, True, text)
        run.highlight(text)
        run.table(text, pd.DataFrame({text: [text]}, pd.Index([text], name=text)), note=text)
        run.note(text, f"{text}\n")
        warn(text)

    words = dict.fromkeys(["authors", "title", "citation", "summary"], text)
    layout = Layout("1", text, rows=["method"], labels={"mean": text}, note=text)
    lists = {"errata": {text: text}, "choices": {text: text}, "layouts": [layout]}
    files = render(replicate(with_one_part(toy, report, **words, **lists)))
    for name in ("index.html", PAGE):
        page = Page(files[name])
        assert "script" not in dict(page.tags)
        assert "y" not in page.values("id")
        assert text in page.text
    assert f"not-attempted: {text}" in Page(files[PAGE]).values("title")


def test_without_its_file_a_study_names_it_and_attempts_nothing(offline):
    cell = offline.cells.loc[GROWTH]
    assert (cell["verdict"], pd.isna(cell["ours"])) == ("not-attempted", True)
    assert cell["reason"] == f"Missing: {FILE}. --download gets it."
    assert (offline.provenance["missing"], offline.provenance["data"]) == ([FILE], {})
    assert f"Data missing: {FILE}. The same command with --download" in page_text(offline)


def page_text(replication):
    return Page(render(replication)[PAGE]).text


def test_without_its_file_a_study_shows_what_was_recorded_from_it(online, offline):
    real = online.cells.loc[GROWTH, "ours"]
    assert offline.cells.loc[GROWTH, "recorded"] == pytest.approx(real)
    assert offline.cells["calibrated"].equals(online.cells["calibrated"])
    text = page_text(offline)
    assert f"recorded {real:.1f}" in text
    assert f"Recorded, not recomputed: Growth averages {real:.2f}%." in text
    assert "Recorded, not recomputed in this run" in text
    assert DIGEST in text
    assert "ecorded" not in page_text(online)


def test_without_its_file_a_study_runs_on_a_stand_in_and_labels_all_of_it(online, offline):
    files = render(offline)
    page, label = Page(files[PAGE]), "Stand-in data, not the authors'"
    assert page.text.count(f"{label}: US real GDP") == 3  # A table, a figure and a claim.
    _overview, image = page.values("src")
    assert label in base64.b64decode(image.partition(",")[2]).decode()
    assert offline.claims["stand_in"].tolist() == [False, True]
    assert "1 of 1 hold" in repr(offline)
    assert offline["toy-study"].highlights == []
    assert "Stand-in" not in page_text(online)


def test_a_run_below_full_size_is_provisional(toy, online, offline):
    assert "Provisional. This run used 40 draws in place of 400" in page_text(offline)
    assert "Provisional" in markdown(offline.to_dict())
    assert "Provisional" not in page_text(online)
    simulated = replace(toy, parts=[toy.parts[0], replace(toy.parts[1], stand_in="")])
    assert replicate(simulated, draws=399).provenance["provisional"]
    assert not replicate(simulated, draws=401, quick=True).provenance["provisional"]


def test_failed_draws_reach_the_scoreboard(toy):
    def unlucky(run):
        run.not_attempted(run.published.results(), "Not here.")
        run.simulate(lambda rng: {"x": 1 / int(rng.random() < 0.5)}, 40, name="Coins")

    replication = replicate(with_one_part(toy, unlucky))
    (simulation,) = replication.to_dict()["studies"][0]["simulations"]
    assert 0 < simulation["failed"] < 40
    assert f"Failed draws{simulation['failed']}" in Page(render(replication)["index.html"]).text
    assert f"{simulation['failed']} failed: division by zero" in page_text(replication)


def test_the_cross_check_with_r_is_shown(toy):
    def nothing(run):
        run.not_attempted(run.published.results(), "Not here.")

    replication = replicate(with_one_part(toy, nothing, reference=["longford"]))
    assert "5 of 5 cases agree" in repr(replication)
    assert "against tempdisagg's additive Denton" in page_text(replication)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lambda results, inputs: results[1:], "no cell.*1/1/mean/bias"),
        (lambda results, inputs: results + results[:1], "more than one cell.*1/1/mean/bias"),
        (lambda results, inputs: results + inputs, "inputs.*sample_size"),
    ],
)
def test_a_study_must_give_each_printed_result_one_cell(toy, rows, message):
    def report(run):
        for row in rows(run.published.results(), run.published.select(status="design")):
            run.cell(row, 1.0)

    with pytest.raises(FinecastError, match=message):
        replicate(with_one_part(toy, report))


def test_a_new_report_replaces_the_old_and_leaves_other_files(toy, online, offline, tmp_path):
    other = replace(offline.results[0], study=replace(toy, package="tests.other"))
    replace(offline, results=(other,)).write(tmp_path)
    (tmp_path / "notes.html").write_text("Mine")
    assert online.write(tmp_path) == tmp_path.resolve() / "index.html"
    found = contents(tmp_path)
    assert not [name for name in found if "other" in name]
    assert {name for name in found if found[name]} == {*render(online), "notes.html"}
    assert found["notes.html"] == b"Mine"


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (Path, "replace")])
@pytest.mark.parametrize("earlier_calls", [0, 1, 2])
def test_a_write_that_is_cut_short_leaves_the_old_report_whole(
    online, offline, tmp_path, monkeypatch, error, owner, step, earlier_calls
):
    offline.write(tmp_path)
    before, real, calls = contents(tmp_path), getattr(owner, step), []

    def fail_once(*arguments, **options):
        calls.append(arguments)
        if len(calls) == earlier_calls + 1:
            raise error
        return real(*arguments, **options)

    monkeypatch.setattr(owner, step, fail_once)
    with pytest.raises((error, FinecastError)):
        online.write(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["index.html", "results.json", PAGE])
def test_a_users_own_file_is_never_replaced(online, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(FinecastError, match=f"holds {name}, which finecast did not write"):
        online.write(tmp_path)
    assert contents(tmp_path) == {name: b"{}"}


def test_a_replication_can_be_pickled(offline):
    replication = replace(offline, results=(replace(offline.results[0], study=STUDY),))
    assert pickle.loads(pickle.dumps(replication)).to_dict() == replication.to_dict()


def test_figures_are_shown_with_the_digits_that_matter(online):
    rmse = next(cell for cell in online.results[0].cells if cell.printed.text == "0.226")
    shown = [beside(value, rmse) for value in (0.22649, -0.000123, -1e-12, "1992Q1", None)]
    assert shown == ["0.2265", "−0.00012", "0.0000", "1992Q1", "none"]
    assert beside(0.22649, replace(rmse, substitute="Later data.")) == "0.226"
