"""`against_r`, and its result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

import finecast as fc
from finecast._internal.atomic import write_file
from finecast.errors import FinecastError
from finecast.univariate import Disaggregation
from finecast_reference._audit import wording
from finecast_reference._audit.compare import COLUMNS, fits_exactly
from finecast_reference._audit.question import Question, read_question, refit
from finecast_reference._audit.script import Script
from finecast_reference._audit.verdict import Judge, NoAnswerError, Status, Verdict
from finecast_reference._bridge import R
from finecast_reference._tempdisagg import GIVEN, is_searched


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """A fit compared with R's. Printing it gives the verdict, the gaps and the notes.

    Attributes:
        name: The name of the series.
        status: `agrees`; `deliberate` (agrees once R is told of a choice that finecast makes on
            purpose); `missed`; or `unsupported` (R cannot compute this fit).
        table: A row a field, against R's own result: the worst `gap`, its `tolerance` and
            `status`, and where it is (`at`), with the figures of `finecast` and `R` there.
        confirmation: The same for the further comparison that the notes describe, if any.
        values: The estimates of `finecast`, and R's own.
        notes: What differs and why, with the evidence; and what R was not given.
        unsupported: The fit's options that R lacks.
        model: The model that R was given, as a formula.
        options: The options that R was given.
        inputs: A row a series that R was given, with the SHA-256 of its values.
        versions: Those of finecast, R and its packages.
        script: R code, with the data, that repeats R's side without finecast.
        warnings: The fit's own warnings.
        created: When the audit was made.
    """

    name: str
    status: Status
    table: pd.DataFrame
    confirmation: pd.DataFrame | None
    values: pd.DataFrame
    notes: tuple[str, ...]
    unsupported: tuple[str, ...]
    model: str
    options: Mapping[str, object]
    inputs: pd.DataFrame
    versions: Mapping[str, str]
    script: str
    warnings: tuple[str, ...]
    created: str

    @property
    def passed(self) -> bool:
        """Whether R confirmed the fit: the status is `agrees` or `deliberate`."""
        return self.status in ("agrees", "deliberate")

    def write(self, path: str | Path) -> Path:
        """Write the audit as one HTML page, which holds the script too."""
        write_file(Path(path), wording.page(vars(self)))
        return Path(path)

    def __repr__(self) -> str:
        return wording.text(vars(self))


def against_r(fit: Disaggregation) -> Audit:
    """Run a fit of `finecast.td` again in the installed R's tempdisagg, and compare.

    Args:
        fit: The result of `finecast.td`. If its method or an option that shaped it is one that R
            lacks, the audit names it and does not pass.

    Raises:
        RUnavailableError: If R, rpy2 or an R package is missing. The message says how to install.
        FinecastError: If the series is too long for R's dense matrices.

    Examples:
        >>> import finecast as fc
        >>> import finecast_reference as reference
        >>> fit = fc.td(*fc.datasets.example())
        >>> reference.against_r(fit).passed  # doctest: +SKIP
        True

    References:
        Sax and Steiner (2013), Temporal disaggregation of time series, The R Journal 5(2).
    """
    question = read_question(fit)
    values = fit.values.to_frame("finecast").assign(R=np.nan)
    versions, code = {"finecast": fc.__version__}, ""
    if question.can_be_put:
        script = Script(question)
        r = R(script.packages)
        judge = Judge(question, lambda run: r.run(script.for_bridge(run)))
        try:
            verdict = _verdict(fit, question, judge)
        except NoAnswerError as error:
            verdict = _unanswered(question, f"R gave no answer. {error}")
        versions |= r.versions()
        code = script.whole(judge.runs, fit.values)
        if len(judge.first_values) == len(values):
            values["R"] = judge.first_values
    else:
        verdict = _unanswered(question, "R was not run.")
    return Audit(
        name=str(fit.name),
        status=verdict.status,
        table=verdict.table,
        confirmation=verdict.confirmation,
        values=values,
        notes=(*verdict.notes, *(question.remarks if code else ())),
        unsupported=question.lacking,
        model=question.model,
        options=question.options,
        inputs=question.inputs,
        versions=versions,
        script=code,
        warnings=tuple(map(str, fit.warnings)),
        created=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )


def _unanswered(question: Question, reason: str) -> Verdict:
    nothing = pd.DataFrame(columns=COLUMNS).rename_axis("field")
    lacks = [f"R lacks {', '.join(question.lacking)}."] if question.lacking else []
    return Verdict("unsupported", nothing, None, [*lacks, reason])


def _verdict(fit: Disaggregation, question: Question, judge: Judge) -> Verdict:
    """The judge's verdict, with what only a second fit in finecast can show."""
    verdict = judge.judge(fit)
    if verdict.status == "missed":
        return _explain_miss(fit, question, judge, verdict)
    notes = list(verdict.notes)
    if question.lacking:
        notes.append(
            f"R lacks {', '.join(question.lacking)}, and gives these numbers all the same."
        )
    if fits_exactly(fit):
        notes.append("The regression leaves no residuals, so only the values are compared.")
    elif verdict.status == "agrees" and is_searched(fit.method):
        best = _refit(fit, question, search="global")
        if best is not None and best.rho is not None:
            notes += judge.better_optimum(fit, best.rho)
    return replace(verdict, notes=notes)


def _explain_miss(
    fit: Disaggregation, question: Question, judge: Judge, verdict: Verdict
) -> Verdict:
    """Tell a fit that is more than R was asked from one that answers the same question wrongly."""
    plain = _refit(fit, question)
    if plain is not None and _same(plain.values, fit.values) and plain.rho == fit.rho:
        return verdict
    if not question.lacking:
        note = "td itself gives other numbers on these data, as it does for a fit from apply()."
        return replace(verdict, notes=[*verdict.notes, note])
    note = f"R lacks {', '.join(question.lacking)}, so it cannot confirm this fit."
    table = verdict.table.replace({"status": {"missed": "unsupported"}})
    if plain is None:
        return Verdict("unsupported", table, None, [note])
    without = judge.judge(plain)
    outcome = "misses R's too" if without.status == "missed" else "is confirmed"
    notes = [
        f"{note} finecast's fit of the model that R can take {outcome}, in the second table.",
        *without.notes,
    ]
    confirmation = without.table if without.confirmation is None else without.confirmation
    return Verdict(
        "missed" if without.status == "missed" else "unsupported", table, confirmation, notes
    )


def _refit(fit: Disaggregation, question: Question, **changes: str) -> Disaggregation | None:
    try:
        return refit(fit, question, **changes)
    except FinecastError:  # Without the options that R lacks, there may be no solution.
        return None


def _same(first: pd.Series, second: pd.Series) -> bool:
    limit = GIVEN * second.abs().max()
    return len(first) == len(second) and np.allclose(first, second, rtol=0, atol=limit)
