"""The type of the arguments and options that name an input."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import click

from finecast.errors import FinecastError
from finecast.files._source import Source, parse

HELP = """\b
Files are CSV, Excel, R, Stata or Parquet; - is standard input. Add choices after ::
  gdp.csv::Tunisia                  a series, by its name or code (* and ? are wildcards)
  gem.xlsx::Tunisia::sheet=monthly  a sheet
  gdp.csv::unit==EUR                the rows with a label
  gem.xlsx::Tunisia::name=output    another name for the series
`finecast read --help` lists them all, and `finecast read FILE` shows how a file is read."""


class SourceType(click.ParamType):
    """The type of every argument and option that names an input."""

    name = "file"

    def __init__(self, *, needs_path: bool = True) -> None:
        self.needs_path = needs_path

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            source = value if isinstance(value, Source) else parse(value)
        except FinecastError as error:
            self.fail(str(error), param, ctx)
        if not source.path and (self.needs_path or not source.columns):
            self.fail("Name a file.", param, ctx)
        return source


class NumberOrFile(SourceType):
    """A number or an input; if `named`, also NAME=X, which gives a pair."""

    def __init__(self, *, named: bool = False) -> None:
        super().__init__()
        self.named = named

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        name, _, number = str(value).rpartition("=")
        if not name or (self.named and "::" not in name):
            with suppress(ValueError):
                return (name.strip(), float(number)) if name else float(number)
        return super().convert(value, param, ctx)


FILE, FILE_OR_COLUMN = SourceType(), SourceType(needs_path=False)


def sources_in(values: Iterable[Any]) -> list[Source]:
    """The inputs among the values of a command's parameters."""
    items = (item for value in values for item in (value if isinstance(value, tuple) else [value]))
    return [item for item in items if isinstance(item, Source) and item.path]
