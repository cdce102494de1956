"""The methods of `td` and `benchmark`. The tables load without numpy, so `--help` can list them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from itertools import groupby
from typing import Any

from finecast.errors import Message, Option, listing

_loaded = cache(import_module)


@dataclass(frozen=True)
class Method:
    """A row in a table of methods.

    Attributes:
        name: What users pass as `method`.
        family: The module that does the work, or its dotted name until it is needed.
        about: One line for the manual.
        reads: The options that it reads, beside those that every method does.
        variant: What its family needs to tell it from its other methods.
        one_indicator: Whether it takes one indicator and no intercept, rather than any model.
        in_tempdisagg: Whether R's tempdisagg has it under this name.
    """

    name: str
    family: Any
    about: str = ""
    reads: frozenset[str] = frozenset()
    variant: Mapping[str, Any] = field(default_factory=dict)
    one_indicator: bool = False
    in_tempdisagg: bool = False

    @property
    def module(self) -> Any:
        """The family, loaded."""
        return _loaded(self.family) if isinstance(self.family, str) else self.family


def table_of(*methods: Method) -> dict[str, Method]:
    """Methods by name."""
    return {method.name: method for method in methods}


def unread(table: Mapping[str, Method], names: Iterable[str], given: Iterable[str]) -> list[str]:
    """The options among `given` that some methods of `table` read, but none of `names`."""
    chosen = [table[name] for name in names]
    return [
        option
        for option in given
        if not any(option in method.reads for method in chosen)
        and any(option in method.reads for method in table.values())
    ]


def no_effect(table: Mapping[str, Method], names: Iterable[str], option: str) -> Message:
    """Say that the methods `names` do not read `option`, and which do."""
    readers = [method.name for method in table.values() if option in method.reads]
    return Message(
        Option(option),
        f" has no effect on {' or '.join(names)}. It is read by {listing(readers, 8)}.",
    )


def by_family(table: Mapping[str, Method]) -> list[list[str]]:
    """The names of the methods, a list for each run of one family."""
    return [[m.name for m in run] for _, run in groupby(table.values(), lambda m: m.family)]


_FAMILIES = "finecast.univariate._families"
#: With `log=True`, this family does the work, by way of the regression's own.
IN_LOGS = f"{_FAMILIES}.logs"
_COEFFICIENTS = frozenset({"fixed_coefficients", "outliers"})
_REGRESSORS = _COEFFICIENTS | {"trend"}
_TWO_STEPS = _COEFFICIENTS | {"differences", "coefficient_window"}
_SELECTION = _REGRESSORS | {"penalty", "search"}


def _regression(name: str, about: str, **variant: Any) -> Method:
    """rho minimises the variant's `criterion`, or else is its `rho`, or else is `fixed_rho`."""
    reads = set(_REGRESSORS)
    if not variant.get("dynamic"):
        reads.add("log")
        if variant.get("integrated") or variant.get("rho") != 0:
            reads.add("initial")
        if variant.get("criterion") == "maxlog":
            reads.add("likelihood")
    if "criterion" in variant:
        reads |= {"truncated_rho", "search"}
    elif "rho" not in variant:
        reads.add("fixed_rho")
    return Method(
        name, f"{_FAMILIES}.regression", about, frozenset(reads), variant, in_tempdisagg=True
    )


def _denton(name: str, about: str, **variant: Any) -> Method:
    """The variant fixes `criterion` and `h`, or else leaves them to the user."""
    reads = frozenset({"criterion", "h"} - variant.keys())
    return Method(
        name, f"{_FAMILIES}.denton", about, reads, variant, one_indicator=True, in_tempdisagg=True
    )


TD_METHODS = table_of(
    _regression("chow-lin-maxlog", "AR(1) errors; ρ by maximum likelihood", criterion="maxlog"),
    _regression(
        "chow-lin-minrss-ecotrim",
        "AR(1) errors; ρ minimises the residuals, weighted by their correlations",
        criterion="minrss-ecotrim",
    ),
    _regression(
        "chow-lin-minrss-quilis",
        "AR(1) errors; ρ minimises the residuals, weighted by their covariances",
        criterion="minrss",
    ),
    _regression("chow-lin-fixed", "AR(1) errors with a given ρ"),
    _regression(
        "dynamic-maxlog",
        "The series' own lag as a regressor; ρ by maximum likelihood",
        dynamic=True,
        criterion="maxlog",
    ),
    _regression(
        "dynamic-minrss",
        "The series' own lag as a regressor; ρ minimises the residuals",
        dynamic=True,
        criterion="minrss",
    ),
    _regression("dynamic-fixed", "The series' own lag with a given ρ", dynamic=True),
    _regression("fernandez", "Random-walk errors", integrated=True, rho=0.0),
    _regression(
        "litterman-maxlog",
        "ARIMA(1,1,0) errors; ρ by maximum likelihood",
        integrated=True,
        criterion="maxlog",
    ),
    _regression(
        "litterman-minrss",
        "ARIMA(1,1,0) errors; ρ minimises the residuals",
        integrated=True,
        criterion="minrss",
    ),
    _regression("litterman-fixed", "ARIMA(1,1,0) errors with a given ρ", integrated=True),
    _regression("fast", "AR(1) errors with ρ = 0.99999", rho=0.99999),
    _regression("ols", "White-noise errors", rho=0.0),
    Method(
        "auto",
        f"{_FAMILIES}.auto",
        "An average of 32 regressions, weighted by how well each explains the totals",
        _COEFFICIENTS,
    ),
    _denton("denton-cholette", "Keeps the indicator's movements", free_start=True),
    _denton("denton", "The same, but tied to the indicator's first value"),
    _denton("uniform", "Shares out each gap evenly", criterion="additive", h=0),
    Method(
        "adl-maxlog",
        f"{_FAMILIES}.lags",
        "Lags of the series and of the indicators; ρ by maximum likelihood",
        _REGRESSORS | {"lags", "likelihood", "truncated_rho"},
    ),
    Method(
        "adl-fixed",
        f"{_FAMILIES}.lags",
        "Lags of the series and of the indicators, with a given ρ",
        _REGRESSORS | {"lags", "fixed_rho"},
    ),
    Method(
        "reverse-maxlog",
        f"{_FAMILIES}.reverse",
        "The indicator measures the series with AR(1) errors; ρ by maximum likelihood",
        frozenset({"truncated_rho"}),
        one_indicator=True,
    ),
    Method(
        "reverse-fixed",
        f"{_FAMILIES}.reverse",
        "The indicator measures the series with AR(1) errors of a given ρ",
        frozenset({"fixed_rho"}),
        one_indicator=True,
    ),
    Method(
        "two-step",
        f"{_FAMILIES}.two_steps",
        "Least squares on the totals, and then their residuals smoothed",
        _TWO_STEPS,
    ),
    Method(
        "two-step-ar",
        f"{_FAMILIES}.two_steps",
        "The same, with residuals that are AR(1) from total to total",
        _TWO_STEPS,
        {"autoregressive": True},
    ),
    Method(
        "ratio",
        f"{_FAMILIES}.ratio",
        "A smooth ratio to the indicator, which keeps its drift beyond the totals",
        frozenset({"drift", "coefficient_window"}),
        one_indicator=True,
    ),
    Method(
        "sparse",
        f"{_FAMILIES}.selection",
        "Chow-Lin on the indicators that the lasso selects from many",
        _SELECTION,
    ),
    Method(
        "adaptive-sparse",
        f"{_FAMILIES}.selection",
        "The same, selecting once more with the adaptive lasso",
        _SELECTION,
        {"adaptive": True},
    ),
    Method(
        "arima",
        f"{_FAMILIES}.arima",
        "Errors from a given ARIMA model with a free start",
        _REGRESSORS | {"arima"},
        {"free_start": True},
    ),
    Method(
        "guerrero",
        f"{_FAMILIES}.arima",
        "Least squares, with errors from a given ARIMA model that starts from zero",
        _REGRESSORS | {"arima"},
    ),
)

_BENCHMARKING = "finecast.benchmarking._series"
_WEIGHTS = frozenset({"power", "alterability", "totals_alterability", "shift"})


def _growth(name: str, about: str, *directions: int) -> Method:
    return Method(name, f"{_BENCHMARKING}.growth", about, variant={"directions": directions})


BENCHMARK_METHODS = table_of(
    Method(
        "cholette-dagum",
        f"{_BENCHMARKING}.cholette",
        "Keeps the indicator's movements; beyond the totals it returns to the bias",
        _WEIGHTS | {"rho", "bias"},
    ),
    Method(
        "denton-cholette",
        f"{_BENCHMARKING}.cholette",
        "Keeps the indicator's movements; beyond the totals the last ratio stays",
        _WEIGHTS | {"h", "breaks", "ratio_forecast"},
        {"denton": True},
    ),
    Method("pro-rata", f"{_BENCHMARKING}.pro_rata", "One ratio for each total, with steps between"),
    Method("spline", f"{_BENCHMARKING}.spline", "A natural cubic spline, for flows or stocks"),
    Method(
        "stock-spline",
        f"{_BENCHMARKING}.stocks",
        "A cubic spline through a stock's ratios, which returns to the bias",
        _WEIGHTS | {"rho", "bias", "end_knots"},
    ),
    _growth("grp-forward", "Keeps the indicator's growth rates", 1),
    _growth("grp-backward", "The same, with time running backwards", -1),
    _growth("grp-symmetric", "The mean of those two criteria", 1, -1),
    _growth("grp-log", "Keeps the changes in the indicator's logarithm"),
)
