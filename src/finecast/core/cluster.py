"""The dask.distributed side of `workers.ordered_map`."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from itertools import islice
from typing import Any

from finecast._internal.source import package_hash
from finecast.errors import FinecastError

CONNECT_SECONDS = 4.0
#: How long a cluster may be without workers, at the start or later, before we give up.
WORKER_SECONDS = 60.0
POLL_SECONDS = 1.0


def map_on_cluster(
    task: Callable[[Any], Any], blocks: list[Any], address: str
) -> Generator[Any, None, None]:
    """Yield `task(block)` in order, with a few blocks in flight for each thread of the cluster."""
    with _connect(address) as client:
        with _talking_to(client, address):
            _check_workers(client, address)
        waiting = iter(blocks)
        running: deque[Any] = deque()
        while True:
            with _talking_to(client, address):
                window = 4 * max(sum(client.nthreads().values()), 1)
                for block in islice(waiting, max(window - len(running), 0)):
                    running.append(client.submit(_CheckedCall(task, block), pure=False))
                if not running:
                    return
                _wait(running[0], client, address)
            yield _result(running.popleft(), address)


class _CheckedCall:
    """A task with its block, sealed: dask would search plain arguments for keys of its own.

    It carries the hash of our source, since a worker may join at any time.
    """

    def __init__(self, task: Callable[[Any], Any], block: Any) -> None:
        self.run = partial(task, block)
        self.source = package_hash("finecast")

    def __call__(self) -> Any:
        if package_hash("finecast") != self.source:
            from distributed import get_worker

            raise _other_code(get_worker().address)
        return self.run()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise FinecastError(
            "A scheduler needs the extra finecast[dask]. Add it with: pip install distributed"
        ) from None
    example = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if not isinstance(address, str) or not address.strip():
        raise FinecastError(f"The scheduler must be an address; got {address!r}. {example}")
    # A client that fails to connect must be closed here. Left to the garbage collector, it may
    # close in the thread of the next client while that starts, and the two then deadlock.
    client = Client.__new__(Client)
    try:
        Client.__init__(client, address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        with suppress(AttributeError):  # It may have failed before it had anything to close.
            client.close()
        raise FinecastError(
            f"No dask scheduler answers at {address}. Check that it is running. {example}"
        ) from error
    return client


@contextmanager
def _talking_to(client: Any, address: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # What a closed client raises depends on dask's version.
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise FinecastError(
            f"The connection to the dask scheduler at {address} was lost. Restart it and run again."
        ) from error


def _check_workers(client: Any, address: str) -> None:
    """Another version of finecast on a worker would give other numbers without a sign."""
    _wait_for_worker(client, address)
    ours = version("finecast")
    for worker, theirs in client.run(version, "finecast", on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):  # A dying worker cannot answer.
            found = f"finecast {theirs}" if isinstance(theirs, str) else "no finecast"
            raise FinecastError(f"The worker {worker} has {found}. Install finecast {ours} there.")


def _other_code(worker: str) -> FinecastError:
    return FinecastError(
        f"The worker {worker} has other code of finecast than this machine, which would give "
        "other numbers. Install the same there, and start it again."
    )


def _wait_for_worker(client: Any, address: str) -> None:
    deadline = time.monotonic() + WORKER_SECONDS
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise FinecastError(
                f"The scheduler at {address} has had no workers for {WORKER_SECONDS:g} seconds. "
                f"Start one: dask worker {address}"
            )
        time.sleep(0.2)


def _wait(future: Any, client: Any, address: str) -> None:
    """Wait for a block, which the scheduler hands to another worker if its own dies."""
    while True:
        try:
            future.exception(timeout=POLL_SECONDS)
            return
        except TimeoutError:
            _wait_for_worker(client, address)


def _result(future: Any, address: str) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker as error:
        raise FinecastError(
            f"Workers of the cluster at {address} died repeatedly on the same block. "
            "See their logs; they may need more memory."
        ) from error
    except CancelledError as error:
        raise FinecastError(f"The scheduler at {address} cancelled the work.") from error
