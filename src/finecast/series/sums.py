"""The longer calendar periods that some fine periods make up."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast.core.arrays import BoolArray
from finecast.errors import FinecastError, Function, Option, warn
from finecast.series.alignment import Alignment, align_dates, undated_ratio
from finecast.series.calendar import Timeline

if TYPE_CHECKING:
    from scipy import sparse


def coarse_periods(fine: Timeline, to: str | int, stamp: str = "end") -> Alignment:
    """The periods of frequency `to` that touch `fine`."""
    if not fine.dated:
        ratio = undated_ratio(to)
        coarse = Timeline.of_positions(-(-fine.n // ratio))
        return Alignment(coarse, fine, np.arange(coarse.n + 1, dtype=np.int64) * ratio, 1)
    coarse = fine.covering(to, stamp)
    if coarse.workdays:
        raise FinecastError("Working days are no totals of other periods. Aggregate to days.")
    if coarse.frequency.days < fine.frequency.days or (
        coarse.frequency == fine.frequency and not isinstance(to, str) and to > 1
    ):
        raise FinecastError(
            f"The series is {fine.frequency}, and ",
            Option("to", to),
            f" asks for {coarse.frequency} values, which are no coarser. Name a lower frequency, "
            "such as 'annual', or use ",
            Function("td"),
            ".",
        )
    return align_dates(coarse, fine)


def calendar_weights(
    fine: Timeline,
    to: str | int | None,
    conversion: str | int,
    stamp: str = "end",
    *,
    partial: bool = True,
) -> "tuple[sparse.csr_array, pd.Index]":
    """The weight of each fine period in each period of frequency `to`, and those periods.

    A period that `fine` covers in part is cut to that part with a warning, or without `partial`
    left out. `to=None` gives the fine periods themselves.
    """
    from scipy import sparse

    from finecast.core.spans import Spans

    if to is None:
        return sparse.eye_array(fine.n, format="csr"), fine.index
    alignment = coarse_periods(fine, to, stamp)
    edges = alignment.edges.clip(0, fine.n * alignment.step)
    whole = edges == alignment.edges
    stocks: dict[str | int, BoolArray] = {"first": whole[:-1], "last": whole[1:]}
    complete = stocks.get(conversion, whole[:-1] & whole[1:])
    rows = np.flatnonzero((edges[:-1] < edges[1:]) & (complete | partial))
    if not len(rows):
        raise FinecastError(
            f"The series runs from {fine.span}, which completes no period of ",
            Option("to", to),
            ". Add values, or aggregate to shorter periods.",
        )
    if len(cut := rows[~complete[rows]]):
        periods = alignment.coarse.names(cut)
        warn(f"The series covers only a part of {periods}, and the figures are for that part.")
    alignment.check_position(rows, conversion)
    spans = Spans.between(edges[rows], edges[rows + 1], alignment.step, fine.n, conversion)
    index = alignment.coarse.index
    return spans.matrix, index if len(rows) == len(index) else index[rows]
