"""The regressions that `auto` averages: 2 scales × 4 error models × 2 dampings × 2 priors.

Totals are divided by their typical size ū, and indicators by theirs. So the coefficients are
elasticities on either scale, and the likelihoods of the two scales can be compared.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from finecast.core.aggregation import Aggregation
from finecast.core.arrays import Array
from finecast.core.gls import ErrorModel
from finecast.core.logs import Linearised, find_mode
from finecast.core.noisy_walk import NoisyWalk
from finecast.univariate._families.auto._split import irregular_part, seasonal_means

#: The axes along which the members differ, in the words of the summary.
CHOICES = {
    "Scale": ("levels", "logs"),
    "Errors": ("random walk", "smooth", "very smooth", "noisy walk"),
    "Indicators' jitter": ("kept", "damped"),
    "Prior": ("follows the indicators", "wide"),
}

PERSISTENCE = (0.0, 0.7, 0.9)  # Litterman's rho in the first three, with four periods a total.
DAMPING = 0.65  # The share of an indicator's irregular part that a damped member drops.
TRIAL_ELASTICITY = 0.7  # Of the path around which the log members are linearised.


class Data(NamedTuple):
    """m totals Y, with j `indicators` (n, j) and d `dummies` (n, d), whose effect is free.

    The models start at period `origin`; no total covers an earlier one.
    """

    C: Aggregation
    Y: Array
    indicators: Array
    dummies: Array
    origin: int = 0


class Calendar(NamedTuple):
    """Fine periods per total (s), per year, and per seasonal cycle."""

    per_total: float
    per_year: float
    cycle: int


@dataclass(frozen=True, eq=False)
class Scaling:
    """What turns data into the members' regressors. It is learnt once, from `periods` periods.

    Attributes:
        positive: Whether all the data are positive. If not, there are no logs and no damping.
        unit: ū, the geometric mean of the totals per period; or else their mean size.
        sizes: (j,) Likewise for the indicators.
        seasons: (cycle, j) The seasonal factors of their logarithms, from the first period on.
    """

    per_total: float
    per_year: float
    periods: int
    positive: bool
    unit: float
    sizes: Array
    seasons: Array

    @classmethod
    def learn(cls, data: Data, calendar: Calendar) -> "Scaling":
        n, j = data.indicators.shape
        s, per_year, cycle = calendar
        per_period = data.Y / data.C(np.ones(n))
        if per_period.min() > 0 and (data.indicators > 0).all():
            logs = np.log(data.indicators)
            centres = logs.mean(axis=0)
            unit = float(np.exp(np.log(per_period).mean()))
            seasons = seasonal_means(logs - centres, cycle)
            return cls(s, per_year, n, True, unit, np.exp(centres), seasons)
        sizes = np.abs(data.indicators).mean(axis=0)
        unit = float(np.abs(per_period).mean()) or 1.0
        return cls(s, per_year, n, False, unit, np.where(sizes > 0, sizes, 1.0), np.zeros((1, j)))


class Scale(NamedTuple):
    """The members of one scale: the totals C u = Y of their series u, from the origin on.

    Attributes:
        designs: X (n, k) for each damping: intercept, dummies, time in years, indicators.
        jacobian: What to add to ln det V so that it is that of totals of one period each.
    """

    logs: bool
    C: Aggregation
    Y: Array
    designs: list[Array]
    errors: list[ErrorModel]
    jacobian: float


class Members:
    """The regressors, the constraints and the error models of every member, for some data."""

    def __init__(self, data: Data, scaling: Scaling) -> None:
        self.data, self.scaling = data, scaling
        self.C = data.C.since(data.origin)
        self.Y = data.Y / scaling.unit
        self.relative = data.indicators / scaling.sizes
        self.rhos = [rho ** (4 / scaling.per_total) for rho in PERSISTENCE]

    @cached_property
    def L(self) -> Array:
        """The logarithms (n, j) of the indicators, about their means."""
        return np.log(self.relative)

    @cached_property
    def scales(self) -> list[Scale]:
        """Levels, and for positive data logs."""
        jacobian = -2 * float(np.log(self.C(np.ones(len(self.C.weights)))).sum())
        levels = [self.relative]
        if not self.scaling.positive:
            return [self._scale(False, self.C, self.Y, levels, jacobian)]
        logs = [self.L]
        if self.L.size:
            logs.append(self._damped())
            levels.append(np.exp(logs[-1]))
        return [
            self._scale(False, self.C, self.Y, levels, jacobian),
            self._scale(True, *self._linearised(), logs, 0.0),
        ]

    def _scale(
        self, logs: bool, C: Aggregation, Y: Array, indicators: list[Array], jacobian: float
    ) -> Scale:
        n = len(self.relative)
        years = (np.arange(n) - self.data.origin) / self.scaling.per_year
        # Each column is kept in one piece, which makes Xβ and CX several times faster.
        designs = [np.array([np.ones(n), *self.data.dummies.T, years, *x.T]).T for x in indicators]
        errors = [ErrorModel(C, True, rho) for rho in self.rhos]
        return Scale(logs, C, Y, designs, [*errors, NoisyWalk(C, self.scaling.per_total)], jacobian)

    def _damped(self) -> Array:
        """L less most of its irregular part.

        That part looks one period ahead. Beyond the periods that were learnt from it is left in,
        as at their end, so that a new period never revises the one before.
        """
        learnt = slice(self.data.origin, self.data.origin + self.scaling.periods)
        damped = self.L.copy()
        damped[learnt] -= DAMPING * irregular_part(self.L[learnt], self.scaling.seasons)
        return damped

    def _linearised(self) -> Linearised:
        """The totals, linear in logs around a Fernández fit with a typical elasticity."""
        L = self.L[self.data.origin :]
        offset = L.sum(axis=1) * (TRIAL_ELASTICITY / max(L.shape[1], 1))
        table = np.ones((len(self.Y), 2))  # The rows of W sum to one, and so does its intercept.

        def fit(constraint: Linearised) -> Array:
            errors = ErrorModel(constraint.W, True, 0.0)
            table[:, 1] = constraint.totals - constraint.W(offset)
            intercept = errors.factorise(table)[0, 1]
            return offset + intercept + errors.distribute(table[:, 1] - intercept)

        # Any nearby path would serve, so the mode need not be exact.
        return find_mode(self.C, self.Y, fit, offset, tolerance=1e-3, steps=12).constraint
