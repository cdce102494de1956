"""With unit weights and an exact total, a nowcast's adjustment is additive Denton with h = 0.

R builds the regression's prediction from its own `cor` and `sd`, and tempdisagg adjusts it: each
region stands for one low-frequency period, and its units for the periods within.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast_reference import Case, Group, stream

YEARS = 6

R_CODE = """
last <- nrow(history)
size <- ncol(history) / length(total)
preliminary <- unlist(lapply(seq_along(total), function(region) {
  x <- t(history[, (region - 1) * size + seq_len(size)])
  growth <- total[region] / sum(x[, last])
  recent <- x[, last + 1 - seq_len(lags), drop = FALSE]
  earlier <- x[, last + 1 - horizon - seq_len(lags), drop = FALSE]
  slopes <- solve(cor(earlier), cor(earlier, x[, last]))
  growth * (mean(x[, last]) + sd(x[, last]) * drop(scale(recent) %*% slopes))
}))
# The prediction meets the total by construction, so the known figure is moved to leave a gap.
preliminary <- preliminary * (1 + miss)
fit <- td(total ~ 0 + preliminary, to = size, method = "denton", h = 0, criterion = "additive")
values <- as.numeric(predict(fit))
list(values = values, adjustment = values - preliminary)
"""


def _inputs(name: str, regions: int, size: int, horizon: int, lags: int) -> dict[str, Any]:
    rng, units = stream(name), regions * size
    history = (rng.uniform(60, 140, units) + rng.normal(3, 2, (YEARS, units)).cumsum(0)).round(2)
    total = history[-1].reshape(regions, size).sum(axis=1) * rng.uniform(0.95, 1.08, regions)
    return {
        "history": history,
        "total": total.round(2),
        "horizon": horizon,
        "lags": lags,
        "miss": 0.008,
    }


def _ours(inputs: Mapping[str, Any]) -> dict[str, Any]:
    history, total = pd.DataFrame(inputs["history"]), inputs["total"]
    groups = pd.Series(history.columns // (history.shape[1] // len(total)))
    known = history.iloc[-1].groupby(groups).sum() / (1 + inputs["miss"])
    totals = pd.DataFrame([known.to_numpy(), total], [YEARS - 1, YEARS - 1 + inputs["horizon"]])
    one = len(total) == 1
    fit = fc.regional_nowcast(
        history,
        totals[0] if one else totals,
        pd.Series(np.ones(len(groups))),
        lags=inputs["lags"],
        groups=None if one else groups,
    )
    return {
        "values": fit.values.to_numpy(),
        "adjustment": (fit.values - fit.preliminary).to_numpy(),
    }


def _case(regions: int, size: int, horizon: int, lags: int) -> Case:
    name = f"{regions}x{size}-units/horizon-{horizon}/lags-{lags}"
    return Case(
        id=name,
        method="regional_nowcast" if regions == 1 else "regional_nowcast within regions",
        inputs=partial(_inputs, name, regions, size, horizon, lags),
        r=lambda r, inputs: r.run(R_CODE, **inputs),
        ours=_ours,
    )


GROUP = Group(
    title="Regional nowcasts against tempdisagg's additive Denton with h = 0",
    packages=("tempdisagg",),
    cases=[
        _case(1, 20, 1, 1),
        _case(1, 107, 2, 1),
        _case(1, 107, 2, 2),
        _case(4, 5, 1, 1),
        _case(3, 12, 2, 2),
    ],
)
