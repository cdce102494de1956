"""Steps 3 and 4 of the aggregation algorithm: the minimal model and its innovations form."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import schur, solve_discrete_are
from scipy.sparse.csgraph import connected_components

from finecast.core.arrays import Array
from finecast.errors import FinecastError, warn
from finecast.statespace._conditioning import check_same_process, well_conditioned
from finecast.statespace._matrices import Matrices, roots, square_root, stationary_covariance

TOLERANCE = 1e-9
UNMOVED = (
    "The model has a unit root that no shock moves, that is, a fixed level, trend or seasonal "
    "pattern. The reduced model describes the series net of it. To keep it, write it as an input "
    "or give it a positive variance."
)


def _positive(scale: Array) -> Array:
    return np.where(scale > 0, scale, 1.0)


def _state_units(Phi: Array, reached: Array) -> Array:
    variance = np.zeros(len(Phi))
    for _ in range(len(Phi)):
        variance += (reached**2).sum(axis=1)
        reached = Phi @ reached
    units = np.sqrt(variance)
    # Where a common factor cancels a state, its size is rounding error. Blown up to 1, that would
    # swamp the model, so such a state takes the size of the terms that cancel.
    growth = np.abs(np.linalg.eigvals(Phi)).max(initial=1.0)
    for _ in range(len(Phi)):
        terms = (np.abs(Phi) * units).max(axis=1) / growth
        if not (cancelled := terms > 1e3 * units).any():
            break
        units = np.where(cancelled, terms, units)
    return _positive(units)


def standardised(model: Matrices) -> tuple[Matrices, Array, Array]:
    """The model in units that make rank decisions independent of the user's.

    Shocks are orthonormal, and each series, input and state has about unit size. Returns the model
    and the units of the series and of the inputs.
    """
    steps, root = len(model.Phi) + 1, square_root(model.Q)
    E, C = model.E @ root, model.C @ root
    series = _positive(np.sqrt((model.responses(E, C, steps) ** 2).sum(axis=(0, 2))))
    effects = model.responses(model.Gamma, model.D, steps) / series[:, None]
    inputs = 1 / _positive(np.abs(effects).max(axis=(0, 1)))
    Gamma, D = model.Gamma * inputs, model.D * inputs
    states, rows = _state_units(model.Phi, np.hstack([E, Gamma])), series[:, None]
    scaled = Matrices(model.Phi, Gamma, E, model.H / rows, D / rows, C / rows, np.eye(len(root)))
    return scaled.in_basis(np.diag(1 / states), np.diag(states)), series, inputs


def _restored(model: Matrices, series: Array, inputs: Array) -> Matrices:
    rows = series[:, None]
    D, Gamma = model.D * rows / inputs, model.Gamma / inputs
    return model._replace(Gamma=Gamma, H=model.H * rows, D=D, C=model.C * rows)


def _steps(Phi: Array, start: Array, tolerance: float) -> tuple[Array, Array]:
    """Orthonormal bases of the span of start, Phi start, Phi² start, ... and of its complement."""
    basis, rest, block = np.zeros((len(Phi), 0)), np.eye(len(Phi)), start
    while rest.size and block.size:
        vectors, sizes, _ = np.linalg.svd(rest.T @ block, full_matrices=len(rest.T) > len(block.T))
        rank = int(np.sum(sizes > tolerance))
        new, rest = rest @ vectors[:, :rank], rest @ vectors[:, rank:]
        basis, block = np.hstack([basis, new]), Phi @ new
    return basis, rest


def _clusters(Phi: Array) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues, and a label that each shares with its neighbours and its conjugate."""
    found = np.linalg.eigvals(Phi)
    folded = found.real + 1j * np.abs(found.imag)
    near = np.abs(folded[:, None] - folded) < 0.05
    small = np.abs(found) < 0.5  # Rounding scatters a chain of zero roots widely.
    return found, connected_components(near | np.outer(small, small), directed=False)[1]


def staircase(
    Phi: Array, start: Array, tolerance: float, unit_tolerance: float | None = None
) -> tuple[Array, Array]:
    """Orthonormal bases of the span of start, Phi start, Phi² start, ... and of its complement.

    Each weak step magnifies rounding, until absent directions pass for present. Hence each cluster
    of roots is first searched alone. `unit_tolerance` applies to roots at the unit circle.
    """
    strict = tolerance if unit_tolerance is None else min(tolerance, unit_tolerance)

    def split(Phi: Array, start: Array) -> tuple[Array, Array]:
        basis, rest = _steps(Phi, start, tolerance)
        lasting = strict < tolerance and _persistent(rest.T @ Phi @ rest)
        return _steps(Phi, start, strict) if lasting else (basis, rest)

    kept, dropped = np.eye(len(Phi)), []
    found, labels = _clusters(Phi)
    # Beside a root that explodes, any other cluster would seem too weak to count.
    apart = labels.any() and np.abs(found).max() < 2
    for label in np.unique(labels) if apart else ():

        def inside(re: float, im: float, label: int = label) -> bool:
            return bool(labels[np.abs(found - complex(re, im)).argmin()] == label)

        reduced = kept.T @ Phi @ kept
        try:
            _, vectors, count = schur(reduced.T, sort=inside)
        except np.linalg.LinAlgError:  # The cluster cannot be told from the others.
            continue
        own = kept @ vectors[:, :count]
        basis, rest = split(own.T @ Phi @ own, own.T @ start)
        if rest.size:
            dropped.append(own @ rest)
            kept = np.hstack([own @ basis, kept @ vectors[:, count:]])
    basis, rest = split(kept.T @ Phi @ kept, kept.T @ start)
    return kept @ basis, np.hstack([*dropped, kept @ rest])


def _persistent(Phi: Array) -> int:
    """The number of roots at or near the unit circle."""
    return int(np.sum(np.abs(roots(Phi)) > 1 - 1e-4))


def minimal(model: Matrices, tolerance: float = TOLERANCE, *, quiet: bool = False) -> Matrices:
    """Drop the states that no series shows, then those that no shock or input moves."""
    scaled, series, inputs = standardised(well_conditioned(model))
    seen, _ = staircase(scaled.Phi.T, scaled.H.T, tolerance)
    if seen.shape[1] < len(seen):
        scaled = scaled.in_basis(seen.T, seen)
    pushes = np.hstack([scaled.E, scaled.Gamma])
    # An MA root at 1 - e all but cancels a double unit root, to e², yet the order of integration
    # stands. Only an exact cancellation may change it.
    moved, still = staircase(scaled.Phi, pushes, tolerance, unit_tolerance=1e-13)
    if still.size:
        if not quiet and _persistent(still.T @ scaled.Phi @ still):
            warn(UNMOVED)
        scaled = scaled.in_basis(moved.T, moved)
    if len(scaled.Phi) == len(model.Phi):
        return model
    root = square_root(model.Q)
    back = np.linalg.pinv(root / _positive(np.sqrt(np.diag(model.Q)))[:, None])
    back = back / _positive(np.sqrt(np.diag(model.Q)))
    reduced = _restored(scaled, series, inputs)
    return reduced._replace(E=reduced.E @ back, C=reduced.C @ back, Q=model.Q)


def _gain(model: Matrices, P: Array) -> tuple[Array, Array]:
    """K and the innovation covariance, eqs. (A.2)-(A.3), for orthonormal shocks."""
    Sigma = model.H @ P @ model.H.T + model.C @ model.C.T
    sd = _positive(np.sqrt(np.abs(np.diag(Sigma))))
    if not np.linalg.eigvalsh(Sigma / np.outer(sd, sd))[0] > 1e-12:
        raise np.linalg.LinAlgError
    K = np.linalg.solve(Sigma, model.H @ P @ model.Phi.T + model.C @ model.E.T).T
    return np.asarray(K, dtype=float), Sigma


def _schur(model: Matrices, noise: float) -> Array:
    """The Riccati equation's solution by the Schur method, with this noise added to each state."""
    Phi, _, E, H, _, C, _ = model
    W = E @ E.T + noise * np.eye(len(Phi))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return solve_discrete_are(Phi.T, H.T, W, C @ C.T, s=E @ C.T, balanced=False)


def _newton(model: Matrices) -> Array:
    """Hewer's iteration: each step takes the error covariance of the last, stable gain."""
    stable = P = _schur(model, 1.0)
    for _ in range(100):
        K = _gain(model, P)[0]
        left = model.E - K @ model.C
        better = stationary_covariance(model.Phi - K @ model.H, left @ left.T)
        if better is None:  # Rounding has pushed a root over the unit circle.
            break
        stable, P = P, better
        if np.trace(stable - P) < 1e-12 * max(np.trace(P), 1.0):
            break
    return stable


def _riccati(model: Matrices) -> tuple[Array, Array]:
    """The steady-state gain and innovation covariance of a minimal, standardised model.

    An MA root on the unit circle defeats the Schur method. A trace of added noise moves one root
    inside, and Newton's method copes with several. Each answer is checked against the equation.
    """
    Phi, E, H, n = model.Phi, model.E, model.H, len(model.Phi)
    # Zero solves it if the model is in innovations form already.
    solvers: list[tuple[Callable[[Matrices], Array], float]] = [(lambda _: np.zeros((n, n)), 1e-14)]
    if n:
        noises = (0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10)
        solvers += [(partial(_schur, noise=noise), 1e-9) for noise in noises] + [(_newton, 1e-9)]
    for solve, allowed in solvers:
        try:
            P = solve(model)
            K, Sigma = _gain(model, P)
        except (np.linalg.LinAlgError, ValueError):
            continue
        gap = np.abs(Phi @ P @ Phi.T + E @ E.T - K @ Sigma @ K.T - P).max(initial=0.0)
        solved = gap <= allowed * np.abs(P).max(initial=1.0)
        if solved and np.abs(roots(Phi - K @ H)).max(initial=0.0) <= 1 + 1e-7:
            return K, Sigma
    raise FinecastError(
        "The model has no innovations form that can be computed: the Riccati equation did not "
        "settle. This happens when a series is an exact function of the others or of its own past. "
        "Drop that series, or give every series a shock of its own."
    )


def riccati(model: Matrices) -> tuple[Array, Array]:
    """The steady-state Kalman gain and innovation covariance of a model without inputs."""
    scaled, series, _ = standardised(model)
    K, Sigma = _riccati(scaled)
    states = _state_units(model.Phi, model.E @ square_root(model.Q))
    return K * states[:, None] / series, (Sigma + Sigma.T) / 2 * np.outer(series, series)


def innovations(model: Matrices, tolerance: float = TOLERANCE, *, quiet: bool = False) -> Matrices:
    """The minimal model driven by the errors of its own one-step forecasts, eqs. (2.1)-(2.2)."""
    model = well_conditioned(model)
    scaled, series, inputs = standardised(minimal(model, tolerance, quiet=quiet))
    K, Sigma = _riccati(scaled)
    found = _restored(scaled, series, inputs)._replace(
        E=K / series, C=np.eye(len(series)), Q=(Sigma + Sigma.T) / 2 * np.outer(series, series)
    )
    # A state can end with no gain at all: an MA(1) sampled once a year is white noise.
    reduced = minimal(found, tolerance, quiet=True)
    if not quiet and reduced is not found and _persistent(reduced.Phi) < _persistent(found.Phi):
        warn(UNMOVED)
    reduced = reduced._replace(C=found.C)
    check_same_process(model, reduced, tolerance)
    return reduced
