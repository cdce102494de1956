"""Formulas mean what they mean in R, and nothing in one is ever run."""

import builtins

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from finecast.series.formula import parse_formula
from support.textbook import assert_near

ANNUAL, x = fc.datasets.example()
MACRO = fc.datasets.macrodata()
z, w = MACRO["realinv"], MACRO["cpi"]
DATA = {"y": ANNUAL, "x": x, "z": z, "exports.q": w, "net trade (€)": MACRO["m1"], "log": w}


def fit(formula, data=DATA, **options):
    return fc.td(formula, data=data, method="fernandez", **options)


@pytest.mark.parametrize(
    ("right", "intercept", "columns"),
    [
        ("z + x", True, {"z": z, "x": x}),
        ("0 + x", False, {"x": x}),
        ("x - 1", False, {"x": x}),
        ("-1 + x +\n z", False, {"x": x, "z": z}),
        ("(x - 1) + z", False, {"x": x, "z": z}),
        ("x + (0 + z)", False, {"x": x, "z": z}),
        ("0 + x - (z - 1)", True, {"x": x}),
        ("log(x, 10)", True, {"log(x, 10)": np.log10(x)}),
        ("log(x,base=2)", True, {"log(x, base = 2)": np.log2(x)}),
        ("exports.q", True, {"exports.q": w}),
        ("`net trade (€)`", True, {"net trade (€)": MACRO["m1"]}),
        ("x + I(x^2)", True, {"x": x, "I(x^2)": x**2}),
        ("I(-x^2/2)", True, {"I(-x^2/2)": -(x**2) / 2}),
        ("I(2*x^0.5 + z)", True, {"I(2 * x^0.5 + z)": 2 * np.sqrt(x) + z}),
        ("log(log) + np.sqrt(z)", True, {"log(log)": np.log(w), "sqrt(z)": np.sqrt(z)}),
        ("x:z + x", True, {"x": x, "x:z": x * z}),
        ("x * z", True, {"x": x, "z": z, "x:z": x * z}),
        ("(x + z)^2 - z", True, {"x": x, "x:z": x * z}),
        (". - log - `net trade (€)`", True, {"x": x, "z": z, "exports.q": w}),
    ],
)
def test_terms(right, intercept, columns):
    found = fit(f"y ~ {right}")
    expected = fc.td(ANNUAL, pd.DataFrame(columns), method="fernandez", intercept=intercept)
    assert list(found.coefficients.index) == ["(Intercept)"] * intercept + list(columns)
    assert_near(found.coefficients, expected.coefficients, 1e-9)
    assert_near(found.values, expected.values)


def test_an_offset_enters_with_coefficient_one():
    rest = fc.td(ANNUAL - fc.ta(z), x, method="fernandez")
    for found in (fit("y ~ x + offset(z)"), fit("y ~ x + offset(z/4) + offset(0.75*z)")):
        assert_near(found.coefficients, rest.coefficients)
        assert_near(found.values, rest.values + z)
        assert_near(found.values_se, rest.values_se, 1e-9)
    assert_near(fit("y ~ x + z", fixed_coefficients={"z": 1}).values, rest.values + z)


def test_an_offset_alone_is_dentons_additive_method():
    denton = fc.td(ANNUAL, z, method="denton", criterion="additive")
    assert_near(fit("y ~ 0 + offset(z)").values, denton.values)


def test_the_left_side_may_be_transformed():
    assert_near(fit("I(y/1000) ~ x").values, fit("y ~ x").values / 1000)


def test_series_that_the_formula_does_not_use_are_not_read():
    assert fit("y ~ x + z - z", {"y": ANNUAL, "x": x, "z": z[:4], "note": "text"}).warnings == ()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y", "not a formula"),
        ("y ~ x ~ z", "not a formula"),
        ("y ~ xx", "'xx', which is not in the data: y, x, z"),
        ("y ~ x + y", "on both sides"),
        ("y + z ~ x", "left side"),
        ("y - 1 ~ x", "left side"),
        ("y ~ 0", "no intercept and no indicator"),
        ("y ~ lag(x)", r"lag\(\), which is unknown"),
        ("y ~ x + x^2", r"I\(x\^2\)"),
        ("y ~ x/100", "arithmetic"),
        ("y ~ 2:x", "arithmetic"),
        ("y ~ x - offset(z)", "subtracts an offset"),
        ("y ~ x:offset(z)", "not understood"),
        ("y ~ sqrt(x, 10)", "not understood"),
        ("y ~ x + base = 2", "not understood"),
        ("y ~ (x + z", "not understood"),
        ("y ~ (x)^2", "arithmetic"),
        ("y ~ log(x + 1)^2", "arithmetic"),
        ("y ~ x + `z`0", "not understood"),
        ("y ~ x +", "not understood"),
        ("y ~ x | z", "cannot hold '|'"),
        ("y ~ log(x - 500)", r"log\(x - 500\) has no finite value at 1959Q1"),
        ("log(-y) ~ x", "no value at 1959"),
        ("y ~ I(9^9^9^9)", "no finite value"),
        ("y ~ " + "*".join(f"I(x^{power})" for power in range(30)), "too many terms"),
        ("y ~ " + "(" * 900 + "x" + ")" * 900, "not understood"),
        ("y ~ I(" + "-" * 1900 + "x)", "not understood"),
        ("y ~ " + "x + " * 600 + "x", "over 2000 characters"),
    ],
    ids=lambda text: text[:24],
)
def test_what_is_not_understood_is_refused(formula, message):
    with pytest.raises(fc.FinecastError, match=message):
        fit(formula)


@pytest.mark.parametrize(
    "term",
    [
        "open('{file}', 'w')",
        "I(open('{file}', 'w'))",
        "{{open('{file}', 'w')}}",
        "x.to_csv('{file}')",
        "`open('{file}', 'w')`",
        "I(x.__class__)",
        "np.save(x, x)",
        "I((x)(z))",
        "I(x[0])",
        "I(lambda: x)",
    ],
)
def test_code_in_a_formula_is_refused(term, tmp_path):
    with pytest.raises(fc.FinecastError):
        fit("y ~ " + term.format(file=(tmp_path / "ran").as_posix()))
    assert not list(tmp_path.iterdir())


def test_a_name_that_looks_like_code_is_only_a_name(monkeypatch):
    fit("y ~ log(x)")  # Imports use eval and exec themselves.
    parse_formula.cache_clear()
    name = "print(1 / 0)"
    with monkeypatch.context() as patch:
        patch.delattr(builtins, "eval")
        patch.delattr(builtins, "exec")
        found = fit(f"y ~ log(`{name}`)", {"y": ANNUAL, name: x})
    assert_near(found.values, fit("y ~ log(x)").values)
