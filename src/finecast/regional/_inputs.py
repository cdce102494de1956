"""Read and check the tables of a nowcast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from finecast.core.arrays import Array, IntArray
from finecast.errors import Advice, FinecastError, Message, Option, listing, warn
from finecast.regional._years import Years, by_year, numbered, years_of
from finecast.series import labels
from finecast.series.containers import as_pandas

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
    years: Years  # How the history names them.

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
                    Option("weights"),
                    f" has no row for {year}. Add one, or pass one year's weights as a Series, "
                    "such as `weights.iloc[-1]`.",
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
    national, weights = as_pandas(national), as_pandas(weights)
    past = labels.as_frame(history, "history", "year", "unit")
    years = years_of(past, "history")
    past = numbered(past)
    units = past.columns
    if isinstance(weights, pd.DataFrame) and (weights.shape[1] > 1 or len(units) == 1):
        yearly = by_year(labels.as_frame(weights, "weights", "year", "unit"), "weights", years)
        shares = labels.match(yearly, units, "weights", "history", axis=1)
    else:
        shares = labels.match(
            labels.as_series(weights, "weights", "unit"), units, "weights", "history"
        )
    if groups is None:
        if isinstance(national, pd.DataFrame) and national.shape[1] > 1:
            raise FinecastError(
                Option("national"),
                f" has {national.shape[1]} columns. ",
                Advice("Pass one Series by year", "Choose one, as in FILE::NAME"),
                "; or, for a total per region, also ",
                Option("groups"),
                ". If it is the history, swap the arguments.",
            )
        totals = by_year(labels.as_series(national, "national", "year"), "national", years)
        return Panel(past, totals.to_frame(NATION), shares, None, [np.arange(len(units))], years)

    regions = labels.match_groups(groups, units, "history")
    codes, names = pd.factorize(regions)
    totals = by_year(labels.as_frame(national, "national", "year", "region"), "national", years)
    totals = labels.match(totals, names, "national", "groups", what="region", axis=1)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return Panel(past, totals, shares, regions, members, years)


def rows_of(table: pd.Series | pd.DataFrame, years: list[int], name: str) -> Array:
    """The rows of `years`, which must be there and complete."""
    absent = sorted({year for year in years if year not in table.index})
    if absent:
        raise FinecastError(
            Option(name),
            f" has no figure for {listing(absent)}; it runs from {table.index[0]} to "
            f"{table.index[-1]}. The estimate needs {listing(sorted(set(years)))}.",
        )
    return labels.numbers(table.loc[years], name)


def check_weights(weights: Array, units: pd.Index, positions: IntArray) -> None:
    """Raise unless the weights under one total, of `units[positions]`, can add up to it."""
    if (weights < 0).any():
        raise FinecastError(
            Option("weights"),
            f" is negative for {listing(units[positions[weights < 0]])}. A weight is a unit's "
            "part in the total: its population share for figures per head, 1 for amounts.",
        )
    if not weights.any():
        raise FinecastError(
            Option("weights"),
            f" is zero for all of {listing(units[positions])}, so their total says nothing about "
            "them. Give at least one a positive weight.",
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
        message = Message(
            "The weighted sum of ",
            Option("history"),
            f"{panel.where(worst)} is {sums[worst]:.6g} in {year}, but ",
            Option("national"),
            f" is {known[worst]:.6g}; the weights sum to {weight:.6g}. Weights are used as "
            "given: pass population shares of each total for figures per head, or 1 for "
            "amounts, and check that both tables cover the same area in the same unit.",
        )
        if miss[worst] > WRONG_MISS:
            raise FinecastError(message)
        warn(message, " The estimates absorb this discrepancy, the heaviest units most.")

    drift = np.array([now[m].sum() / then[m].sum() - 1 for m in panel.members])
    worst = int(np.abs(drift).argmax())
    if abs(drift[worst]) > WEIGHT_DRIFT:
        message = Message(
            "The sum of ",
            Option("weights"),
            f"{panel.where(worst)} changes by {drift[worst]:+.1%} from {year} to {target}, "
            "and the method takes that for growth of the units. Pass shares that sum to 1 in "
            "each year, and ",
            Option("national"),
            " per head.",
        )
        if abs(drift[worst]) > 4 * WRONG_MISS:
            raise FinecastError(message)
        warn(message)
