"""What a stored fit of `td` holds: its options, data, calendars, parameters and values."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from finecast import _storage
from finecast._storage import as_array, decoded, encoded, listed
from finecast.series.formula import Term
from finecast.univariate._design import Design
from finecast.univariate._family import Parameters
from finecast.univariate._problem import Problem
from finecast.univariate._settings import Settings
from finecast.univariate._solve import Solution, solve


def stored(solution: Solution, applied: bool) -> dict[str, Any]:
    """A solution in JSON's types. Of the options, only those that were changed are kept."""
    problem, parameters = solution.problem, solution.parameters
    design, settings = problem.design, problem.settings
    options = settings.options
    spare = problem.spare if settings.coefficient_window else None
    return {
        "name": problem.name,
        "options": encoded({name: options[name] for name in ("method", *settings.changed)}),
        "applied": applied,
        "warnings": list(solution.notes),
        "model": {
            "formula": design.formula,
            "target": design.target,
            "intercept": bool(design.intercept),
            "variables": list(design.variables),
            "terms": [asdict(term) for term in design.terms],
        },
        "parameters": {
            "coefficients": encoded([list(pair) for pair in parameters.coefficients.items()]),
            "root_covariance": encoded(parameters.root_covariance),
            "statistics": encoded(parameters.statistics),
            "own": encoded(parameters.own),
            "anchored": bool(parameters.anchored),
        },
        "calendar": _storage.stored_alignment(problem.alignment),
        "fitted_calendar": design.dated_on and _storage.stored_alignment(design.dated_on),
        "origin": int(problem.origin),
        "totals": listed(problem.totals),
        **({} if spare is None else {"spare_totals": listed(spare)}),
        "indicators": listed(problem.variables.T),
        "known": None if problem.known is None else listed(problem.known),
        "values": listed(solution.values),
    }


def restored(state: Mapping[str, Any]) -> Solution:
    """The reverse of `stored`. Nothing is estimated again, and the values are those stored."""
    model, found = state["model"], decoded(state["parameters"])
    alignment = _storage.restored_alignment(state["calendar"])
    design = Design(
        tuple(model["variables"]),
        tuple(Term(**term) for term in model["terms"]),
        model["intercept"],
        Settings.read(decoded(state["options"])),
        model["target"],
        dated_on=state["fitted_calendar"] and _storage.restored_alignment(state["fitted_calendar"]),
        formula=model["formula"],
    )
    indicators = as_array(state["indicators"]).reshape(len(design.variables), alignment.fine.n)
    problem = Problem(
        state["name"],
        as_array(state["totals"]),
        indicators.T.copy(),
        alignment,
        design,
        origin=state["origin"],
        known=state["known"] and as_array(state["known"]),
        spare=as_array(state["spare_totals"]) if "spare_totals" in state else None,
    )
    parameters = Parameters(**found | {"coefficients": dict(found["coefficients"])})
    solution = solve(problem, parameters)
    return replace(solution, values=as_array(state["values"]), notes=tuple(state["warnings"]))
