"""What a part of a study is given: the options of the run, and a place to report."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from finecast import datasets
from finecast.errors import check_choice

from ._blocks import Draw
from ._findings import (
    BASES,
    CAUSES,
    Claim,
    Draws,
    Erratum,
    Findings,
    Note,
    Table,
    cell_value,
    picture_of,
    plain,
    table_parts,
)
from ._montecarlo import DEFAULT_SEED, Design, simulate
from ._published import Printed, Published
from ._simulation import Estimate, Simulation
from ._tasks import spread
from ._verdicts import Cell, Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Item = TypeVar("Item")
Output = TypeVar("Output")


@dataclass(frozen=True)
class Settings:
    """The options of `replicate`.

    Parts run as if the files `withheld` were not there; with `stand_in`, as if none were.
    """

    quick: bool = False
    draws: int | None = None
    seed: int = DEFAULT_SEED
    jobs: int = 1
    scheduler: str | None = None
    data: Path | None = None
    extended: bool = False
    checkpoint: Path | None = None
    progress: bool = False
    stand_in: bool = False
    withheld: frozenset[str] = frozenset()


class _Part(Protocol):
    """What a `Run` reads of the part that it serves."""

    @property
    def name(self) -> str: ...
    @property
    def needs(self) -> Sequence[str]: ...
    @property
    def stand_in(self) -> str: ...


class Run:
    """The argument of a part's function.

    Attributes:
        published: The paper's printed numbers.
        quick: Whether `--quick` was given. Prefer `draws` and `size`, which mark the run.
        extended: Whether `--extended` was given, so that the part may take longer.
        seed: The study's seed.
        jobs: The number of local workers that the part may use.
        progress: Whether the part may show progress bars.
        stand_in: Whether its files are missing, so that it must use its stand-in data. Tables,
            figures, notes and claims are then labelled, and calls of `cell` are ignored.
    """

    def __init__(
        self, published: Published, part: _Part, settings: Settings, findings: Findings
    ) -> None:
        self.published = published
        self.quick = settings.quick
        self.extended = settings.extended
        self.seed = settings.seed
        self.jobs = settings.jobs
        self.progress = settings.progress
        self.stand_in = bool(findings.missing)
        self._part, self._settings, self._findings = part, settings, findings
        self._label = part.stand_in if self.stand_in else ""

    def path(self, name: str) -> Path:
        """The checked path of a file that the part `needs`."""
        if name not in self._part.needs:
            raise LookupError(f"Add {name!r} to the needs of the part {self._part.name!r}.")
        return datasets.path(name, data=self._settings.data)

    def draws(self, full: int, *, quick: int) -> int:
        """The number of Monte Carlo draws: `--draws`, else `quick` or `full` (the paper's).

        Fewer than `full` make the run provisional.
        """
        chosen = self._settings.draws or (quick if self.quick else full)
        return self._sized(chosen, full, "draws")

    def size(self, full: int, *, quick: int, what: str) -> int:
        """Another size that `--quick` reduces and `--draws` leaves alone, of `what` ("sweeps")."""
        return self._sized(quick if self.quick else full, full, what)

    def _sized(self, chosen: int, full: int, what: str) -> int:
        if chosen < full:
            reduction = f"{chosen:,} {what} in place of {full:,}" if chosen else f"no {what}"
            self._findings.reductions.append(reduction)
        return chosen

    def rng(self, stream: str) -> np.random.Generator:
        """A generator spawned from the study's seed. The same name gives the same numbers."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream.encode()))

    def simulate(
        self, design: Design | Draw, draws: int, *, name: str, stream: str | None = None
    ) -> Simulation:
        """Run a Monte Carlo design on the run's workers, and show its failed draws in the report.

        Simulations with the same `stream` (by default, their `name`) get the same random numbers.
        """
        simulation = simulate(
            design,
            draws=draws,
            seed=self.seed,
            stream=name if stream is None else stream,
            jobs=self.jobs,
            scheduler=self._settings.scheduler,
            checkpoint=self._settings.checkpoint,
            progress=self.progress,
            label=name,
        )
        how_it_went = Draws(
            name,
            draws,
            simulation.failures,
            simulation.warnings,
            simulation.stream,
            simulation.estimator_failures,
        )
        self._findings.simulations.append(how_it_went)
        return simulation

    def map(
        self, function: Callable[[Item], Output], items: Iterable[Item], *, name: str
    ) -> list[Output]:
        """`function` of each item, on the run's workers. Both must be picklable."""
        where: dict[str, Any] = {"jobs": self.jobs, "scheduler": self._settings.scheduler}
        return list(spread(function, items, progress=self.progress, label=name, **where))

    def cell(
        self,
        printed: Printed,
        ours: Estimate | float | str | pd.Period | None,
        *,
        paper_draws: int | None = None,
        tolerance: float | None = None,
        discrete: bool = False,
        substitute: str = "",
        explained: Erratum | None = None,
        under_cause: Estimate | float | str | pd.Period | None = None,
        impossible: bool | np.bool_ | None = None,
        calibrated: bool | str = False,
        literal: Estimate | float | str | None = None,
        note: str = "",
    ) -> None:
        """Report our figure for a printed result. The verdict rule does the rest.

        Args:
            printed: A result or derived figure of `published`.
            ours: A number, a date, None if nothing came out, or an `Estimate` if it is simulated.
            paper_draws: With an `Estimate`, the number of draws behind the printed figure.
            tolerance: How far the rounding of the printed inputs can move the result. Compute it.
            discrete: It is a rank or a count.
            substitute: A sentence that names the data used in place of the authors'.
            explained: An erratum that causes a gap here. It counts only if it is demonstrated,
                and for this cell: by `under_cause`, by `impossible`, or as the one cell to cite it.
            under_cause: Our figure under that cause. It must agree with the printed one.
            impossible: The outcome of a computation that shows that this figure cannot be.
            calibrated: We looked at this figure to choose a setting, or restored its printed
                value ourselves. A sentence in place of True says which.
            literal: Our figure under the literal reading of the paper.
            note: A remark to add to the reason.
        """
        if self.stand_in:
            return
        if explained is None and (under_cause is not None or impossible):
            raise TypeError(f"{printed.id} needs `explained`: the erratum that is the cause.")
        if under_cause is not None and _value(under_cause) is None:
            impossible = bool(impossible)  # The test was tried, and no figure came out.
        cause = ""
        if explained and explained.demonstrated:
            cause = f"See the erratum: {explained.title.rstrip('.')}."
        if calibrated and isinstance(calibrated, str):
            note = f"{note} Calibrated: {calibrated}".strip()
        cell = Cell(
            printed,
            ours=_value(ours),
            literal=_value(literal),
            se=_error_of_gap(printed, ours, paper_draws),
            se_ours=plain(float(ours.se)) if isinstance(ours, Estimate) else None,
            tolerance=plain(tolerance),
            discrete=discrete,
            calibrated=bool(calibrated),
            substitute=substitute,
            cause=cause,
            note=note,
            under_cause=_value(under_cause),
            se_under_cause=_error_of_gap(printed, under_cause, paper_draws),
            impossible=None if impossible is None else bool(impossible),
        )
        self._findings.cells.append(cell)
        self._note_caller(("cells", printed.table))

    def not_attempted(self, printed: Printed | Iterable[Printed], reason: str) -> None:
        """Report results whose input nobody can download. `reason` names that input."""
        if not reason:
            raise TypeError("Name the input that cannot be had.")
        for row in [printed] if isinstance(printed, Printed) else printed:
            self._findings.cells.append(Cell(row, unavailable=reason))
            self._note_caller(("cells", row.table))

    def highlight(self, text: str) -> None:
        """Put the part's main result on the scoreboard: one short sentence with this run's figures.

        It is ignored on stand-in data, where the recorded sentence is shown instead.
        """
        if not self.stand_in:
            self._findings.highlights.append(text)

    def claim(
        self,
        claim: str,
        holds: bool | np.bool_ | None,
        evidence: str,
        *,
        where: str = "",
        basis: str = "",
        cause: str = "",
    ) -> None:
        """Report the test of a statement that the paper makes. For one of ours, use `finding`.

        Args:
            claim: The statement, worded as the paper makes it.
            holds: The outcome; None if the test can tell neither way.
            evidence: Our figures.
            where: Its page or section, such as "p. 391".
            basis: What the test rests on: "theory", the paper's "simulation", its "printed"
                figures, the authors' "data", or "substitute" data.
            cause: Why it does not hold: the "paper", our "data" or too few "draws". It is left
                out where the claim holds.
        """
        if basis:
            check_choice("basis of a claim", basis, BASES)
        if cause:
            check_choice("cause of a claim's outcome", cause, CAUSES)
        tested = Claim(
            claim,
            bool(holds),
            evidence,
            stand_in=self._label,
            inconclusive=holds is None,
            where=where,
            basis=basis,
            cause="" if holds else cause,
        )
        self._findings.claims.append(tested)

    def finding(self, finding: str, evidence: str, *, holds: bool | np.bool_ | None = True) -> None:
        """Report a statement of ours. It is shown and locked, and never counted as a claim."""
        found = Claim(finding, bool(holds), evidence, self._label, inconclusive=holds is None)
        self._findings.own_findings.append(found)

    def erratum(self, title: str, text: str, *, demonstrated: bool | np.bool_) -> Erratum:
        """Report a fault of the paper with the outcome of the computation that should show it."""
        erratum = Erratum(title, text, None if self.stand_in else bool(demonstrated))
        if not self.stand_in:  # Stand-in data show nothing about the paper.
            self._findings.errata.append(erratum)
        return erratum

    def table(
        self,
        title: str,
        frame: pd.DataFrame,
        *,
        note: str = "",
        digits: int | None = None,
        golden: bool = False,
    ) -> None:
        """Show a table of ours, with `digits` decimals or else four significant digits.

        With `golden` its figures are locked, and readers who lack the data see the recorded table.
        It is then stored in the project, so it must hold results and never third-party series.
        """
        table = Table(
            title, note, digits=digits, golden=golden, stand_in=self._label, **table_parts(frame)
        )
        self._findings.exhibits.append(table)
        self._note_caller(title)

    def figure(self, title: str, figure: "Figure", *, note: str = "") -> None:
        """Show a figure made by `finecast.plots.new_figure` or a result's `plot()`."""
        self._findings.exhibits.append(picture_of(title, note, figure, self._label))
        self._note_caller(title)

    def _note_caller(self, what: str | tuple[str, str]) -> None:
        """Note the function of the study that called the method that calls this."""
        frame = sys._getframe(2)
        place = f"{Path(frame.f_code.co_filename).name}: {frame.f_code.co_qualname}"
        places = self._findings.code.setdefault(what, [])
        if place not in places:
            places.append(place)

    def note(self, title: str, text: str) -> None:
        """Show a paragraph. Text with line breaks, such as a summary, keeps its layout."""
        self._findings.exhibits.append(Note(title, str(text), self._label))

    def golden(self, numbers: Mapping[str, Any] | pd.Series) -> None:
        """Lock further figures by name. Cells and claims are locked without asking."""
        self._findings.numbers.update({str(name): plain(value) for name, value in numbers.items()})


def _value(figure: object) -> Value:
    return cell_value(figure.value if isinstance(figure, Estimate) else figure)


def _error_of_gap(printed: Printed, figure: object, paper_draws: int | None) -> float | None:
    """The standard error of a simulated figure's gap to print: our noise and the paper's."""
    if not isinstance(figure, Estimate):
        return None
    if not paper_draws:
        raise TypeError(f"{printed.id} is simulated, so it needs paper_draws.")
    error: float | None = plain(figure.se * math.sqrt(1 + figure.draws / paper_draws))
    return error
