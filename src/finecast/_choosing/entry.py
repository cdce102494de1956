"""The two entry points, which hand one series to `univariate` and take systems themselves."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from finecast import univariate
from finecast.errors import FinecastError, Option
from finecast.series.containers import as_pandas
from finecast.series.table import SeriesLike

if TYPE_CHECKING:
    from finecast._choosing.comparison import SystemComparison
    from finecast._choosing.vintages import SystemRevisions


def compare(
    y: str | Sequence[str] | SeriesLike,
    indicators: SeriesLike | Mapping[Any, SeriesLike | None] | None = None,
    *,
    data: Mapping[str, SeriesLike] | pd.DataFrame | None = None,
    total: SeriesLike | None = None,
    methods: Iterable[str] | Mapping[str, Mapping[str, Any]] | None = None,
    truth: SeriesLike | None = None,
    holdout: int | None = None,
    horizon: int = 1,
    **options: Any,
) -> "univariate.Comparison | SystemComparison":
    """Rank methods by how well they forecast the latest totals, or match a known `truth`.

    For one series this is `finecast.univariate.compare`, which also ranks sets of indicators. With
    a column of `y` for each of several series, it ranks ways to estimate them together. Each
    forecast then also sees `total` up to the end of its target, and the errors of all series are
    pooled. The baseline, `"no indicator"`, is Denton-Cholette on the totals, raked to `total`.

    Args:
        y: The totals, a column for each series; or for one series, formulas.
        indicators: As in `td`, or for several series as in `di_fonzo`.
        data: The series that the formulas name.
        total: The fine sum over several series.
        methods: Names of methods, or a mapping from labels of your own to options with a `method`.
            Several series take an `error_model` of `di_fonzo`, a `method` of `reconcile`, or one
            of `td`, whose results are then raked to `total`.
        truth: The true fine values, where they are known.
        holdout: How many of the latest totals to forecast; by default half, and at most 40.
        horizon: How many totals ahead to forecast.
        **options: For every candidate: options of `td`, or for several series `conversion`, `to`,
            `intercept` and `reconcile`.

    Returns:
        The ranking in `table`, with `best`, `fit()` and `plot()`. A candidate that fails is listed
        in `failures`, and not ranked.

    Examples:
        >>> import finecast as fc
        >>> us = fc.datasets.macrodata().loc["1990Q1":"2008Q4"]
        >>> parts = us[["realcons", "realinv", "realgovt"]]
        >>> ranking = fc.compare(fc.ta(parts), us["realdpi"], total=parts.sum(axis=1), holdout=3)
        >>> ranking.errors.shape  # Three years of three series, by seven methods.
        (9, 7)
    """
    shared: dict[str, Any] = {"methods": methods, "truth": truth, "holdout": holdout}
    if not _is_system(y, data, total):
        one: Any = indicators
        return univariate.compare(y, one, data=data, horizon=horizon, **shared, **options)
    from finecast._choosing.comparison import compare_system

    return compare_system(y, total, indicators, options, horizon=horizon, **shared)


def revisions(
    y: str | SeriesLike,
    indicators: SeriesLike | Mapping[Any, SeriesLike | None] | None = None,
    *,
    data: Mapping[str, SeriesLike] | pd.DataFrame | None = None,
    total: SeriesLike | None = None,
    holdout: int | None = None,
    **options: Any,
) -> "univariate.Revisions | SystemRevisions":
    """Replay the arrival of the latest totals, and show how each one moves the estimates.

    A vintage is fitted on the totals up to one date, and on the fine data up to the end of the
    next total. The data are today's, so revisions of the totals or indicators are left out.

    Args:
        y: The totals, a column for each series; or for one series, a formula.
        indicators: As in `td`, or for several series as in `di_fonzo`.
        data: The series that a formula names.
        total: The fine sum over several series.
        holdout: How many of the latest totals arrive one by one; by default half, and at most 40.
        **options: Options of `td`. Several series take a `method` as in `compare`, by default
            `"var1-diagonal"`, and its options.

    Returns:
        The `vintages`, and their `changes` summed up by new total (`table`) and `by_age`.

    Examples:
        >>> import finecast as fc
        >>> us = fc.datasets.macrodata().loc["1990Q1":"2008Q4"]
        >>> parts = us[["realcons", "realinv", "realgovt"]]
        >>> history = fc.revisions(
        ...     fc.ta(parts), us["realdpi"], total=parts.sum(axis=1), method="random-walk"
        ... )
        >>> history.table.loc["2008"].shape  # A row for each series.
        (3, 5)
    """
    if not _is_system(y, data, total):
        one: Any = indicators
        return univariate.revisions(y, one, data=data, holdout=holdout, **options)
    from finecast._choosing.vintages import revise_system

    return revise_system(y, total, indicators, options, holdout)


def _is_system(y: object, data: object, total: object) -> bool:
    shape: tuple[int, ...] = getattr(as_pandas(y), "shape", ())
    several = len(shape) == 2 and shape[1] > 1
    if total is not None and not several:
        raise FinecastError(
            Option("total"), " is the sum over several series. Give the totals a column for each."
        )
    if several and data is not None:
        raise FinecastError(Option("data"), " goes with a formula. Several series take none.")
    return several
