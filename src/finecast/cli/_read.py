"""The `read` command."""

from typing import TYPE_CHECKING

import click

from finecast.cli import _command
from finecast.cli._sources import FILE
from finecast.files._source import Source

if TYPE_CHECKING:
    from finecast.cli._job import Job

CHOICES = """\b
Every command takes these after a file's name, each after ::
  NAME, column=NAME   a series or column, by any of its headers; repeatable
  HEADER==LABEL       the rows with this label; repeatable
  sheet=NAME          a sheet, by name or by number from 1
  lines=3-40          the lines or rows to read; 3- reads to the end
  without=NAME        leave out a series, a unit or a column; repeatable
  name=NAME           another name for the one series chosen
  strip=PREFIX        take a prefix off the labels of series or units
  decimal=comma       or point, where 1.234 can be either
  dash=zero           or missing: what a lone - means
  missing=-999        another sign for a gap; repeatable
  separator=tab       or comma, semicolon, bar, space, or one character
  encoding=cp1251     for text that is not UTF-8, UTF-16 or Western European

\b
For time series:
  from=2005           the first period to keep
  until=2020Q2        the last period to keep
  time=COLUMN         the column of periods; repeat it for year, then quarter or month
  by=COLUMN           the column that names the series of a long table; repeatable
  layout=across       or down: the way that the periods run
  frequency=monthly   the rows to read of a mixed table, or what its dates stand for
  frequency=Y-JUN     years that end in June; also Q-MAR, or 10Y for decades
  timezone=Asia/Tokyo the zone of times of day
  date-order=dmy      or mdy, ymd, where 01/02/2020 can be either
  century=1900        that of the first of two-digit years
  start=1980Q1        the first period of a file without dates

\b
For tables by unit:
  key=COLUMN          the column that labels the units
  text=COLUMN         a column of digits that are labels; repeatable

Put the whole in quotation marks if it holds a space or a wildcard: "gdp.csv::ES??::unit==EUR"."""


@_command.command("read", "Show how a file is read, or convert it.", CHOICES)
@click.argument("file", type=FILE)
@click.option("--units", is_flag=True, help="Read a row per unit, as the spatial commands do.")
@_command.table_outputs
def read(job: "Job", file: Source, units: bool) -> None:
    """Read FILE as the other commands do, and write it as a plain table.

    \b
      finecast read gem.xlsx::Tunisia::sheet=monthly
    """
    table = job.inputs.table(file) if units else job.inputs.series(file, intervals=True)
    job.deliver(table, f"{file.title}: {job.inputs.records[0].content}.", sheet="table")
