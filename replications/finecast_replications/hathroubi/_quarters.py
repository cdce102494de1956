"""Section 4: quarterly GDP, scored against the official series, and quarterly investment."""

from typing import Any

import pandas as pd

import finecast as fc
from finecast.plots import COLORS, new_figure, time_axis
from finecast_replications.harness import Run
from finecast_replications.hathroubi import _data

BASELINE = ("Fernández", "None")
STEP = 2.0  # A first quarter that moves this many times as much as the others is a step.


def gdp(run: Run) -> None:
    """Disaggregate the annual sums of the official quarters, and compare with those quarters."""
    if run.stand_in:
        truth, unit = _data.years(_data.stand_in("realgdp"), 1995, 2008), "Billions of 2005 dollars"
        indicators = [_data.stand_in("realcons"), _data.stand_in("realinv")]
    else:
        truth, unit = _data.quarterly_gdp(run), "Millions of dinars"
        indicators = [_data.production(run), _data.production(run, adjusted=True)]
    totals, scored = fc.ta(truth), truth.iloc[4:]  # The paper scores from 2001, the second year.
    indicators = [x.loc[truth.index] for x in indicators]
    fits = _fits(totals, indicators)
    main = ("Fernández", str(indicators[0].name))
    first, second = (_data.in_text(x.name) for x in indicators)
    scores = pd.DataFrame({key: _score(fit.values, scored) for key, fit in fits.items()}).T
    mape = scores["MAPE, %"]
    printed = run.published.one(column="MAPE")
    substitute = "Computed on the World Bank's later release of GDP and industrial production."
    run.cell(printed, mape[main], substitute=substitute)
    run.highlight(
        f"On later data, quarterly GDP is off by {mape[main]:.2f}% on average (printed: "
        f"{printed.text}%), by {mape['Fernández', indicators[1].name]:.2f}% with {second}, and "
        f"by {mape[BASELINE]:.2f}% with no indicator."
    )
    run.figure(
        f"Figure 1. Official and generated quarters of {truth.name}",
        _gdp_figure(truth, fits[main].values, fits[BASELINE].values, unit, first),
        note="Above, the paper's figure, redrawn from our series. Below, the errors in percent.",
    )
    run.table(
        f"Errors of quarterly {truth.name}, {_data.span(scored)}",
        scores.rename_axis(["Method", "Indicator"]),
        note=f"The totals are the annual sums of the official quarters, {_data.span(totals)}. The "
        "first row is the paper's method.",
        digits=2,
        golden=True,
    )
    _coefficients(run, f"{truth.name}: the annual regression", fits, main[1])
    run.golden({"MAPE": mape[main], "MAPE with no indicator": mape[BASELINE]})
    run.claim(
        "The method generates quarterly series of high quality.",
        mape[main] <= float(printed.value) + printed.rounding,
        f"By the paper's own measure: GDP's MAPE over {len(scored)} quarters is "
        f"{mape[main]:.2f}%, against its {printed.text}%. Investment cannot be scored. A small "
        "MAPE does not show that the indicator helps; see our findings.",
        where="abstract and section 4",
        basis="substitute",
        cause="data",
    )
    run.finding(
        "Smoothing the years with no indicator comes closer to the official quarters.",
        f"With {first} the MAPE is {mape[main]:.2f}%, and with {second} "
        f"{mape['Fernández', indicators[1].name]:.2f}%. With no indicator it is "
        f"{mape[BASELINE]:.2f}%. Our official series is seasonally adjusted, which favours "
        "smoothing; the paper does not say whether its own is.",
        holds=mape[BASELINE] < mape[main],
    )
    _steps(run, fits[main])
    if not run.stand_in:
        _mixed_releases(run, indicators[0], scored)


def investment(run: Run) -> None:
    """Quarterly investment, which the paper builds and cannot score."""
    if run.stand_in:
        totals = _data.years(fc.ta(_data.stand_in("realinv")), 1990, 2007)
        indicator = _data.years(_data.stand_in("realgdp"), 1990, 2008)
        note = "The last year has no total and is extrapolated."
    else:
        totals = _data.years(_data.investment(run), 1995, _data.LAST_YEAR)
        indicator = _data.years(_data.imports(run), 1995, _data.LAST_YEAR)
        note = (
            "Millions of dinars. Imports of all goods replace the paper's two indicators, which "
            "cannot be had by quarter. 2013 has no total and is extrapolated. There is no official "
            "quarterly series to score against."
        )
    name = str(indicator.name)
    fits = {
        ("Fernández", name): fc.td(totals, indicator, method="fernandez"),
        ("Chow-Lin", name): fc.td(totals, indicator, method="chow-lin-maxlog"),
    }
    fit = fits["Fernández", name]
    run.figure(f"{totals.name} by quarter", fit.plot(), note=note)
    _coefficients(run, f"{totals.name}: the annual regression", fits, name)
    run.golden({f"investment, {period}": x for period, x in fit.values.iloc[-4:].items()})


def _fits(totals: pd.Series, indicators: list[pd.Series]) -> dict[tuple[str, str], Any]:
    """The paper's method and its rivals, by method and indicator."""
    methods: dict[str, dict[str, Any]] = {
        "Fernández": {"method": "fernandez"},
        "Fernández, no constant": {"method": "fernandez", "intercept": False},
        "Chow-Lin": {"method": "chow-lin-maxlog"},
    }
    fits = {
        (label, str(x.name)): fc.td(totals, x, **options)
        for label, options in methods.items()
        for x in indicators
    }
    fits[BASELINE] = fc.td(totals, None, to="quarterly", method="fernandez")
    fits["A quarter of the year", "None"] = fc.td(totals, None, to="quarterly", method="uniform")
    return fits


def _score(estimate: pd.Series, truth: pd.Series) -> dict[str, float]:
    growth = fc.diagnostics.accuracy(100 * estimate.pct_change(), 100 * truth.pct_change())
    return {
        "MAPE, %": fc.diagnostics.accuracy(estimate, truth)["mape"],
        "Largest error, %": 100 * (estimate / truth - 1).abs().max(),
        "RMSE of growth, points": growth["rmse"],
    }


def _coefficients(run: Run, title: str, fits: dict[tuple[str, str], Any], indicator: str) -> None:
    rows = {}
    for method in ("Fernández", "Chow-Lin"):
        fit = fits[method, indicator]
        (constant, slope), se = fit.coefficients, fit.se.iloc[1]
        rho = fit.rho if method == "Chow-Lin" else None
        rows[method] = {"Constant": constant, indicator: slope, "Its standard error": se, "ρ": rho}
    run.table(
        title,
        pd.DataFrame(rows).T,
        note="Fernández's errors are a random walk, which denies cointegration. Series that are "
        "cointegrated, as the paper finds, call for Chow-Lin's stationary errors.",
        golden=True,
    )


def _steps(run: Run, fit: Any) -> None:
    """Look at the adjustment X − Zβ, so that the indicator's own seasons do not count as steps."""
    change = (fit.values - fit.p).diff().abs().dropna()
    first = change.index.quarter == 1
    ratio = change[first].mean() / change[~first].mean()
    run.claim(
        "The method avoids an artificial discontinuity between one year and the next.",
        ratio < STEP,
        f"The adjustment to the totals changes {ratio:.2f} times as much in a first quarter as in "
        f"the others; we call {STEP:g} a step. An even split puts all its change there.",
        where="section 2",
        basis="substitute",
    )


def _mixed_releases(run: Run, indicator: pd.Series, truth: pd.Series) -> None:
    totals = _data.years(_data.annual_gdp(run), indicator.index[0].year, _data.LAST_YEAR)
    common = _data.years(truth, _data.FIRST_YEAR, totals.index[-1].year)
    mape = _score(fc.td(totals, indicator, method="fernandez").values, common)["MAPE, %"]
    run.golden({"MAPE with the older annual totals": mape})
    run.note(
        "Totals and quarters must come from one release",
        f"Our annual GDP for Table 1 is an older and lower release than the quarters. Used as the "
        f"totals, it gives a MAPE of {mape:.1f}% for {_data.span(common)}, which measures the "
        "revision and not the method.",
    )


def _gdp_figure(
    truth: pd.Series, generated: pd.Series, baseline: pd.Series, unit: str, indicator: str
) -> Any:
    figure, (levels, errors) = new_figure(2, sharex=True)
    time = time_axis(truth.index)
    levels.plot(time, truth, color="black", linewidth=1.2, label="Official")
    levels.plot(time, generated, color=COLORS[0], label=f"Generated, with {indicator}")
    levels.set_ylabel(unit)
    errors.axhline(0, color="black", linewidth=0.8)
    errors.plot(time, 100 * (generated / truth - 1), color=COLORS[0], label=f"With {indicator}")
    errors.plot(time, 100 * (baseline / truth - 1), color=COLORS[1], label="With no indicator")
    errors.set_ylabel("Error, % of official")
    errors.margins(y=0.25)
    levels.legend(frameon=False, loc="upper left")
    errors.legend(frameon=False, loc="upper left", ncols=2)
    return figure
