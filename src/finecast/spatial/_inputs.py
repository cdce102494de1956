"""From the user's tables to the arrays of the model, matched by label."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.errors import Advice, FinecastError, Message, Option, check_size, listing
from finecast.series.checks import check_flag
from finecast.series.containers import as_pandas
from finecast.series.labels import as_series, check_labels, match, match_groups, numbers
from finecast.spatial._persistence import Persistence
from finecast.spatial._weights import weights_from

INTERCEPT = "(Intercept)"
MOST_PAIRS = 60_000_000  # Of a unit and a region: the size of the dense aggregation matrix.
#: Sparse algebra pays from so many units on, if no more than this share of W is filled.
SPARSE_UNITS, SPARSE_SHARE = 300, 0.02

Matrix: TypeAlias = Array | sparse.csr_array


@dataclass(frozen=True, eq=False)
class Geography:
    """The n units and the N regions that they form."""

    units: pd.Index
    regions: pd.Index
    member: IntArray  # (n,): the position of each unit's region.
    spread: Array  # (n,): the square roots of the variance weights.
    outliers: IntArray  # The positions of the regions that get a dummy.

    @cached_property
    def sums(self) -> sparse.csr_array:
        """The aggregation matrix (N × n)."""
        n = len(self.units)
        return sparse.csr_array((np.ones(n), (self.member, np.arange(n))))

    @cached_property
    def C(self) -> Array:
        """The same in full, for the models in which every total bears on every unit."""
        pairs, remedy = len(self.units) * len(self.regions), "Split the country into parts."
        check_size("Units times regions", pairs, MOST_PAIRS, remedy)
        return self.sums.toarray()

    @cached_property
    def dummies(self) -> Array:
        """A column for each outlier (N × q)."""
        return (np.arange(len(self.regions))[:, None] == self.outliers).astype(float)

    @cached_property
    def alone(self) -> BoolArray:
        """Which units make up a region by themselves, and so are known."""
        return np.bincount(self.member)[self.member] == 1

    @property
    def advice(self) -> str:
        """What to try when a level comes out negative."""
        if np.ptp(self.spread) == 0:
            return Message(
                "If the units differ in size, pass ",
                Option("variance_weights"),
                " and ",
                Option("intercept", False),
                ".",
            )
        return Message(
            "Try ",
            Option("intercept", False),
            ", or ",
            Option("variance_weights"),
            " that rise faster with size.",
        )

    @property
    def groups(self) -> pd.Series:
        """Each unit's region."""
        return pd.Series(list(self.regions[self.member]), index=self.units, name="region")


@dataclass(frozen=True, eq=False)
class Equation:
    """y = ρWy + Xβ + e for the units, of which only the regional sums are seen: eq. (21)."""

    geography: Geography
    totals: Array  # (N,), or (N, T) for a panel.
    X: Array  # (n, k), or (n, T, k).
    W: Array | None  # (n, n)
    terms: list[Hashable]  # The names of X's columns, then of the outlier dummies.
    persistence: Persistence = Persistence()  # noqa: RUF009  # It is frozen.

    @property
    def periods(self) -> int:
        return self.totals.size // len(self.totals)

    @property
    def df(self) -> int:
        """Totals less coefficients."""
        return self.totals.size - len(self.terms)

    @cached_property
    def lag(self) -> Matrix | None:
        """W in the form that is cheapest to solve with."""
        W = self.W
        if W is None or len(W) < SPARSE_UNITS or np.count_nonzero(W) > SPARSE_SHARE * W.size:
            return W
        return sparse.csr_array(W)

    def summed(self, A: Matrix, X: Array) -> Array:
        """The totals' regressors (N, T, terms): AX, and then the outlier dummies."""
        sums = (A @ X.reshape(len(X), -1)).reshape(-1, self.periods, X.shape[-1])
        dummies = np.repeat(self.geography.dummies[:, None], self.periods, axis=1)
        return np.concatenate([sums, dummies], axis=2)


def read_geography(
    totals: pd.Series,
    indicators: object,
    groups: object,
    variance_weights: object,
    outliers: Iterable[Hashable] | None,
    totals_name: str = "totals",
) -> Geography:
    """Match units to regions, in the order of the indicators and of the totals."""
    if indicators is None:
        units = as_series(groups, "groups", "unit").index
    else:
        units = as_frame(indicators, "indicators").index
    codes, named = pd.factorize(match_groups(groups, units, "indicators").to_numpy())
    place = pd.Series(np.arange(len(totals)), index=totals.index)
    place = match(place, pd.Index(list(named)), totals_name, "groups", what="region")
    variances = np.ones(len(units))
    if variance_weights is not None:
        given = as_series(variance_weights, "variance_weights", "unit")
        variances = by_unit(given, units, "variance_weights")
    if (empty := variances <= 0).any():
        raise FinecastError(
            Option("variance_weights"),
            f" must be positive, and is not for {listing(units[empty])}. Use a measure of size, "
            "such as employment or population.",
        )
    member, flagged = place.to_numpy()[codes], _read_outliers(outliers, totals.index)
    return Geography(units, totals.index, member, np.sqrt(variances), flagged)


def _read_outliers(outliers: Iterable[Hashable] | None, regions: pd.Index) -> IntArray:
    if outliers is None:
        outliers = []
    named = [outliers] if isinstance(outliers, str) or not np.iterable(outliers) else list(outliers)
    if any(isinstance(label, bool | np.bool_) for label in named):  # True would equal region 1.
        raise FinecastError(
            Option("outliers"),
            " must name regions, not mark them with True and False. Pass `totals.index[mask]`.",
        )
    labels = list(regions)
    if unknown := [label for label in named if label not in labels]:
        raise FinecastError(
            Option("outliers"),
            f" must name regions, but these are none: {listing(unknown)}. The regions are "
            f"{listing(regions)}.",
        )
    return np.array(list(dict.fromkeys(labels.index(label) for label in named)), dtype=np.int64)


def as_frame(indicators: object, name: str) -> pd.DataFrame:
    """A Series or DataFrame of indicators, as a DataFrame with one row per unit."""
    indicators = as_pandas(indicators)
    if isinstance(indicators, pd.Series):
        indicators = indicators.to_frame("x" if indicators.name is None else indicators.name)
    if not isinstance(indicators, pd.DataFrame):
        raise FinecastError(
            Option(name),
            " must be a pandas DataFrame or Series labelled by unit",
            Advice(", or None"),
            f"; got {type(indicators).__name__}.",
        )
    check_labels(indicators.index, name, "unit")
    return indicators


def by_unit(
    data: pd.Series | pd.DataFrame, units: pd.Index, name: str, source: str = "groups"
) -> Array:
    """The numbers in `data`, with the rows in the order of `units`."""
    return numbers(match(data, units, name, source), name)


def read_weights(spatial_weights: Any, units: pd.Index, source: str = "groups") -> Array:
    """W in the order of `units`."""
    frame = match(weights_from(spatial_weights), units, "spatial_weights", source)
    return np.ascontiguousarray(match(frame, units, "spatial_weights", source, axis=1))


def read_regressors(
    indicators: object, units: pd.Index, intercept: bool, name: str, source: str = "groups"
) -> tuple[Array, list[Hashable]]:
    """X (n × k), intercept first, and the names of its columns."""
    X, terms = np.empty((len(units), 0)), list[Hashable]()
    if indicators is not None:
        frame = as_frame(indicators, name)
        X, terms = by_unit(frame, units, name, source), list(frame.columns)
    if check_flag("intercept", intercept):
        X, terms = np.column_stack([np.ones(len(units)), X]), [INTERCEPT, *terms]
    check_terms(terms, name)
    return X, terms


def check_terms(terms: list[Hashable], name: str) -> None:
    """Raise unless there are regressors, each with a name of its own."""
    if not terms:
        raise FinecastError(
            "There is no regressor. Give ",
            Option(name),
            ", or leave ",
            Option("intercept", True),
            ".",
        )
    if twice := {term for term in terms if terms.count(term) > 1}:
        raise FinecastError(
            Option(name), f" has a column more than once: {listing(twice)}. Rename it."
        )


def read_equation(
    geography: Geography,
    totals: Array,
    indicators: object,
    W: Array | None,
    intercept: bool,
    name: str = "indicators",
) -> Equation:
    """One equation, checked to be identified from the regional sums."""
    X, terms = read_regressors(indicators, geography.units, intercept, name)
    terms += [f"outlier {region}" for region in geography.regions[geography.outliers]]
    if len(totals) <= len(terms):
        raise FinecastError(
            f"{len(totals)} regions are too few for {len(terms)} coefficients ({listing(terms)}): "
            "there must be more regions than coefficients. Drop indicators, outliers or the "
            "intercept."
        )
    equation = Equation(geography, totals, X, W, terms)
    check_regressors(equation)
    return equation


def check_regressors(equation: Equation) -> None:
    """Raise if the regressors' sums by region are collinear."""
    Z, sizes = (
        equation.summed(equation.geography.sums, X).reshape(-1, len(equation.terms))
        for X in (equation.X, np.abs(equation.X))
    )
    check_rank(Z, sizes, equation.terms, "Summed by region")


def check_rank(Z: Array, sizes: Array, terms: list[Hashable], where: str) -> None:
    """Raise if Z's columns are collinear, beside the `sizes` of the numbers that they sum."""
    norms = np.linalg.norm(sizes, axis=0)
    _, singular, rotation = np.linalg.svd(Z / np.where(norms > 0, norms, 1), full_matrices=False)
    if singular[-1] < 1e-10:
        culprits = [
            term for term, part in zip(terms, rotation[-1], strict=True) if abs(part) > 1e-6
        ]
        problem = "is zero" if len(culprits) == 1 else "are collinear"
        raise FinecastError(
            f"{where}, {listing(culprits)} {problem}, so the coefficients cannot be estimated. "
            "Drop a redundant indicator, or pass ",
            Option("intercept", False),
            " if one is constant.",
        )
