"""The options of `td`, checked."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from finecast import _options
from finecast._methods import TD_METHODS, Method, no_effect, unread
from finecast.errors import FinecastError, Option, check_choice

MAX_H = 5
#: R's `td` ignores these where they do not apply, so they get a warning. Any other is refused.
TOLERATED = ("truncated_rho", "fixed_rho", "search", "criterion", "h")


@dataclass(frozen=True)
class Settings:
    """The options of `td`; see there."""

    conversion: str = "sum"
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
    lower: float | None = None
    upper: float | None = None
    fixed_coefficients: Mapping[str, float] = field(default_factory=dict)
    outliers: tuple[tuple[Any, str], ...] = ()

    @classmethod
    def read(cls, options: Mapping[str, Any]) -> Self:
        """Check users' options, and keep a copy of those that can be changed."""
        given = dict(options)
        for name in given.keys() - _NAMES:
            check_choice("option", name, _NAMES)
        for name, choices in _CHOICES.items():
            if name in given:
                check_choice(name, given[name], choices)
        given["fixed_coefficients"] = _fixed_coefficients(given.get("fixed_coefficients"))
        given["outliers"] = _outliers(given.get("outliers"))
        if given.get("conversion") == "mean":
            given["conversion"] = "average"
        settings = cls(**given)
        settings._check_numbers()
        for name in settings.unread:
            if name not in TOLERATED:
                raise FinecastError(
                    no_effect(TD_METHODS, [settings.method], name),
                    " Leave it out, or use one of those.",
                )
        return settings

    @property
    def row(self) -> Method:
        """The method's row in the table."""
        return TD_METHODS[self.method]

    @cached_property
    def changed(self) -> list[str]:
        """The options that differ from their defaults."""
        return [name for name in _NAMES if _differs(getattr(self, name), _DEFAULTS[name])]

    @property
    def unread(self) -> list[str]:
        """The changed options that the method does not read."""
        return unread(TD_METHODS, [self.method], self.changed)

    @property
    def notes(self) -> tuple[str, ...]:
        """A warning for each of those."""
        return tuple(no_effect(TD_METHODS, [self.method], name) for name in self.unread)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of `td` that give these settings."""
        outliers: dict[Any, list[str]] = {}
        for date, kind in self.outliers:
            outliers.setdefault(date, []).append(kind)
        return {name: getattr(self, name) for name in _NAMES} | {
            "fixed_coefficients": dict(self.fixed_coefficients) or None,
            "outliers": outliers or None,
        }

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else float(self.lower),
            math.inf if self.upper is None else float(self.upper),
        )

    def _check_numbers(self) -> None:
        if not (_is_number(self.fixed_rho) and -1 < self.fixed_rho < 1):
            raise FinecastError(
                Option("fixed_rho"), f" must lie strictly between -1 and 1: {self.fixed_rho!r}."
            )
        if not (_is_number(self.truncated_rho) and self.truncated_rho < 1):
            raise FinecastError(
                Option("truncated_rho"),
                f", the lowest rho allowed, must be below 1: {self.truncated_rho!r}. Use -1 to "
                "allow any.",
            )
        if not (_is_number(self.h) and self.h in range(MAX_H + 1)):
            raise FinecastError(f"h, the order of differences, must be 0 to {MAX_H}: {self.h!r}.")
        if not (np.isscalar(self.intercept) and self.intercept in (True, False)):
            raise FinecastError(f"intercept must be True or False: {self.intercept!r}.")
        if not (self.to is None or np.isscalar(self.to)):
            raise FinecastError(
                f"to must be a frequency such as 'monthly', or a number: {self.to!r}."
            )
        for name, bound in (("lower", self.lower), ("upper", self.upper)):
            if bound is not None and not _is_number(bound):
                given = repr(bound) if np.isscalar(bound) else f"a {type(bound).__name__}"
                raise FinecastError(f"{name} must be one number for all periods; got {given}.")
        if not self.bounds[0] < self.bounds[1]:
            raise FinecastError(f"lower ({self.lower}) must be below upper ({self.upper}).")


_NAMES = tuple(option.name for option in fields(Settings))
_DEFAULTS = vars(Settings())
_CHOICES: dict[str, Collection[str]] = {
    "method": TD_METHODS,
    "conversion": _options.CONVERSIONS,
    "criterion": _options.CRITERIA,
    "search": _options.SEARCHES,
    "stamp": _options.STAMPS,
}


def _differs(value: Any, default: Any) -> bool:
    return value is not default and (default is None or value != default)


def _is_number(value: Any) -> bool:
    return isinstance(value, float | int | Real) and not math.isnan(value)


def _fixed_coefficients(given: Any) -> dict[str, float]:
    if given is None:
        return {}
    if not hasattr(given, "items") or not all(
        _is_number(value) and math.isfinite(value) for _, value in given.items()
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
    if isinstance(given, str | Integral) or not isinstance(given, Iterable):
        given = [given]
    return tuple((date, "pulse") for date in given)
