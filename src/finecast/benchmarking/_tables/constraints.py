"""Constraints across series, read from text or from a mapping. Text is parsed, never executed.

constraint = sum (("=" | "<=" | ">=") sum)+
sum        = product (("+" | "-") product)*
product    = factor (("*" | "/") factor)*
factor     = ("+" | "-")* (number | name | `name` | "(" sum ")")
"""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option, listing
from finecast.series.checks import describe, is_number

MAX_DEPTH = 50
#: The key of the constant among a sum's coefficients, whose other keys are columns.
_CONSTANT = -1
_SYMBOLS = str.maketrans({"−": "-", "×": "*", "≤": "<=", "≥": ">="})
_SIGNS = r"\-+*/()=<>−×≤≥"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<symbol>[<>=]=|[{_SIGNS}])
      | (?P<quoted>`[^`]*`|"[^"]*"|'[^']*')
      | (?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?=\s*(?:[{_SIGNS}]|\Z))
      | (?P<name>[^{_SIGNS}]+)
    )""",
    re.VERBOSE,
)
_Sum = dict[int, float]


@dataclass(frozen=True, eq=False)
class Constraints:
    """low ≤ G y ≤ high in every period, where G is c × k. `texts` names each row."""

    G: sparse.csr_array
    low: Array
    high: Array
    texts: tuple[str, ...]


class _Row(NamedTuple):
    """The `terms`, constant included, stand in `relation` to zero."""

    terms: _Sum
    relation: str
    text: str


class Columns:
    """The place of each series, by its label or by that label as text."""

    def __init__(self, names: Sequence[Hashable]) -> None:
        self._places = {name: i for i, name in enumerate(names)}
        texts = Counter(str(name).strip() for name in names)
        self.by_text = {
            str(name).strip(): i for i, name in enumerate(names) if texts[str(name).strip()] == 1
        }

    def __len__(self) -> int:
        return len(self._places)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str | int | tuple) and name in self._places

    def place(self, name: object, *where: str, remedy: str = "") -> int:
        """The place of `name`. `where` says what names it, for the message."""
        try:
            return self._places[name]
        except (KeyError, TypeError):
            text = str(name).strip()
        if text in self.by_text:
            return self.by_text[text]
        near = get_close_matches(text[:100], list(self.by_text), n=1)
        hint = f"Did you mean {near[0]!r}?" if near else f"They have {listing(self._places)}."
        raise FinecastError(
            *where, f" names {_brief(text)!r}, which the indicators lack. {hint}{remedy}"
        )


def read_constraints(constraints: Any, columns: Columns) -> Constraints:
    """Read a mapping from margins to their parts, a line of text, or a list of either."""
    single = isinstance(constraints, str | Mapping) or not isinstance(constraints, Iterable)
    rows: list[_Row] = []
    for item in [constraints] if single else constraints:
        if isinstance(item, str):
            rows += _Parser(item, columns).rows()
        elif isinstance(item, Mapping):
            rows += [_margin(margin, parts, columns) for margin, parts in item.items()]
        else:
            raise FinecastError(
                Option("constraints"),
                " must be a list such as ['total = a + b'], or a mapping from each margin to its "
                f"parts; got {describe(item)}.",
            )
    low, high = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    entries = []
    for i, (terms, relation, text) in enumerate(rows):
        if not all(map(math.isfinite, terms.values())):
            raise FinecastError(f"The numbers in the constraint {text!r} are too large.")
        limit = -terms.pop(_CONSTANT, 0.0)
        if not any(terms.values()):
            raise FinecastError(
                f"No series is left in the constraint {text!r}. Correct or drop it."
            )
        entries += [(i, column, weight) for column, weight in terms.items() if weight]
        if relation != "<=":
            low[i] = limit
        if relation != ">=":
            high[i] = limit
    row, column, weight = np.array(entries, float).reshape(-1, 3).T
    G = sparse.csr_array((weight, (row.astype(int), column.astype(int))), (len(rows), len(columns)))
    return Constraints(G, low, high, tuple(row.text for row in rows))


def _margin(margin: Hashable, parts: Any, columns: Columns) -> _Row:
    where = f"The constraint on {margin!r}"
    if isinstance(parts, str) or not isinstance(parts, Iterable):
        parts = [parts]
    weighted = list(parts.items()) if isinstance(parts, Mapping) else [(p, 1.0) for p in parts]
    if not weighted:
        raise FinecastError(f"{where} has no parts. List the series that add up to it.")
    terms = {columns.place(margin, where): 1.0}
    for part, weight in weighted:
        place = columns.place(part, where)
        if place in terms:
            raise FinecastError(f"{where} names {part!r} twice. Name each series once.")
        if not is_number(weight):
            raise FinecastError(f"{where} gives {part!r} a weight that is not a finite number.")
        terms[place] = -float(weight)
    shown = (str(part) if weight == 1 else f"{weight}*{part}" for part, weight in weighted)
    text = f"{margin} = {' + '.join(shown)}"
    if text != _brief(text):
        text = f"{margin} = {weighted[0][0]} + …"
    return _Row(terms, "=", text)


def _brief(text: str) -> str:
    return text if len(text) <= 70 else f"{text[:45]} … {text[-20:]}"


def _plus(left: _Sum, right: _Sum, sign: float) -> _Sum:
    """Add to `left`, in place."""
    for key, weight in right.items():
        left[key] = left.get(key, 0.0) + sign * weight
    return left


class _Parser:
    def __init__(self, text: str, columns: Columns) -> None:
        self._text, self._columns = _brief(" ".join(text.split())), columns
        self._tokens = self._scan(text.strip())
        self._kind, self._token = next(self._tokens)

    def rows(self) -> list[_Row]:
        sides, relations = [self._sum(0)], []
        while relation := self._accept("=", "==", "<=", ">="):
            relations.append("=" if relation == "==" else relation)
            sides.append(self._sum(0))
        if strict := self._accept("<", ">"):
            raise self._error(f"write {strict}= in place of {strict}")
        if self._kind != "end":
            raise self._error(f"an operator must come before {_brief(self._token)!r}")
        if not relations:
            raise self._error("it needs =, <= or >=")
        return [
            _Row(_plus(dict(left), right, -1), relation, self._text)
            for (left, right), relation in zip(pairwise(sides), relations, strict=True)
        ]

    @staticmethod
    def _scan(text: str) -> Iterator[tuple[str, str]]:
        for match in _TOKEN.finditer(text):
            kind = str(match.lastgroup)
            token = match[kind].strip()
            yield kind, token.translate(_SYMBOLS) if kind == "symbol" else token
        yield "end", ""

    def _accept(self, *symbols: str) -> str:
        """Pass the next token and return it, if it is one of `symbols`."""
        token = self._token
        if self._kind != "symbol" or token not in symbols:
            return ""
        self._kind, self._token = next(self._tokens)
        return token

    def _sum(self, depth: int) -> _Sum:
        terms = self._product(depth)
        while sign := self._accept("+", "-"):
            terms = _plus(terms, self._product(depth), 1 if sign == "+" else -1)
        return terms

    def _product(self, depth: int) -> _Sum:
        terms = self._factor(depth)
        while operator := self._accept("*", "/"):
            factor = self._factor(depth)
            if operator == "*" and terms.keys() == {_CONSTANT}:
                terms, factor = factor, terms
            if factor.keys() != {_CONSTANT}:
                raise self._error("a series can be multiplied or divided only by a number")
            number = factor[_CONSTANT]
            if operator == "/" and number == 0:
                raise self._error("it divides by zero")
            terms = {k: w * number if operator == "*" else w / number for k, w in terms.items()}
        return terms

    def _factor(self, depth: int) -> _Sum:
        sign = 1.0
        while symbol := self._accept("+", "-"):
            sign = -sign if symbol == "-" else sign
        if self._accept("("):
            if depth == MAX_DEPTH:
                raise self._error(f"brackets may be at most {MAX_DEPTH} deep")
            terms = self._sum(depth + 1)
            if not self._accept(")"):
                raise self._error("a bracket is not closed")
            return _plus({}, terms, sign)
        kind, token = self._kind, self._token
        if kind in ("symbol", "end"):
            place = f"before {token!r}" if token else "at the end"
            raise self._error(f"a series or a number is missing {place}")
        self._kind, self._token = next(self._tokens)
        if kind == "number":
            if token in self._columns.by_text:
                raise self._error(
                    f"{token} is both a number and a series. Write `{token}` for the series, or "
                    f"0{token} for the number"
                )
            return {_CONSTANT: sign * float(token)}
        name = token[1:-1] if kind == "quoted" else token
        needs_quotes = kind == "name" and name not in self._columns.by_text
        remedy = " Put a name that holds + - * / = < > or a bracket between backticks."
        signed = needs_quotes and re.search(f"[{_SIGNS}]", "".join(self._columns.by_text))
        where = f"The constraint {self._text!r}"
        return {self._columns.place(name, where, remedy=remedy if signed else ""): sign}

    def _error(self, reason: str) -> FinecastError:
        return FinecastError(f"Cannot read the constraint {self._text!r}: {reason}.")
