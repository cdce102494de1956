"""`Adjustment` and `Spans` against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import null_space

from finecast.core.aggregation import Aggregation
from finecast.core.banded import Adjustment, differences, innovations
from finecast.core.spans import Spans


def dense(D, A, slack, gaps, pins):
    """The mean and covariance of e, by least squares in the null space of what binds."""
    held = ~np.isnan(pins)
    binding = slack == 0
    B = np.vstack([A[binding], np.eye(len(pins))[held]])
    start = np.linalg.lstsq(B, np.r_[gaps[binding], pins[held]], rcond=None)[0]
    N, sd = null_space(B), np.sqrt(slack[~binding])
    X = np.vstack([D, A[~binding] / sd[:, None]])
    target = np.r_[np.zeros(len(D)), gaps[~binding] / sd]
    root = N @ np.linalg.pinv(X @ N)
    return start + root @ (target - X @ start), root @ root.T


@pytest.mark.parametrize("seed", range(40))
def test_any_spans_pins_and_slack_give_the_dense_mean_and_covariance(seed):
    rng, n, m = np.random.default_rng(seed), 14, 8
    D = [differences(n, 1, True), differences(n, 2, True), differences(n, 2, False)]
    D = [*D, innovations(n, False, 0.0), innovations(n, False, 0.8)][seed % 5]
    starts = rng.integers(0, n, m)
    stops = np.minimum(starts + rng.integers(1, 6, m), n)
    starts[-1], stops[-1] = starts[0], stops[0]  # One total is given twice.
    scale = rng.uniform(0.5, 2, n) * (rng.random(n) > 0.1)
    slack = np.where(rng.random(m) < 0.25, 0.3, 0.0)
    A = Spans(Spans.between(starts, stops, 1, n, "sum").scaled(scale).matrix, slack)
    truth = rng.normal(size=n)
    pins = np.where(rng.random(n) < 0.15, truth, np.nan)
    gaps = A(truth) + slack * rng.normal(size=m)
    mean, covariance = dense(D.toarray(), A.matrix.toarray(), slack, gaps, pins)

    system = Adjustment(D, A)
    assert_allclose(system.solve(gaps, pinned=pins)[0], mean, atol=1e-9)
    assert_allclose(system.variance(), np.diag(covariance), atol=1e-9)
    G = rng.normal(size=(9, n)) * (rng.random((9, n)) < 0.5)
    assert_allclose(system.variance(sparse.csr_array(G)), np.diag(G @ covariance @ G.T), atol=1e-8)
    draws = system.draw(4000, rng)
    # The sampling error of a covariance is at most √(2 / 4000) = 2.2% of the largest variance.
    assert_allclose(np.cov(draws), covariance, atol=0.11 * covariance.max() + 1e-12)


def test_one_total_that_ends_with_the_series_fixes_cholettes_level():
    A = Spans.between(np.array([0]), np.array([4]), 1, 4, "sum")
    assert_allclose(Adjustment(differences(4, 1, True), A).solve(np.array([8.0]))[0], 2.0)


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
def test_spans_weigh_straddling_weeks_as_an_aggregation_does(conversion):
    edges = np.array([3, 34, 62, 93])
    arguments = (edges[:-1], edges[1:], 7, 15, conversion)
    C = Aggregation.between(*arguments)
    for spans in (Spans.between(*arguments), Spans.of(C)):
        assert_allclose(spans.matrix.toarray(), C(np.eye(15)))


def test_an_aggregation_refuses_overlapping_totals():
    with pytest.raises(ValueError, match="overlap"):
        Aggregation.between(np.array([0, 2]), np.array([4, 6]), 1, 6, "sum")
