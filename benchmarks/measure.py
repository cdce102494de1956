"""Time a piece of work in a fresh process, and note the memory it takes."""

import multiprocessing
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from typing import Any

SECONDS_PER_CASE = 2.0
FEWEST_CALLS = 3
ENOUGH_SECONDS = 20.0  # Slow work stops here, even short of that many calls.


class AbsentError(Exception):
    """A peer is not installed."""


@dataclass(frozen=True)
class Work:
    """A call that gives the fine values. `timer` replaces Python's clock, to leave out a bridge."""

    call: Callable[[], Any]
    timer: Callable[[], float] | None = None


@dataclass(frozen=True)
class Measurement:
    """The median time of a call, the process's peak, and, if traced, what one call allocates."""

    seconds: float
    process_mb: float | None
    working_mb: float | None


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)` in a new interpreter, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _prepare(workload: str, *arguments: Any) -> Work:
    # Imported only here: a child's peak memory starts from its parent's, which must stay small.
    module, _, name = workload.rpartition(".")
    work: Work = getattr(import_module(f"benchmarks.{module or 'workloads'}"), name)(*arguments)
    return work


def answer(workload: str, *arguments: Any) -> list[float]:
    """The values that a function of `workloads` gives."""
    values: list[float] = _prepare(workload, *arguments).call().to_numpy().ravel().tolist()
    return values


def measure(workload: str, arguments: tuple[Any, ...], traced: bool) -> Measurement:
    """Repeat a function of `workloads`, after one call that warms it up."""
    work = _prepare(workload, *arguments)
    timer = work.timer or (lambda: seconds_of(work.call))
    first = timer()
    times = [first] if first >= ENOUGH_SECONDS else []  # Warming up is lost in so long a call.
    while sum(times) < (ENOUGH_SECONDS if len(times) < FEWEST_CALLS else SECONDS_PER_CASE):
        times.append(timer())
    process_mb = _process_peak_mb()
    return Measurement(statistics.median(times), process_mb, _working_mb(work) if traced else None)


def _working_mb(work: Work) -> float:
    tracemalloc.start()
    work.call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def seconds_of(call: Callable[[], Any]) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _process_peak_mb() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
