"""Theorem 1 and Proposition 3, against ranks and conditional variances of dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast import statespace as ss
from statespace import dense
from statespace.dense import SPAIN, poly, seasonal

TURN = [1, -1.8 * np.cos(np.pi / 4), 0.81]  # Roots 0.9 exp(±iπ/4), whose fourth powers coincide.


@pytest.mark.parametrize(
    ("model", "ratio", "conversion", "states", "cases", "detectable"),
    [
        (ss.Arima(ar=[1, -0.8]), 4, "sum", 1, {}, True),
        (ss.Arima(d=2), 365, "sum", 2, {}, True),
        (ss.Arima(ar=seasonal(-1, 4)), 4, "sum", 4, {1: 3}, False),
        (ss.Arima(ar=seasonal(-1, 4)), 4, "last", 4, {2: 3}, False),
        (ss.Arima(ar=seasonal(-1, 4)), 4, None, 4, {}, True),
        (ss.Arima(ar=seasonal(-1, 12)), 3, "sum", 12, {1: 2, 2: 6}, False),
        (ss.Arima(d=1, seasonal_d=1, period=12), 12, "average", 13, {1: 11}, False),
        (ss.Arima(ar=[1, 0, -0.64]), 4, "sum", 2, {2: 1}, True),
        (ss.Arima(ar=[1, 0, -0.64]), 3, "sum", 2, {}, True),
        (ss.Arima(ar=TURN), 4, "sum", 2, {2: 1}, True),
        (ss.Arima(ma=seasonal(-0.6, 4)), 4, "sum", 4, {3: 3}, True),
        (ss.Arima(ma=seasonal(-0.6, 9)), 4, "sum", 9, {3: 6}, True),  # 1 + (9 - 1) // 4 stay.
        (ss.Structural(level=1, seasonal=1, irregular=1, period=4), 4, "sum", 4, {1: 3}, False),
        # Hidden periodicity in two different series hides nothing.
        (ss.Varmax(ar=[np.eye(2), np.diag([-0.8, 0.8])]), 4, "sum", 2, {}, True),
        (SPAIN, 4, ["sum", None], 4, {}, True),
    ],
)
def test_theorem_1(model, ratio, conversion, states, cases, detectable):
    found = ss.observability(model, ratio=ratio, conversion=conversion)
    assert (found.states, found.cases, found.detectable) == (states, cases, detectable)
    assert found.observable == (not cases)
    assert ("Detectable                 yes" in found.summary()) == detectable

    rules = conversion if isinstance(conversion, list) else [conversion] * len(model.minimal().H)
    stacked = ss.stack(model.minimal(), ratio=ratio)
    H = ss.aggregation_matrix(rules, ratio=ratio) @ stacked.H
    rows = np.vstack([H @ np.linalg.matrix_power(stacked.Phi, k) for k in range(states)])
    assert found.observable_states == np.linalg.matrix_rank(rows, tol=1e-9)


@pytest.mark.parametrize("gap", [1e-3, 1e-8, 1e-10, 1e-12, 0])
def test_an_ma_root_at_one_does_not_make_a_model_undetectable(gap):
    # Estimates of overdifferenced series land there.
    for model in (ss.Arima(d=1, ma=[1, gap - 1]), ss.Arima(d=2, ma=poly(*[[1, gap - 1]] * 2))):
        assert ss.observability(model, ratio=4).detectable
        assert ss.smooth(model, [4.0, 8, 9, 15], to=4).max_gap < 1e-9


@pytest.fixture(scope="module")
def system():
    one, Q = np.eye(2), [[1, 0.5], [0.5, 2]]
    ar, ma = [one, [[-0.5, -0.3], [0.2, -0.6]]], [one, [[0.3, 0.2], [-0.1, 0.4]]]
    model = ss.Varmax(ar=ar, ma=ma, covariance=Q, d=[1, 0])
    return model, dense.law_of(model, 27 * 3)


def variance_of_totals(law, rules, year, fine_periods):
    """Given 25 years of data of these kinds, and some fine periods more of series 2."""
    J, totals = dense.observer(rules, 27, 3), dense.observer(["sum", "average"], 27, 3)
    last = np.array([np.flatnonzero(row).max() for row in J])
    seen = (last % 81 < 75) | ((last >= 81) & (last % 81 < 75 + fine_periods))
    covariance = dense.condition(law, J[seen], np.zeros(seen.sum())).covariance
    return np.diag(totals @ covariance @ totals.T)[[year, 27 + year]]


def test_forecast_variances_are_those_after_a_long_past(system):
    model, law = system
    options = {"ratio": 3, "conversion": ["sum", "average"], "indicators": "z2"}
    found = ss.forecast_variances(model, horizon=2, **options)
    kinds = {"fine": [None, None], "partial": ["sum", None], "coarse": ["sum", "average"]}
    for (horizon, kind), row in found.iterrows():
        assert_allclose(row, variance_of_totals(law, kinds[kind], 24 + horizon, 0), rtol=1e-6)
    assert (np.diff(found.to_numpy().reshape(2, 3, 2), axis=1) > 0).all()

    for seen, row in ss.nowcast_variances(model, **options).iterrows():
        expected = variance_of_totals(law, kinds["partial"], 25, seen)
        assert_allclose(row, expected, rtol=1e-6, atol=1e-9)


def test_a_pure_seasonal_process_loses_nothing():
    found = ss.forecast_variances(ss.Arima(seasonal_d=1, period=4), ratio=4, horizon=2)
    assert_allclose(found["z"], [4, 4, 8, 8])


def test_indicators_must_be_series_of_the_model():
    with pytest.raises(fc.FinecastError, match="no series ipi"):
        ss.nowcast_variances(SPAIN, ratio=4, indicators="ipi")
    with pytest.raises(fc.FinecastError, match="Name at least one"):
        ss.nowcast_variances(SPAIN, ratio=4, indicators=())
