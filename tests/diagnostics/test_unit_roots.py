"""ADF and Johansen against statsmodels and simulations. `finecast verify urca` holds them to R."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast.diagnostics import adf_test, johansen_test


@pytest.fixture(scope="module")
def walks():
    steps = np.random.default_rng(1).normal(0.3, 1, (90, 3))
    index = pd.period_range("1990Q1", periods=90, freq="Q")
    return pd.DataFrame(steps.cumsum(axis=0), index, columns=list("abc"))


@pytest.mark.parametrize("lags", [0, 1, 4])
@pytest.mark.parametrize(("terms", "code"), [("none", "n"), ("constant", "c"), ("trend", "ct")])
def test_adf_equals_statsmodels(walks, terms, code, lags):
    from statsmodels.tsa.stattools import adfuller

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        statistic, p_value, _, n, critical = tuple(adfuller(walks["a"], lags, code, None))[:5]
    test = adf_test(walks["a"], deterministic=terms, lags=lags)
    assert_allclose([test.statistic, test.p_value, test.n], [statistic, p_value, n], rtol=1e-9)
    assert test.critical_values.to_dict() == pytest.approx(critical)


@pytest.mark.filterwarnings("ignore:Casting complex values::statsmodels.tsa.vector_ar.vecm")
@pytest.mark.parametrize("lags", [1, 3])
@pytest.mark.parametrize(("terms", "order"), [("none", -1), ("constant", 0)])
def test_johansen_equals_statsmodels(walks, terms, order, lags):
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    expected = coint_johansen(walks.to_numpy(), order, lags)
    table = johansen_test(walks, deterministic=terms, lags=lags).table
    assert_allclose(table["trace"], expected.lr1, rtol=1e-8)
    assert_allclose(table["max_eigenvalue"], expected.lr2, rtol=1e-8)
    assert_allclose(table[["trace_10%", "trace_5%", "trace_1%"]], expected.cvt)
    assert_allclose(table["max_eigenvalue_5%"], expected.cvm[:, 1])


def test_johansen_without_lags_solves_the_textbook_eigenproblem(walks):
    y = walks.to_numpy()
    R0, R1 = (part - part.mean(axis=0) for part in (np.diff(y, axis=0), y[:-1]))
    product = np.linalg.solve(R1.T @ R1, R1.T @ R0) @ np.linalg.solve(R0.T @ R0, R0.T @ R1)
    expected = np.sort(np.linalg.eigvals(product).real)[::-1]
    assert_allclose(johansen_test(walks, lags=0).table["eigenvalue"], expected, rtol=1e-9)


@pytest.mark.parametrize(("terms", "drift"), [("none", 0), ("constant", 1), ("trend", "growing")])
def test_johansen_critical_values_fit_the_deterministic_terms(terms, drift):
    mean = np.arange(200)[:, None] / 20 if drift == "growing" else drift
    samples = (mean + np.random.default_rng(2).normal(size=(300, 200, 2))).cumsum(axis=1)
    rejected = [johansen_test(y, deterministic=terms, lags=0).rank > 0 for y in samples]
    assert 0.015 < np.mean(rejected) < 0.09  # 5%, give or take three standard errors.


def test_known_structure_is_found(walks):
    noise = np.random.default_rng(3).normal(size=90)
    assert not adf_test(walks["a"]).stationary
    assert adf_test(walks["a"].diff()).stationary
    assert johansen_test(walks.assign(c=walks["a"] - 2 * walks["b"] + noise)).rank == 1


def test_units_and_the_order_of_rows_and_columns_do_not_matter(walks):
    changed = (walks * [1e9, 1e-6, -3] + [1e13, 0, 5]).iloc[::-1, ::-1]
    assert_allclose(johansen_test(changed).table, johansen_test(walks).table, rtol=1e-8)
    assert adf_test(changed["a"]).statistic == pytest.approx(adf_test(walks["a"]).statistic)


def test_results_print_and_pickle(walks):
    assert "not rejected at 5%" in repr(pickle.loads(pickle.dumps(adf_test(walks["a"]))))
    assert "trace_5%" in repr(pickle.loads(pickle.dumps(johansen_test(walks))))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: adf_test(w), "one series; got 3"),
        (lambda w: adf_test("gdp"), "must be a Series"),
        (lambda w: adf_test([]), "empty"),
        (lambda w: adf_test(w["a"].astype(str)), "must hold numbers"),
        (lambda w: adf_test(w["a"].mask(w.index == "1995Q2")), "no value at 1995Q2"),
        (lambda w: adf_test(w["a"][w.index != "1995Q2"]), "skips periods after 1995Q1"),
        (lambda w: adf_test(w["a"].iloc[:5]), "at least 6 periods, but there are 5"),
        (lambda w: adf_test(np.arange(30.0)), "nothing to test"),
        (lambda w: adf_test(np.ones(30)), "nothing to test"),
        (lambda w: adf_test(w["a"], lags=-1), "`lags` must be a whole number"),
        (lambda w: adf_test(w["a"], deterministic="ct"), "none, constant, trend"),
        (lambda w: johansen_test(w["a"]), "2 to 12 series"),
        (lambda w: johansen_test(w.assign(d=w["a"] + w["b"])), "combination of the others"),
    ],
)
def test_bad_input_is_named(walks, call, message):
    with pytest.raises(fc.FinecastError, match=message):
        call(walks)


@pytest.mark.parametrize(("test", "columns"), [(adf_test, "a"), (johansen_test, ["a", "b"])])
def test_a_sample_too_short_for_the_critical_values_gets_a_warning(walks, test, columns):
    with pytest.warns(fc.FinecastWarning, match="only 19 observations"):
        test(walks[columns][:21])
    with warnings.catch_warnings(action="error"):
        test(walks[columns][:22])
