"""United States quarterly accounts, from the copy that statsmodels ships."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pandas as pd


class Example(NamedTuple):
    """Totals and an indicator, ready for `td(*example())`.

    Attributes:
        annual: Real GDP of the United States, 1959-2008, in billions of 2005 dollars.
        quarterly: Real consumption, 1959Q1-2009Q3, in the same unit.
    """

    annual: pd.Series
    quarterly: pd.Series


def macrodata() -> pd.DataFrame:
    """The twelve series of statsmodels' `macrodata` (public domain), 1959Q1-2009Q3.

    They are unchanged, so flows are at annual rates: a year is the average of its quarters.

    Examples:
        >>> import finecast as fc
        >>> fc.datasets.macrodata().loc["2009Q3", ["realgdp", "unemp"]].to_dict()
        {'realgdp': 12990.341, 'unemp': 9.6}
    """
    # Found without importing statsmodels, which takes seconds.
    spec = find_spec("statsmodels")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The example data come with statsmodels, which is not installed.")
    frame = pd.read_csv(Path(spec.origin).parent / "datasets" / "macrodata" / "macrodata.csv")
    frame.index = pd.period_range("1959Q1", periods=len(frame), freq="Q", name="quarter")
    return frame.drop(columns=["year", "quarter"]).astype(float)


def example() -> Example:
    """Annual GDP and quarterly consumption of the United States: `annual, quarterly = example()`.

    Both are plain flows, so quarters sum to years. The true quarters of GDP, to score an estimate
    against, are `macrodata()["realgdp"] / 4`.

    Examples:
        >>> import finecast as fc
        >>> annual, quarterly = fc.datasets.example()
        >>> str(annual.index[-1]), str(quarterly.index[-1])
        ('2008', '2009Q3')
    """
    flows = macrodata() / 4
    gdp = flows["realgdp"][:"2008Q4"].to_numpy()
    years = pd.period_range("1959", "2008", freq="Y", name="year")
    annual = pd.Series(gdp.reshape(-1, 4).sum(axis=1), index=years, name="gdp")
    return Example(annual, flows["realcons"].rename("consumption"))
