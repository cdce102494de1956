"""Each row of the verdict rule, and the order of the rows."""

import pytest
from scipy.stats import norm

from finecast_replications.harness import Cell, Printed
from finecast_replications.harness._verdicts import judge


def cell(text, ours, *, table="1", status="ok", **facts):
    row = {"table": table, "row": "a", "value": text, "status": status}
    return Cell(Printed.from_row("paper", row), ours, **facts)


@pytest.mark.parametrize(
    ("text", "ours", "facts", "verdict"),
    [
        ("1.00", None, {"unavailable": "no survey"}, "not-attempted"),
        ("1.00", 1.0, {"unavailable": "no survey", "substitute": "later data"}, "not-attempted"),
        ("1.00", 1.0, {"substitute": "later data"}, "not-comparable"),
        ("1992Q1", "1992Q1", {"substitute": "later data"}, "not-comparable"),
        ("1.00", 1.004, {}, "exact"),
        ("0.12", 0.125, {}, "exact"),
        ("0.13", 0.125, {}, "exact"),
        ("0.000", -0.0004, {}, "exact"),
        ("1.0", 1.04, {"se": 1.0, "cause": "misprint"}, "exact"),
        ("1.00", 1.04, {}, "close"),  # The printed zeros count.
        ("1992Q1", "1992Q1", {}, "exact"),
        ("11", 11.0, {"discrete": True}, "exact"),
        ("1.00", 1.2, {"se": 0.1}, "consistent"),  # 1.96 × 0.1 + 0.005 = 0.201
        ("1.00", 1.202, {"se": 0.1}, "differs"),
        ("1.00", 1.304, {"tolerance": 0.3, "cause": "misprint"}, "consistent"),
        ("1.00", 1.306, {"tolerance": 0.3}, "differs"),
        ("1.00", 1.05, {"cause": "misprint"}, "explained"),
        ("1.00", -1.0, {"cause": "misprint", "se": 0.1}, "explained"),
        ("1992Q1", "1993Q1", {"cause": "misprint"}, "explained"),
        ("18", 19.0, {"cause": "miscounted", "discrete": True}, "explained"),
        ("-1.00", -1.1, {}, "close"),
        ("1.00", 0.9, {}, "close"),
        ("1.00", 1.101, {}, "differs"),
        ("0.000", 0.001, {}, "differs"),
        ("1.00", None, {"se": 1.0}, "differs"),
        ("1992Q1", "1992Q2", {}, "differs"),
        ("20", 21.0, {"discrete": True, "se": 5.0, "tolerance": 5.0}, "differs"),
    ],
)
def test_the_first_row_that_applies_decides(text, ours, facts, verdict):
    (judged,) = judge([cell(text, ours, **facts)])
    assert judged.verdict == verdict
    assert judged.reason


def test_bonferroni_shares_five_per_cent_among_the_simulated_results_of_a_table():
    def three_errors_off(**facts):
        return cell("1.000", 1.3, se=0.1, **facts)

    others = [cell("1.000", 1.0, se=0.1)] * 49
    first, *_ = judge([three_errors_off(), *others])
    assert first.verdict == "consistent"
    assert first.allowed == pytest.approx(norm.isf(0.025 / 50) * 0.1 + 0.0005)

    for untested in (
        three_errors_off(table="2"),
        three_errors_off(status="derived"),
        three_errors_off(substitute="later data"),
        cell("1.000", 1.0),
    ):
        assert judge([three_errors_off(), *[untested] * 49])[0].verdict == "differs"


def test_calibration_changes_no_verdict():
    assert judge([cell("1.00", 1.5, calibrated=True)])[0].verdict == "differs"


@pytest.mark.parametrize(
    ("facts", "verdict"),
    [
        ({}, "differs"),
        ({"impossible": True}, "explained"),
        ({"impossible": False}, "differs"),
        ({"under_cause": 1.004}, "explained"),
        ({"under_cause": 1.02}, "differs"),
        ({"under_cause": 1.2, "se_under_cause": 0.1}, "explained"),
        ({"under_cause": 1.21, "se_under_cause": 0.1}, "differs"),
        ({"under_cause": 1.2, "se": 0.1}, "differs"),  # Each figure has its own error.
    ],
)
def test_a_cause_that_several_cells_cite_must_be_earned_by_each(facts, verdict):
    judged, _ = judge([cell("1.00", 2.0, cause="Row.", **facts), cell("1", 2.0, cause="Row.")])
    assert judged.verdict == verdict


@pytest.mark.parametrize("facts", [{"under_cause": 3.0}, {"impossible": False}])
def test_a_cause_that_fails_its_test_explains_not_even_its_only_cell(facts):
    assert judge([cell("1.00", 2.0, cause="Misprint.", **facts)])[0].verdict == "differs"
