"""The data arguments of `di_fonzo`, matched by name and date and turned into a System."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.errors import (
    Advice,
    FinecastError,
    Function,
    Message,
    Option,
    check_choice,
    check_size,
    listing,
)
from finecast.multivariate._labels import Labels, Regressors
from finecast.multivariate._late import with_indicators_continued
from finecast.multivariate._system import System, conversion_weights
from finecast.series.calendar import Timeline
from finecast.series.checks import check_flag
from finecast.series.containers import as_pandas
from finecast.series.labels import check_labels, match, pair_by_name
from finecast.series.matching import match_series
from finecast.series.table import Table, join, read_series

INTERCEPT = "(Intercept)"
MOST_SERIES = 2000  # The result holds the covariance of all their coefficients.
INDICATORS, TOTAL = "the indicators", "the total over the series"


def prepare(
    y: Any, total: Any, indicators: Any, conversion: str, intercept: bool, to: object, span: str
) -> tuple[System, Labels, list[str]]:
    """The system, its labels, and notes on any data that it leaves out."""
    intercept = check_flag("intercept", intercept)
    check_choice("span", span, ("common", "all"))
    y = as_pandas(y)
    if isinstance(y, Mapping):
        raise FinecastError("Give the totals as a DataFrame, with a column per series.")
    totals = read_series(y, "the totals")
    if isinstance(y, pd.DataFrame):
        check_labels(y.columns, "y", "column")
        names = y.columns
    else:
        names = pd.Index(totals.names) if isinstance(y, pd.Series) else None
    series = pd.RangeIndex(len(totals.names)) if names is None else names
    check_size("The number of series", len(series), MOST_SERIES, "Split the system.")
    X, regressors = _indicators(as_pandas(indicators), series, names)

    matched = match_series(totals, {INDICATORS: X, TOTAL: _total(total)}, to=to)
    X, z, alignment = matched.fine.get(INDICATORS), matched.fine.get(TOTAL), matched.alignment
    fine, ratio, offset = alignment.fine, alignment.ratio, int(alignment.edges[0] // alignment.step)
    if ratio is None or ratio < 2:
        raise FinecastError(
            "di_fonzo needs the same number of fine periods, two or more, in every total, which "
            f"{totals.timeline.frequency} totals of {fine.frequency} periods do not have. Use "
            "another frequency, or ",
            Function("td"),
            " for one series at a time.",
        )
    weights = conversion_weights(conversion, ratio)
    first, last = _known_rows(totals, "the totals", gaps=True)

    notes = list(matched.notes)
    if X is None:  # Nothing limits the span, so it reaches over both kinds of total.
        begin, end = min(0, offset + first * ratio), max(fine.n, offset + last * ratio)
        columns = np.empty((end - begin, 0))
    else:
        begin, end = _covered_rows(X, series, regressors, span, notes)
        columns = X.values[begin:end]
    fine, offset = fine.cut(begin, end), offset - begin

    used = max(first, -(offset // ratio)), min(last, (fine.n - offset) // ratio)
    _check_overlap(totals.timeline, fine, (first, last), used, notes)
    totals, offset = totals.cut(*used), offset + used[0] * ratio
    if intercept:
        columns, regressors = _with_intercepts(columns, regressors)
    owner = np.repeat(np.arange(len(series)), [len(own) for own in regressors])
    system = System(totals.values, _placed(z, -begin, fine, notes), columns, owner, weights, offset)
    _check_total_span(system, fine)
    _note_missing_totals(totals, series, notes)
    if np.isnan(columns).any():
        system = with_indicators_continued(system)
    return system, Labels(series, fine, totals.timeline, regressors), notes


def _total(total: Any) -> Table | None:
    if total is None:
        return None
    if isinstance(total, Mapping) or len((table := read_series(total, TOTAL)).names) > 1:
        raise FinecastError(
            Option("total"),
            " must be one series, the sum over the columns of ",
            Option("y"),
            Advice(", or None"),
            ".",
            Advice(" The order of the arguments is y, total, indicators."),
        )
    return table


def _indicators(
    indicators: Any, series: pd.Index, names: pd.Index | None
) -> tuple[Table | None, Regressors]:
    """All indicators side by side in the order of `series`, and the names of each one's own.

    `names` are the user's labels of the series, which an array lacks.
    """
    M = len(series)
    if indicators is None:
        return None, ((),) * M
    if isinstance(indicators, Mapping):
        return _from_mapping(indicators, series)
    reordered = isinstance(indicators, pd.DataFrame) and not indicators.columns.equals(series)
    if reordered and pair_by_name(indicators.columns, names):
        check_labels(indicators.columns, "indicators", "column")
        if not indicators.columns.to_flat_index().isin(series).any():
            raise FinecastError(
                f"No column of `indicators` ({listing(indicators.columns)}) is named like one of ",
                Option("y"),
                f" ({listing(series)}). Name them alike to pair them up",
                Advice(", or give every series all of them with dict.fromkeys(y, indicators)"),
                ".",
            )
        indicators = match(indicators, series, "indicators", "y", what="column", axis=1)
    k = 1
    if isinstance(indicators, np.ndarray) and indicators.ndim == 3 and indicators.shape[1] == M:
        k = indicators.shape[2]
        indicators = indicators.reshape(len(indicators), M * k)
    table = read_series(indicators, INDICATORS)
    if len(table.names) == k == 1:
        common = replace(table, values=np.repeat(table.values, M, axis=1), names=table.names * M)
        return common, (table.names,) * M
    if len(table.names) != M * k:
        raise FinecastError(
            f"`indicators` has {len(table.names)} columns for {M} series. Give one for each, or a "
            "dict from each series to its own indicators."
        )
    return table, (("x",) if k == 1 else tuple(f"x{i + 1}" for i in range(k)),) * M


def _from_mapping(
    indicators: Mapping[Hashable, Any], series: pd.Index
) -> tuple[Table | None, Regressors]:
    if len(indicators) != len(series) or any(name not in indicators for name in series):
        absent = [repr(name) for name in series if name not in indicators]
        unknown = [repr(name) for name in indicators if name not in list(series)]
        raise FinecastError(
            Message(
                "`indicators` needs one entry for each column of ",
                Option("y"),
                ", with None for no indicator.",
            )
            + (f" It lacks {listing(absent)}." if absent else "")
            + (Message(" ", Option("y"), f" has no column {listing(unknown)}.") if unknown else "")
        )
    tables, regressors = [], []
    for name in series:
        own = indicators[name]
        table = None if own is None else read_series(own, f"the indicators of {name}")
        regressors.append(table.names if table else ())
        if table:
            tables.append(replace(table, names=(name,) * len(table.names)))
    return join(tables) if tables else None, tuple(regressors)


def _known_rows(table: Table, what: str, *, gaps: bool = False) -> tuple[int, int]:
    """The rows from the first to the last that hold a value, with `gaps` only if allowed."""
    missing = np.isnan(table.values)
    if not missing.any():
        return 0, len(missing)
    rows = np.flatnonzero(~missing.all(axis=1))
    if not len(rows):
        raise FinecastError(f"Every value of {what} is missing. Check how it was read.")
    first, last = int(rows[0]), int(rows[-1]) + 1
    if not gaps and missing[first:last].any():
        column = int(missing[first:last].any(axis=0).argmax())
        where = table.timeline.names(first + np.flatnonzero(missing[first:last, column]))
        raise FinecastError(
            f"{what} has no value at {where}. Supply the missing figures, or shorten it to "
            "a span without gaps."
        )
    return first, last


def _note_missing_totals(totals: Table, series: pd.Index, notes: list[str]) -> None:
    missing = np.isnan(totals.values)
    if missing.any():
        found = [
            f"{series[j]} ({totals.timeline.names(np.flatnonzero(missing[:, j]))})"
            for j in np.flatnonzero(missing.any(axis=0))
        ]
        notes.append(f"Some totals are missing, and were estimated: {listing(found)}.")


def _covered_rows(
    X: Table, series: pd.Index, regressors: Regressors, span: str, notes: list[str]
) -> tuple[int, int]:
    """The rows in which every indicator has a value, or with the `span` "all", any."""
    if not np.isnan(X.values).any():
        return 0, len(X.values)
    pairs = [(name, x) for name, own in zip(series, regressors, strict=True) for x in own]
    begins, ends = np.transpose(
        [
            _known_rows(X.column(i), f"The indicator {x!r} of {name}")
            for i, (name, x) in enumerate(pairs)
        ]
    )
    if span == "all":
        begin, end = int(begins.min()), int(ends.max())
        short = [
            f"{x} of {name} ({X.timeline.cut(first, last).span})"
            for (name, x), first, last in zip(pairs, begins, ends, strict=True)
            if (first, last) != (begin, end)
        ]
        if short:
            notes.append(
                f"Some indicators were continued beyond their data: {listing(short)}. The "
                "estimates there rest on the totals and the other series."
            )
        return begin, end
    begin, end = int(begins.max()), int(ends.min())
    late, early = pairs[begins.argmax()][0], pairs[ends.argmin()][0]
    start, stop = X.timeline.name(begin), X.timeline.name(end - 1)
    if begin >= end:
        raise FinecastError(
            f"The indicators have no period in common: one of {late} starts in {start}, and one of "
            f"{early} ends in {stop}. Drop or extend them."
        )
    remedy = Message(" ", Option("span", "all"), " estimates the other periods too.")
    if begin > begins.min():
        notes.append(f"The estimates start in {start}, as an indicator of {late} does." + remedy)
    if end < ends.max():
        notes.append(f"The estimates end in {stop}, as an indicator of {early} does." + remedy)
    return begin, end


def _placed(z: Table | None, shift: int, fine: Timeline, notes: list[str]) -> Array:
    """The total on the fine periods (n,), with NaN where it is not known."""
    placed = np.full(fine.n, np.nan)
    if z is None:
        return placed
    first, last = _known_rows(z, TOTAL)
    begin, end = max(first + shift, 0), min(last + shift, fine.n)
    if begin >= end:
        raise FinecastError(
            Option("total"),
            f" runs from {z.timeline.cut(first, last).span} and the indicators from {fine.span}, "
            "so they have no period in common. Check their dates.",
        )
    if end < last + shift:
        notes.append(
            Message(
                Option("total"),
                f" is not used after {fine.name(fine.n - 1)}, where the indicators end.",
            )
        )
    placed[begin:end] = z.values[begin - shift : end - shift, 0]
    return placed


def _check_overlap(
    coarse: Timeline,
    fine: Timeline,
    known: tuple[int, int],
    used: tuple[int, int],
    notes: list[str],
) -> None:
    if used[0] >= used[1]:
        raise FinecastError(
            f"The indicators run from {fine.span} and ",
            Option("y"),
            f" from {coarse.cut(*known).span}, so they cover no total in full. Check their dates.",
        )
    if used != known:
        left_out = [*range(known[0], used[0]), *range(used[1], known[1])]
        notes.append(
            f"The totals of {coarse.names(left_out)} were not used, because the indicators "
            f"({fine.span}) do not cover them in full."
        )


def _with_intercepts(columns: Array, regressors: Regressors) -> tuple[Array, Regressors]:
    if any(INTERCEPT in own for own in regressors):
        raise FinecastError(f"An indicator is named {INTERCEPT!r}. Rename it or drop it.")
    places = [i > 0 for own in regressors for i in range(len(own) + 1)]
    X = np.ones((len(columns), len(places)))
    X[:, places] = columns
    return X, tuple((INTERCEPT, *own) for own in regressors)


def _check_total_span(system: System, fine: Timeline) -> None:
    """The solver links neighbouring periods, so `total` must not cut a total in three."""
    known = ~np.isnan(system.by_total(system.z))
    if known.any() and not (known[:, 0].any() or known[:, -1].any()):
        where = fine.names(np.flatnonzero(~np.isnan(system.z)))
        raise FinecastError(
            Option("total"),
            f" is known only at {where}, inside a single period of ",
            Option("y"),
            ". Extend it to that period's start or end, ",
            Advice("or pass None", "or leave it out"),
            ".",
        )
