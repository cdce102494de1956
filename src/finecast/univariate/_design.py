"""The regressors of a model: intercept, terms, outlier dummies, and the part that is fixed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, check_choice, listing
from finecast.series.alignment import Alignment
from finecast.series.calendar import Timeline
from finecast.series.dates import locate
from finecast.series.formula import Term
from finecast.univariate._settings import Settings

INTERCEPT = "(Intercept)"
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
    def names(self) -> tuple[str, ...]:
        """The columns of X."""
        terms = [term.name for term in self.terms if not term.offset]
        dummies = [f"{kind} {date}" for date, kind in self.settings.outliers]
        return (*[INTERCEPT] * self.intercept, *terms, *dummies)

    @cached_property
    def free(self) -> tuple[str, ...]:
        """The columns whose coefficients are estimated."""
        return tuple(name for name in self.names if name not in self.settings.fixed_coefficients)

    @property
    def offsets(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.terms if term.offset)

    def matrix(self, variables: Array, timeline: Timeline) -> Array:
        """[X, the sum of the offsets], shape (n, len(names) + 1)."""
        matrix, column = np.zeros((timeline.n, len(self.names) + 1)), int(self.intercept)
        if self.intercept:
            matrix[:, 0] = 1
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

    def columns(self, variables: Array, timeline: Timeline) -> Array:
        """[the free columns of X, the offset], with the fixed columns moved into the offset."""
        matrix, fixed = self.matrix(variables, timeline), self.settings.fixed_coefficients
        if not fixed:
            return matrix
        matrix[:, -1] += matrix[:, :-1] @ [fixed.get(name, 0.0) for name in self.names]
        return np.ascontiguousarray(matrix[:, [name not in fixed for name in self.names] + [True]])
