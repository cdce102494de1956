"""The real cases: windows of series whose fine values are known, listed in cases.csv.

Each pair of target and indicators was chosen by meaning (model-labelled), and its windows were
drawn at random, before any method was scored on it. The two shorter Swiss windows are the
exception: they were added because `auto` does badly there.
"""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from finecast.accuracy._sources import SOURCES
from finecast.datasets._registry import Folder, path
from finecast.errors import FinecastError, check_choice
from finecast.univariate import ta

_FREQUENCIES = {"Y": "annual", "Q": "quarterly", "M": "monthly"}


@dataclass(frozen=True, eq=False)
class Case:
    """A series to recover from its totals, and to extrapolate for one year.

    Attributes:
        name: Unique among the cases.
        source: Where the series come from.
        totals: What a method may know of the target, on a PeriodIndex.
        indicators: A column each, on a PeriodIndex. They run one year beyond the totals.
        conversion: How fine values make a total, as in `td`.
        truth: The target, on the index of `indicators`.
        held_out: Whether no constant of finecast's methods was chosen on this source.
    """

    name: str
    source: str
    totals: pd.Series
    indicators: pd.DataFrame
    conversion: str
    truth: pd.Series
    held_out: bool = True


def cases(
    sources: str | Iterable[str] | None = None, *, data: Folder = None, download: bool = False
) -> list[Case]:
    """The real cases on which `measure` scores methods.

    Args:
        sources: Names of sources; by default all. Only `"macrodata"` needs no data file.
        data: The folder of third-party files, as in `finecast.datasets.path`.
        download: Download the files that are missing.

    Raises:
        MissingData: If a file is absent, and may not or cannot be downloaded.

    Examples:
        >>> import finecast as fc
        >>> case = fc.accuracy.cases("macrodata")[0]
        >>> len(case.indicators) - 4 * len(case.totals)
        4
    """
    if sources is None:
        sources = SOURCES
    given = [sources] if isinstance(sources, str) else sources
    names = [check_choice("source", name, SOURCES) for name in given]
    if not names:
        raise FinecastError(f"No source is named. Choose from: {', '.join(SOURCES)}.")
    paths = {
        name: [path(file, data=data, download=download) for file in SOURCES[name].files]
        for name in names
    }
    tables = {name: SOURCES[name].read(*files) for name, files in paths.items()}
    with Path(__file__).with_name("cases.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["source"] in tables]
    return [_case(row, tables[row["source"]]) for row in rows]


def _case(row: dict[str, str], table: pd.DataFrame) -> Case:
    source, target, conversion = row["source"], row["target"], row["conversion"]
    indicators = row["indicators"].split("+")
    first = int(row["first_year"])
    ahead = first + int(row["years"])
    window = table.loc[str(first) : str(ahead), [target, *indicators]]
    if window.index.freqstr[0] != row["fine"]:
        window = ta(window, conversion=conversion, to=_FREQUENCIES[row["fine"]])
    truth = window[target]
    totals = ta(truth.loc[: str(ahead - 1)], conversion=conversion, to=_FREQUENCIES[row["coarse"]])
    span = f"{first}-{ahead - 1}, {row['coarse']} to {row['fine']}"
    name = f"{source}: {target} ~ {' + '.join(indicators)}, {span}"
    held_out = SOURCES[source].held_out
    return Case(name, source, totals, window[indicators], conversion, truth, held_out)
