"""How a page or a printed table shows a number."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd


def number(value: Any, digits: int | None = None, *, significant: int = 4) -> str:
    """A table's entry: a number with `digits` decimals, or else with `significant` digits.

    A missing value is blank, and anything else is shown as text.
    """
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return ""
    if isinstance(value, Integral):
        whole = int(value)
        return minus(f"{whole:,}" if abs(whole) >= 10_000 else str(whole))  # 1992 is a year.
    if not isinstance(value, Real):
        return str(value).removesuffix(" 00:00:00")
    figure = float(value)
    if digits is not None:
        return minus(f"{figure:z,.{digits}f}")
    if figure.is_integer() and abs(figure) < 1e18:
        return number(int(figure))
    if not 1e-4 <= abs(figure) < 1e18:
        return minus(f"{figure:.{max(significant - 3, 1)}e}")
    decimals = max(0, significant - 1 - math.floor(math.log10(abs(figure))))
    return minus(f"{figure:,.{decimals}f}")


def minus(text: str) -> str:
    """A number's text with a true minus sign."""
    return "−" + text[1:] if text.startswith("-") else text
