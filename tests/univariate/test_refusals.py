"""Unusable input raises a FinecastError that gives the cause in the user's dates and names."""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from support.textbook import X, Y

y, x = Y.to_numpy(), X.to_numpy()
HOURS = pd.Series(1.0, pd.date_range("2020", periods=50, freq="h"))
MONTHS = pd.Series(1.0, pd.period_range("2020", periods=48, freq="M"))
MID_QUARTER = X.set_axis(X.index.to_timestamp() + pd.Timedelta(days=45))

DATA = {
    "annual.*arguments swapped": (X, Y),
    "both annual.*stands for a longer period": (Y, Y),
    r"31 coefficients \(.*x5 and 25 more\) need": (Y, {f"x{i + 1}": X + i for i in range(30)}),
    "at most 10 in a row": (Y, pd.Series(1.0, pd.bdate_range("2020", "2024").delete(range(9, 20)))),
    "Most periods are absent": (Y, MONTHS[::3]),
    r"2020-04-06.*to_period\('Y'\)": (Y.set_axis([f"{year}-04-06" for year in Y.index]), X),
    "infinite value in the totals at 2021": (Y.replace(115, np.inf), X),
    "infinite value in 'b' in the indicators at 2020Q3": (
        Y,
        pd.DataFrame({"a": X, "b": X.replace(11, -np.inf)}),
    ),
    "'exports' is missing at 2020Q3": (Y, X.replace(11, np.nan)),
    "Every total is missing": (Y * np.nan, X),
    "Every value of the indicator 'exports'": (Y, X * np.nan),
    "no values in the totals": (Y[:0], X),
    "'10.0', which is not stored as a number.*2020Q1": (Y, X.astype(str)),
    "column 'index' of the indicators": (Y, X.reset_index()),
    "2 columns.*td_many": (pd.DataFrame({"a": Y, "b": Y}), X),
    "share a name: exports": (Y, pd.concat([X, X], axis=1)),
    "'a' is quarterly.*'b' is monthly": (Y, {"a": X, "b": MONTHS}),
    "no period in common": (Y, {"a": X[:4], "b": X[8:]}),
    "Join the Series": (Y, [X, X]),
    "totals have dates but the indicators do not": (Y, x),
    "such as to=4": (y, x),
    "Expected a Series.*NoneType": (None, X),
    "starts with 'a'.*cannot be read as dates": (Y.set_axis(list("abcd")), X),
    "neither years nor consecutive numbers: it skips 1": (pd.Series(y, [0, 4, 8, 12]), x),
    "has no date": (Y.set_axis(pd.DatetimeIndex(["2020", "2021", None, "2023"])), X),
    "One date, 2020-01-01": (pd.Series([1.0], pd.DatetimeIndex(["2020"])), X),
    "several times within a day": (Y, HOURS.iloc[[0, 1, 5, 7, 30]]),
    "frequency 'ms' are not supported": (Y, HOURS.to_period("ms")),
    "not all starts or all ends": (Y, MID_QUARTER),
    "start in 2020-01, do not fit.*2019-03": (Y.set_axis(Y.index.asfreq("Y-FEB", "S")), X),
    "too large": (Y * 1e160, X),
}


@pytest.mark.parametrize("message", DATA)
def test_bad_data(message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.td(*DATA[message])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fernandes"}, "Did you mean 'fernandez'.*chow-lin-maxlog"),
        ({"conversion": "total"}, "sum, average, mean, first, last"),
        ({"criterion": "ratio"}, "proportional, additive"),
        ({"search": "grid"}, "brent, global"),
        ({"stamp": "middle"}, "end, start"),
        ({"to": "monthly"}, "disagrees with the indicators, which are quarterly"),
        ({"to": "often"}, "Unknown frequency"),
        ({"to": np.array([4, 12])}, "to must be a frequency"),
        ({"fixed_rho": 1}, "strictly between -1 and 1"),
        ({"fixed_rho": "0.5"}, "strictly between -1 and 1"),
        ({"truncated_rho": np.nan}, "must be below 1"),
        ({"h": 1.5}, "0 to 5"),
        ({"intercept": "no"}, "True or False"),
        ({"lower": X}, "one number for all periods; got a Series"),
        ({"start": 2030}, "No total lies within start=2030: .*2020 to 2023"),
        ({"end": "soon"}, "Cannot read end 'soon'"),
        ({"data": {"y": Y}}, "goes with a formula"),
        ({"fixed_coefficients": {"export": 1}}, "Did you mean 'exports'"),
        ({"outliers": ["2030Q1"]}, "'pulse 2030Q1' is zero in every total"),
        ({"method": "denton", "outliers": ["2021Q1"]}, "has no effect on denton"),
        ({"method": "denton-cholette", "h": 5}, "4 can be used.*h=5"),
        ({"method": "dynamic-fixed", "intercept": False, "outliers": "2020Q1"}, "starting value"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.td(Y, X, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fc.td(x, y, to=4), "16 totals but only 4.*swapped"),
        (lambda: fc.td(y, to=0), "such as to=4; got 0"),
        (lambda: fc.td(y, to=10**9), "the limit is 50,000,000"),
        (lambda: fc.td(X), "quarterly, so they cannot be split into quarterly"),
        (lambda: fc.td("sales ~ exports"), "needs its series by name"),
        (lambda: fc.td(pd.Series(y), pd.Series(x)[2:], to=4), "from 0 and the indicators from 2"),
        (lambda: fc.td(y, [1, -1] * 8, to=4, method="denton-cholette"), "adds up to zero"),
        (lambda: fc.td(Y, X, method="denton").interval(), "no statistical model"),
        (lambda: fc.ta(X, to="monthly"), "no coarser"),
        (lambda: fc.ta(X, to=4), "no coarser"),
        (lambda: fc.ta(X[:3]), "2020Q1 to 2020Q3, which completes no period"),
        (lambda: fc.ta(X.drop(X.index[5])), "no row for 2021Q2"),
        (lambda: fc.ta(x), "such as to=4; got 'annual'"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(fc.FinecastError, match=message):
        call()
