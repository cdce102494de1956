"""The errors and warnings of finecast, and helpers that word them."""

import sys
import warnings
from collections.abc import Collection, Iterable
from difflib import get_close_matches

__all__ = ["FinecastError", "FinecastWarning"]


class FinecastError(ValueError):
    """Base of every error raised for bad input."""


class FinecastWarning(UserWarning):
    """Base of every warning."""


def warn(message: str) -> None:
    """Issue a FinecastWarning that points at the caller's line, not at ours."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "finecast":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, FinecastWarning, stacklevel=level)


def listing(items: Iterable[object], limit: int = 6) -> str:
    """Name items for a message: 'a, b, c and 12 more'."""
    names = [str(item) for item in items]
    if len(names) > limit:
        return f"{', '.join(names[:limit])} and {len(names) - limit} more"
    return ", ".join(names)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`; else raise, listing them."""
    if isinstance(value, str) and value in choices:
        return value
    near = get_close_matches(str(value).lower(), list(choices), n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    raise FinecastError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(choices)}.")
