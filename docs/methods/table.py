"""A MkDocs hook: the line `::: td's methods` becomes their table, from the one that `td` reads."""

import re
from typing import Any

from finecast._methods import TD_METHODS


def _table(_: re.Match[str]) -> str:
    rows = ["| `method` | What it is | Its own options |", "|---|---|---|"]
    for name, method in TD_METHODS.items():
        options = ", ".join(f"`{option}`" for option in sorted(method.reads))
        rows.append(f"| `{name}` | {method.about} | {options} |")
    return "\n".join(rows)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"^::: td's methods$", _table, markdown, flags=re.MULTILINE)
