"""The root of the command line: it finds the commands and words their failures."""

import atexit
import errno
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from finecast._version import __version__
from finecast.errors import FinecastError, FinecastWarning

#: Each command of finecast itself, in the order of `--help`, and the module that defines it.
COMMANDS = {
    "td": "_td",
    "apply": "_td",
    "ta": "_td",
    "compare": "_evaluate",
    "revisions": "_evaluate",
    "accuracy": "_accuracy",
    "td-many": "_several",
    "di-fonzo": "_several",
    "benchmark": "_benchmark",
    "reconcile": "_reconcile",
    "spatial": "_spatial",
    "spatial-growth": "_spatial",
    "nowcast": "_nowcast",
    "nowcast-backtest": "_nowcast",
    "run": "_run",
    "read": "_read",
}

# What a shell reports for SIGINT, SIGPIPE and SIGTERM.
INTERRUPTED, BROKEN_PIPE, TERMINATED = 130, 141, 143


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which ends a command as Ctrl-C does: with no workers or partial files left."""


def _terminate(*_: object) -> None:
    signal.signal(signal.SIGTERM, lambda *_: None)  # A second one must not cut the tidying short.
    raise _Terminated


class Root(click.Group):
    """A group that imports a command only when it is needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*COMMANDS, *sorted(_plugins().keys() - COMMANDS.keys())]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            module = import_module(f"finecast.cli.{COMMANDS[cmd_name]}")
            return getattr(module, cmd_name.replace("-", "_"))
        entry = _plugins().get(cmd_name)
        try:
            return entry.load() if entry else None
        except ImportError as error:
            return _unavailable(cmd_name, error)

    def invoke(self, ctx: click.Context) -> Any:
        with _plain_warnings(), _clean_failures():
            result = super().invoke(ctx)
            sys.stdout.flush()  # A closed pipe or a full disk must fail here, not at exit.
            return result


def _plugins() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group="finecast.commands")}


def _unavailable(name: str, error: ImportError) -> click.Command:
    """A stand-in for a command that cannot be imported, so that the others still work."""

    def fail() -> None:
        raise click.ClickException(f"The command {name} cannot be loaded: {error}.")

    settings = {"ignore_unknown_options": True, "allow_extra_args": True}
    return click.Command(name, settings, fail, help=f"Not available: {error}.")


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each distinct FinecastWarning once, as a line without a source location."""
    seen, usual = set[str](), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any) -> None:
        if not issubclass(category, FinecastWarning):
            usual(message, category, *rest)
        elif str(message) not in seen:
            seen.add(str(message))
            click.echo(f"Warning: {message}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", FinecastWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def _clean_failures() -> Iterator[None]:
    try:
        yield
    except FinecastError as error:
        raise click.ClickException(str(error)) from None
    except KeyboardInterrupt as interrupt:
        sys.exit(TERMINATED if isinstance(interrupt, _Terminated) else INTERRUPTED)
    except MemoryError:
        raise click.ClickException("There is not enough memory for this job.") from None
    except OSError as error:
        if _is_closed_pipe(error) or error.errno == errno.ENOSPC:
            _discard_output()
        if _is_closed_pipe(error):
            sys.exit(BROKEN_PIPE)
        place = f"{error.filename}: " if error.filename else ""
        raise click.ClickException(f"{place}{error.strerror or error}.") from None


def _is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return on_windows or error.errno == errno.EPIPE


def _discard_output() -> None:
    """Keep Python from failing again when it flushes standard output at exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    "finecast",
    cls=Root,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="finecast", message="%(prog)s %(version)s")
def root() -> None:
    """Estimate quarters, months and provinces from coarse totals and indicators.

    \b
    Start with:
      finecast td annual.csv quarterly.csv --plot chart.png --out result.xlsx
      finecast td --help
    """


def main() -> None:
    """Run the command line."""
    # Imports make many lasting objects. Searching them for cycles, as they come and again
    # at exit, would take a quarter of a small job's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, _terminate)
    # Python has None for a stream that was closed before it started.
    sys.stdout = sys.stdout or Path(os.devnull).open("w")  # noqa: SIM115
    sys.stderr = sys.stderr or Path(os.devnull).open("w")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Not every console can show ρ.
    root(prog_name="finecast")
