"""Install finecast in clean environments and use it: `python .ci/check_package.py WAY...`.

wheel, sdist, git   Install that way, then run the README, replicate and verify, with no data or R.
lowest              Run the tests on the lowest versions that pyproject.toml allows.
"""

import json
import os
import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent.parent
STUDIES = {"casals", "gerli-marini", "hathroubi", "longford", "polasek"}


def new_environment(folder: Path, *requirements: str) -> Path:
    """Install into a new virtual environment, and give its folder of commands."""
    venv.create(folder / "environment", with_pip=True)
    commands = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
    pip = [commands / "python", "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, *requirements], check=True)
    return commands


def distribution(way: str, folder: Path) -> str:
    """What to give pip. The wheel is built from the sdist, so it also shows that to be whole."""
    if way == "git":
        return f"git+{ROOT.as_uri()}"
    build = [sys.executable, "-m", "build", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    return str(next(folder.glob("*.whl" if way == "wheel" else "*.tar.gz")))


def check_readme(commands: Path, folder: Path) -> None:
    """Run the README's example, and its shell command on the same series."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    (command,) = re.findall(r"`finecast (td .*?)`", readme)
    example += 'fc.files.write_table(gdp, "annual.csv")\n'
    example += 'fc.files.write_table(consumption, "quarterly.xlsx")\n'
    subprocess.run([commands / "python", "-c", example], cwd=folder, check=True)
    subprocess.run([commands / "finecast", *command.split()], cwd=folder, check=True)


def check_installed(way: str, folder: Path) -> None:
    finecast = new_environment(folder, distribution(way, folder)) / "finecast"
    env = {name: value for name, value in os.environ.items() if name != "FINECAST_DATA"}
    env["XDG_CACHE_HOME"] = str(folder / "cache")
    check_readme(finecast.parent, folder)
    for arguments in (["verify"], ["replicate", "--quick", "--out", "report"]):
        subprocess.run([finecast, *arguments], cwd=folder, env=env, check=True)
    results = json.loads((folder / "report" / "results.json").read_text(encoding="utf-8"))
    if missing := STUDIES - {cell["study"] for cell in results["cells"]}:
        sys.exit(f"The report from the {way} lacks {', '.join(sorted(missing))}.")


def check_lowest(folder: Path) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [r for extra in ("dask", "notebooks", "spatial", "test") for r in extras[extra]]
    pins = [r.replace(">=", "==") for r in project["dependencies"] + wanted if ">=" in r]
    python = new_environment(folder, *pins, str(ROOT)) / "python"
    tests = [python, "-m", "pytest", "-q", "-m", "not live_r"]
    subprocess.run(tests, cwd=ROOT, check=True)


if __name__ == "__main__":
    if not sys.argv[1:] or set(sys.argv[1:]) - {"wheel", "sdist", "git", "lowest"}:
        sys.exit(__doc__)
    for way in sys.argv[1:]:
        with TemporaryDirectory() as scratch:
            if way == "lowest":
                check_lowest(Path(scratch))
            else:
                check_installed(way, Path(scratch))
