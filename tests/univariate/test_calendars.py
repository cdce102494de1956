"""`td` and `ta` on true calendars, against an aggregation matrix made by counting days."""

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from support import textbook
from support.textbook import X, Y, assert_near, calendar_aggregation, with_intercept

PAIRS = [
    ("Y", "Q", 6),
    ("Y", "M", 5),
    ("Y", "2Q", 6),
    ("Y-MAR", "Q", 6),
    ("Y-JUN", "M", 5),
    ("Y-NOV", "Q-NOV", 6),
    ("2Q", "M", 6),
    ("Q-JAN", "M", 6),
    ("Y", "W-SUN", 4),
    ("Q", "W-FRI", 6),
    ("M", "W-WED", 14),
    ("M", "2W-SAT", 8),
    ("Q", "D", 4),
    ("M", "D", 5),
    ("W-SAT", "D", 8),
]


def spans(low, high, m):
    """m coarse periods from 2020, a leap year, and fine ones that reach beyond either end."""
    coarse = pd.period_range("2020-01-01", periods=m, freq=low)
    days = coarse[0].asfreq("D", "start"), coarse[-1].asfreq("D", "end")
    fine = pd.period_range(days[0].start_time, days[1].start_time, freq=high)
    return coarse, pd.period_range(fine[0] - 1, periods=len(fine) + 4)


def dated(series, how):
    """The series on the first or last day of each period."""
    days = series.index.asfreq("D", how).to_timestamp()
    return series.set_axis(pd.DatetimeIndex(days.to_numpy()))


@pytest.mark.parametrize(("low", "high", "m"), PAIRS)
def test_every_pair_of_frequencies_and_conversion(low, high, m):
    coarse, fine = spans(low, high, m)
    for conversion in ("sum", "average", "first", "last"):
        C = calendar_aggregation(coarse, fine, conversion)
        totals, x = textbook.simulate(C)
        series = pd.Series(totals, coarse), pd.Series(x[:, 0], fine)
        fit = fc.td(*series, conversion=conversion, method="chow-lin-fixed", fixed_rho=0.9)
        expected = textbook.regression("chow-lin", 0.9, C, totals, with_intercept(x))
        assert fit.values.index.equals(fine)
        assert_near(fit.values, expected.values, 1e-8)
        assert_near(fit.values_se**2, expected.variance, 1e-8)
        smooth = fc.td(*series, conversion=conversion, method="denton-cholette")
        assert_near(smooth.values, textbook.denton(C, totals, x[:, 0]), 1e-9)


@pytest.mark.filterwarnings("ignore:The criterion for rho")
@pytest.mark.parametrize("method", ["chow-lin-maxlog", "litterman-maxlog", "dynamic-maxlog"])
def test_the_search_on_weeks_that_straddle_months(method):
    coarse, fine = spans("M", "W-FRI", 24)
    C = calendar_aggregation(coarse, fine, "sum")
    totals, x = textbook.simulate(C, rho=0.9, seed=1)
    fit = fc.td(
        pd.Series(totals, coarse), pd.Series(x[:, 0], fine), method=method, truncated_rho=-1
    )
    at = [
        textbook.criterion(method, fit.rho + step, C, totals, with_intercept(x))
        for step in (-1e-3, 0, 1e-3)
    ]
    assert np.argmin(at) == 1


@pytest.mark.parametrize(("low", "high", "m"), PAIRS)
def test_starts_and_ends_of_periods_give_the_answer_of_periods(low, high, m):
    coarse, fine = spans(low, high, m)
    totals, x = textbook.simulate(calendar_aggregation(coarse, fine, "sum"))
    totals, x = pd.Series(totals, coarse), pd.Series(x[:, 0], fine)
    expected = fc.td(totals, x, method="fernandez").values
    for stamp in ("end",) if low == "Y-NOV" else ("start", "end"):  # 1 December gets a warning.
        for given in (totals, dated(totals, stamp)):
            values = fc.td(given, dated(x, stamp), method="fernandez", stamp=stamp).values
            assert values.index.equals(dated(x, stamp).index)
            assert_near(values, expected)


@pytest.mark.parametrize(
    ("low", "to", "high"),
    [
        ("Y", None, "Q"),
        ("Y", "semiannual", "2Q"),
        ("Y", 12, "M"),
        ("Y-MAR", "quarterly", "Q"),
        ("Y-JAN", "quarterly", "Q-OCT"),
        ("2Q", "quarterly", "Q"),
        ("Q", "monthly", "M"),
        ("Q", "weekly", "W-SUN"),
        ("M", "W-FRI", "W-FRI"),
        ("M", "daily", "D"),
        ("W-TUE", "daily", "D"),
    ],
)
def test_without_an_indicator_the_periods_cover_the_totals_in_their_style(low, to, high):
    totals = Y.set_axis(pd.period_range("2020-01-01", periods=4, freq=low))
    values = fc.td(totals, to=to, method="denton-cholette").values
    assert values.index.dtype == pd.PeriodDtype(high)
    C = calendar_aggregation(totals.index, values.index, "sum")
    assert C.any(axis=0).all()
    assert_near(values, textbook.denton(C, totals, np.ones(len(values))))
    for stamp in ("start", "end"):
        on_dates = fc.td(dated(totals, stamp), to=to, method="denton-cholette", stamp=stamp).values
        assert on_dates.index.equals(dated(values, stamp).index)
        assert on_dates.index.freq is not None
        assert_near(on_dates, values)


@pytest.mark.parametrize("zone", ["UTC", "Pacific/Auckland", "America/Sao_Paulo", "America/Havana"])
def test_time_zones_keep_local_days_even_where_midnight_is_skipped_or_repeated(zone):
    totals = pd.Series(np.arange(300.0, 312), pd.date_range("2017-01-01", periods=12, freq="MS"))
    local = totals.tz_localize(zone)
    values = fc.td(local, to="daily", method="denton-cholette").values
    assert str(values.index.tz) == zone
    assert list(values.index.day_of_year) == list(range(1, 366))
    assert_near(values, fc.td(totals, to="daily", method="denton-cholette").values)
    back = fc.ta(values, to="monthly")
    assert back.index.equals(local.index)
    assert_near(back, totals)
    assert_near(fc.td(totals, values, method="denton").values, values)


def test_local_midnights_converted_to_utc_are_flagged():
    shifted = X.to_timestamp().tz_localize("Europe/Zurich").tz_convert("UTC")
    with pytest.warns(fc.FinecastWarning, match="2019-12-31T23:00 UTC.*tz_convert"):
        fc.ta(shifted)


@pytest.mark.parametrize("zone", ["Europe/Zurich", "Asia/Kolkata", "Asia/Tokyo"])
def test_so_are_those_that_lost_their_zone(zone):
    shifted = X.to_timestamp().tz_localize(zone).tz_convert(None)
    with pytest.warns(fc.FinecastWarning, match="2019-12-31T.*one too early"):
        fc.ta(shifted)


def test_the_last_moments_of_periods_converted_to_utc_are_flagged():
    ends = X.to_timestamp(how="end").tz_localize("America/New_York")
    assert_near(fc.ta(ends), fc.ta(X))
    with pytest.warns(fc.FinecastWarning, match="2020-04-01T03:59 UTC.*one too late"):
        fc.ta(ends.tz_convert("UTC"))


def test_days_at_a_closing_hour_pass_and_those_on_their_eve_do_not():
    days = pd.Series(1.0, pd.date_range("2020-01-01 16:00", periods=31))
    assert fc.ta(days, to="monthly").tolist() == [31]
    with pytest.warns(fc.FinecastWarning, match="one too early"):
        fc.ta(days.shift(7, "h"), to="monthly")


@pytest.mark.parametrize(("own", "seen_in"), [("Asia/Tokyo", "UTC"), ("UTC", "America/New_York")])
def test_days_seen_from_a_zone_further_west_are_flagged(own, seen_in):
    days = pd.Series(1.0, pd.date_range("2020-06-01", periods=61, tz=own)).tz_convert(seen_in)
    with pytest.warns(fc.FinecastWarning, match=f"{seen_in}, .*one too early"):
        fc.ta(days, to="monthly")


def test_years_dated_on_5_april_are_not_taken_to_start_then():
    y = Y.set_axis(pd.to_datetime([f"{year}-04-05" for year in range(2021, 2025)]))
    with pytest.raises(fc.FinecastError, match="not all starts or all ends"):
        fc.td(y, method="denton-cholette")


@pytest.mark.parametrize("first", [0, 1500])
def test_row_numbers_out_of_order_are_refused(first):
    """Sorting by a column of dates leaves such an index, and its order is then the wrong one."""
    x = X.set_axis(range(first + 15, first - 1, -1))
    with pytest.raises(fc.FinecastError, match=r"out of order \(\d*15, \d*14.*reset_index"):
        fc.td(Y.to_numpy(), x, to=4)
    assert_near(fc.ta(x.reset_index(drop=True), to=4), fc.ta(X))


def test_the_first_day_of_a_periods_last_month_is_flagged():
    x = X.set_axis(pd.date_range("2020-03-01", periods=16, freq="3MS"))
    with (
        pytest.warns(fc.FinecastWarning, match="2020-03-01.*start of its quarterly"),
        pytest.raises(fc.FinecastError, match="start in 2020-03, do not fit"),
    ):
        fc.td(Y, x)


@pytest.mark.parametrize("freq", ["BME", "BMS", "ME", "MS"])
def test_working_days_at_either_end_of_a_month_stand_for_it(freq):
    months = pd.Series(np.arange(24.0), pd.date_range("2020-01-01", periods=24, freq=freq))
    assert list(fc.ta(months)) == [66, 210]


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_dates_keep_their_resolution(unit):
    totals = Y.set_axis(Y.index.to_timestamp().as_unit(unit))
    assert fc.td(totals, to="monthly").values.index.unit == unit


@pytest.mark.parametrize("year", ["0800", "1500", "3000"])
def test_days_beyond_the_range_of_nanoseconds(year):
    starts = np.arange(np.datetime64(f"{year}-01"), np.datetime64(f"{year}-07")).astype("M8[s]")
    totals = pd.Series(np.arange(300.0, 306), pd.DatetimeIndex(starts))
    values = fc.td(totals, to="daily", method="denton-cholette").values
    assert len(values) == 181 + (year == "0800")
    assert_near(fc.ta(values, to="monthly"), totals)
    with pytest.raises(fc.FinecastError, match=f"{int(year)}-01-03"):
        fc.ta(values.drop(values.index[2]), to="monthly")


def test_ta_by_fiscal_years_half_years_and_weeks():
    assert fc.ta(X, to="Y-MAR").to_dict() == {
        pd.Period("2021", "Y-MAR"): 12 + 11 + 13 + 12,
        pd.Period("2022", "Y-MAR"): 14 + 13 + 15 + 13,
        pd.Period("2023", "Y-MAR"): 16 + 14 + 17 + 15,
    }
    fiscal = X.set_axis(pd.period_range("2021Q1", periods=16, freq="Q-MAR"))
    assert fc.ta(fiscal).index.equals(pd.period_range("2021", periods=4, freq="Y-MAR"))
    assert list(fc.ta(X, to="semiannual"))[:3] == [22, 24, 26]
    days = pd.Series(np.arange(30.0), pd.date_range("2021-01-01", periods=30))
    for to, rule in (("weekly", "W-SUN"), ("W-WED", "W-WED")):
        expected = days.resample(rule).sum(min_count=7).dropna()
        assert fc.ta(days, to=to).to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    ("conversion", "expected"),
    [
        ("sum", {2021: 54, 2022: 60}),
        ("average", {2021: 13.5, 2022: 15}),
        ("first", {2021: 12, 2022: 13, 2023: 15}),
        ("last", {2020: 13, 2021: 15, 2022: 17}),
    ],
)
def test_ta_keeps_the_periods_whose_values_it_has(conversion, expected):
    found = fc.ta(X.iloc[1:-1], conversion=conversion)
    assert dict(zip(found.index.year, found, strict=True)) == expected


def test_ta_of_tables_and_arrays():
    frame = pd.DataFrame({"a": X, "b": -X}).rename_axis("when")
    pd.testing.assert_frame_equal(fc.ta(frame), frame.groupby(frame.index.asfreq("Y")).sum())
    assert list(fc.ta(list(range(7)), to=3)) == [3, 12]
    assert fc.ta(frame.to_numpy(), to=8).to_numpy().tolist() == [[100, -100], [128, -128]]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        (2021, 2022),
        ("2021", "2022Q4"),
        ((2021, 1), "2022-12"),
        (pd.Period("2021", "Y"), pd.Timestamp("2022-12-31")),
    ],
)
def test_start_and_end_cut_the_totals_and_not_the_indicator(start, end):
    expected = fc.td(Y.iloc[1:3], X, method="denton-cholette").values
    for totals in (Y, Y.to_timestamp(), dated(Y, "end"), Y.set_axis(Y.index.year)):
        assert_near(
            fc.td(totals, X, method="denton-cholette", start=start, end=end).values, expected
        )
    assert len(fc.td(Y, method="denton-cholette", start=start, end=end).values) == 8


def test_bare_years_beside_fiscal_quarters_are_flagged():
    totals = pd.Series([100, 115, 130, 144], range(2020, 2024))
    quarters = pd.period_range("2020Q1", periods=20, freq="Q-MAR")
    x = pd.Series(np.sqrt(np.arange(1, 21)), quarters)
    with pytest.warns(fc.FinecastWarning, match="read as calendar years.*'Y-MAR'"):
        values = fc.td(totals, x).values
    assert values["2020Q4":"2021Q3"].sum() == pytest.approx(100)
    fiscal = totals.set_axis(pd.period_range("2020", periods=4, freq="Y-MAR"))
    assert fc.td(fiscal, x).values.iloc[:4].sum() == pytest.approx(100)
