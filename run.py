"""Set up a private environment in .venv, then run finecast or its tests there.

python run.py replicate [OPTIONS]   rerun the papers (any finecast command works here)
python run.py test [OPTIONS]        run pytest
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare() -> None:
    """Give the environment a Python and pip, whatever an interrupted run has left of it."""
    if not PYTHON.exists():
        venv.create(ENVIRONMENT)
    if not succeeds("pip", "--version") and not (
        succeeds("ensurepip", "--upgrade") and succeeds("pip", "--version")
    ):
        sys.exit(
            f"pip cannot be set up in {ENVIRONMENT}. On Debian or Ubuntu, install the package "
            "python3-venv. Then delete that folder, and run this again."
        )


def succeeds(*module: str) -> bool:
    return subprocess.run([str(PYTHON), "-m", *module], capture_output=True).returncode == 0


def run(*module: str, folder: "Path | None" = None) -> int:
    """Run a module in the environment. It gets Ctrl-C and SIGTERM, and tidies up after itself."""
    with subprocess.Popen([str(PYTHON), "-m", *module], cwd=folder) as process:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The terminal sends it to both.
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        return process.wait()


def install(target: str) -> None:
    """Install `target` unless it was installed from this very pyproject.toml."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + target.encode()).hexdigest()
    stamp = ENVIRONMENT / f"installed-{digest[:16]}"
    if stamp.exists():
        return
    print(f"Installing finecast into {ENVIRONMENT} (once) ...", file=sys.stderr, flush=True)
    prepare()
    command = [str(PYTHON), "-m", "pip", "install", "--quiet", "--editable", target]
    if subprocess.call(command, cwd=ROOT) != 0:
        sys.exit("pip could not install finecast. Its message is above.")
    stamp.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before anything is installed)
        sys.exit("finecast needs Python 3.11 or later.")
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "test":
        install(".[test]")
        return run("pytest", *arguments[1:], folder=ROOT)
    install(".")
    return run("finecast", *arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command finishes the installation.")
