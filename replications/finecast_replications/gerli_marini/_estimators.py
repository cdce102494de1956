"""The estimators that a Monte Carlo design compares, and the sample that they are given."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

import finecast as fc
from finecast.errors import check_choice, warn
from finecast.multivariate import DiFonzoResult

Array = NDArray[np.float64]
QUARTERS = 4
KNOWN = "true A and Σ"
CONSISTENT = "GM consistent"
_DEFINITE = 1e-10  # The least eigenvalue that a correlation matrix may have.


@dataclass(frozen=True, eq=False)
class Sample:
    """One simulated data set of M regions, as read-only arrays.

    Attributes:
        annual: The annual sums of each region (m, M).
        total: The quarterly sum over the regions (n,).
        indicators: The index component of each region (n, M). Its true coefficient is 1.
        truth: The quarterly series (n, M): index plus error.
        transition: The true A (M, M) of the errors.
        covariance: The true Σ (M, M) of their innovations.
    """

    annual: Array
    total: Array
    indicators: Array
    truth: Array
    transition: Array
    covariance: Array

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.flags.writeable = False  # Every estimator must see the same sample.

    def fit(self, **options: Any) -> DiFonzoResult:
        """`finecast.di_fonzo` on this sample; as in the paper, without an intercept by default."""
        options = {"to": QUARTERS, "intercept": False, "quiet": True, **options}
        return fc.di_fonzo(self.annual, self.total, self.indicators, **options)

    @cached_property
    def _consistent(self) -> DiFonzoResult:
        """Section 5 as printed. Two estimators need it, so it is fitted once."""
        return self.fit(ma="free", covariance_method="moments")


@dataclass(frozen=True)
class Estimator:
    """A named way to estimate the quarters.

    Attributes:
        name: Its label in the results.
        function: Takes a `Sample`, and gives a `di_fonzo` result or the estimates (n, M).
    """

    name: str
    function: Callable[[Sample], DiFonzoResult | ArrayLike]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not callable(self.function):
            raise fc.FinecastError("An Estimator takes a name, then a function of a Sample.")

    def __repr__(self) -> str:
        """As it is made, so that the record of a simulation tells estimators of one name apart."""
        function = self.function
        if ESTIMATORS.get(self.name) == self:
            return f"ESTIMATORS[{self.name!r}]"
        if isinstance(function, _WithOptions):
            options = "".join(f", {name}={value!r}" for name, value in function.options)
            return f"Estimator.di_fonzo({self.name!r}{options})"
        return f"Estimator({self.name!r}, {getattr(function, '__qualname__', function)})"

    @classmethod
    def di_fonzo(cls, name: str, **options: Any) -> Self:
        """`finecast.di_fonzo` with these options: `Estimator.di_fonzo("free", ma="free")`."""
        for option in options:
            check_choice("option of di_fonzo", option, list(signature(fc.di_fonzo).parameters)[3:])
        return cls(name, _WithOptions(tuple(options.items())))


@dataclass(frozen=True)
class _WithOptions:
    options: tuple[tuple[str, Any], ...]

    def __call__(self, sample: Sample) -> DiFonzoResult:
        return sample.fit(**dict(self.options))


def _with_true_process(sample: Sample) -> DiFonzoResult:
    return sample.fit(transition=sample.transition, covariance=sample.covariance)


def _with_printed_sigma(sample: Sample) -> DiFonzoResult:
    return sample._consistent


def _with_sigma_of_the_tables(sample: Sample) -> DiFonzoResult:
    a = sample._consistent.arrays["rho"]
    return sample.fit(transition=np.diag(a), covariance=sigma_of_the_tables(sample, a))


def sigma_of_the_tables(sample: Sample, a: Array) -> Array:
    """Eq. (5.9) without its factor I − A⁴ ⊗ A⁴, for A = diag(a): the Σ that fits Tables 3-7.

    It is not consistent: at a = 0.9 the variance is 1.76 times too large. If it is indefinite, it
    keeps its variances and takes the correlations of the residuals, as `di_fonzo` would.
    """
    years = len(sample.annual)
    index = sample.indicators.reshape(years, QUARTERS, -1).sum(axis=1)
    beta = (index * sample.annual).sum(axis=0) / (index * index).sum(axis=0)
    residuals = sample.annual - index * beta
    residuals -= residuals.mean(axis=0)
    S0 = residuals.T @ residuals / years

    # For a diagonal A, Ĉ + Ê + F̂ is diagonal too, with these entries.
    products, s = np.outer(a, a), 2 + 3 * a + 2 * a**2 + a**3
    sigma: Array = S0 / ((s[:, None] + s) * (1 - products**QUARTERS) / (1 - products))
    scale = np.sqrt(sigma.diagonal())
    if np.linalg.eigvalsh(sigma / np.outer(scale, scale))[0] > _DEFINITE:
        return sigma
    warn("The Σ of the tables is not positive definite, and took the residuals' correlations.")
    scale = scale / np.sqrt(S0.diagonal())
    return S0 * np.outer(scale, scale)


#: The estimators that a design knows by name. "DF" and "GM" are those of the paper's tables, as far
#: as we can infer them. "GM consistent" is the one that its section 5 derives.
ESTIMATORS: Mapping[str, Estimator] = MappingProxyType(
    {
        estimator.name: estimator
        for estimator in (
            Estimator.di_fonzo("DF", error_model="white-noise"),
            Estimator("GM", _with_sigma_of_the_tables),
            Estimator(CONSISTENT, _with_printed_sigma),
            Estimator.di_fonzo("GM free", ma="free"),
            Estimator.di_fonzo("GM tied", ma="tied"),
            Estimator.di_fonzo("random walk", error_model="random-walk"),
            Estimator.di_fonzo("general", error_model="var1", ma="free"),
            Estimator.di_fonzo("general tied", error_model="var1", ma="tied"),
            Estimator(KNOWN, _with_true_process),
        )
    }
)


def as_estimators(given: Iterable[str | Estimator]) -> tuple[Estimator, ...]:
    """Estimators with distinct names, from estimators or names in `ESTIMATORS`."""
    if isinstance(given, Mapping) or not isinstance(given, Iterable | Estimator):
        raise fc.FinecastError("`estimators` must be a list of names and Estimator objects.")
    items = [given] if isinstance(given, str | Estimator) else given
    estimators = tuple(
        item
        if isinstance(item, Estimator)
        else ESTIMATORS[check_choice("estimator", item, ESTIMATORS)]
        for item in items
    )
    if not estimators or len({estimator.name for estimator in estimators}) < len(estimators):
        raise fc.FinecastError("`estimators` must hold one or more, each with a name of its own.")
    return estimators
