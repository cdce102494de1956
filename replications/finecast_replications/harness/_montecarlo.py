"""The one Monte Carlo runner. Each draw has its own seed, so nothing depends on who runs it."""

import dataclasses
import os
from collections.abc import Mapping
from contextlib import closing
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from finecast.errors import FinecastError, check_choice, warn
from finecast.parallel import progress_bar

from ._blocks import Collector, Draw, run_block
from ._checkpoint import Checkpoint
from ._fingerprint import our_source, versions
from ._simulation import Simulation
from ._tasks import spread

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_SEED = 1


class Design:
    """Base of Monte Carlo designs. Declare subclasses `@dataclass(frozen=True)` and write `draw`.

    Attributes:
        levels: Names for the parts of the keys, if `draw` returns tuples as keys.
    """

    levels: ClassVar[tuple[str, ...]] = ()

    def draw(self, rng: np.random.Generator) -> Mapping[Any, float]:
        """Simulate one sample from `rng` alone, estimate, and give the figures to keep by name.

        Every draw gives the same keys: all strings, or all tuples of one length. To compare
        estimators, give `Measures`: one that fails then leaves its rivals' figures standing.
        """
        raise NotImplementedError

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed."""
        design: Any = self
        for name in changes:
            check_choice("setting", name, [field.name for field in dataclasses.fields(design)])
        changed: Self = dataclasses.replace(design, **changes)
        return changed

    def run(self, *, draws: int, seed: int = DEFAULT_SEED, **options: Any) -> Simulation:
        """Run the design. The options are those of `simulate`."""
        return simulate(self, draws=draws, seed=seed, **options)

    def tables(self, simulation: Simulation) -> dict[str, pd.DataFrame]:
        """The tables of a run of this design, by title. A paper's design gives the paper's."""
        return {"Statistics": simulation.statistics()}

    def figures(self, simulation: Simulation) -> "dict[str, Figure]":
        """The figures of a run of this design, by title. A paper's design gives the paper's."""
        return {}


def simulate(
    design: Design | Draw,
    *,
    draws: int,
    seed: int = DEFAULT_SEED,
    stream: str = "",
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    label: str = "Draws",
) -> Simulation:
    """Run a design many times. A longer run begins with the draws of a shorter one.

    Args:
        design: A `Design`, or a function like its `draw`.
        draws: The number of draws.
        seed: The seed from which each draw's own is spawned.
        stream: A name for the sequence of seeds. Designs that share it share their random numbers.
        jobs: Local worker processes; -1 takes every core.
        scheduler: Address of a dask.distributed scheduler, used instead of local workers.
        checkpoint: A folder that keeps finished blocks of draws. A run of the same design, seed and
            code takes them up again; no other run does.
        progress: Show a progress bar.
        label: The text beside the bar.

    Raises:
        FinecastError: If every draw fails. If only some do, they are counted, with a warning.

    Examples:
        >>> from finecast_replications.harness import simulate
        >>> def draw(rng):
        ...     return {"mean": rng.normal(size=25).mean()}
        >>> round(simulate(draw, draws=400).estimate("mean", "sd").value, 1)  # 1 / √25
        0.2
    """
    draws, seed = check_whole("draws", draws, 1), check_whole("seed", seed, 0)
    draw = design.draw if isinstance(design, Design) else design
    if not callable(draw) or isinstance(draw, type):
        raise FinecastError(f"Give a Design or a function of a random generator; got {design!r}.")
    size = block_size(draws)
    spans = [range(start, min(start + size, draws)) for start in range(0, draws, size)]
    store = Checkpoint(checkpoint, design, seed, stream)
    saved = {span for span in spans if store.has(span)}
    work = partial(run_block, draw, seed, stream)
    pending = (span for span in spans if span not in saved)
    found = Collector(draws)
    with (
        closing(spread(work, pending, jobs=jobs, scheduler=scheduler)) as fresh,
        progress_bar(draws, label, show=progress) as advance,
    ):
        for span in spans:
            block = store.load(span) if span in saved else store.save(next(fresh))
            found.add(block or store.save(work(span)))  # A damaged file is computed again.
            advance(len(span))
        next(fresh, None)  # A map that has ended keeps its workers for the next.
    simulation = Simulation(
        table=found.table(getattr(design, "levels", ())),
        draws=draws,
        seed=seed,
        failures=dict(found.failures.counts),
        warnings=dict(found.warnings.counts),
        stream=stream,
        design=design,
        estimator_failures={n: dict(tally.counts) for n, tally in found.estimator_failures.items()},
        _failed_draws=found.failed_draws,
        _origin={"design": _described(design), "versions": versions(), "source": our_source()},
    )
    _warn_of_failures(simulation, label)
    return simulation


def _described(design: object) -> str:
    if name := getattr(design, "__qualname__", ""):
        return f"{design.__module__}.{name}"
    return repr(design)


def _warn_of_failures(simulation: Simulation, label: str) -> None:
    draws = simulation.draws
    if simulation.failed:
        warn(
            f"{label}: {simulation.failed} of {draws} draws failed and are left out, which can "
            f"bias the statistics. The first error was: {next(iter(simulation.failures))}"
        )
    for name, messages in simulation.estimator_failures.items():
        count = sum(messages.values())
        if simulation.table.index.isin(simulation._failed_draws[name]).any():  # It failed alone.
            warn(
                f"{label}: {name} failed in {count} of {draws} draws. Its statistics leave them "
                "out and its rivals' do not, so compare them by differences() or common(). "
                f"The first error was: {next(iter(messages))}"
            )


def check_whole(name: str, value: object, least: int) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise FinecastError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def block_size(draws: int) -> int:
    """Draws per block: enough blocks to share out, none so long that losing it hurts."""
    return min(max(draws // 20, 1), 250)
