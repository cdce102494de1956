"""The shell examples of the manual run as they stand."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

from finecast.cli._root import COMMANDS
from support.shell import run

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```sh\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)
LINES = "".join(BLOCKS).replace("\\\n", "").splitlines()
ON_OTHER_PAGES = {"accuracy", "run"}


def run_line(line):
    printed = None
    for command in line.split(" | "):
        program, *words = shlex.split(command)
        assert program == "finecast"
        printed = run(words, stdin=printed).stdout
    written = re.findall(r"--(?:out|plot|report) (\S+)", line)
    assert all(Path(name).stat().st_size for name in written)
    assert bool(printed) == ("--out " not in line)


def test_the_examples_on_the_pages_own_files():
    runpy.run_path(str(ROOT / "examples" / "make_files.py"))
    lines = [line for line in LINES if "tunisia/" not in line]
    assert set(re.findall(r"finecast (\S+)", "\n".join(lines))) == set(COMMANDS) - ON_OTHER_PAGES
    for line in lines:
        run_line(line)


def test_the_tunisian_example(data_dir):
    shutil.copytree(data_dir / "tunisia", "tunisia")
    lines = [line for line in LINES if "tunisia/" in line]
    assert lines
    for line in lines:
        run_line(line)
