"""Spanish industry in 1980-2001, and a simulated stand-in."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast import statespace
from finecast.statespace import Adjustment, Arima
from finecast_replications.casals._models import IND, INDICATOR_FORM, QUARTERS, VAI, printed_model
from finecast_replications.harness import Published, Run

FILES = ("spain/vabindus.txt", "spain/ipi.txt")
SAMPLE = pd.period_range("1980Q1", "2001Q4", freq="Q")
#: Spain's national holidays with fixed dates. Those of Easter have their own regressor.
HOLIDAYS = ("01-01", "01-06", "05-01", "08-15", "10-12", "11-01", "12-06", "12-08", "12-25")
LEVEL_SHIFT = "1992Q4"
#: Eq. (5.2), as options of `adjust_indicator`.
ADJUSTMENT: dict[str, Any] = {
    "holidays": HOLIDAYS,
    "level_shifts": [LEVEL_SHIFT],
    "model": INDICATOR_FORM,
}

STAND_IN = "a simulation of the printed model (5.3) through Table 3, with a made-up season"
SUBSTITUTE = (
    "Computed on another release of value added, and on the general production index spliced to "
    "the sixteen printed quarters of the authors' re-balanced one."
)


@dataclass(frozen=True)
class Industry:
    """The series of section 5.

    Attributes:
        totals: Annual value added, with the four years that Table 3 prints as printed.
        quarters: The release's own quarters of value added.
        production: The unadjusted quarterly index, on the scale of Table 3.
    """

    totals: pd.Series
    quarters: pd.Series
    production: pd.Series


def printed_series(published: Published, model: str, item: str) -> pd.Series:
    """A column of Table 3."""
    rows = published.select(table="3", model=model, item=item)
    periods = pd.PeriodIndex([pd.Period(row["period"]) for row in rows])
    return pd.Series([row.value for row in rows], periods, dtype=float)


def read(value_added: Path, production: Path) -> tuple[pd.Series, pd.Series]:
    """Quarterly value added and production. The files hold a number a line, and no dates."""

    def dated(file: Path, start: str) -> pd.Series:
        values = np.loadtxt(file, encoding="utf-8")
        return pd.Series(values, pd.period_range(pd.Period(start), periods=len(values)))

    months = dated(production, "1975-01").loc["1980":"2001"]
    index = fc.ta(months, conversion="average", to="quarterly")
    return dated(value_added, "1980Q1")[SAMPLE] / 1000, index


def simulate(published: Published, rng: np.random.Generator) -> tuple[pd.Series, pd.Series]:
    """The same two series from model (5.3), given Table 3's quarters, with a made-up season."""
    model, seeds = printed_model(published), rng.integers(2**31, size=2).tolist()
    free = model.simulate(len(SAMPLE), seed=seeds[0]).set_axis(SAMPLE)
    anchors = pd.DataFrame(
        {
            VAI: printed_series(published, "5.3", "vai"),
            IND: printed_series(published, "5.3", "indicator"),
        }
    )
    # A free path plus the smoothed gap to the anchors is a draw given the anchors.
    path = free + statespace.smooth(model, anchors.reindex(SAMPLE) - free).values
    drift = Arima(ar=np.ones(QUARTERS), sigma2=0.1).simulate(len(SAMPLE), seed=seeds[1])
    season = np.resize([3.0, 4.0, -9.0, 2.0], len(SAMPLE)) + drift.to_numpy().ravel()
    return path[VAI], path[IND] + season


def assemble(published: Published, quarters: pd.Series, production: pd.Series) -> Industry:
    """Bring the series as near to the authors' as Table 3's inputs allow."""
    totals = fc.ta(quarters, to="annual")
    totals.update(printed_series(published, "data", "vai_annual"))
    printed = printed_series(published, "data", "indicator")
    scale = printed.sum() / production[printed.index].sum()
    return Industry(totals.rename(VAI), quarters.rename(VAI), (scale * production).rename(IND))


def load(run: Run) -> Industry:
    """The Spanish series, or their stand-in."""
    if run.stand_in:
        return assemble(run.published, *simulate(run.published, run.rng("stand-in")))
    return assemble(run.published, *read(*map(run.path, FILES)))


def adjust(production: pd.Series) -> Adjustment:
    """Step 2, by eq. (5.2)."""
    return statespace.adjust_indicator(production, **ADJUSTMENT)


def splice(published: Published, adjusted: pd.Series) -> pd.Series:
    """Our adjusted indicator, with Table 3's quarters of 1980-81 and 2000-01 in their places.

    Between them, the ratio of printed to ours runs straight from 1981's mean to 2000's.
    """
    printed = printed_series(published, "data", "indicator")
    ratios = (printed / adjusted).dropna()
    middles = [SAMPLE.get_loc(f"{year}Q1") + (QUARTERS - 1) / 2 for year in ("1981", "2000")]
    line = np.interp(range(len(SAMPLE)), middles, [ratios["1981"].mean(), ratios["2000"].mean()])
    spliced = adjusted * line
    spliced.update(printed)
    return spliced
