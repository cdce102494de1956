"""Counting the verdicts in results.json, for the report, the terminal and the docs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from textwrap import fill
from typing import Any

from finecast.errors import listing

from ._findings import BASES, CAUSES
from ._verdicts import VERDICTS

#: Below this many comparable results, their share says little about a paper.
FEW = 10


@dataclass(frozen=True)
class Score:
    """One study's counts. Calibrated and derived cells are not among its `results`."""

    study: str
    authors: str
    headline: str
    highlights: list[str]
    provisional: bool
    missing: list[str]
    results: Counter[str]
    calibrated: Counter[str]
    derived: Counter[str]
    tables: dict[str, Counter[tuple[str, bool]]]  # By verdict and whether calibrated; not derived.
    claims: Counter[str]  # By outcome.
    failing: list[Mapping[str, Any]]  # The claims that fail, in this run or as `recorded`.
    reference: Counter[str]
    failed: int
    failed_estimators: Counter[str]

    @property
    def groups(self) -> dict[str, Counter[str]]:
        """The kinds of cell that the study has, with their counts."""
        groups = {"results": self.results, "calibrated": self.calibrated, "derived": self.derived}
        return {name: counts for name, counts in groups.items() if counts}

    @property
    def sentence(self) -> str:
        """How the results came out, in a line."""
        counts = self.results
        agree, compared = agreement(counts)
        if not compared:
            return "No result can be compared digit by digit."
        explained = counts["explained"]
        verb = "reproduces" if agree == 1 else "reproduce"
        cause = f"{explained:,} {'is' if explained == 1 else 'are'} off for a demonstrated cause"
        if compared >= min(FEW, counts.total() / 2):
            rest = f", and {cause}" if explained else ""
            return f"{agree:,} of {compared:,} comparable results {verb}{rest}."
        outcomes = [f"{agree:,} {verb}"] * (agree > 0 or not explained) + [cause] * (explained > 0)
        few = "1 result" if compared == 1 else f"{compared:,} results"
        return f"Only {few} can be compared digit by digit: {' and '.join(outcomes)}."

    @property
    def claims_text(self) -> str:
        """How many claims hold, leaving out those tested on stand-in data."""
        if not self.claims:
            return "none tested"
        words = [f"{self.claims['holds']} of {self.claims.total()} hold"]
        if failing := self.claims["fails"]:
            words.append(f"{failing} {'fails' if failing == 1 else 'fail'}")
        if self.claims["inconclusive"]:
            words.append(f"{self.claims['inconclusive']} inconclusive")
        return ", ".join(words)

    @property
    def reference_text(self) -> str:
        """How many of the R cases that ran agree, and what became of the rest."""
        counts = self.reference
        words = [f"{counts['agrees']:,} of {counts.total() - counts['not run']:,} cases agree"]
        rest = {"deliberate": "differ on purpose", "missed": "MISSED", "not run": "not run"}
        return ", ".join(words + [f"{counts[k]} {text}" for k, text in rest.items() if counts[k]])


def agreement(counts: Counter[str]) -> tuple[int, int]:
    """How many cells reproduce, and how many can be compared."""
    compared = counts.total() - counts["not-comparable"] - counts["not-attempted"]
    return counts["exact"] + counts["consistent"], compared


def group_of(kind: str, calibrated: bool) -> str:
    """Where a cell is counted."""
    return "derived" if kind == "derived" else "calibrated" if calibrated else "results"


def scores(results: Mapping[str, Any]) -> list[Score]:
    """The score of each study in a results.json."""
    return [_score(study, results) for study in results["studies"]]


def _score(study: Mapping[str, Any], results: Mapping[str, Any]) -> Score:
    name = study["study"]
    groups: defaultdict[str, Counter[str]] = defaultdict(Counter)
    tables: defaultdict[str, Counter[tuple[str, bool]]] = defaultdict(Counter)
    for cell in results["cells"]:
        if cell["study"] == name:
            groups[group_of(cell["kind"], cell["calibrated"])][cell["verdict"]] += 1
            if cell["kind"] != "derived":
                tables[cell["table"]][cell["verdict"], cell["calibrated"]] += 1
    claims = [c for c in results["claims"] if c["study"] == name and not c["stand_in"]]
    recorded = [claim | {"recorded": "recorded"} for claim in study.get("recorded_claims", ())]
    # A small run leaves claims undecided, and must not hide those that are known to fail.
    failing_now = {claim["claim"] for claim in claims if outcome_of(claim) == "fails"}
    recorded += [
        claim | {"recorded": "recorded at full size"}
        for claim in study.get("full_size_claims", ())
        if claim["claim"] not in failing_now
    ]
    return Score(
        study=name,
        authors=study["authors"],
        headline=study.get("headline", ""),
        highlights=study["highlights"],
        provisional=study["provisional"],
        missing=study["missing"],
        results=groups["results"],
        calibrated=groups["calibrated"],
        derived=groups["derived"],
        tables=dict(tables),
        claims=Counter(map(outcome_of, claims)),
        failing=[claim for claim in claims + recorded if outcome_of(claim) == "fails"],
        reference=Counter(study["reference"]),
        failed=sum(simulation["failed"] for simulation in study["simulations"]),
        failed_estimators=sum(
            (Counter(item.get("failed_by_estimator", {})) for item in study["simulations"]),
            Counter(),
        ),
    )


def outcome_of(claim: Mapping[str, Any]) -> str:
    """The outcome of a claim of results.json, also of a file that has only `holds`."""
    return claim.get("outcome") or ("holds" if claim["holds"] else "fails")


def circumstances(claim: Mapping[str, Any]) -> str:
    """Where a claim of results.json stands, what its test rests on, and why it does not hold."""
    facts = [claim.get("where")]
    if basis := claim.get("basis"):
        facts.append(f"on {BASES[basis]}")
    if cause := claim.get("cause"):
        facts.append(f"cause: {CAUSES[cause]}")
    facts.append(claim.get("recorded"))
    return "; ".join(filter(None, facts))


def _named(claim: Mapping[str, Any]) -> str:
    facts = circumstances(claim)
    return claim["claim"].rstrip(".") + (f" ({facts})" if facts else "")


def headlines(results: Mapping[str, Any], escape: Callable[[str], str] = str) -> str:
    """A Markdown list: each study's headline, with the claims that fail below it."""
    lines = []
    for score in scores(results):
        lines.append(f"- **{escape(score.authors)}.** {escape(score.headline or score.sentence)}")
        lines += [f"    - Fails: {escape(_named(claim))}." for claim in score.failing]
    return "\n".join(lines) + "\n"


def markdown(results: Mapping[str, Any]) -> str:
    """The scoreboard of a results.json as a Markdown table, with a line on how it was run."""
    board = scores(results)
    names = [name.replace("-", " ").capitalize() for name in VERDICTS]
    rows = [
        ["Paper", "Cells", *names, "Claims"],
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


def terminal(results: Mapping[str, Any]) -> str:
    """The scoreboard of a results.json as plain lines."""
    lines = []
    for score in scores(results):
        lines.append(fill(f"{score.study}: {score.headline}", 98, subsequent_indent="  "))
        lines += [
            fill(f"Fails: {_named(claim)}.", 98, initial_indent="  ", subsequent_indent="    ")
            for claim in score.failing
        ]
        for group, counts in score.groups.items():
            shown = ", ".join(f"{counts[name]:,} {name}" for name in VERDICTS if counts[name])
            lines.append(f"  {group:<12}{shown}")
        if score.claims:
            lines.append(f"  {'claims':<12}{score.claims_text}")
        if score.reference:
            lines.append(f"  {'against R':<12}{score.reference_text}")
        if score.failed:
            lines.append(f"  {score.failed:,} draws failed and are left out.")
        lines += [f"  {name} failed in {n:,} draws." for name, n in score.failed_estimators.items()]
        if score.provisional:
            lines.append("  Provisional: the run is below full size, which flatters the verdicts.")
        if score.missing:
            lines.append(f"  Missing: {listing(score.missing, 2)}. --download gets the files.")
    return "\n".join(lines)
