"""Each vintage of `revisions` is `td` on the data of its time."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc

Y, X = (series["1990":] for series in fc.datasets.example())


@pytest.mark.parametrize("method", ["chow-lin-maxlog", "fernandez", "denton-cholette"])
def test_vintages_are_td_on_data_cut_by_hand(method):
    result = pickle.loads(pickle.dumps(fc.revisions(Y, X, holdout=3, method=method)))
    vintages = result.vintages
    assert [str(year) for year in vintages] == ["2005", "2006", "2007", "2008"]
    for year in vintages:
        fit = fc.td(Y[:year], X[: f"{year + 1}Q4"], method=method)
        assert vintages[year].dropna().equals(fit.values)
        assert result.coefficients.loc[year].tolist() == fit.coefficients.tolist()
    assert result.values.equals(fit.values)
    assert result.max_gap < 1e-9


def test_the_tables_sum_up_the_changes():
    result = fc.revisions(Y, X, holdout=2)
    fits = {year: fc.td(Y[: str(year)], X) for year in (2006, 2007, 2008)}
    moves = {year: (fits[year].values - fits[year - 1].values).abs() for year in (2007, 2008)}
    forecast = fits[2007].values["2008"].sum()
    assert result.table.iloc[-1].to_dict() == pytest.approx(
        {
            "total": Y["2008"],
            "forecast": forecast,
            "surprise": Y["2008"] - forecast,
            "revised_new": moves[2008]["2008"].max(),
            "revised_old": moves[2008][:"2007"].max(),
            "rho": fits[2008].rho,
        }
    )
    for age in (0, 1, 5):
        sizes = np.concatenate([moves[year][str(year - age)] for year in moves])
        levels = np.concatenate([fits[year - 1].values[str(year - age)] for year in moves])
        expected = [8, sizes.mean(), sizes.max(), 100 * sizes.mean() / levels.mean()]
        assert_allclose(result.by_age.loc[age], expected, rtol=1e-9)


def test_a_method_without_memory_never_revises_earlier_years():
    result = fc.revisions(Y.to_numpy(), X.to_numpy(), to=4, method="denton", h=0)
    assert len(result.table) == len(Y) // 2
    assert result.table["revised_old"].max() < 1e-10 < result.table["revised_new"].min()


@pytest.mark.parametrize("to", ["daily", "weekly"])
def test_calendars_without_indicators_and_a_missing_total(to):
    y = pd.Series([31, 29, np.nan, 45, 20, 33], pd.period_range("2020-01", periods=6, freq="M"))
    with pytest.warns(fc.FinecastWarning, match="no total for 2020-03") as caught:
        result = fc.revisions(y, to=to, method="denton-cholette", lower=0, holdout=3)
    assert len(caught) == 1
    assert result.table["total"].tolist() == [45, 20, 33]
    assert_allclose(
        fc.ta(result.vintages.iloc[:, 1], to="monthly")["2020-05"], result.table["forecast"].iloc[1]
    )


def test_too_long_a_holdout_names_the_vintage():
    with pytest.raises(fc.FinecastError, match=r"before 1992, so holdout must be lower\. Too few"):
        fc.revisions(Y, X, holdout=17)
