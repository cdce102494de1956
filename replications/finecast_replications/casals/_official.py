"""Each method's quarters against the official ones, a test that the paper does not make."""

import pandas as pd

import finecast as fc
from finecast.diagnostics import accuracy
from finecast_replications.casals import _figures
from finecast_replications.casals._data import adjust, load
from finecast_replications.casals._forecasts import printed_errors
from finecast_replications.casals._methods import LABELS, VARMA, classical
from finecast_replications.casals._models import VAI
from finecast_replications.casals._spain import fit_quarterly
from finecast_replications.harness import Run


def _growth(quarters: pd.Series) -> pd.Series:
    return 100 * (quarters / quarters.shift() - 1)


def _scores(values: pd.Series, band: pd.DataFrame | None, truth: pd.Series) -> dict[str, float]:
    scores = {
        "RMSE of levels": accuracy(values, truth)["rmse"],
        "RMSE of quarterly growth, points": accuracy(_growth(values), _growth(truth))["rmse"],
    }
    if band is not None:
        scores["Half-width of the 95% interval"] = (band["upper"] - values).mean()
        scores["Share of quarters within it"] = truth.between(band["lower"], band["upper"]).mean()
    return scores


def official_quarters(run: Run) -> None:
    """Disaggregate the sums of the release's own quarters, and score the result."""
    data = load(run)
    truth, indicator = data.quarters, adjust(data.production).values
    totals = fc.ta(truth, to="annual")
    varma = fit_quarterly(run.published, totals, indicator)
    band = pd.DataFrame(varma.interval().xs(VAI, axis=1, level=1))
    rows = {VARMA: _scores(varma.values[VAI], band, truth)}
    for name, method in classical().items():
        fit = method(totals, indicator)
        rows[name] = _scores(fit.values, None if fit.values_se is None else fit.interval(), truth)
    source = "simulated" if run.stand_in else "official"
    caveat = (
        " The paper makes no such test. The official quarters are themselves estimates, so they "
        "favour any method like the one that made them."
    )
    run.table(
        f"The estimates against the {source} quarters, 1980-2001",
        pd.DataFrame(rows).T.loc[printed_errors(run.published).index].rename(index=LABELS),
        note="All methods get the annual sums of these quarters, and stand in the order of Table 4."
        + ("" if run.stand_in else caveat),
        digits=3,
        golden=True,
    )
    run.figure(
        f"The VARMA's quarters against the {source} ones",
        _figures.against_truth(varma.values[VAI], band, truth, source),
    )
