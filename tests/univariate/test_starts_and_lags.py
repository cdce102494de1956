"""Trends, starts, the restricted likelihood, positions and distributed lags, by dense formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import finecast as fc
from support import textbook
from support.textbook import assert_near, gls, lag_filter

N = 54
C = textbook.aggregation(12, 4, before=2, after=4)
totals, indicators = textbook.simulate(C, indicators=2, rho=0.6, seed=3)
Y = pd.Series(totals, pd.period_range("2010", periods=12, freq="Y"))
X = pd.DataFrame(indicators, pd.period_range("2009Q3", periods=N, freq="Q"), ["a", "b"])
DESIGN = np.column_stack([np.ones(N), np.arange(1, N + 1), X])


def covariance(method, initial, rho):
    if initial == "zero":
        return np.linalg.inv(lag_filter(N, rho).T @ lag_filter(N, rho))
    if initial == "diffuse":
        return np.tri(N) @ textbook.covariance(N, rho, False) @ np.tri(N).T
    return textbook.covariance(N, rho, method == "litterman")


def assert_maximises(rho, deviance):
    best = minimize_scalar(deviance, bounds=(0, 0.999), method="bounded", options={"xatol": 1e-9})
    assert 0.05 < best.x < 0.99  # Otherwise a limit would decide, and not the likelihood.
    assert rho == pytest.approx(best.x, abs=1e-5)


def assert_fit(fit, dense):
    assert_near(fit.values, dense.values)
    assert_near(fit.coefficients, dense.coefficients, 1e-8)
    assert_near(fit.values_se**2, np.diag(dense.covariance), 1e-7)
    assert_near(fit.growth()["se"][1:] * fit.values.array[:-1], growth_se(dense), 1e-6)


def growth_se(dense):
    G = np.eye(N)[1:] - (dense.values[1:] / dense.values[:-1])[:, None] * np.eye(N)[:-1]
    return np.sqrt(np.diag(G @ dense.covariance @ G.T))


@pytest.mark.parametrize(
    ("method", "initial", "likelihood", "d"),
    [
        ("chow-lin", "zero", "profile", 0),
        ("chow-lin", None, "restricted", 4),
        ("litterman", "diffuse", "profile", 1),
        ("litterman", "diffuse", "restricted", 4),
    ],
)
def test_starts_and_likelihoods(method, initial, likelihood, d):
    errors = np.random.default_rng(1).normal(size=N) * (method == "litterman")
    y = Y + C @ np.linalg.solve(lag_filter(N, 0.8), errors).cumsum()
    options = {"initial": initial, "likelihood": likelihood, "trend": True}
    fit = fc.td(y, X, method=f"{method}-maxlog", **options)

    def dense(rho):
        return gls(C, y, DESIGN, covariance(method, initial, rho))

    assert_fit(fit, dense(fit.rho))
    assert_maximises(fit.rho, lambda rho: dense(rho).deviance(d))
    assert list(fit.coefficients.index) == ["(Intercept)", "(Trend)", "a", "b"]


@pytest.mark.parametrize("criterion", ["quilis", "ecotrim"])
def test_least_squares_criteria_from_zero(criterion):
    fit = fc.td(Y, X, method=f"chow-lin-minrss-{criterion}", initial="zero", trend=True)

    def rss(rho):
        scale = 1 - rho**2 if criterion == "ecotrim" else 1
        return gls(C, Y, DESIGN, covariance("chow-lin", "zero", rho)).rss / scale

    assert rss(fit.rho) <= min(map(rss, np.linspace(0, 0.99, 34))) * (1 + 1e-9)


def test_logs_take_the_same_options():
    stock = fc.ta(X["a"] * np.exp(np.sin(np.arange(N) / 5) / 20), conversion=3)
    options = {"conversion": 3, "trend": True, "initial": "zero", "likelihood": "restricted"}
    fit = fc.td(stock, np.log(X), log=True, **options)
    assert_near(fit.values, np.exp(fc.td(np.log(stock), np.log(X), **options).values), 1e-7)


def lagged_design(rho, lags):
    """H⁻¹Z, by running the model from the distant past with the indicators at their first value."""
    time = np.arange(-8000, N)
    columns = [X.to_numpy()[np.maximum(time - lag, 0)] for lag in range(lags + 1)]
    Z = np.column_stack([np.ones(len(time)), time + 1, *columns])
    return np.array([rho ** np.arange(8000 + t, -1, -1) @ Z[: 8001 + t] for t in range(N)])


@pytest.mark.parametrize("lags", [0, 1, 2])
def test_distributed_lags(lags):
    fit = fc.td(Y, X, method="adl-fixed", fixed_rho=0.6, lags=lags, trend=True)
    assert_fit(fit, gls(C, Y, lagged_design(0.6, lags), textbook.covariance(N, 0.6, False)))
    assert fit.coefficients.index[-1] == (f"b (lag {lags})" if lags else "b")


@pytest.mark.parametrize(("likelihood", "d"), [("profile", 0), ("restricted", 4)])
def test_the_lag_of_the_series_maximises_the_likelihood(likelihood, d):
    y = Y + C @ lagged_design(0.6, 0)[:, 2] * 3
    fit = fc.td(y, X, method="adl-maxlog", lags=0, trend=True, likelihood=likelihood)

    def deviance(rho):
        return gls(C, y, lagged_design(rho, 0), textbook.covariance(N, rho, False)).deviance(d)

    assert deviance(fit.rho) < min(deviance(fit.rho - 1e-4), deviance(fit.rho + 1e-4))


def test_fixing_coefficients_at_their_estimates_changes_no_value():
    options = {"method": "adl-fixed", "trend": True, "outliers": ["2015Q2"]}
    fit = fc.td(Y, X, **options)
    fixed = fit.coefficients[["(Trend)", "a"]]
    assert_near(fc.td(Y, X, fixed_coefficients=fixed, **options).values, fit.values)


@pytest.mark.parametrize(
    "options",
    [
        {"initial": "zero"},
        {"method": "litterman-fixed", "initial": "diffuse"},
        {"method": "adl-maxlog"},
        {"method": "arima", "arima": {"d": 3, "ma": [1, 0.5]}},
        {"method": "guerrero", "arima": {"ar": [1, -0.5], "ma": [1, 0.5]}},
    ],
)
def test_longer_indicators_revise_nothing(options):
    fit = fc.td(Y[1:], X[5:-2], trend=True, **options)
    longer = fit.apply(X)
    assert_near(longer.values[5:-2], fit.values, 1e-9)
    assert_near(longer.values_se[5:-2], fit.values_se, 1e-6)
    assert longer.model["(Trend)"].iloc[5] == 1


def test_a_total_at_any_position():
    stock = fc.ta(X["a"] + np.sin(np.arange(N)), conversion=2)
    fit = fc.td(stock, X, conversion=2, method="chow-lin-fixed", trend=True)
    assert_fit(fit, gls(np.eye(N)[3::4], stock, DESIGN, textbook.covariance(N, 0.5, False)))
    assert_near(fit.aggregate()["value"], stock)
    assert "value 2 of each" in fit.summary()
    assert fc.td(Y, X, conversion=4).values.equals(fc.td(Y, X, conversion="last").values)


def test_a_position_counts_days_and_weeks():
    months = pd.Series([3.0, 5, 4], pd.period_range("2021-01", periods=3, freq="M"))
    days = fc.td(months, to="daily", conversion=15, method="fernandez").values
    assert_near(days[days.index.day == 15], months)
    weeks = fc.td(months, to="weekly", conversion=2, method="fernandez").values
    assert_near(weeks[["2021-01-04", "2021-02-08", "2021-03-08"]], months)
    with pytest.raises(fc.FinecastError, match="2021-02 has only 28"):
        fc.td(months, to="daily", conversion=30)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conversion": 0}, "from 1"),
        ({"conversion": True}, "Unknown conversion"),
        ({"initial": "diffuse"}, "are stationary"),
        ({"method": "fernandez", "likelihood": "restricted"}, "no effect on fernandez"),
        ({"method": "dynamic-maxlog", "initial": "zero"}, "no effect"),
        ({"method": "litterman-fixed", "fixed_rho": 1, "initial": "diffuse"}, "strictly between"),
        (
            {"method": "fernandez", "initial": "diffuse", "fixed_coefficients": {"(Intercept)": 1}},
            "free start",
        ),
        ({"lags": 2}, "read by adl-maxlog"),
        ({"method": "adl-fixed", "lags": 5}, "Too few totals"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.td(Y, X, **options)
