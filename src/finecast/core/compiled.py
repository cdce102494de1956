"""The decorator for compiled kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

from finecast.core.arrays import Array
from finecast.core.kernel_cache import HealingCache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it on disk if any cache folder is writable.

    numba notices changes only to the file that holds a kernel, so kernels that call each other
    share a file. Division by zero gives inf or NaN, as in numpy.
    """
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # Neither the install folder nor the user's cache can be written.
        compiled._cache = HealingCache(function)  # Where `cache=True` would put numba's own.
    return cast(Function, compiled)


def plain(array: Array) -> Array:
    """`array` as writable floats in C order: any other kind would compile a kernel once more."""
    array = np.ascontiguousarray(array, float)
    return array if array.flags.writeable else array.copy()
