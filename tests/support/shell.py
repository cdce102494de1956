"""Running the command line in this process."""

import io
import shlex
import sys

import pandas as pd
from click.testing import CliRunner

from finecast.cli._job import COMPILING
from finecast.cli._root import root


class Outcome:
    """What a command printed."""

    def __init__(self, result):
        self.stdout = result.stdout
        self.stderr = result.stderr.replace(f"{COMPILING}\n", "")

    @property
    def table(self):
        header, *rows = self.stdout.splitlines()
        frame = pd.read_csv(io.StringIO(self.stdout), dtype={header.split(",")[0]: str})
        assert len(frame) == len(rows)
        return frame.set_index(frame.columns[0])


def run(line, status=0, stdin=None):
    """Run `finecast LINE`, and check its exit status. A traceback fails the test."""
    words = shlex.split(line) if isinstance(line, str) else line
    result = CliRunner().invoke(root, words, input=stdin, catch_exceptions=False)
    if pyplot := sys.modules.get("matplotlib.pyplot"):  # Other tests load it; the command does not.
        pyplot.close("all")
    assert result.exit_code == status, result.stderr
    if status in (1, 2):
        assert not result.stdout
    return Outcome(result)
