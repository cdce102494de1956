"""The statistics of Tables 3-8, from the draws of one case.

Each statistic is kept as a value per draw whose mean is the statistic (its delta-method
linearisation). Sums and differences of statistics then get their paired Monte Carlo error for free.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from finecast_replications.gerli_marini._cases import CASES, REGIONS
from finecast_replications.gerli_marini._design import MIXED
from finecast_replications.gerli_marini._estimators import Array
from finecast_replications.harness import Estimate, Printed, Simulation

#: Only in these cases does Table 7 subtract the variance of β from its mean estimate.
TRUE_BIAS_CASES = (1, 7)


@dataclass(frozen=True)
class Case:
    """The draws of one of the paper's cases."""

    number: int
    simulation: Simulation
    gm: str = "GM"  # The estimator that stands in the tables' GM columns.

    def with_gm(self, estimator: str) -> "Case":
        """The same draws, with another estimator in GM's place."""
        return Case(self.number, self.simulation, estimator)

    def draws(self, estimator: str, quantity: str, region: int) -> Array:
        """A quantity's value in each draw."""
        return self._columns[self.gm if estimator == "GM" else estimator, quantity, region]

    @cached_property
    def _columns(self) -> dict[tuple[str, str, int], Array]:
        table = self.simulation.table
        return dict(zip(table.columns, np.ascontiguousarray(table.to_numpy().T), strict=True))

    def means(self, estimator: str, quantity: str) -> Array:
        """A quantity's mean in each region."""
        return np.array([self.draws(estimator, quantity, region).mean() for region in REGIONS])

    def sd(self, component: str) -> Array:
        """The population standard deviation of "total", "index" or "error" in each region."""
        design = CASES[self.number]
        index, error = (np.full(len(REGIONS), sd) for sd in (design.index_sd, design.error_sd))
        return {"index": index, "error": error, "total": np.hypot(index, error)}[component]

    def relative_rmse(self, estimator: str, component: str) -> Array:
        """The RMSE of a component in percent of its sd (regions, draws)."""
        errors = np.array([self.draws(estimator, f"{component}_rmse", j) for j in REGIONS])
        return 100 * errors / self.sd(component)[:, None]

    def gain(self, component: str, estimator: str = "GM") -> Array:
        """DF's relative RMSE less the estimator's in each draw, averaged over the regions."""
        gains = self.relative_rmse("DF", component) - self.relative_rmse(estimator, component)
        return np.asarray(gains.mean(axis=0))

    def estimate(
        self, printed: Printed, *, as_labelled: bool, gm: Mapping[str, float] | None = None
    ) -> Estimate:
        """Our figure for a cell: what its label says, or what the paper evidently computed.

        `gm` gives figures by statistic to stand in for our own of GM.
        """
        statistic, method, region = printed["statistic"], printed["method"], int(printed["series"])

        def of(method: str, statistic: str = statistic) -> Array:
            if gm and method == "GM":
                return np.full(len(of("DF")), gm[statistic])
            if printed.table in ("3", "4", "5"):
                return self._accuracy(printed["panel"], method, statistic, region, as_labelled)
            return self._parameter(printed["panel"], method, statistic, region, as_labelled)

        if method != "DF-GM":
            return Estimate.of(of(method))
        if statistic == "bias":
            return Estimate.of(absolute(of("DF")) - absolute(of("GM")))
        if statistic.startswith("sd_"):  # A margin of one sd on either side, not a difference.
            mean = statistic.replace("sd_", "mean_")
            margin = of("DF", mean) - of("DF") - of("GM", mean) - of("GM")
            return Estimate.of(100 * margin / self.sd(printed["panel"])[region - 1])
        return Estimate.of(of("DF") - of("GM"))

    def _accuracy(
        self, component: str, method: str, statistic: str, region: int, as_labelled: bool
    ) -> Array:
        moment, measure, *relative = statistic.split("_")
        if component == "error" and measure == "mae" and not as_labelled:
            method, measure = ("DF", "mae") if method == "GM" else (MIXED, "rmse")
        values = self.draws(method, f"{component}_{measure}", region)
        if relative:
            return 100 * values / self.sd(component)[region - 1]
        return values if moment == "mean" else sd(values)

    def _parameter(
        self, panel: str, method: str, statistic: str, region: int, as_labelled: bool
    ) -> Array:
        beta = self.draws(method, "beta", region)
        if panel == "beta":
            return beta - 1 if statistic == "bias" else rms(beta - 1)
        if panel == "ar":
            A = np.array(CASES[self.number].transition)
            estimates = self.draws(method, "a", region)
            errors = estimates - (A if A.ndim == 1 else A.diagonal())[region - 1]
            if statistic == "bias":
                return errors
            return rms(errors) if as_labelled else sd(errors)
        estimates, spread = self.draws(method, "beta_variance", region), _variance(beta)
        if statistic == "bias":
            subtracts = as_labelled or self.number in TRUE_BIAS_CASES
            return estimates - spread if subtracts else estimates
        return rms(estimates - spread.mean()) if as_labelled else sd(estimates)


def _variance(x: Array) -> Array:
    return (x - x.mean()) ** 2 * len(x) / max(len(x) - 1, 1)


def _root(squares: Array) -> Array:
    root = np.sqrt(squares.mean())
    return (root + squares / root) / 2 if root else squares


def sd(x: Array) -> Array:
    """A value per draw whose mean is the standard deviation of x."""
    return _root(_variance(x))


def rms(x: Array) -> Array:
    """A value per draw whose mean is the root mean square of x."""
    return _root(x**2)


def absolute(x: Array) -> Array:
    """A value per draw whose mean is the absolute mean of x."""
    return x if x.mean() >= 0 else -x
