"""Where a command may write, and the bytes of its chart and its report."""

import base64
import io
import os
import stat
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import click
import pandas as pd

from finecast._internal.atomic import check_writable
from finecast.files._source import STDIN, Source
from finecast.files._write import SUFFIXES, plain_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = {"out": SUFFIXES, "plot": (".png", ".svg", ".pdf"), "report": (".html", ".htm")}
_REPORT_ROWS, _REPORT_COLUMNS = 1000, 12


def check_outputs(paths: Mapping[str, Path], sources: Sequence[Source]) -> None:
    """Refuse, before any work, an output that cannot be written or that lands on another file."""
    taken = {
        identity: f"the input {source.title}"
        for source in sources
        if (identity := _identity(sys.stdin if source.path == STDIN else Path(source.path)))
    }
    if "out" not in paths and (clash := taken.get(_identity(sys.stdout))):
        raise click.ClickException(f"Standard output goes to {clash}. Send it elsewhere.")
    for option, path in paths.items():
        if path.suffix.lower() not in _SUFFIXES[option]:
            endings = ", ".join(_SUFFIXES[option])
            raise click.UsageError(f"--{option} {path}: the name must end in one of {endings}.")
        identity = _identity(path) or os.path.normcase(os.path.realpath(path))
        if identity in taken:
            raise click.ClickException(
                f"--{option} {path} would overwrite {taken[identity]}. Choose another name."
            )
        taken[identity] = f"--{option} {path}"
        check_writable(path)


def _identity(file: Path | IO[Any]) -> Any:
    """What every name of an existing file shares, be it a link or another spelling; else None."""
    with suppress(OSError, ValueError, AttributeError):
        # realpath, as in `save`: it also resolves "missing/../input.csv".
        status = os.stat(os.path.realpath(file) if isinstance(file, Path) else file.fileno())  # noqa: PTH116
        if stat.S_ISREG(status.st_mode) and status.st_ino:
            return status.st_dev, status.st_ino
        if isinstance(file, Path):
            return os.path.normcase(os.path.realpath(file))
    return None


def figure_bytes(figure: "Figure", suffix: str) -> bytes:
    """A chart in the format that a file's suffix names."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix[1:].lower(), dpi=150)
    return buffer.getvalue()


def report_bytes(summary: str, figure: "Figure", table: pd.DataFrame, **record: Any) -> bytes:
    """A page that needs no other file."""
    from jinja2 import Environment, StrictUndefined

    template = files("finecast.cli").joinpath("report.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    title, _, *lines = summary.splitlines()
    header, *rows = plain_rows(table.iloc[:_REPORT_ROWS, :_REPORT_COLUMNS])
    page = environment.from_string(template).render(
        title=title,
        summary="\n".join(lines),
        summary_size=round(85 / min(max(100, *map(len, lines)), 140), 2),  # Wide tables shrink.
        chart=base64.b64encode(figure_bytes(figure, ".png")).decode(),
        header=header,
        rows=[[_shown(value) for value in row] for row in rows],
        complete=len(table) <= _REPORT_ROWS and table.shape[1] <= _REPORT_COLUMNS,
        **record,
    )
    return page.encode("utf-8", errors="replace")


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e18 else f"{value:#,.6g}".rstrip(".")
    return "" if value is None else str(value).removesuffix(" 00:00:00")
