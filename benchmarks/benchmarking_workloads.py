"""`benchmark` and `reconcile` beside gseries and rjd3bench: the data, and each side's call.

The peers get their arguments from the cases of `finecast verify`.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

import finecast as fc
from benchmarks.measure import Work
from benchmarks.workloads import r_with, simulate, timed_in_r
from finecast_reference.cases import _benchmarking, rjd3bench
from finecast_reference.cases.gseries import _series, _tables

DENTON = {"method": "denton-cholette"}
#: For each peer: its package, our options, and R code that gives the values from its `result`.
PEERS: dict[str, tuple[str, dict[str, Any], str]] = {
    "benchmarking": ("gseries", {"rho": 0.9}, "result$series$value"),
    "denton": ("rjd3bench", DENTON, "result"),
    "grp": ("rjd3bench", {"method": "grp-forward"}, "result"),
    "cholette": ("rjd3bench", {"rho": 0.9}, "result"),
    "cubicspline": ("rjd3bench", {"method": "spline"}, "result"),
    "denton_modelbased": ("rjd3bench", DENTON, "result$estimation$disagg"),
    "calendarization": ("rjd3bench", DENTON, "result$rslt"),
    "stock_benchmarking": ("gseries", _series.STOCK | {"rho": 0.9}, "result$series$value"),
    "tsraking_driver": ("gseries", {"rho": 0}, "t(result[, cells])"),
    "tsbalancing": ("gseries", {"rho": 0}, "t(result$out_ts[, cells])"),
    "multivariatecholette": ("rjd3bench", {"rho": 0.729}, "do.call(rbind, result[cells])"),
}
TABLE = {"rows": 20, "columns": 30}
TABLE_ARGUMENTS = {
    "tsraking_driver": _tables.raking_arguments,
    "tsbalancing": _tables.balancing_arguments,
    "multivariatecholette": rjd3bench.table_arguments,
}


def _inputs(peer: str, n: int) -> dict[str, Any]:
    """n months, days for calendarization, or quarters for a table."""
    options = PEERS[peer][1]
    if peer in TABLE_ARGUMENTS:
        table = _benchmarking.table("speed", years=n // 4, after=0, **TABLE, **options)
        return table | dict(_tables.at_own_totals(table))
    if peer == "calendarization":
        return rjd3bench.bills("speed", count=round(n / 30.5), weekly=True)
    # The values are near one, where grp does not stop early.
    y, x = (
        pd.Series(v[:, 0] / v.mean(), pd.period_range("2000-01", periods=n, freq="M"))
        for v in simulate(n, 1)
    )
    totals = fc.ta(y, conversion=options.get("conversion", "sum"))
    return {"totals": totals, "indicator": x, **options}


def ours(peer: str, n: int) -> Work:
    """What `peer` computes, standard errors included."""
    given = _inputs(peer, n)
    if peer in TABLE_ARGUMENTS:
        return Work(lambda: fc.reconcile(**given).values[given["totals"].columns])

    def call() -> pd.Series:
        fit = fc.benchmark(**given)
        if peer in ("denton_modelbased", "calendarization"):
            assert fit.values_se is not None
        return fit.aggregate("monthly")["value"] if peer == "calendarization" else fit.values

    return Work(call)


def theirs(peer: str, n: int) -> Work:
    package, _, values = PEERS[peer]
    r, given, ready = r_with(package), _inputs(peer, n), ""
    variables: dict[str, Any] = {"peer": peer}
    if peer in TABLE_ARGUMENTS:
        variables |= {"arguments": TABLE_ARGUMENTS[peer](given), "cells": list(given["totals"])}
    elif peer == "calendarization":
        variables["arguments"] = rjd3bench.bill_arguments(given)
        ready = "arguments$calendarobs <- unname(arguments$calendarobs);"
    else:
        own = _series.arguments(given) if package == "gseries" else rjd3bench.arguments(peer, given)
        variables["arguments"] = own
    work = timed_in_r(r, "suppressWarnings(do.call(peer, arguments))", values, ready, **variables)
    return replace(work, warm_up=3.0) if package == "rjd3bench" else work
