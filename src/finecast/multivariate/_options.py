"""The options that define the error model, checked against each other."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast._options import ERROR_MODELS
from finecast.core.arrays import Array
from finecast.errors import FinecastError, Option, check_choice
from finecast.multivariate._covariance import is_definite
from finecast.multivariate._moments import square
from finecast.series.checks import check_number
from finecast.series.containers import as_pandas
from finecast.series.labels import as_frame, match, pair_by_name


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of `di_fonzo` that say how to find A and Σ."""

    error_model: str
    ma: str
    transition: Array | None
    covariance: Array | None
    covariance_method: str | None
    shrinkage: float | None
    first_stage: str

    def __post_init__(self) -> None:
        check_choice("error_model", self.error_model, ERROR_MODELS)
        check_choice("ma", self.ma, ("tied", "free"))
        check_choice("first_stage", self.first_stage, ("separate", "joint"))
        if self.transition is not None and not self.error_model.startswith("var1"):
            fixed = np.eye(len(self.transition)) * (self.error_model == "random-walk")
            if not np.array_equal(self.transition, fixed):
                raise FinecastError(
                    Option("error_model", self.error_model),
                    " fixes A, but ",
                    Option("transition"),
                    " gives another. Leave out one of them.",
                )
            object.__setattr__(self, "transition", None)  # It only repeats the model.
        if self.shrinkage is not None and check_number("shrinkage", self.shrinkage, minimum=0) > 1:
            raise FinecastError(
                Option("shrinkage"), f" must lie from 0 to 1; got {self.shrinkage}."
            )
        if self.covariance_method is not None:
            methods = ("residuals", "moments", "innovations")
            check_choice("covariance_method", self.covariance_method, methods)
            if self.covariance_method not in self._covariance_methods():
                raise FinecastError(
                    Option("covariance_method", self.covariance_method),
                    " does not apply with this ",
                    Option("error_model"),
                    ", ",
                    Option("transition"),
                    " and ",
                    Option("covariance"),
                    ". Leave it out.",
                )
        ignores = self.error_model in ("white-noise", "var1") and self.transition is None
        if self.shrinkage is not None and (ignores or self.covariance is not None):
            raise FinecastError(
                Option("shrinkage"),
                " applies only where correlations are estimated from the residuals: not to a "
                "given ",
                Option("covariance"),
                ", nor to 'white-noise' or 'var1'. Leave it out.",
            )

    def _covariance_methods(self) -> tuple[str, ...]:
        if self.covariance is not None or not self.error_model.startswith("var1"):
            return ()
        if self.transition is not None:
            return ("residuals", "moments")
        return ("innovations",) + ("residuals", "moments") * (self.error_model != "var1")

    @property
    def spare_totals(self) -> int:
        """How many totals beyond the regressors the estimation of A and Σ needs."""
        knows_A = self.transition is not None or not self.error_model.startswith("var1")
        return 0 if knows_A and self.covariance is not None else 1


def given_matrix(
    value: ArrayLike | pd.DataFrame | None, name: str, names: pd.Index
) -> Array | None:
    """A user's M × M matrix, in the order of the series. A DataFrame is matched by label."""
    if value is None:
        return None
    value = as_pandas(value)
    if isinstance(value, pd.DataFrame) and pair_by_name(value.columns, names):
        value = as_frame(value, name, "series", "series")
        for axis in (0, 1):
            value = match(value, names, name, "y", what="column", axis=axis)
    matrix = square(value, name)
    if len(matrix) != len(names):
        raise FinecastError(
            f"`{name}` is {len(matrix)} × {len(matrix)}, but there are {len(names)} series."
        )
    return matrix


def given_covariance(value: ArrayLike | pd.DataFrame | None, names: pd.Index) -> Array | None:
    """A user's Σ, checked to be a covariance."""
    sigma = given_matrix(value, "covariance", names)
    if sigma is None:
        return None
    size = np.sqrt(np.abs(sigma.diagonal()))
    if (np.abs(sigma - sigma.T) > 1e-8 * np.outer(size, size)).any():
        raise FinecastError(
            Option("covariance"),
            " must be symmetric. Was it swapped with ",
            Option("transition"),
            "?",
        )
    if not is_definite(sigma, 1e-12):
        raise FinecastError(
            Option("covariance"),
            " must be positive definite. Give every series a positive variance and shrink the "
            "correlations toward zero, or leave it out to have it estimated.",
        )
    return (sigma + sigma.T) / 2
