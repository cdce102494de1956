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


class Files:
    """Serves many choices of columns from one reading of their file."""

    def __init__(self, folder: Path, sources: Iterable[Source]) -> None:
        self.inputs = Inputs(folder)
        self._wanted: dict[str, dict[str, None]] = {}
        for source in sources:
            self._wanted.setdefault(_table_of(source), {}).update(dict.fromkeys(source.columns))
        self._columns: dict[str, dict[str, pd.Series]] = {}
        self._without_spans: set[str] = set()
        self._alone: dict[str, pd.DataFrame | FinecastError] = {}

    def series(self, source: Source) -> pd.DataFrame:
        """What `Inputs.series` gives for `source`."""
        if source.columns and not source.settings.keys() & _OF_THE_CHOICE:
            columns = self._together(source)
            if all(name in columns for name in source.columns):
                chosen = [columns[name] for name in source.columns]
                return chosen[0].to_frame() if len(chosen) == 1 else pd.concat(chosen, axis=1)
        # Wildcards, other spellings, and anything that fails, to get its own message.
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
                filled = frame.loc[:, frame.notna().any()]
                self._columns[table] = {str(name): column for name, column in filled.items()}
        return self._columns[table]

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


def _table_of(source: Source) -> str:
    return repr(replace(source, columns=()))
