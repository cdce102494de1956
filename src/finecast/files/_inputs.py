"""Reading the inputs of a command or a round, and keeping a record of them."""

import hashlib
import io
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from finecast.errors import FinecastError, collected_warnings, listing, warn
from finecast.files._labels import parse_label
from finecast.files._load import read_bytes
from finecast.files._series import ONE_MORE_SERIES, read_series, warn_of_totals
from finecast.files._settings import matches
from finecast.files._sheet import ReadError
from finecast.files._source import EDITS, SERIES_SETTINGS, STDIN, TABLE_SETTINGS, Source, spelled
from finecast.files._spans import read_spans
from finecast.files._table import read_table
from finecast.files._words import GENERIC, fold

#: The columns that the commands write beside an estimate, alone or after its name.
_INTERVAL = ("se", "lower", "upper")


class Record(NamedTuple):
    """What was taken from a file."""

    file: str
    content: str
    sha256: str


class Inputs:
    """Reads each file once, so that its hash is that of the bytes which were used.

    Relative paths start from `folder`.
    """

    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder
        self.records: list[Record] = []
        self.remarks: list[str] = []  # What was inferred, for the summary.
        self._bytes: dict[str, bytes] = {}

    def contents(self, source: Source) -> bytes:
        """The bytes of a file or of standard input."""
        if source.path not in self._bytes:
            file = sys.stdin.buffer if source.path == STDIN else self.folder / source.path
            self._bytes[source.path] = read_bytes(file, source.title)
        return self._bytes[source.path]

    def record(self, source: Source, content: str) -> None:
        """Note that a file was used."""
        entry = Record(source.title, content, hashlib.sha256(self.contents(source)).hexdigest())
        if entry not in self.records:
            self.records.append(entry)

    def series(
        self,
        source: Source,
        *,
        skip_bad: bool = False,
        intervals: bool = False,
        margins: bool = False,
    ) -> pd.DataFrame:
        """A column per series. Only with `intervals` do an estimate's se and bounds count, and only
        with `margins` is a total expected among its parts.
        """
        try:
            with collected_warnings() as remarks:
                frame = self._read(source, read_series, SERIES_SETTINGS, skip_bad=skip_bad)
        finally:
            for remark in remarks:
                if ONE_MORE_SERIES not in remark:  # A total may yet be left out by `without`.
                    warn(remark)
        if not (intervals or source.columns):
            frame = _without_intervals(frame, source)
        frame.columns = _stripped(frame.columns, source)
        frame = _named(_without(_cut(frame, source), source, axes=[1]), source)
        if not (source.columns or margins):
            warn_of_totals(source.title, frame.columns, 'add ::without="{}" to the file\'s name')
        self.record(source, f"{listing(frame.columns, 4)}; {span(frame)}")
        return frame

    def one_series(self, source: Source, role: str) -> pd.Series:
        """The file's only series, or the one chosen."""
        return only_column(self.series(source), source, role)

    def totals(self, source: Source) -> pd.Series | pd.DataFrame:
        """One series; or a table of spans, if the file has columns for their starts and ends."""
        spans = self.spans(source)
        return self.one_series(source, "the totals") if spans is None else spans

    def spans(self, source: Source) -> pd.DataFrame | None:
        """A table of spans; None unless the file has columns for their starts and ends."""
        spans = self._read(source, read_spans, SERIES_SETTINGS)
        if spans is None:
            return None
        if idle := sorted(source.settings.keys() & {"from", "until", "without", "frequency"}):
            raise FinecastError(f"{source.title} holds spans, so it takes no ::{idle[0]}.")
        self.record(source, f"{spans.columns[-1]}; {len(spans)} spans")
        return spans.rename(
            columns={spans.columns[-1]: source.settings.get("name", spans.columns[-1])}
        )

    def table(self, source: Source, *, as_text: bool = False) -> pd.DataFrame:
        """A row per unit. With `as_text`, the columns chosen are labels even if they are digits."""
        if {"from", "until"} & source.settings.keys():
            raise FinecastError(f"{source.title} is read by unit, so it has no periods.")
        text = {"text": source.columns} if as_text else {}
        frame = self._read(source, read_table, TABLE_SETTINGS, **text)
        if source.where and "key" not in source.settings:
            frame = _turned_if_one_period(frame, source)
        frame.index = _stripped(frame.index, source)
        frame = _named(_without(frame, source, axes=[0, 1]), source)
        self.record(source, f"{listing(frame.columns, 4)}; {len(frame)} rows")
        return frame

    def all_columns(self, source: Source) -> pd.DataFrame:
        """Every column beside the rows that `source` chooses, whichever columns it does."""
        everything = replace(source, columns=())
        with collected_warnings():  # They were given when the table was first read.
            table = self._read(everything, read_table, TABLE_SETTINGS)
        table.index = _stripped(table.index, source)
        return table

    def _read(
        self, source: Source, reader: Callable[..., pd.DataFrame], known: Sequence[str], **more: Any
    ) -> pd.DataFrame:
        if foreign := [name for name in source.settings if name not in (*known, *EDITS)]:
            kind = "by unit" if known is TABLE_SETTINGS else "as time series"
            raise FinecastError(
                f"{source.title} is read {kind} here, which has no setting {listing(foreign)}. "
                f"To choose rows, write ::{foreign[0]}==LABEL."
            )
        options = {k.replace("-", "_"): v for k, v in source.settings.items() if k in known}
        stream = io.BytesIO(self.contents(source))
        stream.name = source.title
        try:
            return reader(stream, columns=source.columns, where=source.where, **options | more)
        except ReadError as error:
            choices = " or ".join(spelled(*setting) for setting in error.settings)
            remedy = f" Add {choices} to the file's name." if choices else ""
            if old := [name for name, _ in error.settings if name in options]:
                remedy = f"{remedy[:-1]}, in place of its ::{old[0].replace('_', '-')}."
            raise FinecastError(error.problem + remedy) from error


def only_column(frame: pd.DataFrame, source: Source, role: str) -> pd.Series:
    """The one column of a frame; `role` says what it is wanted for."""
    if frame.shape[1] != 1:
        raise FinecastError(
            f"{source.title} holds {frame.shape[1]} series ({listing(frame.columns, 8)}), and "
            f"{role} must be one. Choose it, as in {source.path}::NAME."
        )
    return frame.iloc[:, 0]


def distinct_names(frames: Sequence[pd.DataFrame], sources: Sequence[Source]) -> list[pd.DataFrame]:
    """The frames with no name twice. The first holds the totals, and keeps a name that it shares.

    A lone series takes its file's name if it is called "value" or as another is; a series among
    several gets the file's name before its own.
    """
    everyone = [name for frame in frames for name in frame.columns]
    renamed: list[pd.DataFrame] = []
    for position, (frame, source) in enumerate(zip(frames, sources, strict=True)):
        shared = {name for name in frame.columns if position and everyone.count(name) > 1}
        if frame.shape[1] != 1:
            frame = frame.rename(columns={name: f"{source.stem}.{name}" for name in shared})
        elif "name" not in source.settings and (shared or is_generic(frame.columns[0])):
            taken = {name for earlier in renamed for name in earlier.columns}
            frame = frame.set_axis([_unused(source.stem, taken)], axis=1)
        renamed.append(frame)
    names = pd.Index([name for frame in renamed for name in frame.columns])
    if names.has_duplicates:
        raise FinecastError(
            f"More than one series is called {listing(names[names.duplicated()].unique())}. "
            "Give each its own name, as in FILE::SERIES::name=exports."
        )
    return renamed


def _unused(name: str, taken: set[str]) -> str:
    numbered = (f"{name}.{number}" for number in range(2, len(taken) + 3))
    return name if name not in taken else next(n for n in numbered if n not in taken)


def is_generic(name: str) -> bool:
    """Whether a header, such as "value", says nothing about its series."""
    return fold(name) in GENERIC


def span(frame: pd.DataFrame) -> str:
    """The first and last period with a figure."""
    known = frame.dropna(how="all").index
    if known.empty:
        return "no figures"
    return " to ".join(str(known[i]).removesuffix(" 00:00:00") for i in (0, -1))


def _without_intervals(frame: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Standard errors and bounds are no series: they neither add up nor serve as indicators."""
    stems = [name.removesuffix("se") for name in frame.columns[1:] if name.endswith("se")]
    triples = [[stem + part for part in _INTERVAL] for stem in stems]
    bands = [name for triple in triples if all(n in frame for n in triple) for name in triple]
    if bands:
        warn(
            f"{source.title}: {listing(bands)} describe the uncertainty of an estimate, and were "
            "left out. If they are series, choose them by name."
        )
    return frame.drop(columns=bands)


def _turned_if_one_period(frame: pd.DataFrame, source: Source) -> pd.DataFrame:
    """One year's row of a table of years by regions is a column of figures by region."""
    numbers = frame.select_dtypes("number")
    if len(frame) != 1 or numbers.empty or not parse_label(frame.index[0]):
        return frame
    return numbers.T.rename_axis(index="unit", columns=None)


def _named(frame: pd.DataFrame, source: Source) -> pd.DataFrame:
    if "name" not in source.settings:
        return frame
    return only_column(frame, source, "what is renamed").to_frame(source.settings["name"])


def _without(frame: pd.DataFrame, source: Source, axes: list[int]) -> pd.DataFrame:
    for pattern in source.settings.get("without", ()):
        found = {axis: [x for x in frame.axes[axis] if matches(x, pattern)] for axis in axes}
        if not any(found.values()):
            raise FinecastError(f"{source.title} has no {pattern!r} to leave out.")
        frame = frame.drop(index=found.get(0, []), columns=found[1])
        if frame.empty:
            raise FinecastError(f"Nothing is left of {source.title} without {pattern!r}.")
    return frame


def _stripped(labels: pd.Index, source: Source) -> pd.Index:
    if "strip" not in source.settings:
        return labels
    labels = labels.str.removeprefix(source.settings["strip"])
    if labels.has_duplicates:
        raise FinecastError(
            f"{source.title} has {labels[labels.duplicated()][0]!r} twice once it is stripped."
        )
    return labels


def _cut(frame: pd.DataFrame, source: Source) -> pd.DataFrame:
    """The rows between the settings `from` and `until`."""
    for name in [name for name in ("from", "until") if name in source.settings]:
        text = source.settings[name].upper().replace("M", "-")
        try:
            if not re.fullmatch(r"\d{4}(-?Q[1-4]|-\d\d(-\d\d)?)?", text):
                raise ValueError
            period = pd.Period(text)
            rows = frame.index
            rows = rows.tz_localize(None).to_period("D") if rows.dtype.kind == "M" else rows
            first, last = (rows.asfreq("D", how) for how in ("start", "end"))
        except (ValueError, AttributeError):
            raise FinecastError(
                f"{source.title}: {name}= needs a file with dates, and a period such as 2005, "
                f"2005Q2, 2005-04 or 2005-04-15; got {source.settings[name]!r}."
            ) from None
        limit = period.asfreq("D", "start" if name == "from" else "end")
        frame = frame[first >= limit if name == "from" else last <= limit]
        if frame.empty:
            raise FinecastError(f"{source.title} has no period {name} {period}.")
    return frame
