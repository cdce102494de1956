"""A system's data at any date, and the ways to estimate it: Di Fonzo, reconciliation, raking."""

import inspect
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from finecast._methods import TD_METHODS
from finecast._options import ERROR_MODELS, RECONCILE_METHODS
from finecast.benchmarking import Reconciled, reconcile
from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, Option, check_choice, collected_warnings, listing, warn
from finecast.multivariate import DiFonzoResult, di_fonzo
from finecast.multivariate._inputs import prepare
from finecast.multivariate._labels import Labels
from finecast.multivariate._reconcile import reconciled
from finecast.multivariate._system import System
from finecast.series.checks import check_flag
from finecast.univariate import td
from finecast.univariate._replay import held_out

#: Options that say what the data are. Methods that differed in them could not be compared.
SHARED = {"conversion": "sum", "to": None, "intercept": True, "reconcile": None}
#: Arguments that the data supply, or that would change which periods are estimated.
_NOT_A_CANDIDATES = {
    *("y", "total", "totals", "indicators", "data", "constraints", "fixed", "error_model"),
    *("conversion", "to", "reconcile", "span", "start", "end", "stamp", "known"),
}

Fit = DiFonzoResult | Reconciled


@dataclass(frozen=True, eq=False)
class Data:
    """A system whose totals agree, cut to the periods in which any total across it is known."""

    system: System
    labels: Labels
    conversion: str
    intercept: bool

    @classmethod
    def read(cls, y: Any, total: Any, indicators: Any, options: Mapping[str, Any]) -> Self:
        """Match the data, with the `SHARED` ones of the `options`."""
        conversion, to, intercept, how = (options.get(*pair) for pair in SHARED.items())
        if how is not None:
            check_choice("reconcile", how, ("annual", "total"))
        system, labels, notes = prepare(y, total, indicators, conversion, False, to, "common")
        system, adjusted = reconciled(system, how, labels.coarse)
        for note in (*notes, *adjusted):
            warn(note)
        data = cls(system, labels, conversion, check_flag("intercept", intercept))
        if total is None:
            return data.cut(0, len(system.Y), labels.fine.n)
        rows = np.flatnonzero(~np.isnan(system.by_total(system.z)).any(axis=1))
        if len(rows) < 2:
            raise FinecastError(
                Option("total"), " must cover two or more totals in full. Extend it."
            )
        data = data.cut(rows[0], rows[-1] + 1, np.flatnonzero(~np.isnan(system.z))[-1] + 1)
        if len(rows) < len(system.Y):
            warn(f"Only {data.labels.coarse.span} is used, which ", Option("total"), " covers.")
        return data

    def cut(self, first: int, stop: int, end: int) -> Self:
        """With the totals `first` to `stop`, and the fine periods from their start up to `end`."""
        old, labels = self.system, self.labels
        begin = old.offset + first * len(old.weights)
        system = replace(old, Y=old.Y[first:stop], z=old.z[begin:end], X=old.X[begin:end], offset=0)
        fine, coarse = labels.fine.cut(begin, end), labels.coarse.cut(first, stop)
        return replace(self, system=system, labels=replace(labels, fine=fine, coarse=coarse))

    def as_of(self, count: int, through: int) -> Self:
        """With the first `count` totals, and fine data up to the end of total `through`."""
        return self.cut(0, count, (through + 1) * len(self.system.weights))

    def held_out(self, holdout: int | None, horizon: int) -> IntArray:
        """The rows of the totals to forecast."""
        most = max(map(len, self.labels.regressors)) + self.intercept
        return held_out(np.arange(len(self.system.Y)), holdout, horizon, most)

    def last_totals(self, values: Array) -> Array:
        """The totals (M,) that the last of these fine values (n, M) make up."""
        return self.system.weights @ values[-len(self.system.weights) :]

    @property
    def totals(self) -> pd.DataFrame:
        index = self.labels.coarse.index if self.labels.coarse.dated else None
        return pd.DataFrame(self.system.Y, index, self.labels.series)

    def fine(self, values: Array, columns: Any) -> pd.DataFrame:
        index = self.labels.fine.index if self.labels.fine.dated else None
        return pd.DataFrame(values, index, columns)

    @property
    def total(self) -> pd.Series | None:
        return (
            None if np.isnan(self.system.z).all() else self.fine(self.system.z, ["total"])["total"]
        )

    def indicators(self, j: int) -> pd.DataFrame | None:
        names = list(self.labels.regressors[j])
        return self.fine(self.system.X[:, self.system.owner == j], names) if names else None

    @property
    def calendar(self) -> dict[str, Any]:
        """The options that say how fine values make up a total."""
        to = None if self.labels.fine.dated else len(self.system.weights)
        return {"conversion": self.conversion, "to": to}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A method of `di_fonzo`, `reconcile` or `td`, and its options."""

    method: str
    options: Mapping[str, Any]
    uses_indicators: bool = True

    @classmethod
    def read(cls, options: Mapping[str, Any]) -> Self:
        """From a `method`, which `error_model` may stand for, and options of its function."""
        own = dict(options)
        name = own.pop("method" if "method" in own else "error_model", ERROR_MODELS[0])
        # Both `td` and `reconcile` have a "two-step". For a system it is the latter's.
        functions: dict[str, Any] = {
            **dict.fromkeys(ERROR_MODELS, di_fonzo),
            **dict.fromkeys(TD_METHODS, td),
            **dict.fromkeys(RECONCILE_METHODS, reconcile),
        }
        function = functions[check_choice("method", name, functions)]
        allowed = inspect.signature(function).parameters.keys() - _NOT_A_CANDIDATES
        if unknown := [option for option in own if option not in allowed]:
            raise FinecastError(
                Option(unknown[0]),
                f" is no option of {name} here. It takes: {listing(sorted(allowed), 30)}.",
            )
        return cls(name, own)

    def fit(self, data: Data) -> Fit:
        """The estimates, which meet both kinds of total."""
        names = data.labels.series
        if self.method in ERROR_MODELS:
            indicators = {name: data.indicators(j) for j, name in enumerate(names)}
            if not len(data.system.owner):  # A constant then says how far the estimates reach.
                indicators = dict.fromkeys(names, _constant(data))
            intercept = data.intercept and bool(len(data.system.owner))
            options = {**data.calendar, "intercept": intercept, **self.options}
            return di_fonzo(data.totals, data.total, indicators, error_model=self.method, **options)
        if self.method not in RECONCILE_METHODS:
            return _reconciled(data, [self._alone(data, j) for j in range(len(names))], {"rho": 0})
        power = 1.0 if self.method == "simultaneous" else 0.5
        options = {"method": self.method, "rho": 1.0, "power": power, **self.options}
        return _reconciled(data, [_on_scale(data, j) for j in range(len(names))], options)

    def values(self, data: Data) -> Array:
        """The estimates (n, M), without warnings."""
        with collected_warnings():
            return self.fit(data).values.to_numpy()[:, : len(data.labels.series)]

    def _alone(self, data: Data, j: int) -> Array:
        indicators = data.indicators(j) if self.uses_indicators else None
        options = {**data.calendar, "method": self.method, "intercept": data.intercept}
        if indicators is None or TD_METHODS[self.method].one_indicator:
            options["intercept"] = False
        indicators = _constant(data) if indicators is None else indicators
        return td(
            data.totals.iloc[:, j], indicators, **{**options, **self.options}
        ).values.to_numpy()


def _constant(data: Data) -> pd.DataFrame:
    return data.fine(np.ones(len(data.system.z)), ["constant"])


def _on_scale(data: Data, j: int) -> Array:
    """Series j's one positive indicator scaled to its totals; else their least-squares fit."""
    system = data.system
    X, Y = system.X[:, system.owner == j], system.Y[:, j]
    known = ~np.isnan(Y)
    if X.shape[1] == 1 and (X > 0).all() and (Y[known] > 0).all():
        return X[:, 0] * Y[known].sum() / system.aggregate(X)[known].sum()
    X = np.column_stack([X, np.ones(len(X))]) if data.intercept or not X.size else X
    return X @ np.linalg.lstsq(system.aggregate(X)[known], Y[known], rcond=None)[0]


def _reconciled(data: Data, preliminary: list[Array], options: Mapping[str, Any]) -> Reconciled:
    """The series moved to both kinds of total. Any total across them is the last column."""
    names = data.labels.series
    table = data.fine(np.column_stack(preliminary), names)
    margin: Hashable = "total" if "total" not in names else "total of all"
    across: dict[str, Any] = {"constraints": {}}
    if data.total is not None:
        table[margin] = data.total
        across = {"constraints": {margin: list(names)}, "fixed": [margin]}
    return reconcile(data.totals, table, **across, **data.calendar, **options)
