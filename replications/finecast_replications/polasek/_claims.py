"""The paper's conclusions, tested on the provinces' true growth."""

from collections.abc import Mapping

import pandas as pd

from finecast_replications.harness import Run
from finecast_replications.polasek._methods import BASELINE, TABLE_1, Fits, Model

KINDS = ("Classical", "Bayesian")
ERRORS = ("MAE", "MAPE", "RMSE")
Scores = Mapping[str, pd.DataFrame]


def check(run: Run, fits: Mapping[str, Fits], scores: Scores, variants: Scores) -> None:
    """Report each claim. A comparison must hold in both periods."""
    _identities(run, fits)
    tables = {
        period: pd.concat([scores[period], variants[period].drop(BASELINE)]) for period in scores
    }

    def beats(*pairs: tuple[str, str]) -> tuple[bool, str]:
        wins, evidence = [], []
        for method, rival in pairs:
            figures = []
            for period, table in tables.items():
                ours, theirs = table.loc[method], table.loc[rival]
                wins += [ours[score] < theirs[score] for score in ERRORS]
                figures.append(f"{ours['RMSE']:.4f} against {theirs['RMSE']:.4f} in {period}")
            evidence.append(f"“{method}” against “{rival}”: RMSE {' and '.join(figures)}.")
        tally = f"True in {sum(wins)} of {len(wins)} comparisons of MAE, MAPE and RMSE."
        return all(wins), " ".join([tally, *evidence])

    def claim(text: str, outcome: tuple[bool, str], where: str, cause: str, why: str = "") -> None:
        holds, evidence = outcome
        evidence = evidence if holds else f"{evidence} {why}".strip()
        run.claim(text, holds, evidence, where=where, basis="substitute", cause=cause)

    def finding(text: str, outcome: tuple[bool, str]) -> None:
        run.finding(text, outcome[1], holds=outcome[0])

    claim(
        "In Spain, the gain improves on the plain forecasts.",
        beats(("Classical, gain", "Classical, no gain")),
        "section 2.3 and Table 1",
        "data",
    )
    lags = pd.concat([own.of("Bayesian, spatial").rho for own in fits.values()])
    claim(
        "In Spain, it pays to get a good spatial model.",
        beats(*((f"{kind}, spatial", f"{kind}, gain") for kind in KINDS)),
        "section 7",
        "data",
        f"With our indicators and weights the lags are only {lags.min():.2f} to {lags.max():.2f}, "
        "so there is little for a spatial model to find; the paper's own weights may do better.",
    )
    rows = ("gain", "spatial")
    always, evidence = beats(
        *((f"Classical, {row}", f"Bayesian, {row}, mean of ratios") for row in rows)
    )
    run.finding(
        "On our data, the classical forecasts beat the Bayesian mean of the ratios (50).",
        f"{evidence} Table 1 has the Bayesian errors lower. The ratios have no mean, which shows "
        "when a level can be near zero, as on our data; it need not have shown on the paper's.",
        holds=always,
    )
    finding(
        "With the posterior median, the Bayesian forecasts beat the classical ones in Spain.",
        beats(*((f"Bayesian, {row}", f"Classical, {row}") for row in rows)),
    )
    finding(
        "The gain improves the Bayesian forecasts too, though in Table 1 it does not.",
        beats(("Bayesian, gain", "Bayesian, no gain")),
    )
    always, evidence = beats(*((f"{kind}, spatial", BASELINE) for kind in KINDS))
    finding(
        "In Spain, the spatial forecasts do not reliably beat giving each province its region's "
        "rate.",
        (not always, evidence.replace("True in", "They win")),
    )


def _identities(run: Run, fits: Mapping[str, Fits]) -> None:
    gap = max(
        own.of(name).max_gap / own.sample.totals[1].max()
        for own in fits.values()
        for name in TABLE_1
    )
    run.claim(
        "The forecasts with the gain add up to the regions' totals.",
        gap < 1e-10,
        f"In every fit the largest gap is at most {max(gap, 1e-16):.0e} of the largest total.",
        where="section 2.3, eq. (4)",
        basis="theory",
        cause="paper",
    )
    sample = next(iter(fits.values())).sample

    def effect(change_indicators: pd.DataFrame) -> float:
        full, diagonal = (
            sample.fit(Model(), covariance=kind, change_indicators=change_indicators).values
            for kind in ("full", "diagonal")
        )
        return float((full - diagonal).abs().max())

    different, same = effect(sample.change_indicators), effect(sample.indicators)
    run.claim(
        "Without lags, the two equations' correlation has no influence on the forecasts.",
        different < 1e-10,
        "It has none on the split of the residuals, but it moves β. Ignoring it changes a growth "
        f"rate by up to {different:.4f}; if both equations share their regressors, by {same:.4f}.",
        where="section 3.1, after eq. (19)",
        basis="theory",
        cause="paper",
    )
