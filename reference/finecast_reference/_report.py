"""What `finecast verify` prints."""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from finecast_reference._bridge import R
from finecast_reference._check import STATUSES, CrossCheck, cross_check, describe
from finecast_reference._groups import group_names, load_group

MAIN_GROUP = "tempdisagg"
MISSES_SHOWN = 20


def run_and_print(groups: Sequence[str], *, data: Path | None, live: bool) -> bool:
    """Check the groups (all, if none is named), print each, and say whether all is well."""
    names = list(dict.fromkeys(groups)) or sorted(group_names(), key=lambda n: n != MAIN_GROUP)
    definitions = {name: load_group(name) for name in names}
    if live:  # Name everything that is missing at once, before any work.
        R(sorted({package for group in definitions.values() for package in group.packages}))
    totals: Counter[str] = Counter()
    for name in names:
        check = cross_check(name, data=data, live=live)
        click.echo(format_check(check) + "\n")
        totals.update(check.counts)
    ran = totals.total() > totals["not run"]
    passed = ran and not totals["missed"]
    verdict = "Passed" if passed else "FAILED" if ran else "Nothing was checked"
    click.echo(f"{click.style(verdict, fg='green' if passed else 'red')}: {describe(totals)}.")
    return passed


def format_check(check: CrossCheck) -> str:
    """A group's table, with its notes and misses."""
    lines = [click.style(f"{check.group}: {check.title}", bold=True), *_table(check)]
    lines += [_wrap(text) for text in [check.sentence, *check.notes]]
    for miss in check.misses[:MISSES_SHOWN]:
        lines.append(click.style(_wrap(f"MISSED {miss.case.id}: {miss.reason}"), fg="red"))
    if len(check.misses) > MISSES_SHOWN:
        lines.append(f"  ... and {len(check.misses) - MISSES_SHOWN} more misses.")
    return "\n".join(lines)


def _table(check: CrossCheck) -> list[str]:
    unused = [status for status in STATUSES[1:] if not check.counts[status]]
    table = check.table.drop(columns=unused).reset_index()
    for column, style in [("worst gap", ".1e"), ("limit", ".0e")]:
        table[column] = ["-" if math.isnan(x) else format(x, style) for x in table[column]]
    columns = []
    for name in table:
        cells = [name, *map(str, table[name])]
        pad = str.ljust if name in ("method", "field") else str.rjust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    return ["  " + "  ".join(row) for row in zip(*columns, strict=True)]


def _wrap(text: str) -> str:
    return textwrap.fill(text, 98, initial_indent="  ", subsequent_indent="    ")
