"""Small inputs of the kinds that users report as faults in disaggregation tools."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from support import textbook
from support.methods import METHODS
from support.textbook import X, Y, assert_near, with_intercept


def test_a_total_that_the_indicator_stops_within_is_not_used():
    with pytest.warns(fc.FinecastWarning, match="total for 2023 was not used.*to 2023Q2"):
        fit = fc.td(Y, X[:"2023Q2"])
    assert fit.values.index.equals(X.index[:14])
    assert_near(fit.values, fc.td(Y[:"2022"], X).values.iloc[:14])


def test_a_total_that_the_indicator_starts_within_is_not_used_and_its_quarters_are_backcast():
    with pytest.warns(fc.FinecastWarning, match="total for 2020 was not used.*from 2020Q2"):
        fit = fc.td(Y, X["2020Q2":])
    C, x = textbook.aggregation(3, 4, before=3), X.iloc[1:]
    expected = textbook.regression("chow-lin", fit.rho, C, Y.iloc[1:], with_intercept(x))
    assert fit.values.index.equals(x.index)
    assert_near(fit.values, expected.values)


@pytest.mark.parametrize("totals", [Y[:"2022"], Y.where(Y < 140)], ids=["cut", "missing"])
def test_a_year_without_a_total_is_extrapolated(totals):
    fit = fc.td(totals, X, method="fernandez")
    C = textbook.aggregation(3, 4, after=4)
    assert_near(fit.values, textbook.regression("fernandez", 0, C, Y[:3], with_intercept(X)).values)
    assert list(fit.actual.index.year) == [2020, 2021, 2022]


def test_spans_that_do_not_meet_are_both_given():
    with pytest.raises(fc.FinecastError, match=r"2020 to 2023.*2030Q1 to 2033Q4"):
        fc.td(Y, X.set_axis(X.index + 40))


CONTAINERS = {
    "list": lambda s: s.tolist(),
    "tuple": lambda s: tuple(s),
    "array": lambda s: s.to_numpy(),
    "column": lambda s: s.to_numpy()[:, None],
    "masked": lambda s: np.ma.masked_invalid(s.to_numpy()),
    "undated": lambda s: s.reset_index(drop=True),
    "from one": lambda s: s.set_axis(range(1, len(s) + 1)),
    "frame": lambda s: s.to_frame(),
    "integers": lambda s: s.astype("int32"),
    "bytes": lambda s: s.astype("uint8"),
    "single": lambda s: s.astype("float32"),
    "nullable": lambda s: s.astype("Int64"),
    "nullable frame": lambda s: s.astype("Float64").to_frame(),
    "decimals": lambda s: s.map(Decimal),
    "reversed": lambda s: s.iloc[::-1],
    "shuffled": lambda s: s.sample(frac=1, random_state=1),
    "shuffled dates": lambda s: s.to_timestamp(how="end").sample(frac=1, random_state=1),
    "text labels": lambda s: s.set_axis(s.index.astype(str)),
    "dates": lambda s: s.set_axis([p.start_time.date() for p in s.index]),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_one_answer(container):
    put = CONTAINERS[container]
    values = fc.td(put(Y), put(X), to=4).values
    assert values.index.is_monotonic_increasing
    assert values.tolist() == fc.td(Y, X).values.tolist()


def test_whole_years_date_the_totals():
    for years in ([2021, 2022, 2023], [2021.0, 2022.0, 2023.0], ["2021", "2022", "2023"]):
        assert fc.td(Y[1:].set_axis(years), X).values.equals(fc.td(Y[1:], X).values)


def test_equal_totals_are_separate_years():
    totals = pd.Series([100, 115, 115, 144], Y.index)
    assert_near(fc.ta(fc.td(totals, X).values), totals)


def test_an_array_without_an_indicator_gives_rs_numbers():
    fit = fc.td(np.array([100, 110, 111]), to=4, conversion="average", method="denton-cholette")
    assert list(fit.values.round(3))[:4] == [97.658, 98.595, 100.468, 103.279]


@pytest.mark.parametrize("method", ["denton-cholette", "fast", "uniform"])
def test_months_are_split_over_their_true_lengths(method):
    totals = pd.Series([310, 290, 341], pd.date_range("2020-01-01", periods=3, freq="MS"))
    values = fc.td(totals, None, to="daily", method=method).values
    assert values.index.equals(pd.date_range("2020-01-01", "2020-03-31"))
    assert_near(values.resample("MS").sum(), totals)


def test_weeks_that_straddle_a_quarter_are_split_by_days_and_ta_undoes_it():
    totals = Y.set_axis(pd.period_range("2021Q1", periods=4, freq="Q"))
    fridays = pd.date_range("2021-01-01", "2021-12-31", freq="W-FRI")
    x = pd.Series(10 + np.sin(np.arange(53) / 5), fridays)
    values = fc.td(totals, x, method="denton-cholette").values
    days = pd.Series(np.repeat(values.to_numpy() / 7, 7), pd.date_range("2020-12-26", periods=371))
    assert_near(days["2021":].resample("QS").sum(), totals)
    assert_near(fc.ta(values, to="quarterly"), totals)
    with pytest.warns(fc.FinecastWarning, match="totals for 2021Q1, 2021Q4 were not used"):
        assert len(fc.td(totals, x.iloc[1:-1], method="denton-cholette").values) == 51


def test_an_absent_day_is_named_and_never_padded():
    means = pd.Series(np.arange(8.0), pd.date_range("2021-01-10", periods=8, freq="W"))
    x = pd.Series(1.0, pd.date_range("2021-01-04", periods=56))
    with pytest.raises(fc.FinecastError, match="no row for 2021-02-03 in the indicators"):
        fc.td(means, x.drop(pd.Timestamp("2021-02-03")), conversion="average")


def test_a_repeated_period_is_named():
    twice = pd.concat([X, X["2021Q3":"2021Q3"]])
    for call in (
        lambda: fc.td(Y, twice),
        lambda: fc.td(Y, twice.sort_index()),
        lambda: fc.ta(twice),
    ):
        with pytest.raises(fc.FinecastError, match="more than one row for 2021Q3"):
            call()


def test_denton_gives_rs_negative_quarters_with_a_warning():
    totals = pd.Series([100, 1, 1, 100], Y.index)
    with pytest.warns(fc.FinecastWarning, match="2021Q3, 2021Q4, 2022Q1, 2022Q2.*lower=0"):
        values = fc.td(totals, method="denton-cholette").values
    assert ((values < 0).sum(), round(values.min(), 3)) == (4, -5.375)


def test_chow_lin_gives_rs_negative_quarters_with_a_warning():
    x = pd.Series([1, 1, 1, 17, *[10] * 4, *[15] * 4, *[20] * 4], X.index)
    with pytest.warns(fc.FinecastWarning, match="2020Q1, 2020Q2, 2020Q3.*lower=0") as caught:
        values = fc.td(pd.Series([10, 100, 200, 300], Y.index), x).values
    assert list(values.round(1))[:3] == [-16.9] * 3
    assert caught[0].filename == __file__


def test_totals_that_are_negative_themselves_get_no_warning():
    assert fc.td(Y - 120, X).warnings == ()


@pytest.mark.parametrize(
    ("conversion", "expected"),
    [("last", [4, 8]), ("first", [np.nan, 5]), ("sum", [np.nan, 26]), ("mean", [np.nan, 6.5])],
)
def test_an_aggregate_is_missing_only_if_a_value_it_needs_is(conversion, expected):
    x = pd.Series([None, 2, 3, 4, 5, 6, 7, 8], X.index[:8], dtype="Int64")
    np.testing.assert_array_equal(fc.ta(x, conversion=conversion), expected)


def test_too_few_totals_are_counted():
    with pytest.raises(fc.FinecastError, match=r"2 can be used.*3 coefficients.*Denton-Cholette"):
        fc.td(Y[:2], pd.DataFrame({"a": X, "b": X**2}))


def test_extreme_units_change_nothing():
    fit, scaled = fc.td(Y, X, truncated_rho=-1), fc.td(Y * 1e12, X * 1e-6, truncated_rho=-1)
    assert round(fit.rho, 6) == round(scaled.rho, 6) == -0.658376
    assert_near(scaled.values, fit.values * 1e12, 1e-8)


@pytest.mark.parametrize("method", [m for m in METHODS if m not in ("denton", "uniform")])
def test_a_perfect_fit_is_returned_as_it_is(method):
    fit = fc.td(fc.ta(2 * X), X, method=method, fixed_rho=0.0 if method == "dynamic-fixed" else 0.5)
    assert_near(fit.values, 2 * X)
    assert "nan" not in fit.summary().lower().replace("fernandez", "")
    if fit.rho is not None:
        assert fit.values_se.max() < 1e-9
        assert fit.r_squared == pytest.approx(1)


@pytest.mark.parametrize("level", [0, 8])
@pytest.mark.parametrize("method", ["chow-lin-maxlog", "dynamic-maxlog", "denton-cholette"])
def test_constant_totals_give_a_constant(method, level):
    assert_near(fc.td(Y * 0 + level, method=method).values, [level / 4] * 16)
