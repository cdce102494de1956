"""The two-step methods and the smoothed ratio against Insee's disaggR.

Where a fault of disaggR is listed, the R code stops unless it shows, so recording proves it.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from finecast_reference import Case, Group
from finecast_reference.cases._regression import case, fitted

STEPS, RATIO = "twoStepsBenchmark", "threeRuleSmooth"
VALUES = "list(values = as.numeric(as.ts(fit)))"
STATISTICS = """
list(values = as.numeric(as.ts(fit)), coefficients = unname(coef(fit)), se = unname(se(fit)))
"""


def _call(peer: str, call: str, options: Mapping[str, Any], **data: Any) -> Case:
    name = ", ".join([call or "default", *(f"{key}={value}" for key, value in data.items())])
    answer = STATISTICS if peer == STEPS and "set." not in call else VALUES
    if "include.rho = TRUE" in call:
        answer = f"c({answer}, rho = rho(fit))"
    code = f"fit <- {peer}({', '.join(filter(None, ['x, y', call]))})\n{answer}"
    method = {"method": "two-step" if peer == STEPS else "ratio"}
    return case(peer, name, code, method | dict(options), data, tolerance=1e-10)


def _cases() -> Iterator[Case]:
    """Those in which the two should agree."""
    yield _call(STEPS, "", {}, before=6, after=6)
    yield _call(STEPS, "", {}, freq="M", years=5, before=2)
    yield _call(STEPS, "include.differenciation = TRUE", {"differences": True}, before=6, after=6)
    for differences, indicators in product((False, True), (1, 2)):
        call = f"include.rho = TRUE, include.differenciation = {str(differences).upper()}"
        options = {"method": "two-step-ar", "differences": differences}
        yield _call(STEPS, call, options, indicators=indicators, after=10)
    window = {"coefficient_window": (2007, 2014)}
    yield _call(STEPS, "start.coeff.calc = 2007, end.coeff.calc = 2014", window)
    benchmark = "start.benchmark = 2008, end.benchmark = 2013"
    beyond = {"start": 2008, "end": 2013, "coefficient_window": (2005, 2016)}
    yield _call(STEPS, benchmark, beyond)
    yield _call(STEPS, "set.const = 0", {"intercept": False})
    yield _call(STEPS, "set.const = 100", {"fixed_coefficients": {"(Intercept)": 100}})
    yield _call(STEPS, "set.coeff = c(x2 = 1)", {"fixed_coefficients": {"x2": 1}}, indicators=2)
    code = f"fit <- {STEPS}(x, 4 * y)\n{STATISTICS}"
    yield case(STEPS, "averages", code, {"method": "two-step", "conversion": "average"})

    yield _call(RATIO, "", {}, before=6, after=7)
    yield _call(RATIO, "", {}, freq="M", years=5, before=2)
    yield _call(RATIO, "start.delta.rate = 2007, end.delta.rate = 2014", window, after=6)
    yield _call(RATIO, benchmark, beyond)
    yield _call(RATIO, "set.delta.rate = 0.01", {"drift": 0.01}, before=4)


def _differences() -> Iterator[Case]:
    """Those in which finecast departs from disaggR."""
    yield case(
        STEPS,
        "a backcast with rho",
        """
        fit <- twoStepsBenchmark(x, y, include.rho = TRUE)
        e <- aggregate(smoothed.part(fit), 1)
        stopifnot(isTRUE(all.equal(e[1], e[2] / rho(fit))))
        e[1] <- e[2] * rho(fit)
        list(values = as.numeric(as.ts(fit) - smoothed.part(fit) + bflSmooth(e, 4)))
        """,
        {"method": "two-step-ar"},
        {"before": 4, "after": 0},
        deliberate="twoStepsBenchmark divides by rho to backcast the residuals, so they explode. "
        "finecast multiplies, and agrees with disaggR's own smoothing of those.",
    )
    yield case(
        STEPS,
        "a missing total",
        """
        given <- tryCatch(as.ts(twoStepsBenchmark(x, y)), error = function(e) NA)
        stopifnot(anyNA(given))
        list(coefficients = unname(coef(lm(y ~ aggregate(x, 1)))))
        """,
        {},
        {"gap": 5, "after": 0},
        ours=lambda given: {
            "coefficients": fitted(given, method="two-step").coefficients.to_numpy()
        },
        deliberate="twoStepsBenchmark gives no values if a total is missing inside the span. "
        "finecast leaves it out, and its coefficients are those of lm.",
    )


GROUP = Group(
    title="Two-step benchmarks and the smoothed ratio against R's disaggR",
    packages=("disaggR",),
    cases=[*_cases(), *_differences()],
    installed="From the sources of InseeFr/disaggR, at its development version 1.0.6.999.",
)
