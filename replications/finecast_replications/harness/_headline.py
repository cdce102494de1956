"""The headline of a study that writes none of its own."""

from collections import Counter
from collections.abc import Sequence

from ._published import place, table_name
from ._verdicts import REPRODUCES, Cell


def from_verdicts(cells: Sequence[Cell]) -> str:
    """What reproduces, what does not, what could not be tested, and the widest gap."""
    results = [cell for cell in cells if cell.printed.kind == "result"]
    counts = Counter(cell.verdict for cell in results)
    agreeing = [cell for cell in results if cell.verdict in REPRODUCES]
    calibrated = sum(cell.calibrated for cell in agreeing)
    untested = counts["not-comparable"] + counts["not-attempted"]
    unexplained = [cell for cell in results if cell.verdict in ("close", "differs")]

    if untested == len(results):
        return "No printed result could be tested: the inputs cannot be had, or are substitutes."
    clauses = [_count(len(agreeing) - calibrated, "reproduces", "reproduce")]
    if calibrated:
        clauses.append(_count(calibrated, "agrees", "agree") + " after calibration")
    if counts["explained"]:
        clauses.append(_count(counts["explained"], "is", "are") + " off for a demonstrated cause")
    if unexplained:
        clauses.append(_count(len(unexplained), "is", "are") + " off for no known cause")
    if untested:
        clauses.append(f"{untested:,} could not be tested")
    listed = " and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))
    sentence = f"Of {_count(len(results), 'printed result', 'printed results')}, {listed}"
    if not unexplained:
        return f"{sentence}."
    worst = max(unexplained, key=_relative_gap)
    ours = f"{worst.ours:.4g}" if isinstance(worst.ours, float) else worst.ours or "no value"
    where = ", ".join(filter(None, [table_name(worst.printed.table), place(worst.printed)]))
    return f"{sentence}; the worst is {ours} for a printed {worst.printed.text} ({where})."


def _count(number: int, singular: str, plural: str) -> str:
    return f"{number:,} {singular if number == 1 else plural}" if number else f"none {singular}"


def _relative_gap(cell: Cell) -> float:
    """The gap as a share of the larger figure, which is 1 where it cannot be measured."""
    ours, printed = cell.ours, cell.printed.value
    if not isinstance(ours, float) or not isinstance(printed, float):
        return 1.0
    return abs(ours - printed) / max(abs(ours), abs(printed))
