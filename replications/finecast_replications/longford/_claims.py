"""The paper's conclusions, tested on the rerun. The evidence says what its own tables show."""

import pandas as pd

from finecast_replications.harness import Run
from finecast_replications.longford._backtests import Backtests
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
    run.claim(
        "For the regions, the method beats the benchmark every year.", (gain > 0).all(), evidence
    )
    lowest = successive_correlations(regional)
    bound = run.published.one(column="lower_bound")
    run.claim(
        f"The regions' values in successive years correlate above {bound.text}.",
        lowest.min() > bound.value,
        f"The lowest correlation is {lowest.min():.5f}, in {lowest.idxmin()}.",
    )


def _provinces(run: Run, tests: Backtests) -> None:
    ours, printed = tests.table_2(), printed_errors(run.published, "2")
    gain, evidence = _contest(ours, printed, "Method 21", "Benchmark")
    run.claim(
        "For the provinces, Method 21 beats the benchmark every year.", (gain > 0).all(), evidence
    )
    narrow, margin = gain[NARROW_YEARS], run.published.one(column="upper_bound")
    theirs = (printed["Benchmark"] - printed["Method 21"])[NARROW_YEARS]
    run.claim(
        f"Its margin is under {margin.text} euros in 2000, 2001, 2004 and 2007.",
        narrow.between(0, margin.value).all(),
        f"Rerun: {narrow.min():.1f} to {narrow.max():.1f}. "
        f"Printed: {theirs.min():.1f} to {theirs.max():.1f}.",
    )
    gain, evidence = _contest(ours, printed, "Method 22", "Method 21")
    run.claim(
        "Method 22 is superior to Method 21: it wins in most years, and on average.",
        gain.median() > 0 and gain.mean() > 0,
        evidence,
    )


def _within_regions(run: Run, tests: Backtests) -> None:
    table, printed = tests.by_horizon(), printed_errors(run.published, "2")
    gain = 1 - table.loc["Regional totals", "One lag"] / table.loc["National total", "One lag"]
    best = (printed.idxmin(axis=1) == "Method 2R1").sum()
    run.claim(
        "Regional totals improve the estimates of the provinces.",
        (gain > 0).all(),
        f"Rerun, at equal horizons: the rMSE falls by {gain.iloc[0]:.0%} one year ahead and "
        f"{gain.iloc[1]:.0%} two years ahead. Printed: 2R1 is best in {best} of {len(printed)} "
        "years, but at a shorter horizon.",
    )
    one, two = (table.loc["Regional totals", lags].iloc[0] for lags in ("One lag", "Two lags"))
    run.claim(
        "Within regions, two years of history do worse than one.",
        two > one,
        f"Mean rMSE {two:.1f} against {one:.1f}, one year ahead.",
    )


def _standard_errors(run: Run, tests: Backtests) -> None:
    table = tests.calibration()
    papers = table.loc[["Regions", "Provinces, Method 21", "Provinces, Method 22"], "Correlation"]
    run.claim(
        "The model's standard errors bear little relation to the actual errors, for regions and "
        "provinces.",
        (papers < WEAK_CORRELATION).all(),
        "Correlation across years: "
        + "; ".join(f"{name} {value:.2f}" for name, value in papers.items())
        + f". We count below {WEAK_CORRELATION} as little; so few years measure it loosely.",
    )
    one, two = table.loc["Provinces, Method 21"], table.loc["Provinces, Method 22"]
    run.claim(
        "A more complex model has smaller standard errors but larger actual errors.",
        two["Standard error"] < one["Standard error"] and two["rMSE"] > one["rMSE"],
        f"From Method 21 to 22 the standard error goes from {one['Standard error']:.0f} to "
        f"{two['Standard error']:.0f}, and the rMSE from {one['rMSE']:.0f} to {two['rMSE']:.0f}.",
    )
