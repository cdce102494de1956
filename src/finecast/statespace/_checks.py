"""Checks of the numbers and names that describe a model."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, listing
from finecast.series.checks import check_count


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


def polynomial(name: str, value: object, m: int) -> Array:
    """Shape (lags, m, m), with a unit lower triangular first matrix."""
    array = np.eye(m)[None] if value is None else numbers(name, value)
    if m == 1 and array.ndim <= 1:
        array = array.reshape(-1, 1, 1)
    if array.ndim != 3 or array.shape[1:] != (m, m) or not len(array):
        raise FinecastError(
            f"`{name}` must list one {m} × {m} coefficient for each lag from 0; got shape "
            f"{array.shape}. For one series, [1, -0.8] means 1 - 0.8B."
        )
    lead = array[0] if name.startswith("seasonal") else np.triu(array[0])
    if not np.array_equal(lead, np.eye(m)):
        one = "1" if m == 1 else "the identity"
        raise FinecastError(
            f"`{name}` must be a whole lag polynomial, starting with {one} "
            f"at lag 0; got {np.squeeze(array[0]).tolist()}. Signs are included: [1, -0.8] means "
            "1 - 0.8B."
        )
    return array


def orders(name: str, value: Any, m: int) -> tuple[int, ...]:
    each = list(value) if np.ndim(value) else [value] * m
    if len(each) != m:
        raise FinecastError(f"`{name}` must be one order, or one for each of the {m} series.")
    return tuple(check_count(name, order, minimum=0) for order in each)
