"""The paper's conclusions, tested on the rerun. The evidence says what its own tables show."""

import numpy as np
import pandas as pd

from finecast_replications.harness import Run
from finecast_replications.longford._backtests import PROVINCIAL_YEARS, Backtests
from finecast_replications.longford._data import LAST_REGIONAL, Accounts, printed_errors

#: Section 3.2 calls Method 21's margin narrow in these years.
NARROW_YEARS = [2000, 2001, 2004, 2007]
#: Our line for "bears little relation": a correlation across years below this.
WEAK_CORRELATION = 0.5


def successive_correlations(regional: Accounts) -> pd.Series:
    """The correlation over the regions of each year with the one before."""
    values = regional.values.loc[:LAST_REGIONAL]
    return values.corrwith(values.shift(), axis=1).dropna()


def check(run: Run, regional: Accounts, tests: Backtests) -> None:
    """Report every claim."""
    _regions(run, regional, tests)
    _provinces(run, tests)
    _within_regions(run, tests)
    _standard_errors(run, tests)


def _claim(run: Run, claim: str, holds: bool | None, evidence: str, where: str) -> None:
    """The paper speaks of its own data, so where the rerun disagrees, ours may be the cause."""
    run.claim(claim, holds, evidence, where=f"section {where}", basis="substitute", cause="data")


def _contest(
    ours: pd.DataFrame, printed: pd.DataFrame, method: str, rival: str
) -> tuple[pd.Series, str]:
    """The rerun's gain of `method` over `rival` by year, and both records in words."""

    def record(table: pd.DataFrame) -> str:
        wins = (table[method] < table[rival]).sum()
        own, other = table[[method, rival]].mean()
        return f"{wins} of {len(table)} years, mean rMSE {own:.1f} against {other:.1f}"

    return ours[rival] - ours[method], f"Rerun: {record(ours)}. Printed: {record(printed)}."


def _regions(run: Run, regional: Accounts, tests: Backtests) -> None:
    printed = printed_errors(run.published, "1")
    gain, evidence = _contest(tests.table_1(), printed, "Method", "Benchmark")
    claim = "For the regions, the method surpasses the benchmark in every year."
    if (gain <= 0).any():
        evidence += f" The rerun's worst loss is {-gain.min():.2f} euros."
    _claim(run, claim, (gain > 0).all(), evidence, "3.1")
    lowest = successive_correlations(regional)
    bound = run.published.one(column="lower_bound")
    _claim(
        run,
        f"The regions' values in successive years correlate above {bound.text}.",
        lowest.min() > bound.value,
        f"The lowest correlation is {lowest.min():.5f}, in {lowest.idxmin()}.",
        "3.1",
    )


def _provinces(run: Run, tests: Backtests) -> None:
    ours, printed = tests.table_2(), printed_errors(run.published, "2")
    gain, evidence = _contest(ours, printed, "Method 21", "Benchmark")
    _claim(
        run,
        "For the provinces, Method 21 is more efficient than the benchmark in every year.",
        (gain > 0).all(),
        evidence,
        "3.2",
    )
    narrow, margin = gain[NARROW_YEARS], run.published.one(column="upper_bound")
    theirs = (printed["Benchmark"] - printed["Method 21"])[NARROW_YEARS]
    _claim(
        run,
        f"Method 21's margin is under {margin.text} euros in 2000, 2001, 2004 and 2007.",
        narrow.between(0, margin.value).all(),
        f"Rerun: {narrow.min():.1f} to {narrow.max():.1f}. "
        f"Printed: {theirs.min():.1f} to {theirs.max():.1f}.",
        "3.2",
    )
    gain, evidence = _contest(ours, printed, "Method 22", "Method 21")
    _claim(
        run,
        "Method 22 is superior to Method 21, with exceptions in two years.",
        True if (gain < 0).sum() <= 2 else None,
        f"{evidence} Our Method 22 does not behave as the paper's does, so the rerun cannot "
        "refute this.",
        "3.2",
    )


def _within_regions(run: Run, tests: Backtests) -> None:
    table, printed = tests.by_horizon(), printed_errors(run.published, "2")
    gain = 1 - table.loc["Regional totals", "One lag"] / table.loc["National total", "One lag"]
    best = (printed.idxmin(axis=1) == "Method 2R1").sum()
    _claim(
        run,
        "The region-level information is effective for the provinces.",
        (gain > 0).all(),
        f"Rerun, at equal horizons: the rMSE falls by {gain.iloc[0]:.0%} one year ahead and "
        f"{gain.iloc[1]:.0%} two years ahead. Printed: 2R1 is best in {best} of {len(printed)} "
        "years, but at a shorter horizon.",
        "3.2",
    )
    one, two = (table.loc["Regional totals", lags].iloc[0] for lags in ("One lag", "Two lags"))
    _claim(
        run,
        "Within regions, estimates from the last two years are less efficient than Method 2R1.",
        two > one,
        f"Mean rMSE {two:.1f} against {one:.1f}, one year ahead.",
        "3.2",
    )


def _standard_errors(run: Run, tests: Backtests) -> None:
    table = tests.calibration()
    papers = table.loc[["Regions", "Provinces, Method 21", "Provinces, Method 22"], "Correlation"]
    _claim(
        run,
        "The model's standard errors bear little relation to the actual errors, for regions and "
        "provinces.",
        _bears_little_relation(papers),
        "Correlation across years: "
        + "; ".join(f"{name} {value:.2f}" for name, value in papers.items())
        + f". We count below {WEAK_CORRELATION} as little; so few years measure it loosely.",
        "4",
    )
    one, two = table.loc["Provinces, Method 21"], table.loc["Provinces, Method 22"]
    _claim(
        run,
        "The model's standard errors keep falling with complexity, whereas simpler models are the "
        "more efficient.",
        None,
        f"From Method 21 to 22 the standard error goes from {one['Standard error']:.0f} to "
        f"{two['Standard error']:.0f}, and the rMSE from {one['rMSE']:.0f} to {two['rMSE']:.0f}. "
        "That fits the claim, but rests on our Method 22, which does not behave as the paper's "
        "does: in the printed Table 2 their mean rMSEs are level. The paper does not name its more "
        "complex models.",
        "4",
    )


def _bears_little_relation(correlations: pd.Series) -> bool | None:
    """Only a correlation that is clearly above our line, by Fisher's z, refutes the claim."""
    if (correlations < WEAK_CORRELATION).all():
        return True
    excess = np.arctanh(correlations.max()) - np.arctanh(WEAK_CORRELATION)
    return False if excess > 1.96 / np.sqrt(len(PROVINCIAL_YEARS) - 3) else None
