"""The linear-time kernels against dense matrices, on blocks of every shape."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from finecast.core import aggregation, likelihood, smoother
from finecast.core.aggregation import Aggregation
from finecast.core.gls import ErrorModel
from finecast.core.search import LIMIT, Criterion
from support import textbook
from support.textbook import assert_near

# Totals in days over weeks: straddling, with a gap, with a backcast and a tail.
STARTS, STOPS = np.array([10, 41, 69, 130, 161, 192]), np.array([41, 69, 100, 161, 192, 222])
SHAPES = {
    "weeks": Aggregation.between(STARTS, STOPS, 7, 36, "sum"),
    "week averages": Aggregation.between(STARTS, STOPS, 7, 36, "average"),
    "days": Aggregation.between(STARTS, STOPS, 1, 230, "sum"),
    "first days": Aggregation.between(STARTS, STOPS, 1, 230, "first"),
    "steady": Aggregation.regular(80, 3, "sum", 245),
    "every period": Aggregation.regular(30, 1, "last"),
    "scaled": Aggregation.between(STARTS, STOPS, 7, 32, "sum").scaled(np.cos(np.arange(32)) + 0.6),
}


def test_weeks_are_shared_by_their_days():
    C = SHAPES["weeks"](np.eye(36))
    days = np.zeros((6, 36 * 7))
    for row, start, stop in zip(days, STARTS, STOPS, strict=True):
        row[start:stop] = 1
    assert_near(C, days.reshape(6, 36, 7).mean(axis=2), 1e-15)


@pytest.mark.parametrize("integrated", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_filter_and_smoother_equal_dense_algebra(shape, integrated):
    C = SHAPES[shape]
    dense = C(np.eye(len(C.weights)))
    e = np.random.default_rng(0).normal(size=len(dense))
    for rho in (-0.95, 0.0, 1e-8, 0.5, 0.9):
        Q = textbook.covariance(dense.shape[1], rho, integrated)
        V = dense @ Q @ dense.T
        L = np.linalg.solve(V, dense @ Q).T
        errors = ErrorModel(C, integrated, rho)
        # The dense side loses digits to V, whose condition number reaches 1e7.
        assert errors.log_det == pytest.approx(np.linalg.slogdet(V)[1], abs=1e-7)
        assert_near(errors.factorise(e[:, None])[0, 0], e @ np.linalg.solve(V, e), 1e-8)
        assert_near(errors.distribute(e), L @ e, 1e-8)
        assert np.abs(errors.variance() - np.diag(Q - L @ dense @ Q)).max() < 1e-10 * Q.max()


def test_the_log_determinant_of_a_long_series_neither_overflows_nor_drifts():
    m = 200_000
    for conversion, variance in (("sum", 4), ("average", 1 / 4)):
        errors = ErrorModel(Aggregation.regular(m, 4, conversion), False, 0.0)
        assert errors.log_det == pytest.approx(m * np.log(variance), rel=1e-13)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_takes_the_path_of_scipys_brent(seed):
    """Short, noisy samples have several optima, so only the same path gives the same one."""
    rng = np.random.default_rng(seed)
    C, table = Aggregation.regular(6, 3, "sum"), rng.normal(size=(6, 3))
    criterion = Criterion(C, False, likelihood.LIKELIHOOD, table, table[:, -1].copy())
    options = {"bounds": (-LIMIT, LIMIT), "method": "bounded", "options": {"xatol": 1e-10}}
    expected = minimize_scalar(lambda rho: criterion.minimum(rho, rho)[1], **options).x
    assert criterion.minimum(-LIMIT, LIMIT)[0] == pytest.approx(expected, abs=1e-6)


def test_read_only_and_strided_arrays_compile_nothing_more():
    C = SHAPES["steady"]
    errors = ErrorModel(C, False, 0.5)
    kernels = aggregation._aggregate, smoother.smooth, likelihood.factorise

    def use(fine, totals):
        assert_near(C(errors.distribute(totals)), C(fine))
        errors.factorise(totals[:, None])
        return [len(kernel.compiled.signatures) for kernel in kernels]

    strided = np.arange(490.0)[::2]
    compiled_before = use(strided.copy(), C(strided.copy()))
    frozen = C(strided)
    frozen.flags.writeable = False
    assert use(strided, frozen) == compiled_before
