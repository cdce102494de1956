"""The outcome of a Monte Carlo run, and its statistics with their Monte Carlo errors."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast import Result, Summary
from finecast.errors import FinecastError, check_choice, listing

STATISTICS = ("mean", "sd", "rms")


class Estimate(NamedTuple):
    """A simulated figure, its Monte Carlo standard error, and the number of draws behind it."""

    value: float
    se: float
    draws: int

    @classmethod
    def of(cls, values: ArrayLike, statistic: str = "mean") -> Self:
        """The `mean`, `sd` or `rms` (root mean square) of one value per draw, leaving out NaN.

        The errors of `sd` and `rms` come from the delta method with the sample's fourth moment, so
        they do not assume normal draws. For a paired difference, give the difference of each draw.
        """
        check_choice("statistic", statistic, STATISTICS)
        x = np.asarray(values, dtype=float)
        x = x[~np.isnan(x)]
        n = len(x)
        if n < 2:
            return cls(
                math.nan if n == 0 or statistic == "sd" else _alone(x, statistic), math.nan, n
            )
        if statistic == "mean":
            return cls(float(x.mean()), float(x.std(ddof=1)) / math.sqrt(n), n)
        squares = x**2 if statistic == "rms" else (x - x.mean()) ** 2 * n / (n - 1)
        root = math.sqrt(squares.mean())
        return cls(root, float(squares.std(ddof=1)) / (2 * root * math.sqrt(n)) if root else 0.0, n)


def _alone(x: np.ndarray, statistic: str) -> float:
    return float(x[0] if statistic == "mean" else abs(x[0]))


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """The draws of a Monte Carlo design.

    Attributes:
        table: A row for each draw that succeeded, indexed by its number; a column per quantity.
        draws: The number of draws, failed ones included.
        seed: The seed from which each draw's own was spawned.
        failures: The number of failed draws, by error message.
        warnings: The number of draws that raised each warning.
    """

    table: pd.DataFrame
    draws: int
    seed: int
    failures: dict[str, int]
    warnings: dict[str, int]

    @property
    def failed(self) -> int:
        """The number of draws that raised an error. They are in no statistic."""
        return sum(self.failures.values())

    def column(self, key: Hashable) -> np.ndarray:
        """One quantity, a value per row of `table`."""
        table = object.__getattribute__(self, "table")  # Spares a copy of the whole table.
        if key not in self._positions:
            raise FinecastError(
                f"{key!r} is not one quantity of the draws. They are {listing(table.columns)}."
            )
        return np.array(table.iloc[:, self._positions[key]], dtype=float)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        columns = object.__getattribute__(self, "table").columns
        return {key: position for position, key in enumerate(columns)}

    def estimate(self, key: Hashable, statistic: str = "mean") -> Estimate:
        """The `mean`, `sd` or `rms` of one quantity, with its Monte Carlo error."""
        return Estimate.of(self.column(key), statistic)

    def statistics(self) -> pd.DataFrame:
        """A row per quantity: `mean`, `sd` and `rms`, the error of each (`_se`), and `draws`."""
        table = object.__getattribute__(self, "table")
        rows = []
        for values in table.to_numpy().T:
            mean, sd, rms = (Estimate.of(values, statistic) for statistic in STATISTICS)
            rows.append((*mean[:2], *sd[:2], *rms[:2], mean.draws))
        columns = [name + suffix for name in STATISTICS for suffix in ("", "_se")]
        return pd.DataFrame(rows, index=table.columns, columns=[*columns, "draws"])

    def summary(self) -> Summary:
        """The statistics, and the draws that failed or warned."""
        return Summary.of(
            "Monte Carlo simulation",
            {"Draws": self.draws, "Failed": self.failed, "Seed": self.seed},
            self.statistics(),
            "\n".join(f"Failed in {n}: {text}" for text, n in self.failures.items()),
            "\n".join(f"Warned in {n}: {text}" for text, n in self.warnings.items()),
        )
