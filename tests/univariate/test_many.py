"""`td_many` is `td`, series by series, whatever the other series hold and wherever it runs."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import finecast as fc
from finecast.univariate import _many
from support.cluster import closed_port, local_cluster
from support.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore:.*came with a warning")


def tables(count=6, years=12, seed=0):
    rng = np.random.default_rng(seed)
    index = pd.period_range("2000Q1", periods=4 * years + 2, freq="Q")
    shape, names = (len(index), count), [f"s{i}" for i in range(count)]
    X = pd.DataFrame(100 + rng.normal(0.5, 1, shape).cumsum(axis=0), index, names)
    return fc.ta(2 * X + rng.normal(size=shape).cumsum(axis=0)), X


def ragged():
    Y, X = tables()
    Y.iloc[:2, 1] = Y.iloc[-1:, 2] = Y.iloc[5, 3] = np.nan
    X.iloc[:3, 4] = X.iloc[-5:, 2] = np.nan
    return Y, X


def single(*data, **options):
    with warnings.catch_warnings(action="ignore", category=fc.FinecastWarning):
        return fc.td(*data, **options)


def assert_same(many, name, fit):
    assert many.values[name].dropna().equals(fit.values)
    row = many.table.loc[name]
    assert (row["totals"], row["binding"]) == (len(fit.actual), len(fit.binding))
    assert row["max_gap"] == fit.max_gap
    assert many.table["warning"].fillna("")[name] == " ".join(fit.warnings)
    if fit.rho is not None:
        for field in ("rho", "truncated", "logl", "adj_r_squared"):
            assert row[field] == getattr(fit, field)
        assert_array_equal(many.coefficients.loc[name].dropna(), fit.coefficients)
        assert_allclose(many.values_se[name].dropna(), fit.values_se, rtol=1e-14)
        band = many.interval(0.9).xs(name, axis=1, level=1).dropna()
        assert_allclose(band, fit.interval(0.9), rtol=1e-14)


@pytest.mark.parametrize("method", METHODS)
def test_ragged_series_equal_td(method):
    Y, X = ragged()
    many = fc.td_many(Y, X[X.columns[::-1]], method=method)
    assert many.values.index.equals(X.index)
    for name in Y:
        assert_same(many, name, single(Y[name], X[name], method=method))


@pytest.mark.parametrize("lower", [None, 0])
@pytest.mark.parametrize("method", ["chow-lin-maxlog", "dynamic-maxlog"])
def test_series_of_one_shape_get_every_warning_and_error_of_td(method, lower):
    """Erratic series near zero: negative values, second optima, perfect fits and constants."""
    rng, (Y, X) = np.random.default_rng(1), tables(40, years=6)
    Y.iloc[:], X.iloc[:] = rng.lognormal(0, 1, Y.shape), rng.lognormal(0, 0.3, X.shape)
    X.iloc[:2] = np.nan
    X["s0"] = X["s7"] = X["s0"] * 0 + 1
    Y["s3"], Y["s4"], Y["s5"] = fc.ta(2 * X["s3"]).fillna(1), 0.0, Y["s5"] - 2
    options = {"method": method, "lower": lower, "truncated_rho": -1}
    with pytest.warns(fc.FinecastWarning, match="could not be estimated"):
        many = fc.td_many(Y, X, **options)
    for name in Y:
        try:
            fit = single(Y[name], X[name].rename("x"), **options)
        except fc.FinecastError as error:
            assert many.failures[name] == str(error)
        else:
            assert many.values[name].dropna().equals(fit.values)
            assert many.table.loc[name, "warning"] == " ".join(fit.warnings)
            assert many.table.loc[name, "binding"] == len(fit.binding)
    assert many.table["warning"].str.contains("more than one optimum").any()
    assert many.table["warning"].str.contains("lower=0").any() == (lower is None)


@pytest.mark.parametrize(
    "options",
    [
        {"conversion": "last", "start": 2002, "end": 2009},
        {"intercept": False, "truncated_rho": -1, "search": "global"},
        {"outliers": {"2007Q2": "shift"}, "fixed_coefficients": {"x": 2}},
        {"lower": 195, "upper": 260},
    ],
    ids=str,
)
def test_options_reach_every_series(options):
    Y, X = ragged()
    Y = Y.clip(790, 1030)
    many = fc.td_many(Y, X, **options)
    for name in Y:
        assert_same(many, name, single(Y[name], X[name].rename("x"), **options))


@pytest.mark.parametrize("to", ["monthly", "weekly", "daily"])
def test_without_indicators(to):
    Y = ragged()[0].iloc[:, :4]
    many = fc.td_many(Y, to=to, method="denton-cholette")
    for name in Y:
        assert_same(many, name, single(Y[name], to=to, method="denton-cholette"))
    assert many.values_se is None
    with pytest.raises(fc.FinecastError, match="no intervals"):
        many.interval()


def test_one_series_is_shared_and_a_mapping_gives_each_its_own():
    Y, X = tables(3)
    shared = fc.td_many(Y, X["s1"])
    own = {"s0": X[["s1", "s2"]], "s1": X["s1"][4:], "s2": X["s0"][:-2]}
    mapped = fc.td_many(Y, own)
    for name in Y:
        assert_same(shared, name, single(Y[name], X["s1"]))
        assert_same(mapped, name, single(Y[name], own[name]))


def test_containers_give_one_answer():
    Y, X = (table.round() for table in tables(3))
    expected = fc.td_many(Y, X).values
    assert_array_equal(fc.td_many(Y.to_numpy(), X.to_numpy(), to=4).values, expected)
    assert_frame_equal(fc.td_many(Y.astype("Int64")[::-1], X.astype(object)[::-1]).values, expected)
    Y.columns = X.columns = pd.MultiIndex.from_product([["gdp"], [1, 2, 3]])
    nested = fc.td_many(Y, X)
    assert nested.values.columns.equals(Y.columns)
    assert_array_equal(nested.fit(("gdp", 2)).values, expected["s1"])
    assert "3 of 3" in nested.summary()


@pytest.mark.parametrize(
    ("table", "rows", "value", "message"),
    [
        (0, slice(None), np.nan, "Every total is missing"),
        (0, slice(2, None), np.nan, "Too few totals"),
        (0, 3, np.inf, "infinite value .* 2003"),
        (0, 3, "n/a", "'n/a'.* 2003"),
        (0, 3, 1e300, "too large"),
        (0, 3, -5.0, "lower=0 .* 2003"),
        (1, 9, np.nan, "missing at 2002Q2"),
        (1, 9, -np.inf, "infinite value .* 2002Q2"),
        (1, 9, "..", "'..'.* 2002Q2"),
        (1, slice(None), 7.0, "collinear"),
        (1, slice(None), np.nan, "missing"),
    ],
)
def test_a_bad_series_neither_stops_nor_changes_the_others(table, rows, value, message):
    data = tables(3)
    clean = fc.td_many(*data, lower=0)
    data[table]["s1"] = data[table]["s1"].astype(object if isinstance(value, str) else float)
    data[table].iloc[rows, 1] = value
    with pytest.warns(fc.FinecastWarning, match=r"1 of 3 series could not be estimated \(s1\)"):
        many = fc.td_many(*data, lower=0)
    assert many.table["error"].notna().tolist() == [False, True, False]
    assert many.values["s1"].isna().all()
    assert_frame_equal(many.values.drop(columns="s1"), clean.values.drop(columns="s1"), rtol=0)
    assert_frame_equal(many.table.drop(index="s1"), clean.table.drop(index="s1"), rtol=0)
    assert many.interval().notna().all().tolist() == [True, False, True] * 2
    assert many.failures["s1"] in many.summary()
    assert many.max_gap < 1e-9
    with pytest.raises(fc.FinecastError, match=message):
        many.fit("s1")


def test_indicators_that_are_absent_or_of_another_frequency_fail_alone():
    Y, X = tables(5)
    own = {
        "s0": X["s0"].set_axis(pd.period_range("2000-01", periods=50, freq="M")),
        "s1": X["s1"],
        "s2": X["s2"],
        "s3": "text",
    }
    with pytest.warns(fc.FinecastWarning, match="3 of 5"):
        many = fc.td_many(Y, own)
    assert "same frequency" in many.failures["s0"]
    assert "no column 's4'" in many.failures["s4"]
    assert_same(many, "s1", single(Y["s1"], X["s1"]))
    with pytest.warns(fc.FinecastWarning, match="no column 's0'"):
        assert list(fc.td_many(Y, X.drop(columns="s0")).failures) == ["s0"]


def test_warnings_are_counted_once_and_kept_by_row():
    with pytest.warns(fc.FinecastWarning, match=r"2 of 6 series came with a warning") as caught:
        many = fc.td_many(*ragged(), method="fernandez")
    assert len(caught) == 1
    assert "no total for 2005" in many.table.loc["s3", "warning"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda Y, X: fc.td_many(X, Y), "swapped"),
        (lambda Y, X: fc.td_many(Y["s0"], X), "column per series"),
        (lambda Y, X: fc.td_many(Y, X.add_prefix("x")), "share none"),
        (lambda Y, X: fc.td_many(Y, X.drop(index=X.index[5])), "no row for 2001Q2"),
        (lambda Y, X: fc.td_many(Y[["s0", "s0"]], X), "share a name"),
        (lambda Y, X: fc.td_many(Y[[]], X), "no values"),
        (lambda Y, X: fc.td_many(Y.to_numpy(), X.to_numpy()[:, :2], to=4), "6 columns .* 2 of"),
        (lambda Y, X: fc.td_many(Y, X, metod="ols"), "Did you mean 'method'"),
        (lambda Y, X: fc.td_many(Y, X, fixed_coefficients={"s0": 1}), "Unknown coefficient"),
        (lambda Y, X: fc.td_many(Y, X, start=2050), "No total lies"),
        (lambda Y, X: fc.td_many(Y, X, jobs=0), "jobs"),
        (lambda Y, X: fc.td_many(Y, X).fit("s9"), "no series 's9'"),
    ],
)
def test_faults_of_the_whole_call_are_raised(call, message):
    with pytest.raises(fc.FinecastError, match=message):
        call(*tables())


def test_the_result_stands_apart_from_its_inputs_and_survives_pickling():
    Y, X = tables(2)
    many, expected = fc.td_many(Y, X), single(Y["s0"], X["s0"])
    values = many.values
    Y.iloc[:] = X.iloc[:] = values.iloc[:] = 1.0
    assert_same(pickle.loads(pickle.dumps(many)), "s0", expected)


def assert_equals_the_serial_run(monkeypatch, **where):
    Y, X = ragged()
    X.iloc[20, 0] = np.nan
    with pytest.warns(fc.FinecastWarning, match="1 of 6 series could not"):
        serial = fc.td_many(Y, X)
    monkeypatch.setattr(_many, "PERIODS_PER_BLOCK", 100)  # Three blocks.
    with pytest.warns(fc.FinecastWarning, match="1 of 6 series could not"):
        spread = fc.td_many(Y, X, **where)
    for field in ("values", "table", "coefficients"):
        assert_frame_equal(getattr(spread, field), getattr(serial, field), check_exact=True)


def test_blocks_do_not_matter(monkeypatch):
    assert_equals_the_serial_run(monkeypatch, progress=True)


@pytest.mark.slow
def test_local_workers_equal_the_serial_run(monkeypatch):
    assert_equals_the_serial_run(monkeypatch, jobs=2)


@pytest.mark.parametrize("processes", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_cluster_equals_the_serial_run(monkeypatch, processes):
    with local_cluster(processes=processes) as cluster:
        assert_equals_the_serial_run(monkeypatch, scheduler=cluster.scheduler_address)


@pytest.mark.slow
def test_an_unreachable_scheduler_is_an_error_of_the_call():
    pytest.importorskip("distributed")
    with closed_port() as address, pytest.raises(fc.FinecastError, match=address):
        fc.td_many(*tables(), scheduler=address)


def test_a_numbered_series_that_fails_is_named_by_its_plain_number():
    y = pd.DataFrame({3: [1.0, 2, 3, 5], 10: np.nan, 4: [1.0, 2, 3, 6]}, range(2000, 2004))
    with pytest.warns(fc.FinecastWarning, match="For 10: "):
        many = fc.td_many(y, to="quarterly", method="denton-cholette")
    assert [type(name) for name in many.failures] == [int]
