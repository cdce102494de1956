"""From the arguments of `reconcile` to a table in arrays."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from finecast.benchmarking._tables.constraints import Columns, read_constraints
from finecast.benchmarking._tables.table import Table, TemporalTotals
from finecast.core.arrays import Array
from finecast.core.spans import Spans
from finecast.errors import FinecastError, Message, Option, warn
from finecast.series import table as series
from finecast.series.alignment import Alignment
from finecast.series.by_period import table_by_period, values_by_period
from finecast.series.calendar import Timeline
from finecast.series.checks import check_number, describe, is_number
from finecast.series.containers import as_pandas
from finecast.series.matching import match_series


def read_table(totals: Any, indicators: Any, options: Mapping[str, Any]) -> Table:
    """Read the data, and the options that say something of each series."""
    given = _complete(series.read_series(indicators, "the indicators", stamp=options["stamp"]))
    columns, fine = Columns(given.names), given.timeline
    temporal = _no_totals(fine.n * len(columns))
    if totals is not None:
        temporal = _read_totals(totals, given, columns, options)
        assert temporal.alignment
        fine = temporal.alignment.fine

    def cells(name: str, default: float, minimum: float = -np.inf) -> Array:
        return _by_series(name, options[name], columns, fine, default, minimum)

    alterability = cells("alterability", 1.0, minimum=0)
    fixed = options["fixed"]
    single = fixed in columns or isinstance(fixed, str) or not isinstance(fixed, Iterable)
    for name in () if fixed is None else [fixed] if single else fixed:
        alterability[columns.place(name, Option("fixed"))] = 0.0
    if is_number(options["known"]):
        raise FinecastError(Option("known"), " must be a DataFrame of values by period and series.")
    table = Table(
        names=given.names,
        fine=fine,
        p=given.values.T.ravel(),
        alterability=alterability.ravel(),
        known=cells("known", np.nan).ravel(),
        lower=cells("lower", -np.inf).ravel(),
        upper=cells("upper", np.inf).ravel(),
        constraints=read_constraints(options["constraints"], columns),
        tolerance=check_number("tolerance", options["tolerance"], minimum=0),
        totals=temporal,
    )
    crossed = (table.lower > table.upper) | (table.lower == np.inf) | (table.upper == -np.inf)
    if crossed.any():
        raise FinecastError(
            "No value lies between ",
            Option("lower"),
            " and ",
            Option("upper"),
            f" for {table.name_cell(int(crossed.argmax()))}. Correct either.",
        )
    return table


def _complete(given: series.Table) -> series.Table:
    """Without empty rows at either end. Any other gap is refused."""
    missing = np.isnan(given.values)
    filled = np.flatnonzero(~missing.all(axis=1))
    if not len(filled):
        raise FinecastError("Every value of the indicators is missing. Check how they were read.")
    given = given.cut(filled[0], filled[-1] + 1)
    missing = missing[filled[0] : filled[-1] + 1]
    if missing.any():
        column = int(missing.any(axis=0).argmax())
        raise FinecastError(
            f"The indicator {given.names[column]!r} is missing at "
            f"{given.timeline.names(np.flatnonzero(missing[:, column]))}. Fill the gap, or cut the "
            "table to the periods that every series has."
        )
    return given


def _no_totals(cells: int) -> TemporalTotals:
    none, places = np.zeros(0), np.zeros(0, np.int64)
    return TemporalTotals(sparse.csr_array((0, cells)), none, none, none, places, places, None)


def _read_totals(
    totals: Any, given: series.Table, columns: Columns, options: Mapping[str, Any]
) -> TemporalTotals:
    totals = as_pandas(totals)
    fine = {"the indicators": given}
    matched = match_series(totals, fine, to=options["to"], stamp=options["stamp"], gaps=True)
    for note in matched.notes:
        warn(note)
    alignment, names = matched.alignment, matched.totals.names
    if isinstance(totals, pd.Series | pd.DataFrame | Mapping):
        places = [columns.place(name, "A column of the totals") for name in names]
    elif len(names) == len(columns):
        places = list(range(len(columns)))
    else:
        raise FinecastError(
            f"The totals have {len(names)} unnamed columns and the indicators {len(columns)}. "
            "Name the columns of both, or give a column for each series, with NaN for no total."
        )
    if len(set(places)) < len(places):
        raise FinecastError("Two columns of the totals name one series. Keep one.")
    Y = np.full((len(columns), alignment.coarse.n), np.nan)
    Y[places] = matched.totals.values.T
    rows = _covered(alignment, ~np.isnan(Y).all(axis=0), options["conversion"])
    edges, n = alignment.edges, alignment.fine.n
    C = Spans.between(edges[rows], edges[rows + 1], alignment.step, n, options["conversion"]).matrix
    used = ~np.isnan(Y[:, rows])
    owners, periods = np.nonzero(used)
    periods = rows[periods]

    def each(name: str) -> Array:
        return _by_series(name, options[name], columns, alignment.coarse, 0.0, 0)[owners, periods]

    every = sparse.csr_array(sparse.kron(sparse.eye_array(len(columns)), C, format="csr"))
    return TemporalTotals(
        C=every[np.flatnonzero(used)],
        Y=Y[owners, periods],
        slack=each("totals_alterability") * np.abs(Y[owners, periods]),
        tolerance=each("totals_tolerance"),
        series=owners,
        periods=periods,
        alignment=alignment,
    )


def _covered(alignment: Alignment, given: np.ndarray, conversion: str) -> np.ndarray:
    """The coarse periods with a total that the indicators cover."""
    coarse, fine = alignment.coarse, alignment.fine
    edges = alignment.edges
    covered = given & Spans.within(edges[:-1], edges[1:], fine.n * alignment.step, conversion)
    if not given.any():
        raise FinecastError("Every total is missing. Check how they were read, or pass none.")
    if not covered.any():
        raise FinecastError(
            f"The totals run from {coarse.span} and the indicators from {fine.span}, so no total "
            "is covered in full. Check the dates."
        )
    if len(dropped := np.flatnonzero(given & ~covered)):
        warn(
            f"The totals for {coarse.names(dropped)} were not used: the indicators, which run from "
            f"{fine.span}, do not cover them in full."
        )
    return np.flatnonzero(covered)


def _by_series(
    name: str, given: Any, columns: Columns, line: Timeline, default: float, minimum: float
) -> Array:
    """(k, n) From a number, a mapping by series of numbers or Series, or a DataFrame."""
    values, given, option = np.full((len(columns), line.n), np.nan), as_pandas(given), Option(name)
    bound = name in ("lower", "upper")
    if is_number(given, finite=not bound):
        values[:] = float(given)
    elif isinstance(given, pd.DataFrame):
        if given.columns.has_duplicates:
            raise FinecastError("Columns of ", option, " share a name. Keep one for each series.")
        if bound:
            given = given.mask(given == default)
        places = [columns.place(column, option) for column in given.columns]
        values[places] = table_by_period(given, line, option).T
    elif isinstance(given, Mapping | pd.Series):
        for column, own in given.items():
            place = columns.place(column, option)
            if is_number(own, finite=not bound):
                values[place] = float(own)
            elif own is not None and not (np.isscalar(own) and pd.isna(own)):
                values[place] = values_by_period(own, line, Message(option, f" for {column!r}"))
    elif given is not None:
        raise FinecastError(
            option, f" must be a number, a mapping by series or a DataFrame; got {describe(given)}."
        )
    if (values < minimum).any():
        raise FinecastError(option, f" must be {minimum:g} or more; got {np.nanmin(values):g}.")
    return np.where(np.isnan(values), default, values)
