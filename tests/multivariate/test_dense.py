"""The banded solve against the paper's dense formulas, for known A and Σ."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from support.systems import FULL_A, SIGMA, dense_di_fonzo, error_covariance, var1, weights

COUNTS = (2, 1, 3)  # Regressors of each series.


def compare(ratio, m, conversion, known, *, before=0, after=0, A=FULL_A, tolerance=1e-9):
    """Fit a system with `before` and `after` periods beyond the totals and z known in `known`."""
    rng, w = np.random.default_rng(ratio), weights(conversion, ratio)
    lead = ratio * (before > 0)  # Undated data place a backcast behind an empty first total.
    n = before + m * ratio + after
    X = [rng.normal(size=(n, k)) for k in COUNTS]
    y = np.column_stack([x.sum(axis=1) for x in X]) + var1(rng, FULL_A, SIGMA, n)
    Y = w @ y[before : n - after].reshape(m, ratio, 3)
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
        covariance=SIGMA,
        quiet=True,
    )
    dense = dense_di_fonzo(Y, z, X, w, error_covariance(A, SIGMA, n, zero_start), before)
    # Two direct solves of a small system: only rounding separates them.
    assert_allclose(fit.values, dense.values, atol=tolerance)
    assert_allclose(fit.coefficients, dense.beta, atol=tolerance)
    assert_allclose(fit.vcov, dense.cov, atol=tolerance)
    assert_allclose(fit.values_se**2, dense.variance, atol=10 * tolerance)
    assert fit.logl == pytest.approx(dense.logl, abs=100 * tolerance)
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
