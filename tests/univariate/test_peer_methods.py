"""Reverse regression, the two steps, the ratio and selection, where no fixture from R reaches."""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from finecast._methods import TD_METHODS
from support import textbook
from support.methods import needs
from support.shell import run
from support.textbook import assert_near

N = 58
C = textbook.aggregation(12, 4, before=4, after=6)
totals, indicator = textbook.simulate(C)
Y = pd.Series(totals, pd.period_range("2010", periods=12, freq="Y"), name="y")
X = pd.Series(indicator[:, 0], pd.period_range("2009Q1", periods=N, freq="Q"), name="x")
PEERS = [name for name, row in TD_METHODS.items() if not row.in_tempdisagg and name != "auto"]


def test_reverse_regression_inverts_the_indicators_own_equation():
    fit = fc.td(Y, X, method="reverse-fixed", fixed_rho=0.6)
    Q, A = textbook.covariance(N, 0.6, False), np.column_stack([C.sum(axis=1), Y])
    W = np.linalg.inv(C @ Q @ C.T)
    a, b = np.linalg.solve(A.T @ W @ A, A.T @ W @ C @ X)
    assert_near(fit.coefficients, [a, b])
    assert_near(fit.values, (X - a - Q @ C.T @ W @ (C @ X - A @ [a, b])) / b)


def test_reverse_regression_needs_a_slope():
    for y, x in [(Y, None), (Y * 0 + 5, X)]:
        with pytest.raises(fc.FinecastError, match="no slope"):
            fc.td(y, x, method="reverse-maxlog")
    with pytest.warns(fc.FinecastWarning, match="may be zero"):
        fc.td(Y + 1e4, X * 0 + np.random.default_rng(0).normal(size=N), method="reverse-fixed")


@pytest.mark.filterwarnings("ignore:There is no total")
def test_two_steps_leave_a_missing_total_out():
    fit = fc.td(Y.mask(Y.index.year == 2015), X, method="two-step", differences=True)
    follows = ~np.isin(np.arange(11), [4, 5])
    changes = np.diff(np.column_stack([C @ X, Y]), axis=0)[follows]
    assert_near(fit.coefficients, np.polyfit(*changes.T, 1)[::-1])

    every = textbook.aggregation(15, 4)
    e = np.r_[fit.residuals.iloc[0], fit.residuals, [fit.residuals.iloc[-1]] * 2]
    smooth = textbook.denton(np.delete(every, 6, axis=0), e, np.zeros(60), proportional=False)
    assert_near(fit.values, fit.preliminary + smooth[:N])


def test_the_ratio_within_the_totals_is_denton_cholette():
    x = X["2010":"2021"]
    assert_near(fc.td(Y, x, method="ratio").values, textbook.denton(C[:, 4:-6], Y, x))


def test_the_ratio_drifts_on_months_of_unequal_length():
    days = pd.period_range("2021-01-01", "2021-12-20", freq="D")
    x = pd.Series(10.0 + days.day_of_week, days)
    own = fc.ta(x, to="monthly")
    ratios = 2 + 0.1 * np.arange(11)
    fit = fc.td((own * ratios)[2:8], x, method="ratio")
    assert_near(fc.ta(fit.values, to="monthly") / own, ratios)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (X - X.mean(), {}, "changes sign"),
        (X.mask(X.index.year == 2012, 0), {}, "is zero in 2012"),
        (X, {"start": 2021}, "at least 2"),
        (X, {"coefficient_window": (1990, 1995)}, "run from 2010 to 2021"),
        (X, {"coefficient_window": 2015}, "a first and a last"),
        (X, {"coefficient_window": (2012, None), "drift": 0}, "Pass either"),
    ],
)
def test_the_ratios_refusals(x, options, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.td(Y, x, method="ratio", **options)


def test_a_window_beyond_the_totals_in_use_reaches_every_caller(tmp_path):
    options = {"method": "two-step", "start": 2014, "coefficient_window": (2010, None)}
    fit = fc.td(Y, X, **options)
    assert_near(fit.coefficients, fc.td(Y, X, method="two-step").coefficients)
    assert len(fit.totals) == 8
    many = fc.td_many(pd.DataFrame({"a": Y**2, "b": Y}), X, **options)
    assert_near(many.values["b"], fit.values)
    fit.save(tmp_path / "fit.json")
    loaded = fc.load(tmp_path / "fit.json")
    assert_near(fc.td(loaded.inputs.totals, X, **loaded.options).values, fit.values)


def test_a_window_does_not_show_a_back_test_its_future():
    options = {"methods": ["two-step"], "end": 2019, "coefficient_window": (None, None)}
    tables = [fc.compare(y, X, **options).table for y in (Y, Y.mask(Y.index.year > 2019, 1.0))]
    pd.testing.assert_frame_equal(*tables)


def candidates(seed, count=30):
    """20 totals of a series that follows the first three of many indicators."""
    rng = np.random.default_rng(seed)
    x = pd.DataFrame(rng.normal(size=(80, count))).add_prefix("x")
    truth = 100 + x.iloc[:, :3] @ [5, -4, 3] + rng.normal(0, 0.3, 80)
    return fc.ta(truth, to=4), x


@pytest.mark.filterwarnings("ignore:The criterion for rho")
def test_the_extended_penalty_finds_the_true_indicators_among_more_than_there_are_totals():
    y, x = candidates(0)
    fit = fc.td(y, x, to=4, method="adaptive-sparse", penalty="extended")
    assert "3 of 30: x0, x1" in fit.summary()
    refit = fc.td(y, x.iloc[:, :3], to=4, method="chow-lin-fixed", fixed_rho=fit.rho)
    assert_near(fit.values, refit.values)
    assert fit.values_se is None


@pytest.mark.filterwarnings("ignore:The criterion for rho")
def test_selection_ignores_levels_the_unit_of_the_totals_and_useless_columns():
    y, x = candidates(1, 6)
    fit = fc.td(y, x, to=4, method="sparse")
    other = fc.td(y * 1e-9, (x + 50).assign(constant=1.0, zero=0.0), to=4, method="sparse")
    assert_near(other.values * 1e9, fit.values, 1e-6)
    assert_near(fc.td(y, x.assign(again=x["x0"]), to=4, method="sparse").values, fit.values, 1e-6)


def calendar(freq, first, last):
    index = pd.date_range(first, last, freq=freq)
    rng = np.random.default_rng(0)
    x = pd.Series(100 + rng.normal(size=len(index)).cumsum(), index)
    return 2 * x + rng.normal(size=len(x)), x


@pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")
@pytest.mark.parametrize("method", PEERS)
@pytest.mark.parametrize(("freq", "conversion"), [("W", "sum"), ("B", "average"), ("D", 10)])
def test_uneven_calendars_gaps_and_bounds(method, freq, conversion):
    truth, x = calendar(freq, "2020-01-15", "2021-04-20")
    y = fc.ta(truth, to="monthly", conversion=conversion)[1:-1]
    y.iloc[4] = np.nan
    options = {"method": method, "conversion": conversion, **needs(method)}
    fit = fc.td(y, x, **options)
    assert fit.max_gap < 1e-9 * y.max()
    assert (fit.values / truth - 1).abs().max() < 0.05
    bounded = fc.td(y, x, upper=fit.values.max() - 0.2, **options)
    assert bounded.max_gap < 1e-9 * y.max()
    assert len(bounded.binding)


@pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")
@pytest.mark.parametrize("method", PEERS)
def test_an_exact_relation_is_recovered(method):
    truth = 3 * X + (0 if method == "ratio" else 7)
    fit = fc.td(fc.ta(truth)[1:-1], X, method=method, **needs(method))
    assert_near(fit.values, truth, 1e-9)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--trend --initial zero --likelihood restricted --conversion 2",
         {"trend": True, "initial": "zero", "likelihood": "restricted", "conversion": 2}),
        ("-m adl-fixed --lags 2", {"method": "adl-fixed", "lags": 2}),
        ("-m two-step-ar --differences --coefficient-window 2012 2020",
         {"method": "two-step-ar", "differences": True, "coefficient_window": (2012, 2020)}),
        ("-m ratio --drift 0.01", {"method": "ratio", "drift": 0.01}),
        ("-m sparse --penalty extended", {"method": "sparse", "penalty": "extended"}),
        ("""-m arima --arima "{'d': 1, 'ma': [1, 0.4]}" """,
         {"method": "arima", "arima": {"d": 1, "ma": [1, 0.4]}}),
    ],
)  # fmt: skip
def test_the_shell(flags, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Y.to_csv("y.csv")
    X.to_csv("x.csv")
    run(f"td y.csv x.csv {flags} --out out.xlsx --report out.html --save fit.json")
    assert_near(fc.load("fit.json").values, fc.td(Y, X, **options).values)


def test_the_shell_knows_two_step_for_one_series_and_spells_remedies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Y.to_csv("y.csv")
    X.to_csv("x.csv")
    assert "two-step: x" in run("compare y.csv x.csv -m two-step --holdout 1").stdout
    example = run("td y.csv x.csv -m arima", status=1).stderr.split("as in ")[1].strip(".\n")
    run(f"td y.csv x.csv -m arima {example}")
