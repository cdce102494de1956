import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import finecast as fc
from support.regional import accounts, dense_nowcast, within

VALUES, NATIONAL, SHARES = accounts()
HISTORY = VALUES.loc[:2008]
GROUPS = pd.Series(list("ABAACBAADDAD"), index=VALUES.columns)  # 6, 2, 1 and 3 units.
REGIONAL, LOCAL = within(VALUES, SHARES, GROUPS)


def nowcast(history=HISTORY, national=NATIONAL, weights=SHARES, **options):
    return fc.regional_nowcast(history, national, weights, **options)


@pytest.mark.parametrize("v", [0.0, 1000.0])
@pytest.mark.parametrize(("last", "lags"), [(2008, 1), (2007, 1), (2007, 2), (2006, 3), (2008, 3)])
def test_nowcast_is_dense_conditioning_on_the_papers_moments(last, lags, v):
    history = VALUES.loc[:last]
    mean, covariance = dense_nowcast(history, NATIONAL, SHARES.loc[2009], 2009, lags, v)
    fit = nowcast(history, target=2009, lags=lags, total_variance=v)
    assert fit.horizon == 2009 - last
    assert_allclose(fit.values, mean, rtol=1e-10)
    # The dense route subtracts variances that agree to three digits, after a near-singular solve.
    assert_allclose(fit.values_se**2, np.diag(covariance), rtol=1e-7)
    assert fit.max_gap == pytest.approx(abs(NATIONAL[2009] - SHARES.loc[2009] @ mean), abs=1e-6)


@pytest.mark.parametrize("lags", [1, 2])
def test_perfectly_correlated_years_give_the_benchmark(lags):
    values = pd.DataFrame(np.outer(1.03 ** np.arange(10), VALUES.iloc[0]), VALUES.index)
    w = pd.Series(SHARES.iloc[0].to_numpy())
    national = values @ w * np.r_[np.ones(9), 0.9]
    for method in ("conditional", "proportional"):
        fit = nowcast(values.loc[:2008], national, w, lags=lags, method=method)
        assert_allclose(fit.values, 0.9 * values.loc[2009], rtol=1e-12)


def test_the_benchmark_needs_one_year_and_has_no_error_model():
    fit = nowcast(HISTORY.loc[[2008]], method="proportional")
    assert_allclose(fit.values, HISTORY.loc[2008] * NATIONAL[2009] / NATIONAL[2008])
    assert fit.values_se.isna().all()
    assert fit.max_gap == pytest.approx(abs(SHARES.loc[2009] @ fit.values - NATIONAL[2009]))
    with pytest.raises(fc.FinecastError, match="no model of its errors"):
        fit.interval()


@pytest.mark.parametrize("c", [1e-9, 1e12, -1.0])
def test_scaling_the_data_scales_the_result(c):
    base = nowcast(lags=2, total_variance=1000)
    fit = nowcast(c * HISTORY, c * NATIONAL, lags=2, total_variance=1000 * c**2)
    assert_allclose(fit.values, c * base.values, rtol=1e-11)
    assert_allclose(fit.values_se, abs(c) * base.values_se, rtol=1e-9)


def test_weights_are_never_normalised():
    fit = nowcast(national=50 * NATIONAL, weights=50 * SHARES)
    assert_allclose(fit.values, nowcast().values, rtol=1e-12)


def test_rows_and_columns_are_matched_by_label():
    fit = nowcast(HISTORY.iloc[::-1, ::-1], NATIONAL.sample(frac=1, random_state=0), lags=2)
    assert list(fit.values.index) == list(HISTORY.columns[::-1])
    assert_allclose(fit.values.iloc[::-1], nowcast(lags=2).values, rtol=1e-12)


@pytest.mark.parametrize(
    "label",
    [
        str,
        float,
        lambda year: pd.Period(str(year), "Y"),
        lambda year: f"{year}-01-01",
        lambda year: pd.Timestamp(year, 1, 1),
        lambda year: pd.Timestamp(year, 12, 31),
    ],
)
def test_every_kind_of_year(label):
    fit = nowcast(HISTORY.rename(index=label), weights=SHARES.rename(label), target=label(2009))
    assert_allclose(fit.values, nowcast().values, rtol=0)


APRIL_TO_MARCH = {
    "first day": lambda year: pd.Timestamp(year, 4, 1),
    "last day": lambda year: pd.Timestamp(year + 1, 3, 31),
    "period": lambda year: pd.Period(str(year + 1), "Y-MAR"),
}


@pytest.mark.parametrize("other", APRIL_TO_MARCH.values())
@pytest.mark.parametrize("name", APRIL_TO_MARCH)
def test_financial_years_are_matched_by_their_span(name, other):
    history = HISTORY.rename(index=APRIL_TO_MARCH[name])
    for target in (None, other(2009), pd.Timestamp(2009, 10, 15), pd.Timestamp(2010, 2, 1)):
        fit = nowcast(history, NATIONAL.rename(other), SHARES.rename(other), target=target)
        assert_allclose(fit.values, nowcast().values, rtol=0)
        assert (fit.target, fit.horizon) == (2009 if name == "first day" else 2010, 1)


@pytest.mark.parametrize("label", [int, lambda year: pd.Period(str(year), "Y")])
def test_financial_years_are_not_matched_with_others(label):
    history = HISTORY.rename(index=APRIL_TO_MARCH["first day"])
    with pytest.raises(fc.FinecastError, match=r"`national`.*2000-04-01 \(a year from April"):
        nowcast(history, NATIONAL.rename(label), SHARES.loc[2009])


def test_dates_within_a_month_match_only_their_like():
    history = HISTORY.rename(index=lambda year: pd.Timestamp(year, 4, 6))
    starts = NATIONAL.rename(lambda year: pd.Timestamp(year, 4, 6))
    expected = nowcast(weights=SHARES.loc[2009]).values
    assert_allclose(nowcast(history, starts, SHARES.loc[2009]).values, expected, rtol=0)
    with pytest.raises(fc.FinecastError, match="2001-04-05, cannot be matched"):
        nowcast(history, NATIONAL.rename(lambda y: pd.Timestamp(y + 1, 4, 5)), SHARES.loc[2009])


def test_one_table_dates_its_years_in_one_way():
    national = NATIONAL.rename(lambda y: pd.Timestamp(y, 4 if y == 2009 else 1, 1))
    with pytest.raises(fc.FinecastError, match=r"2009-04-01.*Date all its years alike"):
        nowcast(national=national)


def test_years_that_are_not_read_may_have_gaps():
    history = HISTORY.drop(2005).mask(HISTORY.lt(HISTORY.loc[2002]))
    assert_allclose(nowcast(history, NATIONAL.loc[2008:]).values, nowcast().values, rtol=0)


def test_intervals_use_the_degrees_of_freedom_of_the_regression():
    fit = nowcast(lags=2)
    half = stats.t.ppf(0.95, 12 - 3) * fit.values_se
    assert_allclose(fit.interval(0.9), np.c_[fit.values - half, fit.values + half])


def test_within_regions_is_the_estimator_run_in_each():
    fit = nowcast(HISTORY, REGIONAL, LOCAL, groups=GROUPS.iloc[::-1])
    rules = {"A": "conditional", "B": "proportional", "C": "lone unit", "D": "conditional"}
    assert fit.totals["rule"].to_dict() == rules
    for region in "AD":
        units = GROUPS.index[GROUPS.eq(region)]
        w = LOCAL.loc[2009, units]
        mean, covariance = dense_nowcast(HISTORY[units], REGIONAL[region], w, 2009, 1, 0)
        assert_allclose(fit.values[units], mean, rtol=1e-10)
        assert_allclose(fit.covariance().loc[units, units], covariance, rtol=1e-6)
    assert fit.values["u4"] == pytest.approx(VALUES.loc[2009, "u4"])
    assert fit.values_se["u4"] == 0
    draws = fit.sample(draws=3, seed=0) * LOCAL.loc[2009]
    assert_allclose(draws.T.groupby(GROUPS).sum().T, [REGIONAL.loc[2009].sort_index()] * 3)


def test_a_lone_unit_takes_even_a_noisy_total():
    fit = nowcast(HISTORY, REGIONAL, LOCAL, groups=GROUPS, total_variance=100)
    assert fit.values["u4"] == pytest.approx(REGIONAL.loc[2009, "C"])
    assert fit.values_se["u4"] == pytest.approx(10)


@pytest.mark.parametrize("before", [[102, 98], [100, 100]], ids=["overtaken", "equal"])
def test_two_units_grow_in_proportion_and_keep_an_error(before):
    history = pd.DataFrame([before, [99, 101]], [2007, 2008], ["a", "b"])
    with pytest.warns(fc.FinecastWarning, match="too few or too alike"):
        fit = nowcast(history, pd.Series({2008: 200, 2009: 220}), {"a": 1, "b": 1})
    assert_allclose(fit.values, [108.9, 111.1])
    assert (fit.values_se > 0.5).all()


def test_equal_units_grow_in_proportion():
    history = pd.DataFrame(0.1, [2007, 2008], list("abc"))
    with pytest.warns(fc.FinecastWarning, match="too few or too alike"):
        fit = nowcast(history, pd.Series({2008: 0.3, 2009: 0.6}), dict.fromkeys("abc", 1))
    assert_allclose(fit.values, 0.2)


def test_memory_is_linear_in_the_units():
    values, national, shares = accounts(units=50_000, years=4)
    tracemalloc.start()
    fit = nowcast(values.iloc[:-1], national, shares, lags=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 50_000  # A square matrix would take 400,000 bytes a unit.
    assert fit.max_gap < 1e-8


def test_the_result_stands_apart_from_its_inputs():
    history, shares = HISTORY.copy(), SHARES.loc[2009].copy()
    fit = nowcast(history, weights=shares)
    text = str(fit)
    history.iloc[:], shares.iloc[:] = 0.0, 0.0
    assert str(pickle.loads(pickle.dumps(fit))) == text
    assert "Nowcast of 2009 from 2008" in text


@pytest.mark.parametrize("method", ["conditional", "proportional"])
def test_plot_names_the_units_as_typed(method):
    def rename(table):
        return table.rename(columns={"u0": r"$\bad{$"})

    figure = nowcast(rename(HISTORY), weights=rename(SHARES), method=method).plot()
    figure.draw_without_rendering()
    assert len(figure.axes[0].get_yticklabels()) == 12


def test_a_negative_estimate_is_flagged():
    history = pd.DataFrame([[2, 40, 60, 100], [1, 41, 60, 100]], [2007, 2008])
    national = pd.Series({2008: 202 / 1.009, 2009: 200})
    with pytest.warns(fc.FinecastWarning, match="negative for 0"):
        nowcast(history.replace(1, 0.01), national / 1.001, pd.Series(1, range(4)))


def with_cell(table, value, year=2007):
    table = table.astype(object)
    table.loc[year, "u3"] = value
    return table


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"history": HISTORY.drop(2007)}, "`history` has no figure for 2007"),
        ({"history": with_cell(HISTORY, np.nan)}, r"no value at \(2007, u3\)"),
        ({"history": with_cell(HISTORY, "n/a")}, r"'n/a' at \(2007, u3\)"),
        ({"history": HISTORY.loc[2007:], "lags": 2}, "too short.*back to 2006"),
        ({"history": HISTORY.T}, "Transpose"),
        ({"history": HISTORY.rename({2001: 2002})}, "same year more than once: 2002"),
        ({"history": HISTORY.reindex(VALUES.index), "target": 2010}, "empty in 2009"),
        ({"history": VALUES}, "nothing to estimate"),
        ({"history": VALUES, "target": 2009}, "2009 is not after 2009"),
        ({"history": HISTORY.iloc[:0]}, "`history` is empty"),
        ({"history": NATIONAL, "national": HISTORY}, "order of the arguments"),
        ({"history": HISTORY.set_axis(pd.period_range("2000", periods=9, freq="Q"))}, "per year"),
        ({"national": NATIONAL.drop(2008)}, "`national` has no figure for 2008"),
        ({"national": NATIONAL, "target": 2010}, "`national` has no figure for 2010"),
        ({"national": NATIONAL * np.r_[np.ones(9), -1]}, "non-zero and of one sign"),
        ({"national": REGIONAL}, "also `groups`"),
        ({"national": 1000 * NATIONAL}, "same area in the same unit"),
        ({"national": SHARES.loc[2009], "weights": NATIONAL}, "`weights` lacks 'u0'"),
        ({"weights": 100 * SHARES}, "the weights sum to 100"),
        ({"weights": SHARES.drop(columns="u3")}, "`weights` lacks 'u3'"),
        ({"weights": SHARES.assign(extra=0.0)}, "`history` lacks 'extra'"),
        ({"weights": SHARES.loc[:2008]}, "no row for 2009"),
        ({"weights": with_cell(SHARES, -0.1, 2009)}, "negative for u3"),
        ({"weights": SHARES.mul(np.r_[np.ones(9), 100], axis=0)}, "sum of `weights` changes"),
        ({"weights": SHARES.iloc[-1].to_numpy()}, "matched by label"),
        ({"national": REGIONAL, "groups": GROUPS}, "weighted sum of `history` in"),
        ({"national": REGIONAL[["A", "B"]], "groups": GROUPS}, "`national` lacks 'C', 'D'"),
        ({"lags": 0}, "`lags` must be a whole number"),
        ({"target": 2009.5}, "`target` must name a year"),
        ({"total_variance": -1}, "`total_variance` must be a finite number"),
        ({"method": "proportionnal"}, "Did you mean 'proportional'"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(fc.FinecastError, match=message):
        nowcast(**changes)


def test_a_small_miss_of_the_known_total_warns_unless_the_total_is_that_noisy():
    with pytest.warns(fc.FinecastWarning, match="absorb this discrepancy"):
        nowcast(national=1.02 * NATIONAL)
    assert nowcast(national=1.02 * NATIONAL, total_variance=300.0**2).max_gap > 0


def test_growing_populations_as_weights_warn():
    people = SHARES.mul(1.01 ** np.arange(10), axis=0)
    with pytest.warns(fc.FinecastWarning, match=r"changes by \+1.0%"):
        nowcast(national=(VALUES * people).sum(axis=1), weights=people)


def with_a_copied_year(year):
    values = VALUES / 1000
    values.loc[year] = (1.02 * values.loc[year - 1]).round(2)
    return values, (values * SHARES).sum(axis=1)


@pytest.mark.parametrize(("year", "lags"), [(2007, 2), (2007, 3), (2006, 3)])
def test_a_year_derived_from_the_one_before_is_named_and_does_no_harm(year, lags):
    values, national = with_a_copied_year(year)
    with pytest.warns(fc.FinecastWarning, match=f"figures of {year} all but follow"):
        fit = nowcast(values.loc[:2008], national, lags=lags)
    assert_allclose(fit.values, values.loc[2009], rtol=0.03)


def test_a_derived_last_year_is_named_because_it_leaves_no_error_to_measure():
    values, national = with_a_copied_year(2008)
    with pytest.warns(fc.FinecastWarning, match="2008 all but follow.*far too small"):
        nowcast(values.loc[:2008], national)


def test_within_regions_a_derived_year_is_named_with_its_region():
    values, _ = with_a_copied_year(2007)
    regional, local = within(values, SHARES, GROUPS)
    with pytest.warns(fc.FinecastWarning) as caught:
        nowcast(values.loc[:2008], regional, local, lags=2, groups=GROUPS)
    assert re.search("figures of 2007.*A.*far off. Use lags=1", str(caught[0].message))


def test_robust_intervals_are_those_of_a_forecast_from_least_squares():
    history = HISTORY.loc[2006:]
    fit, (units, lags) = nowcast(history, lags=2), (history.shape[1], 2)
    z = ((history - history.mean(axis=1).to_numpy()[:, None]).T / history.std(axis=1)).to_numpy()
    fitted, applied = z[:, :2], z[:, 1:]
    leverage = np.diag(applied @ np.linalg.inv(fitted.T @ fitted) @ applied.T)
    widths = [fit.interval(robust=robust)["upper"] - fit.values for robust in (True, False)]
    assert_allclose((widths[0] / widths[1]) ** 2, (1 + leverage) * (units - 1) / (units - 1 - lags))


def test_robust_intervals_remember_a_rough_year():
    rough = HISTORY.copy()
    rough.loc[2003] *= np.resize([0.8, 1.2], rough.shape[1])
    calm, wary = nowcast(), nowcast(rough)
    assert_allclose(wary.interval(), calm.interval())
    assert (wary.interval(robust=True)["upper"] > calm.interval(robust=True)["upper"]).all()
