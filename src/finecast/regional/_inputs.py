"""Read and check the tables of a nowcast."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, listing, warn
from finecast.series import labels

#: The weighted history may miss the known total by these shares before a warning and an error.
SUSPECT_MISS, WRONG_MISS = 0.01, 0.05
#: Shares rounded for print sum to 1 more closely than this; populations drift further.
WEIGHT_DRIFT = 0.002
NATION = "national"


@dataclass(frozen=True)
class Panel:
    """Tables indexed by integer years, oldest first, with the units in one order."""

    history: pd.DataFrame
    totals: pd.DataFrame  # A column per region, or the one column NATION.
    weights: pd.Series | pd.DataFrame
    groups: pd.Series | None
    members: list[IntArray]  # For each column of `totals`, the positions of its units.

    def totals_in(self, years: list[int]) -> Array:
        """The totals, (years, regions)."""
        totals = self.totals if self.groups is not None else self.totals[NATION]
        return rows_of(totals, years, "national").reshape(len(years), -1)

    def weights_in(self, year: int) -> Array:
        """The weights of the units in `year`."""
        weights = self.weights
        if isinstance(weights, pd.DataFrame):
            if year not in weights.index:
                raise FinecastError(
                    f"`weights` has no row for {year}. Add one, or pass one year's weights as a "
                    "Series, such as `weights.iloc[-1]`."
                )
            values = rows_of(weights, [year], "weights")[0]
        else:
            values = labels.numbers(weights, "weights")
        for members in self.members:
            check_weights(values[members], self.history.columns, members)
        return values

    def where(self, region: int) -> str:
        """' in REGION' for messages, or nothing if there is one total."""
        return "" if self.groups is None else f" in {self.totals.columns[region]}"


def read_panel(history: object, national: object, weights: object, groups: object) -> Panel:
    """Check the labels of the arguments of `regional_nowcast`. Values are checked when used."""
    past = _by_year(labels.as_frame(history, "history", "year", "unit"), "history")
    units = past.columns
    if isinstance(weights, pd.DataFrame) and (weights.shape[1] > 1 or len(units) == 1):
        by_year = _by_year(labels.as_frame(weights, "weights", "year", "unit"), "weights")
        shares = labels.match(by_year, units, "weights", "history", axis=1)
    else:
        shares = labels.match(
            labels.as_series(weights, "weights", "unit"), units, "weights", "history"
        )
    if groups is None:
        if isinstance(national, pd.DataFrame) and national.shape[1] > 1:
            raise FinecastError(
                f"`national` has {national.shape[1]} columns. Pass one Series by year; or, for a "
                "total per region, also `groups`. If it is the history, swap the arguments."
            )
        totals = _by_year(labels.as_series(national, "national", "year"), "national")
        return Panel(past, totals.to_frame(NATION), shares, None, [np.arange(len(units))])

    regions = labels.match_groups(groups, units, "history")
    codes, names = pd.factorize(regions)
    totals = _by_year(labels.as_frame(national, "national", "year", "region"), "national")
    totals = labels.match(totals, names, "national", "groups", what="region", axis=1)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return Panel(past, totals, shares, regions, members)


def as_year(value: object) -> int | None:
    """The year that a label stands for, or None if it stands for none."""
    if isinstance(value, pd.Period):
        return int(value.year) if value.freqstr[0] in "YA" else None
    if isinstance(value, np.datetime64):
        return int(pd.Timestamp(value).year)
    if hasattr(value, "year"):
        return None if value is pd.NaT else int(value.year)
    if isinstance(value, str):
        return int(value) if value.strip().isdecimal() else None
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        return int(value) if float(value).is_integer() else None
    return None


def read_year(name: str, value: object) -> int:
    """`value` as an integer year."""
    year = as_year(value)
    if year is None:
        raise FinecastError(f"`{name}` must name a year, such as 2009; got {value!r}.")
    return year


def _by_year(table: labels.Table, name: str) -> labels.Table:
    years = [as_year(label) for label in table.index]
    if None in years:
        wrong = (label for label, year in zip(table.index, years, strict=True) if year is None)
        turned = table.ndim == 2 and all(as_year(label) for label in table.columns)
        remedy = "Transpose it: `.T`." if turned else "Check its index and the arguments' order."
        raise FinecastError(f"`{name}` needs a row per year, but has {listing(wrong, 3)}. {remedy}")
    index = pd.Index(cast(list[int], years))
    labels.check_labels(index, name, "year")
    return table.set_axis(index).sort_index()


def rows_of(table: pd.Series | pd.DataFrame, years: list[int], name: str) -> Array:
    """The rows of `years`, which must be there and complete."""
    absent = sorted({year for year in years if year not in table.index})
    if absent:
        raise FinecastError(
            f"`{name}` has no figure for {listing(absent)}; it runs from {table.index[0]} to "
            f"{table.index[-1]}. The estimate needs {listing(sorted(set(years)))}."
        )
    return labels.numbers(table.loc[years], name)


def check_weights(weights: Array, units: pd.Index, positions: IntArray) -> None:
    """Raise unless the weights under one total, of `units[positions]`, can add up to it."""
    if (weights < 0).any():
        raise FinecastError(
            f"`weights` is negative for {listing(units[positions[weights < 0]])}. A weight is a "
            "unit's part in the total: its population share for figures per head, 1 for amounts."
        )
    if not weights.any():
        raise FinecastError(
            f"`weights` is zero for all of {listing(units[positions])}, so their total says "
            "nothing about them. Give at least one a positive weight."
        )


def check_against_total(
    panel: Panel, latest: Array, known: Array, target: int, total_variance: float
) -> None:
    """Check that the weights turn the `latest` year's units into that year's `known` totals."""
    year = int(panel.history.index[-1])
    now = panel.weights_in(target)
    dated = isinstance(panel.weights, pd.DataFrame) and year in panel.weights.index
    then = panel.weights_in(year) if dated else now
    noise = 4 * np.sqrt(total_variance)

    def misses(weights: Array) -> tuple[Array, Array]:
        sums = np.array([weights[m] @ latest[m] for m in panel.members])
        return sums, (np.abs(sums - known) - noise) / np.abs(known)

    sums, miss = misses(then)
    if miss.max() > SUSPECT_MISS:
        worst = int(miss.argmax())
        weight = then[panel.members[worst]].sum()
        message = (
            f"The weighted sum of `history`{panel.where(worst)} is {sums[worst]:.6g} in {year}, "
            f"but `national` is {known[worst]:.6g}; the weights sum to {weight:.6g}. Weights are "
            "used as given: pass population shares of each total for figures per head, or 1 for "
            "amounts, and check that both tables cover the same area in the same unit."
        )
        if miss[worst] > WRONG_MISS:
            raise FinecastError(message)
        warn(f"{message} The estimates absorb this discrepancy, the heaviest units most.")

    drift = np.array([now[m].sum() / then[m].sum() - 1 for m in panel.members])
    worst = int(np.abs(drift).argmax())
    if abs(drift[worst]) > WEIGHT_DRIFT:
        message = (
            f"The sum of `weights`{panel.where(worst)} changes by {drift[worst]:+.1%} from {year} "
            f"to {target}, and the method takes that for growth of the units. Pass shares that "
            "sum to 1 in each year, and `national` per head."
        )
        if abs(drift[worst]) > 4 * WRONG_MISS:
            raise FinecastError(message)
        warn(message)
