"""Rolling-origin forecasts, and the ranking of methods by their errors."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._results import Result, Summary
from finecast.diagnostics._accuracy import MEASURES, accuracy
from finecast.errors import FinecastError, joined, listing, message_of
from finecast.plots._style import COLORS, label_time, new_figure, plain, time_axis
from finecast.series.checks import check_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: (the history up to the origin, the label of the target) -> a number, or one for each column.
Forecaster = Callable[[Any, Any], "float | pd.Series"]


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Result):
    """Estimates of known figures by several methods.

    Attributes:
        estimates: A column per method, and a row per target (per target and unit, for panels).
        actual: The true figures, on the same rows.
        baseline: The method that the others are measured against, if any.
        failures: For each method that could not estimate some target, the first reason.
        title: What was estimated.
    """

    estimates: pd.DataFrame
    actual: pd.Series
    baseline: str | None = None
    failures: dict[str, str] = field(default_factory=dict)
    title: str = "Back-test"

    @property
    def errors(self) -> pd.DataFrame:
        """Estimate minus truth, a column per method."""
        return self.estimates.sub(self.actual, axis=0)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The methods, best first by RMSE; `relative_rmse` is over the baseline's.

        A method that missed a target is not ranked, since its errors cover other periods.
        """
        estimates, actual = self.estimates, self.actual
        rows = {
            name: accuracy(column, actual)
            for name, column in estimates.items()
            if (column.notna() & actual.notna()).any()
        }
        table = pd.DataFrame(rows, index=list(MEASURES), dtype=float).T.reindex(estimates.columns)
        table["n"] = table["n"].fillna(0).astype(int)
        rmse = table["rmse"].where(table["n"] == actual.notna().sum())
        if self.baseline is not None:
            table["relative_rmse"] = rmse / rmse[self.baseline]
        table.insert(0, "rank", rmse.rank(method="min").astype("Int64"))
        return table.sort_values("rank", kind="stable").rename_axis("method")

    @property
    def best(self) -> str:
        """The name of the method with the lowest RMSE."""
        ranked = self.table["rank"].dropna()
        if ranked.empty:
            raise FinecastError(f"No method estimated every target.\n{self._failure_lines()}")
        return str(ranked.index[0])

    def _failure_lines(self) -> str:
        return joined(
            "\n", (f"{name} is not ranked: " + why for name, why in self.failures.items())
        )

    def summary(self) -> Summary:
        """The ranking, and why any method is missing from it."""
        baseline = f"relative_rmse is measured against {self.baseline}." if self.baseline else None
        table = self.table
        table.loc[table["bias"].abs() < 1e-9 * table["mae"], "bias"] = 0  # Mere rounding.
        return Summary.of(self.title, table, baseline, self._failure_lines())

    def plot(self) -> "Figure":
        """Each method's RMSE, and below it the errors of the best few and the baseline in time."""
        rmse = self.table.dropna(subset="rank")["rmse"]
        bars = 0.8 + 0.25 * len(rmse)
        figure, (top, bottom) = new_figure(2, size=(9, bars + 3.6), height_ratios=[bars, 2.8])
        labels = [plain(shorten(str(name), 60, placeholder=" …")) for name in rmse.index]
        colors = ["#999999" if name == self.baseline else COLORS[0] for name in rmse.index]
        top.bar_label(top.barh(range(len(rmse)), rmse, color=colors), fmt=" %.4g")
        top.set_yticks(range(len(rmse)), labels)
        top.invert_yaxis()
        top.margins(x=0.12, y=0.02)
        top.grid(False, axis="y")
        top.set(xlabel="Root mean squared error" + (" (baseline in grey)" if self.baseline else ""))
        figure.suptitle(plain(self.title))

        errors, label = self.errors, "Estimate minus truth"
        if isinstance(errors.index, pd.MultiIndex):
            errors, label = (errors**2).groupby(level=0).mean() ** 0.5, "RMSE over the units"
        time, marker = time_axis(errors.index), "o" if len(errors) <= 40 else None
        for name in [n for n in rmse.index if n != self.baseline][:3]:
            bottom.plot(time, errors[name], marker=marker, markersize=3, label=plain(name))
        if self.baseline is not None:
            bottom.plot(time, errors[self.baseline], "--", c="#999999", label=plain(self.baseline))
        label_time(bottom, time)
        bottom.axhline(0, color="black", linewidth=0.6)
        bottom.set_ylabel(label)
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
        return figure


def rolling_origin(
    history: pd.Series | pd.DataFrame,
    methods: Mapping[str, Forecaster],
    *,
    targets: Iterable[Hashable],
    horizon: int = 1,
    baseline: str | None = None,
    title: str = "Rolling-origin forecasts",
) -> Backtest:
    """Forecast each target from the rows that end `horizon` rows before it.

    Args:
        history: The true figures, oldest first: a Series, or a DataFrame with a column per unit.
        methods: Functions `method(past, target)`. `past` is a copy of the history up to the
            origin, so no method can see the future through it. Each returns a number, or for a
            DataFrame a Series by unit. One that raises a FinecastError is listed in `failures`.
        targets: The labels of the rows to forecast.
        horizon: The number of rows from the origin to the target.
        baseline: The method that the others are measured against.
        title: The heading of the summary and the plot.

    Examples:
        >>> import pandas as pd
        >>> import finecast as fc
        >>> history = pd.Series([10.0, 12, 14, 16, 18], range(2020, 2025))
        >>> methods = {
        ...     "last": lambda past, target: past.iloc[-1],
        ...     "trend": lambda past, target: 2 * past.iloc[-1] - past.iloc[-2],
        ... }
        >>> test = fc.diagnostics.rolling_origin(history, methods, targets=[2023, 2024])
        >>> test.table["rmse"].to_dict()
        {'trend': 0.0, 'last': 2.0}
    """
    targets = list(targets)
    if not (history.index.is_unique and history.index.is_monotonic_increasing):
        raise FinecastError("The history must hold each period once, oldest first. Sort it.")
    horizon = check_count("horizon", horizon)
    if not methods:
        raise FinecastError("There is no method to test. Give at least one.")
    if baseline is not None and baseline not in methods:
        raise FinecastError(f"The baseline {baseline!r} is not among: {listing(methods)}.")
    rows = history.index.get_indexer(pd.Index(targets))
    if not targets or (rows < horizon).any():
        unusable = [target for target, row in zip(targets, rows, strict=True) if row < horizon]
        raise FinecastError(
            f"Each target must be in the history, at least {horizon} after its start. "
            f"Choose others than: {listing(unusable) or 'none at all'}."
        )

    rows = np.unique(rows)
    truth = history.iloc[rows]
    estimates, failures = {}, dict[str, str]()
    for name, method in methods.items():
        values = np.full(truth.shape, np.nan)
        for i, row in enumerate(rows):
            try:
                forecast = method(history.iloc[: row - horizon + 1].copy(), history.index[row])
            except FinecastError as error:
                failures.setdefault(name, f"for {history.index[row]}: " + message_of(error))
            else:
                values[i] = forecast if truth.ndim == 1 else pd.Series(forecast)[history.columns]
                if (np.isnan(values[i]) & pd.notna(truth.to_numpy()[i])).any():
                    failures.setdefault(name, f"for {history.index[row]}: it gave no number.")
        estimates[name] = values.ravel()
    index = truth.index.rename("target")
    if isinstance(truth, pd.DataFrame):
        index = pd.MultiIndex.from_product([index, truth.columns], names=["target", "unit"])
    actual = pd.Series(truth.to_numpy(dtype=float).ravel(), index=index, name="actual", copy=True)
    return Backtest(pd.DataFrame(estimates, index=index), actual, baseline, failures, title)
