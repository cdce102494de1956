"""The weighted mean of the members' series, and its variance."""

from collections.abc import Iterator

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
    data, scales = members.data, members.scales
    preliminary, values = np.zeros((2, len(scales), len(data.C.weights)))
    for index, regression, series in each_series(members, posterior):
        preliminary[index[0]] += posterior.weights[index] * regression
        values[index[0]] += posterior.weights[index] * series
    if in_logs := posterior.weights[1:].sum():  # These meet the totals only to first order.
        values[1] = in_logs * scale_to_totals(data.C, members.Y, values[1] / in_logs)
    unit = members.scaling.unit
    return unit * preliminary.sum(axis=0), unit * values.sum(axis=0)


def variance(members: Members, posterior: Posterior, values: Array) -> Array:
    """The variance (n,) of the truth about `values`: within members, between them, and hidden."""
    unit = members.scaling.unit
    centre, spread = values / unit, np.zeros(len(values))
    of_errors: dict[tuple[int, ...], Array] = {}
    for index, _, series in each_series(members, posterior):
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


def each_series(members: Members, posterior: Posterior) -> Iterator[tuple[Index, Array, Array]]:
    """For each member that has weight: its place, Xβ, and Xβ + QC'V⁻¹(Y - CXβ), both in levels."""
    for i, e, d, p in np.argwhere(posterior.weights).tolist():
        scale = members.scales[i]
        regression = scale.designs[d] @ posterior.beta[i, e, d, p]
        series = _with_errors(scale, scale.errors[e], regression, scale.Y)
        if scale.logs:
            regression, series = np.exp(regression), np.exp(series)
        yield (i, e, d, p), regression, series


def _with_errors(scale: Scale, errors: ErrorModel, path: Array, totals: Array | float) -> Array:
    """`path` plus the likeliest errors that bring it to `totals`: zero before the origin."""
    origin = len(path) - len(scale.C.weights)
    series = path.copy()
    series[origin:] += errors.distribute(totals - scale.C(path[origin:]))
    return series


def _error_variance(members: Members, scale: Scale, model: int) -> Array:
    """That of one model's errors. Before the origin they run backwards from zero."""
    noisy = model == len(members.rhos)
    responses = np.cumsum((0.0 if noisy else members.rhos[model]) ** np.arange(members.data.origin))
    earlier = np.cumsum(responses**2)[::-1] + noisy * members.scaling.per_total
    return np.concatenate([earlier, scale.errors[model].variance()])
