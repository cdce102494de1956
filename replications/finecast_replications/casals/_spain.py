"""Sections 5.1 to 5.5: models (5.1)-(5.5), Table 3 and both figures."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

import finecast as fc
from finecast import statespace
from finecast.statespace import Adjustment, StateSpaceFit
from finecast_replications.casals import _figures
from finecast_replications.casals._data import (
    ADJUSTMENT,
    LEVEL_SHIFT,
    SUBSTITUTE,
    Industry,
    adjust,
    load,
    splice,
)
from finecast_replications.casals._implied import annual_model
from finecast_replications.casals._models import (
    ANNUAL_FORM,
    IND,
    QUARTERLY_FORM,
    QUARTERS,
    UNPRUNED_FORM,
    VAI,
    parameter,
    printed_model,
)
from finecast_replications.harness import Printed, Published, Run

#: The whole sample has a lower local maximum, where the search from the printed values ends.
STARTS = 4
SIGNIFICANCE = 0.05
INDICATOR_PARAMETERS = {
    "working_days": "beta[working_days]",
    "easter": "beta[easter]",
    "step_1992q4": f"beta[shift_{LEVEL_SHIFT}]",
    "ma4": "seasonal_ma1",
    "sigma2": "sigma2",
}


@dataclass(frozen=True)
class Steps:
    """The adjustment, the spliced indicator, and a fit for each equation by its number.

    That of (5.4) only filters.
    """

    adjustment: Adjustment
    indicator: pd.Series
    fits: dict[str, StateSpaceFit]


def annual_data(totals: pd.Series, indicator: pd.Series) -> pd.DataFrame:
    """Value added beside the indicator's annual means."""
    return pd.DataFrame({VAI: totals, IND: fc.ta(indicator, conversion="average", to="annual")})


def fit_quarterly(
    published: Published, totals: pd.Series, indicator: pd.Series, *, horizon: int = 0
) -> StateSpaceFit:
    """The form (5.3) at the highest maximum found, from the printed values among other points."""
    return statespace.fit(
        QUARTERLY_FORM,
        totals,
        indicator,
        horizon=horizon,
        initial=printed_model(published),
        starts=STARTS,
    )


def follow_steps(published: Published, data: Industry) -> Steps:
    """Fit the forms that the paper arrives at."""
    adjustment, totals = adjust(data.production), data.totals
    indicator = splice(published, adjustment.values)
    full = fit_quarterly(published, totals, indicator, horizon=1)
    short = fit_quarterly(published, totals.iloc[:-1], indicator.iloc[QUARTERS:], horizon=1)
    fits = {
        "5.1": statespace.fit(ANNUAL_FORM, annual_data(totals, data.production), starts=2 * STARTS),
        "5.2": adjustment.fit,
        "5.3": full,
        "5.4": statespace.smooth(annual_model(full.model), annual_data(totals, indicator)),
        "5.5": short,
    }
    return Steps(adjustment, indicator, fits)


def is_estimated(printed: Printed) -> bool:
    """Whether a figure of the equations or of Table 3 needs the data. Most of (5.4) does not."""
    if printed.table == "eq":
        return printed["model"] != "5.4" or printed["item"].startswith("q5")
    return printed.table == "3"


def _figure(fit: StateSpaceFit, row: Printed) -> float:
    item = row["item"]
    if item == "vai_annual":
        return float(fit.totals[VAI][row["period"]])
    if row.table == "3":
        return float(fit.values[VAI if item == "vai" else IND][row["period"]])
    if item.startswith("q"):
        lags, _, place = item[1:].partition("_")
        i, j = (int(digit) - 1 for digit in place or "11")
        return float(fit.ljung_box(lags=int(lags)).to_numpy()[i, j])
    stem = item.removesuffix("_se")
    name = INDICATOR_PARAMETERS.get(stem) or parameter(stem)
    return float((fit.coefficients if stem == item else fit.se)[name])


def spain(run: Run) -> None:
    """The cells, figures and claims of the first five steps."""
    data = load(run)
    steps = follow_steps(run.published, data)
    for row in filter(is_estimated, run.published.results()):
        repeated = row["note"] == "observed value repeated"
        calibrated = repeated and "the printed figure is one of our inputs."
        ours = _figure(steps.fits[row["model"]], row)
        run.cell(row, ours, substitute=SUBSTITUTE, calibrated=calibrated)
    _forecasts_of_2002(run, steps.fits)
    run.note(
        "Models (5.1) to (5.5), as fitted in this run",
        "\n\n".join(f"({name})\n{fit.model.equations()}" for name, fit in steps.fits.items()),
    )
    _show_fits(run, steps)
    run.figure("Figure 1. Decomposition of the quarterly indicator", steps.adjustment.plot())
    run.figure(
        "Figure 2. Quarterly value added and the adjusted indicator, standardised",
        _figures.standardised(steps.fits["5.3"]),
    )
    _check_feedback(run, data, steps)
    if run.size(1, quick=0, what="fits of the VMA(4)"):
        _check_pruning(run, data, steps)
    _check_residuals(run, steps.fits["5.4"])
    _check_smoother(run, data, steps)
    _check_short_sample(run, data, steps)


def _forecasts_of_2002(run: Run, fits: dict[str, StateSpaceFit]) -> None:
    full, short = (
        run.published.one(table="3", model=name, item="vai_annual", period="2002")
        for name in ("5.3", "5.5")
    )
    ours = _figure(fits["5.3"], full)
    run.golden({"gap of the forecast for 2002, percent": 100 * abs(ours / float(full.value) - 1)})
    run.highlight(
        f"With Table 3's sixteen quarters spliced into our indicator, the forecast for 2002 is "
        f"{ours:.2f} (printed: {full.text}); from the shorter sample it is "
        f"{_figure(fits['5.5'], short):.2f} (printed: {short.text})."
    )


def claim_on_our_data(run: Run, claim: str, holds: bool, evidence: str, section: str) -> None:
    """The paper speaks of its own series, so where the rerun disagrees, ours may be the cause."""
    run.claim(claim, holds, evidence, where=f"section {section}", basis="substitute", cause="data")


def _show_fits(run: Run, steps: Steps) -> None:
    fits = {f"({name})": fit for name, fit in steps.fits.items() if name != "5.4"}
    table = pd.DataFrame(
        [(fit.nobs, fit.logl, fit.ma_root) for fit in fits.values()],
        pd.Index(list(fits), name="Model"),
        ["Observations", "Log-likelihood", "Largest inverse MA root"],
    )
    as_printed = statespace.smooth(
        printed_model(run.published), steps.fits["5.3"].totals.iloc[:-1], steps.indicator
    )
    table.loc["(5.3) with the printed parameters"] = (
        as_printed.nobs,
        as_printed.logl,
        as_printed.ma_root,
    )
    run.table(
        "The fits",
        table.astype({"Observations": int}),
        note="A root of 1 is the boundary of invertibility. Near it, standard errors from the "
        "Hessian are rough.",
        digits=3,
        golden=True,
    )


def _likelihood_ratio(wide: StateSpaceFit, narrow: StateSpaceFit) -> tuple[float, str]:
    """The p-value of the restrictions, and the test in words."""
    statistic, df = 2 * (wide.logl - narrow.logl), len(wide.coefficients) - len(narrow.coefficients)
    p = float(chdtrc(df, max(statistic, 0.0)))
    return p, f"a likelihood ratio of {statistic:.1f} for {df} d.f., p = {p:.2g}"


def _check_feedback(run: Run, data: Industry, steps: Steps) -> None:
    annual = annual_data(data.totals, data.production)
    forms = (ANNUAL_FORM.with_parameters({parameter(item): 0}) for item in ("ma1_12", "ma1_21"))
    (p, forward), (q, back) = (
        _likelihood_ratio(steps.fits["5.1"], statespace.fit(form, annual)) for form in forms
    )
    claim_on_our_data(
        run,
        "There is feedback between value added and the indicator.",
        max(p, q) < SIGNIFICANCE,
        f"In the form (5.1), dropping the indicator's effect on value added gives {forward}; "
        f"dropping the reverse effect gives {back}.",
        "5.1",
    )


def _check_pruning(run: Run, data: Industry, steps: Steps) -> None:
    pruned = steps.fits["5.3"]
    unpruned = statespace.fit(
        UNPRUNED_FORM, data.totals, steps.indicator, initial=pruned.model, starts=1
    )
    p, test = _likelihood_ratio(unpruned, pruned)
    claim_on_our_data(
        run,
        "The terms that (5.3) drops from the doubly integrated VMA(4) are insignificant.",
        p > SIGNIFICANCE,
        f"Freeing them all, from the estimates of (5.3), gives {test}.",
        "5.3",
    )


def _check_residuals(run: Run, filtered: StateSpaceFit) -> None:
    Q, lags = filtered.ljung_box(lags=5).to_numpy().max(), 5
    white, normal = float(chdtrc(lags, Q)), filtered.residual_tests()["jarque_bera_p"].min()
    claim_on_our_data(
        run,
        "The residuals of model (5.4) are normal and show no important autocorrelations.",
        min(white, normal) > SIGNIFICANCE,
        f"The largest of the four Q({lags}) is {Q:.2f}, with p = {white:.2f} on {lags} degrees of "
        f"freedom. The smaller Jarque-Bera p-value is {normal:.2f}.",
        "5.4",
    )


def _check_smoother(run: Run, data: Industry, steps: Steps) -> None:
    fit, indicator = steps.fits["5.3"], steps.indicator
    values, se = fit.values.loc[indicator.index], fit.values_se.loc[indicator.index]
    totals = (fc.ta(values[VAI], to="annual") - data.totals).abs().max()
    observed = max((values[IND] - indicator).abs().max(), se[IND].max(), fit.max_gap)
    run.finding(
        "Smoothed quarters meet the annual totals, and observed values come back unchanged.",
        f"The totals hold to {totals:.0e}, and the indicator to {observed:.0e}. The quarters of "
        f"value added have standard errors of {se[VAI].min():.3f} to {se[VAI].max():.3f}.",
        holds=max(totals, observed) < 1e-7,
    )


def _check_short_sample(run: Run, data: Industry, steps: Steps) -> None:
    full, short = steps.fits["5.3"], steps.fits["5.5"]
    moved = ((short.coefficients - full.coefficients) / full.se).abs().max()
    quarters = (short.values[VAI] / full.values[VAI] - 1).abs().max()
    claim_on_our_data(
        run,
        "Without five observations, the estimates (5.5) are remarkably close to those in (5.3).",
        moved < 1,
        f"No parameter moves by more than {moved:.2f} of its standard error, and no quarter of "
        f"value added by more than {quarters:.1%}.",
        "5.5",
    )
    year, actual = data.totals.index[-1], data.totals.iloc[-1]
    first = data.production.index[:QUARTERS]
    forecast, se = short.totals[VAI][year], short.totals_se[VAI][year]
    misses = (short.values[IND] - full.values[IND])[first].abs()
    scores = np.r_[(forecast - actual) / se, misses / short.values_se[IND][first]]
    claim_on_our_data(
        run,
        "Model (5.5) forecasts 2001 accurately, and backcasts the indicator acceptably.",
        np.abs(scores).max() < 1.96,
        f"It forecasts {forecast:.3f} for {year}, with a standard error of {se:.3f}, against "
        f"{actual:.3f}. The indicator's four backcasts miss by {misses.min():.2f} to "
        f"{misses.max():.2f}. The largest miss is {np.abs(scores).max():.2f} standard errors.",
        "5.5",
    )


def six_steps(run: Run) -> None:
    """Section 4.2 left to itself: `specify` prunes the VMA(4) by likelihood-ratio tests."""
    if not run.size(1, quick=0, what="runs of the six steps"):
        return
    data = load(run)
    found = statespace.specify(
        data.totals,
        data.production,
        coarse_model=ANNUAL_FORM,
        adjust={IND: ADJUSTMENT},
        ma_order=len(UNPRUNED_FORM.ma) - 1,
        holdout=5,
    )
    run.note("The six steps of section 4.2, with automatic pruning", found.summary())
    by_authors = fit_quarterly(run.published, data.totals, found.adjustments[IND].values)
    fits = {"Pruned automatically": found.fit, "The authors' form, (5.3)": by_authors}
    run.table(
        "Step 4: automatic pruning beside the authors' choice",
        pd.DataFrame(
            [(len(fit.coefficients), fit.logl, fit.aic, fit.bic) for fit in fits.values()],
            list(fits),
            ["Parameters", "Log-likelihood", "AIC", "BIC"],
        ),
        note="The paper gives no rule for pruning. The VMA(4) has many local maxima, so where the "
        "pruning ends can depend on the machine.",
        digits=1,
    )
