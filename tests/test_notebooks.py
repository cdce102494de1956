"""The form of the lessons, and the tools that publish them. `notebooks/render.py` runs them."""

import re
from importlib import import_module
from itertools import groupby
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture
def lessons(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "notebooks")
    return import_module("_lessons")


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def test_the_course_is_found():
    assert len(NOTEBOOKS) >= 12


@each_notebook
def test_a_lesson_is_clean_complete_and_listed(path, lessons):
    notebook = lessons.read(path)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    code = lessons.code_cells(notebook)
    ran = [cell.source for cell in code if cell.outputs or cell.execution_count]
    assert not ran, f"Run: jupyter nbconvert --clear-output {path}"
    assert any("assert" in cell.source for cell in code)
    text = prose(notebook)
    for part in ("**You will learn**", "**You need**", "## Sources", "## Exercises"):
        assert part in text
    assert all((path.parent / name).exists() for name in re.findall(r"\]\((.+?\.ipynb)", text))
    assert path.name in (ROOT / "docs" / "course.md").read_text(encoding="utf-8")


@each_notebook
def test_each_exercise_has_a_folded_solution_that_students_do_not_get(path, lessons):
    notebook = lessons.read(path)
    solutions = [list(run) for found, run in groupby(notebook.cells, lessons.is_solution) if found]
    for text, *code in solutions:
        assert lessons.FOLD.fullmatch(text.source)
        assert all(cell.metadata.jupyter.source_hidden for cell in code)

    copy = lessons.without_solutions(notebook)
    nbformat.validate(copy)
    assert prose(copy).count("### Exercise") == len(solutions) >= 3
    assert not any("Solution" in cell.source for cell in copy.cells)


def test_render_writes_copies_and_pages_and_runs_a_lesson_once(
    lessons, tmp_path, monkeypatch, capsys
):
    render, out, log = import_module("render"), tmp_path / "out", tmp_path / "log"
    monkeypatch.setattr(lessons, "FOLDER", tmp_path)
    monkeypatch.setattr(lessons, "RUNS", tmp_path / "runs")
    sound = f"print(6 * 7, 'ran')\nwith open({str(log)!r}, 'a') as log: log.write('x')"
    for name, code in {"01-broken": "1 / 0", "02-sound": sound}.items():
        heading = new_markdown_cell(f"# {name} & co\n[next](03-more.ipynb)")
        cells = [heading, new_code_cell(code, metadata={"tags": ["solution"]})]
        nbformat.write(new_notebook(cells=cells), tmp_path / f"{name}.ipynb")

    assert render.main(["--out", str(out)]) == 1

    assert "ZeroDivisionError" in capsys.readouterr().err
    assert "6 * 7" not in (out / "students" / "02-sound.ipynb").read_text(encoding="utf-8")
    assert not (out / "pages" / "01-broken.html").exists()
    assert "02-sound &amp; co" in (out / "pages" / "index.html").read_text(encoding="utf-8")

    assert render.main(["02", "--strict", "--out", str(out)]) == 1

    assert "no figure" in capsys.readouterr().err
    assert log.read_text() == "x"
    page = (out / "pages" / "02-sound.html").read_text(encoding="utf-8")
    assert re.search(r"<details.*42 ran.*</details>", page, re.DOTALL)
    assert 'href="03-more.html"' in page
    with pytest.raises(SystemExit):
        render.main(["07"])
    assert "no lesson matches '07'" in capsys.readouterr().err
