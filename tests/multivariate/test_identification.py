"""How A and Σ are found: against the paper's algebra, the dense V, and long simulations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov, toeplitz
from scipy.stats import multivariate_normal

import finecast as fc
from finecast.multivariate import _varma, arma_logl, moment_maps, stationary_covariance
from support.systems import (
    FULL_A,
    SIGMA,
    dense_di_fonzo,
    error_covariance,
    quarterly_system,
    var1,
    weights,
)

DIAGONAL_A = np.diag([0.9, 0.8, 0.7])
POSITIVE_A = np.array([[0.92, 0.05, 0.0], [0.02, 0.82, 0.05], [0.0, 0.03, 0.72]])  # Meets H1.


def covariance_of_totals(A, sigma, w, m):
    """Cov(U_S, U_T) as (m, m, M, M), by aggregating the dense V."""
    M, B = len(A), np.kron(np.eye(len(A) * m), w)
    V = B @ error_covariance(A, sigma, m * len(w)) @ B.T
    return V.reshape(M, m, M, m).transpose(1, 3, 0, 2)


def ols_residuals(system):
    X = system.x.to_numpy().reshape(-1, 4, 3).sum(axis=1)
    pairs = zip(X.T, system.annual.to_numpy().T, strict=True)
    return np.column_stack([y - np.polyval(np.polyfit(x, y, 1), x) for x, y in pairs])


def long_fit(A, *, ratio=4, conversion="sum", totals=10_000, **options):
    u = var1(np.random.default_rng(1), A, SIGMA, ratio * totals)
    Y = weights(conversion, ratio) @ u.reshape(totals, ratio, 3)
    return fc.di_fonzo(Y, u.sum(axis=1), to=ratio, conversion=conversion, **options)


def scaled_gap(sigma):
    """The largest error of an estimate of SIGMA, in units of correlation."""
    sd = np.sqrt(SIGMA.diagonal())
    return np.abs((np.asarray(sigma) - SIGMA) / np.outer(sd, sd)).max()


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize("ratio", [3, 4])
def test_moment_maps_equal_direct_aggregation(conversion, ratio):
    S = covariance_of_totals(FULL_A, SIGMA, weights(conversion, ratio), 3)
    Phi = np.linalg.matrix_power(FULL_A, ratio)

    def of_v(t, r):
        return S[t, r] - Phi @ S[t - 1, r] - S[t, r - 1] @ Phi.T + Phi @ S[t - 1, r - 1] @ Phi.T

    C, D = moment_maps(FULL_A, ratio=ratio, conversion=conversion)
    assert_allclose(C @ SIGMA.ravel("F"), of_v(1, 1).ravel("F"), atol=1e-11)
    assert_allclose(D @ SIGMA.ravel("F"), of_v(2, 1).ravel("F"), atol=1e-11)


def test_moment_maps_take_a_stack():
    C, D = moment_maps([FULL_A, POSITIVE_A])
    assert_allclose([C[1], D[1]], moment_maps(POSITIVE_A))


@pytest.mark.parametrize("A", [FULL_A, DIAGONAL_A, 0.9999 * np.eye(3)[::-1]])
def test_stationary_covariance_solves_the_lyapunov_equation(A):
    expected = solve_discrete_lyapunov(A, SIGMA)
    assert_allclose(stationary_covariance(A, SIGMA), expected, rtol=1e-9, atol=1e-9)
    units = np.array([1e-40, 1.0, 1e40])
    scale = np.outer(units, units)
    found = stationary_covariance(A * units[:, None] / units, SIGMA * scale)
    assert_allclose(found / scale, expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("phi", "theta"), [(0.6, 0.2), (0.99, -0.9), (-0.4, 1.0), (0.5, -0.5)])
def test_arma_logl_is_the_normal_density(phi, theta):
    u = np.random.default_rng(0).normal(size=40)
    lag0, lag1 = 1 + 2 * phi * theta + theta**2, (1 + phi * theta) * (phi + theta)
    V = toeplitz(np.r_[lag0, lag1 * phi ** np.arange(39)]) / (1 - phi**2)
    expected = multivariate_normal(cov=V * (u @ np.linalg.solve(V, u)) / 40).logpdf(u)
    assert arma_logl(u, phi=phi, theta=theta) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("conversion", "ratio"), [("sum", 4), ("average", 12), ("last", 3)])
def test_the_tied_fit_maximises_the_likelihood_of_an_aggregated_ar1(conversion, ratio):
    m, w = 30, weights(conversion, ratio)
    fine = var1(np.random.default_rng(2), np.eye(1) * 0.6 ** (1 / ratio), np.eye(1), m * ratio)
    u = fine.reshape(m, ratio) @ w
    u -= u.mean()
    B = np.kron(np.eye(m), w)

    def logl(a):
        V = B @ toeplitz(a ** np.arange(m * ratio)) @ B.T
        return multivariate_normal(cov=V * (u @ np.linalg.solve(V, u)) / m).logpdf(u)

    fit = fc.di_fonzo(u + 100, to=ratio, conversion=conversion)
    phi = fit.arma["phi"][0]
    assert fit.arma["logl"][0] == pytest.approx(logl(fit.rho[0]), abs=1e-8)
    assert all(logl((phi + step) ** (1 / ratio)) < logl(fit.rho[0]) for step in (-1e-3, 1e-3))


def test_white_noise_is_the_papers_footnote_8():
    system = quarterly_system()
    fit = fc.di_fonzo(*system.data, error_model="white-noise")
    assert not fit.transition.to_numpy().any()
    assert_allclose(fit.covariance, np.diag((ols_residuals(system) ** 2).mean(axis=0) / 4))


def test_random_walk_takes_sigma_from_differences_and_starts_from_zero():
    system = quarterly_system()
    fit = fc.di_fonzo(*system.data, error_model="random-walk")
    changes = np.diff(ols_residuals(system), axis=0)
    # The change of an annual sum weighs seven shocks by 1, 2, 3, 4, 3, 2, 1.
    sigma = changes.T @ changes / len(changes) / 44
    X = [np.column_stack([np.ones(80), x]) for x in system.x.to_numpy().T]
    V = error_covariance(np.eye(3), sigma, 80, zero_start=True)
    dense = dense_di_fonzo(system.annual.to_numpy(), system.total.to_numpy(), X, np.ones(4), V)
    assert_allclose(fit.covariance, sigma)
    assert_allclose(fit.values, dense.values, atol=1e-6)


def test_a_given_identity_is_the_random_walk():
    data = quarterly_system().data
    with pytest.warns(fc.FinecastWarning, match="start from zero"):
        given = fc.di_fonzo(*data, transition=np.eye(3))
    for transition in (None, np.eye(3)):
        walk = fc.di_fonzo(*data, error_model="random-walk", transition=transition)
        assert_allclose(given.values, walk.values)


def test_sigma_is_recovered_beside_a_given_unit_root():
    A = np.array([[1.0, 0.2, 0.0], [0.0, 0.6, 0.1], [0.0, -0.2, 0.3]])
    fit = long_fit(A, transition=A, covariance_method="moments", intercept=False, quiet=True)
    assert scaled_gap(fit.covariance) < 0.06  # About four standard errors.


@pytest.mark.parametrize("transition", [None, POSITIVE_A], ids=["estimated", "given and full"])
def test_equation_5_9_reproduces_the_covariance_of_the_residuals(transition):
    system = quarterly_system(years=80, A=POSITIVE_A)
    fit = fc.di_fonzo(*system.data, transition=transition, covariance_method="moments")
    implied = covariance_of_totals(fit.transition.values, fit.covariance.values, np.ones(4), 1)
    assert_allclose(implied[0, 0], np.cov(ols_residuals(system).T, bias=True))


def test_the_default_sigma_has_those_variances_and_the_residuals_correlations():
    system = quarterly_system(years=80, A=POSITIVE_A)
    sigma = fc.di_fonzo(*system.data).covariance.to_numpy()
    moments = fc.di_fonzo(*system.data, covariance_method="moments").covariance.to_numpy()
    sd = np.sqrt(moments.diagonal())
    assert_allclose(sigma, np.corrcoef(ols_residuals(system).T) * np.outer(sd, sd))


def test_the_joint_first_stage_is_equation_3_12():
    system = quarterly_system()
    Y, X = system.annual.to_numpy(), [x[:, None] for x in system.x.to_numpy().T]
    beta = dense_di_fonzo(Y, system.total.to_numpy(), X, np.ones(4), np.eye(240)).beta
    U = Y - beta * system.x.to_numpy().reshape(-1, 4, 3).sum(axis=1)
    fit = fc.di_fonzo(*system.data, error_model="white-noise", first_stage="joint", intercept=False)
    assert_allclose(np.diag(fit.covariance), (U**2).mean(axis=0) / 4)


@pytest.mark.parametrize("size", [1e-1, 1e-2, 1e-4, 1e-7, 1e4])
def test_the_joint_first_stage_suits_series_of_any_size(size):
    system, units = quarterly_system(), [1, 1, size]
    truth = system.truth * units

    def error(first_stage):
        data = system.annual * units, truth.sum(axis=1), system.x
        return (fc.di_fonzo(*data, first_stage=first_stage, quiet=True).values - truth).std()

    assert (error("joint") < 1.2 * error("separate")).all()


# With 10,000 totals the sampling error is about 0.01 for A, and 0.03 for Σ in units of correlation.
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ma": "free"},
        {"ratio": 3, "conversion": "average"},
        {"ratio": 2, "conversion": "last"},
    ],
    ids=str,
)
def test_a_long_sample_gives_back_a_diagonal_process(options):
    fit = long_fit(DIAGONAL_A, covariance_method="moments", **options)
    assert_allclose(fit.transition, DIAGONAL_A, atol=0.03)
    assert scaled_gap(fit.covariance) < 0.1


def test_a_long_sample_gives_back_sigma_from_the_innovations():
    assert scaled_gap(long_fit(DIAGONAL_A, covariance_method="innovations").covariance) < 0.1


def test_a_long_sample_gives_back_the_sigma_of_random_walks():
    assert scaled_gap(long_fit(np.eye(3), error_model="random-walk", quiet=True).covariance) < 0.1


@pytest.mark.parametrize(("ma", "tolerance"), [("tied", 0.04), ("free", 0.12)])
def test_a_long_sample_gives_back_a_full_transition(ma, tolerance):
    fit = long_fit(POSITIVE_A, error_model="var1", ma=ma)
    sd = np.sqrt(stationary_covariance(POSITIVE_A, SIGMA).diagonal())
    assert fit.converged
    assert_allclose((fit.transition - POSITIVE_A) * sd / sd[:, None], 0, atol=tolerance)
    assert scaled_gap(fit.covariance) < 2.5 * tolerance


@pytest.mark.parametrize("ma", ["tied", "free"])
def test_the_general_transition_meets_h1_even_when_the_truth_does_not(ma, monkeypatch):
    monkeypatch.setattr(_varma, "_MAX_ITERATIONS", 10)
    rotation = np.array([[0.8, 0.3, 0.0], [-0.3, 0.8, 0.0], [0.0, 0.0, 0.7]])
    fit = fc.di_fonzo(
        *quarterly_system(years=40, A=rotation).data, error_model="var1", ma=ma, quiet=True
    )
    roots = np.linalg.eigvals(fit.transition)
    assert_allclose(roots.imag, 0, atol=1e-6)
    assert ((roots.real > 0) & (roots.real < 1)).all()
    assert not fit.converged
    assert any("did not converge" in note for note in fit.warnings)


def test_the_varma_likelihood_is_the_normal_density_and_has_the_right_slope():
    rng, w = np.random.default_rng(3), np.ones(4)
    U, model = rng.normal(size=(8, 3)), _varma._Model(w, np.ones(3), tied=True)
    roots, P = np.linalg.eig(POSITIVE_A)
    off_diagonal = (P.real / P.real.diagonal())[~np.eye(3, dtype=bool)]
    x = np.r_[roots.real**4, off_diagonal, np.linalg.cholesky(SIGMA)[np.tril_indices(3)]]
    V = covariance_of_totals(POSITIVE_A, SIGMA, w, 8).transpose(0, 2, 1, 3).reshape(24, 24)

    value, slope = _varma._objective(x, model, U)

    assert -8 * value == pytest.approx(multivariate_normal(cov=V).logpdf(U.ravel()), abs=1e-8)
    steps = 1e-6 * np.eye(len(x))
    up, down = ([_varma._objective(x + s * h, model, U)[0] for h in steps] for s in (1, -1))
    assert_allclose(slope, np.subtract(up, down) / 2e-6, atol=1e-6)


def test_the_estimated_beta_approaches_the_gls_one_as_section_4_says():
    def gap(seed, years):
        """Between the two, in standard errors of the GLS estimate."""
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(4 * years, 3))
        y = x + var1(rng, DIAGONAL_A, SIGMA, 4 * years)
        data = y.reshape(years, 4, 3).sum(axis=1), y.sum(axis=1), x
        options = {"to": 4, "intercept": False, "quiet": True}
        known = fc.di_fonzo(*data, transition=DIAGONAL_A, covariance=SIGMA, **options)
        estimated = fc.di_fonzo(*data, covariance_method="moments", **options)
        return np.abs(estimated.coefficients - known.coefficients) / known.se

    short, long = (np.mean([gap(seed, years) for seed in range(10)]) for years in (30, 1500))
    assert long < short / 3  # In theory it falls as the root of the length, sevenfold.


def test_labelled_matrices_are_matched():
    A = np.array([[0.5, 0.2, 0], [0, 0.9, 0.1], [0.1, 0, 0.3]])
    names = list("abc")
    transition = pd.DataFrame(A, names, names)[list("cab")]
    covariance = pd.DataFrame(SIGMA, names, names).loc[list("bca"), list("acb")]
    assert_allclose(
        stationary_covariance(transition, covariance), solve_discrete_lyapunov(A, SIGMA)
    )
