"""From a column of labels to a pandas index, settling what single labels leave open."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from itertools import pairwise

import numpy as np
import pandas as pd

from finecast.errors import FileSetting, warn
from finecast.files._calendars import check_one_offset, has_times, in_calendar, in_zone
from finecast.files._labels import PER_YEAR, Label, is_regular
from finecast.files._settings import KINDS, Settings
from finecast.files._sheet import ReadError
from finecast.series.dates import misplaced_midnights
from finecast.series.frequency import MONTHS

FINANCIAL_YEAR = (
    "looks like a financial year, and does not say when it starts. Label each year with its first "
    "day, such as 2019-04-01."
)
_NAMES = {kind: name for name, kind in KINDS.items()}
_CODES = {"year": "Y", "quarter": "Q", "month": "M"}
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


@dataclass(frozen=True)
class PeriodReader:
    """Reads one column of labels. `at(i)` gives the file, place and text of label i."""

    settings: Settings
    at: Callable[[int], str]

    def read(self, labels: list[Label]) -> tuple[list[int], pd.Index]:
        """The positions of the labels at the frequency to be read, and their periods."""
        labels = self._months_or_quarters(self._full_years(self._dates(labels)))
        kept = self._one_frequency(labels)
        if labels[0].origin == "serial":
            warn(f"{self.at(0)} was read as a spreadsheet's date, {labels[0].part:%Y-%m-%d}.")
        chosen = [labels[i] for i in kept]
        self._report_guesses(chosen, kept)
        return kept, self._index(chosen, lambda i: self.at(kept[i]), kept[0])

    def _index(self, labels: list[Label], at: Callable[[int], str], first: int) -> pd.Index:
        """The periods of labels of one kind, in the calendar and the zone of the settings."""
        settings = self.settings
        if settings.calendar:
            index = in_calendar(labels, settings.calendar, at(0))
        else:
            index = to_index(self._coarsened(labels, first))
        if not isinstance(index, pd.DatetimeIndex):
            if settings.timezone:
                raise ReadError(f"{at(0)} is read as a period, which needs no time zone.")
            return index
        if settings.timezone:
            index = in_zone(index, labels, settings.timezone, at)
        else:
            check_one_offset(labels, at)
        if settings.frequency == "daily" and 2 * index.nunique() < (index.max() - index.min()).days:
            return index.tz_localize(None).to_period("D")  # As dates they would pass for months.
        return index

    def _report_guesses(self, labels: list[Label], places: list[int]) -> None:
        first, (kind, _, day, origin, _) = places[0], labels[0]
        if kind == "week" and origin == "number":
            warn(
                f"{self.at(first)} was read as the ISO week from Monday to Sunday {day:%Y-%m-%d}. "
                "If the weeks are others, label each with its last day."
            )
        if kind != "date" or self.settings.timezone or has_times(dates := to_index(labels)):
            return
        side = misplaced_midnights(dates.to_numpy()) if day.hour else None
        eves = [i for i, label in zip(places, labels, strict=True) if _is_late(label)]
        if side is None and eves:  # London's midnights are shifted in summer only.
            side, first = "early", eves[0]
        if side:
            edge = "starts the next day" if side == "early" else "ends the day before"
            warn(
                f"{self.at(first)} was read as that day. If it {edge} in another time zone, "
                f"every period is one too {side}: save the dates without a time."
            )

    def _dates(self, labels: list[Label]) -> list[Label]:
        """Settle the order of day, month and year in labels such as 01/02/2020."""
        written = [i for i, label in enumerate(labels) if label.kind == "triple"]
        if not written:
            return labels
        if any(label.origin == "cell" for label in labels):
            raise ReadError(
                f"{self.at(written[0])} is text among true dates. A spreadsheet does this when it "
                "mistakes days for months, so the other dates may be wrong. Enter them again."
            )
        orders = [self.settings.date_order] if self.settings.date_order else ["dmy", "mdy", "ymd"]
        readings = {order: [_in_order(labels[i], order) for i in written] for order in orders}
        valid = {order: read for order, read in readings.items() if None not in read}
        if not valid:
            order, read = min(readings.items(), key=lambda item: item[1].count(None))
            raise ReadError(
                f"{self.at(written[read.index(None)])} is not a date in the order {order}, "
                "which the column follows. Correct it."
            )
        dates = self._likely(valid, labels, written)  # type: ignore[arg-type]
        replaced = dict(zip(written, dates, strict=True))
        return [replaced.get(i, label) for i, label in enumerate(labels)]

    def _likely(
        self, readings: dict[str, list[Label]], labels: list[Label], written: list[int]
    ) -> list[Label]:
        """The one reading whose dates follow a calendar without a break."""
        regular = {order: read for order, read in readings.items() if _unbroken(read)}
        readings = regular or readings
        if labels[written[0]].part[2] == "." and "dmy" in readings:
            return readings["dmy"]  # No country puts the month first between dots.
        (order, first), *others = readings.items()
        for other_order, other in others:
            for i, one, two in zip(written, first, other, strict=True):
                if one != two:
                    raise ReadError(
                        f"{self.at(i)} can be {_spelled(one)} or {_spelled(two)}, and the other "
                        "dates do not show which.",
                        [("date_order", order), ("date_order", other_order)],
                    )
        return first

    def _full_years(self, labels: list[Label]) -> list[Label]:
        full = _with_centuries(labels, self.settings.century)
        short = [i for i, label in enumerate(labels) if label.year < 100]
        if None in full:
            raise ReadError(f"{self.at(full.index(None))} is not a date in that century.")
        if short and self.settings.century is None:
            years = [full[i].year for i in short]  # type: ignore[union-attr]
            warn(
                f"{self.at(short[0])} has a year of two digits. The years were read as "
                f"{min(years)} to {max(years)}; if the first is of another century, such as the "
                "1900s, ",
                FileSetting("century", 1900),
                ".",
            )
        return full  # type: ignore[return-value]

    def _months_or_quarters(self, labels: list[Label]) -> list[Label]:
        """Settle whether 2020-1 is a month, a quarter or a half."""
        places = [i for i, label in enumerate(labels) if label.kind == "numbered"]
        if not places:
            return labels
        pairs = sorted({(labels[i].year, int(labels[i].part)) for i in places})
        spans_years = [number in (year + 1, (year + 1) % 100) for year, number in pairs]
        highest = max(number for _, number in pairs)
        if all(spans_years) and "Y-" in (self.settings.calendar or "").removesuffix("-DEC"):
            return [Label("year", x.year + 1) if x.kind == "numbered" else x for x in labels]
        if highest > 12 or (len(pairs) > 1 and all(spans_years)):
            odd = next((i for i in places if int(labels[i].part) > 12), places[0])
            usual = [("frequency", code) for code in ("Y-MAR", "Y-JUN")]
            raise ReadError(f"{self.at(odd)} {FINANCIAL_YEAR}", usual if all(spans_years) else [])
        padded = all(len(labels[i].part) == 2 for i in places)
        wraps = any(a == (b[0] - 1, 4) and b[1] == 1 for a, b in pairwise(pairs))
        told = KINDS.get(self.settings.frequency or "")
        if told in ("half", "quarter", "month") and highest <= PER_YEAR[told]:
            kind = told
        elif highest > 4 or (padded and not wraps):
            kind = "month"
        elif wraps and not padded:
            kind = "quarter"
        else:
            options = ["monthly", "quarterly", "semiannual"][: 3 if highest <= 2 else 2]
            raise ReadError(
                f"{self.at(places[0])} can be a month or a longer part of the year.",
                [("frequency", option) for option in options],
            )
        return [Label(kind, x.year, int(x.part)) if x.kind == "numbered" else x for x in labels]

    def _one_frequency(self, labels: list[Label]) -> list[int]:
        first: dict[str, int] = {}
        for i, label in enumerate(labels):
            first.setdefault(label.kind, i)
        told = KINDS.get(self.settings.frequency or "")
        if len(first) > 1 and told not in first:
            kinds = " and ".join(_NAMES[kind] for kind in first)
            raise ReadError(
                f"{self.at(list(first.values())[1])} is another kind of period than those before "
                f"it: the table mixes {kinds} figures. Correct it, or choose those to read.",
                [("frequency", _NAMES[kind]) for kind in first],
            )
        return [i for i, label in enumerate(labels) if len(first) == 1 or label.kind == told]

    def _coarsened(self, labels: list[Label], first: int) -> list[Label]:
        """Turn dates or months that stand for longer periods into those periods."""
        kind, told = labels[0].kind, KINDS.get(self.settings.frequency or "")
        if told is None and kind == "month":
            told = self._implied_by_months(labels, first)
        if told is None or told == kind or (kind, told) == ("date", "week"):
            return labels
        if kind not in ("date", "month") or told not in PER_YEAR:
            raise ReadError(f"{self.at(first)} is not {_NAMES[told]}. Leave out the frequency.")
        length = 12 // PER_YEAR[told]
        months = (label.part.month if kind == "date" else label.part for label in labels)
        return [
            Label(told, label.year, (month - 1) // length + 1)
            for label, month in zip(labels, months, strict=True)
        ]

    def _implied_by_months(self, labels: list[Label], first: int) -> str | None:
        """'Mar 2020, Jun 2020, Sep 2020' are quarters."""
        months = np.unique([12 * label.year + label.part for label in labels])
        step = int(np.gcd.reduce(np.diff(months))) if len(months) > 2 else 1
        kind = {3: "quarter", 6: "half", 12: "year"}.get(step)
        if kind and months[0] % step > 1:
            ending = f"{kind[0].upper()}-{MONTHS[(months[0] - 1) % 12]}"
            raise ReadError(
                f"{self.at(first)} starts labels that are {step} months apart but neither start "
                "nor end calendar periods. Label each period with its first day, such as "
                "2019-04-01, unless calendar periods are meant"
                + ("." if kind == "half" else f", or periods that end in those months ({ending})."),
                [("frequency", _NAMES[kind])] + [("frequency", ending)] * (kind != "half"),
            )
        return kind


def _is_late(label: Label) -> bool:
    return bool(label.part.hour >= 21 and label.part.minute == 0)


def _in_order(label: Label, order: str) -> Label | None:
    numbers = dict(zip(order, (*label.part[:2], label.year), strict=True))
    year = numbers["y"]
    with suppress(ValueError):
        day = date(year if year > 99 else 2000, numbers["m"], numbers["d"])
        return Label("date", year, datetime.combine(day, label.part[3]))
    return None


def _spelled(label: Label) -> str:
    return f"{label.part.day} {label.part:%B} {label.year:02}"


def _unbroken(labels: list[Label]) -> bool:
    full = _with_centuries(labels, None)
    return None not in full and is_regular(full, share=1)  # type: ignore[arg-type]


def _with_centuries(labels: list[Label], century: int | None) -> list[Label | None]:
    """Complete two-digit years so that they form the shortest run, as late as is plausible."""
    short = sorted({label.year for label in labels if label.year < 100})
    if not short:
        return list(labels)
    gaps = {b: (b - a) % 100 for a, b in zip([short[-1], *short], short, strict=False)}
    start = max(gaps, key=gaps.__getitem__)
    if century is None:
        last = start + max((year - start) % 100 for year in short)
        century = (date.today().year + 15 - last) // 100 * 100

    def complete(label: Label) -> Label | None:
        year = century + start + (label.year - start) % 100
        with suppress(ValueError):
            part = label.part.replace(year=year) if label.kind == "date" else label.part
            return label._replace(year=year, part=part)
        return None

    return [complete(label) if label.year < 100 else label for label in labels]


def to_index(labels: list[Label]) -> pd.Index:
    """Periods for years, quarters, months and weeks; dates for days and half-years."""
    kind = labels[0].kind
    if kind in _CODES:
        per_year = PER_YEAR[kind]
        ordinals = [(x.year - 1970) * per_year + max(x.part - 1, 0) for x in labels]
        return pd.PeriodIndex.from_ordinals(ordinals, freq=_CODES[kind], name="time")
    days = [datetime(x.year, 6 * x.part - 5, 1) if kind == "half" else x.part for x in labels]
    index = pd.DatetimeIndex(np.array(days, dtype="datetime64[us]"), name="time")
    if kind == "week" and index.day_of_week.nunique() == 1:
        return index.to_period(f"W-{_WEEKDAYS[days[0].weekday()]}")
    return index
