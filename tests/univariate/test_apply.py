"""Production control: a fit applied to newer data, fixed coefficients, and outlier dummies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import finecast as fc
from support.bounded import aggregation_matrix, distance_to_optimum
from support.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore:The criterion for rho")

ALL_Y, ALL_X = fc.datasets.example()
Y, X, LONGER = ALL_Y["1990":"2004"], ALL_X["1990":"2004"], ALL_X["1989":"2005"]


@pytest.mark.parametrize("method", METHODS)
def test_a_year_added_at_either_end_changes_nothing_between(method):
    fit = fc.td(Y, X, method=method)
    applied = fit.apply(LONGER[::-1])
    assert applied.values.index.equals(LONGER.index)
    assert (applied.rho, applied.logl) == (fit.rho, fit.logl)
    assert applied.coefficients.equals(fit.coefficients)
    assert_allclose(applied.values[X.index], fit.values, rtol=1e-9)
    # Later indicator values do not enter the estimation, so td extrapolates alike.
    refit = fc.td(Y, LONGER["1990":], method=method)
    assert_allclose(applied.values["1990":], refit.values, rtol=1e-9)
    if fit.rho is not None:
        assert_allclose(applied.values_se["1990":], refit.values_se, rtol=1e-5)
        assert (applied.values_se > 0).all()


def test_revised_data_are_distributed_with_the_old_parameters():
    fit = fc.td(Y, X)
    x, y = LONGER * (1 + 0.01 * np.sin(np.arange(68))), ALL_Y["1990":"2005"] * 1.01
    applied = fit.apply(x, y=y)
    Q, C = toeplitz(fit.rho ** np.arange(68)), aggregation_matrix(applied)
    p = fit.coefficients.iloc[0] + fit.coefficients.iloc[1] * x
    assert_allclose(applied.values, p + Q @ C.T @ np.linalg.solve(C @ Q @ C.T, y - C @ p))
    assert "from a fit on 15 totals" in applied.summary()


@pytest.mark.parametrize("method", ["chow-lin-maxlog", "fernandez", "dynamic-fixed", "denton"])
def test_the_fit_supplies_what_comes_before_the_new_data(method):
    fit, x = fc.td(Y, X, method=method), ALL_X["1990":"2006"]
    whole = fit.apply(x, y=ALL_Y["1990":"2005"]).values
    assert fit.apply(x["2005":], y=ALL_Y["2005":"2005"]).values.equals(whole)
    assert fit.apply(x["2003Q2":], y=ALL_Y[:"2005"].where(ALL_Y > 11800)).values.equals(whole)
    in_steps = fit.apply(LONGER).apply(x, y=ALL_Y["2005":"2005"])
    assert_allclose(in_steps.values["1990":], whole, rtol=1e-12)


def test_formula_terms_offsets_and_dummies_are_rebuilt_by_name():
    data = fc.datasets.macrodata()["1990":]
    formula = "gdp ~ log(realinv) + offset(realcons)"
    options = {"outliers": {"2001Q3": "shift"}, "conversion": "average"}
    fit = fc.td(formula, data={"gdp": Y, **data[:"2004"]}, **options)
    refit = fc.td(formula, data={"gdp": Y, **data}, **options)
    assert_allclose(fit.apply(data[data.columns[::-1]]).values, refit.values, rtol=1e-12)
    with pytest.raises(fc.FinecastError, match="lack 'realcons'"):
        fit.apply(data[["realinv", "cpi"]])
    with pytest.raises(fc.FinecastError, match="uses 2 indicators"):
        fit.apply(data["realinv"])


def test_plain_arrays_start_together():
    x = ALL_X["1990":"2006"]
    fit = fc.td(Y.to_numpy(), X.to_numpy(), to=4)
    dated = fc.td(Y, X).apply(x, y=ALL_Y["1990":"2005"])
    assert_allclose(fit.apply(x.tolist(), y=ALL_Y["1990":"2005"].tolist()).values, dated.values)
    with pytest.raises(fc.FinecastError, match="not at position 60"):
        fit.apply(x.reset_index(drop=True)[60:])


def test_weeks_keep_their_calendar():
    weeks = pd.date_range("2020-01-03", periods=130, freq="W-FRI")
    x = pd.Series(np.random.default_rng(0).uniform(5, 9, 130), weeks)
    y = fc.ta(x**1.1, to="quarterly")[:7]
    applied = fc.td(y, x[:100], method="fernandez").apply(x[90:])
    assert applied.values.index.equals(weeks)
    assert_allclose(applied.values, fc.td(y, x, method="fernandez").values, rtol=1e-12)


@pytest.mark.parametrize("method", ["chow-lin-fixed", "fernandez"])
def test_bounds_hold_in_the_added_periods(method):
    fit = fc.td(Y, X, method=method, lower=1980, upper=3150)
    later = fit.apply(ALL_X["1990":])
    assert later.binding[-1].year > 2005
    assert distance_to_optimum(later, 1980, 3150) < 1e-9
    earlier = fit.apply(ALL_X["1985":"2004"])
    assert earlier.values.min() == earlier.values.iloc[0] == 1980
    assert earlier.max_gap < 1e-8


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (LONGER * 1.2, None, "'consumption' differ .* another unit or base"),
        (LONGER["2003":] * 1.01, None, "start only at 2003Q1"),
        (LONGER, Y * 1000, "totals differ .* another unit or base"),
        (LONGER, ALL_Y["1989":"2004"], "1989 come before the start"),
        (X[:-1], None, "2004 was not used"),
    ],
    ids=["rebased", "spliced", "unit", "earlier total", "shorter"],
)
def test_doubtful_data_give_a_warning(x, y, message):
    with pytest.warns(fc.FinecastWarning, match=message):
        fc.td(Y, X, method="fernandez").apply(x, y=y)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (ALL_X["2006":], None, "end at 2004Q4 .* start at 2006Q1"),
        (ALL_X[:"1980"], None, "no total is covered"),
        (X.to_numpy(), None, "same frequency"),
        (Y, None, "same frequency"),
        (X, X, "same frequency"),
        (X, Y * np.nan, "Every new total is missing"),
        (X.where(X.index != "1995Q2"), None, "missing at 1995Q2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_data_are_refused(x, y, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.td(Y, X).apply(x, y=y)


@pytest.mark.parametrize("method", ["chow-lin-maxlog", "litterman-maxlog"])
def test_a_fixed_coefficient_is_taken_off_the_totals(method):
    fit = fc.td(Y, X, method=method, fixed_coefficients={"consumption": 1.4})
    rest = fc.td(Y - 1.4 * fc.ta(X), method=method)
    assert_allclose(fit.values, rest.values + 1.4 * X, rtol=1e-8)  # rho is searched to 1e-8.
    assert (fit.coefficients["consumption"], fit.se["consumption"], fit.rank) == (1.4, 0, 1)


def test_fixing_every_parameter_reproduces_the_fit():
    fit = fc.td(Y, X)
    options = {"fixed_rho": fit.rho, "fixed_coefficients": fit.coefficients}
    assert_allclose(fc.td(Y, X, method="chow-lin-fixed", **options).values, fit.values)


def test_outliers_are_dummies_that_keep_a_shock_in_its_period():
    dummies = {"pulse": X.index == "1995Q2", "year": X.index.year == 1998}
    table = X.to_frame().assign(**dummies, shift=X.index >= "2001Q3").astype(float)
    outliers = {"1995Q2": "pulse", 1998: "pulse", "2001Q3": "shift"}
    fit = fc.td(Y, X, outliers=outliers)
    assert_allclose(fit.values, fc.td(Y, table).values)
    struck = fc.td(Y - 300 * (Y.index == "1995"), X, outliers=outliers)
    assert_allclose(struck.values, fit.values - 300 * table["pulse"], rtol=1e-7)


def test_totals_before_start_stay_out_and_those_after_end_are_met():
    fit = fc.td(ALL_Y, ALL_X, start=1990, end=2004)
    applied = fit.apply(ALL_X, y=ALL_Y)
    assert applied.actual.index.equals(ALL_Y["1990":].index)
    assert_allclose(applied.values, fit.apply(ALL_X, y=ALL_Y["1990":]).values)


@pytest.mark.parametrize("kind", ["pulse", "shift"])
def test_an_outlier_stays_in_its_period_when_the_periods_are_named_otherwise(kind):
    fit = fc.td(Y, X, outliers={"2001Q3": kind})
    fiscal = LONGER.to_timestamp().to_period("Q-MAR")
    expected = fit.apply(LONGER).values
    assert_allclose(fit.apply(fiscal).values, expected, rtol=1e-12)
    assert_allclose(fit.apply(fiscal).apply(fiscal).values, expected, rtol=1e-12)


def test_so_does_the_start():
    y = Y.set_axis(pd.period_range("1991", periods=len(Y), freq="Y-MAR"))
    x = X.set_axis(X.index + 1)
    fit, first_days = fc.td(y, x, start=1995), y.to_timestamp()
    once = fit.apply(x, y=first_days)
    for applied in (once, once.apply(x, y=first_days)):
        assert_allclose(applied.values, fit.values, rtol=1e-12)
        assert applied.values["1994Q2":"1995Q1"].sum() == pytest.approx(y["1995"])


@pytest.mark.parametrize("dated", [True, False])
def test_the_fits_totals_hold_after_the_last_new_one(dated):
    whole = Y.mask(Y.index.year <= 1995, Y * 1.01)
    y, x, revised = (s if dated else s.to_numpy() for s in (Y, X, whole[:"1995"]))
    values = np.asarray(fc.td(y, x, to=4).apply(x, y=revised).values)
    assert_allclose(values.reshape(-1, 4).sum(axis=1), whole, rtol=1e-12)


def test_new_periods_on_another_base_are_flagged_though_none_overlaps():
    fit, following = fc.td(Y, X), ALL_X["2005":"2005"]
    assert not fit.apply(following).warnings
    with pytest.warns(fc.FinecastWarning, match="jump at 2005Q1"):
        fit.apply(following * 0.9)


def test_a_lone_indicator_of_another_name_is_flagged():
    with pytest.warns(fc.FinecastWarning, match="'income' was taken for the fit's 'consumption'"):
        fc.td(Y, X).apply(X.rename("income"))


def test_a_pulse_and_a_shift_on_one_date():
    dummies = {"pulse": X.index == "2001Q3", "shift": X.index >= "2001Q3"}
    expected = fc.td(Y, X.to_frame().assign(**dummies).astype(float)).values
    assert_allclose(fc.td(Y, X, outliers={"2001Q3": ["pulse", "shift"]}).values, expected)
