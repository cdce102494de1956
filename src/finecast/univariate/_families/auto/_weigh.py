"""The coefficients of each member under its prior, and its weight: Bayesian model averaging.

A member's GLS gives b, rss and σ² = rss / (m - k). A normal prior with mean μ and variances T is
a few more rows of data (Theil and Goldberger 1961). With A = CX and M = A'V⁻¹A + σ²T⁻¹, the
posterior β minimises

    S = (Y - Aβ)'V⁻¹(Y - Aβ) + σ²(β - μ)'T⁻¹(β - μ),

and has covariance σ²M⁻¹. Its weight is the prior's share π times the likelihood of the totals:

    ln w = ln π - [(m - k) ln rss + ln det V + ln det M + ln det T + S / σ²] / 2.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from finecast.core.arrays import Array
from finecast.univariate._families.auto._members import Members, Scale
from finecast.univariate._families.auto._split import seasonal_share

DRIFT_DEVIATION = 0.02  # A year.
LEAST_RSS = 1e-28  # What rounding leaves of an exact relation.
COLLINEAR = 1e-10  # The share of a column's length below which it adds nothing.
NEGLIGIBLE = 1e-12  # A member with less weight is dropped.


class Priors(NamedTuple):
    """For p priors: their shares π (p,), and the means and 1/deviations (p, k), zero if flat."""

    shares: Array
    means: Array
    tightness: Array


@dataclass(frozen=True, eq=False)
class Posterior:
    """What the totals say. The leading axes are scale, error model, damping and prior.

    Attributes:
        weights: They sum to one.
        beta: (..., k) The coefficients.
        roots: (..., k, k) G, where G G' is their covariance.
        variances: σ², which has no axis for the prior.
        hidden: The variance, relative to the squared value, of movements within a total that the
            totals cannot reveal.
    """

    weights: Array
    beta: Array
    roots: Array
    variances: Array
    hidden: float

    @property
    def mean(self) -> Array:
        """The coefficients (k,), averaged over the members."""
        return self.weights.ravel() @ self.beta.reshape(self.weights.size, -1)


def weigh(members: Members) -> Posterior:
    """Fit every member."""
    scales, priors = members.scales, _priors(members)
    m, k = len(members.Y), priors.means.shape[1]
    R = _triangles(scales)
    rss = _rss(R)
    R[..., k, k] = np.maximum(R[..., k, k], np.sqrt(LEAST_RSS))
    variances = rss / (m - k)
    sigma = np.sqrt(variances)[..., None, None, None]

    prior_rows = np.zeros((len(priors.shares), k, k + 1))
    prior_rows[:, range(k), range(k)] = priors.tightness
    prior_rows[:, :, k] = priors.tightness * priors.means
    stacked = np.empty((*rss.shape, len(priors.shares), 2 * k + 1, k + 1))
    stacked[..., : k + 1, :] = R[..., None, :, :]
    stacked[..., k + 1 :, :] = sigma * prior_rows
    joint = np.asarray(np.linalg.qr(stacked, mode="r"))
    inverse = np.linalg.inv(joint[..., :k, :k])
    beta = (inverse @ joint[..., :k, k:])[..., 0]

    pivots = np.diagonal(joint, axis1=-2, axis2=-1) ** 2  # Those of M, and then S.
    log_det_V = np.array([[e.log_det + scale.jacobian for e in scale.errors] for scale in scales])
    log_det_T = -2 * np.log(np.where(priors.tightness > 0, priors.tightness, 1)).sum(axis=1)
    deviance = ((m - k) * np.log(rss) + log_det_V[..., None])[..., None] + log_det_T
    deviance += np.log(pivots[..., :k]).sum(axis=-1) + pivots[..., k] / variances[..., None]
    weights = priors.shares * np.exp((deviance.min() - deviance) / 2)
    weights[weights < NEGLIGIBLE * weights.max()] = 0
    weights /= weights.sum()
    hidden = _hidden(members, weights.ravel() @ beta.reshape(-1, k), R[-1, 0, 0], rss[-1, 0, 0])
    return Posterior(weights, beta, sigma * inverse, variances, hidden)


def _priors(members: Members) -> Priors:
    """The intercept and the dummies are free, and the drift is small.

    Positive indicators most likely have elasticities that sum to about 0.6, or to 1 if they are
    seasonal, which the totals could not tell. A second, wide prior lets the totals overrule that.
    """
    j, free = members.relative.shape[1], 1 + members.data.dummies.shape[1]
    if members.scaling.positive and j:
        h = seasonal_share(members.L, members.scaling.seasons)
        shares = [0.99, 0.01]
        on_indicators = [((0.6 + 0.4 * h) / j, (0.5 - 0.4 * h) / j**0.5), (0.0, 2 / j**0.5)]
    else:
        shares, on_indicators = [1.0], [(0.0, 1000.0)]
    means, tightness = np.zeros((2, len(shares), free + 1 + j))
    tightness[:, free] = 1 / DRIFT_DEVIATION
    for i, (mean, deviation) in enumerate(on_indicators):
        means[i, free + 1 :] = mean
        tightness[i, free + 1 :] = 1 / deviation
    return Priors(np.array(shares), means, tightness)


def _triangles(scales: list[Scale]) -> Array:
    """R with R'R = [A, Y]'V⁻¹[A, Y], for each scale, error model and damping."""
    factors = []
    for scale in scales:
        tables = [np.column_stack([*map(scale.C, X.T), scale.Y]) for X in scale.designs]
        factors.append([[errors.factorise(table) for table in tables] for errors in scale.errors])
    U = np.array(factors)
    lengths = np.sqrt(np.diagonal(U, axis1=-2, axis2=-1))
    diagonal = range(U.shape[-1])
    U[..., diagonal, diagonal] = 1
    return lengths[..., None] * U


def _rss(R: Array) -> Array:
    """The residual sum of squares of each GLS.

    A trend among the indicators is collinear with time. The priors tell the two apart, but the
    rounding that is left of such a column must not count as explaining anything.
    """
    A, Y = R[..., :-1], R[..., -1:]
    lengths = np.linalg.norm(A, axis=-2)
    rss = R[..., -1, -1] ** 2
    if (np.diagonal(A, axis1=-2, axis2=-1) <= COLLINEAR * lengths).any():
        A = A / np.where(lengths > 0, lengths, 1)[..., None, :]
        rss = ((Y - A @ (np.linalg.pinv(A, COLLINEAR) @ Y)) ** 2).sum(axis=(-2, -1))
    return np.maximum(rss, LEAST_RSS)


def _hidden(members: Members, beta: Array, R: Array, rss: float) -> float:
    """A quarter of the movement that the indicators put within totals, times the share of the
    totals that they leave unexplained: both by the plainest member, whose R and rss are given."""
    j, scale = members.relative.shape[1], members.scales[-1]
    if not j:
        return 0.0
    unexplained = rss / max(float(np.sum(R[-j - 1 :, -1] ** 2)), rss)
    effect = scale.designs[0][:, -j:] @ beta[-j:]
    within = effect - scale.errors[0].distribute(scale.C(effect))
    first = int((scale.C.weights != 0).argmax())
    return 0.25 * unexplained * float(np.mean(within[first : scale.C.ends[-1]] ** 2))
