"""The bias b of the indicator: p = b x, or for `power` 0, p = x + b."""

import numpy as np

from finecast.benchmarking._series.family import Parameters
from finecast.benchmarking._series.problem import Problem
from finecast.core.arrays import Array
from finecast.errors import FinecastError, Message, Option

#: An indicator that is off by more than this share of its size should be corrected.
FAR = 0.1


def corrected(problem: Problem, kept: Parameters | None) -> tuple[Array, float, tuple[str, ...]]:
    """p, with any shift in it; the bias that gives it; and warnings. ρ = 1 ignores the bias."""
    given, additive = problem.settings.bias, problem.settings.power == 0
    x, notes = problem.shifted[0], list[str]()
    b = 0.0 if additive else 1.0
    if kept is not None and kept.bias is not None:
        b = kept.bias
    elif problem.rho == 1:
        pass
    elif given is None:
        notes += _uncorrected(problem, _estimate(problem))
    else:
        b = given if isinstance(given, float) else _estimate(problem)
    if not (np.isfinite(b) and (additive or b > 0)):
        found = f"it is {b:.6g}" if np.isfinite(b) else "the indicator sums to zero"
        raise FinecastError(
            f"The bias multiplies the indicator, so it must be positive, but {found}. For one "
            "that is added, use ",
            Option("power", 0),
            ".",
        )
    return x + b if additive else x * b, b, tuple(notes)


def _estimate(problem: Problem) -> float:
    """From all the totals, binding or not."""
    x, Y = problem.shifted
    if problem.settings.power == 0:
        return float(np.sum(Y - problem.C(x)) / problem.C.matrix.data.sum())
    return float(Y.sum() / problem.C(x).sum())


def _uncorrected(problem: Problem, b: float) -> list[str]:
    if problem.settings.power == 0:
        far = abs(b) > FAR * np.abs(problem.shifted[0]).mean()
        found = f"are {abs(b):.4g} a period {'above' if b > 0 else 'below'}"
    else:
        far, found = np.isfinite(b) and abs(b - 1) > FAR, f"are {b:.4g} times"
    if not far:
        return []
    what = "a series of ones" if problem.indicator is None else "the indicator"
    return [
        Message(
            f"The totals {found} {what}, to whose level the estimate falls back at its ends and "
            "beyond the totals. Correct that with ",
            Option("bias", "estimate"),
            ".",
        )
    ]
