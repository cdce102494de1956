"""Cells, and the one rule that gives each its verdict."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import NormalDist

from ._published import Printed

Value = float | str | None

#: The verdicts from best to worst, with their meaning. `_verdict` holds the order of the rule.
VERDICTS = {
    "exact": "Equal at the printed precision.",
    "consistent": "Within Monte Carlo error, or what the rounding of the printed inputs allows.",
    "explained": "Off for a cause that a computation in the study demonstrates.",
    "close": "Within 10% of the printed figure.",
    "differs": "Further off, cause unknown.",
    "not-comparable": "Computed on other data than the authors'. Never counted as agreement.",
    "not-attempted": "The input cannot be had.",
}
FAMILY_ERROR = 0.05
CLOSE = 0.10
_SLACK = 1 + 1e-9  # 0.125 prints as 0.12 or 0.13, whatever the last bits of the subtraction say.


@dataclass(frozen=True)
class Cell:
    """A printed result, what we computed for it, and the verdict.

    Attributes:
        printed: The paper's figure.
        ours: Our figure in this run, under the reconstructed design where there is one.
        literal: Our figure under the literal reading of the paper.
        se: The standard error of the gap: our Monte Carlo error and the paper's together.
        se_ours: Our Monte Carlo error alone.
        tolerance: How far the rounding of the printed inputs can move a deterministic result.
        discrete: Whether it is a rank or a count, which agree only exactly. Dates always are.
        calibrated: Whether we looked at this figure to choose a setting.
        unavailable: The input that cannot be had, if any.
        substitute: The data used in place of the authors', if any.
        cause: The demonstrated cause of a gap, if any.
        note: A remark by the study.
        recorded: Our golden number from the real data, where this run lacks the files.
        verdict: One of `VERDICTS`.
        allowed: The largest gap that counts as `consistent`, where that can apply.
        reason: The verdict in words.
    """

    printed: Printed
    ours: Value = None
    literal: Value = None
    se: float | None = None
    se_ours: float | None = None
    tolerance: float | None = None
    discrete: bool = False
    calibrated: bool = False
    unavailable: str = ""
    substitute: str = ""
    cause: str = ""
    note: str = ""
    recorded: Value = None
    verdict: str = ""
    allowed: float | None = None
    reason: str = ""


def judge(cells: Iterable[Cell]) -> list[Cell]:
    """Give each cell of a study its verdict.

    The simulated results of a table share one 5% chance of a false alarm (Bonferroni). Its derived
    cells share another, so that printing more differences does not loosen the test of the results.
    """
    cells = list(cells)
    families = Counter(_family(cell) for cell in cells if _is_simulated(cell))
    judged = []
    for cell in cells:
        allowed = _allowed_gap(cell, families[_family(cell)])
        verdict, reason = _verdict(cell, allowed)
        reason = f"{reason} {cell.note}".strip()
        judged.append(replace(cell, verdict=verdict, allowed=allowed, reason=reason))
    return judged


def _family(cell: Cell) -> tuple[str, str]:
    return cell.printed.table, cell.printed.kind


def _is_measured(cell: Cell) -> bool:
    """Whether the size of the gap can matter to the verdict."""
    numbers = isinstance(cell.ours, float) and isinstance(cell.printed.value, float)
    return numbers and not (cell.discrete or cell.unavailable or cell.substitute)


def _is_simulated(cell: Cell) -> bool:
    return cell.se is not None and _is_measured(cell)


def _allowed_gap(cell: Cell, tests: int) -> float | None:
    if not _is_measured(cell) or (cell.se is None and cell.tolerance is None):
        return None
    allowed = cell.printed.rounding + (cell.tolerance or 0.0)
    if cell.se is not None:
        allowed += NormalDist().inv_cdf(1 - FAMILY_ERROR / (2 * tests)) * cell.se
    return allowed


def _verdict(cell: Cell, allowed: float | None) -> tuple[str, str]:
    """The first row of the rule that applies, and why."""
    ours, printed = cell.ours, cell.printed.value
    if cell.unavailable:
        return "not-attempted", cell.unavailable
    if cell.substitute:
        return "not-comparable", cell.substitute
    if ours == printed:
        return "exact", VERDICTS["exact"]
    if not isinstance(ours, float) or not isinstance(printed, float):
        if cell.cause:
            return "explained", cell.cause
        return "differs", "No value came out." if ours is None else "Dates agree only if equal."

    gap = abs(ours - printed)
    if gap <= cell.printed.rounding * _SLACK:
        return "exact", VERDICTS["exact"]
    source = "Monte Carlo error" if cell.se is not None else "the rounding of the inputs"
    measured = f"The gap is {gap:.3g}"
    if allowed is not None:
        measured += f"; {source} allows {allowed:.3g}"
        if gap <= allowed * _SLACK:
            return "consistent", f"{measured}."
    if cell.cause:
        return "explained", cell.cause
    if cell.discrete:
        return "differs", "Ranks and counts agree only if equal."
    share = f" It is {gap / abs(printed):.1%} of the printed figure." if printed else ""
    return "close" if gap <= CLOSE * abs(printed) * _SLACK else "differs", f"{measured}.{share}"
