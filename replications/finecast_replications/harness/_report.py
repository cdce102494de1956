"""The report's files. Each page stands alone: it loads nothing and runs no script."""

import json
import math

from jinja2 import Environment

from finecast import datasets
from finecast._internal.numbers import minus, number
from finecast._internal.page import environment

from ._findings import Claim, Note, Picture, Table
from ._folder import GENERATOR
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
    pages = environment(__package__ or "")
    pages.globals.update(VERDICTS=VERDICTS, SIGNS=SIGNS, GENERATOR=GENERATOR, FILES=datasets.FILES)
    pages.filters.update(
        beside=beside, error=error, header_rows=header_rows, side_labels=side_labels
    )
    pages.filters.update(table_name=table_name, agreement=agreement, circumstances=circumstances)
    pages.filters["anchor"] = lambda name: name.replace(" ", "_")
    pages.filters["as_claim"] = lambda stored: Claim(**stored)
    pages.filters["fields"] = vars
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
        return minus(f"{value:.0f}")
    if abs(value) >= 1e9:
        return number(value)
    needed = 1 - math.floor(math.log10(abs(value))) if abs(value) > 1e-7 else 0
    least = decimals if cell.substitute or cell.unavailable else decimals + 1
    return minus(f"{value:z.{max(least, min(needed, decimals + 2))}f}")


def error(value: float) -> str:
    """A standard error, to two significant digits."""
    return f"{value:.{max(0, 1 - math.floor(math.log10(value)))}f}" if value > 1e-7 else "0"
