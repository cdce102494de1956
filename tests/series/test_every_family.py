"""One table of awkward inputs, against every function that takes totals and fine series.

A new function joins with a row in FAMILIES, and a new rule with a row in one of the other tables.
"""

import inspect
import warnings
from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd
import pytest

import finecast as fc
from finecast import statespace
from support.textbook import assert_near

QUARTERS = pd.period_range("2000Q1", periods=48, freq="Q", name="time")
rng = np.random.default_rng(0)
X = pd.DataFrame(100 + rng.normal(0.5, 1, (48, 2)).cumsum(axis=0), QUARTERS, ["a", "b"]) * [1, 3]
Y = fc.ta(X + rng.normal(size=(48, 2)))
MODEL = statespace.Varmax(d=1, covariance=[[1, 0.6], [0.6, 1]])


def in_a_formula(y, x, **options):
    return fc.td("y ~ x", data={"y": y, "x": x}, **options).values


def applied(y, x, **options):
    """The fit is of the clean data, so it is `apply` that meets the awkward ones."""
    dated = "to" not in options
    clean = (Y["a"], X["a"]) if dated else (Y["a"].to_numpy(), X["a"].to_numpy())
    return fc.td(*clean, method="fernandez", **options).apply(x, y=y).values


def reconciled(y, x, **options):
    a, b = ("x1", "x2") if isinstance(x, np.ndarray) else ("a", "b")
    return fc.reconcile(y, x, constraints=[f"{a} <= {b}"], **options).values[[a, b]]


#: How to get figures from each function, and whether it takes tables or one series a side.
FAMILIES = {
    "td": (lambda y, x, **o: fc.td(y, x, **o).values, False),
    "td by formula": (in_a_formula, False),
    "td's apply": (applied, False),
    "adl": (lambda y, x, **o: fc.adl(y, x, rho=0.0, **o).values, False),
    "compare": (lambda y, x, **o: fc.compare(y, x, methods="ols", holdout=2, **o).estimates, False),
    "revisions": (lambda y, x, **o: fc.revisions(y, x, method="ols", holdout=1, **o).table, False),
    "benchmark": (lambda y, x, **o: fc.benchmark(y, x, **o).values, False),
    "smooth": (lambda y, x, **o: statespace.smooth(MODEL, y, x, **o).values, False),
    "reconcile": (reconciled, True),
    "td_many": (lambda y, x, **o: fc.td_many(y, x, method="fernandez", **o).values, True),
    "di_fonzo": (
        lambda y, x, **o: fc.di_fonzo(y, None, x, error_model="white-noise", **o).values,
        True,
    ),
}
#: These take no fine series by date, have tests of their own below, or read theirs as `smooth`.
OTHERS = {"boot_feibes_lisman", "spatial_chow_lin", "fit", "specify"}


def on_dates(data, how="start"):
    return data.set_axis(data.index.to_timestamp(how=how).normalize())


def centuries_ago(data):
    return data.set_axis([day.replace(year=day.year - 500) for day in on_dates(data).index.date])


def in_xarray(data):
    pytest.importorskip("xarray")
    return on_dates(data).to_xarray()


def in_polars(data):
    columns = pd.DataFrame(on_dates(data))
    table = {str(name): column.to_numpy() for name, column in columns.items()}
    return pytest.importorskip("polars").DataFrame(table | {"when": list(columns.index.date)})


def in_arrow(data):
    table = pd.DataFrame(on_dates(data)).reset_index()
    return pytest.importorskip("pyarrow").Table.from_pandas(table, preserve_index=False)


def turned(data):
    """With its columns in another order."""
    return data.iloc[:, ::-1] if data.ndim == 2 else data


def numbered(data, first=0):
    return data.set_axis(range(first, first + len(data)))


def both(change, **options):
    return lambda y, x: (change(y), change(x), options)


def later(change):
    """The totals start two years after the indicators, which only their dates show."""
    return lambda y, x: (change(y.iloc[2:]), change(turned(x)), {})


def fiscal(x):
    return x.set_axis(x.index.asfreq("Q-MAR"))


#: Each gives (totals, fine series, options). These must give the figures of the clean data,
SAME = {
    "first days": both(on_dates),
    "last days": both(lambda data: on_dates(data, "end")),
    "a time zone": both(lambda data: on_dates(data).tz_localize("Asia/Tokyo")),
    "dates before 1677": both(centuries_ago),
    "text": both(lambda data: data.set_axis(data.index.astype(str))),
    "bare years": lambda y, x: (y.set_axis(y.index.year), x, {}),
    "shuffled rows": both(lambda data: data.sample(frac=1, random_state=1)),
    "columns in another order": lambda y, x: (y, turned(x), {}),
    "columns without names": lambda y, x: (y, pd.DataFrame(x.to_numpy(), x.index), {}),
    "nullable floats": both(lambda data: data.astype("Float64")),
    "big-endian floats": both(lambda data: data.astype(">f8")),
    "big-endian floats, shuffled": both(lambda d: d.sample(frac=1, random_state=1).astype(">f8")),
    "arrays": both(np.asarray, to=4),
    "big-endian arrays": both(lambda data: np.asarray(data, ">f8"), to=4),
    "a ratio of 4.0": both(np.asarray, to=4.0),
    "a ratio from numpy": both(np.asarray, to=np.int8(4)),
    "row numbers": both(numbered, to=4),
    "row numbers from one": both(lambda data: numbered(data, 1), to=4),
}
#: these the figures of the clean data without its first two totals,
LATER = {"xarray": later(in_xarray), "polars": later(in_polars), "arrow": later(in_arrow)}
#: these a warning,
DOUBTFUL = {
    "read as calendar years": lambda y, x: (y.set_axis(y.index.year), fiscal(x), {}),
    "stamp='last-month'": lambda y, x: (
        on_dates(y).shift(11, "MS"),
        on_dates(x).shift(2, "MS"),
        {},
    ),
    "one too early": lambda y, x: (on_dates(y).tz_localize("CET").tz_convert("UTC"), x, {}),
}
#: and these an error.
REFUSED = {
    "numbered from 2|must start where": lambda y, x: (numbered(y[2:], 2), numbered(x), {"to": 4}),
    "out of order": lambda y, x: (numbered(y), numbered(x)[::-1], {"to": 4}),
    "too many periods": both(np.asarray, to=10**30),
    "number of fine periods": both(np.asarray, to=4.5),
    "have dates but|kind of dates": lambda y, x: (y, x.to_numpy(), {}),
    "swapped|same frequency": lambda y, x: (x, y, {}),
    "no row for 2001Q2": lambda y, x: (y, x.drop(x.index[5]), {}),
    "more than one row for 2001Q2": lambda y, x: (y, pd.concat([x, x.iloc[5:6]]), {}),
    "has no date": lambda y, x: (y.set_axis([*y.index[:-1], pd.NaT]), x, {}),
    "no values": lambda y, x: (y.iloc[:0], x, {}),
}
EXEMPT = {
    ("td's apply", "dates before 1677"): "Its fit is of other years.",
    ("td's apply", "row numbers from one"): "Its fit is of rows from zero.",
    ("td's apply", "columns without names"): "It warns of any other name than its fit's.",
    ("reconcile", "columns without names"): "Its constraints need names.",
}


def figures(family, awkward):
    function, takes_tables = FAMILIES[family]
    clean = (Y, X) if takes_tables else (Y["a"].rename("y"), X["a"])
    y, x, options = awkward(*clean)
    return np.asarray(function(y, x, **options), float)


@cache
def clean_figures(family, first=0):
    return figures(family, lambda y, x: (y.iloc[first:], x, {}))


@pytest.mark.parametrize("family", FAMILIES)
class TestEveryFamily:
    @pytest.mark.parametrize("case", SAME)
    def test_the_form_of_the_data_changes_nothing(self, family, case):
        if reason := EXEMPT.get((family, case)):
            pytest.skip(reason)
        assert_near(figures(family, SAME[case]), clean_figures(family))

    @pytest.mark.parametrize("library", LATER)
    def test_other_libraries_keep_dates_and_names(self, family, library):
        assert_near(figures(family, LATER[library]), clean_figures(family, first=2))

    @pytest.mark.parametrize("doubt", DOUBTFUL)
    def test_doubtful_dates_get_a_warning(self, family, doubt):
        with warnings.catch_warnings(record=True) as caught, suppress(fc.FinecastError):
            warnings.simplefilter("always")
            figures(family, DOUBTFUL[doubt])
        assert any(doubt in str(warning.message) for warning in caught)

    @pytest.mark.parametrize("cause", REFUSED)
    def test_what_cannot_be_matched_is_refused(self, family, cause):
        with pytest.raises(fc.FinecastError, match=cause):
            figures(family, REFUSED[cause])


def panel_figures(awkward):
    """A panel's totals are as fine in time as its indicators, so it takes only some of the rows."""
    groups = pd.Series(np.repeat(list("pqrs"), 2), list("abcdefgh"))
    noise = np.random.default_rng(1).normal(size=(2, 12, 8))
    x = pd.DataFrame(10 + noise[0], QUARTERS[:12], groups.index)
    y, x, _ = awkward((2 * x + noise[1]).T.groupby(groups).sum().T, x)
    return np.asarray(fc.spatial_chow_lin(y, x, groups).values[groups.index], float)


NOT_FOR_PANELS = ("bare years", "columns without names", "array", "a ratio")


@pytest.mark.parametrize(
    "case", [case for case in SAME if not any(words in case for words in NOT_FOR_PANELS)]
)
def test_the_form_of_a_panel_changes_nothing(case):
    assert_near(panel_figures(SAME[case]), panel_figures(lambda y, x: (y, x, {})))


@pytest.mark.parametrize("convert", [in_xarray, in_polars, in_arrow])
def test_a_panel_in_another_library_keeps_dates_and_names(convert):
    assert_near(panel_figures(later(convert)), panel_figures(lambda y, x: (y[2:], x, {})))


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ("no row for 2001Q2", "no row for 2001Q2"),
        ("more than one row for 2001Q2", "more than once: 2001Q2"),
        ("has no date", "period is missing"),
        ("no values", "is empty"),
    ],
)
def test_a_panel_that_cannot_be_matched_is_refused(case, cause):
    with pytest.raises(fc.FinecastError, match=cause):
        panel_figures(REFUSED[case])


def test_no_function_of_totals_is_missing():
    for package in (fc, statespace):
        for name in package.__all__:
            function = getattr(package, name)
            if inspect.isfunction(function):
                leading = list(inspect.signature(function).parameters)[:2]
                assert name in {*FAMILIES, *OTHERS} or not {"y", "totals"} & set(leading)


def test_flags_and_counts_have_one_rule():
    y, x = Y["a"], X["a"]
    for flag in (0, 0.0, np.False_):
        assert fc.td(y, x, intercept=flag).options["intercept"] is False
        fit = fc.di_fonzo(Y, None, X, error_model="white-noise", intercept=flag)
        assert "(Intercept)" not in str(fit.coefficients)
    for call in (lambda: fc.td(y, x, intercept=2), lambda: fc.di_fonzo(Y, None, X, intercept=2)):
        with pytest.raises(fc.FinecastError, match="True or False"):
            call()
    assert fc.aggregate_arima([1, -0.5], ratio=4.0).ar == pytest.approx(
        fc.aggregate_arima([1, -0.5], ratio=4).ar
    )
    assert len(fc.boot_feibes_lisman(y, h=2.0, ahead=2.0).values) == 50
    assert len(fc.compare(y, x, methods="ols", holdout=2.0, horizon=1.0).actual) == 2
    assert len(fc.revisions(y, x, method="ols", holdout=2.0).table)
