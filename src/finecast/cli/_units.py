"""Tables by unit: joining them, and finding each unit's region and place."""

import json
from collections.abc import Sequence

import click
import pandas as pd

from finecast.errors import listing
from finecast.files._inputs import Inputs, distinct_names, only_column
from finecast.files._labels import parse_label
from finecast.files._source import Source, spelled
from finecast.files._words import TIME, fold

_PLACE = ("longitude", "long", "lon", "lng", "latitude", "lat")


def has_periods(table: pd.DataFrame) -> bool:
    """Whether a table's rows are periods, not units."""
    return fold(str(table.index.name)) in TIME and all(map(parse_label, table.index))


def amounts(inputs: Inputs, source: Source) -> pd.DataFrame:
    """The columns of numbers of a table. Others are an error only if they were chosen."""
    table = inputs.table(source)
    if has_periods(table) and "key" not in source.settings:
        latest = spelled("where", {table.index.name: table.index[-1]})
        raise click.ClickException(
            f"{source.title} has a row per period, and one period's figures are needed. Choose "
            f"it: add {latest} to the file's name."
        )
    numbers = table.select_dtypes("number")
    if numbers.empty or (source.columns and numbers.shape != table.shape):
        others = table.columns.difference(numbers.columns)
        raise click.ClickException(f"{source.title} has no numbers under {listing(others)}.")
    return numbers


def one_amount(inputs: Inputs, source: Source, role: str) -> pd.Series:
    """The table's only column of numbers, or the one chosen."""
    return only_column(amounts(inputs, source), source, role)


def for_units(table: pd.DataFrame, units: pd.Index, source: Source) -> pd.DataFrame:
    """The rows of these units. The file may hold others too."""
    if len(absent := units.difference(table.index)):
        raise click.ClickException(
            f"{source.title} has no row for {listing(absent)}; its rows are like "
            f"{table.index[0]}. Label the units alike: ::strip=PREFIX takes a prefix off."
        )
    return table.loc[units]


def indicators(
    inputs: Inputs,
    sources: Sequence[Source],
    others: Sequence[Source | None],
    units: pd.Index | None = None,
) -> pd.DataFrame:
    """The numbers in several tables, for the units of the first.

    Unless they are chosen by name, that leaves out longitudes, latitudes, and the columns that
    `others` take from the same file.
    """
    frames = []
    for source in sources:
        frame = amounts(inputs, source)
        if not source.columns:
            taken = [c for s in others if s and s.path == source.path for c in s.columns]
            unwanted = {name.casefold() for name in (*taken, *_PLACE)}
            frame = frame[[name for name in frame if name.casefold() not in unwanted]]
        units = frame.index if units is None else units
        frames.append(for_units(frame, units, source))
    named = distinct_names([pd.DataFrame(), *frames], [Source(""), *sources])
    return pd.concat(named[1:], axis=1)


def regions_of(
    inputs: Inputs, source: Source | None, units: pd.Index, regions: pd.Index, main: Source | None
) -> pd.Series:
    """Each unit's region: from `source`, or the column of `main` that holds them, or by code."""
    if source:
        table = for_units(inputs.table(source, as_text=True), units, source)
    else:
        table = inputs.all_columns(main).loc[units] if main else pd.DataFrame(index=units)
    if source and table.shape[1] == 1:
        return table.iloc[:, 0]
    fitting = [name for name in table if table[name].isin(regions).all()]
    if len({tuple(table[name]) for name in fitting}) == 1:
        inputs.remarks.append(f"The regions are those in the column {fitting[0]!r}.")
        return table[fitting[0]]
    file = source or main
    if file and not fitting:
        _refuse_numbered_regions(table, regions, file)
    if file and (source or fitting):
        raise click.ClickException(
            f"Say which column of {file.title} holds the regions: --groups {file.path}::COLUMN."
        )
    by_code = {unit: [region for region in regions if unit.startswith(region)] for unit in units}
    unplaced = [unit for unit, found in by_code.items() if len(found) != 1]
    if not unplaced and all(map(str.isdecimal, units)):  # Unit 12 of 1 to 20 is not in region 1.
        added = {len(unit) - len(found[0]) for unit, found in by_code.items()}
        unplaced = list(units) if len(added) > 1 else []
    if unplaced:
        raise click.ClickException(
            f"The region of {listing(unplaced)} is not known: no column holds the regions "
            f"({listing(regions, 3)}), and those codes do not start with exactly one of them. "
            "Give --groups FILE::COLUMN, or leave such units out with ::without=CODE."
        )
    inputs.remarks.append("Each unit is in the region that its code starts with.")
    return pd.Series({unit: found[0] for unit, found in by_code.items()})


def _refuse_numbered_regions(table: pd.DataFrame, regions: pd.Index, file: Source) -> None:
    """A column of the regions' numbers may as well be an indicator, so it is not taken unasked."""
    numbers = pd.to_numeric(regions, errors="coerce")
    for name, column in table.select_dtypes("number").items():
        if column.nunique() > 1 and column.isin(numbers).all():
            raise click.ClickException(
                f"The column {name!r} of {file.title} may hold the regions, or amounts. Say where "
                f"the regions are, as in --groups {file.path}::{name}."
            )


def coordinates(inputs: Inputs, source: Source, units: pd.Index) -> pd.DataFrame:
    """Two columns that place the units, from a table or from the points of a GeoJSON file."""
    if inputs.contents(source).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        return for_units(_points(inputs, source), units, source)
    table = amounts(inputs, source)
    if table.shape[1] > 2:
        table = table[[name for name in table if name.casefold() in _PLACE]]
    if table.shape[1] != 2:
        raise click.ClickException(
            f"Choose the two columns of coordinates, as in {source.path}::longitude::latitude."
        )
    return for_units(table, units, source)


def _points(inputs: Inputs, source: Source) -> pd.DataFrame:
    """Points by each feature's id, or by the property that the setting `key` names."""
    key = source.settings.get("key")
    try:
        features = json.loads(inputs.contents(source))["features"]
        labels = [str(f["properties"][key] if key else f["id"]) for f in features]
        points = [[float(x) for x in f["geometry"]["coordinates"][:2]] for f in features]
        table = pd.DataFrame(points, labels, ["longitude", "latitude"])
    except (ValueError, LookupError, TypeError, RecursionError):
        table = pd.DataFrame()
    if table.empty or table.index.has_duplicates:
        raise click.ClickException(
            f"{source.title} is not GeoJSON with one point for each unit. If its features have no "
            "id, add ::key=PROPERTY to name the property that labels them."
        )
    inputs.record(source, f"{len(table)} points")
    return table
