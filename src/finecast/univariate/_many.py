"""`td_many`: the same method on every column of a table."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from finecast.errors import Advice, listing, warn
from finecast.parallel import ordered_map
from finecast.series.table import SeriesLike
from finecast.univariate._many_inputs import read_collection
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
        counts the series that failed, and another those that `td` would warn about.

    Raises:
        FinecastError: If the options, or the dates that all series share, cannot be used.
    """
    collection = read_collection(y, indicators, Settings.read(options))
    for note in collection.settings.notes:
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
    for column, what in (("error", "could not be estimated"), ("warning", "came with a warning")):
        if found := result._messages(column):
            first, message = next(iter(found.items()))
            warn(
                f"{len(found)} of {len(members)} series {what} ({listing(found)}); see ",
                Advice(f"table[{column!r}]", "the sheet 'series' of --out FILE.xlsx"),
                f". For {first!r}: ",
                message,
            )
    return result
