"""From files and options to the arguments of `reconcile`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import click
import pandas as pd

from finecast.errors import FinecastError, listing
from finecast.files._encoding import decode
from finecast.files._inputs import Inputs, is_generic
from finecast.files._settings import matches
from finecast.files._source import Source
from finecast.files._words import fold

_BETWEEN_LABELS = " / "  # As the readers name a series that has several.


def joined(inputs: Inputs, sources: Sequence[Source]) -> dict[str, pd.Series]:
    """The series of several files by name. A lone one called "value" takes its file's name."""
    series: dict[str, pd.Series] = {}
    for source in sources:
        frame = inputs.series(source, margins=True)
        if frame.shape[1] == 1 and is_generic(frame.columns[0]):
            frame = frame.set_axis([source.stem], axis=1)
        if twice := [name for name in frame if name in series]:
            raise FinecastError(
                f"{source.title} and an earlier file both hold {listing(twice)}. Leave it out of "
                f"one, as in {source.path}::without={twice[0]}."
            )
        series |= dict(frame.items())
    return series


def constraints(inputs: Inputs, names: list[str], options: dict[str, Any]) -> dict[str, Any]:
    """`constraints` and `fixed`, from the shell's own options for them, which are removed."""
    texts, margins = list(options.pop("constraint")), []
    if source := options["constraints"]:
        text = decode(source.title, inputs.contents(source), source.settings.get("encoding"))
        lines = [line.strip() for line in text.splitlines()]
        texts += [line for line in lines if line and not line.startswith("#")]
        inputs.record(source, "constraints")
    if source := options.pop("margins"):
        margins += _listed_margins(inputs, source)
    if labels := options.pop("margin_label"):
        margins += _labelled_margins(names, labels)
    if not texts and not margins:
        raise click.UsageError(
            "Say what must add up, with --constraint, --constraints, --margins or --margin-label."
        )
    fixed = [name for pattern in options["fixed"] for name in _matching(names, pattern)]
    if options.pop("fix_margins"):
        if not margins:
            raise click.UsageError("--fix-margins goes with --margins or --margin-label.")
        fixed += [name for margin in margins for name in margin]
    return {"constraints": [*margins, *texts], "fixed": fixed}


def _matching(names: list[str], pattern: str) -> list[str]:
    """A pattern that fits nothing is passed on, for `reconcile` to name the nearest series."""
    return [pattern] if pattern in names else [n for n in names if matches(n, pattern)] or [pattern]


def _listed_margins(inputs: Inputs, source: Source) -> list[dict[str, list[str]]]:
    """A constraint for each name in each column, whose parts are the rows that hold it."""
    table = inputs.table(source)
    if numeric := tuple(table.select_dtypes("number")):  # Margins may be named by codes.
        table = inputs.table(replace(source, settings=source.settings | {"text": numeric}))
    return [
        {str(margin): list(rows.index)}
        for _, column in table.items()
        for margin, rows in column.groupby(column, sort=False)
    ]


def _labelled_margins(names: list[str], labels: Sequence[str]) -> list[dict[str, list[str]]]:
    """A series with one of `labels` is the sum of those that differ from it only there."""
    wanted, margins, parts = {fold(label) for label in labels}, {}, dict[Any, list[str]]()
    for name in names:
        own = name.split(_BETWEEN_LABELS)
        for i, label in enumerate(own):
            others = (tuple(own[:i]), tuple(own[i + 1 :]))
            if fold(label) in wanted:
                margins[name, others] = parts.setdefault(others, [])
            else:
                parts.setdefault(others, []).append(name)
    found = [{name: members} for (name, _), members in margins.items() if members]
    used = {name for margin in found for name in margin}
    if idle := [name for name, _ in margins if name not in used]:
        raise FinecastError(f"No series has the labels to be a part of {listing(idle)}. Add some.")
    if not found:
        raise FinecastError(
            f"No series has the label {listing(labels)}. They are: {listing(names)}."
        )
    return found


def by_series(inputs: Inputs, names: list[str], option: str, given: Sequence[Any]) -> Any:
    """A file's table, or a number for each series. Later values replace earlier ones."""
    if files := [item for item in given if isinstance(item, Source)]:
        if len(given) > 1:
            raise click.UsageError(f"--{option.replace('_', '-')} takes one file, or numbers.")
        return inputs.series(files[0], margins=True)
    pairs = [item if isinstance(item, tuple) else ("*", item) for item in given]
    pairs.sort(key=lambda pair: pair[0] != "*")
    return {name: number for pattern, number in pairs for name in _matching(names, pattern)}
