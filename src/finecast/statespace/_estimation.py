"""The search for the maximum likelihood, and the curvature there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from finecast.core.arrays import Array
from finecast.errors import FinecastError
from finecast.statespace._likelihood import IMPOSSIBLE, Likelihood

#: Log-likelihoods closer than this count as the same maximum.
TIE = 1e-3
#: Differences are taken over this many standard errors, and no further than this in coordinates.
STEP = 3e-3
#: Less curvature than this means a standard error of 30 where coordinates are of size 1.
FLAT = 1e-3


@dataclass(frozen=True, eq=False)
class Maximum:
    """The best point x. `covariance` is that of the betas, then the searched parameters.

    It is NaN for the parameters in `flat`, and for variances estimated at zero. The columns of
    `deviations` are one standard error of x along each principal axis.
    """

    x: Array
    converged: bool
    covariance: Array
    flat: tuple[str, ...]
    starts: pd.DataFrame
    deviations: Array


def _descend(objective: Likelihood, x: Array, iterations: int) -> tuple[float, Array, int]:
    """BFGS, restarted while that still helps: its curvature estimate decays in narrow valleys."""
    value, used = objective(x), 0
    while used < iterations:
        with np.errstate(all="ignore"):
            options = {"gtol": 1e-3, "maxiter": iterations - used}
            found = minimize(objective.with_gradient, x, jac=True, method="BFGS", options=options)
        gain, used = value - found.fun, used + max(found.nit, 1)
        if gain > 0:
            value, x = found.fun, found.x
        if found.success or not gain > TIE:
            break
    return value, x, used


def _derivatives(objective: Likelihood, x: Array, steps: Array) -> tuple[Array, Array] | None:
    """The gradient and the central-difference Hessian along the columns of `steps`."""
    changes = []
    for step in steps.T:
        (high, up), (low, down) = (objective.with_gradient(x + sign * step) for sign in (1, -1))
        if max(high, low) >= IMPOSSIBLE:
            return None
        changes.append((up - down) / 2)
    hessian = np.array(changes) @ steps
    return objective.with_gradient(x)[1] @ steps, (hessian + hessian.T) / 2


def _polish(objective: Likelihood, x: Array, rounds: int) -> tuple[Array, bool, Array, Array]:
    """Newton steps. Returns x, whether it is a maximum, and axes with the curvature along each.

    Each round takes differences along the axes that the last one found. Near the invertibility
    boundary curvatures span ten orders of magnitude, which no fixed step could resolve.
    """
    steps, converged = 1e-5 * np.eye(len(x)), False
    axes, curvature = np.eye(len(x)), np.zeros(len(x))
    for done in range(8):
        found = _derivatives(objective, x, steps)
        if found is None:
            steps = steps / 10
            continue
        values, vectors = np.linalg.eigh(found[1])
        lengths = np.linalg.norm(steps @ vectors, axis=0)
        axes, curvature = steps @ vectors / lengths, values / lengths**2
        slope, firm = vectors.T @ found[0] / lengths, np.maximum(np.abs(curvature), FLAT)
        move, before = -axes @ (slope / firm), objective(x)
        converged = np.sum(slope**2 / firm) < TIE / 10 and curvature.min() > -FLAT
        if done < rounds:
            trials = (x + move / 2**k for k in range(12))
            x = next((trial for trial in trials if objective(trial) < before + 1e-9), x)
        if done and (np.sum(slope**2 / firm) < 1e-7 or done >= rounds):
            break
        steps = axes * STEP / np.sqrt(np.maximum(firm, 1.0))
    return x, bool(converged), axes, curvature


def _covariance(
    likelihood: Likelihood, x: Array, axes: Array, curvature: Array
) -> tuple[Array, tuple[str, ...]]:
    """The inverse Hessian of the full likelihood, and the parameters that move along a flat."""
    run, b = likelihood.filtered(x), len(likelihood.betas)
    assert run is not None
    covariance = np.zeros((b + len(x),) * 2)
    covariance[:b, :b] = (run.spread @ run.spread.T)[run.diffuse :, run.diffuse :]
    if not len(x):
        return covariance, ()
    changes = [likelihood.values(x + 1e-6 * a) - likelihood.values(x - 1e-6 * a) for a in axes.T]
    spread = np.array(changes).T / 2e-6 / np.sqrt(np.maximum(curvature, FLAT))
    covariance += spread @ spread.T
    loose = (spread[:, curvature < FLAT] ** 2).sum(axis=1) > 0.5 * covariance.diagonal()
    # At a variance of zero the formula gives a standard error of zero, which would mislead.
    unknown = loose | np.r_[np.zeros(b, bool), likelihood.is_variance & (x == 0)]
    covariance[unknown] = covariance[:, unknown] = np.nan
    parameters = likelihood.betas + likelihood.searched
    return covariance, tuple(parameters[i].name for i in np.flatnonzero(loose))


def _inverted(likelihood: Likelihood, x: Array) -> Array | None:
    """The point of the invertible model with the same autocovariances, if x is not invertible."""
    model = likelihood.model_at(x)
    if model._ma_root() <= 1 + 1e-4 or not any(p.kind == "ma" for p in likelihood.searched):
        return None
    try:
        inverted = likelihood.coordinates(model._made_invertible().parameters.to_dict(), x)
    except FinecastError:
        return None
    return inverted if likelihood(inverted) < IMPOSSIBLE else None


def _best(ends: Mapping[str, tuple[float, Array, int]]) -> str:
    """The first search that reached the highest maximum."""
    lowest = min(value for value, _, _ in ends.values())
    return next(name for name, (value, _, _) in ends.items() if value < lowest + TIE)


def maximise(
    likelihood: Likelihood,
    initial: Sequence[Mapping[str, float]] = (),
    starts: int = 1,
    seed: int = 0,
    iterations: int = 500,
) -> Maximum:
    """Search from each of `initial`, a plain point and scattered ones: `starts` in all."""
    likelihood.prepare()
    plain, random = likelihood.start(), np.random.default_rng(seed)
    if not len(plain):
        covariance, _ = _covariance(likelihood, plain, plain, plain)
        table = pd.DataFrame(columns=["logl", "iterations"])
        return Maximum(plain, True, covariance, (), table, np.zeros((0, 0)))
    points = {f"given {i + 1}": likelihood.coordinates(v, plain) for i, v in enumerate(initial)}
    if any(likelihood(point) >= IMPOSSIBLE for point in points.values()):
        raise FinecastError("The `initial` values are not a stationary model. Change or omit them.")
    for i in range(starts - len(points)):
        points[f"random {i}" if i else "plain"] = (
            likelihood.sized(likelihood.start(random)) if i else plain
        )
    ends = {name: _descend(likelihood, point, iterations) for name, point in points.items()}
    if (inverted := _inverted(likelihood, ends[_best(ends)][1])) is not None:
        ends = {"inverted": _descend(likelihood, inverted, iterations), **ends}  # It wins a tie.
    _, x, used = ends[_best(ends)]
    x, converged, axes, curvature = _polish(likelihood, x, min(iterations - used, 8))
    if not likelihood.cholesky:  # The search only nears a variance of zero.
        snapped = np.where(likelihood.is_variance & (np.abs(x) < 1e-4), 0.0, x)
        if snapped[likelihood.is_variance].any() and likelihood(snapped) < likelihood(x) + 1e-7:
            x = snapped
    rows = {name: (-value, used) for name, (value, _, used) in ends.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["logl", "iterations"])
    covariance, flat = _covariance(likelihood, x, axes, curvature)
    deviations = axes / np.sqrt(np.maximum(curvature, 1.0))  # Coordinates are of size 1.
    return Maximum(x, converged, covariance, flat, table.rename_axis("start"), deviations)
