"""The data of a round's series, from files that are each parsed once."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from finecast.errors import FinecastError, collected_warnings, warn
from finecast.files._inputs import Inputs
from finecast.files._source import Source

#: Settings that act on the series once they are chosen, so that choosing more would change them.
_OF_THE_CHOICE = {"name", "without", "strip"}
FEW_LABELS = 2  # Up to this many, reading each series of a long table alone is as quick.


class Files:
    """Serves many choices of columns from one reading of their file."""

    def __init__(self, folder: Path, sources: Iterable[Source]) -> None:
        self.inputs = Inputs(folder)
        self._wanted: dict[str, dict[str, None]] = {}
        self._labels: dict[str, dict[str, None]] = {}
        for source in sources:
            for header, label in _single_labels(source):
                self._labels.setdefault(_rows_of(source, header), {})[label] = None
            self._wanted.setdefault(_table_of(source), {}).update(dict.fromkeys(source.columns))
        self._columns: dict[str, dict[str, pd.Series]] = {}
        self._labelled: dict[str, dict[str, pd.Series]] = {}
        self._without_spans: set[str] = set()
        self._alone: dict[str, pd.DataFrame | FinecastError] = {}

    def series(self, source: Source) -> pd.DataFrame:
        """What `Inputs.series` gives for `source`."""
        for header, label in _single_labels(source):
            if label in (labelled := self._by_label(source, header)):
                return labelled[label].to_frame()
        if source.columns and not source.settings.keys() & _OF_THE_CHOICE:
            columns = self._together(source)
            if all(name in columns for name in source.columns):
                chosen = [columns[name] for name in source.columns]
                return chosen[0].to_frame() if len(chosen) == 1 else pd.concat(chosen, axis=1)
        return self._by_itself(source)

    def _by_itself(self, source: Source) -> pd.DataFrame:
        """For wildcards, other spellings, and anything that fails, to get its own message."""
        if repr(source) not in self._alone:
            try:
                self._alone[repr(source)] = self.inputs.series(source)
            except FinecastError as error:
                self._alone[repr(source)] = error
        if isinstance(found := self._alone[repr(source)], FinecastError):
            raise found
        return found

    def totals(self, source: Source) -> pd.DataFrame:
        """As `series`; or a table of spans, if that is what the file holds."""
        sheet = repr((source.path, source.settings))
        if sheet not in self._without_spans:
            if (spans := self.inputs.spans(source)) is not None:
                return spans
            self._without_spans.add(sheet)
        return self.series(source)

    def _together(self, source: Source) -> dict[str, pd.Series]:
        """All that the round wants of a table, as far as it can be read under those very names."""
        table = _table_of(source)
        if table not in self._columns:
            self._columns[table] = {}
            with suppress(FinecastError):
                frame = self._read(source, tuple(self._wanted[table]))
                self._columns[table] = _of_its_frequency(frame)
        return self._columns[table]

    def _by_label(self, source: Source, header: str) -> dict[str, pd.Series]:
        """The series of all the sources that differ from `source` only in the label of `header`."""
        rows = _rows_of(source, header)
        if rows not in self._labelled:
            self._labelled[rows] = {}
            if len(labels := [*self._labels[rows]]) > FEW_LABELS:
                with suppress(FinecastError):
                    self._labelled[rows] = self._read_labels(source, header, labels)
        return self._labelled[rows]

    def _read_labels(self, source: Source, header: str, labels: list[str]) -> dict[str, pd.Series]:
        name, *others = self._by_itself(source).columns
        if others:
            return {}
        every = replace(source, where=source.where | {header: labels})
        columns = _of_its_frequency(self.inputs.series(every, skip_bad=True, margins=True))
        if name == source.where[header][0]:
            return columns
        # Read alone, a series of a long table is named after the column of figures.
        return {label: column.rename(name) for label, column in columns.items()}

    def _read(self, source: Source, wanted: tuple[str, ...]) -> pd.DataFrame:
        with suppress(FinecastError):
            return self._choose(source, wanted)
        with collected_warnings():  # One name that the file lacks must not fail the others.
            present = self.inputs.series(replace(source, columns=()), skip_bad=True).columns
        found = tuple(name for name in wanted if name in present)
        return self._choose(source, found) if found else pd.DataFrame()

    def _choose(self, source: Source, columns: tuple[str, ...]) -> pd.DataFrame:
        with collected_warnings() as remarks:
            frame = self.inputs.series(replace(source, columns=columns), skip_bad=True)
        for remark in remarks:
            warn(remark)
        return frame


def _of_its_frequency(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """The columns with two values in a row. Longer periods show only when read alone."""
    filled = frame.notna().to_numpy()
    dense = (filled[1:] & filled[:-1]).any(axis=0)
    return {str(name): column for name, column in frame.loc[:, dense].items()}


def _single_labels(source: Source) -> list[tuple[str, str]]:
    """The choices of rows, such as ::code==B1G, in which many sources may differ."""
    if source.settings.keys() & _OF_THE_CHOICE:
        return []
    return [(header, labels[0]) for header, labels in source.where.items() if len(labels) == 1]


def _rows_of(source: Source, header: str) -> str:
    return repr(replace(source, where=source.where | {header: []}))


def _table_of(source: Source) -> str:
    return repr(replace(source, columns=()))
