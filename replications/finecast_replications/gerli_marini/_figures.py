"""Figures 1-3: the distributions of the estimated coefficients."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from finecast.plots import COLORS, new_figure
from finecast_replications.gerli_marini._cases import CASES, REGIONS
from finecast_replications.gerli_marini._estimators import Array
from finecast_replications.gerli_marini._statistics import Case
from finecast_replications.harness import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def report_figures(run: Run, cases: Mapping[int, Case]) -> None:
    """Draw what the text says that the three figures show."""
    by_method = {"DF": (cases[1], "DF"), "GM": (cases[1], "GM")}
    by_length = {"20 years (case 7)": (cases[7], "GM"), "100 years (case 1)": (cases[1], "GM")}
    ones = np.ones(len(REGIONS))
    run.figure("Figure 1. β by DF and GM, case 1", _histograms(by_method, "beta", ones))
    run.figure("Figure 2. β by GM, 20 and 100 years", _histograms(by_length, "beta", ones))
    run.figure(
        "Figure 3. GM's autoregressive coefficient, 20 and 100 years",
        _histograms(by_length, "a", np.array(CASES[1].transition)),
        note="The spike on the left is the paper's lower bound, 0.473.",
    )


def _histograms(samples: Mapping[str, tuple[Case, str]], quantity: str, truth: Array) -> "Figure":
    """A panel per region, with a histogram for each of two pairs of case and estimator."""
    figure, axes = new_figure(1, len(REGIONS), size=(9.2, 3.0), sharex=True, sharey=True)
    values = [[case.draws(name, quantity, j) for j in REGIONS] for case, name in samples.values()]
    pooled = np.concatenate([draws for sample in values for draws in sample])
    low, high = np.quantile(pooled, [0.001, 0.999])
    edges = np.linspace(low, high, 36)
    for j, ax in enumerate(axes):
        for label, sample, color in zip(samples, values, COLORS[1::-1], strict=True):
            shares = 100 * np.histogram(sample[j], edges)[0] / len(sample[j])
            ax.stairs(shares, edges, fill=True, alpha=0.55, color=color, label=label)
        ax.axvline(truth[j], color="black", linewidth=0.8, linestyle="--", label="True value")
        ax.set_title(f"Region {j + 1}", fontsize="medium")
        ax.locator_params(nbins=4)
    axes[0].set_ylabel("Percent of draws")
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
    return figure
