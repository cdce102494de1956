"""Joint uncertainty, for every family: draws, and standard errors of sums and growth rates.

A family supplies `JointErrors`; the functions here give its result's `sample`, `aggregate` and
`growth`. Values and errors are flat: a result with several series lays them end to end.
"""

from typing import TYPE_CHECKING, Protocol

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option
from finecast.series.checks import check_count

if TYPE_CHECKING:
    from scipy import sparse

MOST_NUMBERS_DRAWN = 200_000_000  # 1.6 GB.


class JointErrors(Protocol):
    """The joint distribution of the true values less their n estimates."""

    def variance(self, weights: "sparse.csr_array | None" = None) -> Array:
        """The variance of each error (n,), or of each row of `weights` (k × n) times the errors."""

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(n, count) Joint draws of the errors, which leave every binding total as it is."""


def sample_frame(
    values: Array, errors: JointErrors, columns: pd.Index, draws: int, seed: int | None
) -> pd.DataFrame:
    """A row for each joint draw of the values."""
    drawn = errors.draw(*check_draws(draws, seed, len(values)))
    return pd.DataFrame(values + drawn.T, columns=columns).rename_axis("draw")


def check_draws(draws: int, seed: int | None, size: int) -> tuple[int, np.random.Generator]:
    """The number of draws of `size` values, if they fit in memory, and their generator."""
    draws = check_count("draws", draws)
    seed = None if seed is None else check_count("seed", seed, minimum=0)
    if draws * size > MOST_NUMBERS_DRAWN:
        raise FinecastError(
            f"{draws:,} draws of {size:,} values pass the limit of "
            f"{MOST_NUMBERS_DRAWN:,} numbers. Lower ",
            Option("draws"),
            ", and draw again with other seeds.",
        )
    return draws, np.random.default_rng(seed)


def sums_frame(
    values: Array, errors: JointErrors | None, weights: "sparse.csr_array", index: pd.Index
) -> pd.DataFrame:
    """`value` and `se` of each row of `weights` times the values. Without errors, `se` is NaN."""
    return pd.DataFrame({"value": weights @ values, "se": _se(errors, weights)}, index)


def growth_frame(
    values: Array,
    errors: JointErrors | None,
    weights: "sparse.csr_array",
    index: pd.Index,
    lag: int,
    *,
    series: int = 1,
) -> pd.DataFrame:
    """`value` and `se` of the growth of the levels z = `weights` @ values, as fractions.

    The standard error is the delta method's: z[t] / z[t-lag] has the gradient
    (w[t] - w[t-lag] z[t] / z[t-lag]) / z[t-lag]. Both are NaN without a non-zero earlier level.
    The rows of `weights` may hold several `series` of one length, end to end.
    """
    from scipy import sparse

    lag, levels = check_count("lag", lag), weights @ values
    periods = len(levels) // series
    if lag >= periods:
        raise FinecastError(
            Option("lag", lag), f" needs more than the {periods} periods there are. Lower it."
        )
    later = lag + np.flatnonzero(levels[:-lag])
    later = later[later % periods >= lag]
    base = levels[later - lag]
    ratio = levels[later] / base
    change = weights[later] - sparse.diags_array(ratio) @ weights[later - lag]
    table = np.full((len(levels), 2), np.nan)
    table[later, 0] = ratio - 1
    table[later, 1] = _se(errors, sparse.csr_array(change)) / np.abs(base)
    return pd.DataFrame(table, index, ["value", "se"])


def _se(errors: JointErrors | None, weights: "sparse.csr_array") -> Array:
    if errors is None or not weights.shape[0]:
        return np.full(weights.shape[0], np.nan)
    return np.sqrt(np.maximum(errors.variance(weights), 0))
