"""The algebra of a formula's right side, by the rules of R's `terms`.

The notation is that of Wilkinson and Rogers (1973), Applied Statistics 22, 392-399. `*` crosses,
`/` nests, `:` multiplies and `^` crosses a sum with itself. The intercept is no term: wherever they
stand, `1` sets it and `0` clears it, each minus sign swaps the two, and the last one decides.
"""

import ast
import re
from collections.abc import Iterable

Product = tuple[str, ...]  # The factors of a term, such as ("v0", "log(v1)").

MAX_TERMS = 5000
_TOKEN = re.compile(r"\*\*|[\w.]+\(?|\S")


class ArithmeticAmongTermsError(ValueError):
    """An operator does not do what it seems to, as in `x^2` or `x/100`."""


class TooManyTermsError(ValueError):
    """The expansion would pass MAX_TERMS."""


class SubtractedOffsetError(ValueError):
    """R would add the offset all the same."""


def expand(code: str) -> tuple[bool, list[Product]]:
    """Whether there is an intercept, and the terms in R's order: by their number of factors.

    In `code`, variables are v0, v1, ... and the power is `**`. Calls are passed on unread.
    """
    reader = _Reader(code)
    terms = reader.sum()
    if reader.tokens:
        raise SyntaxError("text after the last term")
    return reader.intercept, sorted(terms, key=len)


class _Reader:
    """Recursive descent, with a method for each of R's levels of precedence, the loosest first."""

    def __init__(self, code: str) -> None:
        self.tokens = list(_TOKEN.finditer(code))[::-1]
        self.intercept = True
        self._code = code
        self._negated = False
        self._operators_read = 0

    def sum(self) -> list[Product]:
        terms = self._crossing()
        while operator := self._take("+", "-"):
            if operator == "+":
                terms = _distinct(terms + self._crossing())
                continue
            self._negated = not self._negated
            dropped = set(map(frozenset, self._crossing()))
            self._negated = not self._negated
            terms = [term for term in terms if frozenset(term) not in dropped]
        return terms

    def _crossing(self) -> list[Product]:
        terms = self._interaction()
        while operator := self._take("*", "/"):
            right = self._interaction()
            if operator == "*":
                terms = _distinct(terms + right + _multiply(terms, right))
            else:
                every_factor = tuple(factor for term in terms for factor in term)
                terms = _distinct(terms + _multiply([every_factor] if terms else [], right))
        return terms

    def _interaction(self) -> list[Product]:
        terms = self._signed()
        while self._take(":"):
            terms = _multiply(terms, self._signed())
        return terms

    def _signed(self) -> list[Product]:
        if self._take("+"):
            return self._signed()
        if not self._take("-"):
            return self._power()
        self._negated = not self._negated
        self._signed()
        self._negated = not self._negated
        return []  # A leading minus drops its terms from nothing.

    def _power(self) -> list[Product]:
        operators_before = self._operators_read
        base = self._atom()
        compound = self._operators_read > operators_before
        if not self._take("**"):
            return base
        power = self.tokens.pop()[0]
        if not (compound and base and power.isdecimal() and int(power) > 1):
            raise ArithmeticAmongTermsError
        terms = base
        for _ in range(min(int(power) - 1, len(base))):  # Higher powers add nothing.
            terms = _multiply(base, terms)
        return terms

    def _atom(self) -> list[Product]:
        token = self.tokens.pop()
        if token[0] == "(":
            terms = self.sum()
            if not self._take(")"):
                raise SyntaxError("an open bracket")
            return terms
        if token[0].endswith("("):
            if token[0] == "offset(" and self._negated:
                raise SubtractedOffsetError
            return [(self._call(token.start()),)]
        if re.fullmatch(r"v\d+", token[0]):
            return [(token[0],)]
        number = float(token[0])
        if number not in (0, 1):
            raise ArithmeticAmongTermsError
        self.intercept = bool(number) != self._negated
        return []

    def _call(self, start: int) -> str:
        """The call that opens at `start`, in one spelling, so that equal calls are one factor."""
        depth = 1
        while depth:
            token = self.tokens.pop()
            depth += token[0].endswith("(") - (token[0] == ")")
        return ast.unparse(ast.parse(self._code[start : token.end()], mode="eval"))

    def _take(self, *wanted: str) -> str:
        """The next token if it is one of `wanted`, and else nothing."""
        if not self.tokens or self.tokens[-1][0] not in wanted:
            return ""
        self._operators_read += self.tokens[-1][0] != ")"
        return self.tokens.pop()[0]


def _multiply(left: list[Product], right: list[Product]) -> list[Product]:
    if not left or not right:  # As in x/1 or -x:z, where R loses terms without a word.
        raise ArithmeticAmongTermsError
    if len(left) * len(right) > MAX_TERMS:
        raise TooManyTermsError
    return _distinct(tuple(dict.fromkeys(a + b)) for a in left for b in right)


def _distinct(terms: Iterable[Product]) -> list[Product]:
    """The first of each set of terms that differ only in the order of their factors."""
    first: dict[frozenset[str], Product] = {}
    for term in terms:
        first.setdefault(frozenset(term), term)
    if len(first) > MAX_TERMS:
        raise TooManyTermsError
    return list(first.values())
