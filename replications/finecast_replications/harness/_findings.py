"""What a part reports besides cells, as plain data that can cross between processes."""

import io
import math
import sys
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finecast._internal.page import image_address

from ._verdicts import Cell, Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FOOTNOTE_INCHES = 0.25
STAND_IN = "Stand-in data, not the authors'"

#: What the test of a claim can rest on.
BASES = {
    "theory": "theory",
    "simulation": "the paper's simulation",
    "printed": "the paper's printed figures",
    "data": "the authors' data",
    "substitute": "substitute data",
}
#: Why a claim does not hold.
CAUSES = {"paper": "the paper", "data": "our data", "draws": "too few draws"}


@dataclass(frozen=True)
class Claim:
    """A statement that the paper makes, tested apart from its digits.

    Attributes:
        claim: The statement, worded as the paper makes it.
        holds: Whether this run bears it out. An inconclusive test does not.
        evidence: The figures that decide it.
        stand_in: The stand-in data that it was tested on, if any. It is then not counted.
        inconclusive: Whether the test can tell neither way.
        where: Its page or section.
        basis: What the test rests on: "theory", "simulation", "printed", "data" or "substitute".
        cause: Why it does not hold, if that is known: "paper", "data" (ours) or "draws".
    """

    claim: str
    holds: bool
    evidence: str
    stand_in: str = ""
    inconclusive: bool = False
    where: str = ""
    basis: str = ""
    cause: str = ""

    @property
    def outcome(self) -> str:
        """One of "holds", "fails" and "inconclusive"."""
        if self.inconclusive:
            return "inconclusive"
        return "holds" if self.holds else "fails"


@dataclass(frozen=True)
class Erratum:
    """A fault in the paper.

    Attributes:
        title: Where it is.
        text: What is wrong and what is right.
        demonstrated: Whether a computation in this run shows it; None if none was tried.
    """

    title: str
    text: str
    demonstrated: bool | None = None


@dataclass(frozen=True)
class Table:
    """A table of ours. `columns` holds a list of keys per column, and `index` one per row."""

    title: str
    note: str
    names: list[str]
    columns: list[list[str]]
    index: list[list[str]]
    values: list[list[Any]]
    digits: int | None
    golden: bool = False
    stand_in: str = ""


@dataclass(frozen=True)
class Picture:
    """A figure: `source` is an address that holds the image itself, and `pdf` a file's content."""

    title: str
    note: str
    source: str
    pdf: bytes
    stand_in: str = ""


@dataclass(frozen=True)
class Note:
    """A paragraph with a heading."""

    title: str
    text: str
    stand_in: str = ""


@dataclass(frozen=True)
class Draws:
    """How one simulation went: its draws, and how many failed or warned, by message."""

    name: str
    draws: int
    failures: dict[str, int]
    warnings: dict[str, int]
    stream: str = ""
    estimator_failures: dict[str, dict[str, int]] = field(default_factory=dict)

    @property
    def failed_by_estimator(self) -> dict[str, int]:
        return {name: sum(counts.values()) for name, counts in self.estimator_failures.items()}


@dataclass(frozen=True)
class Check:
    """How one group of cases compared with R's recorded answers."""

    table: Table
    sentence: str
    counts: dict[str, int]
    misses: list[str]
    notes: list[str]


@dataclass
class Findings:
    """Everything that one part reported.

    `code` has the functions that reported each exhibit, by title, and the cells of each printed
    table, by ("cells", table).
    """

    part: str
    missing: list[str] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    highlights: list[str] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    own_findings: list[Claim] = field(default_factory=list)
    errata: list[Erratum] = field(default_factory=list)
    exhibits: list[Table | Picture | Note] = field(default_factory=list)
    numbers: dict[str, Any] = field(default_factory=dict)
    simulations: list[Draws] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    reductions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    code: dict[str | tuple[str, str], list[str]] = field(default_factory=dict)
    seconds: float = 0.0


def plain(value: Any) -> Any:
    """A scalar as JSON holds it: a bool, an int, a finite float, text or None."""
    if isinstance(value, np.ndarray | list | tuple | pd.Series):
        if np.ndim(value):
            raise TypeError(f"Expected one number, not {type(value).__name__} {np.shape(value)}.")
        value = np.asarray(value).item()
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return None if pd.isna(value) else str(value)


def cell_value(value: Any) -> Value:
    """A float, a date as text, or None."""
    value = plain(value)
    return float(value) if isinstance(value, int) else value


def table_parts(frame: pd.DataFrame | pd.Series) -> dict[str, Any]:
    """The `names`, `columns`, `index` and `values` of a `Table`. Mere row numbers are left out."""
    frame = pd.DataFrame(frame)
    names = ["" if name is None else str(name) for name in frame.index.names]
    index = _keys(frame.index)
    if names == [""] and frame.index.equals(pd.RangeIndex(len(frame))):
        names, index = [], [[] for _ in index]
    values = [[plain(value) for value in row] for row in frame.itertuples(index=False)]
    return {"names": names, "columns": _keys(frame.columns), "index": index, "values": values}


def _keys(index: pd.Index) -> list[list[str]]:
    """The labels of an axis as text, a list of levels for each."""
    return [[str(key) for key in (row if isinstance(row, tuple) else (row,))] for row in index]


def picture_of(title: str, note: str, figure: "Figure", stand_in: str = "") -> Picture:
    """A figure for the page and as a PDF file. If pyplot holds it, it is closed."""
    area = None
    if stand_in:  # Images get copied without their captions, so the label gets a strip below.
        from matplotlib.transforms import Bbox

        width, height = figure.get_size_inches()
        area = Bbox.from_extents(0, -FOOTNOTE_INCHES, width, height)
        figure.text(0.5, -0.05 / height, STAND_IN, ha="center", va="top", color="#8a4b00", size=9)
    source, pdf = image_address(figure, bbox_inches=area), io.BytesIO()
    figure.set_layout_engine(None)  # It is laid out now, which is half the work of saving it.
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None}, bbox_inches=area)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)
    return Picture(title, note, source, pdf.getvalue(), stand_in)
