"""Seeded inputs for the cases of `td` beyond tempdisagg, and finecast's side of them.

The inputs are the totals `y` and the indicators `x`. R's side is code that reads them.
"""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast.univariate import Disaggregation
from finecast_reference import Case, stream

#: What a case can ask of a fit.
FIELDS: dict[str, Callable[[Disaggregation], Any]] = {
    "values": lambda fit: fit.values.to_numpy(),
    "values_se": lambda fit: np.asarray(fit.values_se),
    "coefficients": lambda fit: fit.coefficients.to_numpy(),
    "se": lambda fit: fit.se.to_numpy(),
    "rho": lambda fit: fit.rho,
}


def series(
    name: str,
    conversion: str | int,
    *,
    freq: str = "Q",
    years: int = 12,
    before: int = 0,
    after: int = 3,
    indicators: int = 1,
    rho: float = 0.8,
    integrated: bool = False,
    lag: float = 0.0,
    gap: int | None = None,
) -> dict[str, Any]:
    """Annual totals from 2005 of a regression on up to three indicators, with AR(1) errors.

    Those are summed if `integrated`. `lag` is the weight of the series' own last value, and the
    total at `gap` is missing.
    """
    draw, ratio = stream(name), {"Q": 4, "M": 12}[freq]
    n = before + years * ratio + after
    periods = pd.period_range(pd.Period("2005-01", freq) - before, periods=n, freq=freq)
    shape = (n, indicators)
    walks = 100 + draw.normal(0.3, 2, shape).cumsum(axis=0) + draw.normal(0, 1, shape)
    x = pd.DataFrame(walks, periods, [f"x{i + 1}" for i in range(indicators)]).round(3)
    u = draw.normal(0, 1, n)
    for t in range(1, n):
        u[t] += rho * u[t - 1]
    truth = 30 + x.iloc[:, :3] @ [2.0, 1.0, 0.5][:indicators] + (u.cumsum() if integrated else u)
    if lag:
        truth = truth.ewm(alpha=1 - lag, adjust=False).mean()
    y = fc.ta(truth.iloc[before : n - after], conversion=conversion).round(3)
    if gap is not None:
        y.iloc[gap] = np.nan
    return {"y": y, "x": x["x1"] if indicators == 1 else x}


def fitted(given: Mapping[str, Any], **options: Any) -> Disaggregation:
    """`td` on a case's inputs."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.FinecastWarning)
        return fc.td(given["y"], given["x"], **options)


def case(
    peer: str,
    name: str,
    code: str,
    options: Mapping[str, Any],
    data: Mapping[str, Any] | None = None,
    **details: Any,
) -> Case:
    """`td(y, x, **options)` against R's `code`, on `series(**data)`."""
    label = f"{peer}/{name}"

    def ours(given: Mapping[str, Any]) -> dict[str, Any]:
        fit = fitted(given, **options)
        return {field: read(fit) for field, read in FIELDS.items()}

    details.setdefault("ours", ours)
    details.setdefault("r", lambda r, given: r.run(code, **given))
    inputs = partial(series, label, options.get("conversion", "sum"), **data or {})
    return Case(id=label, method=peer, inputs=inputs, scales={"rho": 1.0}, **details)
