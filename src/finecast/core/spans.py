"""Totals over any periods: with gaps, overlapping, or not binding."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from finecast.core.aggregation import Aggregation, counted
from finecast.core.arrays import Array, BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Spans:
    """C (m × n) as a sparse matrix. `Aggregation` is the ordered case, which the filters need.

    Attributes:
        matrix: The weight of each period in each total, with sorted columns. No row is empty.
        slack: (m,) The variance of each total's own error; 0 binds.
    """

    matrix: sparse.csr_array
    slack: Array

    @classmethod
    def between(
        cls, starts: IntArray, stops: IntArray, step: int, n: int, conversion: str | int
    ) -> Self:
        """Total j covers days (or months) starts[j] to stops[j] - 1; a fine period has `step`."""
        starts, stops = counted(starts, stops, step, conversion)
        lengths = (stops - 1) // step + 1 - starts // step
        pointers = np.concatenate([[0], np.cumsum(lengths)])
        periods = np.arange(pointers[-1]) + np.repeat(starts // step - pointers[:-1], lengths)
        weights = np.ones(len(periods))
        weights[pointers[:-1]] -= starts % step / step
        weights[pointers[1:] - 1] -= -stops % step / step
        if conversion != "sum":
            weights *= np.repeat(step / (stops - starts), lengths)
        matrix = sparse.csr_array((weights, periods, pointers), shape=(len(starts), n))
        return cls(matrix, np.zeros(len(starts)))

    @classmethod
    def of(cls, C: Aggregation) -> Self:
        """The same totals as `C`."""
        m, straddled = len(C.ends), np.flatnonzero(C.carry)
        rows = np.concatenate([straddled, np.repeat(np.arange(m), np.diff(C.ends, prepend=0))])
        periods = np.concatenate([C.ends[straddled - 1] - 1, np.arange(C.ends[-1])])
        weights = np.concatenate([C.carry[straddled], C.weights[: C.ends[-1]]])
        return cls(sparse.csr_array((weights, (rows, periods)), (m, len(C.weights))), np.zeros(m))

    @staticmethod
    def within(starts: IntArray, stops: IntArray, ticks: int, conversion: str) -> BoolArray:
        """Which totals lie in the first `ticks` days (or months). A stock needs only its own."""
        first = stops - 1 if conversion == "last" else starts
        stop = starts + 1 if conversion == "first" else stops
        return (first >= 0) & (stop <= ticks) & (starts < stops)

    def __call__(self, fine: Array) -> Array:
        """C @ fine, for shape (n,) or (n, k)."""
        return np.asarray(self.matrix @ fine)

    def __len__(self) -> int:
        return len(self.slack)

    @property
    def firsts(self) -> IntArray:
        """(m,) The first period of each total."""
        return self.matrix.indices[self.matrix.indptr[:-1]].astype(np.int64)

    @property
    def lasts(self) -> IntArray:
        """(m,) The last period of each total."""
        return self.matrix.indices[self.matrix.indptr[1:] - 1].astype(np.int64)

    @property
    def rows(self) -> IntArray:
        """The total to which each stored weight belongs."""
        return np.repeat(np.arange(len(self)), np.diff(self.matrix.indptr))

    def gross(self, fine: Array) -> Array:
        """|C| |fine|: the size of each total's terms, and so the scale of its rounding."""
        terms = np.abs(self.matrix.data * fine[self.matrix.indices])
        return np.asarray(np.add.reduceat(terms, self.matrix.indptr[:-1]))

    def scaled(self, scale: Array) -> "Spans":
        """C @ diag(scale). A longer `scale` adds periods that no total covers."""
        C = self.matrix
        entries = (C.data * scale[C.indices], C.indices, C.indptr)
        return Spans(sparse.csr_array(entries, shape=(len(self), len(scale))), self.slack)

    def joined(self, other: "Spans") -> "Spans":
        """These totals, and then the others."""
        matrix = sparse.csr_array(sparse.vstack([self.matrix, other.matrix], format="csr"))
        return Spans(matrix, np.concatenate([self.slack, other.slack]))
