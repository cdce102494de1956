"""What Tables 1-3 show by their own figures, with no data."""

from functools import cache

import pandas as pd

import finecast as fc
from finecast_replications.harness import Run
from finecast_replications.hathroubi import _data

GDP_SYSTEM, INVESTMENT_SYSTEM = "GDP, IPI", "I, CE, ICE"
SERIES_IN = {GDP_SYSTEM: 2, INVESTMENT_SYSTEM: 3}
TABLES_DIFFER = 0.02  # Published tables of Johansen's critical values differ by up to this share.


def check_table_3(run: Run) -> None:
    """Demonstrate the errata of Table 3, and read the ranks that its statistics imply."""
    rows = run.published.select(table="3")
    table = pd.Series({(row["row"], row["column"]): row.value for row in rows}).unstack()
    printed_critical = table.loc["Critical Value 5%"]
    _repeated_column(run, table.loc[list(SERIES_IN)])
    _critical_values(run, printed_critical)
    gdp = table.loc[GDP_SYSTEM]
    trace, largest = _johansen(2).loc[1, ["trace", "max_eigenvalue"]]
    run.erratum(
        "Table 3, GDP and IPI at r = 1",
        f"With two series the two statistics for r = 1 are the same number, but the row prints "
        f"{gdp['trace_r1']} and {gdp['maxeig_r1']}. Their gap of "
        f"{gdp['trace_r1'] - gdp['maxeig_r1']:.2f} needs a third eigenvalue, so the row comes from "
        "a system of three series, or is misprinted.",
        demonstrated=trace == largest and gdp["trace_r1"] - gdp["maxeig_r1"] > 0.01,
    )
    claims = {
        GDP_SYSTEM: "There is one cointegrating equation for GDP and industrial production.",
        INVESTMENT_SYSTEM: "There is one cointegrating equation for investment and its indicators.",
    }
    for system, claim in claims.items():
        trace = table.loc[system, ["trace_r0", "trace_r1"]].to_numpy()
        critical = _johansen(SERIES_IN[system])["trace_5%"].to_numpy()[:2]
        rank = int((trace > critical).cumprod().sum())
        conflict = (
            " That would make both series stationary, against Table 1. The paper finds rank 1 "
            "with the critical values for three series. Its rejection of no cointegration stands "
            "with either set."
        )
        run.claim(
            claim,
            rank == 1,
            f"The printed trace statistics are {trace[0]} and {trace[1]}. The 5% values for "
            f"{SERIES_IN[system]} series are {critical[0]:.2f} and {critical[1]:.2f}, so the rank "
            f"is {rank}.{conflict if rank > 1 else ''}",
            where="section 3.2",
            basis="printed",
            cause="paper",
        )


def check_tables_1_and_2(run: Run) -> None:
    """Whether the printed ADF statistics mean one unit root, with or without a trend."""
    holds, evidence = [], []
    for table, periods in [("1", 44), ("2", 176)]:
        series = fc.datasets.macrodata()["realgdp"].iloc[:periods]  # Only its length matters.
        loose, strict = (
            fc.diagnostics.adf_test(series, deterministic=terms).critical_values["5%"]
            for terms in ("constant", "trend")
        )
        levels, changes = (
            [float(row.value) for row in run.published.select(table=table, column=column)]
            for column in ("adf_level", "adf_first_difference")
        )
        holds.append(min(levels) > loose and max(changes) < strict)
        evidence.append(
            f"Table {table}: no level is below {min(levels)} and no difference above "
            f"{max(changes)}; the 5% values are {loose:.2f}, or {strict:.2f} with a trend."
        )
    run.claim(
        "All the variables have a unit root, and are stationary in first differences.",
        all(holds),
        " ".join(evidence),
        where="section 3.1",
        basis="printed",
        cause="paper",
    )


def check_tables(run: Run) -> None:
    """Everything that needs only the printed figures."""
    check_tables_1_and_2(run)
    check_table_3(run)


def _repeated_column(run: Run, table: pd.DataFrame) -> None:
    implied = table["trace_r0"] - table["trace_r1"]
    ours = _johansen(3)
    identity = ours["trace"][0] - ours["trace"][1] - ours["max_eigenvalue"][0]
    repeated = (table["maxeig_r0"] == table["trace_r0"]).all() and (table["trace_r1"] > 0).all()
    erratum = run.erratum(
        "Table 3, maximum eigenvalue at r = 0",
        "The column repeats the trace statistics. By the paper's own formulas it equals the trace "
        f"at r = 0 less the trace at r ≤ 1: {implied[GDP_SYSTEM]:.2f} for GDP and "
        f"{implied[INVESTMENT_SYSTEM]:.2f} for investment.",
        demonstrated=repeated and abs(identity) < 1e-9,
    )
    for system, value in implied.items():
        printed = run.published.one(table="3", row=system, column="maxeig_r0")
        note = "Ours is the difference of the two printed trace statistics."
        run.cell(
            printed,
            value,
            tolerance=2 * printed.rounding,
            explained=erratum,
            impossible=abs(float(printed.value) - value) > 3 * printed.rounding,
            note=note,
        )


def _critical_values(run: Run, printed: pd.Series) -> None:
    columns = ["trace_r0", "trace_r1", "maxeig_r0", "maxeig_r1"]
    table = pd.DataFrame({"Printed": printed[columns]}).T
    for count, label in [(3, "For three series"), (2, "For two series")]:
        table.loc[label] = (
            _johansen(count).loc[:1, ["trace_5%", "max_eigenvalue_5%"]].T.stack().array
        )
    fits = (table / table.loc["Printed"] - 1).abs() < TABLES_DIFFER
    three, two = table.loc["For three series"], table.loc["For two series"]
    run.erratum(
        "Table 3, critical values",
        "One row of critical values serves both systems, but it is the row for three series. For "
        f"GDP and IPI the trace values are {two['trace_r0']:.2f} and {two['trace_r1']:.2f}. The "
        f"value for the maximum eigenvalue at r = 0 repeats the trace's; it is "
        f"{three['maxeig_r0']:.2f} for three series.",
        demonstrated=fits.loc["For three series"].tolist() == [True, True, False, True]
        and not fits.loc["For two series"].any(),
    )
    names = ["Trace, r = 0", "Trace, r ≤ 1", "Max. eigenvalue, r = 0", "Max. eigenvalue, r = 1"]
    run.table(
        "Johansen's 5% critical values, as printed and as tabulated",
        table.set_axis(names, axis=1),
        note="Tabulated by MacKinnon, Haug and Michelis (1999), with an unrestricted constant.",
        digits=2,
    )


@cache
def _johansen(count: int) -> pd.DataFrame:
    """Johansen's table for that many series. Its identities and critical values hold for any."""
    series = [_data.stand_in(name) for name in list(_data.US_SERIES)[:count]]
    return fc.diagnostics.johansen_test(pd.concat(series, axis=1)).table
