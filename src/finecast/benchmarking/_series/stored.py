"""What a stored fit of `benchmark` holds: its options, data, calendars, parameters and values."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from finecast import _storage
from finecast._storage import as_array, decoded, encoded, listed
from finecast.benchmarking._series.family import Parameters
from finecast.benchmarking._series.problem import Problem, Totals
from finecast.benchmarking._series.settings import Settings
from finecast.benchmarking._series.solve import Solution, solve

_ARRAYS = ("x", "alterability", "totals_alterability", "known")
_PLACES = ("starts", "stops", "rows")


def stored(solution: Solution) -> dict[str, Any]:
    """A solution in JSON's types. Of the options, only those that were changed are kept."""
    problem, settings, totals = solution.problem, solution.problem.settings, solution.problem.totals
    options = {name: _plain(getattr(settings, name)) for name in ("method", *settings.changed)}
    spans = calendar = None
    if isinstance(totals.source, pd.DataFrame):
        spans = encoded(totals.source.to_dict("tight"))
    else:
        calendar = _storage.stored_alignment(totals.source)
    return {
        "name": encoded(problem.name),
        "indicator": encoded(problem.indicator),
        "options": encoded(options),
        "warnings": list(solution.notes),
        "parameters": encoded(asdict(solution.distribution.parameters)),
        "periods": _storage.stored_timeline(problem.fine),
        "totals": {
            "calendar": calendar,
            "spans": spans,
            "given": listed(totals.given),
            "step": int(totals.step),
            **{name: getattr(totals, name).tolist() for name in _PLACES},
        },
        **{name: listed(getattr(problem, name)) for name in _ARRAYS},
        "values": listed(solution.values),
    }


def _plain(option: Any) -> Any:
    """A Series as a mapping by date, which the options take too."""
    if isinstance(option, pd.DataFrame):
        option = option.iloc[:, 0]
    return option.dropna().to_dict() if isinstance(option, pd.Series) else option


def restored(state: Mapping[str, Any]) -> Solution:
    """The reverse of `stored`. Nothing is estimated again, and the values are those stored."""
    own = state["totals"]
    if own["calendar"]:
        source = _storage.restored_alignment(own["calendar"])
    else:
        source = pd.DataFrame.from_dict(decoded(own["spans"]), "tight")
    starts, stops, rows = (np.array(own[name], np.int64) for name in _PLACES)
    given = as_array(own["given"])
    problem = Problem(
        name=decoded(state["name"]),
        settings=Settings.read(decoded(state["options"])),
        fine=_storage.restored_timeline(state["periods"]),
        totals=Totals(given[rows], starts, stops, own["step"], rows, source, given),
        indicator=decoded(state["indicator"]),
        notes=(),
        **{name: as_array(state[name]) for name in _ARRAYS},
    )
    solution = solve(problem, Parameters(**decoded(state["parameters"])))
    return replace(solution, values=as_array(state["values"]), notes=tuple(state["warnings"]))
