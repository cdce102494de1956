"""From tables of periods by regions and by units to the arrays of the model."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from finecast._joint import JointSeries
from finecast.core.arrays import Array
from finecast.errors import Advice, FinecastError, Option, listing, warn
from finecast.series.calendar import Timeline
from finecast.series.checks import check_flag
from finecast.series.containers import as_pandas
from finecast.series.labels import as_frame, as_series, match, numbers
from finecast.series.matching import TOTALS
from finecast.series.table import Table, read_series
from finecast.spatial._errors import Independent, TotalsErrors
from finecast.spatial._inputs import (
    INTERCEPT,
    Equation,
    check_regressors,
    check_terms,
    read_geography,
    read_weights,
)


@dataclass(frozen=True, eq=False)
class Panel:
    """An equation over T periods, the errors of its totals, and how its periods add up."""

    equation: Equation
    periods: Timeline
    totals_errors: TotalsErrors | None
    conversion: str


def is_panel(totals: object, groups: object) -> bool:
    """Whether `totals` has a column per region. A lone column of another name is one period's."""
    totals = as_pandas(totals)
    if not isinstance(totals, pd.DataFrame):
        return False
    regions = as_series(groups, "groups", "unit")
    return totals.shape[1] != 1 or set(regions) == set(totals.columns) != set(totals.index)


def read_panel(
    totals: Any,
    indicators: object,
    groups: Any,
    *,
    totals_se: object,
    spatial_weights: Any,
    variance_weights: object,
    intercept: bool,
    outliers: Iterable[Hashable] | None,
) -> Panel:
    """Match periods by date, and units and regions by label."""
    totals = as_frame(totals, "totals", "period", "region")
    groups = as_series(groups, "groups", "unit")
    if set(groups).isdisjoint(totals.columns):
        raise FinecastError(
            Option("totals"),
            " must be a pandas Series by region, or a table with a column per region; its columns "
            f"are {listing(totals.columns)}. Choose one column, or transpose it.",
        )
    line = read_series(totals, TOTALS).timeline
    given = as_pandas(indicators)
    named = {} if given is None else given if isinstance(given, Mapping) else {"x": given}
    names = {term: f"indicators[{term!r}]" if named is given else "indicators" for term in named}
    tables = {term: _on(line, named[term], names[term], "unit") for term in named}
    units = next((table.columns for table in tables.values()), groups.index)
    if getattr(as_pandas(variance_weights), "shape", (0, 1))[1:] not in ((), (1,)):
        raise FinecastError(
            Option("variance_weights"),
            " must hold one number for each unit, for all periods. Pass the table's `.mean()`.",
        )
    regions, listed = pd.Series(0.0, totals.columns), pd.Series(0.0, units)
    geography = read_geography(regions, listed, groups, variance_weights, outliers)

    columns = [
        numbers(match(table, units, names[term], "groups", axis=1), names[term]).T
        for term, table in tables.items()
    ]
    terms: list[Hashable] = list(tables)
    if check_flag("intercept", intercept):
        columns, terms = [np.ones((len(units), line.n)), *columns], [INTERCEPT, *terms]
    check_terms(terms, "indicators")
    terms += [f"outlier {region}" for region in geography.regions[geography.outliers]]
    Y = numbers(_on(line, totals, "totals", "region"), "totals").T
    W = None if spatial_weights is None else read_weights(spatial_weights, units)
    equation = Equation(geography, Y, np.stack(columns, axis=-1), W, terms)
    _check_identified(equation)
    if isinstance(totals_se, JointSeries):
        return Panel(equation, line, *_errors_of_fit(totals_se, Y, line, geography.regions))
    if totals_se is not None:
        table = _on(line, totals_se, "totals_se", "region")
        table = match(table, geography.regions, "totals_se", "totals", what="region", axis=1)
        return Panel(equation, line, independent_errors(numbers(table, "totals_se").T), "sum")
    return Panel(equation, line, None, "sum")


def _on(line: Timeline, data: object, name: str, columns: str) -> pd.DataFrame:
    """A table's rows for the periods of the totals. It may have others too."""
    frame = as_frame(data, name, "period", columns)
    table = read_series(frame, f"`{name}`")
    own = table.timeline
    if line.shift_to(own) is None or own.dated != line.dated:
        raise FinecastError(
            f"The totals run from {line.span} and `{name}` from {own.span}, but a panel needs "
            "periods of one kind. If the totals' are longer, split them in time first, with ",
            Advice("di_fonzo", "--total NATIONAL or finecast di-fonzo"),
            ".",
        )
    return pd.DataFrame(table.on(line).values, line.index, frame.columns)


def _check_identified(equation: Equation) -> None:
    geography, (regions, periods), terms = equation.geography, equation.totals.shape, equation.terms
    # Beside β there is σ, and with several periods the two parameters of the persistence.
    if regions - len(geography.outliers) < 2 or equation.df < (1 if periods == 1 else 3):
        raise FinecastError(
            f"{regions} regions over {periods} periods are too few for {len(terms)} coefficients "
            f"({listing(terms)}) and the errors. Add regions or periods, or drop indicators, "
            "outliers or the intercept."
        )
    check_regressors(equation)
    if regions <= len(terms):
        warn(
            f"With {regions} regions for {len(terms)} coefficients, little can be told of the "
            "errors that last, and the standard errors may be far too small. Drop an indicator, or "
            "the intercept."
        )


def independent_errors(se: Array) -> TotalsErrors:
    """The errors of totals (N, T) of which only the standard errors are given."""
    if (se < 0).any():
        raise FinecastError(
            Option("totals_se"), " cannot be negative. Give 0 for a total that is exact."
        )
    return TotalsErrors(Independent(se.ravel()), np.arange(se.size).reshape(se.shape), se.size)


def _errors_of_fit(
    fit: JointSeries, totals: Array, line: Timeline, regions: pd.Index
) -> tuple[TotalsErrors, str]:
    """The joint errors of the fit that estimated the totals, and its conversion."""
    values, periods, conversions, errors = fit._joint()
    if errors is None:
        raise FinecastError(Option("totals_se"), " is a fit without standard errors. Leave it out.")
    order = pd.Series(np.arange(values.shape[1]), values.columns)
    columns = match(order, regions, "totals_se", "totals", what="region", allow_extra=True)
    rows = np.full(line.n, np.nan)
    if line.shift_to(periods) is not None:
        rows = (
            Table(np.arange(periods.n, dtype=float)[:, None], ("row",), periods)
            .on(line)
            .values[:, 0]
        )
    places = columns.to_numpy()[:, None] * periods.n + np.nan_to_num(rows).astype(np.int64)
    if np.isnan(rows).any() or not np.allclose(
        values.to_numpy().T.ravel()[places], totals, 1e-6, 0
    ):
        raise FinecastError(
            Option("totals_se"),
            " is a fit whose values are not the totals. Pass its `values` as the totals, or give "
            "a table of standard errors.",
        )
    return TotalsErrors(errors, places, values.size), conversions[columns.iloc[0]]
