"""The errors of each method in each case, and their averages."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast._results import Result, Summary
from finecast.accuracy._plot import draw
from finecast.errors import FinecastError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BASELINE = "chow-lin-maxlog"
IN_SAMPLE, HELD_OUT = "in sample", "held out"
ERRORS = ["growth", "level", "ahead"]
COVERAGES = ["covered", "covered_ahead", "robust", "robust_ahead"]
COLUMNS = ["source", "held_out", *ERRORS, *COVERAGES, "gap", "refusal"]
EXACT = 1e-12  # Smaller relative errors are rounding, and tie.


@dataclass(frozen=True, repr=False, eq=False)
class Scores(Result):
    """How near each method came to the truth.

    With e = estimate / truth - 1, or the error over the mean absolute truth if that is not
    positive, `level` is the root mean square of e within the totals, `growth` that of its change,
    and `ahead` that of e in the year after the last total. `covered` and `robust` are the shares
    of true values inside the method's own and its robust 95% intervals.

    Attributes:
        by_case: Those figures for each method and case, with the largest `gap` to a total as a
            share of the largest total, or the reason for a `refusal`.
        warnings: The text of the warnings that were given.
    """

    by_case: pd.DataFrame
    warnings: tuple[str, ...] = ()

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per sample and method, best first, over the `cases` that the method solved.

        The errors are geometric means of ratios to those of `chow-lin-maxlog`. `won` is the share
        of cases with a lower growth error than it, and `worst` the highest such ratio. The sample
        is "in sample" for sources on which `auto`'s constants were chosen, and else "held out".
        """
        return self._averages("sample")

    @cached_property
    def by_source(self) -> pd.DataFrame:
        """The same as `table`, with a row per source and method."""
        return self._averages("source")

    def _averages(self, by: str) -> pd.DataFrame:
        rows = self.by_case
        errors = rows[ERRORS].astype(float).clip(lower=EXACT)
        rows[ERRORS] = np.log(errors.div(errors.loc[BASELINE], level="case"))
        rows = rows.dropna(subset="growth")
        if rows.empty:
            raise FinecastError(f"{BASELINE!r} solved none of the cases, so there are no ratios.")
        sample = np.where(rows["held_out"], HELD_OUT, IN_SAMPLE)
        rows = rows.assign(sample=sample, won=rows["growth"] < -1e-9)
        groups = rows.groupby([by, "method"], sort=False)
        table = np.exp(groups[ERRORS].mean())
        table.insert(0, "cases", groups.size())
        table["won"] = groups["won"].mean()
        table["worst"] = np.exp(groups["growth"].max())
        table[COVERAGES] = groups[COVERAGES].mean()
        order = pd.factorize(table.index.get_level_values(by))[0]
        return table.iloc[np.lexsort((table["growth"], order))]

    def summary(self) -> Summary:
        """The table, and how to read it."""
        return Summary.of(
            "Accuracy on real series",
            self.table.to_string(float_format="{:.3f}".format, na_rep=""),
            f"Errors are ratios to those of {BASELINE}: lower is better. Intervals should cover "
            "0.95.\nThe constants of auto were chosen on the cases that are in sample.",
            "\n".join(self.warnings),
        )

    def plot(self) -> "Figure":
        """Each method's errors in growth and in the year ahead, in sample and held out."""
        return draw(self.table, BASELINE)
