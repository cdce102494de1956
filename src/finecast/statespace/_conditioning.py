"""Keeping the reduction accurate: a safe basis before it, and a check of its result after it."""

import numpy as np
from scipy.linalg import matrix_balance, schur
from scipy.sparse.csgraph import connected_components

from finecast.core.arrays import Array
from finecast.errors import FinecastError
from finecast.statespace._matrices import Matrices, square_root

#: Powers of Phi that grow by more than this before they die out cost digits.
_SWELL = 100.0
_SQUARINGS = 10
#: With a larger root there are no autocovariances, and their stand-in is lost in rounding.
_EXPLOSIVE = 2.0
#: In radians: low, middle and high, and none the frequency of a season.
_FREQUENCIES = (0.0731, 0.6113, 1.7291, 2.9037)
#: The relative error in the spectrum above which a reduction has failed.
_SPECTRUM_ERROR = 1e-3


def well_conditioned(model: Matrices) -> Matrices:
    """The same process, in states that are not all but copies of each other.

    With several roots near 1, the states of a companion form move as one, and the dynamics lie
    in their last digits. Schur's triangular form is a chain of filters, one for each root, whose
    states differ. Blocks that do not need it, such as differences, keep their exact entries.
    """
    count, labels = connected_components(model.Phi != 0, connection="strong")
    for label in range(count):
        block = np.ix_(labels == label, labels == label)
        if len(block[0]) == 1:
            continue
        balanced, (scale, _) = matrix_balance(model.Phi[block], permute=False, separate=True)
        if not _swells(balanced):
            continue
        triangle, vectors = schur(balanced)
        left, right = np.eye(len(labels)), np.eye(len(labels))
        left[block], right[block] = vectors.T / scale, scale[:, None] * vectors
        model = model.in_basis(left, right)
        model.Phi[block] = triangle  # With exact zeros below the diagonal.
    return model


def _swells(Phi: Array) -> bool:
    power = Phi / np.abs(np.linalg.eigvals(Phi)).max(initial=1.0)
    for _ in range(_SQUARINGS):
        if np.abs(power).max() > _SWELL:
            return True
        power = power @ power
    return False


def _spectra(model: Matrices) -> np.ndarray:
    """The spectral density at each of `_FREQUENCIES`: (frequencies, series, series)."""
    points = np.exp(1j * np.array(_FREQUENCIES))[:, None, None]
    states = np.linalg.solve(points * np.eye(len(model.Phi)) - model.Phi, model.E[None])
    transfer = (model.H @ states + model.C) @ square_root(model.Q)
    return transfer @ transfer.conj().swapaxes(1, 2)


def check_same_process(given: Matrices, found: Matrices, tolerance: float) -> None:
    """Raise unless both models have the same autocovariances, up to dynamics below `tolerance`.

    They are compared through their Fourier transform, which exists with unit roots too.
    """
    if np.abs(np.linalg.eigvals(given.Phi)).max(initial=0.0) > _EXPLOSIVE:
        return
    wanted = _spectra(given)
    power = np.einsum("fii->fi", wanted).real
    size = np.sqrt(np.maximum(power, 1e-12 * np.median(power, axis=0)))
    miss = (np.abs(_spectra(found) - wanted) / (size[:, :, None] * size[:, None, :])).max()
    if not miss <= max(_SPECTRUM_ERROR, 10 * np.sqrt(tolerance)):
        raise FinecastError(
            "The reduced model cannot be computed accurately: its autocovariances miss those of "
            f"the model given by {miss:.0e} of their size. Many roots close together near the unit "
            "circle do this. Write roots at 1 as differences, or use a lower order."
        )
