"""A MkDocs hook: the line `::: package.*` documents each public name of a package.

The packages load lazily, so mkdocstrings cannot read their `__all__` from the source.
"""

import re
from importlib import import_module
from typing import Any


def _directives(match: re.Match[str]) -> str:
    names = sorted(import_module(match[1]).__all__, key=lambda name: (name[0].isupper(), name))
    return "\n\n".join(f"::: {match[1]}.{name}" for name in names)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"^::: ([\w.]+)\.\*$", _directives, markdown, flags=re.MULTILINE)
