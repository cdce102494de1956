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
LONG_ENOUGH = 40  # Years. A shorter series says little about a test on the paper's 44.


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
    reason = "No quarterly series of credit to the Tunisian economy is available."
    run.not_attempted(run.published.results(table="2", row="CE"), reason)
    yearly = _unit_roots(run, "1", annual, "ADF tests of the annual series")
    _unit_roots(run, "2", quarterly, "ADF tests of the quarterly series")
    long = yearly[[len(series) >= LONG_ENOUGH or run.stand_in for series in annual.values()]]
    run.claim(
        "In later data too, the series that reach back to the start of the sample are I(1).",
        (long["Order"] == "I(1)").all(),
        " ".join(
            f"{name}: {row['Level']:.3f} in levels, {row['First difference']:.3f} in differences."
            for (name, _), row in long.iterrows()
        )
        + f" The 5% value for the differences is {long['5% value, difference'].mean():.3f}.",
    )
    _sensitivity(run, annual["GDP"])
    _cointegration(run, annual)


def _series(run: Run) -> tuple[dict[str, pd.Series], dict[str, pd.Series]]:
    """The annual and the quarterly series, by the paper's symbol for what each replaces."""
    if run.stand_in:
        quarterly = {"IPI": _data.stand_in("realcons"), "ICE": _data.stand_in("realdpi")}
        gdp, investment, credit = (fc.ta(_data.stand_in(x)) for x in ("realgdp", "realinv", "m1"))
    else:
        quarterly = {"IPI": _data.production(run), "ICE": _data.imports(run)}
        gdp, investment, credit = _data.annual_gdp(run), _data.investment(run), _data.credit(run)
    production, imports = (fc.ta(series) for series in quarterly.values())
    annual = {"GDP": gdp, "IPI": production, "I": investment, "CE": credit, "ICE": imports}
    return annual, quarterly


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
                calibrated=True,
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


def _cointegration(run: Run, annual: dict[str, pd.Series]) -> None:
    systems = (GDP_SYSTEM, INVESTMENT_SYSTEM)
    ours = Pretests().cointegration([annual[s] for s in system.split(", ")] for system in systems)
    for system, key in zip(systems, ours.index, strict=True):
        for printed in run.published.results(row=system, column=list(JOHANSEN_COLUMNS)):
            column = JOHANSEN_COLUMNS[printed["column"]]
            value = ours.loc[key, column]
            run.cell(printed, value, discrete=column == "Rank", substitute=_substitute(*key))
    note = "In logarithms, with an unrestricted constant and one lagged difference."
    if not run.stand_in:
        note += " The indicators start in 1995, and so few years count neither for nor against."
    run.table("Johansen tests", ours, note=note, digits=2, golden=True)


def _substitute(names: str, span: str) -> str:
    return f"Computed on the World Bank's series ({_data.in_text(names)}), {span}."
