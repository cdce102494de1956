"""The result of `td`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from finecast._results import Result, Summary
from finecast._rounding import rounded_to_totals
from finecast._storage import Storable
from finecast._uncertainty import growth_frame, sample_frame, sums_frame
from finecast.core.arrays import Array
from finecast.errors import warn
from finecast.series.checks import check_conversion
from finecast.series.sums import calendar_weights
from finecast.univariate._apply import apply
from finecast.univariate._intervals import no_intervals, spread
from finecast.univariate._plot import draw
from finecast.univariate._solve import Solution, all_coefficients
from finecast.univariate._stored import stored
from finecast.univariate._summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Inputs(NamedTuple):
    """The data of a fit. `totals` are the formula's left side, and NaN where left out."""

    totals: pd.Series
    indicators: pd.DataFrame | None
    formula: str | None


@dataclass(frozen=True, repr=False, eq=False)
class Disaggregation(Result, Storable):
    """A series estimated from its totals, with the fields of R's tempdisagg.

    There are m totals, n fine periods and k estimated coefficients. Denton methods have no
    statistical model: their `coefficients` and `se` are empty, and their other statistics None.
    """

    _solution: Solution
    _applied: bool = False
    _FRESH = ("values", "values_se")

    @classmethod
    def _announced(cls, solution: Solution, applied: bool = False) -> "Disaggregation":
        for note in solution.notes:
            warn(note)
        return cls(solution, applied)

    def _fine(self, values: Array) -> pd.Series:
        problem = self._solution.problem
        index = problem.alignment.fine.index.view()  # The user may rename it.
        return pd.Series(values.copy(), index, name=problem.name, copy=False)

    def _coarse(self, values: Array) -> pd.Series:
        problem = self._solution.problem
        index = problem.alignment.coarse.index[self._solution.problem.layout.rows]
        return pd.Series(values, index, name=problem.name)

    def _statistic(self, name: str) -> Any:
        return self._solution.parameters.statistics.get(name)

    @property
    def values(self) -> pd.Series:
        """The estimated series, on the indicators' kind of index."""
        return self._fine(self._solution.values)

    def predict(self) -> pd.Series:
        """The same as `values`."""
        return self.values

    @property
    def values_se(self) -> pd.Series | None:
        """The standard error of each value. It treats rho as known, and ignores any bounds."""
        se = self._solution.se
        return None if se is None else self._fine(se)

    def interval(self, level: float = 0.95, *, robust: bool = False) -> pd.DataFrame:
        """Columns `lower` and `upper`, from Student's t, cut at any bounds.

        Args:
            level: The share of true values that the intervals are meant to hold.
            robust: Do not trust the method's own model. The variance is then that of
                `method="auto"` on the same data, plus the squared distance to its estimate. This
                serves every method, and holds the truth of real series far more often.

        Examples:
            >>> import finecast as fc
            >>> fit = fc.td(*fc.datasets.example(), method="denton-cholette")
            >>> fit.interval(0.95, robust=True).columns.tolist()
            ['lower', 'upper']
        """
        return self._interval(level, robust).drop(columns="se")

    def _interval(self, level: float, robust: bool) -> pd.DataFrame:
        found = spread(self._solution, robust)
        if found is None:
            raise no_intervals(self.method)
        lower, upper = found.ends(self._solution, level)
        index = self._solution.problem.alignment.fine.index
        return pd.DataFrame({"se": found.se, "lower": lower, "upper": upper}, index)

    @property
    def preliminary(self) -> pd.Series:
        """Xβ with any offset, or for Denton methods the indicator."""
        return self._fine(self._solution.distribution.preliminary)

    @property
    def totals(self) -> pd.Series:
        """The totals that were used."""
        return self._coarse(self._solution.problem.Y)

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
        return self._coarse(
            self._solution.problem.layout.C(self._solution.distribution.preliminary)
        )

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
        X = problem.matrix()
        return pd.DataFrame(X[:, :-1], problem.alignment.fine.index, list(problem.design.names))

    @property
    def coefficients(self) -> pd.Series:
        """β in the formula's order, intercept first. As in R's `lm`, offsets are not listed."""
        solution = self._solution
        found = all_coefficients(solution.problem.design, solution.parameters)
        return pd.Series([*found.values()], [*found] or None, dtype=float)

    @property
    def _root_covariance(self) -> Array:
        """A row for each of `coefficients`: zero if it is fixed, NaN if its variance is unknown."""
        parameters = self._solution.parameters
        root = parameters.root_covariance or [[np.nan]] * len(parameters.coefficients)
        rows = dict(zip(parameters.coefficients, root, strict=True))
        fixed = [0.0] * (len(root[0]) if root else 1)
        table = [rows.get(name, fixed) for name in self.coefficients.index]
        return np.reshape(table, (len(table), len(fixed)))

    @property
    def se(self) -> pd.Series:
        """The standard errors of `coefficients`; zero for fixed ones."""
        se = np.hypot.reduce(self._root_covariance, axis=1, initial=0)
        return pd.Series(se, self.coefficients.index, dtype=float)

    @property
    def vcov(self) -> pd.DataFrame:
        """The covariance of `coefficients`, given rho; zero for fixed ones."""
        root, names = self._root_covariance, self.coefficients.index
        return pd.DataFrame(root @ root.T, names, names)

    @property
    def rho(self) -> float | None:
        """The autoregressive parameter."""
        return self._statistic("rho")

    @property
    def truncated(self) -> bool | None:
        """Whether the search gave a rho below `truncated_rho`, which then replaced it."""
        return self._statistic("truncated")

    @property
    def logl(self) -> float | None:
        """The log-likelihood of the totals."""
        return self._statistic("logl")

    @property
    def rss(self) -> float | None:
        """The generalised residual sum of squares, e'V⁻¹e."""
        return self._statistic("rss")

    @property
    def tss(self) -> float | None:
        """The generalised sum of squares of the totals, less any fixed part, about their mean."""
        return self._statistic("tss")

    @property
    def s_2(self) -> float | None:
        """The maximum-likelihood estimate of σ²: rss / m."""
        return self._statistic("s_2")

    @property
    def s_2_gls(self) -> float | None:
        """The unbiased estimate of σ², given rho: rss / (m - k)."""
        return self._statistic("s_2_gls")

    @property
    def r_squared(self) -> float | None:
        """The share of `tss` that the regression explains: 1 - rss / tss."""
        return self._statistic("r_squared")

    @property
    def adj_r_squared(self) -> float | None:
        """R² per degree of freedom: 1 - rss (m - 1) / (tss (m - k))."""
        return self._statistic("adj_r_squared")

    @property
    def aic(self) -> float | None:
        """Akaike's information criterion as R has it: ln(rss / m) + 2k / m."""
        return self._statistic("aic")

    @property
    def bic(self) -> float | None:
        """The Bayesian information criterion as R has it: ln(rss / m) + k ln(m) / m."""
        return self._statistic("bic")

    @property
    def rank(self) -> int | None:
        """The number k of estimated coefficients; None for a method that has none."""
        return self._statistic("rank")

    @property
    def df(self) -> int | None:
        """The degrees of freedom, m - k: the totals less the estimated coefficients."""
        return self._statistic("df")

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
        """The name of the method, as `td` takes it."""
        return self._solution.problem.settings.method

    @property
    def conversion(self) -> str | int:
        """How fine values make a total."""
        return self._solution.problem.settings.conversion

    @property
    def criterion(self) -> str | None:
        """The criterion of a Denton method."""
        return self._statistic("criterion")

    @property
    def h(self) -> int | None:
        """The order of differences of a Denton method."""
        return self._statistic("h")

    @property
    def options(self) -> dict[str, Any]:
        """The options of `td` that made this fit, with the defaults of those not given."""
        problem = self._solution.problem
        known = None if problem.known is None else self._fine(problem.known).dropna()
        return problem.settings.options | {"known": known}

    @property
    def inputs(self) -> Inputs:
        """The `totals`, `indicators` and any `formula` of this fit, as far as they were used."""
        problem = self._solution.problem
        coarse, fine, design = problem.alignment.coarse, problem.alignment.fine, problem.design
        given = problem.all_totals if problem.settings.coefficient_window else problem.totals
        totals = pd.Series(given, coarse.index, name=problem.name, copy=True)
        indicators = pd.DataFrame(problem.variables, fine.index, [*design.variables], copy=True)
        return Inputs(totals, indicators if design.variables else None, design.formula)

    def apply(
        self, indicators: Any = None, *, y: Any = None, known: Any = None
    ) -> "Disaggregation":
        """Use this fit on newer indicators, matched by date, without estimating anything again.

        Rho, the coefficients and the statistics of the fit are kept, and the totals still hold.
        The fit's data supply the earlier periods, and the totals before and after `y`. A warning
        says if they differ so much from the fit's own that they seem to be in another unit.

        Args:
            indicators: A Series, or a DataFrame or mapping with the fit's indicators by name.
                None keeps the fit's own.
            y: Newer totals to meet, on the scale of the formula's left side.
            known: Fine values that must come out as given, in place of any that the fit has.
        """
        return self._announced(apply(self._solution, indicators, y, known), applied=True)

    def _stored(self) -> tuple[str, dict[str, Any]]:
        return "td", stored(self._solution, self._applied)

    def rounded(self, decimals: int = 0) -> pd.Series:
        """The values at so many decimals, such that they still give the totals, rounded likewise.

        Each moves by less than one unit of the last decimal: to the nearest, unless a total needs
        otherwise. Negative `decimals` give tens, hundreds and so on.
        """
        from finecast.core.spans import Spans  # scipy.sparse is slow to load.

        problem = self._solution.problem
        coarse, rows = problem.alignment.coarse, problem.layout.rows
        return self._fine(
            rounded_to_totals(
                self._solution.values,
                Spans.of(problem.C).matrix,
                problem.Y,
                decimals,
                lambda missed: coarse.names(rows[missed]),
                problem.pinned,
            )
        )

    def sample(self, draws: int = 1000, seed: int | None = None) -> pd.DataFrame:
        """Joint draws of the series: a row per draw, and a column per period.

        Each meets the totals and any known values. Like `values_se`, they ignore any bounds.
        """
        solution = self._solution
        if solution.errors is None:
            raise no_intervals(self.method)
        periods = solution.problem.alignment.fine.index
        return sample_frame(solution.values, solution.errors, periods, draws, seed)

    def aggregate(
        self, to: str | int = "annual", *, conversion: str | int | None = None
    ) -> pd.DataFrame:
        """`value` and `se` for each complete calendar period, such as the year after the totals.

        Args:
            to: A frequency, as in `ta`.
            conversion: How fine values make a period's figure. By default, as they make a total.
        """
        solution = self._solution
        return sums_frame(solution.values, solution.errors, *self._weights(to, conversion))

    def growth(self, lag: int = 1, *, to: str | int | None = None) -> pd.DataFrame:
        """`value` and `se` of the growth over `lag` periods, as a fraction: 0.02 is 2%.

        The standard error is the delta method's, which needs the earlier level to be far from zero
        beside its own standard error. Methods without a model give NaN for it.

        Args:
            lag: 1 for growth on the period before, 4 for quarters on the year before.
            to: A frequency, for the growth of `aggregate(to)` instead.
        """
        solution = self._solution
        return growth_frame(solution.values, solution.errors, *self._weights(to, None), lag)

    def _weights(self, to: str | int | None, conversion: str | int | None) -> tuple[Any, pd.Index]:
        problem = self._solution.problem
        conversion = check_conversion(
            "conversion", self.conversion if conversion is None else conversion
        )
        fine, stamp = problem.alignment.fine, problem.settings.stamp
        return calendar_weights(fine, to, conversion, stamp, partial=False)

    def summary(self) -> Summary:
        """The settings, the spans, the coefficients and the statistics of the fit."""
        coefficients = pd.DataFrame({"estimate": self.coefficients, "se": self.se})
        return summarise(self._solution, coefficients, self._applied)

    def plot(self, *, level: float = 0.95, robust: bool = False) -> "Figure":
        """The estimate with its band and the totals, above the indicators.

        Args:
            level: The coverage of the band.
            robust: Draw the robust `interval`. Denton methods have no other.
        """
        return draw(self._solution, level, robust)
