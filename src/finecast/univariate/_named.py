"""Two special cases of `td` that the literature knows by names of their own."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from finecast.errors import FinecastError
from finecast.series.checks import MAX_PERIODS, is_whole
from finecast.series.table import SeriesLike
from finecast.univariate._result import Disaggregation
from finecast.univariate._td import td


def boot_feibes_lisman(
    y: SeriesLike,
    *,
    to: str | int | None = None,
    conversion: str = "sum",
    h: int = 1,
    ahead: int = 0,
    lower: float | None = None,
    upper: float | None = None,
) -> Disaggregation:
    """Split totals into the smoothest path that meets them: Boot, Feibes and Lisman (1967).

    The path has the least sum of squared first or second differences. This is `td` with the
    additive Denton-Cholette method and no indicator.

    Args:
        y: The totals.
        to: The fine frequency, as in `td`; for a plain array, the fine periods per total.
        conversion: How fine values make a total: `"sum"`, `"average"`, `"first"` or `"last"`.
        h: The order of the differences, 1 or 2.
        ahead: Fine periods to forecast after the last total: flat if `h=1`, linear if `h=2`.
        lower: A floor for every value. The totals still hold.
        upper: A ceiling, likewise.

    Examples:
        >>> import finecast as fc
        >>> fc.boot_feibes_lisman([10, 18, 26], to=2, h=2).values.round(6).tolist()
        [4.0, 6.0, 8.0, 10.0, 12.0, 14.0]

    References:
        Boot, Feibes and Lisman (1967): minimise Σ (Δʰyₜ)² subject to Cy = Y.
    """
    if h not in (1, 2):
        raise FinecastError(
            f"Boot, Feibes and Lisman smooth first or second differences, so h must be 1 or 2: "
            f"{h!r}. For other orders use td with method='denton-cholette'."
        )
    if not (is_whole(ahead) or isinstance(ahead, bool)) or not 0 <= ahead <= MAX_PERIODS:
        raise FinecastError(f"ahead must be a number of fine periods, such as 4: {ahead!r}.")
    options: dict[str, Any] = {"method": "denton-cholette", "criterion": "additive", "h": h}
    options |= {"to": to, "conversion": conversion, "lower": lower, "upper": upper}
    fit = td(y, None, **options)
    if not ahead:
        return fit
    # A constant indicator changes nothing but the span.
    fine = fit._solution.problem.alignment.fine
    longer = fine.cut(0, fine.n + int(ahead)).index
    return td(y, pd.Series(1.0, longer, name="constant"), **options)


def adl(
    y: str | SeriesLike,
    indicators: SeriesLike | Mapping[str, SeriesLike] | None = None,
    *,
    rho: float | None = None,
    **options: Any,
) -> Disaggregation:
    """Disaggregate by the ADL(1,0) model of Santos Silva and Cardoso (2001).

    The model is y[t] = rho y[t-1] + x[t]'β + a[t]. This is `td` with a dynamic method: the value
    before the first period is estimated too, as the coefficient `tr. rem.`.

    Args:
        y: The totals, or a formula.
        indicators: The indicators, as in `td`.
        rho: The coefficient of the lag. It is estimated by maximum likelihood unless given.
        **options: Other options of `td`, such as `conversion`, `intercept` or `data`.

    Examples:
        >>> import finecast as fc
        >>> gdp, consumption = fc.datasets.example()
        >>> fc.adl(gdp, consumption, rho=0.5).coefficients.index.tolist()
        ['(Intercept)', 'consumption', 'tr. rem.']

    References:
        Santos Silva and Cardoso (2001), for the model above.
    """
    for name in options.keys() & {"method", "fixed_rho"}:
        raise FinecastError(
            f"adl takes no {name}. Pass rho to fix the lag's coefficient, or use td."
        )
    if rho is None:
        return td(y, indicators, method="dynamic-maxlog", **options)
    return td(y, indicators, method="dynamic-fixed", fixed_rho=rho, **options)
