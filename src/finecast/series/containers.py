"""The tables of xarray, polars and Arrow as pandas objects, with their dates and names."""

import datetime as dt
import sys
from typing import Any

import numpy as np
import pandas as pd

#: A column of numbers dates the rows only under one of these names.
_TIME_NAMES = ("year", "time", "date", "period")


def as_pandas(data: Any) -> Any:
    """`data` as a Series or a DataFrame if it is a labelled table of any library; else unchanged.

    A polars or Arrow table has no index, so one column names its rows: the first that holds dates,
    or else text, or else is called `year`, `time`, `date` or `period`.
    """
    if isinstance(data, pd.Series | pd.DataFrame):
        return _in_native_order(data)
    if isinstance(data, np.ndarray):
        return data
    if _is(data, "xarray", "DataArray", "Dataset"):
        return _from_xarray(data)
    if _is(data, "polars", "Series"):
        return _polars_column(data).rename(data.name or None)
    if _is(data, "polars", "DataFrame", "LazyFrame"):
        columns = data.lazy().collect().get_columns()
        return _indexed(pd.DataFrame({column.name: _polars_column(column) for column in columns}))
    if _is(data, "pyarrow", "Table", "RecordBatch"):
        return _indexed(data.to_pandas())
    return data


def _is(data: object, library: str, *classes: str) -> bool:
    """Whoever holds an object of a library has imported it, so finecast need not."""
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, c) for c in classes))


def _from_xarray(data: Any) -> Any:
    if _is(data, "xarray", "Dataset"):  # With several dimensions it is a mapping of its series.
        return as_pandas(data.to_pandas()[list(data)]) if len(data.sizes) == 1 else dict(data)
    if data.ndim not in (1, 2):
        return data
    table = _in_native_order(data.to_pandas())
    if data.ndim == 1:
        return table.rename(data.name)
    across, down = (_is_time(axis) for axis in (table.columns, table.index))
    return table.T if across and not down else table


def _is_time(axis: pd.Index) -> bool:
    return _holds_dates(axis) or str(axis.name).lower() in _TIME_NAMES


def _polars_column(column: Any) -> pd.Series:
    """Without `to_pandas`, which needs pyarrow. Dates go as objects, to keep their time zone."""
    return pd.Series(column.to_list() if column.dtype.is_temporal() else column.to_numpy())


def _indexed(frame: pd.DataFrame) -> pd.DataFrame:
    """A table without an index of its own, with the column that names its rows as one."""
    index = frame.index  # An Arrow table that was made from pandas may have kept one.
    plain = index.dtype.kind in "iu" and index.name is None and len(index) and index.min() < 1000
    if not plain or frame.shape[1] < 2 or not frame.columns.is_unique:
        return frame
    keys = [name for name in frame if _holds_dates(frame[name])]
    keys += [name for name in frame if isinstance(_first(frame[name]), str)]
    keys += [name for name in frame if str(name).lower() in _TIME_NAMES]
    return frame.set_index(keys[0]) if keys else frame


def _holds_dates(values: pd.Series | pd.Index) -> bool:
    return isinstance(_first(values), dt.date | pd.Period)


def _first(values: pd.Series | pd.Index) -> object:
    return next(iter(values.dropna()[:1]), None)


def _in_native_order(data: Any) -> Any:
    """pandas cannot reorder big-endian numbers, which netCDF and FITS files give."""
    if _is_foreign(data.index.dtype):
        data = data.set_axis(pd.Index(data.index.to_numpy().astype(data.index.dtype.type)))
    if data.ndim == 1:
        return data.astype(data.dtype.type) if _is_foreign(data.dtype) else data
    if not any(map(_is_foreign, set(data.dtypes.tolist()))):
        return data
    return data.apply(_in_native_order)


def _is_foreign(dtype: object) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "fiu" and not dtype.isnative
