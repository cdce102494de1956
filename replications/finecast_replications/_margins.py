"""Deciding a claim from simulated figures, which are noisy."""

import math
from collections.abc import Iterable

from scipy.special import stdtrit

from finecast_replications.harness import Estimate

#: The chance that noise alone makes a claim hold, or makes it fail.
ERROR = 0.025


def all_positive(margins: Iterable[Estimate]) -> bool | None:
    """True if every margin is clearly above zero, False if one is clearly below, else None.

    One margin is enough to refute a claim, so the margins share that chance (Bonferroni).
    """
    margins = list(margins)

    def limit(margin: Estimate, chance: float) -> float:
        return float(stdtrit(margin.draws - 1, 1 - chance)) * margin.se

    if any(margin.value < -limit(margin, ERROR / len(margins)) for margin in margins):
        return False
    return True if all(margin.value > limit(margin, ERROR) for margin in margins) else None


def excess(larger: Estimate, smaller: Estimate) -> Estimate:
    """The difference of two figures that come from independent draws."""
    se = math.hypot(larger.se, smaller.se)
    return Estimate(larger.value - smaller.value, se, min(larger.draws, smaller.draws))
