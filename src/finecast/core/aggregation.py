"""The aggregation matrix C, stored in memory linear in the number of periods."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from finecast.core.arrays import Array, IntArray
from finecast.core.compiled import light_kernel, plain


def counted(
    starts: IntArray, stops: IntArray, step: int, conversion: str | int
) -> tuple[IntArray, IntArray]:
    """The part of each span that its total counts: all, or the first, last or k-th fine period."""
    if isinstance(conversion, int):
        periods = starts // step + conversion - 1
    elif conversion in ("first", "last"):
        periods = (starts if conversion == "first" else stops - 1) // step
    else:
        return starts, stops
    return periods * step, (periods + 1) * step


@dataclass(frozen=True, eq=False)
class Aggregation:
    """C (m × n) as m blocks of consecutive fine periods, and a tail that no total covers.

    Block j ends with the last period that total j needs. Periods before the first total, or in a
    gap between totals, belong to the next block with weight zero.

    Attributes:
        weights: (n,) The weight of each period in the total of its own block.
        ends: (m,) One past the last period of each block.
        carry: (m,) The weight that total j puts on the period just before its block. It is zero
            unless that period, a week, straddles the two totals.
    """

    weights: Array
    ends: IntArray
    carry: Array

    @classmethod
    def between(
        cls, starts: IntArray, stops: IntArray, step: int, n: int, conversion: str | int
    ) -> Self:
        """Total j covers days (or months) starts[j] to stops[j] - 1; a fine period has `step`."""
        if (starts[1:] < stops[:-1]).any():
            raise ValueError("An Aggregation needs ordered totals that do not overlap: use Spans.")
        starts, stops = counted(starts, stops, step, conversion)
        weights, carry = np.zeros(n), np.zeros(len(starts))
        ends = (stops - 1) // step + 1
        divisors = np.full(len(starts), step) if conversion == "sum" else stops - starts
        _fill_weights(starts, stops, divisors, step, weights, carry)
        return cls(weights, ends, carry)

    @classmethod
    def regular(cls, m: int, ratio: int, conversion: str, n: int | None = None) -> Self:
        """m totals of `ratio` periods each, starting with the first of n periods."""
        starts = np.arange(m, dtype=np.int64) * ratio
        return cls.between(starts, starts + ratio, 1, m * ratio if n is None else n, conversion)

    def __call__(self, fine: Array) -> Array:
        """C @ fine, for shape (n,) or (n, k). A NaN reaches only the totals that need it."""
        columns = plain(fine if fine.ndim == 2 else fine[:, None])
        totals = np.empty((len(self.ends), columns.shape[1]))
        _aggregate(self.weights, self.ends, self.carry, columns, totals)
        return totals if fine.ndim == 2 else totals[:, 0]

    def scaled(self, scale: Array) -> "Aggregation":
        """C @ diag(scale)."""
        carry = self.carry.copy()
        carry[1:] *= scale[self.ends[:-1] - 1]
        return Aggregation(self.weights * scale, self.ends, carry)

    def since(self, origin: int) -> "Aggregation":
        """C without its first `origin` columns, which must be zero."""
        if origin == 0:
            return self
        return Aggregation(self.weights[origin:].copy(), self.ends - origin, self.carry)

    @cached_property
    def arrays(self) -> tuple[Array, IntArray, Array, IntArray]:
        """What the filter needs: the fields, and for each block the first one known to equal it."""
        twins = np.arange(len(self.ends), dtype=np.int64)
        _find_twins(self.weights, self.ends, self.carry, twins)
        return self.weights, self.ends, self.carry, twins

    def observed(self) -> IntArray:
        """The periods whose value a total gives outright."""
        used = (self.weights != 0).cumsum()[self.ends - 1]
        used[1:] = used[1:] - used[:-1]
        return self.ends[(used == 1) & (self.carry == 0)] - 1


@light_kernel
def _fill_weights(
    starts: IntArray, stops: IntArray, divisors: IntArray, step: int, weights: Array, carry: Array
) -> None:
    taken = 0
    for j in range(len(starts)):
        end = (stops[j] - 1) // step + 1
        for t in range(starts[j] // step, end):
            overlap = min(stops[j], (t + 1) * step) - max(starts[j], t * step)
            if t < taken:
                carry[j] = overlap / divisors[j]
            else:
                weights[t] = overlap / divisors[j]
        taken = end


@light_kernel
def _aggregate(weights: Array, ends: IntArray, carry: Array, fine: Array, totals: Array) -> None:
    for i in range(fine.shape[1]):
        begin = 0
        for j in range(len(ends)):
            total = carry[j] * fine[begin - 1, i] if carry[j] != 0 else 0.0
            for t in range(begin, ends[j]):
                if weights[t] != 0:
                    total += weights[t] * fine[t, i]
            totals[j, i] = total
            begin = ends[j]


@light_kernel
def _find_twins(weights: Array, ends: IntArray, carry: Array, twins: IntArray) -> None:
    for j in range(2, len(ends)):
        length = ends[j] - ends[j - 1]
        for i in range(j - 1, max(j - 13, 0), -1):  # Calendars repeat within twelve months.
            if ends[i] - ends[i - 1] == length and carry[i] == carry[j]:
                t = 0
                while t < length and weights[ends[i - 1] + t] == weights[ends[j - 1] + t]:
                    t += 1
                if t == length:
                    twins[j] = twins[i]
                    break
