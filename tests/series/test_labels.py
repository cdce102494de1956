import numpy as np
import pandas as pd
import pytest

from finecast import FinecastError
from finecast.series import checks, labels

UNITS = pd.Index(["a", "b", "c"])


def test_match_orders_by_label():
    data = pd.Series({"c": 3, "a": 1, "b": 2})
    assert labels.match(data, UNITS, "weights", "history").tolist() == [1, 2, 3]
    wide = labels.match(data.to_frame().T, UNITS[:2], "w", "h", axis=1, allow_extra=True)
    assert wide.to_numpy().tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (["a", "b"], "`weights` lacks 'c'"),
        (["a", "b", "c", "d"], "`history` lacks 'd'"),
        (["a", "b", "C "], "differ only in type, case or spaces"),
    ],
)
def test_match_names_the_labels_that_differ(index, message):
    with pytest.raises(FinecastError, match=message):
        labels.match(pd.Series(1.0, index=index), UNITS, "weights", "history")


@pytest.mark.parametrize("dtype", ["int64", "float32", "Int64", "Float64", object, "category"])
def test_numbers_reads_every_numeric_container(dtype):
    data = pd.Series([1, 2, 3], index=UNITS).astype(dtype)
    assert labels.numbers(data, "x").tolist() == [1.0, 2.0, 3.0]
    assert labels.numbers(data.to_frame(), "x").tolist() == [[1.0], [2.0], [3.0]]


def test_numbers_is_a_copy():
    data = pd.Series([1.0, 2.0])
    labels.numbers(data, "x")[0] = 9
    assert data[0] == 1


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, "2,5", 3], r"has '2,5' at \(b, x\)"),
        ([1, np.inf, 3], r"infinite at \(b, x\)"),
        ([1, None, 3], r"no value at \(b, x\)"),
        (pd.array([1, None, 3], dtype="Int64"), r"no value at \(b, x\)"),
        ([1j, 2, 3], "must hold numbers"),
        (pd.date_range("2020", periods=3), "must hold numbers"),
    ],
)
def test_numbers_names_the_bad_cell(values, message):
    with pytest.raises(FinecastError, match=message):
        labels.numbers(pd.DataFrame({"x": values}, index=UNITS), "history")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.ones(3), "must be a pandas Series by unit.*an ndarray"),
        (pd.Series([], dtype=float), "is empty"),
        (pd.Series(1, index=["a", "a"]), "more than once: a"),
        (pd.Series(1, index=["a", None]), "unit is missing"),
    ],
)
def test_as_series_refuses_unsound_labels(value, message):
    with pytest.raises(FinecastError, match=message):
        labels.as_series(value, "weights", "unit")


def test_every_unit_needs_a_region():
    with pytest.raises(FinecastError, match="no region for b"):
        labels.match_groups({"a": "N", "b": None, "c": "S"}, UNITS, "history")


@pytest.mark.parametrize("value", [True, "1", None, np.nan, -1])
def test_scalars_are_checked(value):
    with pytest.raises(FinecastError, match="finite number, 0 or more"):
        checks.check_number("v", value, minimum=0)
    with pytest.raises(FinecastError, match="whole number, 1 or more"):
        checks.check_count("lags", value)
