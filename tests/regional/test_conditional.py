import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.regional import conditional_normal
from support.regional import dense_conditional

MEAN = np.array([3.0, -1.0, 10.0])
COVARIANCE = np.array([[2.0, 0.5, 1.1], [0.5, 1.0, -0.3], [1.1, -0.3, 1.5]])
NAMES = ["jobs", "exports", "gdp"]
rng = np.random.default_rng(1)
X = pd.DataFrame(rng.normal(size=(6, 2)) + MEAN[:2], index=list("abcdef"), columns=NAMES[:2])
W = pd.Series(rng.uniform(0.1, 1, 6), index=X.index)


def estimate(auxiliaries=X, total=31.0, weights=W, **options):
    options = {"mean": MEAN, "covariance": COVARIANCE} | options
    return conditional_normal(auxiliaries, total, weights, **options)


@pytest.mark.parametrize("v", [0.0, 0.7])
def test_closed_form_is_dense_conditioning(v):
    mean, covariance = dense_conditional(X.to_numpy(), 31.0, W.to_numpy(), MEAN, COVARIANCE, v)
    fit = estimate(total_variance=v)
    assert_allclose(fit.values, mean, rtol=1e-12)
    assert_allclose(fit.covariance(), covariance, atol=1e-12)
    assert_allclose(fit.values_se**2, np.diag(covariance), rtol=1e-11)


def test_an_exact_total_is_met_and_has_no_variance():
    fit = estimate()
    assert W @ fit.values == pytest.approx(31.0, rel=1e-14)
    assert_allclose(fit.covariance() @ W, 0, atol=1e-14)
    assert_allclose(fit.sample(draws=20, seed=0) @ W, 31.0, rtol=1e-13)


def test_an_exact_total_gives_the_chow_lin_predictor_of_the_spatial_code():
    # That code knows only sums, so it gets the amounts w·y, whose variances are as w².
    groups = pd.Series(list("PPPQQR"), X.index)
    totals = pd.Series({"P": 17.0, "Q": 9.0, "R": 6.5})
    amounts = X[["jobs"]].assign(constant=1.0).mul(W, axis=0)
    spatial = fc.spatial_chow_lin(totals, amounts, groups, variance_weights=W**2, intercept=False)
    slope, constant = spatial.coefficients[["jobs", "constant"]]
    own = groups == "P"
    fit = conditional_normal(
        X.loc[own, "jobs"],
        totals["P"],
        W[own],
        mean=[0, constant],
        covariance=[[1, slope], [slope, slope**2 + 0.4]],
    )
    assert np.abs(fit.values - fit.preliminary).min() > 0.01
    assert_allclose(fit.values, (spatial.values / W)[own], rtol=1e-10)


def test_a_very_noisy_total_leaves_the_regression():
    slopes = np.linalg.solve(COVARIANCE[:2, :2], COVARIANCE[:2, 2])
    fit = estimate(total_variance=1e14)
    assert_allclose(fit.values, MEAN[2] + (X - MEAN[:2]) @ slopes, rtol=1e-12)
    assert_allclose(fit.coefficients, [MEAN[2] - MEAN[:2] @ slopes, *slopes])
    assert fit.max_gap == pytest.approx(abs(31 - W @ fit.values))


def test_a_perfect_auxiliary_still_meets_an_exact_total():
    fit = estimate(X["jobs"], mean=[3, 6], covariance=[[1, 2], [2, 4]])
    assert_allclose(fit.values, 2 * X["jobs"] + (31 - 2 * W @ X["jobs"]) * W / (W @ W))
    assert_allclose(fit.values_se, 0, atol=1e-7)


def test_unit_weights_split_the_gap_equally():
    fit = estimate(weights=pd.Series(1, X.index))
    assert_allclose(fit.values - fit.preliminary, (31 - fit.preliminary.sum()) / 6)


def test_standardised_errors_have_unit_variance():
    rng, v, errors, covered = np.random.default_rng(2), 0.5, [], []
    w = pd.Series([2.0, 0.5, 0.2])
    for _ in range(400):
        draw = rng.multivariate_normal(MEAN, COVARIANCE, 3)
        total = w @ draw[:, 2] + rng.normal(0, np.sqrt(v))
        fit = estimate(pd.DataFrame(draw[:, :2]), total, w, total_variance=v)
        errors.append((fit.values - draw[:, 2]) / fit.values_se)
        lower, upper = fit.interval(0.8).to_numpy().T
        covered.append((lower < draw[:, 2]) & (draw[:, 2] < upper))
    # Three standard errors each. Ignoring the total would give the first unit a variance of 0.3.
    assert_allclose(np.mean(np.square(errors), axis=0), 1, atol=3 * np.sqrt(2 / 400))
    assert_allclose(np.mean(covered, axis=0), 0.8, atol=3 * np.sqrt(0.16 / 400))


def test_draws_have_the_conditional_law():
    mean, covariance = dense_conditional(X.to_numpy(), 31.0, W.to_numpy(), MEAN, COVARIANCE, 0.7)
    draws = estimate(total_variance=0.7).sample(draws=100_000, seed=3)
    assert_allclose(draws.mean(), mean, atol=0.01)  # Both are about five standard errors.
    assert_allclose(draws.cov(), covariance, atol=0.01)


def test_labelled_moments_and_weights_may_come_in_any_order():
    mean = pd.Series(MEAN, NAMES).iloc[::-1]
    covariance = pd.DataFrame(COVARIANCE, NAMES, NAMES).iloc[[1, 2, 0], [2, 0, 1]]
    fit = estimate(weights=W.iloc[::-1], mean=mean, covariance=covariance)
    assert_allclose(fit.values, estimate().values, rtol=1e-14)


def test_the_units_of_the_auxiliaries_do_not_matter():
    scale = np.array([1e9, 1e-9, 1])
    fit = estimate(X * scale[:2], mean=MEAN * scale, covariance=COVARIANCE * np.outer(scale, scale))
    assert_allclose(fit.values, estimate().values, rtol=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mean": MEAN[:2]}, r"`mean` must have shape \(3,\)"),
        ({"mean": pd.Series(MEAN, ["jobs", "imports", "gdp"])}, "labelled with the auxiliaries"),
        ({"mean": [1, None, 2]}, "`mean` has no value"),
        ({"covariance": [[1, 2], [3]]}, "`covariance` must have shape"),
        ({"covariance": np.triu(COVARIANCE)}, "not symmetric"),
        ({"covariance": -COVARIANCE}, "not positive semi-definite"),
        ({"total": np.nan}, "`total` must be a finite number"),
        ({"weights": 0 * W}, "zero for all"),
        ({"weights": W.drop("c")}, "`weights` lacks 'c'"),
        ({"auxiliaries": X.to_numpy()}, "must be a pandas DataFrame"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(fc.FinecastError, match=message):
        estimate(**changes)


def test_one_labelled_moment_in_another_order_leaves_the_other_unclear():
    x = pd.Series([1.0, 2, 4], name="x")
    moments = {"mean": pd.Series({"y": 5.0, "x": 2.0}), "covariance": [[9.0, 2], [2, 1]]}
    with pytest.raises(fc.FinecastError, match="Label both"):
        fc.regional.conditional_normal(x, 15.0, x * 0 + 1, **moments)
