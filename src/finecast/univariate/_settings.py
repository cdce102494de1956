"""The options of `td`, checked."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Self, cast

import numpy as np

from finecast import _options
from finecast._methods import IN_LOGS, TD_METHODS, Method, no_effect, unread
from finecast.errors import FinecastError, Option, check_choice
from finecast.series.checks import (
    check_conversion,
    check_count,
    check_flag,
    check_number,
    describe,
    is_number,
    is_whole,
)
from finecast.univariate._polynomials import MAX_LAG, check_arima

MAX_H = 5
#: R's `td` ignores these where they do not apply, so they get a warning. Any other is refused.
TOLERATED = ("truncated_rho", "fixed_rho", "search", "criterion", "h")
_TOL = "tol has no effect: a search for rho always has the precision of R's default, tol = 1e-16."
_COMMON = ("method", "conversion", "to")  # The usual ones, which concern every method.


@dataclass(frozen=True)
class Settings:
    """The options of `td`; see there."""

    conversion: str | int = "sum"
    to: str | int | None = None
    method: str = "chow-lin-maxlog"
    truncated_rho: float = 0.0
    fixed_rho: float = 0.5
    criterion: str = "proportional"
    h: int = 1
    start: Any = None
    end: Any = None
    intercept: bool = True
    stamp: str = "end"
    search: str = "brent"
    tol: float | None = None
    lower: float | None = None
    upper: float | None = None
    fixed_coefficients: Mapping[str, float] = field(default_factory=dict)
    outliers: tuple[tuple[Any, str], ...] = ()
    log: bool = False
    trend: bool = False
    initial: str | None = None
    likelihood: str = "profile"
    lags: int = 1
    differences: bool = False
    coefficient_window: tuple[Any, Any] | None = None
    drift: float | None = None
    penalty: str = "bic"
    arima: Mapping[str, Any] | None = None

    @classmethod
    def read(cls, options: Mapping[str, Any]) -> Self:
        """Check users' options, and keep a copy of those that can be changed."""
        for name in options.keys() - _DEFAULTS.keys():
            check_choice("option", name, _NAMES)
        given = {name: value for name, value in options.items() if not _is_default(name, value)}
        for name, choices in _CHOICES.items():
            if name in given:
                check_choice(name, given[name], choices)
        if all(type(value) is str for value in given.values()):
            return cast(Self, _checked_words(**given))
        return cls._checked(**given)

    @classmethod
    def _checked(cls, **given: Any) -> Self:
        given["fixed_coefficients"] = _fixed_coefficients(given.get("fixed_coefficients"))
        given["outliers"] = _outliers(given.get("outliers"))
        for name, check in _CHECKS.items():
            if name in given:
                given[name] = check(name, given[name])
        settings = cls(**given)
        # Integrated errors start from zero, so they need no stationary variance.
        from_zero = settings.row.variant.get("integrated") and settings.initial != "diffuse"
        if abs(settings.fixed_rho) == 1 and not from_zero:
            raise _not_stationary(settings.fixed_rho)
        if not settings.bounds[0] < settings.bounds[1]:
            raise FinecastError(f"lower ({settings.lower}) must be below upper ({settings.upper}).")
        for name in settings.unread:
            if name not in TOLERATED:
                raise FinecastError(
                    no_effect(TD_METHODS, [settings.method], name),
                    " Leave it out, or use one of those.",
                )
        if settings.initial == "diffuse" and not settings.row.variant.get("integrated"):
            raise FinecastError(
                Option("initial", "diffuse"),
                f" frees the level of integrated errors, but those of {settings.method} are "
                "stationary. Leave it out, or use 'fernandez' or a Litterman method.",
            )
        return settings

    @property
    def row(self) -> Method:
        """The method's row in the table."""
        row = TD_METHODS[self.method]
        return replace(row, family=IN_LOGS) if self.log else row

    @property
    def free_starts(self) -> int:
        """How many of the errors' starting values are free. They make a polynomial in time."""
        if self.arima and self.row.variant.get("free_start"):
            return int(self.arima["d"])
        return int(self.initial == "diffuse")

    @cached_property
    def changed(self) -> list[str]:
        """The options that differ from their defaults."""
        return [name for name in _NAMES if _differs(getattr(self, name), _DEFAULTS[name])]

    @cached_property
    def unread(self) -> list[str]:
        """The changed options that the method does not read."""
        options = [name for name in self.changed if name not in _COMMON]
        return unread(TD_METHODS, [self.method], options) if options else []

    @property
    def notes(self) -> tuple[str, ...]:
        """A warning for each of those, and for `tol`, which no method reads."""
        notes = tuple(no_effect(TD_METHODS, [self.method], name) for name in self.unread)
        return notes if self.tol is None else (*notes, _TOL)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of `td` that give these settings."""
        outliers: dict[Any, list[str]] = {}
        for date, kind in self.outliers:
            outliers.setdefault(date, []).append(kind)
        return {name: getattr(self, name) for name in _NAMES} | {
            "fixed_coefficients": dict(self.fixed_coefficients) or None,
            "outliers": outliers or None,
            "arima": check_arima("arima", self.arima),
        }

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else float(self.lower),
            math.inf if self.upper is None else float(self.upper),
        )


_NAMES = tuple(option.name for option in fields(Settings))
_DEFAULTS = vars(Settings())
#: Most calls give a few words, such as a method, or nothing. Their settings are checked once.
_checked_words = lru_cache(maxsize=64)(Settings._checked)
_CHOICES: dict[str, Collection[str]] = {
    "method": TD_METHODS,
    "likelihood": _options.LIKELIHOODS,
    "penalty": _options.PENALTIES,
    "criterion": _options.CRITERIA,
    "search": _options.SEARCHES,
    "stamp": _options.STAMPS,
}


def _is_default(name: str, value: Any) -> bool:
    """Whether an option needs no check. True equals 1, so the type counts too."""
    default = None if name in ("fixed_coefficients", "outliers") else _DEFAULTS[name]
    return type(value) is type(default) and value == default


def _differs(value: Any, default: Any) -> bool:
    return value is not default and (default is None or value != default)


def _number(value: Any) -> float:
    """`value` as a float, or NaN if it is no number. As in R, True and False are 1 and 0."""
    return float(value) if isinstance(value, bool) or is_number(value, finite=False) else math.nan


def _fixed_rho(name: str, value: Any) -> float:
    if not -1 <= _number(value) <= 1:
        raise _not_stationary(value)
    return float(value)


def _not_stationary(rho: Any) -> FinecastError:
    return FinecastError(
        Option("fixed_rho"),
        f" must lie strictly between -1 and 1: {rho!r}. Only 'litterman-fixed' takes -1 or 1, "
        "if it starts from zero.",
    )


def _tol(name: str, value: Any) -> float | None:
    if value is not None and not _number(value) > 0:
        raise FinecastError(f"{name} must be a positive number: {value!r}. Leave it out.")
    return None if value is None else float(value)


def _truncated_rho(name: str, value: Any) -> float:
    if not _number(value) < 1:
        raise FinecastError(
            Option(name),
            f", the lowest rho allowed, must be below 1: {value!r}. Use -1 to allow any.",
        )
    return float(value)


def _order(name: str, value: Any) -> int:
    if _number(value) not in range(MAX_H + 1):
        raise FinecastError(f"h, the order of differences, must be 0 to {MAX_H}: {value!r}.")
    return int(value)


def _frequency(name: str, value: Any) -> str | int | None:
    if is_whole(value):
        return int(value)
    if not (value is None or np.isscalar(value)):
        raise FinecastError(f"to must be a frequency such as 'monthly', or a number: {value!r}.")
    return cast(str | None, value)


def _bound(name: str, value: Any) -> float | None:
    if value is not None and math.isnan(_number(value)):
        raise FinecastError(f"{name} must be one number for all periods; got {describe(value)}.")
    return None if value is None else float(value)


def _initial(name: str, value: Any) -> str | None:
    return None if value is None else check_choice(name, value, _options.INITIALS)


def _drift(name: str, value: Any) -> float | None:
    return None if value is None else check_number(name, value)


def _window(name: str, value: Any) -> tuple[Any, Any] | None:
    if value is None:
        return None
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise FinecastError(
            Option(name), f" must be a first and a last total, as in (2005, 2019): {value!r}."
        )
    return value[0], value[1]


#: Each gives the value of its option as a plain Python one, or refuses it.
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "fixed_rho": _fixed_rho,
    "truncated_rho": _truncated_rho,
    "tol": _tol,
    "h": _order,
    "intercept": check_flag,
    "log": check_flag,
    "conversion": check_conversion,
    "trend": check_flag,
    "initial": _initial,
    "lags": partial(check_count, minimum=0, maximum=MAX_LAG),
    "differences": check_flag,
    "coefficient_window": _window,
    "drift": _drift,
    "arima": check_arima,
    "to": _frequency,
    "lower": _bound,
    "upper": _bound,
}


def _fixed_coefficients(given: Any) -> dict[str, float]:
    if given is None:
        return {}
    if not hasattr(given, "items") or not all(
        math.isfinite(_number(value)) for _, value in given.items()
    ):
        raise FinecastError(
            Option("fixed_coefficients"),
            f" must map names to numbers, as in {{'exports': 0.5}}: {given!r}.",
        )
    return {str(name): float(value) for name, value in given.items()}


def _outliers(given: Any) -> tuple[tuple[Any, str], ...]:
    if given is None:
        return ()
    if isinstance(given, Mapping):
        kinds = _options.OUTLIER_KINDS
        return tuple(
            (date, check_choice("kind of outlier", kind, kinds))
            for date, own in given.items()
            for kind in (own if isinstance(own, list | tuple) else [own])
        )
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    return tuple((date, "pulse") for date in given)
