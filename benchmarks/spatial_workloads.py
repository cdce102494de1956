"""The work that the spatial benchmarks time, on an invented country."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from benchmarks.measure import Work


def _groups(units: int, per_region: int) -> pd.Series:
    return pd.Series(np.arange(units) // per_region, [f"u{i}" for i in range(units)])


def cross_section(units: int, neighbours: int) -> Work:
    """Regions of ten units that lie together. With `neighbours`, ρ is 0.5, and is estimated."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    rng, groups = np.random.default_rng(0), _groups(units, 10)
    x = pd.Series(rng.uniform(50, 400, units), groups.index)
    y, W = 2 * x + rng.normal(0, 10, units), None
    if neighbours:
        centres = rng.uniform(0, np.sqrt(units / 10), (units // 10, 2))
        points = pd.DataFrame(centres[groups] + rng.normal(0, 0.5, (units, 2)), groups.index)
        W = fc.spatial.nearest_neighbour_weights(points, neighbours=neighbours)
        y[:] = spsolve(sparse.eye_array(units, format="csr") - 0.5 * sparse.csr_array(W), y)
    totals = y.groupby(groups).sum()
    return Work(lambda: fc.spatial_chow_lin(totals, x, groups, spatial_weights=W).values_se)


def panel(units: int, quarters: int) -> Work:
    """From annual regions and a national series to the growth of quarterly provinces."""
    warnings.simplefilter("ignore", fc.FinecastWarning)
    rng, groups = np.random.default_rng(0), _groups(units, 5)
    index = pd.period_range("1990Q1", periods=quarters, freq="Q")
    walks = rng.normal(0, 1, (2, quarters, units)).cumsum(axis=1)
    x = pd.DataFrame(rng.uniform(100, 400, units) + walks[0], index, groups.index)
    y = 5 * x + walks[1] + rng.normal(0, 1, x.shape)
    annual, national = fc.ta(y.T.groupby(groups).sum().T), y.sum(axis=1)

    def call() -> Any:
        regions = fc.di_fonzo(annual, national, x.T.groupby(groups).sum().T)
        return fc.spatial_chow_lin(regions.values, x, groups, totals_se=regions).growth()["se"]

    return Work(call)
