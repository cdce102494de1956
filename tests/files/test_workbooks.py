"""Excel files, and published files as they come."""

from datetime import datetime

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from finecast import FinecastWarning
from finecast.files import ReadError, read_series, read_table
from support.files import figures, read, workbook

ANNUAL = [["year", "v"], [2020, 1.234], [2021, 2]]
EXPECTED = {"v": {"2020": 1.234, "2021": 2}}


def test_a_table_anywhere_on_the_only_sheet_that_has_one():
    moved = [["Output"], [], *([None, None, *row] for row in ANNUAL), [], ["Source: office"]]
    assert figures(read(workbook(about=[["Read me"], ["Some text"]], data=moved))) == EXPECTED


def test_sheets_are_chosen_by_name_or_number():
    book = workbook(Other=[["year", "w"], [2020, 5], [2021, 6]], Annual=ANNUAL)
    with pytest.raises(ReadError, match="sheet='Other' or sheet='Annual'"):
        read(book)
    for sheet in ("Annual", "annual", 2):
        assert figures(read(book, sheet=sheet)) == EXPECTED
    with pytest.raises(ReadError, match=r"no sheet 'x'\. It has 'Other', 'Annual'"):
        read(book, sheet="x")


def test_date_cells_and_numbers_stored_as_text():
    rows = [["date", "v"], [datetime(2020, 1, 31), "1,5"], [datetime(2020, 2, 29), "1.000,5"]]
    assert figures(read(workbook(s=rows))) == {"v": {"2020-01-31": 1.5, "2020-02-29": 1000.5}}


def test_text_among_numbers_may_mean_that_excel_misread_the_rest():
    with pytest.warns(FinecastWarning, match="stored as text.*cell B3"):
        read(workbook(s=[["year", "v"], [2020, 1234], [2021, "1.25"]]))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*ANNUAL, [2022, "=B2+B3"]], "cell B4: the formula was saved without its result"),
        ([*ANNUAL, [2022, "#REF!"]], "cell B4: '#REF!' is not a number"),
        ([*ANNUAL, [2022, datetime(2024, 5, 1)]], "cell B4.*a date among numbers"),
        ([["t", "v"], [datetime(2020, 12, 1), 1], ["13/01/2020", 2]], "cell A3.*among true dates"),
    ],
)
def test_faults_name_the_sheet_and_cell(rows, message):
    with pytest.raises(ReadError, match=f"sheet 'data', {message}"):
        read(workbook(data=rows))


def test_damaged_and_oversized_workbooks(monkeypatch):
    for damaged in (workbook(s=ANNUAL)[:900], b"\xd0\xcf\x11\xe0" + bytes(600)):
        with pytest.raises(ReadError, match="is damaged"):
            read(damaged)
    monkeypatch.setattr("finecast.files._sheet.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ReadError, match="unpacks to over"):
        read(workbook(s=ANNUAL))


def test_a_world_bank_table_as_pandas_reads_it(data_dir):
    path = data_dir / "tunisia/NY.GDP.MKTP.CN_WDI.csv"
    theirs = pd.read_csv(path, index_col="Country Code")
    ours = read_series(path, columns="Tunisia")["Tunisia"]
    assert list(ours.index.astype(str)) == list(theirs.columns[3:])
    assert_allclose(ours, theirs.loc["TUN"].iloc[3:].astype(float), rtol=1e-14)


def test_a_world_bank_workbook_as_pandas_reads_it(data_dir):
    path = data_dir / "tunisia/gem_gdp_current_lcu_sa.xlsx"
    theirs = pd.read_excel(path, "quarterly", index_col=0)["Tunisia"].dropna()
    ours = read_series(path, sheet="quarterly", columns="Tunisia")
    assert figures(ours)["Tunisia"] == theirs.to_dict()


def test_an_old_workbook_agrees_with_its_text_copy(data_dir):
    name = "VAB pb Industria"
    book = read_series(data_dir / "spain/cntr_vab_new.xls", sheet="Ecowin", columns=name)
    text = read_series(data_dir / "spain/vabindus.txt", start="1980Q1")
    assert figures(book)[name] == figures(text)["value"]


@pytest.mark.slow
def test_a_long_eurostat_table_by_period_and_by_unit(data_dir):
    path, where = data_dir / "regions/eurostat_gdp.csv", {"geo": "nuts/ES???"}
    by_period = read_series(path, columns="NUM_EUR", where=where).loc["2004"]
    by_unit = read_table(path, where={**where, "time": 2004})
    assert by_unit.select_dtypes("number").columns[0] == "NUM_EUR"
    assert by_unit["NUM_EUR"].to_dict() == by_period.to_dict()
    assert_allclose(by_period.sum(), 858_783.19e6, rtol=1e-8)


def test_too_many_cells_are_refused_before_any_is_parsed(monkeypatch):
    book = workbook(s=ANNUAL)
    monkeypatch.setattr("finecast.files._sheet.MAX_CELLS", 6)
    assert figures(read(book)) == EXPECTED
    monkeypatch.setattr("finecast.files._sheet.MAX_CELLS", 5)
    monkeypatch.delattr("openpyxl.load_workbook")
    with pytest.raises(ReadError, match="has over 5 cells"):
        read(book)


def test_escapes_in_a_header_are_undone():
    assert list(read(workbook(s=[["year", "net_x000D_\noutput"], [2020, 1]]))) == ["net output"]
