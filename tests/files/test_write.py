"""Writing tables."""

import csv
import os
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from finecast import FinecastError
from finecast.files import read_series, read_table, write_table, write_workbook

INDEXES = {
    **{code: pd.period_range("2019-12-25", periods=6, freq=code) for code in ("Y", "Q", "M", "W")},
    "month ends": pd.date_range("2020-01-31", periods=6, freq="ME"),
    "days before 1900": pd.date_range("1899-12-28", periods=6),
}
NAMES = ["=1+1", "+a", "-b", "@c", 'd,"e";=f', "Zürich"]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize("index", INDEXES)
def test_series_come_back_with_every_digit(tmp_path, index, suffix):
    columns = {"a": [0.1 + 0.2, -1e-300, np.nan, 1e22, np.pi, 0], "b": [1.234] * 6}
    frame, path = pd.DataFrame(columns, INDEXES[index]), tmp_path / f"out{suffix}"
    write_table(frame, path)
    back = read_series(path)
    assert list(back.index) == list(frame.index)
    assert_array_equal(back, frame)


def test_a_financial_year_is_written_as_its_first_day(tmp_path):
    write_table(pd.Series([1.0], pd.period_range("2020", "2020", freq="Y-MAR")), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "time,value\n2019-04-01,1.0\n"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_names_never_become_formulas_and_come_back_as_they_were(tmp_path, suffix):
    frame, path = pd.DataFrame(-np.eye(6) - 1, NAMES, NAMES), tmp_path / f"out{suffix}"
    write_table(frame, path)
    if suffix == ".csv":
        header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
        texts = [*header, *(row[0] for row in rows)]
        assert not [text for text in texts if text.startswith(tuple("=+-@"))]
    else:
        cells = [cell for row in openpyxl.load_workbook(path).active for cell in row]
        assert {cell.data_type for cell in cells if cell.value} == {"s", "n"}
    assert read_table(path).to_dict() == frame.to_dict()


def test_the_first_sheet_of_our_own_workbook_is_the_one_read(tmp_path):
    series = pd.Series([1.0, 2.0], INDEXES["Y"][:2], name="v")
    write_workbook({"first": series, "second": 2 * series}, tmp_path / "a.xlsx")
    assert read_series(tmp_path / "a.xlsx")["v"].tolist() == [1, 2]
    assert read_series(tmp_path / "a.xlsx", sheet="second")["v"].tolist() == [2, 4]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FinecastError, match=r"a\.csv cannot be written: No space"):
        write_table(pd.Series([1.0]), tmp_path / "a.csv")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.json", "must end in"), ("absent/a.csv", "no folder"), ("folder.csv", "is a folder")],
)
def test_bad_places(tmp_path, name, message):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(FinecastError, match=message):
        write_table(pd.Series([1.0]), tmp_path / name)


def test_bad_sheet_names(tmp_path):
    with pytest.raises(FinecastError, match="sheet's name"):
        write_workbook({"a/b": pd.Series([1.0])}, tmp_path / "a.xlsx")


def test_decimals_are_numbers_and_names_suit_excel(tmp_path):
    path = tmp_path / "out.xlsx"
    table = pd.DataFrame(
        {"a_x000D_b": [Decimal("1.5")]}, pd.period_range("2020", periods=1, freq="Y")
    )
    write_workbook({"'a'": table, "A": table, "History": table}, path)
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["a", "A (2)", "History (2)"]
    assert book["a"]["B2"].value == 1.5
    assert list(read_series(path)) == ["a_x000D_b"]
