"""The report's files. Each page stands alone: it loads nothing and runs no script."""

import json
import math
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from finecast import datasets

from ._findings import Claim, Note, Picture, Table
from ._folder import MARK
from ._grids import header_rows, printed_tables, side_labels
from ._outcome import Outcome
from ._published import table_name
from ._results_json import results_json
from ._scoreboard import agreement, circumstances, scores
from ._verdicts import VERDICTS, Cell, Value

#: Each verdict has a sign as well as a colour.
SIGNS = dict(zip(VERDICTS, "=≈†±×◇∅", strict=True))


def render(replication: Outcome) -> dict[str, str]:
    """The text of each file of the report, by name. index.html comes last."""
    results = results_json(replication)
    board = scores(results)
    pages = _environment()
    shared = {"provenance": results["provenance"], "board": board}
    files = {
        f"{result.study.name}.html": pages.get_template("study.html").render(
            result=result, study=result.study, score=score, tables=printed_tables(result), **shared
        )
        for result, score in zip(replication.results, board, strict=True)
    }
    files["results.json"] = json.dumps(results, indent=1, allow_nan=False) + "\n"
    files["index.html"] = pages.get_template("index.html").render(
        results=replication.results, **shared
    )
    return files


def _environment() -> Environment:
    pages = Environment(
        loader=PackageLoader(__package__ or ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.globals.update(VERDICTS=VERDICTS, SIGNS=SIGNS, MARK=Markup(MARK), FILES=datasets.FILES)
    pages.filters.update(
        beside=beside, number=number, error=error, header_rows=header_rows, side_labels=side_labels
    )
    pages.filters.update(table_name=table_name, agreement=agreement, circumstances=circumstances)
    pages.filters["anchor"] = lambda name: name.replace(" ", "_")
    pages.filters["as_claim"] = lambda stored: Claim(**stored)
    pages.filters["fields"] = vars
    pages.filters["count"] = "{:,}".format
    for kind in (Cell, Table, Picture, Note):
        pages.tests[kind.__name__.lower()] = lambda item, kind=kind: isinstance(item, kind)
    return pages


def beside(value: Value, cell: Cell) -> str:
    """A figure of ours for `cell`, with one digit more than is printed if digits can be compared.

    A small figure gets up to two digits more, so that it does not show as zero.
    """
    if not isinstance(value, float):
        return "none" if value is None else value
    decimals = len(cell.printed.text.partition(".")[2])
    if value.is_integer() and not decimals:
        return _minus(f"{value:.0f}")
    if abs(value) >= 1e9:
        return number(value)
    needed = 1 - math.floor(math.log10(abs(value))) if abs(value) > 1e-7 else 0
    least = decimals if cell.substitute or cell.unavailable else decimals + 1
    return _minus(f"{value:z.{max(least, min(needed, decimals + 2))}f}")


def error(value: float) -> str:
    """A standard error, to two significant digits."""
    return f"{value:.{max(0, 1 - math.floor(math.log10(value)))}f}" if value > 1e-7 else "0"


def number(value: Any, digits: int | None = None) -> str:
    """An entry of one of our tables: `digits` decimals, or else four significant digits."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return _minus(f"{value:,}" if abs(value) >= 10_000 else str(value))
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if digits is not None:
        return _minus(f"{value:z,.{digits}f}")
    if value.is_integer() and abs(value) < 1e12:
        return number(int(value))
    if not 1e-4 <= abs(value) < 1e12:
        return _minus(f"{value:.1e}")
    return _minus(f"{value:,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}")


def _minus(text: str) -> str:
    return "−" + text[1:] if text.startswith("-") else text
