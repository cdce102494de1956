"""`finecast replicate`, `finecast list` and the maintainers' commands, on the toy study."""

import json
import time
from dataclasses import replace

import pytest
from click.testing import CliRunner

from finecast import datasets
from finecast.cli._root import root
from finecast.core import cluster
from finecast.datasets import _registry
from finecast_replications import replicate
from finecast_replications.__main__ import main
from finecast_replications.harness import Part, _montecarlo, _outcome, _replicate, _study
from support import toy_study
from support.cluster import closed_port, local_cluster
from support.server import data_server


@pytest.fixture
def install(monkeypatch):
    """Make a study the one that the commands find."""

    def use(study):
        for module in (_replicate, _study):
            monkeypatch.setattr(module, "load_study", lambda name: study)
            monkeypatch.setattr(module, "study_names", lambda: [study.name])

    return use


@pytest.fixture
def run(toy, install, tmp_path, monkeypatch):
    install(toy)
    monkeypatch.setattr(_outcome, "agreement_picture", lambda cells: None)  # It takes the time.

    def invoke(*options, jobs=1):
        arguments = ["replicate", "--out", tmp_path / "report", "--jobs", jobs, *options]
        return CliRunner().invoke(root, list(map(str, arguments)))

    invoke.files = lambda: {f.name: f.read_bytes() for f in (tmp_path / "report").rglob("*.*")}
    invoke.results = lambda: json.loads(invoke.files()["results.json"])
    return invoke


def test_the_command_prints_the_scoreboard_and_says_where_the_report_is(run, toy_data, tmp_path):
    result = run("--data", toy_data, "--draws", 30, "--seed", 4)
    assert result.exit_code == 0
    assert "toy-study: " in result.output
    assert result.output.endswith(f"The report is {tmp_path.resolve() / 'report' / 'index.html'}\n")
    assert run.files().keys() > {"index.html", "results.json", "toy-study.html", "README.md"}
    facts = run.results()["provenance"]
    assert (facts["seed"], facts["draws"], facts["missing"]) == (4, 30, [])


@pytest.mark.slow
def test_the_seed_decides_the_numbers_and_the_workers_do_not(run):
    def cells(*options, jobs=1):
        assert run("--draws", 60, *options, jobs=jobs).exit_code == 0
        return run.results()["cells"]

    serial = cells()
    assert cells("--seed", 2) != serial
    assert cells(jobs=2) == serial
    with local_cluster(1, processes=False) as own:
        assert cells("--scheduler", own.scheduler_address) == serial


@pytest.mark.slow
@pytest.mark.parametrize("spreads", [False, True])
def test_workers_that_share_parts_and_blocks_pass_on_an_error_and_then_work_again(toy, spreads):
    def pause(run):
        time.sleep(0.05)

    def fail(run):
        run.map(lambda number: 1 / number, [1, 0], name="Division")

    study = replace(toy_study.STUDY, parts=[*toy.parts, *(Part(n, pause) for n in "abcdef")])
    broken = replace(study, parts=[*study.parts, Part("broken", fail, spreads=spreads)])
    with pytest.raises(ZeroDivisionError):
        replicate(broken, draws=40, jobs=2)
    shared, serial = (replicate(study, draws=40, jobs=jobs).to_dict() for jobs in (2, 1))
    assert shared["cells"] == serial["cells"]


def test_a_run_that_fails_leaves_the_previous_report_whole(run, toy, install):
    run("--quick")
    before = run.files()
    install(replace(toy, parts=[*toy.parts, Part("broken", lambda run: 1 / 0)]))
    assert isinstance(run("--quick", "--seed", 2).exception, ZeroDivisionError)
    assert run.files() == before


def test_an_interrupted_run_leaves_the_report_whole_and_then_resumes(run, monkeypatch, tmp_path):
    run()
    before, whole = run.files(), run.results()["cells"]
    computed, real = [], _montecarlo.run_block

    def interrupt_once(*arguments):
        computed.append(arguments[-2:])
        if len(computed) == 26:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(_montecarlo, "run_block", interrupt_once)
    assert run().exit_code == 130
    assert run.files() == before
    assert run().exit_code == 0
    assert run.results()["cells"] == whole
    assert (len(set(computed)), len(computed)) == (40, 41)  # Only the interrupted block twice.
    assert not list((tmp_path / "cache").rglob("*.npz"))


def test_an_unreachable_scheduler_stops_the_run_before_any_work(run, toy, install, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    install(replace(toy, parts=[Part("never", lambda run: 1 / 0)]))
    with closed_port() as address:
        result = run("--scheduler", address)
    assert result.exit_code == 1
    assert result.output.startswith(f"Error: No dask scheduler answers at {address}.")


def test_files_are_downloaded_only_when_asked_and_then_kept(run, monkeypatch, tmp_path):
    with data_server(monkeypatch, tmp_path / "cache") as server:
        address = datasets.FILES[toy_study.FILE].url.removeprefix(_registry.HOST)
        assert "--download gets the files" in run("--quick").output
        assert server.requests == []

        result = run("--quick", "--download")
        assert (result.exit_code, "the server answered 404" in result.output) == (0, True)
        assert run.results()["provenance"]["missing"] == [toy_study.FILE]

        server.content[address] = toy_study.CONTENT
        run("--quick", "--download")
        assert list(run.results()["provenance"]["data"]) == [toy_study.FILE]
        assert server.requests == [address] * 2
        assert datasets.missing(toy_study.FILE) == []


def test_without_a_connection_only_one_download_is_tried(run, toy, install, monkeypatch):
    needs = [toy_study.FILE, "spain/ipi.txt"]
    install(replace(toy, parts=[toy.parts[0], replace(toy.parts[1], needs=needs)]))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with closed_port() as address:
        monkeypatch.setattr(_registry, "HOST", f"http://{address}")
        result = run("--quick", "--download")
    assert (result.exit_code, result.output.count("no connection")) == (0, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["longfort"], "Did you mean 'longford'"),
        (["--draws", "1"], "--draws"),
        (["--jobs", "0"], "positive whole number"),
        (["--data", "nowhere"], "does not exist"),
        (["--out", "file/report"], "is a file"),
    ],
)
def test_bad_options_are_named_before_any_work(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    result = CliRunner().invoke(root, ["replicate", *arguments])
    assert result.exit_code in (1, 2)
    assert message in result.output
    assert not (tmp_path / "finecast-report").exists()


def test_list_says_whether_the_files_are_here(toy, install, toy_data):
    install(toy)
    without, with_data = (
        CliRunner().invoke(root, ["list", *options]).output
        for options in ([], ["--data", str(toy_data)])
    )
    assert "13 printed results; 1 of 1 data files missing" in without
    assert "data files present" in with_data


def test_the_golden_command_reports_what_moved_and_needs_the_data(toy, install, toy_data):
    def golden(*options):
        return CliRunner().invoke(main, ["golden", "--jobs", "1", *options]).output

    install(toy)
    file = toy.folder / "golden.json"
    before = file.read_text(encoding="utf-8")
    record = json.loads(before)
    record["full"]["application"]["cells"]["toy-study/2/growth"] *= 1 + 1e-5
    record["full"]["application"]["tables"][0]["values"][1][0] *= 1 + 1e-9  # Within tolerance.
    record["quick"]["monte-carlo"]["claims"][0]["holds"] = False
    record["full"]["application (stand-in)"]["numbers"] = {"Old": 1.0}
    file.write_text(json.dumps(record), encoding="utf-8")

    assert "is not on this machine" in golden()
    output = golden("--data", str(toy_data))
    assert "4 golden numbers changed" in output
    for change in ("2/growth is 1.", "is True, not False", "Old is gone", "of growth is new"):
        assert change in output
    assert file.read_text(encoding="utf-8") == before


def test_the_scoreboard_goes_between_the_markers_of_a_page(run, tmp_path):
    def scoreboard(*files):
        return CliRunner().invoke(main, ["scoreboard", *map(str, files)])

    run("--quick")
    results, page = tmp_path / "report" / "results.json", tmp_path / "page.md"
    page.write_text("Above\n<!-- scoreboard -->Old<!-- /scoreboard -->\nBelow\n")
    table = scoreboard(results).output
    assert "| An invented paper | results |" in table
    for _ in range(2):
        scoreboard(results, page)
        assert page.read_text() == (
            f"Above\n<!-- scoreboard -->\n\n{table}\n<!-- /scoreboard -->\nBelow\n"
        )
    assert "is not a results.json" in scoreboard(page).output
    assert "has no <!-- scoreboard -->" in scoreboard(results, results).output
