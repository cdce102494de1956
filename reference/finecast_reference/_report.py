"""What `finecast verify` prints and writes."""

import math
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

import click
import pandas as pd

import finecast as fc
from finecast._internal import page as html
from finecast._internal.atomic import write_files
from finecast.errors import FinecastError, listing
from finecast_reference._bridge import R
from finecast_reference._check import STATUSES, CrossCheck, cross_check, describe
from finecast_reference._export import HEADING, export_files
from finecast_reference._groups import group_names, load_group

MAIN_GROUP = "tempdisagg"
MISSES_SHOWN = 20
GENERATOR = "finecast verify"
READING = (
    "A gap is the largest difference in a field, over the largest of R's values. In a deliberate "
    "case finecast departs from R's default, and agrees once R is told of the choice. verify.csv "
    "has a row for each case."
)


def run_and_print(
    groups: Sequence[str],
    *,
    data: Path | None,
    live: bool,
    out: Path | None = None,
    export: Path | None = None,
) -> bool:
    """Check the groups (all, if none is named), print each, and say whether all is well."""
    names = list(dict.fromkeys(groups)) or sorted(group_names(), key=lambda n: n != MAIN_GROUP)
    definitions = {name: load_group(name) for name in names}
    if live:  # Name everything that is missing at once, before any work.
        R(sorted({package for group in definitions.values() for package in group.packages}))
    if export:
        _check_folder(export, "README.md", HEADING, *(f"{name}.json" for name in names))
    if out:
        _check_folder(out, "verify.html", GENERATOR, "verify.csv")
    checks = []
    totals: Counter[str] = Counter()
    for name in names:
        checks.append(cross_check(name, data=data, live=live))
        click.echo(format_check(checks[-1]) + "\n")
        totals.update(checks[-1].counts)
    ran = totals.total() > totals["not run"]
    passed = ran and not totals["missed"]
    verdict = "Passed" if passed else "FAILED" if ran else "Nothing was checked"
    if export:
        _write(export, export_files(names))
    if out:
        page = _page(checks, f"{verdict}: {describe(totals)}.", passed, live)
        _write(out, {"verify.html": page, "verify.csv": _csv(checks)})
    click.echo(f"{click.style(verdict, fg='green' if passed else 'red')}: {describe(totals)}.")
    return passed


def _check_folder(folder: Path, main: str, mark: str, *others: str) -> None:
    """Refuse to replace the user's own files. Ours are known by the `mark` in the `main` one."""
    taken = [name for name in (main, *others) if (folder / name).exists()]
    if taken and not ((folder / main).is_file() and mark.encode() in (folder / main).read_bytes()):
        raise FinecastError(
            f"{folder} holds {listing(taken)}, which finecast verify did not write. Name another "
            "folder."
        )


def _write(folder: Path, files: Mapping[str, str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_files({folder / name: text for name, text in files.items()})
    click.echo(f"Wrote {listing(files)} in {folder}.", err=True)


def _page(checks: Sequence[CrossCheck], verdict: str, passed: bool, live: bool) -> str:
    source = "the R on this machine" if live else "R's recorded answers"
    blocks = [html.paragraph(verdict, "good" if passed else "bad"), html.paragraph(READING, "note")]
    for check in checks:
        blocks += [html.heading(f"{check.group}: {check.title}"), html.paragraph(check.sentence)]
        blocks += [html.notice(f"Missed {miss.case.id}: {miss.reason}") for miss in check.misses]
        blocks += [html.table(_shown(check)), html.bullets(check.notes)]
    subtitle = f"finecast {fc.__version__} and {source}; {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    return html.page("finecast against R", *blocks, subtitle=subtitle, generator=GENERATOR)


def _csv(checks: Sequence[CrossCheck]) -> str:
    """A row a case, with the field that comes nearest to its limit, or lies furthest over it."""
    rows = []
    for check in checks:
        for outcome in check.outcomes:
            case = outcome.case
            row = [check.group, case.id, case.method, outcome.status]
            fields = [(name, size, case._limit(name)) for name, size in outcome.gaps.items()]
            worst = max(fields, key=lambda f: f[1] / (f[2] or 1e-300), default=("", "", ""))
            rows.append([*row, *worst, outcome.reason or case.deliberate or case.note])
    columns = ["group", "case", "method", "status", "field", "gap", "limit", "reason"]
    return pd.DataFrame(rows, columns=columns).to_csv(index=False, lineterminator="\n")


def format_check(check: CrossCheck) -> str:
    """A group's table, with its notes and misses."""
    lines = [click.style(f"{check.group}: {check.title}", bold=True), *_table(check)]
    lines += [_wrap(text) for text in [check.sentence, *check.notes]]
    for miss in check.misses[:MISSES_SHOWN]:
        lines.append(click.style(_wrap(f"MISSED {miss.case.id}: {miss.reason}"), fg="red"))
    if len(check.misses) > MISSES_SHOWN:
        lines.append(f"  ... and {len(check.misses) - MISSES_SHOWN} more misses.")
    return "\n".join(lines)


def _shown(check: CrossCheck) -> pd.DataFrame:
    unused = [status for status in STATUSES[1:] if not check.counts[status]]
    table = check.table.drop(columns=unused)
    for column, style in [("worst gap", ".1e"), ("limit", ".0e")]:
        table[column] = ["-" if math.isnan(x) else format(x, style) for x in table[column]]
    return table


def _table(check: CrossCheck) -> list[str]:
    table = _shown(check).reset_index()
    columns = []
    for name in table:
        cells = [name, *map(str, table[name])]
        pad = str.ljust if name in ("method", "field") else str.rjust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    return ["  " + "  ".join(row) for row in zip(*columns, strict=True)]


def _wrap(text: str) -> str:
    return textwrap.fill(text, 98, initial_indent="  ", subsequent_indent="    ")
