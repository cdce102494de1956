"""Tests for a unit root (augmented Dickey-Fuller) and for cointegration (Johansen).

The tables of critical values are statsmodels'. The statistics are computed here, because its
Johansen test regresses on the current level, not the previous one, when there are no lags.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast._results import Result, Summary
from finecast.core.arrays import Array
from finecast.errors import FinecastError, check_choice, listing, warn
from finecast.series.checks import check_count
from finecast.series.containers import as_pandas
from finecast.series.labels import check_labels, numbers

# The number of deterministic terms: none, a constant, a constant and a linear trend.
TERMS = {"none": 0, "constant": 1, "trend": 2}
SIZES = ("10%", "5%", "1%")
MOST_SERIES = 12  # Where Johansen's tables end.
FEWEST_OBSERVATIONS = 20  # Where MacKinnon's (2010) simulations begin.


@dataclass(frozen=True, repr=False, eq=False)
class UnitRootTest(Result):
    """An augmented Dickey-Fuller test. The hypothesis is that the series has a unit root.

    Attributes:
        statistic: The t ratio of the previous level. Low values speak against a unit root.
        p_value: MacKinnon's (1994) asymptotic p-value.
        critical_values: MacKinnon's (2010) values for this sample size, by `10%`, `5%` and `1%`.
        deterministic: The deterministic terms.
        lags: The number of lagged differences.
        n: The observations in the regression.
    """

    statistic: float
    p_value: float
    critical_values: pd.Series
    deterministic: str
    lags: int
    n: int

    @property
    def stationary(self) -> bool:
        """Whether a unit root is rejected at 5%."""
        return bool(self.statistic < self.critical_values["5%"])

    def summary(self) -> Summary:
        """The test in words and figures."""
        figures = {"Statistic": self.statistic, "p-value": self.p_value}
        critical = {f"Critical value, {size}": x for size, x in self.critical_values.items()}
        verdict = f"A unit root is {'' if self.stationary else 'not '}rejected at 5%."
        return Summary.of(
            "Augmented Dickey-Fuller test", figures | critical | _setup(self), verdict
        )


@dataclass(frozen=True, repr=False, eq=False)
class CointegrationTest(Result):
    """Johansen's tests of the number of cointegrating relations, r.

    Attributes:
        table: A row for each r from 0 to M − 1. `trace` tests "at most r" against M, and
            `max_eigenvalue` tests r against r + 1. Each has its asymptotic critical values
            (MacKinnon, Haug and Michelis, 1999), as in `trace_5%`. Also holds `eigenvalue`.
        deterministic: The deterministic terms.
        lags: The number of lagged differences.
        n: The observations in the regression.
    """

    table: pd.DataFrame
    deterministic: str
    lags: int
    n: int

    @property
    def rank(self) -> int:
        """The first r that the trace test does not reject at 5%; M if it rejects them all."""
        table = self.table
        return int(np.cumprod(table["trace"] > table["trace_5%"]).sum())

    def summary(self) -> Summary:
        """The test in words and figures."""
        shown = ["eigenvalue", "trace", "trace_5%", "max_eigenvalue", "max_eigenvalue_5%"]
        verdict = f"Cointegrating relations by the trace test at 5%: {self.rank}."
        return Summary.of("Johansen cointegration test", self.table[shown], _setup(self), verdict)


def adf_test(
    series: pd.Series | ArrayLike, *, deterministic: str = "constant", lags: int = 1
) -> UnitRootTest:
    """Test for a unit root: regress the change on the previous level and on earlier changes.

    Args:
        series: (n,) values at even steps. Missing values at either end are dropped.
        deterministic: `none`, `constant`, or `trend` for a constant and a linear trend.
        lags: The number of lagged differences.

    Examples:
        >>> import numpy as np
        >>> import finecast as fc
        >>> gdp = np.log(fc.datasets.macrodata()["realgdp"])
        >>> fc.diagnostics.adf_test(gdp).stationary, fc.diagnostics.adf_test(gdp.diff()).stationary
        (False, True)

    References:
        The Dickey-Fuller statistic is the t ratio of π in Δyₜ = dₜ + πyₜ₋₁ + Σ γⱼΔyₜ₋ⱼ + εₜ. The
        critical values are those of MacKinnon (2010), from statsmodels.
    """
    from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

    frame = _in_time_order(series)
    if frame.shape[1] != 1:
        raise FinecastError(f"adf_test takes one series; got {frame.shape[1]}. Pick a column.")
    change, level, df = _partial_out(frame, deterministic, lags)
    r = float(change[:, 0] @ level[:, 0])  # The partial correlation, which fixes the t ratio.
    statistic = float(r * np.sqrt((df - 1) / (1 - r**2)))
    code = ("n", "c", "ct")[TERMS[deterministic]]
    critical = pd.Series(mackinnoncrit(regression=code, nobs=len(change))[::-1], index=SIZES)
    p_value = float(mackinnonp(statistic, regression=code))
    _warn_if_short(len(change))
    return UnitRootTest(statistic, p_value, critical, deterministic, int(lags), len(change))


def johansen_test(
    series: pd.DataFrame | ArrayLike, *, deterministic: str = "constant", lags: int = 1
) -> CointegrationTest:
    """Test how many stationary combinations some series with unit roots have.

    Args:
        series: (n, M) values at even steps, a column a series. Periods at either end in which a
            series is missing are dropped.
        deterministic: `none`, `constant`, or `trend` for a constant and a linear trend. The terms
            are unrestricted, so with `constant` the critical values assume that the series drift.
        lags: The number of lagged differences: one less than `K` in R's `ca.jo`.

    Examples:
        >>> import numpy as np
        >>> import pandas as pd
        >>> import finecast as fc
        >>> rng = np.random.RandomState(1)
        >>> trend = rng.normal(0.5, 1, 200).cumsum()
        >>> pair = pd.DataFrame({"a": trend + rng.normal(size=200), "b": trend})
        >>> fc.diagnostics.johansen_test(pair).rank  # a - b is stationary.
        1

    References:
        Johansen (1988): with eigenvalues λ in falling order, the trace statistic of rank r is -n Σ
        ln(1 - λᵢ) over i > r. The critical values are those of MacKinnon, Haug and Michelis (1999),
        from statsmodels.
    """
    from statsmodels.tsa.coint_tables import c_sja, c_sjt

    frame = _in_time_order(series)
    M = frame.shape[1]
    if not 2 <= M <= MOST_SERIES:
        raise FinecastError(
            f"johansen_test takes 2 to {MOST_SERIES} series, one in each column; got {M}. "
            "For one series, use adf_test."
        )
    change, level, _ = _partial_out(frame, deterministic, lags)
    eigenvalues = np.linalg.svd(change.T @ level, compute_uv=False) ** 2
    largest = -len(change) * np.log1p(-eigenvalues)
    table = pd.DataFrame({"eigenvalue": eigenvalues}).rename_axis("r")
    tests = [("trace", np.cumsum(largest[::-1])[::-1], c_sjt), ("max_eigenvalue", largest, c_sja)]
    for name, statistics, critical in tests:
        table[name] = statistics
        table[[f"{name}_{size}" for size in SIZES]] = np.array(
            [critical(M - r, TERMS[deterministic] - 1) for r in range(M)]
        )
    _warn_if_short(len(change))
    return CointegrationTest(table, deterministic, int(lags), len(change))


def _warn_if_short(observations: int) -> None:
    if observations < FEWEST_OBSERVATIONS:
        warn(
            f"The test has only {observations} observations, and its critical values are made for "
            f"{FEWEST_OBSERVATIONS} or more. It may reject far more often than it states. Use a "
            "longer series."
        )


def _partial_out(frame: pd.DataFrame, deterministic: str, lags: int) -> tuple[Array, Array, int]:
    """Orthonormal bases of the changes and of the previous levels, net of the other regressors.

    Also returns the degrees of freedom that those regressors leave.
    """
    terms = TERMS[check_choice("deterministic term", deterministic, TERMS)]
    lags = check_count("lags", lags, minimum=0)
    y = numbers(frame if frame.shape[1] > 1 else frame.iloc[:, 0], "series").reshape(frame.shape)
    n, M = len(y) - lags - 1, y.shape[1]
    others = terms + lags * M
    if n < others + 2 * M:
        raise FinecastError(
            f"With lags={lags} and deterministic={deterministic!r} the test needs at least "
            f"{others + 2 * M + lags + 1} periods, but there are {len(y)}. Use fewer lags."
        )
    dy = np.diff(y, axis=0)
    level = y[lags:-1] - (y[0] if terms else 0)  # A constant absorbs the shift, and digits stay.
    lagged = [dy[lags - j : len(dy) - j] for j in range(1, lags + 1)]
    Z = np.column_stack([np.vander(np.linspace(-1, 1, n), terms), *lagged, level, dy[lags:]])
    basis, triangle = _qr(Z)
    if (np.diag(triangle) <= 1e-10 * np.linalg.norm(Z, axis=0)).any():
        raise FinecastError(
            "There is nothing to test: a series is constant, follows an exact rule such as a "
            "straight line, or is a combination of the others. Leave it out."
        )
    # In the coordinates of `basis`, dropping the first rows nets out the other regressors.
    change, _ = _qr(triangle[others:, -M:])
    return basis[:, others:] @ change, basis[:, others:-M], n - others


def _qr(matrix: Array) -> tuple[Array, Array]:
    """The QR factors with a positive diagonal in R, so that each column keeps its sign."""
    basis, triangle = np.linalg.qr(matrix)
    signs = np.where(np.diag(triangle) < 0, -1.0, 1.0)
    return basis * signs, triangle * signs[:, None]


def _in_time_order(series: pd.Series | pd.DataFrame | ArrayLike) -> pd.DataFrame:
    """The series as columns, oldest first, without incomplete periods at either end."""
    try:
        frame = pd.DataFrame(as_pandas(series))
    except (TypeError, ValueError) as error:
        raise FinecastError(
            f"`series` must be a Series, a DataFrame or an array; got {type(series).__name__}."
        ) from error
    check_labels(frame.index, "series", "period")
    if isinstance(frame.index, pd.PeriodIndex) or frame.index.dtype.kind in "Miuf":
        frame = frame.sort_index()
    complete = np.flatnonzero(frame.notna().all(axis=1))
    frame = frame.iloc[complete[0] : complete[-1] + 1] if complete.size else frame
    if (skips := _skips(frame.index)).any():
        raise FinecastError(
            f"`series` skips periods after {listing(frame.index[:-1][skips])}. The test needs "
            "even steps: test an unbroken span, or pass `.to_numpy()` to ignore the dates."
        )
    return frame


def _skips(index: pd.Index) -> np.ndarray:
    """Which steps are longer than the rest. Months differ in length, but not by half."""
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        steps = np.diff(index.asi8)
    else:
        steps = np.diff(index) if index.dtype.kind in "iuf" else np.empty(0)
    return steps > 1.5 * steps.min() if steps.size else np.zeros(0, dtype=bool)


def _setup(test: UnitRootTest | CointegrationTest) -> dict[str, object]:
    return {"Deterministic terms": test.deterministic, "Lags": test.lags, "Observations": test.n}
