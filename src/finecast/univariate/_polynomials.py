"""The option `arima`: a model as polynomials in the lag, checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from finecast.errors import FinecastError, Option, check_choice, check_size
from finecast.series.checks import check_count, is_number

MAX_LAG = 400  # A year of days. The work on a period grows with the square of the longest lag.
MAX_DIFFERENCES = 3
EXAMPLE = {"ar": [1, -0.5], "d": 1, "ma": [1, 0.4]}


def check_arima(name: str, given: Any) -> dict[str, Any] | None:
    """A new dict with `ar`, `d` and `ma`, of which `given` may lack any."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise FinecastError(
            Option(name),
            f" takes the model's coefficients, not its orders; got {given!r}. Write it as in ",
            Option(name, EXAMPLE),
            ".",
        )
    for key in given:
        check_choice(f"part of {name}", key, EXAMPLE)
    return {
        "ar": _polynomial(name, "ar", given.get("ar", [1])),
        "d": check_count("d", given.get("d", 0), minimum=0, maximum=MAX_DIFFERENCES),
        "ma": _polynomial(name, "ma", given.get("ma", [1])),
    }


def _polynomial(name: str, key: str, given: Any) -> list[float]:
    terms = given.tolist() if isinstance(given, np.ndarray) else given
    are_numbers = isinstance(terms, list | tuple) and terms and all(map(is_number, terms))
    if not are_numbers or terms[0] != 1:
        raise FinecastError(
            "In ",
            Option(name),
            f", {key} must list a polynomial in the lag B that starts with 1, such as [1, -0.5] "
            f"for 1 - 0.5B; got {given!r}.",
        )
    polynomial = np.trim_zeros([float(term) for term in terms], "b")
    check_size(f"The longest lag in {key}", len(polynomial) - 1, MAX_LAG, "Shorten the model.")
    return list(polynomial)


def written(polynomial: list[float]) -> str:
    """As in "(1 - 0.5B + 0.2B^4)"; nothing for 1."""
    terms = [
        f" {'-' if term < 0 else '+'} {abs(term):.4g}B{f'^{lag}' if lag > 1 else ''}"
        for lag, term in enumerate(polynomial)
        if lag and term
    ]
    return f"(1{''.join(terms)})" if terms else ""
