"""What one study found."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from finecast import datasets
from finecast._internal.source import contents_hash

from ._agreement_plot import agreement_picture
from ._findings import Check, Claim, Erratum, Findings, Picture
from ._headline import from_verdicts
from ._study import Study
from ._verdicts import VERDICTS, Cell


@dataclass(frozen=True, repr=False, eq=False)
class StudyResult:
    """What one study found.

    Attributes:
        study: The study.
        cells: A judged cell for each printed result, in the paper's order.
        findings: What each part reported.
        recorded: The golden record of each part whose files are missing.
        files: For the user's own study, its code and inputs when the run began, by name.
        full_size_claims: The recorded claims of the parts that ran below full size.
    """

    study: Study
    cells: tuple[Cell, ...]
    findings: tuple[Findings, ...]
    recorded: dict[str, dict[str, Any]]
    files: Mapping[str, bytes] = field(default_factory=dict)
    full_size_claims: tuple[Claim, ...] = ()

    def __repr__(self) -> str:
        counts = Counter(cell.verdict for cell in self.cells)
        shown = ", ".join(f"{counts[name]} {name}" for name in VERDICTS if counts[name])
        return f"StudyResult({self.study.name}: {shown})"

    def gathered(self, field: str) -> list[Any]:
        """One list of `Findings`, such as `exhibits`, joined over the parts."""
        return [item for findings in self.findings for item in getattr(findings, field)]

    @cached_property
    def _overview(self) -> Picture | None:
        return agreement_picture(self.cells)

    @property
    def source(self) -> str | None:
        """The SHA-256 of `files`, if the study is the user's own."""
        return contents_hash(self.files.items()) if self.files else None

    @property
    def claims(self) -> list[Claim]:
        """The claims tested in this run."""
        return self.gathered("claims")

    @property
    def own_findings(self) -> list[Claim]:
        """Our own statements, which are not the paper's claims."""
        return self.gathered("own_findings")

    @property
    def numbers(self) -> dict[str, Any]:
        """The figures given to `Run.golden`; for a part that lacks its files, the recorded ones."""
        numbers: dict[str, Any] = {}
        for findings in self.findings:
            recorded = self.recorded.get(findings.part, {}).get("numbers", {})
            numbers |= recorded if findings.missing else findings.numbers
        return numbers

    @property
    def headline(self) -> str:
        """The study in one sentence: its own, or else one made from the verdicts."""
        own = self.study.headline
        if callable(own):
            try:
                own = own(self)
            except KeyError:
                if all(record.get("numbers") for record in self.recorded.values()):
                    raise
                own = ""  # It reads a figure that needs the files, and none is recorded yet.
        return own or from_verdicts(self.cells)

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


class Outcome(Protocol):
    """The data of a whole run, from which results.json and the report are made."""

    @property
    def results(self) -> tuple[StudyResult, ...]: ...
    @property
    def provenance(self) -> dict[str, Any]: ...
