"""The state-space smoother against tempdisagg, and Table 4's classical methods on Spanish data.

A regression with AR(1), white or random-walk errors is a state-space model, so smoothing it must
give the GLS estimates of Chow-Lin, Fernández or Denton: eq. (1.1) and Table 1 of the paper.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast import statespace
from finecast.statespace import FREE, Arima
from finecast.univariate import Disaggregation
from finecast_reference import Case, Group, R, stream
from finecast_reference._tempdisagg import GIVEN, SEARCHED, is_searched

Inputs = Mapping[str, Any]

FILES = ("spain/vabindus.txt", "spain/ipi.txt")
TARGETS = range(1997, 2002)
HOLIDAYS = ("01-01", "01-06", "05-01", "08-15", "10-12", "11-01", "12-06", "12-08", "12-25")

R_SMOOTH = """
fit <- do.call(td, c(list(as.formula(formula, env = environment())), options))
answer <- list(values = as.numeric(predict(fit)))
if (!startsWith(options$method, "denton")) answer$slope <- coef(fit)[["x"]]
if (endsWith(options$method, "maxlog")) answer[c("rho", "logl")] <- fit[c("rho", "logl")]
answer
"""

R_FORECASTS = """
fits <- lapply(targets, function(year) {
  series <- list(y = window(y, end = year - 1), x = window(x, end = c(year, 4)))
  series$one <- series$x^0
  do.call(td, c(list(as.formula(formula, env = list2env(series))), options))
})
answer <- list(forecasts = sapply(fits, function(fit) sum(tail(as.numeric(predict(fit)), 4))))
if (endsWith(options$method, "maxlog")) answer$rho <- sapply(fits, function(fit) fit$rho)
answer
"""


def _simulated(name: str, formula: str, options: Inputs) -> dict[str, Any]:
    """Twenty totals, and an indicator that runs a year beyond them at both ends."""
    rng, quarters = stream(name), pd.period_range("1980Q1", "2001Q4", freq="Q")
    x = pd.Series(100 + rng.normal(0.5, 2, len(quarters)).cumsum(), quarters, name="x").round(3)
    errors = np.convolve(rng.normal(size=len(x)), 0.8 ** np.arange(len(x)))[: len(x)]
    years = (5 + 0.7 * x + errors).groupby(quarters.asfreq("Y"))
    y = years.agg(options["conversion"].replace("average", "mean")).iloc[1:-1].round(3)
    return {"y": y.rename("y"), "x": x, "formula": formula, "options": options}


def _smoothed(model: Arima, given: Inputs) -> dict[str, Any]:
    inputs = given["x"].to_frame()
    if len(model.beta) == 2:
        inputs["constant"] = 1.0
    fit = statespace.fit(
        model, given["y"], inputs=inputs, conversion=given["options"]["conversion"]
    )
    answer = {"values": fit.values["y"].to_numpy(), "slope": fit.model.beta[0], "logl": fit.logl}
    return answer | {"rho": -fit.model.ar[-1]}


def _smoother_cases() -> Iterator[Case]:
    regression = partial(Arima, beta=[FREE, FREE])
    denton = {"method": "denton-cholette", "criterion": "additive"}
    models: dict[str, tuple[Arima, str, dict[str, Any]]] = {
        **{
            f"ar1/{rho}": (
                regression(ar=[1, -rho]),
                "y ~ x",
                {"method": "chow-lin-fixed", "fixed.rho": rho},
            )
            for rho in (-0.5, 0.8, 0.99)
        },
        "ar1/estimated": (
            regression(ar=[1, FREE], sigma2=FREE),
            "y ~ x",
            {"method": "chow-lin-maxlog"},
        ),
        "white-noise": (regression(), "y ~ x", {"method": "ols"}),
        # The diffuse start of a random walk does the work of Fernández's intercept.
        "random-walk": (Arima(d=1, beta=[FREE]), "y ~ x", {"method": "fernandez"}),
        "denton/1": (Arima(d=1, beta=[1]), "y ~ 0 + x", denton | {"h": 1}),
        "denton/2": (Arima(d=2, beta=[1]), "y ~ 0 + x", denton | {"h": 2}),
    }
    for name, (model, formula, options) in models.items():
        for conversion in ("sum", "average", "first", "last") if name == "ar1/0.8" else ("sum",):
            case = f"smoother/{name}/{conversion}"
            yield Case(
                id=case,
                method=f"smoother as {options['method']}",
                inputs=partial(_simulated, case, formula, options | {"conversion": conversion}),
                r=lambda r, given: r.run(R_SMOOTH, **given),
                ours=partial(_smoothed, model),
                tolerance=SEARCHED if is_searched(options["method"]) else GIVEN,
            )


@cache
def _spain(value_added: Path, production: Path) -> dict[str, pd.Series]:
    """The release's own totals and the adjusted index.

    The seasonal MA is fixed near its estimate, so that the inputs depend on no search.
    """
    years = pd.period_range("1980", "2001", freq="Y")
    quarters = pd.period_range("1980Q1", "2001Q4", freq="Q")
    totals = np.loadtxt(value_added, encoding="utf-8")[: len(quarters)].reshape(-1, 4).sum(axis=1)
    months = np.loadtxt(production, encoding="utf-8")[60 : 60 + 3 * len(quarters)]  # From 1975.
    adjusted = statespace.adjust_indicator(
        pd.Series(1.21 * months.reshape(-1, 3).mean(axis=1), quarters),
        holidays=HOLIDAYS,
        level_shifts=["1992Q4"],
        model=Arima(d=1, seasonal_d=1, period=4, seasonal_ma=[1, -0.7]),
    )
    return {"y": pd.Series(totals / 1000, years), "x": adjusted.values.round(3)}


def _forecasts(method: Callable[..., Disaggregation], given: Inputs) -> dict[str, Any]:
    fits = [method(given["y"][: str(year - 1)], given["x"][: str(year)]) for year in TARGETS]
    return {
        "forecasts": [fit.values.iloc[-4:].sum() for fit in fits],
        "rho": [fit.rho for fit in fits],
    }


def _r_forecasts(formula: str, options: Inputs, r: R, given: Inputs) -> Inputs:
    return r.run(R_FORECASTS, **given, targets=list(TARGETS), formula=formula, options=options)


def _table_4_case(
    name: str, ours: Callable[..., Disaggregation], formula: str, **options: str
) -> Case:
    return Case(
        id=f"table-4/{name}",
        method=f"Table 4: {name.partition('/')[0]}",
        inputs=_spain,
        r=partial(_r_forecasts, formula, options),
        ours=partial(_forecasts, ours),
        tolerance=SEARCHED if is_searched(options["method"]) else GIVEN,
        files=FILES,
    )


def _table_4_cases() -> Iterator[Case]:
    for name, method in (
        ("litterman", "litterman-maxlog"),
        ("fernandez", "fernandez"),
        ("chow-lin", "chow-lin-maxlog"),
        ("adl", "dynamic-maxlog"),
    ):
        named = fc.adl if name == "adl" else partial(fc.td, method=method)
        ours = partial(named, search="global")
        yield _table_4_case(f"{name}/constant", ours, "y ~ x", method=method)
        bare = partial(ours, intercept=False)
        yield _table_4_case(f"{name}/no-constant", bare, "y ~ 0 + x", method=method)
    denton: dict[str, Any] = {"method": "denton-cholette", "criterion": "additive"}
    yield _table_4_case("denton", partial(fc.td, intercept=False, **denton), "y ~ 0 + x", **denton)
    yield _table_4_case(
        "boot-feibes-lisman",
        lambda y, x: fc.boot_feibes_lisman(y, ahead=4),
        "y ~ 0 + one",
        **denton,
    )


GROUP = Group(
    title="The state-space smoother, and Table 4's classical methods, against tempdisagg",
    packages=("tempdisagg",),
    cases=[*_smoother_cases(), *_table_4_cases()],
)
