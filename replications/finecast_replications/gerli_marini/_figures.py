"""Figures 1-3: the distributions of the estimated coefficients."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from finecast_replications.gerli_marini._cases import CASES, REGIONS
from finecast_replications.gerli_marini._estimators import Array
from finecast_replications.gerli_marini._exhibits import histograms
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
    draws = {
        label: [case.draws(name, quantity, j) for j in REGIONS]
        for label, (case, name) in samples.items()
    }
    return histograms(draws, truth)
