"""`ta`: temporal aggregation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from finecast._options import STAMPS
from finecast.errors import FinecastError, Option, check_choice
from finecast.series.checks import check_conversion
from finecast.series.containers import as_pandas
from finecast.series.sums import coarse_periods
from finecast.series.table import SeriesLike, read_series


def ta(
    x: SeriesLike, *, conversion: str | int = "sum", to: str | int = "annual", stamp: str = "end"
) -> pd.Series | pd.DataFrame:
    """Aggregate to a lower frequency: the inverse of `td`.

    Sums and averages are given for complete periods only; `"first"` and `"last"` wherever that one
    value falls within the series. A result is missing only if a value that it needs is. A week that
    straddles two periods is split by its days.

    Args:
        x: A Series, a DataFrame, or an array with a row per period.
        conversion: `"sum"`, `"average"` (or `"mean"`), `"first"` or `"last"`; or a position,
            such as 2 for the second value of each complete period.
        to: `"annual"`, `"semiannual"`, `"quarterly"`, `"monthly"`, `"weekly"`, `"daily"`,
            `"hourly"`, a fiscal year or week such as `"Y-MAR"` or `"W-FRI"`, a multiple such as
            `"5Y"`, or periods a year. For plain arrays, the number of values in each result.
        stamp: Whether a weekly date is the week's `"end"` or its `"start"`; or
            `"last-month"`, if 2020-06-01 stands for the year or quarter that ends in June.

    Returns:
        A Series on the same kind of index, or a DataFrame if `x` is a table.

    Examples:
        >>> import pandas as pd
        >>> import finecast as fc
        >>> months = pd.Series(range(1, 8), pd.period_range("2024-01", periods=7, freq="M"))
        >>> fc.ta(months, to="quarterly").tolist()  # July alone makes no quarter.
        [6.0, 15.0]

    References:
        The result is Y = Cy, with the aggregation matrix C of Chow and Lin (1971).
    """
    conversion = check_conversion("conversion", conversion)
    x = as_pandas(x)
    table = read_series(x, "the series", stamp=check_choice("stamp", stamp, STAMPS))
    alignment = coarse_periods(table.timeline, to, stamp)
    edges, ticks = alignment.edges, table.timeline.n * alignment.step
    usable = {"first": edges[:-1] >= 0, "last": edges[1:] <= ticks}
    rows = np.flatnonzero(usable.get(str(conversion), alignment.covered) & (edges[:-1] < edges[1:]))
    if not len(rows):
        raise FinecastError(
            f"The series runs from {table.timeline.span}, which completes no period of ",
            Option("to", to),
            ". Add values, or aggregate to shorter periods.",
        )
    values = alignment.aggregation(rows, conversion)(table.values)
    index = alignment.coarse.cut(rows[0], rows[-1] + 1).index
    if len(index) > len(rows):  # A week of holidays has no value.
        index = index[rows - rows[0]]
    if isinstance(x, pd.Series | pd.DataFrame):
        index = index.rename(x.index.name)
    if isinstance(x, pd.DataFrame):
        return pd.DataFrame(values, index, x.columns)
    if isinstance(x, Mapping):
        return pd.DataFrame(values, index, table.names)
    if np.ndim(x) == 2:
        return pd.DataFrame(values, index)
    return pd.Series(values[:, 0], index, name=getattr(x, "name", None))
