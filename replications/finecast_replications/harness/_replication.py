"""What `replicate` gives."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from finecast import Result, Summary
from finecast.errors import check_choice

from ._folder import publish
from ._outcome import StudyResult
from ._report import render
from ._results_json import results_json
from ._scoreboard import terminal


@dataclass(frozen=True, repr=False, eq=False)
class Replication(Result):
    """The outcome of `replicate`. `replication["casals"]` is one study's `StudyResult`.

    Attributes:
        results: The result of each study.
        provenance: Versions, seed, draws and the hashes of the data.
    """

    results: tuple[StudyResult, ...]
    provenance: dict[str, Any]

    def __getitem__(self, name: str) -> StudyResult:
        by_name = {result.study.name: result for result in self.results}
        return by_name[check_choice("study", name, by_name)]

    @property
    def cells(self) -> pd.DataFrame:
        """The cells of results.json, indexed by id."""
        return pd.DataFrame(self.to_dict()["cells"]).set_index("id")

    @property
    def claims(self) -> pd.DataFrame:
        """The claims of results.json."""
        columns = ["study", "claim", "holds", "evidence", "stand_in"]
        columns += ["outcome", "where", "basis", "cause"]
        return pd.DataFrame(self.to_dict()["claims"], columns=columns)

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return results_json(self)

    def write(self, folder: str | os.PathLike[str] = "finecast-report") -> Path:
        """Write the report, results.json and the package for a journal; give index.html's path.

        An earlier report in `folder` is replaced only once the new one is complete. Other files
        there are left alone.
        """
        place = Path(folder).expanduser()
        publish(place, [result.study.name for result in self.results], render(self, place))
        return place.resolve() / "index.html"

    def summary(self) -> Summary:
        """The scoreboard: each study's verdicts and claims."""
        return Summary.of("Replication", terminal(self.to_dict()))
