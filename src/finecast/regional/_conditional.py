"""The conditional-normal estimator with any auxiliaries and given moments."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from finecast.core.arrays import Array
from finecast.errors import FinecastError, listing
from finecast.regional._formulas import prior_from_moments
from finecast.regional._inputs import NATION, check_weights
from finecast.regional._result import RegionalEstimate, shared_fields
from finecast.series import labels
from finecast.series.checks import check_number
from finecast.series.containers import as_pandas

#: Allowance for rounding in a correlation matrix.
ROUNDING = 1e-9


def conditional_normal(
    auxiliaries: pd.DataFrame | pd.Series,
    total: float,
    weights: pd.Series,
    *,
    mean: pd.Series | ArrayLike,
    covariance: pd.DataFrame | ArrayLike,
    total_variance: float = 0.0,
) -> RegionalEstimate:
    """Estimate a variable in each unit from its weighted total and any auxiliary variables.

    The units are taken as independent draws of (auxiliaries, variable) from one normal law. The
    estimate is the variable's expectation given the auxiliaries and the total: Longford, Pittau
    and Zelli (2010), eqs. (2)-(3). Time and memory are linear in the number of units.

    Args:
        auxiliaries: A row per unit and k columns.
        total: The weighted sum of the variable over the units.
        weights: By unit: population shares for a figure per head, 1 for an amount. Used as given.
        mean: The k + 1 means. A Series holds the auxiliaries' names and one more, the variable's;
            a list or an array has the auxiliaries in order and the variable last.
        covariance: Their (k + 1, k + 1) covariance matrix, labelled or ordered likewise.
        total_variance: The variance of the error in `total`, in its unit squared. At 0 the
            estimates meet the total exactly.

    Examples:
        >>> import pandas as pd
        >>> import finecast as fc
        >>> jobs = pd.Series({"north": 1.0, "south": -1.0})
        >>> weights = pd.Series(1.0, jobs.index)
        >>> moments = {"mean": [0, 10], "covariance": [[1, 2], [2, 5]]}
        >>> # The regression gives 12 and 8. The gap to the total, 2, is shared evenly.
        >>> fc.regional.conditional_normal(jobs, 22, weights, **moments).values.round(6).to_dict()
        {'north': 13.0, 'south': 9.0}

    References:
        Longford, Pittau and Zelli (2010), eqs. (2)-(3).
    """
    auxiliaries = as_pandas(auxiliaries)
    if isinstance(auxiliaries, pd.Series):
        auxiliaries = auxiliaries.to_frame()
    auxiliaries = labels.as_frame(auxiliaries, "auxiliaries", "unit", "variable")
    units, names = auxiliaries.index, auxiliaries.columns
    total = check_number("total", total)
    total_variance = check_number("total_variance", total_variance, minimum=0)
    weights = labels.as_series(weights, "weights", "unit")
    w = labels.numbers(labels.match(weights, units, "weights", "auxiliaries"), "weights")
    everyone = np.arange(len(units))
    check_weights(w, units, everyone)

    X = labels.numbers(auxiliaries, "auxiliaries")
    prior = prior_from_moments(X, *_read_moments(mean, covariance, names))
    totals = pd.Series([total], index=[NATION])
    fields = shared_fields(units, w, [everyone], totals, [prior], total_variance)
    coefficients = pd.Series(prior.coefficients, index=["intercept", *names], name="coefficient")
    return RegionalEstimate(**fields, coefficients=coefficients, groups=None)


def _read_moments(mean: object, covariance: object, names: pd.Index) -> tuple[Array, Array]:
    """The moments as arrays, with the auxiliaries in the order of `names` and the variable last."""
    size, order, written = len(names) + 1, None, []
    mean, covariance = as_pandas(mean), as_pandas(covariance)
    if isinstance(mean, pd.Series | dict):
        series = labels.as_series(mean, "mean", "variable")
        order, written = _order(series.index, names, "mean"), [series.index]
        mean = labels.match(series, order, "mean", "auxiliaries", what="variable")
    if isinstance(covariance, pd.DataFrame):
        frame = labels.as_frame(covariance, "covariance", "variable", "variable")
        order = _order(frame.index, names, "covariance") if order is None else order
        written.append(frame.index)
        for axis in (0, 1):
            frame = labels.match(frame, order, "covariance", "mean", what="variable", axis=axis)
        covariance = frame
    if order is not None and len(written) == 1 and list(written[0]) != list(order):
        raise FinecastError(
            f"One of `mean` and `covariance` is labelled, in the order {listing(written[0])}, and "
            f"the other would be read in the order {listing(order)}. Label both."
        )
    for name, value, shape in (("mean", mean, (size,)), ("covariance", covariance, (size, size))):
        found = np.asarray(value, dtype=object).shape
        if found != shape:
            raise FinecastError(
                f"`{name}` must have shape {shape}: {listing(names)}, then the variable to "
                f"estimate. It has shape {found}."
            )
    matrix = labels.numbers(pd.DataFrame(covariance), "covariance")
    _check_covariance(matrix)
    return labels.numbers(pd.Series(mean), "mean"), matrix


def _order(given: pd.Index, names: pd.Index, name: str) -> pd.Index:
    others = [label for label in given if label not in names]
    if len(others) != 1 or len(given) != len(names) + 1:
        raise FinecastError(
            f"`{name}` must be labelled with the auxiliaries ({listing(names)}) and one more "
            f"name, that of the variable to estimate. It has {listing(given)}."
        )
    return pd.Index([*names, *others], tupleize_cols=False)


def _check_covariance(matrix: Array) -> None:
    sd = np.sqrt(np.abs(np.diag(matrix)))
    sd[sd == 0] = 1
    correlation = matrix / np.outer(sd, sd)
    if np.abs(correlation - correlation.T).max() > ROUNDING:
        raise FinecastError("`covariance` is not symmetric. Check both triangles of the matrix.")
    if np.linalg.eigvalsh(correlation)[0] < -ROUNDING:
        raise FinecastError(
            "`covariance` is not positive semi-definite: it implies a negative variance or "
            "correlations that cannot hold together. Take all its entries from one sample."
        )
