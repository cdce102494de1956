"""What `benchmark` refuses or warns of, and the words it uses."""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from support.cholette import series

Y, X, _ = series()
DENTON = {"method": "denton-cholette"}
SPANS = pd.DataFrame(
    {"start": ["2015Q1", "2015Q3", "2015Q1"], "end": ["2015Q2", "2015Q4", "2015Q4"]}
).assign(value=[200, 200, 401])


@pytest.mark.parametrize(
    ("totals", "indicator", "options", "message"),
    [
        (Y, X, {"method": "denton"}, "Unknown method 'denton'"),
        (Y, X, {"method": "pro-rata", "rho": 0.5}, "`rho` has no effect on pro-rata"),
        (Y, X, {"h": 2}, "`h` has no effect on cholette-dagum"),
        (Y, X, {"method": "spline", "alterability": X}, "`alterability` has no effect"),
        (Y, X, {"rho": 1.2}, "from 0 to 1"),
        (Y, X, {"bias": True}, "'estimate' or a number"),
        (Y, X, {"bias": -2}, "must be positive"),
        (Y, X, {"alterability": -X}, "must be 0 or more"),
        (Y, X, {"alterability": 0}, "No value may move to meet the total of .* for 2015"),
        (Y, X, {"alterability": Y}, "2015 in `alterability` is not one of the quarterly"),
        (Y, X.mask(X.index.year == 2016, 0), {"rho": 1}, "zero throughout the total of .* 2016"),
        (Y, X * 0, DENTON, "zero throughout"),
        (Y, X * 0, {"method": "pro-rata"}, "zero throughout"),
        (Y, X.mask(X.index.year == 2016), {}, "missing at 2016Q1"),
        (Y, X.to_frame().assign(b=1), {}, "2 columns in the indicator"),
        (Y * np.nan, X, {}, "Every total is missing"),
        (Y[:1], X["2017":], {}, "no total is covered in full"),
        (Y[:1], X, {**DENTON, "h": 2}, "h=2 needs at least 2 totals"),
        (Y, X, {**DENTON, "breaks": {"2030Q1": 9}}, "break at 2030Q1 must lie within"),
        (Y, X, {**DENTON, "breaks": ["2017Q1"]}, "must map dates to positive numbers"),
        (Y, X, {**DENTON, "ratio_forecast": {2019: 1}}, "after the last total, 2020"),
        (Y, X, {**DENTON, "ratio_forecast": {2021: 1}, "power": 0}, "needs power=1"),
        (Y, X, {"method": "stock-spline"}, "is for stocks.*conversion='last'"),
        (Y.drop(Y.index[2]), X, {"method": "spline"}, "2018 does not follow on from 2016"),
        (Y, X - 100, {"method": "grp-log"}, "the indicator is not positive at"),
        (-Y, X, {"method": "grp-log"}, "the total is not positive at 2015"),
        (Y, X, {"method": "grp-log", "known": {"2016Q1": 1e4}}, "No positive values"),
        (SPANS, X, {}, "disagrees by 1 with those for 2015Q1 to 2015Q2, 2015Q1 to 2015Q4"),
        (SPANS, X, {"to": "monthly"}, "disagrees with the indicator"),
    ],
)
def test_a_refusal_names_its_cause(totals, indicator, options, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.benchmark(totals, indicator, **options)


@pytest.mark.parametrize(
    ("totals", "indicator", "message"),
    [
        (Y * 10, X, r"10\.\d+ times the indicator.*bias='estimate'"),
        (Y, None, "times a series of ones"),
        (Y, X["2015Q2":], "totals for 2015 were not used"),
        (Y, X.mask(X.index == "2017Q1", -1), "indicator is negative at 2017Q1"),
    ],
)
def test_a_doubt_is_warned_of_and_kept(totals, indicator, message):
    with pytest.warns(fc.FinecastWarning, match=message) as caught:
        fit = fc.benchmark(totals, indicator)
    assert fit.warnings == tuple(str(warning.message) for warning in caught)
    assert fit.warnings[0] in fit.summary()


def test_intervals_need_a_model_and_enough_totals():
    with pytest.raises(fc.FinecastError, match="no statistical model"):
        fc.benchmark(Y, X, method="spline").interval()
    with pytest.warns(fc.FinecastWarning, match="only a part of"):
        assert fc.benchmark(Y, X, method="spline").aggregate()["se"].isna().all()
    with pytest.raises(fc.FinecastError, match="too few"):
        fc.benchmark(Y[:1], X, **DENTON).sample()


@pytest.mark.parametrize("options", [{}, {"power": 0}, {"method": "pro-rata"}])
def test_the_plot_shows_the_values_above_their_adjustment(options):
    fit = fc.benchmark(Y, X, **options)
    above, below = fit.plot().axes
    assert above.lines[0].get_ydata().tolist() == fit.values.tolist()
    adjustment = fit.values - X if options.get("power") == 0 else fit.ratios
    assert below.lines[0].get_ydata().tolist() == adjustment.tolist()
