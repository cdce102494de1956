"""The lengths of periods, and their names in finecast and in pandas."""

import re
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import pandas as pd

from finecast._options import CLOCK_FREQUENCIES, FREQUENCIES, WORKING_DAYS
from finecast.errors import Advice, FinecastError, Option
from finecast.series.checks import is_whole

Unit = Literal["month", "day", "workday", "second", "position"]

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
WEEKDAYS = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")  # Day 0, 1970-01-01, is a Thursday.
DAY = 86_400  # Seconds.
#: The numbers of periods a year that have dates.
PER_YEAR = (1, 2, 3, 4, 6, 12)


class Frequency(NamedTuple):
    """Periods of `step` units. Months, days and seconds count from the start of 1970."""

    unit: Unit
    step: int

    def __str__(self) -> str:
        if self in _NAMES:
            return _NAMES[self]
        for unit, size, name in (("month", 12, "year"), ("second", 3600, "hour")):
            if self.unit == unit and self.step % size == 0:
                return f"{self.step // size}-{name}"
        if self.unit == "second" and self.step % 60 == 0:
            return f"{self.step // 60}-minute"
        return f"{self.step}-{self.unit}"

    @property
    def code(self) -> str:
        """The value of `to` that asks for such periods."""
        return _NAMES.get(self) or period_freq(self, 0).partition("-")[0]

    @property
    def days(self) -> float:
        """The usual length of a period."""
        return self.step * {"month": 365.25 / 12, "second": 1 / DAY}.get(self.unit, 1)


ANNUAL, DAILY, WORKDAILY = Frequency("month", 12), Frequency("day", 1), Frequency("workday", 1)
UNDATED = Frequency("position", 1)

_BY_NAME = dict(
    zip(
        (*FREQUENCIES, WORKING_DAYS, *CLOCK_FREQUENCIES),
        [Frequency("month", step) for step in (12, 6, 3, 1)]
        + [Frequency("day", 7), DAILY, WORKDAILY]
        + [Frequency("second", step) for step in (3600, 60, 1)],
        strict=True,
    )
)
_NAMES = {frequency: name for name, frequency in _BY_NAME.items()}
_CHOICES = ", ".join(_BY_NAME)
_ALIASES = {
    "annual": ("year", "yearly", "annually", "y", "a"),
    "semiannual": ("half-year", "half-yearly", "semi-annual", "halfyear", "semester"),
    "quarterly": ("quarter", "q"),
    "monthly": ("month", "m"),
    "weekly": ("week", "w"),
    "daily": ("day", "d"),
    WORKING_DAYS: ("working-days", "workday", "weekday", "weekdays", "b"),
    "hourly": ("hour", "h"),
    "minutely": ("minute", "min"),
    "secondly": ("second",),
}
_BY_NAME |= {alias: _BY_NAME[name] for name, aliases in _ALIASES.items() for alias in aliases}

#: The length of each kind of Period.
_PERIODS: dict[str, tuple[Unit, int]] = {
    "Y": ("month", 12),
    "Q": ("month", 3),
    "M": ("month", 1),
    "W": ("day", 7),
    "D": ("day", 1),
    "h": ("second", 3600),
    "min": ("second", 60),
    "s": ("second", 1),
}
_CODE = re.compile(r"([1-9]\d{0,2})?(Y|Q|M|W|D|H|MIN|S)(?:-([A-Z]{3}))?")


def parse_frequency(to: Any) -> tuple[Frequency, int | None, str | None]:
    """Read a name, a number of periods a year, or a pandas frequency such as 'Y-MAR'.

    Returns the frequency, and for the last kind a month or day that starts a period and its name.
    """
    if is_whole(to) and to in PER_YEAR:
        return Frequency("month", 12 // int(to)), None, None
    if isinstance(to, str) and to.lower() in _BY_NAME:
        return _BY_NAME[to.lower()], None, None
    if isinstance(to, str) and (parsed := _parse_code(to)):
        return parsed
    raise FinecastError(
        "Unknown frequency ",
        Option("to", to),
        f". For dated series choose from: {_CHOICES}; a fiscal year or week such as 'Y-MAR' or "
        "'W-FRI'; a multiple such as '5Y' or '15min'; or 1, 2, 3, 4, 6 or 12 periods a year. "
        "Other equal parts have no dates: for those, as in R, pass ",
        Advice("plain arrays", "files without dates"),
        " and the number of parts.",
    )


def _parse_code(text: str) -> tuple[Frequency, int | None, str | None] | None:
    """Fiscal periods such as 'Y-MAR', or multiples such as '5Y' and '15min', which start freely."""
    if not (match := _CODE.fullmatch(text.upper())):
        return None
    count, letters, ending = int(match[1] or 1), match[2], match[3]
    unit, base = _PERIODS[letters if letters in _PERIODS else letters.lower()]
    frequency = Frequency(unit, count * base)
    if unit == "second" and (DAY % frequency.step or frequency.step == DAY):
        return None
    if ending is None:
        return frequency, None, None
    if count > 1 or ending not in {"Y": MONTHS, "Q": MONTHS, "W": WEEKDAYS}.get(letters, ()):
        return None
    name = f"{letters}-{ending}"
    return frequency, period_layout(pd.PeriodDtype(name))[2], name


@lru_cache(maxsize=64)
def period_layout(dtype: pd.PeriodDtype) -> tuple[Unit, int, int]:
    """(unit, base, offset): the Period with ordinal i starts at base * i + offset units."""
    code = dtype.freq.rule_code.partition("-")[0]
    if code.removesuffix("E") not in _PERIODS:
        raise FinecastError(
            f"Periods of frequency {code!r} are not supported. Use dates, or periods from years "
            "down to seconds, or pass ",
            Advice("plain arrays", "files without dates"),
            " with a ratio in ",
            Option("to"),
            ".",
        )
    unit, base = _PERIODS[code.removesuffix("E")]
    if unit == "second":
        return unit, base, 0
    zero = pd.Period(ordinal=0, freq=dtype.freq)
    return unit, base, zero.asfreq("M" if unit == "month" else "D", "start").ordinal


def period_freq(frequency: Frequency, first: int) -> str:
    """The pandas frequency of Periods, one of which starts at `first`."""
    unit, step = frequency
    if unit == "second":
        code = next(code for code in ("h", "min", "s") if step % _PERIODS[code][1] == 0)
        return f"{step // _PERIODS[code][1]}{code}"
    if unit != "month":
        return f"W-{WEEKDAYS[(first - 1) % 7]}" if step == 7 else f"{step}D"
    if step % 12 == 0:
        return f"{step // 12 if step > 12 else ''}Y-{MONTHS[(first - 1) % 12]}"
    if step % 3 == 0:
        return f"{step // 3}Q-{MONTHS[9 + (first - 1) % 3]}"
    return f"{step}M"


def date_freq(frequency: Frequency, first: int, *, starts: bool) -> str | None:
    """The pandas frequency of the first dates of periods, or else of their last."""
    unit, step = frequency
    dated = first if starts else first - 1
    if unit == "workday":
        return None
    if unit == "day":
        return f"{step // 7}W-{WEEKDAYS[dated % 7]}" if step % 7 == 0 else f"{step}D"
    side = "S" if starts else "E"
    if step % 12 == 0:
        return f"{step // 12}Y{side}-{MONTHS[dated % 12]}"
    if step % 3 == 0:
        return f"{step // 3}Q{side}-{MONTHS[dated % 3 + (0 if starts else 9)]}"
    return f"{step}M{side}"
