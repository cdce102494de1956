"""The options of `benchmark`, checked."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, fields
from typing import Any, Self

from finecast._methods import BENCHMARK_METHODS, Method, no_effect, unread
from finecast._options import CONVERSIONS, STAMPS
from finecast.errors import FinecastError, Option, check_choice
from finecast.series.checks import check_count, check_number, describe, is_number

MAX_H = 5
MAX_END_KNOT = 1_000_000


@dataclass(frozen=True, eq=False)
class Settings:
    """The options of `benchmark`; see there."""

    method: str = "cholette-dagum"
    conversion: str = "sum"
    to: str | int | None = None
    rho: float | None = None
    power: float = 1.0
    bias: float | str | None = None
    alterability: Any = 1.0
    totals_alterability: Any = 0.0
    shift: float = 0.0
    h: int = 1
    breaks: dict[Any, float] | None = None
    ratio_forecast: dict[Any, float] | None = None
    end_knots: list[int] | None = None
    stamp: str = "end"

    @classmethod
    def read(cls, options: Mapping[str, Any]) -> Self:
        """Check users' options, and keep a copy of those that can be changed."""
        given = _DEFAULTS | dict(options)
        method = check_choice("method", given["method"], BENCHMARK_METHODS)
        conversion = check_choice("conversion", given["conversion"], CONVERSIONS)
        rho = given["rho"]
        settings = cls(
            method=method,
            conversion="average" if conversion == "mean" else conversion,
            to=given["to"],
            rho=None if rho is None else check_number("rho", rho, minimum=0, maximum=1),
            power=check_number("power", given["power"]),
            bias=_bias(given["bias"]),
            alterability=_number_or_series("alterability", given),
            totals_alterability=_number_or_series("totals_alterability", given),
            shift=check_number("shift", given["shift"]),
            h=check_count("h", given["h"], minimum=0, maximum=MAX_H),
            breaks=_by_date("breaks", given["breaks"], "{'2012Q3': 100}"),
            ratio_forecast=_by_date("ratio_forecast", given["ratio_forecast"], "{2025: 10.49}"),
            end_knots=_end_knots(given["end_knots"]),
            stamp=check_choice("stamp", given["stamp"], STAMPS),
        )
        for name in unread(BENCHMARK_METHODS, [method], settings.changed):
            raise FinecastError(
                no_effect(BENCHMARK_METHODS, [method], name), " Leave it out, or use one of those."
            )
        return settings

    @property
    def row(self) -> Method:
        """The method's row in the table."""
        return BENCHMARK_METHODS[self.method]

    @property
    def changed(self) -> list[str]:
        """The options that differ from their defaults."""
        return [
            name
            for name, value in vars(self).items()
            if type(value) is not type(_DEFAULTS[name]) or value != _DEFAULTS[name]
        ]

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of `benchmark` that give these settings."""
        return deepcopy(vars(self))


_DEFAULTS: dict[str, Any] = {option.name: option.default for option in fields(Settings)}


def _bias(bias: Any) -> float | str | None:
    if bias is None or (isinstance(bias, str) and bias == "estimate"):
        return bias
    if not is_number(bias):
        raise FinecastError(
            Option("bias"), f" must be 'estimate' or a number; got {describe(bias)}."
        )
    return float(bias)


def _number_or_series(name: str, given: Mapping[str, Any]) -> Any:
    value = given[name]
    if isinstance(value, Iterable) and not isinstance(value, str) and not is_number(value):
        return deepcopy(value)
    return check_number(name, value, minimum=0)


def _by_date(name: str, given: Any, example: str) -> dict[Any, float] | None:
    if given is None:
        return None
    if not hasattr(given, "items") or not all(is_number(v) and v > 0 for _, v in given.items()):
        raise FinecastError(
            Option(name), f" must map dates to positive numbers, as in {example}; got {given!r}."
        )
    return {date: float(value) for date, value in given.items()} or None


def _end_knots(given: Any) -> list[int] | None:
    if given is None:
        return None
    distances = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return sorted({check_count("end_knots", k, maximum=MAX_END_KNOT) for k in distances})
