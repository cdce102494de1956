"""`benchmark` against `benchmarking` and `stock_benchmarking`."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd

import finecast as fc
from finecast_reference import Case, R
from finecast_reference.cases._benchmarking import RUN, Inputs, case, series, setting, spans

CALL = RUN + "pick <- function(result) result$series$value\n"
STOCK = {"method": "stock-spline", "conversion": "last"}
LEVEL_ENDS = "gseries imitates level ends with 100 more knots, 0.01 apart; finecast imposes them."


def arguments(given: Inputs) -> dict[str, Any]:
    """The arguments of either function that match those of `benchmark`."""
    x, totals, bias = given["indicator"], given["totals"], given.get("bias")
    if isinstance(totals, pd.DataFrame):
        first, last = (pd.PeriodIndex(totals[end], freq=x.index.freq) for end in ("start", "end"))
        totals = totals["value"]
    else:
        first, last = (totals.index.asfreq(x.index.freq, end) for end in ("start", "end"))
    first = last if given.get("conversion") == "last" else first
    f = 4 if x.index.freqstr.startswith("Q") else 12

    def dated(periods: pd.PeriodIndex, year: str, period: str) -> dict[str, Any]:
        return {year: periods.year, period: periods.quarter if f == 4 else periods.month}

    def frame(dates: dict[str, Any], data: pd.Series, option: str, default: float) -> pd.DataFrame:
        alterability = pd.Series(given.get(option, default), data.index).fillna(default)
        columns = {"value": data.to_numpy(), "alter": alterability.to_numpy()}
        return pd.DataFrame(dates | columns).astype(float)

    covered = dated(first, "startYear", "startPeriod") | dated(last, "endYear", "endPeriod")
    knots = given.get("end_knots")
    return {
        "series_df": frame(dated(x.index, "year", "period"), x, "alterability", 1.0),
        "benchmarks_df": frame(covered, totals, "totals_alterability", 0.0),
        "rho": given.get("rho", 1 if given.get("method") == "denton-cholette" else 0.9 ** (12 / f)),
        "lambda": given.get("power", 1),
        "biasOption": 3 if bias == "estimate" else 1,
        **({"bias": bias} if isinstance(bias, float) else {}),
        **({"low_freq_periodicity": knots[0], "n_low_freq_proj": len(knots)} if knots else {}),
        "var": "value / alter",
        "with": "value / alter",
        "constant": given.get("shift", 0),
        "negInput_option": 2,
        "quiet": True,
    }


def _peer(code: str = "list(values = run())") -> Any:
    """R's side: `code` calls `run`, with any arguments to change."""

    def answer(r: R, given: Inputs) -> Any:
        peer = "stock_benchmarking" if given.get("method") == STOCK["method"] else "benchmarking"
        return r.run(CALL + code, peer=peer, arguments=arguments(given))

    return answer


def _alterable(given: Inputs) -> Inputs:
    x, totals = given["indicator"], given["totals"]
    return {
        "alterability": pd.Series([0, 0.3, 4], x.index[[3, 8, 12]]),
        "totals_alterability": pd.Series([0.5, 20], totals.index[[1, -1]]),
    }


def _spans(*ends: tuple[int, int]) -> Any:
    return lambda given: {"totals": spans(given, list(ends))}


def _forecast(r: R, given: Inputs) -> Any:
    """Denton with last year's indicator repeated, and a total of the forecast times its sum."""
    x, totals, (forecast,) = given["indicator"], given["totals"], given["ratio_forecast"].values()
    last_year = x["2019"].set_axis(x["2019"].index + 4)
    total = pd.Series(forecast * last_year.sum(), totals.index[-1:] + 1)
    repeated = pd.concat([x[:"2019"], last_year])
    values = _peer()(r, {**given, "totals": pd.concat([totals, total]), "indicator": repeated})
    return {"values": (values["values"] / repeated.to_numpy())[: len(x)] * x.to_numpy()}


def cases() -> Iterator[Case]:
    """Those in which the two should agree."""
    options: dict[str, Any]
    name, r = "benchmarking", _peer()
    for rho, power, bias in product((0, 0.729, 0.98, 1), (0, 0.5, 1), (None, "estimate", 1.04)):
        yield case(name, "", r, series, {"rho": rho, "power": power, "bias": bias})
    edits = {
        "alterabilities": _alterable,
        "zeros": setting(0, 5, 6, to=0),
        "negatives": setting(4, 11, to=-30),
        "gaps": _spans((1, 4), (9, 9), (12, 19)),
        "overlaps": _spans((0, 3), (2, 9), (9, 9), (8, 15), (0, 3)),
    }
    for (title, edit), power in product(edits.items(), (0, 0.5, 1)):
        yield case(
            name, f"{title},power={power}", r, series, {"power": power, "bias": "estimate"}, edit
        )
    for options in ({}, {"rho": 1}, {"power": 0, "bias": "estimate"}, {"shift": 40}):
        yield case(name, "", r, series, {"freq": "M", "years": 3, **options})
    for options in ({"bias": "estimate"}, {"method": "denton-cholette"}):
        yield case(name, "", r, series, {"shift": 25, **options}, edits["zeros"])
    yield case(name, "", r, series, {"conversion": "last"})
    raking = _peer("list(values = run(rho = 0, lambda = 0.5))")
    yield case(name, "pro-rata", raking, series, {"method": "pro-rata", "before": 0, "after": 0})
    forecast = {"method": "denton-cholette", "ratio_forecast": {"2020": 1.12}}
    yield case(name, "ratio forecast", _forecast, series, forecast)

    name = "stock_benchmarking"
    details: dict[str, Any] = {"tolerance": 1e-6, "note": LEVEL_ENDS}
    grid: list[dict[str, Any]] = [
        {"rho": rho, "power": power, "bias": bias}
        for rho, power, bias in product((0.729, 0.99, 1), (0, 1), (None, "estimate"))
    ]
    grid += [{"end_knots": [2, 4, 6]}, {"end_knots": [4, 8], "after": 11}, {"shift": 30}]
    grid += [{"freq": "M", "years": 3, "bias": 1.04}]
    for options in grid:
        yield case(name, "", r, series, STOCK | options, **details)
    yield case(
        name, "alterabilities", r, series, STOCK | {"bias": "estimate"}, _alterable, **details
    )


def _repeated_stock(given: Inputs) -> Inputs:
    dates = ["2015-03", "2015-12", "2016-12", "2016-12"]
    return {"totals": pd.DataFrame({"start": dates, "end": dates, "value": [100, 150, 120, 120]})}


def _negated(given: Inputs) -> Inputs:
    return {"totals": -given["totals"], "indicator": -given["indicator"]}


def _exploding(given: Inputs) -> Inputs:
    x, totals = given["indicator"], given["totals"]
    growth = 10.0 ** (2 * (x.index.year - 2015))
    return {"indicator": x * growth, "totals": totals * growth[::4]}


def _refused(given: Inputs) -> dict[str, Any]:
    try:
        return {"total_is_met": fc.benchmark(**given).max_gap < 1e-6}
    except fc.FinecastError:
        return {"total_is_met": False}


def differences() -> Iterator[Case]:
    """Those in which finecast departs from gseries."""
    name, whole_years = "benchmarking", {"before": 0, "after": 0}
    yield case(
        name,
        "alterability with rho=1",
        _peer("""
        plain <- transform(arguments$series_df, alter = 1)
        stopifnot(all.equal(run(), run(series_df = plain)))
        list(values = run(rho = 1 - 1e-7))
        """),
        series,
        {"rho": 1},
        lambda given: {"alterability": _alterable(given)["alterability"]},
        tolerance=1e-6,
        deliberate="With rho = 1 gseries drops the alterabilities; finecast keeps them. gseries "
        "agrees to 1e-6 at rho = 1 - 1e-7.",
    )
    yield case(
        name,
        "a total over zeros",
        _peer(
            "list(total_is_met = abs(sum(run()[7:10]) - arguments$benchmarks_df$value[2]) < 1e-6)"
        ),
        series,
        {},
        setting(6, 7, 8, 9, to=0),
        ours=_refused,
        deliberate="A binding total over zeros cannot be met. gseries warns; finecast refuses it.",
    )
    yield case(
        name,
        "negative totals that do not bind",
        _peer("""
        negated <- function(table) transform(table, value = -value)
        right <- -run(
          series_df = negated(arguments$series_df), benchmarks_df = negated(arguments$benchmarks_df)
        )
        stopifnot(!isTRUE(all.equal(run(), right)))
        list(values = right)
        """),
        series,
        {"power": 0, "totals_alterability": 0.01},
        _negated,
        deliberate="gseries gives a negative total that does not bind a negative variance. It "
        "agrees on the data with their signs changed.",
    )
    yield case(
        name,
        "vast growth",
        _peer("""
        x <- arguments$series_df$value
        Y <- arguments$benchmarks_df$value
        C <- diag(length(Y)) %x% t(rep(1, 4))
        stopifnot(max(abs(C %*% run() / Y - 1)) > 0.01)
        A <- t(t(C) * x) / Y
        system <- rbind(cbind(crossprod(diff(diag(length(x)))), t(A)), cbind(A, diag(0, length(Y))))
        list(ratios = solve(system, c(0 * x, rep(1, length(Y))))[seq_along(x)])
        """),
        series,
        {"rho": 1, **whole_years},
        _exploding,
        ours=lambda given: {"ratios": fc.benchmark(**given).ratios.to_numpy()},
        deliberate="With rho = 1 gseries misses the totals of a series that grows a "
        "hundred-millionfold. Denton's equations, scaled and solved in R, agree.",
    )
    yield case(
        "stock_benchmarking",
        "a repeated total",
        _peer("""
        right <- run(benchmarks_df = unique(arguments$benchmarks_df))
        stopifnot(!isTRUE(all.equal(run(), right, tolerance = 1e-3)))
        list(values = right)
        """),
        series,
        STOCK | {"freq": "M", "years": 2},
        _repeated_stock,
        tolerance=1e-6,
        deliberate="In gseries a repeated total can displace others. It agrees without the repeat.",
    )
