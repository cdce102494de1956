"""The `finecast verify` command. `finecast --help` imports this, so the work is imported late."""

from pathlib import Path

import click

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
def verify(groups: tuple[str, ...], live: bool, data: Path | None) -> None:
    """Check finecast's numbers against R's.

    Compares finecast with answers recorded from R, so R need not be installed. Prints the worst
    gap for each method, and exits with status 1 on a miss. Without GROUP, checks every group.
    """
    from finecast_reference._report import run_and_print

    if not run_and_print(groups, data=data, live=live):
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
