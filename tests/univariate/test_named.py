import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc

Y = np.array([100.0, 115, 112, 144, 150, 149, 171, 180])
ANNUAL = pd.Series(Y, pd.period_range("2010", periods=8, freq="Y"))
ROWS = {"sum": [1, 1, 1, 1], "average": [0.25] * 4, "first": [1, 0, 0, 0], "last": [0, 0, 0, 1]}


@pytest.mark.parametrize("conversion", ROWS)
@pytest.mark.parametrize("h", [1, 2])
@pytest.mark.parametrize("ahead", [0, 6])
def test_boot_feibes_lisman_solves_its_quadratic_programme(conversion, h, ahead):
    n = 32 + ahead
    C = np.hstack([np.kron(np.eye(8), ROWS[conversion]), np.zeros((8, ahead))])
    D = np.diff(np.eye(n), h, axis=0)
    kkt = np.block([[D.T @ D, C.T], [C, np.zeros((8, 8))]])
    expected = np.linalg.solve(kkt, np.r_[np.zeros(n), Y])[:n]

    for y, to in ((ANNUAL, None), (Y, 4)):
        fit = fc.boot_feibes_lisman(y, to=to, conversion=conversion, h=h, ahead=ahead)
        assert_allclose(fit.values, expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("index", "to", "last"),
    [
        (ANNUAL.index, "monthly", pd.Period("2018-02", "M")),
        (range(2010, 2018), None, pd.Period("2018Q2", "Q")),
        (pd.date_range("2010", periods=8, freq="YS"), None, pd.Timestamp("2018-04-01")),
        (pd.period_range("2020-01", periods=8, freq="M"), "daily", pd.Period("2020-09-02", "D")),
    ],
)
def test_forecasts_continue_the_calendar(index, to, last):
    values = fc.boot_feibes_lisman(pd.Series(Y, index), to=to, ahead=2).values
    assert values.index[-1] == last
    assert_allclose(values.iloc[-2:], values.iloc[-3])


def dense_adl(x, rho):
    """GLS on the model solved for y, with y[0] as a coefficient; the values and the likelihood."""
    n = len(x)
    solve = np.linalg.inv(np.eye(n) - rho * np.eye(n, k=-1))
    X = np.column_stack([solve @ np.ones(n), solve @ x, rho ** np.arange(1, n + 1)])
    Q = rho ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    C = np.kron(np.eye(8), np.ones(4))
    P = np.linalg.inv(C @ Q @ C.T)
    beta = np.linalg.solve(X.T @ C.T @ P @ C @ X, X.T @ C.T @ P @ Y)
    e = Y - C @ X @ beta
    return X @ beta + Q @ C.T @ P @ e, np.linalg.slogdet(P)[1] / 2 - 4 * np.log(e @ P @ e)


def test_adl_is_gls_on_the_solved_model():
    x = np.cumsum(np.random.default_rng(4).normal(0.5, 1, 32))
    assert_allclose(fc.adl(Y, x, to=4, rho=0.6).values, dense_adl(x, 0.6)[0], rtol=1e-9)

    grid = np.arange(0.01, 0.99, 0.005)
    best = grid[np.argmax([dense_adl(x, rho)[1] for rho in grid])]
    assert grid[0] < best < grid[-1]
    assert fc.adl(Y, x, to=4).rho == pytest.approx(best, abs=0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fc.boot_feibes_lisman(ANNUAL, h=3), "h must be 1 or 2"),
        (lambda: fc.boot_feibes_lisman(ANNUAL, ahead=-1), "ahead must be"),
        (lambda: fc.adl(ANNUAL, method="fernandez"), "takes no method"),
    ],
)
def test_bad_options_are_named(call, message):
    with pytest.raises(fc.FinecastError, match=message):
        call()
