"""For the commands of finecast's other packages that start from a fit of `td`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import finecast as fc
from finecast.cli import _command, _derived, _td_options
from finecast.cli._sources import HELP
from finecast.files._source import Source

if TYPE_CHECKING:
    from finecast.cli._job import Job


def fit_command(
    name: str, short_help: str, outputs: Mapping[str, tuple[tuple[str, ...], str]]
) -> Callable[[Callable[..., None]], click.Command]:
    """Make a command, with the files and options of `td`, of `function(fit, paths, record)`.

    `outputs` gives the endings and the help of each option that names a file to write, and `paths`
    holds those that were typed. `record` has the `command` and the `inputs` that it read.
    """
    keys = {option: f"{option}_path" for option in outputs}  # `Command` would take a plain "out".
    file = click.Path(path_type=Path, readable=False)

    def declare(function: Callable[..., None]) -> click.Command:
        def run(
            job: "Job",
            low: Source,
            high: tuple[Source, ...],
            formula: str | None,
            known: Source | None,
            **options: Any,
        ) -> None:
            from finecast.cli._outputs import check_outputs
            from finecast.cli._td_data import Data

            paths = {option: path for option, key in keys.items() if (path := options.pop(key))}
            check_outputs(
                paths, [low, *high, *filter(None, [known])], {key: outputs[key][0] for key in paths}
            )
            data = Data.of(job.inputs, low, high)
            held = known and job.inputs.one_series(known, "the known values")
            with job.compiling():
                fit = fc.td(**data.arguments(formula), known=held, **options)
            function(fit, paths, job.record())

        run.__doc__ = function.__doc__
        return _command.group_of(
            _command.command(name, short_help, f"{_td_options.METHOD_LIST}\n\n{HELP}"),
            *(_td_options.files, _td_options.method, _td_options.formula, _td_options.model),
            _derived.known,
            *(
                click.option(f"--{option}", keys[option], type=file, metavar="FILE", help=help)
                for option, (_, help) in outputs.items()
            ),
        )(run)

    return declare
