"""An input as it is typed: a path, then choices after `::`, as in gdp.xlsx::Tunisia::sheet=2.

This module loads without pandas, so that `finecast --help` stays quick.
"""

import os
import re
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from finecast.errors import FinecastError, plain_value

STDIN = "-"
#: Options of both readers, of `read_series` alone, and of `read_table` alone.
_SHARED = ("sheet", "lines", "decimal", "dash", "missing", "separator", "encoding")
_DATING = ("start", "frequency", "timezone", "date-order", "century")
SERIES_SETTINGS = (*_SHARED, "time", "by", "layout", *_DATING)
TABLE_SETTINGS = (*_SHARED, "key", "text")
#: What is done with a table once it is read.
EDITS = ("name", "strip", "without", "from", "until")
SETTINGS = tuple(dict.fromkeys(("column", *SERIES_SETTINGS, *TABLE_SETTINGS, *EDITS)))
_REPEATABLE = ("missing", "time", "by", "text", "without")


@dataclass(frozen=True)
class Source:
    """A file and what to take from it. An empty `path` stands for a command's main file."""

    path: str
    columns: tuple[str, ...] = ()
    where: dict[str, list[str]] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        """The file as messages name it."""
        return "standard input" if self.path == STDIN else self.path

    @property
    def stem(self) -> str:
        """A name for a series that the file calls only "value"."""
        unpacked = re.sub(r"\.(gz|bz2|xz)$", "", self.path)
        return "input" if self.path == STDIN else Path(unpacked).stem

    def within(self, main: "Source") -> "Source":
        """This source; or, if it has no path, its columns from the same rows of `main`."""
        if self.path:
            return self
        own = ("name", "without")
        settings = {name: value for name, value in main.settings.items() if name not in own}
        return replace(
            self, path=main.path, where=main.where | self.where, settings=settings | self.settings
        )


def parse(text: str) -> Source:
    """Split what was typed. An error says how to write it."""
    if os.path.lexists(text):
        return Source(text)
    path, *parts = text.split("::")
    columns, where, settings = list[str](), dict[str, list[str]](), dict[str, Any]()
    for part in filter(None, parts):
        header, double, label = part.partition("==")
        name, single, value = part.partition("=")
        value = _unquoted(value)
        if double:
            where.setdefault(_unquoted(header), []).append(_unquoted(label))
        elif not single or not re.fullmatch(r"[\w-]+", name):
            columns.append(part)
        elif (name := _setting(name, value)) == "column":
            columns.append(value)
        elif name in _REPEATABLE:
            settings.setdefault(name, []).append(value)
        elif name in settings:
            raise FinecastError(f"{text} sets {name} twice. Keep one.")
        else:
            settings[name] = _typed(name, value)
    return Source(path, tuple(columns), where, settings)


def _setting(name: str, value: str) -> str:
    if (known := name.replace("_", "-")) in SETTINGS:
        return known
    near = get_close_matches(known, SETTINGS, n=1)
    raise FinecastError(
        f"A file has no setting {name!r}.{f' Did you mean {near[0]}?' if near else ''} To choose "
        f"rows, write {name}=={value}. The settings are: {', '.join(SETTINGS)}."
    )


def _typed(name: str, value: str) -> Any:
    if name == "lines":
        if not (match := re.fullmatch(r"(\d{1,9})-(\d{0,9})", value)):
            raise FinecastError(f"Write lines=3-40, or lines=3- to read to the end; got {value!r}.")
        return int(match[1]), int(match[2]) if match[2] else None
    return int(value) if name == "century" and re.fullmatch(r"\d{4}", value) else value


def spelled(name: str, value: object) -> str:
    """An option of the readers as it is added to a file's name."""
    if isinstance(value, list):
        return "".join(spelled(name, item) for item in value)
    if isinstance(value, dict):
        return "".join(f"::{_quoted(key)}=={_quoted(label)}" for key, label in value.items())
    if isinstance(value, tuple):
        value = f"{value[0]}-{value[1] or ''}"
    return f"::{name.replace('_', '-')}={_quoted(plain_value(value))}"


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w.:/-]*", text) else f'"{text}"'


def _unquoted(text: str) -> str:
    """A shell takes off the marks of `_quoted`, but a specification passes them on."""
    return text[1:-1] if len(text) > 2 and text[0] == text[-1] == '"' else text
