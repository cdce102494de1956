"""The filter's record of each period, held one stretch of periods at a time.

The record has 2 · outputs · (K + states) numbers a period, far more than the results. So a long
sample keeps only the state in which each stretch starts, and filters a stretch again to read it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from finecast.core.arrays import Array, IntArray
from finecast.statespace._kalman import run_filter
from finecast.statespace._sample import Sample

STRETCH_NUMBERS = 2**21  # 16 MB, so a sample of everyday size is a single stretch.


class Stretch(NamedTuple):
    """The `predicted` and `updates` of `run_filter` for some rows of the sample."""

    rows: slice
    predicted: Array
    updates: Array


@dataclass(frozen=True, eq=False)
class Recursion:
    """A sample, and the arguments of `run_filter` that are the same for all its rows."""

    sample: Sample
    transition: tuple[IntArray, IntArray, Array]
    W: Array
    push: Array
    burn: int

    def run(self, rows: slice, a: Array, P: Array, R: Array, store: bool) -> tuple[float, Stretch]:
        """Move `a`, `P` and `R` over the rows, in place. Gives the sum of log F, and any record."""
        sample = self.sample
        data = sample.outputs[rows]
        predicted, updates = np.zeros((2, len(data) * store, data.shape[1], sum(a.shape)))
        start = (self.W, self.push, a, P, 0 if rows.start else self.burn)
        seen = (data, sample.inputs[rows], sample.reset[rows], len(sample.names))
        arguments = (*self.transition, *start, *seen, R, predicted, updates)
        return run_filter(*arguments), Stretch(rows, predicted, updates)


class Record:
    """One pass of the filter from the start `a` and `P`. With `store`, it can be read again.

    Attributes:
        log_det: The sum of log F, or NaN if the model is impossible.
        R: The triangular factor of the whitened innovations.
        start: The covariance of the state before the sample.
    """

    def __init__(self, recursion: Recursion, a: Array, P: Array, store: bool) -> None:
        (n, outputs), (N, K) = recursion.sample.outputs.shape, a.shape
        length = max(STRETCH_NUMBERS // (2 * outputs * (K + N)), 1) if store else n
        self.recursion, self.log_det, self.R = recursion, 0.0, np.zeros((K, K))
        self.start = P.copy()
        self._starts: list[tuple[slice, Array, Array]] = []
        for begin in range(0, n, length):
            rows, last = slice(begin, begin + length), begin + length >= n
            if not last:
                self._starts.append((rows, a.copy(), P.copy()))
            log_det, self._last = recursion.run(rows, a, P, self.R, store and last)
            self.log_det += log_det

    def _again(self, rows: slice, a: Array, P: Array) -> Stretch:
        return self.recursion.run(rows, a.copy(), P.copy(), np.zeros_like(self.R), True)[1]

    def forward(self) -> Iterator[Stretch]:
        """The stretches, from the first to the last."""
        for start in self._starts:
            yield self._again(*start)
        yield self._last

    def backward(self) -> Iterator[Stretch]:
        """The stretches, from the last to the first."""
        yield self._last
        for start in reversed(self._starts):
            yield self._again(*start)
