"""Python values as R's, and back. What cannot cross unchanged is refused.

Only rpy2's low level is used, so converters that the user has activated play no part.
"""

import datetime
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from finecast.errors import FinecastError, listing

# Periods that R's `ts` class can hold, by the number in a year.
TS_FREQUENCIES = {1: "Y-DEC", 4: "Q-DEC", 12: "M"}
EPOCH_YEAR = 1970
SECONDS_A_DAY = 86_400
LARGEST_EXACT = 2**53  # Beyond it, a double cannot hold every whole number.

_KINDS: dict[str, Any] = {
    "flag": bool | np.bool_,
    "duration": datetime.timedelta | np.timedelta64,
    "number": numbers.Real | Decimal,
    "text": str,
    "time": datetime.date | np.datetime64 | pd.Period,
}


class ToR:
    """Makes R objects, through the module `rpy2.rinterface`."""

    def __init__(self, rinterface: Any) -> None:
        self._r = rinterface

    def __call__(self, value: Any) -> Any:
        if value is None:
            return self._r.NULL
        if isinstance(value, Mapping):
            return self._list(map(self, value.values()), value)
        if isinstance(value, pd.Series | pd.DataFrame):
            return self._pandas(value)
        if isinstance(value, list | tuple | range):
            return self._sequence(value)
        if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
            return self._vector(value)
        array = np.asarray(value, dtype=object if isinstance(value, str) else None)
        vector = self._vector(array.ravel(order="F"))
        if array.ndim < 2:
            return vector
        return self._with(vector, dim=self._r.IntSexpVector(array.shape))

    def _sequence(self, items: Any) -> Any:
        """A vector or a matrix if the items are alike, and else a list."""
        if all(item is None or pd.api.types.is_scalar(item) for item in items):
            return self._vector(np.array(items, dtype=object))
        rows = all(isinstance(item, list | tuple | np.ndarray) for item in items)
        if rows and len({np.array(item, dtype=object).shape for item in items}) == 1:
            return self(np.array(items, dtype=object))
        return self._list(map(self, items))

    def _vector(self, values: Any) -> Any:
        if isinstance(values.dtype, pd.CategoricalDtype):
            return self._factor(pd.Categorical(values))
        if isinstance(values.dtype, np.dtype) and values.dtype.kind == "f":
            return self._r.FloatSexpVector(values.tolist())
        items = [None if _is_missing(item) else item for item in values]
        kinds = {_kind(item) for item in items if item is not None}
        if len(kinds) > 1:
            return self._list(map(self, items))
        kind = kinds.pop() if kinds else "text" if values.dtype.kind == "U" else "number"
        if kind == "text":
            return self._text(items)
        if kind == "flag":
            flags = [self._r.NA_Logical if item is None else bool(item) for item in items]
            return self._r.BoolSexpVector(flags)
        if kind == "time":
            return self._times(items)
        if kind == "duration":
            seconds = self._vector(pd.to_timedelta(items).total_seconds().to_numpy())
            return self._with(seconds, units=self("secs"), **{"class": self("difftime")})
        return self._r.FloatSexpVector([self._number(item) for item in items])

    def _number(self, item: Any) -> Any:
        if isinstance(item, numbers.Integral) and abs(int(item)) > LARGEST_EXACT:
            raise FinecastError(f"R would round the whole number {item}. Pass it as text or float.")
        return self._r.NA_Real if item is None else float(item)

    def _text(self, items: Iterable[str | None]) -> Any:
        items = list(items)
        if any(item and "\0" in item for item in items):
            raise FinecastError("R's text cannot hold the character NUL. Remove it.")
        missing = self._r.NA_Character
        return self._r.StrSexpVector([missing if item is None else str(item) for item in items])

    def _factor(self, values: pd.Categorical) -> Any:
        codes = [self._r.NA_Integer if code < 0 else int(code) + 1 for code in values.codes]
        classes = ["ordered", "factor"] if values.ordered else ["factor"]
        return self._with(
            self._r.IntSexpVector(codes),
            levels=self._text(map(str, values.categories)),
            **{"class": self._text(classes)},
        )

    def _times(self, items: list[Any]) -> Any:
        """`Date` for whole days, else `POSIXct`: in UTC, unless the times have a named zone."""
        starts = [item.to_timestamp() if isinstance(item, pd.Period) else item for item in items]
        zones = {str(getattr(item, "tzinfo", None)) for item in starts if item is not None}
        if "None" in zones and len(zones) > 1:
            raise FinecastError("Some times have a time zone and some have none. Give all a zone.")
        instants = pd.DatetimeIndex(pd.to_datetime(starts, utc=True)).tz_localize(None).to_numpy()
        seconds = (instants - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        if zones == {"None"} and not np.nansum(seconds % SECONDS_A_DAY):
            return self._with(self._vector(seconds / SECONDS_A_DAY), **{"class": self("Date")})
        zone = zones.pop()
        named = not zones and zone in self._r.baseenv["OlsonNames"]()
        return self._with(
            self._vector(seconds),
            tzone=self(zone if named else "UTC"),
            **{"class": self(["POSIXct", "POSIXt"])},
        )

    def _pandas(self, value: pd.Series | pd.DataFrame) -> Any:
        index = value.index
        dtypes = value.dtypes if isinstance(value, pd.DataFrame) else [value.dtype]
        per_year = _periods_per_year(index)
        if per_year and all(map(pd.api.types.is_numeric_dtype, dtypes)):
            year, within = divmod(index[0].ordinal, per_year)
            names = {} if value.ndim == 1 else {"names": self._text(map(str, value.columns))}
            return self._r.globalenv.find("ts")(
                self(value.to_numpy(dtype=float, na_value=np.nan)),
                start=self([EPOCH_YEAR + year, within + 1]),
                frequency=self(per_year),
                **names,
            )
        if isinstance(value, pd.DataFrame):
            return self._frame(value)
        if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
            return self._vector(value.array)
        return self._frame(pd.DataFrame({"time": index, "value": value.array}))

    def _frame(self, frame: pd.DataFrame) -> Any:
        columns = self._list((self._vector(column.array) for _, column in frame.items()), frame)
        if frame.index.equals(pd.RangeIndex(len(frame))) or not frame.index.is_unique:
            rows = self._r.IntSexpVector(range(1, len(frame) + 1))
        else:
            rows = self._text(map(str, frame.index))
        return self._with(columns, **{"class": self("data.frame"), "row.names": rows})

    def _list(self, items: Iterable[Any], names: Iterable[Any] | None = None) -> Any:
        result = self._r.ListSexpVector(list(items))
        return result if names is None else self._with(result, names=self._text(map(str, names)))

    def _with(self, vector: Any, **attributes: Any) -> Any:
        for name, value in attributes.items():
            vector = self._r.baseenv["attr<-"](vector, name, value)
        return vector


class FromR:
    """Reads R objects, through the module `rpy2.rinterface`."""

    def __init__(self, rinterface: Any) -> None:
        self._r = rinterface

    def __call__(self, value: Any) -> Any:
        result = self._whole(value)
        single = isinstance(result, np.ndarray) and result.shape == (1,)
        return result.item() if single else result

    def _whole(self, value: Any) -> Any:
        """As `__call__`, but a vector of one stays a vector."""
        kind = value.typeof.name
        if kind == "NILSXP":
            return None
        classes = tuple(self._call("class", value))
        if "POSIXlt" in classes:
            return self._whole(self._call("as.POSIXct", value))
        if kind == "VECSXP":
            return self._frame(value) if "data.frame" in classes else self._list(value)
        if kind not in ("REALSXP", "INTSXP", "LGLSXP", "STRSXP") or "integer64" in classes:
            raise FinecastError(f"Cannot convert R's {classes[0]}: return numbers, text or lists.")
        if "factor" in classes:
            levels = self._text(self._call("levels", value))
            return pd.Categorical(self._text(value), levels, ordered="ordered" in classes)
        if "difftime" in classes:
            seconds = self._call("as.double", value, units="secs")
            return pd.to_timedelta(self._array(seconds, "REALSXP"), unit="s")
        array = self._array(value, kind)
        if "Date" in classes:
            return _instants(array * SECONDS_A_DAY)
        if "POSIXct" in classes:
            zone = self._text(self._call("attr", value, "tzone"))
            named = zone and zone[0] in self._call("OlsonNames")
            return _instants(array).tz_localize("UTC").tz_convert(zone[0] if named else "UTC")
        return self._ts(value, array) if "ts" in classes else array

    def _array(self, value: Any, kind: str) -> np.ndarray:
        if kind == "STRSXP":
            items = self._text(value)
            array = np.array(items, dtype=object if None in items else str)
        else:  # Through doubles, so that a missing integer or flag becomes NaN.
            array = np.array(list(self._call("as.double", value)), dtype=float)
            if kind == "LGLSXP" and not np.isnan(array).any():
                array = array.astype(bool)
        shape = self._call("dim", value)
        return array if shape.typeof.name == "NILSXP" else array.reshape(tuple(shape), order="F")

    def _text(self, value: Any) -> list[Any]:
        text = self._call("enc2utf8", self._call("as.character", value))
        missing = self._call("is.na", text)
        return [None if absent else item for item, absent in zip(text, missing, strict=True)]

    def _list(self, value: Any) -> Any:
        items = [self(item) for item in value]
        names = self._text(self._call("names", value))
        if not names:
            return items
        keys = [name or position for position, name in enumerate(names, 1)]
        if repeated := [key for key, count in Counter(keys).items() if count > 1]:
            raise FinecastError(
                f"R's list has more than one element named {listing(repeated)}. Rename them, or "
                "return unname() of it."
            )
        return dict(zip(keys, items, strict=True))

    def _frame(self, value: Any) -> pd.Series | pd.DataFrame:
        names = self._text(self._call("names", value))
        columns = [self._whole(column) for column in value]
        for name, column in zip(names, columns, strict=True):
            if not isinstance(column, list) and np.ndim(column) != 1:
                raise FinecastError(f"The column {name} is itself a table. Return it apart.")
        columns = [c.to_numpy() if isinstance(c, pd.Series) else c for c in columns]
        if names == ["time", "value"] and isinstance(columns[0], pd.DatetimeIndex):
            return pd.Series(columns[1], columns[0])
        frame = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis="columns")
        rows = self._call("attr", value, "row.names")
        return frame.set_axis(self._text(rows)) if rows.typeof.name == "STRSXP" else frame

    def _ts(self, value: Any, array: np.ndarray) -> pd.Series | pd.DataFrame:
        start, _, per_year = self._call("attr", value, "tsp")
        index: pd.Index = pd.Index(start + np.arange(len(array)) / per_year)
        position = (start - EPOCH_YEAR) * per_year
        if per_year in TS_FREQUENCIES and abs(position - round(position)) < 1e-6:
            first = pd.Period(ordinal=round(position), freq=TS_FREQUENCIES[per_year])
            index = pd.period_range(first, periods=len(array))
        if array.ndim == 1:
            return pd.Series(array, index)
        return pd.DataFrame(array, index, self._text(self._call("colnames", value)) or None)

    def _call(self, function: str, *arguments: Any, **named: Any) -> Any:
        return self._r.baseenv[function](*arguments, **named)


def _is_missing(item: Any) -> bool:
    return item is None or (pd.api.types.is_scalar(item) and bool(pd.isna(item)))


def _kind(item: Any) -> str:
    for kind, types in _KINDS.items():
        if isinstance(item, types):
            return kind
    raise FinecastError(
        f"Cannot pass a {type(item).__name__} to R. Pass numbers, text, flags, dates, or lists, "
        "dicts, arrays and pandas objects of them."
    )


def _instants(seconds: np.ndarray) -> pd.DatetimeIndex:
    """Seconds since 1970 as times, to the microsecond."""
    known = np.isfinite(seconds)
    times = np.full(len(seconds), np.datetime64("NaT", "us"))
    times[known] = np.round(seconds[known] * 1e6).astype("int64").astype("datetime64[us]")
    return pd.DatetimeIndex(times)


def _periods_per_year(index: pd.Index) -> int | None:
    """The frequency of the `ts` that can hold this index, if one can: it must have no gaps."""
    if not isinstance(index, pd.PeriodIndex) or index.empty or (np.diff(index.asi8) != 1).any():
        return None
    return next((n for n, name in TS_FREQUENCIES.items() if name == index.freqstr), None)
