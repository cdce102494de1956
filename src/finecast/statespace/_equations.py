"""Lag polynomials as text."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from finecast.core.arrays import Array


def number(value: float, digits: int) -> str:
    """A coefficient; `?` if it is free."""
    return "?" if np.isnan(value) else f"{value:.{digits}g}"


def _power(lag: int) -> str:
    return "" if lag == 0 else "B" if lag == 1 else f"B^{lag}"


def signed_sum(terms: Iterable[str]) -> str:
    """Join terms with plus signs, or minus signs where a term is negative. Skips empty terms."""
    first, *others = [term for term in terms if term] or [""]
    return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in others)


def _monomial(coefficient: float, lag: int, digits: int) -> str:
    text = number(coefficient, digits)
    if lag and text in ("1", "-1"):
        text = text[:-1]
    return "" if coefficient == 0 else text + _power(lag)


def factor(coefficients: Array, digits: int, step: int = 1) -> str:
    """A scalar polynomial in B^step, bracketed if it is a sum; '' if it is zero."""
    text = signed_sum(_monomial(c, step * k, digits) for k, c in enumerate(coefficients))
    return f"({text})" if np.count_nonzero(coefficients) > 1 else text


def product(factors: Iterable[str], variable: object) -> str:
    """Factors times a variable; '' if a factor is zero."""
    factors = list(factors)
    if "" in factors:
        return ""
    text = "".join(f for f in factors if f != "1")
    return f"{text} {variable}" if text else str(variable)


def differences(d: int, seasonal_d: int, period: int | None) -> list[str]:
    """The factors (1 - B)^d and (1 - B^period)^seasonal_d."""
    powers = ((1, d), (period or 1, seasonal_d))
    return [f"(1 - {_power(lag)})" + (f"^{k}" if k > 1 else "") for lag, k in powers if k]


def row(polynomial: Array, variables: Sequence[Hashable], digits: int, step: int = 1) -> str:
    """One row of a matrix polynomial, of shape (lags, columns), times a vector of variables."""
    columns = zip(polynomial.T, variables, strict=True)
    return signed_sum(product([factor(c, digits, step)], name) for c, name in columns)


def covariance(Q: Array, digits: int) -> str:
    """The shocks' variance or covariance matrix."""
    if len(Q) == 1:
        return f"var(a) = {number(Q[0, 0], digits)}"
    rows = (", ".join(number(value, digits) for value in line) for line in Q)
    return f"cov(a) = [{'; '.join(rows)}]"
