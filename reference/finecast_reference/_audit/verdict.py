"""Ask R, and judge a fit by its answers.

A difference counts as deliberate only once R, told of finecast's choice, gives finecast's numbers.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from finecast.errors import FinecastError
from finecast.univariate import Disaggregation
from finecast_reference._audit.compare import agrees, compare
from finecast_reference._audit.question import Question, shortfall
from finecast_reference._audit.script import Run
from finecast_reference._check import gap
from finecast_reference._tempdisagg import (
    GIVEN,
    SEARCHED,
    TIE,
    fixed_method,
    is_searched,
    objective,
)

Status = Literal["agrees", "deliberate", "missed", "unsupported"]
Answer = Mapping[str, Any]

SAME_OPTIMUM = 1e-4  # Values of rho that differ by less belong to one optimum.
SEARCH_LIMIT = 0.999
NOISE_MARGIN = 10  # A gap may be this many times the rounding error that R shows in itself,
MOST_ROUNDING = 1e-4  # but no larger than this.


class NoAnswerError(FinecastError):
    """R stopped, or gave no numbers."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """`table` is against R's own answer, and `confirmation` against R told of our choices."""

    status: Status
    table: pd.DataFrame
    confirmation: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)


class Judge:
    """Judges fits on one question, and remembers in `runs` the calls that R answered."""

    def __init__(self, question: Question, ask: Callable[[Run], Answer]) -> None:
        self.runs: list[Run] = []
        self._question, self._ask = question, ask
        self._answers: list[Answer] = []
        self._first = Run("R's own fit", question.options)
        self._weighted = Run("R's fit, with the weights above", question.options, weighted=True)

    @property
    def first_values(self) -> np.ndarray:
        """The values of R's own fit; none if it gave no answer."""
        return np.atleast_1d(self._answers[0]["values"]) if self._answers else np.empty(0)

    def judge(self, fit: Disaggregation) -> Verdict:
        """Compare with R's own fit, and then try the known causes of a difference in turn."""
        question = self._question
        tolerance = SEARCHED if is_searched(question.method) else GIVEN
        obstacle = question.obstacle or self._refusal()
        run = self._weighted if obstacle else self._first
        table = latest = compare(fit, self._answer(run), tolerance)
        notes = []
        if obstacle:
            notes.append(
                f"{obstacle}. The script therefore matches the periods to the totals itself, and "
                "hands those weights to tempdisagg's estimator."
            )
        elif question.straddling and not agrees(table):
            run = self._weighted
            latest = compare(fit, self._answer(run), tolerance)
            notes.append(
                f"{question.straddling} of the {len(fit.values)} weeks straddle the edge of a "
                "total. R gives each whole to the total in which it starts; finecast splits it by "
                "days. R's estimator was run again with the weeks split."
            )
        if is_searched(question.method) and not agrees(latest):
            assert fit.rho is not None
            searched, run = run, self._at_rho(run, fit.rho, "finecast's rho")
            latest = compare(fit, self._answer(run), GIVEN)
            defensible, note = self._rank(fit, searched, self._answer(run))
            if fit.rho != self._answer(searched)["rho"]:
                notes.append(note)
            if not defensible:
                return Verdict("missed", table, latest, notes)
        if not agrees(latest) and latest["gap"].max() <= MOST_ROUNDING:
            noise, evidence = self._rounding(fit, run)
            if latest["gap"].max() <= (wider := min(NOISE_MARGIN * noise, MOST_ROUNDING)):
                latest = compare(fit, self._answer(run), wider)
                notes.append(
                    f"R's dense matrices lose digits on this fit: {evidence} {noise:.1e}. The "
                    f"second comparison therefore allows {wider:.1e}."
                )
        confirmation = None if latest is table else latest
        if not agrees(latest):
            tried = [f"This does not account for the gap: {note}" for note in notes]
            return Verdict("missed", table, confirmation, tried)
        excused = table.replace({"status": {"missed": "deliberate"}})
        return Verdict("deliberate" if notes else "agrees", excused, confirmation, notes)

    def better_optimum(self, fit: Disaggregation, best: float) -> list[str]:
        """R's evidence, if the rho of a global search is better than the one both sides found."""
        assert fit.rho is not None
        if abs(best - fit.rho) < SAME_OPTIMUM:
            return []
        run = self._weighted if self._weighted in self.runs else self._first
        found = self._answer(run)
        other = self._answer(self._at_rho(run, best, "the better optimum"))
        method = self._question.method
        if not objective(method, other) < objective(method, found) - TIE:
            return []
        return [
            "Both searches stop at a local optimum. By R's own figures, "
            f"{self._figures(found)}, and {self._figures(other)}. The global search takes the "
            "second."
        ]

    def _refusal(self) -> str:
        """R's message if it stops on the data as they are, which may be for their dates."""
        try:
            self._answer(self._first)
        except NoAnswerError as error:
            return f"tempdisagg does not take these dates ({str(error).rstrip('.')})"
        return ""

    def _rounding(self, fit: Disaggregation, run: Run) -> tuple[float, str]:
        """The size of the rounding errors in an answer of R's, and what shows them."""
        answer = self._answer(run)
        if not run.options.get("fixed_rho"):
            unmet = shortfall(fit, self._question, answer["values"])
            return unmet, "to meet the totals, its own values would have to move by"
        moves = []
        for nudge in (1e-12, 2e-12):
            options = {**run.options, "fixed_rho": run.options["fixed_rho"] * (1 - nudge)}
            title = f"R's fit with rho changed by a relative {nudge:g}"
            nudged = self._answer(replace(run, title=title, options=options))
            moves += [gap(nudged[name], answer[name]) for name in ("values", "coefficients", "se")]
        return max(moves), "a change in the twelfth digit of rho moves its own result by"

    def _answer(self, run: Run) -> Answer:
        if run not in self.runs:
            try:
                answer = self._ask(run)
            except FinecastError as error:
                raise NoAnswerError(" ".join(str(error).split())) from error
            if not np.isfinite(answer["values"]).all():
                raise NoAnswerError("R's values are not numbers (NaN).")
            self.runs.append(run)
            self._answers.append(answer)
        return self._answers[self.runs.index(run)]

    def _at_rho(self, run: Run, rho: float, what: str) -> Run:
        method, conversion = fixed_method(self._question.method), run.options["conversion"]
        options = {"method": method, "conversion": conversion, "fixed_rho": rho}
        return replace(run, title=f"R's fit at {what}", options=options)

    def _rank(self, fit: Disaggregation, run: Run, ours: Answer) -> tuple[bool, str]:
        """Whether finecast's rho is allowed and as good as R's, by R's figures for both."""
        options, theirs = self._question.options, self._answer(run)
        loss = objective(fit.method, ours) - objective(fit.method, theirs)
        allowed = options["truncated_rho"] <= ours["rho"] and (
            abs(ours["rho"]) <= SEARCH_LIMIT or ours["rho"] == options["truncated_rho"]
        )
        defensible = allowed and loss <= TIE
        if not allowed:
            cause = "finecast's rho lies outside the range of the search"
        elif not defensible and self._is_truncated_by_rounding(run, ours, theirs):
            defensible = True
            cause = (
                "R's rho and its negative fit equally well, so rounding decides whether R keeps "
                "its rho or truncates it to 0, where the dynamic model loses a regressor and fits "
                "less well. finecast takes 0"
            )
        elif not defensible:
            cause = "finecast's rho fits worse than R's"
        elif abs(ours["rho"] - theirs["rho"]) < SAME_OPTIMUM:
            cause = "R's search stops just short of the optimum, which this fit is sensitive to"
        elif self._is_symmetric(fit):
            cause = (
                "With one value in an even number of periods, rho and -rho fit equally well. "
                "Rounding picks R's sign, and R then truncates a negative rho; finecast takes the "
                "positive root"
            )
        elif loss >= -TIE:
            cause = "The criterion is flat here, so rounding decides where R's search stops"
        else:
            cause = "R's search stops at a local optimum, and finecast's at a better one"
        evidence = f"R's {self._figures(theirs)}, and finecast's {self._figures(ours)}"
        return defensible, f"{cause}. By R's own figures, {evidence}."

    def _is_truncated_by_rounding(self, run: Run, ours: Answer, theirs: Answer) -> bool:
        method = self._question.method
        if not (method.startswith("dynamic") and ours["rho"] == 0 < theirs["rho"]):
            return False
        mirrored = self._answer(self._at_rho(run, -theirs["rho"], "minus its own rho"))
        return abs(objective(method, mirrored) - objective(method, theirs)) <= TIE

    def _is_symmetric(self, fit: Disaggregation) -> bool:
        single = fit.conversion in ("first", "last") and fit.method.startswith("chow-lin")
        return single and (fit.fr or 1) % 2 == 0 and fit.options["search"] != "global"

    def _figures(self, answer: Answer) -> str:
        text = f"rho = {answer['rho']:.8g} has a log-likelihood of {answer['logl']:.10g}"
        if "maxlog" in self._question.method:
            return text
        minimised = np.exp(objective(self._question.method, answer))
        return f"{text} with a sum of squares of {minimised:.10g}"
