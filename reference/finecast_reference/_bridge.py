"""Run R code on Python values through rpy2, and bring the result back."""

import logging
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from finecast.errors import FinecastError

# Periods that R's `ts` class can hold, by the number in a year.
TS_FREQUENCIES = {1: "Y-DEC", 4: "Q-DEC", 12: "M"}
EPOCH = pd.Timestamp("1970-01-01")

EVALUATE = """
function(code, variables) {
  scope <- list2env(variables, parent = globalenv())
  suppressMessages(eval(parse(text = code), scope))
}
"""


class RUnavailableError(FinecastError):
    """R, rpy2 or an R package is not installed. The message says how to install it."""


class R:
    """The R on this machine.

    | Python | R |
    |---|---|
    | number, text, flag, None | vector of length one, NULL |
    | list, 1-D or 2-D array | vector, matrix |
    | dict | named list |
    | Series or DataFrame by calendar years, quarters or months (PeriodIndex) | `ts` |
    | Series by dates or other periods | data frame with `time` (the first day) and `value` |
    | other Series, other DataFrame | vector, data frame |

    Args:
        packages: R packages to attach.

    Raises:
        RUnavailableError: If R, rpy2 or one of the packages is missing.
    """

    def __init__(self, packages: Iterable[str] = ()) -> None:
        self._packages = list(packages)
        try:
            self._objects = _start()
        except RUnavailableError as error:
            raise RUnavailableError(f"{error}\n{_how_to_install(self._packages)}") from error
        self._evaluate = self._objects.r(EVALUATE)
        attach = "suppressWarnings(require(name, character.only = TRUE, quietly = TRUE))"
        attach += " || nzchar(system.file(package = name))"  # Some load only in a separate R.
        if missing := [name for name in self._packages if not self.run(attach, name=name)]:
            raise RUnavailableError(
                f"R lacks {', '.join(missing)}. Install with:\n  {_install_command(missing)}"
            )

    def run(self, code: str, /, **variables: Any) -> Any:
        """The value of R code, which sees `variables` and leaves none behind."""
        from rpy2.rinterface_lib.embedded import RRuntimeError

        try:
            return self._from_r(self._evaluate(code, self._to_r(variables)))
        except RRuntimeError as error:
            raise FinecastError(f"R stopped: {str(error).strip()}") from error

    def versions(self) -> dict[str, str]:
        """The versions of R, the attached packages and rpy2."""
        describe = "as.character(packageVersion(name))"
        packages = {name: self.run(describe, name=name) for name in self._packages}
        return {"R": self.run("as.character(getRversion())"), **packages, "rpy2": version("rpy2")}

    def _call(self, function: str, *arguments: Any, **named: Any) -> Any:
        return self._objects.r[function](*arguments, **named)

    def _to_r(self, value: Any) -> Any:
        if value is None:
            return self._objects.NULL
        if isinstance(value, Mapping):
            return self._call("list", **{str(k): self._to_r(v) for k, v in value.items()})
        if isinstance(value, pd.Series | pd.DataFrame):
            return self._pandas_to_r(value)
        array = np.asarray(value)
        kinds = {"b": "BoolVector", "U": "StrVector", "O": "StrVector"}
        make = getattr(self._objects, kinds.get(array.dtype.kind, "FloatVector"))
        vector = make(array.ravel(order="F").tolist())
        if array.ndim < 2:
            return vector
        return self._call("array", vector, dim=self._to_r(array.shape))

    def _pandas_to_r(self, value: pd.Series | pd.DataFrame) -> Any:
        index = value.index
        per_year = _periods_per_year(index)
        if per_year:
            year, within = divmod(index[0].ordinal, per_year)
            start = self._to_r([EPOCH.year + year, within + 1])
            data = self._to_r(value.to_numpy(dtype=float))
            names = {} if value.ndim == 1 else {"names": self._to_r(list(map(str, value.columns)))}
            return self._call("ts", data, start=start, frequency=per_year, **names)
        if isinstance(value, pd.DataFrame):
            columns = {name: column.to_numpy() for name, column in value.items()}
            return self._call("as.data.frame", self._to_r(columns))
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        if not isinstance(index, pd.DatetimeIndex):
            return self._to_r(value.to_numpy())
        time = self._call("as.Date", self._to_r((index - EPOCH).days), origin="1970-01-01")
        return self._call("data.frame", time=time, value=self._to_r(value.to_numpy(dtype=float)))

    def _from_r(self, value: Any) -> Any:
        if value is self._objects.NULL:
            return None
        classes, kind = tuple(value.rclass), value.typeof.name
        if kind == "VECSXP":
            return self._list_from_r(value, classes)
        if kind not in ("REALSXP", "INTSXP", "LGLSXP", "STRSXP"):
            raise FinecastError(f"Cannot convert R's {classes[0]}: return numbers, text or lists.")
        array = self._array_from_r(value, kind)
        if "Date" in classes:
            return EPOCH + pd.to_timedelta(array, unit="D")
        if "ts" in classes:
            return self._ts_from_r(value, array)
        return array.item() if array.shape == (1,) else array

    def _array_from_r(self, value: Any, kind: str) -> np.ndarray:
        if kind == "STRSXP":
            array = np.array(list(self._call("as.character", value)), dtype=str)
        else:  # Through doubles, so that a missing integer or flag becomes NaN.
            array = np.array(list(self._call("as.double", value)), dtype=float)
            if kind == "LGLSXP" and not np.isnan(array).any():
                array = array.astype(bool)
        shape = self._call("dim", value)
        return array if shape is self._objects.NULL else array.reshape(tuple(shape), order="F")

    def _list_from_r(self, value: Any, classes: tuple[str, ...]) -> Any:
        items = [self._from_r(item) for item in value]
        if value.names is self._objects.NULL:
            return items
        named = dict(zip(value.names, items, strict=True))
        if "data.frame" not in classes:
            return named
        frame = pd.DataFrame({name: np.atleast_1d(column) for name, column in named.items()})
        if list(named) == ["time", "value"]:
            return pd.Series(frame["value"].to_numpy(), pd.DatetimeIndex(frame["time"].to_numpy()))
        return frame

    def _ts_from_r(self, value: Any, array: np.ndarray) -> pd.Series | pd.DataFrame:
        start, _, per_year = self._call("tsp", value)
        index: pd.Index = pd.Index(start + np.arange(len(array)) / per_year)
        position = (start - EPOCH.year) * per_year
        if per_year in TS_FREQUENCIES and abs(position - round(position)) < 1e-6:
            first = pd.Period(ordinal=round(position), freq=TS_FREQUENCIES[per_year])
            index = pd.period_range(first, periods=len(array))
        if array.ndim == 1:
            return pd.Series(array, index)
        names = self._call("colnames", value)
        return pd.DataFrame(array, index, None if names is self._objects.NULL else list(names))


def _periods_per_year(index: pd.Index) -> int | None:
    """The frequency of the `ts` that can hold this index, if one can: it must have no gaps."""
    if not isinstance(index, pd.PeriodIndex) or index.empty or (np.diff(index.asi8) != 1).any():
        return None
    return next((n for n, name in TS_FREQUENCIES.items() if name == index.freqstr), None)


@cache
def _start() -> Any:
    """Start R, once in a process."""
    # rpy2 logs its failures, and R's errors, that we raise with a better message.
    logging.getLogger("rpy2").addHandler(logging.NullHandler())
    try:
        robjects = import_module("rpy2.robjects")
    except Exception as error:  # Without R, rpy2 raises any of several types.
        absent = isinstance(error, ModuleNotFoundError) and str(error.name).startswith("rpy2")
        reason = "rpy2 is not installed." if absent else f"rpy2 could not start R: {error}"
        raise RUnavailableError(reason) from error
    return robjects


def _install_command(packages: list[str]) -> str:
    names = ", ".join(f"'{name}'" for name in packages)
    return f"Rscript -e \"install.packages(c({names}), repos = 'https://cloud.r-project.org')\""


def _how_to_install(packages: list[str]) -> str:
    steps = [
        "Install R 4 from https://cran.r-project.org, and put it on the PATH or set R_HOME.",
        'pip install "rpy2>=3.5.17"   (with R 4.2, "rpy2==3.5.17")',
        *([_install_command(packages)] if packages else []),
    ]
    return "\n".join(f"  {number}. {step}" for number, step in enumerate(steps, 1))
