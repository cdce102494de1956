"""Pairing a table of totals with its indicators. A fault in one series stays with that series."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from finecast.errors import Advice, FinecastError, Function, listing, message_of
from finecast.series.alignment import align
from finecast.series.calendar import Timeline
from finecast.series.table import Table, read_table
from finecast.univariate._design import Design
from finecast.univariate._problem import read_indicators, window
from finecast.univariate._settings import Settings

PAIRED = "x"  # The name of a series' own indicator, as `td` names one that has no name.


class Member(NamedTuple):
    """One series: its totals and its indicators."""

    totals: Table
    indicators: Table | None


@dataclass(frozen=True, eq=False)
class Collection:
    """Each series, or the reason why it cannot be read; `fine` spans the periods of them all."""

    names: pd.Index
    members: list[Member | str]
    fine: Timeline
    settings: Settings


def read_collection(y: Any, indicators: Any, settings: Settings) -> Collection:
    """Read the data arguments of `td_many`. Only faults that concern every series are raised."""
    if isinstance(y, pd.Series | str | Mapping):
        raise FinecastError(
            "td_many takes the totals as a DataFrame with a column per series. Join them with "
            "pd.DataFrame(...), or use ",
            Function("td"),
            " for one series or a formula.",
        )
    names, totals, coarse = _read_columns(y, "the totals", settings.stamp)
    window(coarse, settings)
    paired: list[Table | str | None]
    if indicators is None:
        paired, line = [None] * len(names), None
        Design.of_columns((), settings)
    elif isinstance(indicators, Mapping):
        _check_names(names, pd.Index(list(indicators)))
        paired, line = _read_mapping(names, indicators, settings.stamp)
    elif _is_one_series(indicators, settings.stamp):
        shared = read_indicators(indicators, settings.stamp)
        paired, line = [shared] * len(names), shared.timeline
        Design.of_columns(shared.names, settings)
    else:
        own, columns, line = _read_columns(indicators, "the indicators", settings.stamp, PAIRED)
        if not isinstance(indicators, pd.DataFrame) and len(own) != len(names):
            raise FinecastError(
                f"There are {len(names)} columns of totals and {len(own)} of indicators. Give "
                "each series one, or pass a single series for all to share."
            )
        if not isinstance(indicators, pd.DataFrame):
            own = names
        _check_names(names, own)
        by_name = dict(zip(own, columns, strict=True))
        paired = [by_name.get(name) or _unpaired(name) for name in names]
        Design.of_columns((PAIRED,), settings)
    members = [
        Y if isinstance(Y, str) else X if isinstance(X, str) else Member(Y, X)
        for Y, X in zip(totals, paired, strict=True)
    ]
    return Collection(
        names, members, align(coarse, line, settings.to, settings.stamp).fine, settings
    )


def _is_one_series(indicators: Any, stamp: str) -> bool:
    if isinstance(indicators, pd.DataFrame):
        return False
    return len(read_table(indicators, "the indicators", stamp=stamp).names) == 1


def _read_columns(
    data: Any, what: str, stamp: str, name: str | None = None
) -> tuple[pd.Index, list[Table | str], Timeline]:
    """The labels of the columns, a table or a fault for each, and their timeline."""
    faults: dict[int, str] = {}
    if isinstance(data, pd.DataFrame):
        data, faults = _as_floats(data, what, stamp)
    table = read_table(data, what, stamp=stamp)
    if name is not None or not table.timeline.dated:  # Only dated totals may skip a period.
        table.require_every_row(what)
    for i in np.flatnonzero(np.isinf(table.values).any(axis=0)).tolist():
        try:
            table.column(i).require_finite(what)
        except FinecastError as error:
            faults[i] = message_of(error)
    labels = data.columns if isinstance(data, pd.DataFrame) else pd.RangeIndex(len(table.names))
    series = np.ascontiguousarray(table.values.T)[:, :, None]
    columns = [
        faults.get(i) or Table(series[i], (name or label,), table.timeline)
        for i, label in enumerate(labels)
    ]
    return labels.view(), columns, table.timeline


def _as_floats(frame: pd.DataFrame, what: str, stamp: str) -> tuple[pd.DataFrame, dict[int, str]]:
    """`frame` with NaN for each column that holds anything but numbers, and those faults."""
    numeric = np.array([dtype.kind in "fiub" for dtype in frame.dtypes], bool)
    values, faults = np.full(frame.shape, np.nan), {}
    values[:, numeric] = frame.iloc[:, numeric].to_numpy(float, na_value=np.nan)
    for i in np.flatnonzero(~numeric).tolist():
        try:
            read_table(frame.iloc[:, i], what, stamp=stamp)
        except FinecastError as error:
            faults[i] = message_of(error)
        else:
            values[:, i] = read_table(frame.iloc[:, i].to_numpy(), what).values[:, 0]
    return pd.DataFrame(values, frame.index, frame.columns), faults


def _read_mapping(
    names: pd.Index, indicators: Mapping[Hashable, Any], stamp: str
) -> tuple[list[Table | str | None], Timeline]:
    """Each series' own indicators, and a timeline that spans those of the commonest frequency."""
    paired: list[Table | str | None] = []
    for name in names:
        try:
            if name not in indicators:
                raise FinecastError(_unpaired(name))
            table = read_indicators(indicators[name], stamp)
            paired.append(replace(table, names=(PAIRED,)) if table.names == (name,) else table)
        except FinecastError as error:
            paired.append(message_of(error))
    lines = {i: table.timeline for i, table in enumerate(paired) if isinstance(table, Table)}
    if not lines:
        first = next(i for i, name in enumerate(names) if name in indicators)
        raise FinecastError(f"No indicator can be read. For {names[first]!r}: {paired[first]}")
    kinds = {i: (line.frequency, line.first % line.frequency.step) for i, line in lines.items()}
    usual = Counter(kinds.values()).most_common(1)[0][0]
    alike = [line for i, line in lines.items() if kinds[i] == usual]
    for i in lines:
        if kinds[i] != usual:
            paired[i] = (
                f"Its indicators run from {lines[i].span}, but most series have periods like "
                f"{alike[0].span}. Give all the same frequency and kind of dates."
            )
    head, step = alike[0], usual[0].step
    begin, end = min(line.first for line in alike), max(line.stop for line in alike)
    return paired, head.cut((begin - head.first) // step, (end - head.first) // step)


def _check_names(names: pd.Index, available: pd.Index) -> None:
    if set(names).isdisjoint(available):
        raise FinecastError(
            f"The totals ({listing(names)}) and the indicators ({listing(available)}) pair up by "
            "name, but share none. Rename them, or ",
            Advice("pass one Series", "give a file with one series"),
            " for all the totals to share.",
        )


def _unpaired(name: Hashable) -> str:
    return f"The indicators have no column {name!r}. Add it, or drop the series."
