"""Section 6: the seven cases, Tables 3-8, and other estimators on the same draws."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from finecast_replications._margins import all_positive
from finecast_replications.gerli_marini._cases import (
    CASES,
    LITERAL_CASES,
    PAPER_DRAWS,
    REGIONS,
    SIMULATED_TABLES,
)
from finecast_replications.gerli_marini._claims import report_claims
from finecast_replications.gerli_marini._errata import Explanations, is_mislabelled, report_errata
from finecast_replications.gerli_marini._estimators import (
    CONSISTENT,
    ESTIMATORS,
    KNOWN,
    Array,
    Estimator,
)
from finecast_replications.gerli_marini._figures import report_figures
from finecast_replications.gerli_marini._statistics import Case
from finecast_replications.harness import Estimate, Printed, Run

_COMPARED = ("DF", "GM", CONSISTENT, "GM tied", KNOWN)
#: The literal reading also takes eq. (5.9) as it is printed.
_AS_PRINTED = ("DF", Estimator("GM", ESTIMATORS[CONSISTENT].function))
_GENERAL = ("DF", "GM", "GM tied", "general", "general tied", KNOWN)
_MISLABELLED = "The row is mislabelled, and ours is what it holds. Both readings are shown below."


def monte_carlo(run: Run) -> None:
    """Run every case under both readings, on the same random numbers."""
    draws, cases, literal = run.draws(PAPER_DRAWS, quick=10), {}, {}
    for number, design in CASES.items():
        name = f"Case {number}"
        ours = run.simulate(design.replace(estimators=_COMPARED), draws, name=name)
        as_printed = LITERAL_CASES[number].replace(estimators=_AS_PRINTED)
        plain = run.simulate(as_printed, draws, name=f"{name}, literal", stream=name)
        cases[number], literal[number] = Case(number, ours.common()), Case(number, plain.common())

    _agreement(run, cases, literal)
    run.table(
        "Which estimator to pick",
        _comparison(cases, _COMPARED),
        digits=4,
        golden=True,
        note="Mean RMSE of the quarterly series, on the same draws. GM has the Σ that fits the "
        "printed tables, and GM consistent has eq. (5.9) as printed. GM tied is the default of "
        "di_fonzo. The true A and Σ show the limit.",
    )
    _consistent_estimator(run, cases)
    _repairs(run, cases, literal)
    report_figures(run, cases)
    explanations = report_errata(run, cases)
    for printed in run.published.results(table=SIMULATED_TABLES):
        number = int(printed["case"])
        _cell(run, printed, cases[number], literal[number], explanations)
    report_claims(run, cases)


def general_estimator(run: Run) -> None:
    """The general VAR(1) of section 3, which the paper never runs, on three of the cases."""
    draws, cases = run.size(50, quick=2, what="draws of the general estimator"), {}
    for number in (1, 5, 6):
        design, stream = CASES[number].replace(estimators=_GENERAL), f"Case {number}"
        simulation = run.simulate(design, draws, name=f"{stream}, general", stream=stream)
        cases[number] = Case(number, simulation.common())
    table = _comparison(cases, _GENERAL)
    for quantity in ("converged", "indefinite"):
        shares = [cases[number].means(name, quantity)[0] for number, name in table.index]
        table[f"{quantity.capitalize()}, share"] = shares
    run.table(
        "The general estimator",
        table,
        digits=3,
        note="Mean RMSE of the quarterly series. The general estimator fits a VARMA(1,1) with 42 "
        "parameters to the annual residuals, or with 26 when eq. (3.17) ties the moving average. "
        "Searches that do not converge are kept. Most end where two eigenvalues of A merge, at the "
        "edge of what H1 allows.",
    )


def _cell(
    run: Run, printed: Printed, case: Case, literal: Case, explanations: Explanations
) -> None:
    """A mislabelled row is judged by what it holds. Its literal figure follows the label."""
    run.cell(
        printed,
        case.estimate(printed, as_labelled=False),
        literal=literal.estimate(printed, as_labelled=True),
        paper_draws=PAPER_DRAWS,
        calibrated=_is_calibrated(printed),
        note=_MISLABELLED if is_mislabelled(printed) else "",
        **explanations.get(printed, {}),
    )


def _is_calibrated(printed: Printed) -> bool:
    """Whether the cell was looked at to choose a setting or to read its row."""
    if printed.table == "7" or is_mislabelled(printed):
        return True
    case, method = int(printed["case"]), printed["method"]
    chose_the_data = "DF" in method and case <= 4
    chose_the_estimator = "GM" in method
    chose_the_start = case == 7
    return chose_the_data or chose_the_estimator or chose_the_start


def _agreement(run: Run, cases: Mapping[int, Case], literal: Mapping[int, Case]) -> None:
    readings = {
        "Reconstructed": cases,
        "With eq. (5.9) as printed": {n: case.with_gm(CONSISTENT) for n, case in cases.items()},
        "Literal": literal,
    }
    rows = {}
    for moment, words in (("mean", "Means"), ("sd", "Standard deviations")):
        for method in ("DF", "GM"):
            statistics = (f"{moment}_rmse", f"{moment}_mae")
            cells = run.published.results(table="3", method=method, statistic=statistics)
            row: dict[tuple[str, str], float] = {}
            for reading, draws in readings.items():
                gaps = np.array([_gap(printed, draws[int(printed["case"])]) for printed in cells])
                row[reading, "Within 5%"] = int(np.count_nonzero(gaps <= 5))
                row[reading, "Within 10%"] = int(np.count_nonzero(gaps <= 10))
                row[reading, "Worst gap, %"] = gaps.max()
            rows[words, method] = row
    table = pd.DataFrame(rows).T
    worst = table.loc["Means"].xs("Worst gap, %", axis=1, level=1).max()
    spreads = table.loc["Standard deviations", "GM"].xs("Within 5%", level=1)
    run.highlight(
        f"The 112 mean errors of Table 3 are within {worst['Reconstructed']:.1f}% of print under "
        f"our calibrated design, and up to {worst['Literal']:.0f}% off with uncorrelated shocks. "
        "Only DF's cases 5 and 6 played no part in choosing the design."
    )
    run.table(
        "Table 3 under three readings",
        table.astype({column: int for column in table if "Within" in column[1]}),
        digits=1,
        golden=True,
        note="Of the 56 cells in each row, and the worst gap beyond the printed rounding. The "
        "reconstructed design has correlated shocks and the Σ that fits the tables. The literal "
        "reading has uncorrelated shocks and eq. (5.9) as printed.",
    )
    fitting, printed_sigma, _ = spreads
    run.finding(
        "The printed tables fit eq. (5.9) without its factor I − A⁴ ⊗ A⁴, and not the consistent "
        "estimator that the paper derives.",
        f"Of GM's 56 standard deviations in Table 3, {fitting:.0f} are within 5% of print without "
        f"the factor and {printed_sigma:.0f} with it. We chose this Σ among nearly forty variants "
        "by comparing with the tables, so it is an inference: we have not seen the authors' code.",
        holds=None if _draws_are_few(cases) else fitting > printed_sigma,
    )


def _draws_are_few(cases: Mapping[int, Case]) -> bool:
    """Whether the run is too short to compare its standard deviations with the printed ones."""
    return cases[1].simulation.draws < PAPER_DRAWS // 2


def _gap(printed: Printed, case: Case) -> float:
    gap = abs(case.estimate(printed, as_labelled=True).value - float(printed.value))
    return 100 * max(gap - printed.rounding, 0.0) / float(printed.value)


def _consistent_estimator(run: Run, cases: Mapping[int, Case]) -> None:
    """The paper's main conclusion, for the estimator that it derives."""
    gains = {n: Estimate.of(case.gain("total", CONSISTENT)) for n, case in cases.items()}
    tables = {n: Estimate.of(case.gain("total")) for n, case in cases.items()}
    run.golden({f"gain of the consistent estimator, case {n}": g.value for n, g in gains.items()})
    run.finding(
        "With eq. (5.9) as printed, GM gains less over DF than the tables show.",
        "In cases 1-7 its gain, in percent of the sd, is "
        f"{', '.join(f'{gain.value:.1f}' for gain in gains.values())}, against "
        f"{', '.join(f'{gain.value:.1f}' for gain in tables.values())} with the Σ of the tables. "
        "It is erratic where that equation comes near to an indefinite Σ.",
        holds=all_positive(
            Estimate.of(case.gain("total") - case.gain("total", CONSISTENT))
            for case in cases.values()
        ),
    )


def _comparison(cases: Mapping[int, Case], names: Sequence[str]) -> pd.DataFrame:
    """The mean RMSE by region, and its average with the paired gap to GM."""

    def average(case: Case, name: str) -> Array:
        return np.mean([case.draws(name, "total_rmse", region) for region in REGIONS], axis=0)

    rows = {}
    for number, case in cases.items():
        for name in names:
            gap = Estimate.of(average(case, name) - average(case, "GM"))
            means = case.means(name, "total_rmse")
            rows[number, name] = [*means, means.mean(), gap.value, gap.se]
    columns = [*(f"Region {region}" for region in REGIONS), "Average", "Less GM", "Its se"]
    return pd.DataFrame(rows, index=columns).T.rename_axis(["Case", "Estimator"])


def _repairs(run: Run, cases: Mapping[int, Case], literal: Mapping[int, Case]) -> None:
    lower = run.published.one(statistic="lower_bound_quarterly")
    rows = {}
    for number, case in cases.items():
        readings = (
            (CONSISTENT, case, CONSISTENT),
            ("GM tied", case, "GM tied"),
            ("Literal", literal[number], "GM"),
        )
        row = {
            ("Eq. (5.9) indefinite", label): draws.means(name, "indefinite")[0]
            for label, draws, name in readings
        }
        for region in REGIONS:
            bound = case.draws("GM", "a", region) <= float(lower.value)
            row["GM's a on its lower bound", f"Region {region}"] = bound.mean()
        rows[number] = row
    table = 100 * pd.DataFrame(rows).T.rename_axis("Case")
    run.table("Draws with an indefinite Σ or a bound, percent", table, digits=1, golden=True)
    shares = table["Eq. (5.9) indefinite", CONSISTENT]
    run.erratum(
        "Equation 5.9",
        f"Its Σ is not positive definite in {shares.min():.0f}% to {shares.max():.0f}% of the "
        "draws of our design, by case, and the paper does not say what it does then. In those "
        "draws we keep its variances and take the correlations of the annual residuals.",
        demonstrated=shares.max() > 0,
    )
