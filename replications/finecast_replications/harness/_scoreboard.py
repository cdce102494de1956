"""Counting the verdicts in results.json, for the report, the terminal and the docs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ._verdicts import VERDICTS


@dataclass(frozen=True)
class Score:
    """One study's counts. Calibrated and derived cells are not among its `results`."""

    study: str
    authors: str
    provisional: bool
    missing: list[str]
    results: Counter[str]
    calibrated: Counter[str]
    derived: Counter[str]
    claims: Counter[bool]
    reference: Counter[str]

    @property
    def groups(self) -> dict[str, Counter[str]]:
        """The kinds of cell that the study has, with their counts."""
        groups = {"results": self.results, "calibrated": self.calibrated, "derived": self.derived}
        return {name: counts for name, counts in groups.items() if counts}

    @property
    def claims_text(self) -> str:
        """How many claims hold, leaving out those tested on stand-in data."""
        return f"{self.claims[True]} of {self.claims.total()}" if self.claims else "none tested"


def group_of(kind: str, calibrated: bool) -> str:
    """Where a cell is counted."""
    return "derived" if kind == "derived" else "calibrated" if calibrated else "results"


def scores(results: Mapping[str, Any]) -> list[Score]:
    """The score of each study in a results.json."""
    board = []
    for study in results["studies"]:
        name = study["study"]
        groups: dict[str, Counter[str]] = {
            g: Counter() for g in ("results", "calibrated", "derived")
        }
        for cell in results["cells"]:
            if cell["study"] == name:
                groups[group_of(cell["kind"], cell["calibrated"])][cell["verdict"]] += 1
        claims = Counter(
            claim["holds"]
            for claim in results["claims"]
            if claim["study"] == name and not claim["stand_in"]
        )
        facts = study["authors"], study["provisional"], study["missing"]
        board.append(
            Score(name, *facts, claims=claims, reference=Counter(study["reference"]), **groups)
        )
    return board


def markdown(results: Mapping[str, Any]) -> str:
    """The scoreboard of a results.json as a Markdown table, with a line on how it was run."""
    board = scores(results)
    names = [name.replace("-", " ").capitalize() for name in VERDICTS]
    rows = [
        ["Paper", "Cells", *names, "Claims that hold"],
        ["---"] * 2 + ["--:"] * (len(names) + 1),
    ]
    for score in board:
        for i, (group, counts) in enumerate(score.groups.items()):
            paper, claims = ("", "") if i else (score.authors, score.claims_text)
            rows.append([paper, group, *(str(counts[name] or "") for name in VERDICTS), claims])
    provenance = results["provenance"]
    notes = [f"finecast {provenance['versions']['finecast']}, seed {provenance['seed']}."]
    if provenance["draws"]:
        notes.append(f"{provenance['draws']:,} draws.")
    if provisional := [score.authors for score in board if score.provisional]:
        notes.append(f"**Provisional**, because below full size: {'; '.join(provisional)}.")
    if lacking := [score.authors for score in board if score.missing]:
        notes.append(f"Run without the data files of: {'; '.join(lacking)}.")
    table = "\n".join("| " + " | ".join(row) + " |" for row in rows)
    return f"{table}\n\n{' '.join(notes)}\n"
