"""Write the students' notebooks, without solutions, and the lessons as pages, with them."""

import argparse
import re
import sys
from html import escape
from pathlib import Path

try:
    import nbformat
    from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
    from nbconvert import HTMLExporter

    import _lessons
except ImportError as error:
    raise SystemExit(f"{error}. Install the extra: pip install '.[notebooks]'") from error

# nbconvert balances the tags of each cell, so markers stand in until the page is whole.
FOLD = {
    "SOLUTION-OPENS": '<details class="solution"><summary>Solution</summary>',
    "SOLUTION-CLOSES": "</details>",
}
STYLE = """<style>
main { max-width: 58rem; margin: auto; }
.jp-OutputArea-output pre { word-break: normal; overflow-wrap: anywhere; }
details.solution { margin: 0.5rem 0 1rem; border-left: 3px solid #0072b2; }
details.solution > summary { padding: 0.4rem; cursor: pointer; font-family: sans-serif; }
</style>"""


def write_page(notebook: nbformat.NotebookNode, title: str, path: Path) -> None:
    """Write an executed lesson, with links between lessons turned to their pages."""
    cells = list(_lessons.folded(notebook, *FOLD))
    exporter = HTMLExporter(exclude_input_prompt=True, exclude_output_prompt=True)
    page, _ = exporter.from_notebook_node(
        nbformat.NotebookNode(notebook, cells=cells), {"metadata": {"name": title}}
    )
    for marker, html in FOLD.items():
        page = page.replace(marker, html)
    page = re.sub(r'href="([\w-]+)\.ipynb', r'href="\1.html', page)
    path.write_text(page.replace("</head>", f"{STYLE}</head>", 1), encoding="utf-8")


def write_index(out: Path) -> Path:
    """List the pages that `out` holds."""
    items = "".join(
        f'<li value="{number}"><a href="{path.stem}.html">{escape(_lessons.title(path))}</a></li>\n'
        for number, path in enumerate(_lessons.lessons(), start=1)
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


def blemishes(notebook: nbformat.NotebookNode) -> list[str]:
    """What a lesson that ran should still not show: stray warnings, or figures as text."""
    outputs = [output for cell in _lessons.code_cells(notebook) for output in cell.outputs]
    found = [output.text for output in outputs if output.get("name") == "stderr"]
    if not any("image/png" in output.get("data", {}) for output in outputs):
        found.append("It draws no figure.")
    return found


def render(path: Path, pages: Path, strict: bool) -> list[str]:
    """Run a lesson, write its page, and give its faults."""
    page = pages / f"{path.stem}.html"
    try:
        notebook = _lessons.executed(path)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        page.unlink(missing_ok=True)  # It is out of date.
        return [str(error)]
    write_page(notebook, _lessons.title(path), page)
    return blemishes(notebook) if strict else []


def main(arguments: list[str] | None = None) -> int:
    """Write the chosen lessons. A failing one does not stop the others."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lesson", nargs="*", help="part of a file name, such as 02; default: all")
    default = _lessons.FOLDER.parent / "build" / "course"
    parser.add_argument("--out", type=Path, default=default, help="default: build/course")
    parser.add_argument("--strict", action="store_true", help="fail on a warning, or no figure")
    options = parser.parse_args(arguments)
    lessons = _lessons.lessons()
    parts = [Path(part).name for part in options.lesson] or [""]
    for part in parts:
        if not any(part in path.name for path in lessons):
            parser.error(f"no lesson matches {part!r}: {', '.join(p.stem for p in lessons)}")
    chosen = [path for path in lessons if any(part in path.name for part in parts)]

    students, pages = options.out / "students", options.out / "pages"
    try:
        students.mkdir(parents=True, exist_ok=True)
        pages.mkdir(exist_ok=True)
    except OSError as error:
        parser.error(f"cannot write in {options.out}: {error.strerror}")
    for path in chosen:
        nbformat.write(_lessons.without_solutions(_lessons.read(path)), students / path.name)
    print(f"The students' notebooks, without solutions: {students}")

    failed = False
    for path in chosen:
        print(path.name, flush=True)
        if faults := render(path, pages, options.strict):
            failed = True
            print(f"{path.name} failed:", *faults, sep="\n", file=sys.stderr)
    print(f"The pages, with solutions: {write_index(pages)}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
