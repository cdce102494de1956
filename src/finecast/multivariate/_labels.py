"""The user's names for the series, periods and regressors of a system."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import pandas as pd

from finecast.series.calendar import Timeline

Regressors = tuple[tuple[Hashable, ...], ...]


@dataclass(frozen=True, eq=False)
class Labels:
    """The names of the series (M,), the fine and coarse periods, and each series' regressors."""

    series: pd.Index
    fine: Timeline
    coarse: Timeline
    regressors: Regressors

    @cached_property
    def coefficients(self) -> pd.MultiIndex:
        """(series, regressor) for each element of β."""
        return _pairs(self.regressors, *self.series)


@lru_cache(maxsize=16, typed=True)  # Building one costs as much as a whole fit.
def _pairs(regressors: Regressors, *series: Hashable) -> pd.MultiIndex:
    owners = [name for name, own in zip(series, regressors, strict=True) for _ in own]
    names = [name for own in regressors for name in own]
    # Levels in order of appearance keep the codes sorted, so that partial look-ups do not warn.
    factors = [pd.Index(part, tupleize_cols=False).factorize() for part in (owners, names)]
    codes, levels = zip(*factors, strict=True)
    return pd.MultiIndex(levels=levels, codes=codes, names=["series", "regressor"])
