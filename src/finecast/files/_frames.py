"""Tables whose columns have types: Stata's and Parquet's, through pandas."""

import io
from dataclasses import replace
from importlib.util import find_spec

import pandas as pd

from finecast.files._sheet import (
    Cell,
    ReadError,
    Sheet,
    check_cells,
    check_periods,
    check_unpacked,
    parsing,
    to_cell,
)
from finecast.files._write import plain_labels


def frame_sheet(source: str, frame: pd.DataFrame) -> Sheet:
    """A frame as a sheet, with its names as row 0. An index that only counts is left out."""
    check_cells(source, frame.size)
    index = frame.index
    counts = index.name is None and any(index.equals(pd.RangeIndex(len(index)) + n) for n in (0, 1))
    named = [] if counts else [(n, index.get_level_values(k)) for k, n in enumerate(index.names)]
    named += [(name, pd.Index(column)) for name, column in frame.items()]
    for _, values in named:
        if isinstance(values, pd.DatetimeIndex | pd.PeriodIndex):
            check_periods(source, values.nunique())
    columns = [[_header(name), *_cells(values)] for name, values in named]
    rows = list(enumerate(zip(*columns, strict=True)))
    return replace(Sheet.of(source, rows), lettered=False)


def _header(name: object) -> Cell:
    if isinstance(name, tuple):
        return " / ".join(map(str, name))
    return to_cell(plain_labels(pd.Index([name]))[0])


def _cells(values: pd.Index) -> list[Cell]:
    """A missing number is written out, since a row of empty cells would be dropped."""
    if isinstance(values, pd.CategoricalIndex):
        labels = [*_cells(values.categories), ""]
        return [labels[code] for code in values.codes.tolist()]
    missing = values.isna()
    gap = "NA" if values.dtype.kind in "fiu" and not missing.all() else ""
    pairs = zip(plain_labels(values), missing.tolist(), strict=True)
    return [gap if is_missing else to_cell(value) for value, is_missing in pairs]


def read_stata(source: str, data: bytes) -> Sheet:
    """A .dta file, with its value labels, and with %ty, %tq and %tm as periods."""
    with parsing(source, "a file of Stata"):
        counts = pd.read_stata(io.BytesIO(data), convert_dates=False, convert_categoricals=False)
        check_cells(source, counts.size)
        frame = pd.read_stata(io.BytesIO(data))
    for name in frame.select_dtypes("datetime"):
        frame[name] = _stata_periods(frame[name], counts[name])
    return frame_sheet(source, frame)


def _stata_periods(dates: pd.Series, counts: pd.Series) -> pd.Series:
    """pandas gives each period's first day. What Stata counted, from 1960, shows its length."""
    years = dates.dt.year - 1960
    schemes = {
        "Y": dates.dt.year,
        "Q": 4 * years + dates.dt.quarter - 1,
        "M": 12 * years + dates.dt.month - 1,
    }
    for code, expected in schemes.items():
        if (expected == counts)[dates.notna()].all():
            return dates.dt.to_period(code)
    return dates


def read_parquet(source: str, data: bytes) -> Sheet:
    """A Parquet file, with the index that pandas may have saved in it."""
    if find_spec("pyarrow") is None:
        raise ReadError(f"{source} is a Parquet file. To read those, run: pip install pyarrow")
    from pyarrow import parquet

    with parsing(source, "a Parquet file"):
        about = parquet.read_metadata(io.BytesIO(data))
        groups = [about.row_group(k) for k in range(about.num_row_groups)]
        chunks = [group.column(k) for group in groups for k in range(group.num_columns)]
        check_cells(source, sum(chunk.num_values for chunk in chunks))
        check_unpacked(source, sum(chunk.total_uncompressed_size for chunk in chunks))
        # As dictionaries, labels take memory once, however often they are repeated.
        frame = pd.read_parquet(io.BytesIO(data), "pyarrow", read_dictionary=about.schema.names)
    return frame_sheet(source, frame)
