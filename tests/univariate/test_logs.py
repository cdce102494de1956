"""`log=True`, against a general optimiser and the dense formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import finecast as fc
from support import textbook
from support.dense_auto import linearised
from support.shell import run
from support.textbook import aggregation, assert_near, calendar_aggregation, with_intercept

GDP, CONSUMPTION = (series.loc["1995":] for series in fc.datasets.example())


def simulate(C, seed=0):
    """Totals of a series that moves by tens of percent, and the logarithm of its indicator."""
    rng, n = np.random.default_rng(seed), C.shape[1]
    x = 0.15 * rng.normal(size=n).cumsum()
    u = np.linalg.solve(textbook.lag_filter(n, 0.8), 0.1 * rng.normal(size=n))
    return C @ np.exp(3 + 0.8 * x + u), x


def by_optimiser(C, Y, X, Q, beta=None):
    """The z and β of least (z - Xβ)'Q⁻¹(z - Xβ) with C exp z = Y. Nothing is linearised."""
    P = np.linalg.inv(Q)
    if beta is None:
        projection = np.linalg.solve(X.T @ P @ X, X.T @ P)
        P = P - P @ X @ projection
    centre = np.zeros(len(X)) if beta is None else X @ beta
    totals = {
        "type": "eq",
        "fun": lambda z: C @ np.exp(z) / Y - 1,
        "jac": lambda z: C * np.exp(z) / Y[:, None],
    }
    z = optimize.minimize(
        lambda z: ((z - centre) @ P @ (z - centre) / 2, P @ (z - centre)),
        np.full(len(X), np.log(Y.sum() / C.sum())),
        jac=True,
        method="SLSQP",
        constraints=totals,
        options={"ftol": 1e-15, "maxiter": 1000},
    ).x
    return z, projection @ z if beta is None else beta


def dense(method, rho, C, Y, X):
    """The regression at the limit of Proietti's iteration, and its W and totals."""
    z = np.zeros(len(X))
    for _ in range(20):
        W, totals = linearised(C, Y, z)
        fit = textbook.regression(method, rho, W, totals, X)
        z = fit.values
    return fit, W, totals


@pytest.mark.parametrize("conversion", ["sum", "average"])
@pytest.mark.parametrize("method", ["chow-lin-fixed", "litterman-fixed"])
def test_the_values_are_the_mode(method, conversion):
    C = aggregation(8, 4, conversion, after=3)
    Y, x = simulate(C)
    fit = fc.td(Y, x, to=4, conversion=conversion, method=method, fixed_rho=0.6, log=True)
    Q = textbook.covariance(len(x), 0.6, method == "litterman-fixed")
    z, beta = by_optimiser(C, Y, with_intercept(x), Q)
    assert_near(np.log(fit.values), z, 1e-6)  # The optimiser's own precision.
    assert_near(fit.coefficients, beta, 1e-6)
    assert_near(fit.preliminary, np.exp(with_intercept(x) @ beta), 1e-5)
    assert fit.max_gap < 1e-13 * Y.max()

    linear = dense(method, 0.6, C, Y, with_intercept(x))[0]
    assert_near(fit.values_se, fit.values * np.sqrt(linear.variance), 1e-8)
    assert_near(fit.se, linear.se, 1e-8)
    assert fit.logl == pytest.approx(linear.logl - np.log(Y).sum())


def test_weeks_that_straddle_months():
    weeks = pd.period_range("2019-12-30", periods=28, freq="W")
    months = pd.period_range("2020-01", periods=6, freq="M")
    C = calendar_aggregation(months, weeks, "sum")
    Y, x = simulate(C)
    fit = fc.td(pd.Series(Y, months), pd.Series(x, weeks), method="fernandez", log=True)
    z, _ = by_optimiser(C, Y, with_intercept(x), textbook.covariance(28, 0, True))
    assert_near(np.log(fit.values), z, 1e-6)


@pytest.mark.parametrize(
    "method", ["chow-lin-maxlog", "litterman-maxlog", "chow-lin-minrss-quilis"]
)
def test_rho_is_the_best_at_each_trials_own_mode(method):
    C = aggregation(15, 4)
    Y, x = simulate(C, seed=2)
    X = with_intercept(x)

    def criterion(rho):
        return textbook.criterion(method, rho, *dense(method, rho, C, Y, X)[1:], X)

    fit = fc.td(Y, x, to=4, method=method, log=True, truncated_rho=-0.3)
    # Below -0.3 the plain iteration of `dense` does not settle.
    others = [fit.rho - 1e-4, min(fit.rho + 1e-4, 0.999), *np.linspace(-0.3, 0.9, 7)]
    assert criterion(fit.rho) <= min(map(criterion, others))


@pytest.mark.parametrize("method", ["chow-lin-maxlog", "fernandez"])
def test_for_stocks_it_is_the_plain_model_of_the_logarithms(method):
    Y, x = simulate(aggregation(15, 4, "last"))
    plain = fc.td(np.log(Y), x, to=4, conversion="last", method=method)
    fit = fc.td(Y, x, to=4, conversion="last", method=method, log=True)
    assert_near(np.log(fit.values), plain.values, 1e-6)


def test_known_values_hold_at_the_mode():
    C, pins = aggregation(6, 4, after=2), [0, 1, 2, 3, 9, 25]
    Y, x = simulate(C)
    known = np.full(26, np.nan)
    known[pins] = [*(Y[0] * np.array([0.2, 0.3, 0.1, 0.4])), 0.6 * Y[2], 5]
    fit = fc.td(Y, x, to=4, method="fernandez", log=True, known=known)
    rows, totals = np.vstack([C[1:], np.eye(26)[pins]]), np.r_[Y[1:], known[pins]]
    Q, beta = textbook.covariance(26, 0, True), fit.coefficients.to_numpy()
    assert_near(np.log(fit.values), by_optimiser(rows, totals, with_intercept(x), Q, beta)[0], 1e-6)
    assert (fit.values_se.iloc[pins] == 0).all()
    for place, value, message in [
        (0, 1, "contradict"),
        (9, Y[2], "leave of"),
        (25, 0, "known val"),
    ]:
        with pytest.raises(fc.FinecastError, match=message):
            fc.td(Y, x, to=4, log=True, known=np.where(np.arange(26) == place, value, known))


def test_an_exact_elasticity_is_recovered():
    data = {"y": fc.ta(3 * CONSUMPTION**1.5), "x": CONSUMPTION}
    fit = fc.td("y ~ log(x)", data=data, log=True)
    assert_near(fit.coefficients, [np.log(3), 1.5], 1e-8)
    assert_near(fit.values, 3 * CONSUMPTION**1.5)


def test_values_stay_positive_where_totals_collapse():
    fit = fc.td([1000, 1, 2, 900, 5, 700], to=4, method="fernandez", log=True)
    assert fit.values.min() > 0
    assert fit.max_gap < 1e-10


def test_sums_and_draws_have_the_joint_errors():
    C = aggregation(8, 4, after=4)
    Y, x = simulate(C)
    errors = fc.td(Y, x, to=4, method="fernandez", log=True)._solution.errors
    assert errors.variance(sparse.csr_array(C)).max() < 1e-9
    assert_near(errors.variance(sparse.eye_array(36, format="csr")), errors.variance(), 1e-8)
    drawn = errors.draw(4000, np.random.default_rng(0))
    assert np.abs(C @ drawn).max() < 1e-9
    np.testing.assert_allclose(drawn.var(axis=1), errors.variance(), rtol=0.1)  # 4.5 errors.


def test_apply_bounds_td_many_and_the_shell(tmp_path, monkeypatch):
    x, options = np.log(CONSUMPTION), {"method": "fernandez", "log": True}
    fit = fc.td(GDP, x, **options)
    assert_near(fc.td(GDP, x[:"2008"], **options).apply(x).values, fit.values)
    fit.save(tmp_path / "fit.json")
    assert_near(fc.load(tmp_path / "fit.json").apply(x).values, fit.values)
    ceiling = fit.values.max() - 5
    bounded = fc.td(GDP, x, upper=ceiling, **options)
    assert bounded.values.max() == ceiling
    assert bounded.max_gap < 1e-8
    many = fc.td_many(pd.DataFrame({"a": GDP, "b": 2 * GDP}), x, **options)
    assert_near(many.values, np.outer(fit.values, [1, 2]))
    assert not fc.compare(GDP, x, methods={"logs": options}, holdout=2).failures
    monkeypatch.chdir(tmp_path)
    GDP.to_csv("y.csv")
    x.to_csv("x.csv")
    assert "ln gdp" in run("td y.csv x.csv -m fernandez --log --out logs.csv").stderr
    assert_near(pd.read_csv("logs.csv")["gdp"], fit.values)


@pytest.mark.parametrize(
    ("totals", "options", "message"),
    [
        ([3, 0, 4, 5], {}, "total for position 1 is not positive"),
        ([3, 2, 4, 5], {"method": "denton-cholette"}, "no effect on denton-cholette"),
        ([3, 2, 4, 5], {"method": "dynamic-maxlog"}, "no effect on dynamic-maxlog"),
        ([3], {}, "Too few totals"),
        ([3, 2, 4, 5], {"indicators": np.r_[np.arange(16), 1e6]}, r"y ~ log\(x\)"),
    ],
)
def test_refusals(totals, options, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.td(totals, to=4, log=True, **options)
