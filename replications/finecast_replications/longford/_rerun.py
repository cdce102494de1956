"""Tables 1, 2 and 4 and both figures, on the later release of the data or on the stand-in."""

import numpy as np
import pandas as pd

from finecast.regional import conditional_normal
from finecast_replications.harness import Run
from finecast_replications.longford import _claims, _figures, _table_4
from finecast_replications.longford._backtests import Backtests, run_backtests
from finecast_replications.longford._data import (
    GDP_PER_HEAD,
    LAST_REGIONAL,
    NUTS_2006,
    POPULATION,
    TOTAL_VARIANCE,
    VALUE_ADDED,
    Accounts,
    printed_errors,
    read_accounts,
    read_population_2008,
    simulate_accounts,
)

ACCOUNTS = (POPULATION, GDP_PER_HEAD, VALUE_ADDED)
FILES = (*ACCOUNTS, NUTS_2006)
REGIONAL_DATA = "Computed on ARDECO's value added per head, a later release than the authors'."
PROVINCIAL_DATA = "Computed on ARDECO's GDP per head, a later release with redrawn provinces."


def rerun(run: Run) -> None:
    """The paper's application from end to end."""
    if run.stand_in:
        regional, provincial = simulate_accounts(run.published, run.rng("stand-in"))
    else:
        regional, provincial = read_accounts(*map(run.path, ACCOUNTS))
    tests = run_backtests(regional, provincial)
    _error_tables(run, tests)
    _figures.show(run, regional, provincial, tests)
    _claims.check(run, regional, tests)
    if run.stand_in:
        nowcast = _table_4.nowcast(provincial)
    else:
        people = read_population_2008(run.path(NUTS_2006))
        nowcast = _table_4.table_4(run, provincial, people, tests)
        lowest = _claims.successive_correlations(regional).min()
        run.cell(run.published.one(column="lower_bound"), lowest, substitute=REGIONAL_DATA)
        _scale_errata(run, tests)
        _covariance_erratum(run, regional)
    run.figure("Table 4's nowcast: the provinces in 2009 by Method 22", nowcast.plot())


def _error_tables(run: Run, tests: Backtests) -> None:
    ours = {"1": (tests.table_1(), REGIONAL_DATA), "2": (tests.table_2(), PROVINCIAL_DATA)}
    means = {}
    for name, (table, data) in ours.items():
        for row in run.published.results(table=name):
            run.cell(row, table.loc[int(row["column"]), row["row"]], substitute=data)
        both = {"Printed": printed_errors(run.published, name), "Rerun": table}
        means[f"Table {name}"] = pd.DataFrame({key: t.mean() for key, t in both.items()})
    ratios = pd.concat(means).eval("Rerun / Printed")
    run.highlight(
        f"On later data, the methods' mean errors are {ratios.min():.2f} to {ratios.max():.2f} "
        "times those of Tables 1 and 2."
    )
    run.table(
        "Tables 1 and 2: mean rMSE over the years, in euros",
        pd.concat(means),
        note="The data differ, so compare sizes and rankings, not digits.",
        digits=1,
        golden=True,
    )
    run.table(
        "Method 2R1 beside the other methods at the same horizon: mean rMSE, 2000-2007",
        tests.by_horizon(),
        note="Table 2 sets 2R1 (regional totals, one lag, one year ahead) against methods that "
        "look two years ahead. Here every figure leaves out Valle d'Aosta, as 2R1's does.",
        digits=1,
        golden=True,
    )
    run.table(
        "The model's standard errors beside the actual errors",
        tests.calibration(),
        note="Both are root mean squares over the units, averaged over the years. The correlation "
        "is across years. The intervals use Student's t.",
        digits=2,
        golden=True,
    )


def _scale_errata(run: Run, tests: Backtests) -> None:
    printed = printed_errors(run.published, "1")["Benchmark"].mean()
    mean = tests.table_1()["Benchmark"].mean()
    summed = mean * np.sqrt(run.published.one(row="regions", column="count").value)
    run.erratum(
        "The formula for the rMSE",
        "Section 2.3 sums the squared errors, but the tables average them. The benchmark of "
        f"Table 1 averages {printed:.0f} euros; rerun, it is {mean:.0f} with the mean and "
        f"{summed:.0f} with the sum.",
        demonstrated=abs(np.log(mean / printed)) < abs(np.log(summed / printed)),
    )
    printed = printed_errors(run.published, "2")["Method 2R1"].mean()
    one, two = tests.by_horizon().loc["Regional totals", "One lag"]
    national = tests.by_horizon().loc["National total", "One lag"].iloc[0]
    run.erratum(
        "The horizon of Method 2R1",
        f"Table 2 is headed 'two years ahead', but 2R1 looks one year ahead, as section 3.2 says. "
        f"It averages {printed:.0f} euros; rerun, it is {one:.0f} one year ahead and {two:.0f} two "
        f"years ahead. One year ahead, the national method scores {national:.0f}: most of the "
        "printed advantage is the shorter horizon.",
        demonstrated=abs(one - printed) < abs(two - printed),
    )


def _covariance_erratum(run: Run, regional: Accounts) -> None:
    """Section 2.2's other rule: the covariance of the last two years, times the growth."""
    national, shares, ratios = regional.national, regional.shares, []
    for year in range(1997, LAST_REGIONAL + 1):
        truth, latest, before = (regional.values.loc[year - lag] for lag in range(3))
        growth, variance = national[year] / national[year - 1], latest.var()
        covariance = growth * latest.cov(before)
        fit = conditional_normal(
            latest,
            national[year],
            shares.loc[year],
            mean=[latest.mean(), growth * latest.mean()],
            covariance=[[variance, covariance], [covariance, growth**2 * variance]],
            total_variance=TOTAL_VARIANCE,
        )
        ratios.append(np.linalg.norm(fit.values - truth) / np.linalg.norm(growth * latest - truth))
    table = printed_errors(run.published, "1")
    ours, printed = (
        np.abs(np.array(ratios) - 1).max(),
        (table["Method"] / table["Benchmark"] - 1).abs().max(),
    )
    run.erratum(
        "The covariance in section 2.2",
        "The section borrows last year's correlation, and then also offers to scale last year's "
        "covariance by the growth. Only the first rule fits Table 1, whose method stays within "
        f"{printed:.1%} of the benchmark's rMSE. Rerun, the second departs from it by "
        f"up to {ours:.0%}.",
        demonstrated=ours > 5 * printed,
    )
