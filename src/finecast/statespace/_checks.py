"""Checks of the numbers and names that describe a model."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, listing


def numbers(name: str, value: object, *, free: bool = True) -> Array:
    """A private copy of `value` as floats. NaN marks a free parameter, where `free` allows one."""
    try:
        array = np.array(value)
        if array.dtype.kind not in "iufO" or value is None:
            raise TypeError
        array = array.astype(float, order="C")
    except (TypeError, ValueError):
        raise FinecastError(
            f"`{name}` must hold real numbers, in rows of equal length; got {value!r:.80}."
        ) from None
    if np.isinf(array).any() or (not free and np.isnan(array).any()):
        raise FinecastError(f"`{name}` holds a value that is not finite. Give it finite numbers.")
    return array


def shaped(name: str, array: Array, shape: tuple[int, ...], meaning: str) -> Array:
    """`array`, if it has this shape. A number or a list does for a single row or column."""
    if array.ndim < 2 and array.size == np.prod(shape) and (min(shape) <= 1):
        return array.reshape(shape)
    if array.shape != shape:
        raise FinecastError(f"`{name}` must have shape {shape}, {meaning}; got {array.shape}.")
    return array


def number(name: str, value: object, *, free: bool = True) -> float:
    """`value`, if it is one number."""
    return float(shaped(name, numbers(name, value, free=free), (1,), "one number")[0])


def covariance(name: str, value: object, size: int, *, free: bool = True) -> Array:
    """A covariance matrix. One number stands for that variance times the identity."""
    Q = numbers(name, value, free=free)
    if Q.ndim == 0:
        Q = np.full((size, size), np.nan) if np.isnan(Q) else Q * np.eye(size)
    Q = shaped(name, Q, (size, size), "a row and a column per shock")
    if not np.allclose(Q, Q.T, rtol=1e-9, atol=0, equal_nan=True):
        raise FinecastError(
            f"`{name}` must be symmetric, in its free entries too. Fill both halves."
        )
    variances = np.diag(Q)
    if (variances < 0).any() or not variances.any():
        raise FinecastError(f"`{name}` must hold positive variances; got {listing(variances)}.")
    sd = np.sqrt(np.where(variances > 0, variances, 1.0))
    if not np.isnan(Q).any() and np.linalg.eigvalsh(Q / np.outer(sd, sd))[0] < -1e-10:
        raise FinecastError(
            f"`{name}` is not a covariance matrix: it implies a negative variance. "
            "Make its off-diagonal entries smaller."
        )
    return (Q + Q.T) / 2


def labels(name: str, given: Iterable[Hashable] | None, count: int) -> tuple[Hashable, ...] | None:
    """`count` different names, or None if none are given."""
    if given is None:
        return None
    names = (given,) if isinstance(given, str) or not isinstance(given, Iterable) else tuple(given)
    if len(names) != count or len(set(map(str, names))) != count:
        raise FinecastError(f"`{name}` must hold {count} different names; got: {listing(names)}.")
    return names


def several(items: Any) -> list[Any]:
    """A list, from none, one or several items."""
    single = isinstance(items, str) or not isinstance(items, Iterable)
    return [] if items is None else [items] if single else list(items)


def tolerance(value: object) -> float:
    """A tolerance for rank decisions."""
    if not isinstance(value, float) or not 0 < value < 1:
        raise FinecastError(f"`tolerance` must lie between 0 and 1, such as 1e-9; got {value!r}.")
    return value
