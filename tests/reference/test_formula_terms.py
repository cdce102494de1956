"""Generated formulas expand as R's own `terms` expands them."""

import random

import pytest

import finecast as fc
from finecast.series.formula import parse_formula

pytestmark = pytest.mark.live_r

TERMS = """
lapply(formulas, function(text) {
  found <- terms(as.formula(text))
  paste(c(attr(found, "intercept"), gsub(" ", "", attr(found, "term.labels"))), collapse = " ")
})
"""


def right_side(draw, depth, linear):
    """Random terms. Only `linear` ones, with no interaction around them, hold a 0 or a 1."""
    if depth == 0 or draw.random() < 0.1:
        return draw.choice(["a", "b", "c", "d", "log(a)", "log(b, 10)", *["0", "1"] * 2 * linear])
    kind = draw.choice(["()", "()", "^", "sign", " + ", " + ", " + ", " - ", " - ", ":", "*", "/"])
    left, right = (right_side(draw, depth - 1, linear and kind not in ":*/") for _ in range(2))
    if kind == "()":
        return f"({left})"
    if kind == "^":
        return f"({left} + {right})^{draw.randint(2, 4)}"
    return draw.choice("-+") + left if kind == "sign" else left + kind + right


def test_the_intercept_the_terms_and_their_order_are_rs(r):
    draw = random.Random(1)
    formulas = sorted({"y ~ " + right_side(draw, draw.randint(1, 4), True) for _ in range(4000)})
    compared = 0
    for text, answer in zip(formulas, r.run(TERMS, formulas=formulas), strict=True):
        try:
            ours = parse_formula(text, tuple("yabcd"))
        except fc.FinecastError as error:
            assert "arithmetic among its terms" in str(error)  # An interaction with nothing.
            continue
        intercept, *labels = answer.split()
        found = [set(term.name.replace(" ", "").split(":")) for term in ours.terms]
        assert ours.intercept == (intercept == "1"), text
        assert found == [set(label.split(":")) for label in labels], text
        compared += 1
    assert compared > 2000
