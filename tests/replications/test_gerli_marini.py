"""The designs, the statistics and the inputs. The harness's tests run the golden numbers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import finecast as fc
from finecast.diagnostics import bry_boschan
from finecast_replications._margins import all_positive
from finecast_replications.gerli_marini import (
    CASES,
    ESTIMATORS,
    LITERAL_CASES,
    STUDY,
    Estimator,
    RegionalDesign,
    _italy,
    _italy_data,
    against_paper,
)
from finecast_replications.harness import Estimate

PUBLISHED = STUDY.published


@pytest.fixture(scope="module")
def short_run():
    return CASES[7].run(draws=200, seed=2)


def printed(**where):
    return np.array([row.value for row in PUBLISHED.select(**where)])


@pytest.mark.parametrize("case", CASES)
def test_the_cases_are_the_printed_ones(case):
    design = CASES[case]
    assert 4 * design.years == PUBLISHED.number(table="sec6", case=case, statistic="quarters")
    assert_allclose(design.index_sd, printed(table="4", case=case, statistic="sd"))
    assert_allclose(design.error_sd, printed(table="5", case=case, statistic="sd"))
    A = printed(table="fn12", case=case).reshape(4, 4) if case in (5, 6) else [0.9, 0.8, 0.7, 0.6]
    assert_allclose(design.transition, A)
    shares = np.ravel(design.shares)
    assert_allclose(100 * shares[shares > 0], printed(table="1", statistic="variance_share"))
    assert LITERAL_CASES[case].replace(correlations=design.correlations) == design


def test_a_long_sample_has_the_moments_that_the_design_asks_for():
    design = CASES[6].replace(years=20_000, index_sd=(4, 3, 2, 1), error_sd=(1, 2, 3, 0.5))
    sample = design.sample(0)
    u = sample.truth - sample.indicators
    assert_allclose(sample.indicators.std(axis=0), design.index_sd, rtol=0.03)
    assert_allclose(u.std(axis=0), design.error_sd, rtol=0.03)
    roots = np.sqrt(design.shares)
    assert_allclose(np.corrcoef(sample.indicators.T), roots.T @ roots, atol=0.02)
    shocks = u[1:] - u[:-1] @ sample.transition.T
    assert_allclose(np.corrcoef(shocks.T), design.correlations, atol=0.02)
    assert_allclose(np.cov(shocks.T), sample.covariance, rtol=0.04)
    assert_allclose(np.poly(sample.transition), np.poly(np.array(design.transition)))


def test_the_index_is_the_plain_recursion():
    design = CASES[7].replace(components=[(1.535, -0.9)], shares=[[1, 1, 1, 1]], burn_in=7)
    path = lfilter([1], [1, -1.535, 0.9], np.random.default_rng(4).standard_normal(87))[7:]
    variance = 1.9 / (0.1 * (1.9**2 - 1.535**2))  # Of an AR(2) with unit shocks.
    assert_allclose(design.sample(4).indicators[:, 0], path / np.sqrt(variance), atol=1e-12)


def test_a_draw_measures_what_its_names_say():
    design = CASES[7].replace(estimators=["GM free"])
    figures, sample = design.draw(np.random.default_rng(0)), design.sample(0)
    data = sample.annual, sample.total, sample.indicators
    fit = fc.di_fonzo(*data, to=4, ma="free", intercept=False, quiet=True)
    beta, x, y = fit.coefficients[2, "x"], sample.indicators[:, 2], sample.truth[:, 2]
    expected = {
        "total_rmse": np.sqrt(np.mean((fit.values[2] - y) ** 2)),
        "index_mae": abs(beta - 1) * np.abs(x).mean(),
        "error_mae": np.abs(fit.values[2] - beta * x - (y - x)).mean(),
        "beta": beta,
        "beta_variance": fit.vcov.iloc[2, 2],
        "a": fit.rho[2],
    }
    assert {name: figures["GM free", name, 3] for name in expected} == pytest.approx(expected)


def test_the_sigma_of_the_tables_is_equation_5_9_without_its_factor():
    sample = CASES[1].sample(1)
    consistent, tables = (ESTIMATORS[name].function(sample) for name in ("GM consistent", "GM"))
    assert not consistent.indefinite
    a = consistent.rho.to_numpy()
    assert_allclose(tables.rho, a)
    assert_allclose(tables.covariance * (1 - np.outer(a, a) ** 4), consistent.covariance)


@pytest.mark.parametrize(
    ("values", "outcome"), [((3, 3), True), ((3, 1), None), ((3, -1), None), ((3, -3), False)]
)
def test_a_claim_is_decided_only_beyond_monte_carlo_error(values, outcome):
    assert all_positive(Estimate(value, 1.0, 1000) for value in values) is outcome


def test_a_researcher_can_change_the_regions_and_bring_an_estimator():
    flat = Estimator("flat", lambda sample: np.repeat(sample.annual / 4, 4, axis=0))
    design = RegionalDesign(
        years=15,
        transition=[0.9, 0.7],
        correlations=0.3,
        shares=np.full((4, 2), 0.25),
        estimators=["GM tied", flat, Estimator.di_fonzo("with a constant", intercept=True)],
    )
    means = design.run(draws=20).table.mean()
    assert (means["GM tied", "total_rmse"] < means["flat", "total_rmse"]).all()
    assert_allclose(means["with a constant", "beta"], 1, atol=0.2)


def test_designs_are_immutable_values():
    assert pickle.loads(pickle.dumps(CASES[5])) == CASES[5]
    assert hash(CASES[1].replace(years=20)) == hash(CASES[7])
    with pytest.raises(AttributeError):
        CASES[1].years = 20


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"yeras": 30}, "Did you mean 'years'"),
        ({"years": 2.5}, "whole number"),
        ({"transition": [1.0, 0.8, 0.7, 0.6]}, "unit circle"),
        ({"transition": [0.9, 0.8]}, "change `transition`, `correlations` and `shares` together"),
        ({"correlations": -0.5}, "positive definite"),
        ({"error_sd": 0}, "must be positive"),
        ({"shares": np.ones((4, 4))}, "must sum to 1"),
        ({"components": [[1.0]] * 4}, "must be stationary"),
        ({"estimators": ["gm tied"]}, "Did you mean 'GM tied'"),
        ({"estimators": ["GM", "GM"]}, "name of its own"),
    ],
)
def test_a_bad_setting_is_named_at_once(changes, message):
    with pytest.raises(fc.FinecastError, match=message):
        CASES[1].replace(**changes)


def test_the_comparison_holds_the_plain_statistics_and_both_sides_noise(short_run):
    table, draws = against_paper(short_run, case=7), short_run.table
    rmse, beta, a = (draws["GM", name, 2] for name in ("total_rmse", "beta", "a"))
    expected = {
        (3, "mean_rmse"): rmse.mean(),
        (3, "sd_rmse"): rmse.std(),
        (5, "mean_mae"): draws["DF", "error_mae", 2].mean(),  # The mislabelled row.
        (6, "rmse"): np.sqrt(((beta - 1) ** 2).mean()),
        (7, "bias"): draws["GM", "beta_variance", 2].mean() - beta.var(),
        (8, "bias"): a.mean() - 0.8,
        (8, "rmse"): a.std(),
    }
    assert len(table) == 136
    assert {key: table["ours"][(*key, "GM", 2)] for key in expected} == pytest.approx(expected)
    cell = table.loc[3, "mean_rmse", "GM", 2]
    assert cell["printed"] == 0.322
    assert cell["se"] == pytest.approx(rmse.std() * np.sqrt(1 / 200 + 1 / 1000))


def test_the_comparison_tells_the_right_case_from_a_wrong_one(short_run):
    right, wrong = (against_paper(short_run, case=case).loc[3, "mean_rmse"] for case in (7, 5))
    assert right["z"].abs().max() < 4 < wrong["z"].abs().median()


def test_the_comparison_needs_the_papers_estimators_and_cases(short_run):
    with pytest.raises(fc.FinecastError, match="'DF' and 'GM'"):
        against_paper(CASES[7].replace(estimators=["DF"]).run(draws=2), case=7)
    with pytest.raises(fc.FinecastError, match="from 1 to 7"):
        against_paper(short_run, case=8)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_mean_errors_of_table_3_reproduce_on_another_seed(case):
    table = against_paper(CASES[case].run(draws=1000, seed=2, stream=f"Case {case}"), case=case)
    means = table.loc[3].loc[["mean_rmse", "mean_mae"]]
    assert_allclose(means["ours"], means["printed"], rtol=0.05, atol=0.0005)


def test_a_regional_turn_stands_for_the_nearest_national_one_only():
    quarters = pd.period_range("1990Q1", periods=30, freq="Q")
    turns = bry_boschan(pd.Series(-np.abs(np.arange(30.0) - 10), quarters))  # Peaks in 1992Q3.
    national = {"peak_1": pd.Period("1992Q1"), "peak_2": pd.Period("1994Q1")}
    assert _italy._counterpart(turns, "peak_1", national) == pd.Period("1992Q3")
    assert _italy._counterpart(turns, "peak_2", national) is None


def test_the_italian_inputs_span_the_papers_years_and_add_up(data_dir):
    data = _italy_data.italy(*(data_dir / name for name in _italy_data.FILES))
    quarters = pd.period_range("1986Q1", "2004Q4", freq="Q")
    assert data.total.index.equals(quarters)
    assert data.indicators.dropna().index.equals(quarters)
    assert_allclose(data.total.groupby(quarters.year).sum(), data.annual.sum(axis=1))
    dated = {str(date) for date in bry_boschan(data.total).table.index}
    assert {"1992Q1", "1993Q3", "1996Q4"} <= dated  # Three of Table 9's five national dates.
