"""What a round writes, and what it never harms."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import openpyxl
import pytest

import finecast as fc
from finecast.files import read_series
from finecast.rounds import _folder
from support.rounds import HEAD, SERIES, TABLE
from support.shell import run

ROOT = Path(__file__).parent.parent.parent
EXAMPLE = ROOT / "examples" / "round"


def test_the_record_has_the_versions_and_the_inputs_hashes(office):
    office.run("out")
    record = json.loads((office.folder / "out" / "round.json").read_text())
    assert (record["format"], record["versions"]["finecast"]) == (1, fc.__version__)
    assert record["inputs"] == {
        name: hashlib.sha256((office.folder / name).read_bytes()).hexdigest()
        for name in ("annual.csv", "quarterly.csv")
    }


def test_names_stay_text_and_every_link_has_its_chart(office):
    name = '=1+1<script>"'
    text = HEAD + SERIES.replace("series.a", f"series.'{name}'")
    office.run("1", text)
    office.quarterly.loc["2020Q3", "xa"] *= 2
    office.run("2", text, previous="1")
    page = (office.folder / "2" / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert page.index("Large revision") < page.index("All series")
    targets = set(re.findall(r'href="#(series-\d+)"', page))
    assert len(targets) == 4
    for target in targets:
        assert "<svg" in page.split(f'id="{target}"')[1].split("</section>")[0]
    book = openpyxl.load_workbook(office.folder / "2" / "results.xlsx")
    assert book["values"]["B1"].value == name
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}


def test_an_interrupted_round_leaves_every_folder_as_it_was(office, monkeypatch):
    office.run("1")
    office.run("2", previous="1")
    before = office.snapshot()
    replace, calls = Path.replace, []

    def interrupted(path, target):
        calls.append(target)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        office.run("2", year="2020", quarter="2021Q1", previous="1")
    monkeypatch.setattr(_folder, "report", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        office.run("3")
    assert office.snapshot() == before
    assert not (office.folder / "3").exists()


def test_a_rerun_keeps_the_users_files_and_drops_stale_revisions(office):
    office.run("1")
    office.run("2", previous="1")
    (office.folder / "2" / "notes.txt").write_text("Signed.")
    office.run("2")
    assert (office.folder / "2" / "notes.txt").exists()
    assert not (office.folder / "2" / "revisions.csv").exists()


def test_folders_in_which_a_round_would_do_harm_are_refused(office):
    office.run("1")
    (office.folder / "own").mkdir()
    (office.folder / "own" / "values.csv").write_text("Mine.")
    before = office.snapshot()
    for out, text, options, message in [
        ("1", "", {"previous": "1"}, "previous round's folder"),
        ("own/../1/next", "", {"previous": "1"}, "previous round's folder"),
        ("own", "", {}, "not from a round"),
        ("annual.csv", "", {}, "is a file"),
        ("1", '[series.z]\nvalues = "1/values.csv::a"', {}, "is an input"),
        ("2", "", {"freeze": 2015}, "needs `previous`"),
        ("2", "", {"previous": "own"}, "round.json cannot be read"),
        ("2", "", {"previous": "1", "freeze": 2030}, "lies outside"),
    ]:
        with pytest.raises(fc.FinecastError, match=message):
            office.run(out, HEAD + SERIES + text, **options)
    assert office.snapshot() == before


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("values.csv", "2010Q1,", "2010Q1,1", "has changed since"),
        ("series.jsonl", "false", "true", "has changed since"),
        ("round.json", '"format": 1', '"format": 2', "Upgrade"),
        ("round.json", "}", "", "damaged"),
    ],
)
def test_a_previous_round_that_changed_is_refused(office, name, old, new, message):
    office.run("1")
    path = office.folder / "1" / name
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(fc.FinecastError, match=message):
        office.run(previous="1")


def test_a_round_of_format_1_serves_as_the_previous_one():
    stored = ROOT / "tests" / "stored" / "round-format-1"
    result = fc.run(EXAMPLE / "3-new-total" / "round.toml", previous=stored, freeze=2022)
    assert result.values[:"2022"].equals(read_series(stored / "values.csv")[:"2022"])
    assert result.revisions["new_totals"].all()


def test_the_manuals_rounds_run_from_the_shell(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    manual = (ROOT / "docs" / "rounds.md").read_text(encoding="utf-8")
    lines = re.findall(r"^finecast (run \d.*?)(?:  # (.*))?$", manual, re.MULTILINE)
    assert len(lines) == 5
    for line, remark in lines:
        outcome = run(line, status=3 if "Fails" in remark else 0)
    assert "2021Q3 moved by +4.0%" in outcome.stderr
    assert "--previous" in run("run 1-first/round.toml -o x --freeze 2020", status=1).stderr


def test_conflicting_constraints_fail_their_table_and_name_the_period(office):
    office.annual.loc["2015", "a"] += 9
    with pytest.warns(fc.FinecastWarning, match="2 of 4"):
        assert "2015" in office.run("out", HEAD + SERIES + TABLE).failures["a"]
