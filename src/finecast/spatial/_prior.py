"""Priors: normal for β, inverse Wishart for Σ, uniform on a grid for ρ."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option, check_size, listing
from finecast.series.checks import check_count, is_number
from finecast.spatial._checks import check_covariance
from finecast.spatial._rho import check_bounds, check_rho
from finecast.spatial._system import by_equation

VAGUE = 100.0
MOST_POINTS = 1_000_000  # On the grid of one ρ, or of a pair.


@dataclass(frozen=True, kw_only=True, eq=False)
class Prior:
    """What is believed before the data. Whatever is left as None is scaled to the data.

    A fixed "vague" prior is not vague when the figures are in euros, so there is none.

    Attributes:
        mean: The prior means of the coefficients: one number, or a dict or Series for some of
            them, keyed as in the result's `coefficients`. The default is 0.
        sd: Their prior standard deviations, likewise. By default, 100 times the coefficient with
            which that regressor alone would match the size of the data.
        scale: The scale matrix of Σ's inverse Wishart prior (2 × 2, change then level), or a number
            for the one variance of `sar_bayes`. By default, each equation's estimated error
            variance at its likeliest ρ.
        df: Its degrees of freedom: the weight of the prior, in observations.
    """

    mean: float | Mapping[Any, float] | pd.Series | None = None
    sd: float | Mapping[Any, float] | pd.Series | None = None
    scale: ArrayLike | None = None
    df: float = 4.0


@dataclass(frozen=True, eq=False)
class PriorArrays:
    """A prior with every default filled in, for K coefficients and M equations."""

    terms: pd.Index
    mean: Array  # (K,)
    sd: Array  # (K,)
    scale: Array  # (M, M)
    df: float

    def labelled(self) -> Prior:
        """The prior as a user would write it."""
        mean, sd = (dict(zip(self.terms, x.tolist(), strict=True)) for x in (self.mean, self.sd))
        return Prior(mean=mean, sd=sd, scale=self.scale.tolist(), df=self.df)


def vague_sd(y: Array, Z: Array) -> Array:
    """The default prior standard deviations for a regression of y on Z."""
    return VAGUE * np.linalg.norm(y) / np.linalg.norm(Z, axis=0)


def resolve_prior(prior: object, terms: pd.Index, sd: Array, variances: Array) -> PriorArrays:
    """Check the user's prior, and fill it in with the default `sd` (K,) and `variances` (M,)."""
    prior = Prior() if prior is None else prior
    if not isinstance(prior, Prior):
        raise FinecastError(f"`prior` must be a finecast.spatial.Prior or None; got {prior!r}.")
    size = len(variances)
    if not is_number(prior.df) or prior.df <= size - 1:
        raise FinecastError(f"The prior's `df` must be above {size - 1}; got {prior.df!r}.")
    mean = _by_term("mean", prior.mean, terms, np.zeros(len(terms)))
    sd = _by_term("sd", prior.sd, terms, sd)
    if (sd <= 0).any():
        raise FinecastError(f"The prior's `sd` must be positive for {listing(terms[sd <= 0])}.")
    scale = np.diag(variances) if prior.scale is None else by_equation(prior.scale)
    return PriorArrays(terms, mean, sd, check_covariance("scale", scale, size), float(prior.df))


def _by_term(name: str, given: Any, terms: pd.Index, default: Array) -> Array:
    values, labels = default.copy(), list(terms)
    if given is None:
        return values
    entries = (
        given.items() if isinstance(given, Mapping | pd.Series) else ((t, given) for t in labels)
    )
    for term, value in entries:
        if term not in labels:
            raise FinecastError(
                f"The prior's `{name}` names {term!r}, which is no coefficient. "
                f"They are: {listing(map(repr, labels), 12)}."
            )
        if not is_number(value):
            raise FinecastError(
                f"The prior's `{name}` must be a number, or a dict of numbers by coefficient; "
                f"got {value!r}."
            )
        values[labels.index(term)] = value
    return values


def rho_grid(W: Array | None, rho: Any, bounds: Any, points: int) -> Array:
    """The values that ρ may take: the midpoints of equal cells, or the one value given."""
    lower, upper = check_bounds(bounds, W)
    points = check_count("grid", points, minimum=2)
    if rho is not None or W is None:
        return np.array([0.0 if rho is None else check_rho(rho, W)])
    check_grid(points)
    return lower + (upper - lower) * (np.arange(points) + 0.5) / points


def check_grid(points: int) -> None:
    """Refuse a grid of more `points` than a sampler can set up."""
    check_size(
        "The number of points on the grid", points, MOST_POINTS, "Lower ", Option("grid"), "."
    )
