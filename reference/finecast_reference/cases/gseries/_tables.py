"""`reconcile` against `tsraking_driver` and `tsbalancing`."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd

import finecast as fc
from finecast_reference import Case, R
from finecast_reference.cases._benchmarking import RUN, Inputs, case, reconciled, table
from finecast_reference.cases.gseries import _series

RAKING = (
    RUN
    + """
peer <- "tsraking_driver"
pick <- function(result) lapply(as.data.frame(result), as.numeric)
"""
)
BALANCING = (
    RUN
    + """
peer <- "tsbalancing"
pick <- function(result) lapply(as.data.frame(result$out_ts), as.numeric)
"""
)


def raking_arguments(given: Inputs) -> dict[str, Any]:
    """The arguments of `tsraking_driver` that match those of `reconcile`."""
    metadata: dict[str, dict[str, str]] = {}
    for margin, parts in given["constraints"].items():
        for part in parts:
            row = metadata.setdefault(part, {"series": part})
            row[f"total{len(row)}"] = margin
    indicators = given["indicators"]
    alterability = dict.fromkeys(indicators, 1.0) | given.get("alterability", {})
    alterability |= dict.fromkeys(given["fixed"], 0.0)
    return {
        "in_ts": indicators,
        "metadata_df": pd.DataFrame(list(metadata.values())),
        "alterability_df": pd.DataFrame([alterability]),
        "alterAnnual": given.get("totals_alterability", 0),
        "temporal_grp_periodicity": 1 if given["totals"] is None else 4,
        "quiet": True,
    }


def balancing_arguments(given: Inputs) -> dict[str, Any]:
    """The arguments of `tsbalancing`. Beside the margins, `given` may limit r0c0 - r0c1."""
    constraints = given["constraints"]
    margins, *more = constraints if isinstance(constraints, list) else [constraints]
    blocks: list[tuple[str, dict[str, float]]] = [
        ("EQ", {margin: -1} | dict.fromkeys(parts, 1)) for margin, parts in margins.items()
    ]
    for text in more:
        relation, limit = text.split()[-2:]
        blocks.append((relation, {"r0c0": 1, "r0c1": -1, "_rhs_": float(limit)}))
    blocks += [
        ("alter", given.get("alterability", {}) | dict.fromkeys(given["fixed"], 0)),
        ("lowerBd", given.get("lower", {})),
        ("upperBd", given.get("upper", {})),
    ]
    rows: list[tuple[str, str, str, float]] = []
    for i, (kind, terms) in enumerate(block for block in blocks if block[1]):
        rows += [(kind, "", f"row {i}", float("nan"))]
        rows += [("", name, f"row {i}", number) for name, number in terms.items()]
    return {
        "in_ts": given["indicators"],
        "problem_specs_df": pd.DataFrame(rows, columns=["type", "col", "row", "coef"]),
        "temporal_grp_periodicity": 1 if given["totals"] is None else 4,
        "alter_temporal": given.get("totals_alterability", 0),
        "tolV": given.get("tolerance", 0),
        "tolV_temporal": given.get("totals_tolerance", 0),
        "display_level": 0,
        "quiet": True,
    }


def _raking(code: str = "run()") -> Any:
    return lambda r, given: r.run(RAKING + code, arguments=raking_arguments(given))


def _balancing(code: str = "run()") -> Any:
    return lambda r, given: r.run(BALANCING + code, arguments=balancing_arguments(given))


def at_own_totals(given: Inputs) -> Inputs:
    """Both functions keep a table's own annual totals, so the cells are scaled to the true ones."""
    indicators, totals = given["indicators"].copy(), given["totals"]
    scale = (totals / fc.ta(indicators[totals.columns])).reindex(indicators.index.asfreq("Y"))
    indicators[totals.columns] *= scale.fillna(1).to_numpy()
    return {"indicators": indicators, "totals": fc.ta(indicators[totals.columns])}


def _all_totals(given: Inputs) -> Inputs:
    indicators = at_own_totals(given)["indicators"]
    return {"indicators": indicators, "totals": fc.ta(indicators)}


def _own_totals(given: Inputs) -> Inputs:
    return {"totals": fc.ta(given["indicators"][given["totals"].columns])}


def _limited(given: Inputs) -> Inputs:
    """An inequality and two bounds, each of which binds in some periods."""
    x = given["indicators"]
    limit = (x["r0c0"] - x["r0c1"]).median()
    return {
        "constraints": [given["constraints"], f"r0c0 - r0c1 <= {limit:.1f}"],
        "lower": {"r1c2": round(x["r1c2"].median(), 1)},
        "upper": {"r0c2": round(x["r0c2"].median(), 1)},
    }


def _two_steps(r: R, given: Inputs) -> Any:
    """`benchmarking` of each cell, and then `tsraking_driver`."""
    first = given["indicators"].copy()
    for name, totals in given["totals"].items():
        arguments = _series.arguments(
            {"totals": totals, "indicator": first[name], "rho": given["rho"]}
        )
        code = _series.CALL + "run()"
        first[name] = r.run(code, peer="benchmarking", arguments=arguments)
    arguments = raking_arguments({**given, "indicators": first})
    if given["power"] == 1:  # A variance of c |p| with c = |p|.
        arguments["alterability_df"] = (
            first.reset_index(drop=True) * arguments["alterability_df"].iloc[0]
        )
    return r.run(RAKING + "run()", arguments=arguments)


def cases() -> Iterator[Case]:
    """Those in which the two should agree."""
    name, r = "tsraking_driver", _raking()
    variants: list[dict[str, Any]] = [
        {},
        {"alterability": {"r0c0": 0, "r0c1": 3}},
        {"fixed": [], "alterability": {"r0": 0.1}},
    ]
    for rows, variant in product((1, 3), variants):
        options = {"rows": rows, "rho": 0, **variant}
        yield case(name, "", r, table, options | {"totals": None})
        yield case(name, "", r, table, options, at_own_totals)
        yield case(name, "", r, table, options | {"totals_alterability": 0.5}, _own_totals)
    for rho, power in product((0.729, 1), (0.5, 1)):
        options = {"method": "two-step", "rho": rho, "power": power}
        yield case(f"benchmarking, {name}", "", _two_steps, table, options)

    name, r = "tsbalancing", _balancing()
    variants = [{"fixed": []}, {}, {"alterability": {"r0c1": 4, "r1c1": 0}}, {"tolerance": 2}]
    for variant in variants:
        yield case(name, "", r, table, {"rho": 0, "totals": None, **variant})
        yield case(name, "", r, table, {"rho": 0, **variant}, _all_totals)
    for variant in ({"totals_tolerance": 1.5}, {"totals_alterability": 0.5, "fixed": []}):
        yield case(name, "", r, table, {"rho": 0, **variant}, _all_totals)
    for tolerance in (0, 1):
        options = {"rho": 0, "totals": None, "fixed": [], "tolerance": tolerance}
        yield case(name, f"inequality,bounds,tolerance={tolerance}", r, table, options, _limited)


def _parts(given: Inputs) -> dict[str, Any]:
    return {
        name: values for name, values in reconciled(given).items() if name not in given["fixed"]
    }


def differences() -> Iterator[Case]:
    """Those in which finecast departs from gseries."""
    yield case(
        "tsraking_driver",
        "conflicts",
        _raking("""
        result <- run()
        stopifnot(!isTRUE(all.equal(result$r0, as.numeric(arguments$in_ts[, "r0"]))))
        result[arguments$metadata_df$series]
        """),
        table,
        {"rho": 0, "conflicts": "spread"},
        _own_totals,
        ours=_parts,
        deliberate="Where constraints conflict, tsraking returns the margins recomputed; finecast "
        "leaves fixed series as they are. The parts agree.",
    )
    yield case(
        "tsraking_driver",
        "negative values",
        _raking("""
        stopifnot(!isTRUE(all.equal(run(), run(Vmat_option = 2))))
        run(Vmat_option = 2)
        """),
        table,
        {"rho": 0, "totals": None},
        lambda given: {"indicators": given["indicators"].assign(r0c0=-20.0)},
        deliberate="By default tsraking gives a negative value a negative variance. It agrees "
        "with Vmat_option = 2.",
    )
    yield case(
        "tsbalancing",
        "small numbers",
        _balancing("""
        stopifnot(all.equal(run()$r0c0, as.numeric(arguments$in_ts[, "r0c0"])))
        lapply(run(in_ts = arguments$in_ts * 1e6), function(values) values / 1e6)
        """),
        table,
        {"rho": 0, "totals": None},
        lambda given: {"indicators": given["indicators"] / 1e6},
        deliberate="tsbalancing's tolerance of 0.001 is absolute, so it leaves small numbers "
        "unbalanced. It agrees on the table in a smaller unit.",
    )
