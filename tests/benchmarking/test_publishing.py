"""Rounding that adds up, and stored fits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import finecast as fc
from finecast._methods import BENCHMARK_METHODS
from support.cholette import series, two_way

Y, X, C = series()
STORED = Path(__file__).parent.parent / "stored" / "benchmark-format-1.json"
SPANS = pd.DataFrame({"start": X.index[[8, 0]], "end": X.index[[13, 3]], "value": [590, 410]})


def stored_case():
    options = {"alterability": pd.Series(2.0, X.index[5:7]), "known": {"2015Q1": 100.0}}
    return fc.benchmark(Y[:-1], X[:-4], bias="estimate", **options)


@pytest.mark.parametrize("decimals", [-1, 0, 2])
def test_a_rounded_series_keeps_its_totals(decimals):
    fit = fc.benchmark(Y, X)
    rounded = fit.rounded(decimals)
    assert_allclose(C @ rounded, Y.round(decimals), atol=1e-9)
    assert rounded.equals(rounded.round(decimals))
    assert (rounded - fit.values).abs().max() < 10.0**-decimals


@pytest.mark.parametrize("seed", range(5))
def test_a_rounded_table_keeps_both_margins_and_its_totals(seed):
    _, table, margins = two_way(seed, 3, 4)
    cells = table.drop(columns=list(margins))
    truth = (cells * np.random.default_rng(seed).normal(1, 0.03, cells.shape)).round()
    table = table.assign(**{name: truth[parts].sum(axis=1) for name, parts in margins.items()})
    fit = fc.reconcile(fc.ta(truth), table, constraints=margins, fixed=margins)
    rounded = fit.rounded(0)
    assert rounded.equals(rounded.round())
    assert (rounded - fit.values).abs().max().max() < 1
    assert fc.ta(rounded[cells.columns]).equals(fc.ta(truth))
    for name, parts in margins.items():
        assert rounded[parts].sum(axis=1).tolist() == table[name].tolist()


def test_totals_that_cannot_all_be_rounded_are_named_and_the_margins_kept():
    table = pd.DataFrame(
        {"a": 1.0, "b": 1.0, "t": 2.0}, pd.period_range("2020Q1", "2020Q4", freq="Q")
    )
    totals = pd.DataFrame({"a": 4.4, "b": 4.4, "t": 8.8}, [2020])
    fit = fc.reconcile(totals, table, constraints="t = a + b")
    with pytest.warns(fc.FinecastWarning, match="1 of 7 .* at most 1. They are: the total of '.'"):
        rounded = fit.rounded()
    assert rounded["t"].equals(rounded["a"] + rounded["b"])
    assert ((rounded.sum() - totals.iloc[0]).abs() < 1).all()


def test_rounding_keeps_bounds_and_inequalities():
    table = pd.DataFrame({"a": [2.2], "b": [5.6], "c": [3.6]}, [2020])
    fit = fc.reconcile(None, table, constraints="b + c <= 9.5", lower={"a": 2.3})
    assert fit.rounded().iloc[0].tolist() in ([3, 6, 3], [3, 5, 4])


def assert_reloads(fit, path, newer):
    fit.save(path)
    loaded = fc.load(path)
    pd.testing.assert_series_equal(loaded.values, fit.values, check_exact=True)
    assert loaded.summary() == fit.summary()
    assert loaded.totals.equals(fit.totals)
    pd.testing.assert_frame_equal(loaded.apply(newer).growth(), fit.apply(newer).growth())


@pytest.mark.parametrize("method", BENCHMARK_METHODS)
def test_a_loaded_fit_applies_as_the_original_does(method, tmp_path):
    totals = series(conversion="last")[0]
    fit = fc.benchmark(totals, X[:-2], method=method, conversion="last")
    assert_reloads(fit, tmp_path / "fit.json", X)


def test_spans_and_dated_options_are_stored(tmp_path):
    options = {"breaks": {X.index[6]: 50}, "totals_alterability": pd.Series({1: 0.5})}
    fit = fc.benchmark(SPANS, X[:-2], method="denton-cholette", **options)
    assert_reloads(fit, tmp_path / "spans.json", X)
    assert_reloads(stored_case(), tmp_path / "series.json", X)


def test_a_file_of_format_1_opens():
    newer, expected = (fit.apply(X, y=Y) for fit in (fc.load(STORED), stored_case()))
    assert_allclose(newer.values, expected.values)
    assert_allclose(newer.values_se, expected.values_se, atol=1e-9)
