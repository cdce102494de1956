"""`interval(robust=True)`: `auto`'s variance, plus the squared distance to its estimate."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import finecast as fc
from finecast._methods import TD_METHODS
from support import dense_auto
from support.methods import needs
from support.shell import run
from support.textbook import aggregation, assert_near, simulate

GDP, CONSUMPTION = (series.loc["1995":] for series in fc.datasets.example())
C = aggregation(12, 4, after=3)
Y, X = simulate(C)


def assert_robust(fit, dense, df):
    half = stats.t.ppf(0.95, df) * np.sqrt(dense.variance + (fit.values - dense.values) ** 2)
    band = fit.interval(0.9, robust=True)
    assert_near(band["upper"] - fit.values, half, 1e-3)  # As near as `auto` is to its formulas.
    assert_near(fit.values - band["lower"], half, 1e-3)


@pytest.fixture(scope="module")
def dense():
    return dense_auto.auto(C, Y, X, 4, 4, 4)


@pytest.mark.filterwarnings("ignore::finecast.errors.FinecastWarning")
@pytest.mark.parametrize("method", TD_METHODS)
def test_every_method_has_them(method, dense):
    assert_robust(fc.td(Y, X, to=4, method=method, **needs(method)), dense, 10)


@pytest.mark.parametrize(
    "options", [{"intercept": False}, {"fixed_coefficients": {"x": 3}}, {"fixed_rho": 0.1}]
)
def test_they_doubt_the_users_model(options, dense):
    x = {"x": X[:, 0]}
    assert_robust(fc.td(Y, x, to=4, method="chow-lin-fixed", **options), dense, 10)


def test_a_log_model_gives_auto_its_indicators_in_levels(dense):
    assert_robust(fc.td(Y, np.log(X), to=4, method="fernandez", log=True), dense, 10)


def test_indicators_that_the_totals_cannot_judge_are_left_out():
    fit = fc.td(Y[:3], X[:14], to=4, method="denton-cholette")
    assert_robust(fit, dense_auto.auto(C[:3, :14], Y[:3], X[:14, :0], 4, 4, 4), 2)
    with pytest.raises(fc.FinecastError, match="at least 3 totals"):
        fc.td(Y[:2], X[:14], to=4, method="denton-cholette").interval(robust=True)


def test_a_known_event_stays_known():
    plain = fc.td(GDP, CONSUMPTION, method="fernandez")
    event = {"outliers": ["2009Q2"], "fixed_coefficients": {"pulse 2009Q2": -500}}
    fit = fc.td(GDP, CONSUMPTION, method="fernandez", **event)
    moved = plain.interval(robust=True).sub(plain.values - fit.values, axis=0)
    assert_near(fit.interval(robust=True), moved)


def test_a_revealed_value_has_no_width_and_bounds_cut_the_rest():
    fit = fc.td(GDP, CONSUMPTION, method="denton-cholette", conversion="last", upper=GDP.max() + 1)
    band = fit.interval(robust=True)
    assert ((band["lower"] == band["upper"]) == (band.index.quarter == 4)).all()
    assert band["upper"].max() == GDP.max() + 1


def test_an_applied_fit_has_them_for_its_new_periods():
    fit = fc.td(GDP[:"2005"], CONSUMPTION[:"2005"], method="denton-cholette")
    again = fc.td(GDP, CONSUMPTION, method="denton-cholette")
    assert_near(fit.apply(CONSUMPTION, y=GDP).interval(robust=True), again.interval(robust=True))


def test_td_many_and_the_shell_give_them(tmp_path, monkeypatch):
    band = fc.td(GDP, CONSUMPTION, method="denton-cholette").interval(robust=True)
    totals = pd.DataFrame({"a": GDP, "short": GDP[-2:]})
    with pytest.warns(fc.FinecastWarning, match="'short' has no intervals"):
        many = fc.td_many(totals, CONSUMPTION, method="denton-cholette").interval(robust=True)
    assert_near(many.xs("a", axis=1, level=1), band)
    monkeypatch.chdir(tmp_path)
    GDP.to_csv("y.csv")
    CONSUMPTION.to_csv("x.csv")
    call = "y.csv x.csv -m denton-cholette --intervals"
    run(f"td {call} --robust --out one.csv --plot one.png")
    assert_near(pd.read_csv("one.csv")[["lower", "upper"]], band)
    run(f"td-many {call} --robust --out many.csv")
    assert_near(pd.read_csv("many.csv")["gdp / upper"], band["upper"])
    assert "Pass --robust" in run(f"td {call}", status=1).stderr
    assert "for the values" in run(f"td {call} --robust --growth 1", status=2).stderr
    assert "--robust has no effect" in run("td y.csv x.csv --robust").stderr
