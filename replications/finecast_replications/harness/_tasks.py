"""Work for other processes, which must have the same code and can then import the study."""

import operator
import pickle
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from finecast.errors import FinecastError
from finecast.parallel import ordered_map

from ._fingerprint import our_source
from ._home import Home, at_home, current_home, import_home

Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Task:
    """A call. It travels sealed, and is opened only once the worker can import what it names."""

    call: Callable[[], Any]
    home: Home | None

    def __call__(self) -> Any:
        with at_home(self.home):
            return self.call()

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (_open, our_source(), self.home, cloudpickle.dumps(self.call))


def _open(source: str, home: Home | None, sealed: bytes) -> Any:
    if source != our_source():
        raise FinecastError(
            f"A worker has other code of finecast (source {our_source()[:12]}, not {source[:12]}), "
            "which would give other numbers. Install the same there, and start it again."
        )
    if home:
        import_home(home)
    return Task(pickle.loads(sealed), home)()


def run_tasks(tasks: Iterable[Task], **options: Any) -> Generator[Any, None, None]:
    """Yield the value of each task, in order. The options are those of `ordered_map`."""
    return ordered_map(operator.call, tasks, **options)


def spread(
    function: Callable[[Item], Value], items: Iterable[Item], **options: Any
) -> Generator[Value, None, None]:
    """`ordered_map` for the work of the study that is running."""
    return run_tasks((Task(partial(function, item), current_home()) for item in items), **options)
