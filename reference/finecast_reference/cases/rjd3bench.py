"""`benchmark` and `reconcile` against JDemetra+'s rjd3bench.

Where a fault of rjd3bench is listed, the R code stops unless it shows, so recording proves it.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast_reference import Case, Group, R, stream
from finecast_reference.cases._benchmarking import (
    RJD3BENCH_INSTALLED,
    RUN,
    Inputs,
    case,
    in_r,
    reconciled,
    series,
    setting,
    table,
)

CONVERSIONS = ("sum", "average", "first", "last")
DENTON = {"method": "denton-cholette"}
VALUES = "list(values = as.numeric(run()))"
# grp stops by an absolute test, so it is run on data whose mean is one.
SCALED = """
unit <- mean(arguments$s)
values <- unit * as.numeric(run(s = arguments$s / unit, t = arguments$t / unit))
"""
MODEL_BASED = """
fit <- run()
values <- as.numeric(fit$estimation$disagg)
se <- as.numeric(fit$estimation$edisagg)
"""
SEARCH = "grp searches by iteration, and stops just short of the minimum."


def arguments(peer: str, given: Inputs) -> dict[str, Any]:
    """The arguments of the function `peer` that match those of `benchmark`."""
    x, totals = given["indicator"], given["totals"]
    shared = {"conversion": given.get("conversion", "sum").title()}
    if isinstance(totals, pd.DataFrame):  # One period of each year.
        periods = pd.PeriodIndex(totals["end"], freq="Q")
        shared = {"conversion": "UserDefined", "obsposition": int(periods.quarter[0])}
        totals = totals["value"].set_axis(periods.asfreq("Y"))
    if peer == "denton_modelbased":
        starts = {
            str(pd.Period(date).start_time.date()): q for date, q in given.get("breaks", {}).items()
        }
        return {"series": totals, "indicator": x, "outliers": starts or None, **shared}
    power = given.get("power", 1)
    own: dict[str, dict[str, Any]] = {
        "denton": {"d": given.get("h", 1), "mul": power == 1},
        "cholette": {
            "rho": given.get("rho", 0.729),
            "lambda": power,
            "bias": ("Multiplicative" if power else "Additive") if given.get("bias") else "None",
        },
        "cubicspline": {},
        "grp": {"objective": given.get("method", "").removeprefix("grp-").title()},
    }
    return {"s": x, "t": totals, **shared, **own[peer]}


def table_arguments(given: Inputs) -> dict[str, Any]:
    """The arguments of `multivariatecholette`, which fixes a name on the left of `=`."""
    totals = {} if given["totals"] is None else dict(given["totals"].items())
    across = [
        f"{margin} = {'+'.join(parts)}"
        if margin in given["fixed"]
        else f"0 = {'+'.join(parts)}-{margin}"
        for margin, parts in given["constraints"].items()
    ]
    return {
        "xlist": dict(given["indicators"].items()) | {f"Y{name}": Y for name, Y in totals.items()},
        "tcvector": [f"Y{name} = sum({name})" for name in totals] or None,
        "ccvector": across,
        "rho": given.get("rho", 0.729),
        "lambda": given.get("power", 0.5),
    }


def bills(name: str, *, count: int = 5, weekly: bool = False, **options: Any) -> dict[str, Any]:
    """Bills for about a month each, and daily weights: ones, or a weekly pattern with a zero."""
    draw = stream(name)
    edges = pd.Timestamp("2021-01-15") + pd.to_timedelta(
        draw.randint(26, 36, count + 1).cumsum(), "D"
    )
    days = pd.date_range(edges[0].replace(day=1), edges[-1] + pd.offsets.MonthEnd(0))
    pattern = [1.0, 1.2, 1.3, 1.2, 1.5, 0.8, 0.0] if weekly else [1.0]
    ends = edges[1:] - pd.Timedelta(days=1)
    # The inputs' hash reads the dates' unit, whose default depends on the version of pandas.
    edges, ends = edges.as_unit("s"), ends.as_unit("s")
    totals = {"start": edges[:-1], "end": ends, "value": draw.uniform(250, 350, count).round()}
    weights = pd.Series(np.resize(pattern, len(days)), days)
    return {"totals": pd.DataFrame(totals), "indicator": weights, **DENTON, **options}


def bill_arguments(given: Inputs) -> dict[str, Any]:
    """The arguments of `calendarization`."""
    days, rows = given["indicator"].index, given["totals"].astype({"start": str, "end": str})
    return {
        "calendarobs": {str(i): row for i, row in enumerate(rows.to_dict("records"))},
        "freq": 12,
        "start": str(days[0].date()),
        "end": str(days[-1].date()),
        "dailyweights": given["indicator"].to_numpy(),
        "stde": True,
    }


def _peer(peer: str, code: str = VALUES) -> Any:
    def answer(r: R, given: Inputs) -> Any:
        if peer == "multivariatecholette":
            own = table_arguments(given)
        else:
            own = bill_arguments(given) if peer == "calendarization" else arguments(peer, given)
        return r.run(RUN + code, peer=peer, arguments=own)

    return answer


def _second_quarters(given: Inputs) -> Inputs:
    dates = [f"{year}Q2" for year in given["totals"].index]
    return {
        "totals": pd.DataFrame({"start": dates, "end": dates, "value": given["totals"].array / 4})
    }


def _times(factor: float) -> Any:
    return lambda given: {
        name: given[name] * factor
        for name in ("totals", "indicator", "indicators")
        if name in given
    }


def _with_se(given: Inputs) -> dict[str, Any]:
    fit = fc.benchmark(**given)
    return {"values": fit.values.to_numpy(), "se": np.asarray(fit.values_se)}


def _months(given: Inputs) -> dict[str, Any]:
    """The months, and standard errors for a σ of 0.01."""
    fit = fc.benchmark(**given)
    months, scale = fit.aggregate("monthly"), 0.01 / fit.parameters["sigma"]
    return {
        "days": fit.values.to_numpy(),
        "months": months["value"].to_numpy(),
        "se": months["se"].to_numpy() * scale,
    }


def _moving(given: Inputs) -> dict[str, Any]:
    return {
        name: values for name, values in reconciled(given).items() if name not in given["fixed"]
    }


def _cases() -> Iterator[Case]:
    """Those in which the two should agree."""
    power: float
    options: dict[str, Any]
    variant: dict[str, Any]
    r = _peer("denton")
    for conversion, h, power in product(CONVERSIONS, (1, 2), (0, 1)):
        yield case(
            "denton", "", r, series, DENTON | {"conversion": conversion, "h": h, "power": power}
        )
    yield case("denton", "", r, series, DENTON | {"freq": "M", "years": 3})
    yield case("denton", "one period", r, series, DENTON, _second_quarters)
    yield case("denton", "a negative value", r, series, DENTON, setting(7, to=-30))
    for h in (1, 2):
        yield case(
            "denton",
            f"not modified,h={h}",
            _peer("denton", "list(values = as.numeric(run(modified = FALSE)))"),
            series,
            {"h": h, "before": 0},
            ours=lambda given: {
                "values": fc.td(
                    given["totals"], given["indicator"], method="denton", h=given["h"]
                ).values.to_numpy()
            },
        )

    r = _peer("cholette")
    for rho, power in product((0, 0.729, 1), (0, 0.5, 1)):
        yield case("cholette", "", r, series, {"rho": rho, "power": power})
    for conversion in CONVERSIONS:
        yield case("cholette", "", r, series, {"conversion": conversion, "bias": "estimate"})
    yield case("cholette", "a zero", r, series, {"rho": 1}, setting(7, to=0))
    yield case("cholette", "one period", r, series, {}, _second_quarters)

    r, spline = _peer("cubicspline"), {"method": "spline"}
    for conversion, freq in product(CONVERSIONS, "QM"):
        yield case(
            "cubicspline",
            "",
            r,
            series,
            spline | {"conversion": conversion, "freq": freq, "years": 4},
        )
    yield case("cubicspline", "one period", r, series, spline, _second_quarters)

    r = _peer("grp", SCALED + "list(values = values)")
    for kind, conversion in product(("forward", "backward", "symmetric", "log"), CONVERSIONS[:2]):
        options = {"method": f"grp-{kind}", "conversion": conversion}
        yield case("grp", f"{kind},{conversion}", r, series, options, tolerance=1e-6, note=SEARCH)

    name = "denton_modelbased"
    r, breaks = _peer(name, MODEL_BASED + "list(values = values)"), {"2016Q3": 100, "2018Q1": 25}
    for conversion in CONVERSIONS[:2]:  # For stocks it stops with an error.
        yield case(
            name,
            conversion,
            r,
            series,
            DENTON | {"conversion": conversion, "before": 0, "breaks": breaks},
        )
    fixed = """
    fit <- run(fixedBIratios = list(`2017-04-01` = known / arguments$indicator[10]))
    list(values = as.numeric(fit$estimation$disagg))
    """
    options = DENTON | {"before": 0, "known": {"2017Q2": 110}}
    yield case(name, "a fixed ratio", _peer(name, "known <- 110" + fixed), series, options)

    name = "multivariatecholette"
    r = _peer(name, "lapply(run(), as.numeric)")
    for rows, rho, power in product((1, 2), (0, 0.8, 1), (0, 0.5, 1)):
        yield case(name, "", r, table, {"rows": rows, "rho": rho, "power": power}, ours=_moving)
    for variant in ({"totals": None}, {"fixed": []}, {"fixed": ["r0"]}):
        yield case(name, "", r, table, variant, ours=_moving)


def _differences() -> Iterator[Case]:
    """Those in which finecast departs from rjd3bench."""
    name, from_january = "denton_modelbased", DENTON | {"before": 0}
    yield case(
        name,
        "standard errors",
        _peer(
            name,
            MODEL_BASED
            + """
            stopifnot(!differ(se, run(series = arguments$series * 1000)$estimation$edisagg))
            list(values = values, se = se * with(fit$likelihood, sqrt(ssq / neffectiveobs)))
            """,
        ),
        series,
        from_january | {"breaks": {"2016Q3": 100}},
        ours=_with_se,
        tolerances={"se": 1e-6},
        deliberate="The standard errors of denton_modelbased ignore the size of the totals. They "
        "agree once multiplied by the scale in its own likelihood.",
    )
    for weekly in (False, True):
        yield case(
            "calendarization",
            f"weekly={weekly}",
            _peer(
                "calendarization",
                """
                arguments$calendarobs <- unname(arguments$calendarobs)
                fit <- run()
                tenfold <- lapply(arguments$calendarobs, within, value <- 10 * value)
                stopifnot(!differ(fit$erslt, run(calendarobs = tenfold)$erslt))
                list(days = fit$days, months = as.numeric(fit$rslt), se = as.numeric(fit$erslt))
                """,
            ),
            bills,
            {"weekly": weekly},
            ours=_months,
            deliberate="calendarization fixes σ at 0.01, whatever the totals; finecast estimates "
            "it. The values agree, and at that σ so do the standard errors.",
        )
    yield case(
        name,
        "a start in mid-year",
        _peer(
            name,
            """
            stopifnot(differ(sum(run()$estimation$disagg[3:6]), arguments$series[1]))
            fit <- run(indicator = window(arguments$indicator, start = 2015))
            list(values = as.numeric(fit$estimation$disagg))
            """,
        ),
        series,
        DENTON,
        ours=lambda given: {"values": fc.benchmark(**given).values["2015":].to_numpy()},
        deliberate="denton_modelbased misses the totals if the indicator starts in mid-year. It "
        "agrees from the first January on.",
    )
    yield case(
        name,
        "second differences",
        _peer(
            name,
            """
            stopifnot(!differ(run(differencing = 2)$estimation$disagg, run()$estimation$disagg))
            list(values = as.numeric(denton(arguments$indicator, arguments$series, d = 2)))
            """,
        ),
        series,
        from_january | {"h": 2},
        deliberate="denton_modelbased ignores `differencing`. denton(d = 2) agrees.",
    )
    yield case(
        "cholette",
        "an additive bias",
        _peer(
            "cholette",
            """
            gap <- mean(arguments$t - aggregate(window(arguments$s, start = 2015), 1))
            stopifnot(!differ(run(), run(s = arguments$s + gap, bias = "None")))
            list(values = as.numeric(run(s = arguments$s + gap / 4, bias = "None")))
            """,
        ),
        series,
        {"power": 0, "bias": "estimate"},
        deliberate="cholette adds the mean gap of a whole year to every quarter. It agrees when "
        "given a fourth of it.",
    )
    yield case(
        "cholette",
        "a negative value",
        _peer(
            "cholette",
            """
            values <- as.numeric(run(lambda = 1 - 1e-12))
            stopifnot(differ(run(), values))
            list(values = values)
            """,
        ),
        series,
        {},
        setting(7, to=-30),
        deliberate="At lambda = 1 cholette weighs by the signed indicator; finecast, like gseries, "
        "by its size. cholette agrees just below 1.",
    )
    yield case(
        "grp",
        "large numbers",
        _peer("grp", SCALED + "stopifnot(differ(run(), values)); list(values = values)"),
        series,
        {"method": "grp-forward"},
        _times(1e4),
        tolerance=1e-6,
        deliberate="grp stops early on large numbers. It agrees on data whose mean is one.",
    )
    yield case(
        "grp",
        "a stock",
        _peer(
            "grp",
            SCALED
            + """
            logs <- denton(log(arguments$s), log(arguments$t), mul = FALSE, conversion = "Last")
            stopifnot(differ(values, exp(logs)))
            list(values = exp(as.numeric(logs)))
            """,
        ),
        series,
        {"method": "grp-log", "conversion": "last"},
        deliberate="For stocks grp misses its minimum. With logarithms that is additive Denton on "
        "them, which agrees.",
    )
    yield case(
        "denton",
        "a missing total",
        _peer(
            "denton",
            """
            for (other in c(denton, grp, cubicspline)) {
              stopifnot(anyNA(other(arguments$s, arguments$t)))
            }
            list(values = as.numeric(cholette(arguments$s, arguments$t)))
            """,
        ),
        series,
        DENTON,
        lambda given: {"totals": given["totals"].mask(given["totals"].index.year == 2017)},
        deliberate="A missing total makes denton, grp and cubicspline return NaN. cholette agrees.",
    )
    yield case(
        "denton",
        "forecasts",
        _peer(
            "denton",
            """
            stopifnot(length(run(s = NULL, nbcsts = 2L, nfcsts = 3L)) == 4 * length(arguments$t))
            """
            + VALUES,
        ),
        series,
        DENTON,
        lambda given: {"indicator": given["indicator"] * 0 + 1},
        deliberate="denton's nbcsts and nfcsts do nothing. It agrees on a longer series of ones.",
    )
    name = "multivariatecholette"
    yield case(
        name,
        "a constant",
        in_r("""
        parts <- list(a = indicators[, 1], b = indicators[, 2], c = indicators[, 3])
        given <- multivariatecholette(parts, NULL, "900 = a+b+c", rho = 0.729)
        stopifnot(abs(given$a[2] + given$b[2] + given$c[2] - 900) > 1)
        parts$z <- 0 * parts$a + 900
        right <- multivariatecholette(parts, NULL, "z = a+b+c", rho = 0.729)
        list(r0c0 = as.numeric(right$a), r0c1 = as.numeric(right$b))
        """),
        table,
        {"rows": 1, "totals": None, "constraints": ["900 = r0c0 + r0c1 + r0c2"], "fixed": ["r0"]},
        deliberate="In multivariatecholette a constant holds in the first period only. It agrees "
        "when the constant is a series.",
    )
    yield case(
        name,
        "a start in mid-year",
        _peer(
            name,
            """
            given <- tryCatch(sum(run()$r0c0[3:6]), error = function(e) NA)
            stopifnot(differ(given, arguments$xlist$Yr0c0[1]))
            backwards <- function(x) ts(rev(x), start = 2015, frequency = frequency(x))
            lapply(run(xlist = lapply(arguments$xlist, backwards)), function(x) rev(as.numeric(x)))
            """,
        ),
        table,
        {"rows": 1, "years": 3, "after": 0},
        lambda given: {"indicators": given["indicators"][2:], "totals": given["totals"][1:]},
        ours=_moving,
        deliberate="multivariatecholette fails on series that start in mid-year. It agrees with "
        "time reversed, which the model allows.",
    )
    yield case(
        name,
        "large numbers",
        _peer(
            name,
            """
            stopifnot(inherits(try(run(), silent = TRUE), "try-error"))
            lapply(run(xlist = lapply(arguments$xlist, `/`, 1e7)), function(x) 1e7 * as.numeric(x))
            """,
        ),
        table,
        {},
        _times(1e7),
        ours=_moving,
        deliberate="multivariatecholette calls consistent tables of large numbers inconsistent. "
        "It agrees in a larger unit.",
    )


GROUP = Group(
    title="Benchmarking, calendarization and reconciliation against R's rjd3bench",
    packages=("rjd3bench",),
    cases=[*_cases(), *_differences()],
    installed=RJD3BENCH_INSTALLED,
)
