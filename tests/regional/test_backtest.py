import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.regional import regional_backtest
from support.regional import accounts, dense_nowcast, within

VALUES, NATIONAL, SHARES = accounts()


def test_backtest_replays_the_dense_estimator_and_the_benchmark():
    test = regional_backtest(VALUES, NATIONAL, SHARES, horizon=2, lags=(1, 2), total_variance=1e3)
    assert list(test.rmse_by_year.index) == list(range(2005, 2010))  # 2000 + 2h + lags - 1.
    for year, rmse in test.rmse_by_year.iterrows():
        past, truth = VALUES.loc[: year - 2], VALUES.loc[year]
        benchmark = past.iloc[-1] * NATIONAL[year] / NATIONAL[year - 2]
        assert rmse["proportional"] == pytest.approx(np.sqrt(np.mean((benchmark - truth) ** 2)))
        for lags in (1, 2):
            mean, covariance = dense_nowcast(past, NATIONAL, SHARES.loc[year], year, lags, 1e3)
            assert_allclose(test.estimates.loc[year, f"lags={lags}"], mean, rtol=1e-10)
            se = test.estimates_se.loc[year, f"lags={lags}"]
            assert_allclose(se**2, np.diag(covariance), rtol=1e-7)


@pytest.mark.parametrize("horizon", [1, 2])
@pytest.mark.parametrize("grouped", [False, True])
def test_a_backtest_cannot_see_the_future(horizon, grouped):
    groups = pd.Series(list("AAAAABBBBBCC"), VALUES.columns) if grouped else None
    totals, shares = within(VALUES, SHARES, groups) if grouped else (NATIONAL, SHARES)

    def estimates(values, totals=totals):
        options = {"horizon": horizon, "lags": (1, 2), "targets": [2007], "groups": groups}
        return regional_backtest(values, totals, shares, **options).estimates

    def disturbed(first, last=2009):
        values = VALUES.copy()
        values.loc[first:last] *= np.linspace(0.997, 1.003, 12)
        return values

    origin, later = 2007 - horizon, totals.copy()
    later.loc[2008:] *= 2
    pd.testing.assert_frame_equal(
        estimates(disturbed(origin + 1), later), estimates(VALUES), check_exact=True
    )
    assert (estimates(disturbed(origin, origin)) != estimates(VALUES)).all(axis=None)


def test_intervals_cover_as_stated_when_the_model_holds():
    rng, groups = np.random.default_rng(0), pd.Series(np.r_[np.arange(600) // 30, 20:220])
    values = pd.DataFrame(rng.normal(100, 15, 800) + rng.normal(size=(6, 800)).cumsum(axis=0))
    totals = values.T.groupby(groups).sum().T
    test = regional_backtest(values, totals, pd.Series(1, groups.index), groups=groups)
    # The standard error is about 0.013. The 200 lone units, if counted, would give 0.85.
    assert test.coverage(0.8)["lags=1"] == pytest.approx(0.8, abs=0.035)


def test_table_summary_and_plot():
    test = regional_backtest(
        VALUES.rename(lambda year: pd.Period(str(year), "Y")), NATIONAL, SHARES
    )
    assert set(test.table.index) == {"proportional", "lags=1"}
    assert (test.table["n"] == 8 * 12).all()
    assert "RMSE over the units" in test.summary()
    test.plot().draw_without_rendering()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"history": VALUES.drop(2004)}, "`history` has no figure for 2004"),
        ({"national": NATIONAL.drop(2004)}, "no estimate for 2004.*`national` has no figure"),
        ({"weights": 100 * SHARES}, "the weights sum to 100"),
        ({"horizon": 5}, "too short.*needs 11 years"),
        ({"horizon": 0}, "`horizon` must be a whole number"),
        ({"lags": []}, "`lags` is empty"),
        ({"targets": [2001, 2005, 2010]}, "from 2002 to 2009. Leave out 2001, 2010"),
    ],
)
def test_bad_input(changes, message):
    arguments = {"history": VALUES, "national": NATIONAL, "weights": SHARES} | changes
    with pytest.raises(fc.FinecastError, match=message):
        regional_backtest(**arguments)
