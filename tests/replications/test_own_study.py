"""A study in the user's own folder: loading it, its workers, its golden numbers and its check."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

from finecast import FinecastError
from finecast.cli._root import root
from finecast_replications import replicate
from finecast_replications.__main__ import main
from finecast_replications.harness import Published, _outcome, _run, _tasks
from finecast_replications.harness._findings import Picture
from support.cluster import local_cluster

STORED = Path(__file__).parent.parent / "stored" / "results-0.1.0.json"


def command(*words):
    return CliRunner().invoke(root, ["replicate", *map(str, words)])


def edit(file, old, new):
    text = Path(file).read_text(encoding="utf-8")
    assert old in text
    Path(file).write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture
def paper(tmp_path, monkeypatch):
    """The starter study in the current folder. Its figures are not saved, which takes the time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_outcome, "agreement_picture", lambda cells: None)
    monkeypatch.setattr(_run, "picture_of", lambda title, *_: Picture(title, "", "", b""))
    assert "finecast replicate ./my_paper" in command("--new", "my_paper").output
    edit("my_paper/__init__.py", "    figure, (ax,)", "    return\n    figure, (ax,)")
    return tmp_path / "my_paper"


def run(*words, out="report"):
    result = command(*(words or ["./my_paper"]), "--quick", "--jobs", 1, "--out", out)
    assert result.exit_code == 0, result.output
    return result


def check(folder="report", *words):
    return command("--check", folder, "--jobs", 1, *words)


def ours(study, **options):
    return replicate(study, quick=True, **options).cells["ours"].tolist()


def test_the_starter_reproduces_and_never_replaces_a_folder(paper):
    assert "my-paper: Of 4 printed results, 4 reproduce." in run().output
    assert "is not empty" in command("--new", "my_paper").output


@pytest.mark.parametrize("name", ["json", "2020 paper (v1.2)", "casals"])
def test_a_folder_may_have_any_name(paper, name):
    expected = ours(paper)
    (paper / "__init__.py").rename(paper / "study.py")
    (paper / "__init__.py").write_text("from .study import STUDY")
    paper.rename(name)
    assert ours(f"./{name}") == expected
    assert sys.modules["json"] is json


def test_a_changed_study_or_input_gets_no_old_draws(paper, tmp_path):
    (paper / "data").mkdir()
    (paper / "data" / "scale.txt").write_text("1")
    read = "float((Path(__file__).parent / 'data' / 'scale.txt').read_text())"
    edit(paper / "__init__.py", "import numpy", "from pathlib import Path\nimport numpy")
    edit(paper / "__init__.py", "rng.normal(", f"1 * {read} * rng.normal(")
    first = ours(paper, checkpoint=tmp_path / "draws")
    (paper / "data" / "scale.txt").write_text("2")
    assert ours(paper, checkpoint=tmp_path / "draws") == pytest.approx([2 * x for x in first])
    edit(paper / "__init__.py", "1 * float", "3 * float")  # The same size, in the same second.
    assert ours(paper, checkpoint=tmp_path / "draws") == pytest.approx([6 * x for x in first])


@pytest.mark.slow
def test_workers_import_the_study_and_follow_its_edits(paper):
    extra = '[Part("a", lambda run: None), Part("b", lambda run: None), Part('
    edit(paper / "__init__.py", "[Part(", extra)
    serial = replicate(paper, draws=60).cells
    assert replicate(paper, draws=60, jobs=2).cells.equals(serial)
    with local_cluster(1, processes=False) as cluster:
        assert replicate(paper, draws=60, scheduler=cluster.scheduler_address).cells.equals(serial)
    edit(paper / "__init__.py", "rng.normal(", "2 * rng.normal(")
    doubled = replicate(paper, draws=60, jobs=2).cells
    assert doubled["ours"].tolist() == pytest.approx((2 * serial["ours"]).tolist())


def test_a_worker_with_other_code_refuses_its_task(paper):
    from finecast_replications.harness._home import home_at

    _, (opener, source, home, sealed) = _tasks.Task(list, home_at(paper)).__reduce__()
    with pytest.raises(FinecastError, match="other code of finecast"):
        opener("0" * 64, home, sealed)
    edit(paper / "published.csv", "0.226", "0.227")
    with pytest.raises(FinecastError, match="not those that the run began with"):
        opener(source, home, sealed)
    shutil.rmtree(paper)
    with pytest.raises(FinecastError, match="cannot find the study's folder"):
        opener(source, home, sealed)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("", "must define STUDY"),
        ("import helpers", "from . import helpers"),
        ("from finecast_replications.longford import STUDY", "gives the installed study"),
    ],
)
def test_a_folder_that_is_no_study_says_why(paper, code, message):
    (paper / "helpers.py").touch()
    (paper / "__init__.py").write_text(code)
    assert message in command("./my_paper").output


def test_a_wrong_path_or_flag_is_named(paper):
    shutil.copytree(paper, "other/my_paper")
    for words, message in [
        (["./nowhere"], "does not exist"),
        (["my_paper/published.csv"], "is a file"),
        (["./other"], "has no __init__.py"),
        (["my_paper", "other/my_paper"], "would both be the study my-paper"),
        (["--check", "my_paper"], "holds no readable results.json"),
        (["--check", "report", "--seed", 2], "--check takes no --seed"),
    ]:
        result = command(*words)
        assert result.exit_code and message in result.output


def test_the_study_has_golden_numbers_of_its_own(paper):
    def golden(*words):
        return CliRunner().invoke(main, ["golden", "./my_paper", "--jobs", "1", *words])

    edit(paper / "__init__.py", "PAPER_DRAWS = 1000", "PAPER_DRAWS = 100")
    assert golden().exit_code == golden("--check").exit_code == 0
    assert "have moved" not in run().output
    edit(paper / "__init__.py", "np.median", "np.max")
    assert "golden numbers of my-paper have moved" in run().output
    assert golden("--check").exit_code == golden("--check").exit_code == 1


CLEAN = "table,row,value,status,note\n1,a,-0.50,ok,x\n1,b,1992Q1,ok,\n"


def published(tmp_path, content):
    file = tmp_path / "published.csv"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [(row.id, row.value, row.rounding, row.kind) for row in Published.read("s", file)]


@pytest.mark.parametrize(
    "saved",
    [
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";") + ";;;;\n\n",
        CLEAN.replace(",", " , ").replace("value", "Value").replace("ok", "OK"),
        CLEAN.replace("-0", "−0").replace("ok,\n", "ok\n"),
    ],
)
def test_published_csv_reads_as_people_save_it(tmp_path, saved):
    assert published(tmp_path, saved) == [
        ("s/1/a", -0.5, 0.005, "result"),
        ("s/1/b", "1992Q1", 0, "result"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-0.50", "-0,50", "line 2: It has 6 fields.*decimal point"),
        ("-0.50", '"-0,50"', "line 2: .*decimal point"),
        ("-0.50", "1 234.5", "line 2: .*between thousands"),
        ("-0.50", "0.50**", "line 2: .*without stars"),
        ("-0.50", "(0.50)", "line 2: .*brackets"),
        ("-0.50", "0.5O", "line 2: .*not a number"),
        ("-0.50", "nan", "line 2: .*illegible"),
        ("Q1,ok", "Q1,okk", "line 3: .*Did you mean 'ok'"),
        ("1,b", "1,a", "line 3: .*keys of line 2"),
        ("1,b", ",b", "line 3: .*Name the table"),
        ("1,a", '1,"a', "line 2: A quotation mark"),
        (",status", ",state", "line 1: The header lacks `status`"),
        ("table,row", "row,table", "line 1: .*starts with `table`"),
        ("note", "row", "line 1: .*name of its own"),
        ("1,b", "1,é", "line 3: .*Save it as CSV UTF-8"),
        (",ok", ",design", "has no result"),
    ],
)
def test_a_mistake_in_published_csv_gets_its_line_and_remedy(tmp_path, old, new, message):
    with pytest.raises(FinecastError, match=message):
        published(tmp_path, CLEAN.replace(old, new).encode("cp1252"))


def test_a_package_is_checked_beside_its_study_or_anywhere_else(paper):
    run("./my_paper", "--seed", 5, "--draws", 30)
    assert (check().exit_code, "none changed" in check().output) == (0, True)
    edit(paper / "__init__.py", "np.median", "np.max")
    changed = check()
    assert changed.exit_code == 1
    assert "Cell my-paper/1/median/rmse: ours is" in changed.output
    assert "1/mean/" not in changed.output
    assert "Table tables/my-paper/rmse-against" in changed.output
    assert "since changed" in changed.output
    Path("elsewhere").mkdir()
    Path("report").rename("elsewhere/package")
    before = set(Path("elsewhere").rglob("*"))
    assert check("elsewhere/package").exit_code == 0  # From its own copy of the code.
    assert set(Path("elsewhere").rglob("*")) == before


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("results.json", '"published": 0.226', '"published": 0.227', "published is 0.226"),
        ("results.json", '"seed": 1', '"seed": 2', "Cell my-paper/1/mean/bias"),
        ("results.json", '"outcome": "', '"outcome": "un', "Claim of my-paper"),
        ("results.json", '"format": 1', '"format": 2', "has format 2"),
        ("tables/my-paper/table-1-errors.csv", "0.226,0.", "0.226,1.", "line 3, column 5"),
    ],
)
def test_a_package_that_was_edited_fails_its_check(paper, file, old, new, message):
    run()
    edit(Path("report", file), old, new)
    result = check()
    assert (result.exit_code, message in result.output) == (1, True)


def test_a_report_inside_the_study_does_not_copy_itself(paper):
    (paper / "README.md").write_text("Mine")
    for _ in range(2):
        run(out="my_paper")
    files = json.loads((paper / "results.json").read_text())["files"]
    code = [name for name in files if name.startswith("code/")]
    assert code == ["code/my-paper/__init__.py", "code/my-paper/published.csv"]
    assert (paper / "README.md").read_text() == "Mine"
    assert "Replication package" in (paper / "README.finecast.md").read_text()
    assert check("my_paper").exit_code == 0


def test_results_json_keeps_all_that_the_first_release_stored(toy):
    """The file is the toy study's, as version 0.1.0 wrote it with --quick and no data."""

    def assert_within(old, new, path):
        if isinstance(old, dict):
            for key in old.keys() - {"created", "versions", "platform", "seconds", "recorded"}:
                assert_within(old[key], new[key], f"{path}/{key}")
            assert old.keys() <= new.keys(), path
        elif isinstance(old, list):
            for before, after in zip(old, new, strict=True):
                assert_within(before, after, path)
        elif "calibrated" not in path:  # That file's study had no golden.json to tell it.
            assert new == (pytest.approx(old) if isinstance(old, float) else old), path

    assert_within(json.loads(STORED.read_text()), replicate(toy, quick=True).to_dict(), "")


def test_a_report_of_the_first_release_can_be_checked(tmp_path, monkeypatch):
    from support import toy_study

    shutil.copy(STORED, tmp_path / "results.json")
    assert "toy-study is not installed" in check(tmp_path).output
    shutil.copytree(toy_study.STUDY.folder, tmp_path / "code" / "toy-study")
    result = check(tmp_path)
    assert (result.exit_code, "cells (13), claims (2)" in result.output) == (0, True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM.")
def test_sigterm_leaves_no_workers_and_no_partial_file(paper, tmp_path):
    wait = "__import__('time').sleep(0.01)\n        errors = Measures()"
    edit(paper / "__init__.py", "errors = Measures()", wait)
    words = ["replicate", "./my_paper", "--jobs", "2", "--checkpoint", "draws"]
    process = subprocess.Popen([sys.executable, "-m", "finecast", *words], start_new_session=True)
    try:
        while not list(tmp_path.glob("draws/*/*.npz")):
            assert process.poll() is None
            time.sleep(0.05)
        process.terminate()
        assert process.wait(60) == 143
        with pytest.raises(ProcessLookupError):
            for _ in range(300):
                os.killpg(process.pid, 0)
                time.sleep(0.1)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert not list(tmp_path.rglob("*.tmp"))
    assert not (tmp_path / "finecast-report").exists()
