"""Where a command may write, and the bytes of its chart and its report."""

import io
import os
import stat
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import click
import pandas as pd

from finecast._internal.atomic import check_writable
from finecast.files._source import STDIN, Source
from finecast.files._write import SUFFIXES, plain_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = {
    "out": SUFFIXES,
    "plot": (".png", ".svg", ".pdf"),
    "report": (".html", ".htm"),
    "save": (".json",),
}
_REPORT_ROWS, _REPORT_COLUMNS = 1000, 12


def check_outputs(
    paths: Mapping[str, Path],
    sources: Sequence[Source],
    suffixes: Mapping[str, Sequence[str]] = _SUFFIXES,
) -> None:
    """Refuse, before any work, an output that cannot be written or that lands on another file."""
    taken = {
        identity: f"the input {source.title}"
        for source in sources
        if (identity := _identity(sys.stdin if source.path == STDIN else Path(source.path)))
    }
    if "out" not in paths and (clash := taken.get(_identity(sys.stdout))):
        raise click.ClickException(f"Standard output goes to {clash}. Send it elsewhere.")
    for option, path in paths.items():
        if path.suffix.lower() not in suffixes[option]:
            endings = ", ".join(suffixes[option])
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
    from finecast._internal import page

    title, _, *lines = summary.splitlines()
    header, *rows = plain_rows(table.iloc[:_REPORT_ROWS, :_REPORT_COLUMNS])
    is_complete = len(table) <= _REPORT_ROWS and table.shape[1] <= _REPORT_COLUMNS
    extent = "" if is_complete else " (the first part only; --out writes them all)"
    inputs = [
        (str(item.file), f"{item.content}. SHA-256 {item.sha256}") for item in record["inputs"]
    ]
    side = table.index.nlevels
    labelled = [
        [*(str(label).removesuffix(" 00:00:00") for label in row[:side]), *row[side:]]
        for row in rows
    ]
    return page.page(
        title,
        *map(page.notice, record["warnings"]),
        page.picture(figure, f"Chart of {title}"),
        page.heading("Summary"),
        page.preformatted("\n".join(lines)),
        page.heading("How it was made"),
        page.preformatted(record["command"], wrap=True),
        page.facts(inputs),
        page.details(f"The figures{extent}", page.grid(header, labelled, side=side, significant=6)),
        subtitle=f"finecast {record['version']}, {record['created']}",
    ).encode()
