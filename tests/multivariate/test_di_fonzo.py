"""`di_fonzo` as a user meets it: invariances, containers, spans, and the result."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import finecast as fc
from support.systems import FULL_A, SIGMA, quarterly_system, var1

MODELS = ["white-noise", "random-walk", "var1-diagonal"]
SYSTEM = quarterly_system(extra=6)
ANNUAL, TOTAL, X = SYSTEM.data


@pytest.fixture(scope="module")
def fit():
    return fc.di_fonzo(ANNUAL, TOTAL[:-2], X)


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize("model", MODELS)
def test_both_kinds_of_total_hold(model, conversion):
    annual, total, x = quarterly_system(3, extra=3, conversion=conversion).data
    values = fc.di_fonzo(
        annual, total, x, conversion=conversion, error_model=model, quiet=True
    ).values
    years = values[:80].groupby(values.index.year[:80])
    assert_allclose(years.agg(conversion.replace("average", "mean")), annual, rtol=1e-12)
    assert_allclose(values.sum(axis=1), total, rtol=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_units_and_the_order_of_columns_do_not_matter(model):
    expected = fc.di_fonzo(ANNUAL, TOTAL, X, error_model=model).values
    order = ["south", "north", "centre"]
    other = fc.di_fonzo(1e12 * ANNUAL[order], 1e12 * TOTAL, 1e-6 * (X - 77), error_model=model)
    assert_frame_equal(other.values / 1e12, expected[order], rtol=1e-9)


def test_averages_are_sums_divided_by_the_ratio(fit):
    averages = fc.di_fonzo(ANNUAL / 4, TOTAL[:-2], X, conversion="average")
    assert_frame_equal(averages.values, fit.values, rtol=1e-10)
    assert_frame_equal(averages.values_se, fit.values_se, rtol=1e-8)


def test_a_tiny_series_beside_a_huge_one_keeps_its_digits():
    truth = SYSTEM.truth * [1e9, 1e9, 1e-3]
    annual = ANNUAL * [1e9, 1e9, 1e-3]
    together = fc.di_fonzo(annual, truth.sum(axis=1), X, shrinkage=1).values["south"]
    alone = fc.di_fonzo(annual[["south"]], None, X[["south"]]).values["south"]
    assert_allclose(together, alone, rtol=1e-8)


@pytest.mark.parametrize(
    "arguments",
    [
        (ANNUAL, TOTAL[:-2], dict(X.items())),
        (ANNUAL, TOTAL[:-2].to_frame(), {name: X[[name]] for name in reversed(list(X))}),
        (ANNUAL.set_axis(ANNUAL.index.year), TOTAL[:-2].to_timestamp(), X.to_timestamp()),
        (ANNUAL.to_timestamp(how="end"), TOTAL[:-2].to_timestamp(how="end"), X),
        (ANNUAL[::-1].astype("Float64"), TOTAL.mask(TOTAL.index > "2020Q4"), X[::-1]),
    ],
    ids=["dict", "frames", "years and starts", "ends", "reversed and nullable"],
)
def test_every_container_gives_one_answer(arguments, fit):
    assert_allclose(fc.di_fonzo(*arguments).values, fit.values, rtol=1e-12)


@pytest.mark.parametrize("shape", [(86, 3), (86, 3, 1)])
def test_plain_arrays_give_it_too(shape, fit):
    arrays = ANNUAL.to_numpy(), TOTAL[:-2].tolist(), X.to_numpy().reshape(shape)
    assert_allclose(fc.di_fonzo(*arrays, to=4).values, fit.values, rtol=1e-12)


def test_each_series_may_have_its_own_indicators():
    indicators = {"north": X[["north", "south"]], "centre": None, "south": X["south"]}
    coefficients = fc.di_fonzo(ANNUAL, TOTAL, indicators, quiet=True).coefficients
    assert list(coefficients["north"].index) == ["(Intercept)", "north", "south"]
    assert list(coefficients["centre"].index) == ["(Intercept)"]
    assert coefficients["south", "south"] == pytest.approx(2, abs=0.2)


def test_labelled_matrices_are_matched_by_name():
    A, sigma = (pd.DataFrame(matrix, list(X), list(X)) for matrix in (FULL_A, SIGMA))
    fit = fc.di_fonzo(*SYSTEM.data, transition=A.iloc[::-1], covariance=sigma.iloc[:, [1, 2, 0]])
    assert_frame_equal(fit.transition, A)
    assert_frame_equal(fit.covariance, sigma)


def test_without_fine_data_the_frequency_is_named():
    values = fc.di_fonzo(ANNUAL, to="monthly", error_model="random-walk").values
    assert values.index.equals(pd.period_range("2000-01", "2019-12", freq="M"))
    assert_allclose(values.groupby(values.index.year).sum(), ANNUAL)


def test_fiscal_years_are_met():
    truth = SYSTEM.truth["2000Q2":"2020Q1"]
    years = truth.index.asfreq("Y-MAR")
    fit = fc.di_fonzo(truth.groupby(years).sum(), TOTAL, X)
    assert_allclose(fit.values.loc[truth.index].groupby(years).sum(), truth.groupby(years).sum())
    assert list(fit.constraints[:2]) == ["total", "both"]


@pytest.mark.parametrize(("rows", "year"), [(slice(1, None), 2000), (slice(78), 2019)])
def test_a_total_that_the_indicators_cover_in_part_is_left_out_aloud(rows, year):
    with pytest.warns(fc.FinecastWarning, match=f"totals of {year} were not used"):
        fit = fc.di_fonzo(ANNUAL, TOTAL[rows], X[rows])
    assert fit.values.index.equals(X.index[rows])
    assert_frame_equal(fit.totals, ANNUAL[ANNUAL.index.year != year])


def test_the_shortest_indicator_sets_the_span_aloud():
    with pytest.warns(fc.FinecastWarning, match="end in 2020Q4, as an indicator of centre"):
        fit = fc.di_fonzo(ANNUAL, None, {**dict(X.items()), "centre": X["centre"][:-2]})
    assert len(fit.values) == 84


def test_uncertainty_grows_as_the_constraints_fall_away(fit):
    se = fit.values_se.groupby(fit.constraints, observed=True).mean()
    assert (se.loc["both"] < se.loc["total"]).all()
    assert (se.loc["total"] < se.loc["none"]).all()


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [({"transition": FULL_A, "covariance": SIGMA}, 0.94, 0.96), ({}, 0.85, 0.95)],
    ids=["known process", "estimated"],
)
def test_intervals_hold_the_truth(options, least, most):
    inside = []
    for seed in range(40):
        system = quarterly_system(seed, extra=4)
        bounds = fc.di_fonzo(*system.data, quiet=True, **options).interval(0.95)
        inside.append((bounds["lower"] < system.truth) & (system.truth < bounds["upper"]))
    assert least < np.mean(inside) < most


def test_the_result_is_immutable_and_survives_pickling():
    annual, total, x = (item.copy() for item in SYSTEM.data)
    fit = fc.di_fonzo(annual, total, x)
    assert_frame_equal(annual, ANNUAL)
    expected, handed = fit.values, fit.values
    annual.iloc[:], x.iloc[:], handed.iloc[:] = 0.0, 0.0, 0.0
    with pytest.raises(ValueError, match="read-only"):
        fit.arrays["values"][0] = 0
    with pytest.raises(AttributeError):
        fit.warnings = ()
    copy = pickle.loads(pickle.dumps(fit))
    assert_frame_equal(copy.predict(), expected)
    assert_frame_equal(copy.values_se, fc.di_fonzo(*SYSTEM.data).values_se)
    assert copy.max_gap < 1e-10


def test_the_residuals_are_what_the_regression_leaves(fit):
    preliminary = X * fit.coefficients[:, "x"] + fit.coefficients[:, "(Intercept)"]
    assert_allclose(fit.preliminary, preliminary)
    assert_allclose(fit.residuals, ANNUAL - preliminary[:80].to_numpy().reshape(20, 4, 3).sum(1))


def test_the_summary_names_the_model_the_spans_and_the_notes(fit):
    text = str(fit)
    for words in (
        "var1-diagonal, tied",
        "2000Q1 to 2021Q2",
        "4 periods under that total, 2 freely",
    ):
        assert words in text
    given = fc.di_fonzo(*SYSTEM.data, transition=np.eye(3)[::-1], covariance=SIGMA, quiet=True)
    assert "Transition A" in given.summary()
    assert "Warning: `transition` is not stationary" in given.summary()


def test_the_plot_draws_the_chosen_series_under_their_own_names():
    names = {"north": "$a_b$ <i>"}
    fit = fc.di_fonzo(ANNUAL.rename(columns=names), TOTAL, X.rename(columns=names))
    figure = fit.plot()
    figure.draw_without_rendering()
    assert [ax.get_title() for ax in figure.axes] == [r"\$a_b\$ <i>", "centre", "south"]
    (ax,) = fit.plot(series=["south"]).axes
    assert_allclose(ax.lines[0].get_ydata(), fit.values["south"])
    with pytest.raises(fc.FinecastError, match="must name some of"):
        fit.plot(series=["west"])


def test_memory_is_linear_in_the_length():
    def peak(n):
        y = var1(np.random.default_rng(0), FULL_A, SIGMA, n)
        data = y.reshape(-1, 4, 3).sum(axis=1), y.sum(axis=1)
        tracemalloc.start()
        assert np.isfinite(fc.di_fonzo(*data, to=4, quiet=True).values_se).all(axis=None)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(40)  # Loads the kernels.
    assert peak(40_000) < 11 * peak(4_000)
