"""What `di_fonzo` refuses, repairs and warns of."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.io import loadmat

import finecast as fc
from finecast.multivariate import arma_logl, moment_maps, stationary_covariance
from support.systems import FULL_A, SIGMA, quarterly_system

SYSTEM = quarterly_system(extra=6)
ANNUAL, TOTAL, X = SYSTEM.data
REVISED = TOTAL + 3.0 * (TOTAL.index.year == 2017) - 0.5 * (TOTAL.index.year == 2019)


def rmse(fit, truth):
    return np.sqrt(((fit.values - truth) ** 2).to_numpy().mean())


def test_totals_that_disagree_are_an_error_that_names_years_and_gaps():
    with pytest.raises(fc.FinecastError, match=r"in 2017 by \+12 \(\+0\.2\d+%\), 2019 by -2 \("):
        fc.di_fonzo(ANNUAL, REVISED, X)


def test_reconciling_annual_scales_only_the_years_at_fault():
    with pytest.warns(fc.FinecastWarning, match="2017 by .* adjusted pro rata"):
        fit = fc.di_fonzo(ANNUAL, REVISED, X, reconcile="annual")
    factors = REVISED[:80].to_numpy().reshape(20, 4).sum(axis=1) / ANNUAL.sum(axis=1)
    assert_frame_equal(fit.totals, ANNUAL.mul(factors, axis=0), rtol=1e-12)
    assert_allclose(fit.values.sum(axis=1), REVISED, rtol=1e-12)
    assert fit.max_gap < 1e-10


def test_reconciling_the_total_is_additive_denton_cholette():
    with pytest.warns(fc.FinecastWarning, match="adjusted smoothly"):
        fit = fc.di_fonzo(ANNUAL, REVISED, X, reconcile="total")
    benchmarked = fc.td(ANNUAL.sum(axis=1), REVISED, method="denton-cholette", criterion="additive")
    assert_allclose(fit.values.sum(axis=1), benchmarked.values, rtol=1e-11)
    assert_frame_equal(fit.totals, ANNUAL)
    assert fit.max_gap < 1e-10


def test_spanish_employment_disagrees_in_its_last_three_years(data_dir):
    file = loadmat(data_dir / "examples" / "Spain_employment_regional_4.mat")
    Y, z, x = (file[name].astype(float) for name in ("Y", "z", "x"))
    options = {"to": 4, "conversion": "average", "quiet": True}
    with pytest.raises(fc.FinecastError, match=r"position 13 by .*position 15 by "):
        fc.di_fonzo(Y, z, x, **options)
    values = fc.di_fonzo(Y, z, x, reconcile="annual", **options).values.to_numpy()
    assert_allclose(values.sum(axis=1), z[:, 0], rtol=1e-12)
    assert_allclose(values[:64].reshape(16, 4, 4).mean(axis=1), Y, rtol=0.0025)


@pytest.mark.parametrize("model", ["var1-diagonal", "random-walk"])
def test_as_many_series_as_years_are_shrunk_and_still_beat_white_noise(model):
    system = quarterly_system(years=12, A=np.diag(np.linspace(0.7, 0.95, 12)), sigma=np.eye(12) + 1)
    fit = fc.di_fonzo(*system.data, error_model=model, quiet=True)
    assert 0 < fit.shrinkage < 1
    assert any("12 series over 12 totals is singular" in note for note in fit.warnings)
    assert fit.max_gap < 1e-9
    white = fc.di_fonzo(*system.data, error_model="white-noise")
    assert rmse(fit, system.truth) < rmse(white, system.truth)


@pytest.mark.parametrize("model", ["var1-diagonal", "random-walk"])
def test_the_total_as_every_indicator_is_shrunk(model):
    with pytest.warns(fc.FinecastWarning, match="shrunk by"):
        fit = fc.di_fonzo(ANNUAL, TOTAL, TOTAL, error_model=model)
    assert fit.max_gap < 1e-9
    white = fc.di_fonzo(ANNUAL, TOTAL, TOTAL, error_model="white-noise")
    assert rmse(fit, SYSTEM.truth) < rmse(white, SYSTEM.truth)


def test_a_given_shrinkage_scales_the_correlations():
    full, half = (fc.di_fonzo(*SYSTEM.data, shrinkage=s).covariance.to_numpy() for s in (0, 0.5))
    assert_allclose(half, (full + np.diag(full.diagonal())) / 2)


@pytest.mark.parametrize("method", ["residuals", "moments"])
def test_an_indefinite_sigma_is_repaired_aloud(method):
    # Residuals this alike cannot come from errors whose persistence differs this much.
    system = quarterly_system(A=0.8 * np.eye(3), sigma=np.eye(3) + 9)
    with pytest.warns(fc.FinecastWarning, match="not positive definite. It was repaired"):
        fit = fc.di_fonzo(
            *system.data, transition=np.diag([0.98, 0.5, 0.5]), covariance_method=method
        )
    assert fit.indefinite
    assert np.linalg.eigvalsh(fit.covariance).min() > 0


@pytest.mark.parametrize(
    ("totals", "side", "phi"),
    [(np.resize([9.0, 11.0], 40), "lower", 0.05), (1000 + np.arange(40.0), "upper", 0.99)],
)
def test_an_estimate_on_its_bound_is_reported(totals, side, phi):
    with pytest.warns(fc.FinecastWarning, match=f"on its {side} bound, .* for wages"):
        fit = fc.di_fonzo(pd.DataFrame({"wages": totals}, range(1980, 2020)))
    assert fit.on_bound["wages"]
    assert fit.rho["wages"] == pytest.approx(phi**0.25)


@pytest.mark.parametrize("model", ["white-noise", "random-walk", "var1-diagonal"])
def test_a_perfect_fit_is_returned_as_it_is(model):
    annual = (2 * X[:80]).groupby(X.index.year[:80]).sum()
    with pytest.warns(fc.FinecastWarning, match="fit the totals of north, centre, south exactly"):
        fit = fc.di_fonzo(annual, 2 * X.sum(axis=1), X, error_model=model)
    assert_allclose(fit.values, 2 * X, rtol=1e-11)


def test_a_series_of_zeros_stays_zero_and_leaves_the_others_alone():
    with pytest.warns(fc.FinecastWarning, match="fit the totals of none exactly"):
        fit = fc.di_fonzo(ANNUAL.assign(none=0.0), TOTAL, {**dict(X.items()), "none": None})
    assert_allclose(fit.values, fc.di_fonzo(*SYSTEM.data).values.assign(none=0.0), atol=1e-9)


def test_a_wanting_intercept_is_reported():
    fit = fc.di_fonzo(ANNUAL, TOTAL, intercept=False, quiet=True)
    assert "north, centre, south stay far from zero" in fit.warnings[0]


def test_negative_estimates_of_positive_totals_are_reported():
    annual = pd.DataFrame({"ore": [100.0, 1, 1, 100, 100, 90]}, range(2020, 2026))
    with pytest.warns(fc.FinecastWarning, match=r"some estimates are: ore \(-\d.* in 202\dQ\d\)"):
        fc.di_fonzo(annual, error_model="random-walk")


DAYS = pd.Series(1.0, pd.period_range("2000-01-01", "2019-12-31", freq="D"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"total": X, "indicators": TOTAL}, "order of the arguments"),
        ({"total": dict(X.items())}, "order of the arguments"),
        (
            {"total": TOTAL.mask(TOTAL.index == "2001Q4")},
            "total over the series has no value at 2001Q4",
        ),
        ({"total": TOTAL.drop(pd.Period("2001Q4"))}, "no row for 2001Q4"),
        ({"total": TOTAL[1:3]}, "known only at 2000Q2, 2000Q3"),
        ({"total": TOTAL.set_axis(TOTAL.index + 200)}, "no period in common"),
        ({"total": DAYS}, "must share their periods"),
        ({"total": DAYS, "indicators": None}, "same number of fine periods"),
        ({"y": ANNUAL.set_axis(list("aab"), axis=1)}, "share a name: a"),
        ({"y": ANNUAL[:2]}, "north needs at least 3 totals"),
        ({"y": ANNUAL[:1], "indicators": None, "intercept": False}, "at least 2 totals"),
        ({"y": 1e200 * ANNUAL, "total": None}, "too extreme"),
        ({"indicators": X.set_axis(X.index + 200)}, "cover no total in full"),
        ({"indicators": X.rename(columns={"south": "South"})}, "only in type, case or spaces"),
        ({"indicators": X.set_axis(list("abc"), axis=1)}, "dict.fromkeys"),
        ({"indicators": {"north": None, "west": None}}, "lacks 'centre', 'south'.* 'west'"),
        ({"indicators": X.assign(north=1.0)}, "For north, the regressor 'x' is zero or a"),
        ({"indicators": X.assign(south=np.inf)}, "infinite value in 'south'"),
        ({"error_model": "var1-diag"}, "Did you mean 'var1-diagonal'"),
        ({"error_model": "var1", "indicators": TOTAL}, "singular"),
        ({"error_model": "var1", "y": ANNUAL[:9]}, "9 totals of 3 series"),
        ({"error_model": "white-noise", "transition": FULL_A}, "fixes A"),
        ({"error_model": "white-noise", "shrinkage": 0.5}, "`shrinkage` applies only"),
        ({"conversion": "total"}, "Unknown conversion"),
        ({"reconcile": True}, "Unknown reconcile"),
        ({"intercept": "no"}, "True or False"),
        ({"shrinkage": 1.5}, "from 0 to 1"),
        ({"transition": [0.9, 0.8, 0.7]}, "numpy.diag"),
        ({"transition": np.eye(2)}, "2 × 2, but there are 3 series"),
        ({"covariance": FULL_A}, "symmetric"),
        ({"covariance": np.ones((3, 3))}, "positive definite"),
        ({"covariance": SIGMA, "covariance_method": "moments"}, "does not apply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.di_fonzo(**{"y": ANNUAL, "total": TOTAL, "indicators": X, **changes})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: arma_logl([1.0, 2.0], phi=1.0, theta=0.0), r"\|phi\| < 1"),
        (lambda: arma_logl([1.0, np.nan], phi=0.5, theta=0.0), "finite numbers"),
        (lambda: moment_maps(np.ones((2, 3))), "square matrix"),
        (lambda: stationary_covariance(np.eye(3), SIGMA), "unit circle"),
    ],
)
def test_the_building_blocks_check_their_input_too(call, message):
    with pytest.raises(fc.FinecastError, match=message):
        call()
