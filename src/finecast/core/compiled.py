"""The decorators for compiled kernels.

Loading numba and a kernel takes longer than a small job's arithmetic in plain Python. So numba
loads on first need, and a `short_job` runs the light kernels from their source while it can.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from finecast.core.arrays import Array

Function = TypeVar("Function", bound=Callable[..., object])

#: The array elements that a short job may hand to uncompiled kernels, over all its calls. They
#: take about half as long as loading numba would.
ALLOWANCE = 1_500_000


@dataclass
class _Job:
    allowance: int = 0
    on_compile: Callable[[], None] = lambda: None


_job = _Job()


@contextmanager
def short_job(on_compile: Callable[[], None]) -> Iterator[None]:
    """For a process that ends soon. `on_compile` hears of each kernel that the cache lacks."""
    global _job
    outer = _job
    _job = _Job(0 if "numba" in sys.modules else ALLOWANCE, on_compile)
    try:
        yield
    finally:
        _job = outer


class _Kernel:
    def __init__(self, source: Callable[..., Any], light: bool) -> None:
        update_wrapper(self, source)
        self.source, self._light = source, light

    def __call__(self, *arguments: Any) -> Any:
        if _job.allowance > 0 and self._light:
            _job.allowance -= sum(a.size for a in arguments if isinstance(a, np.ndarray))
            if _job.allowance > 0:
                # Python raises where compiled code gives inf or NaN, so that case is left to it.
                with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
                    return self.source(*arguments)
        _job.allowance = 0  # Once numba is loaded, nothing is gained.
        return self.compiled(*arguments)

    @cached_property
    def compiled(self) -> Any:
        from finecast.core.kernel_cache import cached_compiler

        return cached_compiler(self.source, lambda: _job.on_compile())

    @property
    def _numba_type_(self) -> Any:
        """What numba sees when one kernel calls another."""
        return self.compiled._numba_type_


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it on disk if any cache folder is writable.

    numba notices changes only to the file that holds a kernel, so kernels that call each other
    share a file. Division by zero gives inf or NaN, as in numpy. Arguments go by position.
    """
    return cast(Function, _Kernel(function, light=False))


def light_kernel(function: Function) -> Function:
    """A `kernel` that a `short_job` may run uncompiled, with the same result to the last bit.

    Its time must be about linear in its arrays, and a call that fails must be safe to repeat.
    It squares by multiplying, because Python's power rounds differently.
    """
    return cast(Function, _Kernel(function, light=True))


def plain(array: Array) -> Array:
    """`array` as writable floats in C order: any other kind would compile a kernel once more."""
    array = np.ascontiguousarray(array, float)
    return array if array.flags.writeable else array.copy()
