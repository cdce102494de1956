"""The `replicate` and `list` commands. They import the harness only once they run."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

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
@click.option(
    "--check",
    type=FOLDER,
    metavar="DIR",
    help="Rerun the report in DIR from its record, and exit with 1 if anything changed.",
)
@click.option("--new", type=FOLDER, metavar="DIR", help="Write a small study to start from.")
def replicate(check: Path | None, new: Path | None, **options: Any) -> None:
    """Rerun the papers (all, or those named) and compare each printed result with ours.

    A STUDY is a name that `finecast list` gives, or a folder of your own, such as ./my_paper.
    Writes index.html, a page per study, results.json, each table as CSV and LaTeX, each figure
    as PDF, and a README for a data editor. An interrupted run leaves the previous report whole,
    and the same command resumes it.
    """
    if new is not None:
        _allow_only("--new", "new")
        _start(new.expanduser())
    elif check is not None:
        _allow_only("--check", "check", "data", "download", "jobs", "scheduler")
        _check(check.expanduser(), **options)
    else:
        _run(**options)


def _allow_only(flag: str, *names: str) -> None:
    context = click.get_current_context()
    for parameter in context.command.params:
        name = parameter.name or ""
        is_typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if is_typed and name not in names and context.params[name] != ():
            typed = parameter.opts[0] if isinstance(parameter, click.Option) else "STUDY"
            raise click.UsageError(f"{flag} takes no {typed}. Leave it out.")


def _start(folder: Path) -> None:
    from finecast._internal.atomic import write_folder
    from finecast._internal.command import command_line

    starter = Path(__file__).parent / "harness" / "templates" / "starter"
    names = {"__init__.py": "study.py.txt", "published.csv": "published.csv"}
    write_folder(folder, {name: (starter / own).read_bytes() for name, own in names.items()})
    typed = folder if folder.is_absolute() else f"./{folder.as_posix()}"
    click.echo(f"Wrote {' and '.join(names)} in {folder}. Run the study with:")
    click.echo(f"  {command_line(['finecast', 'replicate', typed])}")


def _check(folder: Path, data: Path | None, jobs: int, **options: Any) -> None:
    from finecast.parallel import count_jobs

    from .harness._recheck import recheck
    from .harness._run import Settings

    settings = Settings(
        jobs=count_jobs(jobs),
        scheduler=options["scheduler"],
        data=data and data.absolute(),
        progress=True,
    )
    found = recheck(folder, settings, download=options["download"])
    for line in [*found.changes, *(f"Note: {note}" for note in found.notes)]:
        click.echo(line)
    count = len(found.changes)
    click.echo(
        f"Compared the {found.compared}: {f'{count:,} changed' if count else 'none changed'}."
    )
    if count:
        raise SystemExit(1)


def _run(studies: tuple[str, ...], out: Path, checkpoint: Path | None, **options: Any) -> None:
    from .harness import _checkpoint, _folder, replicate
    from .harness._replicate import chosen_studies
    from .harness._scoreboard import terminal

    out, chosen = out.expanduser(), chosen_studies(studies)
    _folder.check(out, [study.name for study in chosen])
    experiment = [options[name] for name in ("quick", "draws", "seed", "extended")]
    try:
        with _checkpoint.until_finished(out.resolve(), studies, experiment) as unfinished:
            replication = replicate(
                chosen, checkpoint=checkpoint or unfinished, progress=True, **options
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
