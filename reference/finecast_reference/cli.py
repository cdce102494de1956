"""`finecast verify` and `against-r`. `finecast --help` imports this, so work is imported late."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from finecast.cli.plugin import fit_command

if TYPE_CHECKING:
    from finecast.univariate import Disaggregation

FOLDER = click.Path(file_okay=False, path_type=Path)

data_option = click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Folder of third-party data. [default: $FINECAST_DATA]",
)


@click.command()
@click.argument("groups", nargs=-1, metavar="[GROUP]...")
@click.option("--live", is_flag=True, help="Ask the R on this machine, not the recorded answers.")
@data_option
@click.option("--out", type=FOLDER, metavar="DIR", help="Write the report, as a page and as CSV.")
@click.option(
    "--export",
    type=FOLDER,
    metavar="DIR",
    help="Write the cases and R's recorded answers as JSON, to test code in any language.",
)
def verify(
    groups: tuple[str, ...], live: bool, data: Path | None, out: Path | None, export: Path | None
) -> None:
    """Check finecast's numbers against R's.

    Compares finecast with answers recorded from R, so R need not be installed. Prints the worst
    gap for each method, and exits with status 1 on a miss. Without GROUP, checks every group.
    """
    from finecast_reference._report import run_and_print

    if not run_and_print(groups, data=data, live=live, out=out, export=export):
        raise click.exceptions.Exit(1)


@fit_command(
    "against-r",
    "Run your own fit again in R, and compare.",
    {
        "out": ((".html", ".htm"), "Write the audit as one page: .html."),
        "script": ((".r",), "Write the script that repeats R's side: .R."),
    },
)
def against_r(fit: "Disaggregation", paths: Mapping[str, Path], record: Mapping[str, Any]) -> None:
    """Fit LOW and HIGH as `finecast td` does, fit them again in R's tempdisagg, and compare.

    Needs R, tempdisagg and rpy2. Prints the gaps, and exits with status 1 unless R confirms the
    fit: on a miss, and also when the fit rests on a method or an option that R lacks.

    \b
      finecast against-r sales.csv exports.csv --out audit.html
    """
    import finecast_reference as reference
    from finecast._internal.atomic import write_files
    from finecast_reference._audit import wording

    audit = reference.against_r(fit)
    files = {}
    if "out" in paths:
        read = [(str(e.file), f"{e.content}. SHA-256 {e.sha256}") for e in record["inputs"]]
        files[paths["out"]] = wording.page(vars(audit), record["command"], read)
    if "script" in paths:
        files[paths["script"]] = audit.script or "# R cannot compute this fit.\n"
    write_files(files)
    click.echo(audit)
    if files:
        click.echo(f"Wrote {', '.join(map(str, files))}.", err=True)
    if not audit.passed:
        raise click.exceptions.Exit(1)


@click.command()
@click.argument("groups", nargs=-1, metavar="[GROUP]...")
@data_option
def record(groups: tuple[str, ...], data: Path | None) -> None:
    """Record R's answers as fixtures. Without GROUP, records every group."""
    import finecast_reference as reference
    from finecast.errors import FinecastError

    try:
        for group in groups or reference.group_names():
            path = reference.record(group, data=data)
            click.echo(f"Wrote {path} ({path.stat().st_size / 1000:.0f} kB).")
    except FinecastError as error:
        raise click.ClickException(str(error)) from error
