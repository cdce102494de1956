"""Reading a pandas index, or a single date, as periods of a calendar."""

import datetime as dt
import re
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from finecast.core.arrays import IntArray
from finecast.errors import Advice, FinecastError, Option, listing, warn
from finecast.series.calendar import Frequency, Style, Timeline, period_layout

MAX_PERIODS = 50_000_000
#: From this day of a month on, a date ends its period: it is the last day or last working day.
LAST_DAYS = 25
_USUAL_MONTHS = 12 * 200  # "Years" further than this from 1970 may be row numbers.


def read_index(index: pd.Index, what: str, stamp: str = "end") -> tuple[Timeline, IntArray | None]:
    """The timeline that `index` spans, and the place of each row on it (None if in order).

    `what` names the series in messages. The timeline has more periods than the index has rows if
    some are absent.
    """
    if len(index) == 0:
        raise FinecastError(f"There are no values in {what}. Check how it was read or filtered.")
    index = _typed(index, what)
    if index.hasnans:
        raise FinecastError(f"A row of {what} has no date. Date it, or drop it.")
    freq, tz, resolution = None, None, "us"
    style: Style
    if isinstance(index, pd.PeriodIndex):
        unit, base, offset = period_layout(index.dtype)
        frequency, starts = Frequency(unit, base * index.freq.n), index.asi8 * base + offset
        style, freq = "period", index.freqstr
    elif isinstance(index, pd.DatetimeIndex):
        frequency, starts, style = _read_dates(index, what, stamp)
        tz, resolution = index.tz, index.unit
    else:
        starts = np.asarray(index, dtype=np.int64)
        frequency, style = Frequency("position", 1), "position"
        if 1000 <= starts.min() <= 9999:
            frequency, starts, style = Frequency("month", 12), (starts - 1970) * 12, "year"

    if (starts[1:] - starts[:-1] == frequency.step).all():
        first, labels = int(starts[0]), index.view()  # The user may yet rename their own.
        return Timeline(frequency, first, len(index), style, freq, tz, labels, resolution), None
    numbered = style == "position" or (style == "year" and np.abs(starts).max() > _USUAL_MONTHS)
    if numbered and (starts[1:] < starts[:-1]).any():
        raise FinecastError(
            f"The index of {what} holds row numbers that are out of order ({listing(index, 4)}), "
            "so the order in time is not clear. If the rows run oldest first, use "
            ".reset_index(drop=True); if the numbers give the order, .sort_index()."
        )
    first = int(starts.min())
    rows, overlap = np.divmod(starts - first, frequency.step)
    timeline = Timeline(frequency, first, int(rows.max()) + 1, style, freq, tz, None, resolution)
    if overlap.any():
        raise FinecastError(f"The {frequency} periods of {what} overlap. Check their dates.")
    if timeline.n > MAX_PERIODS:
        raise FinecastError(f"The dates of {what} span over {MAX_PERIODS:,} periods. Check them.")
    repeated = np.flatnonzero(np.bincount(rows) > 1)
    if len(repeated):
        raise FinecastError(
            f"There is more than one row for {timeline.names(repeated)} in {what}. Keep one each."
        )
    if timeline.n == len(index):
        timeline = replace(timeline, labels=index[np.argsort(rows)])
    return timeline, rows


def _typed(index: pd.Index, what: str) -> pd.Index:
    """The index as periods, dates or integers."""
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.dtype.kind in "iu":
        return index
    if not isinstance(index, pd.MultiIndex):
        labels = index.tolist()
        try:
            if all(isinstance(label, pd.Period) for label in labels):
                return pd.PeriodIndex(labels, name=index.name)
            if all(isinstance(label, dt.date) for label in labels):
                return pd.DatetimeIndex(labels, name=index.name)
            if all(isinstance(label, int | float) and label == int(label) for label in labels):
                return index.astype(np.int64)
            if all(re.fullmatch(r"\d{4}", str(label)) for label in labels):
                return pd.Index([int(label) for label in labels], name=index.name)
            for pattern, freq in ((r"\d{4}-?Q[1-4]", "Q"), (r"\d{4}-\d\d", "M")):
                if all(re.fullmatch(pattern, str(label)) for label in labels):
                    return pd.PeriodIndex(labels, freq=freq, name=index.name)
            if all(re.fullmatch(r"\d{4}-\d\d-\d\d", str(label)) for label in labels):
                return pd.DatetimeIndex(labels, name=index.name)
        except (ValueError, OverflowError):
            pass
    raise FinecastError(
        f"The index of {what} (it starts with {str(index[0])!r}) cannot be read as dates. Use ",
        Advice(
            "a PeriodIndex, a DatetimeIndex or whole years",
            "dates (or ::start=2020Q1 after the name)",
        ),
        ", or read the file with finecast.files.",
    )


def _read_dates(
    index: pd.DatetimeIndex, what: str, stamp: str
) -> tuple[Frequency, IntArray, Style]:
    """The frequency of some dates, and the month or day in which each one's period starts."""
    moments = (index if index.tz is None else index.tz_localize(None)).to_numpy()
    dates = moments.astype("datetime64[D]")
    days = dates.astype(np.int64)
    gaps = np.diff(np.sort(days))
    if not gaps.all() and len(np.unique(moments)) > np.count_nonzero(gaps) + 1:
        raise FinecastError(
            f"There are several times within a day in {what}. Calendars go down to days: "
            "aggregate to days first, or leave out the dates and give a ratio in ",
            Option("to"),
            ".",
        )
    gaps = gaps[gaps > 0]
    if not len(gaps):
        if len(index) > 1:
            raise FinecastError(f"Every row of {what} is dated {dates[0]}. Keep one row a period.")
        if index.freq is None:
            raise FinecastError(
                f"One date, {dates[0]}, does not tell the frequency of {what}. Use ",
                Advice(
                    "a PeriodIndex",
                    "::frequency=quarterly (or annual, monthly) after the file's name",
                ),
                ".",
            )
        gaps = np.array([(index[0] + index.freq - index[0]).round("D").days])

    if moments[0] != dates[0]:  # Plain dates, the usual case, need no second pass.
        warn_of_other_time_zone(index, what)
    if gaps.min() >= 25 and not (len(gaps) > 2 and (gaps == 28).all()):
        return _read_months(dates, gaps, what)
    step = int(np.gcd.reduce(gaps))
    if step not in (7, 14, 28):
        step = 1
    if stamp == "start":
        return Frequency("day", step), days, "start"
    return Frequency("day", step), days - (step - 1), "end"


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
    month_ends = ((days + 1).astype("datetime64[M]") > months).all()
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


def _read_months(dates: np.ndarray, gaps: IntArray, what: str) -> tuple[Frequency, IntArray, Style]:
    in_month = dates.astype("datetime64[M]")
    months, day = in_month.astype(np.int64), (dates - in_month).astype(np.int64) + 1
    step = int(np.gcd.reduce(np.rint(gaps / (365.25 / 12)).astype(np.int64), initial=12))
    if day.min() >= LAST_DAYS:
        return Frequency("month", step), months - (step - 1), "end"
    tax_years = step == 12 and day.min() == 5  # The United Kingdom's end on 5 April.
    if tax_years or (day.max() > 5 and (step > 1 or day.max() - day.min() > 6)):
        raise FinecastError(
            f"The dates of {what}, such as {dates[day.argmax()]}, are not all starts or all ends "
            "of periods. Say which periods they mean with ",
            Advice(
                "a PeriodIndex: "
                f"series.to_period({'Y' if step == 12 else 'Q' if step > 1 else 'M'!r})",
                "::frequency=quarterly (or annual, monthly) after the file's name",
            ),
            ".",
        )
    if step > 1 and (months[0] + 1) % step == 0:
        warn(
            f"The date {dates[0]} in {what} is read as the start of its "
            f"{Frequency('month', step)} period. If it stands for the calendar period that ends "
            "in that month, use ",
            Advice(
                "series.to_period() with the frequency",
                "::frequency=quarterly (or annual, monthly) after the file's name",
            ),
            ".",
        )
    return Frequency("month", step), months, "start"


def locate(
    date: object, timeline: Timeline, what: str, named_on: Timeline | None = None
) -> tuple[int, int]:
    """The first period that `date` names and one past the last; they may be off the timeline.

    A year names all its periods. A day names the period that holds it. As in R, (2020, 2) is the
    second period of 2020. Undated series take positions. `named_on` is another run of the same
    periods, in whose names `date` is given.
    """
    if named_on is not None and (shift := timeline.shift_to(named_on)) is not None:
        begin, end = locate(date, named_on, what)
        return begin + shift, end + shift
    unit, step = timeline.frequency
    if not timeline.dated:
        if not isinstance(date, int | np.integer) or isinstance(date, bool):
            raise FinecastError(
                f"The series have no dates, so {what} must be a position: {date!r}."
            )
        return int(date) - timeline.first, int(date) - timeline.first + 1
    try:
        period = _as_period(date, timeline)
    except (ValueError, TypeError, OverflowError):
        period = None
    if period is None or period is pd.NaT:
        raise FinecastError(
            f"Cannot read {what} {date!r} as a date. Write it as 2020, '2020Q2', '2020-04' or "
            "'2020-04-15'."
        )
    code = "M" if unit == "month" else "D"
    first, last = (period.asfreq(code, how).ordinal - timeline.first for how in ("start", "end"))
    if last - first + 1 >= step and timeline.style in ("start", "end"):
        # The periods whose own date lies within it, as in a pandas slice.
        lead = 0 if timeline.style == "start" else step - 1
        return -((lead - first) // step), (last - lead) // step + 1
    return first // step, last // step + 1


def _as_period(date: object, timeline: Timeline) -> pd.Period | None:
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
    text = str(int(date) if isinstance(date, float) and date.is_integer() else date).strip().upper()
    year_end = (timeline.freq or "").partition("-")[2] if timeline.frequency.unit == "month" else ""
    if re.fullmatch(r"\d{4}", text):
        return pd.Period(text, f"Y-{year_end or 'DEC'}")
    if re.fullmatch(r"\d{4}[- ]?Q[1-4]", text):
        return pd.Period(f"{text[:4]}Q{text[-1]}", f"Q-{year_end or 'DEC'}")
    if re.fullmatch(r"\d{4}[-M]\d\d?", text):
        return pd.Period(year=int(text[:4]), month=int(text[5:]), freq="M")
    return pd.Period(text, "D") if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else None
