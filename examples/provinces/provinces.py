"""From three files to quarterly provinces that add up both ways. The figures are invented.

From the shell, in this folder:

    finecast spatial regions.csv jobs.csv --total national.csv --variance-weights jobs.csv \
        --no-intercept --growth 4 --intervals
"""

from pathlib import Path

import numpy as np
from scipy import stats

import finecast as fc
from finecast.files import read_series

folder = Path(__file__).parent
annual = read_series(folder / "regions.csv")  # Output by year and region.
national = read_series(folder / "national.csv").iloc[:, 0]  # The nation's, by quarter.
jobs = read_series(folder / "jobs.csv")  # The indicator, by quarter and province.
groups = jobs.columns.to_series().str[0]  # Province A2 is in region A.

# First in time, then in space. `totals_se` hands the errors of the first step to the second.
regions = fc.di_fonzo(annual, national, jobs.T.groupby(groups).sum().T)
provinces = fc.spatial_chow_lin(
    regions.values,
    {"jobs": jobs},
    groups,
    totals_se=regions,
    variance_weights=jobs.mean(),
    intercept=False,
)
print(provinces.summary())

assert np.allclose(provinces.values.sum(axis=1), national)
assert np.allclose(fc.ta(provinces.values).T.groupby(groups).sum().T, annual)

# Growth on the year before, in the last quarter. G1 is a whole region, and has its uncertainty.
growth = provinces.growth(4).iloc[-1].unstack(0)
half = stats.t.ppf(0.975, provinces.df) * growth["se"]
growth = growth.assign(lower=growth["value"] - half, upper=growth["value"] + half)
print((100 * growth).round(1))
