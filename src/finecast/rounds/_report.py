"""The report of a round, for the person who signs it."""

from collections import Counter
from typing import Any

from finecast._internal.page import environment
from finecast.rounds._charts import Axis, charts
from finecast.rounds._review import KINDS, Reviewed
from finecast.series.calendar import Timeline

MOST_CHARTED = 2000  # Some 15 MB. Series that need a look are charted first, and all are listed.
MOST_UNFOLDED = 40


def by_gravity(series: dict[str, Reviewed]) -> list[str]:
    """The series that need a look, the gravest first."""

    def gravity(name: str) -> tuple[int, bool, float]:
        first = series[name].findings[0]
        # A series that failed by itself goes before those that its table lost with it.
        return KINDS.index(first.kind), series[name].outcome.estimate is not None, -first.size

    return sorted((name for name, one in series.items() if one.findings), key=gravity)


def report(series: dict[str, Reviewed], line: Timeline, frozen: int, record: dict[str, Any]) -> str:
    """The text of the page."""
    flagged, axis = by_gravity(series), Axis.of(line, frozen)
    order = list(dict.fromkeys([*flagged, *series]))
    counts = Counter(k for one in series.values() for k in {f.kind for f in one.findings})
    template = environment("finecast.rounds").get_template("round.html")
    text = template.render(
        title=f"Round to {axis.last}",
        record=record,
        series=series,
        flagged=flagged,
        counts={kind: counts[kind] for kind in KINDS if counts[kind]},
        anchors={name: f"series-{i}" for i, name in enumerate(series, 1)},
        order=order,
        charts={name: charts(series[name], line, axis) for name in order[:MOST_CHARTED]},
        span=line.span,
        unfolded=MOST_UNFOLDED,
    )
    return text.encode("utf-8", errors="replace").decode()
