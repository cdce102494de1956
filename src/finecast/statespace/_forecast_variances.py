"""How well the totals can be forecast from each kind of data: Proposition 3."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from finecast.core.arrays import Array
from finecast.errors import FinecastError, listing
from finecast.series.checks import check_count, check_ratio
from finecast.statespace import _checks
from finecast.statespace._aggregation import Conversion, conversions, observation, observed
from finecast.statespace._matrices import Matrices
from finecast.statespace._model import Model, check_model
from finecast.statespace._reduction import innovations


def _rules(
    model: Model, conversion: Conversion, indicators: Iterable[Hashable] | Hashable
) -> tuple[list[str | None], list[str | None]]:
    """The rules of the totals, and those of the partly aggregated data."""
    names = model._series()
    rules = conversions(conversion, names)
    if not all(rules):
        raise FinecastError(
            "Give every series a conversion, and name the fine ones in `indicators`."
        )
    chosen = _checks.several(indicators)
    if unknown := [name for name in chosen if name not in names]:
        raise FinecastError(
            f"The model has no series {listing(unknown)}. Choose from: {listing(names)}."
        )
    return rules, [
        None if name in chosen else rule for name, rule in zip(names, rules, strict=True)
    ]


def _seen_through(
    fine: Matrices, seen: Sequence[str | None], rules: Sequence[str | None], ratio: int
) -> tuple[Matrices, Array]:
    """The innovations form of the data `seen`, and J* of eq. (2.10), which gives the totals."""
    J, JA = (observation(r, range(len(r)), ratio)[0] for r in (seen, rules))
    flat = J.reshape(len(J), -1)  # Its rows are orthogonal.
    finish = JA.reshape(len(JA), -1) @ flat.T / (flat**2).sum(axis=1)
    return innovations(observed(fine, J), quiet=True), finish


def forecast_variances(
    model: Model,
    *,
    ratio: int,
    conversion: Conversion = "sum",
    indicators: Iterable[Hashable] | Hashable = (),
    horizon: int = 1,
) -> pd.DataFrame:
    """The error variance of forecasts of each series' total, given a long past of each kind.

    Args:
        model: The model of the fine series, with no free parameter.
        ratio: Fine periods per coarse period.
        conversion: How each series makes its total, as in `aggregate`.
        indicators: The names of the series that the "partial" data hold at the fine frequency.
        horizon: Forecast 1 to this many coarse periods ahead.

    Returns:
        A column per series, and a row per horizon and information set: "fine" (all series at the
        fine frequency), "partial" (if there are indicators) and "coarse" (totals only).

    Examples:
        >>> from finecast import statespace as ss
        >>> variances = ss.forecast_variances(ss.Arima(d=1), ratio=4)
        >>> variances["z"].round(2).tolist()  # From quarters, 1 + 4 + 9 + 16; and from years.
        [30.0, 41.6]

    References:
        Casals, Jerez and Sotoca (2009), Proposition 3.
    """
    fine, ratio = check_model(model)._uncancelled(), check_ratio("ratio", ratio)
    rules, partial = _rules(model, conversion, indicators)
    horizon = check_count("horizon", horizon)
    # A long fine past reveals the state of the fine innovations form, so only shocks are unknown.
    J = observation(rules, range(len(rules)), ratio)[0]
    sets = {"fine": (observed(innovations(fine, quiet=True), J), np.eye(len(rules)))}
    if not all(partial):
        sets["partial"] = _seen_through(fine, partial, rules, ratio)
    sets["coarse"] = _seen_through(fine, rules, rules, ratio)
    variances = []
    for form, finish in sets.values():
        weights = finish @ form.responses(form.E, form.C, horizon)
        variances.append(np.einsum("kia,ab,kib->ki", weights, form.Q, weights).cumsum(axis=0))
    index = pd.MultiIndex.from_product(
        [range(1, horizon + 1), list(sets)], names=["horizon", "information"]
    )
    return pd.DataFrame(
        np.stack(variances, axis=1).reshape(len(index), -1), index, list(model._series())
    )


def nowcast_variances(
    model: Model,
    *,
    ratio: int,
    indicators: Iterable[Hashable] | Hashable,
    conversion: Conversion = "sum",
) -> pd.DataFrame:
    """The error variance of the current totals as the indicators' fine values arrive.

    Args:
        model: The model of the fine series, with no free parameter.
        ratio: Fine periods per coarse period.
        indicators: The names of the series observed at the fine frequency.
        conversion: How each series makes its total, as in `aggregate`.

    Returns:
        A column per series, and a row for 0 to `ratio` fine periods seen.

    Examples:
        >>> from finecast import statespace as ss
        >>> pair = ss.Varmax(covariance=[[1.0, 0.5], [0.5, 1.0]], names=["gdp", "index"])
        >>> ss.nowcast_variances(pair, ratio=4, indicators="index")["gdp"].round(2).tolist()
        [4.0, 3.75, 3.5, 3.25, 3.0]

    References:
        Casals, Jerez and Sotoca (2009): the partially aggregated model, eqs. (2.4) and (2.15).
    """
    fine, ratio = check_model(model)._uncancelled(), check_ratio("ratio", ratio)
    rules, partial = _rules(model, conversion, indicators)
    if all(partial):
        raise FinecastError(f"Name at least one of {listing(model._series())} in `indicators`.")
    form, finish = _seen_through(fine, partial, rules, ratio)
    k = partial.count(None)
    # With the fine values first, in time order, Cholesky's columns are the news in each of them.
    order = np.roll(np.arange(len(form.Q)), k * ratio)
    news = (finish[:, order] @ np.linalg.cholesky(form.Q[np.ix_(order, order)])) ** 2
    rows = [news[:, k * seen :].sum(axis=1) for seen in range(ratio + 1)]
    return pd.DataFrame(rows, pd.RangeIndex(ratio + 1, name="periods seen"), list(model._series()))
