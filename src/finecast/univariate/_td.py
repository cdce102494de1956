"""`td`: temporal disaggregation of one series."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from finecast.series.table import SeriesLike
from finecast.univariate._problem import read_problem, with_suited_method
from finecast.univariate._result import Disaggregation
from finecast.univariate._settings import Settings
from finecast.univariate._solve import solve, with_known


def td(
    y: str | SeriesLike,
    indicators: SeriesLike | Mapping[str, SeriesLike] | None = None,
    *,
    data: Mapping[str, SeriesLike] | pd.DataFrame | None = None,
    conversion: str | int = "sum",
    to: str | int | None = None,
    method: str = "chow-lin-maxlog",
    truncated_rho: float = 0.0,
    fixed_rho: float = 0.5,
    criterion: str = "proportional",
    h: int = 1,
    start: Any = None,
    end: Any = None,
    intercept: bool = True,
    stamp: str = "end",
    search: str = "brent",
    tol: float | None = None,
    lower: float | None = None,
    upper: float | None = None,
    fixed_coefficients: Mapping[str, float] | None = None,
    outliers: Iterable[Any] | Mapping[Any, str | list[str]] | None = None,
    known: SeriesLike | Mapping[Any, float] | None = None,
    log: bool = False,
    trend: bool = False,
    initial: str | None = None,
    likelihood: str = "profile",
    lags: int = 1,
    differences: bool = False,
    coefficient_window: tuple[Any, Any] | None = None,
    drift: float | None = None,
    penalty: str = "bic",
    arima: Mapping[str, Any] | None = None,
) -> Disaggregation:
    """Estimate a high-frequency series that meets low-frequency totals and follows indicators.

    Series are matched by date: a PeriodIndex, a DatetimeIndex of period starts or ends, or whole
    years. Plain arrays start together. Indicator periods beyond the totals are backcast and
    extrapolated.

    Args:
        y: The totals, or a formula such as `"sales ~ exports + log(imports)"`.
        indicators: A Series, a DataFrame, a mapping of names to Series, an array (n,) or (n, k),
            or None.
        data: The series that a formula names.
        conversion: How fine values make a total: `"sum"`, `"average"` (or `"mean"`), `"first"` or
            `"last"`; or a position, such as 2 if each total is its second fine value.
        to: The fine frequency where there are no indicators: `"semiannual"`, `"quarterly"` (the
            default), `"monthly"`, `"weekly"`, `"daily"`, `"working-day"`, `"hourly"`, or periods a
            year. The totals' own frequency fills their gaps. For plain arrays, the number of fine
            periods per total.
        method: A name from the manual's table of methods, such as `"auto"`, `"fernandez"` or
            `"denton-cholette"`. An option that it does not read gets a warning or an error.
        truncated_rho: A searched rho below this is replaced by it. Use -1 to allow any.
        fixed_rho: The rho of the `-fixed` methods.
        criterion: For Denton methods, `"proportional"` or `"additive"`.
        h: For Denton methods, the order of the differences that are kept smooth.
        start: The first total to use: 2005, `"2005Q2"`, a Period or a date.
        end: The last total to use.
        intercept: Whether regression methods add an intercept.
        stamp: Whether a weekly date is the week's `"end"` or its `"start"`; or
            `"last-month"`, if 2020-06-01 stands for the year or quarter that ends in June.
        search: `"brent"` gives R's rho, and warns if a better one exists; `"global"` takes that.
        tol: Accepted from R's calls, with a warning: rho is always searched to full precision.
        lower: A floor for every value. The totals still hold, and rho and β are unchanged.
        upper: A ceiling, likewise.
        fixed_coefficients: Coefficients to impose instead of estimating, by name.
        outliers: Dates that each get a dummy: a fine period, or a coarser date for all its
            periods. A mapping gives each date a kind, `"pulse"` or a lasting `"shift"`, or a
            list of both.
        known: Fine values, by date, that must come out as given: published history, or one known
            quarter. The rest is the method's optimum given them. Rho and β still come from the
            totals alone.
        log: Regress the series' logarithm, while its totals hold in levels (Proietti 2006). The
            indicators stay as they are: write `"y ~ log(x)"` for an elasticity.
        trend: Add the period's number, from 1, as the regressor `(Trend)`.
        initial: How the errors start. By default Chow-Lin's are stationary, and integrated ones
            start from zero. `"zero"` starts Chow-Lin's there too. `"diffuse"` gives integrated ones
            stationary changes and a free level, so there is always an intercept.
        likelihood: `"restricted"` chooses rho with the coefficients integrated out.
        lags: For the `adl` methods, how many lags of each indicator enter.
        differences: For the two-step methods, regress the changes of the totals.
        coefficient_window: For the two-step methods and `"ratio"`, the first and the last total
            from which to estimate. They may lie beyond `start` and `end`; None leaves a side open.
        drift: For `"ratio"`, the change of the ratio from one total to the next beyond the totals.
            By default its mean change.
        penalty: For the sparse methods, `"bic"`, or `"extended"` to select fewer indicators.
        arima: For `"arima"` and `"guerrero"`, the model of the errors, with polynomials in the lag
            B. `{"ar": [1, -0.5], "d": 1, "ma": [1, 0.4]}` is (1 - 0.5B)(1 - B)u = (1 + 0.4B)e.

    Returns:
        The values, their standard errors, and the statistics of the fit.

    Raises:
        FinecastError: If the input cannot be used. The message gives the cause and a remedy.

    Examples:
        >>> import finecast as fc
        >>> gdp, consumption = fc.datasets.example()  # Annual totals, and a quarterly indicator.
        >>> fit = fc.td(gdp, consumption)
        >>> fit.values.loc["2008"].round().tolist()
        [3339.0, 3347.0, 3324.0, 3302.0]
        >>> float(fit.values.loc["2008"].sum().round()), float(gdp.iloc[-1].round())
        (13312.0, 13312.0)

    References:
        Chow and Lin (1971), Fernández (1981) and Litterman (1983) differ in the errors' covariance
        Q. With V = CQC', each gives y = Xβ + QC'V⁻¹(Y - CXβ) at the GLS estimate of β: Polasek
        (2013), eqs. (2)-(3). Denton (1971) minimises the squared differences of the adjustment
        subject to Cy = Y. The methods' names are those of Sax and Steiner (2013).
    """
    options = dict(locals())
    del options["y"], options["indicators"], options["data"], options["known"]
    settings = Settings.read(options)
    problem = with_suited_method(read_problem(y, indicators, data, settings))
    solution = solve(problem if known is None else with_known(problem, known))
    if notes := settings.notes:
        solution = replace(solution, notes=(*notes, *solution.notes))
    return Disaggregation._announced(solution)
