"""The command that scores methods on real series: `accuracy`."""

import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import finecast as fc
from finecast.cli import _command

if TYPE_CHECKING:
    from finecast.cli._job import Job


@_command.command("accuracy", "Score methods, and your own, on real series.", epilog=None)
@click.option(
    "--own",
    multiple=True,
    metavar="FILE.py:FUNCTION",
    help="Run this file, and score its function(totals, indicators, conversion). Repeatable.",
)
@click.option(
    "-m",
    "--method",
    multiple=True,
    metavar="NAME",
    help="A method of td. Repeatable.  [default: all]",
)
@click.option(
    "--source",
    multiple=True,
    metavar="NAME",
    help="A source of cases; macrodata needs no data files. Repeatable.  [default: all]",
)
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Folder of third-party data files.  [default: FINECAST_DATA, then the cache]",
)
@click.option("--download", is_flag=True, help="Download the data files that are missing.")
@click.option(
    "--page",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write the manual's page as .md, with its chart beside it as .png.",
)
@_command.outputs
def accuracy(
    job: "Job",
    own: tuple[str, ...],
    method: tuple[str, ...],
    source: tuple[str, ...],
    data: Path | None,
    download: bool,
    page: Path | None,
) -> None:
    """Score methods on real series whose quarters or months are known.

    \b
      finecast accuracy --download --plot accuracy.png
      finecast accuracy --own mine.py:pro_rata -m auto --source macrodata
    """
    from finecast._internal.atomic import check_writable, write_files
    from finecast.accuracy import _page
    from finecast.cli._outputs import figure_bytes

    methods = method or None
    if page:
        if page.suffix.lower() != ".md":
            raise click.UsageError(f"--page {page}: the name must end in .md.")
        check_writable(page)
        methods = methods and (*methods, "auto")  # The page says where it loses.
    functions = _own_functions(own)
    cases = fc.accuracy.cases(source or None, data=data, download=download)
    with job.compiling():
        scores = fc.accuracy.measure(functions, methods=methods, cases=cases)
    if page:
        chart = page.with_suffix(".png")
        text = _page.page(scores, chart.name)
        write_files({page: text.encode(), chart: figure_bytes(scores.plot(), ".png")})
    job.deliver(
        scores.table,
        scores.summary(),
        sheet="scores",
        more_sheets=lambda: {"by source": scores.by_source, "by case": scores.by_case},
        plot=scores.plot,
    )


def _own_functions(places: tuple[str, ...]) -> dict[str, Callable[..., Any]]:
    """The functions at FILE.py:FUNCTION, by name."""
    functions = {}
    for place in places:
        file, _, name = place.rpartition(":")
        if not Path(file).is_file():
            raise click.UsageError(
                f"--own {place}: give a Python file and a function in it, as in mine.py:pro_rata."
            )
        if name in functions:
            raise click.UsageError(f"--own {place}: two functions are named {name}. Rename one.")
        sys.path.insert(0, str(Path(file).resolve().parent))  # As `python FILE` does.
        function = runpy.run_path(file).get(name)
        if not callable(function):
            raise click.UsageError(f"--own {place}: {file} defines no function {name!r}.")
        functions[name] = function
    return functions
