"""Draws, sums, growth rates and robust intervals of a fit."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast import statespace as ss

GDP, CONSUMPTION = (series["1995":] for series in fc.datasets.example())


@pytest.fixture(scope="module")
def fit():
    form = ss.Varmax.of_order(["gdp", "consumption"], order=(0, 2, 1), diagonal=True)
    return pickle.loads(pickle.dumps(ss.fit(form, GDP, CONSUMPTION, horizon=1, starts=1)))


def test_the_years_are_those_of_the_filters_running_sums(fit):
    years = fit.aggregate("annual")
    assert_allclose(years["value"]["gdp"], fit.totals["gdp"])
    assert_allclose(years["se"]["gdp"], fit.totals_se["gdp"], atol=1e-4)


def test_draws_meet_the_data_and_give_the_errors_of_growth(fit):
    draws = fit.sample(draws=5000, seed=1)
    gdp = draws["gdp"].T
    assert_allclose(gdp.groupby(gdp.index.year).sum()[7][: len(GDP)], GDP)
    assert_allclose(draws["consumption"].iloc[7, : len(CONSUMPTION)], CONSUMPTION)
    # Five standard errors of a standard deviation.
    assert_allclose(gdp.std(axis=1), fit.values_se["gdp"], rtol=0.05)
    assert_allclose(gdp.pct_change(4).std(axis=1), fit.growth(4)["se"]["gdp"], rtol=0.05)


def test_robust_intervals_are_wider_only_where_parameters_were_estimated(fit):
    widening = fit.interval(robust=True)["upper"] - fit.interval()["upper"]
    assert (widening["gdp"] > 0).all()
    assert not widening["consumption"][: len(CONSUMPTION)].any()
    known = ss.smooth(fit.model, GDP, CONSUMPTION)
    assert np.array_equal(known.interval(robust=True), known.interval())
