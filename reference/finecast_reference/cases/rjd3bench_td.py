"""`td` against the regression methods of JDemetra+'s rjd3bench.

Where a fault of rjd3bench is listed, the R code stops unless it shows, so recording proves it.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from finecast_reference import Case, Group, R
from finecast_reference.cases._benchmarking import DIFFER, RJD3BENCH_INSTALLED
from finecast_reference.cases._regression import case, fitted

TD, STOCKS = "temporal_disaggregation", "temporal_interpolation"
ADL, REVERSE = "adl_disaggregation", "temporaldisaggregationI"
#: `run` calls the peer on the case's series, and `estimates` gives the values of its result.
SETUP = """
columns <- function(x) if (is.matrix(x)) lapply(seq_len(ncol(x)), function(i) x[, i]) else x
run <- function(..., on = x) {
  if (peer == "temporaldisaggregationI") return(temporaldisaggregationI(y, on, ...))
  get(peer)(y, indicators = columns(on), ...)
}
estimates <- function(fit) as.numeric(fit$estimation[[1]])
errors <- function(fit) as.numeric(fit$estimation[[2]])
"""
VALUES = "list(values = estimates(fit))"
WITH_RHO = "list(values = estimates(fit), rho = fit$estimation$parameter)"
LOOSE: dict[str, Any] = {
    "tolerance": 1e-5,
    "tolerances": {"rho": 1e-3},
    "note": "rjd3bench ends its search for rho early. The cases with a fixed rho show that this "
    "is the only gap.",
}
SLOPE: dict[str, Any] = {
    "tolerance": 1e-6,
    "note": "The slope b of temporaldisaggregationI is about 1e-6 from the exact GLS solution.",
}
LITTERMAN = {"method": "litterman-maxlog", "initial": "diffuse"}
FIXED = {"method": "chow-lin-fixed", "fixed_rho": 0.7}
AT_FIXED = "rho = 0.7, rho.fixed = TRUE"
ADL_FIXED = {"method": "adl-fixed", "fixed_rho": 0.7}
AT_ADL_FIXED = "phi = 0.7, phi.fixed = TRUE"
RESTRICTED = {"likelihood": "restricted"}


def _case(peer: str, name: str, code: str, *arguments: Any, **details: Any) -> Case:
    return case(peer, name, f'peer <- "{peer}"\n{DIFFER}{SETUP}{code}', *arguments, **details)


def _call(peer: str, call: str, options: Mapping[str, Any], **data: Any) -> Case:
    """The peer with the arguments `call`. A search gives its rho too."""
    searched = "fixed" not in call and '"Rw"' not in call
    answer = WITH_RHO if searched and peer != REVERSE else VALUES
    name = ", ".join([call or "default", *(f"{key}={value}" for key, value in data.items())])
    details = SLOPE if peer == REVERSE else LOOSE if searched else {}
    return _case(peer, name, f"fit <- run({call})\n{answer}", options, data, **details)


def _cases() -> Iterator[Case]:
    """Those in which the two should agree."""
    fixed_litterman = LITTERMAN | {"method": "litterman-fixed", "fixed_rho": 0.7}
    yield _call(TD, "", {})
    yield _call(TD, "", {}, indicators=2, before=3)
    yield _call(TD, "", {}, gap=5)
    yield _call(TD, "average = TRUE", {"conversion": "average"})
    yield _call(TD, "constant = FALSE", {"intercept": False})
    yield _call(TD, "trend = TRUE", {"trend": True}, years=20)
    yield _call(TD, "rho = 0.6, rho.truncated = 0.5", {"truncated_rho": 0.5}, rho=0)
    yield _call(TD, "zeroinitialization = TRUE", {"initial": "zero"}, years=20)
    yield _call(TD, "diffuse.regressors = TRUE", RESTRICTED)
    yield _call(TD, 'model = "Rw"', {"method": "fernandez"}, before=2)
    yield _call(TD, 'model = "Rw", trend = TRUE', {"method": "fernandez", "trend": True})
    yield _call(TD, 'model = "Rw", zeroinitialization = TRUE', {"method": "fernandez"})
    yield _call(TD, 'model = "RwAr1"', LITTERMAN, integrated=True)
    yield _call(
        TD, 'model = "RwAr1", constant = FALSE', LITTERMAN | {"intercept": False}, integrated=True
    )
    yield _call(
        TD, 'model = "RwAr1", diffuse.regressors = TRUE', LITTERMAN | RESTRICTED, integrated=True
    )
    yield _call(
        TD,
        'model = "RwAr1", zeroinitialization = TRUE, constant = FALSE',
        {"method": "litterman-maxlog", "intercept": False},
        integrated=True,
    )
    yield _call(TD, AT_FIXED, FIXED, freq="M", years=5)
    yield _call(TD, f"{AT_FIXED}, trend = TRUE", FIXED | {"trend": True}, before=3)
    yield _call(TD, f"{AT_FIXED}, zeroinitialization = TRUE", FIXED | {"initial": "zero"})
    yield _call(TD, f'{AT_FIXED}, model = "RwAr1"', fixed_litterman, before=3)

    yield _call(STOCKS, AT_FIXED, FIXED | {"conversion": "last"})
    yield _call(STOCKS, f"{AT_FIXED}, obsposition = 2", FIXED | {"conversion": 2})
    yield _call(STOCKS, "rho = 0.5, obsposition = 2", {"conversion": 2}, years=25, rho=0.95)
    yield _call(STOCKS, 'model = "Rw", obsposition = 3', {"method": "fernandez", "conversion": 3})
    yield _call(STOCKS, f'{AT_FIXED}, model = "RwAr1"', fixed_litterman | {"conversion": "last"})

    adl = {"method": "adl-maxlog"}
    yield _call(ADL, "", adl, lag=0.7)
    yield _call(ADL, "diffuse = TRUE", adl | RESTRICTED, lag=0.7)
    yield _call(ADL, 'xar = "NONE"', adl | {"lags": 0}, indicators=2, lag=0.7)
    yield _call(ADL, 'xar = "SAME"', {})
    yield _call(ADL, "phi = 0.6, phi.truncated = 0.5", adl | {"truncated_rho": 0.5}, rho=0)
    yield _call(ADL, AT_ADL_FIXED, ADL_FIXED, before=4)
    yield _call(ADL, f"{AT_ADL_FIXED}, trend = TRUE", ADL_FIXED | {"trend": True})
    yield _call(ADL, f"{AT_ADL_FIXED}, constant = FALSE", ADL_FIXED | {"intercept": False})
    yield _call(ADL, f"{AT_ADL_FIXED}, average = TRUE", ADL_FIXED | {"conversion": "average"})

    reverse, fixed = {"method": "reverse-maxlog"}, FIXED | {"method": "reverse-fixed"}
    yield _call(REVERSE, "", reverse)
    yield _call(REVERSE, 'conversion = "Average"', reverse | {"conversion": "average"})
    yield _call(REVERSE, AT_FIXED, fixed, before=4)
    yield _call(REVERSE, f'{AT_FIXED}, conversion = "Last"', fixed | {"conversion": "last"})


def _at_our_rho(peer: str, name: str, code: str, options: Any, data: Any, reason: str) -> Case:
    """A case whose `code` is given finecast's rho as `ours`."""

    def answer(r: R, given: Mapping[str, Any]) -> Any:
        ours = fitted(given, **options).rho
        return r.run(f"{DIFFER}{SETUP}{code}\n{VALUES}", peer=peer, ours=ours, **given)

    return _case(peer, name, "", options, data, r=answer, tolerance=1e-6, deliberate=reason)


def _without_first_lag(given: Mapping[str, Any]) -> dict[str, Any]:
    """The design that adl_disaggregation builds for two indicators."""
    x = given["x"]
    design = x.assign(lag=x["x2"].shift(fill_value=0), first=np.eye(1, len(x))[0])
    return {"values": fitted({**given, "x": design}, **ADL_FIXED, lags=0).values.to_numpy()}


def _differences() -> Iterator[Case]:
    """Those in which finecast departs from rjd3bench."""
    litterman = {"method": "litterman-fixed", "fixed_rho": 0.7, "initial": "diffuse"}
    for peer, call, options, d, k in (
        (TD, AT_FIXED, FIXED, 0, 2),
        (TD, f'{AT_FIXED}, model = "RwAr1"', litterman, 1, 2),
        (ADL, AT_ADL_FIXED, ADL_FIXED, 0, 3),
    ):
        yield _case(
            peer,
            f"standard errors, {call}",
            f"list(values_se = errors(run({call})) * sqrt((12 - {d}) / (12 - {k})))",
            options,
            tolerance=1e-6,
            deliberate="rjd3bench divides the residual sum of squares by m less the diffuse "
            "coefficients alone, and finecast by m - k. The standard errors agree once rescaled.",
        )
    yield _at_our_rho(
        TD,
        "RwAr1 from zero",
        """
        litterman <- function(...) run(model = "RwAr1", zeroinitialization = TRUE, ...)
        stopifnot(abs(litterman()$estimation$parameter - ours) > 2e-3)
        fit <- litterman(rho = ours, rho.fixed = TRUE)
        """,
        {"method": "litterman-maxlog"},
        {"integrated": True},
        "For RwAr1 from zero, rjd3bench integrates the constant out of the likelihood; finecast, "
        "like tempdisagg, does not. They agree at one rho.",
    )
    yield _case(
        TD,
        "a backcast from zero",
        f"""
        fit <- run({AT_FIXED}, zeroinitialization = TRUE)
        later <- run({AT_FIXED}, zeroinitialization = TRUE, on = window(x, start = 2005))
        stopifnot(!differ(fit$regression$model$coef, later$regression$model$coef))
        stopifnot(max(abs(estimates(fit)[-(1:4)] - estimates(later))) > 1e-2)
        list(values = estimates(later))
        """,
        FIXED | {"initial": "zero"},
        {"before": 4},
        ours=lambda given: {
            "values": fitted(
                given | {"x": given["x"]["2005":]}, **FIXED, initial="zero"
            ).values.to_numpy()
        },
        deliberate="With zeroinitialization and a backcast, rjd3bench starts the errors at the "
        "first total to estimate, but at the first period to smooth. finecast uses the first "
        "period for both. They agree without the backcast.",
    )
    yield _case(
        STOCKS,
        "default",
        f"""
        stuck <- run()
        fit <- run(rho = 0.5)
        stopifnot(stuck$estimation$parameter < 0.01, fit$likelihood$ll > stuck$likelihood$ll)
        {WITH_RHO}
        """,
        {"conversion": "last"},
        {"years": 20, "rho": 0.9},
        tolerance=1e-5,
        tolerances={"rho": 1e-3},
        deliberate="temporal_interpolation starts its search at 0, where the likelihood is flat, "
        "and stays there. It agrees when started from 0.5.",
    )
    yield _case(
        ADL,
        "two indicators",
        f"fit <- run({AT_ADL_FIXED})\n{VALUES}",
        ADL_FIXED,
        {"indicators": 2},
        ours=_without_first_lag,
        deliberate="With two indicators, adl_disaggregation writes the second over the lag of the "
        "first. finecast gives each its lag, and agrees when given that faulty design.",
    )
    yield _case(
        ADL,
        "a start in mid-year",
        f"""
        fit <- run({AT_ADL_FIXED})
        whole <- run({AT_ADL_FIXED}, on = window(x, start = 2005))
        stopifnot(median(errors(fit)) > 2 * median(errors(whole)))
        {VALUES}
        """,
        ADL_FIXED,
        {"before": 3},
        deliberate="If the indicator starts in April, the standard errors of "
        "adl_disaggregation are over twice too large. The values agree.",
    )
    yield _at_our_rho(
        REVERSE,
        "a stock",
        """
        stuck <- run(conversion = "Last")
        fit <- run(conversion = "Last", rho = ours, rho.fixed = TRUE)
        stopifnot(fit$likelihood$ll > stuck$likelihood$ll + 0.01)
        stopifnot(stuck$estimation$parameter == stuck$regression$b)
        """,
        {"method": "reverse-maxlog", "conversion": "last"},
        {"years": 20, "rho": 0.95},
        "For stocks the search of temporaldisaggregationI stalls, and it reports b as rho. It "
        "agrees at finecast's rho, where its own likelihood is higher.",
    )
    yield _case(
        REVERSE,
        "a start in mid-year",
        f"""
        stopifnot(differ(sum(estimates(run({AT_FIXED}))[4:7]), y[1]))
        fit <- run({AT_FIXED}, on = window(x, start = 2005))
        {VALUES}
        """,
        {},
        {"before": 3},
        ours=lambda given: {
            "values": fitted(given, method="reverse-fixed", fixed_rho=0.7).values.to_numpy()[3:]
        },
        tolerance=1e-6,
        deliberate="temporaldisaggregationI misses the totals if the indicator starts in April. "
        "It agrees from the first January on.",
    )


GROUP = Group(
    title="Regressions, distributed lags and reverse regression against R's rjd3bench",
    packages=("rjd3bench",),
    cases=[*_cases(), *_differences()],
    installed=RJD3BENCH_INSTALLED,
)
