"""One ordered map over blocks of work: in this process, on local workers, or on a dask cluster."""

from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager
from functools import cache, partial
from numbers import Integral
from typing import Any, TypeVar

from finecast.core.cluster import map_on_cluster
from finecast.core.progress import progress_bar
from finecast.errors import FinecastError, muted

Item = TypeVar("Item")
Value = TypeVar("Value")


def count_jobs(jobs: float) -> int:
    """The number of local workers that `jobs` asks for; -1 is every core.

    Examples:
        >>> from finecast import parallel
        >>> parallel.count_jobs(1), parallel.count_jobs(-1) >= 1
        (1, True)
    """
    if isinstance(jobs, float) and jobs.is_integer():
        jobs = int(jobs)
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
) -> Generator[Value, None, None]:
    """Yield `function(item)` for each item, in order, wherever it was computed.

    BLAS runs on one thread, so the results do not depend on the number of workers. An error
    in one item is raised when its turn comes, or sooner.

    Args:
        function: Takes one item. It must be picklable and free of side effects, because a cluster
            repeats the work of a worker that dies.
        items: Blocks of work, each worth at least some milliseconds.
        jobs: Local worker processes; 1 stays in this process and -1 takes every core.
        scheduler: Address of a dask.distributed scheduler, used instead of local workers.
        progress: Show a progress bar on standard error.
        label: The text beside the bar.

    Examples:
        >>> from finecast import parallel
        >>> list(parallel.ordered_map(sum, [[1, 2], [3, 4]]))  # With jobs=2, the same list.
        [3, 7]
    """
    blocks = list(items)
    jobs = count_jobs(jobs)
    task = partial(_on_one_thread, function)
    if scheduler is not None:
        values = map_on_cluster(partial(_on_cluster_thread, function), blocks, scheduler)
    elif jobs > 1 and len(blocks) > 1:
        values = _on_local_workers(task, blocks, jobs)
    else:
        values = (task(block) for block in blocks)
    return _with_progress(values, len(blocks), label) if progress else values


def _with_progress(values: Iterable[Value], total: int, label: str) -> Generator[Value, None, None]:
    with progress_bar(total, label) as advance:
        for value in values:
            advance(1)
            yield value


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (loads both BLAS libraries before they are looked for)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread within a `with` block."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1)
    return limit


def _on_one_thread(function: Callable[[Item], Value], item: Item) -> Value:
    with one_blas_thread():
        return function(item)


def _on_cluster_thread(function: Callable[[Item], Value], item: Item) -> Value:
    # The limit holds for a whole process. Lifting it would reach the worker's other tasks, so it
    # stays, as it does by default on the workers that dask starts.
    _thread_pools().limit(limits=1)
    return function(item)


def _on_local_workers(
    task: Callable[[Item], Value], blocks: list[Item], jobs: int
) -> Generator[Value, None, None]:
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    # loky starts fresh interpreters on every platform, and keeps them for the next call.
    pool = Parallel(jobs, backend="loky", return_as="generator", batch_size=1, max_nbytes=None)
    values = pool(delayed(task)(block) for block in blocks)
    try:
        for value in values:  # noqa: UP028 (`yield from` would close `values` before we can)
            yield value
    except TerminatedWorkerError as error:
        raise FinecastError(
            "A worker process died, most likely for lack of memory. Try fewer jobs."
        ) from error
    finally:
        with muted("joblib"):  # joblib warns of unread results.
            values.close()
