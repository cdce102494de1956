"""Execute the lessons and write them as HTML pages: `python notebooks/render.py [LESSON ...]`."""

import argparse
import os
import re
import sys
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory

try:
    import nbformat
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
    from nbconvert import HTMLExporter
    from nbconvert.preprocessors import ExecutePreprocessor
except ImportError as error:
    raise SystemExit(f"{error}. Install the extra: pip install '.[notebooks]'") from error

FOLDER = Path(__file__).resolve().parent
CELL_TIMEOUT = 600  # Seconds. It stops a hang, and leaves room to compile on a busy machine.


def lessons() -> list[Path]:
    """Every notebook, in the order of the course."""
    return sorted(FOLDER.glob("*.ipynb"))


def read(path: Path) -> nbformat.NotebookNode:
    """The notebook as it is on disk."""
    return nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)


def title(path: Path) -> str:
    """The notebook's first heading."""
    return read(path).cells[0].source.splitlines()[0].lstrip("# ")


class _ThisPython(AsyncKernelManager):
    """A kernel of the running interpreter, whatever `python3` names among the user's kernels."""

    def __init__(self, **options: object) -> None:
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))

    async def start_kernel(self, **options: object) -> None:
        # With MPLBACKEND set, figures would show as one line of text.
        env = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
        await super().start_kernel(**options, env=env)


def execute(path: Path) -> nbformat.NotebookNode:
    """A copy of the notebook with its outputs. It runs in an empty folder."""
    notebook = read(path)
    runner = ExecutePreprocessor(timeout=CELL_TIMEOUT, kernel_manager_class=_ThisPython)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        runner.preprocess(notebook, {"metadata": {"path": folder}})
    return notebook


def render(path: Path, out: Path) -> None:
    """Execute a lesson and write its page, with links between lessons turned to their pages."""
    resources = {"metadata": {"name": title(path)}}
    page, _ = HTMLExporter().from_notebook_node(execute(path), resources)
    page = re.sub(r'href="([\w-]+)\.ipynb', r'href="\1.html', page)
    (out / f"{path.stem}.html").write_text(page, encoding="utf-8")


def write_index(out: Path) -> Path:
    """List the pages that `out` holds."""
    items = "".join(
        f'<li value="{number}"><a href="{path.stem}.html">{escape(title(path))}</a></li>\n'
        for number, path in enumerate(lessons(), start=1)
        if (out / f"{path.stem}.html").exists()
    )
    index = out / "index.html"
    index.write_text(
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        "<title>A course in finecast</title>\n"
        '<body style="font: 1.1rem/1.8 sans-serif; max-width: 40rem; margin: 3rem auto">\n'
        f"<h1>A course in finecast</h1>\n<ol>\n{items}</ol>\n",
        encoding="utf-8",
    )
    return index


def main(arguments: list[str] | None = None) -> int:
    """Render the chosen lessons. A failing one does not stop the others."""
    parser = argparse.ArgumentParser(description="Execute the lessons and write them as HTML.")
    parser.add_argument("lesson", nargs="*", help="part of a file name, such as 02; default: all")
    default = FOLDER.parent / "build" / "notebooks"
    parser.add_argument("--out", type=Path, default=default, help="default: build/notebooks")
    options = parser.parse_args(arguments)
    parts = [Path(part).name for part in options.lesson] or [""]
    for part in parts:
        if not any(part in path.name for path in lessons()):
            parser.error(f"no lesson matches {part!r}: {', '.join(p.stem for p in lessons())}")

    options.out.mkdir(parents=True, exist_ok=True)
    failed = False
    for path in lessons():
        if any(part in path.name for part in parts):
            print(f"Running {path.name}", flush=True)
            try:
                render(path, options.out)
            except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
                failed = True
                (options.out / f"{path.stem}.html").unlink(missing_ok=True)  # It is out of date.
                print(f"{path.name} failed:\n{error}", file=sys.stderr)
    print(f"Open {write_index(options.out)}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
