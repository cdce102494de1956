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

SECONDS_PER_CASE = 0.4
FEWEST_CALLS = 3
ENOUGH_SECONDS = 1.5  # Slow work stops here, even short of that many calls.
LONG_CALL = 10.0  # Warming up is lost in a call this long, so it is the only one.


class AbsentError(Exception):
    """A peer is not installed."""


@dataclass(frozen=True)
class Work:
    """A call that gives the fine values. `clock` has a peer's own time for the last call.

    `warm_up` is the least seconds of untimed calls: Java compiles what it runs often.
    """

    call: Callable[[], Any]
    clock: Callable[[], float] | None = None
    warm_up: float = 0.0


@dataclass(frozen=True)
class Measurement:
    """The median time of a call, the process's peak, and on request what one call allocates."""

    seconds: float
    process_mb: float | None = None
    working_mb: float | None = None
    values: list[float] | None = None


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


def measure(
    workload: str, *arguments: Any, traced: bool = False, answers: bool = False, warm: bool = False
) -> Measurement:
    """Repeat a function of `workloads`, after warming it up unless this process is `warm`."""
    work = _prepare(workload, *arguments)
    values: list[float] = []

    def timer() -> float:
        start = time.perf_counter()
        result = work.call()
        seconds = work.clock() if work.clock else time.perf_counter() - start
        if answers and not values:
            values.extend(result.to_numpy().ravel().tolist())
        return seconds

    start, first = time.perf_counter(), timer()
    while time.perf_counter() - start < work.warm_up:
        timer()
    times = [first] if warm or first >= LONG_CALL else []
    start = time.perf_counter() - sum(times)
    while not times or time.perf_counter() - start < (
        ENOUGH_SECONDS if len(times) < FEWEST_CALLS else SECONDS_PER_CASE
    ):
        times.append(timer())
    process_mb = _process_peak_mb()
    working_mb = _working_mb(work) if traced else None
    return Measurement(statistics.median(times), process_mb, working_mb, values or None)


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
