"""The section `reconcile`: its constraints, split into tables that share no series."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from finecast import _options
from finecast.benchmarking._tables.constraints import Columns, read_constraints
from finecast.benchmarking._tables.reconcile import reconcile
from finecast.errors import FinecastError, check_choice
from finecast.rounds._mistakes import Mistakes, nearest
from finecast.rounds._plans import SeriesPlan, TablePlan
from finecast.series.checks import check_number

_KEY = "reconcile"
_OPTIONS = [
    name
    for name, parameter in inspect.signature(reconcile).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name != "known"  # The series bring theirs.
]
_CHOICES = {
    "method": _options.RECONCILE_METHODS,
    "conversion": _options.CONVERSIONS,
    "conflicts": _options.CONFLICTS,
    "stamp": _options.STAMPS,
}
_BY_SERIES = ("alterability", "totals_alterability", "lower", "upper", "totals_tolerance")
_LIMITS: dict[str, dict[str, float]] = {
    "rho": {"minimum": 0, "maximum": 1},
    "power": {},
    "lower": {},
    "upper": {},
}


class _Series(Columns):
    """The round's series, as the columns that constraints may name."""

    def place(self, name: object, *where: str, remedy: str = "") -> int:
        if str(name).strip() not in self.by_text:
            hint = nearest(name, self.by_text)
            raise FinecastError(f"The round has no series {name!r}. {hint}{remedy}")
        return super().place(name, *where)


def plan_tables(section: Any, series: dict[str, SeriesPlan], mistakes: Mistakes) -> list[TablePlan]:
    """A plan for each group of series that the constraints tie together."""
    options, names = mistakes.table((_KEY,), section, _OPTIONS), list(series)
    columns = _Series(names)
    constraints = _constraints(options.pop("constraints", []), columns, mistakes)
    if "fixed" in options and not isinstance(options["fixed"], list):
        options["fixed"] = [options["fixed"]]
    for option, value in options.items():
        _check_option(option, value, columns, mistakes)
    options = {option: _by_own_names(value, names) for option, value in options.items()}

    first = np.repeat([used[0] for _, used in constraints], [len(u) for _, u in constraints])
    others = [place for _, used in constraints for place in used]
    links = sparse.coo_array((np.ones(len(others)), (first, others)), (len(names),) * 2)
    groups = connected_components(links, directed=False)[1]
    by_group: dict[int, list[Any]] = {}
    for constraint, used in constraints:
        by_group.setdefault(groups[used[0]], []).append(constraint)
    tables = []
    for group, own in by_group.items():
        members = tuple(names[i] for i in np.flatnonzero(groups == group))
        conversion = _conversion([series[name] for name in members], options, mistakes)
        shared = {option: _for(members, value) for option, value in options.items()}
        tables.append(TablePlan(members, shared | {"constraints": own, "conversion": conversion}))
    return tables


def _constraints(given: Any, columns: Columns, mistakes: Mistakes) -> list[tuple[Any, list[int]]]:
    """Each constraint, with the places of its series."""
    if not given:
        mistakes.add((_KEY, "constraints"), 'List some, as in ["gdp = industry + building"].')
    items: list[Any] = []
    for item in given if isinstance(given, list) else [given]:
        items += [{k: v} for k, v in item.items()] if isinstance(item, Mapping) else [item]
    found = []
    for item in items:
        with mistakes.at(_KEY, "constraints"):
            found.append((item, read_constraints([item], columns).G.indices.tolist()))
    return found


def _check_option(option: str, value: Any, columns: Columns, mistakes: Mistakes) -> None:
    by_series = option in _BY_SERIES and isinstance(value, Mapping)
    for name in value if by_series or option == "fixed" else ():
        with mistakes.at(_KEY, option):
            columns.place(name)
    with mistakes.at(_KEY, option):
        if option in _CHOICES:
            check_choice(option, value, _CHOICES[option])
        elif option not in ("fixed", "to"):
            for number in value.values() if by_series else [value]:
                check_number(option, number, **_LIMITS.get(option, {"minimum": 0}))


def _conversion(members: list[SeriesPlan], options: dict[str, Any], mistakes: Mistakes) -> str:
    """The one conversion under which a table keeps its series' totals."""
    owners = {str(plan.conversion): plan.name for plan in members if plan.function != "given"}
    if options.get("conversion") in _options.CONVERSIONS:
        owners.setdefault(options["conversion"].replace("mean", "average"), "[reconcile]")
    if len(owners) > 1:
        told = " and ".join(f"{conversion!r} in {name}" for conversion, name in owners.items())
        mistakes.add((_KEY, "conversion"), f"A table has one conversion, but it is {told}.")
    return next(iter(owners), "sum")


def _by_own_names(value: Any, names: list[str]) -> Any:
    """An option, with each series as its heading spells it: the code 10 as "10"."""
    own = {name.strip(): name for name in names}
    if isinstance(value, Mapping):
        return {own.get(name.strip(), name): item for name, item in value.items()}
    if isinstance(value, list):
        return [own.get(str(name).strip(), name) for name in value]
    return value


def _for(members: tuple[str, ...], value: Any) -> Any:
    """An option, without the series of other tables."""
    if isinstance(value, Mapping):
        return {name: item for name, item in value.items() if name in members}
    return [name for name in value if name in members] if isinstance(value, list) else value
