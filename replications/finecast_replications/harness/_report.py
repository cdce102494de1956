"""The report's files. Each page stands alone: it loads nothing and runs no script."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment

from finecast import datasets
from finecast._internal.page import environment

from ._exhibits import exhibits
from ._findings import Claim, Note, Picture, Table
from ._folder import GENERATOR, READMES, readme_name
from ._grids import header_rows, printed_tables, side_labels
from ._outcome import Outcome, StudyResult
from ._published import table_name
from ._readme import readme
from ._results_json import results_json
from ._scoreboard import agreement, circumstances, scores
from ._shown import SIGNS, beside, error
from ._verdicts import VERDICTS, Cell


def render(replication: Outcome, folder: Path | None = None) -> dict[str, Any]:
    """The text or the bytes of each file of a report in `folder`, by name. index.html is last."""
    results, record = replication.results, results_json(replication)
    overviews = [result._overview for result in results]
    shown = [exhibits(*pair) for pair in zip(results, overviews, strict=True)]
    files = {name: data for own in shown for item in own for name, data in item.files.items()}
    for result, entry in zip(results, record["studies"], strict=True):
        if result.files:
            files |= _code(result)
            entry["folder"] = folder and _relative(result.study.folder, folder)
    record["files"] = sorted(files)
    guide = readme_name(folder) if folder else READMES[0]
    files[guide] = readme(record, results, shown)

    pages, board = _environment(), scores(record)
    shared = {"provenance": record["provenance"], "board": board, "readme": guide}
    for result, score, overview in zip(results, board, overviews, strict=True):
        files[f"{result.study.name}.html"] = pages.get_template("study.html").render(
            result=result,
            study=result.study,
            score=score,
            overview=overview,
            tables=printed_tables(result),
            **shared,
        )
    files["results.json"] = json.dumps(record, indent=1, allow_nan=False) + "\n"
    files["index.html"] = pages.get_template("index.html").render(results=results, **shared)
    return files


def _code(result: StudyResult) -> dict[str, bytes]:
    """A copy of the user's own study, so that the report's folder can be checked anywhere."""
    files, golden = dict(result.files), result.study.folder / "golden.json"
    if golden.is_file():
        files[golden.name] = golden.read_bytes()
    return {f"code/{result.study.name}/{name}": content for name, content in files.items()}


def _relative(study: Path, report: Path) -> str | None:
    try:
        return Path(os.path.relpath(study, report.resolve())).as_posix()
    except ValueError:  # On Windows, they are on different drives.
        return None


def _megabytes(names: Sequence[str]) -> str:
    return f"{max(sum(datasets.FILES[name].size for name in names) / 1e6, 0.1):.1f} MB"


def _environment() -> Environment:
    pages = environment(__package__ or "")
    pages.globals.update(VERDICTS=VERDICTS, SIGNS=SIGNS, GENERATOR=GENERATOR, FILES=datasets.FILES)
    pages.filters.update(
        beside=beside, error=error, header_rows=header_rows, side_labels=side_labels
    )
    pages.filters.update(table_name=table_name, agreement=agreement, circumstances=circumstances)
    pages.filters["megabytes"] = _megabytes
    pages.filters["anchor"] = lambda name: name.replace(" ", "_")
    pages.filters["as_claim"] = lambda stored: Claim(**stored)
    pages.filters["fields"] = vars
    for kind in (Cell, Table, Picture, Note):
        pages.tests[kind.__name__.lower()] = lambda item, kind=kind: isinstance(item, kind)
    return pages
