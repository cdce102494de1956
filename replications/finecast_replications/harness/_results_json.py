"""The content of results.json. Keys may be added; none changes its meaning or goes."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from ._findings import Claim
from ._outcome import Outcome, StudyResult
from ._published import place
from ._study import Study
from ._verdicts import Cell

FORMAT = 1


def results_json(outcome: Outcome) -> dict[str, Any]:
    """Every figure and verdict of a run, as plain data."""
    results = outcome.results
    return {
        "format": FORMAT,
        "provenance": outcome.provenance,
        "studies": [_study_entry(result) for result in results],
        "cells": [_cell_entry(r.study, cell) for r in results for cell in r.cells],
        "claims": [_claim_entry(r.study, claim) for r in results for claim in r.claims],
        "findings": [_finding_entry(r.study, item) for r in results for item in r.own_findings],
    }


def _study_entry(result: StudyResult) -> dict[str, Any]:
    study = result.study
    return {
        "study": study.name,
        "authors": study.authors,
        "title": study.title,
        "source": result.source,
        "headline": result.headline,
        "recorded_claims": [_claim_entry(study, claim) for claim in result.recorded_claims],
        "full_size_claims": [_claim_entry(study, claim) for claim in result.full_size_claims],
        "highlights": result.highlights,
        "provisional": result.provisional,
        "reductions": result.reductions,
        "missing": result.missing,
        "simulations": [
            {
                "name": item.name,
                "draws": item.draws,
                "failed": sum(item.failures.values()),
                "stream": item.stream,
                "failed_by_estimator": item.failed_by_estimator,
            }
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
        "label": place(printed),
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
        "under_cause": cell.under_cause,
    }


def _claim_entry(study: Study, claim: Claim) -> dict[str, Any]:
    return {
        "study": study.name,
        "claim": claim.claim,
        "holds": claim.holds,
        "evidence": _evidence(claim),
        "stand_in": bool(claim.stand_in),
        "outcome": claim.outcome,
        "where": claim.where or None,
        "basis": claim.basis or None,
        "cause": claim.cause or None,
    }


def _finding_entry(study: Study, finding: Claim) -> dict[str, Any]:
    return {
        "study": study.name,
        "finding": finding.claim,
        "outcome": finding.outcome,
        "evidence": _evidence(finding),
        "stand_in": bool(finding.stand_in),
    }


def _evidence(claim: Claim) -> str:
    if claim.stand_in:
        return f"On stand-in data ({claim.stand_in}): {claim.evidence}"
    return claim.evidence
