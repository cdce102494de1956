"""Where finecast departs from tempdisagg on purpose. docs/r-users.md lists the same cases.

Weeks, negative values and `ta` are in test_awkward_inputs.py, and offsets in test_formulas.py.
"""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from support import textbook
from support.textbook import X, Y, assert_near, with_intercept

CHOW_LIN = ["chow-lin-maxlog", "chow-lin-minrss-quilis", "chow-lin-minrss-ecotrim"]
FACTORS = (1, 10, 0.3, 7e5, 1e-3)


@pytest.mark.filterwarnings("ignore:The estimate is negative")
def test_an_indicator_that_changes_sign_gives_the_usual_numbers_and_a_warning():
    x = X - 11.5
    with pytest.warns(fc.FinecastWarning, match=r"changes sign at 2020Q2.*criterion=.additive."):
        fit = fc.td(Y, x, method="denton-cholette")
    assert_near(fit.values, textbook.denton(textbook.aggregation(4, 4), Y.to_numpy(), x))


def test_collinear_indicators_are_named_and_no_others():
    annual, x = fc.datasets.example()
    frame = pd.DataFrame({"a": x, "other": np.sqrt(x), "b": np.log(x), "c": 3 * x - np.log(x)})
    with pytest.raises(fc.FinecastError, match="regressors 'a', 'b' and 'c' are collinear"):
        fc.td(annual, frame)
    with pytest.raises(fc.FinecastError, match=r"'\(Intercept\)' and 'q4'.*seasonal dummies"):
        fc.td(annual, {"x": x, "q4": pd.Series(x.index.quarter == 4, x.index)})


@pytest.mark.parametrize("conversion", ["first", "last"])
@pytest.mark.parametrize("method", CHOW_LIN)
def test_of_two_equal_roots_the_positive_one_is_taken_in_any_unit(method, conversion):
    C = textbook.aggregation(25, 4, conversion)
    totals, x = textbook.simulate(C, rho=0.95)
    options = {"to": 4, "method": method, "conversion": conversion, "truncated_rho": -1}
    rhos = [fc.td(totals * factor, x, **options).rho for factor in FACTORS]
    assert min(rhos) > 0.5
    assert np.ptp(rhos) < 1e-6


@pytest.mark.parametrize("floor", [0, -1])
def test_a_flat_criterion_gives_zero_in_any_unit(floor):
    totals = 10 + (-1.0) ** np.arange(8)  # Alternating, so no positive correlation helps.
    for factor in FACTORS:
        fit = fc.td(totals * factor, to=30, conversion="last", truncated_rho=floor)
        assert (fit.rho, fit.truncated) == (0, False)


@pytest.mark.parametrize("method", [*CHOW_LIN, "dynamic-maxlog", "dynamic-minrss"])
@pytest.mark.filterwarnings("ignore:The dynamic model's backcast")
def test_a_better_value_beyond_the_plateau_is_found_in_any_unit(method):
    months = pd.period_range("2020-01", periods=18, freq="M")
    walk = pd.Series(50 + np.random.default_rng(3).normal(size=18).cumsum(), months)
    options = {"to": "daily", "conversion": "first", "method": method}
    rhos = [fc.td(walk * factor, **options).rho for factor in FACTORS]
    assert min(rhos) > 0.9
    assert np.ptp(rhos) < 1e-6


def test_a_second_optimum_is_named_and_taken_on_request():
    C = textbook.aggregation(8, 4)
    totals, x = textbook.simulate(C, rho=0.95, seed=68)  # The first seed with two optima.
    with pytest.warns(fc.FinecastWarning, match="more than one optimum.*search='global'") as said:
        local = fc.td(totals, x, to=4)
    best = fc.td(totals, x, to=4, search="global")
    assert f"{best.rho:.4f}" in str(said[0].message)
    worse, better = (
        textbook.regression("chow-lin", fit.rho, C, totals, with_intercept(x)).logl
        for fit in (local, best)
    )
    assert better > worse + 0.01


def test_indicators_with_different_spans_are_cut_to_the_common_one():
    annual, x = fc.datasets.example()
    series = {"long": x, "short": np.log(x["1970Q1":])}
    with pytest.warns(fc.FinecastWarning, match="different spans.*Only 1970Q1 to 2009Q3"):
        fit = fc.td(annual["1970":], series)
    assert fit.values.equals(fc.td(annual["1970":], pd.DataFrame(series).dropna()).values)


@pytest.mark.parametrize("totals", [Y.where(Y != 115), Y[Y != 115]], ids=["missing", "absent"])
def test_a_missing_total_inside_the_span_is_estimated(totals):
    with pytest.warns(fc.FinecastWarning, match="no total for 2021"):
        fit = fc.td(totals, X, method="chow-lin-fixed")
    C = textbook.aggregation(4, 4)[[0, 2, 3]]
    expected = textbook.regression("chow-lin", 0.5, C, totals.dropna(), with_intercept(X))
    assert_near(fit.values, expected.values)
    assert_near(fit.values_se**2, expected.variance)


def test_denton_with_an_intercept_shows_the_formula_to_use():
    data = {"sales": Y, "exports": X}
    with pytest.raises(fc.FinecastError, match=r"'sales ~ 0 \+ exports'"):
        fc.td("sales ~ exports", data=data, method="denton-cholette")
    by_formula = fc.td("sales ~ 0 + exports", data=data, method="denton-cholette")
    assert by_formula.values.equals(fc.td(Y, X, method="denton-cholette").values)


def test_a_dynamic_backcast_that_explodes_is_flagged():
    annual, x = fc.datasets.example()
    with pytest.warns(fc.FinecastWarning, match="backcast explodes.*before 1965Q1"):
        fc.td(annual["1965":] - 1e4, x, method="dynamic-fixed", fixed_rho=0.3)


def test_rs_tol_is_accepted_and_said_to_change_nothing():
    totals, indicator = fc.datasets.example()
    with pytest.warns(fc.FinecastWarning, match="tol has no effect"):
        assert fc.td(totals, indicator, tol=0.1).rho == fc.td(totals, indicator).rho
    with pytest.raises(fc.FinecastError, match="tol must be a positive number"):
        fc.td(totals, indicator, tol="small")


@pytest.mark.parametrize(("method", "rho"), [("chow-lin-fixed", 1), ("litterman-fixed", 1.2)])
def test_only_litterman_takes_a_unit_root_and_nothing_an_explosive_one(method, rho):
    with pytest.raises(fc.FinecastError, match="Only 'litterman-fixed' takes -1 or 1"):
        fc.td(*fc.datasets.example(), method=method, fixed_rho=rho)
