"""The lessons as data: reading them, running them, and taking their solutions out or together."""

import hashlib
import os
import re
from collections.abc import Iterator
from functools import cache
from importlib.metadata import distributions
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbconvert.preprocessors import ExecutePreprocessor
from nbformat import NotebookNode

from finecast._internal.atomic import write_files

FOLDER = Path(__file__).resolve().parent
RUNS = FOLDER.parent / "build" / "lesson-runs"
CELL_TIMEOUT = 600  # Seconds. It stops a hang, and leaves room to compile on a busy machine.
PACKAGES = ("finecast", "finecast_reference", "finecast_replications")
# With the first, figures show as a line of text. A student does not have the second.
HIDDEN_VARIABLES = ("MPLBACKEND", "FINECAST_DATA")
PROGRESS = re.compile(r"\x1b\[\?25h\s*\Z")  # A finished progress bar shows the cursor again.
FOLD = re.compile(r"<details>\s*<summary>Solution</summary>\s*(.*?)\s*</details>", re.DOTALL)


def lessons() -> list[Path]:
    """Every notebook, in the order of the course."""
    return sorted(FOLDER.glob("*.ipynb"))


def read(path: Path) -> NotebookNode:
    """The notebook as it is on disk."""
    return nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)


def title(path: Path) -> str:
    """The notebook's first heading."""
    return read(path).cells[0].source.splitlines()[0].lstrip("# ")


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def is_solution(cell: NotebookNode) -> bool:
    return "solution" in cell.metadata.get("tags", [])


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    """A copy with an empty cell in the place of each solution."""
    cells = []
    for solution, run in groupby(notebook.cells, is_solution):
        cells += [nbformat.v4.new_code_cell("# Your answer")] if solution else run
    return nbformat.v4.new_notebook(cells=cells, metadata=notebook.metadata)


def folded(notebook: NotebookNode, opening: str, closing: str) -> Iterator[NotebookNode]:
    """The cells for a page, on which one fold holds a solution's text, code and output.

    A notebook's own `<details>` cannot reach past its cell, so they give way to raw cells.
    """
    for solution, run in groupby(notebook.cells, is_solution):
        if not solution:
            yield from run
            continue
        yield nbformat.v4.new_raw_cell(opening)
        for cell in run:
            yield NotebookNode(cell, source=FOLD.sub(r"\1", cell.source), metadata=NotebookNode())
        yield nbformat.v4.new_raw_cell(closing)


class _ThisPython(AsyncKernelManager):
    """A kernel of the running interpreter, whatever `python3` names among the user's kernels."""

    def __init__(self, **options: object) -> None:
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))

    async def start_kernel(self, **options: object) -> None:
        env = {name: value for name, value in os.environ.items() if name not in HIDDEN_VARIABLES}
        await super().start_kernel(**options, env=env)


@cache
def _software() -> bytes:
    """A digest of finecast's files, and of the versions of everything installed."""
    versions = sorted({f"{found.name} {found.version}" for found in distributions()})
    digest = hashlib.sha256(repr(versions).encode())
    for package in PACKAGES:
        for path in sorted(Path(str(files(package))).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(path.read_bytes())
    return digest.digest()


def executed(path: Path) -> NotebookNode:
    """The lesson with its outputs. It runs, in an empty folder, unless `RUNS` has this very run."""
    notebook, kept = read(path), RUNS / path.name
    code = [cell.source for cell in code_cells(notebook)]
    key = hashlib.sha256(_software() + repr(code).encode()).hexdigest()
    if kept.exists() and (run := read(kept)).metadata.get("run") == key:
        for cell, ran in zip(code_cells(notebook), code_cells(run), strict=True):
            cell.update(outputs=ran.outputs, execution_count=ran.execution_count)
        return notebook

    runner = ExecutePreprocessor(
        timeout=CELL_TIMEOUT, kernel_manager_class=_ThisPython, coalesce_streams=True
    )
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        runner.preprocess(notebook, {"metadata": {"path": folder}})
    for cell in code_cells(notebook):
        cell.outputs = [out for out in cell.outputs if not PROGRESS.search(out.get("text", ""))]
    notebook.metadata["run"] = key
    RUNS.mkdir(parents=True, exist_ok=True)
    write_files({kept: nbformat.writes(notebook).encode()})
    return notebook
