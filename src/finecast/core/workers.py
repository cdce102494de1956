"""One ordered map over blocks of work: in this process, on local workers, or on a dask cluster."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar

from finecast.errors import FinecastError

Item = TypeVar("Item")
Value = TypeVar("Value")

CONNECT_SECONDS = 5.0
WORKER_SECONDS = 60.0


def count_jobs(jobs: int) -> int:
    """The number of local workers that `jobs` asks for; -1 is every core."""
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or (jobs < 1 and jobs != -1):
        raise FinecastError(
            f"jobs must be a positive whole number, or -1 for every core; got {jobs!r}."
        )
    if jobs == -1:
        from joblib import cpu_count

        return int(cpu_count())
    return int(jobs)


def ordered_map(
    function: Callable[[Item], Value],
    items: Iterable[Item],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    label: str = "",
) -> Iterator[Value]:
    """Yield `function(item)` for each item, in order, wherever it was computed.

    BLAS runs on one thread, so the results do not depend on the number of workers. Only a few
    items are in flight at a time, and an error in one is raised when its turn comes or sooner.

    Args:
        function: Takes one item. It must be picklable and free of side effects, because a cluster
            repeats the work of a worker that dies.
        items: Blocks of work, each worth at least some milliseconds.
        jobs: Local worker processes; 1 stays in this process and -1 takes every core.
        scheduler: Address of a dask.distributed scheduler, used instead of local workers.
        progress: Show a progress bar on standard error.
        label: The text beside the bar.
    """
    blocks = list(items)
    jobs = count_jobs(jobs)
    task = partial(_on_one_thread, function)
    if scheduler is not None:
        values = _on_cluster(task, blocks, scheduler)
    elif jobs > 1 and len(blocks) > 1:
        values = _on_local_workers(task, blocks, jobs)
    else:
        values = (task(block) for block in blocks)
    return _with_progress(values, len(blocks), label) if progress else values


def _with_progress(values: Iterator[Value], total: int, label: str) -> Iterator[Value]:
    with progress_bar(total, label) as advance:
        for value in values:
            advance(1)
            yield value


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (loads both BLAS libraries before they are looked for)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _on_one_thread(function: Callable[[Item], Value], item: Item) -> Value:
    with _thread_pools().limit(limits=1):
        return function(item)


def _on_local_workers(
    task: Callable[[Item], Value], blocks: list[Item], jobs: int
) -> Iterator[Value]:
    from joblib import Parallel, delayed

    # loky starts fresh interpreters on every platform, and keeps them for the next call.
    pool = Parallel(jobs, backend="loky", return_as="generator", batch_size=1, max_nbytes=None)
    yield from pool(delayed(task)(block) for block in blocks)


def _on_cluster(task: Callable[[Item], Value], blocks: list[Item], address: str) -> Iterator[Value]:
    with connect(address) as client:
        from distributed import KilledWorker

        waiting = iter(blocks)
        running: deque[Any] = deque()
        while True:
            window = 4 * max(sum(client.nthreads().values()), 1)
            for block in islice(waiting, max(window - len(running), 0)):
                # Bound into the callable, so that dask does not look for its own keys in the block.
                running.append(client.submit(partial(task, block), pure=False))
            if not running:
                return
            try:
                yield running.popleft().result()
            except KilledWorker as error:
                raise FinecastError(
                    f"Workers of the cluster at {address} died repeatedly on the same block. "
                    "See their logs; they may need more memory."
                ) from error


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A dask client of the scheduler at `address`, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise FinecastError(
            "A scheduler needs dask.distributed: pip install 'finecast[dask]'."
        ) from None
    example = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if not isinstance(address, str) or not address.strip():
        raise FinecastError(f"The scheduler must be an address; got {address!r}. {example}")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FinecastError(
            f"No dask scheduler answers at {address}. Check that it is running. {example}"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError as error:
            raise FinecastError(
                f"The scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from error
        yield client


_bars: list[Any] = []  # The display of the outermost open bar; inner bars join it.


@contextmanager
def progress_bar(total: int, label: str, *, show: bool = True) -> Iterator[Callable[..., None]]:
    """Show a bar on standard error while the block runs, and give `advance(steps=1)`.

    Bars may nest. Nothing is drawn unless `show` is true and there is a terminal or a notebook.
    """
    if not show or not ("ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())):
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
