"""`method="auto"` against its dense formulas, and the properties that its users rely on."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import finecast as fc
from support import dense_auto
from support.shell import run
from support.textbook import aggregation, assert_near, calendar_aggregation, simulate

GDP, CONSUMPTION = fc.datasets.example()
GDP, CONSUMPTION = GDP.loc["1990":], CONSUMPTION.loc["1990":]


def auto(*data, **options):
    return fc.td(*data, method="auto", **options)


def assert_as_dense(fit, dense):
    """finecast stops the search for the point of linearisation at 1e-3, which matters squared."""
    assert_near(fit.values, dense.values, 1e-5)
    assert_near(fit.values_se**2, dense.variance, 1e-3)
    assert fit.max_gap <= 1e-12 * fit.totals.abs().max()


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize(("indicators", "before", "after"), [(0, 0, 0), (1, 0, 5), (2, 3, 2)])
@pytest.mark.parametrize("sign", [1, -1])
def test_it_is_the_dense_recipe(conversion, indicators, before, after, sign):
    C = aggregation(11, 4, conversion, before, after)
    Y, x = simulate(C, indicators)
    quarters = pd.period_range(pd.Period("2001Q1") - before, periods=len(x))
    totals = pd.Series(sign * Y, range(2001, 2012))
    fit = auto(totals, pd.DataFrame(x, quarters) if indicators else None, conversion=conversion)
    assert_as_dense(fit, dense_auto.auto(C, sign * Y, x, 4, 4, 4))
    assert fit.df == 11 - indicators - 1


@pytest.mark.parametrize(
    ("coarse", "fine", "count", "per_year", "cycle"),
    [("Q", "M", 40, 12, 12), ("M", "W", 115, 365.25 / 7, 52), ("M", "D", 190, 365.25, 7)],
)
def test_it_is_the_dense_recipe_on_any_calendar(coarse, fine, count, per_year, cycle):
    periods = pd.period_range("2019-12-29", periods=count, freq=fine)
    totals = periods.asfreq(coarse).unique()[1:-1].drop(pd.Period("2020-04", coarse))
    if fine == "W":
        totals = totals[totals.year > 2019]
    C = calendar_aggregation(totals, periods, "sum")
    Y, x = simulate(C, seed=3)
    x *= 1 + 0.05 * np.cos(2 * np.pi * np.arange(count) / cycle)[:, None]
    if fine == "M":
        C = 1.0 * (periods.asfreq("Q").asi8 == totals.asi8[:, None])
    with pytest.warns(fc.FinecastWarning, match="no total for 2020"):
        fit = auto(pd.Series(Y, totals), pd.Series(x[:, 0], periods))
    s = per_year / {"Q": 4, "M": 12}[coarse]
    dense = dense_auto.auto(C, Y, x, s, per_year, cycle)
    assert_near(fit.values, dense.values, 1e-4)  # The sample's months are not quite average ones.
    assert_near(fit.values_se, np.sqrt(dense.variance), 1e-2)


def test_hours_follow_the_daily_cycle_of_their_indicator():
    hours = pd.period_range("2024-01-01", periods=24 * 12, freq="h")
    x = pd.Series(2 + np.sin(2 * np.pi * np.arange(len(hours)) / 24), hours)
    x *= np.exp(0.002 * np.random.default_rng(0).normal(size=len(x)))
    truth = 5 * x * np.exp(0.01 * np.random.default_rng(1).normal(size=len(x)).cumsum())
    fit = auto(fc.ta(truth, to="daily"), x)
    assert (fit.values / truth - 1).abs().mean() < 0.05  # Flat days would miss by 0.4.


@pytest.mark.parametrize("sign", [1, -1])
def test_the_joint_errors_have_the_covariance_of_the_mixture(sign):
    C = aggregation(9, 4, after=4)
    Y, x = simulate(C, 0)
    errors = auto(sign * Y, to=4)._solution.errors
    covariance = dense_auto.auto(C[:, :36], sign * Y, x[:36], 4, 4, 4).covariance
    rows = np.random.default_rng(0).normal(size=(5, 36))
    expected = np.diag(rows @ covariance @ rows.T)
    # The joint errors linearise every log member at the one estimate.
    assert_near(errors.variance(sparse.csr_array(rows)), expected, 1e-2 if sign > 0 else 1e-9)
    drawn = errors.draw(4000, np.random.default_rng(1))
    assert np.abs(C[:, :36] @ drawn).max() < 1e-9
    np.testing.assert_allclose((rows @ drawn).var(axis=1), expected, rtol=0.1)  # 4.5 errors.


def test_units_do_not_matter():
    fit, other = auto(GDP, CONSUMPTION), auto(1e6 * GDP, CONSUMPTION / 977)
    assert_near(other.values / 1e6, fit.values)
    assert_near(other.values_se / 1e6, fit.values_se, 1e-8)


@pytest.mark.parametrize(("intercept", "slope"), [(100, 2), (30_000, -2), (-9000, 1)])
def test_an_exact_relation_is_recovered(intercept, slope):
    truth = intercept + slope * CONSUMPTION
    fit = auto(fc.ta(truth), CONSUMPTION)
    assert_near(fit.values, truth)
    assert fit.coefficients["consumption"] == pytest.approx(slope)


def test_a_clear_negative_relation_overrules_the_prior():
    rng = np.random.default_rng(0)
    x = np.exp(0.05 * rng.normal(size=80).cumsum())
    truth = 100 / x * np.exp(0.002 * rng.normal(size=80))
    fit = auto(fc.ta(truth, to=4), x, to=4)
    assert np.abs(fit.values / truth - 1).max() < 0.02
    assert fit.coefficients["x"] < 0


@pytest.mark.parametrize("x", [np.ones(40), np.arange(1.0, 41), np.tile([1.0, 2, 3, 2], 10)])
@pytest.mark.parametrize("Y", [np.full(10, 8.0), np.arange(20.0, 30) ** 2, np.zeros(10)])
def test_degenerate_data_give_finite_values_or_a_reason(Y, x):
    if not Y.any() and x.max() < 40:
        with pytest.raises(fc.FinecastError, match="collinear"):
            auto(Y, x, to=4)
        return
    fit = auto(Y, x, to=4)
    assert np.isfinite(fit.interval()).all(axis=None)
    assert fit.max_gap <= 1e-10 * Y.max()


def test_too_few_totals_are_refused():
    auto(GDP[:4], CONSUMPTION)
    with pytest.raises(fc.FinecastError, match=r"Too few totals: 3 .* at least 4"):
        auto(GDP[:3], CONSUMPTION)


def test_newer_indicators_do_not_revise_history():
    fit = auto(GDP[:"2005"], CONSUMPTION[:"2006Q2"])
    for newer in (CONSUMPTION, fc.datasets.example()[1]):
        later = fit.apply(newer)
        assert_near(later.values[fit.values.index], fit.values, 1e-12)
        assert_near(later.values_se[fit.values.index], fit.values_se, 1e-10)
    assert (np.diff(later.values_se[:"1989Q4"] / later.values[:"1989Q4"]) < 0).mean() > 0.9
    assert_near(fc.ta(fit.apply(CONSUMPTION, y=GDP).values), GDP)


def test_newer_data_without_logarithms_are_refused():
    newer = CONSUMPTION.copy()
    newer["2009Q3"] = 0
    with pytest.raises(fc.FinecastError, match="'consumption' at 2009Q3 is not positive"):
        auto(GDP, CONSUMPTION[:"2009Q2"]).apply(newer)


def test_outliers_and_fixed_parts_go_to_their_periods():
    plain = auto(GDP, CONSUMPTION).values
    struck = GDP - 400 * (GDP.index.year == 1997)
    found = auto(struck, CONSUMPTION, outliers=["1997Q3"]).values - plain
    assert found["1997Q3"] == pytest.approx(-400, rel=0.15)
    assert found.drop(pd.Period("1997Q3")).abs().max() < 25
    fixed = auto(
        struck, CONSUMPTION, outliers=["1997Q3"], fixed_coefficients={"pulse 1997Q3": -400}
    )
    assert_near(fixed.values, plain - 400 * (plain.index == "1997Q3"))


def test_known_values_narrow_their_neighbours_and_hold_in_every_draw():
    free = auto(GDP, CONSUMPTION)
    known = (free.values[:"1991Q2"] + 5 * (-1) ** np.arange(6)).drop(pd.Period("1991Q1"))
    fit = auto(GDP, CONSUMPTION, known=known)
    assert (fit.values_se[known.index] == 0).all()
    assert 0 < fit.values_se["1991Q1"] < free.values_se["1991Q1"]
    drawn = fit.sample(3, seed=1)
    assert_near(drawn[known.index], np.tile(known, (3, 1)))
    assert_near(fc.ta(drawn.T), np.tile(GDP, (3, 1)).T)


def test_sums_and_growth_agree_with_the_draws():
    fit = auto(GDP[:"2007"], CONSUMPTION)
    drawn, annual = fit.sample(4000, seed=1), fit.aggregate("annual")["se"]
    close = {"rtol": 0.05}  # 4.5 Monte Carlo errors.
    np.testing.assert_allclose(drawn.std(), fit.values_se, **close)
    np.testing.assert_allclose(drawn.pct_change(axis=1).std()[1:], fit.growth()["se"][1:], **close)
    np.testing.assert_allclose(fc.ta(drawn.T).loc["2008"].std(), annual["2008"], **close)
    assert annual[:"2007"].max() < 1e-4


def test_bounds_hold_with_the_totals():
    harvest = pd.Series([100, 1, 1, 100, 3, 80], index=range(2018, 2024))
    fit = auto(harvest, lower=0.2, upper=30)
    assert fit.values.between(0.2, 30).all()
    assert len(fit.binding)
    assert fit.max_gap < 1e-10


def test_it_serves_td_many_compare_and_the_shell(tmp_path, monkeypatch):
    fit = auto(GDP, CONSUMPTION)
    many = fc.td_many(pd.DataFrame({"a": GDP, "b": 2 * GDP}), CONSUMPTION, method="auto")
    assert_near(many.interval()["upper"], np.outer(fit.interval()["upper"], [1, 2]))
    ranking = fc.compare(GDP[:6], CONSUMPTION, methods=["auto"])
    assert not ranking.failures
    monkeypatch.chdir(tmp_path)
    GDP.to_csv("y.csv")
    CONSUMPTION.to_csv("x.csv")
    said = run("td y.csv x.csv --method auto --intervals --out auto.csv").stderr
    assert_near(pd.read_csv("auto.csv")["se"], fit.values_se)
    assert "Elasticity" in said


def test_the_summary_says_what_it_leaned_on():
    C = aggregation(12, 4)
    Y, x = simulate(C)
    in_logs = dense_auto.auto(C, Y, x, 4, 4, 4).in_logs
    assert f"logs {in_logs:.0%}" in auto(Y, x, to=4).summary()
    assert "levels only" in auto(-Y, x, to=4).summary()
    with pytest.warns(fc.FinecastWarning, match="always estimates an intercept"):
        auto(Y, x, to=4, intercept=False)
