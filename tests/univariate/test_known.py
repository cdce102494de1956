"""`known=` against the dense constrained optimum, and its refusals."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, minimize

import finecast as fc
from finecast._methods import TD_METHODS
from support import textbook
from support.methods import needs
from support.textbook import assert_near

pytestmark = pytest.mark.filterwarnings("ignore:The criterion for rho", "ignore:The scales differ")

QUARTERS = pd.period_range("2010Q1", periods=43, freq="Q")
C = textbook.aggregation(10, 4, after=3)
totals, indicator = textbook.simulate(C)
Y = pd.Series(totals, pd.period_range("2010", periods=10, freq="Y"))
X = pd.Series(indicator[:, 0], QUARTERS, name="x")
PINS = [0, 1, 2, 3, 4, 5, 17, 41]


def history():
    """A whole year, half of the next, one lone quarter, and one beyond the totals."""
    return fc.td(Y, method="denton-cholette").values.reindex(QUARTERS, fill_value=95.0).iloc[PINS]


def rows(known):
    """The constraints, with the total that the known values imply left out."""
    return np.vstack([C[1:], np.eye(43)[PINS]]), np.r_[Y.iloc[1:], known]


@pytest.mark.parametrize("method", ["chow-lin-fixed", "fernandez", "litterman-fixed", "ols"])
def test_a_regression_treats_known_values_as_more_totals_with_the_same_coefficients(method):
    known, free = history(), fc.td(Y, X, method=method)
    fit = fc.td(Y, X, method=method, known=known)
    A, b = rows(known)
    Q = textbook.covariance(43, fit.rho, method in ("fernandez", "litterman-fixed"))
    L = Q @ A.T @ np.linalg.inv(A @ Q @ A.T)
    R, p = np.eye(43) - L @ A, free.preliminary.to_numpy()
    covariance = R @ (free.s_2_gls * Q + (free.model @ free.vcov @ free.model.T).to_numpy()) @ R.T

    assert fit.coefficients.equals(free.coefficients)
    assert_near(fit.values, p + L @ (b - A @ p))
    assert_near(fit.values_se**2, np.diag(covariance), 1e-8)
    assert (fit.values_se.iloc[PINS] == 0).all()
    assert_near(fit.sample(5, seed=0).iloc[:, PINS], np.tile(known, (5, 1)))


def test_denton_keeps_its_own_criterion():
    known = history()
    fit = fc.td(Y, X, method="denton-cholette", known=known)
    assert_near(fit.values, textbook.denton(*rows(known), X))


@pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")
@pytest.mark.parametrize("method", TD_METHODS)
def test_every_method_holds_known_values_exactly_and_its_own_change_nothing(method):
    options = {"method": method, **needs(method)}
    known, free = history(), fc.td(Y, X, **options)
    fit = fc.td(Y, X, known=known, **options)
    assert fit.values.iloc[PINS].tolist() == known.tolist()
    assert_near(C @ fit.values, Y)
    assert_near(fc.td(Y, X, known=free.values[:18], **options).values, free.values, 1e-7)


def test_known_values_and_bounds_together_give_the_constrained_optimum():
    known = history()
    free = fc.td(Y, X, method="chow-lin-fixed", known=known)
    lower = min(known.min(), Y.min() / 4) - 0.05
    fit = fc.td(Y, X, method="chow-lin-fixed", known=known, lower=lower)
    P, p = np.linalg.inv(textbook.covariance(43, 0.5, False)), fit.preliminary.to_numpy()
    A, b = rows(known)
    best = minimize(
        lambda y: ((y - p) @ P @ (y - p), 2 * P @ (y - p)),
        free.values,
        jac=True,
        bounds=[(lower, None)] * 43,
        constraints=LinearConstraint(A, b, b),
        method="SLSQP",
        options={"ftol": 1e-14},
    )
    assert free.values.min() < lower == fit.values.min()
    assert fit.values.iloc[PINS].tolist() == known.tolist()
    assert_near(fit.values, best.x, 1e-7)


def test_apply_keeps_the_known_values_until_others_replace_them():
    fit = fc.td(Y, X[:42], known=history())
    assert_near(fit.apply(X).values[:42], fit.values)
    assert fit.apply(X, known={"2012Q1": 80.0}).options["known"].tolist() == [80.0]
    assert_near(fit.apply(X, known={}).values, fc.td(Y, X).values)


def test_a_contradicted_total_is_named():
    with pytest.raises(fc.FinecastError, match=r"contradict the total for 2010: they give .*known"):
        fc.td(Y, X, known=history() + 1e-3)
    with pytest.raises(fc.FinecastError, match="contradict the total for 2011"):
        fc.td(Y, X, conversion="last", known={"2011Q4": 1.0})


def test_weeks_that_two_months_share_can_contradict_them_together():
    months = pd.Series([310.0, 290, 320], pd.period_range("2024-01", periods=3, freq="M"))
    weeks = fc.td(months, to="weekly", method="denton-cholette").values
    known = weeks.drop(weeks.index[4])  # The week of 31 January.
    assert_near(fc.td(months, to="weekly", method="fernandez", known=known).values, weeks)
    known.iloc[0] += 1
    with pytest.raises(fc.FinecastError, match=r"contradict the total for 2024-0[12]"):
        fc.td(months, to="weekly", method="fernandez", known=known)


def test_known_values_that_the_bounds_exclude_are_named():
    with pytest.raises(fc.FinecastError, match="known value for 2012Q1 is not within"):
        fc.td(Y, X, known={"2012Q1": -1.0}, lower=0)
    with pytest.raises(fc.FinecastError, match="for 2012, given its known values"):
        fc.td(Y, X, known={"2012Q1": 1000.0}, lower=0)
