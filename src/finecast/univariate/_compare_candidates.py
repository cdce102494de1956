"""What `compare` ranks: each method with each set of indicators, and the baseline."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from finecast._methods import TD_METHODS, no_effect, unread
from finecast.errors import FinecastError, check_choice, listing, warn
from finecast.series.table import Table
from finecast.univariate._design import Design
from finecast.univariate._problem import (
    Problem,
    match,
    read_indicators,
    read_problem,
    read_totals,
    usable_span,
)
from finecast.univariate._settings import Settings

BASELINE = "no indicator"
DEFAULT_METHODS = ("chow-lin-maxlog", "fernandez", "litterman-maxlog", "denton-cholette")
#: Options that say what the data are. Methods that differed in them could not be compared.
SHARED_OPTIONS = ("conversion", "to", "start", "end", "stamp")


def read_candidates(
    y: Any, indicators: Any, data: Any, methods: Any, options: Mapping[str, Any]
) -> dict[str, Problem]:
    """The problem that `td` would solve for each candidate, by name; the baseline comes last."""
    recipes = _read_methods(methods, options)
    plain = Settings.read({k: v for k, v in options.items() if not _is_for_some(k)})
    models = _read_models(y, indicators, data, plain)
    for doubt in next(iter(models.values())).doubts:
        warn(doubt)
    candidates = {}
    for label, settings in recipes.items():
        suited = {name: _with_method(model, settings) for name, model in models.items()}
        if methods is not None and not any(suited.values()):
            raise FinecastError(
                f"The method {settings.method!r} takes one indicator, which none of the models has "
                f"({listing(models)}). Leave it out, or add such a model."
            )
        for name, problem in suited.items():
            if problem is not None and not _is_baseline(problem):
                candidates[f"{label}: {name}" if name else label] = problem
    coefficients = dict.fromkeys(name for p in candidates.values() for name in p.design.names)
    for settings in recipes.values():
        for name in settings.fixed_coefficients:
            check_choice("coefficient", name, coefficients)
    if not candidates or BASELINE in candidates:
        raise FinecastError(
            f"The baseline, {BASELINE!r}, is always included. Name other methods to compare."
        )
    return candidates | {BASELINE: _baseline(next(iter(models.values())), plain)}


def _read_methods(methods: Any, options: Mapping[str, Any]) -> dict[str, Settings]:
    if "method" in options:
        raise FinecastError(f"compare takes a list: write methods=[{options['method']!r}].")
    if methods is None:
        methods = DEFAULT_METHODS
    if not isinstance(methods, Mapping):
        several = isinstance(methods, Iterable) and not isinstance(methods, str)
        methods = {str(name): {"method": name} for name in (methods if several else [methods])}
    recipes = {}
    for label, own in methods.items():
        if not isinstance(own, Mapping):
            raise FinecastError(
                f"methods[{label!r}] must hold options of td, as in {{'method': 'fernandez'}}."
            )
        if shared := [name for name in SHARED_OPTIONS if name in own]:
            raise FinecastError(
                f"All methods must share {listing(shared)}. Move that from methods[{label!r}] to "
                "the options of compare."
            )
        method = check_choice("method", own.get("method", Settings.method), TD_METHODS)
        recipes[str(label)] = Settings.read(_read_by(method, options) | dict(own))
    _warn_of_unread(recipes.values(), options)
    return recipes


def _is_for_some(option: str) -> bool:
    return any(option in method.reads for method in TD_METHODS.values())


def _read_by(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The shared options, less those that are meant for other methods."""
    for_others = unread(TD_METHODS, [method], options)
    return {name: value for name, value in options.items() if name not in for_others}


def _warn_of_unread(recipes: Collection[Settings], options: Mapping[str, Any]) -> None:
    """Of a candidate's own options that it does not read, and of shared ones that none does."""
    notes = [note for settings in recipes for note in settings.notes]
    tried = list(dict.fromkeys(settings.method for settings in recipes))
    for name in unread(TD_METHODS, tried, options) if tried else ():
        reader = next(row.name for row in TD_METHODS.values() if name in row.reads)
        if name in Settings.read(_read_by(reader, options) | {"method": reader}).changed:
            notes.append(no_effect(TD_METHODS, tried, name))
    for note in dict.fromkeys(notes):
        warn(note)


def _read_models(y: Any, indicators: Any, data: Any, settings: Settings) -> dict[str, Problem]:
    """A problem for each formula, or for each indicator alone and then for all together."""
    settings = replace(settings, intercept=True)  # Each method may drop it.
    formulas = [y] if isinstance(y, str) else y if isinstance(y, list | tuple) else []
    if formulas and all(isinstance(formula, str) for formula in formulas):
        problems = {f: read_problem(f, indicators, data, settings) for f in formulas}
        if len(sides := {problem.name for problem in problems.values()}) > 1:
            raise FinecastError(
                f"The formulas explain different totals ({listing(sorted(sides))}), so their "
                "errors cannot be compared. Give them one left side."
            )
        return {f.rpartition("~")[2].strip(): problem for f, problem in problems.items()}
    if indicators is None or data is not None:
        return {"": read_problem(y, indicators, data, settings)}
    totals, table = read_totals(y, settings.stamp), read_indicators(indicators, settings.stamp)
    sets: list[Table] = [table.column(i) for i in range(len(table.names))]
    if len(sets) > 1:
        sets.append(table)
    return {
        " + ".join(map(str, one.names)): match(totals, one, Design.of_columns(one.names, settings))
        for one in sets
    }


def _with_method(model: Problem, settings: Settings) -> Problem | None:
    """`model` under `settings`, or None if the method cannot take its indicators."""
    design = model.design
    if settings.row.one_indicator and (len(design.terms) > 1 or design.offsets):
        return None
    intercept = (
        not design.terms if settings.row.one_indicator else design.intercept and settings.intercept
    )
    whole = replace(design, intercept=intercept, settings=replace(settings, fixed_coefficients={}))
    fixed = {name: v for name, v in settings.fixed_coefficients.items() if name in whole.names}
    return replace(
        model, design=replace(whole, settings=replace(settings, fixed_coefficients=fixed))
    )


def _is_baseline(problem: Problem) -> bool:
    settings = problem.settings
    return not problem.design.terms and settings.method == "denton-cholette" and settings.h == 1


def _baseline(model: Problem, settings: Settings) -> Problem:
    """Denton-Cholette on the totals alone, at the fine frequency of `model`."""
    begin, end, _ = usable_span(model.alignment, model.totals, model.variables, ())
    design = Design.of_columns((), replace(settings, method="denton-cholette"))
    alignment = model.alignment.cut_fine(begin, end)
    return Problem(model.name, model.totals, np.empty((end - begin, 0)), alignment, design)
