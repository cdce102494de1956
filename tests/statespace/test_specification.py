"""The six steps, on data simulated from a known fine model."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast import statespace as ss
from finecast.statespace import _pruning, _specification
from statespace.dense import annual, quarters

TRUTH = ss.Varmax(
    d=1, ma=[np.eye(2), [[0, 0.8], [0, 0.5]]], covariance=[[1, 0.7], [0.7, 1]], names=["y", "x"]
)
Z = quarters(TRUTH.simulate(200, seed=0))
Y, X = annual(Z["y"]), Z["x"]


@pytest.fixture(scope="module")
def spec():
    return ss.specify(Y, X, order=(0, 1, 1), ma_order=2, holdout=2, horizon=1, starts=1)


def test_the_fine_values_are_near_those_of_the_true_model(spec):
    def rmse(values):
        return np.sqrt(((values - Z["y"]) ** 2).mean())

    assert rmse(spec.values["y"]) < 1.1 * rmse(ss.smooth(TRUTH, Y, X).values["y"])
    assert rmse(spec.values["y"]) < 0.8 * rmse(fc.boot_feibes_lisman(Y).values)
    assert spec.max_gap < 1e-9
    assert spec.values.index[-1] == pd.Period("2050Q4")


def test_each_step_is_what_the_public_functions_give(spec):
    totals = pd.DataFrame({"y": Y, "x": annual(X, "mean")})
    assert spec.coarse_fit.logl == pytest.approx(ss.smooth(spec.coarse_fit.model, totals).logl)
    assert spec.candidate.d == (1, 1)
    assert len(spec.candidate.ma) - 1 == 2
    assert spec.fit.logl == pytest.approx(ss.fit(spec.form, Y, X).logl, abs=1e-3)
    assert len(spec.form.free) < len(spec.candidate.free)
    assert spec.pruning["logl"].iloc[-1] == spec.fit.logl
    # The implied model and the fine model give the totals one likelihood, but for a constant
    # from the units of the flat prior: a year's sum is four times the level.
    direct = ss.smooth(spec.fit.model, totals, to=4, conversion=["sum", "average"])
    assert spec.implied_fit.logl == pytest.approx(direct.logl + np.log(4), abs=1e-5)


@pytest.mark.parametrize("q", [0, 1])
def test_by_default_the_fine_model_has_the_coarse_ma_order_and_at_least_one(q):
    spec = ss.specify(Y, X, order=(0, 1, q), holdout=0, starts=1)
    assert len(spec.candidate.ma) - 1 == 1


def test_the_backtest_does_not_see_its_target(spec):
    past = ss.fit(spec.form, Y[:-1], X[:-4], horizon=1)
    informed = ss.smooth(past.model, Y[:-1], X)
    expected = [past.totals["y"].iloc[-1], informed.totals["y"].iloc[-1]]
    assert_allclose(spec.backtest.estimates.iloc[-1, 1:], expected, atol=1e-3)
    assert spec.backtest.actual.tolist() == Y[-2:].tolist()


def test_it_prints_and_pickles(spec):
    assert all(f"\n{step}. " in spec.summary() for step in range(1, 7))
    assert pickle.loads(pickle.dumps(spec)).summary() == spec.summary()


@pytest.mark.slow
def test_overfitting_a_diagonal_model_finds_the_lead_of_the_indicator():
    truth = replace(TRUTH, ma=[np.eye(2), [[0, 2], [0, 0]]], covariance=np.eye(2))
    z = quarters(truth.simulate(200, seed=0))
    y, x = annual(z["y"]), z["x"]
    spec = ss.specify(y, x, order=(0, 1, 1), diagonal=True, ma_order=1, holdout=0, starts=1)
    assert spec.pruning.query("action == 'added'")["parameter"].tolist() == ["ma1[y,x]"]


@pytest.mark.slow
def test_a_seasonal_indicator_is_noticed_or_adjusted():
    x = (X + np.tile([4, -1, -8, 5], 50))[2:-1]
    options = {"order": (0, 1, 1), "ma_order": 1, "holdout": 0, "starts": 1}
    with pytest.warns(fc.FinecastWarning) as caught:
        ss.specify(Y, x, **options)
    assert "looks seasonal" in str(caught[0].message)
    spec = ss.specify(Y, x, adjust={"x": {"easter": False}}, **options)
    assert_allclose(spec.values["x"][2:-1], spec.adjustments["x"].values)
    assert (spec.values["y"] - Z["y"]).std() < 0.7


def test_an_overdifferenced_series_keeps_its_drift_in_step_5():
    z = quarters(np.random.default_rng(1).normal(3, 1, 120).cumsum())
    spec = ss.specify(annual(z), to="quarterly", order=(0, 2, 2), holdout=1, starts=2)
    assert spec.fit.ma_root == pytest.approx(1, abs=1e-5)
    assert spec.implied.d == (2,)
    assert abs(spec.implied_fit.residuals["y"].mean()) < 0.5
    assert not spec.backtest.failures


@pytest.mark.slow
def test_a_model_far_from_invertible_is_reported(monkeypatch):
    for module in (_pruning, _specification):
        monkeypatch.setattr(module, "ROOT_LIMIT", 0.2)  # The true root is 0.5.
    with pytest.warns(fc.FinecastWarning) as caught:
        spec = ss.specify(Y, X, order=(0, 1, 0), ma_order=1, holdout=0, starts=1)
    assert "Lower `ma_order`" in str(caught[-1].message)
    assert spec.fit.ma_root == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"indicators": None}, "two or more"),
        ({"order": (1, 1)}, r"\(p, d, q\)"),
        ({"holdout": 26}, "at most half of the 50"),
        ({"level": 95}, "between 0 and 1"),
        ({"adjust": {"z": {}}}, "indicators among: x"),
        ({"adjust": {"x": {"eastern": False}}}, "options in `adjust`"),
        ({"coarse_model": ss.Arima()}, "must be a Varmax"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(fc.FinecastError, match=message):
        ss.specify(Y, **{"indicators": X, **options})
