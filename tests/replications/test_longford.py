"""The study's inputs and Table 3. The harness's own tests run the study and its golden numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast_replications.longford import STUDY, _data, _printed, _table_4

LATEST = _data.printed_column(STUDY.published, "3", "observed_2008")
ESTIMATES = _data.printed_column(STUDY.published, "3", "estimate_2009")


@pytest.fixture(scope="module")
def people(data_dir):
    return _data.read_population_2008(data_dir / _data.NUTS_2006)


@pytest.fixture(scope="module")
def accounts(data_dir):
    files = (_data.POPULATION, _data.GDP_PER_HEAD, _data.VALUE_ADDED)
    return _data.read_accounts(*(data_dir / name for name in files))


def test_calibration_recovers_known_scalars():
    shares = pd.Series(np.random.default_rng(0).dirichlet(np.ones(20)), LATEST.index)
    scalars = _printed.Scalars(shares @ LATEST - 9, 0.97 * shares @ LATEST, 0.9995)
    estimates = _printed.table_3(LATEST, shares, scalars).values
    assert_allclose(_printed.calibrate(LATEST, estimates, shares), scalars, rtol=1e-9)


def test_the_codes_put_each_province_in_its_printed_region():
    rows = STUDY.published.results(table="4")
    printed = pd.Series({row["row"]: row["group"] for row in rows})
    regions = _data.provinces()["nuts2006"].map(_data.region_of)
    assert sorted(regions.index) == sorted(printed.index)
    assert (
        regions.nunique()
        == printed.nunique()
        == len(set(zip(regions[printed.index], printed, strict=True)))
        == 20
    )


def test_regional_nowcast_gives_table_3(people):
    shares = _printed.regional_shares(people, STUDY.published)
    before, after, r = _printed.calibrate(LATEST, ESTIMATES, shares)
    # 2007 is not printed, and only its correlation with 2008 matters: any such year will do.
    x = LATEST - LATEST.mean()
    other = x**2 - np.polyval(np.polyfit(x, x**2, 1), x)
    earlier = LATEST.mean() + r * x + np.sqrt(1 - r**2) * other * x.std() / other.std()
    history = pd.DataFrame({2007: earlier, 2008: LATEST}).T
    national = pd.Series({2008: before, 2009: after})

    fit = fc.regional_nowcast(history, national, shares, target=2009, total_variance=1000)

    assert_allclose(fit.values, ESTIMATES, rtol=0, atol=0.03)
    assert_allclose([fit.values_se.min(), fit.values_se.max()], [110, 121], rtol=0, atol=1)


def test_the_provinces_standard_errors_span_the_printed_range(people):
    se = _printed.provincial_standard_errors(people / people.sum(), 743)
    assert_allclose([se.min(), se.max()], [664, 743], rtol=0, atol=1)
    assert list(se.nsmallest(5).index) == _printed.SMALLEST
    assert list(se.nlargest(5).index) == _printed.LARGEST


def test_the_later_release_has_the_papers_shape(accounts):
    regional, provincial = accounts
    assert (regional.values.shape, provincial.values.shape) == ((15, 20), (15, 107))
    assert_allclose(provincial.by_region().population, regional.population, rtol=2e-4)


def test_unchanged_provinces_have_the_same_population_under_both_codes(accounts, people):
    same = _data.provinces().query("change == ''")["nuts2021"]
    later = same.map(lambda codes: accounts[1].population.loc[2008, codes.split()].sum())
    # Censuses revised them, and Rimini took in some of Pesaro's towns; a wrong code is far off.
    assert_allclose(later, people[same.index], rtol=0.08)


def test_the_spliced_history_ends_as_printed_and_grows_as_the_later_release(accounts):
    later = accounts[1]
    history = _table_4.spliced_history(STUDY.published, later)
    printed = _data.printed_column(STUDY.published, "4", "observed_2007")
    assert_allclose(history.loc[2007, printed.index], printed)
    assert_allclose(history["TORINO"].pct_change(), later.values["ITC11"].loc[:2007].pct_change())


def test_the_residual_sd_of_method_22_is_that_of_an_earlier_least_squares_fit():
    # The cap on Table 4's standard errors rests on this identity.
    _, provincial = _data.simulate_accounts(STUDY.published, np.random.default_rng(0))
    values, national = provincial.values, provincial.national
    X = np.column_stack([np.ones(107), values.loc[2005], values.loc[2004]])
    (squares,) = np.linalg.lstsq(X, values.loc[2007], rcond=None)[1]
    expected = national[2009] / national[2007] * np.sqrt(squares / 106)
    assert _table_4.nowcast(provincial).totals["residual_sd"].item() == pytest.approx(expected)
