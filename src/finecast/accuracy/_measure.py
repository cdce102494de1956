"""Running methods on the real cases, and measuring each estimate against the truth."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from finecast._methods import TD_METHODS
from finecast.accuracy._cases import Case
from finecast.accuracy._cases import cases as real_cases
from finecast.accuracy._scores import BASELINE, COLUMNS, Scores
from finecast.core.arrays import Array
from finecast.core.progress import progress_bar
from finecast.errors import FinecastError, check_choice, collected_warnings, listing, warn
from finecast.univariate import Disaggregation, ta, td

Estimator = Callable[..., Any]

MET = 1e-6  # A total is met if the gap is below this share of the largest.


def _in_logs(method: str, totals: pd.Series, indicators: pd.DataFrame, **options: Any) -> Any:
    if (indicators <= 0).any(axis=None):
        raise NotImplementedError("An indicator is not positive.")
    return td(totals, np.log(indicators), method=method, log=True, **options)


#: What is measured beside the rows of `td`'s table: a method with options that change its model.
VARIANTS: dict[str, Estimator] = {
    "chow-lin-maxlog, in logs": partial(_in_logs, "chow-lin-maxlog"),
    "fernandez, in logs": partial(_in_logs, "fernandez"),
    "litterman-maxlog, in logs": partial(_in_logs, "litterman-maxlog"),
}


def measure(
    own: Estimator | Mapping[str, Estimator] | None = None,
    *,
    methods: str | Iterable[str] | None = None,
    cases: Iterable[Case] | None = None,
) -> Scores:
    """Score methods, yours beside finecast's, on real series whose fine values are known.

    Args:
        own: Your method, or several by name. It is called as `td` is, with
            `(totals, indicators, conversion=...)`. It returns a value for each period of the
            indicators; or a DataFrame with the columns `value`, and `lower` and `upper` of a 95%
            interval; or a result of `td`. It raises NotImplementedError to pass a case by.
        methods: Which of finecast's to run; by default all. `"chow-lin-maxlog"` always runs,
            since errors are given as ratios to its own.
        cases: By default all of `cases()`, which needs their data files.

    Examples:
        >>> import finecast as fc
        >>> def persistent(totals, indicators, conversion):
        ...     options = {"method": "litterman-fixed", "fixed_rho": 0.8}
        ...     return fc.td(totals, indicators, conversion=conversion, **options)
        >>> cases = fc.accuracy.cases("macrodata")
        >>> scores = fc.accuracy.measure(persistent, methods=[], cases=cases)
        >>> int(scores.table.loc[("in sample", "persistent"), "cases"])
        18

    References:
        Fleming and Wallace (1986), on why ratios to a baseline take the geometric mean.
    """
    # A method that needs the user's own model of each series cannot be run on the cases.
    complete = [name for name, row in TD_METHODS.items() if "arima" not in row.reads]
    ours = {name: partial(td, method=name) for name in complete} | VARIANTS
    if methods is not None:
        names = [BASELINE, *([methods] if isinstance(methods, str) else methods)]
        ours = {check_choice("method", name, ours): ours[name] for name in names}
    yours = _read_own(own)
    chosen = _read_cases(real_cases() if cases is None else cases)
    rows = {}
    with collected_warnings(), progress_bar(len(chosen), "Cases") as advance:
        for case in chosen:
            for name, estimator in (yours | ours).items():
                facts = {"source": case.source, "held_out": case.held_out}
                rows[name, case.name] = facts | _score(name, estimator, case)
            advance()
    index = pd.MultiIndex.from_tuples(list(rows), names=["method", "case"])
    by_case = pd.DataFrame(list(rows.values()), index, COLUMNS)
    notes = _notes(by_case, [*(() if methods is None else ours), *yours])
    for note in notes:
        warn(note)
    return Scores(by_case, notes)


def _read_own(own: Any) -> dict[str, Estimator]:
    if own is None:
        return {}
    named = dict(own) if isinstance(own, Mapping) else {getattr(own, "__name__", "own"): own}
    for name, estimator in named.items():
        if not callable(estimator):
            raise FinecastError(
                f"Your own method must be a function of (totals, indicators, conversion); got "
                f"{estimator!r}. Name finecast's own in `methods`."
            )
        if name in TD_METHODS or name in VARIANTS:
            raise FinecastError(f"{name!r} is a method of finecast. Give yours another name.")
    return {str(name): estimator for name, estimator in named.items()}


def _read_cases(cases: Iterable[Case]) -> list[Case]:
    chosen = list(cases) if isinstance(cases, Iterable) else []
    if not chosen or not all(isinstance(case, Case) for case in chosen):
        raise FinecastError(
            "`cases` must hold cases, such as finecast.accuracy.cases('macrodata')."
        )
    names = pd.Index([case.name for case in chosen])
    if names.has_duplicates:
        raise FinecastError(f"Cases share a name: {listing(names[names.duplicated()])}.")
    return chosen


def _score(name: str, estimator: Estimator, case: Case) -> dict[str, Any]:
    """One row of `Scores.by_case`."""
    try:
        result = estimator(case.totals.copy(), case.indicators.copy(), conversion=case.conversion)
    except (FinecastError, NotImplementedError) as refusal:
        return {"refusal": str(refusal) or type(refusal).__name__}
    except Exception as error:
        error.add_note(f"The method {name!r} raised this on the case {case.name}.")
        raise
    values, bands = _read_result(name, result, case)
    if not np.isfinite(values).all():
        return {"refusal": "Some values are not finite."}

    truth = case.truth.to_numpy()
    within = case.truth.index.end_time <= case.totals.index[-1].end_time
    e = (values - truth) / (truth if truth.min() > 0 else np.abs(truth).mean())
    row = {"growth": _rms(np.diff(e[within])), "level": _rms(e[within]), "ahead": _rms(e[~within])}
    unknown = within.copy()
    if case.conversion in ("first", "last"):  # A total reveals one of its periods.
        coarse = case.truth.index.asfreq(case.totals.index.freq)
        unknown &= coarse.duplicated(keep=case.conversion)
    for column, band in bands.items():
        inside = (band["lower"].to_numpy() <= truth) & (truth <= band["upper"].to_numpy())
        row[column], row[f"{column}_ahead"] = inside[unknown].mean(), inside[~within].mean()
    gap = result.max_gap if isinstance(result, Disaggregation) else _gap(values, case)
    return row | {"gap": gap / case.totals.abs().max()}


def _read_result(name: str, result: Any, case: Case) -> tuple[Array, dict[str, pd.DataFrame]]:
    """The values, and each 95% interval under the name of its column of coverage."""
    bands = {}
    if isinstance(result, Disaggregation):
        for column, robust in (("covered", False), ("robust", True)):
            with suppress(FinecastError):  # The method has no such interval.
                bands[column] = result.interval(0.95, robust=robust)
        result = result.values
    elif isinstance(result, pd.DataFrame) and "value" in result:
        if {"lower", "upper"} <= set(result):
            bands["covered"] = result
        result = result["value"]
    index = case.truth.index
    wrong = FinecastError(
        f"The method {name!r} must return a value for each of the {len(index)} periods of the "
        f"indicators, {index[0]} to {index[-1]}, in the case {case.name}."
    )
    try:
        values = np.asarray(result, float)
    except (TypeError, ValueError):
        raise wrong from None
    dated = isinstance(result, pd.Series) and isinstance(result.index, pd.PeriodIndex)
    if values.shape != index.shape or (dated and not result.index.equals(index)):
        raise wrong
    return values, bands


def _gap(values: Array, case: Case) -> float:
    to = {"Y": "annual", "Q": "quarterly", "M": "monthly"}[case.totals.index.freqstr[0]]
    totals = ta(pd.Series(values, case.truth.index), conversion=case.conversion, to=to)
    return float((totals - case.totals).abs().max())


def _rms(e: Array) -> float:
    return float(np.sqrt(np.mean(e**2)))


def _notes(by_case: pd.DataFrame, asked_for: list[str]) -> tuple[str, ...]:
    """What would make the table misleading."""
    notes = []
    for name, rows in by_case.groupby("method", sort=False):
        if missed := int((rows["gap"] > MET).sum()):
            notes.append(f"The method {name!r} misses its totals in {missed} cases.")
        if name in asked_for and rows["refusal"].notna().all():
            notes.append(f"The method {name!r} solved no case: {rows['refusal'].iloc[0]}")
    return tuple(notes)
