"""The files of R and Stata, Parquet, and archives. R wrote those in r/, by make.R."""

import gzip
import io
import zipfile
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from finecast.files import ReadError, read_series, read_table
from support.files import figures, read, stream, workbook, zipped

R = Path(__file__).parent / "r"
QUARTERS = {"2020Q2": 1.5, "2020Q4": 3}
CSV, EXPECTED = "year,v\n2020,1\n2021,2\n", {"v": {"2020": 1, "2021": 2}}
ROWS = [["year", "v"], [2020, 1], [2021, 2]]


def saved(frame, method, **options):
    buffer = io.BytesIO()
    getattr(frame, method)(buffer, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("name", ["gzip", "xz", "bzip2", "ascii", "version2"])
def test_a_ts_however_r_saved_it(name):
    assert figures(read_series(R / f"{name}.rds")) == {"value": QUARTERS}


def test_a_workspace_gives_its_only_series():
    assert figures(read_series(R / "workspace.RData")) == {"quarters": QUARTERS}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("months", {"a": {"2020-12": 1, "2021-01": 2}, "b": {"2020-12": 3, "2021-01": 4}}),
        ("decades", {"decades": {"1790": 1, "1800": 2, "1810": 3}}),
        ("from_april", {"from_april": {"2020-04-01": 1, "2021-04-01": 2}}),
        ("undated", {"undated": {"1": 2, "2": 3}}),
        ("dates", {"Zürich": {"2020-01-01": 1}, "b": {"2020-01-01": 0.1, "2020-02-01": 0.1}}),
        ("long", {"b": {"2020": 1, "2021": 2}, "a": {"2020": 3, "2021": 4}}),
        ("midnights", {"v": {"2020-01-01": 1, "2020-07-01": 2}}),
        ("yearqtr", {"v": {"2020Q4": 1, "2021Q1": 2}}),
        ("listed.gdp", {"listed.gdp": QUARTERS}),
    ],
)
def test_rs_objects_keep_their_dates(name, expected):
    assert figures(read_series(R / "objects.RData", sheet=name)) == expected


@pytest.mark.parametrize(
    ("name", "message"),
    [
        (None, "has the objects 'months', .*Pass sheet='months'"),
        ("weeks", "52 periods a year from 2020, which does not say on which days"),
        ("twins", "more than one series called v"),
    ],
)
def test_what_rs_objects_leave_open(name, message):
    with pytest.raises(ReadError, match=message):
        read_series(R / "objects.RData", sheet=name)


def test_row_names_are_units():
    table = read_table(R / "objects.RData", sheet="units")
    assert table.to_dict() == {"people": {"North": 10, "South": 20}}


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize(
    ("code", "labels"),
    [
        ("ty", ["2020", "2021"]),
        ("tq", ["2020Q1", "2021Q1"]),
        ("tm", ["2020-01", "2021-01"]),
        ("td", ["2020-01-01", "2021-01-01"]),
    ],
)
def test_statas_dates_keep_their_frequency(code, labels, version):
    frame = pd.DataFrame(
        {
            "geo": pd.Categorical(["a", "a", "b", "b"]),
            "t": pd.to_datetime(["2020-01-01", "2021-01-01"] * 2),
            "v": [1.5, 2, np.nan, 4],
        }
    )
    data = saved(frame, "to_stata", convert_dates={"t": code}, write_index=False, version=version)
    assert figures(read(data)) == {"a": {labels[0]: 1.5, labels[1]: 2}, "b": {labels[1]: 4}}


@pytest.mark.parametrize(
    ("index", "labels"),
    [
        (pd.period_range("2020Q4", periods=2, freq="Q"), ["2020Q4", "2021Q1"]),
        (pd.period_range("2020Q4", periods=2, freq="Q-MAR"), ["2020-01-01", "2020-04-01"]),
        (pd.date_range("2020-01-01", periods=2, tz="Asia/Tokyo"), ["2020-01-01", "2020-01-02"]),
        (pd.Index([date(2020, 1, 31), date(2020, 2, 29)]), ["2020-01-31", "2020-02-29"]),
        (pd.RangeIndex(2020, 2022), ["2020", "2021"]),
    ],
)
def test_parquets_dates_in_the_index_or_in_a_column(index, labels):
    frame = pd.DataFrame({"a": [Decimal("1.234"), None], "b": pd.array([None, 7], "Int64")}, index)
    for table in (frame, frame.rename_axis("when").reset_index()):
        found = figures(read(saved(table, "to_parquet")))
        assert found == {"a": {labels[0]: 1.234}, "b": {labels[1]: 7}}


def test_a_fault_in_a_typed_table_names_its_row():
    frame = pd.DataFrame({"year": [2020, 2021, 2021], "v": [1.0, 2, 3]})
    with pytest.raises(ReadError, match="row 3: 2021 comes twice, here and in row 2"):
        read(saved(frame, "to_parquet"))


def test_parquet_without_its_library(monkeypatch):
    monkeypatch.setattr("finecast.files._frames.find_spec", lambda name: None)
    with pytest.raises(ReadError, match="pip install pyarrow"):
        read(b"PAR1\x15")


@pytest.mark.parametrize(
    "members",
    [
        {"folder/a.csv": CSV, "__MACOSX/folder/._a.csv": b"\0\5", "guide.pdf": "%PDF"},
        {"a.csv": CSV, "a_MetaData.csv": "start,id\n1981-01,5\n1982-01,6\n"},
        {"a.csv": CSV, "notes.txt": "Figures are provisional."},
        {"a.xlsx": workbook(s=ROWS)},
        {"a.csv.gz": gzip.compress(CSV.encode())},
    ],
)
def test_an_archive_gives_its_only_table(members):
    assert figures(read(zipped(members))) == EXPECTED


def test_files_and_sheets_of_an_archive_are_chosen():
    book = workbook(r=[["year", "w"], [2020, 5], [2021, 6]], s=ROWS)
    assert figures(read(zipped({"a.xlsx": book}), sheet="s")) == EXPECTED
    two = zipped({"a.csv": CSV.replace("v", "w"), "b.csv": CSV})
    with pytest.raises(ReadError, match=r"sheet='a\.csv' or sheet='b\.csv'"):
        read(two)
    assert figures(read(two, sheet="b.csv")) == EXPECTED
    with pytest.raises(ReadError, match="Unpack it"):
        read(zipped({"a.xlsx": book, "b.csv": CSV}))
    with pytest.raises(ReadError, match="nor a ZIP archive of tables"):
        read(zipped({"content.xml": "<a/>"}))


def test_a_file_cut_anywhere_is_refused():
    frame = pd.DataFrame({"year": [2020, 2021], "v": [1.0, 2]})
    for data in (
        saved(frame, "to_parquet"),
        saved(frame, "to_stata", write_index=False, version=114),
        (R / "version2.rds").read_bytes(),
        (R / "xz.rds").read_bytes(),
        zipped({"a.csv": CSV}),
    ):
        for end in [*range(9, len(data), len(data) // 12), len(data) - 12, len(data) - 1]:
            with pytest.raises(ReadError):
                read(data[:end])


def test_a_changed_byte_in_an_archive_is_noticed():
    data = zipped({"a.csv": CSV}, zipfile.ZIP_STORED).replace(b"2021,2", b"2021,3")
    with pytest.raises(ReadError, match="is damaged"):
        read_series(stream(data))
