"""What the classical and the Bayesian growth systems share: their inputs and their ratio."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option, check_choice, listing
from finecast.series.labels import as_series, match, numbers
from finecast.spatial._inputs import (
    Equation,
    Geography,
    read_equation,
    read_geography,
    read_weights,
)

EQUATIONS = pd.Index(["change", "level"], name="equation")


@dataclass(frozen=True, eq=False)
class System:
    """The equations for the change and for the level at the end: eq. (21)."""

    geography: Geography
    equations: tuple[Equation, Equation]
    base: str

    @property
    def totals(self) -> Array:
        """The regions' changes and levels (2 × N)."""
        return np.array([equation.totals for equation in self.equations])

    @property
    def terms(self) -> pd.MultiIndex:
        """The coefficients' labels: the equation, then the term."""
        pairs = [
            (name, t) for name, e in zip(EQUATIONS, self.equations, strict=True) for t in e.terms
        ]
        return pd.MultiIndex.from_tuples(pairs, names=["equation", "term"])

    @property
    def baseline(self) -> pd.Series:
        """Each unit given its region's rate."""
        change, level = self.totals
        return self.by_unit(rate(change, level, self.base)[self.geography.member])

    def by_unit(self, values: Array, name: str = "growth") -> pd.Series:
        """Label a vector (n,)."""
        return pd.Series(values, index=self.geography.units, name=name)

    def gap(self, values: Array) -> float:
        """The largest absolute gap between the totals and the sums of `values` (2 × n)."""
        return float(np.abs(values @ self.geography.C.T - self.totals).max())


def rate(change: Array, level: Array, base: str) -> Array:
    """The change over the level at the start, or with base="end" the paper's ratio (16)."""
    return change / (level - change if base == "start" else level)


def both(name: str, value: Any) -> tuple[Any, Any]:
    """One setting for both equations, or a pair (change, level), as a pair."""
    if isinstance(value, pd.Series) and set(value.index) == set(EQUATIONS):
        return value["change"], value["level"]
    if not isinstance(value, tuple | list) and not (
        isinstance(value, np.ndarray) and value.ndim == 1
    ):
        return value, value
    if len(value) != 2:
        raise FinecastError(
            Option(name),
            f" must be one for both equations, or a pair (change, level); got {len(value)}.",
        )
    return value[0], value[1]


def by_equation(matrix: Any) -> Any:
    """A matrix in the order (change, level), if its labels say which is which."""
    if not isinstance(matrix, pd.DataFrame) or [*matrix.index, *matrix.columns] == [0, 1, 0, 1]:
        return matrix
    if not {*matrix.index} == {*matrix.columns} == {*EQUATIONS}:
        raise FinecastError(
            f"A matrix of the two equations has the rows {listing(matrix.index)} and the columns "
            f"{listing(matrix.columns)}. Label both {listing(EQUATIONS)}, or pass an array in "
            "that order."
        )
    return matrix.loc[EQUATIONS, EQUATIONS]


def read_system(
    before: pd.Series,
    after: pd.Series,
    indicators: object,
    groups: object,
    *,
    change_indicators: object,
    spatial_weights: Any,
    variance_weights: object,
    intercept: bool,
    outliers: Iterable[Hashable] | None,
    base: str,
) -> System:
    """Check the arguments of a growth system, and match them by label."""
    check_choice("base", base, ("start", "end"))
    before, after = as_series(before, "before", "region"), as_series(after, "after", "region")
    before = match(before, after.index, "before", "after", what="region")
    start, end = numbers(before, "before"), numbers(after, "after")
    if (empty := np.minimum(start, end) <= 0).any():
        raise FinecastError(
            "Growth needs positive totals at both dates, unlike those of "
            f"{listing(after.index[empty])}. Pass the levels at the two dates as ",
            Option("before"),
            " and ",
            Option("after"),
            ", not changes or rates.",
        )
    geography = read_geography(after, indicators, groups, variance_weights, outliers, "after")
    given = both("spatial_weights", spatial_weights)
    W = [None if w is None else read_weights(w, geography.units) for w in given]
    if given[0] is given[1]:
        W[1] = W[0]
    level = read_equation(geography, end, indicators, W[1], intercept)
    if change_indicators is None:
        change_indicators = indicators
    change = read_equation(
        geography, end - start, change_indicators, W[0], intercept, "change_indicators"
    )
    return System(geography, (change, level), base)
