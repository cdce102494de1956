"""The folder of a round: where it may be, and what goes into it."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from finecast._internal.atomic import Contents, check_writable, write_files, write_folder
from finecast.errors import FinecastError, Option
from finecast.files._write import Table, table_bytes, workbook_bytes
from finecast.rounds._previous import (
    RECORD,
    STATE,
    VALUES,
    Previous,
    Published,
    digest,
    state_bytes,
)
from finecast.rounds._report import report
from finecast.rounds._result import Round
from finecast.series.calendar import spanning

WORKBOOK, REPORT, REVISIONS = "results.xlsx", "report.html", "revisions.csv"
_NAMES = (VALUES, WORKBOOK, REPORT, REVISIONS, STATE, RECORD)
REVISIONS_IN_WORKBOOK = 2000


def check_folder(out: Path, previous: Path | None, inputs: Iterable[Path]) -> None:
    """Refuse, before any work, a folder in which the round would harm something."""
    if out.exists() and not out.is_dir():
        raise FinecastError(f"{out} is a file. Give ", Option("out"), " a folder.")
    targets = {Path(os.path.realpath(out / name)): out / name for name in _NAMES}
    if previous is not None and any(_is_within(target, previous) for target in targets):
        raise FinecastError(
            f"{out} is, or is within, the previous round's folder, which a round never changes. "
            "Give ",
            Option("out"),
            " another.",
        )
    for file in inputs:
        if clash := targets.get(Path(os.path.realpath(file))):
            raise FinecastError(f"{clash} is an input of the round. Choose another folder.")
    for path in filter(Path.exists, targets.values()):
        if not (out / RECORD).exists():
            raise FinecastError(
                f"{path} is not from a round, and would be lost. Choose another folder."
            )
        check_writable(path)


def _is_within(path: Path, folder: Path) -> bool:
    return any(parent.exists() and parent.samefile(folder) for parent in path.parents)


def write_round(result: Round, out: Path, earlier: Previous | None, frozen: int) -> None:
    """Write all the files or none. Other files in the folder stay."""
    files: dict[str, Contents] = {}
    values, state = table_bytes(result.values, Path(VALUES)), _state(result, earlier)
    record = result._record | {"files": {VALUES: digest(values), STATE: digest(state)}}
    if (revisions := result.revisions) is not None:
        files[REVISIONS] = table_bytes(revisions, Path(REVISIONS))
    files |= {
        VALUES: values,
        STATE: state,
        WORKBOOK: workbook_bytes(_sheets(result)),
        REPORT: report(result._series, result._timeline, frozen, record),
        RECORD: json.dumps(record, indent=1) + "\n",
    }
    if out.exists():
        stale = [] if REVISIONS in files else [out / REVISIONS]
        write_files({out / name: content for name, content in files.items()}, remove=stale)
    else:
        write_folder(out, files)


def _state(result: Round, earlier: Previous | None) -> bytes:
    outcomes = {name: one.outcome for name, one in result._series.items()}
    published = {
        name: Published(o.values, o.estimate, o.known, o.reconciled, o.coefficients, o.fit)
        for name, o in outcomes.items()
    }
    if earlier and (carried := earlier.carried(result.failures)):
        return state_bytes(spanning([result._timeline, earlier.timeline]), published | carried)
    return state_bytes(result._timeline, published)


def _sheets(result: Round) -> dict[str, Table]:
    record, table, revisions = result._record, result.table, result.revisions
    sheets = {
        "values": result.values,
        "needs a look": result.findings,
        "series": table,
        "standard errors": result.values_se.dropna(axis=1, how="all"),
        "not reconciled": result.preliminary[[*result.failures]].dropna(axis=1, how="all"),
    }
    if revisions is not None:
        shares = (revisions["change"] / revisions["previous"]).abs().to_numpy()
        sheets["largest revisions"] = revisions.iloc[(-shares).argsort()[:REVISIONS_IN_WORKBOOK]]
    specification = record["specification"]
    rows = [("created", record["created"]), ("frozen up to", record["freeze"])]
    rows += [*record["versions"].items(), (specification["file"], specification["sha256"])]
    rows += [*record["inputs"].items(), *(("warning", text) for text in record["warnings"])]
    sheets["record"] = pd.DataFrame(rows, columns=["item", "value"]).set_index("item")
    return {name: sheet for name, sheet in sheets.items() if not sheet.empty}
