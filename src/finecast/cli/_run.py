"""The command for a production round: `run`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

import finecast as fc
from finecast.cli import _command
from finecast.cli._several import SOME_FAILED
from finecast.cli._td_options import whole_or_text

if TYPE_CHECKING:
    from finecast.cli._job import Job

_PATH = click.Path(path_type=Path, readable=False)


@_command.command("run", "Run a production round from its specification.", None)
@click.argument("specification", metavar="SPEC", type=_PATH)
@click.option(
    "-o", "--out", "folder", type=_PATH, metavar="DIR", required=True, help="The round's folder."
)
@click.option("--previous", type=_PATH, metavar="DIR", help="The folder of the round before.")
@click.option(
    "--freeze",
    metavar="PERIOD",
    callback=whole_or_text,
    help="The last period that must stay as --previous has it, such as 2023Q4.",
)
@_command.number("--jobs", 1, "Worker processes; -1 takes every core.", int)
@_command.quiet
def run(
    job: "Job",
    specification: Path,
    folder: Path,
    previous: Path | None,
    freeze: str | int | None,
    jobs: int,
) -> None:
    """Estimate every series in SPEC by its own method, reconcile them, and explain the revisions.

    DIR receives values.csv, results.xlsx, report.html, the record round.json, series.jsonl for the
    next round, and with --previous, revisions.csv. A series that fails is left empty, with any
    table that needs it, and the exit status is then 3. SPEC is TOML:

    \b
      format = 1
      [series.industry]
      totals = "annual.csv::industry"
      indicators = ["quarterly.csv::output"]
      method = "chow-lin-maxlog"

    \b
      finecast run round.toml --out 2024Q2 --previous 2024Q1 --freeze 2022Q4
    """
    with job.compiling():
        result = fc.run(specification, folder, previous=previous, freeze=freeze, jobs=jobs)
    job.tell(f"{result.summary()}\n\nWrote {folder}. Start with {folder / 'report.html'}.")
    if result.failures:
        raise click.exceptions.Exit(SOME_FAILED)
