"""Faults of Tables 3-8, each with the computation that shows it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from finecast_replications.gerli_marini._cases import CASES, REGIONS
from finecast_replications.gerli_marini._statistics import TRUE_BIAS_CASES, Case
from finecast_replications.harness import Printed, Published, Run

#: For some printed figures, the options of `Run.cell` that explain them.
Explanations = dict[Printed, dict[str, Any]]

_WILD_CASE = 2
_METHODS = ("DF", "GM")
_ROW_NAMES = {"mean_mae": "M(MAE)", "sd_mae": "StD (MAE)", "bias": "BIAS", "rmse": "RMSE"}


def is_mislabelled(printed: Printed) -> bool:
    """Whether the row holds something other than its label says."""
    table, statistic = printed.table, printed["statistic"]
    if table == "5":
        return "mae" in statistic
    if table == "7" and statistic == "bias":
        return int(printed["case"]) not in TRUE_BIAS_CASES
    return table in ("7", "8") and statistic == "rmse"


def report_errata(run: Run, cases: Mapping[int, Case]) -> Explanations:
    """Report the errata, and give what they show of single cells."""
    _margins(run)
    _both_ways(
        run,
        cases,
        run.published.results(table="5", method=_METHODS, statistic=("mean_mae", "sd_mae")),
        "Table 5, MAE rows",
        "The GM column holds DF's MAE. The DF column holds the RMSE of GM's total less DF's index, "
        "which is why some of these MAEs exceed their RMSE. GM's own MAE is printed nowhere.",
    )
    _both_ways(
        run,
        cases,
        run.published.results(table="7", method=_METHODS),
        "Table 7, both rows",
        "RMSE is the standard deviation of the estimated variance. In cases 2-6, BIAS is the mean "
        "estimated variance; only cases 1 and 7 subtract the true variance.",
    )
    _both_ways(
        run,
        cases,
        run.published.results(table="8", statistic="rmse"),
        "Table 8, RMSE rows",
        "They are standard deviations. Several are below their bias, as no RMSE can be.",
    )
    return _wild_replication(run, cases[_WILD_CASE]) | _lost_sign(run, cases[3])


def _both_ways(
    run: Run, cases: Mapping[int, Case], rows: list[Printed], title: str, text: str
) -> None:
    """Show the rows beside both readings. The fault is shown if ours fits far better."""
    rows = [printed for printed in rows if is_mislabelled(printed)]
    figures = {}
    for printed in rows:
        case = cases[int(printed["case"])]
        row = (case.number, _ROW_NAMES[printed["statistic"]], printed["method"])
        labelled, reread = (
            case.estimate(printed, as_labelled=flag).value for flag in (True, False)
        )
        readings = {"Printed": printed.value, "As labelled": labelled, "As we read it": reread}
        for reading, value in readings.items():
            figures[(*row, reading, f"Region {printed['series']}")] = value
    long = pd.Series(figures, dtype=float).rename_axis(["Case", "Row", "Method", None, None])
    table = long.unstack([3, 4]).reindex(
        columns=[
            (r, f"Region {j}") for r in ("Printed", "As labelled", "As we read it") for j in REGIONS
        ]
    )
    labelled, reread = (
        float((table[reading] - table["Printed"]).abs().to_numpy().mean())
        for reading in ("As labelled", "As we read it")
    )
    evidence = (
        f"The mean gap to print is {labelled:.2g} as labelled and {reread:.2g} as we read it. "
        "Our reading is inferred from that fit."
    )
    run.table(f"{title}, both ways", table, digits=3, note=f"{text} {evidence}")
    run.erratum(title, f"{text} {evidence}", demonstrated=reread < labelled / 2)


def _printed(published: Published, **where: object) -> np.ndarray:
    """Printed figures (case, region) in the order of the file."""
    values = [printed.value for printed in published.select(**where)]
    return np.array(values, dtype=float).reshape(len(CASES), len(REGIONS))


def _wild_replication(run: Run, case: Case) -> Explanations:
    """In a draw the index's error is |β − 1| times the index's size, so Table 6 bounds Table 4."""
    published, wild = run.published, case.number - 1
    index_sd = _printed(published, table="4", statistic="sd")
    implied = {
        method: index_sd * _printed(published, table="6", method=method, statistic="rmse")
        for method in _METHODS
    }

    def ratios(method: str, measure: str) -> np.ndarray:
        mean, sd = (
            _printed(published, table="4", method=method, statistic=f"{moment}_{measure}")
            for moment in ("mean", "sd")
        )
        return np.asarray(np.hypot(mean, sd) / implied[method])

    here = {measure: ratios("GM", measure)[wild] for measure in ("rmse", "mae")}
    elsewhere = {
        measure: np.r_[ratios("DF", measure), np.delete(ratios("GM", measure), wild, axis=0)]
        for measure in here
    }
    erratum = run.erratum(
        "Table 4, case 2, GM",
        "The root mean square of the index's RMSE must be near the index's sd times the RMSE of β "
        f"in Table 6. In print their ratio is {elsewhere['rmse'].min():.2f} to "
        f"{elsewhere['rmse'].max():.2f} everywhere else, but "
        f"{', '.join(f'{ratio:.2f}' for ratio in here['rmse'])} here. One wild replication that "
        "Table 6 leaves out would do this. A GM figure counts as impossible if it breaks that "
        "range. A DF-GM figure must follow from our DF and the printed GM.",
        demonstrated=here["rmse"].min() > elsewhere["rmse"].max(),
    )

    explanations: Explanations = {}
    for printed in published.results(table="4", case=case.number, status="erratum"):
        moment, measure, *_ = printed["statistic"].split("_")
        j = int(printed["series"]) - 1
        rows = published.select(table="4", case=case.number, method="GM", series=j + 1)
        gm = {row["statistic"]: float(row.value) for row in rows}
        if printed["method"] == "DF-GM":
            evidence = {"under_cause": case.estimate(printed, as_labelled=False, gm=gm)}
        else:  # A mean cannot exceed the root mean square, so it is held to the range alone.
            mean = gm[f"mean_{measure}"] / implied["GM"][wild, j]
            ratio = mean if moment == "mean" else here[measure][j]
            evidence = {"impossible": ratio > elsewhere[measure].max()}
        explanations[printed] = {"explained": erratum, **evidence}
    return explanations


def _lost_sign(run: Run, case: Case) -> Explanations:
    df, gm, difference = (
        run.published.one(table="5", case=case.number, series=2, statistic="mean_mae", method=name)
        for name in (*_METHODS, "DF-GM")
    )
    erratum = run.erratum(
        "Table 5, case 3, region 2, M(MAE)",
        f"DF-GM is printed as {difference.text}, but {df.text} − {gm.text} is positive.",
        demonstrated=float(difference.value) < 0 < float(df.value) - float(gm.value),
    )
    ours = case.estimate(difference, as_labelled=False)
    return {difference: {"explained": erratum, "under_cause": ours._replace(value=-ours.value)}}


def _margins(run: Run) -> None:
    published = run.published

    def table_3(method: str, statistic: str) -> np.ndarray:
        return _printed(published, table="3", method=method, statistic=statistic)

    margin = table_3("DF", "mean_rmse") - table_3("GM", "mean_rmse")
    margin -= table_3("DF", "sd_rmse") + table_3("GM", "sd_rmse")
    sd = _printed(published, table="3", statistic="sd")
    gap = np.abs(100 * margin / sd - table_3("DF-GM", "sd_rmse"))
    run.erratum(
        "Tables 3-5, DF-GM in the StD rows",
        "These are no difference of two standard deviations, but (DF mean − DF sd − GM mean − GM "
        f"sd) over the series' sd. That gives Table 3's from its own figures to {gap.max():.2f} "
        "points, and is what we compute.",
        demonstrated=(gap <= 0.05 + 100 * 4 * 0.0005 / sd).all(),  # The rounding of five figures.
    )
