"""What R is asked about a fit, and what it cannot be asked."""

import hashlib
import inspect
import re
import warnings
from collections.abc import Mapping, Sized
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast.errors import FinecastError, listing
from finecast.univariate import Disaggregation
from finecast_reference._audit.calendar import Periods, positions, read_periods, straddling
from finecast_reference._tempdisagg import DENTONS, METHODS, is_searched

INTERCEPT = "(Intercept)"
MAX_PERIODS = 8000  # R holds several n by n matrices: 0.5 GB each at this size.

#: The options of `td` that R's `td` has too.
SHARED = ("method", "conversion", "truncated_rho", "fixed_rho", "criterion", "h")
#: Those that reach R through the data, or steer only the search for rho. Any other, R lacks.
CARRIED = ("to", "stamp", "start", "end", "intercept", "trend", "outliers", "search", "tol")


@dataclass(frozen=True, eq=False)
class Question:
    """A fit's data and settings, as far as R can take them.

    Attributes:
        totals: Those that the fit used.
        columns: The regressors other than the intercept, on the fine periods.
        options: Those of `SHARED` that the method reads.
        lacking: The fit's other choices, as Python spells them.
        remarks: What was done to the data before R saw them.
    """

    totals: pd.Series
    columns: pd.DataFrame
    intercept: bool
    coarse: Periods
    fine: Periods
    options: Mapping[str, Any]
    lacking: tuple[str, ...]
    remarks: tuple[str, ...]

    @property
    def method(self) -> str:
        return str(self.options["method"])

    @property
    def can_be_put(self) -> bool:
        """Whether R has the method and the conversion, and the model has more than offsets."""
        known = self.method in METHODS and isinstance(self.options["conversion"], str)
        return known and (self.intercept or len(self.columns.columns) > 0)

    @property
    def model(self) -> str:
        """The model as a formula, in the user's names."""
        terms = ["1" if self.intercept else "0", *map(str, self.columns)]
        return f"{self.totals.name} ~ {' + '.join(terms)}"

    @property
    def straddling(self) -> int:
        return straddling(self.coarse, self.fine)

    @property
    def obstacle(self) -> str:
        """Why tempdisagg cannot match these periods itself, if it cannot."""
        if self.coarse.has_gaps:
            return "tempdisagg takes no gap among the totals"
        if self.fine.has_gaps:
            return "tempdisagg has no calendar that skips periods, as working days do"
        if self.coarse.in_utc:
            return "The audit does not hand time zones to tempdisagg"
        if not self.coarse.dated and self.coarse.starts[0]:
            return "tempdisagg cannot backcast undated series"
        return ""

    @property
    def inputs(self) -> pd.DataFrame:
        """A row a series: its span, and the SHA-256 of its values as little-endian doubles."""
        rows = [
            (
                str(series.name),
                role,
                len(series),
                f"{series.index[0]} to {series.index[-1]}".replace(" 00:00:00", ""),
                hashlib.sha256(series.to_numpy(dtype="<f8").tobytes()).hexdigest(),
            )
            for role, series in [
                ("totals", self.totals),
                *(("regressor", column) for _, column in self.columns.items()),
            ]
        ]
        names = ["series", "role", "periods", "span", "SHA-256"]
        return pd.DataFrame(rows, columns=names).set_index("series")


def read_question(fit: Disaggregation) -> Question:
    """The question for R, from the public names of a fit."""
    _check(fit)
    model, given = fit.model, fit.inputs.indicators
    columns = model.drop(columns=INTERCEPT, errors="ignore")
    computed = [name for name in columns if given is None or name not in map(str, given.columns)]
    coarse, fine = _periods(fit)
    options = {name: fit.options[name] for name in _read_by(fit.method)}
    remarks = []
    if fit.options["outliers"]:
        remarks.append("R lacks the option outliers, and was given their dummies as regressors.")
    if fit.options["search"] == "global" and is_searched(fit.method):
        remarks.append("R lacks search='global', and ran its own local search for rho.")
    if computed:
        remarks.append(f"R was given the values that finecast computed for {listing(computed)}.")
    if len(unused := fit.inputs.totals.dropna().index.difference(fit.totals.index)):
        remarks.append(
            f"R was not given the totals that the fit left out: {listing(unused.astype(str))}."
        )
    return Question(
        fit.totals,
        columns,
        INTERCEPT in model,
        coarse,
        fine,
        options,
        _lacking(fit),
        tuple(remarks),
    )


def refit(fit: Disaggregation, question: Question, **changes: Any) -> Disaggregation:
    """finecast's answer to the very question that R is asked."""
    carried = {name: fit.options[name] for name in ("to", "stamp", "start", "end", "search")}
    indicators = question.columns if len(question.columns.columns) else None
    if question.method not in DENTONS:
        carried["intercept"] = question.intercept
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.FinecastWarning)  # The fit itself has given them.
        return fc.td(fit.inputs.totals, indicators, **{**carried, **question.options, **changes})


def shortfall(fit: Disaggregation, question: Question, values: np.ndarray) -> float:
    """How far `values` must move to meet the totals, over the largest of them."""
    columns = pd.DataFrame({"values": values}, fit.values.index)
    options = {"method": "uniform", "conversion": fit.conversion}
    met = refit(fit, replace(question, columns=columns, options=options))
    return float(np.abs(met.values.to_numpy() - values).max() / np.abs(values).max())


def _check(fit: Any) -> None:
    if not isinstance(fit, Disaggregation):
        raise FinecastError(
            f"against_r takes the result of finecast.td; got a {type(fit).__name__}. For several "
            "series, pass the fit of each."
        )
    if fit.method in METHODS and len(fit.values) > MAX_PERIODS:
        raise FinecastError(
            f"The fit has {len(fit.values):,} periods, and R's dense matrices allow about "
            f"{MAX_PERIODS:,}. Audit a fit on a shorter span."
        )


def _read_by(method: str) -> list[str]:
    names = ["method", "conversion"]
    if is_searched(method):
        return [*names, "truncated_rho"]
    if method.endswith("-fixed"):
        return [*names, "fixed_rho"]
    return [*names, "criterion", "h"] if method.startswith("denton") else names


def _periods(fit: Disaggregation) -> tuple[Periods, Periods]:
    """Those of the totals that were used, and those of the values."""
    given, stamp = fit.inputs.totals.index.sort_values(), fit.options["stamp"]
    rows = given.get_indexer(fit.totals.index)
    coarse, fine = read_periods(given, stamp), read_periods(fit.values.index, stamp)
    if coarse and fine:
        zone = getattr(fit.values.index, "tz", None)
        if fine.in_utc and not coarse.in_utc:
            coarse = coarse.localised(zone)
        return coarse.take(rows), fine
    if not fit.model.columns.difference([INTERCEPT]).size:
        rows = rows - rows[0]  # Without indicators, the values start with the first total used.
    assert fit.fr is not None  # Undated series have a constant ratio.
    return positions(rows, fit.fr), positions(np.arange(len(fit.values)), 1)


def _lacking(fit: Disaggregation) -> tuple[str, ...]:
    """A method that R lacks, every option off its default that R cannot take, and any offset."""
    parameters = inspect.signature(fc.td).parameters
    chosen = [] if fit.method in METHODS else [f"method={fit.method!r}"]
    chosen += [] if isinstance(fit.conversion, str) else [f"conversion={fit.conversion}"]
    chosen += [
        f"{name}={value!r}" if np.isscalar(value) else name
        for name, value in fit.options.items()
        if name not in SHARED + CARRIED and not _is_default(value, parameters.get(name))
    ]
    if re.search(r"\boffset\s*\(", fit.inputs.formula or ""):
        chosen.append("offset()")
    return tuple(chosen)


def _is_default(value: Any, parameter: inspect.Parameter | None) -> bool:
    if value is None or (isinstance(value, Sized) and len(value) == 0):
        return True
    plain = np.isscalar(value) or isinstance(value, tuple)
    return parameter is not None and plain and bool(value == parameter.default)
