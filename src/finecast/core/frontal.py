"""M = L diag(d) L' for a sparse symmetric M, by the frontal method (Irons, 1970).

The unknowns are eliminated in the order given, without pivoting. One joins the *front* when an
earlier one first refers to it, and gives up its slot there when it is eliminated. With N unknowns
and at most W in the front, time is N W² and memory N W.
"""

import numpy as np
from scipy import sparse

from finecast.core.arrays import Array, BoolArray, IntArray
from finecast.core.compiled import kernel, plain

#: A quadratic form this small beside its terms is zero but for rounding.
CANCELLED = 1e-12


class Frontal:
    """The factors of matrices whose entry i lies at (rows[i], columns[i]), and at its mirror image.

    Entries at one place add up. Call `factorise` before the other methods.
    """

    def __init__(self, rows: IntArray, columns: IntArray, size: int) -> None:
        self._later = np.maximum(rows, columns)
        self._heads, self._links = np.full(size, -1), np.empty(len(rows), np.int64)
        self._slots = np.full(size, -1)
        earlier = np.minimum(rows, columns)
        self.width = _plan(earlier, self._later, self._heads, self._links, self._slots)
        self._L = np.empty((0, self.width))
        #: 1 / d, or 0 for an unknown that is left out.
        self.inverse_pivots = np.zeros(size)

    def factorise(self, values: Array, left_out: BoolArray, tolerance: float = 0.0) -> None:
        """Leave out those unknowns, and any whose pivot cancels to `tolerance` of its terms."""
        if not len(self._L):
            self._L = np.empty((len(self._slots), self.width))
        pattern = (self._later, self._heads, self._links, self._slots)
        _factorise(*pattern, plain(values), left_out, tolerance, self._L, self.inverse_pivots)

    def solve(self, right: Array) -> Array:
        """M⁻¹ right, for shape (N,) or (N, k). It is zero for the unknowns left out."""
        solution = np.array(right.T, order="C", ndmin=2)
        _solve(self._slots, self._L, self.inverse_pivots, solution)
        return solution.T if right.ndim == 2 else solution[0]

    def quadratic_forms(self, G: sparse.csc_array) -> Array:
        """diag(G M⁻¹ G'). A row costs W for each unknown between its first entry and its last."""
        forms = np.zeros(G.shape[0])
        entries = (G.indptr.astype(np.int64), G.indices.astype(np.int64), plain(G.data))
        _quadratic_forms(self._slots, self._L, self.inverse_pivots, *entries, forms)
        return forms


@kernel
def _plan(
    earlier: IntArray, later: IntArray, heads: IntArray, links: IntArray, slots: IntArray
) -> int:
    """Link the entries of each pivot, give each unknown a slot, and return the number of slots."""
    for i in range(len(earlier)):
        links[i] = heads[earlier[i]]
        heads[earlier[i]] = i
    vacant = np.empty(len(slots), np.int64)
    vacancies = width = 0
    for pivot in range(len(slots)):
        unknown, i = pivot, heads[pivot]
        while True:
            if slots[unknown] < 0 and vacancies:
                vacancies -= 1
                slots[unknown] = vacant[vacancies]
            elif slots[unknown] < 0:
                slots[unknown] = width
                width += 1
            if i < 0:
                break
            unknown, i = later[i], links[i]
        vacant[vacancies] = slots[pivot]
        vacancies += 1
    return width


@kernel
def _factorise(
    later: IntArray,
    heads: IntArray,
    links: IntArray,
    slots: IntArray,
    values: Array,
    left_out: BoolArray,
    tolerance: float,
    L: Array,
    inverse_pivots: Array,
) -> None:
    width = L.shape[1]
    front = np.zeros((width, width))  # Its lower triangle.
    gross = np.zeros(width)  # The size of the terms that went into its diagonal.
    row = np.empty(width)
    for pivot in range(len(slots)):
        slot = slots[pivot]
        for a in range(width):
            row[a] = front[max(a, slot), min(a, slot)]
            front[max(a, slot), min(a, slot)] = 0.0
        i = heads[pivot]
        while i >= 0:
            row[slots[later[i]]] += values[i]
            i = links[i]
        absent = left_out[pivot] or abs(row[slot]) <= tolerance * gross[slot]
        inverse_pivots[pivot] = 0.0 if absent else 1 / row[slot]
        row[slot] = gross[slot] = 0.0
        for a in range(width):
            multiple = L[pivot, a] = row[a] * inverse_pivots[pivot]
            if multiple != 0:
                gross[a] += abs(multiple * row[a])
                for b in range(a + 1):
                    front[a, b] -= multiple * row[b]


@kernel
def _solve(slots: IntArray, L: Array, inverse_pivots: Array, sides: Array) -> None:
    width = L.shape[1]
    for k in range(len(sides)):
        front = np.zeros(width)
        for pivot in range(len(slots)):
            value = sides[k, pivot] + front[slots[pivot]]
            front[slots[pivot]] = 0.0
            for a in range(width):
                front[a] -= L[pivot, a] * value
            sides[k, pivot] = value * inverse_pivots[pivot]
        for pivot in range(len(slots) - 1, -1, -1):
            value = sides[k, pivot]
            for a in range(width):
                value -= L[pivot, a] * front[a]
            sides[k, pivot] = front[slots[pivot]] = value


@kernel
def _quadratic_forms(
    slots: IntArray,
    L: Array,
    inverse_pivots: Array,
    pointers: IntArray,
    rows: IntArray,
    weights: Array,
    forms: Array,
) -> None:
    """Takahashi's recursion. Read backwards, each unknown is -L[pivot] times the front, plus noise
    of variance 1 / d. A row of G is a running sum of them, open from its last entry to its first.
    """
    width = L.shape[1]
    remaining = np.zeros(len(forms), np.int64)
    for row in rows:
        remaining[row] += 1
    Z, with_pivot = np.zeros((width, width)), np.empty(width)  # M⁻¹ on the front.
    gross = np.zeros(len(forms))
    # The open sums fill the first `count` places, each with its covariance with the front.
    place, opened = np.full(len(forms), -1), np.empty(len(forms), np.int64)
    covariances, count = np.empty((4, width)), 0
    for pivot in range(len(slots) - 1, -1, -1):
        slot, variance = slots[pivot], inverse_pivots[pivot]
        with_pivot[:] = 0.0
        for a in range(width):
            multiple = L[pivot, a]
            if multiple != 0:
                for b in range(width):
                    with_pivot[b] -= multiple * Z[a, b]
        for a in range(width):
            variance -= L[pivot, a] * with_pivot[a]
        with_pivot[slot] = variance
        for a in range(width):
            Z[a, slot] = Z[slot, a] = with_pivot[a]
        for k in range(count):
            covariance = 0.0
            for a in range(width):
                covariance -= L[pivot, a] * covariances[k, a]
            covariances[k, slot] = covariance
        for i in range(pointers[pivot], pointers[pivot + 1]):
            row, weight = rows[i], weights[i]
            if place[row] < 0:
                if count == len(covariances):
                    covariances = np.concatenate((covariances, covariances))
                covariances[count] = 0.0
                place[row], opened[count] = count, row
                count += 1
            k = place[row]
            forms[row] += weight * (2 * covariances[k, slot] + weight * variance)
            gross[row] += weight**2 * (abs(variance) + abs(inverse_pivots[pivot]))
            for a in range(width):
                covariances[k, a] += weight * with_pivot[a]
            remaining[row] -= 1
            if remaining[row] == 0:
                count -= 1
                for a in range(width):
                    covariances[k, a] = covariances[count, a]
                opened[k] = opened[count]
                place[opened[k]] = k
                if forms[row] <= CANCELLED * gross[row]:
                    forms[row] = 0.0
