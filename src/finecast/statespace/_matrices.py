"""The matrices of a state-space model, and the algebra that every step shares."""

from typing import NamedTuple

import numpy as np

from finecast.core.arrays import Array
from finecast.core.lyapunov import lyapunov

#: Eigenvalue routines displace a repeated root; those closer than this count as one root.
CLUSTER = 1e-3
#: A cluster whose mean is this close to the unit circle is a unit root.
UNIT = 1e-7


class Matrices(NamedTuple):
    """x[t+1] = Phi x + Gamma u + E a,  z = H x + D u + C a,  cov(a) = Q: eqs. (2.4)-(2.5)."""

    Phi: Array
    Gamma: Array
    E: Array
    H: Array
    D: Array
    C: Array
    Q: Array

    def in_basis(self, left: Array, right: Array) -> "Matrices":
        """The model of the states `left @ x`, where `left @ right` is the identity."""
        Phi, Gamma, E, H = left @ self.Phi @ right, left @ self.Gamma, left @ self.E, self.H @ right
        return self._replace(Phi=Phi, Gamma=Gamma, E=E, H=H)

    def responses(self, gain: Array, impact: Array, count: int) -> Array:
        """`impact`, H gain, H Phi gain, ...: shape (count, series, columns of gain)."""
        weights = [impact]
        for _ in range(count - 1):
            weights.append(self.H @ gain)
            gain = self.Phi @ gain
        return np.array(weights)


def square_root(Q: Array) -> Array:
    """L with L L' = Q, for a covariance that may be singular and of very uneven scales."""
    sd = np.sqrt(np.diag(Q))
    scale = np.where(sd > 0, sd, 1.0)
    values, vectors = np.linalg.eigh(Q / np.outer(scale, scale))
    return sd[:, None] * vectors * np.sqrt(np.where(values > 1e-15, values, 0.0))


def stationary_covariance(Phi: Array, W: Array) -> Array | None:
    """Solve P = Phi P Phi' + W, eq. (D.9). None if a root is within about `UNIT` of the circle."""
    return lyapunov(Phi, W, doublings=30)


def roots(Phi: Array) -> np.ndarray:
    """The eigenvalues of Phi, each displaced copy of a repeated one restored to the copies' mean.

    A root repeated k times comes out displaced by about eps^(1/k), but the mean is accurate.
    """
    found = np.linalg.eigvals(Phi).astype(complex)
    restored = found.copy()
    for i, root in enumerate(found):
        nearest = found[np.argsort(np.abs(found - root))]
        for k in range(len(found), 1, -1):
            centre = nearest[:k].mean()
            spread = np.abs(nearest[:k] - centre)
            if spread.max() < min(CLUSTER * k, 3e-14 ** (1 / k)):
                restored[i] = centre
                break
    return restored
