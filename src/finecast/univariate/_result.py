"""The result of `td`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from finecast._results import Result, Summary, interval_frame
from finecast.core.arrays import Array
from finecast.errors import FinecastError, warn
from finecast.univariate._regression import Estimate
from finecast.univariate._solve import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


def no_intervals(method: str) -> FinecastError:
    return FinecastError(
        f"The method {method!r} has no statistical model, so no intervals. Use a regression "
        "method; 'fernandez' is the nearest to Denton's."
    )


@dataclass(frozen=True, repr=False, eq=False)
class Disaggregation(Result):
    """A series estimated from its totals, with the fields of R's tempdisagg.

    There are m totals, n fine periods and k estimated coefficients. Denton methods have no
    statistical model: their `coefficients` and `se` are empty, and their other statistics None.
    """

    _solution: Solution
    _applied: bool = False

    @classmethod
    def _announced(cls, solution: Solution, applied: bool = False) -> "Disaggregation":
        for note in solution.notes:
            warn(note)
        return cls(solution, applied)

    def _fine(self, values: Array) -> pd.Series:
        problem = self._solution.problem
        return pd.Series(values, problem.alignment.fine.index, name=problem.name, copy=False)

    def _coarse(self, values: Array) -> pd.Series:
        problem = self._solution.problem
        index = problem.alignment.coarse.index[self._solution.layout.rows]
        return pd.Series(values, index, name=problem.name)

    def _statistic(self, of: Callable[[Estimate], T]) -> T | None:
        return None if self._solution.estimate is None else of(self._solution.estimate)

    @property
    def values(self) -> pd.Series:
        """The estimated series, on the indicators' kind of index."""
        return self._fine(self._solution.values)

    def predict(self) -> pd.Series:
        """The same as `values`."""
        return self.values

    @cached_property
    def values_se(self) -> pd.Series | None:
        """The standard error of each value. It treats rho as known, and ignores any bounds."""
        return self._statistic(lambda e: self._fine(np.sqrt(self._solution.variance(e))))

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `lower` and `upper`, from Student's t with `df`, cut at any bounds."""
        se = self.values_se
        if se is None:
            raise no_intervals(self.method)
        bounds = self._solution.problem.settings.bounds
        return interval_frame(self.values, se, level, self.df).clip(*bounds)

    @property
    def preliminary(self) -> pd.Series:
        """Xβ with any offset, or for Denton methods the indicator."""
        return self._fine(self._solution.preliminary)

    @property
    def totals(self) -> pd.Series:
        """The totals that were used."""
        return self._coarse(self._solution.Y)

    @property
    def p(self) -> pd.Series:
        """R's name for `preliminary`."""
        return self.preliminary

    @property
    def actual(self) -> pd.Series:
        """R's name for `totals`."""
        return self.totals

    @property
    def fitted_values(self) -> pd.Series:
        """The totals of `p`."""
        return self._coarse(self._solution.layout.C(self._solution.preliminary))

    @property
    def residuals(self) -> pd.Series:
        """`actual` minus `fitted_values`."""
        return self.actual - self.fitted_values

    @property
    def max_gap(self) -> float:
        """The largest absolute difference between a total and the values aggregated."""
        return self._solution.max_gap

    @property
    def binding(self) -> pd.Index:
        """The periods whose value is at `lower` or `upper`."""
        at_bound = np.isin(self._solution.values, self._solution.problem.settings.bounds)
        return self._solution.problem.alignment.fine.index[at_bound]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of the warnings that the fit gave."""
        return self._solution.notes

    @property
    def model(self) -> pd.DataFrame:
        """X, a column per regressor. As in R, it is not transformed for dynamic methods."""
        problem = self._solution.problem
        X = problem.design.matrix(problem.variables, problem.alignment.fine)
        return pd.DataFrame(X[:, :-1], problem.alignment.fine.index, list(problem.design.names))

    def _by_coefficient(self, free: Callable[[Estimate], Array], fixed_times: float) -> pd.Series:
        fitted, design = self._solution.estimate, self._solution.problem.design
        if fitted is None:
            return pd.Series([], dtype=float)
        known = {name: fixed_times * v for name, v in design.settings.fixed_coefficients.items()}
        known.update(zip(fitted.names, free(fitted), strict=True))
        names = list(dict.fromkeys(design.names + fitted.names))
        return pd.Series([known[name] + 0.0 for name in names], names, dtype=float)

    @property
    def coefficients(self) -> pd.Series:
        """β in the formula's order, intercept first. As in R's `lm`, offsets are not listed."""
        return self._by_coefficient(lambda e: e.regression.beta, 1.0)

    @property
    def se(self) -> pd.Series:
        """The standard errors of `coefficients`; zero for fixed ones."""

        def errors(e: Estimate) -> Array:
            root = e.regression.root_covariance()
            return np.hypot.reduce(root, axis=1, initial=0) * math.sqrt(e.regression.rss / e.df)

        return self._by_coefficient(errors, 0.0)

    @property
    def vcov(self) -> pd.DataFrame:
        """The covariance of `coefficients`, given rho; zero for fixed ones."""
        fitted, names = self._solution.estimate, self.coefficients.index
        vcov = pd.DataFrame(0.0, names, names)
        if fitted is not None:
            root = fitted.regression.root_covariance() * math.sqrt(
                fitted.regression.rss / fitted.df
            )
            vcov.loc[list(fitted.names), list(fitted.names)] = root @ root.T
        return vcov

    @property
    def rho(self) -> float | None:
        """The autoregressive parameter."""
        return self._statistic(lambda e: e.rho)

    @property
    def truncated(self) -> bool | None:
        """Whether the search gave a rho below `truncated_rho`, which then replaced it."""
        return self._statistic(lambda e: e.optimum.truncated)

    @property
    def logl(self) -> float | None:
        """The log-likelihood of the totals."""
        return self._statistic(lambda e: e.logl)

    @property
    def rss(self) -> float | None:
        """The generalised residual sum of squares, e'V⁻¹e."""
        return self._statistic(lambda e: e.regression.rss)

    @property
    def tss(self) -> float | None:
        """The generalised sum of squares of the totals, less any fixed part, about their mean."""
        return self._statistic(lambda e: e.tss)

    @property
    def s_2(self) -> float | None:
        """rss / m."""
        return self._statistic(lambda e: e.regression.rss / e.m)

    @property
    def s_2_gls(self) -> float | None:
        """rss / (m - k)."""
        return self._statistic(lambda e: e.regression.rss / e.df)

    @property
    def r_squared(self) -> float | None:
        """1 - rss / tss."""
        return self._statistic(lambda e: e.r_squared)

    @property
    def adj_r_squared(self) -> float | None:
        """1 - rss (m - 1) / (tss (m - k))."""
        return self._statistic(lambda e: e.adj_r_squared)

    @property
    def aic(self) -> float | None:
        """ln(rss / m) + 2k / m."""
        return self._statistic(lambda e: e.penalised(2))

    @property
    def bic(self) -> float | None:
        """ln(rss / m) + k ln(m) / m."""
        return self._statistic(lambda e: e.penalised(math.log(e.m)))

    @property
    def rank(self) -> int | None:
        """k."""
        return self._statistic(lambda e: len(e.names))

    @property
    def df(self) -> int | None:
        """m - k."""
        return self._statistic(lambda e: e.df)

    @property
    def fr(self) -> int | None:
        """Fine periods per total; None where the calendar makes that vary."""
        return self._solution.problem.alignment.ratio

    @property
    def name(self) -> str:
        """The name of the series."""
        return self._solution.problem.name

    @property
    def method(self) -> str:
        """The method."""
        return self._solution.problem.settings.method

    @property
    def conversion(self) -> str:
        """How fine values make a total."""
        return self._solution.problem.settings.conversion

    @property
    def criterion(self) -> str | None:
        """The criterion of a Denton method."""
        settings = self._solution.problem.settings
        return settings.criterion if settings.denton else None

    @property
    def h(self) -> int | None:
        """The order of differences of a Denton method."""
        settings = self._solution.problem.settings
        return int(settings.h) if settings.denton else None

    def apply(self, indicators: Any, *, y: Any = None) -> "Disaggregation":
        """Use this fit on newer indicators, matched by date, without estimating anything again.

        Rho, the coefficients and the statistics of the fit are kept, and the totals still hold.
        The fit's data supply the earlier periods, and the totals before and after `y`. A warning
        says if they differ so much from the fit's own that they seem to be in another unit.

        Args:
            indicators: A Series, or a DataFrame or mapping with the fit's indicators by name.
            y: Newer totals to meet, on the scale of the formula's left side.
        """
        from finecast.univariate._apply import apply

        return self._announced(apply(self._solution, indicators, y), applied=True)

    def summary(self) -> Summary:
        """The settings, the spans, the coefficients and the statistics of the fit."""
        from finecast.univariate._display import summarise

        return summarise(self)

    def plot(self, *, level: float = 0.95) -> "Figure":
        """The estimate with its band and the totals, above the indicators.

        Args:
            level: The coverage of the band. Denton methods have none.
        """
        from finecast.univariate._display import draw

        return draw(self, level)
