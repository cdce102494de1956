"""An input as it is typed: a path, then choices after `::`, as in gdp.xlsx::Tunisia::sheet=2."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click

STDIN = "-"
#: Options of both readers, of `read_series` alone, and of `read_table` alone.
_SHARED = ("sheet", "lines", "decimal", "dash", "missing", "separator", "encoding")
SERIES_SETTINGS = (*_SHARED, "time", "by", "layout", "start", "frequency", "date-order", "century")
TABLE_SETTINGS = (*_SHARED, "key", "text")
#: What the command line itself does with a table once it is read.
EDITS = ("name", "strip", "without", "from", "until")
SETTINGS = tuple(dict.fromkeys(("column", *SERIES_SETTINGS, *TABLE_SETTINGS, *EDITS)))
_REPEATABLE = ("missing", "time", "by", "text", "without")

HELP = """\b
Files are CSV, TSV or Excel; - is standard input. Add choices to a file's name after ::
  gdp.csv::Tunisia                  a series, by its name or code (* and ? are wildcards)
  gem.xlsx::Tunisia::sheet=monthly  a sheet
  gdp.csv::unit==EUR                the rows with a label
  gem.xlsx::Tunisia::name=output    another name for the series
`finecast read --help` lists them all, and `finecast read FILE` shows how a file is read."""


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
        return "input" if self.path == STDIN else Path(self.path.removesuffix(".gz")).stem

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
    """Split what was typed. Raises a ValueError that says how to write it."""
    if os.path.lexists(text):
        return Source(text)
    path, *parts = text.split("::")
    columns, where, settings = list[str](), dict[str, list[str]](), dict[str, Any]()
    for part in filter(None, parts):
        header, double, label = part.partition("==")
        name, single, value = part.partition("=")
        if double:
            where.setdefault(header, []).append(label)
        elif not single or not re.fullmatch(r"[\w-]+", name):
            columns.append(part)
        elif (name := _setting(name, value)) == "column":
            columns.append(value)
        elif name in _REPEATABLE:
            settings.setdefault(name, []).append(value)
        elif name in settings:
            raise ValueError(f"{text} sets {name} twice. Keep one.")
        else:
            settings[name] = _typed(name, value)
    return Source(path, tuple(columns), where, settings)


def _setting(name: str, value: str) -> str:
    if (known := name.replace("_", "-")) in SETTINGS:
        return known
    near = get_close_matches(known, SETTINGS, n=1)
    raise ValueError(
        f"A file has no setting {name!r}.{f' Did you mean {near[0]}?' if near else ''} To choose "
        f"rows, write {name}=={value}. The settings are: {', '.join(SETTINGS)}."
    )


def _typed(name: str, value: str) -> Any:
    if name == "lines":
        if not (match := re.fullmatch(r"(\d{1,9})-(\d{0,9})", value)):
            raise ValueError(f"Write lines=3-40, or lines=3- to read to the end; got {value!r}.")
        return int(match[1]), int(match[2]) if match[2] else None
    return int(value) if name == "century" and re.fullmatch(r"\d{4}", value) else value


def spelled(name: str, value: object) -> str:
    """An option of the readers as it is added to a file's name."""
    if isinstance(value, list):
        return "".join(spelled(name, item) for item in value)
    if isinstance(value, tuple):
        value = f"{value[0]}-{value[1] or ''}"
    quote = "" if re.fullmatch(r"[\w.:/-]*", str(value)) else '"'
    return f"::{name.replace('_', '-')}={quote}{value}{quote}"


class SourceType(click.ParamType):
    """The type of every argument and option that names an input."""

    name = "file"

    def __init__(self, *, needs_path: bool = True) -> None:
        self.needs_path = needs_path

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            source = value if isinstance(value, Source) else parse(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if not source.path and (self.needs_path or not source.columns):
            self.fail("Name a file.", param, ctx)
        return source


FILE, FILE_OR_COLUMN = SourceType(), SourceType(needs_path=False)


def sources_in(values: Iterable[Any]) -> list[Source]:
    """The inputs among the values of a command's parameters."""
    items = (item for value in values for item in (value if isinstance(value, tuple) else [value]))
    return [item for item in items if isinstance(item, Source) and item.path]
