"""Score any implementation of temporal disaggregation on R's recorded answers."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast.errors import FinecastError, check_choice, listing
from finecast.univariate import Disaggregation
from finecast_reference import _fixtures
from finecast_reference._case import Case, Inputs
from finecast_reference._check import gap, list_versions
from finecast_reference._groups import load_group
from finecast_reference._tempdisagg import DENTONS, sampled

STATUSES = ("agrees", "deliberate", "undecided", "missed", "unsupported", "not run")
FEATURES = ("conversion", "calendar", "indicators", "intercept", "ends", "options")
PERIODS = {365: "years", 91: "quarters", 30: "months", 1: "days"}  # By their length in days.


@dataclass(frozen=True, eq=False, repr=False)
class Conformance:
    """How an implementation fared.

    Attributes:
        table: A row a case, by its id: `method`, `status`, `gap`, `tolerance`, `reason`, and the
            case's features. The manual lists the [statuses](../audit.md#your-code-against-r).
        versions: The versions of R and its packages that gave the answers.
    """

    table: pd.DataFrame
    versions: Mapping[str, str]

    @property
    def counts(self) -> dict[str, int]:
        """The number of cases with each status."""
        return {status: int((self.table["status"] == status).sum()) for status in STATUSES}

    @property
    def passed(self) -> bool:
        """Whether some case agreed and none missed."""
        return self.counts["agrees"] > 0 and not self.counts["missed"]

    @property
    def by_method(self) -> pd.DataFrame:
        """A row a method: the cases with each status that occurs, and the worst gap judged."""
        return self._by("method")

    @property
    def by_feature(self) -> pd.DataFrame:
        """The same for each conversion, calendar, number of indicators, and so on."""
        return pd.concat({name: self._by(name) for name in FEATURES}, names=["feature", "value"])

    def _by(self, column: str) -> pd.DataFrame:
        table = self.table
        counts = pd.crosstab(table[column], table["status"]).rename_axis(columns=None)
        counts = counts[[status for status in STATUSES if status in counts]]
        judged = table["gap"].where(table["status"] != "undecided")
        return counts.assign(**{"worst gap": judged.groupby(table[column]).max()})

    def __repr__(self) -> str:
        counts = ", ".join(f"{status} {count}" for status, count in self.counts.items() if count)
        table = self.by_method.to_string(float_format="{:.1e}".format, na_rep="-")
        return f"{table}\n{len(self.table)} cases: {counts} ({list_versions(self.versions)})."


def conformance(
    function: Callable[..., Any],
    group: str = "tempdisagg",
    *,
    data: str | Path | None = None,
    tolerance: float | None = None,
) -> Conformance:
    """Score a function on the cases of `td` that were recorded from R. It needs no R.

    Args:
        function: Called as `function(y, indicators, **options)`, like `finecast.td`. `y` is a
            Series and `indicators` a DataFrame or None; in undated cases they are arrays. It
            returns the values, one for each fine period, or raises `NotImplementedError` to
            decline the case. Any other error is a miss, and the other cases still run.
        group: The peer whose answers count.
        data: The folder of third-party data; by default `FINECAST_DATA`.
        tolerance: One limit for every case, in place of those that finecast is held to.

    Examples:
        >>> import finecast as fc
        >>> import finecast_reference as reference
        >>> def mine(y, indicators, method, **options):
        ...     if method != "fernandez":
        ...         raise NotImplementedError
        ...     return fc.td(y, indicators, method="ols", **options).values
        >>> reference.conformance(mine, "tempdisagg").passed
        False

    References:
        Sax and Steiner (2013), Temporal disaggregation of time series, The R Journal 5(2).
    """
    check_choice("group for conformance", group, ["tempdisagg"])
    if not callable(function):
        raise FinecastError(f"Pass the function to score first; got {type(function).__name__}.")
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 <= tolerance < math.inf):
        raise FinecastError(f"tolerance must be a number such as 1e-4: {tolerance!r}.")
    fixture, rows = _fixtures.read(group), {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some cases are awkward on purpose.
        for case in load_group(group).cases:
            if case.method != "ta":
                limit = case._limit("values") if tolerance is None else tolerance
                row = _score(function, case, fixture["cases"].get(case.id), limit, data)
                rows[case.id] = {"method": case.method, "tolerance": limit, **row}
    columns = ["method", "status", "gap", "tolerance", "reason", *FEATURES]
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=columns)
    return Conformance(table.rename_axis("case"), fixture["versions"])


def _score(
    function: Callable[..., Any], case: Case, answer: Any, limit: float, data: str | Path | None
) -> dict[str, Any]:
    if missing := [name for name in case.files if not _fixtures.locate(name, data)]:
        return {"status": "not run", "reason": f"needs {listing(missing)}"}
    y, indicators, options = as_arguments(_fixtures.checked_inputs(case, answer, data))
    row = _features(y, indicators, options)
    try:
        values = _values(function(y, indicators, **options))
        found = sampled(values) if case.files else values
    except NotImplementedError as error:
        return row | {"status": "unsupported", "reason": str(error)}
    except (Exception, SystemExit) as error:
        return row | {"status": "missed", "reason": f"{type(error).__name__}: {error}"}
    expected = answer["fields"]["values"]
    size = gap(found, expected)
    if size <= limit:
        status, reason = "deliberate" if case.deliberate else "agrees", case.deliberate
    elif len(found) != len(expected):
        status, reason = "missed", f"{len(found)} values, where R has {len(expected)}"
    elif math.isinf(size):
        status, reason = "missed", "some values are missing or infinite"
    elif case.deliberate:  # The fixture is at finecast's rho, and others may choose another.
        status, reason = "undecided", case.deliberate
    else:
        status, reason = "missed", f"the values are off by {size:.1e}"
    return row | {"status": status, "gap": size, "reason": reason}


def as_arguments(inputs: Inputs) -> tuple[Any, Any, dict[str, Any]]:
    """A case's formula and data as `y`, `indicators` and options, with its terms computed."""
    series, options = inputs["data"], dict(inputs["options"])
    right = inputs["formula"].partition("~")[2].strip()
    terms = right.removeprefix("0 + ").split(" + ")
    intercept = not right.startswith("0")
    if right in ("0", "1"):
        indicators = None
    elif set(terms) <= series.keys():
        indicators = pd.DataFrame({term: series[term] for term in terms})
    else:
        model = fc.td(inputs["formula"], data=series, **options).model
        intercept = "(Intercept)" in model
        indicators = model.drop(columns="(Intercept)", errors="ignore")
    if not intercept and options["method"] not in DENTONS:
        options["intercept"] = False
    if isinstance(series["y"], pd.Series):
        return series["y"], indicators, options
    undated = None if indicators is None else indicators.to_numpy(dtype=float, copy=True)
    return np.array(series["y"], dtype=float), undated, options


def _values(result: Any) -> np.ndarray:
    values = np.asarray(result.values if isinstance(result, Disaggregation) else result, float)
    if values.squeeze().ndim != 1:
        raise TypeError(f"the function must return one series, not a {type(result).__name__}")
    return values.ravel()


def _features(y: Any, indicators: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """What a case asks of an implementation, apart from the method."""
    count = 0 if indicators is None else indicators.shape[1]
    others = options.keys() - {"method", "conversion", "to", "intercept"}
    if not isinstance(y, pd.Series):
        calendar = "undated"
        beyond = count > 0 and len(indicators) > options["to"] * len(y)
    else:
        starts = _starts(y)
        fine = _periods(_starts(indicators)) if count else _named_periods(options["to"])
        fiscal = "fiscal " if starts[0].month != 1 else ""
        calendar = f"{fiscal}{_periods(starts)} to {fine}"
        beyond = count > 0 and _runs_beyond(_starts(indicators), starts)
    has_intercept = options["method"] not in DENTONS and options.get("intercept", True)
    return {
        "conversion": options.get("conversion", "sum"),
        "calendar": calendar,
        "indicators": str(count),
        "intercept": "yes" if has_intercept else "no",
        "ends": "indicators run further" if beyond else "even",
        "options": ", ".join(sorted(others)) or "none",
    }


def _starts(series: Any) -> pd.DatetimeIndex:
    return series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index


def _periods(starts: pd.DatetimeIndex) -> str:
    days = (starts[1] - starts[0]).days
    return PERIODS[min(PERIODS, key=lambda length: abs(length - days))]


def _named_periods(to: str | int) -> str:
    return {"quarterly": "quarters", "monthly": "months", "daily": "days", 2: "half-years"}[to]


def _runs_beyond(fine: pd.DatetimeIndex, coarse: pd.DatetimeIndex) -> bool:
    months = round((coarse[1] - coarse[0]).days / 30.4)
    return fine[0] < coarse[0] or fine[-1] >= coarse[-1] + pd.DateOffset(months=months)
