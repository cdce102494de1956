"""Section 5: Table 1 for two periods, on a later release of the data or on the stand-in."""

from typing import Any

import pandas as pd

import finecast as fc
from finecast.spatial import nearest_neighbour_weights, sar_bayes
from finecast_replications.harness import Run
from finecast_replications.polasek import _claims, _figures
from finecast_replications.polasek._data import FILES, Accounts, read_accounts, simulate_accounts
from finecast_replications.polasek._errata import marginal_likelihoods
from finecast_replications.polasek._methods import BASELINE, TABLE_1, WEIGHTED, Fits, Model
from finecast_replications.polasek._printed import EXCHANGE, method_of, table_1

PERIODS = {"2003-04": (2003, 2004), "2000-04": (2000, 2004)}
ONE_YEAR, FOUR_YEARS = PERIODS
SUBSTITUTE = "Computed on Eurostat's release of 2020, with indicators and weights of our choosing."
SPATIAL = ("Classical, spatial", "Bayesian, spatial")


def rerun(run: Run) -> None:
    """The paper's application from end to end."""
    if run.stand_in:
        accounts = simulate_accounts(run.rng("stand-in"))
    else:
        accounts = read_accounts(*map(run.path, FILES))
    sampler = {
        "draws": run.size(2500, quick=250, what="posterior draws a chain"),
        "grid": run.size(100, quick=25, what="grid points"),
        "burn_in": 100 if run.quick else 500,
        "seed": run.seed,
        "progress": run.progress,
    }
    fits = {period: Fits(accounts.sample(*years), sampler) for period, years in PERIODS.items()}
    scores = {
        period: own.table({name: own.estimate(name) for name in (BASELINE, *TABLE_1)})
        for period, own in fits.items()
    }
    variants = {period: own.table(_variants(own)) for period, own in fits.items()}

    _table_1(run, scores)
    run.table(
        "Other settings, beside the baseline",
        pd.concat(variants, axis=1),
        note="The mean of ratios is the paper's point estimate (50). It has no limit, so its rows "
        "change with the seed. Weighting by size gives each province an error variance in "
        "proportion to its employment, and no intercept; it is our extension. Outliers are the "
        "regions whose level has a standardized residual beyond 2.",
        digits=4,
        golden=True,
    )
    _estimates(run, fits)
    _figures.show(run, fits[ONE_YEAR], accounts.points)
    _appendix(run, accounts, sampler)
    _claims.check(run, fits, scores, variants)


def _variants(fits: Fits) -> dict[Any, pd.Series]:
    """Estimates that show how much the choices left open by the paper matter."""
    sample = fits.sample
    levels = fc.spatial_chow_lin(sample.totals[1], sample.indicators, sample.groups)
    flagged = levels.standardized_residuals.abs() > 2
    without_level = sample.change_indicators[["new_jobs"]]
    return {
        BASELINE: fits.estimate(BASELINE),
        **{
            f"{name}, mean of ratios": fits.of(name).growth(point="mean-of-ratios")
            for name in ("Bayesian, gain", "Bayesian, spatial")
        },
        "Classical, gain, outlier dummies": sample.fit(
            Model(), outliers=flagged.index[flagged]
        ).values,
        "Classical, gain, change on new jobs alone": sample.fit(
            Model(), change_indicators=without_level
        ).values,
        WEIGHTED: fits.estimate(WEIGHTED),
        "Bayesian, weighted by size": fits[Model(bayesian=True, weighted=True)].values,
    }


def _table_1(run: Run, scores: dict[str, pd.DataFrame]) -> None:
    for row in run.published.results(table="1"):
        method, column = method_of(row), row["column"]
        read_as = EXCHANGE.get(column, column)
        run.cell(
            row,
            scores[ONE_YEAR].loc[method, read_as],
            literal=scores[FOUR_YEARS].loc[method, column],
            substitute=SUBSTITUTE,
            calibrated=column in EXCHANGE and "it led us to the period and to this exchange.",
            note=f"Under “{column}” stands our {read_as}." if column in EXCHANGE else "",
        )
    printed, rmse = table_1(run.published, exchanged=True), scores[ONE_YEAR]["RMSE"]
    run.golden({"Bayesian spatial RMSE": rmse[SPATIAL[1]], "baseline RMSE": rmse[BASELINE]})
    run.highlight(
        f"On later data, the Bayesian spatial RMSE for {ONE_YEAR} is {rmse[SPATIAL[1]]:.4f}; "
        f"giving each province its region's rate scores {rmse[BASELINE]:.4f}."
    )
    run.table(
        "Table 1 rerun for both periods, beside the baseline",
        pd.concat({**scores, "Printed, MAE and MAPE exchanged": printed}, axis=1),
        note="The baseline gives each province its region's growth. Growth rates and MAPE are "
        "fractions. Bayesian rows use the posterior median, and their last digits move with the "
        "seed. The exchange of the printed headings is our inference, and the data differ: "
        "compare sizes and rankings, not digits.",
        digits=4,
        golden=True,
    )

    def typical_growth(table: pd.DataFrame) -> pd.Series:
        return (table["MAE"] / table["MAPE"]).loc[list(TABLE_1)]

    theirs, one, four = map(typical_growth, (printed, *scores.values()))
    run.erratum(
        "The period of Table 1",
        "The abstract speaks of growth between 2000 and 2004, but the table seems to score one "
        "year's growth. MAE over MAPE is about the typical growth rate. With the headings "
        f"exchanged it is {_span(theirs)}; rerun, it is {_span(one)} for {ONE_YEAR} and "
        f"{_span(four)} for {FOUR_YEARS}. A yearly average over the four years would fit too.",
        demonstrated=(theirs / one - 1).abs().max() < 0.2 < (theirs / four - 1).abs().min(),
    )


def _span(values: pd.Series) -> str:
    return f"{values.min():.3f} to {values.max():.3f}"


def _estimates(run: Run, fits: dict[str, Fits]) -> None:
    lags, likelihoods = {}, {}
    for period, own in fits.items():
        for name in ("Classical, gain", "Bayesian, gain", *SPATIAL, WEIGHTED):
            fit = own.of(name)
            lags[period, name] = {
                **{f"ρ, {equation}": rho for equation, rho in fit.rho.items()},
                "90% intervals that hold": own.sample.coverage(fit),
            }
        for name in ("Bayesian, gain", "Bayesian, spatial"):
            likelihoods[period, name] = marginal_likelihoods(own.of(name))
    run.table(
        "The spatial lags, and how often the intervals hold the truth",
        pd.DataFrame(lags).T,
        note="The share is over the 45 provinces that are not alone in their region.",
        digits=2,
        golden=True,
    )
    run.table(
        "Section 4.3: log marginal likelihoods",
        pd.DataFrame(likelihoods).T,
        note="Higher is better. The harmonic means are the paper's, and unreliable.",
        digits=1,
        golden=True,
    )
    run.table(
        f"Equation (56): shares of the estimates' sum of squares, classical spatial, {ONE_YEAR}",
        fits[ONE_YEAR].of(SPATIAL[0]).decomposition["share"].unstack()[["plain", "gain", "rest"]],
        digits=5,
        golden=True,
    )
    run.note(f"The Bayesian spatial fit, {ONE_YEAR}", fits[ONE_YEAR].of(SPATIAL[1]).summary())


def _appendix(run: Run, accounts: Accounts, sampler: dict[str, Any]) -> None:
    sample = accounts.sample(*PERIODS[ONE_YEAR])
    lags = (sample.spatial_weights, nearest_neighbour_weights(accounts.points, neighbours=5))
    one, two = (
        sar_bayes(sample.after, sample.indicators, spatial_weights=lags[:order], **sampler)
        for order in (1, 2)
    )
    run.figure(
        "Figure 4. SAR(1)X with employment",
        one.plot_chains(["rho: 1", "beta: employment"]),
        note="The provinces' GDP of 2004, taken as observed, with inverse-distance weights.",
    )
    run.figure(
        "Figure 5. SAR(2): paths, autocorrelations and coefficients",
        two.plot_chains(["rho: 1", "rho: 2", "beta: employment"]),
        note="The second lag is the mean of the five nearest provinces.",
    )
    tables = {"SAR(1)X": one.parameters, "SAR(2)": two.parameters}
    run.table("The appendix's models", pd.concat(tables)[["mean", "sd"]], golden=True)
