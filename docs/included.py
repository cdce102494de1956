"""A MkDocs hook for what is kept elsewhere: CONTRIBUTING.md, and the list of data files."""

from pathlib import Path
from typing import Any

from finecast.datasets import FILES


def data_files() -> str:
    rows = ["| File | Content | Publisher | Host (its licence) |", "|---|---|---|---|"]
    for name, file in FILES.items():
        host = f"{file.repository} ({file.licence})"
        rows.append(f"| `{name}` | {file.content} | {file.publisher} | {host} |")
    return "\n".join(rows)


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.src_uri == "contributing.md":
        text = (Path(__file__).parents[1] / "CONTRIBUTING.md").read_text(encoding="utf-8")
        return text.replace("](docs/", "](")
    return markdown.replace("<!-- data files -->", data_files())
