"""The Monte Carlo study: accuracy, coverage and ρ where the truth is known."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finecast.plots import COLORS, new_figure
from finecast_replications._margins import all_positive
from finecast_replications.harness import Estimate, Run, Simulation
from finecast_replications.polasek._design import CASES, ORACLE
from finecast_replications.polasek._methods import BASELINE, METHODS, WEIGHTED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Simulations = Mapping[str, Simulation]
Pairs = Sequence[tuple[str, str]]  # Each a method and its rival.
WITH_LAGS, UNEQUAL = ("Moderate lags", "Strong lags"), "Unequal sizes"
DRAWS, EXTENDED_DRAWS = 75, 1000
#: A method that lowers the RMSE by less than this share does not pay. Without such a line, no
#: number of draws could decide between methods that are level.
NEGLIGIBLE = 0.01
ROWS = (*METHODS, ORACLE)
DESIGN = (
    "Each draw is a new country of 52 provinces in 18 regions of the Spanish sizes, with 5 "
    "neighbours each. The lags (change, level) are moderate (0.3, 0.6) or strong (0.8, 0.8) among "
    "provinces of nearly one size. In the last case there are no lags, sizes vary widely, and "
    "the errors' variances are proportional to size. Ratios are geometric means over the draws, "
    "and “se” is their Monte Carlo error. At nearly one size, the weighted method differs only in "
    "having no intercept."
)


def monte_carlo(run: Run) -> None:
    """Run the three cases, and test the paper's claims on them."""
    draws = run.draws(EXTENDED_DRAWS if run.extended else DRAWS, quick=3)
    runs = {name: run.simulate(design, draws, name=name).common() for name, design in CASES.items()}
    run.table(
        "Monte Carlo: the RMSE of the growth rates, over that of the region's rate",
        pd.concat({case: _accuracy(simulation) for case, simulation in runs.items()}, axis=1),
        note=DESIGN,
        digits=3,
        golden=True,
    )
    run.figure(
        "Monte Carlo: the same ratios, draw by draw",
        _relative_errors(runs),
        note="The median over the draws, with the central 50% and 90% of them. Left of the line a "
        "method beats the baseline.",
    )
    keys = list(runs[WITH_LAGS[0]].table.columns)
    run.table(
        "Monte Carlo: the share of 90% intervals that hold the truth",
        _means(runs, [key for key in keys if key[1] == "coverage"]).droplevel("quantity"),
        note="Over the 45 provinces that are not alone in their region. Classical intervals take ρ "
        "as known.",
        digits=3,
        golden=True,
    )
    run.table(
        "Monte Carlo: the estimates of ρ",
        _means(runs, [key for key in keys if key[1].startswith("rho")], "sd"),
        note="The true values are (0.3, 0.6), (0.8, 0.8) and (0, 0). “sd” is over the draws.",
        digits=2,
        golden=True,
    )
    _claims(run, runs)


def _means(runs: Simulations, keys: Sequence[tuple[str, str]], spread: str = "se") -> pd.DataFrame:
    columns = ["mean", "mean_se" if spread == "se" else spread]
    tables = {
        case: simulation.statistics().loc[list(keys), columns].set_axis(["mean", spread], axis=1)
        for case, simulation in runs.items()
    }
    return pd.concat(tables, axis=1)


def _log_ratio(simulation: Simulation, method: str, rival: str) -> Estimate:
    """The mean logarithm of one RMSE over another. Ratios have tails too heavy for a plain mean."""
    return Estimate.of(
        np.log(simulation.column((method, "RMSE")) / simulation.column((rival, "RMSE")))
    )


def _relative(simulation: Simulation, method: str, rival: str) -> Estimate:
    """The geometric mean of one RMSE over another."""
    log = _log_ratio(simulation, method, rival)
    return Estimate(np.exp(log.value), np.exp(log.value) * log.se, log.draws)


def _accuracy(simulation: Simulation) -> pd.DataFrame:
    ratios = {method: _relative(simulation, method, BASELINE)[:2] for method in ROWS}
    return pd.DataFrame(ratios, index=["ratio", "se"]).T


def _beats(runs: Simulations, pairs: Pairs, cases: Sequence[str]) -> tuple[bool | None, str]:
    """True if each method clearly beats its rival, False if one's gain is clearly negligible."""
    logs, evidence = [], []
    for method, rival in pairs:
        logs += [_log_ratio(runs[case], method, rival) for case in cases]
        ratios = {case: _relative(runs[case], method, rival) for case in cases}
        figures = (f"{r.value:.3f} (se {r.se:.3f}) with {c.lower()}" for c, r in ratios.items())
        evidence.append(f"RMSE of “{method}” over “{rival}”: {'; '.join(figures)}.")

    def gains_exceed(share: float) -> bool | None:
        return all_positive(log._replace(value=np.log1p(-share) - log.value) for log in logs)

    if gains_exceed(0):
        return True, " ".join(evidence)
    if gains_exceed(NEGLIGIBLE) is False:
        return False, " ".join(
            [*evidence, f"In at least one of these, any gain is below {NEGLIGIBLE:.0%}."]
        )
    return None, " ".join([*evidence, f"--extended takes {EXTENDED_DRAWS:,} draws."])


def _claims(run: Run, runs: Simulations) -> None:
    """The paper's model is true in these draws, so our data cannot be why a claim fails."""

    def claim(text: str, pairs: Pairs, cases: Sequence[str], where: str) -> None:
        holds, evidence = _beats(runs, pairs, cases)
        cause = "draws" if holds is None else "paper"
        run.claim(text, holds, evidence, where=where, basis="substitute", cause=cause)

    def finding(text: str, pairs: Pairs, cases: Sequence[str]) -> None:
        holds, evidence = _beats(runs, pairs, cases)
        run.finding(text, evidence, holds=holds)

    claim(
        "In our simulation of its model, the gain improves on the plain forecasts.",
        [("Classical, gain", "Classical, no gain")],
        WITH_LAGS,
        "section 2.3",
    )
    spatial = [(f"{kind}, spatial", f"{kind}, gain") for kind in ("Classical", "Bayesian")]
    for case in WITH_LAGS:
        text = f"In our simulation with {case.lower()}, it pays to get a good spatial model."
        claim(text, spatial, [case], "section 7")
    always, evidence = _beats(runs, [("Bayesian, spatial", "Classical, spatial")], WITH_LAGS)
    run.finding(
        "Where the paper's model is true, the Bayesian spatial forecasts do not always beat the "
        "classical ones.",
        evidence,
        holds=None if always is None else not always,
    )
    methods = [method for method, _ in spatial]
    finding(
        "Where the paper's model is true, its spatial forecasts beat the region's rate.",
        [(method, BASELINE) for method in methods],
        WITH_LAGS,
    )
    finding(
        "Among provinces of very unequal size, the region's rate beats the spatial forecasts.",
        [(BASELINE, method) for method in methods],
        [UNEQUAL],
    )


def _relative_errors(runs: Simulations) -> "Figure":
    figure, axes = new_figure(1, len(runs), size=(10, 3.6), sharey=True)
    methods = [method for method in ROWS if method != BASELINE]
    colors = [COLORS[2] if method in (WEIGHTED, ORACLE) else COLORS[0] for method in methods]
    for ax, (case, simulation) in zip(axes, runs.items(), strict=True):
        rmse = simulation.table.xs("RMSE", axis=1, level="quantity")
        ratios = rmse[methods].div(rmse[BASELINE], axis=0)
        q = np.quantile(ratios, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        ax.axvline(1, color=COLORS[1], linewidth=1)
        ax.hlines(methods, q[0], q[4], colors=colors, linewidth=1)
        ax.hlines(methods, q[1], q[3], colors=colors, linewidth=5)
        ax.plot(q[2], methods, "|", color="white", markersize=6)
        ax.set(title=case, xscale="log", xlim=(0.4, 4))
        ax.set_xticks([0.5, 1, 2, 4], ["0.5", "1", "2", "4"])
        ax.minorticks_off()
    axes[0].invert_yaxis()
    return figure
