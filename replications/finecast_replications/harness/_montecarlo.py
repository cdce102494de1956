"""The one Monte Carlo runner. Each draw has its own seed, so nothing depends on who runs it."""

import dataclasses
import os
import re
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from finecast.errors import FinecastError, FinecastWarning, check_choice, listing, warn
from finecast.parallel import ordered_map, progress_bar

from ._checkpoint import Block, Checkpoint
from ._simulation import Simulation

Draw = Callable[[np.random.Generator], Mapping[Any, float]]

DEFAULT_SEED = 1
MESSAGES_KEPT = 8

#: What an estimator raises on an unlucky sample. Anything else is a bug, and stops the run.
DRAW_ERRORS = (FinecastError, np.linalg.LinAlgError, ArithmeticError)

# Python has one warning filter for a whole process, so the threads of a dask worker take turns.
_WARNINGS_LOCK = threading.RLock()


class Design:
    """Base of Monte Carlo designs. Declare subclasses `@dataclass(frozen=True)` and write `draw`.

    Attributes:
        levels: Names for the parts of the keys, if `draw` returns tuples as keys.
    """

    levels: ClassVar[tuple[str, ...]] = ()

    def draw(self, rng: np.random.Generator) -> Mapping[Any, float]:
        """Simulate one sample from `rng` alone, estimate, and give the figures to keep by name.

        Every draw gives the same keys: all strings, or all tuples of one length.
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
    """
    draws, seed = check_whole("draws", draws, 1), check_whole("seed", seed, 0)
    draw = design.draw if isinstance(design, Design) else design
    if not callable(draw) or isinstance(draw, type):
        raise FinecastError(f"Give a Design or a function of a random generator; got {design!r}.")
    size = block_size(draws)
    spans = [range(start, min(start + size, draws)) for start in range(0, draws, size)]
    store = Checkpoint(checkpoint, design, seed, stream)
    saved = {span for span in spans if store.has(span)}
    work = partial(_run_block, draw, seed, stream)
    pending = (span for span in spans if span not in saved)
    fresh = ordered_map(work, pending, jobs=jobs, scheduler=scheduler)

    with progress_bar(draws, label, show=progress) as advance:

        def finished(span: range) -> Block:
            block = store.load(span) if span in saved else store.save(next(fresh))
            advance(len(span))
            return block or store.save(work(span))  # A damaged file is computed again.

        simulation = _collect(map(finished, spans), draws, seed, getattr(design, "levels", ()))
        next(fresh, None)  # Lets the map release its workers.
    if simulation.failed:
        warn(
            f"{label}: {simulation.failed} of {draws} draws failed and are left out, which can "
            f"bias the statistics. The first error was: {next(iter(simulation.failures))}"
        )
    return simulation


def check_whole(name: str, value: object, least: int) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise FinecastError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def block_size(draws: int) -> int:
    """Draws per block: enough blocks to share out, none so long that losing it hurts."""
    return min(max(draws // 20, 1), 250)


def _run_block(draw: Draw, seed: int, stream: str, span: range) -> Block:
    keys: list[Hashable] = []
    warned: list[str] = []
    numbers, rows, failures = [], [], []
    with _WARNINGS_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FinecastWarning)
        warnings.simplefilter("always", RuntimeWarning)
        for number in span:
            caught.clear()
            sequence = np.random.SeedSequence(seed, spawn_key=(*stream.encode(), number))
            try:
                figures = draw(np.random.default_rng(sequence))
            except DRAW_ERRORS as error:
                failures.append(str(error) or type(error).__name__)
                continue
            keys = keys or _keys(figures)
            rows.append(_row(figures, keys, number))
            numbers.append(number)
            warned.extend(dict.fromkeys(str(warning.message) for warning in caught))
    values = np.array(rows, dtype=float).reshape(len(rows), len(keys))
    return Block(span, keys, np.array(numbers, dtype=np.int64), values, failures, warned)


def _keys(figures: object) -> list[Hashable]:
    if not isinstance(figures, Mapping) or not figures:
        raise FinecastError(f"A draw must give a dict of numbers by name; got {figures!r:.60}.")
    return list(figures)


def _row(figures: Mapping[Any, float], keys: list[Hashable], number: int) -> list[float]:
    try:
        if len(figures) == len(keys):
            return [float(figures[key]) for key in keys]
    except (KeyError, TypeError, ValueError):
        pass
    raise FinecastError(f"Draw {number} must give one number for each of {listing(keys)}.")


def _collect(blocks: Iterable[Block], draws: int, seed: int, levels: tuple[str, ...]) -> Simulation:
    """Copy each block into one array as it arrives, so that only the figures are kept."""
    keys: list[Hashable] = []
    values, numbers, filled = np.empty((0, 0)), np.empty(draws, dtype=np.int64), 0
    failures, warned = _Tally(), _Tally()
    for block in blocks:
        failures.add(block.failures)
        warned.add(block.warnings)
        if not block.keys:
            continue
        if not keys:
            keys, values = block.keys, np.empty((draws, len(block.keys)))
        if set(block.keys) != set(keys):
            raise FinecastError(
                f"Draw {block.numbers[0]} must give one number for each of {listing(keys)}."
            )
        position = {key: column for column, key in enumerate(block.keys)}
        rows = slice(filled, filled := filled + len(block.numbers))
        values[rows], numbers[rows] = block.values[:, [position[k] for k in keys]], block.numbers
    if not keys:
        raise FinecastError(f"All {draws} draws failed. The first: {next(iter(failures.counts))}")
    columns = pd.Index(keys)
    if len(levels) == columns.nlevels:
        columns = columns.set_names(levels)
    index = pd.Index(numbers[:filled], name="draw")
    table = pd.DataFrame(values[:filled], index=index, columns=columns, copy=False)
    return Simulation(table, draws, seed, dict(failures.counts), dict(warned.counts))


class _Tally:
    """Counts messages. Those that differ only in their figures count under the first one seen."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    def add(self, messages: list[str]) -> None:
        for message in messages:
            pattern = re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "#", message)
            if len(self._first) < MESSAGES_KEPT:
                self._first.setdefault(pattern, message)
            self.counts[self._first.get(pattern, "Other messages.")] += 1
