"""The regressors of a model: intercept, trend, terms, outlier dummies, and the fixed part."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option, check_choice, listing
from finecast.series.alignment import Alignment
from finecast.series.calendar import Timeline
from finecast.series.dates import locate
from finecast.series.formula import Term
from finecast.univariate._settings import Settings

INTERCEPT = "(Intercept)"
TREND = "(Trend)"
REMAINDER = "tr. rem."  # The dynamic model's starting value: R's "truncation remainder".


@dataclass(frozen=True)
class Design:
    """The recipe for X, from the indicators named in `variables`; `target` serves messages.

    "2020Q1" names another quarter among fiscal ones. So a fit that is applied to other data keeps
    its own periods in `dated_on`, and the dates in its settings are read on those.
    """

    variables: tuple[str, ...]
    terms: tuple[Term, ...]
    intercept: bool
    settings: Settings
    target: str = "y"
    dated_on: Alignment | None = None
    formula: str | None = None

    @classmethod
    def of_columns(cls, names: tuple[object, ...], settings: Settings) -> "Design":
        """Each indicator as it is, with an intercept unless the method or the user says not."""
        terms = tuple(Term(str(name), f"v{i}") for i, name in enumerate(names))
        intercept = not names if settings.row.one_indicator else settings.intercept
        return cls(tuple(term.name for term in terms), terms, intercept, settings)

    def __post_init__(self) -> None:
        if starts := self.settings.free_starts:
            object.__setattr__(self, "intercept", True)
            for name in set(self.polynomial[:starts]) & self.settings.fixed_coefficients.keys():
                raise FinecastError(
                    f"{name} stands for the free start of this model's errors. Leave it out of ",
                    Option("fixed_coefficients"),
                    ".",
                )
        if len({*self.names, REMAINDER}) <= len(self.names):
            raise FinecastError(f"Regressors share a name: {', '.join(self.names)}. Rename them.")
        for name in self.settings.fixed_coefficients:
            check_choice("coefficient", name, self.names)
        if not self.names and not self.terms:
            raise FinecastError("The model has no intercept and no indicator. Give it either.")
        if self.settings.row.one_indicator and (len(self.names) != 1 or self.offsets):
            first = self.terms[0].name
            raise FinecastError(
                f"The method {self.settings.method!r} takes one indicator and no intercept, but "
                f"the model has {listing(self.names + self.offsets)}. Pass one indicator, write "
                f"the formula as '{self.target} ~ 0 + {first}', or use a regression method."
            )

    @cached_property
    def powers(self) -> range:
        """The powers of time that X starts with."""
        stop = max(self.settings.free_starts, 2 if self.settings.trend else 1)
        return range(0 if self.intercept else 1, stop)

    @property
    def polynomial(self) -> tuple[str, ...]:
        """The names of those columns."""
        return tuple({0: INTERCEPT, 1: TREND}.get(i, f"(Trend^{i})") for i in self.powers)

    @cached_property
    def indicators(self) -> tuple[str, ...]:
        """The names of the columns that come from the indicators."""
        return tuple(term.name for term in self.terms if not term.offset)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The columns of X."""
        dummies = [f"{kind} {date}" for date, kind in self.settings.outliers]
        return (*self.polynomial, *self.indicators, *dummies)

    @cached_property
    def free(self) -> tuple[str, ...]:
        """The columns whose coefficients are estimated."""
        return tuple(name for name in self.names if name not in self.settings.fixed_coefficients)

    @property
    def offsets(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.terms if term.offset)

    def matrix(self, variables: Array, timeline: Timeline, origin: int = 0) -> Array:
        """[X, the sum of the offsets], shape (n, len(names) + 1). Time is 1 at `origin`."""
        matrix, column = np.zeros((timeline.n, len(self.names) + 1)), len(self.powers)
        for i, power in enumerate(self.powers):
            matrix[:, i] = (np.arange(1.0, timeline.n + 1) - origin) ** power if power else 1
        for term in self.terms:
            values = term.evaluate(variables)
            if term.name not in self.variables and not np.isfinite(values).all():
                raise FinecastError(
                    f"The term {term.name} has no finite value at "
                    f"{timeline.names(np.flatnonzero(~np.isfinite(values)))}. Change the term."
                )
            if term.offset:
                matrix[:, -1] += values
            else:
                matrix[:, column] = values
                column += 1
        own = self.dated_on.fine if self.dated_on else None
        for date, kind in self.settings.outliers:
            begin, end = locate(date, timeline, "the outlier", own)
            matrix[max(begin, 0) : None if kind == "shift" else max(end, 0), column] = 1
            column += 1
        return matrix

    def free_columns(self, matrix: Array) -> Array:
        """[the free columns of `matrix`, its offset], with the fixed ones moved into the offset."""
        fixed = self.settings.fixed_coefficients
        if not fixed:
            return matrix
        matrix[:, -1] += matrix[:, :-1] @ [fixed.get(name, 0.0) for name in self.names]
        return np.ascontiguousarray(matrix[:, [name not in fixed for name in self.names] + [True]])
