"""Section 3: the unit-root and cointegration tests, rerun on the series that can be had."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

import finecast as fc
from finecast_replications.harness import Printed, Run
from finecast_replications.hathroubi import _data
from finecast_replications.hathroubi._printed import GDP_SYSTEM, INVESTMENT_SYSTEM

ADF_COLUMNS = {"adf_level": "Level", "adf_first_difference": "First difference"}
JOHANSEN_COLUMNS = {
    "trace_r0": "Trace, r = 0",
    "trace_r1": "Trace, r ≤ 1",
    "maxeig_r1": "Max. eigenvalue, r = 1",
    "cointegration_rank": "Rank",
}


@dataclass(frozen=True)
class Pretests:
    """The settings of the tests, none of which the paper states. Copy it to try others.

    Attributes:
        logs: Test the logarithms of the series.
        adf_terms: The deterministic terms of the ADF test: `none`, `constant` or `trend`.
        johansen_terms: Those of Johansen's test.
        lags: The number of lagged differences in both.
    """

    logs: bool = True
    adf_terms: str = "trend"
    johansen_terms: str = "constant"
    lags: int = 1

    def unit_roots(self, series: Iterable[pd.Series]) -> pd.DataFrame:
        """Table 1 or 2 for any named series: ADF statistics of the level and the difference."""
        rows = {}
        for one in series:
            y = np.log(one) if self.logs else one
            level, change = (
                fc.diagnostics.adf_test(x, deterministic=self.adf_terms, lags=self.lags)
                for x in (y, y.diff())
            )
            order = "I(0)" if level.stationary else "I(1)" if change.stationary else "I(2) possible"
            rows[one.name, _data.span(one)] = {
                "Level": level.statistic,
                "5% value, level": level.critical_values["5%"],
                "First difference": change.statistic,
                "5% value, difference": change.critical_values["5%"],
                "Order": order,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Series", "Span"])

    def cointegration(self, systems: Iterable[Iterable[pd.Series]]) -> pd.DataFrame:
        """Table 3 for any sets of named series, each on its common span."""
        rows = {}
        for system in systems:
            frame = pd.concat(system, axis=1, join="inner")
            test = fc.diagnostics.johansen_test(
                np.log(frame) if self.logs else frame,
                deterministic=self.johansen_terms,
                lags=self.lags,
            )
            first, second = test.table.loc[0], test.table.loc[1]
            rows[", ".join(map(str, frame)), _data.span(frame)] = {
                "Trace, r = 0": first["trace"],
                "Its 5% value": first["trace_5%"],
                "Trace, r ≤ 1": second["trace"],
                "Max. eigenvalue, r = 0": first["max_eigenvalue"],
                "Max. eigenvalue, r = 1": second["max_eigenvalue"],
                "Rank": test.rank,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Series", "Span"])


def is_rerun(printed: Printed) -> bool:
    """Whether a printed figure is one that this part computes from the data."""
    if printed.table == "2" and printed["row"] == "CE":
        return False
    return printed["column"] in ADF_COLUMNS | JOHANSEN_COLUMNS


def rerun(run: Run) -> None:
    """Tables 1-3 and the ranks."""
    annual, quarterly = _series(run)
    reason = "We have no quarterly series of credit to the Tunisian economy."
    run.not_attempted(run.published.results(table="2", row="CE"), reason)
    yearly = _unit_roots(run, "1", annual, "ADF tests of the annual series")
    _unit_roots(run, "2", quarterly, "ADF tests of the quarterly series")
    undecided = [_data.in_text(name) for name, _ in yearly.index[yearly["Order"] != "I(1)"]]
    run.finding(
        "On substitute series over the paper's span, the annual series are I(1) too.",
        " ".join(
            f"{name}: {row['Level']:.3f} in levels, {row['First difference']:.3f} in differences."
            for (name, _), row in yearly.iterrows()
        )
        + f" The 5% value for the differences is {yearly['5% value, difference'].mean():.3f}."
        + (f" The tests do not show it for {', '.join(undecided)}." if undecided else ""),
        holds=None if undecided else True,
    )
    _sensitivity(run, annual["GDP"])
    _cointegration(run, annual, annual | {name: fc.ta(x) for name, x in quarterly.items()})


def _series(run: Run) -> tuple[dict[str, pd.Series], dict[str, pd.Series]]:
    """The annual and the quarterly series, by the paper's symbol for what each replaces."""
    if run.stand_in:
        columns = {
            "GDP": "realgdp",
            "IPI": "realcons",
            "I": "realinv",
            "CE": "m1",
            "ICE": "realdpi",
        }
        series = {symbol: _data.stand_in(column) for symbol, column in columns.items()}
        annual = {symbol: fc.ta(quarters) for symbol, quarters in series.items()}
        return annual, {
            symbol: _data.years(series[symbol], 1995, 2008) for symbol in ("IPI", "ICE")
        }
    annual = {
        "GDP": _data.annual_gdp(run),
        "IPI": _data.industry(run),
        "I": _data.investment(run),
        "CE": _data.credit(run),
        "ICE": _data.annual_imports(run),
    }
    return annual, {"IPI": _data.production(run), "ICE": _data.imports(run)}


def _unit_roots(run: Run, table: str, series: dict[str, pd.Series], title: str) -> pd.DataFrame:
    ours = Pretests().unit_roots(series.values())
    literal = Pretests(logs=False).unit_roots(series.values())
    for symbol, key in zip(series, ours.index, strict=True):
        for printed in run.published.results(table=table, row=symbol):
            column = ADF_COLUMNS[printed["column"]]
            run.cell(
                printed,
                ours.loc[key, column],
                literal=literal.loc[key, column],
                calibrated="the test's settings were chosen to give statistics of this size.",
                substitute=_substitute(*key),
            )
    note = "In logarithms, with a constant, a trend and one lagged difference."
    run.table(title, ours, note=note, digits=3, golden=True)
    return ours


def _sensitivity(run: Run, gdp: pd.Series) -> None:
    rows = {}
    for logs, terms, lags in product((True, False), ("trend", "constant"), (0, 1, 2)):
        settings = replace(Pretests(), logs=logs, adf_terms=terms, lags=lags)
        rows["yes" if logs else "no", terms, lags] = settings.unit_roots([gdp]).iloc[0]
    run.table(
        f"ADF tests of {gdp.name} under other settings",
        pd.DataFrame(rows).T.rename_axis(["Logarithms", "Terms", "Lags"]),
        note="The paper states none of these settings, and the conclusion depends on them.",
        digits=2,
    )


def _cointegration(run: Run, annual: dict[str, pd.Series], short: dict[str, pd.Series]) -> None:
    """Table 3 on the paper's span, beside the span on which the quarterly indicators exist."""
    systems = (GDP_SYSTEM, INVESTMENT_SYSTEM)
    ours, beside = (
        Pretests().cointegration([series[s] for s in system.split(", ")] for system in systems)
        for series in (annual, short)
    )
    for system, key in zip(systems, ours.index, strict=True):
        for printed in run.published.results(row=system, column=list(JOHANSEN_COLUMNS)):
            column = JOHANSEN_COLUMNS[printed["column"]]
            value = ours.loc[key, column]
            run.cell(printed, value, discrete=column == "Rank", substitute=_substitute(*key))
    run.table(
        "Johansen tests",
        pd.concat([ours, beside]),
        note="In logarithms, with an unrestricted constant and one lagged difference. The first "
        "two rows are those of Table 3. The last two use the sums of the quarterly indicators, "
        "which exist for too few years to count for or against the paper.",
        digits=2,
        golden=True,
    )

    def against_print(system: str, row: pd.Series) -> str:
        first, second = (run.published.one(row=system, column=f"trace_r{r}").text for r in (0, 1))
        return (
            f"trace statistics of {row['Trace, r = 0']:.2f} and {row['Trace, r ≤ 1']:.2f} "
            f"(printed: {first} and {second}), and rank {row['Rank']:.0f}"
        )

    gdp, investment = ours.iloc[0], ours.iloc[1]
    run.finding(
        "On substitute series over the paper's span, neither system has just one relation.",
        f"GDP and production have {against_print(GDP_SYSTEM, gdp)}. Investment's system has "
        f"{against_print(INVESTMENT_SYSTEM, investment)}; on the short span it has "
        f"{beside['Trace, r = 0'].iloc[1]:.2f} and {beside['Trace, r ≤ 1'].iloc[1]:.2f}, and rank "
        f"{beside['Rank'].iloc[1]}. A full rank conflicts with the unit roots, so it casts doubt "
        "on the test's settings or on the substitutes as much as on the paper.",
        holds=(ours["Rank"] != 1).all(),
    )


def _substitute(names: str, span: str) -> str:
    return f"Computed on the World Bank's series ({_data.in_text(names)}), {span}."
