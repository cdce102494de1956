"""The weighted mean of the members' series, and its variance."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from finecast.core.arrays import Array
from finecast.core.gls import ErrorModel
from finecast.core.logs import scale_to_totals
from finecast.univariate._families.auto._members import Members, Scale
from finecast.univariate._families.auto._weigh import Posterior

INFLATION = 1.3  # Of the variance: real series are rougher than any member allows.

Index = tuple[int, int, int, int]


def average(members: Members, posterior: Posterior) -> tuple[Array, Array]:
    """The mean (n,) of the members' regressions, and of their series, which meets the totals."""
    weights, levels = posterior.weights, members.scales[0]
    weighted = (weights[..., None] * posterior.beta).sum(axis=3)
    preliminary, values = np.zeros((2, len(members.relative)))
    for e, errors in enumerate(levels.errors):  # In levels, one smoothing serves many members.
        if share := weights[0, e].sum():
            regression = _summed(levels, weighted[0, e])
            preliminary += regression
            values += _with_errors(levels, errors, regression, share * levels.Y)
    if share := weights[1:].sum():
        preliminary += share * np.exp(_summed(members.scales[1], weighted[1].sum(axis=0) / share))
        mean = np.zeros(len(values))
        for index, series in each_series(members, posterior, first_scale=1):
            series *= weights[index] / share
            mean += series
        # So far these meet the totals only to first order.
        values += share * scale_to_totals(members.data.C, members.Y, mean)
    return members.scaling.unit * preliminary, members.scaling.unit * values


def variance(members: Members, posterior: Posterior, values: Array) -> Array:
    """The variance (n,) of the truth about `values`: within members, between them, and hidden."""
    unit = members.scaling.unit
    centre, spread = values / unit, np.zeros(len(values))
    of_errors: dict[tuple[int, ...], Array] = {}
    for index, series in each_series(members, posterior):
        scale = members.scales[index[0]]
        errors, X = scale.errors[index[1]], scale.designs[index[2]]
        if index[:2] not in of_errors:
            of_errors[index[:2]] = _error_variance(members, scale, index[1])
        own = posterior.variances[index[:3]] * of_errors[index[:2]]
        for loading in posterior.roots[index].T:
            own += _with_errors(scale, errors, X @ loading, 0.0) ** 2
        if scale.logs:
            own *= series**2
        spread += posterior.weights[index] * (own + (series - centre) ** 2)
    hidden = posterior.hidden * (centre**2 if members.scaling.positive else 1.0)
    total = unit**2 * (INFLATION * spread + hidden)
    total[members.data.C.observed()] = 0
    return total


def each_series(
    members: Members, posterior: Posterior, first_scale: int = 0
) -> Iterator[tuple[Index, Array]]:
    """For each member that has weight: its place, and Xβ + QC'V⁻¹(Y - CXβ) in levels."""
    for i, e, d, p in np.argwhere(posterior.weights).tolist():
        if i >= first_scale:
            scale = members.scales[i]
            regression = scale.designs[d] @ posterior.beta[i, e, d, p]
            series = _with_errors(scale, scale.errors[e], regression, scale.Y)
            yield (i, e, d, p), np.exp(series, out=series) if scale.logs else series


def _summed(scale: Scale, betas: Array) -> Array:
    """Σ Xβ over the dampings, with a row of `betas` for each."""
    return reduce(np.add, map(np.matmul, scale.designs, betas))


def _with_errors(scale: Scale, errors: ErrorModel, path: Array, totals: Array | float) -> Array:
    """Add to `path`, in place, the likeliest errors that bring it to `totals`."""
    since_origin = path[len(path) - len(scale.C.weights) :]
    since_origin += errors.distribute(totals - scale.C(since_origin))
    return path


def _error_variance(members: Members, scale: Scale, model: int) -> Array:
    """That of one model's errors. Before the origin they run backwards from zero."""
    noisy = model == len(members.rhos)
    responses = np.cumsum((0.0 if noisy else members.rhos[model]) ** np.arange(members.data.origin))
    earlier = np.cumsum(responses**2)[::-1] + noisy * members.scaling.per_total
    return np.concatenate([earlier, scale.errors[model].variance()])
