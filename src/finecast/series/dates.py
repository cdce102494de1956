"""Which period a date names: the dates of a series, and one date given as an option."""

import datetime as dt
import re
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from finecast.core.arrays import IntArray
from finecast.errors import Advice, FinecastError, Function, Message, Option, warn
from finecast.series.calendar import Style, Timeline
from finecast.series.checks import is_number, is_whole
from finecast.series.frequency import DAY, MONTHS, Frequency

#: From this day of a month on, a date ends its period: it is the last day or last working day.
_LAST_DAYS = 25
#: Up to this day it starts its period. But the United Kingdom's tax years end on the 5th.
_FIRST_DAYS = 5

USE_PERIODS = Advice(
    "a PeriodIndex", "::frequency=quarterly (or annual, monthly) after the file's name"
)
USE_DAYS = Advice("series.to_period('D')", "::frequency=daily after the file's name")
BILLS = Message(
    "For bills, each over its own days, give their first and last days to ",
    Function("benchmark"),
    ".",
)
#: The remedies for figures that belong to their own days, and to no calendar's periods.
OWN_DAYS = Message(
    "For readings on those very days, use ",
    USE_DAYS,
    " and ",
    Option("to", "daily"),
    ". ",
    BILLS,
)


class Reading(NamedTuple):
    """What some dates name: where each one's period starts. See `Timeline` for the others."""

    frequency: Frequency
    starts: IntArray
    style: Style
    stray: str | None = None


def side_of_month(days: IntArray, *, years: bool) -> Literal["start", "end"] | None:
    """Whether dates on these days of their months start periods, end them, or leave it open."""
    if days.min() >= _LAST_DAYS:
        return "end"
    tax_years = years and days.min() == _FIRST_DAYS
    return "start" if days.max() <= _FIRST_DAYS and not tax_years else None


def read_dates(index: pd.DatetimeIndex, what: str, stamp: str) -> Reading:
    """The periods that the dates of a series name. `what` names the series in messages."""
    moments = (index if index.tz is None else index.tz_localize(None)).to_numpy()
    dates = moments.astype("datetime64[D]")
    days = dates.astype(np.int64)
    gaps = np.diff(np.sort(days))
    if not gaps.all() and len(np.unique(moments)) > np.count_nonzero(gaps) + 1:
        return _read_times(index, what)
    gaps = gaps[gaps > 0]
    if not len(gaps):
        if len(index) > 1:
            raise FinecastError(f"Every row of {what} is dated {dates[0]}. Keep one row a period.")
        if index.freq is None:
            raise FinecastError(
                f"One date, {dates[0]}, does not tell the frequency of {what}. Use ",
                USE_PERIODS,
                ".",
            )
        length = index[0] + index.freq - index[0]
        if length < pd.Timedelta(hours=23):
            return _read_times(index, what, length.seconds)
        gaps = np.array([length.round("D").days])

    if moments[0] != dates[0]:  # Plain dates, the usual case, need no second pass.
        warn_of_other_time_zone(index, what)
    if gaps.min() >= 25 and not (len(gaps) > 2 and (gaps == 28).all()):
        return _read_months(dates, gaps, what, stamp)
    step = int(np.gcd.reduce(gaps))
    if step not in (7, 14, 28):
        step = 1
    if stamp == "start":
        return Reading(Frequency("day", step), days, "start")
    return Reading(Frequency("day", step), days - (step - 1), "end")


def _read_times(index: pd.DatetimeIndex, what: str, step: int | None = None) -> Reading:
    """Hours, minutes or seconds, each dated by its start."""
    whole = index.as_unit("s")
    seconds = whole.asi8
    gaps = np.diff(np.unique(seconds))
    if step is None and len(gaps):
        step = int(np.gcd.reduce(gaps))
    if not step or DAY % step or np.sum(gaps == step) < len(gaps) / 2 or (whole != index).any():
        raise FinecastError(
            f"There are several times within a day in {what}, but they do not divide it into "
            "equal periods of whole seconds. Keep one row a day or a period, or leave out the "
            "dates and give a ratio in ",
            Option("to"),
            ".",
        )
    _warn_of_end_times(whole, step, what)
    return Reading(Frequency("second", step), seconds, "start")


def _warn_of_end_times(index: pd.DatetimeIndex, step: int, what: str) -> None:
    """Meters often date the hours of a day as 01:00 to the next midnight."""
    first, last = index.min(), index.max()
    if first.time() == (dt.datetime.min + dt.timedelta(seconds=step)).time() and not (
        last.hour or last.minute or last.second
    ):
        warn(
            f"The times of {what} are read as the starts of their periods, though they run from "
            f"{first:%H:%M} to a midnight. If they are the ends, ",
            Advice(f"use series.shift(-1, '{step}s')", "date each period by its start"),
            ".",
        )


def _read_months(dates: np.ndarray, gaps: IntArray, what: str, stamp: str) -> Reading:
    in_month = dates.astype("datetime64[M]")
    months, day = in_month.astype(np.int64), (dates - in_month).astype(np.int64) + 1
    step = int(np.gcd.reduce(np.rint(gaps / (365.25 / 12)).astype(np.int64), initial=12))
    frequency, side = Frequency("month", step), side_of_month(day, years=step == 12)
    if side is None and (step > 1 or day.max() - day.min() > 6):
        code = "Y" if gaps.min() > 300 else "Q" if gaps.min() > 75 else "M"
        raise FinecastError(
            f"The dates of {what}, such as {dates[day.argmax()]}, are not all starts or all ends "
            "of periods. Say which periods they mean with ",
            Advice(f"a PeriodIndex: series.to_period({code!r})", USE_PERIODS.files),
            ". ",
            OWN_DAYS,
        )
    stray = None if day.max() == 1 else _stray(dates)
    if side == "end":
        return Reading(frequency, months - (step - 1), "end", stray)
    if stamp == "last-month":  # Named as Periods, since the same dates would mislead again.
        return Reading(frequency, months - (step - 1), "period", stray)
    usual_length = 3 if step % 3 == 0 else step  # Fiscal years end where a quarter does.
    if step > 1 and (months[0] + 1) % usual_length == 0:
        _warn_of_last_months(dates[0], frequency, what)
    return Reading(frequency, months, "start", stray)


def _stray(dates: np.ndarray) -> str | None:
    """A date that is neither the first nor the last working day of its month, but for a holiday."""
    months, day = dates.astype("datetime64[M]"), np.timedelta64(1, "D")
    if ((dates + day).astype("datetime64[M]") > months).all():
        return None
    before = np.busday_count(months.astype("datetime64[D]"), dates)
    after = np.busday_count(dates + day, (months + np.timedelta64(1, "M")).astype("datetime64[D]"))
    distance = np.minimum(before, after)
    # New Year's Day may be every date's holiday, but no other comes in a third of all months.
    new_year = (months.astype(np.int64) + (after < before)) % 12 == 0
    habitual = np.mean((distance == 1) & ~new_year) > 1 / 3
    inside = distance > (0 if habitual else 1)
    return str(dates[inside.argmax()]) if inside.any() else None


def _warn_of_last_months(date: np.datetime64, frequency: Frequency, what: str) -> None:
    """Australia's statistics, among others, date the year to June 2020 as 2020-06-01."""
    month = MONTHS[date.astype("datetime64[M]").astype(np.int64) % 12]
    remedy: str = "date each by its last day"
    if frequency.step in (3, 12):
        code, told = ("Q", "quarterly") if frequency.step == 3 else (f"Y-{month}",) * 2
        remedy = Advice(
            f"use series.to_period({code!r})", f"add ::frequency={told} to the file's name"
        )
    warn(
        f"The date {date} in {what} is read as the start of its {frequency} period. If it stands "
        "for the period that ends in that month, ",
        remedy,
        "; or say so of every series with ",
        Option("stamp", "last-month"),
        " in ",
        Function("td"),
        ", ",
        Function("ta"),
        " or ",
        Function("benchmark"),
        ".",
    )


def misplaced_midnights(moments: np.ndarray, eve: int = 21) -> Literal["early", "late"] | None:
    """Whether these times look like the edges of periods, as seen from another time zone.

    East of Greenwich a period's first moment is on its eve in UTC, so it is read "early". To the
    west its last moment is on the morning after, and is read "late". Dates other than ends of
    months count as early only from the hour `eve` on, since days have closing times too.
    """
    days = moments.astype("datetime64[D]")
    if (moments == days).any():
        return None
    seconds = (moments - days) // np.timedelta64(1, "s")
    months = days.astype("datetime64[M]")
    if (seconds % 900 == 899).all() and seconds.max() < 12 * 3600:  # Zones differ by 15 minutes.
        return "late"
    month_ends = ((days + np.timedelta64(1, "D")).astype("datetime64[M]") > months).all()
    if not (seconds % 900).any() and seconds.min() >= (10 if month_ends else eve) * 3600:
        return "early"
    return None


def warn_of_other_time_zone(index: pd.DatetimeIndex, what: str) -> None:
    """Warn of times that may belong to the next or the previous day, in their own zone."""
    moments = (index if index.tz is None else index.tz_localize(None)).to_numpy()
    if index.tz is not None and index[0].utcoffset():  # Local times, unless UTC's midnights.
        utc = index.tz_convert(None).to_numpy()
        if (utc != utc.astype("datetime64[D]")).any():
            return
    if (side := misplaced_midnights(moments, 21 if index.tz is None else 13)) is not None:
        edge = "start the next day" if side == "early" else "end the day before"
        zone, localize = ("", ".tz_localize('UTC')") if index.tz is None else (f" {index.tz}", "")
        warn(
            f"The dates of {what}, such as {moments[0].astype('datetime64[m]')}{zone}, are read "
            f"as those days. If they {edge} in another time zone, the periods are one too {side}: ",
            Advice(f"use series{localize}.tz_convert(zone)", "save the dates without a time"),
            ".",
        )


def locate(
    date: Any, timeline: Timeline, what: str, named_on: Timeline | None = None
) -> tuple[int, int]:
    """The first period that `date` names and one past the last; they may be off the timeline.

    A year names all its periods. A day or a time names the period that holds it. As in R, (2020, 2)
    is the second period of 2020, and 2020.25 the period that starts a quarter of the way into it.
    Undated series take positions. `named_on` is another run of the same periods, in whose names
    `date` is given.
    """
    renamable = timeline.frequency.unit != "workday"  # A day has one name.
    if named_on and renamable and (shift := timeline.shift_to(named_on)) is not None:
        begin, end = locate(date, named_on, what)
        return begin + shift, end + shift
    unit, step = timeline.frequency
    if not timeline.dated:
        if not is_whole(date):
            raise FinecastError(
                f"The series have no dates, so {what} must be a position: {date!r}."
            )
        return int(date) - timeline.first, int(date) - timeline.first + 1
    with suppress(ValueError, TypeError, OverflowError):
        if unit == "month" and (month := _decimal_month(date)) is not None:
            periods = (month - timeline.first) / step
            return int(np.ceil(periods)), int(periods // 1) + 1
        if unit == "second" and (second := _second(date, timeline.tz)) is not None:
            row = (second - timeline.first) // step
            return row, row + 1
        if isinstance(period := _as_period(date, timeline), pd.Period):
            return _within(period, timeline)
    raise FinecastError(
        f"Cannot read {what} {date!r} as a date. Write it as 2020, '2020Q2', '2020-04' or "
        "'2020-04-15'."
    )


def _within(period: pd.Period, timeline: Timeline) -> tuple[int, int]:
    unit, step = timeline.frequency
    code = "M" if unit == "month" else "D"
    edges = np.array([period.asfreq(code, "start").ordinal, period.asfreq(code, "end").ordinal + 1])
    first, stop = (edges - timeline.first if unit == "month" else timeline.ticks(edges)).tolist()
    if stop - first >= step and timeline.style in ("start", "end"):
        # The periods whose own date lies within it, as in a pandas slice.
        lead = 0 if timeline.style == "start" else step - 1
        return -((lead - first) // step), (stop - 1 - lead) // step + 1
    return first // step, (stop - 1) // step + 1


def _decimal_month(date: Any) -> float | None:
    """R's 2020.25 in months from 1970; None for anything else, a whole year included."""
    if isinstance(date, str) and re.fullmatch(r"\d{4}\.\d+", date.strip()):
        date = float(date)
    if not is_number(date) or is_whole(date) or not 1000 <= date < 10_000:
        return None
    month = (float(date) - 1970) * 12
    return round(month) if abs(month - round(month)) < 0.05 else month  # 2020.08 is February.


def _second(date: Any, tz: Any) -> int | None:
    """The second that a time of day names, or None if `date` has none."""
    if isinstance(date, pd.Period) and date.end_time - date.start_time < pd.Timedelta(hours=23):
        date = date.start_time
    written = isinstance(date, str | np.datetime64) and re.match(r"[-\d]{10}[ T]\d", str(date))
    if not (written or isinstance(date, dt.datetime)):
        return None
    moment = pd.Timestamp(date)
    if tz is None or moment.tz is None:
        moment = moment.tz_localize(tz, ambiguous=True, nonexistent="shift_forward")
    return int(moment.timestamp())


def _as_period(date: Any, timeline: Timeline) -> pd.Period | None:
    if isinstance(date, pd.Period):
        return date
    if isinstance(date, dt.date | np.datetime64):
        return pd.Period(pd.Timestamp(date).date(), "D")
    if isinstance(date, tuple | list) and len(date) == 2 and timeline.frequency.unit == "month":
        step, (year, number) = timeline.frequency.step, date
        if not 1 <= number <= 12 // step:
            return None
        if step in (3, 12):
            return _as_period(f"{year}Q{number}" if step == 3 else year, timeline)
        return pd.Period(year=year, month=(number - 1) * step + 1, freq="M")
    text = str(int(date) if is_whole(date) else date).strip().upper()
    year_end = (timeline.freq or "").partition("-")[2] if timeline.frequency.unit == "month" else ""
    if re.fullmatch(r"\d{4}(\.0+)?", text):
        return pd.Period(text[:4], f"Y-{year_end or 'DEC'}")
    if re.fullmatch(r"\d{4}[- ]?Q[1-4]", text):
        return pd.Period(f"{text[:4]}Q{text[-1]}", f"Q-{year_end or 'DEC'}")
    if re.fullmatch(r"\d{4}[-M](0?[1-9]|1[0-2])", text):
        return pd.Period(year=int(text[:4]), month=int(text[5:]), freq="M")
    return pd.Period(text, "D") if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else None
