"""`compare` for several series."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from finecast._choosing.candidates import SHARED, Candidate, Data, Fit
from finecast.core.arrays import Array
from finecast.diagnostics._backtest import Backtest, Forecaster, rolling_origin
from finecast.errors import FinecastError, Option, check_choice, listing, message_of, warn
from finecast.series.checks import check_count
from finecast.series.containers import as_pandas
from finecast.series.labels import match, pair_by_name
from finecast.series.table import read_series
from finecast.univariate._compare import MISMATCH
from finecast.univariate._compare_candidates import BASELINE

DEFAULT_METHODS = ("var1-diagonal", "random-walk", "white-noise", "chow-lin-maxlog")
UNDER_A_TOTAL = ("simultaneous", "two-step")


@dataclass(frozen=True, repr=False, eq=False)
class SystemComparison(Backtest):
    """The result of `compare` for several series: a `Backtest` with a row per target and series."""

    _candidates: dict[str, Candidate] = field(default_factory=dict)
    _data: Data | None = None

    @property
    def candidates(self) -> pd.DataFrame:
        """The `method` behind each row of `table`, and its own `options`."""
        rows = {name: (own.method, dict(own.options)) for name, own in self._candidates.items()}
        return pd.DataFrame(rows, index=["method", "options"]).T.loc[list(self.table.index)]

    @property
    def rmse_by_series(self) -> pd.DataFrame:
        """A row per series and a column per method. In `table`, large series count most."""
        squares = (self.errors**2).groupby(level="unit", sort=False).mean()
        return (squares**0.5).rename_axis("series")

    def fit(self, name: str | None = None) -> Fit:
        """What `di_fonzo` or `reconcile` gives on all the data for `name`; by default the best."""
        name = self.best if name is None else check_choice("candidate", name, self._candidates)
        assert self._data is not None
        return self._candidates[name].fit(self._data)


def compare_system(
    y: Any,
    total: Any,
    indicators: Any,
    options: Mapping[str, Any],
    *,
    methods: Any,
    truth: Any,
    holdout: int | None,
    horizon: int,
) -> SystemComparison:
    """Rank ways to estimate a system."""
    if own := [name for name in options if name not in SHARED]:
        raise FinecastError(
            Option(own[0]),
            f" is not shared by the methods for several series, as {listing(SHARED)} are. Leave it "
            "out, or give it to one of the `methods`.",
        )
    if methods is None:
        methods = DEFAULT_METHODS + UNDER_A_TOTAL * (total is not None)
    candidates, data = _read_methods(methods), Data.read(y, total, indicators, options)
    if truth is None:
        test = _forecast_totals(candidates, data, holdout, check_count("horizon", horizon))
    elif holdout is not None or horizon != 1:
        raise FinecastError(
            "With ",
            Option("truth"),
            " nothing is forecast, so holdout and horizon do not apply. Leave them out.",
        )
    else:
        test = _score_values(candidates, data, _read_truth(truth, data))
    found = test.estimates, test.actual, BASELINE, test.failures, test.title
    return SystemComparison(*found, candidates, data)


def _read_methods(methods: Any) -> dict[str, Candidate]:
    if not isinstance(methods, Mapping):
        several = isinstance(methods, Iterable) and not isinstance(methods, str)
        methods = {str(name): {"method": name} for name in (methods if several else [methods])}
    if not methods or BASELINE in methods:
        raise FinecastError(
            f"The baseline, {BASELINE!r}, is always included. Name other methods to compare."
        )
    for label, own in methods.items():
        if not isinstance(own, Mapping):
            raise FinecastError(
                f"methods[{label!r}] must hold options, as in {{'method': 'random-walk'}}."
            )
    candidates = {str(label): Candidate.read(own) for label, own in methods.items()}
    return candidates | {BASELINE: Candidate("denton-cholette", {}, uses_indicators=False)}


def _forecast_totals(
    candidates: Mapping[str, Candidate], data: Data, holdout: int | None, horizon: int
) -> Backtest:
    coarse, names, rows = data.labels.coarse, data.labels.series, data.held_out(holdout, horizon)

    def forecaster(candidate: Candidate) -> Forecaster:
        def forecast(past: pd.DataFrame, _: object) -> pd.Series:
            values = candidate.values(data.as_of(len(past), len(past) - 1 + horizon))
            return pd.Series(data.last_totals(values), names)

        return forecast

    span = coarse.cut(rows[0], rows[-1] + 1).span
    return rolling_origin(
        pd.DataFrame(data.system.Y, coarse.index, names),
        {name: forecaster(candidate) for name, candidate in candidates.items()},
        targets=coarse.index[rows],
        horizon=horizon,
        baseline=BASELINE,
        title=f"{len(names)} series: totals forecast {horizon} ahead, {span}",
    )


def _read_truth(truth: Any, data: Data) -> Array:
    """The true values (n, M) within the totals, NaN where they are not known."""
    system, names, fine, truth = data.system, data.labels.series, data.labels.fine, as_pandas(truth)
    if isinstance(truth, pd.DataFrame) and pair_by_name(truth.columns, names):
        truth = match(truth, names, "truth", "y", what="column", axis=1)
    table = read_series(truth, "the truth")
    shift = table.timeline.shift_to(fine)
    if shift is None or len(table.names) != len(names):
        raise FinecastError(
            f"The estimates are {len(names)} series for {fine.span}, but the truth is "
            f"{len(table.names)} for {table.timeline.span}. Give it the same series and frequency."
        )
    actual = pd.DataFrame(table.values).reindex(shift + np.arange(system.covered.stop)).to_numpy()
    if np.isnan(actual).all():
        raise FinecastError(
            f"The truth ({table.timeline.span}) has no value within the totals "
            f"({data.labels.coarse.span}). Check the dates."
        )
    gaps = np.nan_to_num(np.abs(system.aggregate(actual) - system.Y))
    if (wrong := gaps.max(axis=0) > MISMATCH * np.fmax.reduce(np.abs(system.Y))).any():
        warn(
            f"The truth does not meet the totals of {listing(names[wrong])}. Check its unit and ",
            Option("conversion"),
            ".",
        )
    return actual


def _score_values(candidates: Mapping[str, Candidate], data: Data, actual: Array) -> Backtest:
    rows, fine = np.flatnonzero(~np.isnan(actual).all(axis=1)), data.labels.fine
    estimates, failures = {}, dict[str, str]()
    for name, candidate in candidates.items():
        try:
            estimates[name] = candidate.values(data)[rows].ravel()
        except FinecastError as error:
            estimates[name], failures[name] = np.full(actual[rows].size, np.nan), message_of(error)
    labels = [fine.index[rows], data.labels.series]
    index = pd.MultiIndex.from_product(labels, names=["target", "unit"])
    span = fine.cut(rows[0], rows[-1] + 1).span
    title = f"{actual.shape[1]} series: estimates against the truth, {span}"
    known = pd.Series(actual[rows].ravel(), index, name="actual")
    return Backtest(pd.DataFrame(estimates, index), known, BASELINE, failures, title)
