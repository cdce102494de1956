"""The study's inputs and its design. The harness's own tests run it and its golden numbers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast_replications.polasek import CASES, STUDY, ProvinceDesign, _data, _printed
from finecast_replications.polasek._methods import BASELINE, TABLE_1


@pytest.fixture(scope="module")
def spain(data_dir):
    return _data.read_accounts(*(data_dir / name for name in _data.FILES))


def assert_the_papers_shape(accounts):
    sizes = accounts.groups.value_counts().sort_index()
    printed = [row.value for row in STUDY.published.select(table="text", group="5")]
    assert [len(sizes), sizes.sum(), sizes.min(), sizes.max(), (sizes == 1).sum()] == printed
    assert tuple(sizes) == _data.SPANISH_REGIONS
    assert (accounts.gdp > 0).all(axis=None)
    assert (accounts.employment > 0).all(axis=None)


def test_the_later_release_has_the_papers_shape(spain):
    assert_the_papers_shape(spain)


def test_the_stand_in_has_the_papers_shape():
    assert_the_papers_shape(_data.simulate_accounts(np.random.default_rng(0)))


def test_the_provinces_add_up_to_eurostats_own_regions(spain, data_dir):
    rows = pd.read_csv(data_dir / _data.GDP, index_col="geo").query("time == 2004")["NUM_EUR"]
    regions = rows.filter(regex=r"nuts/ES\d\d$").rename(lambda code: code[-4:])
    regions = regions.rename({"ES64": "ES63"}).groupby(level=0).sum()
    assert_allclose(spain.gdp[2004].groupby(spain.groups).sum(), regions / 1e6, rtol=5e-4)


def test_only_the_canaries_lie_far_from_the_mainland(spain):
    assert list(spain.points.query("longitude < -10 or latitude < 35").index) == ["ES701", "ES702"]


def test_exchanging_the_headings_moves_two_columns():
    printed, exchanged = (_printed.table_1(STUDY.published, exchanged=x) for x in (False, True))
    assert list(printed.index) == list(TABLE_1)
    assert list(printed.loc["Bayesian, gain"]) == [0.101, 0.377695, 0.025228, 0.038274]
    assert list(exchanged.loc["Bayesian, gain"]) == [0.101, 0.025228, 0.377695, 0.038274]


def test_the_scores_are_fractions():
    sample = ProvinceDesign().sample(np.random.default_rng(0))
    truth = sample.growth
    expected = [1, 0.1 * truth.abs().mean(), 0.1, 0.1 * np.sqrt((truth**2).mean())]
    assert_allclose(list(sample.scores(1.1 * truth).values()), expected)


def test_the_design_simulates_the_model_that_it_states():
    design = ProvinceDesign(regions=[10] * 60, size_spread=0.3, variance_power=1)
    sample, errors = design.sample(np.random.default_rng(0)), []
    jobs, new_jobs = sample.change_indicators.to_numpy().T
    equations = (sample.after - sample.before, 0.05 * jobs + new_jobs), (sample.after, jobs)
    for rho, (y, mean) in zip(design.rho, equations, strict=True):
        e = y - rho * sample.spatial_weights @ y - mean + rho * mean.mean()
        errors.append(e / np.sqrt(sample.sizes))
    assert_allclose(np.cov(errors), [[1, 1.2], [1.2, 4]], rtol=0.2)  # 600 draws: 2.5 se.


def test_a_design_can_be_changed_and_run():
    design = CASES["Strong lags"].replace(
        regions=[3] * 12, methods=[BASELINE, "Classical, spatial"]
    )
    assert pickle.loads(pickle.dumps(design)) == design
    simulation = design.run(draws=4, seed=1)
    assert simulation.table.columns.names == ["method", "quantity"]
    rmse = simulation.table.xs("RMSE", axis=1, level="quantity").mean()
    assert rmse["Classical, spatial"] < rmse[BASELINE]


@pytest.mark.parametrize(
    "changes",
    [
        {"rho": 0.5},
        {"rho": (0.5, 1)},
        {"sd": (1, 0)},
        {"regions": [2, 0]},
        {"correlation": 1},
        {"size_spread": 0},
        {"methods": "Classical"},
    ],
    ids=str,
)
def test_a_bad_setting_is_named_at_once(changes):
    with pytest.raises(fc.FinecastError, match=next(iter(changes)).removesuffix("s")):
        ProvinceDesign(**changes)
