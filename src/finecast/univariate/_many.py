"""`td_many`: the same method on every column of a table."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast.errors import Advice, Message, joined, listing, warn
from finecast.parallel import ordered_map
from finecast.series.table import SeriesLike
from finecast.univariate._many_inputs import Collection, Member, read_collection
from finecast.univariate._many_result import ManyDisaggregations
from finecast.univariate._many_solve import solve_block
from finecast.univariate._settings import Settings

PERIODS_PER_BLOCK = 50_000  # Some tens of milliseconds of work, which repays sending it away.


def td_many(
    y: pd.DataFrame | ArrayLike,
    indicators: SeriesLike | Mapping[Hashable, SeriesLike] | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> ManyDisaggregations:
    """Apply `td` to each column of a table, with the same result as one call per series.

    Series may start and end at different dates. One that cannot be estimated is reported in its
    row of `table`, and neither stops nor changes the others. The series are independent: to make
    them add up to a known aggregate, use `di_fonzo`.

    Args:
        y: The totals, a column per series.
        indicators: A DataFrame whose columns pair up with those of `y` by name (an array, by
            position); one Series for all to share; a mapping from each series' name to its own
            Series or DataFrame; or None. The coefficient of a paired column is named `"x"`.
        jobs: Local worker processes; -1 takes every core.
        scheduler: The address of a dask.distributed scheduler, to use instead.
        progress: Show a progress bar.
        **options: Options of `td` for every series, such as `method`, `conversion` or `lower`.

    Returns:
        The `values`, a column per series, and a `table` with a row per series. One warning
        counts the series that failed, and another those that `td` would warn about or whose
        indicators end before the others'.

    Raises:
        FinecastError: If the options, or the dates that all series share, cannot be used.

    Examples:
        >>> import finecast as fc
        >>> us = fc.datasets.macrodata()
        >>> annual = fc.ta(us[["realcons", "realinv"]], conversion="average")
        >>> many = fc.td_many(annual, us["realgdp"], conversion="average")
        >>> many.values.loc["2009Q3"].round().to_dict()
        {'realcons': 9026.0, 'realinv': 1937.0}

    References:
        Those of `td`.
    """
    collection = read_collection(y, indicators, Settings.read(options))
    for note in collection.notes:
        warn(note)
    members, size = collection.members, max(1, PERIODS_PER_BLOCK // collection.fine.n)
    blocks = ordered_map(
        partial(solve_block, collection.settings, collection.fine),
        [members[i : i + size] for i in range(0, len(members), size)],
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
        label="Series",
    )
    result = ManyDisaggregations._of(collection, list(blocks))
    for failed in _counted(result, "error", "could not be estimated"):
        warn(failed)
    doubts = _counted(result, "warning", "came with a warning") + _early_ends(result, collection)
    if doubts:
        warn(joined(" ", doubts))
    return result


def _counted(result: ManyDisaggregations, column: str, what: str) -> list[str]:
    """How many series have a message in this column of the table, and the first such message."""
    if not (found := result._messages(column)):
        return []
    first, message = next(iter(found.items()))
    count = f"{len(found)} of {len(result._collection.names)} series {what} ({listing(found)})"
    return [Message(f"{count}; see ", _in_table(column), f". For {first!r}: ", message)]


def _early_ends(result: ManyDisaggregations, collection: Collection) -> list[str]:
    """An indicator that is late leaves a blank in the newest period, which a sum would hide."""
    ends = result._spans[1]
    early = np.flatnonzero((ends >= 0) & (ends < ends.max()))
    member = collection.members[early[0]] if len(early) else None
    if not isinstance(member, Member) or member.indicators is None:
        return []
    names, fine = collection.names[early], collection.fine
    note = Message(
        f"{len(early)} of {len(ends)} series end before {fine.name(ends.max())}, as their "
        f"indicators do ({listing(names)}), and are blank from then on: {names[0]!r} ends in "
        f"{fine.name(ends[early[0]])}. See ",
        _in_table("end"),
        ".",
    )
    return [note]


def _in_table(column: str) -> Advice:
    return Advice(f"table[{column!r}]", "the sheet 'series' of --out FILE.xlsx")
