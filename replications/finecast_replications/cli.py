"""The `replicate` and `list` commands. They import the harness only once they run."""

from pathlib import Path
from typing import Any

import click

FOLDER = click.Path(file_okay=False, path_type=Path)

data_option = click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Folder of third-party data files.  [default: FINECAST_DATA, then the cache]",
)
jobs_option = click.option(
    "--jobs", type=int, default=-1, metavar="N", help="Worker processes.  [default: every core]"
)


@click.command(short_help="Rerun the papers and write the replication report.")
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@click.option(
    "--out",
    type=FOLDER,
    default="finecast-report",
    show_default=True,
    metavar="DIR",
    help="Folder for the report.",
)
@click.option("--quick", is_flag=True, help="Few draws; the verdicts are provisional.")
@click.option(
    "--draws",
    type=click.IntRange(min=2),
    metavar="N",
    help="Draws of each Monte Carlo experiment, in place of the paper's number.",
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=1, show_default=True, metavar="S", help="Seed."
)
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run the simulations on this dask cluster.")
@data_option
@click.option("--download", is_flag=True, help="Download the data files that are missing.")
@click.option("--extended", is_flag=True, help="Also run the slow experiments beyond the papers.")
@click.option(
    "--checkpoint",
    type=FOLDER,
    metavar="DIR",
    help="Keep finished draws here.  [default: in the cache, until the run ends]",
)
def replicate(studies: tuple[str, ...], out: Path, checkpoint: Path | None, **options: Any) -> None:
    """Rerun the papers (all, or those named) and compare each printed result with ours.

    Writes index.html, a page per study and results.json. `finecast list` names the studies.
    An interrupted run leaves the previous report whole, and the same command resumes it.
    """
    from .harness import _checkpoint, _folder, replicate
    from .harness._scoreboard import terminal
    from .harness._study import study_names

    out = out.expanduser()
    _folder.check(out, studies or study_names())
    experiment = [options[name] for name in ("quick", "draws", "seed", "extended")]
    try:
        with _checkpoint.until_finished(out.resolve(), studies, experiment) as unfinished:
            replication = replicate(
                studies, checkpoint=checkpoint or unfinished, progress=True, **options
            )
            index = replication.write(out)
    except KeyboardInterrupt:
        click.echo("Interrupted. The same command takes up the finished draws.", err=True)
        raise
    click.echo(terminal(replication.to_dict()))
    click.echo(f"\nThe report is {index}")


@click.command(name="list", short_help="List the studies and the data they need.")
@data_option
def list_studies(data: Path | None) -> None:
    """List the studies that `finecast replicate` runs, and whether their data files are here."""
    from finecast import datasets

    from .harness import studies

    for name, study in studies().items():
        missing = datasets.missing(study.needs, data=data)
        megabytes = sum(datasets.FILES[file].size for file in missing) / 1e6
        if missing:
            state = f"{len(missing)} of {len(study.needs)} data files missing"
            state += f" (--download gets {max(megabytes, 0.1):.1f} MB)"
        else:
            state = "data files present" if study.needs else "needs no data"
        click.echo(f"{name:<14}{study.authors}: {study.title}")
        click.echo(f"{'':<14}{len(study.published.results()):,} printed results; {state}")
