"""What Table 1 shows by itself: it cannot be right as labelled."""

import numpy as np
import pandas as pd

from finecast_replications.harness import Printed, Published, Run
from finecast_replications.polasek._methods import SCORES

#: Our names for the printed rows.
ROWS = {
    ("Classic", "simple, no gain"): "Classical, no gain",
    ("Classic", "simple, with gain"): "Classical, gain",
    ("Classic", "spatial, with gain"): "Classical, spatial",
    ("Bayesian MCMC", "no gain"): "Bayesian, no gain",
    ("Bayesian MCMC", "gain"): "Bayesian, gain",
    ("Bayesian MCMC", "spatial, with gain"): "Bayesian, spatial",
}
EXCHANGE = {"MAE": "MAPE", "MAPE": "MAE"}


def method_of(printed: Printed) -> str:
    """The method of a cell of Table 1."""
    return ROWS[printed["group"], printed["row"]]


def table_1(published: Published, *, exchanged: bool) -> pd.DataFrame:
    """The printed scores by method, with or without the headings MAE and MAPE exchanged."""
    cells = {(method_of(row), row["column"]): row.value for row in published.results(table="1")}
    table = pd.Series(cells, dtype=float).unstack().rename(columns=EXCHANGE if exchanged else {})
    return table.loc[list(ROWS.values()), list(SCORES)]


def check_table(run: Run) -> None:
    """Hold Table 1 to MAE ≤ RMSE ≤ √n MAE, which any n errors obey."""
    n = run.published.number(row="NUTS-3 provinces")
    printed, exchanged = (table_1(run.published, exchanged=flag) for flag in (False, True))
    ratio = printed["RMSE"] / printed["MAE"]
    readings = pd.DataFrame(
        {
            "As labelled": ratio,
            "MAE in percent": 100 * ratio,
            "MAE as a sum": n * ratio,
            "Headings exchanged": exchanged["RMSE"] / exchanged["MAE"],
        }
    )
    possible = ((readings >= 1) & (readings <= np.sqrt(n))).sum()
    run.table(
        "Table 1 is impossible as labelled: RMSE over MAE under four readings",
        readings,
        note=f"For any {n:.0f} errors this ratio lies between 1 and {np.sqrt(n):.2f}. Rows that "
        f"pass, of 6: {'; '.join(f'{name}, {count}' for name, count in possible.items())}.",
        digits=2,
        golden=True,
    )
    impossible = run.erratum(
        "Table 1",
        f"An RMSE is never below the MAE, yet here it is {ratio.min():.2f} to {ratio.max():.2f} "
        "times the MAE in all six rows. Of four readings, only exchanging the headings MAE and "
        "MAPE makes every row possible. That this is what happened is our inference.",
        demonstrated=possible["As labelled"] == 0
        and list(possible.index[possible == len(ROWS)]) == ["Headings exchanged"],
    )
    if impossible.demonstrated:
        run.highlight("Table 1 is impossible as labelled: every RMSE is below its MAE.")
    run.not_attempted(
        run.published.one(column="ml"),
        "The paper gives neither the data, the prior nor the scale of this marginal likelihood.",
    )
