"""Users' data: containers, calendars, mistakes, and the result that they get back."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast import statespace as ss
from finecast.statespace import FREE
from statespace.dense import annual, quarters

PAIR = ss.Varmax(d=1, covariance=[[1, 0.8], [0.8, 1]])
WALK = ss.Arima(d=1, sigma2=FREE)
Z = quarters(PAIR.simulate(32, seed=0) + 50).set_axis(["gdp", "sales"], axis=1)
Y, X = annual(Z["gdp"]), Z["sales"]


@pytest.fixture(scope="module")
def plain():
    return ss.smooth(PAIR, Y, X, horizon=1)


@pytest.mark.parametrize(
    ("y", "x", "to", "last"),
    [
        (Y.set_axis(Y.index.year), X, None, pd.Period("2008Q4")),
        (Y.to_timestamp(), X.to_timestamp(), None, pd.Timestamp("2008-10-01")),
        (Y.to_timestamp(how="end"), X.to_timestamp(how="end"), None, pd.Timestamp("2008-12-31")),
        (Y[::-1].to_frame(), X[::-1].astype("Float64"), None, pd.Period("2008Q4")),
        ({"gdp": Y}, {"sales": X}, None, pd.Period("2008Q4")),
        (Y.tolist(), X.to_numpy(), 4, 35),
        (
            Y.set_axis(pd.period_range("2001", periods=8, freq="Y-MAR")),
            X.set_axis(X.index + 1),
            None,
            pd.Period("2009Q1"),
        ),
    ],
)
def test_one_answer_for_any_container_and_calendar(plain, y, x, to, last):
    fit = ss.smooth(PAIR, y, x, to=to, horizon=1)
    assert_allclose(fit.values, plain.values)
    assert_allclose(fit.totals, plain.totals)
    assert fit.values.index[-1] == last


def test_a_dict_joins_series_of_different_spans():
    model, other = ss.Varmax(d=1, covariance=(np.eye(3) + 1) / 2), (X**0.5)["2002Q2":]
    joined = pd.concat({"a": X[:"2006Q1"], "b": other}, axis=1)
    fit = ss.smooth(model, Y, {"a": X[:"2006Q1"], "b": other})
    pd.testing.assert_frame_equal(fit.values, ss.smooth(model, Y, joined).values)


def test_a_part_of_a_year_gives_a_nowcast_of_its_total():
    errors = [ss.smooth(PAIR, Y[:-1], X[: 28 + k]).totals_se["gdp"].iloc[-1] for k in (1, 2, 3, 4)]
    assert (np.diff(errors) < 0).all()


def test_inputs_set_the_span():
    model = ss.Arima(d=1, beta=[0.8])
    fit = ss.smooth(model, Y[1:-1], inputs=X[2:-1])
    assert fit.values.index.equals(X.index[2:-1])
    assert fit.totals.index.equals(Y.index[1:-1])
    options = {"method": "denton-cholette", "criterion": "additive"}
    assert_allclose(fit.values["gdp"], fc.td(Y[1:-1], 0.8 * X[2:-1], **options).values)


def test_the_result_prints_plots_and_pickles():
    y = Y.rename("$gdp$ <b>")
    fit = ss.fit(ss.Varmax(d=1, covariance=np.full((2, 2), FREE)), y, X, horizon=1)
    assert "annual sum" in repr(fit)
    assert "<b>" not in fit._repr_html_()
    figure = fit.plot()
    figure.canvas.draw()
    assert_allclose(figure.axes[0].lines[0].get_ydata(), fit.values[y.name])
    assert_allclose(fit.interval(0.9)["upper"] - fit.values, 1.644854 * fit.values_se, rtol=1e-6)
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()


WEEKS = pd.Series(1.0, pd.date_range("2000-01-02", "2008-01-06", freq="W"))
REGRESSION = ss.Arima(d=1, beta=[FREE, FREE], sigma2=FREE)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ss.fit(Y, X), "must be a model"),
        (lambda: ss.smooth(WALK, Y), "without a value"),
        (lambda: ss.fit(WALK, Y, X), "regressors in `inputs`"),
        (lambda: ss.fit(PAIR, X, Y), "swapped"),
        (lambda: ss.fit(PAIR, Y, X.rename("gdp")), "different names"),
        (lambda: ss.fit(ss.Arima(names="vai"), Y), "names its series vai"),
        (lambda: ss.fit(PAIR, Y, X.to_numpy()), "have dates but"),
        (lambda: ss.fit(PAIR, Y, X.drop(X.index[5])), "no row for 2001Q2"),
        (lambda: ss.fit(PAIR, Y, pd.concat([X, X[5:6]])), "more than one row for 2001Q2"),
        (lambda: ss.fit(PAIR, Y, X * np.nan), "Every value of 'sales'"),
        (lambda: ss.fit(PAIR, Y * np.inf, X), "infinite"),
        (lambda: ss.fit(PAIR, Y.astype(str), X), "not stored as a number"),
        (lambda: ss.fit(PAIR, Y, WEEKS), "straddle"),
        (lambda: ss.fit(PAIR, Y, X.set_axis(X.index + 120)), "no period in common"),
        (lambda: ss.fit(PAIR, Y, X, conversion=None), "needs a conversion"),
        (lambda: ss.fit(PAIR, Y, X, horizon=-1), "whole number"),
        (lambda: ss.fit(WALK, Y[:2], to=4), "2 observations for 1 free"),
        (lambda: ss.smooth(ss.Varmax(d=[2, 2]), Y[:1], X), "too few values"),
        (lambda: ss.fit(WALK, Y * 0 + 5, to=4), "without any error"),
        (lambda: ss.fit(ss.Arima(ar=[1, -3]), Y, to=4), "explodes"),
        (lambda: ss.fit(REGRESSION, Y, inputs={"x": X, "one": X * 0 + 1}), r"beta\[one\] cannot"),
        (lambda: ss.fit(REGRESSION, Y, inputs={"x": X, "twice": 2 * X}), r"beta\[twice\] cannot"),
        (lambda: ss.fit(ss.Arima(beta=[1]), Y, inputs=X, horizon=1), "no value for 2008Q1"),
        (lambda: ss.fit(WALK, Y, initial={"rho": 1}), "which the model lacks"),
        (lambda: ss.fit(ss.Arima(ar=[1, FREE]), Y, initial={"ar1": -2}), "not a stationary"),
        (lambda: ss.smooth(PAIR, Y, X).ljung_box(lags=50), "too few residuals"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(fc.FinecastError, match=message):
        call()
