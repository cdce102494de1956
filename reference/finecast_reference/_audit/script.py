"""The R code of an audit. What the page shows is what R ran.

Series are called y, x1, x2, ... there. Users' names appear only inside escaped strings.
"""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from finecast_reference._audit.calendar import DAY, Periods
from finecast_reference._audit.question import Question

WIDTH = 98

HEAD = """\
# R's side of an audit of a finecast fit. It needs only R and the packages below.
# Run it with: Rscript audit.R
"""

FIELDS = """
fields <- unclass(fit)[intersect(names(fit), c("coefficients", "se", "rho", "logl", "rss"))]
c(list(values = values_of(fit)), lapply(fields, as.numeric))
"""

VALUES_OF = """\
values_of <- function(fit) {
  as.numeric(if (is.data.frame(fit$values)) fit$values$value else fit$values)
}
"""

REPORT = """\
report <- function(fit) {
  print(unclass(fit)[intersect(names(fit), c("coefficients", "rho", "logl"))], digits = 12)
  print(fit$values, digits = 12)
  gap <- max(abs(finecast_values - values_of(fit))) / max(abs(values_of(fit)))
  cat("Gap to finecast's values:", format(gap, digits = 3), "\\n\\n")
}
"""

WEIGHTS = {
    "sum": "share",
    "average": "share / rowSums(share)",
    "first": '1 * (col(share) == max.col(share > 0, "first"))',
    "last": '1 * (col(share) == max.col(share > 0, "last"))',
}

TD_WEIGHTED = """\
# share[i, j] is the part of period j that lies within total i.
overlap <- outer(total_ends, period_ends, pmin) - outer(total_starts, period_starts, pmax)
share <- sweep(pmax(overlap, 0), 2, period_ends - period_starts, "/")
weights <- {weights}
# tempdisagg's own estimators, with these weights in place of its aggregation matrix.
weighted <- new.env(parent = asNamespace("tempdisagg"))
weighted$CalcC <- function(...) weights
for (name in c("td", "SubRegressionBased", "SubDenton")) {{
  weighted[[name]] <- `environment<-`(get(name, asNamespace("tempdisagg")), weighted)
}}
"""


@dataclass(frozen=True)
class Run:
    """One call of R's `td`.

    Attributes:
        title: What the call is for.
        options: Its options, as Python spells them.
        weighted: Whether the script, and not tempdisagg, matches the periods to the totals.
    """

    title: str
    options: Mapping[str, Any]
    weighted: bool = False


class Script:
    """The code for one question."""

    def __init__(self, question: Question) -> None:
        self._question = question
        coarse, fine = question.coarse, question.fine
        self._as_ts = coarse.fits_a_ts and fine.fits_a_ts and fine.months < 12
        self._names = [f"x{j}" for j in range(1, question.columns.shape[1] + 1)]

    @property
    def packages(self) -> list[str]:
        needs_tsbox = self._question.coarse.dated and not (self._as_ts or self._question.obstacle)
        return ["tempdisagg", "tsbox"] if needs_tsbox else ["tempdisagg"]

    def for_bridge(self, run: Run) -> str:
        """Code whose value is the fields of one run."""
        weights = self._weights() if run.weighted else ""
        return "\n".join([self.data(), weights, VALUES_OF, self.call(run), FIELDS])

    def whole(self, runs: Sequence[Run], values: Iterable[float]) -> str:
        """A script that makes all the runs, and prints each with its gap to finecast's `values`."""
        parts = [HEAD + "".join(f"library({name})\n" for name in self.packages), self.data()]
        if any(run.weighted for run in runs):
            parts.append(self._weights())
        parts.append("# For the comparison only.\n" + _assign("finecast_values", _numbers(values)))
        parts.append(VALUES_OF + REPORT)
        for run in runs:
            parts.append(f"writeLines({quoted(run.title)})\n{self.call(run)}report(fit)\n")
        return "\n".join(parts)

    def data(self) -> str:
        """The series, and their names."""
        question = self._question
        labels = zip(["y", *self._names], [question.totals.name, *question.columns], strict=True)
        named = ",\n".join(f"  {key} = {quoted(str(label))}" for key, label in labels)
        lines = [f"series_names <- c(\n{named}\n)\n"]
        if self._as_frames:
            lines.append(_assign("total_dates", self._dates(question.coarse)))
            lines.append(_assign("period_dates", self._dates(question.fine)))
        lines.append(self._series("y", question.totals, question.coarse, "total_dates"))
        for name, (_, column) in zip(self._names, question.columns.items(), strict=True):
            lines.append(self._series(name, column, question.fine, "period_dates"))
        return "".join(lines)

    def call(self, run: Run) -> str:
        """The line that makes `fit`."""
        question, terms = self._question, self._names
        options = {name.replace("_", "."): value for name, value in run.options.items()}
        before, function = "", "td"
        if run.weighted:
            plain = "{}$value" if self._as_frames else "as.numeric({})"
            before = "".join(f"{n}_plain <- {plain.format(n)}\n" for n in ["y", *terms])
            before += "" if terms else "ones <- rep(1, ncol(weights))\n"
            formula = self._formula("y_plain", [f"{name}_plain" for name in terms])
            function, options["to"] = "weighted$td", 1
        elif not terms and question.straddling:  # Left to itself, R would start other weeks.
            before = "ones <- data.frame(time = period_dates, value = 1)\n"
            formula = self._formula("y", [])
        else:
            formula = self._formula("y", terms) if terms else "y ~ 1"
            if not terms or not question.coarse.dated:
                options["to"] = self._to()
        arguments = [formula, *(f"{name} = {_literal(value)}" for name, value in options.items())]
        return f"{before}fit <- {function}({', '.join(arguments)})\n"

    @property
    def _as_frames(self) -> bool:
        return "tsbox" in self.packages

    def _formula(self, left: str, terms: list[str]) -> str:
        if not terms:
            return f"{left} ~ 0 + ones"
        return f"{left} ~ " + " + ".join(terms if self._question.intercept else ["0", *terms])

    def _to(self) -> str | int:
        coarse, fine = self._question.coarse, self._question.fine
        if not coarse.dated:
            return int(coarse.ends[0] - coarse.starts[0])
        if fine.months:
            return 12 // fine.months if self._as_ts else f"{fine.months} month"
        seconds = int(fine.ends[0] - fine.starts[0])
        return f"{seconds // DAY} day" if fine.whole_days else f"{seconds} sec"

    def _series(self, name: str, values: Iterable[float], periods: Periods, dates: str) -> str:
        numbers = _numbers(values)
        if self._as_frames:
            return _assign(name, f"data.frame(time = {dates}, value = {numbers})")
        if not self._as_ts or self._question.obstacle:
            return _assign(name, numbers)
        year, month = divmod(periods.first_month, 12)
        start = f"c({year}, {month // periods.months + 1})"
        return _assign(name, f"ts({numbers}, start = {start}, frequency = {12 // periods.months})")

    def _dates(self, periods: Periods) -> str:
        moments = periods.starts.astype("M8[s]")
        if self._question.fine.whole_days:
            return f"as.Date({_vector(map(quoted, np.datetime_as_string(moments, 'D')))})"
        times = _vector(map(quoted, np.datetime_as_string(moments)))
        return f'as.POSIXct({times}, format = "%Y-%m-%dT%H:%M:%S", tz = "UTC")'

    def _weights(self) -> str:
        question = self._question
        unit, size = ("days since 1970", DAY) if question.fine.dated else ("periods", 1)
        lines = [f"# Where each total and each period starts and ends, in {unit}.\n"]
        for name, periods in [("total", question.coarse), ("period", question.fine)]:
            lines.append(_assign(f"{name}_starts", _numbers(periods.starts / size)))
            lines.append(_assign(f"{name}_ends", _numbers(periods.ends / size)))
        return "".join(lines) + TD_WEIGHTED.format(weights=WEIGHTS[question.options["conversion"]])


def quoted(text: str) -> str:
    """An R string in plain ASCII. NUL and lone surrogates, which R lacks, become U+FFFD."""

    def escaped(letter: str) -> str:
        if " " <= letter <= "~" and letter not in '"\\':
            return letter
        lacking = letter == "\0" or "\ud800" <= letter <= "\udfff"
        return f"\\U{{{0xFFFD if lacking else ord(letter):x}}}"

    return f'"{"".join(map(escaped, text))}"'


def _literal(value: Any) -> str:
    return quoted(value) if isinstance(value, str) else _number(value)


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("inf", "Inf")


def _numbers(values: Iterable[float]) -> str:
    return _vector(map(_number, values))


def _vector(items: Iterable[str]) -> str:
    return f"c({', '.join(items)})"


def _assign(name: str, code: str) -> str:
    """An assignment, wrapped at its spaces: R reads lines of at most 4,096 characters."""
    lines = textwrap.wrap(
        f"{name} <- {code}", WIDTH, subsequent_indent="  ", break_on_hyphens=False
    )
    return "\n".join(lines) + "\n"
