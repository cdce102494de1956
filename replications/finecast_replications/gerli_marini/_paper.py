"""Any run of one case, beside the figures that the paper prints for it."""

import numpy as np
import pandas as pd

import finecast as fc
from finecast_replications.gerli_marini._cases import CASES, PAPER_DRAWS, REGIONS, SIMULATED_TABLES
from finecast_replications.gerli_marini._statistics import Case
from finecast_replications.gerli_marini._study import STUDY
from finecast_replications.harness import Simulation


def against_paper(simulation: Simulation, *, case: int) -> pd.DataFrame:
    """Compare a run with the paper's Tables 3-8, leaving out the cells that are mere arithmetic.

    The mislabelled rows of Tables 5, 7 and 8 are compared with what they really hold.

    Args:
        simulation: The run of a design with four regions and the estimators "DF" and "GM".
        case: The paper's case to compare with, from 1 to 7.

    Returns:
        A row for each table, statistic, method and region, with the columns `printed`, `ours`,
        `se` and `z`. `se` is the standard error of the gap, which counts the noise of the paper's
        1,000 draws as well as ours. `z` is the gap beyond the paper's rounding, in units of `se`.

    Examples:
        >>> from finecast_replications.gerli_marini import CASES, against_paper
        >>> run = CASES[1].run(draws=5, seed=1)
        >>> against_paper(run, case=1).columns.tolist()
        ['printed', 'ours', 'se', 'z']

    References:
        Gerli and Marini (2006), Tables 3-8.
    """
    if case not in list(CASES):
        raise fc.FinecastError(f"`case` must be a whole number from 1 to 7; got {case!r}.")
    _check(simulation)
    alone = {name: Case(int(case), simulation.common(name)) for name in ("DF", "GM")}
    both, rows = Case(int(case), simulation.common("DF", "GM")), {}
    for printed in STUDY.published.results(table=SIMULATED_TABLES, case=both.number):
        if printed["method"] == "DF-GM" or printed["statistic"].endswith("_over_sd"):
            continue
        mixes_them = printed.table == "5" and printed["statistic"].endswith("_mae")
        draws = both if mixes_them else alone[printed["method"]]
        ours = draws.estimate(printed, as_labelled=False)
        gap, se = ours.value - float(printed.value), ours.se * np.sqrt(1 + ours.draws / PAPER_DRAWS)
        z = np.sign(gap) * max(abs(gap) - printed.rounding, 0.0) / se
        key = int(printed.table), printed["statistic"], printed["method"], int(printed["series"])
        rows[key] = printed.value, ours.value, se, z
    table = pd.DataFrame(rows, index=["printed", "ours", "se", "z"]).T
    return table.rename_axis(["table", "statistic", "method", "region"]).sort_index()


def _check(simulation: Simulation) -> None:
    keys = simulation.table.columns if isinstance(simulation, Simulation) else ()
    found = {key for key in keys if key[:2] in (("DF", "beta"), ("GM", "beta"))}
    if found != {(method, "beta", region) for method in ("DF", "GM") for region in REGIONS}:
        raise fc.FinecastError(
            "The paper's tables need the run of a design with four regions and the estimators "
            "'DF' and 'GM', such as CASES[1].run(draws=1000)."
        )
