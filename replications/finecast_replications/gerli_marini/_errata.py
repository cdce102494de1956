"""Faults of Tables 3-8, each with the computation that shows it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from finecast_replications.gerli_marini._cases import CASES, REGIONS
from finecast_replications.gerli_marini._statistics import TRUE_BIAS_CASES, Case
from finecast_replications.harness import Erratum, Printed, Published, Run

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


def report_errata(run: Run, cases: Mapping[int, Case]) -> dict[str, Erratum]:
    """Report the errata, and give those that explain a cell, by table."""
    _margins(run)
    table_5 = _both_ways(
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
    return {"4": _wild_replication(run), "5": table_5}


def _both_ways(
    run: Run, cases: Mapping[int, Case], rows: list[Printed], title: str, text: str
) -> Erratum:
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
        f"The mean gap to print is {labelled:.2g} as labelled and {reread:.2g} as we read it."
    )
    run.table(f"{title}, both ways", table, digits=3, note=f"{text} {evidence}")
    return run.erratum(title, f"{text} {evidence}", demonstrated=reread < labelled / 2)


def _printed(published: Published, **where: object) -> np.ndarray:
    """Printed figures (case, region) in the order of the file."""
    values = [printed.value for printed in published.select(**where)]
    return np.array(values, dtype=float).reshape(len(CASES), len(REGIONS))


def _wild_replication(run: Run) -> Erratum:
    """In a draw the index's RMSE is |β − 1| times the index's own, so Table 6 bounds Table 4."""
    published = run.published
    ratios = {}
    for method in _METHODS:
        mean, sd = (
            _printed(published, table="4", method=method, statistic=statistic)
            for statistic in ("mean_rmse", "sd_rmse")
        )
        beta = _printed(published, table="6", method=method, statistic="rmse")
        ratios[method] = np.hypot(mean, sd) / (
            beta * _printed(published, table="4", statistic="sd")
        )
    wild, others = ratios["GM"][1], np.r_[ratios["DF"], np.delete(ratios["GM"], 1, axis=0)]
    return run.erratum(
        "Table 4, case 2, GM",
        "The root mean square of the index's RMSE must be near the index's sd times the RMSE of β "
        f"in Table 6. In print their ratio is {others.min():.2f} to {others.max():.2f} everywhere "
        f"else, but {', '.join(f'{ratio:.2f}' for ratio in wild)} here. One wild replication that "
        "Table 6 leaves out would do this.",
        demonstrated=wild.min() > others.max(),
    )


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
    df, gm, difference = (
        published.number(table="5", case=3, series=2, statistic="mean_mae", method=method)
        for method in ("DF", "GM", "DF-GM")
    )
    run.erratum(
        "Table 5, case 3, region 2, M(MAE)",
        f"DF-GM is printed as {difference}, but {df} − {gm} is positive.",
        demonstrated=difference < 0 < df - gm,
    )
