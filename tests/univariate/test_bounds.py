"""`lower` and `upper` give the constrained optimum, as dense algebra and another solver find it."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog, minimize

import finecast as fc
from support.bounded import aggregation_matrix, distance_matrix, distance_to_optimum
from support.methods import METHODS

CALENDARS = {
    "quarters": ("Y", "Q"),
    "months": ("Y", "M"),
    "days": ("M", "D"),
    "weeks": ("Q", "W-FRI"),
}
DENTON = [
    {"method": method, "h": h, "criterion": criterion}
    for method in ("denton", "denton-cholette")
    for h in (0, 1, 2)
    for criterion in ("additive", "proportional")
]
# The dense check solves with the square of the distance's condition number, up to 1e7 here.
OPTIMAL = 1e-7


def quiet_td(*data, **options):
    with warnings.catch_warnings(action="ignore", category=fc.FinecastWarning):
        return fc.td(*data, **options)


def near_zero(calendar, conversion="sum", seed=0, m=7, ceiling=None):
    """Totals of a series that often rests at zero, and an indicator that runs past both ends."""
    rng, (coarse, fine) = np.random.default_rng(seed), CALENDARS[calendar]
    totals = pd.period_range("2001-01-01", periods=m, freq=coarse)
    first, last = totals[0].asfreq("D", "start"), totals[-1].asfreq("D", "end")
    index = pd.period_range(first.asfreq(fine) - 2, last.asfreq(fine) + 5)
    wave = np.sin(np.linspace(0, 11, len(index)) + seed) + 0.2 * rng.normal(size=len(index))
    truth = pd.Series(100 * wave.clip(0, ceiling), index)
    to = {"Y": "annual", "Q": "quarterly", "M": "monthly"}[coarse]
    y = fc.ta(truth, to=to, conversion=conversion).reindex(totals)
    return y, pd.Series(rng.lognormal(0, 0.4, len(index)), index)


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("options", [{"method": m} for m in METHODS] + DENTON, ids=str)
def test_every_method_meets_the_optimality_conditions(calendar, options):
    y, x = near_zero(calendar)
    assert quiet_td(y, x, **options).values.min() < 0 or options.get("h") == 0
    assert distance_to_optimum(quiet_td(y, x, lower=0, **options), lower=0) < OPTIMAL


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize("method", ["chow-lin-fixed", "litterman-fixed", "denton-cholette"])
def test_both_bounds_with_every_conversion(calendar, conversion, method):
    y, x = near_zero(calendar, conversion, seed=1, ceiling=0.7)
    fit = quiet_td(y, x, method=method, conversion=conversion, lower=0, upper=70)
    assert len(fit.binding)
    assert distance_to_optimum(fit, 0, 70) < OPTIMAL


@pytest.mark.slow
def test_random_problems_meet_the_optimality_conditions():
    for seed in range(400):
        rng = np.random.default_rng(seed)
        conversion = str(rng.choice(["sum", "average", "first", "last"]))
        y, x = near_zero(rng.choice(list(CALENDARS)), conversion, seed, m=8, ceiling=0.8)
        y.iloc[3] = np.nan if seed % 5 == 0 else y.iloc[3]
        options = DENTON[seed % 12] if seed % 3 else {"method": METHODS[seed // 3 % 4]}
        upper = 80 if seed % 2 else None
        fit = quiet_td(y, x, conversion=conversion, lower=0, upper=upper, **options)
        assert distance_to_optimum(fit, 0, upper) < OPTIMAL, seed


@pytest.mark.parametrize("method", ["chow-lin-fixed", "fernandez", "denton-cholette"])
def test_a_general_solver_finds_the_same_values(method):
    y, x = near_zero("quarters", m=5)
    fit = quiet_td(y / 100, x, method=method, lower=0)
    A, C, p = distance_matrix(fit), aggregation_matrix(fit), fit.p.to_numpy()
    found = minimize(
        lambda v: (np.sum((A @ (v - p)) ** 2), 2 * A.T @ A @ (v - p)),
        np.ones(len(p)),
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * len(p),
        constraints={"type": "eq", "fun": lambda v: C @ v - fit.actual, "jac": lambda v: C},
        options={"ftol": 1e-14, "maxiter": 500},
    )
    assert_allclose(fit.values, found.x, atol=1e-5)  # SLSQP stops on the objective, a square.


def test_the_check_rejects_clipping_and_rescaling():
    class Clipped:
        def __getattr__(self, name):
            return getattr(free, name)

    free, clipped = quiet_td([100, 20, 5, 100], to=4, method="denton-cholette"), Clipped()
    years = free.values.clip(0).to_numpy().reshape(4, 4)
    clipped.values = pd.Series((years * (free.actual.to_numpy() / years.sum(1))[:, None]).ravel())
    assert distance_to_optimum(clipped, lower=0) > 1e-3


def test_a_trough_between_two_peaks():
    y = pd.Series([100, 1, 1, 100], range(2020, 2024))
    with pytest.warns(fc.FinecastWarning, match="lower=0"):
        fc.td(y, method="denton-cholette")
    fit = fc.td(y, method="denton-cholette", lower=0)
    # By symmetry, and with the fifth value held at 1, the first four solve a 4 × 4 system.
    assert_allclose(fit.values[:8], [33, 29.8, 23.4, 13.8, 1, 0, 0, 0], atol=1e-10)
    assert fit.binding.equals(pd.period_range("2021Q2", "2022Q3", freq="Q"))


def test_parameters_and_errors_are_those_of_the_free_fit_and_intervals_are_cut():
    y, x = [10, 100, 200, 300], [1, 1, 1, 17] + [10] * 4 + [15] * 4 + [20] * 4
    free, fit = quiet_td(y, x, to=4), quiet_td(y, x, to=4, lower=0)
    assert_allclose(free.values[:3], -16.9, atol=0.05)
    assert_allclose(fit.values[:4], [0, 0, 0, 10], atol=1e-12)
    assert fit.rho == free.rho
    assert fit.coefficients.equals(free.coefficients)
    assert fit.values_se.equals(free.values_se)
    half = free.interval()["upper"] - free.values
    assert_allclose(fit.interval()["lower"], (fit.values - half).clip(0), atol=1e-10)
    assert_allclose(fit.interval()["upper"], fit.values + half)


def test_bounds_that_do_not_bind_change_nothing():
    y, x = fc.datasets.example()
    fit = fc.td(y, x, lower=0, upper=1e6)
    assert fit.values.equals(fc.td(y, x).values)
    assert fit.binding.empty


def test_a_bound_in_the_extrapolation_moves_earlier_values_too():
    y, x = [40, 30, 20], np.r_[np.full(12, 10.0), 4, 1]
    options = {"to": 4, "method": "denton-cholette", "criterion": "additive"}
    free, fit = quiet_td(y, x, **options), fc.td(y, x, lower=0, **options)
    assert free.values[:12].min() > 0 > free.values[13]
    assert fit.binding.tolist() == [13]
    assert fit.values[11] > free.values[11] + 0.1
    assert distance_to_optimum(fit, 0) < OPTIMAL


@pytest.mark.parametrize("method", ["denton-cholette", "fernandez", "chow-lin-fixed"])
@pytest.mark.parametrize("to", ["daily", "weekly"])
def test_a_total_of_zero_makes_exact_zeros(method, to):
    y = pd.Series([0, 310, 0, 0, 5, 0], pd.period_range("2020-01", periods=6, freq="M"))
    fit = fc.td(y, to=to, method=method, lower=0)
    touched = (aggregation_matrix(fit)[y == 0] > 0).any(axis=0)
    assert (fit.values[touched] == 0).all()
    assert distance_to_optimum(fit, 0) < OPTIMAL


def test_totals_that_leave_no_freedom():
    fit = fc.td([0, 8, 0, 8], to=4, method="denton-cholette", lower=0, upper=2)
    assert fit.values.tolist() == [0] * 4 + [2] * 4 + [0] * 4 + [2] * 4
    nothing = fc.td([0, 0, 0], np.arange(1.0, 15), to=4, method="denton", lower=0)
    assert (nothing.values[:12] == 0).all()


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_units_and_signs_do_not_matter(factor):
    y, x = near_zero("weeks")
    fit = quiet_td(y, x, method="fernandez", lower=0)
    mirrored = quiet_td(-factor * y, x, method="fernandez", upper=0)
    assert_allclose(mirrored.values / -factor, fit.values, atol=1e-8)
    assert mirrored.binding.equals(fit.binding)


def test_an_indicator_below_zero():
    y, x = near_zero("quarters")
    fit = quiet_td(y, -x, method="denton-cholette", lower=0)
    assert distance_to_optimum(fit, 0) < OPTIMAL


@pytest.mark.parametrize(
    ("bounds", "message"),
    [({"lower": 1}, "lower=1 .* total of 3 for 2021"), ({"upper": 20}, "upper=20 .* 100 for 2020")],
)
def test_an_infeasible_bound_names_the_period(bounds, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.td(pd.Series([100, 3, 50], range(2020, 2023)), method="denton-cholette", **bounds)


def test_shared_weeks_are_infeasible_exactly_when_a_linear_program_says_so():
    months, outcomes = pd.period_range("2021-01", periods=5, freq="M"), set()
    options = {"to": "weekly", "method": "denton-cholette"}
    C = aggregation_matrix(fc.td(pd.Series(1.0, months), **options))
    for seed in range(25):
        shares = np.random.default_rng(seed).choice([0, 0.03, 0.5, 0.97, 1], 5)
        y = pd.Series(C.sum(axis=1) * shares, months)
        feasible = linprog(np.zeros(C.shape[1]), A_eq=C, b_eq=y, bounds=(0, 1)).success
        outcomes.add(feasible)
        if feasible:
            assert distance_to_optimum(fc.td(y, lower=0, upper=1, **options), 0, 1) < OPTIMAL
        else:
            with pytest.raises(fc.FinecastError, match="week it shares"):
                fc.td(y, lower=0, upper=1, **options)
    assert outcomes == {True, False}


def test_a_long_daily_series_is_optimal_in_linear_memory():
    peaks = []
    for m in (30, 300):
        rng = np.random.default_rng(m)
        y = pd.Series(rng.lognormal(0, 2, m), pd.period_range("1990-01", periods=m, freq="M"))
        tracemalloc.start()
        fit = fc.td(y, to="daily", method="denton-cholette", lower=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 15 * peaks[0]
    # Within a month, the gradient is one number on the free days, and no lower on the others.
    values = fit.values
    gradient = pd.Series(-np.diff(np.r_[0, np.diff(values), 0]), values.index)
    months = values.index.asfreq("M")
    excess = gradient - gradient.where(values > 0).groupby(months).transform("mean")
    assert len(fit.binding) > 1000
    assert excess[values > 0].abs().max() < 1e-10
    assert excess.min() > -1e-10
    assert_allclose(values.groupby(months).sum(), y, rtol=1e-9)
