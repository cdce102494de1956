"""How `reconcile` reads constraints, and what it says of those that cannot hold."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from support.cholette import two_way

QUARTERS = pd.period_range("2020Q1", periods=4, freq="Q")
TABLE = pd.DataFrame({"a": [10, 12, 11, 9], "b": [30, 28, 31, 29], "t": [44, 42, 41, 40]}, QUARTERS)


def raked(constraints, table=TABLE, totals=None, **options):
    return fc.reconcile(totals, table, constraints=constraints, **{"rho": 0} | options)


@pytest.mark.parametrize(
    "constraints",
    [
        "t = a + 2*b",
        ["a + b*2 == t"],
        ["(t - a) / 2 = b"],
        ["t − `a` = b + b", "2*t = 2*(a + 2e0*b)"],
        ["t <= a + 2*b <= t"],
        {"t": {"a": 1, "b": 2}},
    ],
)
def test_every_spelling_of_a_constraint_gives_one_answer(constraints):
    gap = TABLE["t"] - TABLE["a"] - 2 * TABLE["b"]
    expected = TABLE["a"] * (1 + gap / (TABLE["a"] + 4 * TABLE["b"]))
    assert_allclose(raked(constraints, fixed=["t"]).values["a"], expected)


def test_names_may_hold_spaces_and_signs_and_a_constant_holds_in_every_period():
    table = TABLE.set_axis(["Île de France", "Emilia-Romagna", "t"], axis=1)
    values = raked(["40 = Île de France + `Emilia-Romagna`"], table).values
    assert_allclose(values.iloc[:, :2].sum(axis=1), 40)
    assert values["t"].tolist() == TABLE["t"].tolist()
    with pytest.raises(fc.FinecastError, match="between backticks"):
        raked(["40 = Emilia-Romagna"], table)


@pytest.mark.parametrize(
    ("constraints", "options", "message"),
    [
        ("t = a + bb", {}, "names 'bb'.*Did you mean 'b'"),
        ("t = a * b", {}, "only by a number"),
        ("t = max(a, b)", {}, "names 'max'"),
        ("t < a", {}, "write <= in place of <"),
        ("t + a", {}, "needs =, <= or >="),
        ("t = (a", {}, "bracket is not closed"),
        ("t = " + "(" * 999, {}, "at most 50 deep"),
        ("a = a", {}, "No series is left"),
        ({"t": ["a", "a"]}, {}, "names 'a' twice"),
        (3, {}, "must be a list"),
        ("t = a + b", {"fixed": ["z"]}, "`fixed` names 'z'"),
        ("t = a + b", {"alterability": {"a": -1}}, "must be 0 or more"),
        ("t = a + b", {"lower": 5, "upper": {"b": 4}}, "No value lies between.*'b' in 2020Q1"),
        ("t = a + b", {"fixed": list("abt")}, "Nothing can move in 't = a \\+ b' in 2020Q1.* by 4"),
        ("t = a + b", {"fixed": ["t"], "upper": {"a": 10, "b": 33}}, "bounds keep .*2020Q1.* by 1"),
        ("t = a + b", {"fixed": ["t"], "upper": 42}, "'t' in 2020Q1 is 44 and cannot move"),
        (["a >= 20", "a <= 15"], {}, "disagree by 5"),
        ("t = a + b", {"rho": 1, "power": 0}, "nothing sets the levels"),
        ("t = a + b", {"table": TABLE.mask(TABLE == 29)}, "'b' is missing at 2020Q4"),
        ("t = a + b", {"table": TABLE.reset_index(drop=True), "rho": None}, "no default for `rho`"),
        ("t = a + b", {"totals": pd.DataFrame({"c": [1]}, [2020])}, "totals names 'c'"),
        ("t = a + b", {"totals": pd.DataFrame({"a": [1]}, [2030])}, "no total is covered"),
    ],
)
def test_a_refusal_names_its_cause(constraints, options, message):
    with pytest.raises(fc.FinecastError, match=message):
        raked(constraints, **options)


def test_a_conflict_is_named_with_its_period_and_size():
    totals, table, margins = two_way()
    table.loc["2023Q1", "r0"] += 7
    with pytest.raises(fc.FinecastError, match=r"disagree by 7: 'r0 = r0c0 .*' in 2023Q1"):
        fc.reconcile(totals, table, constraints=margins, fixed=margins)
    table.loc["2023Q1", "r0"] -= 7
    totals.loc["2021", "r1c2"] += 3
    with pytest.raises(fc.FinecastError, match="the total of 'r1c2' for 2021"):
        fc.reconcile(totals, table, constraints=margins, fixed=margins)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rho": 1, "power": 1}, "hardly held"),
        (
            {"table": TABLE.assign(t=5), "power": 0, "fixed": "t"},
            "'a' in 2020Q1 has turned negative",
        ),
        ({"totals": fc.ta(TABLE), "conflicts": "spread"}, "spread are large"),
        ({"totals": fc.ta(TABLE[["a"]]) * 2, "rho": 0.5}, "totals of 'a' are over 25% from"),
    ],
)
def test_a_doubt_is_warned_of_and_kept(options, message):
    with pytest.warns(fc.FinecastWarning, match=message):
        fit = raked("t = a + b", **options)
    assert len(fit.warnings) == 1


def test_a_series_in_no_constraint_stays_but_is_not_called_certain():
    table, totals = TABLE.assign(other=5.0), fc.ta(TABLE[["a", "b"]])
    assert (raked("t = a + b", table, totals).values_se["other"] > 0).all()
    fit = raked("t = a + b", table, totals, rho=1)
    assert (fit.values["other"] == 5).all()
    assert np.isnan(fit.values_se["other"]).all()
