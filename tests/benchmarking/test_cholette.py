"""Cholette-Dagum and Denton-Cholette against dense algebra, and their errors by simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import finecast as fc
from support.cholette import dense, root_precision, series


def assert_agrees(fit, expected):
    values, covariance, df = expected
    assert_allclose(fit.values, values, rtol=1e-9, atol=1e-9)
    assert_allclose(fit.values_se**2, np.diag(covariance), rtol=1e-7, atol=1e-9)
    assert fit.parameters["df"] == df


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize("power", [0, 0.5, 1])
@pytest.mark.parametrize("rho", [0, 0.729, 1])
def test_cholette_dagum_is_the_dense_estimate(conversion, power, rho):
    Y, x, C = series(1, conversion)
    b = (Y - C @ x).sum() / C.sum() if power == 0 else Y.sum() / (C @ x).sum()
    p = x if rho == 1 else x + b if power == 0 else x * b
    c = pd.Series(1.0, x.index)
    c.iloc[[3, 8]] = 0, 2.5
    soft = pd.Series({2017: 0.4})
    r = np.where(Y.index.year == 2017, 0.4 * Y, 0)
    options = {"alterability": c[c != 1], "totals_alterability": soft, "bias": "estimate"}
    fit = fc.benchmark(Y, x, conversion=conversion, rho=rho, power=power, **options)
    assert_agrees(fit, dense(p, np.sqrt(c) * p**power, root_precision(len(x), rho), C, Y, r))
    assert_allclose(fit.preliminary, p)
    assert fit.max_gap < 1e-10


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize("rho", [0, 0.729, 0.999])
def test_the_filter_of_the_usual_case_is_the_dense_estimate_too(conversion, rho):
    Y, x, C = series(1, conversion)
    Y.iloc[2] = np.nan
    fit = fc.benchmark(Y, x, conversion=conversion, rho=rho)
    assert_agrees(fit, dense(x, x, root_precision(len(x), rho), C[Y.notna()], Y.dropna()))


@pytest.mark.parametrize("h", [0, 1, 2, 3])
@pytest.mark.parametrize("power", [0, 1])
def test_denton_with_a_break_is_the_dense_estimate(h, power):
    Y, x, C = series(2)
    D = np.diff(np.eye(len(x)), h, axis=0)
    D[x.index.get_loc("2017Q3") - h] /= 10
    fit = fc.benchmark(Y, x, method="denton-cholette", h=h, power=power, breaks={"2017Q3": 100})
    assert_agrees(fit, dense(x, x**power, D, C, Y))


def test_denton_is_tds():
    Y, x, _ = series(3)
    ours = fc.benchmark(Y, x, method="denton-cholette").values
    pd.testing.assert_series_equal(ours, fc.td(Y, x, method="denton-cholette").values)


def test_the_default_rho_is_nine_tenths_a_month():
    Y, x, _ = series()
    assert fc.benchmark(Y, x).rho == pytest.approx(0.729)
    assert fc.benchmark(Y, to="monthly", bias="estimate").rho == pytest.approx(0.9)
    assert fc.benchmark(Y.to_numpy(), x.to_numpy()[2:], to=4).rho == pytest.approx(0.729)


def test_spans_may_overlap_repeat_and_leave_gaps():
    _, x, _ = series(4)
    ends = np.array([[9, 12], [0, 3], [2, 7], [20, 20], [0, 3], [4, 7], [0, 7]])
    C = np.array([(np.arange(len(x)) >= a) & (np.arange(len(x)) <= b) for a, b in ends], float)
    Y = C @ (x * np.linspace(0.95, 1.1, len(x)))
    spans = pd.DataFrame({"start": x.index[ends[:, 0]], "end": x.index[ends[:, 1]], "value": Y})
    fit = fc.benchmark(spans, x, rho=0.8)
    assert_agrees(fit, dense(x, x, root_precision(len(x), 0.8), C, Y))
    pd.testing.assert_frame_equal(fit.totals, spans)

    soft = fc.benchmark(spans, x, rho=0.8, totals_alterability=pd.Series({0: 2.0}))
    r = np.r_[2 * Y[0], np.zeros(6)]
    assert_agrees(soft, dense(x, x, root_precision(len(x), 0.8), C, Y, r))


def test_bills_become_months_with_standard_errors():
    edges = pd.to_datetime(["2020-12-15", "2021-01-15", "2021-02-13", "2021-03-17", "2021-04-15"])
    ends = edges[1:] - pd.Timedelta(days=1)
    bills = pd.DataFrame({"start": edges[:-1], "end": ends, "value": [310, 280, 345, 300]})
    days = pd.date_range(edges[0], ends[-1])
    weights = pd.Series(np.where(days.day_of_week == 6, 0.0, 1.0), days)
    C = np.array([(days >= a) & (days <= b) for a, b in zip(edges, ends, strict=False)], float)
    values, covariance, _ = dense(weights, weights, root_precision(len(days), 1), C, bills["value"])
    G = pd.get_dummies(days.to_period("M")).to_numpy(float).T

    fit = fc.benchmark(bills, weights, method="denton-cholette")
    with pytest.warns(fc.FinecastWarning, match="only a part of 2020-12-01, 2021-04-01"):
        months = fit.aggregate("monthly")
    assert_allclose(months["value"], G @ values)
    assert_allclose(months["se"] ** 2, np.diag(G @ covariance @ G.T))
    assert (fit.values[weights == 0] == 0).all()
    even = fc.benchmark(bills, to="daily", method="denton-cholette").values
    assert_allclose(C @ even, bills["value"])


def test_a_shift_lets_zeros_move():
    Y, x, C = series(5)
    x.iloc[6] = 0
    fit = fc.benchmark(Y, x, shift=50, bias=1.01)
    p = 1.01 * (x + 50)
    assert_allclose(fit.values + 50, dense(p, p, root_precision(len(x), 0.729), C, Y + 200)[0])


def test_a_forecast_of_the_ratio_equals_a_total_over_last_years_indicator():
    Y, x, _ = series(6, after=0)
    last_year = x[-4:].set_axis(x.index[-4:] + 4)
    with_total = pd.concat([Y, pd.Series(1.2 * last_year.sum(), Y.index[-1:] + 1)])
    ratios = fc.benchmark(with_total, pd.concat([x, last_year]), method="denton-cholette").ratios
    newer = pd.concat([x, last_year[:2] * [1.3, 0.8]])
    fit = fc.benchmark(Y, newer, method="denton-cholette", ratio_forecast={"2021": 1.2})
    assert_allclose(fit.ratios, ratios[:-2])


@pytest.mark.parametrize("rho", [0.729, 1])
def test_known_values_are_one_period_totals_but_do_not_set_sigma(rho):
    Y, x, C = series(7)
    free = fc.benchmark(Y, x, rho=rho)
    known = pd.concat([free.values[:10], 1.1 * free.values.iloc[[11, -2]]])
    rows = np.eye(len(x))[x.index.get_indexer(known.index)]
    D = root_precision(len(x), rho)
    values, covariance, _ = dense(x, x, D, np.vstack([C, rows]), np.r_[Y, known])
    fit = fc.benchmark(Y, x, rho=rho, known=known)
    assert_allclose(fit.values, values)
    assert fit.values[known.index].tolist() == known.tolist()
    assert fit.parameters == free.parameters
    assert (fit.values_se <= free.values_se + 1e-12).all()
    shape = np.sqrt(np.diag(covariance))
    assert_allclose(fit.values_se / fit.values_se.max(), shape / shape.max(), atol=1e-7)


def test_sums_growth_and_draws_follow_the_dense_covariance():
    Y, x, C = series(8)
    values, covariance, df = dense(x, x, root_precision(len(x), 0.729), C, Y)
    fit = fc.benchmark(Y, x)
    G = pd.get_dummies(x.index.year).to_numpy(float).T
    with pytest.warns(fc.FinecastWarning, match="only a part of 2014, 2021"):
        years = fit.aggregate()
    assert_allclose(years["se"] ** 2, np.diag(G @ covariance @ G.T), atol=1e-8)
    J = (np.eye(len(x))[4:] - (values[4:] / values[:-4])[:, None] * np.eye(len(x))[:-4]).T
    growth = fit.growth(4)[4:]
    assert_allclose(growth["se"], np.sqrt(np.diag(J.T @ covariance @ J)) / values[:-4])
    assert_allclose(fit.growth(to="annual")["value"], Y.pct_change())
    half = fit.interval(0.9)["upper"] - fit.values
    assert_allclose(half, stats.t.ppf(0.95, df) * fit.values_se)
    draws = fit.sample(4000, seed=1)
    assert_allclose(draws @ C.T, np.tile(Y, (4000, 1)))
    assert_allclose(draws.std(), fit.values_se, rtol=0.05)  # 4.5 errors of 1.1% each.


@pytest.mark.parametrize(("rho", "power"), [(0.729, 1), (0.3, 0), (1, 1)])
def test_intervals_cover_the_truth_of_the_model(rho, power):
    _, x, C = series(9)
    rng, hits = np.random.default_rng(0), []
    for _ in range(100):
        shocks = rng.normal(0, 0.01, len(x))
        e = shocks.cumsum() if rho == 1 else np.linalg.solve(root_precision(len(x), rho), shocks)
        truth = x.to_numpy() + x.to_numpy() ** power * e
        spans = pd.DataFrame({"start": range(2, 26, 4), "end": range(5, 29, 4), "value": C @ truth})
        fit = fc.benchmark(spans, x.to_numpy(), rho=rho, power=power)
        bounds = fit.interval(0.9).to_numpy().T
        hits.append(np.mean((bounds[0] <= truth) & (truth <= bounds[1])))
    assert abs(np.mean(hits) - 0.9) < 3 * stats.sem(hits)
