"""Pairing a table of totals with its indicators. A fault in one series stays with that series."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from finecast.errors import Advice, FinecastError, Function, listing, message_of
from finecast.series.calendar import Timeline, spanning
from finecast.series.containers import as_pandas
from finecast.series.labels import pair_by_name
from finecast.series.matching import INDICATORS, TOTALS, match_series
from finecast.series.table import Table, read_table, without_gaps
from finecast.univariate._design import Design
from finecast.univariate._problem import filling_gaps, read_indicators, window
from finecast.univariate._settings import Settings

PAIRED = "x"  # The name of a series' own indicator, as `td` names one that has no name.


class Member(NamedTuple):
    """One series: its totals, its indicators, and whether it keeps the totals' own periods."""

    totals: Table
    indicators: Table | None
    fills_gaps: bool = False


@dataclass(frozen=True, eq=False)
class Collection:
    """Each series, or the reason why it cannot be read; `fine` spans the periods of them all."""

    names: pd.Index
    members: list[Member | str]
    fine: Timeline
    settings: Settings
    notes: tuple[str, ...] = ()


def read_collection(y: Any, indicators: Any, settings: Settings) -> Collection:
    """Read the data arguments of `td_many`. Only faults that concern every series are raised."""
    y = as_pandas(y)
    if isinstance(y, pd.Series | str | Mapping):
        raise FinecastError(
            "td_many takes the totals as a DataFrame with a column per series. Join them with "
            "pd.DataFrame(...), or use ",
            Function("td"),
            " for one series or a formula.",
        )
    names, low, faults = _read_columns(y, TOTALS, settings.stamp)
    if not low.timeline.dated:  # Only dated totals may skip a period.
        low.require_every_row(TOTALS)
    window(low.timeline, settings)
    paired, line = _paired(y, names, as_pandas(indicators), settings)
    periods = None if line is None else Table(np.empty((line.n, 0)), (), line)
    matched = match_series(low, {INDICATORS: periods}, to=settings.to, stamp=settings.stamp)

    fills_gaps = line is None and matched.alignment.one_to_one
    notes = settings.notes
    if fills_gaps:
        settings, changes = filling_gaps(settings)
        notes += changes
    members: list[Member | str] = []
    for i, (Y, X) in enumerate(zip(_each_column(low, names.tolist()), paired, strict=True)):
        members.append(faults.get(i) or (X if isinstance(X, str) else Member(Y, X, fills_gaps)))
    return Collection(names, members, matched.alignment.fine, settings, notes)


def _paired(
    y: Any, names: pd.Index, indicators: Any, settings: Settings
) -> tuple[list[Table | str | None], Timeline | None]:
    """The indicators of each series or why it has none, and a timeline that spans them all."""
    if indicators is None:
        Design.of_columns((), settings)
        return [None] * len(names), None
    if isinstance(indicators, Mapping):
        _check_names(names, pd.Index(list(indicators)))
        return _read_mapping(names, indicators, settings.stamp)
    if isinstance(indicators, pd.DataFrame):
        labels = names if isinstance(y, pd.DataFrame) else None
        named = pair_by_name(indicators.columns, labels) or indicators.shape[1] != len(names)
    else:
        named = False
        indicators = read_table(indicators, INDICATORS, stamp=settings.stamp)
        if len(indicators.names) == 1:
            indicators.require_finite(INDICATORS)
            shared = without_gaps(indicators, INDICATORS)
            Design.of_columns(shared.names, settings)
            return [shared] * len(names), shared.timeline
        if len(indicators.names) != len(names):
            raise FinecastError(
                f"There are {len(names)} columns of totals and {len(indicators.names)} of "
                "indicators. Give each series one, or pass a single series for all to share."
            )
    own, table, faults = _read_columns(indicators, INDICATORS, settings.stamp)
    whole = without_gaps(table, INDICATORS, blank_holidays=False)
    columns = _each_column(whole, [PAIRED] * len(own))
    if whole.timeline.workdays:  # A blank is a holiday of that series alone, as in `td`.
        for i in np.flatnonzero(np.isnan(whole.values).any(axis=0)).tolist():
            alone = without_gaps(table.column(i), f"{own[i]!r} in {INDICATORS}")
            columns[i] = replace(alone, names=(PAIRED,))
    own = own if named else names
    _check_names(names, own)
    Design.of_columns((PAIRED,), settings)
    by_name = {name: faults.get(i) or columns[i] for i, name in enumerate(own.tolist())}
    return [by_name.get(name) or _unpaired(name) for name in names.tolist()], whole.timeline


def _read_columns(data: Any, what: str, stamp: str) -> tuple[pd.Index, Table, dict[int, str]]:
    """The labels of the columns, their table, and the fault of each that has one."""
    faults: dict[int, str] = {}
    if isinstance(data, pd.DataFrame):
        data, faults = _as_floats(data, what, stamp)
    table = data if isinstance(data, Table) else read_table(data, what, stamp=stamp)
    for i in np.flatnonzero(np.isinf(table.values).any(axis=0)).tolist():
        try:
            table.column(i).require_finite(what)
        except FinecastError as error:
            faults[i] = message_of(error)
    labels = data.columns if isinstance(data, pd.DataFrame) else pd.RangeIndex(len(table.names))
    return labels.view(), table, faults


def _each_column(table: Table, names: Iterable[Hashable]) -> list[Table]:
    """A table for each column, with its values side by side in memory."""
    series = np.ascontiguousarray(table.values.T)[:, :, None]
    return [Table(series[i], (name,), table.timeline, table.absent) for i, name in enumerate(names)]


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
    kinds = {i: _kind(line) for i, line in lines.items()}
    usual = Counter(kinds.values()).most_common(1)[0][0]
    alike = [line for i, line in lines.items() if kinds[i] == usual]
    for i in lines:
        if kinds[i] != usual:
            paired[i] = (
                f"Its indicators run from {lines[i].span}, but most series have periods like "
                f"{alike[0].span}. Give all the same frequency and kind of dates."
            )
    whole = spanning(alike)
    if len({line.first for line in alike}) > 1:  # Row numbers are then each series' own affair.
        whole = replace(whole, numbered=False)
    return paired, whole


def _kind(line: Timeline) -> tuple[object, ...]:
    """Equal for timelines whose periods can share one index."""
    zoned = line.frequency.unit == "second" and line.tz is not None
    return line.frequency, line.first % line.frequency.step, zoned


def _check_names(names: pd.Index, available: pd.Index) -> None:
    if set(names.tolist()).isdisjoint(available.tolist()):
        raise FinecastError(
            f"The totals ({listing(names)}) and the indicators ({listing(available)}) pair up by "
            "name, but share none. Rename them, or ",
            Advice("pass one Series", "give a file with one series"),
            " for all the totals to share.",
        )


def _unpaired(name: Hashable) -> str:
    return f"The indicators have no column {name!r}. Add it, or drop the series."
