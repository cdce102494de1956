"""Table 4 from its own printed input, and the two ways in which it disagrees with its method."""

import numpy as np
import pandas as pd

import finecast as fc
from finecast.regional import RegionalNowcast
from finecast_replications.harness import Published, Run
from finecast_replications.longford._backtests import Backtests
from finecast_replications.longford._data import (
    LAST_PROVINCIAL,
    TARGET,
    TOTAL_VARIANCE,
    Accounts,
    printed_column,
    printed_errors,
    provinces,
    region_of,
)
from finecast_replications.longford._printed import fitted_scalars

SPLICED = "Computed on the printed 2007 column, carried back with ARDECO's later growth rates."
_NOTES = {
    "abolished": "The province was abolished, so it takes its region's growth rates.",
    "redrawn": "The province of this name has other borders now.",
}


def nowcast(accounts: Accounts) -> RegionalNowcast:
    """Method 22 for 2009, given the accounts' own national figure."""
    return _method_22(accounts.values, accounts.national, accounts.shares)


def _method_22(
    values: pd.DataFrame, national: pd.Series, shares: pd.DataFrame | pd.Series
) -> RegionalNowcast:
    history = values.loc[:LAST_PROVINCIAL]
    return fc.regional_nowcast(
        history, national, shares, target=TARGET, lags=2, total_variance=TOTAL_VARIANCE
    )


def in_printed_areas(values: pd.DataFrame, population: pd.DataFrame) -> pd.DataFrame:
    """Figures per head for Table 4's provinces. An abolished one gets its region's."""
    codes, members = values.columns, {}
    regions = codes.map(region_of)
    for name, then, now in provinces()[["nuts2006", "nuts2021"]].itertuples():
        members[name] = codes.isin(now.split()) if now else regions == region_of(then)
    joined = pd.DataFrame(members, codes, dtype=float)
    return (values * population) @ joined / (population @ joined)


def spliced_history(published: Published, later: Accounts) -> pd.DataFrame:
    """Each province's history up to 2007, scaled to end at Table 4's printed column."""
    history = in_printed_areas(later.values, later.population).loc[:LAST_PROVINCIAL]
    printed = printed_column(published, "4", "observed_2007")[history.columns]
    return history * printed / history.loc[LAST_PROVINCIAL]


def table_4(run: Run, later: Accounts, people: pd.Series, tests: Backtests) -> RegionalNowcast:
    """The cells and the findings. `people` are the persons of 2008 in the paper's provinces."""
    history, shares = spliced_history(run.published, later), people / people.sum()
    national = history @ shares
    national[TARGET] = fitted_scalars(run.published, people).national_2009
    fit = _method_22(history, national, shares)
    values, changes = fit.values, provinces()["change"]
    for row in run.published.results(table="4"):
        note = _NOTES.get(changes[row["row"]], "")
        run.cell(row, values[row["row"]], substitute=SPLICED, note=note)

    printed = printed_column(run.published, "4", "estimate_2009")[values.index]
    growth = national[TARGET] / national[LAST_PROVINCIAL]
    _gaps(run, printed, values, growth * history.loc[LAST_PROVINCIAL], later)
    _loadings(run, printed, values, history, shares, tests)
    _standard_errors(run, fit, growth, tests)
    return fit


def _gaps(
    run: Run, printed: pd.Series, spliced: pd.Series, benchmark: pd.Series, later: Accounts
) -> None:
    own = nowcast(later).values.to_frame(TARGET).T
    estimates = {
        "From the printed 2007 column": spliced,
        "From the later release alone": in_printed_areas(own, later.population.loc[[TARGET]]),
        "The benchmark: the printed 2007 column times national growth": benchmark,
    }
    rows = {}
    for name, estimate in estimates.items():
        gaps = estimate.squeeze() - printed
        shares = 100 * (gaps / printed).abs()
        rows[name] = {
            "Median gap, %": shares.median(),
            "Largest gap, %": shares.max(),
            "Root mean square, euros": np.sqrt((gaps**2).mean()),
        }
    table = pd.DataFrame(rows).T
    run.table(
        "Table 4: gaps to the 107 printed estimates",
        table,
        note="The later release is GDP, and the printed series is at the level of value added. "
        "Starting from the printed column removes that gap, but the earlier years are still ours.",
        digits=2,
        golden=True,
    )
    median, largest, _ = table.iloc[0]
    run.golden({"Table 4, median gap": median})
    run.highlight(
        f"From its own printed input, Table 4 is rerun to a median {median:.1f}% of print, and at "
        f"worst {largest:.1f}%. That is no test of the method: the benchmark comes to "
        f"{table.iloc[-1, 0]:.1f}% and {table.iloc[-1, 1]:.1f}%."
    )


def _loadings(
    run: Run,
    printed: pd.Series,
    ours: pd.Series,
    history: pd.DataFrame,
    shares: pd.Series,
    tests: Backtests,
) -> None:
    """Eq. (3) is linear in the two years and the shares, so least squares gives its weights."""
    years = history.loc[[LAST_PROVINCIAL, LAST_PROVINCIAL - 1]].T
    X = np.column_stack([years, shares[years.index], np.ones(len(years))])
    theirs, (squares,), *_ = np.linalg.lstsq(X, printed, rcond=None)
    own = np.linalg.lstsq(X, ours, rcond=None)[0]
    se = np.sqrt(squares / (len(X) - X.shape[1]) * np.linalg.inv(X.T @ X)[1, 1])
    alike = tests.table_2().corrwith(printed_errors(run.published, "2"))
    run.golden({"printed weight on 2006": theirs[1], "our weight on 2006": own[1]})
    run.finding(
        "Our Method 22 does not behave as the paper's does.",
        f"The printed estimates weigh 2007 by {theirs[0]:.2f} and our 2006 by {theirs[1]:.2f} "
        f"(se {se:.2f}); ours weigh them by {own[0]:.2f} and {own[1]:.2f}. Across the years of "
        f"Table 2, our errors correlate with the printed ones at {alike['Method 22']:.2f} for "
        f"Method 22, and at {alike['Method 21']:.2f} for Method 21. The cause may be the revised "
        "data or our reading of the method.",
        holds=abs(theirs[1] - own[1]) > 3 * se,
    )


def _standard_errors(run: Run, fit: RegionalNowcast, growth: float, tests: Backtests) -> None:
    """Section 2.2 makes the residual sd the growth times that of 2007's fit on 2005 and 2004.

    Method 22's forecast of 2007 is linear in those years too, but for its small adjustment to the
    national figure, so it can hardly beat that least-squares fit.
    """
    printed = run.published.one(row="standard error, provinces", column="max")
    largest = fit.values_se.max()
    run.cell(printed, largest, substitute=SPLICED)
    error = printed_errors(run.published, "2")["Method 22"][LAST_PROVINCIAL]
    count = len(fit.values)
    factor = growth * np.sqrt(count / (count - 1))
    own_error = tests.table_2()["Method 22"][LAST_PROVINCIAL]
    run.golden({"cap on the provinces' standard errors": factor * error})
    run.finding(
        "The provinces' printed standard errors exceed what our reading of section 2.2 allows.",
        "As we read it, they come from the least-squares fit of 2007 on 2005 and 2004, which a "
        f"forecast from those years can hardly beat. So they are at most about {factor:.2f} times "
        f"Method 22's rMSE for 2007, which Table 2 prints as {error:.0f}. That is "
        f"{factor * error:.0f} euros, yet section 3.3 has up to {printed.text}. In our rerun the "
        f"largest is {largest:.0f}, under a cap of {factor * own_error:.0f}. But our Method 22 "
        "does not behave as the paper's does, so our reading may be at fault.",
        holds=float(printed.value) > factor * error and largest < factor * own_error,
    )
