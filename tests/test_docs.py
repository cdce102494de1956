"""The Python examples of the README and the manual run as they stand."""

import re
import runpy
from pathlib import Path

import pytest

from finecast._methods import TD_METHODS

ROOT = Path(__file__).parent.parent
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if EXAMPLE.search(page.read_text(encoding="utf-8"))]


def test_examples_are_found():
    assert ROOT / "README.md" in WITH_EXAMPLES
    assert len(WITH_EXAMPLES) > 5


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for example in EXAMPLE.finditer(text):
        above = "\n" * text.count("\n", 0, example.start(1))  # Tracebacks give the page's line.
        exec(compile(above + example[1], page, "exec"), namespace)


def test_the_table_of_methods_is_that_of_td():
    hook = runpy.run_path(str(ROOT / "docs/methods/table.py"))["on_page_markdown"]
    page = hook((ROOT / "docs/methods/univariate.md").read_text(encoding="utf-8"))
    assert all(f"| `{name}` | {row.about} |" in page for name, row in TD_METHODS.items())


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_links_outside_the_site_lead_to_files(name):
    targets = re.findall(r"\]\((?!http)([^)#]+)", (ROOT / name).read_text(encoding="utf-8"))
    assert targets
    assert not [target for target in targets if not (ROOT / target).exists()]
