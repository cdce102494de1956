"""Systems with missing totals, and with indicators of different lengths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

import finecast as fc
from support.systems import FULL_A, SIGMA, dense_di_fonzo, error_covariance, quarterly_system

SYSTEM = quarterly_system(years=16)
HOLED = SYSTEM.annual.copy()
HOLED.iloc[3, 0] = HOLED.iloc[7, :2] = HOLED.iloc[-1, 1:] = np.nan
SHORT = SYSTEM.x.copy()
SHORT.iloc[:10, 0] = SHORT.iloc[-3:, 2] = np.nan


@pytest.mark.parametrize("model", ["var1-diagonal", "random-walk", "white-noise"])
@pytest.mark.parametrize("first_stage", ["separate", "joint"])
def test_missing_totals_are_estimated_with_a_warning(model, first_stage):
    with pytest.warns(fc.FinecastWarning) as caught:
        fit = fc.di_fonzo(HOLED, SYSTEM.total, SYSTEM.x, error_model=model, first_stage=first_stage)
    assert "north (2003, 2007)" in str(caught[0].message)
    years = fit.aggregate()
    assert fit.max_gap < 1e-9
    assert years["value"].iloc[3, 0] == pytest.approx(SYSTEM.annual.iloc[3, 0])  # It is implied.
    assert (years["se"] > 1e-6).sum(axis=1).to_numpy().nonzero()[0].tolist() == [7, 15]
    assert ((years["value"] - SYSTEM.annual).abs() < 4 * years["se"] + 1e-8).all(axis=None)


def test_the_arma_likelihood_skips_missing_totals():
    fit = fc.di_fonzo(HOLED, None, SYSTEM.x, quiet=True)
    (phi, theta, sigma2, logl), U = fit.arma.loc["north"], fit._identified.shocks[:, 0]
    psi = np.r_[1, (phi + theta) * phi ** np.arange(3000)]
    V = sigma2 * toeplitz([psi[lag:] @ psi[: len(psi) - lag] for lag in range(16)])
    known = ~np.isnan(U)
    assert logl == pytest.approx(multivariate_normal(cov=V[known][:, known]).logpdf(U[known]))


@pytest.mark.parametrize("how", ["annual", "total"])
def test_the_complete_years_are_reconciled(how):
    fit = fc.di_fonzo(HOLED.round(), SYSTEM.total, SYSTEM.x, reconcile=how, quiet=True)
    assert fit.max_gap < 1e-9
    assert fit.totals.isna().equals(HOLED.isna())


def test_what_gaps_rule_out_is_named():
    with pytest.raises(fc.FinecastError, match="needs every total"):
        fc.di_fonzo(HOLED, None, SYSTEM.x, error_model="var1")
    with pytest.raises(fc.FinecastError, match=r"south needs at least 3 totals .* has 0"):
        fc.di_fonzo(HOLED.assign(south=np.nan), None, SYSTEM.x)
    alternate = SYSTEM.annual.copy()
    alternate.iloc[::2, 0] = np.nan
    with pytest.raises(fc.FinecastError, match="consecutive totals, and north"):
        fc.di_fonzo(alternate, None, SYSTEM.x, error_model="random-walk")


def test_a_late_indicator_cuts_the_span_unless_all_is_asked_for():
    common = fc.di_fonzo(SYSTEM.annual, SYSTEM.total, SHORT, quiet=True)
    assert len(common.values) == 51
    assert "span='all'" in common.warnings[0]
    fit = fc.di_fonzo(SYSTEM.annual, SYSTEM.total, SHORT, span="all", quiet=True)
    assert fit.values.index.equals(SYSTEM.x.index)
    assert "north (2002Q3 to 2015Q4)" in fit.warnings[0]
    assert fit.max_gap < 1e-9
    assert fit.values_se["north"][:8].mean() > 1.2 * fit.values_se["north"][16:48].mean()


@pytest.mark.parametrize("known", [slice(None), slice(0)])
def test_a_continued_indicator_adds_a_random_walk_to_the_errors(known):
    given = {"transition": FULL_A, "covariance": SIGMA, "span": "all", "quiet": True}
    fit = fc.di_fonzo(SYSTEM.annual, SYSTEM.total if known.stop is None else None, SHORT, **given)
    V, X, t = error_covariance(FULL_A, SIGMA, 64), [], np.arange(64)
    for j, (name, x) in enumerate(SHORT.items()):
        by_season = x.diff().groupby(t % 4)
        path = by_season.transform("mean").cumsum()
        X.append(np.column_stack([np.ones(64), path + (x - path).ffill().bfill()]))
        sums = x.to_numpy().reshape(-1, 4).sum(axis=1)
        whole = ~np.isnan(sums)
        slope = np.polyfit(sums[whole], SYSTEM.annual[name][whole], 1)[0]
        noise = (x.diff() - by_season.transform("mean")).var(ddof=4)
        away = x.isna().to_numpy() * np.maximum(10 - t, t - 60)
        V[64 * j : 64 * (j + 1), 64 * j : 64 * (j + 1)] += (
            slope**2 * noise * np.minimum.outer(away, away)
        )
    dense = dense_di_fonzo(SYSTEM.annual.to_numpy(), fit.total.to_numpy(), X, np.ones(4), V)
    assert_allclose(fit.values, dense.values, rtol=1e-9)
    assert_allclose(fit.values_se**2, dense.variance, rtol=1e-6)
    assert fit.logl == pytest.approx(dense.logl)


def test_systems_that_are_too_large_are_refused():
    totals = np.random.default_rng(0).normal(100, 1, (8, 1)) + np.random.default_rng(1).normal(
        size=(8, 2001)
    )
    with pytest.raises(fc.FinecastError, match="is 2,001, and the limit is 2,000"):
        fc.di_fonzo(totals, to=4)
    with pytest.raises(fc.FinecastError, match=r"is 501, and the limit is 500.*shrinkage=1"):
        fc.di_fonzo(totals[:, :501], to=4)
