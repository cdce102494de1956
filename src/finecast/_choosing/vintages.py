"""`revisions` for several series."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._choosing.candidates import SHARED, Candidate, Data, Fit
from finecast._results import Result, Summary
from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, message_of
from finecast.plots._panel import add_legend, draw_estimate, panels_for
from finecast.plots._style import COLORS, time_axis
from finecast.univariate._revisions import AGES_SHOWN, VINTAGES_SHOWN

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class SystemRevisions(Result):
    """The estimates of several series at successive vintages, each named by its latest total.

    Attributes:
        method: The method of `di_fonzo`, `reconcile` or `td` that made them.
        fit: The last vintage: its result on all the data.
    """

    method: str
    fit: Fit
    _data: Data
    _arrivals: IntArray
    _vintages: Array  # (vintages, n, M), NaN beyond the next total.

    @property
    def _labels(self) -> pd.Index:
        rows = np.append(self._arrivals[0] - 1, self._arrivals)
        return self._data.labels.coarse.index[rows].rename("vintage")

    def _frame(self, values: Array, labels: pd.Index) -> pd.DataFrame:
        names = self._data.labels.series
        columns = pd.MultiIndex.from_product([names, labels], names=["series", "vintage"])
        flat = values.transpose(1, 2, 0).reshape(values.shape[1], -1)
        return pd.DataFrame(flat, self._data.labels.fine.index, columns)

    @property
    def values(self) -> pd.DataFrame:
        """The estimates of the last vintage."""
        labels = self._data.labels
        return pd.DataFrame(self._vintages[-1], labels.fine.index, labels.series)

    @property
    def vintages(self) -> pd.DataFrame:
        """A column per (series, vintage). Each extrapolates up to the end of the next total."""
        return self._frame(self._vintages, self._labels)

    @property
    def changes(self) -> pd.DataFrame:
        """Each vintage minus the one before."""
        return self._frame(np.diff(self._vintages, axis=0), self._labels[1:])

    def _ages(self) -> IntArray:
        """(arrivals, n) How many totals lie between each period and the total that came."""
        system = self._data.system
        return self._arrivals[:, None] - np.arange(len(system.z)) // len(system.weights)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each total that arrived, by vintage and series.

        `forecast` is what the vintage before implied for the `total`, and `surprise` the total
        less that. `revised_new` is the largest absolute revision within the total's own periods,
        and `revised_old` the largest before them.
        """
        system, ages = self._data.system, self._ages()[:, :, None]
        totals, sizes = system.Y[self._arrivals], np.abs(np.diff(self._vintages, axis=0))
        forecasts = np.array(
            [system.aggregate(self._vintages[i])[row] for i, row in enumerate(self._arrivals)]
        )
        columns = {"total": totals, "forecast": forecasts, "surprise": totals - forecasts}
        columns["revised_new"] = np.where(ages == 0, sizes, 0).max(axis=1)
        columns["revised_old"] = np.where(ages > 0, sizes, 0).max(axis=1)
        labels = [self._labels[1:], self._data.labels.series]
        index = pd.MultiIndex.from_product(labels, names=["vintage", "series"])
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index)

    @property
    def by_age(self) -> pd.DataFrame:
        """The revisions of a period when its own total arrives (age 0), the next (1), and so on.

        Columns, over all series: `n`, `mean_abs`, `max_abs`, and `percent`, which is `mean_abs`
        over the mean absolute value of the estimates that were revised.
        """
        ages, sizes, rows = self._ages(), np.abs(np.diff(self._vintages, axis=0)), []
        for age in range(ages.max() + 1):
            own, level = sizes[ages == age], np.abs(self._vintages[:-1][ages == age]).mean()
            rows.append((own.size, own.mean(), own.max(), 100 * own.mean() / level))
        return pd.DataFrame(rows, columns=["n", "mean_abs", "max_abs", "percent"]).rename_axis(
            "age"
        )

    def summary(self) -> Summary:
        """The size of each series' surprises and revisions, and how revisions fade with age."""
        sizes = self.table.iloc[:, 2:].abs().groupby(level="series", sort=False).mean()
        return Summary.of(
            f"{len(sizes)} series: revisions with {self.method}",
            f"Mean absolute values as {len(self._arrivals)} totals arrive:",
            sizes,
            "Revisions by age, from 0 (a period's own total arrives):",
            self.by_age.head(AGES_SHOWN),
        )

    def plot(self, *, series: Sequence[Hashable] | None = None) -> "Figure":
        """For each of `series` (default: the first 12), the last vintage and the extrapolations."""
        labels, ratio = self._data.labels, len(self._data.system.weights)
        figure, panels = panels_for(series, list(labels.series))
        time, shown = (
            time_axis(labels.fine.index),
            list(enumerate(self._arrivals))[-VINTAGES_SHOWN:],
        )
        recent = slice((shown[0][1] - 1) * ratio, None)
        for j, ax in panels.items():
            draw_estimate(ax, time[recent], self._vintages[-1, recent, j])
            for i, row in shown:
                ahead = slice(row * ratio - 1, (row + 1) * ratio)
                values = self._vintages[i, ahead, j]
                ax.plot(time[ahead], values, "--", c=COLORS[1], label="earlier extrapolations")
        add_legend(figure, list(panels.values()))
        return figure


def revise_system(
    y: Any, total: Any, indicators: Any, options: Mapping[str, Any], holdout: int | None
) -> SystemRevisions:
    """Estimate a system as each of its latest totals arrives."""
    candidate = Candidate.read({k: v for k, v in options.items() if k not in SHARED})
    data = Data.read(y, total, indicators, options)
    arrivals, fit = data.held_out(holdout, 1), candidate.fit(data)
    vintages = np.full((len(arrivals) + 1, data.labels.fine.n, len(data.labels.series)), np.nan)
    vintages[-1] = fit.values.to_numpy()[:, : vintages.shape[2]]
    for vintage, arriving in zip(vintages, arrivals, strict=False):
        try:
            values = candidate.values(data.as_of(arriving, arriving))
        except FinecastError as error:
            raise FinecastError(
                f"There is no estimate from the totals before {data.labels.coarse.name(arriving)}, "
                "so holdout must be lower. ",
                message_of(error),
            ) from None
        vintage[: len(values)] = values
    return SystemRevisions(candidate.method, fit, data, arrivals, vintages)
