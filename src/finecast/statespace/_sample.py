"""Series of two frequencies, laid on one fine timeline."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.errors import FinecastError, listing, warn
from finecast.series.alignment import Alignment, align_dates
from finecast.series.calendar import Timeline
from finecast.series.checks import MAX_PERIODS, check_count
from finecast.series.matching import match_series
from finecast.series.table import SeriesLike, Table, join, read_series
from finecast.statespace._aggregation import Conversion, conversions
from finecast.statespace._model import Model

Data: TypeAlias = SeriesLike | Mapping[Any, SeriesLike]
INDICATORS, INPUTS = "the indicators", "the inputs"


@dataclass(frozen=True, eq=False)
class Sample:
    """M series over n fine periods. Coarse period j covers rows edges[j] to edges[j + 1] - 1.

    `values` (n, M) holds the fine observations and `totals` (m, M) the coarse ones, NaN elsewhere.
    A series with a rule is observed through its totals.
    """

    names: tuple[Hashable, ...]
    rules: tuple[str | None, ...]
    values: Array
    totals: Array
    inputs: Array
    input_names: tuple[Hashable, ...]
    fine: Timeline
    coarse: Timeline
    edges: IntArray

    @cached_property
    def ratio(self) -> int | None:
        """Fine periods per coarse period, if that is constant."""
        lengths = np.unique(np.diff(self.edges))
        return int(lengths[0]) if len(lengths) == 1 else None

    @property
    def aggregated(self) -> list[int]:
        """The series that are observed through totals."""
        return [i for i, rule in enumerate(self.rules) if rule]

    @cached_property
    def summed(self) -> list[int]:
        """The series that need a running sum."""
        flows = [i for i, rule in enumerate(self.rules) if rule in ("sum", "average")]
        return [] if self.ratio == 1 else flows

    @property
    def levels(self) -> Array:
        """The largest absolute datum of each series."""
        return np.nan_to_num(np.abs(np.vstack([self.values, self.totals]))).max(axis=0)

    def place(self, i: int) -> tuple[IntArray, int, Array]:
        """Where the filter sees the totals of series i: rows, output, and output per unit total."""
        rows = self.edges[:-1] if self.rules[i] == "first" else self.edges[1:] - 1
        output = len(self.names) + self.summed.index(i) if i in self.summed else i
        counts = np.diff(self.edges) if self.rules[i] == "average" else np.ones(len(rows))
        return rows, output, counts.astype(float)

    @cached_property
    def outputs(self) -> Array:
        """What the filter observes: the M series, then the running sums."""
        outputs = np.full((self.fine.n, len(self.names) + len(self.summed)), np.nan)
        outputs[:, : len(self.names)] = self.values
        for i in self.aggregated:
            rows, output, counts = self.place(i)
            outputs[rows, output] = self.totals[:, i] * counts
        return outputs

    @cached_property
    def reset(self) -> BoolArray:
        """Whether each fine period starts a coarse one."""
        return np.isin(np.arange(self.fine.n), self.edges)

    def matching(self, model: Model) -> "Sample":
        """With series and inputs in the model's order."""
        m, r = model._size()
        series = _order("series", model.names, m, self.names, "as `y` and `indicators`")
        inputs = _order("input(s)", model.input_names, r, self.input_names, "as `inputs`")
        return replace(
            self,
            names=tuple(self.names[i] for i in series),
            rules=tuple(self.rules[i] for i in series),
            values=self.values[:, series],
            totals=self.totals[:, series],
            inputs=np.ascontiguousarray(self.inputs[:, inputs]),
            input_names=tuple(self.input_names[i] for i in inputs),
        )


def _order(what: str, wanted: Any, count: int, given: Sequence[Hashable], how: str) -> list[int]:
    if len(given) != count:
        raise FinecastError(
            f"The model has {count} {what} but the data have {len(given)}"
            f"{f' ({listing(given)})' if given else ''}. Pass the model's {what} {how}. Series "
            "that the model explains go in `indicators`, and regressors in `inputs`."
        )
    if wanted and set(wanted) != set(given):
        raise FinecastError(
            f"The model names its {what} {listing(wanted)} but the data hold {listing(given)}. "
            "Rename the columns, or leave the model unnamed to match by position."
        )
    return [given.index(name) for name in wanted] if wanted else list(range(count))


def _read(data: Any, what: str, name: str) -> Table | None:
    """Here a blank is a missing value, on a working day too."""
    if data is None:
        return None
    table = read_series(data, what, name=name, blank_holidays=False)
    for i, column in enumerate(table.names):
        table.column(i).trimmed(f"{column!r} in {what}")
    return table


def _in_rows(found: Alignment) -> Alignment:
    """`found` with its edges as rows of the fine periods."""
    if (found.edges % found.step).any():
        raise FinecastError(
            f"The {found.fine.frequency} periods straddle the {found.coarse.frequency} ones, "
            "which state-space models do not allow. Use daily values, or finecast.td."
        )
    return replace(found, edges=found.edges // found.step, step=1)


def _edges(found: Alignment, begin: int, end: int) -> IntArray:
    """The first fine row of coarse periods `begin` to `end`, which may lie outside the data."""
    if found.ratio is not None:
        return found.edges[0] + found.ratio * np.arange(begin, end + 1)
    return align_dates(found.coarse.cut(begin, end), found.fine).edges // found.fine.frequency.step


def _whole_periods(found: Alignment, backcast: int, horizon: int) -> tuple[int, IntArray]:
    """The first of the coarse periods that cover all data and the extensions, and their edges."""
    shortest, n = int(np.diff(found.edges).min()), found.fine.n
    least = max(shortest * 3 // 4, 1)  # A period beyond the data, such as February, may be shorter.
    begin = -backcast - max(int(found.edges[0]), 0) // least - 1
    end = found.coarse.n + horizon + max(n - int(found.edges[-1]), 0) // least + 1
    if (backcast + horizon) * shortest > MAX_PERIODS:
        raise FinecastError(f"That asks for over {MAX_PERIODS:,} periods. Shorten the extension.")
    edges = _edges(found, begin, end)
    first = int(np.searchsorted(edges, min(found.edges[0], 0), side="right")) - 1 - backcast
    last = int(np.searchsorted(edges, max(found.edges[-1], n))) + horizon
    return begin + first, edges[first : last + 1]


def _moved(values: Array, first: int, n: int) -> Array:
    """Rows `first` to `first + n - 1`, NaN where there are none."""
    rows = np.arange(first, first + n)
    inside = (rows >= 0) & (rows < len(values))
    return np.where(inside[:, None], values[np.where(inside, rows, 0)], np.nan)


def read_sample(
    y: Any,
    indicators: Any = None,
    inputs: Any = None,
    conversion: Conversion = "sum",
    to: object = None,
    backcast: int = 0,
    horizon: int = 0,
) -> Sample:
    """Check and align the user's data."""
    backcast = check_count("backcast", backcast, minimum=0)
    horizon = check_count("horizon", horizon, minimum=0)
    given = {INDICATORS: _read(indicators, INDICATORS, "x"), INPUTS: _read(inputs, INPUTS, "u")}
    matched = match_series(_read(y, "`y`", "y"), given, to=to, alike=True)
    for note in matched.notes:
        warn(note)
    low, found, tables = matched.totals, _in_rows(matched.alignment), list(matched.fine.values())
    high = join(tables) if tables else None
    if high and (found.edges[-1] <= 0 or found.edges[0] >= found.fine.n):
        raise FinecastError(
            f"`y` runs from {low.timeline.span} and the fine series from {found.fine.span}, so "
            "they have no period in common. Check the dates."
        )
    k, high_names = 0 if indicators is None else len(tables[0].names), high.names if high else ()
    names = low.names + high_names[:k]
    if len(set(map(str, names))) < len(names):
        raise FinecastError(f"The series must have different names; got {listing(names)}. Rename.")
    rules = conversions(conversion, low.names)
    if not all(rules):
        raise FinecastError("Each series of `y` needs a conversion: sum, average, first or last.")

    begin, edges = _whole_periods(found, backcast, horizon)
    first, stop = int(edges[0]), int(edges[-1])
    if inputs is not None:  # No period can be added without its inputs, so partial ones stay.
        first = first if backcast else min(0, int(found.edges[0]))
        stop = stop if horizon else max(found.fine.n, int(found.edges[-1]))
        begin, edges = begin + int(edges[0] < first), edges[(edges >= first) & (edges <= stop)]
    fine, m = found.fine.cut(first, stop), len(edges) - 1
    columns = _moved(high.values, first, fine.n) if high else np.zeros((fine.n, 0))
    for name, column in zip(high_names[k:], columns[:, k:].T, strict=True):
        if len(unknown := np.flatnonzero(np.isnan(column))):
            raise FinecastError(
                f"The input {name!r} has no value for {fine.names(unknown)}. "
                "Inputs must be known in every period, and they set how far the estimates reach: "
                "extend them, or model the series as one of the `indicators`."
            )
    return Sample(
        names=names,
        rules=(*rules, *[None] * k),
        values=np.hstack([np.full((fine.n, len(rules)), np.nan), columns[:, :k]]),
        totals=np.hstack([_moved(low.values, begin, m), np.full((m, k), np.nan)]),
        inputs=np.ascontiguousarray(columns[:, k:]),
        input_names=high_names[k:],
        fine=fine,
        coarse=low.timeline.cut(begin, begin + m),
        edges=edges - first,
    )
