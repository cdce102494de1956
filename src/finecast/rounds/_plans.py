"""What a specification asks for, once it has been checked."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from finecast.files._source import Source


@dataclass(frozen=True)
class SeriesPlan:
    """How one series is made.

    Attributes:
        function: "td", "benchmark", or "given" for one whose `values` are read.
        files: By key: `totals`, `values`, and options that name a file, such as `known`.
        options: The other options of `function`.
    """

    name: str
    function: str
    files: dict[str, Source]
    indicators: tuple[Source, ...] = ()
    formula: str | None = None
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return str(self.options.get("method", "given"))

    @property
    def conversion(self) -> str:
        conversion = self.options.get("conversion", "sum")
        return "average" if conversion == "mean" else conversion

    @property
    def sources(self) -> list[Source]:
        return [*self.files.values(), *self.indicators]


@dataclass(frozen=True)
class TablePlan:
    """Series that constraints tie together, and the options of `reconcile` for them."""

    members: tuple[str, ...]
    options: dict[str, Any]

    @property
    def fixed(self) -> list[str]:
        return list(self.options.get("fixed", ()))

    @property
    def keeps_totals(self) -> bool:
        """Whether the reconciled series still meet their own totals."""
        options = self.options
        loose = options.get("totals_alterability") or options.get("totals_tolerance")
        return not loose and options.get("conflicts", "raise") == "raise"


@dataclass(frozen=True)
class Thresholds:
    """The shares above which the report asks for a look at a `revision` or a ratio's `drift`."""

    revision: float = 0.02
    drift: float = 0.1


@dataclass(frozen=True)
class Specification:
    """A round's file, with its `text` and the `sha256` of its bytes."""

    path: Path
    text: str
    sha256: str
    series: dict[str, SeriesPlan]
    tables: list[TablePlan]
    thresholds: Thresholds
