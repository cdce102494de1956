"""The study's inputs and its own checks. The harness's tests run it against its golden numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast import statespace
from finecast_replications.casals import (
    STUDY,
    _autocovariances,
    _data,
    _forecasts,
    _methods,
    _models,
    _table_2,
)

PUBLISHED = STUDY.published
PRINTED = _models.printed_model(PUBLISHED)


@pytest.fixture(scope="module")
def stand_in():
    return _data.assemble(PUBLISHED, *_data.simulate(PUBLISHED, np.random.default_rng(0)))


@pytest.fixture(scope="module")
def spain(data_dir):
    return _data.assemble(PUBLISHED, *_data.read(*(data_dir / name for name in _data.FILES)))


def test_table_2_is_as_printed_but_for_the_two_errata():
    rows = _table_2.aggregate_table_2()
    missed = {
        row.id: rows[int(row["model"])].figure(row["item"])
        for row in PUBLISHED.results(table=("2a", "2b"))
        if abs(rows[int(row["model"])].figure(row["item"]) - row.value) > row.rounding
    }
    assert set(missed) == {row.id for row in PUBLISHED.select(status="erratum")}
    assert missed["casals/2b/8/hf_states"] == 9


def test_the_autocovariance_check_accepts_a_closed_form_and_rejects_others():
    # Every fourth value of an AR(1) is an AR(1) in the fourth power.
    fine = statespace.Arima(ar=[1, -0.8])
    coarse = statespace.Arima(ar=[1, -(0.8**4)], sigma2=(1 - 0.8**8) / (1 - 0.8**2))

    def gap(conversion):
        return _autocovariances.autocovariance_gap(fine, coarse, 4, [conversion], differences=0)

    assert max(gap("first"), gap("last")) < 1e-12
    assert min(gap("sum"), gap("average")) > 0.1


def test_the_printed_model_has_its_cross_terms_the_right_way_round():
    assert_allclose(PRINTED.ma[1:], [[[-1.48, 0.044], [-0.84, -0.78]], [[0.36, 0], [0, 0]]])
    assert_allclose(PRINTED.covariance, [[0.06, 0.40], [0.40, 3.64]])


def test_the_stand_in_passes_through_table_3(stand_in):
    printed = _data.printed_series(PUBLISHED, "5.3", "vai").loc[:"2001Q4"]
    assert_allclose(stand_in.quarters[printed.index], printed, rtol=1e-9)


def test_the_stand_in_varies_as_the_printed_model_does():
    # Away from the anchors, second differences are the model's MA(2).
    paths = [_data.simulate(PUBLISHED, np.random.default_rng(seed))[0] for seed in range(20)]
    second = np.diff([path.loc["1984":"1997"] for path in paths], 2)
    variance = sum(row @ PRINTED.covariance @ row for row in PRINTED.ma[:, 0])
    # 1,080 correlated values estimate it to about 6%.
    assert_allclose(np.mean(second**2), variance, rtol=0.2)


def test_the_methods_are_those_of_table_4():
    assert {_methods.VARMA, *_methods.classical()} == set(_methods.LABELS)
    assert set(_methods.LABELS) == set(_forecasts.printed_errors(PUBLISHED).index)


def test_no_forecast_sees_its_own_total_or_a_later_indicator(stand_in):
    def forecasts(totals, indicator):
        contest = _forecasts.Contest(totals, lambda target: indicator, PRINTED)
        return contest.all_methods().estimates.loc["1999"]

    totals, indicator = stand_in.totals, _data.adjust(stand_in.production).values
    later_totals = totals + (totals.index.year >= 1999)
    later_indicator = indicator + (indicator.index.year >= 2000)
    assert_allclose(forecasts(later_totals, later_indicator), forecasts(totals, indicator))


def test_growth_errors_are_those_of_growth_from_the_last_total():
    totals = pd.Series(100 * 1.1 ** np.arange(6), pd.period_range("1996", "2001", freq="Y"))
    growth = {"varma": 1.11, "flat": 1.0}
    methods = {name: lambda past, target, g=g: g * past.iloc[-1] for name, g in growth.items()}
    test = fc.diagnostics.rolling_origin(totals, methods, targets=_forecasts.TARGETS)
    table = _forecasts.scores(test, totals)
    assert_allclose(table[["rank", "rmse_growth", "rmse_growth_pct"]], [[1, 1, 100], [2, 10, 1000]])


def test_the_files_are_read_at_the_right_dates(spain):
    printed = _data.printed_series(PUBLISHED, "data", "vai_annual")
    own = fc.ta(spain.quarters)[printed.index]
    assert_allclose(own.iloc[:2], printed.iloc[:2], atol=5e-4)
    assert_allclose(own, printed, rtol=0.01)
    assert_allclose(spain.totals[printed.index], printed)
    # Spanish industry closes in August.
    assert set(spain.production.groupby(spain.production.index.year).idxmin().dt.quarter) == {3}


def test_the_adjusted_indicator_is_near_the_authors(spain):
    printed = _data.printed_series(PUBLISHED, "data", "indicator")
    assert_allclose(_data.adjust(spain.production).values[printed.index], printed, rtol=0.02)


def test_the_one_method_without_an_indicator_gives_its_printed_error(spain):
    contest = _forecasts.Contest(spain.totals, lambda target: spain.production, PRINTED)
    name = "boot_feibes_lisman"
    method = _methods.classical()[name]
    test = contest.backtest({name: lambda past, target: contest.rival(method, past, target)})
    assert_allclose(test.table["rmse"], _forecasts.printed_errors(PUBLISHED)[name], atol=0.01)


def test_the_splice_takes_the_printed_quarters_and_joins_them_by_a_straight_ratio(stand_in):
    printed = _data.printed_series(PUBLISHED, "data", "indicator")
    ours = _data.adjust(stand_in.production).values
    spliced = _data.splice(PUBLISHED, ours)
    assert_allclose(spliced[printed.index], printed)
    ratio, ends = (spliced / ours).loc["1982":"1999"], printed / ours[printed.index]
    assert_allclose(np.diff(ratio, 2), 0, atol=1e-12)
    assert ratio.mean() == pytest.approx(ends.loc["1981":"2000"].mean())


def test_with_the_printed_quarters_the_printed_model_gives_table_3(spain):
    indicator = _data.splice(PUBLISHED, _data.adjust(spain.production).values)
    printed = _data.printed_series(PUBLISHED, "5.3", "vai").loc[:"2001Q4"]
    ours = statespace.smooth(PRINTED, spain.totals, indicator).values["vai"]
    assert_allclose(ours[printed.index], printed, atol=0.05)  # Unspliced, the gap reaches 0.21.
