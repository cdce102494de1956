"""`compare` scores what `td` would have said at the time."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import finecast as fc
from support.methods import METHODS

rng = np.random.default_rng(3)
QUARTERS = pd.period_range("2000Q1", periods=66, freq="Q")
X = pd.DataFrame(100 + rng.normal(0.3, 2, (66, 2)).cumsum(axis=0), QUARTERS, ["good", "junk"])
TRUTH = (20 + 2 * X["good"] + rng.normal(0, 0.3, 66).cumsum()).rename("sales")
Y = fc.ta(TRUTH)


def quiet_td(*data, **options):
    with warnings.catch_warnings(action="ignore", category=fc.FinecastWarning):
        return fc.td(*data, **options)


def forecast(year, x, horizon=1, conversion="sum", **options):
    """The total of `year` by `td`, on data cut by hand."""
    fit = quiet_td(Y[: str(year - horizon)], x[: f"{year}Q4"], conversion=conversion, **options)
    return fc.ta(fit.values, conversion=conversion).iloc[-1]


def test_every_method_forecasts_as_td_does_on_the_data_of_the_time():
    test = fc.compare(Y, X["good"], methods=METHODS, holdout=2)
    assert test.actual.tolist() == Y["2014":].tolist()
    for method in METHODS:
        expected = [forecast(year, X["good"], method=method) for year in (2014, 2015)]
        assert_allclose(test.estimates[f"{method}: good"], expected, rtol=1e-12)


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
def test_horizons_conversions_and_the_baseline(conversion):
    options = {"horizon": 3, "conversion": conversion}
    estimates = fc.compare(Y, X, methods="fernandez", holdout=1, **options).estimates.iloc[0]
    both = forecast(2015, X, method="fernandez", **options)
    flat = forecast(2015, 1 + 0 * X["good"], method="denton-cholette", **options)
    assert_allclose(estimates[["fernandez: good + junk", "no indicator"]], [both, flat], rtol=1e-12)


def test_the_future_does_not_reach_a_forecast():
    options = {"holdout": 6, "upper": 400, "outliers": ["2013Q2"]}
    y, x = Y.copy(), X.copy()
    y["2012":] *= 1.2
    x["2013Q1":] *= 5  # Its extrapolation breaks the bound, which would move earlier values.
    before, after = (fc.compare(*data, **options) for data in ((Y, X), (y, x)))
    assert not before.failures
    assert_frame_equal(before.estimates[:"2012"], after.estimates[:"2012"], check_exact=True)
    assert (before.estimates.iloc[3] != after.estimates.iloc[3]).all()


def test_an_outlier_gets_its_dummy_once_a_total_reveals_it():
    test = fc.compare(Y, X["good"], methods="ols", outliers=["2014Q2"], holdout=2)
    expected = [
        forecast(2014, X["good"], method="ols"),
        forecast(2015, X["good"], method="ols", outliers=["2014Q2"]),
    ]
    assert_allclose(test.estimates["ols: good"], expected, rtol=1e-12)


@pytest.mark.parametrize("truth", [None, TRUTH], ids=["forecasts", "truth"])
def test_the_true_indicator_wins_and_junk_loses_to_the_baseline(truth):
    test = fc.compare(Y, X, truth=truth)
    relative = test.table["relative_rmse"]
    assert isinstance(test, fc.diagnostics.Backtest)
    assert len(relative) == 3 * 3 + 2 + 1
    assert relative["no indicator"] == 1
    assert relative["fernandez: good"] < 0.3 < 1 < relative["denton-cholette: junk"]
    method, indicators = test.candidates.loc[test.best]
    assert "good" in indicators
    best = quiet_td(Y, X[list(indicators)], method=method)
    assert pickle.loads(pickle.dumps(test)).fit().values.equals(best.values)


def test_against_the_truth_all_are_scored_within_the_totals_that_all_use():
    indicators = {"good": X["good"], "late": X["junk"]["2002Q3":]}
    test = fc.compare(Y, indicators, truth=TRUTH[::-1], methods=["fernandez"])
    scored = slice("2003Q1", "2015Q4")
    assert test.actual.index.equals(TRUTH[scored].index)
    fits = {
        "fernandez: good": fc.td(Y, X["good"], method="fernandez"),
        "no indicator": fc.td(Y, method="denton-cholette"),
    }
    for name, fit in fits.items():
        assert test.fit(name).values.equals(fit.values)
        rmse = np.sqrt(((fit.values - TRUTH)[scored] ** 2).mean())
        assert test.table.loc[name, "rmse"] == pytest.approx(rmse, rel=1e-12)


def test_a_truth_in_another_unit_is_noticed():
    with pytest.warns(fc.FinecastWarning, match="truth does not meet the totals"):
        fc.compare(Y, X["good"], truth=4 * TRUTH)


def test_formulas_and_labelled_options():
    methods = {
        "additive": {"method": "denton-cholette", "criterion": "additive"},
        "slope 2": {"method": "fernandez", "fixed_coefficients": {"good": 2}},
    }
    formulas = ["sales ~ good", "sales ~ log(junk) + offset(good)"]
    test = fc.compare(formulas, data={"sales": Y, **X}, methods=methods, holdout=1)
    assert list(test.estimates) == [
        "additive: good",
        "slope 2: good",
        "slope 2: log(junk) + offset(good)",
        "no indicator",
    ]
    for label, options in methods.items():
        expected = forecast(2015, X["good"], **options)
        assert test.estimates[f"{label}: good"].item() == pytest.approx(expected, rel=1e-12)


def test_plain_arrays_and_no_indicators():
    dated = fc.compare(Y, X["good"].rename("x"))
    plain = fc.compare(Y.tolist(), X["good"].to_numpy(), to=4)
    assert_frame_equal(plain.table, dated.table)
    alone = fc.compare(Y, to="monthly", methods=["denton-cholette", "uniform"])
    assert list(alone.estimates) == ["uniform", "no indicator"]


def test_weeks_that_straddle_and_a_missing_total():
    weeks = pd.date_range("2019-12-27", "2023-01-13", freq="W-FRI")
    x = pd.Series(np.random.default_rng(0).uniform(5, 9, len(weeks)), weeks, name="x")
    y = fc.ta(3 * x, to="quarterly")
    y.iloc[-2] = np.nan
    test = fc.compare(y, x, methods="denton-cholette", holdout=3)
    assert test.actual.index.equals(y.dropna().index[-3:])
    assert_allclose(test.estimates["denton-cholette: x"], test.actual, rtol=1e-12)


@pytest.mark.parametrize("truth", [None, TRUTH], ids=["forecasts", "truth"])
def test_a_candidate_that_fails_is_listed_and_not_ranked(truth):
    x = X["good"].where(QUARTERS.year != 2014, 0)
    test = fc.compare(Y, x, truth=truth)
    assert list(test.failures) == ["denton-cholette: good"]
    assert test.table["rank"].isna().tolist() == [False] * 4 + [True]
    assert "zero wherever it counts in 2014" in test.summary()


@pytest.mark.parametrize(("m", "held_out"), [(3, 1), (5, 1), (6, 2), (8, 4), (16, 8)])
def test_the_default_holdout_leaves_enough_totals(m, held_out):
    test = fc.compare(Y[:m], X["good"])
    assert len(test.actual) == held_out
    assert bool(test.failures) == (m == 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ols"}, r"methods=\['ols'\]"),
        ({"methods": ["fernandes"]}, "Did you mean 'fernandez'"),
        ({"methods": []}, "Name other methods"),
        ({"methods": {"a": "ols"}}, "must hold options"),
        ({"methods": {"a": {"conversion": "last"}}}, "must share conversion"),
        ({"fixed_coefficients": {"god": 1}}, "Did you mean 'good'"),
        ({"holdout": 16}, "at most 15"),
        ({"holdout": 0}, "holdout"),
        ({"horizon": 16}, "Too few totals"),
        ({"truth": TRUTH, "holdout": 3}, "do not apply"),
        ({"truth": Y}, "same frequency"),
        ({"truth": X}, "2 columns"),
        ({"truth": TRUTH["2016":]}, "no value within"),
        ({"indicators": X.set_axis(QUARTERS + 200)}, "No total is covered"),
        ({"y": ["sales ~ good", "log(sales) ~ good"]}, "different totals"),
        ({"y": "sales ~ good + junk", "methods": ["denton"]}, "takes one indicator"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(options, message):
    data = {"data": {"sales": Y, **X}} if "y" in options else {"y": Y, "indicators": X}
    with pytest.raises(fc.FinecastError, match=message):
        fc.compare(**data | options)
