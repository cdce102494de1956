"""The paper's conclusions, tested on the provinces' true growth."""

from collections.abc import Mapping, Sequence

import pandas as pd

from finecast_replications.harness import Run
from finecast_replications.polasek._methods import BASELINE, TABLE_1, Fits, Model

ERRORS = ("MAE", "MAPE", "RMSE")
Scores = Mapping[str, pd.DataFrame]


def check(run: Run, fits: Mapping[str, Fits], scores: Scores, variants: Scores) -> None:
    """Report each claim. A comparison must hold in both periods."""
    _identities(run, fits)
    tables = {
        period: pd.concat([scores[period], variants[period].drop(BASELINE)]) for period in scores
    }

    def beats(claim: str, pairs: Sequence[tuple[str, str]]) -> None:
        wins, evidence = [], []
        for method, rival in pairs:
            figures = []
            for period, table in tables.items():
                ours, theirs = table.loc[method], table.loc[rival]
                wins += [ours[score] < theirs[score] for score in ERRORS]
                figures.append(f"{ours['RMSE']:.4f} against {theirs['RMSE']:.4f} in {period}")
            evidence.append(f"“{method}” against “{rival}”: RMSE {' and '.join(figures)}.")
        tally = f"True in {sum(wins)} of {len(wins)} comparisons of MAE, MAPE and RMSE."
        run.claim(claim, all(wins), " ".join([tally, *evidence]))

    beats("The gain improves the classical forecasts.", [("Classical, gain", "Classical, no gain")])
    beats(
        "The Bayesian forecasts are better without the gain, as Table 1 labels its rows.",
        [("Bayesian, no gain", "Bayesian, gain")],
    )
    for kind in ("Classical", "Bayesian"):
        beats(f"{kind} estimates: the spatial model pays.", [(f"{kind}, spatial", f"{kind}, gain")])
    for point, suffix in (("posterior median", ""), ("paper's mean of ratios", ", mean of ratios")):
        beats(
            f"The Bayesian forecasts beat the classical ones, with the {point}.",
            [(f"Bayesian, {row}{suffix}", f"Classical, {row}") for row in ("gain", "spatial")],
        )
    beats(
        "Implied: the spatial forecasts beat giving each province its region's rate.",
        [(f"{kind}, spatial", BASELINE) for kind in ("Classical", "Bayesian")],
    )


def _identities(run: Run, fits: Mapping[str, Fits]) -> None:
    gap = max(
        own.of(name).max_gap / own.sample.totals[1].max()
        for own in fits.values()
        for name in TABLE_1
    )
    run.claim(
        "Equation (4): the forecasts with the gain add up to the regions' totals.",
        gap < 1e-10,
        f"In every fit the largest gap is at most {max(gap, 1e-16):.0e} of the largest total.",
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
        "Equation (19): without lags, the errors' correlation has no influence on the forecasts.",
        different < 1e-10,
        "It has none on the split of the residuals, but it moves β. Ignoring it changes a growth "
        f"rate by up to {different:.4f}; if both equations share their regressors, by {same:.4f}.",
    )
