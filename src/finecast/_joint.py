"""`sample`, `aggregate` and `growth`, for any result that holds several series over time."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from finecast._options import CONVERSIONS
from finecast._results import Result
from finecast._uncertainty import JointErrors, growth_frame, sample_frame, sums_frame
from finecast.errors import FinecastError, Option, check_choice, listing
from finecast.series.calendar import Timeline
from finecast.series.sums import calendar_weights

if TYPE_CHECKING:
    from scipy import sparse

SumOf: TypeAlias = Iterable[Hashable] | Mapping[Hashable, Iterable[Hashable]]


class Joint(NamedTuple):
    """Estimates (a column per series), their periods, each series' conversion, and their errors."""

    values: pd.DataFrame
    periods: Timeline
    conversions: Sequence[str]
    errors: JointErrors | None


class JointSeries(Result):
    """A result whose series have errors that are correlated over time and with each other."""

    def _joint(self) -> Joint:
        raise NotImplementedError

    def sample(self, *, draws: int = 1000, seed: int | None = None) -> pd.DataFrame:
        """Plausible sets of figures: a row per draw, and a column per (series, period).

        Each draw meets every total. Their mean is `values`, and their spread `values_se`.
        """
        values, _, _, errors = self._joint()
        if errors is None:
            raise FinecastError("This method has no model of its errors to draw from.")
        columns = pd.MultiIndex.from_product(
            [values.columns.to_flat_index(), values.index], names=["series", "period"]
        )
        return sample_frame(values.to_numpy().T.ravel(), errors, columns, draws, seed)

    def aggregate(
        self,
        to: str | int | None = "annual",
        *,
        conversion: str | None = None,
        sum_of: SumOf | None = None,
    ) -> pd.DataFrame:
        """`value` and `se` for each whole period of a lower frequency, each a column per series.

        Args:
            to: A frequency, or a number of undated periods. None keeps the fine periods.
            conversion: "sum", "average", "first" or "last"; by default that of the totals.
            sum_of: Names of series, to get just `value` and `se` of their sum. Or a dict from
                labels of your own to such lists, to get a column for each.
        """
        joint = self._joint()
        levels = _levels(joint, to, conversion, sum_of)
        flat = joint.values.to_numpy().T.ravel()
        rows = pd.RangeIndex(levels.weights.shape[0])
        return levels.labelled(sums_frame(flat, joint.errors, levels.weights, rows))

    def growth(
        self, lag: int = 1, *, to: str | int | None = None, sum_of: SumOf | None = None
    ) -> pd.DataFrame:
        """`value` and `se` of the growth over `lag` periods, as fractions, by the delta method.

        With `to` or `sum_of`, it is the growth of what `aggregate` gives for them.
        """
        joint = self._joint()
        levels = _levels(joint, to, None, sum_of)
        flat = joint.values.to_numpy().T.ravel()
        rows, count = pd.RangeIndex(levels.weights.shape[0]), len(levels.names)
        table = growth_frame(flat, joint.errors, levels.weights, rows, lag, series=count)
        return levels.labelled(table)


class _Levels(NamedTuple):
    """The weight of each estimate in each figure asked for, one series or sum after another."""

    weights: "sparse.csr_array"
    index: pd.Index
    names: pd.Index
    is_one_sum: bool

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.is_one_sum:
            return table.set_axis(self.index)
        parts = {
            key: pd.DataFrame(
                column.to_numpy().reshape(len(self.names), -1).T, self.index, self.names
            )
            for key, column in table.items()
        }
        return pd.concat(parts, axis=1)


def _levels(
    joint: Joint, to: str | int | None, conversion: str | None, sum_of: SumOf | None
) -> _Levels:
    from scipy import sparse

    names, rules = joint.values.columns, joint.conversions
    if conversion is not None:
        rules = [check_choice("conversion", conversion, CONVERSIONS)] * len(names)
    by_rule = {rule: calendar_weights(joint.periods, to, rule, partial=False) for rule in {*rules}}
    index = by_rule[rules[0]][1]
    for _, own in by_rule.values():  # A part of a year may hold its first value, but not its sum.
        index = index[index.isin(own)]
    in_time = {rule: weights[own.get_indexer(index)] for rule, (weights, own) in by_rule.items()}
    weights = sparse.csr_array(sparse.block_diag([in_time[rule] for rule in rules]))
    if sum_of is None:
        return _Levels(weights, index, names, False)
    sums = sum_of if isinstance(sum_of, Mapping) else {"sum": sum_of}
    if not sums:
        raise FinecastError(Option("sum_of"), " is empty. Name a sum, or leave it out.")
    across = sparse.csr_array(np.array([_members(parts, names) for parts in sums.values()]))
    weights = sparse.csr_array(sparse.kron(across, sparse.eye_array(len(index))) @ weights)
    labels = pd.Index(list(sums), tupleize_cols=False)
    return _Levels(weights, index, labels, not isinstance(sum_of, Mapping))


def _members(parts: object, names: pd.Index) -> np.ndarray:
    """1 for each of `names` that is among the `parts`, else 0."""
    several = isinstance(parts, Iterable) and not isinstance(parts, str)
    chosen = list(parts) if several else [parts]  # type: ignore[call-overload]
    members = np.array([name in chosen for name in names], dtype=float)
    if not chosen or members.sum() != len(chosen) or isinstance(parts, Mapping | pd.Series):
        raise FinecastError(
            Option("sum_of"),
            f" must list, once each, some of: {listing(names)}; got {listing(chosen) or 'none'}.",
        )
    return members
