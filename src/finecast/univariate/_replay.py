"""Going back in time: a problem as it stood when an earlier total was the latest."""

from dataclasses import replace

import numpy as np

from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, Option
from finecast.series.checks import check_count
from finecast.series.dates import locate
from finecast.univariate._problem import Problem

MOST_BY_DEFAULT = 40  # Each total held out costs a fit, so long series replay only their end.


def usable_rows(problem: Problem) -> IntArray:
    """The totals that are known, and that the fine periods cover in full."""
    return np.flatnonzero(problem.alignment.covered & ~np.isnan(problem.totals))


def held_out(rows: IntArray, holdout: int | None, horizon: int, coefficients: int) -> IntArray:
    """The last `holdout` of `rows`; by default half, if that leaves enough for the first fit."""
    possible = int((rows - horizon >= rows[0]).sum())
    if holdout is None:
        holdout = max(1, min(len(rows) // 2, possible - coefficients - 1, MOST_BY_DEFAULT))
    elif (holdout := check_count("holdout", holdout)) > possible > 0:
        raise FinecastError(
            Option("holdout", holdout),
            f" leaves no totals to fit: of the {len(rows)} that can be used, at most {possible} "
            "can be held out. Lower it.",
        )
    if not possible:
        raise FinecastError(
            f"Too few totals: {len(rows)} can be used, but looking {horizon} ahead needs at least "
            f"{horizon + 1}. Add totals, or longer indicators."
        )
    return rows[-holdout:]


def as_of(problem: Problem, past: Array, through: int) -> Problem:
    """`problem` with only its first totals, `past`, and indicators to the end of total `through`.

    An outlier that none of those totals reveals is not known yet, so it gets no dummy.
    """
    totals = np.full(len(problem.totals), np.nan)
    totals[: len(past)] = past
    spare = problem.spare
    if spare is not None:
        spare = np.where(np.arange(len(spare)) < len(past), spare, np.nan)
    alignment, settings = problem.alignment, problem.settings
    end = min(-(-int(alignment.edges[through + 1]) // alignment.step), alignment.fine.n)
    earlier = replace(
        problem,
        totals=totals,
        spare=spare,
        variables=problem.variables[:end],
        alignment=alignment.cut_fine(0, end),
    )
    rows = usable_rows(earlier)
    if not settings.outliers or not len(rows):
        return earlier
    seen = alignment.aggregation(rows, settings.conversion).ends[-1]
    dummies = problem.design.names[-len(settings.outliers) :]
    outliers = tuple(
        outlier
        for outlier, name in zip(settings.outliers, dummies, strict=True)
        if name in settings.fixed_coefficients
        or locate(outlier[0], alignment.fine, "the outlier")[0] < seen
    )
    design = replace(problem.design, settings=replace(settings, outliers=outliers))
    return replace(earlier, design=design)
