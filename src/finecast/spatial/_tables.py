"""The sampler's set-up: whatever depends on ρ alone is computed once, on the grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from finecast.core.arrays import Array
from finecast.core.progress import progress_bar
from finecast.spatial import _kernels
from finecast.spatial._inputs import Equation
from finecast.spatial._prior import PriorArrays
from finecast.spatial._reduced_form import ReducedForm


@dataclass(frozen=True, eq=False)
class Profile:
    """One equation's `ReducedForm` at each of G values of ρ."""

    equation: Equation
    rho: Array  # (G,)
    Z: Array  # (G, N, k)
    y: Array  # (G, N)
    P: Array  # (G, N, n)
    log_det: Array  # (G,)
    variance: float  # The estimate of σ² at the likeliest ρ.


def profile(equation: Equation, grid: Array, progress: bool = False) -> Profile:
    """Factorise the equation at every grid point."""
    G, (N, n) = len(grid), equation.geography.C.shape
    Z, y, P = np.empty((G, N, len(equation.terms))), np.empty((G, N)), np.empty((G, N, n))
    log_det, logl, variance = np.empty((3, G))
    with progress_bar(G, "Factorising", show=progress) as advance:
        for g, rho in enumerate(grid):
            form = ReducedForm(equation, rho)
            Z[g], y[g], P[g] = form.Z, form.y, form.P
            log_det[g], logl[g], variance[g] = form.log_det, form.logl, form.variance
            advance()
    return Profile(equation, grid, Z, y, P, log_det, float(variance[logl.argmax()]))


@dataclass(frozen=True, eq=False)
class Tables:
    """All that a sweep needs, for G1 × G2 pairs of ρ, N regions and K coefficients.

    Whitened, the two equations' totals have covariance [[I, rM], [rM', I]] with M = P1 P2'. With
    MM' = U diag(c) U', the rows of U'(y1 − rM y2) are independent with variances 1 − r²c, whatever
    Σ is. So after this set-up the weight of a pair of ρ costs O(NK²), not O(N³).
    """

    rotated: Array  # (G1, G2, N, K + 3): U'Z1, U'MZ2, U'y1, U'My2 and c.
    gram: Array  # (G2, K + 1, K + 1): the cross-products of the level's `white`.
    log_det: Array  # (G1, G2): log det L1 + log det L2.
    white: Array  # (2, G, N, K + 1): each equation's regressors for θ, and its centred totals.
    P1: Array  # (G1, N, n)
    P2: Array  # (G2, N, n)
    k1: int  # The number of coefficients of the change.
    no_dummies: Array  # (K,): for an outlier dummy the θ at which it is zero, else NaN.

    def log_weights(self, Sigma: Array) -> Array:
        """log p(totals | ρ, Σ) over the whole grid (G1 × G2), with β integrated out."""
        size, sd = self.gram.shape[1], np.sqrt(Sigma.diagonal())
        state = np.array([*sd, Sigma[0, 1] / sd.prod()]), np.empty((size, size)), np.empty(size)
        weights = [
            _kernels.log_weight(self.rotated[g1, g2], self.gram[g2], self.k1, *state)
            for g1, g2 in np.ndindex(self.log_det.shape)
        ]
        return np.reshape(weights, self.log_det.shape) - self.log_det


def build_tables(profiles: Sequence[Profile], prior: PriorArrays, progress: bool = False) -> Tables:
    """Standardise the coefficients by the prior, and rotate every pair of grid points."""
    change, level = profiles
    (G1, N, k1), G2, K = change.Z.shape, len(level.rho), len(prior.sd)
    white = np.zeros((2, max(G1, G2), N, K + 1))
    first, second = white[0, :G1], white[1, :G2]
    for table, part, own in ((first, change, slice(0, k1)), (second, level, slice(k1, K))):
        table[..., own], table[..., K] = part.Z * prior.sd[own], part.y - part.Z @ prior.mean[own]

    rotated = np.empty((G1, G2, N, K + 3))
    with progress_bar(G1, "Pairing", show=progress) as advance:
        for g, table in enumerate(rotated):
            M = change.P[g] @ level.P.swapaxes(1, 2)
            c, U = np.linalg.eigh(M @ M.swapaxes(1, 2))
            left, right = U.swapaxes(1, 2) @ first[g], U.swapaxes(1, 2) @ (M @ second)
            table[..., :K] = left[..., :K] + right[..., :K]
            table[..., K], table[..., K + 1] = left[..., K], right[..., K]
            table[..., K + 2] = np.clip(c, 0, 1)
            advance()
    dummy = np.concatenate([np.arange(p.Z.shape[2]) >= p.equation.X.shape[1] for p in profiles])
    return Tables(
        rotated=rotated,
        gram=second.swapaxes(1, 2) @ second,
        log_det=np.add.outer(change.log_det, level.log_det),
        white=white,
        P1=change.P,
        P2=level.P,
        k1=k1,
        no_dummies=np.where(dummy, -prior.mean / prior.sd, np.nan),
    )
