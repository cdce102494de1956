"""The result of `run`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from finecast._load import restore
from finecast._results import Result, Summary
from finecast.errors import FinecastError, check_choice
from finecast.rounds._report import by_gravity
from finecast.rounds._review import Reviewed
from finecast.rounds._revisions import revisions_frame
from finecast.series.calendar import Timeline

FINDINGS_SHOWN = 20


@dataclass(frozen=True, repr=False, eq=False)
class Round(Result):
    """The series of one production round, and what needs a look."""

    _series: dict[str, Reviewed]
    _timeline: Timeline
    _record: dict[str, Any]

    def _frame(self, field: str) -> pd.DataFrame:
        """One of each outcome's series, side by side."""
        line = self._timeline
        table = np.full((line.n, len(self._series)), np.nan)
        for i, one in enumerate(self._series.values()):
            if (column := getattr(one.outcome, field)) is not None:
                table[:, i] = column.on(line).values[:, 0]
        return pd.DataFrame(table, line.index.rename("time"), list(self._series))

    @cached_property
    def values(self) -> pd.DataFrame:
        """A column for each series. That of a series which failed is empty."""
        return self._frame("values")

    @property
    def preliminary(self) -> pd.DataFrame:
        """The series before reconciliation."""
        return self._frame("estimate")

    @property
    def values_se(self) -> pd.DataFrame:
        """The standard errors of the series that have a model and were not reconciled."""
        return self._frame("se")

    @cached_property
    def revisions(self) -> pd.DataFrame | None:
        """A row for each value that changed since the previous round, by `time` and `series`.

        `change` is `current` less `previous`, and the sum of `new_totals`, `new_indicators`,
        `re_estimation` and `reconciliation`. It is None without a previous round.
        """
        if self._record["previous"] is None:
            return None
        found = {name: one.revision for name, one in self._series.items() if one.revision}
        return revisions_frame(found, self._timeline)

    @property
    def failures(self) -> dict[str, str]:
        """The reason for each series that has no values."""
        return {name: one.outcome.error for name, one in self._series.items() if one.outcome.error}

    @property
    def findings(self) -> pd.DataFrame:
        """The `kind` and the `text` of each reason to look at a series, the gravest first."""
        rows = [
            (name, finding.kind, finding.text)
            for name in by_gravity(self._series)
            for finding in self._series[name].findings
        ]
        return pd.DataFrame(rows, columns=["series", "kind", "text"]).set_index("series")

    @property
    def table(self) -> pd.DataFrame:
        """For each series its `method`, `status`, and `largest_revision` as a share."""
        entries = self._record["series"]
        rows = [
            (entries[name]["method"], entries[name]["status"], one.largest_revision)
            for name, one in self._series.items()
        ]
        index = pd.Index(list(self._series), name="series")
        return pd.DataFrame(rows, index, ["method", "status", "largest_revision"])

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings about files, tables and the round. Those of a series are in `findings`."""
        return tuple(self._record["warnings"])

    def fit(self, name: str) -> Any:
        """The result of `td` or `benchmark` for one series, before reconciliation."""
        outcome = self._series[check_choice("series", name, self._series)].outcome
        if outcome.fit is None:
            raise FinecastError(f"{name} has no fit. {outcome.error or 'Its values are given.'}")
        return restore(*outcome.fit)

    def summary(self) -> Summary:
        """The span, the counts, and the gravest findings."""
        record, findings = self._record, self.findings
        statuses = self.table["status"].value_counts(sort=False)
        facts = {
            "Periods": self._timeline.span,
            "Series": ", ".join(f"{count} {status}" for status, count in statuses.items()),
            "Frozen": f"up to {record['freeze']}" if record["freeze"] else "nothing",
            "Need a look": findings.index.nunique(),
        }
        lines = [f"{name}, {kind}: {text}" for name, kind, text in findings.itertuples()]
        if len(lines) > FINDINGS_SHOWN:
            lines[FINDINGS_SHOWN:] = [f"The report has {len(lines) - FINDINGS_SHOWN} more."]
        return Summary.of(f"Round of {record['specification']['file']}", facts, "\n".join(lines))
