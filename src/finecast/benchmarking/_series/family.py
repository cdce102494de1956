"""What a family of methods gives to `benchmark`, and the checks that all of them share.

A family is a module that a row of `finecast._methods.BENCHMARK_METHODS` names. It has

    distribute(problem, kept) -> Distribution

where `kept` holds an earlier fit's `Parameters`, or is None to estimate them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from finecast._updating import contradiction
from finecast.benchmarking._model import ModelErrors
from finecast.benchmarking._series.problem import Problem, Totals
from finecast.core.arrays import Array, BoolArray
from finecast.errors import FinecastError, Message, Option
from finecast.series.calendar import Timeline

#: A binding total may miss this share of the size of its terms.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Parameters:
    """All that a method learns from the totals: the bias, and σ with its degrees of freedom."""

    bias: float | None = None
    sigma: float | None = None
    df: int | None = None


class Distribution(NamedTuple):
    """`values` (n,) that meet the totals, and the `preliminary` ones that need not."""

    values: Array
    preliminary: Array
    parameters: Parameters = Parameters()
    errors: ModelErrors | None = None
    notes: tuple[str, ...] = ()


def require_positive(problem: Problem, what: str, values: Array, dates: Timeline | Totals) -> None:
    """Refuse `values` that are zero or negative."""
    if len(wrong := np.flatnonzero(values <= 0)):
        raise FinecastError(
            f"The method {problem.settings.method!r} needs positive data, but {what} is not "
            f"positive at {dates.names(wrong)}. Use ",
            Option("method", "cholette-dagum"),
            ", if need be with ",
            Option("power", 0),
            ".",
        )


def check_totals(problem: Problem, values: Array, preliminary: Array) -> float:
    """The largest gap to a binding total. Raises, with the cause, if it is more than rounding."""
    if not np.isfinite(values).all():
        raise FinecastError("The computation overflowed. Rescale the totals and the indicator.")
    C = problem.C
    gaps = np.where(problem.slack == 0, C(values) - problem.Y, 0.0)
    missed = np.abs(gaps) > ROUNDING * np.abs(problem.Y)
    if missed.any():  # Totals near zero are judged by their terms.
        sizes = np.abs(values) + np.abs(preliminary) * ~problem.pinned + abs(problem.settings.shift)
        missed &= np.abs(gaps) > ROUNDING * C.gross(sizes)
    if missed.any():
        raise FinecastError(_cause(problem, preliminary, gaps, missed))
    return float(np.abs(gaps).max())


def _cause(problem: Problem, preliminary: Array, gaps: Array, missed: BoolArray) -> Message:
    j, C = int(missed.argmax()), problem.C
    periods = C.matrix[[j]].indices
    total = f"total of {problem.Y[j]:.12g} for {problem.totals.names([j])}"
    others = f" So with {missed.sum() - 1} more of the totals." if missed.sum() > 1 else ""
    relax = Message("let it move with ", Option("totals_alterability"), ".")
    known = problem.pinned[periods]
    zero = (preliminary[periods] + problem.settings.shift == 0) & (problem.settings.power != 0)
    held = problem.alterability[periods] == 0
    if (known | zero | held).all():
        if known.any():
            name, later = problem.totals.names, np.flatnonzero(missed)[1:]
            given = problem.Y[j] + gaps[j]
            return contradiction(name([j]), problem.Y[j], given, name(later) if len(later) else "")
        if zero.all():
            return Message(
                f"The indicator is zero throughout the {total}, and zeros stay zero.{others} "
                "Correct either, or use ",
                Option("shift"),
                " or ",
                Option("power", 0),
                ".",
            )
        return Message(
            f"No value may move to meet the {total}: each is zero, or has an ",
            Option("alterability"),
            f" of 0.{others} Free some, or ",
            relax,
        )
    binding = problem.slack == 0
    overlapping = binding & (C.firsts <= C.lasts[j]) & (C.lasts >= C.firsts[j])
    first, last = C.firsts[overlapping].min(), C.lasts[overlapping].max()
    overlapping = binding & (C.firsts <= last) & (C.lasts >= first)
    overlapping[j] = False
    if overlapping.any():
        also = " and the known values" if problem.pinned.any() else ""
        return Message(
            f"The {total} disagrees by {abs(gaps[j]):.6g} with those for "
            f"{problem.totals.names(np.flatnonzero(overlapping))}{also}.{others} Correct it, or ",
            relax,
        )
    return Message(
        f"Rounding leaves a gap of {abs(gaps[j]):.3g} to the {total}. Bring the totals and the "
        "indicator to a similar scale, or lower ",
        Option("h"),
        ".",
    )
