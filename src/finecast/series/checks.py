"""The validators of options: one rule each for a flag, a count and a number.

Each returns the value as a plain bool, int or float. Use what it returns, since 4.0 is a count.
"""

import math
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from finecast._options import CONVERSIONS
from finecast.errors import FinecastError, Option, check_choice

#: No series may be longer than this, nor any ratio larger.
MAX_PERIODS = 50_000_000


def is_number(value: Any, *, finite: bool = True) -> bool:
    """Whether `value` is one real number. Truth values and NaN are not."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, float | int | Real | Decimal):
        return False
    try:
        return math.isfinite(value) if finite else not math.isnan(value)
    except (OverflowError, ValueError):  # An integer beyond every float, or a signalling NaN.
        return False


def is_whole(value: Any) -> bool:
    """Whether `value` is a whole number, of any type: 4, 4.0 or numpy's."""
    if isinstance(value, Integral):
        return not isinstance(value, bool)
    return is_number(value) and value == int(value)


def check_number(
    name: str, value: Any, *, minimum: float = -math.inf, maximum: float = math.inf
) -> float:
    """`value` as a float, if it is a finite number from `minimum` to `maximum`."""
    if is_number(value) and minimum <= float(value) <= maximum:
        return float(value)
    raise _refusal(name, f"a finite number{_limits(minimum, maximum)}", value)


def check_count(name: str, value: Any, *, minimum: int = 1, maximum: float = math.inf) -> int:
    """`value` as an int, if it is a whole number from `minimum` to `maximum`."""
    if is_whole(value) and minimum <= int(value) <= maximum:
        return int(value)
    raise _refusal(name, f"a whole number{_limits(minimum, maximum)}", value)


def check_conversion(name: str, value: Any) -> str | int:
    """`value` as a conversion's name, or as the position of the fine value that a total gives."""
    if is_number(value):
        return check_count(name, value, maximum=MAX_PERIODS)
    return check_choice(name, value, CONVERSIONS).replace("mean", "average")


def check_ratio(name: str, value: Any) -> int:
    """`value` as a number of fine periods in each coarse one."""
    if (ratio := check_count(name, value)) > MAX_PERIODS:
        raise FinecastError(
            Option(name), f" asks for too many periods; the limit is {MAX_PERIODS:,}."
        )
    return ratio


def check_seed(value: Any) -> int | None:
    """`value` as the seed of random draws; None asks for fresh ones."""
    return None if value is None else check_count("seed", value, minimum=0)


def check_flag(name: str, value: Any) -> bool:
    """`value` as a bool, if it is True, False, 1 or 0."""
    if isinstance(value, bool | np.bool_) or (is_number(value) and value in (0, 1)):
        return bool(value)
    raise _refusal(name, "True or False", value)


def describe(value: object) -> str:
    """What a user passed, briefly, for a message."""
    if isinstance(value, pd.DataFrame):
        return f"a DataFrame with {value.shape[1]} columns"
    if isinstance(value, int) and value.bit_length() > 128:
        return "a vast number"
    if value is None or np.isscalar(value):
        return quoted(value)
    kind = type(value).__name__
    return f"{'an' if kind == 'ndarray' else 'a'} {kind}"


def quoted(label: object) -> str:
    """Text in quotes, so that '1' and 1, or 'Roma' and 'Roma ', can be told apart."""
    return repr(str(label)) if isinstance(label, str) else str(label)


def _limits(minimum: float, maximum: float) -> str:
    low, high = (f"{limit:,.15g}" for limit in (minimum, maximum))
    if maximum == math.inf:
        return "" if minimum == -math.inf else f", {low} or more"
    return f", {high} or less" if minimum == -math.inf else f" from {low} to {high}"


def _refusal(name: str, wanted: str, value: object) -> FinecastError:
    return FinecastError(Option(name), f" must be {wanted}; got {describe(value)}.")
