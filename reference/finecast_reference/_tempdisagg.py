"""What R's tempdisagg offers, and how closely it can be matched."""

from collections.abc import Mapping
from typing import Any

import numpy as np

REGRESSIONS = (
    "chow-lin-maxlog",
    "chow-lin-minrss-ecotrim",
    "chow-lin-minrss-quilis",
    "chow-lin-fixed",
    "fast",
    "ols",
    "fernandez",
    "litterman-maxlog",
    "litterman-minrss",
    "litterman-fixed",
    "dynamic-maxlog",
    "dynamic-minrss",
    "dynamic-fixed",
)
DENTONS = ("denton", "denton-cholette", "uniform")
METHODS = (*REGRESSIONS, *DENTONS)

GIVEN = 1e-8  # The largest gap allowed where rho is given.
SEARCHED = 1e-5  # And where it is searched: R's search stops up to 4e-6 from the optimum.
TIE = 1e-9  # Criteria, as logarithms, that differ by less are equal.


def is_searched(method: str) -> bool:
    """Whether the method estimates rho."""
    return "maxlog" in method or "minrss" in method


def fixed_method(method: str) -> str:
    """The method that has the model of a searched one, and takes rho as given."""
    return method.replace("-maxlog", "-minrss").partition("-minrss")[0] + "-fixed"


def objective(method: str, fields: Mapping[str, Any]) -> float:
    """What a method's search minimises, as a logarithm, from the fields of a fit."""
    if "maxlog" in method:
        return float(-fields["logl"])
    divisor = 1 - fields["rho"] ** 2 if method.endswith("ecotrim") else 1
    return float(np.log(fields["rss"] / divisor))


def sampled(values: Any) -> np.ndarray:
    """The five evenly spaced values that a fixture keeps of a result on third-party data."""
    return np.asarray(values)[np.linspace(0, len(values) - 1, 5, dtype=int)]
