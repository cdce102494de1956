"""`compare` and `revisions` for several series, against fits made by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from support.systems import quarterly_system

SYSTEM = quarterly_system(years=12, extra=2)
ANNUAL, TOTAL, X = SYSTEM.data


def by_hand(last_total, through, **options):
    known = ANNUAL[:last_total], TOTAL[:through], X[:through]
    return fc.di_fonzo(*known, **options, quiet=True)


@pytest.fixture(scope="module")
def ranking():
    return fc.compare(ANNUAL, X, total=TOTAL, holdout=2, horizon=2)


def test_each_forecast_sees_only_what_was_known(ranking):
    assert not ranking.failures
    expected = by_hand("2008", "2010Q4", error_model="random-walk").values[-4:].sum()
    assert_allclose(ranking.estimates.loc["2010", "random-walk"], expected)
    assert_allclose(ranking.actual, ANNUAL[-2:].to_numpy().ravel())
    assert_allclose(
        ranking.rmse_by_series.pow(2).mean()[ranking.table.index], ranking.table["rmse"] ** 2
    )


def test_every_candidate_meets_the_total_and_indicators_beat_none(ranking):
    assert ranking.errors.groupby(level="target").sum().abs().max(axis=None) < 1e-6
    assert ranking.table.loc["var1-diagonal", "relative_rmse"] < 0.9
    assert_allclose(ranking.fit("var1-diagonal").values, by_hand("2011", "2012Q2").values)


def test_reconciliation_moves_the_indicators_on_the_scale_of_the_totals(ranking):
    table = (X * ANNUAL.sum() / X[:48].sum()).assign(total=TOTAL)
    across = {"constraints": {"total": list(X)}, "fixed": ["total"]}
    expected = fc.reconcile(ANNUAL, table, **across, method="two-step", rho=1)
    assert_allclose(ranking.fit("two-step").values, expected.values)


def test_the_truth_is_matched_by_name_and_date():
    methods = {"mine": {"error_model": "random-walk", "shrinkage": 1}}
    ranking = fc.compare(ANNUAL, X, total=TOTAL, truth=SYSTEM.truth.iloc[6:, ::-1], methods=methods)
    fit = by_hand("2011", "2012Q2", error_model="random-walk", shrinkage=1)
    errors = (fit.values - SYSTEM.truth).to_numpy()[6:48]
    assert ranking.table.loc["mine", "rmse"] == pytest.approx(np.sqrt((errors**2).mean()))
    with pytest.warns(fc.FinecastWarning, match="does not meet the totals of north"):
        fc.compare(ANNUAL, X, total=TOTAL, truth=2 * SYSTEM.truth, methods=methods)


@pytest.mark.parametrize(
    "arguments",
    [
        {"y": ANNUAL, "indicators": X},
        {"y": ANNUAL, "total": TOTAL},
        {
            "y": ANNUAL,
            "indicators": {"north": X, "centre": None, "south": X["south"]},
            "total": TOTAL,
        },
        {"y": ANNUAL.to_numpy(), "indicators": X.to_numpy(), "total": TOTAL.to_numpy(), "to": 4},
        {"y": ANNUAL.mask(ANNUAL.eq(ANNUAL.iloc[4, 1])), "indicators": X, "total": TOTAL},
        {"y": ANNUAL.round(), "indicators": X, "total": TOTAL["2001Q2":], "reconcile": "annual"},
    ],
)
@pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")
def test_every_default_candidate_takes_these_data(arguments):
    assert fc.compare(**arguments, holdout=1).failures == {}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": ANNUAL["north"]}, "sum over several series"),
        ({"methods": ["random_walk"]}, "Did you mean 'random-walk'"),
        ({"methods": {"a": {"method": "two-step", "ma": "free"}}}, "no option of two-step"),
        ({"lower": 0}, "not shared"),
        ({"total": TOTAL[:6]}, "two or more totals"),
        ({"truth": SYSTEM.truth, "holdout": 2}, "nothing is forecast"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(fc.FinecastError, match=message):
        fc.compare(**{"y": ANNUAL, "indicators": X, "total": TOTAL} | changes)


def test_vintages_are_the_fits_of_their_time():
    history = fc.revisions(ANNUAL, X, total=TOTAL, holdout=2, error_model="random-walk")
    before, after = (
        by_hand(*dates, error_model="random-walk").values["south"]
        for dates in (("2009", "2010Q4"), ("2010", "2011Q4"))
    )
    assert_allclose(history.vintages["south"]["2009"].dropna(), before)
    row, sizes = history.table.loc[("2010", "south")], (after - before).dropna().abs()
    assert row["surprise"] == pytest.approx(ANNUAL["south"]["2010"] - before[-4:].sum())
    assert_allclose(row[["revised_new", "revised_old"]], [sizes[-4:].max(), sizes[:-4].max()])
    assert history.by_age.loc[0, "n"] == 2 * 4 * 3
    assert history.by_age.loc[0, "max_abs"] == history.table["revised_new"].max()
    assert "revisions with random-walk" in history.summary()
    assert len(history.plot().axes) == 3
