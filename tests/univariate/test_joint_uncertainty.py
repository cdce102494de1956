"""`sample`, `aggregate` and `growth` against the dense covariance and a known truth."""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from support import textbook
from support.textbook import assert_near

QUARTERS = pd.period_range("2010Q1", periods=54, freq="Q")
YEARS = pd.period_range("2010", periods=12, freq="Y")
C = textbook.aggregation(12, 4, after=6)


def fitted(method="chow-lin-fixed", seed=0):
    totals, x = textbook.simulate(C, seed=seed)
    return fc.td(pd.Series(totals, YEARS), pd.DataFrame(x, QUARTERS), method=method)


def dense_covariance(fit):
    Q = textbook.covariance(54, fit.rho, fit.method != "chow-lin-fixed")
    R = np.eye(54) - Q @ C.T @ np.linalg.solve(C @ Q @ C.T, C)
    return R @ (fit.s_2_gls * Q + (fit.model @ fit.vcov @ fit.model.T).to_numpy()) @ R.T


@pytest.mark.parametrize("method", ["chow-lin-fixed", "fernandez", "litterman-fixed"])
def test_sums_growth_and_draws_follow_the_dense_covariance(method):
    fit = fitted(method)
    covariance, y = dense_covariance(fit), fit.values.to_numpy()

    years, S = fit.aggregate("annual"), textbook.aggregation(13, 4, after=2)
    assert years.index[-1] == pd.Period("2022", "Y")  # 2023 is not complete.
    assert_near(years["value"], S @ y)
    assert_near(years["se"] ** 2, np.diag(S @ covariance @ S.T), 1e-8)

    G = (np.eye(54)[4:] - (y[4:] / y[:-4])[:, None] * np.eye(54)[:-4]) / y[:-4, None]
    growth = fit.growth(4)
    assert growth[:4].isna().all(axis=None)
    assert_near(growth["value"][4:], y[4:] / y[:-4] - 1)
    assert_near(growth["se"][4:] ** 2, np.diag(G @ covariance @ G.T), 1e-8)
    assert_near(fit.growth(to="annual")["se"].iloc[-1], years["se"].iloc[-1] / fit.totals.iloc[-1])

    draws = fit.sample(20_000, seed=1)
    assert draws.equals(fit.sample(20_000, seed=1))
    assert_near(draws @ C.T, np.tile(fit.totals, (20_000, 1)))
    sd = np.sqrt(np.diag(covariance))  # An entry's own standard error is at most 0.01.
    assert np.abs((np.cov(draws.T) - covariance) / np.outer(sd, sd)).max() < 0.05


def test_intervals_for_growth_and_next_years_sum_cover_the_truth():
    hits, t = [], 2.228  # Student's 97.5% point with 10 degrees of freedom.
    for seed in range(150):
        fit, truth = fitted(seed=seed), textbook.simulate(np.eye(54), seed=seed)[0]
        fit = fc.td(fit.totals, fit.inputs.indicators, method="chow-lin-fixed", fixed_rho=0.7)
        growth, year = fit.growth()[1:], fit.aggregate().iloc[-1]
        inside = np.abs(truth[1:] / truth[:-1] - 1 - growth["value"]) < t * growth["se"]
        hits.append((inside.mean(), abs(truth[48:52].sum() - year["value"]) < t * year["se"]))
    assert np.mean(hits, axis=0) == pytest.approx([0.95, 0.95], abs=0.045)  # 2.5 of their se.


def test_a_method_without_a_model_gives_values_alone():
    fit = fitted("denton-cholette")
    assert_near(fit.aggregate()["value"][:12], fit.totals)
    assert fit.growth()["se"].isna().all()
    with pytest.raises(fc.FinecastError, match="no statistical model"):
        fit.sample()


def test_aggregates_follow_the_fits_conversion_unless_told():
    fit = fc.td(textbook.Y, textbook.X, conversion="average")
    assert_near(fit.aggregate()["value"], textbook.Y)
    assert_near(fit.aggregate(conversion="sum")["value"], 4 * textbook.Y)
