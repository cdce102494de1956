"""Indicator adjustment, on series built from known components."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast import statespace as ss

QUARTERS = pd.period_range("1990Q1", periods=120, freq="Q")
HOLIDAYS = ["01-01", "12-25", "2000-06-05"]


def calendar(periods):
    """Working days and Easter shares, counted day by day."""
    days = pd.date_range(periods[0].start_time, periods[-1].end_time)
    off = days.strftime("%m-%d").isin(HOLIDAYS) | days.strftime("%Y-%m-%d").isin(HOLIDAYS)
    sundays = pd.date_range(days[0], days[-1], freq=pd.offsets.Easter())
    holy = sum(days.isin(sundays - pd.Timedelta(days=k)) for k in range(4))
    frame = pd.DataFrame({"working_days": (days.day_of_week < 5) & ~off, "easter": holy / 4})
    return frame.groupby(days.to_period(periods.freq)).sum()


@pytest.fixture(scope="module")
def built():
    rng, days = np.random.default_rng(0), calendar(QUARTERS)
    clean = 100 + rng.normal(0.3, 0.3, 120).cumsum() + rng.normal(0, 0.2, 120)
    clean = clean - 6 * (np.arange(120) >= 50)
    series = clean + np.tile([4, -1, -8, 5], 30) + (days - days.mean()) @ [0.8, -2]
    adjusted = ss.adjust_indicator(series.rename("ipi"), holidays=HOLIDAYS, level_shifts="2002Q3")
    return adjusted, clean, days


def test_the_effects_are_recovered(built):
    adjusted, clean, days = built
    beta, se = adjusted.fit.coefficients[:3], adjusted.fit.se[:3]
    assert list(beta.index) == ["beta[working_days]", "beta[easter]", "beta[shift_2002Q3]"]
    assert (np.abs(beta - [0.8, -2, -6]) < 3 * se).all()
    assert_allclose(adjusted.components[list(days)], (days - days.mean()) * beta[:2].to_numpy())
    assert np.sqrt(np.mean((adjusted.values - clean) ** 2)) < 0.15
    assert_allclose(adjusted.components.sum(axis=1), adjusted.original)


def test_it_prints_and_plots(built):
    adjusted = built[0]
    assert "Adjustment of ipi" in adjusted.summary()
    assert_allclose(adjusted.plot().axes[0].lines[1].get_ydata(), adjusted.values)


@pytest.mark.parametrize("period", [4, 12])
def test_the_components_are_the_partial_fractions_of_the_model(period):
    # 1 / (1 - Bˢ) = 1 + (1/s) B / (1 - B) + a part whose roots are seasonal.
    a = np.random.default_rng(1).normal(size=8 * period)
    z = a.reshape(-1, period).cumsum(axis=0).ravel()
    series = pd.Series(z, pd.period_range("2000", periods=len(z), freq="QM"[period == 12]))
    model = ss.Arima(seasonal_d=1, period=period)
    parts = ss.adjust_indicator(series, model=model, working_days=False, easter=False).components
    assert_allclose(parts["irregular"][period:], a[period:], atol=1e-9)
    assert_allclose(parts["trend"][period:], a.cumsum()[period - 1 : -1] / period, atol=1e-9)


def test_months_in_logarithms_with_gaps():
    rng, months = np.random.default_rng(2), pd.date_range("2005", periods=120, freq="MS")
    clean = 1e9 * np.exp(rng.normal(0.005, 0.01, 120).cumsum())
    series = pd.Series(clean * np.exp(0.1 * np.sin(np.arange(120) * np.pi / 6)), months)
    series.iloc[[0, 40]] = np.nan
    values = ss.adjust_indicator(series, log=True, starts=1).values
    assert values.isna().equals(series.isna())
    assert np.std(np.log(values / clean)) < 0.005


SERIES = pd.Series(np.random.default_rng(3).normal(size=120), QUARTERS)


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (SERIES.to_numpy(), {}, "undated"),
        (SERIES, {"log": True}, "positive values"),
        (SERIES, {"holidays": ["Christmas"]}, "Cannot read the holiday"),
        (SERIES, {"level_shifts": ["1980Q1"]}, "must fall after"),
        (SERIES, {"model": ss.Arima(d=1)}, "seasonal difference"),
        (SERIES[:8], {}, "8 observations"),
        # From 2019 to 2023 Easter always falls in the second quarter.
        (SERIES[:20].set_axis(QUARTERS[:20] + 116), {}, "easter=False"),
    ],
)
def test_mistakes_are_named(series, options, message):
    with pytest.raises(fc.FinecastError, match=message):
        ss.adjust_indicator(series, **options)
