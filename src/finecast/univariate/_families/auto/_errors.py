"""The joint errors of `auto`'s values: normal, with the covariance of the mixture of members."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from finecast.core.arrays import Array, BoolArray
from finecast.errors import FinecastError
from finecast.univariate._families.auto import _average
from finecast.univariate._families.auto._members import Members
from finecast.univariate._families.auto._weigh import Posterior
from finecast.univariate._family import from_origin

if TYPE_CHECKING:
    from scipy import sparse


class _Process:
    """Errors M e, where e has precision D'D, given that their totals A M e are zero."""

    def __init__(self, D: "sparse.csr_array", M: "sparse.csr_array", A: "sparse.csr_array") -> None:
        from finecast.core.banded import Adjustment
        from finecast.core.spans import Spans

        self.M, self.A = M, A
        totals = (A @ M).tocsr().sorted_indices()
        self.adjustment = Adjustment(D, Spans(totals, np.zeros(A.shape[0])))
        self.adjustment.factorise(np.zeros(D.shape[1], bool))

    def hidden_from_totals(self, path: Array) -> Array:
        """`path` less the likeliest errors with the same totals."""
        solved = self.adjustment.solve(self.A @ path)
        if solved is None:
            raise FinecastError(
                "Rounding keeps the joint errors from being computed with this many periods in a "
                "total. Use a method with AR(1) errors, such as 'chow-lin-maxlog'."
            )
        return path - self.M @ solved[0]


@dataclass(frozen=True, eq=False)
class MixedErrors:
    """The errors of `values`, of which those that are `pinned` are known.

    Each period's variance comes from the filters. Sums, draws and pins need the covariances, and
    take the banded route. It linearises the log members at `values`, so the two differ slightly.
    """

    members: Members
    posterior: Posterior
    values: Array
    pinned: BoolArray | None = None

    def variance(self, weights: "sparse.csr_array | None" = None) -> Array:
        """The variance of each value, or of each row of `weights` times the values."""
        if weights is None and self.pinned is None:
            return _average.variance(self.members, self.posterior, self.values)
        processes, F = self._parts
        variance = np.sum((F if weights is None else weights @ F) ** 2, axis=1)
        for process in processes:
            rows = process.M if weights is None else weights @ process.M
            variance += np.maximum(process.adjustment.variance(rows), 0)
        if weights is None:
            variance[self.members.data.C.observed()] = variance[self.pinned] = 0
        return variance

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(n, count) Joint draws of the errors. Each adds up to zero in every total."""
        processes, F = self._parts
        drawn = F @ rng.standard_normal((F.shape[1], count))
        for process in processes:
            drawn += process.M @ process.adjustment.draw(count, rng)
        return drawn

    @cached_property
    def _parts(self) -> tuple[list[_Process], Array]:
        """Independent processes and loadings F (n, ·). The covariance is theirs plus FF'."""
        members, posterior, unit = self.members, self.posterior, self.members.scaling.unit
        processes: dict[tuple[int, ...], _Process] = {}
        columns = []
        for index, series in _average.each_series(members, posterior):
            scale = members.scales[index[0]]
            size = np.sqrt(_average.INFLATION) * (self.values if scale.logs else unit)
            if index[:2] not in processes:
                share = posterior.weights[index[:2]].sum(axis=1) @ posterior.variances[index[:2]]
                processes[index[:2]] = self._process(index[1], np.sqrt(share) * size)
            paths = [size * path for path in (scale.designs[index[2]] @ posterior.roots[index]).T]
            paths.append(np.sqrt(_average.INFLATION) * (unit * series - self.values))
            weight, process = np.sqrt(posterior.weights[index]), processes[index[:2]]
            columns += [weight * process.hidden_from_totals(path) for path in paths]
        hidden = [self._white_noise()] if posterior.hidden > 0 else []
        return [*processes.values(), *hidden], np.column_stack(columns)

    @cached_property
    def _totals(self) -> "sparse.csr_array":
        """C, and a row for each pinned period."""
        from scipy import sparse

        from finecast.core.spans import Spans

        rows = [Spans.of(self.members.data.C).matrix]
        if self.pinned is not None:
            rows.append(
                sparse.eye_array(len(self.values), format="csr")[np.flatnonzero(self.pinned)]
            )
        return sparse.csr_array(sparse.vstack(rows))

    def _process(self, model: int, size: Array | float) -> _Process:
        """The errors of one of the four models, times `size`."""
        from scipy import sparse

        from finecast.core.banded import innovations

        n, rhos = len(self.values), self.members.rhos
        rho = rhos[model] if model < len(rhos) else 0.0
        D = from_origin(lambda n: innovations(n, True, rho), n, self.members.data.origin)
        M = sparse.diags_array(size * np.ones(n), format="csr")
        if model == len(rhos):  # Each period has two unknowns: its white noise and its level.
            D = sparse.kron(sparse.eye_array(n), np.diag([1.0, 0])) + sparse.kron(
                D, np.diag([0, 1.0])
            )
            M = sparse.kron(M, [[np.sqrt(self.members.scaling.per_total), 1.0]])
            D = sparse.csr_array(D)
            D.eliminate_zeros()
        return _Process(D, sparse.csr_array(M), self._totals)

    def _white_noise(self) -> _Process:
        """The hidden movements. A sum takes away 1/s of their variance, which is made up for."""
        from scipy import sparse

        scaling, n = self.members.scaling, len(self.values)
        s, summed = scaling.per_total, self.members.data.C.weights != 0
        variance = self.posterior.hidden * np.where(summed, s / max(s - 1, 1), 1.0)
        size = np.sqrt(variance) * (self.values if scaling.positive else scaling.unit)
        identity = sparse.eye_array(n, format="csr")
        return _Process(identity, sparse.diags_array(size, format="csr"), self._totals)
