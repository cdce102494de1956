"""The protocol that every result follows: immutable, picklable, and readable when printed."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from finecast.errors import FinecastError


class Summary(str):
    """The text of a summary. It prints as it is in a terminal and a notebook."""

    __slots__ = ()

    @classmethod
    def of(cls, title: str, *parts: "str | Mapping[str, object] | pd.DataFrame | None") -> Self:
        """Lay out a title and parts: paragraphs, name-value lists and tables. Skips empty parts."""
        blocks = [f"{title}\n{'=' * len(title)}"]
        for part in parts:
            if isinstance(part, pd.DataFrame):
                blocks.append(part.to_string(float_format=_show, max_rows=60))
            elif isinstance(part, Mapping) and part:
                width = max(map(len, part))
                blocks.append("\n".join(f"{k:<{width}}  {_show(v)}" for k, v in part.items()))
            elif part:
                blocks.append(str(part))
        return cls(blocks[0] + "\n" + "\n\n".join(blocks[1:]))

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f'<pre style="font-family: monospace">{escape(self)}</pre>'


def _show(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float | np.floating) else str(value)


def _protected(value: Any) -> Any:
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.copy()
    if isinstance(value, np.ndarray):
        view = value.view()
        view.flags.writeable = False
        return view
    if type(value) is dict:
        return {key: _protected(item) for key, item in value.items()}
    return value


class Result:
    """Base of every result. Declare subclasses `@dataclass(frozen=True, repr=False, eq=False)`.

    Public attributes hand out copies of pandas objects and read-only views of arrays, so nothing
    that a user does to them reaches the result. Read such an attribute once, outside any loop.
    """

    #: The properties that build a new object each time, which need no copy.
    _FRESH: ClassVar[tuple[str, ...]] = ()

    if not TYPE_CHECKING:

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            return value if name[0] == "_" or name in type(self)._FRESH else _protected(value)

    def summary(self) -> Summary:
        """The result in words and tables."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def critical_value(level: float, df: float | None = None) -> float:
    """The half-width of an interval in standard errors: Student's t, or normal without `df`."""
    from scipy.special import ndtri, stdtrit

    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise FinecastError(f"The level must lie between 0 and 1, such as 0.95; got {level!r}.")
    return float(ndtri(0.5 + level / 2) if df is None else stdtrit(df, 0.5 + level / 2))


def interval_frame(
    values: pd.Series | pd.DataFrame,
    se: pd.Series | pd.DataFrame,
    level: float,
    df: float | None = None,
) -> pd.DataFrame:
    """Columns `lower` and `upper`; for several series, each holds a column per series."""
    half = critical_value(level, df) * se
    return pd.concat({"lower": values - half, "upper": values + half}, axis=1)
