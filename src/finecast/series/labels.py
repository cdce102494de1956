"""Check inputs that are matched by label (units, regions), not by date or position.

`name` is always the argument's name, so that each message points at what the user passed.
"""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option, listing
from finecast.series.checks import describe, quoted
from finecast.series.containers import as_pandas

Table = TypeVar("Table", pd.Series, pd.DataFrame)


def is_labelled(axis: pd.Index, names: Collection[Any]) -> bool:
    """Whether an axis holds labels. 0, 1, 2 are pandas' default, unless they are the `names`."""
    return list(axis) != list(range(len(axis))) or (len(axis) > 0 and set(axis) == set(names))


def pair_by_name(columns: pd.Index | None, names: pd.Index | None) -> bool:
    """Whether `columns` pair up with `names` by label, not by position. An array has None."""
    if columns is None:
        return False
    if names is None:
        return set(columns) == set(range(len(columns)))
    shared = not set(names.tolist()).isdisjoint(columns.tolist())
    return shared or (is_labelled(columns, names) and is_labelled(names, columns))


def as_series(value: object, name: str, by: str) -> pd.Series:
    """A Series with sound labels, from a Series, a one-column DataFrame or a dict."""
    value = as_pandas(value)
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
    elif isinstance(value, Mapping):
        value = pd.Series(value)
    if not isinstance(value, pd.Series):
        raise FinecastError(
            f"`{name}` must be a pandas Series by {by}, since it is matched by label; got "
            f"{describe(value)}. Check the order of the arguments."
        )
    check_labels(value.index, name, by)
    return value


def as_frame(value: object, name: str, rows: str, columns: str) -> pd.DataFrame:
    """`value`, if it is a DataFrame with sound labels on both axes."""
    value = as_pandas(value)
    if not isinstance(value, pd.DataFrame):
        raise FinecastError(
            f"`{name}` must be a pandas DataFrame with a row per {rows} and a column per "
            f"{columns}; got {describe(value)}. Check the order of the arguments."
        )
    check_labels(value.index, name, rows)
    check_labels(value.columns, name, columns)
    return value


def check_labels(labels: pd.Index, name: str, what: str) -> None:
    """Raise if `labels` is empty, or holds a label twice or a missing one."""
    if len(labels) == 0:
        raise FinecastError(f"`{name}` is empty: it holds no {what}.")
    if not isinstance(labels, pd.MultiIndex) and labels.hasnans:
        raise FinecastError(f"`{name}` has an entry whose {what} is missing. Label it or drop it.")
    if not labels.is_unique:
        raise FinecastError(
            f"`{name}` holds the same {what} more than once: "
            f"{listing(labels[labels.duplicated()].unique())}. Keep one entry for each."
        )


def match(
    data: Table,
    labels: pd.Index,
    name: str,
    source: str,
    *,
    what: str = "unit",
    axis: int = 0,
    allow_extra: bool = False,
) -> Table:
    """`data` in the order of `labels`, which come from the argument `source`.

    Raises if a label is absent or, unless `allow_extra`, if `data` has others.
    """
    own = data.axes[axis]
    if own.equals(labels):
        return data
    positions = own.to_flat_index().get_indexer(labels.to_flat_index())
    absent = labels[positions < 0]
    extra = own.delete(positions[positions >= 0])
    if len(absent) == 0 and (allow_extra or len(extra) == 0):
        return data.take(positions, axis=axis).set_axis(labels, axis=axis)
    faults = []
    if len(absent):
        faults.append(f"`{name}` lacks {listing(map(quoted, absent))}.")
    if len(extra) and not allow_extra:
        faults.append(f"`{source}` lacks {listing(map(quoted, extra))}.")
    alike = {_loosely(label) for label in absent} & {_loosely(label) for label in extra}
    remedy = (
        "Some labels differ only in type, case or spaces: write them alike."
        if alike
        else f"Give both the same {what}s."
    )
    raise FinecastError(
        f"The {what}s of `{name}` and `{source}` differ. {' '.join(faults)} {remedy}"
    )


def match_groups(groups: object, units: pd.Index, source: str) -> pd.Series:
    """The region of each of `units`, from the argument `groups`."""
    regions = match(as_series(groups, "groups", "unit"), units, "groups", source)
    if regions.isna().any():
        raise FinecastError(
            Option("groups"),
            f" gives no region for {listing(units[regions.isna().to_numpy()])}. Put every unit in "
            "a region.",
        )
    return regions.astype(object)  # A categorical would carry its unused regions along.


def numbers(data: pd.Series | pd.DataFrame, name: str, *, allow_missing: bool = False) -> Array:
    """A float copy of `data`. Raises, naming the places, at text, infinities and missing values."""
    dtypes = set(data.dtypes) if isinstance(data, pd.DataFrame) else {data.dtype}
    if not all(dtype.kind in "fiub" for dtype in dtypes):
        cells = data.to_numpy(dtype=object, copy=True)
        cells[pd.isna(cells)] = np.nan
        wrong = ~np.vectorize(_is_number, otypes=[bool])(cells)
        if wrong.any():
            raise FinecastError(
                f"`{name}` must hold numbers, but has {cells[wrong][0]!r} at "
                f"{_places(data, wrong, limit=1)}. Convert it first, with `pd.to_numeric` for text."
            )
        values = cells.astype(float)
    elif all(isinstance(dtype, np.dtype) for dtype in dtypes):
        values = data.to_numpy(dtype=float, copy=True)
    else:
        values = data.astype("Float64").to_numpy(dtype=float, na_value=np.nan, copy=True)
    if np.isinf(values).any():
        raise FinecastError(
            f"`{name}` is infinite at {_places(data, np.isinf(values))}. "
            "Look for a division by zero."
        )
    if not allow_missing and np.isnan(values).any():
        raise FinecastError(
            f"`{name}` has no value at {_places(data, np.isnan(values))}. "
            "Supply the missing figures; finecast does not fill them in."
        )
    return values


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real | np.bool_) or type(cell).__name__ == "Decimal"


def _places(data: pd.Series | pd.DataFrame, mask: np.ndarray, limit: int = 6) -> str:
    if data.ndim == 1:
        return listing(data.index[mask], limit)
    rows, columns = np.nonzero(mask)
    pairs = zip(data.index[rows], data.columns[columns], strict=True)
    return listing((f"({row}, {column})" for row, column in pairs), limit)


def _loosely(label: object) -> str:
    return str(label).strip().casefold()
