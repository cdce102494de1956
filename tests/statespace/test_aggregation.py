"""The aggregation algorithm, against moving-average weights passed through the aggregation."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import finecast as fc
from finecast import statespace as ss
from statespace import dense
from statespace.dense import SPAIN, poly, seasonal

RULES = ("sum", "average", "first", "last")


def check_autocovariances(model, ratio, rules):
    """The differenced totals are a filter of the differenced fine series, seen once a period."""
    filters = [
        poly(dense.weights(rule, ratio)[::-1], *[np.ones(ratio)] * d)
        for rule, d in zip(rules, model.d, strict=True)
    ]
    psi = dense.filtered(dense.psi_weights(model.ar, model.ma, 200), filters)
    expected = dense.autocovariances(psi, model.covariance, 5, step=ratio)

    coarse = ss.aggregate(model, ratio=ratio, conversion=rules)
    echelon = coarse.varmax()
    assert echelon.d == model.d
    differences = [poly(*[[1, -1]] * d) for d in model.d]
    forms = (
        (dense.filtered(coarse.impulse_responses(lags=100), differences), coarse.Q),
        (dense.psi_weights(echelon.ar, echelon.ma, 100), echelon.covariance),
    )
    sd = np.sqrt(expected[0].diagonal())
    for psi, Q in forms:
        found = dense.autocovariances(psi, Q, 5)
        assert_allclose(found / np.outer(sd, sd), expected / np.outer(sd, sd), atol=1e-6)
    assert np.abs(np.linalg.eigvals(coarse.Phi - coarse.E @ coarse.H)).max(initial=0) < 1 + 1e-6


@pytest.mark.parametrize(
    "seed", [*range(30), *(pytest.param(s, marks=pytest.mark.slow) for s in range(30, 220))]
)
def test_autocovariances_of_random_models(seed):
    rng = np.random.default_rng(seed)
    m = rng.integers(1, 4)
    model = dense.random_varma(rng, m, rng.integers(3), rng.integers(4), rng.integers(0, 3, m))
    check_autocovariances(model, int(rng.choice([2, 3, 4, 12])), [*map(str, rng.choice(RULES, m))])


@pytest.mark.parametrize("seed", range(12))
def test_three_then_four_is_twelve(seed):
    rng = np.random.default_rng(seed)
    m = rng.integers(1, 3)
    model = dense.random_varma(rng, m, rng.integers(3), rng.integers(4), rng.integers(0, 3, m))
    rules = [*map(str, rng.choice(RULES, m))]
    direct = ss.aggregate(model, ratio=12, conversion=rules)
    quarterly = ss.aggregate(model, ratio=3, conversion=rules)
    for middle in (quarterly, quarterly.varmax()):
        twice = ss.aggregate(middle, ratio=4, conversion=rules)
        assert_allclose(twice.Q, direct.Q, rtol=1e-6)
        assert_allclose(twice.impulse_responses(), direct.impulse_responses(), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("fine", "ratio", "conversion", "ar", "ma", "sigma2"),
    [
        ({}, 4, "average", [1], [1], 0.25),
        ({"ar": seasonal(-1, 4)}, 4, "sum", [1, -1], [1], 4),
        ({"ma": seasonal(-0.6, 4)}, 4, "sum", [1], [1, -0.6], 4),
        ({"ar": [1, -0.8]}, 4, "last", [1, -(0.8**4)], [1], (1 - 0.8**8) / 0.36),
        ({"ar": [1, 0.8]}, 4, "last", [1, -(0.8**4)], [1], (1 - 0.8**8) / 0.36),
        ({"ar": [1, -1]}, 365, "first", [1, -1], [1], 365),
        # The differences have autocovariances 6 and 1.
        ({"ar": [1, -1]}, 2, "sum", [1, -1], [1, 3 - 8**0.5], 3 + 8**0.5),
        # A state is left after the staircase, and then gets no gain.
        ({"ma": [1, 0.5]}, 4, "first", [1], [1], 1.25),
        # The Riccati equation has a second, non-invertible solution.
        ({"ma": seasonal(-2, 4)}, 4, "sum", [1], [1, -0.5], 16),
        # An MA root on the unit circle.
        ({"ma": [1, -1]}, 4, "sum", [1], [1, -1], 1),
        # Sampling turns seasonal roots into a random walk, and summing removes them.
        ({"ar": [1, 1, 1, 1]}, 4, "last", [1, -1], [1], 2),
        ({"ar": [1, 1, 1, 1]}, 4, "sum", [1], [1], 1),
        # A common factor.
        ({"ar": [1, -0.5], "ma": [1, -0.5]}, 3, "sum", [1], [1], 3),
        ({"ar": [1, -0.5], "ma": [1, 0.3]}, 1, "sum", [1, -0.5], [1, 0.3], 1),
    ],
)
def test_closed_forms(fine, ratio, conversion, ar, ma, sigma2):
    low = fc.aggregate_arima(**fine, ratio=ratio, conversion=conversion)
    assert_allclose(low.ar, ar, atol=1e-10)
    assert_allclose(low.ma, ma, atol=1e-6)  # A unit MA root is found only to the root of eps.
    assert low.sigma2 == pytest.approx(sigma2, rel=1e-6)


@pytest.mark.parametrize(
    ("ar", "ma", "ratio", "conversion", "roots"),
    [
        # Weak modes beside hidden unit roots.
        (
            [[1, -1], seasonal(-1, 12), [1, 0.24, 0.04], [1, 0, -0.25]],
            [[1, 0, 0.64]],
            4,
            "average",
            [
                1,
                1,
                *np.exp([2j * np.pi / 3, -2j * np.pi / 3]),
                0.5**4,
                *(np.roots([1, 0.24, 0.04]) ** 4),
            ],
        ),
        # A common factor leaves states that hold nothing but rounding error.
        (
            [[1, -1], seasonal(-1, 7), [1, -0.95], seasonal(-0.8, 4)],
            [[1, -1.25], seasonal(-0.8, 4)],
            1,
            "sum",
            [1, 0.95, *np.exp(2j * np.pi * np.arange(7) / 7)],
        ),
        # Roots that all but vanish must not come back as a common factor.
        ([[1, -1], [1, -0.866, 0.25], [1, -0.3925, 0.25]], [[1]], 24, "last", [1]),
        ([[1, -2.4], [1, -1]], [[1, 0.3]], 12, "sum", [2.4**12, 1]),
    ],
)
def test_the_coarse_roots_are_powers_of_the_fine_ones(ar, ma, ratio, conversion, roots):
    low = fc.aggregate_arima(poly(*ar), poly(*ma), ratio=ratio, conversion=conversion)
    expected = np.poly(roots).real
    assert_allclose(np.pad(low.ar, (0, 12))[:12], np.pad(expected, (0, 12))[:12], atol=1e-5)


def weights_of(roots, lags=20_000):
    """Moving-average weights by a chain of first-order filters, which loses no digits."""
    psi = np.eye(1, lags)[0]
    for root in roots:
        psi = lfilter([1], [1, -root], psi)
    return psi


@pytest.mark.parametrize("d", [0, 1])
@pytest.mark.parametrize(
    ("roots", "ratio"),
    [
        ([0.99, 0.98, 0.97], 90),
        ([0.95] * 4, 24),
        ([0.9] * 5, 12),
        ([0.95] * 6, 1),
        ([0.99] * 5, 365),
    ],
)
def test_persistent_roots_keep_their_autocovariances(roots, ratio, d):
    low = fc.aggregate_arima(np.poly(roots + [1] * d), ratio=ratio)
    psi = poly(weights_of(roots), *[np.ones(ratio)] * (1 + d))
    expected = [psi[: len(psi) - lag * ratio] @ psi[lag * ratio :] for lag in range(3)]
    ar = np.polydiv(low.ar, [1, -1])[0] if d else low.ar
    psi = lfilter(low.ma, ar, np.eye(1, 5000)[0])
    found = [low.sigma2 * psi[: len(psi) - lag] @ psi[lag:] for lag in range(3)]
    # Rounding the coefficients alone moves a fivefold root of 0.99 by 1e-3.
    assert_allclose(found, expected, rtol=1e-3)


def test_forecast_variances_of_a_persistent_process_grow():
    roots = [0.99, 0.98, 0.97]
    table = ss.forecast_variances(ss.Arima(ar=np.poly(roots)), ratio=90, horizon=2)["z"]
    squares = np.convolve(weights_of(roots, 180), np.ones(90)) ** 2
    assert_allclose(table[:, "fine"], [squares[:90].sum(), squares[:180].sum()], rtol=1e-8)
    assert table[1, "coarse"] == pytest.approx(2.13e11, rel=3e-3)


def test_a_reduction_that_changes_the_process_is_refused(monkeypatch):
    for module in ("_aggregation", "_reduction"):
        monkeypatch.setattr(f"finecast.statespace.{module}.well_conditioned", lambda model: model)
    with pytest.raises(fc.FinecastError, match="autocovariances miss"):
        fc.aggregate_arima(np.poly([0.99, 0.98, 0.97]), ratio=90)


def test_rows_that_are_all_but_dependent_give_a_sound_echelon_form():
    first = [[-0.01, 0, 0], [0.15, 0.21, 0.21], [-0.01, 0, 0.6]]
    second = [[0.83, -0.22, 0.07], [0, 0, 0.52], [0, 0, 0.16]]
    Q = [[1, -0.66, 0.25], [-0.66, 1, 0.26], [0.25, 0.26, 1]]
    ma = [np.eye(3), first, second]
    model = ss.Varmax(ma=ma, d=1, seasonal_d=[0, 1, 0], period=12, covariance=Q)
    coarse = ss.aggregate(model, ratio=52, conversion=["average", "first", "first"])
    assert_allclose(coarse.varmax().impulse_responses(), coarse.impulse_responses(), atol=1e-5)


def test_workings_limit_for_the_averages_of_a_random_walk():
    theta = fc.aggregate_arima(ar=[1, -1], ratio=1000, conversion="average").ma[1]
    assert theta / (1 + theta**2) == pytest.approx((1e6 - 1) / (2 * (2e6 + 1)), rel=1e-9)


def test_the_airline_model_gives_the_printed_annual_model():
    airline = ss.Arima(ma=[1, -0.8], seasonal_ma=[1, -0.6], d=1, seasonal_d=1, period=4)
    assert ss.aggregate(airline, ratio=4).equations(digits=3).splitlines() == [
        "(1 - B)^2 z = (1 - 0.997B + 0.238B^2) a",
        "var(a) = 7.05",
    ]


@pytest.mark.parametrize(("period", "ratio"), [(12, 3), (12, 12), (52, 13), (24, 6)])
@pytest.mark.parametrize("theta", [-0.4, -0.99])
def test_long_seasons(period, ratio, theta):
    ma = poly([1, theta], seasonal(-0.6, period))
    low = fc.aggregate_arima(poly([1, -1], seasonal(-1, period)), ma, ratio=ratio)
    assert_allclose(low.ar, poly([1, -1], seasonal(-1, period // ratio)), atol=1e-9)
    psi = poly(ma, np.ones(ratio), np.ones(ratio)).reshape(-1, 1, 1)
    expected = dense.autocovariances(psi, np.eye(1), 7, step=ratio)
    found = dense.autocovariances(low.ma.reshape(-1, 1, 1), np.array([[low.sigma2]]), 7)
    assert_allclose(found, expected, atol=1e-7 * expected.max())


def test_the_stacked_model_gives_the_same_path_from_the_same_shocks():
    rng = np.random.default_rng(1)
    model = replace(dense.random_varma(rng, 2, 2, 1, d=[1, 0]), exog=rng.normal(size=(2, 2, 3)))
    model = model.state_space()
    u, a = rng.normal(size=(12, 3)), rng.normal(size=(12, 2))

    def path(form, u, a):
        x = np.ones(form.states)
        for inputs, shocks in zip(u, a, strict=True):
            yield from form.H @ x + form.D @ inputs + form.C @ shocks
            x = form.Phi @ x + form.Gamma @ inputs + form.E @ shocks

    stacked = ss.stack(model, ratio=4)
    assert_allclose([*path(stacked, u.reshape(3, -1), a.reshape(3, -1))], [*path(model, u, a)])
    assert stacked.names[:3] == ("z1[1]", "z2[1]", "z1[2]")


def test_the_partial_aggregation_matrix():
    expected = [[1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]]
    assert ss.aggregation_matrix(["sum", None], ratio=2).tolist() == expected
    assert ss.aggregation_matrix("average", ratio=2).tolist() == [[0.5, 0.5]]


def test_a_partly_aggregated_system_has_the_autocovariances_of_its_data():
    model = dense.random_varma(np.random.default_rng(2), 2, 1, 2)
    partial = ss.aggregate(model, ratio=3, conversion={"z1": "sum", "z2": None})
    assert partial.names == ("z1", "z2[1]", "z2[2]", "z2[3]")
    psi = dense.psi_weights(model.ar, model.ma, 200)[:, [0, 1, 1, 1]]
    psi = dense.filtered(psi, [[1, 1, 1], [0, 0, 1], [0, 1], [1]])
    assert_allclose(
        dense.autocovariances(partial.impulse_responses(lags=80), partial.Q, 4),
        dense.autocovariances(psi, model.covariance, 4, step=3),
        atol=1e-8,
    )


@pytest.mark.parametrize("d", [0, 1])
@pytest.mark.parametrize(("rule", "slope"), [("sum", 0.5), ("average", 2.0)])
def test_a_static_regression_stays_static(rule, slope, d):
    model = ss.Arima(ar=[1, -0.8], d=d, beta=[0.5])
    low = ss.aggregate(model, ratio=4, input_conversion=rule).varmax()
    errors = ss.aggregate(replace(model, beta=()), ratio=4).varmax()
    assert low.beta.item() == pytest.approx(slope)
    assert not low.exog.any()
    assert_allclose(low.ma, errors.ma)


def test_a_dynamic_input_keeps_its_effect_and_cannot_be_aggregated():
    model = ss.Varmax(ar=[1, -0.7], ma=[1, 0.3], exog=[1.0, 0.5], covariance=1e-24)
    u = np.random.default_rng(3).normal(size=24)
    low = ss.aggregate(model, ratio=4).varmax()
    totals = model.simulate(24, inputs=u, seed=0).to_numpy().reshape(-1, 4).sum(axis=1)
    assert_allclose(low.simulate(6, inputs=u.reshape(6, 4), seed=0)["z"], totals, atol=1e-8)
    with pytest.raises(fc.FinecastError, match="depend on when the inputs move"):
        ss.aggregate(model, ratio=4, input_conversion="sum")


@pytest.mark.parametrize("units", [(1e9, 1e9), (1e12, 1e-6), (1e-9, 1.0)])
def test_units_do_not_matter(units):
    ratios, squares = np.outer(units, 1 / np.array(units)), np.outer(units, units)
    ma = [np.eye(2), *SPAIN.ma[1:] * ratios]
    scaled = ss.aggregate(replace(SPAIN, ma=ma, covariance=SPAIN.covariance * squares), ratio=4)
    plain = ss.aggregate(SPAIN, ratio=4).varmax()
    assert scaled.varmax().d == (2, 2)
    assert_allclose(scaled.varmax().ma / ratios, plain.ma, atol=1e-8)
    assert_allclose(scaled.Q / squares, plain.covariance, rtol=1e-8)


@pytest.mark.parametrize("gap", [1e-5, 1e-7, 1e-8, 1e-11, 0, -1e-8])
@pytest.mark.parametrize("other", [-0.87, -1])
def test_an_ma_root_at_one_keeps_the_declared_differences(gap, other):
    # Estimates of overdifferenced series land there.
    model = replace(SPAIN, ma=[np.eye(2), [[gap - 1, 0.028], [0, other]]])
    low = ss.aggregate(model, ratio=4).varmax()
    assert (low.d, len(low.ar)) == ((2, 2), 1)
    psi = dense.filtered(dense.psi_weights(model.ar, model.ma, 20), [poly(*[np.ones(4)] * 3)] * 2)
    expected = dense.autocovariances(psi, model.covariance, 3, step=4)
    assert_allclose(dense.autocovariances(low.ma, low.covariance, 3), expected, rtol=1e-3)


def test_a_fixed_trend_is_not_dropped_in_silence():
    with pytest.warns(fc.FinecastWarning, match="unit root that no shock moves"):
        ss.aggregate(ss.Structural(level=1, slope=0), ratio=4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ar": [0.8]}, "whole lag polynomial"),
        ({"ar": []}, "each lag from 0"),
        ({"ar": [1, np.nan]}, "not finite"),
        ({"ar": "1 - B"}, "real numbers"),
        ({"ar": [1, -30]}, "explodes"),
        ({"sigma2": 0}, "positive variances"),
        ({"ratio": 0}, "whole number, 1 or more"),
        ({"ratio": 2.5}, "whole number"),
        ({"conversion": "total"}, "Unknown conversion"),
        ({"tolerance": 2.0}, "between 0 and 1"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.aggregate_arima(**{"ratio": 4, **options})


def test_a_series_without_a_shock_of_its_own_is_refused():
    with pytest.raises(fc.FinecastError, match="exact function of the others"):
        ss.aggregate(ss.Varmax(covariance=np.ones((2, 2))), ratio=4)
