"""A method is a row in a table and two functions; everything else reads that table."""

import json
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast._methods import TD_METHODS, Method
from finecast.univariate._family import Distribution, Parameters
from support.methods import needs
from support.shell import run

GDP, CEMENT = fc.datasets.example()
CEMENT = CEMENT.iloc[:, 0] if CEMENT.ndim == 2 else CEMENT


@pytest.fixture
def toy(monkeypatch):
    """The indicator at one overall ratio, with each total's gap shared out evenly."""

    def estimate(problem):
        return Parameters({"ratio": problem.Y.sum() / problem.C(problem.columns[:, 0]).sum()})

    def distribute(problem, parameters):
        preliminary = parameters.coefficients["ratio"] * problem.columns[:, 0]
        gaps = np.repeat((problem.Y - problem.C(preliminary)) / 4, 4)
        return Distribution(preliminary + np.pad(gaps, (0, problem.n - len(gaps))), preliminary)

    family = SimpleNamespace(estimate=estimate, distribute=distribute)
    monkeypatch.setitem(TD_METHODS, "toy", Method("toy", family, one_indicator=True))


Y = pd.Series([10.0, 32.0, 48.0], pd.period_range("2020", periods=3, freq="Y"), name="y")
X = pd.Series(np.arange(1.0, 14), pd.period_range("2020Q1", periods=13, freq="Q"), name="x")
RATIO = 90 / 78
EXPECTED = RATIO * X + np.r_[np.repeat(Y - RATIO * np.array([10, 26, 42]), 4) / 4, 0]


def test_a_new_method_works_in_td_with_apply_bounds_and_display(toy):
    fit = fc.td(Y, X[:12], method="toy")
    assert_allclose(fit.apply(X).values, EXPECTED)
    assert "ratio" in fit.summary()
    assert fit.values_se is None
    assert fit.plot().axes
    bounded = fc.td(Y, X, method="toy", lower=1)
    assert bounded.values.min() == 1 > EXPECTED.min()
    assert bounded.max_gap < 1e-12


def test_a_new_method_works_in_td_many_compare_and_revisions(toy):
    many = fc.td_many(pd.DataFrame({"a": Y, "b": 2 * Y}), X, method="toy")
    assert_allclose(many.values, np.outer(EXPECTED, [1, 2]))
    assert_allclose(fc.compare(Y, X, methods=["toy"]).fit("toy: x").values, EXPECTED)
    assert_allclose(fc.revisions(Y, X, method="toy").values, EXPECTED)


def test_a_new_method_works_in_the_shell(toy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Y.to_csv("y.csv")
    X.to_csv("x.csv")
    run("td y.csv x.csv --method toy --out toy.csv")
    assert_allclose(pd.read_csv("toy.csv")["y"], EXPECTED)
    assert "toy: x" in run("compare y.csv x.csv -m toy").stdout


@pytest.mark.filterwarnings("ignore::finecast.errors.FinecastWarning")
@pytest.mark.parametrize("method", TD_METHODS)
def test_parameters_are_plain_data(method):
    parameters = asdict(fc.td(GDP, CEMENT, method=method, **needs(method))._solution.parameters)
    parameters["notes"] = list(parameters["notes"])
    assert json.loads(json.dumps(parameters)) == parameters


@pytest.mark.parametrize("method", ["chow-lin-maxlog", "denton-cholette"])
def test_an_option_that_the_method_does_not_read_gets_a_warning(method):
    plain = fc.td(GDP, CEMENT, method=method)
    with pytest.warns(fc.FinecastWarning, match=f"no effect on {method}.*chow-lin-fixed"):
        fit = fc.td(GDP, CEMENT, method=method, fixed_rho=0.729)
    assert fit.values.equals(plain.values)
    with pytest.warns(fc.FinecastWarning, match="fixed_rho. has no effect"):
        fc.td_many(GDP.to_frame(), CEMENT, method=method, fixed_rho=0.729)
    with pytest.warns(fc.FinecastWarning, match="fixed_rho. has no effect"):
        fc.compare(GDP, CEMENT, methods=[method], holdout=1, fixed_rho=0.729)
    fc.compare(GDP, CEMENT, methods=[method, "chow-lin-fixed"], holdout=1, fixed_rho=0.729)


@pytest.mark.filterwarnings("ignore:The estimate is negative")
@pytest.mark.parametrize(
    "options", [{"method": "denton"}, {"method": "denton-cholette", "criterion": "additive"}]
)
def test_an_index_beside_totals_in_another_unit_gets_a_warning(options):
    fc.td(Y, X, **options)
    with pytest.warns(fc.FinecastWarning, match="scales differ"):
        fc.td(1000 * Y, X, **options)


def test_a_fit_shows_what_made_it():
    fit = fc.td(GDP, CEMENT, method="fernandez", start=GDP.index[2], outliers={2001: "shift"})
    again = fc.td(fit.inputs.totals, fit.inputs.indicators, **fit.options)
    assert again.values.equals(fit.values)
    assert fit.options["method"] == "fernandez"
