"""The seeded data of the benchmarks, and each tool's call on them."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import finecast as fc
from benchmarks.measure import AbsentError, Work
from finecast._methods import TD_METHODS

MANY_PERIODS = 144


def simulate(n: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Positive fine values (n, columns) and their indicators, with AR(1) errors."""
    rng = np.random.default_rng(0)
    x = 100 + lfilter([1], [1, -0.95], rng.normal(size=(n, columns)), axis=0)
    return 10 + 2 * x + lfilter([1], [1, -0.7], rng.normal(size=(n, columns)), axis=0), x


def quarters(n: int, columns: int = 1) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Annual sums, n quarters of indicators, and the quarterly sum over the columns."""
    y, x = simulate(n, columns)
    index = pd.period_range("1700Q1", periods=n, freq="Q")
    years = pd.period_range("1700", periods=n // 4, freq="Y")
    annual = pd.DataFrame(y.reshape(-1, 4, columns).sum(axis=1), years)
    return annual, pd.DataFrame(x, index), pd.Series(y.sum(axis=1), index)


def _one_series(n: int) -> tuple[pd.Series, pd.Series]:
    annual, indicators, _ = quarters(n)
    return annual[0].rename("y"), indicators[0].rename("x")


def finecast(n: int, method: str) -> Work:
    warnings.simplefilter("ignore", fc.FinecastWarning)
    low, high = _one_series(n)
    return Work(lambda: fc.td(low, high, method=method).values)


def r_with(package: str) -> Any:
    from finecast_reference import R, RUnavailableError

    try:
        return R([package])
    except RUnavailableError as error:
        raise AbsentError(str(error).splitlines()[0]) from None


def timed_in_r(r: Any, call: str, values: str, ready: str = "", **variables: Any) -> Work:
    """R code that is timed by R's clock. `values` gives the answer from its `result`."""
    code = f"""{ready} start <- Sys.time(); result <- {call}
        c(as.numeric(Sys.time() - start, units = 'secs'), as.numeric({values}))"""
    seconds = 0.0

    def run() -> pd.Series:
        nonlocal seconds
        seconds, *answer = r.run(code, **variables)
        return pd.Series(answer)

    return Work(run, lambda: float(seconds))


def tempdisagg(n: int, method: str) -> Work:
    low, high = _one_series(n)
    call = f"predict(td(y ~ {'0 + ' * TD_METHODS[method].one_indicator}x, method = '{method}'))"
    return timed_in_r(r_with("tempdisagg"), call, "result", y=low, x=high)


def tsdisagg(n: int, method: str) -> Work:
    try:
        from tsdisagg import disaggregate_series
    except ImportError:
        raise AbsentError("tsdisagg is not installed.") from None
    threadpool_limits(1)  # On small problems a second BLAS thread slows it tenfold.
    low, high = (series.to_frame().to_timestamp() for series in _one_series(n))
    high.insert(0, "intercept", 1.0)
    name = method.removesuffix("-maxlog")
    return Work(lambda: disaggregate_series(low, high, method=name, verbose=False))


def with_errors(n: int) -> Work:
    low, high = _one_series(n)

    def call() -> pd.Series:
        fit = fc.td(low, high)
        assert fit.values_se is not None
        return fit.values

    return Work(call)


def rain(bounded: bool) -> Work:
    """Monthly rainfall to 30 years of days, four in five of them dry, from a nearby gauge."""
    warnings.simplefilter("ignore", fc.FinecastWarning)
    rng, days = np.random.default_rng(0), pd.period_range("1990-01-01", "2019-12-31", freq="D")
    n = len(days)
    y = rng.gamma(0.7, 8, n) * (rng.random(n) < 0.2)
    x = y * rng.lognormal(0, 0.5, n) + rng.gamma(0.7, 2, n) * (rng.random(n) < 0.1)
    low, high = pd.Series(y, days).groupby(days.asfreq("M")).sum(), pd.Series(x, days)
    return Work(lambda: fc.td(low, high, lower=0 if bounded else None).values)


def daily(n: int, method: str, bounded: bool) -> Work:
    """Monthly sums to about n days. If `bounded`, a floor binds on about one day in ten."""
    warnings.simplefilter("ignore", fc.FinecastWarning)
    months = pd.period_range("1700-01", periods=round(n / 30.436875), freq="M")
    days = pd.period_range(months[0].asfreq("D", "start"), months[-1].asfreq("D", "end"))
    y, x = simulate(len(days), 1)
    if bounded:
        y = np.maximum(y - 202, 0.05)
    low, high = pd.Series(y[:, 0], days).groupby(days.asfreq("M")).sum(), pd.Series(x[:, 0], days)
    return Work(lambda: fc.td(low, high, method=method, lower=0 if bounded else None).values)


def di_fonzo(n: int, series: int) -> Work:
    """Quarterly series with n values in all."""
    warnings.simplefilter("ignore", fc.FinecastWarning)
    annual, indicators, total = quarters(n // (4 * series) * 4, series)
    return Work(lambda: fc.di_fonzo(annual, total, indicators).values)


def wide_system(series: int, independent: bool, with_total: bool) -> Work:
    """The standard errors of 120 quarters of each series."""
    annual, indicators, total = quarters(120, series)
    data = annual, total if with_total else None, indicators
    return Work(
        lambda: fc.di_fonzo(*data, shrinkage=1 if independent else None, quiet=True).values_se
    )


def td_many(count: int) -> Work:
    warnings.simplefilter("ignore", fc.FinecastWarning)
    annual, indicators, _ = quarters(MANY_PERIODS, count)
    return Work(lambda: fc.td_many(annual, indicators).values)


def state_space(n: int) -> Work:
    """The smoother of a regression with ARIMA(1,1,0) errors."""
    low, high = _one_series(n)
    model = fc.statespace.Arima(ar=[1, -0.5], d=1, beta=[2.0])
    return Work(lambda: fc.statespace.smooth(model, low, inputs=high).values)


def regional(n: int) -> Work:
    """A nowcast of n units from five years."""
    growth = np.random.default_rng(0).normal(0.02, 0.02, size=(6, n))
    levels = pd.DataFrame(
        np.linspace(50, 150, n) * np.exp(growth.cumsum(axis=0)), range(2004, 2010)
    )
    history, weights = levels.iloc[:-1], pd.Series(1 / n, levels.columns)
    national = levels @ weights
    return Work(lambda: fc.regional_nowcast(history, national, weights, target=2009).values)


def benchmark(n: int, method: str) -> Work:
    """With standard errors, if the method has them."""
    warnings.simplefilter("ignore", fc.FinecastWarning)
    low, high = _one_series(n)

    def call() -> pd.Series:
        fit = fc.benchmark(low, high, method=method)
        return fit.values if fit.values_se is None else fit.values_se

    return Work(call)


def reconcile(n: int) -> Work:
    """Two by two series and their four margins, with n values in all."""
    truth = quarters(n // 32 * 4, 4)[1].set_axis(["ax", "ay", "bx", "by"], axis=1)
    margins = {letter: [name for name in truth if letter in name] for letter in "abxy"}
    noisy = truth * np.random.default_rng(1).normal(1, 0.02, truth.shape)
    given = noisy.assign(**{name: truth[parts].sum(axis=1) for name, parts in margins.items()})
    totals = fc.ta(truth)
    return Work(lambda: fc.reconcile(totals, given, constraints=margins, fixed=margins).values)
