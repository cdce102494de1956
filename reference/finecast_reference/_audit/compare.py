"""The gaps between a fit and one of R's answers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from finecast.univariate import Disaggregation

COLUMNS = ["gap", "tolerance", "status", "at", "finecast", "R"]
EXACT = 1e-10  # Residuals below this share of the totals are rounding.


def fits_exactly(fit: Disaggregation) -> bool:
    """Whether the regression leaves no residuals, so that rounding decides its statistics."""
    largest = fit.totals.abs().max()
    return fit.rho is not None and bool(fit.residuals.abs().max() <= EXACT * largest)


def compare(fit: Disaggregation, answer: Mapping[str, Any], tolerance: float) -> pd.DataFrame:
    """A row a field: its worst gap, where that is, and both sides' figures there."""
    values = np.atleast_1d(answer["values"])
    rows = {"values": _row(fit.values, values, np.abs(values).max())}
    if fit.rho is not None and not fits_exactly(fit):
        beta, se = np.atleast_1d(answer["coefficients"]), np.atleast_1d(answer["se"])
        # Each coefficient has its own scale, lest a large intercept hide a wrong slope.
        rows["coefficients"] = _row(fit.coefficients, beta, np.fmax(np.abs(beta), se))
        rows["se"] = _row(fit.se, se, se)
        for name in ("rho", "logl"):
            theirs = np.atleast_1d(answer[name])
            rows[name] = _row(pd.Series([getattr(fit, name)], [""]), theirs, max(abs(theirs[0]), 1))
    table = pd.DataFrame.from_dict(rows, orient="index").assign(tolerance=tolerance)
    table["status"] = np.where(table["gap"] <= tolerance, "agrees", "missed")
    return table.reindex(columns=COLUMNS).rename_axis("field")


def agrees(table: pd.DataFrame) -> bool:
    return bool((table["status"] == "agrees").all())


def _row(ours: pd.Series, theirs: np.ndarray, scale: Any) -> dict[str, Any]:
    if len(ours) != len(theirs):
        return {"gap": math.inf, "at": "their number", "finecast": len(ours), "R": len(theirs)}
    gaps = np.abs(ours.to_numpy() - theirs) / np.where(scale > 0, scale, 1)
    gaps = np.where(np.isnan(gaps), math.inf, gaps)
    worst = int(gaps.argmax())
    place = str(ours.index[worst]).removesuffix(" 00:00:00")
    return {"gap": gaps[worst], "at": place, "finecast": ours.iloc[worst], "R": theirs[worst]}
