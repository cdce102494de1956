"""Cells, and the one rule that gives each its verdict."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import NormalDist

from ._published import Printed

Value = float | str | None

#: The verdicts from best to worst, with their meaning. `judge` holds the order of the rule.
VERDICTS = {
    "exact": "Equal at the printed precision.",
    "consistent": "Within Monte Carlo error, or what the rounding of the printed inputs allows.",
    "explained": "Off for a demonstrated cause: under it our figure agrees with this printed one, "
    "or the printed one is impossible.",
    "close": "Within 10% of the printed figure.",
    "differs": "Further off, and no demonstrated cause accounts for it.",
    "not-comparable": "Computed on other data than the authors'. Never counted as agreement.",
    "not-attempted": "The input cannot be had.",
}
REPRODUCES = ("exact", "consistent")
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
        under_cause: Our figure under `cause`: what the paper evidently computed.
        se_under_cause: The standard error of its gap to the printed figure.
        impossible: Whether `cause` shows that this printed figure cannot be; None if not tested.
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
    under_cause: Value = None
    se_under_cause: float | None = None
    impossible: bool | None = None


def judge(cells: Iterable[Cell]) -> list[Cell]:
    """Give each cell of a study its verdict.

    The simulated results of a table share one 5% chance of a false alarm (Bonferroni). Its derived
    cells share another, so that printing more differences does not loosen the test of the results.
    """
    cells = list(cells)
    families = Counter(_family(cell) for cell in cells if _is_simulated(cell))
    citations = Counter(cell.cause for cell in cells)
    judged = []
    for cell in cells:
        tests = families[_family(cell)]
        allowed = _allowed_gap(cell, tests)
        verdict, reason = _compared(cell, allowed)
        if cell.cause and verdict in ("close", "differs"):
            earned, evidence = _explanation(cell, tests, citations[cell.cause])
            if earned:
                verdict, reason = "explained", f"{cell.cause} {evidence}"
            else:
                reason = f"{reason} {evidence} {cell.cause}"
        reason = f"{reason.strip()} {cell.note}".strip()
        judged.append(replace(cell, verdict=verdict, allowed=allowed, reason=reason))
    return judged


def _explanation(cell: Cell, tests: int, citations: int) -> tuple[bool, str]:
    """Whether the cause accounts for this very cell, and the evidence in words."""
    if cell.impossible:
        return True, "The printed figure is impossible."
    if cell.under_cause is not None:
        reread = replace(cell, ours=cell.under_cause, se=cell.se_under_cause)
        verdict, _ = _compared(reread, _allowed_gap(reread, max(tests, 1)))
        shown = f"{reread.ours:.4g}" if isinstance(reread.ours, float) else reread.ours
        if verdict in REPRODUCES:
            return True, f"Under that cause ours is {shown}, which agrees."
        return False, f"Under the paper's known fault ours is {shown}, which is off too."
    if cell.impossible is None and citations == 1:
        return True, ""  # The erratum's own demonstration is about this cell and no other.
    return False, "The paper's known fault is not shown to account for this cell."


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


def _compared(cell: Cell, allowed: float | None) -> tuple[str, str]:
    """The first row of the rule that applies, leaving causes aside, and why."""
    ours, printed = cell.ours, cell.printed.value
    if cell.unavailable:
        return "not-attempted", cell.unavailable
    if cell.substitute:
        return "not-comparable", cell.substitute
    if ours == printed:
        return "exact", VERDICTS["exact"]
    if not isinstance(ours, float) or not isinstance(printed, float):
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
    if cell.discrete:
        return "differs", "Ranks and counts agree only if equal."
    share = f" It is {gap / abs(printed):.1%} of the printed figure." if printed else ""
    return "close" if gap <= CLOSE * abs(printed) * _SLACK else "differs", f"{measured}.{share}"
