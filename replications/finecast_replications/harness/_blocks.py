"""Running one block of draws, and gathering the blocks of a run."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from finecast.errors import FinecastError, collected_warnings, listing, warn

from ._checkpoint import Block
from ._measures import Measures

Draw = Callable[[np.random.Generator], Mapping[Any, float]]

MESSAGES_KEPT = 8

#: What a draw raises on an unlucky sample. Anything else is a bug, and stops the run.
DRAW_ERRORS = (FinecastError, np.linalg.LinAlgError, ArithmeticError)


def run_block(draw: Draw, seed: int, stream: str, span: range) -> Block:
    """The draws in `span`, each from its own seed."""
    drawn: dict[int, Mapping[Any, float]] = {}
    failures: list[str] = []
    warned: list[str] = []
    estimators: dict[str, None] = {}
    dropouts: list[tuple[int, str, str]] = []

    def arithmetic(fault: str, _flag: int) -> None:
        warn(f"Floating-point arithmetic met {fault}.")

    # Both hold for this thread alone, as they must on a dask worker.
    with collected_warnings() as caught, np.errstate(all="call", under="ignore", call=arithmetic):
        for number in span:
            caught.clear()
            sequence = np.random.SeedSequence(seed, spawn_key=(*stream.encode(), number))
            try:
                figures = draw(np.random.default_rng(sequence))
            except DRAW_ERRORS as error:
                failures.append(str(error) or type(error).__name__)
                continue
            failed = {}
            if isinstance(figures, Measures):
                estimators |= dict.fromkeys(figures.estimators)
                failed = figures.failures
            dropouts += [(number, name, message) for name, message in failed.items()]
            if failed and not figures:  # No estimator is left.
                failures.append(next(iter(failed.values())))
                continue
            if not isinstance(figures, Mapping) or not figures:
                raise FinecastError(
                    f"A draw must give a dict of numbers by name; got {figures!r:.60}."
                )
            drawn[number] = dict(figures)
            warned.extend(dict.fromkeys(map(str, caught)))
    partial_draws = {number for number, _, _ in dropouts}
    whole_first = sorted(drawn, key=lambda number: number in partial_draws)
    keys = list(dict.fromkeys(key for number in whole_first for key in drawn[number]))
    rows = [_row(drawn[number], keys, number, number in partial_draws) for number in drawn]
    values = np.array(rows, dtype=float).reshape(len(rows), len(keys))
    numbers = np.array(list(drawn), dtype=np.int64)
    return Block(span, keys, numbers, values, failures, warned, list(estimators), dropouts)


def _row(
    figures: Mapping[Any, float], keys: list[Hashable], number: int, is_partial: bool
) -> list[float]:
    """A draw's figures in the order of `keys`. It may lack some only if an estimator failed."""
    if is_partial or len(figures) == len(keys):
        with suppress(TypeError, ValueError):
            return [float(figures.get(key, np.nan)) for key in keys]
    raise _other_keys(number, keys)


def _other_keys(number: int, keys: Iterable[Hashable]) -> FinecastError:
    return FinecastError(f"Draw {number} must give one number for each of {listing(keys)}.")


class Collector:
    """Copies each block into one array as it arrives, so that only the figures are kept."""

    def __init__(self, draws: int) -> None:
        self.failures, self.warnings = _Tally(), _Tally()
        self.estimator_failures: defaultdict[str, _Tally] = defaultdict(_Tally)
        self.failed_draws: dict[str, list[int]] = {}
        self._columns: dict[Hashable, int] = {}
        self._whole: list[Hashable] = []  # The keys of a draw in which no estimator failed.
        self._values = np.empty((draws, 0))
        self._numbers = np.empty(draws, dtype=np.int64)
        self._filled = 0

    def add(self, block: Block) -> None:
        self.failures.add(block.failures)
        self.warnings.add(block.warnings)
        for estimator in block.estimators:
            self.failed_draws.setdefault(estimator, [])
        for number, estimator, message in block.dropouts:
            self.estimator_failures[estimator].add([message])
            self.failed_draws[estimator].append(number)
        if new := [key for key in block.keys if key not in self._columns]:
            self._columns |= {key: i for i, key in enumerate(new, start=len(self._columns))}
            self._values = np.pad(self._values, [(0, 0), (0, len(new))], constant_values=np.nan)
        has_whole = set(block.numbers.tolist()) - {number for number, _, _ in block.dropouts}
        if has_whole:
            self._whole = self._whole or block.keys
        lacks_keys = has_whole and len(block.keys) < len(self._columns)
        adds_keys = self._whole and len(self._whole) < len(self._columns)
        if lacks_keys or adds_keys:
            raise _other_keys(block.numbers[0], self._whole)
        rows = slice(self._filled, self._filled + len(block.numbers))
        self._values[rows, [self._columns[key] for key in block.keys]] = block.values
        self._numbers[rows] = block.numbers
        self._filled = rows.stop

    def table(self, levels: tuple[str, ...]) -> pd.DataFrame:
        if not self._filled:
            first = next(iter(self.failures.counts))
            raise FinecastError(f"All {len(self._numbers)} draws failed. The first: {first}")
        keys, values = self._whole or list(self._columns), self._values[: self._filled]
        if keys != list(self._columns):
            values = values[:, [self._columns[key] for key in keys]]
        columns = pd.Index(keys)
        if len(levels) == columns.nlevels:
            columns = columns.set_names(levels)
        index = pd.Index(self._numbers[: self._filled], name="draw")
        return pd.DataFrame(values, index=index, columns=columns, copy=False)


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
