"""The options of `td`, checked, and what each method means."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np

from finecast import _options
from finecast.core.likelihood import LIKELIHOOD, RSS, RSS_ECOTRIM
from finecast.errors import FinecastError, Option, check_choice


class Model(NamedTuple):
    """A regression method. rho minimises `criterion`, or else is `rho`, or else `fixed_rho`."""

    integrated: bool = False
    dynamic: bool = False
    criterion: int | None = None
    rho: float | None = None


MODELS = {
    "chow-lin-maxlog": Model(criterion=LIKELIHOOD),
    "chow-lin-minrss-ecotrim": Model(criterion=RSS_ECOTRIM),
    "chow-lin-minrss-quilis": Model(criterion=RSS),
    "chow-lin-fixed": Model(),
    "dynamic-maxlog": Model(dynamic=True, criterion=LIKELIHOOD),
    "dynamic-minrss": Model(dynamic=True, criterion=RSS),
    "dynamic-fixed": Model(dynamic=True),
    "fernandez": Model(integrated=True, rho=0.0),
    "litterman-maxlog": Model(integrated=True, criterion=LIKELIHOOD),
    "litterman-minrss": Model(integrated=True, criterion=RSS),
    "litterman-fixed": Model(integrated=True),
    "fast": Model(rho=0.99999),
    "ols": Model(rho=0.0),
}
MAX_H = 5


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
        if given.get("method") == "uniform":
            given.update(criterion="additive", h=0)
        settings = cls(**given)
        settings._check_numbers()
        if settings.denton and (settings.fixed_coefficients or settings.outliers):
            raise FinecastError(
                f"The method {settings.method!r} has no coefficients, so it takes neither ",
                Option("fixed_coefficients"),
                " nor outliers. Use a regression method, such as 'fernandez'.",
            )
        return settings

    @property
    def denton(self) -> bool:
        return self.method not in MODELS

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
_CHOICES = {
    "method": _options.METHODS,
    "conversion": _options.CONVERSIONS,
    "criterion": _options.CRITERIA,
    "search": _options.SEARCHES,
    "stamp": _options.STAMPS,
}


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
