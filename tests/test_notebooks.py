"""Every notebook runs, draws its plots, and is committed clean and listed in the course."""

import importlib.util
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture
def render():
    spec = importlib.util.spec_from_file_location("render", ROOT / "notebooks" / "render.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_the_course_is_found():
    assert len(NOTEBOOKS) >= 8


@each_notebook
def test_notebook_runs_and_draws(path, render):
    outputs = [output for cell in code_cells(render.execute(path)) for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    printed = "".join(output.text for output in outputs if output.output_type == "stream")
    assert "RuntimeWarning" not in printed
    assert "DeprecationWarning" not in printed


@each_notebook
def test_notebook_is_committed_without_outputs(path, render):
    notebook = render.read(path)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    ran = [cell.source for cell in code_cells(notebook) if cell.outputs or cell.execution_count]
    assert not ran, f"Run: jupyter nbconvert --clear-output {path}"


@each_notebook
def test_notebook_is_a_lesson_of_the_course(path, render):
    notebook = render.read(path)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert prose.startswith("# ")
    assert "Exercise" in prose
    assert "Solution" in prose
    assert any("assert" in cell.source for cell in code_cells(notebook))
    assert path.stem in (ROOT / "docs" / "course.md").read_text(encoding="utf-8")


def test_render_writes_the_lessons_that_run_and_fails_for_the_others(render, tmp_path, capsys):
    for name, code in {"01-broken": "1 / 0", "02-sound": "print(6 * 7, 'ran')"}.items():
        heading = nbformat.v4.new_markdown_cell(f"# {name} & co\n[next](03-more.ipynb)")
        cells = [heading, nbformat.v4.new_code_cell(code)]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / f"{name}.ipynb")
    render.FOLDER, out = tmp_path, tmp_path / "pages"

    assert render.main(["--out", str(out)]) == 1

    assert "ZeroDivisionError" in capsys.readouterr().err
    assert sorted(page.name for page in out.iterdir()) == ["02-sound.html", "index.html"]
    page = (out / "02-sound.html").read_text(encoding="utf-8")
    assert "42 ran" in page
    assert 'href="03-more.html"' in page
    assert "02-sound &amp; co" in (out / "index.html").read_text(encoding="utf-8")
    with pytest.raises(SystemExit):
        render.main(["07"])
    assert "no lesson matches '07'" in capsys.readouterr().err
