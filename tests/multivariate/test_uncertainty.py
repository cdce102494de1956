"""Intervals that count the uncertainty of A and Σ, and those of sums and growth rates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.multivariate._plausible import _restricted_sums
from support.systems import error_covariance, quarterly_system

SYSTEM = quarterly_system(years=12, extra=6)


@pytest.fixture(scope="module")
def fit():
    return fc.di_fonzo(SYSTEM.annual, SYSTEM.total[:"2012Q2"], SYSTEM.x, quiet=True)


def test_the_restricted_likelihood_is_the_dense_one():
    annual = SYSTEM.annual.copy()
    annual.iloc[[0, 5, 6], 1] = np.nan
    fit, grid = fc.di_fonzo(annual, None, SYSTEM.x, quiet=True), np.array([0.0, 0.6, 0.99])
    squares, log_det = _restricted_sums(fit._system, fit._identified.residuals, grid, [1])
    known = annual["centre"].notna().to_numpy()
    C = np.kron(np.eye(12), np.ones(4))[known]
    X, Y = C @ np.column_stack([np.ones(48), SYSTEM.x["centre"][:48]]), annual["centre"][known]
    for i, rho in enumerate(grid):
        inverse = np.linalg.inv(C @ error_covariance(np.array([[rho]]), np.eye(1), 48) @ C.T)
        information = X.T @ inverse @ X
        U = Y - X @ np.linalg.solve(information, X.T @ inverse @ Y)
        assert squares[i, 0] == pytest.approx(U @ inverse @ U)
        assert log_det[i, 0] == pytest.approx(
            np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
        )


def test_draws_meet_the_totals_and_agree_with_every_standard_error(fit):
    draws = fit.sample(draws=20_000, seed=1)
    assert draws.columns.names == ["series", "period"]
    north, south = draws["north"], draws["south"]
    # The standard error of a standard deviation is about 0.6% here.
    assert_allclose(north.std(), fit.values_se["north"], rtol=0.03)
    assert (np.abs(north.mean() - fit.values["north"]) < 0.04 * fit.values_se["north"]).all()
    assert_allclose((north + south + draws["centre"]).iloc[7, :50], SYSTEM.total[:50])
    years = (north + south).T.groupby(north.columns.year).sum().loc[:2012]
    sums = fit.aggregate(sum_of=["north", "south"])
    assert_allclose(years.std(axis=1), sums["se"], rtol=0.03, atol=1e-6)
    assert_allclose(sums["value"][:12], SYSTEM.annual[["north", "south"]].sum(axis=1))
    growth = south.T.pct_change(4).std(axis=1)
    assert_allclose(growth, fit.growth(4)["se"]["south"], rtol=0.03)
    assert_allclose(fit.growth(4)["value"], fit.values.pct_change(4))


def test_the_sum_of_all_series_is_certain_where_the_total_is_known(fit):
    table = fit.aggregate(None, sum_of={"all": list(SYSTEM.x), "one": "north"})
    assert table["se"]["all"][:"2012Q2"].max() < 1e-9 < table["se"]["all"]["2012Q3":].min()
    assert_allclose(table["se"]["one"], fit.values_se["north"])


def test_the_growth_of_years_is_that_of_the_aggregates(fit):
    growth, years = fit.growth(to="annual"), fit.aggregate()
    assert growth.index.equals(pd.period_range("2000", "2012", freq="Y"))
    assert_allclose(growth["value"], years["value"].pct_change())
    assert_allclose(growth["se"].iloc[-1], years["se"].iloc[-1] / years["value"].iloc[-2])


@pytest.mark.parametrize("names", [["north", "west"], [], ["north", "north"], {}, {"north": 2}])
def test_a_sum_must_name_series(fit, names):
    with pytest.raises(fc.FinecastError, match="sum_of"):
        fit.aggregate(sum_of=names)


@pytest.mark.parametrize(
    "options",
    [
        {"error_model": "random-walk"},
        {"error_model": "white-noise"},
        {"error_model": "var1"},
        {"covariance": np.eye(3)},
        {"transition": 1.01 * np.eye(3)},
        {"covariance_method": "innovations", "ma": "free"},
    ],
    ids=str,
)
def test_every_model_gives_positive_standard_errors(options):
    se = fc.di_fonzo(*SYSTEM.data, **options, quiet=True).values_se
    assert (se > 0).all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize("with_total", [True, False])
@pytest.mark.parametrize(
    ("rho", "years", "within", "after"), [(0.1, 10, 0.8, 0.8), (0.95, 20, 0.85, 0.9)]
)
def test_the_intervals_cover(rho, years, within, after, with_total):
    inside = []
    for seed in range(80):
        system = quarterly_system(seed, years, rho * np.eye(4), 0.7 * np.eye(4) + 0.3, extra=4)
        fit = fc.di_fonzo(system.annual, system.total if with_total else None, system.x, quiet=True)
        inside.append((fit.values - system.truth).abs() < 1.96 * fit.values_se)
    shares = np.mean(inside, axis=(0, 2))
    assert within < shares[:-4].mean() < 0.99
    assert after < shares[-4:].mean() < 0.99


def test_a_long_sample_gives_the_errors_of_the_true_process(monkeypatch):
    monkeypatch.setattr("finecast.multivariate._plausible._ENOUGH", 400)
    process = {"transition": 0.8 * np.eye(2), "covariance": np.diag([1.0, 4.0])}
    data = [part.to_numpy() for part in quarterly_system(1, 600, *process.values()).data]
    estimated, known = (fc.di_fonzo(*data, to=4, **given).values_se for given in ({}, process))
    assert_allclose(estimated, known, rtol=0.1)  # The variances rest on 400 totals.
