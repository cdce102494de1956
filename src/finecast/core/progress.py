"""Progress bars on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_bars: list[Any] = []  # The display of the outermost open bar; inner bars join it.


@contextmanager
def progress_bar(total: int, label: str, *, show: bool = True) -> Iterator[Callable[..., None]]:
    """Show a bar on standard error while the block runs, and give `advance(steps=1)`.

    Bars may nest. Nothing is drawn unless `show` is true and there is a terminal or a notebook.

    Examples:
        >>> from finecast import parallel
        >>> with parallel.progress_bar(3, "Series") as advance:
        ...     for _ in range(3):
        ...         advance()
    """
    # An open bar has replaced standard error by a stream that may not call itself a terminal.
    watched = _bars or "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
    if not show or not watched:
        yield lambda steps=1: None
        return
    if not _bars:
        _bars.append(_new_display())
        _bars[0].start()
    display = _bars[0]
    task = display.add_task(label, total=total)
    try:
        yield lambda steps=1: display.advance(task, steps)
    finally:
        display.remove_task(task)
        if not display.tasks:
            _bars.pop().stop()


def _new_display() -> Any:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True, force_jupyter=False, force_terminal=True),
        transient=True,
        redirect_stdout=False,
    )
