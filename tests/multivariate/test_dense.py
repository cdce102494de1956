"""The banded solve against the paper's dense formulas, for known A and Σ."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from support.systems import FULL_A, SIGMA, dense_di_fonzo, error_covariance, var1, weights

COUNTS = (2, 1, 3)  # Regressors of each series.


def assert_growth_agrees(fit, dense, across, options):
    for lag in (1, len(dense.values) - 2):  # Through the band, and through solves.
        levels, table = across @ dense.values.T, fit.growth(lag, **options).iloc[lag:]
        rows = np.kron(across, np.eye(levels.shape[1])).reshape(*levels.shape, -1)
        ratio = levels[:, lag:] / levels[:, :-lag]
        change = rows[:, lag:] - ratio[:, :, None] * rows[:, :-lag]
        expected = np.einsum("jti,ik,jtk->jt", change, dense.joint, change, optimize=True)
        found = (np.atleast_2d(table["se"].T) * levels[:, :-lag]) ** 2
        assert_allclose(found / (1 + ratio**2), expected / (1 + ratio**2), rtol=1e-5, atol=1e-6)


def compare(
    ratio,
    m,
    conversion,
    known,
    *,
    before=0,
    after=0,
    A=FULL_A,
    sigma=SIGMA,
    missing=(),
    tolerance=1e-9,
):
    """Fit a system with `before` and `after` periods beyond the totals and z known in `known`."""
    rng, w = np.random.default_rng(ratio), weights(conversion, ratio)
    lead = ratio * (before > 0)  # Undated data place a backcast behind an empty first total.
    n = before + m * ratio + after
    X = [rng.normal(size=(n, k)) for k in COUNTS]
    y = np.column_stack([x.sum(axis=1) for x in X]) + var1(rng, FULL_A, SIGMA, n)
    Y = w @ y[before : n - after].reshape(m, ratio, 3)
    for cell in missing:
        Y[cell] = np.nan
    z = np.full(n, np.nan)
    z[known] = y.sum(axis=1)[known]

    def padded(array, rows):
        return np.concatenate([np.full((rows, *array.shape[1:]), np.nan), array])

    zero_start = np.abs(np.linalg.eigvals(A)).max() >= 1
    fit = fc.di_fonzo(
        padded(Y, lead // ratio),
        None if np.isnan(z).all() else padded(z, lead - before),
        {j: padded(x, lead - before) for j, x in enumerate(X)},
        to=ratio,
        conversion=conversion,
        intercept=False,
        transition=A,
        covariance=sigma,
        quiet=True,
    )
    dense = dense_di_fonzo(Y, z, X, w, error_covariance(A, sigma, n, zero_start), before)
    # Two direct solves of a small system: only rounding separates them.
    assert_allclose(fit.values, dense.values, atol=tolerance)
    assert_allclose(fit.coefficients, dense.beta, atol=tolerance)
    assert_allclose(fit.vcov, dense.cov, atol=tolerance)
    assert_allclose(fit.values_se**2, dense.variance, atol=10 * tolerance)
    assert fit.logl == pytest.approx(dense.logl, abs=100 * tolerance)
    assert_growth_agrees(fit, dense, np.eye(3), {})
    assert_growth_agrees(fit, dense, np.array([[1, 0, 1]]), {"sum_of": [0, 2]})
    assert fit.max_gap < 1e-11
    return fit


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize("ratio", [2, 3, 4, 12])
@pytest.mark.parametrize("known", [slice(None), slice(0)], ids=["total", "no total"])
def test_equals_the_dense_formula_with_a_full_asymmetric_transition(conversion, ratio, known):
    compare(ratio, 7, conversion, known)


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize(
    "known",
    [slice(None), slice(2, 30), slice(0, 33), slice(8, 21), slice(11, 17), slice(31, None)],
    ids=str,
)
def test_backcasts_and_extrapolates_wherever_the_total_is_known(conversion, known):
    compare(4, 7, conversion, known, before=2, after=6)


@pytest.mark.parametrize("A", [np.eye(3), 1.02 * np.eye(3), -FULL_A, np.zeros((3, 3))])
def test_any_transition_is_used_as_given(A):
    compare(4, 7, "sum", slice(0, 30), after=4, A=A)


def test_a_long_ratio_loses_no_accuracy():
    compare(90, 4, "sum", slice(None), A=0.99 * np.eye(3), tolerance=1e-7)


def test_pure_extrapolation_decays_through_the_transition():
    fit = compare(4, 7, "sum", slice(0, 30), after=5)
    u = (fit.values - fit.preliminary).to_numpy()
    assert_allclose(u[30:], u[29:-1] @ FULL_A.T, atol=1e-12)
    assert list(fit.constraints[27:31]) == ["both", "total", "total", "none"]


def test_whitening_in_chunks_changes_nothing(monkeypatch):
    monkeypatch.setattr("finecast.multivariate._solve._CHUNK", 5)
    compare(4, 7, "sum", slice(None))


#: One cell; two in a year; a whole year; and cells of the loudest series, first and last.
MISSING = [(1, 0), (2, 0), (2, 2), (4, 0), (4, 1), (4, 2), (0, 1), (8, 1), (8, 2)]
TOTAL_KNOWN = [slice(None), slice(0), slice(12, 36)]


@pytest.mark.parametrize("conversion", ["average", "last"])
@pytest.mark.parametrize("known", TOTAL_KNOWN, ids=str)
def test_missing_totals_are_rows_left_out_of_the_formula(conversion, known):
    fit = compare(4, 9, conversion, known, before=2, after=3, missing=MISSING)
    assert "Some totals are missing" in fit.warnings[0]


@pytest.fixture
def series_by_series(monkeypatch):
    """Take the route for many independent series, and fail if the other is taken."""
    for name, value in {"_FEW": 0, "_PERIODS_A_SERIES": 99, "MOST_CORRELATED": 0}.items():
        monkeypatch.setattr(f"finecast.multivariate._independent.{name}", value)
    return {"A": np.diag([0.9, 0.0, 0.5]), "sigma": np.diag(SIGMA.diagonal())}


@pytest.mark.parametrize(("conversion", "missing"), [("average", MISSING), ("last", ())])
@pytest.mark.parametrize("known", TOTAL_KNOWN, ids=str)
def test_independent_series_are_solved_one_by_one(conversion, missing, known, series_by_series):
    compare(4, 9, conversion, known, before=2, after=3, missing=missing, **series_by_series)


def assert_draws_agree(fit):
    draws = fit.sample(draws=20_000, seed=1).to_numpy()
    values, paths = fit.values.to_numpy().T.ravel(), draws.reshape(len(draws), 3, -1)
    # Five standard errors of a mean and of a standard deviation.
    se = fit.values_se.to_numpy().T.ravel()
    assert (np.abs(draws.mean(axis=0) - values) < 0.036 * se).all()
    assert_allclose(draws.std(axis=0), se, rtol=0.025)
    assert np.nanmax(np.abs(paths.sum(axis=1) - fit.total.to_numpy())) < 1e-9
    years = paths.reshape(len(draws), 3, -1, 4).sum(axis=3)
    assert np.nanmax(np.abs(years[:, :, :9] - fit.totals.to_numpy().T)) < 1e-9
    assert_allclose(years.std(axis=0), fit.aggregate(4)["se"].T, rtol=0.025, atol=1e-6)


def test_draws_have_the_joint_distribution():
    assert_draws_agree(compare(4, 9, "sum", slice(0, 38), after=4, missing=MISSING))


def test_so_have_draws_of_independent_series(series_by_series):
    fit = compare(4, 9, "sum", slice(0, 38), after=4, missing=MISSING, **series_by_series)
    assert_draws_agree(fit)
