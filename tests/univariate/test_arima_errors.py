"""Wei and Stram's and Guerrero's methods against their dense formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma2ma, arma_acovf

import finecast as fc
from support import textbook
from support.textbook import assert_near, gls

N = 47
C = textbook.aggregation(10, 4, before=3, after=4)
totals, indicator = textbook.simulate(C)
Y = pd.Series(totals, pd.period_range("2010", periods=10, freq="Y"))
X = pd.Series(indicator[:, 0], pd.period_range("2009Q2", periods=N, freq="Q"), name="x")
MODELS = [
    {"ar": [1, -0.5, 0.3], "d": 0, "ma": [1]},
    {"ar": [1], "d": 0, "ma": [1, 0.6, 0.2]},
    {"ar": [1, -0.5], "d": 1, "ma": [1, 0.4]},
    {"ar": [1, -0.4, 0, 0, -0.5, 0.2], "d": 1, "ma": [1, 0, 0, 0, -0.6]},
    {"ar": [1, 0.3], "d": 2, "ma": [1, -0.7]},
]


def sums(model):
    return np.linalg.matrix_power(np.tri(N), model["d"])


def wei_stram(model):
    """X and Q."""
    polynomial = np.vander(np.arange(1.0, N + 1), max(model["d"], 1), increasing=True)
    gamma = toeplitz(arma_acovf(model["ar"], model["ma"], N))
    return np.column_stack([polynomial, X]), sums(model) @ gamma @ sums(model).T


@pytest.mark.parametrize("model", MODELS)
def test_wei_stram(model):
    fit, dense = fc.td(Y, X, method="arima", arima=model), gls(C, Y, *wei_stram(model))
    assert_near(fit.values, dense.values, 1e-9)
    assert_near(fit.values_se**2, np.diag(dense.covariance), 1e-7)
    assert_near([fit.coefficients["x"], fit.rss], [dense.coefficients[-1], dense.rss], 1e-8)
    year = np.ones(4) @ dense.covariance[-4:, -4:] @ np.ones(4)
    assert fit.aggregate()["se"].iloc[-1] ** 2 == pytest.approx(year)


def test_draws_have_that_covariance():
    draws = fc.td(Y, X, method="arima", arima=MODELS[2]).sample(10_000, seed=1)
    covariance = gls(C, Y, *wei_stram(MODELS[2])).covariance
    sd = np.sqrt(np.diag(covariance))  # An entry's own standard error is at most 0.014.
    assert np.abs((np.cov(draws.T) - covariance) / np.outer(sd, sd)).max() < 0.06
    assert_near(draws @ C.T, np.tile(Y, (10_000, 1)))


@pytest.mark.parametrize("model", [*MODELS, {"ar": [1, 0, 0, 0, -1], "d": 1, "ma": [1, -0.4]}])
def test_guerrero(model):
    fit, design = fc.td(Y, X, method="guerrero", arima=model), textbook.with_intercept(X)
    psi = sums(model) @ np.tril(toeplitz(arma2ma(model["ar"], model["ma"], N)))
    Q, ols = psi @ psi.T, np.linalg.pinv(C @ design)
    L = Q @ C.T @ np.linalg.inv(C @ Q @ C.T)
    estimator = design @ ols + L @ (np.eye(10) - C @ design @ ols)
    error = np.eye(N) - estimator @ C
    assert_near(fit.coefficients, ols @ Y)
    assert_near(fit.values, estimator @ Y, 1e-9)
    s_2 = gls(C, Y, design, Q).rss / 8
    assert_near(fit.values_se**2, s_2 * np.diag(error @ Q @ error.T), 1e-7)


def test_known_values_are_more_totals_under_the_whole_model():
    model, pins = MODELS[1], [3, 4, 5, 6, 20, 45]
    known = fc.td(Y, X).values.iloc[pins]
    fit = fc.td(Y, X, method="arima", arima=model, known=known)
    A, b = np.vstack([C[1:], np.eye(N)[pins]]), np.r_[Y[1:], known]
    Q, p = wei_stram(model)[1], fit.preliminary.to_numpy()
    assert_near(fit.values, p + Q @ A.T @ np.linalg.solve(A @ Q @ A.T, b - A @ p))
    with pytest.raises(fc.FinecastError, match="contradict the total for 2010"):
        fc.td(Y, X, method="arima", arima=model, known=known + 1)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_integrated_white_noise_is_denton_cholette(d):
    fit = fc.td(Y, method="arima", arima={"d": d}, to="monthly")
    assert_near(fit.values, fc.td(Y, method="denton-cholette", h=d, to="monthly").values, 1e-8)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (None, "needs the model"),
        ((1, 1, 0), "not its orders"),
        ({"ar": [0.5]}, "starts with 1"),
        ({"ma": [1, np.nan]}, "starts with 1"),
        ({"sar": [1]}, "Unknown part"),
        ({"d": 4}, "0 to 3"),
        ({"ar": [1, -1.5, 0.5]}, "not stationary"),
        ({"ma": [1] * 1000}, "the limit is 400"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.td(Y, X, method="arima", arima=model)
