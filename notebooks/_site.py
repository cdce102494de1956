"""A MkDocs hook: each lesson becomes the page `lessons/NAME.md`, with its outputs."""

import re
import textwrap
from base64 import b64decode
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbformat import NotebookNode

import _lessons

WIDTH = 100  # Longer lines of output are messages, which would run off the page.
OPENING = '<details class="success" markdown="1">\n<summary>Solution</summary>'


def _output(output: NotebookNode, stem: str, images: dict[str, bytes]) -> str:
    """One output as Markdown. A figure is added to `images`."""
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        number = len(images) + 1
        images[f"{stem}-{number}.png"] = b64decode(data["image/png"])
        return f"![Figure {number}, described in the text]({stem}-{number}.png)"
    if 'class="dataframe"' in data.get("text/html", ""):
        # The theme styles only tables without a class.
        table = re.sub(r"<style.*?</style>", "", data["text/html"], flags=re.DOTALL)
        return re.sub(r"<table[^>]*>", "<table>", table)
    text = "\n".join(textwrap.fill(line, WIDTH) for line in data["text/plain"].splitlines())
    return f'```text title="Output"\n{text.rstrip()}\n```'


def lesson_files(path: Path, outputs: bool) -> dict[str, bytes]:
    """A lesson's page and its figures, by file name."""
    notebook = _lessons.executed(path) if outputs else _lessons.read(path)
    blocks: list[str] = []
    images: dict[str, bytes] = {}
    for cell in _lessons.folded(notebook, OPENING, "</details>"):
        if cell.cell_type == "code":
            blocks.append(f"```python\n{cell.source}\n```")
            blocks += [_output(output, path.stem, images) for output in cell.outputs]
        else:
            blocks.append(re.sub(r"\]\(([\w-]+)\.ipynb", r"](\1.md", cell.source))
    return {f"{path.stem}.md": "\n\n".join(blocks).encode(), **images}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in _lessons.lessons():
        for name, content in lesson_files(path, config.extra["lesson_outputs"]).items():
            files.append(File.generated(config, f"lessons/{name}", content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The manual links to the notebooks, which works in the repository too."""
    return re.sub(r"\.\./notebooks/([\w-]+)\.ipynb", r"lessons/\1.md", markdown)
