"""Compare finecast's answers with R's, recorded or live."""

import math
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from finecast.errors import FinecastError, FinecastWarning, listing
from finecast_reference import _fixtures
from finecast_reference._bridge import R
from finecast_reference._case import Answer, Case, Group
from finecast_reference._groups import resolve

Status = Literal["agrees", "deliberate", "missed", "not run"]
STATUSES: tuple[Status, ...] = ("agrees", "deliberate", "missed", "not run")


@dataclass(frozen=True)
class Outcome:
    """How one case came out.

    Attributes:
        case: The case.
        status: `agrees`; `deliberate` (agrees, once R is told of a choice that finecast makes on
            purpose); `missed`; or `not run` (its data is absent).
        gaps: The gap in each field; infinite if the two cannot be compared.
        reason: Why the case missed or was not run.
    """

    case: Case
    status: Status
    gaps: Mapping[str, float]
    reason: str = ""


@dataclass(frozen=True)
class CrossCheck:
    """The comparison of one group with R.

    Attributes:
        group: The group's name.
        title: What is compared with what.
        versions: The versions of R and its packages that gave the answers.
        outcomes: One for each case.
    """

    group: str
    title: str
    versions: Mapping[str, str]
    outcomes: tuple[Outcome, ...]

    @property
    def counts(self) -> dict[str, int]:
        """The number of cases with each status."""
        counted = Counter(outcome.status for outcome in self.outcomes)
        return {status: counted[status] for status in STATUSES}

    @property
    def misses(self) -> list[Outcome]:
        """The cases in which finecast and R disagree."""
        return [outcome for outcome in self.outcomes if outcome.status == "missed"]

    @property
    def passed(self) -> bool:
        """Whether some case ran and none missed."""
        return not self.misses and self.counts["not run"] < len(self.outcomes)

    @property
    def notes(self) -> list[str]:
        """The reasons for looser tolerances, deliberate differences and cases not run."""
        notes: Counter[tuple[str, str]] = Counter()
        for outcome in self.outcomes:
            if outcome.status == "not run":
                notes["Not run", outcome.reason] += 1
            elif outcome.case.deliberate:
                notes["Deliberate", outcome.case.deliberate] += 1
            elif outcome.case.note:
                notes["Looser", outcome.case.note] += 1
        return [f"{kind} ({_cases(n)}): {text}" for (kind, text), n in sorted(notes.items())]

    @property
    def table(self) -> pd.DataFrame:
        """A row a method: the cases with each status, and the worst gap, its field and limit."""
        methods: dict[str, list[Outcome]] = {}
        for outcome in self.outcomes:
            methods.setdefault(outcome.case.method, []).append(outcome)
        rows = {method: _row(outcomes) for method, outcomes in methods.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    @property
    def sentence(self) -> str:
        """The counts and versions in words."""
        return f"{describe(self.counts)} ({list_versions(self.versions) or 'never recorded'})."


def cross_check(
    group: str | Group,
    *,
    data: str | Path | None = None,
    live: bool = False,
    fixture: str | Path | None = None,
) -> CrossCheck:
    """Run finecast, or your own code, on a group's cases and compare with R.

    Args:
        group: One of `group_names()`, or a `Group` of your own, which needs `live` or `fixture`.
        data: The folder of third-party data; by default `FINECAST_DATA`.
        live: Ask the R on this machine, in place of the recorded answers.
        fixture: The file in which `record` put R's answers.

    Raises:
        RUnavailableError: If `live` and R, rpy2 or a package is missing.

    Examples:
        >>> import finecast_reference as reference
        >>> reference.cross_check("urca").passed
        True
    """
    name, definition = resolve(group)
    r = R(definition.packages) if live else None
    recorded: dict[str, Any]
    if r:
        recorded = {"versions": r.versions(), "cases": {}}
    elif fixture is not None:
        recorded = _fixtures.read_file(Path(fixture))
    elif isinstance(group, Group):
        raise FinecastError(
            "A group of your own has no recorded answers. Pass live=True, or the `fixture` that "
            "record(group, fixture=...) wrote."
        )
    else:
        recorded = _fixtures.read(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FinecastWarning)  # Some cases are awkward on purpose.
        outcomes = tuple(_run(case, recorded["cases"], r, data) for case in definition.cases)
    return CrossCheck(name, definition.title, recorded["versions"], outcomes)


def describe(counts: Mapping[str, int]) -> str:
    """Counts by status, in words."""
    parts = [f"{_cases(counts['agrees'])} in agreement with R"]
    if counts["deliberate"]:
        parts.append(f"{counts['deliberate']} different on purpose")
    parts.append(f"{counts['missed']} missed")
    if counts["not run"]:
        parts.append(f"{counts['not run']} not run")
    return ", ".join(parts)


def list_versions(versions: Mapping[str, str]) -> str:
    """Programs with their versions, in a line."""
    return ", ".join(f"{name} {number}" for name, number in versions.items())


def gap(ours: Any, theirs: Any, scale: float = 0.0) -> float:
    """The largest difference over the largest of R's values, or over `scale` if that is larger.

    Text, flags, shapes and the places of missing values must be equal, or the gap is infinite.
    """
    expected, found = np.atleast_1d(theirs), np.atleast_1d(ours)
    if expected.shape != found.shape:
        return math.inf
    if expected.dtype.kind in "Ub" or found.dtype.kind == "U":
        return 0.0 if expected.tolist() == found.tolist() else math.inf
    expected, found = expected.astype(float), found.astype(float)
    known = np.isfinite(expected)
    if (known != np.isfinite(found)).any():
        return math.inf
    difference = float(np.abs(found[known] - expected[known]).max(initial=0))
    size = max(float(np.abs(expected[known]).max(initial=0)), scale)
    return difference / size if size else difference


def _run(case: Case, recorded: Mapping[str, Any], r: R | None, data: str | Path | None) -> Outcome:
    if missing := [name for name in case.files if not _fixtures.locate(name, data)]:
        return Outcome(case, "not run", {}, f"needs {listing(missing)}; pass --data DIR.")
    try:
        inputs = _fixtures.build_inputs(case, data)
        theirs = _fixtures.ask_r(r, case, inputs) if r else recorded.get(case.id)
        if theirs is None:
            return Outcome(case, "missed", {}, "R's answer was never recorded")
        if theirs["inputs"] != _fixtures.fingerprint(inputs):
            return Outcome(case, "missed", {}, "the inputs are not those that R was given")
        return _compare(case, case.ours(inputs), theirs["fields"])
    except Exception as error:  # One broken method must not hide how the others fare.
        return Outcome(case, "missed", {}, f"{type(error).__name__}: {error}")


def _compare(case: Case, ours: Answer, theirs: Answer) -> Outcome:
    gaps = {
        name: gap(ours[name], value, case.scales.get(name, 0.0)) if name in ours else math.inf
        for name, value in theirs.items()
    }
    faults = [
        f"{name} differs" if math.isinf(size) else f"{name} is off by {size:.1e} (limit {limit:g})"
        for name, size in gaps.items()
        if not size <= (limit := case._limit(name))
    ]
    if faults or not gaps:
        return Outcome(case, "missed", gaps, listing(faults, 4) or "R gave no field to compare")
    return Outcome(case, "deliberate" if case.deliberate else "agrees", gaps)


def _row(outcomes: list[Outcome]) -> dict[str, Any]:
    counted = Counter(outcome.status for outcome in outcomes)
    gaps = [(size, name, o.case._limit(name)) for o in outcomes for name, size in o.gaps.items()]
    size, name, limit = max(gaps, default=(math.nan, "", math.nan))
    counts: dict[str, int] = {status: counted[status] for status in STATUSES}
    return {**counts, "worst gap": size, "field": name, "limit": limit}


def _cases(count: int) -> str:
    return f"{count} case" if count == 1 else f"{count} cases"
