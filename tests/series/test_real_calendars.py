"""Real calendars: periods dated by their ends, any days, years apart, working days and hours."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from finecast import statespace
from finecast.errors import Advice, message_of
from support import textbook
from support.textbook import assert_near

DENTON = {"method": "denton-cholette"}
ZONES = ["Europe/Zurich", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kathmandu", "UTC"]


def remedy_in(warning):
    """The Python that a message offers."""
    return next(
        part for part in message_of(warning.message).parts if isinstance(part, Advice)
    ).removeprefix("use ")


def positive(rng, index):
    return pd.Series(rng.uniform(5, 10, len(index)), index, name="x")


def random_working_days(rng, first, last):
    """A week of five or six days, and a holiday in every twenty, but not at either end."""
    week = rng.choice(["1111100", "1111110", "1111001"])
    days = pd.bdate_range(first, last, freq="C", weekmask=str(week))
    worked = rng.random(len(days)) > 0.05
    worked[[0, -1]] = True
    return pd.DatetimeIndex(days[worked].to_numpy())


def by_membership(groups, conversion):
    """C, from the group that each fine period belongs to."""
    C = pd.get_dummies(groups).to_numpy(float).T
    if conversion in ("first", "last"):
        return C * (C.cumsum(axis=1) == (1 if conversion == "first" else C.sum(1, keepdims=True)))
    return C / C.sum(axis=1, keepdims=True) if conversion == "average" else C


def assert_meets_the_textbook(rng, x, groups, to):
    """`ta` is pandas' grouping, and `td` the dense formulas on it."""
    conversion = str(rng.choice(["sum", "average", "first", "last"]))
    C, truth = by_membership(groups, conversion), x * rng.uniform(1.5, 2.5, len(x))
    y = fc.ta(truth, to=to, conversion=conversion)
    assert_near(y, C @ truth)
    values = fc.td(y, x, conversion=conversion, **DENTON).values
    assert values.index.equals(x.index)
    assert_near(values, textbook.denton(C, y.to_numpy(), x), 1e-8)
    fit = fc.td(y, x, conversion=conversion, method="chow-lin-fixed", intercept=False)
    assert_near(
        fit.values, textbook.regression("chow-lin", 0.5, C, y, x.to_numpy()[:, None]).values
    )
    return y, conversion


@pytest.mark.parametrize("seed", range(12))
def test_random_working_days(seed):
    rng = np.random.default_rng(seed)
    months = pd.period_range(
        f"{rng.integers(1950, 2100)}-{rng.integers(1, 13):02}", periods=5, freq="M"
    )
    x = positive(rng, random_working_days(rng, months[0].start_time, months[-1].end_time))
    x = x.to_period("D") if seed % 2 else x
    y, conversion = assert_meets_the_textbook(rng, x, x.index.strftime("%Y-%m"), "monthly")

    # The holidays of later months are not known to a fit of the earlier ones.
    options = {"conversion": conversion, **DENTON}
    early = x.index.strftime("%Y-%m") <= str(months[2])
    applied = fc.td(y[:3], x[early], **options).apply(x.iloc[30:], y=y)
    assert applied.values.index.equals(x.index)
    assert_near(applied.values, fc.td(y, x, **options).values)
    assert_near(fc.benchmark(y, x, **options).values, applied.values, 1e-8)


@pytest.mark.parametrize("seed", range(15))
def test_random_times_of_day(seed):
    rng, zone = np.random.default_rng(seed), ZONES[seed % 5]
    noons = pd.date_range("2018-01-01 12:00", periods=365, tz=zone)
    changes = np.flatnonzero(np.diff([noon.utcoffset() for noon in noons]).astype(bool))
    first = noons[rng.choice(changes) if len(changes) else 100].tz_localize(None).normalize()
    step = "30min" if "Howe" in zone else str(rng.choice(["h", "30min"]))
    times = pd.date_range(first.tz_localize(zone), periods=300, freq=step)
    times = times[times.tz_localize(None) < first + pd.Timedelta(days=4)]
    assert_meets_the_textbook(rng, positive(rng, times), times.date, "daily")
    days = pd.Series(1.0, pd.date_range(first, periods=4).tz_localize(zone, True, "shift_forward"))
    assert list(fc.td(days, to=step, method="uniform").values.index) == list(times)


@pytest.mark.filterwarnings("ignore:The date .* is read as the start")
@pytest.mark.parametrize("seed", range(24))
def test_random_fiscal_years_however_they_are_dated(seed):
    rng = np.random.default_rng(seed)
    end, step = seed % 12 + 1, int(rng.choice([1, 3, 6]))
    first = 12 * int(rng.choice([1200, 1670, 1999, 2260])) + end  # Months from the year 0.
    x, C = rng.uniform(5, 10, 48 // step), textbook.aggregation(4, 12 // step)
    y = C @ (x * rng.uniform(1.5, 2.5, len(x)))

    def first_day(month):
        return dt.date(month // 12, month % 12 + 1, 1)

    datings = {
        "start": lambda month, length: first_day(month),
        "end": lambda month, length: first_day(month + length) - dt.timedelta(1),
        "last-month": lambda month, length: first_day(month + length - 1),
    }
    for stamp, date in datings.items():
        low = pd.Series(y, [date(first + 12 * i, 12) for i in range(4)])
        high = pd.Series(x, [date(first + step * i, step) for i in range(len(x))])
        fit = fc.td(low, high, stamp=stamp, **DENTON)
        assert_near(fit.values, textbook.denton(C, y, x))
        assert fit.summary()
        if step > 1 or stamp == "end":  # From months, "Y-..." names the same years.
            assert_near(fc.ta(fit.values, to=f"Y-{first_day(first - 1):%b}"), y)


@pytest.mark.parametrize("seed", range(10))
def test_random_gaps_are_filled_by_straight_lines(seed):
    rng, freq = np.random.default_rng(seed), ["Y", "Y-JUN", "Q", "M", "D"][seed % 5]
    periods = pd.period_range("1990", periods=30, freq=freq)
    known = np.union1d([0, 1, 29], rng.integers(0, 30, 4))
    counts = positive(rng, periods[known])
    given = counts.reindex(periods) if seed < 5 else counts
    conversion = str(rng.choice(["sum", "last", "average"]))
    values = fc.td(given, to=freq, conversion=conversion, **DENTON).values
    assert values.index.equals(periods)
    assert_near(values, np.interp(range(30), known, counts))


def test_the_default_method_gives_way_to_straight_lines():
    counts = pd.Series([100.0, 110, 125], [2000, 2005, 2008])
    lines = [100, 102, 104, 106, 108, 110, 115, 120, 125]
    with pytest.warns(fc.FinecastWarning, match="straight lines.*method='denton-cholette'"):
        fit = fc.td(counts, to="annual")
    assert fit.method == "denton-cholette"
    assert_near(fit.values, lines)
    table = pd.DataFrame({"gaps": counts, "whole": pd.Series(lines, range(2000, 2009))})
    with pytest.warns(fc.FinecastWarning, match="straight lines"):
        assert_near(fc.td_many(table, to="annual").values, np.transpose([lines, lines]))
    assert fc.td(counts, to="annual", method="fernandez").method == "fernandez"
    with pytest.raises(fc.FinecastError, match="cannot be split"):
        fc.td(table["whole"], to="annual")


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([1790, 1795, 1800]),
        pd.PeriodIndex(["1790", "1795", "1800"], freq="Y"),
        pd.to_datetime(["1794-12-31", "1799-12-31", "1804-12-31"]),
        pd.to_datetime(["1790-04-01", "1795-04-01", "1800-04-01"]),
    ],
    ids=["numbers", "periods", "last days", "fiscal"],
)
def test_evenly_spaced_years_offer_both_readings(index):
    y = pd.Series([5.0, 15, 10], index)
    with pytest.warns(fc.FinecastWarning, match="for the 5 years.*as a census is") as caught:
        assert len(fc.td(y, to="annual", **DENTON).values) == 11
    blocks = eval(remedy_in(caught[0]), {"y": y, "pd": pd})
    values = fc.td(blocks, to="annual", method="uniform").values
    assert values.index[0].start_time.year == 1790
    assert_near(values, np.repeat([1, 3, 2], 5))
    assert fc.ta(values, to="5Y").index.equals(blocks.index)


def test_other_evenly_spaced_totals_are_not_taken_in_silence():
    years = positive(np.random.default_rng(0), range(1790, 1820))
    with pytest.raises(fc.FinecastError, match=r"for the 10 years.*census.*to='annual'"):
        fc.td(years[::10], years)
    months = years.set_axis(pd.period_range("2020-03", periods=30, freq="M"))
    with pytest.warns(fc.FinecastWarning, match="3 periods apart"):
        fc.td(months[::3], to="monthly", **DENTON)
    halves = years.set_axis(pd.date_range("2020-03-01", periods=30, freq="6MS"))
    with pytest.warns(fc.FinecastWarning, match="stamp='last-month'"):
        fc.ta(halves, to="Y-FEB")


def test_the_remedy_for_last_months_works_in_every_family():
    series = pd.Series([100.0, 200], pd.to_datetime(["2020-06-01", "2021-06-01"]))
    with pytest.warns(fc.FinecastWarning, match="ends in that month") as caught:
        fc.td(series, **DENTON)
    years = eval(remedy_in(caught[0]), {"series": series})
    model = statespace.Arima(d=1)
    for fit in (fc.td(years, **DENTON), statespace.smooth(model, years, to="quarterly")):
        assert str(fit.values.index[0]) == "2019Q3"


def test_hours_dated_by_their_ends_are_flagged():
    series = pd.Series(1.0, pd.date_range("2021-01-01 01:00", periods=48, freq="h"))
    with pytest.warns(fc.FinecastWarning, match="01:00 to a midnight") as caught:
        fc.ta(series, to="daily")
    assert list(fc.ta(eval(remedy_in(caught[0]), {"series": series}), to="daily")) == [24, 24]


@pytest.mark.parametrize("freq", ["BMS", "BME", "BQS-JAN", "BYS"])
def test_first_and_last_working_days_are_no_readings(freq):
    dates = pd.date_range("2015-01-01", periods=8, freq=freq)
    dates += pd.to_timedelta(1 * ((dates.day_of_year == 1) & (dates.day_of_week < 4)), "D")
    assert not fc.td(pd.Series(1.0, dates), to="daily", method="uniform").warnings


def test_bills_point_to_benchmark():
    ends = pd.to_datetime(["2020-12-15", "2021-01-15", "2021-02-13"])
    table = pd.DataFrame({"start": ends[:-1], "end": ends[1:], "kwh": [310.0, 280]})
    for bills in (table, table["kwh"].set_axis(pd.IntervalIndex.from_breaks(ends))):
        with pytest.raises(fc.FinecastError, match=r"own days.*finecast\.benchmark"):
            fc.td(bills, to="daily")


class TestWorkingDays:
    DAYS = pd.bdate_range("2021-01-01", "2021-06-30")
    X = positive(np.random.default_rng(0), DAYS)
    Y = fc.ta(X**1.1, to="monthly")

    def test_without_an_indicator_they_are_monday_to_friday(self):
        values = fc.td(self.Y, to="working-day", **DENTON).values
        assert list(values.index) == list(self.DAYS)
        assert_near(values.resample("MS").sum(), self.Y)

    def test_each_of_many_series_has_its_own_holidays(self):
        own = {"a": self.X.drop(self.DAYS[[9, 50]]), "b": self.X.drop(self.DAYS[[20]])}
        totals = pd.DataFrame({"a": self.Y, "b": 2 * self.Y})
        mapped = fc.td_many(totals, own, **DENTON)
        with pytest.warns(fc.FinecastWarning, match="in the indicators are read as holidays"):
            joined = fc.td_many(totals, pd.DataFrame(own), **DENTON)
        for name, x in own.items():
            expected = fc.td(totals[name], x, **DENTON).values
            assert mapped.values[name].dropna().to_dict() == expected.to_dict()
            assert joined.values[name].dropna().to_dict() == expected.to_dict()

    def test_they_are_compared_with_a_truth(self):
        x = self.X.drop(self.DAYS[[9, 50]])
        test = fc.compare(fc.ta(2 * x, to="monthly"), x, truth=2 * x, methods="denton-cholette")
        assert test.table.loc["denton-cholette: x", ["n", "rmse"]].tolist() == pytest.approx(
            [len(x), 0], abs=1e-9
        )

    def test_a_week_without_any_is_named(self):
        x = self.X.drop(self.DAYS[6:11])
        weeks = fc.ta(self.X, to="W-FRI")
        with pytest.warns(fc.FinecastWarning) as caught:
            fc.td(weeks, x, **DENTON)
        assert "A week or more is absent" in str(caught[0].message)
        assert "no working day in 2021-01-15" in str(caught[1].message)

    @pytest.mark.parametrize(("first", "count"), [("2021-01-04", 20), ("2023-01-03", 21)])
    def test_january_is_whole_without_new_years_day(self, first, count):
        days = pd.Series(1.0, pd.bdate_range(first, periods=45))
        assert fc.ta(days, to="monthly").iloc[0] == count

    def test_a_blank_first_day_is_a_holiday_and_a_blank_last_one_is_missing(self):
        days = pd.Series(1.0, pd.bdate_range("2023-05-01", "2023-06-30"))
        days.iloc[[0, -1]] = np.nan
        with pytest.warns(fc.FinecastWarning, match=r"read as holidays: 2023-05-01\."):
            np.testing.assert_array_equal(fc.ta(days, to="monthly"), [22, np.nan])

    def test_a_long_hole_is_no_holiday(self):
        with pytest.raises(fc.FinecastError, match="Working days may skip holidays"):
            fc.ta(self.X.drop(self.DAYS[20:45]), to="monthly")

    def test_a_stored_fit_keeps_them(self, tmp_path):
        x = self.X.drop(self.DAYS[[9, 70, 100]])
        fc.td(self.Y[:3], x[:"2021-03"], **DENTON).save(tmp_path / "fit.json")
        applied = fc.load(tmp_path / "fit.json").apply(x, y=self.Y)
        assert_near(applied.values, fc.td(self.Y, x, **DENTON).values)


def test_a_late_indicator_among_many_is_named_with_its_span():
    X = pd.DataFrame({"a": textbook.X, "b": textbook.X[:-1]})
    Y = pd.DataFrame({"a": textbook.Y[:3], "b": textbook.Y[:3]})
    with pytest.warns(fc.FinecastWarning, match="'b' ends in 2023Q3"):
        table = fc.td_many(Y, X, **DENTON).table
    assert table[["start", "end"]].astype(str).to_numpy().tolist() == [
        ["2020Q1", "2023Q4"],
        ["2020Q1", "2023Q3"],
    ]


@pytest.mark.parametrize(
    ("start", "first"),
    [(2020.25, "2020Q2"), ("2020.5", "2020Q3"), (2020.3, "2020Q3"), (2021.0, "2021Q1")],
)
def test_rs_decimal_dates(start, first):
    assert str(fc.td(textbook.X, to=12, start=start, **DENTON).actual.index[0]) == first


def test_seven_parts_are_the_days_of_a_week_and_have_no_dates_in_a_year():
    weeks = textbook.Y.set_axis(pd.period_range("2021-01-04", periods=4, freq="W"))
    days = fc.td(weeks, to=7, **DENTON).values
    assert days.index.equals(pd.period_range("2021-01-04", periods=28, freq="D"))
    with pytest.raises(fc.FinecastError, match=r"no dates.*plain arrays"):
        fc.td(textbook.Y, to=7, **DENTON)
    assert_near(fc.td(textbook.Y.to_numpy(), to=7, **DENTON).values, days)
