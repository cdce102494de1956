"""The results of a replication, as Python objects and as results.json."""

import os
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from finecast import Result, Summary, datasets
from finecast.errors import check_choice

from ._findings import Check, Claim, Erratum, Findings
from ._scoreboard import terminal
from ._study import Study
from ._verdicts import VERDICTS, Cell

FORMAT = 1


@dataclass(frozen=True, repr=False, eq=False)
class StudyResult:
    """What one study found.

    Attributes:
        study: The study.
        cells: A judged cell for each printed result, in the paper's order.
        findings: What each part reported.
        recorded: The golden record of each part whose files are missing.
    """

    study: Study
    cells: tuple[Cell, ...]
    findings: tuple[Findings, ...]
    recorded: dict[str, dict[str, Any]]

    def __repr__(self) -> str:
        counts = Counter(cell.verdict for cell in self.cells)
        shown = ", ".join(f"{counts[name]} {name}" for name in VERDICTS if counts[name])
        return f"StudyResult({self.study.name}: {shown})"

    def gathered(self, field: str) -> list[Any]:
        """One list of `Findings`, such as `exhibits`, joined over the parts."""
        return [item for findings in self.findings for item in getattr(findings, field)]

    @property
    def claims(self) -> list[Claim]:
        """The claims tested in this run."""
        return self.gathered("claims")

    @property
    def checks(self) -> list[Check]:
        """The comparisons with R."""
        return self.gathered("checks")

    @property
    def highlights(self) -> list[str]:
        """The main results of this run, a sentence each."""
        return self.gathered("highlights")

    @property
    def recorded_highlights(self) -> list[str]:
        """Those recorded from the real data, for the parts whose files are missing."""
        return [text for record in self.recorded.values() for text in record.get("highlights", ())]

    @property
    def recorded_claims(self) -> list[Claim]:
        """The claims of those parts, as they came out on the real data."""
        records = self.recorded.values()
        return [Claim(**claim) for record in records for claim in record.get("claims", ())]

    @property
    def errata(self) -> list[Erratum]:
        """The paper's faults: those tested in this run, then those that need no computation."""
        return self.gathered("errata") + [Erratum(*item) for item in self.study.errata.items()]

    @property
    def reductions(self) -> list[str]:
        """The ways in which this run is smaller than the full one."""
        return list(dict.fromkeys(self.gathered("reductions")))

    @property
    def provisional(self) -> bool:
        """Whether the run is below full size, which widens its errors and flatters its verdicts."""
        return bool(self.reductions)

    @property
    def missing(self) -> list[str]:
        """The files that the study needs and did not have."""
        return sorted(set(self.gathered("missing")))

    @property
    def inputs(self) -> dict[str, str]:
        """The SHA-256 of each third-party file that this run read."""
        whole = {findings.part for findings in self.findings if not findings.missing}
        names = {name for part in self.study.parts if part.name in whole for name in part.needs}
        return {name: datasets.FILES[name].sha256 for name in sorted(names)}

    @property
    def recorded_inputs(self) -> dict[str, str]:
        """The SHA-256 of each file behind the recorded figures that this run shows."""
        inputs = (record.get("inputs", {}) for record in self.recorded.values())
        return {name: digest for files in inputs for name, digest in files.items()}


@dataclass(frozen=True, repr=False, eq=False)
class Replication(Result):
    """The outcome of `replicate`. `replication["casals"]` is one study's `StudyResult`.

    Attributes:
        results: The result of each study.
        provenance: Versions, seed, draws and the hashes of the data.
    """

    results: tuple[StudyResult, ...]
    provenance: dict[str, Any]

    def __getitem__(self, name: str) -> StudyResult:
        by_name = {result.study.name: result for result in self.results}
        return by_name[check_choice("study", name, by_name)]

    @property
    def cells(self) -> pd.DataFrame:
        """The cells of results.json, indexed by id."""
        return pd.DataFrame(self.to_dict()["cells"]).set_index("id")

    @property
    def claims(self) -> pd.DataFrame:
        """The claims of results.json."""
        columns = ["study", "claim", "holds", "evidence", "stand_in"]
        return pd.DataFrame(self.to_dict()["claims"], columns=columns)

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return {
            "format": FORMAT,
            "provenance": self.provenance,
            "studies": [_study_entry(result) for result in self.results],
            "cells": [_cell_entry(r.study, cell) for r in self.results for cell in r.cells],
            "claims": [_claim_entry(r.study, claim) for r in self.results for claim in r.claims],
        }

    def write(self, folder: str | os.PathLike[str] = "finecast-report") -> Path:
        """Write the report and results.json, and give the path of index.html.

        An earlier report in `folder` is replaced only once the new one is complete. Other files
        there are left alone.
        """
        from ._folder import publish
        from ._report import render

        place = Path(folder).expanduser()
        publish(place, render(self))
        return place.resolve() / "index.html"

    def summary(self) -> Summary:
        """The scoreboard: each study's verdicts and claims."""
        return Summary.of("Replication", terminal(self.to_dict()))


def _study_entry(result: StudyResult) -> dict[str, Any]:
    study = result.study
    return {
        "study": study.name,
        "authors": study.authors,
        "title": study.title,
        "highlights": result.highlights,
        "provisional": result.provisional,
        "reductions": result.reductions,
        "missing": result.missing,
        "simulations": [
            {"name": item.name, "draws": item.draws, "failed": sum(item.failures.values())}
            for findings in result.findings
            for item in findings.simulations
        ],
        "errata": [asdict(erratum) for erratum in result.errata],
        "reference": dict(sum((Counter(check.counts) for check in result.checks), Counter())),
        "seconds": {findings.part: round(findings.seconds, 1) for findings in result.findings},
    }


def _cell_entry(study: Study, cell: Cell) -> dict[str, Any]:
    printed = cell.printed
    return {
        "id": printed.id,
        "study": study.name,
        "table": printed.table,
        "label": label(cell),
        "kind": printed.kind,
        "published": printed.value if printed.text else None,
        "ours": cell.ours,
        "literal": cell.literal,
        "se": cell.se,
        "verdict": cell.verdict,
        "calibrated": cell.calibrated,
        "reason": cell.reason,
        "se_ours": cell.se_ours,
        "allowed": cell.allowed,
        "recorded": cell.recorded,
    }


def label(cell: Cell) -> str:
    """A cell's place in its table: "case 1, method DF, statistic bias"."""
    generic = ("group", "row", "column")
    key = cell.printed.key
    return ", ".join(
        text if name in generic else f"{name} {text}" for name, text in key.items() if text
    )


def _claim_entry(study: Study, claim: Claim) -> dict[str, Any]:
    entry = {"study": study.name, **asdict(claim), "stand_in": bool(claim.stand_in)}
    if claim.stand_in:
        entry["evidence"] = f"On stand-in data ({claim.stand_in}): {claim.evidence}"
    return entry
