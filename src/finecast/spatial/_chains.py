"""How long the chains run, and what every sampler's result says about them."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from finecast._results import Result, critical_value
from finecast.core.arrays import Array, IntArray
from finecast.errors import FinecastError, Message, Option, check_choice, check_size, listing, warn
from finecast.series.checks import check_count, check_flag, check_seed
from finecast.spatial._convergence import convergence_table
from finecast.spatial._marginal import harmonic_mean
from finecast.spatial._plots import plot_chains
from finecast.spatial._prior import Prior, PriorArrays

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RHAT_LIMIT = 1.05
LEAST_ESS = 100
MOST_SWEEPS = 20_000_000
MOST_NUMBERS = 200_000_000  # 1.6 GB of draws.
_FEWER = Message("Lower ", Option("draws"), " or ", Option("chains"), ".")


@dataclass(frozen=True)
class Schedule:
    """The options that all samplers share."""

    draws: int
    chains: int
    burn_in: int
    thin: int
    seed: int | None
    progress: bool

    def __post_init__(self) -> None:
        for name, minimum in (("draws", 4), ("chains", 1), ("burn_in", 0), ("thin", 1)):
            object.__setattr__(self, name, check_count(name, getattr(self, name), minimum=minimum))
        object.__setattr__(self, "seed", check_seed(self.seed))
        object.__setattr__(self, "progress", check_flag("progress", self.progress))
        sweeps = self.chains * self.sweeps
        check_size("The number of sweeps in all chains", sweeps, MOST_SWEEPS, _FEWER)

    def check_storage(self, numbers: int) -> None:
        """Refuse a run that would not fit in memory, with this many `numbers` in each draw."""
        size = self.chains * self.draws * numbers
        check_size("The count of numbers in all draws", size, MOST_NUMBERS, _FEWER)

    @property
    def sweeps(self) -> int:
        """The length of each chain."""
        return self.burn_in + self.draws * self.thin

    def generators(self) -> list[np.random.Generator]:
        """A stream of random numbers for each chain."""
        return np.random.default_rng(self.seed).spawn(self.chains)

    def kept(self, first: int, count: int) -> tuple[IntArray, IntArray]:
        """Which of `count` sweeps from number `first` on are kept, and as which draws."""
        place, skipped = np.divmod(np.arange(first, first + count) - self.burn_in, self.thin)
        rows = np.flatnonzero((place >= 0) & (skipped == 0))
        return rows, place[rows]


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Result):
    """What the result of every sampler holds.

    ArviZ reads it as `arviz.dict_to_dataset(fit.posterior, coords=fit.coords, dims=fit.dims)`.

    Attributes:
        posterior: The draws by name, each of shape (chains, draws, …).
        parameters: A row per parameter: `mean`, `sd`, a 95% interval, the rank-normalised split
            `rhat`, and the effective sample sizes `ess_bulk` and `ess_tail`.
        log_marginal_likelihood_se: The Monte Carlo error of the default `log_marginal_likelihood`.
    """

    posterior: dict[str, Array]
    parameters: pd.DataFrame
    log_marginal_likelihood_se: float
    _chib: float
    _logl: Array
    _scalars: dict[str, Array]
    _coords: dict[str, Iterable[Hashable]]
    _dims: dict[str, str]
    _prior: PriorArrays

    @property
    def coords(self) -> dict[str, list[Hashable]]:
        """The labels along the axes that follow chains and draws."""
        return {axis: list(labels) for axis, labels in self._coords.items()}

    @property
    def dims(self) -> dict[str, list[str]]:
        """The names of those axes, for each variable that has one."""
        return {name: [axis] for name, axis in self._dims.items()}

    @property
    def prior(self) -> Prior:
        """The prior, with its defaults filled in."""
        return self._prior.labelled()

    @property
    def converged(self) -> bool:
        """Whether every parameter has an R-hat below 1.05 and 100 effective draws."""
        return not unsettled(self.parameters)

    def log_marginal_likelihood(
        self, *, method: Literal["chib", "harmonic", "trimmed-harmonic"] = "chib"
    ) -> float:
        """The log density of the data under the model and its prior, to compare models.

        Args:
            method: "chib" uses Chib's (1995) identity. "harmonic" is the paper's eq. (55), and
                "trimmed-harmonic" the same without the 1% least likely draws. Both are unreliable,
                and warn: they have infinite variance, and hardly respond to the prior.
        """
        if check_choice("method", method, ("chib", "harmonic", "trimmed-harmonic")) == "chib":
            return self._chib
        warn(
            "The harmonic mean is an unreliable estimate of the marginal likelihood: it is far too "
            "high under a vague prior. To compare models, use the default method."
        )
        return harmonic_mean(self._logl, 0.01 if method == "trimmed-harmonic" else 0.0)

    def plot_chains(self, names: Iterable[str] | None = None) -> "Figure":
        """Paths, autocorrelation and posterior of the rows `names` of `parameters`, or of all."""
        chosen = [names] if isinstance(names, str) else list(names or self._scalars)
        return plot_chains(
            {name: self._scalars[check_choice("parameter", name, self._scalars)] for name in chosen}
        )

    def _sampling(self) -> dict[str, object]:
        chains, draws = self._logl.shape
        return {
            "Draws": f"{chains} × {draws}, {'converged' if self.converged else 'NOT CONVERGED'}",
            "Log marginal likelihood": f"{self._chib:.2f} "
            f"(Monte Carlo error {self.log_marginal_likelihood_se:.2f})",
        }


def quantile_levels(level: float) -> list[float]:
    """The two quantiles that enclose a central interval."""
    critical_value(level)  # Checks the level.
    return [(1 - level) / 2, (1 + level) / 2]


def unsettled(table: pd.DataFrame) -> list[str]:
    """The rows of a convergence table that fail its tests."""
    return list(table.index[(table["rhat"] > RHAT_LIMIT) | (table["ess_bulk"] < LEAST_ESS)])


def describe(scalars: dict[str, Array]) -> pd.DataFrame:
    """Summarise each parameter's (chains, draws), and warn if the chains have not settled."""
    draws = np.array([chains.ravel() for chains in scalars.values()])
    if not np.isfinite(draws).all():
        raise FinecastError(
            "The sampler lost all precision. Check that the prior is on the scale of the data."
        )
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=1)
    columns = {
        "mean": draws.mean(axis=1),
        "sd": draws.std(axis=1, ddof=1),
        "2.5%": lower,
        "97.5%": upper,
    }
    table = pd.DataFrame(columns, index=list(scalars)).join(convergence_table(scalars))
    if names := unsettled(table):
        warn(
            f"The chains have not converged for {listing(names)}: R-hat is up to "
            f"{table['rhat'].max():.3f} and the effective sample size down to "
            f"{table['ess_bulk'].min():.0f}. Raise ",
            Option("draws"),
            " and `burn_in`.",
        )
    return table


def check_resolution(name: str, rho: Array, grid: Array) -> None:
    """Warn if the posterior of a ρ is too narrow for its grid."""
    if len(grid) > 1 and rho.std() < (step := grid[1] - grid[0]) / 2:
        centre = np.median(rho)
        ends = np.clip(
            [centre - 3 * step, centre + 3 * step], grid[0] - step / 2, grid[-1] + step / 2
        )
        warn(
            f"The posterior of {name} is narrower than its grid, whose step is {step:.3g}, so the "
            "intervals are unreliable. Raise `grid`, or narrow ",
            Option("rho_bounds"),
            f": this one lies within ({ends[0]:.4g}, {ends[1]:.4g}).",
        )
