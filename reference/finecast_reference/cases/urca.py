"""The unit-root and cointegration tests against R's urca, on seeded series and macrodata."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from finecast import datasets, diagnostics
from finecast_reference import Case, Group, R, stream

Inputs = Mapping[str, Any]

R_ADF = """
type <- c(none = "none", constant = "drift", trend = "trend")[[deterministic]]
test <- ur.df(as.numeric(series), type = type, lags = lags)
list(statistic = test@teststat[1], n = length(test@res))
"""
# ca.jo always has an unrestricted constant; an unrestricted trend enters as a dummy variable.
R_JOHANSEN = """
x <- matrix(series, ncol = ncol(series), dimnames = list(NULL, colnames(series)))
trend <- if (deterministic == "trend") cbind(trend = seq_len(nrow(x)))
test <- function(type) ca.jo(x, type = type, ecdet = "none", K = lags + 1, dumvar = trend)
list(
  eigenvalue = test("trace")@lambda,
  trace = rev(test("trace")@teststat),
  max_eigenvalue = rev(test("eigen")@teststat)
)
"""


def adf_case(name: str, inputs: Callable[..., Inputs], files: tuple[str, ...] = ()) -> Case:
    """`adf_test` against `ur.df`. The inputs are `series`, `deterministic` and `lags`."""
    r = partial(_run, R_ADF)
    return Case(id=name, method="adf_test", inputs=inputs, r=r, ours=_adf, files=files)


def johansen_case(name: str, inputs: Callable[..., Inputs], files: tuple[str, ...] = ()) -> Case:
    """`johansen_test` against `ca.jo`. The inputs are `series`, `deterministic` and `lags`."""
    r = partial(_run, R_JOHANSEN)
    return Case(id=name, method="johansen_test", inputs=inputs, r=r, ours=_johansen, files=files)


def _run(code: str, r: R, inputs: Inputs) -> dict[str, Any]:
    return r.run(code, **inputs)


def _adf(inputs: Inputs) -> dict[str, Any]:
    test = diagnostics.adf_test(**inputs)
    return {"statistic": test.statistic, "n": test.n}


def _johansen(inputs: Inputs) -> dict[str, Any]:
    return dict(diagnostics.johansen_test(**inputs).table.items())


def _inputs(source: str, count: int, deterministic: str, lags: int) -> Inputs:
    """`count` series. The first two seeded ones share a random walk."""
    if source == "macrodata":
        frame = np.log(datasets.macrodata()[["realgdp", "realcons", "realinv", "m1"]])
    else:
        draw = stream("urca")
        walks = draw.normal(0.2, 1, (44, 3)).cumsum(axis=0)[:, [0, 0, 1, 2]]
        index = pd.period_range("1970", periods=44, freq="Y")
        frame = pd.DataFrame(walks + draw.normal(size=walks.shape), index, list("abcd")).round(4)
    series = frame.iloc[:, 0] if count == 1 else frame.iloc[:, :count]
    return {"series": series, "deterministic": deterministic, "lags": lags}


def _cases() -> Iterator[Case]:
    sources = ("seeded", "macrodata")
    for source, terms, lags in product(sources, ("none", "constant", "trend"), (0, 1, 4)):
        yield adf_case(f"adf/{source}/{terms}/{lags}", partial(_inputs, source, 1, terms, lags))
    for source, count, terms, lags in product(sources, (2, 3, 4), ("constant", "trend"), (1, 3)):
        inputs = partial(_inputs, source, count, terms, lags)
        yield johansen_case(f"johansen/{source}-{count}/{terms}/{lags}", inputs)


GROUP = Group(
    title="Unit-root and cointegration tests against R's urca",
    packages=("urca",),
    cases=list(_cases()),
)
