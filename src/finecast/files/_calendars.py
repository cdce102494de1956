"""Calendars that labels cannot show, and a setting names: fiscal years, decades, time zones."""

from collections.abc import Callable
from datetime import timedelta

import numpy as np
import pandas as pd

from finecast.files._labels import Label
from finecast.files._sheet import ReadError
from finecast.series.dates import side_of_month


def in_calendar(labels: list[Label], code: str, place: str) -> pd.PeriodIndex:
    """The periods of a pandas frequency such as Y-JUN, Q-MAR or 10Y that the labels name.

    A fiscal year has the number of the year in which it ends. A month or a date names the period
    that holds it. Several years are named by their first, or by their last day.
    """
    single, kind = code.lstrip("0123456789"), labels[0].kind
    if kind in ("month", "date"):
        months = [
            12 * (x.year - 1970) + (x.part.month if kind == "date" else x.part) for x in labels
        ]
        periods = pd.PeriodIndex.from_ordinals(np.array(months) - 1, freq="M").asfreq(single)
        ordinals = periods.asi8
    elif (kind, single[0]) == ("year", "Y"):
        ordinals = np.array([label.year - 1970 for label in labels])
    elif (kind, single[0]) == ("quarter", "Q"):
        ordinals = np.array([4 * (label.year - 1970) + label.part - 1 for label in labels])
    else:
        raise ReadError(f"{place} is no period of {code}. Leave out the frequency.")
    if kind == "date" and code != single:
        days = np.array([label.part.day for label in labels])
        if side_of_month(days, years=True) == "end":
            ordinals = ordinals - (int(code.removesuffix(single)) - 1)
    return pd.PeriodIndex.from_ordinals(ordinals, freq=code, name="time")


def has_times(dates: pd.DatetimeIndex) -> bool:
    """Whether some day has more than one moment, so that the periods are shorter than days."""
    return bool(dates.nunique() > dates.normalize().nunique())


def in_zone(
    clock: pd.DatetimeIndex, labels: list[Label], zone: str, at: Callable[[int], str]
) -> pd.DatetimeIndex:
    """The moments that `clock` shows in a time zone, or at the labels' own offsets from UTC.

    An hour that comes twice, as clocks go back, is told from its twin by the order of the rows.
    """
    if all(label.offset is not None for label in labels):
        offsets = pd.to_timedelta([label.offset or timedelta() for label in labels])
        return (clock - offsets.as_unit("s")).tz_localize("UTC").tz_convert(zone).rename(clock.name)
    if written := [i for i, label in enumerate(labels) if label.offset is not None]:
        raise ReadError(
            f"{at(written[0])} has an offset from UTC, and others not. Write them alike."
        )
    earlier = ~clock.duplicated("first" if clock[0] <= clock[-1] else "last")
    skipped = "NaT" if has_times(clock) else "shift_forward"  # A day may have no midnight.
    moments = clock.tz_localize(zone, ambiguous=earlier, nonexistent=skipped)
    if moments.hasnans:
        raise ReadError(
            f"{at(int(moments.isna().argmax()))} is no time in {zone}, where clocks went forward. "
            "Name the zone in which the times were written."
        )
    return moments


def check_one_offset(labels: list[Label], at: Callable[[int], str]) -> None:
    """Without a zone, times that differ in their offset alone would be taken for one."""
    seen: dict[object, object] = {}
    for i, label in enumerate(labels):
        if label.offset is not None and seen.setdefault(label.part, label.offset) != label.offset:
            raise ReadError(
                f"{at(i)} repeats a time of day, as clocks went back. Name the time zone whose "
                "days count, such as Europe/Zurich.",
                [("timezone", "UTC")],
            )
