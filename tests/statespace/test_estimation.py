"""Maximum likelihood, against statsmodels, numerical derivatives and simulated truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import jarque_bera

import finecast as fc
from finecast import statespace as ss
from finecast.statespace import FREE
from finecast.statespace._likelihood import Likelihood
from finecast.statespace._sample import read_sample
from statespace import dense
from statespace.dense import SPAIN, annual, quarters

ONE, ANY = np.eye(2), np.full((2, 2), FREE)
VAR = ss.Varmax(ar=[ONE, [[-0.6, -0.3], [0, -0.5]]], covariance=[[1, 0.6], [0.6, 2]])
SPANISH_FORM = replace(SPAIN, ma=[ONE, ANY, [[FREE, 0], [0, 0]]], covariance=FREE)
COINTEGRATED = ss.Varmax(
    ar=[[[1, 0], [FREE, 1]], [[-1, 0], [0, 0]]],
    ma=[[[1, 0], [FREE, 1]], [[FREE, 0], [0, 0]]],
    covariance=FREE,
)


@pytest.fixture(scope="module")
def sm():
    from statsmodels.tsa import api

    return api


def test_a_regression_with_seasonal_arima_errors_equals_statsmodels(sm):
    u = np.random.default_rng(1).normal(size=120)
    truth = ss.Arima(ar=[1, -0.5], seasonal_ma=[1, -0.6], d=1, seasonal_d=1, period=4, beta=[2])
    z = truth.simulate(120, inputs=u, seed=1)["z"].to_numpy()
    form = replace(truth, ar=[1, FREE], seasonal_ma=[1, FREE], beta=[FREE], sigma2=FREE)

    fit = ss.fit(form, z, inputs=u, starts=1)

    orders = {"order": (1, 1, 0), "seasonal_order": (0, 1, 1, 4), "simple_differencing": True}
    other = sm.SARIMAX(z, u, **orders).fit(disp=False, cov_type="approx")
    assert fit.logl == pytest.approx(other.llf, abs=1e-5)
    assert_allclose(fit.coefficients * [1, -1, 1, 1], other.params, rtol=1e-3)
    assert_allclose(fit.se, other.bse, rtol=2e-3)
    assert (fit.aic, fit.bic) == pytest.approx((other.aic, other.bic))

    from statsmodels.stats.diagnostic import acorr_ljungbox

    e, tests = fit.residuals["y"].dropna(), fit.residual_tests(lags=8).iloc[0]
    assert_allclose(e, other.standardized_forecasts_error[0], atol=2e-3)
    assert_allclose(tests[["ljung_box", "ljung_box_p"]], acorr_ljungbox(e, [8]).iloc[0])
    assert_allclose(tests[["jarque_bera", "jarque_bera_p"]], jarque_bera(e))


def test_a_var_with_gaps_equals_statsmodels(sm):
    z = VAR.simulate(100, seed=2).to_numpy().copy()
    z[np.random.default_rng(2).random(z.shape) < 0.15] = np.nan
    fit = ss.fit(ss.Varmax.of_order(2, order=(1, 0, 0)), z, starts=1)

    other = sm.VARMAX(z, order=(1, 0), trend="n")
    found = np.r_[
        -fit.model.ar[1].ravel(), np.linalg.cholesky(fit.model.covariance)[[0, 1, 1], [0, 0, 1]]
    ]
    assert fit.logl == pytest.approx(other.loglike(found), abs=1e-6)
    assert_allclose(other.score(found), 0, atol=1e-3)
    assert_allclose(fit.values, other.smooth(found).smoothed_state.T, atol=1e-7)


def test_a_structural_model_equals_statsmodels(sm):
    truth = ss.Structural(level=0.5, slope=0.02, seasonal=0.2, irregular=1, period=4)
    z = truth.simulate(120, seed=3)["z"].to_numpy()
    fit = ss.fit(truth.with_parameters(truth.parameters * FREE), z, horizon=3, starts=1)

    other = sm.UnobservedComponents(z, "lltrend", seasonal=4, use_exact_diffuse=True)
    found = fit.coefficients[["irregular", "level", "slope", "seasonal"]].to_numpy()
    # statsmodels counts log 2π for the five diffuse observations too.
    assert fit.logl == pytest.approx(other.loglike(found) + 2.5 * np.log(2 * np.pi), abs=1e-6)
    assert_allclose(other.score(found) * found, 0, atol=1e-3)
    forecast = other.smooth(found).get_forecast(3)
    assert_allclose(fit.values["y"][-3:], forecast.predicted_mean)
    assert_allclose(fit.values_se["y"][-3:], forecast.se_mean)


@pytest.mark.parametrize(
    "form",
    [
        replace(SPANISH_FORM, names=None),
        ss.Varmax.of_order(2, order=(1, [1, 0], 1)).with_parameters({"cov[z2,z2]": 2.0}),
        ss.Varmax(ma=[ONE, ANY], seasonal_ma=[ONE, ANY], period=3, covariance=FREE, d=[0, 2]),
        ss.Varmax(ma=[ONE, ANY], beta=[[FREE], [FREE]], covariance=FREE, d=1),
        ss.Varmax(ar=[[[1, 0], [FREE, 1]], ANY], ma=[[[1, 0], [FREE, 1]], ANY], covariance=FREE),
        ss.Structural(level=FREE, slope=FREE, irregular=FREE),
        COINTEGRATED,
    ],
)
def test_the_gradient_is_the_slope_of_the_likelihood(form, stretches):
    rng = np.random.default_rng(4)
    (m, r), y, (x, u) = form._size(), rng.normal(size=12), rng.normal(size=(2, 48))
    x[[0, 1, 20]] = np.nan
    sample = read_sample(y, x if m > 1 else None, u if r else None, "average", 4)
    likelihood = Likelihood(form, sample, root_limit=0.6)  # Some points are penalised.
    for _ in range(2):  # The second point reuses what the first has stored.
        point = likelihood.start(rng)
        steps = 1e-6 * np.eye(len(point))
        slopes = [(likelihood(point + h) - likelihood(point - h)) / 2e-6 for h in steps]
        assert_allclose(likelihood.with_gradient(point)[1], slopes, rtol=1e-4, atol=1e-4)


@pytest.fixture(scope="module")
def spain():
    z = quarters(SPAIN.simulate(88, seed=1))
    y, x = annual(z["vai"]), z["ind"]
    return y, x, ss.fit(SPANISH_FORM, y, x)


def test_a_mixed_fit_is_the_maximum_of_the_dense_likelihood(spain):
    y, x, fit = spain
    J, data = dense.observer(["sum", None], 22, 4), np.r_[y, x]

    def logl(step):
        model = fit.model.with_parameters(fit.coefficients + step)
        return dense.condition(dense.law_of(model, 88), J, data).logl

    # A step of 0.05 standard errors lowers it by 0.05² / 2, in either direction.
    for step in 0.05 * np.linalg.cholesky(fit.vcov).T[-3:]:
        falls = [fit.logl - logl(step), fit.logl - logl(-step)]
        assert_allclose(falls, 0.05**2 / 2, rtol=0.1)
    assert fit.converged
    assert fit.logl > ss.smooth(SPAIN, y, x).logl


@pytest.mark.parametrize("units", [(1e9, 1e9), (1e12, 1e-6)])
def test_units_do_not_matter(spain, units):
    y, x, plain = spain
    fit = ss.fit(SPANISH_FORM, y * units[0], x * units[1])
    assert_allclose(fit.values / np.array(units), plain.values, atol=1e-3)
    assert_allclose(fit.coefficients / fit.se, plain.coefficients / plain.se, rtol=1e-2)


def test_a_cointegrating_coefficient_is_recovered_in_any_units():
    truth = COINTEGRATED.with_parameters(pd.Series([-0.5, -0.4, 1, 0.5, 1], COINTEGRATED.free))
    z = quarters(truth.simulate(80, seed=5))
    fits = [ss.fit(COINTEGRATED, annual(z["z1"]), z["z2"] * k, starts=1) for k in (1, 3e6)]
    slope, se = fits[0].coefficients["ar0[z2,z1]"], fits[0].se["ar0[z2,z1]"]
    assert abs(slope + 0.5) < 3 * se < 0.2
    assert fits[1].coefficients["ar0[z2,z1]"] / 3e6 == pytest.approx(slope, rel=1e-5)


def test_a_named_model_finds_its_series_in_any_order(spain):
    y, x, fit = spain
    model = fit.model
    swapped = ss.Varmax(
        ma=model.ma[:, ::-1, ::-1],
        d=2,
        covariance=model.covariance[::-1, ::-1],
        names=["ind", "vai"],
    )
    assert_allclose(ss.smooth(swapped, y, x).values[["vai", "ind"]], fit.values)


def test_starting_values_are_used(spain):
    y, x, fit = spain
    for initial in (fit.model, fit.coefficients, replace(fit.model, names=None)):
        again = ss.fit(SPANISH_FORM, y, x, initial=initial, starts=1)
        assert again.starts.loc["given 1", "iterations"] <= 5
        assert again.logl == pytest.approx(fit.logl)


def test_of_two_equal_maxima_the_invertible_one_is_reported():
    z = ss.Arima(ma=[1, -0.5]).simulate(200, seed=6)["z"]
    form = ss.Arima(ma=[1, FREE], sigma2=FREE)
    fit = ss.fit(form, z, initial={"ma1": -2, "sigma2": 0.25}, starts=1)
    assert fit.starts.loc["given 1", "logl"] == pytest.approx(fit.logl, abs=1e-4)
    assert fit.ma_root == pytest.approx(0.5, abs=0.15)


def test_non_convergence_is_reported(spain):
    y, x, _ = spain
    with pytest.warns(fc.FinecastWarning, match="did not converge"):
        fit = ss.fit(SPANISH_FORM, y, x, starts=1, max_iterations=2)
    assert not fit.converged
    assert "NO" in fit.summary()


def test_parameters_that_the_totals_cannot_separate_are_reported():
    # Sampled once a year, an MA(1) is white noise of variance (1 + θ²) σ².
    y = np.random.default_rng(7).normal(size=40)
    with pytest.warns(fc.FinecastWarning, match="cannot determine ma1, sigma2"):
        fit = ss.fit(ss.Arima(ma=[1, FREE], sigma2=FREE), y, to=4, conversion="last")
    assert fit.se.isna().all()


def test_a_variance_of_zero_is_zero_and_has_no_standard_error():
    z = np.tile([1.0, -1.0], 20) + np.random.default_rng(8).normal(0, 0.3, 40)
    fit = ss.fit(ss.Structural(level=FREE, irregular=FREE), z)
    assert fit.coefficients["level"] == 0
    assert fit.coefficients["irregular"] == pytest.approx(z.var(ddof=1), rel=1e-5)
    assert fit.se.isna().tolist() == [True, False]


def test_the_ljung_box_matrix_points_from_the_past_to_the_present():
    e = np.random.default_rng(9).normal(size=201)
    frame = pd.DataFrame({"leads": e[1:], "follows": e[:-1]})
    Q = ss.smooth(ss.Varmax(covariance=ONE), frame).ljung_box(lags=1)
    assert Q.loc["follows", "leads"] == pytest.approx(200, rel=0.03)
    assert Q.loc["leads", "follows"] < 6


@pytest.mark.slow
def test_intervals_cover_the_simulated_truth():
    form = replace(VAR, ar=[ONE, [[FREE, FREE], [0, FREE]]], covariance=FREE)
    t_ratios, errors = [], []
    for seed in range(30):
        z = quarters(VAR.simulate(240, seed=seed))
        fit = ss.fit(form, annual(z["z1"]), z["z2"], starts=1)
        t_ratios.append((fit.coefficients - VAR.parameters[form.free]) / fit.se)
        errors.append((fit.values["z1"] - z["z1"]) / fit.values_se["z1"])
    # Both treat estimated parameters as if the sample were long, so they cover a little less.
    assert 0.88 < np.mean(np.abs(t_ratios) < 1.96) < 0.99
    assert 0.88 < np.mean(np.abs(errors) < 1.96) < 0.96
