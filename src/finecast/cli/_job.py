"""One run of a command: its inputs, its warnings, and the delivery of its results."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import pandas as pd

from finecast._internal.atomic import write_files
from finecast._internal.command import command_line
from finecast._version import __version__
from finecast.cli._outputs import check_outputs, figure_bytes, report_bytes
from finecast.cli._sources import sources_in
from finecast.cli._wording import for_shell
from finecast.core.compiled import short_job
from finecast.errors import FinecastError, FinecastWarning, Message, message_of, warn
from finecast.files._inputs import Inputs
from finecast.files._write import Table, csv_text, table_bytes, workbook_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COMPILING = "Compiling the numerical routines. This takes a few seconds, on first use only."


class Job:
    """What a command reads through `inputs`, and hands to `deliver`."""

    def __init__(self, ctx: click.Context, paths: Mapping[str, Path | None], quiet: bool) -> None:
        self.inputs = Inputs()
        self._ctx, self._quiet = ctx, quiet
        self._paths = {option: path for option, path in paths.items() if path is not None}
        if str(self._paths.get("out")) == "-":
            del self._paths["out"]
        self._caught: list[warnings.WarningMessage] = []

    @contextmanager
    def running(self) -> Iterator[None]:
        """Check the outputs first; word failures for the shell; print the warnings last."""
        try:
            with warnings.catch_warnings(record=True) as self._caught:
                warnings.simplefilter("always", FinecastWarning)
                check_outputs(self._paths, sources_in(self._ctx.params.values()))
                yield
        except FinecastError as error:
            raise click.ClickException(for_shell(message_of(error), self._ctx.command)) from None
        finally:
            for text in self._warnings():
                click.echo(f"Warning: {text}", err=True)

    def compiling(self) -> AbstractContextManager[None]:
        """For the numerical work. Says so, once, if it has to compile a kernel."""
        return short_job(on_compile=cache(lambda: click.echo(COMPILING, err=True)))

    @contextmanager
    def step(self, prefix: str) -> Iterator[None]:
        """Start the warnings of the block with `prefix`, which says what they are about."""
        earlier = len(self._caught)
        try:
            yield
        finally:
            for caught in self._caught[earlier:]:
                caught.message = Message(prefix, _text_of(caught))

    def given(self, option: str) -> bool:
        """Whether an option was typed."""
        return self._ctx.get_parameter_source(option) is click.core.ParameterSource.COMMANDLINE

    @property
    def typed(self) -> list[str]:
        """The options and arguments that were typed."""
        return [name for name in self._ctx.params if self.given(name)]

    def warn_of_idle(self, where: str, *options: str) -> None:
        """Say of each of these options that was typed that it has no effect `where`."""
        for parameter in self._ctx.command.params:
            if parameter.name in options and self.given(str(parameter.name)):
                warn(f"{parameter.opts[-1]} has no effect {where}.")

    def deliver(
        self,
        table: Table,
        summary: str,
        *,
        sheet: str = "estimate",
        more_sheets: Callable[[], Mapping[str, Table | None]] = dict,
        plot: "Callable[[], Figure] | None" = None,
        stored: Callable[[], str] | None = None,
    ) -> None:
        """Write every output or none. `table` is the CSV, and the first `sheet` of a workbook."""
        paths, files = self._paths, dict[Path, bytes]()
        table = table.to_frame() if isinstance(table, pd.Series) else table
        if not isinstance(table.index, pd.MultiIndex) and table.index.name is None:
            table = table.rename_axis("time")
        shows_bands = paths.keys() & {"plot", "report"} or self._ctx.params.get("intervals")
        if not (shows_bands or str(paths.get("out")).lower().endswith(".xlsx")):
            self.warn_of_idle("without --intervals", "level", "robust")
        summary = "\n\n".join([self._without_warnings(summary), *self.inputs.remarks])
        if plot and paths.keys() & {"plot", "report"}:
            figure = plot()
            if path := paths.get("plot"):
                files[path] = figure_bytes(figure, path.suffix)
            if path := paths.get("report"):
                files[path] = report_bytes(summary, figure, table, **self.record())
        if (path := paths.get("out")) and path.suffix.lower() == ".xlsx":
            others = {name: t for name, t in more_sheets().items() if t is not None and len(t)}
            files[path] = workbook_bytes({sheet: table, **others, "record": self._record_sheet()})
        elif path:
            files[path] = table_bytes(table, path)
        if stored and (path := paths.get("save")):
            files[path] = stored().encode()
        write_files(files)
        if "out" not in paths:
            _print(csv_text(table))
        self.tell(summary + (f"\n\nWrote {', '.join(map(str, files))}." if files else ""))

    def tell(self, summary: str) -> None:
        """Print a summary, unless the command is to be quiet."""
        if not self._quiet:
            click.echo(summary, err=True)

    def _warnings(self) -> list[str]:
        texts = dict.fromkeys(map(_text_of, self._caught))
        return [for_shell(text, self._ctx.command) for text in texts]

    def _without_warnings(self, summary: str) -> str:
        """Summaries repeat their warnings, which are printed apart."""
        texts = tuple(str(caught.message) for caught in self._caught)
        return "\n".join(line for line in summary.splitlines() if not line.endswith(texts)).rstrip()

    def record(self) -> dict[str, Any]:
        """How this run was made, and what it read."""
        return {
            "command": command_line(self._ctx.meta["finecast.words"]),
            "version": __version__,
            "created": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
            "inputs": self.inputs.records,
            "warnings": self._warnings(),
        }

    def _record_sheet(self) -> pd.DataFrame:
        record = self.record()
        rows = [(name, record[name]) for name in ("command", "version", "created")]
        for entry in self.inputs.records:
            rows += [("input", f"{entry.file}: {entry.content}"), ("SHA-256", entry.sha256)]
        rows += [("warning", text) for text in record["warnings"]]
        return pd.DataFrame(rows, columns=["item", "value"]).set_index("item")


def _text_of(caught: warnings.WarningMessage) -> str:
    return caught.message if isinstance(caught.message, str) else message_of(caught.message)


def _print(text: str) -> None:
    """CSV goes out as UTF-8 whatever the locale, so that a pipe loses no letter."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(text)
    else:
        rest = memoryview(text.encode("utf-8", errors="replace"))
        while rest:  # An unbuffered stream may take only a part.
            rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.flush()


def with_intervals(result: Any, level: float, name: str, **options: Any) -> pd.DataFrame:
    """A result for one series, or one figure per unit: the estimate, se, lower and upper."""
    band = result.interval(level, **options)
    return pd.concat([result.values.rename(name), result.values_se.rename("se"), band], axis=1)


def statistics(result: Any, *names: str) -> pd.Series:
    """Attributes of a result, as a sheet."""
    known = {name: value for name in names if (value := getattr(result, name, None)) is not None}
    return pd.Series(known, dtype=object, name="value").rename_axis("statistic")


def coefficients(result: Any) -> pd.DataFrame:
    """A result's coefficients with their standard errors, as a sheet."""
    table = pd.DataFrame({"estimate": result.coefficients, "se": result.se})
    return table if table.index.nlevels > 1 else table.rename_axis("term")
