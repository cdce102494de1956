"""The result of `td_many`."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from finecast._results import Result, Summary, critical_value
from finecast.core.arrays import Array, IntArray
from finecast.errors import Advice, FinecastError, Message, listing, message_of, warn
from finecast.series.checks import check_flag
from finecast.univariate._intervals import no_intervals, spread
from finecast.univariate._many_inputs import Collection
from finecast.univariate._many_solve import Block, Row, periods_of, solve_member
from finecast.univariate._plot import draw_several
from finecast.univariate._result import Disaggregation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SERIES_SHOWN = 6


@dataclass(frozen=True, repr=False, eq=False)
class ManyDisaggregations(Result):
    """Several series, each estimated by `td` on its own."""

    _collection: Collection
    _block: Block

    @classmethod
    def _of(cls, collection: Collection, blocks: list[Block]) -> Self:
        whole = Block(
            np.vstack([block.values for block in blocks]),
            [row for block in blocks for row in block.rows],
            [row for block in blocks for row in block.coefficients],
        )
        return cls(collection, whole)

    def _frame(self, by_series: Array) -> pd.DataFrame:
        collection = self._collection
        return pd.DataFrame(by_series.T, collection.fine.index, collection.names, copy=False)

    def _messages(self, column: str) -> dict[Hashable, str]:
        texts = (getattr(row, column) for row in self._block.rows)
        names = self._collection.names.tolist()
        return {name: text for name, text in zip(names, texts, strict=True) if text}

    @property
    def values(self) -> pd.DataFrame:
        """A column per series. It is NaN outside a series' span, and for a series that failed."""
        return self._frame(self._block.values)

    @cached_property
    def _spans(self) -> tuple[IntArray, IntArray]:
        """The first and the last period of each series; -1 for one that failed."""
        known = ~np.isnan(self._block.values)
        first, last = known.argmax(axis=1), known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
        estimated = known.any(axis=1)
        return np.where(estimated, first, -1), np.where(estimated, last, -1)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per series.

        `totals` counts the totals used and `binding` the periods at a bound. `rho`, `truncated`,
        `logl`, `adj_r_squared` and `max_gap` are those of `td`. `warning` and `error` hold its
        messages, and are missing if there are none. `start` and `end` give the span of the values.
        """
        table = pd.DataFrame(self._block.rows, self._collection.names, Row._fields)
        index = self._collection.fine.index
        periods = pd.array(index, "Int64") if index.dtype.kind in "iu" else index.array
        for name, rows in zip(("start", "end"), self._spans, strict=True):
            table[name] = periods.take(rows, allow_fill=True)
        return table.astype({"truncated": "boolean", "warning": "string", "error": "string"})

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row of coefficients per series."""
        return pd.DataFrame(self._block.coefficients, self._collection.names, dtype=float)

    @property
    def failures(self) -> dict[Hashable, str]:
        """The reason for each series that could not be estimated."""
        return self._messages("error")

    @property
    def max_gap(self) -> float:
        """The largest gap between a total and its values, over the series that were estimated."""
        return max((row.max_gap for row in self._block.rows if not row.error), default=np.nan)

    @cached_property
    def _uncertainty(self) -> tuple[Array, Array] | None:
        """Standard errors and degrees of freedom. Few callers need them, so they cost a refit."""
        has_errors = hasattr(self._collection.settings.row.module, "errors")
        return self._spreads(robust=False) if has_errors else None

    def _spreads(self, robust: bool) -> tuple[Array, Array]:
        collection = self._collection
        se, df = np.full_like(self._block.values, np.nan), np.full(len(collection.names), np.nan)
        for i, member in enumerate(collection.members):
            solution = solve_member(collection.settings, member)
            if isinstance(solution, str):
                continue
            try:
                found = spread(solution, robust)
            except FinecastError as error:
                warn(
                    Message(
                        f"The series {collection.names[i]!r} has no intervals. ", message_of(error)
                    )
                )
                continue
            if found:
                se[i, periods_of(solution, collection.fine)] = found.se
                df[i] = found.df or np.inf
        return se, df

    @property
    def values_se(self) -> pd.DataFrame | None:
        """The standard error of each value; None for a method without a model, such as Denton's."""
        return None if self._uncertainty is None else self._frame(self._uncertainty[0])

    def interval(self, level: float = 0.95, *, robust: bool = False) -> pd.DataFrame:
        """Columns `lower` and `upper`, each with a column per series, as in `td`'s result."""
        return self._interval(level, robust)[["lower", "upper"]]

    def _interval(self, level: float, robust: bool) -> pd.DataFrame:
        settings = self._collection.settings
        found = self._spreads(robust) if check_flag("robust", robust) else self._uncertainty
        if found is None:
            raise no_intervals(settings.method)
        se, df = found
        distinct, which = np.unique(df, return_inverse=True)
        half = se * np.array([critical_value(level, d) for d in distinct])[which, None]
        sides = {"lower": self._block.values - half, "upper": self._block.values + half}
        frames = {side: self._frame(ends.clip(*settings.bounds)) for side, ends in sides.items()}
        return pd.concat({"se": self._frame(se), **frames}, axis=1)

    def fit(self, name: Hashable) -> Disaggregation:
        """The full result of `td` for one series. If the series failed, this raises its error."""
        names, settings = self._collection.names, self._collection.settings
        if name not in set(names):
            raise FinecastError(f"There is no series {name!r}. Choose from: {listing(names)}.")
        solution = solve_member(settings, self._collection.members[names.get_loc(name)])
        if isinstance(solution, str):
            raise FinecastError(f"The series {name!r} could not be estimated. {solution}")
        return Disaggregation(solution)

    def summary(self) -> Summary:
        """The counts, the table, and the first few errors and warnings."""
        return self._summary(" in table[{kind!r}]")

    def _summary(self, where_the_rest_is: str) -> Summary:
        collection, failures = self._collection, self.failures
        count, warned = len(collection.names), self._messages("warning")
        facts = {
            "Estimated": f"{count - len(failures)} of {count}",
            "Values": f"{collection.fine.span} ({collection.settings.conversion})",
            "Largest gap": f"{self.max_gap:.2g} (between a total and its values)",
        }
        table = self.table.drop(columns=["warning", "error"]).drop(index=list(failures))
        if not table["binding"].any():
            table = table.drop(columns="binding")
        if (table[["start", "end"]].nunique() <= 1).all():
            table = table.drop(columns=["start", "end"])
        lines = []
        for kind, found in (("error", failures), ("warning", warned)):
            shown = list(found.items())[:SERIES_SHOWN]
            lines += [f"{kind.capitalize()} for {name}: {text}" for name, text in shown]
            if len(found) > len(shown):
                where = where_the_rest_is.format(kind=kind)
                lines.append(f"And {len(found) - len(shown)} more{where}.")
        title = f"{count} series: {collection.settings.method}"
        shown_table = table.dropna(axis=1, how="all") if len(table) else None
        return Summary.of(title, facts, shown_table, "\n".join(lines))

    def plot(self, names: Any = None, *, level: float = 0.95, robust: bool = False) -> "Figure":
        """The estimates with their bands and totals, for a name, a list, or the first six."""
        if names is None:
            failures = self.failures
            names = [name for name in self._collection.names if name not in failures][:SERIES_SHOWN]
        several = isinstance(names, Iterable) and not isinstance(names, str | tuple)
        fits = [self.fit(name) for name in (names if several else [names])]
        if not fits:
            raise FinecastError(
                "There is no estimated series to plot. See ",
                Advice("table['error']", "the sheet 'series' of --out FILE.xlsx"),
                ".",
            )
        return draw_several([fit._solution for fit in fits], level, robust)
