"""The covariance of a stationary vector autoregression of order one."""

import numpy as np

from finecast.core.arrays import Array


def lyapunov(A: Array, W: Array, *, doublings: int = 64) -> Array | None:
    """Solve P = A P A' + W as Σ_k A^k W A'^k, doubling the number of terms at each step.

    This is Smith's (1968) iteration: W becomes W + A W A', and A becomes A².
    Unlike a linear solve, this loses no digits to series of uneven size. None unless A^k has died
    out within that many `doublings`.
    """
    for _ in range(doublings):
        size = np.abs(A).max(initial=0.0)
        if size < 1e-30:
            return W
        if not size < 1e60:
            break
        W = W + A @ W @ A.T
        A = A @ A
    return None
