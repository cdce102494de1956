"""Claims, our own findings and headlines, from a part to results.json and the pages."""

from dataclasses import replace

import pytest

from finecast import FinecastError
from finecast_replications import replicate
from finecast_replications.harness import Part, _golden
from finecast_replications.harness._report import render
from finecast_replications.harness._scoreboard import headlines, markdown
from support.pages import Page


def report(run):
    first, second, third, *rest = run.published.results(status="ok")
    run.cell(first, 0.004, calibrated="We restored the printed value.")
    run.cell(second, 0.5)
    run.cell(third, -0.003)
    run.not_attempted([*rest, *run.published.results(status=("erratum", "derived"))], "Not here.")
    run.claim("Means win.", True, "They do.", where="p. 1", basis="theory", cause="paper")
    run.claim("Medians win.", False, "They lose.", where="p. 2", basis="substitute", cause="data")
    run.claim("Modes win.", None, "Too near.", where="section 3", basis="simulation", cause="draws")
    run.finding("Trimming helps.", "By a tenth.")
    run.golden({"gap": 0.274})


@pytest.fixture(scope="module")
def study(toy):
    return replace(toy, parts=[Part("only", report)])


@pytest.fixture(scope="module")
def replication(study):
    return replicate(study)


def test_a_claim_has_its_place_outcome_basis_and_cause(replication):
    keys = ("holds", "outcome", "where", "basis", "cause")
    assert [tuple(claim[key] for key in keys) for claim in replication.to_dict()["claims"]] == [
        (True, "holds", "p. 1", "theory", None),
        (False, "fails", "p. 2", "substitute", "data"),
        (False, "inconclusive", "section 3", "simulation", "draws"),
    ]
    text = Page(render(replication)["toy-study.html"]).text
    assert "Modes win. (section 3; on the paper's simulation; cause: too few draws)" in text


def test_our_findings_are_not_counted_as_claims(replication):
    assert [item["finding"] for item in replication.to_dict()["findings"]] == ["Trimming helps."]
    assert "1 of 3 hold, 1 fails, 1 inconclusive" in repr(replication)


def test_the_default_headline_has_the_worst_cell_and_failing_claims_follow(replication):
    assert headlines(replication.to_dict()) == (
        "- **An invented paper.** Of 11 printed results, none reproduces, 1 agrees after "
        "calibration, 2 are off for no known cause and 8 could not be tested; the worst is 0.5 for "
        "a printed 0.226 (Table 1, case 1, method mean, statistic rmse).\n"
        "    - Fails: Medians win (p. 2; on substitute data; cause: our data).\n"
    )
    assert replication.cells["reason"].iloc[0].endswith("We restored the printed value.")


def test_a_headline_reads_this_runs_figures_or_else_the_recorded_ones(toy, toy_data):
    study = replace(toy, headline=lambda r: f"{r.numbers['Standard deviation of growth']:.5f}")
    with_data, without = (replicate(study, quick=True, data=data) for data in (toy_data, None))
    assert with_data["toy-study"].headline == without["toy-study"].headline


def test_a_claim_that_becomes_inconclusive_has_left_its_golden_outcome(study, replication):
    (findings,) = replication["toy-study"].findings
    record = _golden.record(study.parts[0], findings)
    record["claims"][1]["inconclusive"] = True
    assert _golden.drift(study.parts[0], findings, record) == [
        "only, claims: Medians win. is False, not 'inconclusive'"
    ]


def test_a_results_json_without_the_newer_keys_still_gives_its_scoreboard(replication):
    results = replication.to_dict()
    del results["studies"][0]["headline"], results["studies"][0]["recorded_claims"]
    old = ("study", "claim", "holds", "evidence", "stand_in")
    results["claims"] = [{key: claim[key] for key in old} for claim in results["claims"]]
    assert "1 of 3 hold, 2 fail" in markdown(results)
    assert "Fails: Medians win." in headlines(results)


def test_a_small_run_names_the_claims_that_fail_at_full_size(toy, monkeypatch):
    def undecided(run):
        run.not_attempted(run.published.results(), "Not here.")
        run.claim("Medians win.", None if run.draws(9, quick=2) < 9 else False, "They lose.")

    study = replace(toy, parts=[Part("only", undecided)])
    record = _golden.record(study.parts[0], replicate(study)["toy-study"].findings[0])
    monkeypatch.setattr(_golden, "read", lambda study: {"full": {"only": record}, "quick": {}})
    assert "Fails: Medians win (recorded at full size)." in repr(replicate(study, quick=True))


def test_an_unknown_basis_is_refused(toy):
    part = Part("only", lambda run: run.claim("A", True, "B", basis="theorem"))
    with pytest.raises(FinecastError, match="Did you mean 'theory'"):
        replicate(replace(toy, parts=[part]))
