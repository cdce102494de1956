"""Summaries say what was fitted, and plots draw the numbers of their result."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from numpy.testing import assert_allclose
from scipy import stats

import finecast as fc

Y, X = (series["1995":] for series in fc.datasets.example())
HOSTILE = r"_<b>$\frac$ 5%"  # Markup to HTML and to matplotlib, which also hides "_" labels.


def drawn(ax, label):
    (artist,) = [child for child in ax.get_children() if child.get_label() == label]
    return artist


def render(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)


def test_the_summary_of_a_regression():
    fit = fc.td(Y[1:], X, method="chow-lin-fixed", fixed_rho=0.8, outliers=["2001Q3"])
    text = str(fit)
    assert "13 annual (sum), 1996 to 2008" in text
    assert "59 quarterly, 1995Q1 to 2009Q3, 4 backcast, 3 extrapolated" in text
    assert "0.8 (fixed)" in text
    assert "Largest gap" in text
    t = fit.coefficients.iloc[-1] / fit.se.iloc[-1]
    assert text.split()[-2:] == [f"{t:.2f}", f"{2 * stats.t.sf(abs(t), 10):.3f}"]


def test_the_summary_names_bounds_and_keeps_warnings():
    y = pd.Series([100, 1, 1, 100], range(2020, 2024))
    text = str(fc.td(y, method="denton-cholette", lower=0))
    assert "proportional, h = 1" in text
    assert "lower=0" in text
    assert "2021Q2, 2021Q3" in text
    with pytest.warns(fc.FinecastWarning) as caught:
        free = fc.td(y, method="denton-cholette")
    assert str(caught[0].message) in free.summary()


def test_the_plot_holds_the_estimate_its_band_the_totals_and_the_indicator():
    fit = fc.td(Y, X)
    top, bottom = fit.plot(level=0.8).axes
    assert_allclose(drawn(top, "estimate").get_ydata(), fit.values)
    band = drawn(top, "80% interval").get_paths()[0].vertices[:, 1]
    assert set(band) == set(fit.interval(0.8).to_numpy().ravel())
    bars = np.array(drawn(top, "totals ÷ 4").get_segments())
    assert_allclose(bars[:, 0, 1], Y / 4)
    assert [dates.num2date(x).strftime("%Y-%m") for x in bars[0, :, 0]] == ["1995-02", "1995-11"]
    assert_allclose(drawn(bottom, "consumption").get_ydata(), X)


def test_daily_totals_are_spread_over_their_true_lengths():
    y = pd.Series([310, 290, 0], pd.date_range("2020-01-01", periods=3, freq="MS", tz="UTC"))
    figure = fc.td(y, to="daily", method="denton-cholette", lower=0).plot()
    (ax,) = figure.axes
    bars = np.array(drawn(ax, "totals ÷ number of periods").get_segments())
    assert_allclose(bars[:, 0, 1], [10, 10, 0])
    assert_allclose(bars[:, 1, 0] - bars[:, 0, 0], [30, 28, 30])
    assert list(drawn(ax, "bound 0").get_ydata()) == [0, 0]
    render(figure)


@pytest.mark.parametrize(("conversion", "places"), [("first", [0, 3, 6]), ("last", [2, 5, 8])])
def test_stocks_are_points_at_their_periods(conversion, places):
    (ax,) = fc.td([4, 6, 5], to=3, conversion=conversion, method="fernandez").plot().axes
    points = drawn(ax, f"given ({conversion} of each period)").get_xydata()
    assert points.T.tolist() == [places, [4, 6, 5]]


def test_the_plots_of_many_series_and_of_revisions():
    many = fc.td_many(pd.DataFrame({"a": Y, "b": 2 * Y, "c": Y + 9}), X)
    assert [ax.get_title("left") for ax in many.plot().axes] == ["a", "b", "c"]
    assert_allclose(drawn(many.plot("b").axes[0], "estimate").get_ydata(), many.values["b"])
    result = fc.revisions(Y, X, holdout=2)
    top, bottom = result.plot().axes
    ahead = drawn(top, "their extrapolations").get_ydata()
    assert_allclose(ahead, result.vintages.iloc[:, 0]["2006Q4":"2007Q4"])
    assert_allclose([bar.get_height() for bar in bottom.patches], result.by_age["mean_abs"][:6])


@pytest.mark.parametrize(
    "make",
    [
        lambda y, x: fc.td(y, pd.DataFrame({x.name: x, "square": x**2})),
        lambda y, x: fc.td_many(y.to_frame(), x),
        lambda y, x: fc.compare(y, x, holdout=2, methods="ols"),
        lambda y, x: fc.revisions(y, x, holdout=2),
    ],
    ids=["td", "td_many", "compare", "revisions"],
)
def test_names_stay_text(make):
    result = make(Y.rename(HOSTILE), X.rename(HOSTILE))
    assert HOSTILE in repr(result)
    assert "<b>" not in result._repr_html_()
    render(result.plot())  # Read as mathematics, the name would not parse.
