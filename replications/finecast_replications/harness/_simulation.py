"""The outcome of a Monte Carlo run, and its statistics with their Monte Carlo errors."""

import math
import pickle
from collections.abc import Hashable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast import Result, Summary
from finecast.errors import FinecastError, check_choice, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
        x = _linearised(x, statistic)
        return cls(float(x.mean()), float(x.std(ddof=1)) / math.sqrt(n), n)


def _linearised(x: np.ndarray, statistic: str) -> np.ndarray:
    """A value per draw whose mean is the statistic, and whose spread gives its error."""
    if statistic == "mean":
        return x
    squares = x**2 if statistic == "rms" else (x - x.mean()) ** 2 * len(x) / (len(x) - 1)
    root = math.sqrt(squares.mean())
    return (root + squares / root) / 2 if root else squares


def _alone(x: np.ndarray, statistic: str) -> float:
    return float(x[0] if statistic == "mean" else abs(x[0]))


def _split(key: Any) -> tuple[Any, tuple[Any, ...]]:
    """A key's estimator, and the rest of it."""
    return (key[0], key[1:]) if isinstance(key, tuple) else (key, ())


def _paired(x: np.ndarray, y: np.ndarray, statistic: str) -> tuple[float, ...]:
    """A row of `differences`."""
    both = ~np.isnan(x) & ~np.isnan(y)
    x, y = x[both], y[both]
    value, rival = Estimate.of(x, statistic).value, Estimate.of(y, statistic).value
    se = math.nan
    if len(x) > 1:
        se = Estimate.of(_linearised(x, statistic) - _linearised(y, statistic)).se
    return value, rival, value - rival, se, len(x)


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """The draws of a Monte Carlo design.

    Attributes:
        table: A row for each draw that succeeded, indexed by its number; a column per quantity.
            An estimator that failed in a draw has NaN there.
        draws: The number of draws, failed ones included.
        seed: The seed from which each draw's own was spawned.
        failures: The number of failed draws, by error message.
        warnings: The number of draws that raised each warning.
        stream: The name of the sequence of seeds.
        design: What was run. A pickle leaves it out if it cannot be pickled, as a lambda cannot.
        estimator_failures: For each estimator that ever failed, its failed draws by message.
    """

    table: pd.DataFrame
    draws: int
    seed: int
    failures: dict[str, int]
    warnings: dict[str, int]
    stream: str = ""
    design: Any = None
    estimator_failures: dict[str, dict[str, int]] = field(default_factory=dict)
    _failed_draws: dict[str, list[int]] = field(default_factory=dict)  # Of every estimator.
    _origin: dict[str, Any] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(self.design)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"design": None}
        return vars(self)

    @property
    def record(self) -> dict[str, Any]:
        """All that decides the draws, as plain data.

        `design` with its settings, `draws`, `seed` and `stream` are what `simulate` takes.
        `versions` and the hash of finecast's `source` say what ran them.
        """
        return deepcopy(self._origin) | {
            "draws": self.draws,
            "seed": self.seed,
            "stream": self.stream,
        }

    @property
    def estimators(self) -> list[str]:
        """The names given to `Measures.of`, or else the first parts of the keys."""
        return list(self._failed_draws or dict.fromkeys(_split(key)[0] for key in self._positions))

    @property
    def failed_by_estimator(self) -> pd.Series:
        """The number of draws in which each estimator failed."""
        counts = {name: len(self._failed_draws.get(name, ())) for name in self.estimators}
        return pd.Series(counts, name="failed")

    def common(self, *estimators: str) -> Self:
        """The run without the draws in which any of `estimators` failed; by default, any at all.

        Examples:
            >>> from finecast_replications.gerli_marini import CASES
            >>> len(CASES[7].run(draws=3).common("DF", "GM").table)
            3
        """
        for name in estimators:
            self._check_estimator(name)
        failed = [
            n for name in estimators or self.estimators for n in self._failed_draws.get(name, ())
        ]
        table = object.__getattribute__(self, "table").drop(index=failed, errors="ignore")
        if table.empty:
            raise FinecastError(
                "There is no draw in which all these estimators succeeded. Name fewer; "
                "failed_by_estimator has the counts."
            )
        return replace(self, table=table)

    def differences(self, against: str, statistic: str = "mean") -> pd.DataFrame:
        """Each other estimator's statistics less those of `against`, on the draws that both have.

        Both saw the same samples, so the error of a difference comes from the difference in each
        draw. It is often far below the error of either figure.

        Args:
            against: An estimator: the first part of some keys.
            statistic: "mean", "sd" or "rms".

        Returns:
            A row for each key that `against` has too. `value` is its statistic and `against` the
            rival's; then come their `difference`, its Monte Carlo error `se`, and the `draws`.

        Examples:
            >>> from finecast_replications.gerli_marini import CASES
            >>> list(CASES[7].run(draws=3).differences("DF").columns)
            ['value', 'against', 'difference', 'se', 'draws']
        """
        self._check_estimator(against)
        check_choice("statistic", statistic, STATISTICS)
        positions, rows = [], []
        for key, position in self._positions.items():
            name, rest = _split(key)
            rival = (against, *rest) if isinstance(key, tuple) else against
            if name != against and name in self.estimators and rival in self._positions:
                positions.append(position)
                rows.append(_paired(self.column(key), self.column(rival), statistic))
        if not rows:
            raise FinecastError(f"No other estimator gave a quantity that {against!r} gave.")
        index = object.__getattribute__(self, "table").columns[positions]
        return pd.DataFrame(rows, index, ["value", "against", "difference", "se", "draws"])

    def _check_estimator(self, name: str) -> None:
        if name not in self.estimators:
            check_choice("estimator", name, [str(known) for known in self.estimators])

    def tables(self) -> dict[str, pd.DataFrame]:
        """The design's tables of this run, by title: for a paper's design, the paper's tables."""
        if not hasattr(self.design, "tables"):
            return {"Statistics": self.statistics()}
        return dict(self.design.tables(self))

    def figures(self) -> "dict[str, Figure]":
        """The design's figures of this run, by title: for a paper's design, the paper's figures."""
        return dict(self.design.figures(self)) if hasattr(self.design, "figures") else {}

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
        """What was run, the statistics, and the draws that failed or warned."""
        facts: dict[str, object] = {"Draws": self.draws, "Failed": self.failed}
        kept = len(object.__getattribute__(self, "table"))
        if kept < self.draws - self.failed:
            facts["Common draws"] = kept
        facts |= {"Seed": self.seed, "Stream": repr(self.stream)}
        if origin := self._origin:
            facts["Design"] = origin["design"]
            facts["finecast"] = f"{origin['versions']['finecast']}, source {origin['source'][:12]}"
        return Summary.of(
            "Monte Carlo simulation",
            facts,
            self.statistics(),
            "\n".join(
                f"{name} failed in {n}: {text}"
                for name, messages in self.estimator_failures.items()
                for text, n in messages.items()
            ),
            "\n".join(f"Failed in {n}: {text}" for text, n in self.failures.items()),
            "\n".join(f"Warned in {n}: {text}" for text, n in self.warnings.items()),
        )
