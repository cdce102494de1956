"""What the printed figures give when joined to the populations of 2008: Table 3 and section 3.3."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from finecast.regional import RegionalEstimate, conditional_normal
from finecast_replications.harness import Published, Run
from finecast_replications.longford._data import (
    NUTS_2006,
    TOTAL_VARIANCE,
    printed_column,
    provinces,
    read_population_2008,
    region_of,
)

#: Section 3.3 names the provinces with the smallest and the largest standard errors, in order.
SMALLEST = ["ROMA", "MILANO", "NAPOLI", "TORINO", "BARI"]
LARGEST = ["OGLIASTRA", "ISERNIA", "MEDIO-CAMPIDANO", "VALL D'AOSTA", "CARBONIA-IGLESIAS"]
#: Table 3's regions, in its order, by their codes of 2006.
REGIONS = "C1 C2 C4 D1 D3 D4 C3 D5 E1 E2 E3 E4 F1 F2 F3 F4 F5 F6 G1 G2"


class Scalars(NamedTuple):
    """What Table 3 was computed from but does not print."""

    national_2008: float
    national_2009: float
    correlation: float


def regional_shares(people: pd.Series, published: Published) -> pd.Series:
    """The population shares of Table 3's regions, from the persons in each province."""
    totals = people.groupby(provinces()["nuts2006"].map(region_of)).sum()
    ordered = totals[[f"IT{code}" for code in REGIONS.split()]]
    return ordered.set_axis(printed_column(published, "3", "observed_2008").index) / totals.sum()


def calibrate(latest: pd.Series, estimates: pd.Series, shares: pd.Series) -> Scalars:
    """The scalars that bring eq. (3) closest to `estimates`.

    It has the form a + b·x + c·w, so least squares gives a, b and c, and they give the scalars.
    """
    a, b, c = np.linalg.lstsq(np.c_[np.ones(len(latest)), latest, shares], estimates, rcond=None)[0]
    growth = b + a / latest.mean()
    variance = (growth**2 - b**2) * latest.var()
    national = shares @ (a + b * latest) + c * (shares @ shares + TOTAL_VARIANCE / variance)
    return Scalars(national / growth, national, b / growth)


def fitted_scalars(published: Published, people: pd.Series) -> Scalars:
    """The scalars behind the printed Table 3, given the persons in each province."""
    latest, estimates = (
        printed_column(published, "3", column) for column in ("observed_2008", "estimate_2009")
    )
    return calibrate(latest, estimates, regional_shares(people, published))


def table_3(latest: pd.Series, shares: pd.Series, scalars: Scalars) -> RegionalEstimate:
    """The estimator with the moments of section 2.2."""
    growth, r = scalars.national_2009 / scalars.national_2008, scalars.correlation
    return conditional_normal(
        latest,
        scalars.national_2009,
        shares,
        mean=latest.mean() * np.array([1, growth]),
        covariance=latest.var() * np.array([[1, growth * r], [growth * r, growth**2]]),
        total_variance=TOTAL_VARIANCE,
    )


def estimates_of_2009(run: Run) -> None:
    """Table 3, and the standard errors of both tables."""
    people = read_population_2008(run.path(NUTS_2006))
    _regions(run, regional_shares(people, run.published))
    _provinces(run, people / people.sum())


def _regions(run: Run, shares: pd.Series) -> None:
    latest = printed_column(run.published, "3", "observed_2008")
    printed = printed_column(run.published, "3", "estimate_2009")
    scalars = calibrate(latest, printed, shares)
    fit = table_3(latest, shares, scalars)
    values, se = fit.values, fit.values_se
    note = "The weights are of 2008, not 2009."
    fitted = "three unprinted scalars are fitted to this table."
    for row in run.published.results(table="3"):
        tolerance = row.rounding * fit.coefficients.iloc[1]  # The rounding of the 2008 value.
        run.cell(row, values[row["row"]], tolerance=tolerance, calibrated=fitted, note=note)
    for end, ours in (("min", se.min()), ("max", se.max())):
        row = run.published.one(row="standard error, regions", column=end)
        note = "It follows from the scalars fitted to Table 3; it was not used to fit them."
        if np.ceil(ours) == row.value:
            note += " Rounded up, it is the printed figure."
        run.cell(row, ours, note=note)

    run.highlight(
        f"With three unprinted scalars fitted, the twenty estimates of Table 3 come within "
        f"{100 * (values - printed).abs().max():.1f} cents."
    )
    run.golden({"Table 3, largest gap": (values - printed).abs().max()})
    figures = {
        "National GDP per head, 2008 (fitted)": scalars.national_2008,
        "National GDP per head, 2009 (fitted)": scalars.national_2009,
        "Correlation of 2007 and 2008, in percent (fitted)": 100 * scalars.correlation,
        "Largest gap to the twenty printed estimates, euros": (values - printed).abs().max(),
        "Gap left to the national figure, euros": fit.max_gap,
    }
    run.table(
        "Table 3: the three fitted scalars, and how close they bring the estimator",
        pd.Series(figures).to_frame("Value"),
        note="Twenty figures from three scalars test the form of the estimator, not its data.",
        digits=4,
        golden=True,
    )
    run.claim(
        "The standard error is smallest for Lombardia and largest for Valle d'Aosta.",
        (se.idxmin(), se.idxmax()) == ("Lombardia", "Vall d'Aosta"),
        f"Smallest: {se.idxmin()}, {se.min():.1f}. Largest: {se.idxmax()}, {se.max():.1f}.",
        where="section 3.3",
        basis="printed",
    )

    # As printed, eq. (2) multiplies the adjustment by the variance of y over the residual one.
    variance_y = latest.var() * (scalars.national_2009 / scalars.national_2008) ** 2
    excess = variance_y / fit.totals["residual_sd"].iloc[0] ** 2
    miss = (fit.preliminary + excess * (values - fit.preliminary) - printed).abs().max()
    run.erratum(
        "Equation (2) is not what produced Table 3",
        f"With the same scalars it misses Table 3 by up to {miss:,.0f} euros; equation (3) misses "
        f"it by {(values - printed).abs().max():.3f}.",
        demonstrated=miss > 1000 * (values - printed).abs().max(),
    )


def provincial_standard_errors(shares: pd.Series, residual_sd: float) -> pd.Series:
    """Eq. (2)'s standard errors, which depend on nothing but the weights and the residual sd."""
    return conditional_normal(
        0 * shares,
        0.0,
        shares,
        mean=[0, 0],
        covariance=np.diag([1, residual_sd**2]),
        total_variance=TOTAL_VARIANCE,
    ).values_se


def _provinces(run: Run, shares: pd.Series) -> None:
    def with_maximum(largest: float) -> pd.Series:
        def excess(sd: float) -> float:
            return provincial_standard_errors(shares, sd).max() - largest

        return provincial_standard_errors(shares, brentq(excess, largest, 2 * largest))

    low, high = (
        run.published.one(row="standard error, provinces", column=end) for end in ("min", "max")
    )
    se = with_maximum(float(high.value))
    run.cell(
        low,
        se.min(),
        tolerance=with_maximum(float(high.value) + high.rounding).min() - se.min(),
        note="It follows from the printed maximum and the population shares, so it tests the form "
        "of the standard errors and not their size.",
    )
    for word, named, ours in (
        ("smallest", SMALLEST, se.nsmallest(5)),
        ("largest", LARGEST, se.nlargest(5)),
    ):
        run.claim(
            f"The {word} standard errors are those of {_names(named)}.",
            set(ours.index) == set(named),
            f"The population shares give {_names(ours.index)}, in that order.",
            where="section 3.3",
            basis="substitute",
            cause="data",
        )


def _names(provinces: Iterable[str]) -> str:
    return ", ".join(provinces).title().replace("Vall D'", "Valle d'")
