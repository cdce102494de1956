"""The result of `benchmark`."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from finecast._options import CONVERSIONS
from finecast._results import Result, Summary, interval_frame
from finecast._rounding import rounded_to_totals
from finecast._storage import Storable
from finecast._uncertainty import growth_frame, sample_frame, sums_frame
from finecast.benchmarking._model import ModelErrors
from finecast.benchmarking._series.apply import apply
from finecast.benchmarking._series.display import draw, summarise
from finecast.benchmarking._series.solve import Solution
from finecast.benchmarking._series.stored import stored
from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option, check_choice, collected_warnings, warn
from finecast.series.sums import calendar_weights

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Inputs(NamedTuple):
    """The data of a fit, as far as they were used."""

    totals: pd.Series | pd.DataFrame
    indicator: pd.Series | None
    known: pd.Series | None


@dataclass(frozen=True, repr=False, eq=False)
class Benchmarked(Result, Storable):
    """A series that has been moved to its totals."""

    _solution: Solution

    @classmethod
    def _announced(cls, solution: Solution, earlier: Iterable[str]) -> "Benchmarked":
        solution = replace(solution, notes=(*earlier, *solution.notes))
        for note in solution.notes:
            warn(note)
        return cls(solution)

    def _fine(self, values: Array) -> pd.Series:
        problem = self._solution.problem
        return pd.Series(values, problem.fine.index, name=problem.name, copy=False)

    @property
    def _errors(self) -> ModelErrors:
        distribution = self._solution.distribution
        if distribution.errors is not None:
            return distribution.errors
        if distribution.parameters.df == 0:
            raise FinecastError("The totals are too few to estimate the errors' size. Add some.")
        raise FinecastError(
            f"The method {self.method!r} has no statistical model, so no standard errors. Use ",
            Option("method", "cholette-dagum"),
            " or ",
            Option("method", "denton-cholette"),
            ".",
        )

    @property
    def values(self) -> pd.Series:
        """The benchmarked series, on the indicator's index."""
        return self._fine(self._solution.values)

    @cached_property
    def values_se(self) -> pd.Series | None:
        """The standard error of each value, given ρ and the bias.

        It is None for pro rata, splines and growth rates, and if the totals are too few.
        """
        errors = self._solution.distribution.errors
        return None if errors is None else self._fine(np.sqrt(errors.variance()))

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `lower` and `upper`, from Student's t."""
        df = self._errors.df
        return interval_frame(self.values, self.values_se, level, df)

    def sample(self, draws: int = 1000, seed: int | None = None) -> pd.DataFrame:
        """A row for each joint draw of the series. Each meets the binding totals."""
        solution = self._solution
        return sample_frame(solution.values, self._errors, solution.problem.fine.index, draws, seed)

    def aggregate(self, to: str | int = "annual", *, conversion: str | None = None) -> pd.DataFrame:
        """`value` and `se` for each calendar period of frequency `to`.

        A period that the series covers in part has the figure for that part, with a warning.
        Without a model, `se` is NaN. `conversion` is by default the fit's.
        """
        solution = self._solution
        weights, index = self._weights(to, conversion, partial=True)
        return sums_frame(solution.values, solution.distribution.errors, weights, index)

    def growth(self, lag: int = 1, *, to: str | int | None = None) -> pd.DataFrame:
        """`value` and `se` of the growth over `lag` periods, as a fraction.

        With `to`, it is the growth of the complete calendar periods of that frequency.
        """
        solution = self._solution
        weights, index = self._weights(to, None, partial=False)
        return growth_frame(solution.values, solution.distribution.errors, weights, index, lag)

    def _complete(self, to: str) -> pd.Index:
        """The periods of `aggregate` that the series covers in full."""
        try:
            return self._weights(to, None, partial=False)[1]
        except FinecastError:
            return pd.Index([])

    def _weights(
        self, to: str | int | None, conversion: str | None, partial: bool
    ) -> tuple[Any, pd.Index]:
        fine, settings = self._solution.problem.fine, self._solution.problem.settings
        conversion = check_choice("conversion", conversion or settings.conversion, CONVERSIONS)
        return calendar_weights(fine, to, conversion, settings.stamp, partial=partial)

    def rounded(self, decimals: int = 0) -> pd.Series:
        """The values at so many decimals, such that they still give the totals, rounded likewise.

        Each moves by less than one unit of the last decimal. A total that does not bind is kept
        where the fit has moved it.
        """
        problem, values = self._solution.problem, self._solution.values
        totals = np.where(problem.slack == 0, problem.Y, problem.C(values))
        held = problem.pinned | (problem.alterability == 0)
        return self._fine(
            rounded_to_totals(
                values, problem.C.matrix, totals, decimals, problem.totals.names, held
            )
        )

    @property
    def df(self) -> int | None:
        """The degrees of freedom of `values_se`."""
        return self._solution.distribution.parameters.df

    @property
    def preliminary(self) -> pd.Series:
        """The indicator, after any bias."""
        return self._fine(self._solution.distribution.preliminary)

    @property
    def ratios(self) -> pd.Series:
        """`values` over the indicator as it was given; NaN where that is zero."""
        x = self._solution.problem.x
        return self._fine(self._solution.values / np.where(x == 0, np.nan, x))

    @property
    def totals(self) -> pd.Series | pd.DataFrame:
        """The totals that were used: a Series, or a table of spans."""
        problem = self._solution.problem
        return problem.totals.labelled(problem.name)

    @property
    def max_gap(self) -> float:
        """The largest absolute difference between a binding total and its values."""
        return self._solution.max_gap

    @property
    def bias(self) -> float | None:
        """The bias applied: by default 1, or 0 where it is added. None if the method has none."""
        return self._solution.distribution.parameters.bias

    @property
    def rho(self) -> float | None:
        """ρ, if the method reads it."""
        problem = self._solution.problem
        return problem.rho if "rho" in problem.settings.row.reads else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of the warnings that the fit gave."""
        return self._solution.notes

    @property
    def name(self) -> str:
        """The name of the series."""
        return str(self._solution.problem.name)

    @property
    def method(self) -> str:
        """The name of the method, as `benchmark` takes it."""
        return self._solution.problem.settings.method

    @property
    def conversion(self) -> str:
        """How values make a total."""
        return self._solution.problem.settings.conversion

    @property
    def options(self) -> dict[str, Any]:
        """The options of `benchmark` that made this fit, with the defaults of those not given."""
        return self._solution.problem.settings.options

    @property
    def parameters(self) -> dict[str, Any]:
        """What was learnt from the totals: `bias`, and `sigma` with its `df`, or None for each."""
        return asdict(self._solution.distribution.parameters)

    @property
    def inputs(self) -> Inputs:
        """The `totals`, the `indicator` and any `known` values, as far as they were used."""
        problem = self._solution.problem
        indicator = pd.Series(problem.x, problem.fine.index, name=problem.indicator, copy=True)
        known = self._fine(problem.known).dropna()
        return Inputs(
            self.totals,
            None if problem.indicator is None else indicator,
            known if len(known) else None,
        )

    def apply(self, indicator: Any = None, *, y: Any = None, known: Any = None) -> "Benchmarked":
        """Benchmark newer data with this fit's options, bias and σ.

        Args:
            indicator: A newer indicator. The fit's own supplies any earlier periods.
            y: Newer totals. The fit's own supply those before and after them; a table of spans
                replaces them all.
            known: Values that must come out as given, in place of the fit's own.
        """
        with collected_warnings() as notes:
            solution = apply(self._solution, indicator, y, known)
        return self._announced(solution, notes)

    def _stored(self) -> tuple[str, dict[str, Any]]:
        return "benchmark", stored(self._solution)

    def summary(self) -> Summary:
        """The settings, the spans, and how far the indicator moved."""
        return summarise(self._solution)

    def plot(self, *, level: float = 0.95) -> "Figure":
        """The result with its band and totals, above its ratio to the indicator.

        Args:
            level: The coverage of the band, if the method has one.
        """
        return draw(self._solution, level)
