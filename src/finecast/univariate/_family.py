"""What a family of methods provides, and the plain data that it exchanges with `td`.

A family is a module that a row of `finecast._methods.TD_METHODS` names. It has two functions:

    estimate(problem) -> Parameters
    distribute(problem, parameters) -> Distribution

`apply` and a stored fit call `distribute` with old parameters and newer data. So all that a method
learns from the data is a parameter, and time is counted from `problem.origin`.

It may have any of these too:

    distance(problem, parameters, distribution) -> Distance
        What its values minimise, which bounds and known values then minimise too. Without it they
        change the values as smoothly as they can.
    errors(problem, parameters, distribution) -> JointErrors
        The errors of its values, given the totals and `problem.pinned`. Without it, or if it gives
        None, there are no standard errors.
    describe(problem, parameters) -> dict[str, object]
        Its own lines in the summary.
    solve_together(problems) -> list[tuple[Parameters, Array] | None]
        A faster route for `td_many`, for series that share a calendar and a design: the parameters
        and values of each, or None for one that must take the usual route.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from finecast.core.arrays import Array

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class Parameters:
    """All that estimation found, in the numbers, text, lists and dicts that JSON can hold.

    Attributes:
        coefficients: The estimated coefficients by name, without those that the user fixed.
        root_covariance: G, a row per coefficient, where GG' is their covariance. Empty if unknown.
        statistics: Those that the method has, under the names of the result's attributes, such as
            `rho`, `logl` and `df`. Intervals use Student's t with `df`, or else the normal.
        own: Anything else that the family needs again.
        anchored: Whether the model is tied to its first period, so that it cannot use totals from
            before that.
        notes: Warnings about the estimation, which `apply` does not repeat.
    """

    coefficients: dict[str, float] = field(default_factory=dict)
    root_covariance: list[list[float]] = field(default_factory=list)
    statistics: dict[str, Any] = field(default_factory=dict)
    own: dict[str, Any] = field(default_factory=dict)
    anchored: bool = False
    notes: tuple[str, ...] = ()


class Distribution(NamedTuple):
    """`values` (n,) that meet the totals, the `preliminary` ones that need not, and warnings."""

    values: Array
    preliminary: Array
    notes: tuple[str, ...] = ()


class Distance(NamedTuple):
    """The values y minimise ‖D (y - preliminary) / scale‖ subject to the totals."""

    D: "sparse.csr_array"
    scale: Array


def from_origin(
    differences: Callable[[int], "sparse.csr_array"], n: int, origin: int
) -> "sparse.csr_array":
    """D for n periods, where `differences` runs forwards from `origin` and backwards before it."""
    from scipy import sparse

    later = differences(n - origin)
    if not origin:
        return later
    D = sparse.csr_array(sparse.block_diag([differences(origin)[:, ::-1], later], format="csr"))
    D.sort_indices()
    return D
