"""How our figure is shown beside a printed one."""

import math

from finecast._internal.numbers import minus, number

from ._verdicts import VERDICTS, Cell, Value

#: Each verdict has a sign as well as a colour.
SIGNS = dict(zip(VERDICTS, "=≈†±×◇∅", strict=True))


def beside(value: Value, cell: Cell) -> str:
    """A figure of ours for `cell`, with one digit more than is printed if digits can be compared.

    A small figure gets up to two digits more, so that it does not show as zero.
    """
    if not isinstance(value, float):
        return "none" if value is None else value
    decimals = len(cell.printed.text.partition(".")[2])
    if value.is_integer() and not decimals:
        return minus(f"{value:.0f}")
    if abs(value) >= 1e9:
        return number(value)
    needed = 1 - math.floor(math.log10(abs(value))) if abs(value) > 1e-7 else 0
    least = decimals if cell.substitute or cell.unavailable else decimals + 1
    return minus(f"{value:z.{max(least, min(needed, decimals + 2))}f}")


def error(value: float) -> str:
    """A standard error, to two significant digits."""
    return f"{value:.{max(0, 1 - math.floor(math.log10(value)))}f}" if value > 1e-7 else "0"
