"""The likelihood and the smoother at known parameters, against dense Gaussian conditioning."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import block_diag, solve_triangular
from scipy.stats import multivariate_normal

import finecast as fc
from finecast import statespace as ss
from finecast.statespace import FREE
from statespace import dense
from statespace.dense import SPAIN, annual, quarters

RULES = ("sum", "average", "first", "last")
pytestmark = pytest.mark.usefixtures("stretches")


def assert_agrees(fit, expected):
    # The dense route subtracts variances that grow like n³, which costs it several digits.
    assert_allclose(fit.values.to_numpy().T.ravel(), expected.mean, rtol=1e-7, atol=1e-6)
    # It leaves up to 6e-6 even where a value was observed, and the variance is exactly zero.
    assert_allclose(fit.values_se.to_numpy().T.ravel() ** 2, expected.se**2, rtol=1e-5, atol=1e-5)
    assert fit.logl == pytest.approx(expected.logl, abs=1e-6)
    # Any weighted sums, across series and periods.
    rng, size = np.random.default_rng(0), len(expected.mean)
    weights = rng.normal(size=(6, size)) * (rng.random((6, size)) < 0.1)
    wanted = np.diag(weights @ expected.covariance @ weights.T)
    errors = fit._joint().errors
    assert_allclose(errors.variance(sparse.csr_array(weights)), wanted, rtol=1e-4, atol=1e-4)
    # Five standard errors of a variance.
    assert_allclose((weights @ errors.draw(2000, rng)).var(axis=1), wanted, rtol=0.16, atol=1e-4)


def scalar(coefficients):
    return np.reshape(coefficients, (-1, 1, 1)).astype(float)


@pytest.mark.parametrize("seed", range(24))
def test_random_models_with_gaps(seed):
    rng = np.random.default_rng(seed)
    m, ratio, periods = rng.integers(1, 4), int(rng.integers(2, 5)), 10
    k = rng.integers(1, m + 1)
    model = dense.random_varma(rng, m, rng.integers(3), rng.integers(3), rng.integers(0, 3, m))
    rules = [*map(str, rng.choice(RULES, k)), *[None] * (m - k)]
    J = dense.observer(rules, periods, ratio)
    data = J @ model.simulate(periods * ratio, seed=seed).to_numpy().T.ravel()
    data[rng.random(len(data)) < 0.2] = np.nan
    y, x = data[: k * periods].reshape(k, -1).T, data[k * periods :].reshape(-1, periods * ratio).T

    fit = ss.smooth(model, y, x if k < m else None, to=ratio, conversion=rules[:k])

    expected = dense.condition(dense.law_of(model, periods * ratio), J, data)
    # An average is a sum in other units, and its density is that of the average.
    assert_agrees(fit, expected)
    totals = J[: k * periods]
    assert_allclose(fit.totals.to_numpy().T.ravel(), totals @ expected.mean, atol=1e-6)
    variances = np.diag(totals @ expected.covariance @ totals.T)
    assert_allclose(fit.totals_se.to_numpy().T.ravel() ** 2, variances, rtol=1e-6, atol=1e-5)


@pytest.fixture(scope="module")
def spain():
    return quarters(SPAIN.simulate(48, seed=1)) + np.array([15.0, 80.0])


def test_ragged_ends_backcasts_and_forecasts(spain):
    y, x = annual(spain["vai"]), spain["ind"]
    fit = ss.smooth(SPAIN, y["2001":"2009"], x["2001Q3":"2010Q2"], backcast=1, horizon=1)

    data = np.r_[y["2001":"2009"].reindex(y.index), x["2001Q3":"2010Q2"].reindex(x.index)]
    J = dense.observer(["sum", None], 12, 4)
    assert_agrees(fit, dense.condition(dense.law_of(SPAIN, 48), J, data))
    assert fit.values.index.equals(spain.index)
    assert fit.totals.index.equals(y.index)
    assert fit.max_gap < 1e-10


def test_data_come_back_unchanged_with_no_error(spain):
    fit = ss.smooth(SPAIN, annual(spain["vai"]), spain["ind"])
    assert fit.values["ind"].equals(spain["ind"])
    assert not fit.values_se["ind"].any()
    assert not fit.totals_se["vai"].any()
    assert_allclose(annual(fit.values["vai"]), annual(spain["vai"]), rtol=1e-13)


def test_the_likelihood_of_complete_data_is_the_density_of_the_differences(spain):
    w = np.diff(spain.to_numpy(), 2, axis=0).T.ravel()
    V = dense.law_of(replace(SPAIN, d=0), 46).V
    assert ss.smooth(SPAIN, spain).logl == pytest.approx(multivariate_normal(cov=V).logpdf(w))


@pytest.mark.parametrize("written", ["orders", "multiplied in", "matrices"])
def test_a_seasonal_model_however_its_unit_roots_are_written(written):
    ar, ma = [1, -0.5], dense.poly([1, -0.4], dense.seasonal(-0.6, 4))
    differences = dense.poly([1, -1], dense.seasonal(-1, 4))
    model = ss.Arima(ar=ar, ma=[1, -0.4], seasonal_ma=[1, -0.6], d=1, seasonal_d=1, period=4)
    z = model.simulate(40, seed=2)["z"].to_numpy() + np.tile([5, 1, 9, 2], 10)
    z[[0, 3, 17, 18, 39]] = np.nan
    if written != "orders":
        model = ss.Arima(ar=dense.poly(ar, differences), ma=ma)
    if written == "matrices":
        model = model.state_space()

    law = dense.integrated(scalar(ar), scalar(ma), np.eye(1), [differences], 40)

    assert_agrees(ss.smooth(model, z), dense.condition(law, np.eye(40), z))


def test_a_cointegrated_system():
    # Model 11: z1 is integrated, and z2 - 0.5 z1 is a2 - 0.5 a1.
    lead, Q = np.array([[1, 0], [-0.5, 1]]), np.array([[1, 0.5], [0.5, 1]])
    ma = np.array([lead, [[-0.4, 0.8], [0, 0]]])
    model = ss.Varmax(ar=[lead, [[-1, 0], [0, 0]]], ma=ma, covariance=Q)
    z = quarters(model.simulate(32, seed=3)) + np.array([100.0, 50.0])

    V, X = dense.integrated(np.eye(2)[None], ma, Q, [[1, -1], [1]], 32)
    back = np.kron(np.linalg.inv(lead), np.eye(32))
    law, data = dense.Law(back @ V @ back.T, back @ X), np.r_[annual(z["z1"]), z["z2"]]
    expected = dense.condition(law, dense.observer(["sum", None], 8, 4), data)
    assert_agrees(ss.smooth(model, annual(z["z1"]), z["z2"]), expected)


def test_a_structural_model():
    model, n = ss.Structural(level=0.3, slope=0.02, irregular=0.5), 36
    y = model.simulate(n, seed=4).to_numpy().reshape(-1, 3).sum(axis=1)
    S = np.tri(n, k=-1)
    V = 0.3 * S @ S.T + 0.02 * S @ S @ S.T @ S.T + 0.5 * np.eye(n)
    law = dense.Law(V, np.column_stack([np.ones(n), np.arange(n)]))
    expected = dense.condition(law, dense.observer(["sum"], 12, 3), y)
    assert_agrees(ss.smooth(model, y, to=3), expected)


@pytest.mark.parametrize("d", [0, 1])
def test_regression_coefficients_are_gls(d):
    rng = np.random.default_rng(5)
    u, errors = rng.normal(size=(40, 2)).cumsum(axis=0), dense.random_varma(rng, 2, 1, 1, d)
    J = dense.observer(["average", None], 10, 4)
    data = J @ (errors.simulate(40, seed=5).to_numpy() + u @ [[1, 0.5], [2, 3]]).T.ravel()
    model = replace(errors, beta=[[FREE, FREE], [0.5, FREE]])

    fit = ss.fit(model, data[:10], data[10:], inputs=u, to=4, conversion="average")

    known = np.r_[np.zeros(40), 0.5 * u[:, 0]]
    X = block_diag(u, u[:, 1:])
    expected = dense.condition(dense.law_of(errors, 40), J, data - J @ known, X)
    assert_agrees(fit, expected._replace(mean=expected.mean + known))
    assert_allclose(fit.coefficients, expected.constants)
    assert_allclose(fit.se, expected.constants_se)


def test_lagged_inputs_start_from_their_first_value():
    u = 3 + np.random.default_rng(6).normal(size=40)
    model = ss.Varmax(ar=[1, -0.6], exog=[2.0, -0.5])
    long = np.r_[np.full(200, u[0]), u]
    effect = np.convolve(np.convolve(long, [2.0, -0.5]), 0.6 ** np.arange(240))[200:240]
    J = dense.observer(["sum"], 10, 4)
    y = J @ model.simulate(40, inputs=u, seed=6).to_numpy().ravel()
    expected = dense.condition(dense.law_of(model, 40), J, y - J @ effect)
    fit = ss.smooth(model, y, inputs=u, to=4)
    assert_agrees(fit, expected._replace(mean=expected.mean + effect))


@pytest.mark.parametrize("conversion", RULES)
def test_months_of_uneven_length(conversion):
    y = pd.Series([310.0, 290, 341, 330], pd.period_range("2020-01", periods=4, freq="M"))
    model = ss.Varmax(ar=[1, -0.5], d=1)
    J = block_diag(*(dense.weights(conversion, days) for days in (31, 29, 31, 30, 31)))
    expected = dense.condition(dense.law_of(model, 152), J, np.r_[y, np.nan])
    assert_agrees(ss.smooth(model, y, to="daily", conversion=conversion, horizon=1), expected)


def test_residuals_are_the_errors_of_forecasts_from_earlier_periods(spain):
    y, x = annual(spain["vai"]), spain["ind"]
    residuals = ss.smooth(SPAIN, y, x).residuals
    assert residuals.count().tolist() == [12 - 2, 48 - 2]

    law, J, data = dense.law_of(SPAIN, 48), dense.observer(["sum", None], 12, 4), np.r_[y, x]
    dates = np.r_[np.arange(3, 48, 4), np.arange(48)]
    for row in (2, 5, 11, 12 + 8, 12 + 23, 12 + 47):
        past = dense.condition(law, J, np.where(dates < dates[row], data, np.nan))
        expected = (data[row] - J[row] @ past.mean) / np.sqrt(J[row] @ past.covariance @ J[row])
        assert residuals.iloc[dates[row], int(row >= 12)] == pytest.approx(expected, abs=1e-6)

    # Until the second total, the first tells nothing: the indicator's own past is all there is.
    V = dense.law_of(replace(SPAIN, d=0), 6).V[6:, 6:]
    early = solve_triangular(np.linalg.cholesky(V), np.diff(x[:8], 2), lower=True)
    assert_allclose(residuals["ind"].iloc[2:8], early, atol=1e-7)


@pytest.mark.parametrize("conversion", RULES)
def test_ar1_errors_give_chow_lin(conversion):
    y, x = fc.datasets.example()
    y = y if conversion == "sum" else y / 4
    inputs = pd.DataFrame({"one": 1.0, "x": x})
    model = ss.Arima(ar=[1, FREE], sigma2=FREE, beta=[FREE, FREE])

    fit = ss.fit(model, y, inputs=inputs, conversion=conversion, starts=1)

    td = fc.td(y, x, conversion=conversion)
    # Two searches for one maximum: they agree as far as their stopping rules allow.
    assert -fit.coefficients["ar1"] == pytest.approx(td.rho, abs=1e-4)
    assert fit.logl == pytest.approx(td.logl, abs=1e-6)
    assert_allclose(fit.values["gdp"], td.values, rtol=1e-6)
    assert_allclose(fit.coefficients.iloc[:2], td.coefficients, rtol=1e-3)
    # td divides the residual sum of squares by m - k, and maximum likelihood by m.
    assert_allclose(fit.values_se["gdp"], td.values_se * np.sqrt(48 / 50), rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("h", [1, 2])
def test_a_random_walk_gives_boot_feibes_lisman(h):
    y = fc.datasets.example().annual
    fit = ss.smooth(ss.Arima(d=h), y, to="monthly", horizon=1)
    assert_allclose(fit.values["gdp"], fc.boot_feibes_lisman(y, to=12, h=h, ahead=12).values)


@pytest.mark.parametrize("units", [(1e9, 1e9), (1e12, 1e-6), (1e-9, 1.0)])
@pytest.mark.parametrize("as_matrices", [False, True])
def test_units_do_not_matter(spain, units, as_matrices):
    units = np.array(units)
    ma, Q = SPAIN.ma * np.outer(units, 1 / units), SPAIN.covariance * np.outer(units, units)
    ma[0] = np.eye(2)
    model, z = replace(SPAIN, ma=ma, covariance=Q), spain * units
    fit = ss.smooth(model.state_space() if as_matrices else model, annual(z["vai"]), z["ind"])
    plain = ss.smooth(SPAIN, annual(spain["vai"]), spain["ind"])
    assert_allclose(fit.values / units, plain.values, rtol=1e-8)
    assert_allclose(fit.values_se / units, plain.values_se, rtol=1e-6)
    assert_allclose(fit.residuals, plain.residuals, atol=1e-6)


def test_a_huge_level_costs_only_its_own_digits(spain):
    plain = ss.smooth(SPAIN, annual(spain["vai"]), spain["ind"])
    raised = ss.smooth(SPAIN, annual(spain["vai"] + 1e9), spain["ind"] + 1e9)
    assert_allclose(raised.values - 1e9, plain.values, atol=1e-4)
    assert raised.logl == pytest.approx(plain.logl, abs=1e-3)


def test_long_backcasts_leave_the_sample_as_it_was(spain):
    y, x = annual(spain["vai"]), spain["ind"]
    plain, long = ss.smooth(SPAIN, y, x), ss.smooth(SPAIN, y, x, backcast=40, horizon=200)
    assert_allclose(long.values.loc[x.index], plain.values)
    assert_allclose(long.values_se.loc[x.index], plain.values_se, rtol=1e-5)
    assert long.logl == pytest.approx(plain.logl)
    with pytest.warns(fc.FinecastWarning, match="standard errors near 2000Q.* rounding"):
        ss.smooth(SPAIN, y, x, backcast=500)


def test_a_long_sample_has_calibrated_errors():
    z = SPAIN.simulate(40_000, seed=7).to_numpy()  # A dense covariance would need 51 GB.
    model = replace(SPAIN, names=None)
    fit = ss.smooth(model, z[:, 0].reshape(-1, 4).sum(axis=1), z[:, 1], to=4)
    assert np.std((fit.values["y"] - z[:, 0]) / fit.values_se["y"]) == pytest.approx(1, abs=0.03)
    assert_allclose(fit.residuals.std(), 1, atol=0.03)


@pytest.mark.parametrize(
    ("model", "conversion", "reason"),
    [
        (ss.Arima(seasonal_d=1, period=4), "sum", "3 by case 1"),
        (ss.Arima(seasonal_d=1, period=4), "last", "3 by case 2"),
        (ss.Arima(ar=[1, 1]), "average", "1 by case 1"),
        (ss.Structural(level=FREE, seasonal=FREE, irregular=FREE, period=4), "sum", "3 by case 1"),
        (ss.Structural(level=1, seasonal=0, period=4), "sum", "infinite variance"),
    ],
)
def test_undetectable_models_are_refused(model, conversion, reason):
    y = fc.datasets.example().annual
    with pytest.raises(fc.FinecastError, match=reason):
        ss.fit(model, y, to=4, conversion=conversion)


def test_a_hidden_stationary_mode_is_no_obstacle():
    model, y = ss.Varmax(ar=[1, 0, -0.64]), np.array([1.0, -2, 4, 3, 0, 2])  # Model 2.
    expected = dense.condition(dense.law_of(model, 24), dense.observer(["sum"], 6, 4), y)
    assert_agrees(ss.smooth(model, y, to=4), expected)
