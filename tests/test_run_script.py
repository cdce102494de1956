"""run.py repairs its environment, or says what to install."""

import runpy
import venv
from pathlib import Path

import pytest


@pytest.fixture
def script(tmp_path):
    """The script's names, in a project whose environment was left without pip."""
    copy = tmp_path / "run.py"
    copy.write_bytes((Path(__file__).parent.parent / "run.py").read_bytes())
    venv.create(tmp_path / ".venv")
    return runpy.run_path(str(copy))["prepare"].__globals__


def test_an_environment_without_pip_is_given_it(script):
    real, called = script["succeeds"], []

    def succeeds(module, flag):  # Installing pip takes ten seconds, so it is only noted.
        called.append(module)
        return "ensurepip" in called or real(module, flag)

    script["succeeds"] = succeeds
    script["prepare"]()
    assert called == ["pip", "ensurepip", "pip"]


def test_a_python_that_cannot_set_up_pip_says_what_to_install(script):
    script["succeeds"] = lambda *module: False
    with pytest.raises(SystemExit, match="python3-venv"):
        script["prepare"]()
