"""What finecast's own commands share: their class and the options for their outputs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from finecast.cli import _sources
from finecast.files._source import SETTINGS

Decorator = Callable[[Any], Any]
_OUTPUT = click.Path(path_type=Path, readable=False)


class Command(click.Command):
    """A command whose function takes a `Job`, and then its options other than the outputs."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["finecast.words"] = ["finecast", str(self.name), *args]
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            name = error.option_name.lstrip("-").removeprefix("low-").removeprefix("high-")
            if name not in SETTINGS:
                raise
            example = "NAME" if name == "column" else f"{name}=..."
            message = f"Each file has its own {name}. Add it to the file's name: FILE::{example}"
            raise click.UsageError(message, ctx) from None

    def invoke(self, ctx: click.Context) -> None:
        from finecast.cli._job import Job

        assert self.callback is not None
        options = dict(ctx.params)
        paths = {name: options.pop(name, None) for name in ("out", "plot", "report", "save")}
        job = Job(ctx, paths, quiet=options.pop("quiet", False))
        with job.running():
            self.callback(job, **options)


def command(name: str, short_help: str, epilog: str | None = _sources.HELP) -> Decorator:
    """Declare a command."""
    return click.command(name, cls=Command, short_help=short_help, epilog=epilog)


def group_of(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, in the order given."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def choice(name: str, choices: tuple[str, ...], help: str, default: str | None = None) -> Decorator:
    """An option that takes one of a few words."""
    kind = click.Choice(choices, case_sensitive=False)
    return click.option(name, type=kind, default=default, show_default=True, help=help)


def number(name: str, default: float | None, help: str, kind: type = float) -> Decorator:
    """An option that takes a number."""
    metavar = "N" if kind is int else "X"
    return click.option(
        name, type=kind, default=default, show_default=True, metavar=metavar, help=help
    )


_out = click.option(
    "-o",
    "--out",
    type=_OUTPUT,
    metavar="FILE",
    help="Write the result as .csv, .tsv or .xlsx.  [default: CSV on standard output]",
)
quiet = click.option("-q", "--quiet", is_flag=True, help="Print warnings, but no summary.")
table_outputs = group_of(_out, quiet)
outputs = group_of(
    _out,
    click.option("--plot", type=_OUTPUT, metavar="FILE", help="Draw a chart: .png, .svg or .pdf."),
    click.option("--report", type=_OUTPUT, metavar="FILE", help="Write a one-page record: .html."),
    quiet,
)
save = click.option("--save", type=_OUTPUT, metavar="FILE", help="Store the fit: .json.")
intervals = group_of(
    click.option("--intervals", is_flag=True, help="Add the columns se, lower and upper."),
    click.option(
        "--level",
        type=click.FloatRange(0, 1, min_open=True, max_open=True),
        default=0.95,
        show_default=True,
        metavar="P",
        help="The coverage of intervals.",
    ),
)
intercept = click.option(
    "--intercept/--no-intercept", default=True, help="Whether regressions have a constant."
)
