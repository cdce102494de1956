"""Section 2: Denton's quadratic loss and Chow and Lin's estimator give the same quarters."""

import numpy as np
import pandas as pd

import finecast as fc
from finecast_replications.harness import Run
from finecast_replications.hathroubi import _data

ROUNDING = 1e-9  # Relative gaps below this are the arithmetic's.


def least_loss(totals: pd.Series, Z: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Solve the paper's program (3), min |D(X − Zβ)|² subject to S′X = Y, with no GLS.

    For a given β the minimum is Denton's additive adjustment, which is linear in the annual gap
    Y − S′Zβ. So smoothing Y and each column of S′Z leaves an ordinary least-squares problem in β.

    Args:
        totals: (m,) annual totals.
        Z: (4m, k) quarterly indicators, with a column of ones if a constant is wanted.

    Returns:
        β and the quarters X.

    Examples:
        >>> import pandas as pd
        >>> from finecast_replications.hathroubi import least_loss
        >>> Z = pd.DataFrame({"x": range(1, 9)}, pd.period_range("2023Q1", periods=8, freq="Q"))
        >>> totals = pd.Series([20.0, 52.0], pd.period_range("2023", periods=2, freq="Y"))
        >>> beta, quarters = least_loss(totals, Z)  # The totals are twice the indicator's.
        >>> quarters.round(6).tolist()
        [2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 16.0]

    References:
        Hathroubi, program (3). Its solution, eq. (4), is the estimator of Fernández (1981).
    """
    zero = pd.Series(0.0, Z.index)

    def smooth(annual: pd.Series) -> pd.Series:
        return fc.td(annual, zero, method="denton", criterion="additive", h=1).values

    smooth_Y = smooth(totals)
    smooth_Z = pd.DataFrame({name: smooth(fc.ta(column)) for name, column in Z.items()})
    D_Z, D_Y = (np.diff(part, axis=0, prepend=0) for part in (smooth_Z, smooth_Y))
    beta = pd.Series(np.linalg.lstsq(D_Z, D_Y, rcond=None)[0], Z.columns)
    return beta, smooth_Y + (Z - smooth_Z) @ beta


def compare_forms(run: Run) -> None:
    """The identity holds for any data, so it is shown on series that need no download."""
    totals = fc.ta(_data.stand_in("realgdp"))
    indicators = pd.concat([_data.stand_in("realcons"), _data.stand_in("realinv")], axis=1)
    rows = {}
    for label, intercept in [("With a constant", True), ("Without", False)]:
        blue = fc.td(totals, indicators, method="fernandez", intercept=intercept)
        Z = indicators.assign(**{"(Intercept)": 1.0})[blue.coefficients.index]
        beta, quarters = least_loss(totals, Z)
        rows[label] = {
            "Coefficients": _gap(beta, blue.coefficients),
            "Quarters": _gap(quarters, blue.values),
            "Sums against the years": _gap(fc.ta(blue.values), totals),
        }
    gaps = pd.DataFrame(rows).T
    run.table(
        "Quadratic loss (3) against the estimator (4): largest relative gaps",
        gaps.map("{:.0e}".format),
        note=f"US GDP on consumption and investment, {_data.span(totals)}. The loss is minimised "
        "with Denton's method and ordinary least squares; the estimator is Fernández's GLS.",
    )
    between = gaps[["Coefficients", "Quarters"]].max(axis=None)
    run.claim(
        "The solution of the quadratic program (3) is the least-squares estimator (4).",
        between < ROUNDING,
        f"Coefficients and quarters of the two forms agree to a relative {between:.0e}.",
        where="section 2",
        basis="theory",
    )
    sums = gaps["Sums against the years"].max()
    run.claim(
        "The quarters sum to the annual totals.",
        sums < ROUNDING,
        f"The largest relative gap in {len(totals)} years is {sums:.0e}.",
        where="section 2",
        basis="theory",
    )


def _gap(ours: pd.Series, other: pd.Series) -> float:
    return float(np.abs((ours - other).to_numpy()).max() / other.abs().max())
