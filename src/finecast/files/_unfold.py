"""Tables with a row per year and a column per half-year, quarter or month."""

from dataclasses import replace

import numpy as np
import pandas as pd

from finecast.errors import FileSetting, listing, warn
from finecast.files import _words as words
from finecast.files._arrange import Selection
from finecast.files._labels import PER_YEAR, Label, parse_part
from finecast.files._parts import SECTORS, financial_years, names_series, turns_the_year
from finecast.files._periods import to_index

_NUMBERS = [str(month) for month in range(1, 13)]


def unfolded_years(
    source: str, selection: Selection, all_headers: list[str], index: pd.Index, values: np.ndarray
) -> tuple[Selection, pd.Index, np.ndarray] | None:
    """The one series that such a table holds, by period and group; None for any other table."""
    if not (isinstance(index, pd.PeriodIndex) and index.freqstr.startswith("Y")):
        return None
    headers = [name for name, _ in selection.columns]
    if headers == _NUMBERS:
        warn(f"{source}: the columns 1 to 12 were read as series. If they are months, name them.")
    parts = {k: part for k, name in enumerate(headers) if (part := parse_part(name))}
    if len(parts) < max(2, len(headers) / 2) or len(set(parts.values())) < len(parts):
        return None
    # Halves or quarters beside the months only sum those up.
    kind = max((kind for kind, _ in parts.values()), key=PER_YEAR.__getitem__)
    finest = {k: part for k, part in parts.items() if part[0] == kind}
    found = [headers[k] for k in finest]
    if len(finest) <= len(parts) / 2 or names_series(found) or names_series(all_headers):
        return None
    parts = finest
    has_holes = kind == "quarter" and len(parts) < PER_YEAR[kind] and len(index) > 1
    if has_holes or {*map(words.fold, found)} == SECTORS:
        warn(
            f"{source}: {listing(found)} were read as {'quarters' if has_holes else 'half-years'}. "
            "If they are sectors or other series, ",
            FileSetting("frequency", "annual"),
            ".",
        )
    if turns_the_year(list(parts.values())):
        raise financial_years(source)
    if others := [name for k, name in enumerate(headers) if k not in parts]:
        verb = f"is not a {kind} of the year, and was"
        if len(others) > 1:
            verb = f"are not {kind}s of the year, and were"
        warn(f"{source}: {listing(others)} {verb} left out.")
    table = np.full((len(index), PER_YEAR[kind], len(selection.groups)), np.nan)
    for k, (_, number) in parts.items():
        table[:, number - 1] = values[:, :, k]
    labels = [Label(kind, year, n + 1) for year in index.year for n in range(PER_YEAR[kind])]
    single = replace(selection, columns=[("value", selection.columns[0][1])])
    return single, to_index(labels), table.reshape(len(labels), -1)
