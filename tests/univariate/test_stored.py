"""A stored fit is the fit, in this release and in later ones."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_series_equal

import finecast as fc
from finecast._methods import TD_METHODS
from support import textbook
from support.methods import needs
from support.textbook import assert_near

pytestmark = pytest.mark.filterwarnings("ignore::finecast.FinecastWarning")

totals, indicator = textbook.simulate(textbook.aggregation(12, 4, before=4, after=6))
Y = pd.Series(totals, pd.period_range("2010", periods=12, freq="Y"), name="sales")
X = pd.Series(indicator[:, 0], pd.period_range("2009Q1", periods=58, freq="Q"), name="exports")


def reloaded(fit, folder):
    fit.save(folder / "fit.json")
    return fc.load(folder / "fit.json")


def assert_same(found, expected):
    assert found.summary() == expected.summary()
    assert_series_equal(found.values, expected.values, check_exact=True, check_freq=False)
    assert_series_equal(found.totals, expected.totals, check_exact=True, check_freq=False)
    if expected.values_se is not None:
        assert found.values_se.tolist() == expected.values_se.tolist()


@pytest.mark.parametrize("method", TD_METHODS)
def test_every_method_applies_exactly_as_before(method, tmp_path):
    fit = fc.td(Y[:-1], X[4:-5], method=method, **needs(method))
    loaded = reloaded(fit, tmp_path)
    assert_same(loaded, fit)
    applied = fit.apply(X, y=Y)
    assert_same(loaded.apply(X, y=Y), applied)
    assert_same(reloaded(applied, tmp_path).apply(X * 1.01), applied.apply(X * 1.01))


@pytest.mark.parametrize(
    "options",
    [
        {"outliers": {pd.Period("2015Q2"): "shift", "2012": "pulse"}, "start": 2011},
        {"outliers": [dt.date(2015, 5, 1), pd.Timestamp("2016-02-01")], "end": (2019, 1)},
        {"fixed_coefficients": {"exports": 1}, "lower": np.float32(85), "upper": np.inf},
        {"known": {"2012Q1": 90.0}, "conversion": "average", "intercept": False},
    ],
)
def test_options_survive(options, tmp_path):
    fit = fc.td(Y, X[:-2], **options)
    assert_same(reloaded(fit, tmp_path).apply(X), fit.apply(X))


def test_a_formula_and_a_perfect_fit_survive(tmp_path):
    data = {"sales": Y, "a b": X}
    fit = fc.td("log(sales) ~ log(`a b`) + offset(`a b` / 100)", data=data, conversion="last")
    assert_same(reloaded(fit, tmp_path).apply(X * 1.01), fit.apply(X * 1.01))
    assert reloaded(fc.td(Y * 0, X), tmp_path).logl == np.inf


def days(*span, **how):
    index = pd.date_range(*span, **how).rename("day")
    return pd.Series(np.arange(len(index)) % 5 + 10.0, index)


@pytest.mark.parametrize(
    ("fine", "to"),
    [
        (days("2020-01-01", "2020-06-30", freq="B").drop(pd.Timestamp("2020-04-13")), "monthly"),
        (days("2020-03-25", "2020-04-02", freq="h", tz="Europe/Zurich"), "daily"),
        (days("2020-01-01", "2022-12-01", freq="MS").shift(14, freq="D"), "quarterly"),
        (days("2020-01-05", "2020-12-27", freq="W"), "monthly"),
        (X.set_axis(X.index.asfreq("Q-MAR")), "Y-MAR"),
        (X.reset_index(drop=True), 4),
    ],
)
def test_calendars_survive(fine, to, tmp_path):
    undated = {"to": to} if isinstance(to, int) else {}
    fit = fc.td(2 * fc.ta(fine, to=to) + 1, fine, method="fernandez", intercept=False, **undated)
    loaded = reloaded(fit, tmp_path)
    assert_same(loaded, fit)
    assert_same(loaded.apply(fine), fit.apply(fine))


def test_a_file_of_format_1_opens():
    fit = fc.load(Path(__file__).parent.parent / "stored" / "td-format-1.json")
    again = fc.td(Y[:-1], X[:-4], outliers=["2015Q2"], known={"2010Q1": 90.0}, lower=0)
    assert_near(fit.values, again.values, 1e-7)
    assert_near(fit.apply(X, y=Y).values, again.apply(X, y=Y).values, 1e-7)
    assert_near(fit.values_se, again.values_se, 1e-6)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "not complete JSON"),
        (lambda text: "", "not complete JSON"),
        (lambda text: "[" * 100_000, "not complete JSON"),
        (lambda text: "[1]", "lacks the keys"),
        (lambda text: '{"format": 1, "studies": []}', "lacks the keys"),
        (lambda text: text.replace('"origin": 0', '"origin": 1'), "changed since it was saved"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "in format 2.*Upgrade"),
    ],
)
def test_a_damaged_or_later_file_is_refused(damage, message, tmp_path):
    path = tmp_path / "fit.json"
    fc.td(Y, X).save(path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(fc.FinecastError, match=message):
        fc.load(path)


def test_another_layout_of_the_same_json_opens_and_a_missing_file_is_named(tmp_path):
    path, fit = tmp_path / "fit.json", fc.td(Y, X)
    with pytest.raises(fc.FinecastError, match=r"fit\.json cannot be read"):
        fc.load(path)
    fit.save(path)
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True), "utf-8-sig")
    assert_same(fc.load(path), fit)
