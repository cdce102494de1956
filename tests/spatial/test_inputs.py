"""Bad input gets an error that names it, and unusual input is read as meant."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.spatial import Prior, rho_range, spatial_growth, spatial_growth_bayes
from support.spatial import country, system

LAND = country()
JOBS, FIRST = LAND.indicators["jobs"], LAND.groups.index == "u00"
WITHIN = JOBS - JOBS.groupby(LAND.groups).transform("mean")
GIVEN = {
    "totals": LAND.after,
    "indicators": LAND.indicators,
    "groups": LAND.groups,
    "spatial_weights": LAND.weights,
}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"groups": LAND.groups.mask(FIRST)}, "no region for u00"),
        ({"groups": LAND.groups.iloc[1:]}, "`groups` lacks 'u00'"),
        ({"groups": LAND.groups.str.upper()}, "differ only in type, case or spaces"),
        ({"totals": LAND.after.iloc[1:]}, "`totals` lacks 'r00'"),
        ({"totals": pd.concat([LAND.after, pd.Series({"Spain": 9})])}, "`groups` lacks 'Spain'"),
        ({"totals": LAND.after.mask(LAND.after.index == "r02")}, "no value at r02"),
        ({"totals": LAND.after.to_numpy()}, "must be a pandas Series by region"),
        ({"indicators": JOBS.to_numpy()}, "labelled by unit"),
        ({"indicators": JOBS.mask(FIRST)}, r"no value at \(u00, jobs\)"),
        ({"indicators": LAND.indicators.assign(name="x")}, "must hold numbers"),
        ({"indicators": pd.concat([JOBS, JOBS.iloc[:1]])}, "more than once: u00"),
        ({"indicators": pd.concat([JOBS, JOBS**2], axis=1)}, "column more than once: jobs"),
        ({"indicators": LAND.indicators.assign(twice=2 * JOBS)}, "jobs, twice are collinear"),
        ({"indicators": LAND.indicators.assign(within=WITHIN)}, "by region, within is zero"),
        ({"indicators": None, "intercept": False}, "no regressor"),
        ({"intercept": "no"}, "True or False"),
        ({"spatial_weights": LAND.W}, "matched to the units by label"),
        ({"spatial_weights": LAND.weights.rename(index=str.upper, columns=str.upper)}, "case"),
        ({"spatial_weights": LAND.weights.mul(~FIRST, axis=0)}, "islands.*u00"),
        ({"variance_weights": JOBS * ~FIRST}, "positive, and is not for u00"),
        ({"variance_weights": JOBS.iloc[1:]}, "`variance_weights` lacks 'u00'"),
        ({"variance_weights": JOBS + 1e30 * FIRST}, "too close to singular"),
        ({"rho": 1.0}, "not admissible"),
        ({"rho": 1.31}, "not admissible"),
        ({"rho": 1.001 * rho_range(LAND.weights)[0]}, "not admissible"),
        ({"rho": np.nan}, "must be a number"),
        ({"rho": 0.5, "spatial_weights": None}, "no meaning without `spatial_weights`"),
        ({"rho_bounds": (0.5, 0.2)}, "two rising numbers"),
        ({"rho_bounds": (0, 1.2)}, "too wide"),
        ({"outliers": ["u00"]}, "must name regions"),
        ({"outliers": LAND.after > 0}, "True and False"),
        ({"outliers": LAND.after.index[:8]}, "10 regions are too few for 10 coefficients"),
        ({"outliers": LAND.after.index[:7]}, "too few to estimate rho"),
    ],
)
def test_levels(changes, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.spatial_chow_lin(**GIVEN | changes)


@pytest.mark.parametrize("estimate", [spatial_growth, spatial_growth_bayes])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"before": LAND.before - LAND.after}, "positive totals at both dates"),
        ({"before": LAND.before.iloc[1:]}, "`before` lacks 'r00'"),
        ({"change_indicators": JOBS.iloc[1:]}, "`change_indicators` lacks 'u00'"),
        ({"rho": (0.1, 0.2, 0.3)}, r"pair \(change, level\)"),
        ({"rho": (0.1, 1.5)}, "not admissible"),
        ({"base": "last"}, "Choose from: start, end"),
        ({"covariance": "diag"}, "Did you mean 'diagonal'"),
        ({"covariance": [[1, 2], [2, 1]]}, "covariance"),
    ],
)
def test_growth(estimate, changes, message):
    with pytest.raises(fc.FinecastError, match=message):
        estimate(**system(LAND, **changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"draws": 2}, "`draws` must be a whole number, 4 or more"),
        ({"chains": 1.5}, "`chains` must be a whole number"),
        ({"seed": -1}, "`seed` must be a whole number"),
        ({"grid": 1}, "`grid` must be a whole number, 2 or more"),
        ({"prior": {"df": 4}}, "must be a finecast.spatial.Prior"),
        ({"prior": Prior(df=1)}, "`df` must be above 1"),
        ({"prior": Prior(sd=0)}, "`sd` must be positive"),
        ({"prior": Prior(mean=[1, 2])}, "a dict of numbers by coefficient"),
        ({"prior": Prior(mean={"jobs": 1})}, r"no coefficient.*\('level', 'jobs'\)"),
        ({"prior": Prior(scale=1.0)}, "positive definite 2 × 2"),
    ],
)
def test_sampler_options(changes, message):
    with pytest.raises(fc.FinecastError, match=message):
        spatial_growth_bayes(**system(LAND, rho=0.5, **changes))


def test_rho_may_go_below_minus_one_where_the_weights_allow():
    lowest, _ = rho_range(LAND.weights)
    fit = fc.spatial_chow_lin(**GIVEN, rho_bounds=(lowest, 1))
    assert_allclose(fit.rho, fc.spatial_chow_lin(**GIVEN).rho, atol=1e-10)
    assert fc.spatial_chow_lin(**GIVEN, rho=(lowest - 1) / 2).max_gap < 1e-9


@pytest.mark.parametrize(
    "changes",
    [
        {"groups": LAND.groups.astype(pd.CategoricalDtype([*LAND.after.index, "unused"]))},
        {"groups": LAND.groups.to_dict(), "totals": LAND.after.to_dict()},
        {"groups": LAND.groups.str[1:].astype(int), "totals": LAND.after.reset_index(drop=True)},
        {"indicators": JOBS.rename(None), "totals": LAND.after.to_frame()},
        {"indicators": LAND.indicators.astype("Float64"), "groups": LAND.groups.astype("string")},
    ],
    ids=["categories", "dicts", "numbers", "one column", "nullable"],
)
def test_other_containers_give_the_same_estimates(changes):
    assert_allclose(
        fc.spatial_chow_lin(**GIVEN | changes).values, fc.spatial_chow_lin(**GIVEN).values
    )


def test_a_covariance_with_other_labels_than_the_equations_is_refused():
    covariance = pd.DataFrame(np.eye(2), ["Level", "Change"], ["Level", "Change"])
    with pytest.raises(fc.FinecastError, match="Label both change, level"):
        spatial_growth(LAND.before, LAND.after, JOBS, LAND.groups, covariance=covariance)
