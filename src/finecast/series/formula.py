"""R-style formulas. Their names and arithmetic are read here, and no code in them is run."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from finecast.core.arrays import Array
from finecast.errors import FinecastError, listing
from finecast.series import terms as algebra

MAX_LENGTH = 2000

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "I": np.positive,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sqrt": np.sqrt,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|`(?P<quoted>[^`]+)`"
    r"|(?P<base>base\s*=)|(?P<name>[\w.]+)(?P<call>\s*\()?|(?P<operator>[-+*/:^~(),\s])|(?P<other>.)"
)
_UNREADABLE = (
    SyntaxError,
    ValueError,
    TypeError,
    LookupError,
    RecursionError,
    MemoryError,
    OverflowError,
)
_HELP = (
    f"Terms may use + - * : ^, offset() and {', '.join(f'{name}()' for name in _FUNCTIONS)}. "
    "Put a name with other characters in `backticks`, and compute anything else beforehand."
)


@dataclass(frozen=True)
class Term:
    """A column of the model: `expression`, in which v0, v1, ... stand for the variables."""

    name: str
    expression: str
    offset: bool = False

    def evaluate(self, variables: Array) -> Array:
        """The term's values (n,), from the variables (n, v)."""
        if self.expression[1:].isdigit():
            return variables[:, int(self.expression[1:])]
        with np.errstate(all="ignore"):
            value = _evaluate(_parse(self.expression), variables)
        return np.array(np.broadcast_to(value, len(variables)), float)


@dataclass(frozen=True)
class Formula:
    """`left` is a function of the variable `target`, and `terms` are functions of `variables`."""

    target: str
    left: Term
    variables: tuple[str, ...]
    terms: tuple[Term, ...]
    intercept: bool


@lru_cache(maxsize=128)
def parse_formula(text: str, available: tuple[str, ...]) -> Formula:
    """Read `text`, whose variables must be among `available`."""
    if len(text) > MAX_LENGTH:
        raise FinecastError(f"The formula is over {MAX_LENGTH} characters. Pass a DataFrame.")
    left, tilde, right = re.sub(r"`[^`]*`", lambda m: "_" * len(m[0]), text).partition("~")
    if not (tilde and left.strip() and right.strip()) or "~" in right:
        raise FinecastError(f"{text!r} is not a formula. Write it like 'sales ~ exports'.")
    targets: list[str] = []
    variables: list[str] = []
    left_code = _encode(text[: len(left)], text, available, targets)
    others = tuple(name for name in available if name not in targets)
    right_code = _encode(text[len(left) + 1 :], text, available, variables, others)
    _, left_terms = _expand(left_code, text, targets)
    single = len(left_terms) == 1 and isinstance(_parse(left_code), ast.Name | ast.Call)
    if len(targets) != 1 or not single or left_terms[0].offset:
        raise FinecastError(f"The left side of {text!r} must be one series: the totals.")
    if targets[0] in variables:
        raise FinecastError(f"{targets[0]!r} is on both sides of {text!r}. Drop it on the right.")
    intercept, terms = _expand(right_code, text, variables)
    used = sorted({int(i) for term in terms for i in re.findall(r"\bv(\d+)", term.expression)})
    terms = [
        Term(
            t.name,
            re.sub(r"\bv(\d+)", lambda m: f"v{used.index(int(m[1]))}", t.expression),
            t.offset,
        )
        for t in terms
    ]
    names = tuple(variables[i] for i in used)
    return Formula(targets[0], left_terms[0], names, tuple(terms), intercept)


def _encode(
    side: str, text: str, available: tuple[str, ...], found: list[str], dot: tuple[str, ...] = ()
) -> str:
    """Replace each variable by v0, v1, ..., noting them in `found`, and R's ^ by **."""

    def variable(name: str) -> str:
        if name not in available:
            raise FinecastError(
                f"The formula uses {name!r}, which is not in the data: {listing(available, 12)}."
            )
        if name not in found:
            found.append(name)
        return f" v{found.index(name)} "  # Spaced, so that no neighbour can extend the name.

    def replace(token: re.Match[str]) -> str:
        if token["call"]:
            name = token["name"].removeprefix("np.")
            if name not in _FUNCTIONS and name != "offset":
                raise FinecastError(
                    f"The formula {text!r} calls {name}(), which is unknown. {_HELP}"
                )
            return f"{name}("
        if token["other"]:
            raise FinecastError(f"The formula {text!r} cannot hold {token[0]!r}. {_HELP}")
        if token["name"] == "." and dot:
            return f"({' + '.join(map(variable, dot))})"
        if token["name"] or token["quoted"]:
            return variable(token["name"] or token["quoted"])
        return "**" if token[0] == "^" else " " if token[0].isspace() else token[0]

    return _TOKEN.sub(replace, side)


def _parse(code: str) -> ast.expr:
    """The syntax tree of encoded text, with R's : as @."""
    return ast.parse(code.replace(":", "@").strip(), mode="eval").body


def _expand(code: str, text: str, variables: list[str]) -> tuple[bool, list[Term]]:
    """Whether one side of a formula has an intercept, and its other terms in R's order."""
    try:
        intercept, products = algebra.expand(code)
        terms = [_term(factors, variables) for factors in products]
        for term in terms:
            term.evaluate(np.ones((1, len(variables))))
    except algebra.ArithmeticAmongTermsError:
        raise FinecastError(
            f"The formula {text!r} has arithmetic among its terms, where * / : and ^ make "
            "interactions. Put it inside I(), as in I(x^2) or I(x/100)."
        ) from None
    except algebra.SubtractedOffsetError:
        raise FinecastError(
            f"The formula {text!r} subtracts an offset. Write + offset(-z)."
        ) from None
    except algebra.TooManyTermsError:
        raise FinecastError(
            f"The formula {text!r} has too many terms. List those you need."
        ) from None
    except _UNREADABLE:
        raise FinecastError(f"The formula {text!r} is not understood. {_HELP}") from None
    return intercept, terms


def _term(factors: algebra.Product, variables: list[str]) -> Term:
    """The product of encoded factors, named as the user would write it."""
    spelled = ":".join(factors).replace(" ** ", "^").replace(" / ", "/").replace("=", " = ")
    name = re.sub(r"\bv(\d+)", lambda m: variables[int(m[1])], spelled)
    if len(factors) > 1:
        return Term(name, "*".join(f"({factor})" for factor in factors))
    if factors[0].startswith("offset("):
        return Term(name, "I" + factors[0].removeprefix("offset"), offset=True)
    return Term(name, factors[0])


def _evaluate(node: ast.expr, variables: Array) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name):
            return variables[:, int(name[1:])]
        case ast.UnaryOp(op=op, operand=operand):
            return _OPERATORS[type(op)](_evaluate(operand, variables))
        case ast.BinOp(left=left, op=op, right=right):
            return _OPERATORS[type(op)](_evaluate(left, variables), _evaluate(right, variables))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            return _FUNCTIONS[name](_evaluate(argument, variables))
        case ast.Call(func=ast.Name(id="log"), args=[argument, base], keywords=[]) | ast.Call(
            ast.Name(id="log"), [argument], [ast.keyword(arg="base", value=base)]
        ):
            return np.log(_evaluate(argument, variables)) / np.log(_evaluate(base, variables))
    raise ValueError("not arithmetic")
