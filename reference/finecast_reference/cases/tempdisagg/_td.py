"""One call of `td` in both languages, and the fields that are compared."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast_reference import Case, R
from finecast_reference._tempdisagg import (
    GIVEN,
    SEARCHED,
    TIE,
    fixed_method,
    is_searched,
    objective,
    sampled,
)

SERIES = ("values", "p", "fitted_values", "residuals")
STATISTICS = ("rss", "s_2", "s_2_gls", "logl", "tss", "r_squared", "adj_r_squared", "aic", "bic")
SETTINGS = ("rank", "df", "rho", "truncated", "fr", "method", "conversion", "criterion", "h")
FIELDS = (*SERIES, "coefficients", "se", *STATISTICS, *SETTINGS, "actual", "model")
# These are logarithms or lie between -1 and 1, so that a gap in them is an absolute one.
SCALES = dict.fromkeys(("rho", "logl", "aic", "bic", "r_squared", "adj_r_squared"), 1.0)

R_TD = """
fit <- do.call(td, c(list(as.formula(formula, env = list2env(data))), options))
if (is.data.frame(fit$model)) fit$model <- fit$model$value
fit$model <- as.vector(fit$model)
fit$names <- names(fit$coefficients)
fit$call <- NULL
unclass(fit)
"""

Inputs = Mapping[str, Any]


def td_case(
    name: str,
    data: Callable[..., Inputs],
    formula: str,
    options: Mapping[str, Any],
    **settings: Any,
) -> Case:
    """The case in which both sides run `td(formula, **options)` on `data()`."""
    method = options["method"]
    r, ours = (r_at_our_rho, our_td_and_claim) if settings.get("deliberate") else (r_td, our_td)
    shown = _few if settings.get("files") else dict
    settings.setdefault("tolerance", SEARCHED if is_searched(method) else GIVEN)
    return Case(
        id=name,
        method=method,
        inputs=lambda *paths: {"data": data(*paths), "formula": formula, "options": options},
        r=lambda bridge, inputs: shown(r(bridge, inputs)),
        ours=lambda inputs: shown(ours(inputs)),
        scales=SCALES,
        **settings,
    )


def our_td(inputs: Inputs) -> dict[str, Any]:
    """finecast's fields."""
    fit = fc.td(inputs["formula"], data=inputs["data"], **inputs["options"])
    fields = {name: value for name in FIELDS if (value := getattr(fit, name, None)) is not None}
    if "coefficients" in fields:
        fields["names"] = list(fields["coefficients"].index)
    fields["model"] = np.asarray(fields["model"]).ravel(order="F")
    return _comparable(fields)


def r_td(r: R, inputs: Inputs, **changes: Any) -> dict[str, Any]:
    """R's fields, with some options changed or added."""
    options = {name.replace("_", "."): x for name, x in {**inputs["options"], **changes}.items()}
    fit = r.run(R_TD, **{**inputs, "options": options})
    fields = {name.replace(".", "_"): value for name, value in fit.items()}
    if options["method"] == "fast":
        fields["method"] = "fast"  # R reports the method that it stands for, chow-lin-fixed.
    fields = _comparable({name: fields[name] for name in (*FIELDS, "names") if name in fields})
    if (first_day(inputs["data"]["y"]) or "")[5:] == "04-01":
        del fields["residuals_start"]  # R dates the residuals of fiscal years in January.
    return fields


def r_at_our_rho(r: R, inputs: Inputs) -> dict[str, Any]:
    """R's fields from the `-fixed` method at finecast's rho, and whether that rho is justified.

    It is if it fits as well as R's, or if it is the zero to which R would have truncated an equally
    good negative rho. R computes every criterion, so no side of a comparison comes from finecast.
    """
    method = inputs["options"]["method"]
    fields = r_td(r, inputs, method=fixed_method(method), fixed_rho=our_td(inputs)["rho"])
    own = r_td(r, inputs)
    justified = objective(method, fields) <= objective(method, own) + TIE
    if not justified and method.startswith("dynamic") and fields["rho"] == 0:
        mirrored = r_td(r, inputs, method=fixed_method(method), fixed_rho=-own["rho"])
        justified = abs(objective(method, mirrored) - objective(method, own)) <= TIE
    del fields["truncated"]
    return fields | {"method": method, "rho_is_justified": justified}


def our_td_and_claim(inputs: Inputs) -> dict[str, Any]:
    """finecast's fields, with the claim that `r_at_our_rho` tests."""
    return our_td(inputs) | {"rho_is_justified": True}


def first_day(series: Any) -> str | None:
    """The first day of a dated series."""
    index = getattr(series, "index", None)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    return str(index[0].date()) if isinstance(index, pd.DatetimeIndex) else None


def _comparable(fields: dict[str, Any]) -> dict[str, Any]:
    """Add the dates, and cut the echoes of the inputs down to checksums."""
    for name in ("values", "residuals"):
        if day := first_day(fields[name]):
            fields[f"{name}_start"] = day
    return fields | {name: _checksums(fields[name]) for name in ("actual", "model")}


def _few(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields from which the input series cannot be rebuilt."""
    kept = {name: value for name, value in fields.items() if name not in SERIES}
    return kept | {"values": sampled(fields["values"])}


def _checksums(values: Any) -> list[float]:
    """Two weighted sums, which change with any value and with their order."""
    x = np.asarray(values, dtype=float)
    return [x.sum(), x @ np.cos(np.arange(x.size))]
