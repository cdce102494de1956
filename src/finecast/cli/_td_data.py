"""From the files LOW and HIGH to the data arguments of `td` and its relatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click
import pandas as pd

from finecast.errors import listing
from finecast.files._inputs import Inputs, distinct_names, is_generic, only_column
from finecast.files._source import Source


@dataclass(frozen=True)
class Data:
    """The tables of LOW and then of each HIGH: as they were `read`, and `named` apart."""

    sources: list[Source]
    read: list[pd.DataFrame]
    named: list[pd.DataFrame]

    @classmethod
    def of(cls, inputs: Inputs, low: Source, high: Sequence[Source]) -> "Data":
        sources = [low, *high]
        frames = [inputs.series(source) for source in sources]
        return cls(sources, frames, distinct_names(frames, sources))

    def arguments(self, formula: str | list[str] | None) -> dict[str, Any]:
        """`y` and `indicators`, or a formula and its `data`."""
        if formula:
            return {"y": formula, "data": _by_name(self.named)}
        totals = only_column(self.named[0], self.sources[0], "the totals")
        for frame, source in zip(self.named[1:], self.sources[1:], strict=True):
            if frame.shape[1] > max(totals.count(), 5):
                raise click.ClickException(
                    f"{source.title} holds {frame.shape[1]} series ({listing(frame.columns)}), too "
                    f"many indicators for {totals.count()} totals. Choose some, as in "
                    f"{source.path}::NAME."
                )
        return {"y": totals, "indicators": _by_name(self.named[1:]) or None}

    def heading(self, name: str) -> str:
        """The header of an estimate: "value" stays, since annual.csv is no name for quarters."""
        own = self.read[0].columns[0]
        return own if is_generic(own) and name == self.named[0].columns[0] else name

    def newer(
        self, frames: Sequence[pd.DataFrame], sources: Sequence[Source]
    ) -> dict[str, pd.Series]:
        """Newer indicators under the fit's names: by name, or else file by file in order."""
        known, renamed = _by_name(self.named[1:]), []
        stems = [source.stem for source in self.sources[1:]]
        for position, (frame, source) in enumerate(zip(frames, sources, strict=True), 1):
            names = {}
            if frame.shape[1] == 1 and source.stem in known and stems.count(source.stem) == 1:
                names = {frame.columns[0]: source.stem}  # As the fit named its file's lone series.
            elif len(frames) == len(stems):
                old, own = self.read[position], self.named[position].columns
                keys = frame.columns if frame.shape[1] == old.shape[1] == 1 else old.columns
                names = dict(zip(keys, own, strict=True))
            renamed.append(frame.rename(columns={k: v for k, v in names.items() if k not in known}))
        if len(newer := _by_name(renamed)) < sum(frame.shape[1] for frame in frames):
            raise click.ClickException(
                "Files given to --apply hold series of one name. Give one file for each HIGH, in "
                f"the same order, or name the series as the fit does: {listing(known)}."
            )
        return newer


def _by_name(frames: Sequence[pd.DataFrame]) -> dict[str, pd.Series]:
    return {name: frame[name] for frame in frames for name in frame.columns}


def paired(
    inputs: Inputs, names: pd.Index, high: Sequence[Source], *, skip_bad: bool = False
) -> pd.Series | pd.DataFrame | dict[str, pd.DataFrame] | None:
    """The indicators of several series. Columns pair up by name; a lone stranger serves them all.

    With several files, each gives every series one indicator, which is named after the file.
    """
    frames = [inputs.series(source, skip_bad=skip_bad) for source in high]
    shared = [frame.shape[1] == 1 and frame.columns[0] not in names for frame in frames]
    if len(frames) < 2:
        return None if not frames else frames[0].iloc[:, 0] if shared[0] else frames[0]
    titles = [source.settings.get("name", source.stem) for source in high]
    titles = [f"{t}.{i}" if titles.count(t) > 1 else t for i, t in enumerate(titles, 1)]
    for frame, source, is_shared in zip(frames, high, shared, strict=True):
        if str(frame.index.dtype) != str(frames[0].index.dtype):
            raise click.ClickException(
                f"The periods of {high[0].title} are like {frames[0].index[0]}, and those of "
                f"{source.title} like {frame.index[0]}. Write them alike, or add "
                "::frequency=quarterly (or monthly) to a file with dates."
            )
        strangers, absent = frame.columns.difference(names), names.difference(frame.columns)
        if len(strangers) and len(absent) and not is_shared:
            raise click.ClickException(
                f"{source.title} has no column for {listing(absent)}, and no totals go with its "
                f"{listing(strangers)}. Name them alike, or choose its columns with ::."
            )
    indicators = {}
    for name in names:
        own = {
            title: frame.iloc[:, 0] if is_shared else frame[name]
            for title, frame, is_shared in zip(titles, frames, shared, strict=True)
            if is_shared or name in frame
        }
        if own:
            indicators[name] = pd.DataFrame(own)
    return indicators
