"""What only a real process shows."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import finecast as fc
from finecast.cli import _root
from finecast.cli._job import COMPILING

FINECAST = [sys.executable, "-m", "finecast"]


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "finecast", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "nowcast" in done.stdout
    assert "replicate" in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "matplotlib", "rich", "jinja2"}


def test_a_small_td_loads_no_numba_and_prints_what_the_compiled_kernels_give(trade):
    words = ["td", "low.csv", "high.csv", "--intervals"]
    command = [sys.executable, "-X", "importtime", "-m", "finecast", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pandas" in loaded
    assert not loaded & {"numba", "bs4", "matplotlib"}
    if "scipy.sparse" in loaded:  # Older scipy.special loads it, and then so must we.
        probe = "import sys, scipy.special; assert 'scipy.sparse' in sys.modules"
        subprocess.run([sys.executable, "-c", probe], check=True)
    fc.td(*fc.datasets.example())  # This process now has numba, so it uses it.
    assert done.stdout == CliRunner().invoke(_root.root, words).stdout


def test_redirected_streams_count_as_inputs_and_outputs(sales):
    before = Path("low.csv").read_bytes()
    with Path("low.csv").open() as stdin, Path("low.csv").open("a") as stdout:
        for words, streams in (
            (["-", "--out", "low.csv"], {"stdin": stdin}),
            (["low.csv"], {"stdout": stdout}),
        ):
            done = subprocess.run([*FINECAST, "read", *words], stderr=subprocess.PIPE, **streams)
            assert done.returncode == 1
            assert b"the input" in done.stderr
    assert Path("low.csv").read_bytes() == before


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe differently")
def test_a_closed_pipe_ends_quietly_and_names_survive_any_locale():
    rows = "".join(
        f"{year}-{month:02},1.2345678901234\n"
        for year in range(1600, 2299)
        for month in range(1, 13)
    )
    Path("a.csv").write_text(f"time,Zürich ρ\n{rows}", encoding="utf-8")
    with subprocess.Popen(
        [*FINECAST, "read", "a.csv"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
    ) as process:
        assert process.stdout.readline().decode() == "time,Zürich ρ\n"
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


@pytest.mark.slow
def test_only_the_first_large_td_says_that_it_is_compiling(trade, folder):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    first, second = (
        subprocess.run(
            [*FINECAST, "td", "low.csv", "--to", "hourly", "--quiet"],
            capture_output=True,
            text=True,
            check=True,
            env=environment,
        )
        for _ in range(2)
    )
    assert (first.stderr, second.stderr) == (f"{COMPILING}\n", "")
    assert first.stdout == second.stdout


@pytest.mark.skipif(os.name == "nt", reason="It needs a POSIX shell.")
def test_a_closed_standard_output_ends_quietly(sales):
    words = ["sh", "-c", '"$@" >&-', "sh", *FINECAST, "read", "low.csv"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False)


def test_a_closed_pipe_as_windows_reports_it_ends_quietly(monkeypatch):
    monkeypatch.setattr(_root, "_discard_output", lambda: None)
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "platform", "win32")
        with _root._clean_failures():
            raise OSError(errno.EINVAL, "Invalid argument")
    assert stop.value.code == 141
