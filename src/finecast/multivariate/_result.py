"""The result of `di_fonzo`."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast._joint import Joint, JointSeries
from finecast._results import Summary, interval_frame
from finecast.core.arrays import Array
from finecast.multivariate._identify import Identified
from finecast.multivariate._labels import Labels
from finecast.multivariate._moments import is_diagonal
from finecast.multivariate._options import Options
from finecast.multivariate._plausible import Mixture, plausible_processes
from finecast.multivariate._plot import plot_system
from finecast.multivariate._solve import Solution
from finecast.multivariate._system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COVARIANCE_METHODS = {
    None: "moment variances, residual correlations",
    "residuals": "moment variances, residual correlations",
    "moments": "moments of the residuals",
    "innovations": "moments of the ARMA innovations",
}


@dataclass(frozen=True, repr=False, eq=False)
class DiFonzoResult(JointSeries):
    """Fine estimates of M series that meet their own totals and the total across them.

    Standard errors count the uncertainty of the errors and of β. Those of the values count that
    of A and Σ too, unless these were given.

    Attributes:
        conversion: How fine periods make up a total.
        warnings: Whatever was adjusted, repaired, left out or found on a bound, a sentence each.
    """

    conversion: str
    warnings: tuple[str, ...]
    _system: System
    _labels: Labels
    _options: Options
    _identified: Identified
    _solution: Solution

    def _fine(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._labels.fine.index, self._labels.series, copy=False)

    def _coarse(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._labels.coarse.index, self._labels.series, copy=False)

    def _square(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._labels.series, self._labels.series, copy=False)

    @property
    def values(self) -> pd.DataFrame:
        """The estimates, a column per series."""
        return self._fine(self._solution.values)

    @cached_property
    def values_se(self) -> pd.DataFrame:
        """The standard error of each estimate, computed on first use."""
        variance = self._errors.variance().reshape(len(self._labels.series), -1).T
        return self._fine(np.sqrt(np.maximum(variance, 0.0)))

    @cached_property
    def _errors(self) -> Mixture:
        system, solution = self._system, self._solution
        processes = plausible_processes(system, self._identified, self._options, solution.beta)
        return Mixture(system, solution, processes)

    def _joint(self) -> Joint:
        conversions = [self.conversion] * len(self._labels.series)
        return Joint(self.values, self._labels.fine, conversions, self._errors)

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Normal intervals: `lower` and `upper`, each with a column per series."""
        return interval_frame(self.values, self.values_se, level)

    def predict(self) -> pd.DataFrame:
        """The same as `values`."""
        return self.values

    @property
    def preliminary(self) -> pd.DataFrame:
        """The regression part Xβ, before the residuals are distributed."""
        return self._fine(self._system.predict(self._solution.beta))

    @property
    def residuals(self) -> pd.DataFrame:
        """The totals minus the aggregate of `preliminary`."""
        system = self._system
        return self._coarse(system.Y - system.aggregate(system.predict(self._solution.beta)))

    @property
    def totals(self) -> pd.DataFrame:
        """The totals of each series that were met, after any reconciliation; NaN if missing."""
        return self._coarse(self._system.Y)

    @property
    def total(self) -> pd.Series:
        """The total across the series that was met, after any reconciliation; NaN if unknown."""
        return pd.Series(self._system.z, self._labels.fine.index, name="total")

    @property
    def constraints(self) -> pd.Series:
        """What binds each period: "both", "annual", "total" or "none".

        "total" marks constrained extrapolation, and "none" pure extrapolation. A period counts as
        "annual" if any series has a total for it.
        """
        code = 2 * ~np.isnan(self._system.z)
        self._system.by_total(code)[~np.isnan(self._system.Y).all(axis=1)] += 1
        kinds = pd.Categorical.from_codes(code, ["none", "annual", "total", "both"])
        return pd.Series(kinds, self._labels.fine.index, name="constraints")

    @property
    def max_gap(self) -> float:
        """The largest absolute gap between the estimates and either kind of total."""
        return self._system.max_gap(self._solution.values)

    @property
    def coefficients(self) -> pd.Series:
        """β, by series and regressor."""
        return pd.Series(self._solution.beta, self._labels.coefficients, name="estimate")

    @property
    def se(self) -> pd.Series:
        """The standard errors of `coefficients`."""
        se = np.sqrt(self._solution.cov.diagonal())
        return pd.Series(se, self._labels.coefficients, name="se")

    @property
    def vcov(self) -> pd.DataFrame:
        """The covariance of `coefficients`, (X′V⁻¹X)⁻¹ on the constrained aggregates."""
        labels = self._labels.coefficients
        return pd.DataFrame(self._solution.cov, labels, labels)

    @property
    def transition(self) -> pd.DataFrame:
        """A in u_t = A u_{t−1} + ε_t, at the fine frequency."""
        return self._square(self._identified.errors.A)

    @property
    def covariance(self) -> pd.DataFrame:
        """Σ, the covariance of ε."""
        return self._square(self._identified.errors.sigma)

    @property
    def rho(self) -> pd.Series:
        """The diagonal of A: each series' own autoregressive coefficient."""
        return pd.Series(self._identified.errors.A.diagonal(), self._labels.series, name="rho")

    @property
    def arma(self) -> pd.DataFrame | None:
        """`phi`, `theta`, `sigma2` and `logl` of each series' ARMA(1,1), if A came from these."""
        fits = self._identified.armas
        return None if fits is None else pd.DataFrame(vars(fits), self._labels.series)

    @property
    def on_bound(self) -> pd.Series:
        """Whether the estimate of each series' dynamics ended on a bound."""
        return pd.Series(self._identified.on_bound, self._labels.series, name="on_bound")

    @property
    def indefinite(self) -> bool:
        """Whether the moment estimate of Σ was not positive definite before its repair."""
        return self._identified.indefinite

    @property
    def shrinkage(self) -> float:
        """How far the residuals' correlations were shrunk toward zero, from 0 to 1."""
        return self._identified.shrinkage

    @property
    def converged(self) -> bool:
        """Whether the search for A ended at a maximum."""
        return self._identified.converged

    @property
    def logl(self) -> float:
        """The Gaussian log-likelihood of both kinds of total, at the A, Σ and β used.

        It is not a maximum.
        """
        return self._solution.logl

    @property
    def arrays(self) -> dict[str, Array]:
        """`values`, `preliminary`, `coefficients`, `se` and `rho` as read-only arrays.

        In a simulation this saves labelling them, which takes half as long as a small fit.
        """
        solution = self._solution
        return {
            "values": solution.values,
            "preliminary": self._system.predict(solution.beta),
            "coefficients": solution.beta,
            "se": np.sqrt(solution.cov.diagonal()),
            "rho": self._identified.errors.A.diagonal(),
        }

    def summary(self) -> Summary:
        """The model, the coefficients, the error process, and any warnings."""
        system, fine = self._system, self._labels.fine
        counts = self.constraints.value_counts()
        facts = {
            "Series": system.Y.shape[1],
            "Totals": f"{len(system.Y)}, each the {self.conversion} of {len(system.weights)}",
            "Periods": f"{fine.n}, from {fine.span}",
            "Total across series": f"known in {counts['both'] + counts['total']} periods",
            "Extrapolated": f"{counts['total']} periods under that total, {counts['none']} freely",
            **self._model(),
            "Log-likelihood": self.logl,
            "Largest gap to a total": f"{self.max_gap:.1e}",
        }
        estimate, se = self.coefficients, self.se
        table = pd.DataFrame({"estimate": estimate, "se": se, "z": estimate / se})
        errors = self._identified.errors
        sd = np.sqrt(errors.sigma.diagonal())
        process = pd.DataFrame({"rho": self.rho, "innovation sd": sd})
        matrices: list[str] = []
        if len(sd) <= 8 and not is_diagonal(errors.A):
            matrices.append(f"Transition A\n{self.transition.round(3)}")
        if len(sd) <= 8 and not is_diagonal(errors.sigma):
            correlation = self._square(errors.sigma / np.outer(sd, sd))
            matrices.append(f"Correlations of the innovations\n{correlation.round(3)}")
        warnings = "\n".join(f"Warning: {text}" for text in self.warnings)
        parts = table if len(table) else None, process, *matrices, warnings
        return Summary.of("Di Fonzo disaggregation", facts, *parts)

    def _model(self) -> dict[str, str]:
        options = self._options
        model, covariance = options.error_model, _COVARIANCE_METHODS[options.covariance_method]
        if options.transition is not None:
            model = "VAR(1), A given"
        elif model.startswith("var1"):
            model += f", {options.ma} moving average"
        if options.covariance is not None:
            covariance = "given"
        elif options.transition is None:
            covariance = {
                "white-noise": "variances of the residuals, no correlation",
                "random-walk": "moments of the differenced residuals",
                "var1": "moments of the VARMA innovations",
            }.get(options.error_model, covariance)
        return {"Errors": model, "Covariance": covariance}

    def plot(self, *, series: Sequence[Hashable] | None = None, level: float = 0.95) -> "Figure":
        """A panel for each of `series` (default: the first 12): estimates, interval and totals."""
        return plot_system(self.values, self.interval(level), level, self._system, series)
