"""Which modes aggregation hides: Theorem 1 and Proposition 4 of Casals et al. (2009)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from finecast._results import Result, Summary
from finecast.core.arrays import Array
from finecast.errors import FinecastError
from finecast.series.checks import check_ratio
from finecast.statespace import _checks
from finecast.statespace._aggregation import Conversion, conversions, observation, observed
from finecast.statespace._matrices import UNIT, Matrices, roots
from finecast.statespace._model import Model, check_model
from finecast.statespace._reduction import TOLERANCE, minimal, staircase, standardised

CASES = {
    1: "cancels when summed over the coarse period",
    2: "coincides with another mode at the coarse frequency",
    3: "moving-average memory that ends within a coarse period",
}
COLUMNS = ["case", "states", "coarse_root", "stationary", "reason"]


@dataclass(frozen=True, repr=False, eq=False)
class Observability(Result):
    """What coarse data can and cannot show of a fine model.

    Attributes:
        states: The number of states of the minimal fine model.
        lost: A row per kind of hidden mode: its `case` in Theorem 1, the number of `states`, its
            eigenvalue at the coarse frequency (`coarse_root`), whether it is `stationary`, and
            the `reason` in words.
    """

    states: int
    lost: pd.DataFrame

    @property
    def observable_states(self) -> int:
        """The number of states that the data show."""
        return self.states - int(self.lost["states"].sum())

    @property
    def observable(self) -> bool:
        """Whether no mode is hidden (Definition 2)."""
        return self.lost.empty

    @property
    def detectable(self) -> bool:
        """Whether all hidden modes are stationary, so that smoothing is possible (Definition 3)."""
        return bool(self.lost["stationary"].all())

    @property
    def cases(self) -> dict[int, int]:
        """The number of states lost by each case of Theorem 1 that occurs."""
        return {int(case): int(rows["states"].sum()) for case, rows in self.lost.groupby("case")}  # type: ignore[call-overload]

    def require_detectable(self) -> None:
        """Raise, with the reason, unless the model is detectable."""
        if not self.detectable:
            hidden = self.lost[~self.lost["stationary"]]
            counts = hidden.groupby("case")["states"].sum().to_dict()
            reasons = (
                f"{counts[c]} by case {c} ({why})" for c, why in CASES.items() if c in counts
            )
            raise FinecastError(
                "The model is not detectable from these data: the totals hide unit-root states, "
                f"{' and '.join(reasons)}, so the fine values would have infinite variance. "
                "Seasonal unit roots do this. Leave them out of the series that are only observed "
                "as totals, and seasonally adjust the indicators (statespace.adjust_indicator)."
            )

    def summary(self) -> Summary:
        """The counts of states, and the hidden modes."""
        facts = {
            "States of the fine model": self.states,
            "States that the data show": self.observable_states,
            "Detectable": "yes" if self.detectable else "no: the fine values cannot be estimated",
        }
        return Summary.of("Observability", facts, None if self.observable else self.lost)


def _nonzero_roots(Phi: Array, tolerance: float) -> np.ndarray:
    """Zero roots are removed by rank: eigenvalue routines scatter a long chain of them widely."""
    while len(Phi):
        _, sizes, vectors = np.linalg.svd(Phi)
        basis = vectors[sizes > tolerance].T
        if basis.shape[1] == len(Phi):
            break
        Phi = basis.T @ Phi @ basis
    return roots(Phi)


def _distinct(found: np.ndarray) -> list[complex]:
    kept: list[complex] = []
    for root in found:
        if all(abs(root - other) > 1e-7 * abs(root) for other in kept):
            kept.append(complex(root))
    return kept


def _cancelled(fine: Matrices, J: Array, root: complex, tolerance: float) -> int:
    """How many eigenvectors of this root the aggregation sums to zero: eq. (B.3)."""
    seen = np.einsum("rsm,s,mn->rn", J, root ** np.arange(J.shape[1]), fine.H) / J.shape[1]
    stacked = np.vstack([fine.Phi - root * np.eye(len(fine.Phi)), seen])
    return int(np.sum(np.linalg.svd(stacked, compute_uv=False) < max(tolerance, 1e-8)))


def lost_modes(
    model: Matrices, rules: Sequence[str | None], ratio: int, tolerance: float = TOLERANCE
) -> Observability:
    """Find the unobservable block of the aggregated model, and attribute its roots."""
    fine = minimal(standardised(model)[0], tolerance, quiet=True)
    J, _ = observation(rules, range(len(rules)), ratio)
    # With a unit shock on every state, a mode that the real ones barely move is not scaled away.
    n, m = len(fine.Phi), len(fine.H)
    shaken = fine._replace(E=np.eye(n, n + m), C=np.eye(m, n + m, n), Q=np.eye(n + m))
    coarse = standardised(observed(shaken, J))[0]
    _, hidden = staircase(coarse.Phi.T, coarse.H.T, tolerance)
    lost = _nonzero_roots(hidden.T @ coarse.Phi @ hidden, tolerance)
    lasting = _nonzero_roots(fine.Phi, tolerance)
    powers = _distinct(lasting**ratio)
    counts = Counter(min(powers, key=lambda power: abs(power - root)) for root in lost if powers)

    rows: list[tuple[int, int, complex]] = []
    for power, count in counts.items():
        seasonal = [
            root for root in _distinct(lasting) if abs(root**ratio - 1) < 1e-6 < abs(root - 1)
        ]
        summed = sum(_cancelled(fine, J, root, tolerance) for root in seasonal)
        summed = min(summed, count) if abs(power - 1) < 1e-6 else 0
        rows += [(1, summed, power), (2, count - summed, power)]
    zeros = hidden.shape[1] - counts.total()
    memory = min(zeros, len(fine.Phi) - len(lasting))
    rows += [(2, zeros - memory, 0j), (3, memory, 0j)]  # Powers of small roots vanish alike.
    table = [
        (
            case,
            count,
            np.real_if_close(np.round(power, 10)).item(),
            abs(power) < 1 - UNIT,
            CASES[case],
        )
        for case, count, power in sorted(rows, key=lambda row: (row[0], -abs(row[2])))
        if count
    ]
    return Observability(len(fine.Phi), pd.DataFrame(table, columns=COLUMNS))


def observability(
    model: Model, *, ratio: int, conversion: Conversion = "sum", tolerance: float = TOLERANCE
) -> Observability:
    """Which modes of a fine model the aggregated data hide, and by which case of Theorem 1.

    Args:
        model: The model of the fine series, with no free parameter.
        ratio: Fine periods per coarse period.
        conversion: As in `aggregate`: None marks a series that is observed in every fine period.
        tolerance: Directions weaker than this, with all series scaled alike, count as absent.

    Examples:
        >>> from finecast import statespace as ss
        >>> seasonal = ss.Arima(seasonal_d=1, period=4)
        >>> ss.observability(seasonal, ratio=4).detectable  # Annual sums hide the seasons.
        False

    References:
        Casals, Jerez and Sotoca (2009), Theorem 1 and Proposition 4.
    """
    fine, ratio = check_model(model)._known(), check_ratio("ratio", ratio)
    rules = conversions(conversion, model._series())
    return lost_modes(fine, rules, ratio, _checks.tolerance(tolerance))
